"""One step of a guideline in words, with its patients counted so that the branches add up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from healthprio.formatting import decimals_for, number, percent
from healthprio.plans.paths import Loss
from healthprio.presentation.rounding import apportioned, split_off
from healthprio.presentation.step_order import StepRank

# Those who are lost in these ways never have the test or the treatment.
REFUSALS = (Loss.DECLINED, Loss.NOT_TAKEN)
# An end names this many of its patients' disease states, the likeliest, and sums up two or more others.
_MOST_STATES = 3


@dataclass(frozen=True)
class GuidelineNode:
    """When `condition` holds, take `action`. `detail` says which results or patients those are.

    A test's patients are those of its `children`, which go by result, and of its `losses`. A treatment's are
    those who take it, and those of its `losses`.
    """

    condition: str
    detail: str
    action: str
    kind: Literal["test", "treat", "wait"] | Loss
    children: tuple["GuidelineNode", ...] = ()
    patients: float | None = None  # who come to this step, where that is counted
    risk: float | None = None  # the chance of the disease among them, if there are any
    losses: tuple["GuidelineNode", ...] = ()
    highest_risk: float | None = None  # as `risk`, in the segment where it is highest
    # With more than two states: each one's name and its chance among them, in the file's order.
    states: tuple[tuple[str, float], ...] = ()
    rounded: float | None = None  # `patients`, rounded so that the branches add up
    # In words, and rounded likewise: how many come here, and how many of them have the test
    # or take the treatment, if some do not.
    count: str = ""
    uptake: str = ""
    count_in_words: bool = False  # a flow chart always has the count
    is_everybody_else: bool = False  # a band for the patients of no group, which is read after the groups
    place: int = 0  # of the step among those of its kind, in the model's order

    @property
    def rank(self) -> StepRank:
        return StepRank("wait" if isinstance(self.kind, Loss) else self.kind, self.place)

    def lines(self, depth: int = 0) -> Iterator[tuple[int, "GuidelineNode"]]:
        yield depth, self
        for branch in (*self.children, *self.losses):
            yield from branch.lines(depth + 1)

    @property
    def uses(self) -> float | None:
        """How many have the test or get the treatment."""
        if self.patients is None or self.kind == Loss.DIED:
            return None
        unused = (loss.patients or 0 for loss in self.losses if loss.kind in REFUSALS)
        return self.patients - sum(unused)

    @property
    def final_risk(self) -> str:
        """In words, at an end that somebody comes to."""
        if self.children or self.risk is None:
            return ""
        mean = percent(self.risk)
        highest = percent(self.highest_risk or self.risk)
        # A band's mean can hide a segment that is sent home at a much higher risk.
        return f"final risk {mean}{f', up to {highest}' if self.kind == 'wait' and highest != mean else ''}"

    @property
    def final_states(self) -> list[str]:
        """How the final risk divides, the likeliest first: “Susceptible 77%”, “Resistant 8%”."""
        if self.children:
            return []
        present = sorted((each for each in self.states[1:] if each[1] > 0), key=lambda each: -each[1])
        if len(present) > _MOST_STATES + 1:
            present[_MOST_STATES:] = [("others", sum(chance for _, chance in present[_MOST_STATES:]))]
        return [f"{name} {percent(chance)}" for name, chance in present]

    @property
    def aside(self) -> str:
        """The detail and the figures, as they stand beside a rule in words."""
        parts = [self.detail, self.count if self.count_in_words else "", self.uptake, self.final_risk]
        return "; ".join(filter(None, [*parts, ", ".join(self.final_states)]))

    @property
    def sentence(self) -> str:
        return f"{self.condition}{f' ({self.aside})' if self.aside else ''}: {self.action}."

    def to_dict(self) -> dict[str, Any]:
        """The node format of `healthprio guideline --json`."""
        return {
            "condition": self.condition,
            "detail": self.detail,
            "action": self.action,
            "kind": str(self.kind),
            "patients": self.patients,
            "uses": self.uses,
            "risk": self.risk,
            "highest_risk": self.highest_risk,
            **({"states": dict(self.states)} if self.states else {}),
            "children": [child.to_dict() for child in self.children],
            "losses": [loss.to_dict() for loss in self.losses],
        }


def with_counts(root: GuidelineNode, unit: str = "") -> GuidelineNode:
    """The tree with its counts in words. `unit` is "%" if its `patients` are percentages."""
    nodes = [node for _, node in root.lines()]
    total = root.patients or 0.0
    fewest = min(
        (node.patients for node in nodes if node.patients and not isinstance(node.kind, Loss)), default=0.0
    )
    # Enough decimals to show the smallest branch, but for patients within four digits of the whole.
    needed = decimals_for(fewest, 2)
    decimals = max(needed, 1) if unit else min(needed, decimals_for(total, 4))
    has_losses = any(node.losses for node in nodes)

    def figure(rounded: float, exact: float) -> str:
        if exact and not rounded:
            return f"under {number(10**-decimals, decimals)}{unit}"
        text = number(rounded, decimals)
        return (text.rstrip("0").rstrip(".") if decimals else text) + unit

    def counted(node: GuidelineNode, rounded: float) -> GuidelineNode:
        branches = (*node.children, *node.losses)
        refusal = next((branch for branch in branches if branch.kind in REFUSALS), None)
        uses = node.uses or 0.0
        having, refusing = (
            split_off(uses, refusal.patients or 0.0, rounded, decimals) if refusal else (rounded, 0)
        )
        parts = [0.0 if branch is refusal else branch.patients or 0.0 for branch in branches]
        shares = apportioned(parts, having if node.children else 0.0, decimals)
        done = tuple(
            counted(branch, refusing if branch is refusal else share)
            for branch, share in zip(branches, shares, strict=True)
        )
        uptake = ""
        if refusal and node.patients:
            many = figure(having, uses)
            verb = ("take the test", "takes the test") if node.children else ("take it", "takes it")
            uptake = f"{many} {verb[many == '1']}"
        count = figure(rounded, node.patients or 0.0)
        noun = "of patients" if unit else "patient" if count in ("1", "under 1") else "patients"
        return replace(
            node,
            children=done[: len(node.children)],
            losses=done[len(node.children) :],
            rounded=rounded,
            count=f"{count} {noun}",
            uptake=uptake,
            count_in_words=has_losses and node is not root,
        )

    return counted(root, round(total, decimals))
