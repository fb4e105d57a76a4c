"""The report, the results and live workbooks, the draws and the binary program, written in the background."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from healthprio.exchange.psa_draws import save_draws
from healthprio.policy.check import write_program
from healthprio.presentation.report_contents import ReportContents, Section, sections_of
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio_gui.kit import widgets
from healthprio_gui.kit.exporting import ask_export_path
from healthprio_gui.shell.export_bar import ExportBar, ExportLine
from healthprio_gui.shell.files import Files, finish_editing
from healthprio_gui.shell.report_dialog import FORMS, ReportDialog
from healthprio_gui.state.results import Results
from healthprio_gui.views.shared_psa import SharedPsa


class Exports(QObject):
    def __init__(
        self,
        window: QWidget,
        results: Results,
        files: Files,
        gather: Callable[[View], ReportContents],
        psa: SharedPsa,
    ) -> None:
        super().__init__(window)
        self._window, self._results, self._files, self._gather = window, results, files, gather
        self._psa = psa
        self.bar = ExportBar()
        self._sections = frozenset(Section)

    def for_meeting(self) -> dict[str, Callable[[], object]]:
        """The entries of the Summary's Export button."""
        return {
            "&Brief for a Meeting (PDF or Word)…": self.brief,
            "Full &Report…": self.choose_report,
            "&Live Excel Model…": self.live_workbook,
            "Results as &Workbook…": self.workbook,
        }

    def brief(self) -> None:
        """The report with no appendix. The sections that were chosen for a full report stay chosen."""
        chosen = self._sections
        self.report(frozenset())
        self._sections = chosen

    def choose_report(self) -> None:
        if (view := self._current_view()) is not None:
            ReportDialog(self._window, sections_of(view), self._sections, self.report).open()

    def report(self, sections: frozenset[Section] = frozenset(Section), suffix: str = ".pdf") -> None:
        self._sections = sections
        # The chosen form comes first, but a name with the other's ending is taken at its word.
        chosen = self._begin("Export Report", {suffix: FORMS[suffix], **FORMS})
        if chosen is None:
            return
        from healthprio_gui.report import compose, pictures, saving

        line, gathered = chosen
        contents = replace(gathered, sections=sections)
        path = line.path

        def drawn(document: "pictures.Printable") -> None:
            line.run(lambda _: saving.save(document, path))

        line.run(
            lambda monitor: compose.report(contents.complete(monitor)),
            lambda report: pictures.draw_in_turns(line, report, line.monitor, drawn, line.fail),
        )

    def workbook(self) -> None:
        chosen = self._begin("Export Results", {".xlsx": "Excel workbook"})
        if chosen is None:
            return
        line, contents = chosen
        path = line.path

        def work(monitor: Monitor) -> None:
            from healthprio.exchange.results import save_results

            save_results(contents, path, monitor)

        line.run(work)

    def live_workbook(self) -> None:
        view = self._current_view()
        path = self._ask("Export Live Workbook", {".xlsx": "Excel workbook"}, "live") if view else None
        if view is None or path is None:
            return

        def work(monitor: Monitor) -> None:
            from healthprio.exchange.live.workbook import write_live_workbook

            write_live_workbook(view, path, monitor)

        if line := self.bar.begin(path):
            line.run(work)

    def draws(self) -> None:
        """Writes the run that is shown. If there is none yet, it runs the same draws."""
        view = self._current_view()
        path = (
            self._ask("Export Simulations", {".zip": "CSV tables in a zip file"}, "simulations")
            if view
            else None
        )
        if view is None or path is None:
            return
        shown = self._psa.peek(view)
        run = self._psa.work(view, view.question.threshold)
        if line := self.bar.begin(path):
            line.run(lambda monitor: save_draws(shown or run(monitor), path))

    def program(self) -> None:
        view = self._current_view()
        path = (
            self._ask("Save the Program", {".lp": "LP file", ".mps": "MPS file"}, "allocation")
            if view
            else None
        )
        if view and path and (line := self.bar.begin(path)):
            line.run(lambda _: write_program(view.solution, view.objective, view.budget, path))

    def _current_view(self) -> View | None:
        finish_editing()
        view = self._results.view
        if not self._results.is_current:
            widgets.warn(
                self._window,
                "There are no current results",
                "Press Solve first, so that what is exported answers the model and question as they are now.",
            )
            return None
        return view

    def _ask(self, title: str, kinds: dict[str, str], what: str) -> Path | None:
        suggested = self._files.suggested(next(iter(kinds)))
        return ask_export_path(self._window, title, suggested.with_stem(f"{suggested.stem} {what}"), kinds)

    def _begin(self, title: str, kinds: dict[str, str]) -> tuple[ExportLine, ReportContents] | None:
        """The export's line in the bar, and the results as they are now."""
        view = self._current_view()
        path = self._ask(title, kinds, "results") if view else None
        if view is None or path is None:
            return None
        contents = self._gather(view)
        line = self.bar.begin(path)
        return (line, contents) if line else None
