"""The Frontier page."""

import textwrap
from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QCheckBox

from healthprio.formatting import plural, risk_range
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.guideline import Band, Guideline
from healthprio.guidelines.pathways import as_pathway
from healthprio.plans.plan import point_tallies
from healthprio.presentation.names import plan_subject, plan_title
from healthprio.presentation.results import protocol_name
from healthprio.presentation.segment_names import at_risk, segment_name
from healthprio.presentation.steps import protocol_node
from healthprio.presentation.summary import spans_sentence
from healthprio.presentation.view import View
from healthprio.tolerances import AGREEMENT
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures import segments as figures
from healthprio_gui.figures.chart import Flow, Hit
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, shares, tip
from healthprio_gui.views.base import ResultPage

_ONE = "Pareto frontier"
_TAB = "Frontier"
_ABOUT_HULL = (
    "Each protocol on the hull is the best at some threshold. One below it is extendedly dominated, "
    "but can still be the best that a fixed budget allows."
)


class FrontierPage(ResultPage):
    name = "Frontier"
    question = "Which protocols are worth considering for one risk group?"

    def build(self) -> None:
        self._clicked: tuple[object, int] | None = None
        self.segment = DropDown(on_change=lambda: self.results.select(segment=int(str(self.segment.value))))
        self.segment.setAccessibleName("Risk group")
        self.frontier = Figure("Risk group", self.segment, hint="Click a dot to see its protocol.")
        self.frontier.clicked.connect(self._pick)
        self.hull = QCheckBox("Show the convex hull")
        self.hull.setAccessibleName(self.hull.text())
        self.hull.setToolTip(tip(_ABOUT_HULL))
        self.hull.clicked.connect(self.outdated)
        left = column(self.frontier, Fold("Advanced", boxed(row(self.hull))), grow=self.frontier)

        self._whose = Label(bold=True, wrap=False)
        self.protocol = Figure(self._whose)
        self.cheaper = button("Cheaper", lambda: self._step(-1), "Show the next protocol down the frontier")
        self.healthier = button("Healthier", lambda: self._step(1), "Show the next protocol up the frontier")
        self.edit_button = button("Edit a Copy", self._edit, "Make this protocol a strategy for everybody")
        buttons = row(self.cheaper, self.healthier, STRETCH, self.edit_button)
        right = column(self.protocol, buttons, grow=self.protocol)
        self.add_tab(_ONE, boxed(shares(row(left, right, spacing=space(PAD)), 3, 2)), self._frontier, _TAB)

        self.measure = Segmented([("Cost", "cost"), ("Health", "health")], self.outdated, "Measure")
        self.regions = Figure(hint="The first step at each risk. Click to select a risk group.")
        self.ends = Figure(self.measure)
        self.regions.clicked.connect(self._choose_region)
        self.ends.clicked.connect(lambda hit: self._choose_risk(hit.x))
        self.add_tab(
            "When to test and treat",
            boxed(shares(row(self.regions, self.ends, spacing=space(PAD)), 3, 2)),
            self._regions,
            _TAB,
            "At which risks are patients tested or treated?",
        )

    def refresh(self) -> None:
        had_frontier = _ONE in self.offered_views
        self.offer_tab(_ONE, self.results.view is None or bool(self.results.view.solution.budget_span))
        if not had_frontier and _ONE in self.offered_views:
            self.show_tab(_ONE)
        super().refresh()

    def clicked_point(self, view: View) -> int | None:
        """The point that was clicked, for as long as the selection stays, unless it is the plan's own."""
        if self._clicked is None or self._clicked[0] is not view:
            return None
        point = self._clicked[1]
        choices = view.optimum.choices if view.plan == view.optimum else None
        return None if choices and point == choices[view.segment] else point

    def caution(self, view: View) -> str | Sequence[str]:
        point, frontier = self.clicked_point(view), view.solution.frontiers[view.segment]
        tally = (
            view.plan.ledger.tallies[view.segment] if point is None else point_tallies([(frontier, point)])[0]
        )
        if self.current_view != _ONE or tally.consistent or (point is None and view.plan != view.optimum):
            return super().caution(view)
        fault = "gives some patients less effective care than others whose final risk is lower"
        if not view.solution.has_two_states:
            fault = "chooses treatments that are not all the best at any one threshold"
        return f"This protocol {fault}. “Consistent rules only”, under Question → Advanced, rules it out."

    def _answer(self, view: View) -> str:
        frontier, units = view.solution.frontiers[view.segment], view.units
        who = (
            f"For the {plural(view.solution.patients[view.segment], 'patient')} "
            f"{at_risk(view.solution, view.segment)},"
        )
        if view.solution.patients[view.segment] <= 1:
            who = f"For a patient {at_risk(view.solution, view.segment)},"
        extra = frontier.cost[-1] - frontier.cost[0]
        if len(frontier) == 1:
            return f"{who} one protocol is both the cheapest and the healthiest."
        return (
            f"{who} {len(frontier):,} protocols are worth considering: no other gives more health for less "
            f"money. The healthiest {units.gains_more(frontier.health[-1] - frontier.health[0])} per patient "
            f"than the cheapest, and costs {units.money(extra, 0 if extra >= 100 else None)} more."
        )

    def _frontier(self, view: View) -> str:
        solution, point = view.solution, self.clicked_point(view)
        self.segment.offer(
            view.study.remember(
                "risk group names",
                lambda: [(segment_name(solution, k), k) for ks in solution.by_group.values() for k in ks],
            )
        )
        self.segment.choose(view.segment)
        self.frontier.draw(figures.frontier(view, point, self.hull.isChecked()))
        self.cheaper.setEnabled(self._next_point(view, -1) is not None)
        self.healthier.setEnabled(self._next_point(view, 1) is not None)
        self._whose.say(plan_title(view.plan) if point is None else "Selected protocol")
        frontier = solution.frontiers[view.segment]
        node = protocol_node(frontier.model, self._protocol(view), frontier.prior, view.units)
        self.protocol.draw(Flow("Protocol", [node], view.units, indented=True))
        return self._answer(view)

    def _protocol(self, view: View) -> Protocol:
        point = self.clicked_point(view)
        return (
            view.plan.protocol(view.segment)
            if point is None
            else view.solution.frontiers[view.segment].protocol(point)
        )

    def _edit(self) -> None:
        if (view := self.results.view) is not None:
            model, protocol = view.solution.models[view.segment], self._protocol(view)
            rules = Guideline(view.solution, (Band(None, 0.0, (), model, protocol),))
            name = textwrap.shorten(protocol_name(model, protocol), 60, placeholder="…")
            self.copy_to_strategies(lambda: as_pathway(rules, name))

    def _pick(self, hit: Hit) -> None:
        view = self.results.view
        if view is not None and hit.series is not None:
            self._clicked = (
                view,
                int(np.abs(view.solution.frontiers[view.segment].cost - hit.point[0]).argmin()),
            )
            self.refresh()

    def _next_point(self, view: View, way: int) -> int | None:
        """The neighbour of the protocol on show, which a guideline's need not be on the frontier."""
        frontier, point = view.solution.frontiers[view.segment], self.clicked_point(view)
        values = frontier.cost if way < 0 else frontier.health
        own = view.plan.per_patient[0 if way < 0 else 1][view.segment] if point is None else values[point]
        beyond = np.flatnonzero(way * (values - own) > AGREEMENT * np.ptp(values))
        return int(beyond[-1 if way < 0 else 0]) if len(beyond) else None

    def _step(self, way: int) -> None:
        view = self.results.view
        if view is not None and (point := self._next_point(view, way)) is not None:
            self._clicked = view, point
            self.refresh()

    def _regions(self, view: View) -> str:
        self.ends.setVisible(len(view.solution.populated) > 1)
        self.ends.draw(figures.ends(view, str(self.measure.value)))
        if view.is_simple:
            self.regions.draw(figures.turning_points(view, view.question.threshold))
            return spans_sentence(view, view.question.threshold)
        self.regions.draw(figures.regions(view))
        ends = {f"The {end.lower()} plan": starts for end, starts in figures.end_starts(view).items()}
        parts = []
        for subject, starts in ({plan_subject(view.plan): view.plan.ledger.starts} | ends).items():
            risks = view.solution.risks[[bool(start.tests) for start in starts]]
            tested = (
                f"patients with a risk of {risk_range(risks.min(), risks.max())}" if len(risks) else "nobody"
            )
            parts.append(f"{subject} tests {tested}.")
        return " ".join(parts)

    def _choose_region(self, hit: Hit) -> None:
        if self.results.view is not None:
            groups = list(self.results.view.solution.by_group.values())
            rows_each = len(figures.compared_starts(self.results.view))
            place = min(max(round(hit.y) // rows_each, 0), len(groups) - 1)
            self._choose_risk(hit.x, groups[place])

    def _choose_risk(self, risk: float, among: Sequence[int] | None = None) -> None:
        """The nearest of these segments, or of those in the present segment's group."""
        view = self.results.view
        if view is not None:
            solution = view.solution
            among = solution.by_group[solution.groups[view.segment]] if among is None else among
            self.results.select(segment=int(min(among, key=lambda k: abs(solution.risks[k] - risk))))
