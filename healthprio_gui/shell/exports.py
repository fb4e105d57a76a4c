"""The report, the results workbook and the draws, from the menu."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from healthprio.exchange.psa_draws import save_draws
from healthprio.presentation.report_contents import ReportContents, Section, sections_of
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio_gui.kit import widgets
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
        self._sections = frozenset(Section)

    def choose_report(self) -> None:
        if (view := self._current_view()) is not None:
            ReportDialog(self._window, sections_of(view), self._sections, self.report).open()

    def report(self, sections: frozenset[Section] = frozenset(Section), suffix: str = ".pdf") -> None:
        self._sections, chosen = sections, self._ask("Export Report", suffix, FORMS[suffix])
        if chosen is None:
            return
        from healthprio_gui.report import compose, pictures, saving

        view, path = chosen
        contents, jobs = replace(self._gather(view), sections=sections), self._results.jobs

        def drawn(document: "pictures.Printable") -> None:
            jobs.start("report", lambda _: saving.save(document, path), lambda _: self._saved(path))

        jobs.start(
            "report",
            lambda monitor: compose.report(contents.complete(monitor)),
            lambda report: pictures.draw_in_turns(self, report, drawn),
        )

    def workbook(self) -> None:
        chosen = self._ask("Export Results", ".xlsx", "Excel workbook")
        if chosen is None:
            return
        view, path = chosen
        contents = self._gather(view)

        def work(monitor: Monitor) -> None:
            from healthprio.exchange.results import save_results

            save_results(contents, path, monitor)

        self._results.jobs.start("workbook", work, lambda _: self._saved(path))

    def draws(self) -> None:
        """Writes the run that is shown. If there is none yet, it runs the same draws."""
        chosen = self._ask("Export Draws", ".zip", "CSV tables in a zip file", "draws")
        if chosen is None:
            return
        view, path = chosen
        shown = self._psa.peek(view)
        run = self._psa.work(view, view.question.threshold)
        self._results.jobs.start(
            "export of draws",
            lambda monitor: save_draws(shown or run(monitor), path),
            lambda _: self._saved(path),
        )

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

    def _ask(self, title: str, suffix: str, kind: str, what: str = "results") -> tuple[View, Path] | None:
        if (view := self._current_view()) is None:
            return None
        suggested = self._files.suggested(suffix)
        path = widgets.ask_save_path(
            self._window, title, suggested.with_stem(f"{suggested.stem} {what}"), {suffix: kind}
        )
        return (view, path) if path else None

    def _saved(self, path: Path) -> None:
        self._results.told.emit(f"Saved {path.name}.")
