"""The Allocation page: what each risk gets, what is spent and who is reached, at every budget."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from healthprio.formatting import percent
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.presentation import answers
from healthprio.presentation.answers import allocation_answer, first_steps_answer
from healthprio.presentation.view import Role, View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import allocation as figures
from healthprio_gui.figures import budget as budget_figures
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.widgets import DropDown, tip
from healthprio_gui.views.base import SETS_BUDGET, ResultPage
from healthprio_gui.views.fairer import FairerBox

_TAB = "At every budget"
_SHARES = "Each first test's share"
_NO_CHOICE = "No budget to share out"
# Each map's title and question.
_MAPS = {
    None: ("What is done", "Who is tested or treated first, at each budget?"),
    Measure.TEST_COST: ("The cost of testing", "On whom is the money for tests spent, at each budget?"),
    Measure.TREATED: ("The share treated", "Who ends up being treated, at each budget?"),
}
_OPENS = "Click a cell to set that budget and see its protocol."
# With more segments than this, their rows would be thinner than a pixel.
_MOST_ROWS = 300


class AllocationPage(ResultPage):
    name = "Allocation"
    question = "Who is tested or treated first, at each budget?"

    def build(self) -> None:
        self._banded = False
        self.heatmaps: dict[Measure | None, Figure] = {}
        self.rows: dict[Measure | None, DropDown] = {}
        self.fairer: dict[str, FairerBox] = {}
        for measure, (title, question) in _MAPS.items():
            self.rows[measure] = DropDown(
                [("Every risk group", False), ("Bands of risk", True)], partial(self._rows_chosen, measure)
            )
            self.rows[measure].setAccessibleName("Rows of the map")
            figure = Figure(self.rows[measure], self._fairer_box(title), hint=_OPENS)
            figure.clicked.connect(self._open)
            self.heatmaps[measure] = figure
            self.add_tab(title, figure, partial(self._heatmap, measure=measure), _TAB, question)
        self.steps = self._add_plot(_SHARES, self._steps, "Which test do patients get first, at each budget?")
        self.spending = self._add_plot("Spending", self._spending, "Where does the money go, at each budget?")
        self.with_tested = QCheckBox("Show the patients tested")
        self.with_tested.setChecked(True)
        self.with_tested.setAccessibleName(self.with_tested.text())
        self.with_tested.setToolTip(
            tip("Where far more are tested than treated, untick this to see the rest.")
        )
        self.with_tested.clicked.connect(self.outdated)
        self.people = self._add_plot(
            "People",
            self._people,
            "How many are tested, treated and missed, at each budget?",
            self.with_tested,
        )
        self._nothing = Figure()
        self._nothing.explain(answers.NEEDS_A_CHOICE)
        self.add_tab(_NO_CHOICE, self._nothing, lambda view: answers.one_answer(view.solution), _TAB)

    def _add_plot(
        self, title: str, update: Callable[[View], str], question: str, *controls: QWidget
    ) -> Figure:
        figure = Figure(self._fairer_box(title), *controls, hint=SETS_BUDGET)
        figure.clicked.connect(self.set_budget)
        self.add_tab(title, figure, update, _TAB, question)
        return figure

    def _fairer_box(self, title: str) -> FairerBox:
        self.fairer[title] = FairerBox(self._ask_fairer)
        return self.fairer[title]

    def _ask_fairer(self, is_wanted: bool) -> None:
        for box in self.fairer.values():
            box.setChecked(is_wanted)
        self.outdated()

    def _with_fairer(self, view: View) -> bool:
        return self.fairer[self.current_view].is_asked(view)

    def refresh(self) -> None:
        view = self.results.view
        had_maps = _SHARES in self.offered_views
        maps = [title for title, _ in _MAPS.values()]
        for title in (*maps, _SHARES):
            self.offer_tab(title, view is None or not view.is_simple)
        has_choice = view is None or bool(view.solution.budget_span)
        for title in ("Spending", "People"):
            self.offer_tab(title, has_choice)
        self.offer_tab(_NO_CHOICE, not has_choice)
        if not had_maps and _SHARES in self.offered_views:
            self.show_tab(maps[0])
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
        with_fairer = self._with_fairer(view)
        if measure is None:
            self.heatmaps[measure].draw(figures.actions(view, banded, with_fairer))
            return first_steps_answer(view) + _in_the_chart(view)
        self.heatmaps[measure].draw(figures.heatmap(view, measure, banded, with_fairer))
        if len(budget_figures.shown_objectives(view, with_fairer)) > 1:
            return allocation_answer(view, measure)
        return allocation_answer(view, measure, with_optima=False) + _in_the_chart(view)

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
        self.steps.draw(figures.first_steps(view, self._with_fairer(view)))
        return first_steps_answer(view) + _in_the_chart(view)

    def _spending(self, view: View) -> str:
        self.spending.draw(budget_figures.spending(view, self._with_fairer(view)))
        return (
            f"{answers.spending_answer(view.solution, view.plan)} "
            f"{answers.gain_answer(view.solution, view.plan)}"
        )

    def _people(self, view: View) -> str:
        self.people.draw(budget_figures.people(view, self._with_fairer(view), self.with_tested.isChecked()))
        return answers.people_answer(view.plan) + _in_the_chart(view)


def _in_the_chart(view: View) -> str:
    """The answer is about the plan that is shown, whose figures may not be those in the chart."""
    if _reach(view.plan) == _reach(view.optimum):
        return ""
    return f" The chart shows the exact optimum, which at this budget {_reach(view.optimum)}."


def _reach(plan: Plan) -> str:
    everybody = plan.population.patients.sum()
    tested = percent(plan.ledger.total(Measure.TESTED) / everybody, 2)
    treated = percent(plan.ledger.total(Measure.TREATED) / everybody, 2)
    return f"tests {tested} and treats {treated}"
