"""The Equity page."""

from healthprio.allocation.optimum import Optimum
from healthprio.policy import inequality
from healthprio.policy.equity import shift
from healthprio.presentation.equity import balance_answer, equity_answer, resources_answer, winners_answer
from healthprio.presentation.view import View
from healthprio.scenario.objectives import BALANCED, Aim, Objective
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import equity as figures
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.widgets import DropDown
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

_WHO = "Who gains and loses"


class EquityPage(ResultPage):
    name = "Equity"
    question = "What does it cost to put the worst-off first?"

    def build(self) -> None:
        self.as_gain = DropDown(
            [("Gain over the cheapest plan", True), ("Health itself", False)], self.outdated
        )
        self.by_segment = Figure(self.as_gain, hint="Click a line to choose its segment.")
        self.by_segment.clicked.connect(self._choose)
        self.in_total = DropDown([("Per patient", False), ("In total", True)], self.outdated)
        self.winners = Figure(self.in_total)
        self.add_tab("At this budget", self.winners, self._winners, _WHO)
        self.add_tab("At every budget", self.by_segment, self._by_segment, _WHO)
        self.resources = Figure()
        self.add_tab("Use of resources", self.resources, self._resources, _WHO)

        self.points: BackgroundAnalysis[list[inequality.Balance]] = BackgroundAnalysis(self, "trade-off")
        self.kind = DropDown([(aim.label, aim) for aim in BALANCED], self.outdated)
        measures = [
            ("Gini index", "gini"),
            ("Equally distributed equivalent", "equivalent"),
            ("Worst-off segment", "lowest"),
        ]
        self.measure = DropDown(measures, self.outdated)
        self.trade_off = Figure(
            self.kind, "against", self.measure, hint="Click a point to set the objective."
        )
        self.trade_off.clicked.connect(self._adopt)
        self._followed: Objective | None = None
        self.add_tab("Between the extremes", self.trade_off, self._trade_off)

    def _by_segment(self, view: View) -> str:
        self.by_segment.draw(figures.health_by_segment(view, bool(self.as_gain.value)))
        return (
            f"The exact optima are compared at {view.solution.money_text(view.budget)}. {equity_answer(view)}"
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
