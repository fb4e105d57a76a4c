"""A guideline in a few sentences: whom to test first, with what, and how many are treated."""

from healthprio.formatting import is_no_treatment, listed, people, percent, plural
from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Start
from healthprio.guidelines.guideline import Band, Guideline
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.added_value import given_items
from healthprio.presentation.band_names import (
    EVERYBODY_ELSE,
    Groups,
    Span,
    cut_text,
    groups_text,
    spans_by_advice,
    spans_by_group,
    whom_text,
)
from healthprio.presentation.names import capitalised
from healthprio.presentation.rule_text import rule_text, treatments_by_result
from healthprio.presentation.steps import band_node
from healthprio.scenario.draft import ItemKind
from healthprio.tolerances import TIE

# With more spans of risk than this, the sentences go by first step and not by group.
_MOST_SPANS = 6
# The longest list of those who share a first step. A longer one is summed up.
_MOST_LETTERS = 330
# A guideline this small is said whole.
_BRIEF_STEPS = 3
_BRIEF_LETTERS = 150


def start_order(start: Start, model: Model) -> str:
    if start.tests:
        return f"start with {listed(start.tests)}{' together' if len(start.tests) > 1 else ''}"
    if start.treatment == model.treatments[model.baseline]:
        is_nothing = is_no_treatment(str(start.treatment))
        return "do not test or treat" if is_nothing else f"keep to “{start.treatment}” with no test"
    return f"choose “{start.treatment}” with no test"


def _first_order(band: Band) -> str:
    return start_order(
        Start(band.step.panel.names) if isinstance(band.step, RiskRule) else band.step.start, band.model
    )


def _later_steps_differ(rules: Guideline) -> bool:
    """Whether the groups' whole rules differ. Writing them out is slow, and needless for one group."""
    if len(rules.population.by_group) == 1:
        return False
    return len(set(spans_by_group(rules, lambda band: rule_text(rules, band)).values())) > 1


def _by_group(rules: Guideline) -> list[str]:
    """A sentence for each span of risk. Groups with the same first steps are said together."""
    alike: dict[tuple[tuple[Span, str], ...], Groups] = {}
    for group, spans in spans_by_group(rules, _first_order).items():
        alike.setdefault(spans, []).append(group)
    if len(alike) == 1:
        differs = _later_steps_differ(rules)
        everybody = "in every subgroup" if differs else "for everybody"
        sentences = [
            capitalised(f"{everybody if span.is_everybody else span.phrase}, {order}.")
            for span, order in next(iter(alike))
        ]
        return [*sentences, "The later steps differ by subgroup."] if differs else sentences
    sentences = []
    for spans, groups in sorted(alike.items(), key=lambda each: None in each[1]):
        # Groups that do as the patients of no group do need no mention.
        who = capitalised(EVERYBODY_ELSE) if None in groups else groups_text(groups)
        for place, (span, order) in enumerate(spans):
            text = order if span.is_everybody else f"{span.phrase}, {order}"
            if place:
                sentences[-1] = f"{sentences[-1].removesuffix('.')}; {text}."
            else:
                sentences.append(f"{who}: {text}.")
    return sentences


def _by_first_step(rules: Guideline) -> list[str]:
    """A sentence for each first step. The longest that needs no test comes last, as “otherwise”."""
    found = spans_by_advice(rules, _first_order)
    whom = {order: whom_text(rules, spans) for order, spans in found.items()}
    untested = [_first_order(band) for band in rules.bands if band.step.panel is None]
    last = max(untested or whom, key=lambda order: len(whom[order]))
    sentences = [
        capitalised(f"{order} {text if len(text) <= _MOST_LETTERS else _in_sum(found[order])}.")
        for order, text in whom.items()
        if order != last
    ]
    return [*sentences, f"Otherwise, {last}."]


def _in_sum(spans: dict[Span, Groups]) -> str:
    groups = {group for each in spans.values() for group in each}
    lows = sorted({span.low for span in spans})
    where = f"in {len(groups)} subgroups" if len(groups) > 1 else f"in {len(spans)} bands of risk"
    if len(lows) == 1 or any(span.by_name for span in spans):
        return where
    return f"{where}, from risks that lie between {cut_text(lows[0])} and {cut_text(lows[-1])}"


def first_steps_text(rules: Guideline, plan: Plan) -> str:
    """Whom to test first and with what, and how many of the plan's patients are then treated."""
    sentences = first_steps(rules)
    if len(sentences) == 1 and not plan.ledger.total(Measure.TESTED):
        return sentences[0]
    return " ".join([*sentences, numbers_treated_sentence(plan)])


def first_steps(rules: Guideline) -> list[str]:
    """Sentences on whom to test first and with what. A very small guideline is said whole."""
    distinct = set(spans_by_group(rules, _first_order).values())
    sentences = _by_group(rules) if sum(map(len, distinct)) <= _MOST_SPANS else _by_first_step(rules)
    if len(rules.bands) == 1 and rules.bands[0].step.panel is not None and rules.steps <= _BRIEF_STEPS:
        band = rules.bands[0]
        whole = treatments_by_result(band_node(rules, band), band.model.treatments[band.model.baseline])
        if whole and len(whole) <= _BRIEF_LETTERS:
            sentences.append(f"Give {whole}.")
    return sentences


def numbers_treated_sentence(plan: Plan) -> str:
    tested = plan.ledger.total(Measure.TESTED)
    given = [
        (item.name, plan.ledger.total(item))
        for item in given_items(plan.population)
        if item.kind is ItemKind.TREATMENT
    ]
    everybody = plan.population.patients.sum()

    def count(patients: float) -> str:
        # Models of one patient are common, and 0.52 of one reads badly.
        return people(patients) if everybody > 10 else percent(patients / everybody, 2)

    treated = listed([f"{count(uses)} get “{name}”" for name, uses in given if uses]) or "nobody is treated"
    how_many = "all" if tested >= everybody * (1 - TIE) else count(tested)
    who = f"{how_many} are tested" if tested else "nobody is tested"
    if everybody <= 10 and how_many == "all":
        return f"All patients are tested; {treated}."
    lead = f"Of {plural(everybody, 'patient')}," if everybody > 10 else "Of all patients,"
    return f"{lead} {who}; {treated}."
