"""The Summary page, on which a solved model opens."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QToolButton, QWidget

from healthprio.policy.supply import shortage
from healthprio.presentation import summary
from healthprio.presentation.events import findings_table
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.recommendation import plan_warnings, question_phrase
from healthprio.presentation.report_contents import ReportContents, is_quick_to_solve
from healthprio.presentation.steps import guideline_nodes
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import View
from healthprio.uncertainty.probability_cost_effective import (
    ProbabilityCostEffective,
    probability_cost_effective,
)
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures.chart import Flow
from healthprio_gui.figures.segments import turning_points
from healthprio_gui.kit.headline import Headline
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, column, row, scaled, shares
from healthprio_gui.state.results import Results
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage
from healthprio_gui.views.shared_psa import SharedPsa

# The rows of each table that a small screen has room for. Any more scroll.
_STRATEGY_ROWS = 5
_EVENT_ROWS = 3
_ROWS_WITH_CHART = 6


class SummaryPage(ResultPage):
    name = "Summary"
    question = "What should be done?"
    answer_scale = 1.25

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.psa = SharedPsa(self)

    def build(self) -> None:
        # A job's result is never None, so one that may be is wrapped.
        self.probability: BackgroundAnalysis[tuple[ProbabilityCostEffective | None]] = BackgroundAnalysis(
            self, "probability cost-effective"
        )
        self.limited: BackgroundAnalysis[str] = BackgroundAnalysis(self, "capacities in brief")
        self.links: dict[str, QToolButton] = {}
        self.value, self.sureness, self.limits = (Headline(scale=1, lines=5, spare_lines=3) for _ in range(3))
        cards = [
            column(row(self._link(title, page), STRETCH), text, STRETCH)
            for title, page, text in (
                ("What it costs and gains", "Compare", self.value),
                ("Probabilistic sensitivity analysis", "Uncertainty", self.sureness),
                ("What limits it", "Budget", self.limits),
            )
        ]
        for card in cards:
            card.setSpacing(2)
        self._facts = row(*cards)
        self._facts.setSpacing(24)
        self.flow = Figure(self._link("Its rules", "Guideline"), hint="Point at a box for its numbers.")
        self.events = TableView(most_rows=_EVENT_ROWS)
        self.table, self.turns = TableView(most_rows=_STRATEGY_ROWS), Label()
        self.regions = Figure(self._link("When to test and treat", "Frontier"))
        self._simple = boxed(column(self.table, self.regions, self.turns, grow=self.regions))
        self.validated = Headline(scale=1, lines=2, spare_lines=1)
        # Until there are results, these would only make the window taller.
        self.validated.hide()
        self.events.hide()
        self._simple.hide()
        lead = column(self.flow, self._simple)
        self.add_tab(
            self.name, boxed(column(self.validated, lead, self.events, self._facts, grow=lead)), self._update
        )

    def _link(self, title: str, page: str) -> QWidget:
        link = self.links[page] = QToolButton(autoRaise=True)
        link.setText(f"{title} ›")
        link.setFont(scaled(link.font(), 1.1, bold=True))
        link.setForegroundRole(QPalette.ColorRole.Link)
        link.setCursor(Qt.CursorShape.PointingHandCursor)
        link.clicked.connect(partial(self._follow, page))
        return link

    def _follow(self, page: str) -> None:
        has_limits = self.results.view is not None and self.results.view.solution.supplies
        self.page_requested.emit("Budget/Capacity" if page == "Budget" and has_limits else page)

    def refresh(self) -> None:
        view = self.results.view
        if view is None:
            self.title.say(self.question)
        elif view.shows_recommendation:
            self.title.say(f"What should be done {question_phrase(view)}".strip() + "?")
        else:
            self.title.say(f"What does {plan_phrase(view.plan)} do?")
        super().refresh()

    def caution(self, view: View) -> str:
        return " ".join(plan_warnings(view))

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.psa = self.psa.peek(view, contents.threshold)

    def _probability_sentence(self, view: View) -> str:
        """Reads the shared run if it has ended.

        That run optimises again in every draw, which takes several times as long as this sentence needs. So
        until then the two plans are valued here on the same draws, and the run is started after that.
        """
        plan = view.plan
        other = view.reference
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
            return self.probability.why_not
        (sure,) = found
        if sure is not None and is_quick_to_solve(view.study):
            self.psa.get(view)
        return summary.probability_sentence(sure, plan)

    def _update(self, view: View) -> str:
        plan, other, threshold = view.plan, view.reference, view.question.threshold
        validated = shown_validation_answer(view)
        self.validated.setVisible(bool(validated))
        self.validated.say(validated)
        # A fitted model has more to say about its draws, and tall cards would take the chart's room.
        shares(self._facts, *((5, 9, 4) if view.study.scenario.patient_records else (6, 5, 6)))
        self.flow.setVisible(not view.is_simple)
        self._simple.setVisible(view.is_simple)
        if view.is_simple:
            strategies = summary.strategies_table(view)
            self.table.show_table(strategies)
            # The sentence below the chart says the same, so the chart gives way to long tables.
            event_rows = min(len(view.study.scenario.events), _EVENT_ROWS)
            self.regions.setVisible(not event_rows or len(strategies.rows) + event_rows <= _ROWS_WITH_CHART)
            self.regions.draw(turning_points(view, threshold))
            self.turns.say(summary.spans_sentence(view, threshold))
        else:
            self.flow.draw(
                Flow(plan_title(plan), guideline_nodes(view.guideline), view.units, may_outline=True)
            )
        self.events.setVisible(bool(view.study.scenario.events))
        self.events.show_table(findings_table(plan, other))
        self.value.say(summary.value_sentence(view))
        self.sureness.say(self._probability_sentence(view))
        if not view.solution.supplies:
            self.limits.say(summary.limits_sentence(view, None))
            return summary.lead_sentence(view)
        limits = self.limited.get(
            (view.question, plan),
            lambda monitor: summary.limits_sentence(view, shortage(view.study, view.question, monitor)),
        )
        self.limits.say(limits or self.limited.why_not)
        return summary.lead_sentence(view)
