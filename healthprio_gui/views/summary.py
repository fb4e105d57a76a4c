"""The Summary page, on which a solved model opens: the advice, a few large figures, and the flow chart."""

from collections.abc import Callable, Mapping
from textwrap import shorten

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLayout, QMenu, QScrollArea, QSizePolicy

from healthprio.policy.supply import shortage
from healthprio.presentation import summary, verdict
from healthprio.presentation.first_steps import numbers_treated_sentence
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.key_figures import (
    NO_FIGURE,
    LargeFigure,
    key_figures,
    probability_figure,
    probability_label,
)
from healthprio.presentation.model_notes import quoted_notes
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.other_options import as_compared, plan_to_beat
from healthprio.presentation.recommendation import plan_warnings, question_phrase
from healthprio.presentation.report_contents import ReportContents, is_quick_to_solve
from healthprio.presentation.steps import guideline_nodes
from healthprio.presentation.sureness import simulation_sentences
from healthprio.presentation.today_and_proposed import (
    TodayAndProposed,
    cases_note,
    event_lines,
    missed_cases_sentence,
    today_and_proposed_table,
)
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import View
from healthprio.scenario.patient_records import is_unvalidated_fit
from healthprio.uncertainty.probability_cost_effective import (
    ProbabilityCostEffective,
    probability_cost_effective,
)
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures.chart import Flow
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card, Notice
from healthprio_gui.kit.metrics import GAP, PAD, space
from healthprio_gui.kit.page import AnswerLabel
from healthprio_gui.kit.widgets import STRETCH, boxed, button, column, row, scrolled, shares, tip
from healthprio_gui.state.results import Results
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage
from healthprio_gui.views.shared_psa import SharedPsa
from healthprio_gui.views.summary_parts import LinkedFigure, Note

# The rows of the strategies' table that a small screen has room for. Any more scroll.
_STRATEGY_ROWS = 4
_OUTCOME_ROWS = 9
# From this height, in steps of the spacing scale, the page has room for the brief's table of outcomes too.
_TALL = 210
# Below this width, as beside the help, there is no room for the notes or for the lines under the figures.
_NARROW = 235
# A longer caution would push the notes of a small screen out of sight. It shows whole on pointing at it.
_CAUTION_LETTERS = 130
# The flow chart's share of the width, and that of the notes beside it.
_WIDTHS = (5, 2)
# The large figures' shares of the width. The cases have the longest lines, and the chance the shortest.
_FIGURE_WIDTHS = (20, 20, 19, 22, 19)
# With more endings than this, a flow chart needs the whole width of a small screen.
_MOST_ENDINGS_BESIDE_NOTES = 12


class SummaryPage(ResultPage):
    name = "Summary"
    question = "What should be done?"
    answer_scale = 1.25
    validation_requested = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.psa = SharedPsa(self)
        self._is_tall = False
        self._is_narrow = False
        self._notes_chosen: bool | None = None  # whether the user wants them, if the user has said
        results.document.replaced.connect(self._forget_choice)
        self.export_button = button("Export", lambda: None, primary=True, icon="export")
        self.export_menu = QMenu(self.export_button)
        self.export_button.setMenu(self.export_menu)
        self.export_button.setAccessibleName("Export")
        self.header.addWidget(self.export_button)

    def offer_exports(self, exports: Mapping[str, Callable[[], object]]) -> None:
        """Fills the Export button's menu: each entry's title, and what it does."""
        for title, export in exports.items():
            self.export_menu.addAction(title).triggered.connect(lambda _=False, export=export: export())

    def build(self) -> None:
        # A job's result is never None, so one that may be is wrapped.
        self.probability: BackgroundAnalysis[tuple[ProbabilityCostEffective | None]] = BackgroundAnalysis(
            self, "probability cost-effective"
        )
        self.limited: BackgroundAnalysis[str] = BackgroundAnalysis(self, "capacities in brief")
        self.validated = AnswerLabel(metrics.BODY, 3)
        self.validated.hide()
        self.validate_button = button("Cross-validate…", self.validation_requested.emit, link=True)
        self.unvalidated = Notice("", "warning", self.validate_button)
        self.verdict = AnswerLabel(metrics.BODY, 4)
        self.notes_button = button("Hide Notes", self._toggle_notes, link=True, icon="note")
        self.caution_line = Notice()
        self.caution_line.label.setWordWrap(False)
        self.flow = Figure(
            button("Rules in Full", lambda: self._follow("Guideline"), link=True, icon="arrow-right"),
            self.notes_button,
            self.caution_line,
        )
        self.table = TableView(most_rows=_STRATEGY_ROWS)
        self.outcomes = TableView(most_rows=_OUTCOME_ROWS)
        self.table.hide()
        self.outcomes.hide()
        plan = column(self.flow, self.table, grow=self.flow, spacing=space(GAP))
        self.notes_area = self._notes()
        below = shares(row(plan, self.notes_area, spacing=space(PAD)), *_WIDTHS)
        whole = column(
            self.validated,
            self.unvalidated,
            self._figures(),
            self.verdict,
            below,
            self.outcomes,
            grow=below,
            spacing=space(GAP),
        )
        self.add_tab(self.name, boxed(whole), self._update, question=_title)

    def _figures(self) -> QLayout:
        self.cost = LinkedFigure("Budget", self._follow)
        self.health = LinkedFigure("Budget", self._follow)
        self.ratio = LinkedFigure("Compare", self._follow)
        self.cases = LinkedFigure("Cases", self._follow)
        self.sureness = LinkedFigure("Uncertainty", self._follow)
        self.figures = [self.cost, self.health, self.ratio, self.cases, self.sureness]
        return shares(row(*self.figures, spacing=space(PAD)), *_FIGURE_WIDTHS)

    def _notes(self) -> QScrollArea:
        """They scroll on their own, so that no length of text takes room from the flow chart."""
        self.own_caution = Notice()
        # In this narrow column a long caution needs more lines than a notice would take.
        self.own_caution.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.patients = Note("Who is tested and treated", lambda: self._follow("Cases"))
        self.events = Note("Expected events", lambda: self._follow("Cases/Events"))
        self.turns = Note("When to test and treat", lambda: self._follow("Frontier/When to test and treat"))
        self.limits = Note("What limits the plan", self._follow_limits)
        self.given_up = Note("The price of simple rules", lambda: self._follow("Guideline"))
        self.notes = [self.events, self.limits, self.turns, self.patients, self.given_up]
        card = Card(*self.notes, STRETCH)
        area = scrolled(column(self.own_caution, card, grow=card, spacing=space(GAP)))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setAccessibleName("Notes on the plan")
        return area

    def _follow(self, place: str) -> None:
        self.page_requested.emit(place)

    def _follow_limits(self) -> None:
        has_limits = self.results.view is not None and self.results.view.solution.supplies
        self._follow("Budget/Capacity" if has_limits else "Budget")

    def refresh(self) -> None:
        self.export_button.setEnabled(self.results.view is not None)
        super().refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        is_tall = self.height() >= space(_TALL)
        is_narrow = self.width() < space(_NARROW)
        if (is_tall, is_narrow) != (self._is_tall, self._is_narrow):
            self._is_tall = is_tall
            self._is_narrow = is_narrow
            self.outdated()

    def caution(self, view: View) -> list[str]:
        return plan_warnings(view)

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.psa = self.psa.peek(view, contents.threshold)

    def _update(self, view: View) -> str:
        as_in_brief = as_compared(view)
        compared = TodayAndProposed.of(as_in_brief.plan, as_in_brief.reference)
        for text in (self.validated, self.verdict):
            text.is_frozen = self.results.is_trying
            text.keep_room_for(1 if view.question.budget is None else 2, view.study)
        validated = shown_validation_answer(view)
        is_unvalidated = is_unvalidated_fit(view.study.scenario)
        self.validated.setVisible(bool(validated) and not is_unvalidated)
        self.validated.say(validated)
        self.unvalidated.say(validated if is_unvalidated else "")
        self._show_figures(as_in_brief, compared)
        self._show_probability(view)
        self.verdict.say(verdict.beyond_the_figures(as_in_brief, compared))
        # Under a budget it keeps its room, so that the chart stays still while the slider moves.
        self.verdict.setVisible(bool(self.verdict.text()) or view.question.budget is not None)
        flow = Flow(plan_title(view.plan), guideline_nodes(view.guideline), view.units, may_outline=True)
        self._make_room(view, flow)
        self.flow.draw(flow)
        self.table.setVisible(view.is_simple)
        if view.is_simple:
            self.table.show_table(summary.strategies_table(view))
        self.outcomes.setVisible(self._is_tall and not view.is_simple)
        if not self.outcomes.isHidden():
            self.outcomes.show_table(today_and_proposed_table(compared))
        self._show_notes(view, compared)
        return summary.advice_sentence(view)

    def _make_room(self, view: View, flow: Flow) -> None:
        """A large guideline takes the notes' room too. The model's own caution then moves above it."""
        if not self.results.is_trying:
            has_room = self._is_tall or sum(map(_endings, flow.roots)) <= _MOST_ENDINGS_BESIDE_NOTES
            has_room = has_room and not self._is_narrow
            self.notes_area.setVisible(has_room if self._notes_chosen is None else self._notes_chosen)
        is_folded = self.notes_area.isHidden()
        self.notes_button.setText("Show Notes" if is_folded else "Hide Notes")
        caution = view.study.remember("own caution", lambda: quoted_notes(view.study.scenario).caution)
        self.own_caution.say(
            caution if self._is_tall else shorten(caution, _CAUTION_LETTERS, placeholder="…")
        )
        self.own_caution.setToolTip(tip(caution))
        line = self.fontMetrics().elidedText(caution, Qt.TextElideMode.ElideRight, self.width() // 2)
        self.caution_line.say(line if is_folded else "")
        self.caution_line.setToolTip(tip(caution))

    def _toggle_notes(self) -> None:
        self._notes_chosen = self.notes_area.isHidden()
        self.outdated()

    def _forget_choice(self) -> None:
        self._notes_chosen = None

    def _show_figures(self, view: View, compared: TodayAndProposed) -> None:
        for card in self.figures:
            card.set_brief(self._is_narrow)
        figures = key_figures(view, compared)
        self.cost.show_figure(figures.cost)
        self.health.show_figure(figures.health)
        self.ratio.show_figure(figures.ratio, summary.saving_sentences(view, compared))
        self.cases.show_figure(figures.cases, f"{missed_cases_sentence(compared)} {cases_note(compared)}")

    def _show_notes(self, view: View, compared: TodayAndProposed) -> None:
        self.patients.say(numbers_treated_sentence(view.plan))
        self.events.say("\n".join(event_lines(compared)))
        self.turns.say(summary.spans_sentence(view, view.question.threshold) if view.is_simple else "")
        if view.solution.supplies:
            limits = self.limited.get(
                (view.question, view.plan),
                lambda monitor: summary.limits_sentence(
                    view, shortage(view.study, view.question, monitor), with_missed=False
                ),
            )
        elif view.shows_recommendation or view.plan is view.optimum:
            limits = summary.limits_sentence(view, None, with_missed=False)
        else:
            # The sentence is about the next step of the exact optimum, which does not limit this plan.
            limits = ""
        self.limits.say(self.limited.why_not if limits is None else limits)
        self.given_up.say(verdict.given_up_sentence(view))

    def _show_probability(self, view: View) -> None:
        """Reads the shared run if it has ended.

        That run optimises again in every simulation, which takes several times as long as this figure needs.
        So until then the two plans are valued here on the same draws, and the run is started after that.
        """
        plan = view.plan
        other = plan_to_beat(view)
        threshold = view.question.threshold
        psa = self.psa.peek(view)
        draws = self.psa.draws
        seed = self.psa.seed
        found = self.probability.get(
            (plan, other, threshold, draws, seed),
            lambda monitor: (
                probability_cost_effective(view.solution, plan, other, threshold, monitor, psa, draws, seed),
            ),
        )
        if found is None:
            is_coming = self.probability.pending
            detail = "Running the simulations…" if is_coming else "It could not be worked out."
            waiting = LargeFigure(NO_FIGURE, probability_label(view), detail)
            self.sureness.show_figure(waiting, "" if is_coming else self.probability.why_not)
            return
        (sure,) = found
        if sure is not None and is_quick_to_solve(view.study):
            self.psa.get(view)
        self.sureness.show_figure(probability_figure(view, sure), " ".join(simulation_sentences(view, sure)))


def _endings(node: GuidelineNode) -> int:
    """Without the boxes for patients who are lost, which a crowded chart leaves out."""
    return sum(map(_endings, node.children)) or 1


def _title(view: View) -> str:
    if view.shows_recommendation:
        return f"What should be done {question_phrase(view)}".strip() + "?"
    return f"What does {plan_phrase(view.plan)} do?"
