"""What the results pages share: tabs that are refreshed only while they show, and background analyses."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from healthprio.allocation.allocate import allocator
from healthprio.errors import InputError
from healthprio.policy.budgets import round_budget
from healthprio.presentation.method import caveat_text
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.draft import Draft
from healthprio.scenario.objectives import Objective
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit import widgets
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.metrics import GAP, PAD, space
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.widgets import DropDown, boxed, row
from healthprio_gui.state.results import Results
from healthprio_gui.views.no_results import NoResults
from healthprio_gui.views.stale_notice import StaleBanner, Veil
from healthprio_gui.views.warnings import Warnings

T = TypeVar("T")
# Milliseconds of quiet before an analysis starts. One that began between two moves of a slider would slow
# the next move, which would leave time for another to begin.
_PAUSE = 150
_PAUSE_IN_A_DRAG = 600
SETS_BUDGET = "Click the plot to make that the model's budget."


@dataclass
class _Shown:
    """One thing that a tab can show."""

    tab: QStackedWidget
    widget: QWidget
    update: Callable[[View], str]
    question: str | Callable[[View], str]
    caution: Callable[[View], str | Sequence[str]] | None
    is_offered: bool = True


class ResultPage(Page):
    help_topic = "reading-results"
    editor_tabs: tuple[str, ...] = ()  # these show the model as it is, so they are never out of date
    page_requested = Signal(str)
    solve_requested = Signal()
    copy_requested = Signal(object)  # a pathway, to add to the strategies

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results = results
        self.veil = Veil(self)
        self.banner = StaleBanner(self)
        self.banner.pressed.connect(self.solve_requested)
        self.warning = Warnings()
        self.empty = NoResults()
        self.empty.pressed.connect(self.solve_requested)
        self.tabs = QStackedWidget()
        self._tabs: dict[str, QStackedWidget] = {}
        self._views: dict[str, _Shown] = {}
        # Both are in the title's line, where no answer, however long, can move them.
        self.tab_choice = Segmented(on_change=self._tab_chosen, name="Tabs")
        self.view_choice = DropDown(on_change=lambda: self.show_tab(str(self.view_choice.value)))
        self._show_list = boxed(row("Show", self.view_choice, spacing=space(GAP)))
        self.header.setSpacing(space(PAD))
        self.header.addStrut(self.tab_choice.fontMetrics().height() + space(PAD))
        for choice in (self._show_list, self.tab_choice):
            self.header.addWidget(choice, alignment=Qt.AlignmentFlag.AlignTop)
            choice.hide()
        for widget, stretch in ((self.tabs, 1), (self.empty, 1), (self.warning, 0)):
            self.body.addWidget(widget, stretch)
        results.state_changed.connect(self._explain_if_empty)
        results.state_changed.connect(self._let_go)
        self.tabs.currentChanged.connect(self.outdated)
        results.changed.connect(self.outdated)
        for signal in (self.tabs.currentChanged, results.changed, results.state_changed):
            signal.connect(self._show_staleness)

    def add_tab(
        self,
        title: str,
        widget: QWidget,
        update: Callable[[View], str],
        under: str = "",
        question: str | Callable[[View], str] = "",
        caution: Callable[[View], str | Sequence[str]] | None = None,
    ) -> None:
        """`update` fills it, and returns the page's answer. Those `under` one name share a tab, and a list
        picks one. `question` and `caution` take the place of the page's own while it shows."""
        name = under or title
        is_new = name not in self._tabs
        tab = self._tabs[name] = QStackedWidget() if is_new else self._tabs[name]
        tab.addWidget(widget)
        self._views[title] = _Shown(tab, widget, update, question, caution)
        if is_new:
            self.tabs.addWidget(tab)

    @property
    def offered_tabs(self) -> list[str]:
        in_use = [shown.tab for shown in self._views.values() if shown.is_offered]
        return [name for name, tab in self._tabs.items() if tab in in_use]

    @property
    def offered_views(self) -> list[str]:
        return [title for title, shown in self._views.items() if shown.is_offered]

    @property
    def current_view(self) -> str:
        tab = self.tabs.currentWidget()
        return next(
            title
            for title, shown in self._views.items()
            if shown.tab is tab and shown.tab.currentWidget() is shown.widget
        )

    def show_tab(self, title: str) -> None:
        """`title` is that of a view, or of a tab that holds several."""
        if title not in self._views:
            self.tabs.setCurrentWidget(self._tabs[title])
            return
        shown = self._views[title]
        if title == self.current_view:
            return
        shown.tab.setCurrentWidget(shown.widget)
        if self.tabs.currentWidget() is shown.tab:
            self.outdated()
            self._show_staleness()
        self.tabs.setCurrentWidget(shown.tab)

    def offer_tab(self, title: str, wanted: bool) -> None:
        """What a model does not use stays out of sight."""
        shown = self._views[title]
        if shown.is_offered != wanted:
            shown.is_offered = wanted
            others = [
                each.widget for each in self._views.values() if each.tab is shown.tab and each.is_offered
            ]
            if others and shown.tab.currentWidget() not in others:
                shown.tab.setCurrentWidget(others[0])
            if not others and self.tabs.currentWidget() is shown.tab and self.offered_tabs:
                with QSignalBlocker(self.tabs):
                    self.tabs.setCurrentWidget(self._tabs[self.offered_tabs[0]])

    def open_editor(self, title: str) -> None:
        """Show a tab that edits the draft, even if a problem in it keeps the model from being solved."""
        self.show_tab(title)
        self.empty.hide()
        self.tabs.show()
        self._offer_choices()

    def contribute(self, view: View, contents: ReportContents) -> None:
        """Add to an export what has been worked out or chosen here."""

    def caution(self, view: View) -> str | Sequence[str]:
        """One warning, or several with the gravest first."""
        return caveat_text(view.optimum)

    def refresh(self) -> None:
        view = self.results.view
        self.tabs.setVisible(view is not None)
        self.empty.setVisible(view is None)
        self._explain_if_empty()
        shown = self._views[self.current_view]
        if any(each.question for each in self._views.values()):
            own_question = shown.question
            if not isinstance(own_question, str):
                own_question = own_question(view) if view else ""
            self.title.say(own_question or self.question)
        caution = (shown.caution or self.caution)(view) if view else []
        warnings = [caution] if isinstance(caution, str) else caution
        self.warning.hold_room(self.results.is_trying)
        self.warning.say([self.results.substitution, *warnings] if view else [])
        self._offer_choices()
        self._hold_answer(view)
        self.answer.say(shown.update(view) if view else "")

    def _tab_chosen(self) -> None:
        self.tabs.setCurrentWidget(self._tabs[str(self.tab_choice.value)])

    def _offer_choices(self) -> None:
        tab = self.tabs.currentWidget()
        has_results = not self.tabs.isHidden()
        self.tab_choice.offer([(name, name) for name in self.offered_tabs])
        self.tab_choice.choose(next(name for name, each in self._tabs.items() if each is tab))
        self.tab_choice.setVisible(has_results and len(self.offered_tabs) > 1)
        own = [title for title in self.offered_views if self._views[title].tab is tab]
        self.view_choice.offer([(title, title) for title in own])
        self.view_choice.choose(self.current_view)
        self._show_list.setVisible(has_results and len(own) > 1)

    def _hold_answer(self, view: View | None) -> None:
        """The answer is fitted anew for another tab or model, but not for another budget."""
        has_slider = view is not None and view.question.budget is not None
        self.answer.keep_room_for(2 if has_slider else 1, (self.current_view, self.results.document.opened))
        self.answer.is_frozen = self.results.is_trying

    def _let_go(self) -> None:
        """A slider's release saves the question, but brings no new view that would refresh the page."""
        if self.answer.is_frozen and not self.results.is_trying:
            self.answer.is_frozen = False
            self.answer.say(self.answer.text())
            self.warning.hold_room(False)

    def _explain_if_empty(self) -> None:
        if self.results.view is None:
            self.empty.describe(self.results)

    def may_export(self) -> bool:
        if self.results.is_current or self.current_view in self.editor_tabs:
            return True
        widgets.warn(
            self,
            "These results are out of date",
            "Press Solve first, so that what you copy or save answers the model and question as they are "
            "now.",
        )
        return False

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._show_staleness()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_staleness()

    def _show_staleness(self) -> None:
        """The banner lies over the title, so that nothing moves when it comes and goes."""
        if not self.built:
            return
        is_wanted = self.results.greyed_out and self.current_view not in self.editor_tabs
        had_focus = self.banner.button.hasFocus()
        if is_wanted:
            self.banner.describe(self.results)
            self.veil.setGeometry(self.rect())
            self.body.activate()
            line = self.header.geometry()
            covered = self.title.geometry() if self.title.isVisible() else line
            self.banner.setGeometry(covered.left(), line.top(), covered.width(), line.height())
            self.veil.raise_()
            self.banner.raise_()
        self.veil.setVisible(is_wanted)
        self.banner.setVisible(is_wanted)
        if had_focus and not self.banner.button.isVisible():
            # Qt could pass the focus to a control whose arrow keys change the question.
            self.setFocus()

    def copy_to_strategies(self, pathway: Callable[[], Draft]) -> None:
        try:
            self.copy_requested.emit(pathway())
        except InputError as error:
            self.results.jobs.refused.emit(str(error))

    def set_budget(self, hit: Hit) -> None:
        if (view := self.results.view) is not None:
            budget = hit.x if hit.series is None or hit.series.style != "points" else hit.point[0]
            lowest = allocator(view.solution, view.objective).lowest_budget
            self.change_question(budget=round_budget(view.solution, max(budget, lowest)))

    def change_question(
        self, objective: Objective | None = None, budget: float | None = None, segment: int | None = None
    ) -> None:
        """For a change that is made away from the toolbar, and so needs saying."""
        before = self.results.question
        self.results.select(objective, budget, segment)
        view, after = self.results.view, self.results.question
        if view is None or before is None or after is None:
            return
        changes = []
        if after.budget is not None and after.budget != before.budget:
            changes.append(f"budget is now {view.solution.money_text(after.budget)}")
        if after.objective != before.objective:
            changes.append(f"objective is now “{after.objective.title}”")
        if changes:
            self.results.told.emit(f"The model's {', and its '.join(changes)}. Edit → Undo takes that back.")


class BackgroundAnalysis(QObject, Generic[T]):
    """The result of a background job, kept for as long as what it was asked about stays the same."""

    def __init__(
        self, page: ResultPage, name: str, restart: str = "Change the selection, or press Solve,"
    ) -> None:
        """`restart` says how to start the job again after Cancel."""
        super().__init__(page)
        self._restart = restart
        self._pages = [page]
        self._name = name
        self._results = page.results
        self._jobs = page.results.jobs
        self._key: Hashable = None
        self._value: T | None = None
        self._work: Callable[[Monitor], T] | None = None
        self.why_not = ""
        self.latest: T | None = None
        # The slider sends many budgets in a second, and only the last one is wanted.
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self._start)
        page.results.document.replaced.connect(self.forget)

    @property
    def pending(self) -> bool:
        return self._pause.isActive() or self._jobs.running(self._name)

    def share_with(self, page: ResultPage) -> None:
        """The job then starts while either page shows, and both are refreshed at its end."""
        self._pages.append(page)

    def peek(self, key: Hashable) -> T | None:
        return self._value if key == self._key else None

    def get(self, key: Hashable, work: Callable[[Monitor], T]) -> T | None:
        """The result for this key.

        If there is none yet, the work starts, and the page is refreshed at its end.
        """
        pause = _PAUSE_IN_A_DRAG if self._results.is_trying else _PAUSE
        if key != self._key:
            self._key, self._value, self._work, self.why_not = key, None, work, "Working…"
            self._jobs.drop(self._name)
            self._pause.start(pause)
        elif self._pause.isActive():
            self._pause.start(pause)
        return self._value

    def forget(self) -> None:
        self._pause.stop()
        self._jobs.drop(self._name)
        self._key = self._value = self.latest = self._work = None

    def _start(self) -> None:
        if self._work is not None and any(page.isVisible() for page in self._pages):
            self._jobs.start(self._name, self._work, self._done, self._failed)
        else:
            self._key = None

    def _done(self, value: T) -> None:
        self._value = self.latest = value
        self._refresh_pages()

    def _refresh_pages(self) -> None:
        for page in self._pages:
            page.outdated()

    def _failed(self, error: Exception) -> None:
        self.why_not = (
            str(error)
            if isinstance(error, InputError)
            else f"This was cancelled. {self._restart} to start it again."
        )
        self._refresh_pages()


class ThresholdChoice(DropDown):
    def __init__(self, page: ResultPage) -> None:
        super().__init__(on_change=page.outdated)
        self._followed: float | None = None

    def of(self, view: View) -> float:
        self.offer([(view.units.per_health(price), price) for price in view.study.thresholds])
        if self._followed != view.question.threshold:
            self._followed = view.question.threshold
            self.choose(self._followed)
        assert isinstance(self.value, float)
        return self.value
