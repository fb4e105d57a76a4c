"""The Allocation page: what each risk gets, what is spent and who is reached, at every budget."""

from functools import partial

from healthprio.plans.ledger import Measure
from healthprio.presentation import answers
from healthprio.presentation.answers import allocation_answer, first_steps_answer
from healthprio.presentation.view import Role, View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import allocation as figures
from healthprio_gui.figures import budget as budget_figures
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.widgets import DropDown
from healthprio_gui.views.base import SETS_BUDGET, ResultPage

_TAB, _SHARES = "At every budget", "Each first test's share"
_MAPS = {None: "What is done", Measure.TEST_COST: "The cost of testing", Measure.TREATED: "The share treated"}
_OPENS = "Click a cell to open its exact optimum. That sets the model's budget and objective."
# With more segments than this, their rows would be thinner than a pixel.
_MOST_ROWS = 300


class AllocationPage(ResultPage):
    name = "Allocation"
    question = "What is done at each level of risk, at every budget?"

    def build(self) -> None:
        self._banded = False
        self.heatmaps: dict[Measure | None, Figure] = {}
        self.rows: dict[Measure | None, DropDown] = {}
        for measure, title in _MAPS.items():
            self.rows[measure] = DropDown(
                [("By segment", False), ("By risk band", True)], partial(self._rows_chosen, measure)
            )
            self.heatmaps[measure] = Figure(self.rows[measure], hint=_OPENS)
            self.heatmaps[measure].clicked.connect(self._open)
            self.add_tab(title, self.heatmaps[measure], partial(self._heatmap, measure=measure), _TAB)
        self.steps = Figure(hint=SETS_BUDGET)
        self.steps.clicked.connect(self.set_budget)
        self.add_tab(_SHARES, self.steps, self._steps, _TAB)
        self.spending = Figure(hint=SETS_BUDGET)
        self.people = Figure(hint=SETS_BUDGET)
        for figure in (self.spending, self.people):
            figure.clicked.connect(self.set_budget)
        self.add_tab("Spending", self.spending, self._spending, _TAB)
        self.add_tab("People", self.people, self._people, _TAB)

    def refresh(self) -> None:
        view = self.results.view
        for title in (*_MAPS.values(), _SHARES):
            self.offer_tab(title, view is None or not view.is_simple)
        super().refresh()

    def _is_banded(self, view: View) -> bool:
        return self._banded or len(view.solution.risks) > _MOST_ROWS

    def _rows_chosen(self, measure: Measure | None) -> None:
        self._banded = bool(self.rows[measure].value)
        self.refresh()

    def _heatmap(self, view: View, measure: Measure | None) -> str:
        banded = self._is_banded(view)
        self.rows[measure].choose(banded)
        self.rows[measure].setEnabled(len(view.solution.risks) <= _MOST_ROWS)
        if measure is None:
            self.heatmaps[measure].draw(figures.actions(view, banded))
            return first_steps_answer(view)
        self.heatmaps[measure].draw(figures.heatmap(view, measure, banded))
        return allocation_answer(view, measure)

    def _open(self, hit: Hit) -> None:
        view = self.results.view
        if view is None:
            return
        rows, objective = figures.Rows.of(view.solution, self._is_banded(view)), view.objectives[hit.panel]
        if 0 <= round(hit.y) < len(rows.members):
            segment = max(rows.members[round(hit.y)], key=lambda k: view.solution.patients[k])
            budget = min(
                (plan.budget for plan in view.study.sweep(objective)), key=lambda each: abs(each - hit.x)
            )
            # The map is of the exact optima, so that is the plan to open.
            self.results.shown = Role.OPTIMUM
            self.change_question(objective, budget, segment)
            self.page_requested.emit("Frontier")

    def _steps(self, view: View) -> str:
        self.steps.draw(figures.first_steps(view))
        return first_steps_answer(view)

    def _spending(self, view: View) -> str:
        self.spending.draw(budget_figures.spending(view))
        return (
            f"{answers.spending_answer(view.solution, view.plan)} "
            f"{answers.gain_answer(view.solution, view.plan)}"
        )

    def _people(self, view: View) -> str:
        self.people.draw(budget_figures.people(view))
        return answers.people_answer(view.plan)
