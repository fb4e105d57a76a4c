"""The brief's section on the rules: a flow chart wherever one can be read on the page."""

from dataclasses import dataclass

from healthprio.presentation import steps
from healthprio.presentation.brief_rules import numbered_rules, without_losses
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.risk_score import equation_text, risk_source_sentence
from healthprio.presentation.table import Table
from healthprio.presentation.view import View
from healthprio_gui.drawing.flow import endings
from healthprio_gui.figures.chart import Flow
from healthprio_gui.report.document import Report

# The flow chart that can still be read on a page: boxes across, and boxes from top to bottom.
_CHART_COLUMNS = 7
_CHART_LEVELS = 8
_CHART_HEIGHT = 640
# Lines of rules in words, in place of a flow chart.
_MOST_LINES = 36
_MOST_RULES = 12
# A longer equation for the prior risk is left to the appendix.
_EQUATION_LETTERS = 600


@dataclass(frozen=True)
class GuidelineSection:
    """`roots` are the guideline's bands; or its distinct rules, if `followers` says who follows each."""

    view: View
    roots: list[GuidelineNode]
    followers: Table | None = None
    hides_losses: bool = False

    @classmethod
    def of(cls, view: View) -> "GuidelineSection":
        whole = steps.guideline_nodes(view.guideline)
        roots = list(map(without_losses, whole))
        if not _chart_fits(roots):
            rules, followers = numbered_rules(view.guideline)
            if len(rules) < len(roots) and (_chart_fits(rules) or not _words_fit(roots)):
                return cls(view, rules, followers)
        return cls(view, roots, hides_losses=roots != whole)

    @property
    def is_drawn(self) -> bool:
        """One step for everybody needs no chart: the recommendation has said it all."""
        return len(steps.all_lines(self.roots)) > 1 and _chart_fits(self.roots)

    def add_to(self, made: Report) -> None:
        with made.section("The rules"):
            if self.is_drawn:
                self._add_chart(made)
            elif not _words_fit(self.roots):
                made.text(
                    f"The rules of {plan_phrase(self.view.plan)} are too long for this brief. The full "
                    "report "
                    "gives them."
                )
            elif len(steps.all_lines(self.roots)) > 1:
                lead = f"The rules of {plan_phrase(self.view.plan)} follow."
                made.text(" ".join([lead, *self._keys(made)]))
                made.rules(self.roots)
                self._add_followers(made)
            made.text(self._equation(), "muted")

    def _add_chart(self, made: Report) -> None:
        plan = self.view.plan
        made.text(" ".join([f"{made.next_figure} is read from the top down.", *self._keys(made)]))
        caption = f"Flow chart of {plan_phrase(plan)}"
        if not self.followers:
            caption += ", with the expected number of patients at each step"
        made.figure(Flow(plan_title(plan), self.roots, self.view.units), caption, _CHART_HEIGHT)
        self._add_followers(made)

    def _add_followers(self, made: Report) -> None:
        if self.followers:
            made.table(self.followers, "Who follows each rule, by risk before testing", _MOST_RULES)

    def _keys(self, made: Report) -> list[str]:
        """What a reader needs to follow the rules."""
        nodes = [node for _, node in steps.all_lines(self.roots)]
        keys = []
        if self.followers:
            keys.append(f"{made.next_table} says who follows each rule.")
        if any("up to" in node.final_risk for node in nodes):
            keys.append(
                "“Final risk” is the average chance of the disease among the patients who end there, and "
                "“up to” is that chance for those who started at the highest risk."
            )
        elif any(node.final_risk for node in nodes):
            keys.append("“Final risk” is the chance of the disease among the patients who end there.")
        if any("updated risk" in node.condition.lower() for node in nodes):
            keys.append("“Updated risk” is the patient's chance of the disease, given the results so far.")
        if self.hides_losses:
            keys.append(
                "Patients who drop out or die on the way are not shown, so the counts may not add up."
            )
        return keys

    def _equation(self) -> str:
        scenario = self.view.study.scenario
        text = equation_text(scenario)
        if len(text) > _EQUATION_LETTERS:
            return f"{risk_source_sentence(scenario)} The full report gives the equation."
        return text


def _words_fit(roots: list[GuidelineNode]) -> bool:
    return len(steps.all_lines(roots)) <= _MOST_LINES


def _chart_fits(roots: list[GuidelineNode]) -> bool:
    """Bands stand side by side, and go on to a new row when one is full."""
    levels: list[int] = []  # of each row
    free = 0
    for root in steps.reading_order(roots):
        if endings(root) > _CHART_COLUMNS:
            return False
        if endings(root) > free:
            levels.append(0)
            free = _CHART_COLUMNS
        free -= endings(root)
        levels[-1] = max(levels[-1], 1 + max(depth for depth, _ in root.lines()))
    return sum(levels) <= _CHART_LEVELS
