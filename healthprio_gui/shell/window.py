"""The main window. It only wires the pages, the bars and the document together."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QSplitter

from healthprio.errors import KeyPath
from healthprio.frontiers.population import Population
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import View
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, everywhere
from healthprio.scenario.places import step_of
from healthprio.uncertainty.dependence import pairs
from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.current_practice import CurrentPracticePage
from healthprio_gui.editors.dialogs import MergeDialog
from healthprio_gui.editors.kinds import KindsDialog, open_kinds
from healthprio_gui.editors.model_page import ModelPage
from healthprio_gui.editors.population import PopulationPage
from healthprio_gui.editors.tests import TestsPage
from healthprio_gui.kit import theme, widgets
from healthprio_gui.kit.metrics import space
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.kit.widgets import boxed, column, row
from healthprio_gui.shell.exports import Exports
from healthprio_gui.shell.files import Files, finish_editing
from healthprio_gui.shell.help import Manual, open_apart
from healthprio_gui.shell.menus import Actions, build_menus
from healthprio_gui.shell.page_area import PageArea
from healthprio_gui.shell.selection_bar import SelectionBar
from healthprio_gui.shell.sidebar import HOME, Sidebar
from healthprio_gui.shell.start import StartPage
from healthprio_gui.shell.status_bar import StatusBar
from healthprio_gui.state.document import Document
from healthprio_gui.state.jobs import Jobs
from healthprio_gui.state.needs import first_need
from healthprio_gui.state.results import Results
from healthprio_gui.views.allocation import AllocationPage
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.budget import BudgetPage
from healthprio_gui.views.cases import CasesPage
from healthprio_gui.views.compare import ComparePage
from healthprio_gui.views.equity import EquityPage
from healthprio_gui.views.frontier import FrontierPage
from healthprio_gui.views.guideline import GuidelinePage
from healthprio_gui.views.summary import SummaryPage
from healthprio_gui.views.uncertainty import UncertaintyPage

if TYPE_CHECKING:
    from healthprio_gui.views.patient_check.dialog import CheckDialog

# With Help open, a window that is narrower than this many steps of spacing has only the sidebar's icons.
_ROOM_FOR_ALL = 400


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        theme.on_change(self._follow_theme)
        self.preferences = Preferences()
        self.document, self.jobs = Document(self), Jobs(self)
        self.results = Results(self.document, self.jobs)
        self.files = Files(self, self.document, self.preferences)
        summary = SummaryPage(self.results)
        uncertainty = UncertaintyPage(self.results, summary.psa)
        self.exports = Exports(self, self.results, self.files, self._gather, summary.psa)
        uncertainty.export_requested.connect(self.exports.draws)
        summary.offer_exports(self.exports.for_meeting())
        summary.validation_requested.connect(self._cross_validate)
        self.manual = Manual()
        self.model = ModelPage(self.results)
        analyses = (
            GuidelinePage,
            BudgetPage,
            AllocationPage,
            FrontierPage,
            CasesPage,
            ComparePage,
            EquityPage,
        )
        pages = (
            StartPage(self.files),
            summary,
            self.model,
            *(kind(self.results) for kind in analyses),
            uncertainty,
        )
        self.pages: dict[str, Page] = {page.name: page for page in pages}
        self.page_area = PageArea()
        self.sidebar = Sidebar(list(self.pages)[1:])
        self.bar = SelectionBar(self.results, self.solve)
        self.status = StatusBar(self.results)
        for page in (*pages, *self.model.steps.values()):
            self._connect(page)
        self._lay_out()
        self.page_area.add_pages(pages)
        actions = Actions(
            list(self.pages)[1:],
            self.show_page,
            self.solve,
            self.edit_kinds,
            self.check_on_patients,
            self.set_theme,
            self.show_help,
        )
        self._needing_model = build_menus(self, self.files, self.exports, self.jobs, actions)
        for action in self._needing_model:
            action.setEnabled(False)

        self.document.replaced.connect(self._opened)
        self.model.step_requested.connect(self.show_page)
        self.model.advice_requested.connect(self._give_advice)
        for signal in (self.document.changed, self.document.saved, self.document.history.cleanChanged):
            signal.connect(self._retitle)
        for signal in (self.files.told, self.results.told):
            signal.connect(self.status.tell)
        self.jobs.refused.connect(lambda why: widgets.warn(self, "That could not be done", why))
        self.exports.bar.ready_to_close.connect(self.close, Qt.ConnectionType.QueuedConnection)
        self.document.changed.connect(self.exports.bar.stay_open)
        self.sidebar.page_chosen.connect(self.show_page)
        self.sidebar.help_toggled.connect(self._toggle_help)
        self.manual.toggled.connect(self._make_room_for_help)
        self.results.changed.connect(self._offer_bar)
        self.status.problem_chosen.connect(self.reveal)
        self.status.merge_requested.connect(self._merge_widest)
        self.setAcceptDrops(True)
        self.setWindowTitle("HealthPrio")
        if not self.restoreGeometry(self.preferences.geometry):
            widgets.size_to_screen(self, 1280, 720)
        self.show_page(HOME)

    @property
    def page(self) -> Page:
        """The page that shows or, on the Model page, its step."""
        page = self.page_area.page
        return self.model.step if page is self.model else page

    def show_page(self, place: str) -> None:
        """`place` is a page, a step of the model, or a page and one of its tabs, as in "Budget/Capacity"."""
        name, _, tab = place.partition("/")
        self.sidebar.setVisible(name != HOME or self.document.opened > 0)
        self.status.setVisible(name != HOME)
        if self.page.name != name and self.page.isAncestorOf(self.focusWidget() or self):
            # Qt would pass the focus to the bar, where the next arrow key changes the objective.
            finish_editing()
            self.sidebar.take_focus()
        if name in self.model.steps:
            self.model.show_step(name)
            name = self.model.name
        page = self.pages[name]
        self.page_area.show_page(page)
        self._offer_bar(is_arriving=True)
        if tab and isinstance(page, ResultPage):
            page.show_tab(tab)
        self.sidebar.mark(name)
        if self.manual.isVisible() and self.manual.follows_page:
            self.show_help()

    def edit_kinds(self) -> KindsDialog:
        finish_editing()
        return open_kinds(self, self.document)

    def check_on_patients(self) -> "CheckDialog | None":
        from healthprio_gui.views.patient_check.dialog import open_check

        finish_editing()
        show_help = partial(open_apart, self, "patient-records", "Check a plan on patients")
        return open_check(self, self.results, self.solve, show_help)

    def reveal(self, path: KeyPath) -> None:
        if path[:1] == ("states",):
            self.edit_kinds().reveal(path)
            return
        self.show_page(step_of(path))
        self.page.reveal(path)

    def solve(self) -> None:
        finish_editing()
        if need := first_need(self.document.review):
            if need.problem.request:
                self.status.tell("The advice appears once the empty cells are filled in.")
            else:
                self.status.tell("The model cannot be solved until its problems are corrected.")
            if need.problem.request and need.step in self.model.steps:
                self.model.go_to(need.step)
            else:
                self.reveal(need.problem.path)
            return
        self.results.solve()
        if not isinstance(self.page, ResultPage):
            self.show_page("Summary")

    def _give_advice(self) -> None:
        self.solve()
        if self.files.is_validation_due:
            self._cross_validate()

    def _cross_validate(self) -> None:
        if dialog := self.files.cross_validate():
            dialog.accepted.connect(self.solve)

    def set_theme(self, name: str) -> None:
        self.preferences.theme = name
        theme.apply(name)

    def show_help(self, topic: str | None = None, section: str = "") -> None:
        """With no topic, it is that of the page, and follows the page from then on."""
        self.manual.follows_page = topic is None
        self.manual.open_at(topic or self.page.help_topic, section if topic else self.page.name)

    def input_files(self) -> list[Path]:
        """What no export may write over."""
        return [*filter(None, [self.document.path]), *self.document.inputs]

    def add_input(self, path: Path) -> None:
        self.document.inputs.append(path)

    def offer_export(self, path: Path) -> None:
        self.exports.bar.offer(path)

    def _follow_theme(self) -> None:
        if self.isVisible():
            self.page.outdated()
            self.status.list_problems()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        event.acceptProposedAction()
        self.files.drop(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        from healthprio_gui.views.patient_check.dialog import CheckDialog

        if not (self.exports.bar.may_close() and self.files.may_discard()):
            event.ignore()
            return
        self.preferences.geometry = self.saveGeometry()
        self.exports.bar.stop()
        for dialog in self.findChildren(CheckDialog):
            dialog.reject()
        self.results.shut_down()
        for jobs in self.findChildren(Jobs):
            jobs.shut_down()
        self.files.autosave.discard()
        event.accept()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._make_room_for_help(not self.manual.isHidden())

    def _lay_out(self) -> None:
        beside = QSplitter(childrenCollapsible=False)
        beside.addWidget(self.page_area)
        beside.addWidget(self.manual)
        beside.setStretchFactor(0, 3)
        beside.setStretchFactor(1, 1)
        beside.setSizes([self.screen().size().width(), 1])
        right = column(self.bar, beside, self.exports.bar, self.status, grow=beside, spacing=0)
        self.setCentralWidget(boxed(row(self.sidebar, right, grow=right, spacing=0)))

    def _offer_bar(self, *, is_arriving: bool = False) -> None:
        """An unfinished model has no question yet. The bar never pushes a step down as that is filled in."""
        page = self.page_area.page
        if is_arriving or page is not self.model:
            is_unfinished = self.results.view is None and bool(self.document.review.blanks)
            self.bar.setVisible(page.name != HOME and not is_unfinished)
            self.bar.offer_solve(not isinstance(page, ResultPage))

    def _toggle_help(self) -> None:
        if self.manual.isVisible():
            self.manual.hide()
        else:
            self.show_help()

    def _make_room_for_help(self, is_open: bool) -> None:
        self.sidebar.help_button.setChecked(is_open)
        self.sidebar.collapse(is_open and self.width() < space(_ROOM_FOR_ALL))
        self.page_area.let_scroll(is_open)

    def _connect(self, page: Page) -> None:
        if isinstance(page, TestsPage):
            page.dependence_requested.connect(self._show_dependence)
        if isinstance(page, EditorPage):
            page.import_requested.connect(self.files.import_table)
            page.fit_requested.connect(self.files.fit_to_patients)
        if isinstance(page, PopulationPage):
            page.jump_requested.connect(self.reveal)
        if isinstance(page, ResultPage):
            page.page_requested.connect(self.show_page)
            page.solve_requested.connect(self.solve)
            page.copy_requested.connect(self._add_strategy)
        if isinstance(page, GuidelinePage):
            page.check_requested.connect(self.check_on_patients)
        if isinstance(page, CasesPage):
            page.program_requested.connect(self.exports.program)
        if isinstance(page, ComparePage):
            page.population_requested.connect(lambda then: self.files.import_table("population", None, then))

    def _opened(self) -> None:
        for action in self._needing_model:
            action.setEnabled(True)
        self.status.tell("")
        if self.document.review.scenario is None:
            self.model.go_to(self.model.first_open_step)
        else:
            self.show_page("Summary")

    def _retitle(self) -> None:
        path = self.document.path
        name = (path.name if path else self.document.name).replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] – HealthPrio")
        self.sidebar.model_name.say(self.document.name)
        self.setWindowModified(self.document.modified)

    def _merge_widest(self) -> None:
        sizes = {
            path: len(table.labels)
            for path, test in everywhere(self.document.numbers, "tests")
            if (table := accuracy_of(test))
        }
        MergeDialog(self, self.document, max(sizes, key=sizes.__getitem__)).open()

    def _add_strategy(self, pathway: Draft) -> None:
        page = self.model.steps["Current practice"]
        assert isinstance(page, CurrentPracticePage)
        self.show_page(page.name)
        page.add(pathway)

    def _show_dependence(self, first: str, second: str) -> None:
        self.solve()
        scenario, page = self.document.review.scenario, self.pages["Uncertainty"]
        assert isinstance(page, UncertaintyPage)
        if scenario is None:
            return
        known = {test.name: k for k, test in enumerate(scenario.tests)}
        pair = next(
            (
                p
                for p in pairs(Population(scenario).models)
                if {p.parent, p.child} == {known[first], known[second]}
            ),
            None,
        )
        if pair is None:
            self.results.told.emit(
                "These two cannot be linked: one is repeatable, or they are linked through other tests."
            )
            return
        self.show_page(page.name)
        page.vary(pair.name)

    def _gather(self, view: View) -> ReportContents:
        """What the user has already worked out or chosen on the pages, for an export."""
        contents = ReportContents.of(view)
        for page in reversed(self.pages.values()):
            if isinstance(page, ResultPage) and page.built:
                page.contribute(view, contents)
        return contents
