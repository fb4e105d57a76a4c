"""Guidelines and protocols in words, as trees that text, charts and tables all draw from."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, as_priors, logit, state_chances
from healthprio.formatting import Units, percent, risk_range
from healthprio.frontiers.evidence import log_ratios
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel, Part
from healthprio.frontiers.protocol import Protocol, Start
from healthprio.guidelines.guideline import FEW_RESULTS, Band, Guideline
from healthprio.guidelines.named_bands import given_name
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.plans.paths import Loss, PathNode, disease_risk, loss_shares, patient_paths
from healthprio.presentation.band_names import band_title, is_everybody_else, span_of, span_text
from healthprio.presentation.guideline_node import REFUSALS, GuidelineNode, with_counts
from healthprio.presentation.names import start_action
from healthprio.presentation.results import NO_RESULT, results_text, test_name
from healthprio.presentation.segment_names import MOST_NAMES
from healthprio.presentation.step_order import step_rank
from healthprio.presentation.table import Column, Table

# Health per patient is never printed with more digits than a range of this size needs.
_LEAST_SPREAD = 1e-4
_LOSS_CONDITIONS = {
    Loss.DECLINED: "If they decline testing",
    Loss.DIED: "If they die of testing",
    Loss.NOT_BACK: "If they do not come back",
    Loss.NOT_TAKEN: "If they do not take it",
}
_DEATH = "Death"


def reading_order(roots: Sequence[GuidelineNode]) -> list[GuidelineNode]:
    """The groups first, and then everybody else."""
    return sorted(roots, key=lambda root: root.is_everybody_else)


def all_lines(roots: Sequence[GuidelineNode]) -> list[tuple[int, GuidelineNode]]:
    """Every node with its depth, in the order in which they are read."""
    return [line for root in reading_order(roots) for line in root.lines()]


def as_text(nodes: Sequence[GuidelineNode]) -> str:
    return "\n".join("    " * depth + node.sentence for depth, node in all_lines(nodes))


def _step_node(
    model: Model,
    step: Panel | int,
    condition: str,
    detail: str,
    by_segment: Floats,
    children: Sequence[GuidelineNode] = (),
) -> GuidelineNode:
    """`by_segment[segment, state]` counts the patients who come to the step."""
    mass = by_segment.sum(axis=0)
    present = by_segment[by_segment.sum(axis=1) > 0]
    highest = float((present[:, :-1].sum(axis=1) / present.sum(axis=1)).max()) if len(present) else None
    states = _state_chances(model, mass)
    losses = tuple(
        GuidelineNode(
            _LOSS_CONDITIONS[loss],
            "",
            _DEATH if loss is Loss.DIED else model.treatments[model.baseline],
            loss,
            patients=float(share * mass.sum()),
            risk=disease_risk(mass),
            highest_risk=highest,
            states=states,
        )
        for loss, share in loss_shares(model, step).items()
    )
    start = Start(step.names) if isinstance(step, Panel) else Start((), model.treatments[step])
    rank = step_rank(model, start)
    return GuidelineNode(
        condition,
        detail,
        start_action(start),
        rank.kind,
        tuple(children),
        float(mass.sum()),
        disease_risk(mass),
        losses,
        highest,
        states,
        place=rank.place,
    )


def _state_chances(model: Model, mass: Floats) -> tuple[tuple[str, float], ...]:
    """`GuidelineNode.states`, for patients counted by `[state]`."""
    if model.has_two_states or not mass.any():
        return ()
    *diseased, healthy = zip(model.states, (mass / mass.sum()).tolist(), strict=True)
    return (healthy, *diseased)


def _in_panel(panel: Panel, part: Part, taken: Flags) -> Flags:
    branches = np.zeros(len(panel), dtype=bool)
    branches[part.branches] = taken
    return branches


@dataclass(frozen=True)
class _Arrivals:
    """The ways in which a band's patients come to a step of a rule in updated risk."""

    log_odds: Floats  # [arrival]: the risk that the rule goes by
    mass: Floats  # [arrival, state]
    segment: Ints  # [arrival]: counted within the band

    def by_segment(self, chances: Floats) -> Floats:
        """`[segment, state]`: those who go on, each with `chances[arrival, state]`."""
        return np.column_stack([np.bincount(self.segment, each) for each in (self.mass * chances).T])


def _rule_nodes(model: Model, rule: RiskRule, arrivals: _Arrivals) -> list[GuidelineNode]:
    log_odds = arrivals.log_odds
    ends, panel, nodes = np.array([log_odds.min(), log_odds.max()]), rule.panel, []
    for split in rule.splits:
        among = results_text(
            panel, _in_panel(panel, split.part, np.ones(len(split.part.evidence), dtype=bool)), None
        )
        # [state, branch of the part]
        chances = panel.step.retention * panel.chances[:, split.part.branches]
        leads_to = split.branches(log_odds)
        edges = [0.0, *split.cuts, None]
        for k, (then, at_ends) in enumerate(zip(split.then, split.branches(ends), strict=True)):
            low, high = (results_text(panel, _in_panel(panel, split.part, branches)) for branches in at_ends)
            if not split.cuts:
                condition, detail = f"If {among}" if len(rule.splits) > 1 else "Whatever the result", ""
            elif low == high != NO_RESULT and max(panel.shape) <= FEW_RESULTS:
                taken = _in_panel(panel, split.part, at_ends[0])
                condition, detail = f"If {results_text(panel, taken, None)}", ""
            else:
                risk = f"updated risk {span_text(edges[k] or 0.0, edges[k + 1])}"
                condition = f"If {among}, with an {risk}" if len(rule.splits) > 1 else f"U{risk[1:]}"
                detail = _which_results(panel, (low, high), ends)
            arriving = arrivals.by_segment(leads_to[k] @ chances.T)
            if not isinstance(then, RiskRule):
                nodes.append(_step_node(model, then, condition, detail, arriving))
                continue
            arrival, branch = np.nonzero(leads_to[k])
            if len(arrival):
                mass = arrivals.mass[arrival] * chances.T[branch]
                onward = _Arrivals(split.onward(log_odds, k), mass, arrivals.segment[arrival])
            else:
                # A step that no segment reaches is still there for a patient between two of them.
                after = logit(split.cuts or (0.5,))
                nobody = np.zeros((len(after), len(chances)))
                onward = _Arrivals(after, nobody, np.zeros(len(after), dtype=np.int64))
            children = _rule_nodes(model, then, onward)
            nodes.append(_step_node(model, then.panel, condition, detail, arriving, children))
    return nodes


def _which_results(panel: Panel, texts: tuple[str, str], ends: Floats) -> str:
    """The results that a span of updated risk means, at the two ends of the risks before the test."""
    risks = (percent(risk, 2) for risk in state_chances(ends)[0].tolist())
    cases = [
        f"{text} if the risk was {risk}" for text, risk in zip(texts, risks, strict=True) if text != NO_RESULT
    ]
    if not cases:
        return ""
    both = "; ".join(cases).replace("; combined likelihood ratio", ";")
    return test_name(panel) + (texts[0] if texts[0] == texts[1] else both)


def results_node(
    model: Model, arrivals: Sequence[tuple[Protocol, Floats]], condition: str, detail: str = ""
) -> GuidelineNode:
    """A protocol in its tests' results, the least alarming first.

    `arrivals` holds its copies for the ways of getting here, each with its patients by
    `[segment, state]`.
    """
    protocol = arrivals[0][0]
    arriving = np.sum([mass for _, mass in arrivals], axis=0)
    panel = protocol.panel
    if panel is None:
        return _step_node(model, model.treatments.index(str(protocol.treatment)), condition, detail, arriving)
    onward: dict[Hashable, list[tuple[Protocol, Floats]]] = defaultdict(list)
    for copy, mass in arrivals:
        assert copy.panel is not None
        for k in np.unique(copy.route).tolist():
            chances = copy.panel.step.retention * copy.panel.chances[:, copy.route == k].sum(axis=1)
            onward[copy.then[k].key].append((copy.then[k], mass * chances))
    groups, children = protocol.merged(), []
    for branches, then in sorted(
        groups, key=lambda group: log_ratios(panel.chances[:, group[0]].sum(axis=1))
    ):
        taken = np.isin(np.arange(len(panel)), branches)
        when = f"If {results_text(panel, taken, None)}" if len(groups) > 1 else "Whatever the result"
        children.append(results_node(model, onward[then.key], when))
    return _step_node(model, panel, condition, detail, arriving, children)


def band_node(guideline: Guideline, band: Band) -> GuidelineNode:
    title = band_title(guideline, band)
    mass = guideline.patients_in(band)
    step = band.step
    if isinstance(step, Protocol):
        root = results_node(band.model, [(step, mass)], title)
    else:
        log_odds = logit(band.start_risks(guideline.risks_in(band)))
        children = _rule_nodes(band.model, step, _Arrivals(log_odds, mass, np.arange(len(mass))))
        root = _step_node(band.model, step.panel, title, "", mass, children)
    root = with_counts(root)
    detail = "; ".join(filter(None, [root.count, band_note(guideline, band)]))
    return replace(root, detail=detail, is_everybody_else=is_everybody_else(guideline, band))


def band_note(guideline: Guideline, band: Band) -> str:
    """What a reader needs beside the band's title: the risks to update from, and names that it left out."""
    population = guideline.population
    span = span_of(guideline, [band])
    is_by_risk = isinstance(band.step, RiskRule)
    if is_by_risk and band.anchor is None and span.by_name:
        risks = (f"{percent(population.risks[k])} for “{given_name(population, k)}”" for k in band.segments)
        return f"the prior risk is {', '.join(risks)}"
    notes = [", ".join(f"“{name}”" for name in span.names)] if len(span.names) > MOST_NAMES else []
    if is_by_risk and band.anchor is not None:
        notes.append(f"update from {percent(band.anchor)} for all")
    return "; ".join(notes)


def guideline_nodes(guideline: Guideline) -> list[GuidelineNode]:
    """One for each of `guideline.bands`, in their order."""
    return [band_node(guideline, band) for band in guideline.bands]


def protocol_node(model: Model, protocol: Protocol, prior: float | Floats, units: Units) -> GuidelineNode:
    """A protocol with the results that lead to the same step merged. Its figures are exact.

    `prior` is `[state]`. With two states it may be the risk alone.
    """
    prior = as_priors(prior, ndim=1)
    risk = float(prior[:-1].sum())
    if not model.has_two_states:
        # Paths that go on to the same test can only be told apart by their results, not by a span of risk.
        return _in_shares(
            with_counts(results_node(model, [(protocol, 100 * prior[None])], f"Risk {percent(risk)}"), "%")
        )
    spread = max(float(np.ptp(model.health)) / 10, _LEAST_SPREAD)

    def node(path: PathNode, condition: str) -> GuidelineNode:
        cost = units.money(path.cost, 0 if path.cost > 100 else None)
        detail = f"{cost} · {units.health(path.health, spread)}"
        children = [node(onward, arrival(path.step, onward)) for onward in path.onward]
        return _step_node(model, path.step, condition, detail, 100 * path.mass[None], children)

    def arrival(before: Panel | int, path: PathNode) -> str:
        assert isinstance(before, Panel)
        risks = f"risk {risk_range(*path.risks, 2)}"
        if path.branches is None:
            return f"Updated {risks}"
        return f"{test_name(before)}{results_text(before, path.branches)}: updated {risks}"

    return _in_shares(with_counts(node(patient_paths(model, protocol, prior), f"Risk {percent(risk)}"), "%"))


def _in_shares(counted: GuidelineNode) -> GuidelineNode:
    """The node with its share of the patients in its detail, and no number of them."""
    return replace(
        counted,
        detail=" · ".join(filter(None, [counted.count, counted.detail])),
        children=tuple(map(_in_shares, counted.children)),
        losses=tuple(map(_in_shares, counted.losses)),
        patients=None,
        rounded=None,
        count="",
    )


def steps_table(name: str, nodes: Sequence[GuidelineNode], units: Units, rounded: bool = False) -> Table:
    """One row for each node. With `rounded`, the counts are those of the flow chart."""

    def counts(node: GuidelineNode) -> list[float | None]:
        if node.rounded is None or not rounded:
            return [node.patients, node.uses if node.uptake else None]
        refusing = sum(loss.rounded or 0 for loss in node.losses if loss.kind in REFUSALS)
        return [node.rounded, node.rounded - refusing if node.uptake else None]

    lines = all_lines(nodes)
    diseases = list(dict.fromkeys(name for _, node in lines for name, _ in node.states[1:]))
    rows = [
        [
            depth + 1,
            node.condition,
            node.detail if depth else node.detail.removeprefix(node.count).removeprefix("; "),
            node.action,
            *counts(node),
            None if node.children else node.risk,
            None if node.children else node.highest_risk,
            *(None if node.children else dict(node.states).get(name) for name in diseases),
        ]
        for depth, node in lines
    ]
    columns = [
        Column("Step", "number"),
        *map(Column, ("When", "That is", "Then")),
        Column("Patients", "number" if rounded else "people"),
        Column("Of whom accept", "number" if rounded else "people"),
        Column("Final risk", "share"),
        Column("Highest in a segment", "share"),
        *(Column(f"Chance of {name}", "share") for name in diseases),
    ]
    return Table(name, columns, rows, units).without_empty("Patients").without_empty("Of whom accept")
