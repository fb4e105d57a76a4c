"""The Equity page."""

from healthprio.allocation.optimum import Optimum
from healthprio.policy import inequality
from healthprio.policy.equity import shift
from healthprio.presentation.answers import NEEDS_A_CHOICE
from healthprio.presentation.equity import (
    balance_answer,
    equity_at_budget,
    objective_sentence,
    resources_answer,
    winners_answer,
)
from healthprio.presentation.view import View
from healthprio.scenario.objectives import BALANCED, Aim, Objective
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import equity as figures
from healthprio_gui.figures.budget import health
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.widgets import DropDown
from healthprio_gui.views.base import SETS_BUDGET, BackgroundAnalysis, ResultPage

_TAB = "Equity"


class EquityPage(ResultPage):
    name = "Equity"
    question = "What does it cost to put the worst-off first?"

    def build(self) -> None:
        self.curve = Figure(hint=SETS_BUDGET)
        self.curve.clicked.connect(self.set_budget)
        self.add_tab("The cost of equity", self.curve, self._curve, _TAB)

        self.in_total = Segmented([("Per patient", False), ("In total", True)], self.outdated, "Change")
        self.winners = Figure(self.in_total)
        self.add_tab(
            "Who gains and who loses",
            self.winners,
            self._winners,
            _TAB,
            "Who gains and who loses if the worst-off come first?",
        )

        self.as_gain = Segmented([("Gain", True), ("Health itself", False)], self.outdated, "Measure")
        self.by_segment = Figure(
            self.as_gain, hint="Each line is one risk group. Click it to select that risk group."
        )
        self.by_segment.clicked.connect(self._choose)
        self.add_tab(
            "Each risk group by budget",
            self.by_segment,
            self._by_segment,
            _TAB,
            "Which risk groups gain first as the budget grows?",
        )

        self.resources = Figure()
        self.add_tab(
            "Use of resources", self.resources, self._resources, _TAB, "How widely is the money shared out?"
        )

        self.points: BackgroundAnalysis[list[inequality.Balance]] = BackgroundAnalysis(self, "trade-off")
        self.kind = DropDown([(aim.label, aim) for aim in BALANCED], self.outdated)
        self.kind.setAccessibleName("Kind of objective")
        measures = [
            ("Gini index", "gini"),
            ("Equally distributed equivalent", "equivalent"),
            ("Worst-off risk group", "lowest"),
        ]
        self.measure = DropDown(measures, self.outdated)
        self.measure.setAccessibleName("Measure of inequality")
        self.trade_off = Figure(
            self.kind, "against", self.measure, hint="Click a point to set the objective."
        )
        self.trade_off.clicked.connect(self._adopt)
        self._followed: Objective | None = None
        self.add_tab(
            "Advanced: the Gini plot",
            self.trade_off,
            self._trade_off,
            _TAB,
            "How much total health does less inequality cost?",
        )

    def refresh(self) -> None:
        view = self.results.view
        for title in list(self._views)[1:]:
            self.offer_tab(title, view is None or not view.is_simple)
        super().refresh()

    def _curve(self, view: View) -> str:
        if len(view.solution.populated) == 1:
            self.curve.explain(
                "To compare groups of patients, add a second risk group under Model → Patients."
            )
            return "All patients are in one risk group, so no group is worse off than another."
        if not view.solution.budget_span:
            self.curve.explain(NEEDS_A_CHOICE)
            return "Every risk group already gets its healthiest protocol, so none has to come first."
        self.curve.draw(health(view, with_fairer=True))
        meaning = objective_sentence(view.objectives[1], view.units)
        return f"{equity_at_budget(view)} Under that objective, {meaning[0].lower()}{meaning[1:]}"

    def _by_segment(self, view: View) -> str:
        self.by_segment.draw(figures.health_by_segment(view, bool(self.as_gain.value)))
        return (
            f"Under “{view.objectives[0].title}”, the risk groups whose health is cheapest to improve gain "
            f"first. {equity_at_budget(view)}"
        )

    def _choose(self, hit: Hit) -> None:
        if hit.series is not None:
            self.results.select(segment=int(hit.series.key))

    def _winners(self, view: View) -> str:
        if shift(*view.optima).change.any():
            self.winners.draw(figures.winners(view, bool(self.in_total.value)))
        else:
            self.winners.explain("Nobody gains or loses at this budget.")
        return winners_answer(view)

    def _resources(self, view: View) -> str:
        self.resources.draw(figures.resources(view))
        return resources_answer(view)

    def _trade_off(self, view: View) -> str:
        if self._followed != view.objective:
            self._followed = view.objective
            self.kind.choose(view.objective.aim)
        aim, budget = Aim(str(self.kind.value)), view.budget
        points = self.points.get(
            (view.study, aim, budget),
            lambda monitor: inequality.trade_off(view.solution, aim, budget, monitor),
        )
        if points is None:
            self.trade_off.explain(self.points.why_not)
        else:
            self.trade_off.draw(figures.trade_off(view, points, str(self.measure.value)))
        return balance_answer(view)

    def _adopt(self, hit: Hit) -> None:
        if hit.series is not None and hit.series.key == "setting" and self.points.latest:
            plan = self.points.latest[hit.index].plan
            assert isinstance(plan, Optimum)
            self.change_question(objective=plan.objective)
