"""The Cases page."""

from itertools import zip_longest

from PySide6.QtCore import Signal

from healthprio.policy.cascade import cascade
from healthprio.presentation import answers, tables
from healthprio.presentation.care import cascade_answer, cascade_table, testing_table
from healthprio.presentation.cases import MOST_COUNTS, case_counts, cases_answer, count_words
from healthprio.presentation.events import events_answer, findings_table
from healthprio.presentation.names import plan_title
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.today_and_proposed import TodayAndProposed, cases_note, column_title
from healthprio.presentation.view import View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import budget as figures
from healthprio_gui.figures import outcomes
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card, KeyFigure
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, column, row, scrolled, shares
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.result_check import ResultCheck

_TAB = "Cases"
_BY_STATE = "By state"
_EVENTS = "Events"


class CasesPage(ResultPage):
    name = "Cases"
    question = "Who is found, and who is missed?"
    program_requested = Signal()

    def build(self) -> None:
        gap = metrics.space(metrics.PAD)
        self.counts = [KeyFigure() for _ in range(MOST_COUNTS)]
        self.bars = Figure()
        self._meaning = Label(tone="muted", scale=metrics.SMALL)
        cards = shares(row(*self.counts, spacing=gap), *[1] * MOST_COUNTS)
        self.add_tab(
            "Found and missed",
            boxed(column(cards, self.bars, self._meaning, grow=self.bars, spacing=metrics.space())),
            self._cases,
            _TAB,
        )

        self.cascade = Figure()
        self.losses = TableView(most_rows=14)
        self.testing = TableView(most_rows=6)
        counts = scrolled(column(Card(self.losses, self.testing, STRETCH)))
        counts.setAccessibleName("The cascade in figures")
        care = shares(row(self.cascade, counts, spacing=gap), 5, 4)
        self.add_tab(
            "Cascade of care",
            boxed(care),
            self._cascade,
            _TAB,
            "Where are patients lost on the way to treatment?",
        )

        self.state_bars = Figure()
        self.states = TableView(most_rows=5)
        self.add_tab(
            _BY_STATE,
            boxed(column(self.state_bars, self.states, grow=self.state_bars)),
            self._states,
            _TAB,
            "Who gets the right treatment, in each state?",
        )

        self.event_bars = Figure()
        self.events = TableView(most_rows=5)
        self.add_tab(
            _EVENTS,
            boxed(column(self.event_bars, self.events, grow=self.event_bars)),
            self._events,
            _TAB,
            "How many events are caused or prevented?",
        )

        self.totals = TableView(most_rows=15)
        self.people = TableView(most_rows=15)
        self.landmarks = TableView(most_rows=8)
        totals = scrolled(
            column(
                Card(self.totals, title="Cost and health of each plan"),
                Card(self.people, title="Patients under each plan"),
                Card(self.landmarks, title="From the cheapest plan to the healthiest"),
                STRETCH,
                spacing=gap,
            )
        )
        totals.setAccessibleName("Totals")
        self.add_tab("Totals", totals, self._totals, _TAB, "What does each plan cost and achieve in all?")

        self.check = ResultCheck(self, self.program_requested.emit)
        self.advanced = Fold("Advanced", self.check)
        self.body.addWidget(self.advanced)

    def refresh(self) -> None:
        view = self.results.view
        self.advanced.setVisible(view is not None)
        if view is not None:
            self.offer_tab(_BY_STATE, shows_states(view.solution))
            self.offer_tab(_EVENTS, bool(view.study.scenario.events))
            self.check.show_view(view)
        super().refresh()

    def _cases(self, view: View) -> str:
        compared = TodayAndProposed.of(view.plan, view.reference)
        counts = case_counts(compared)
        for card, count in zip_longest(self.counts, counts):
            card.setVisible(count is not None)
            if count is not None:
                card.say(*count_words(count, compared), label=count.title)
        self.bars.draw(outcomes.case_bars(view, compared))
        self._meaning.say(cases_note(compared))
        return cases_answer(compared)

    def _cascade(self, view: View) -> str:
        counts = cascade(view.plan)
        self.cascade.draw(figures.cascade_bars(view, counts))
        self.losses.show_table(cascade_table(counts, view.units))
        testing = testing_table(counts, view.units)
        self.testing.setVisible(bool(testing.rows))
        self.testing.show_table(testing)
        return cascade_answer(counts, view.plan)

    def _states(self, view: View) -> str:
        self.state_bars.draw(outcomes.state_bars(view))
        self.states.show_table(states_table(view.plan))
        return states_answer(view.plan)

    def _events(self, view: View) -> str:
        self.event_bars.draw(outcomes.event_bars(view))
        # The chart and the sentence call current practice that, whatever name the user gave it.
        titles = {plan_title(plan): column_title(plan) for plan in (view.plan, view.reference)}
        self.events.show_table(findings_table(view.plan, view.reference).retitled(titles))
        return events_answer(view.plan, view.reference)

    def _totals(self, view: View) -> str:
        study, solution = view.study, view.solution
        today = [study.practice.plan] if study.practice else []
        table = tables.spending(solution, [*view.plans, *today, study.cheapest])
        # As one table, it would be wider than a small screen.
        counts = [each.title for each in table.columns if each.kind == "people"]
        amounts = [each.title for each in table.columns[1:] if each.kind != "people"]
        self.totals.show_table(table.retitled(dict.fromkeys(counts)))
        self.people.show_table(table.retitled(dict.fromkeys(amounts)))
        self.landmarks.show_table(tables.landmarks(solution))
        return answers.gain_answer(solution, view.plan)
