"""How accurately a plan was found, with which settings, and what its check says."""

from typing import TYPE_CHECKING

from healthprio.allocation.optimum import CaveatKind, Optimum
from healthprio.formatting import percent, plural
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.presentation.names import plan_phrase, plan_subject, plan_title
from healthprio.presentation.view import View
from healthprio.version import __version__

if TYPE_CHECKING:
    from healthprio.policy.check import Check

DISCLAIMER = "This applies the planning model to one patient. It does not replace clinical judgement."

# A caveat never says that the distance is 0. These are the least that are printed as more.
_LEAST_HEALTH, _LEAST_SHARE = 1e-5, 1e-8


def caveat_text(plan: Plan) -> str:
    """Empty if the plan has none."""
    if isinstance(plan, Optimum) and plan.rival is not None:
        more = plan.solution.units.gains_more(plan.rival.health - plan.health)
        cause = "Only consistent rules were tried." if plan.solution.settings.consistent_only else ""
        rival = f"{plan_subject(plan.rival)} fits this budget and does better: it {more}."
        return " ".join(filter(None, [rival, cause, _search_caveat(plan)]))
    return _search_caveat(plan)


def _search_caveat(plan: Plan) -> str:
    if not isinstance(plan, Optimum) or plan.caveat is None:
        return ""
    solution, units, amount = plan.solution, plan.solution.units, plan.caveat.amount
    level = units.amount(-amount if units.as_burden else amount, digits=6)
    if plan.caveat.kind is CaveatKind.TIES:
        return (
            "Too many risk groups are tied for every choice between them to be tried. The plan is proven "
            f"best for those with up to {level} per patient, but not for the others."
        )
    if plan.caveat.kind is CaveatKind.RANKING:
        return (
            "Under the limits, not every plan could be tried. None does better for those with up to "
            f"{level} per patient, but one might for the others."
        )
    if plan.caveat.kind is CaveatKind.LIMITS:
        return (
            f"Under the limits, not every plan could be tried. The best may be up to {units.amount(amount)} "
            f"better, which is {percent(amount / max(solution.attainable_gain, amount), 2)} of the gain "
            "from the cheapest plan to the healthiest. Less may be possible, since a risk group cannot be "
            "split."
        )
    if plan.caveat.kind is CaveatKind.APPROXIMATION:
        return (
            f"This plan is approximate. The best one may be up to {units.amount(amount)} better, which is "
            f"{percent(amount / max(solution.attainable_gain, amount), 2)} of the gain from the cheapest "
            f"plan to the healthiest. {_remedy(solution)}"
        )
    short = {
        CaveatKind.SEARCH: units.amount(max(amount, _LEAST_HEALTH)),
        CaveatKind.SEARCH_PER_PATIENT: f"{units.amount(amount)} per patient",
        CaveatKind.SEARCH_SHARE: f"{percent(max(amount, _LEAST_SHARE), 2)} of its largest possible gain",
    }
    return (
        f"The search reached its limit. The objective may be up to {short[plan.caveat.kind]} below the best."
    )


def _remedy(solution: Solution) -> str:
    if solution.supplies:
        return "Part of that may be out of reach under the limits, since a risk group cannot be split."
    if solution.sampled:
        return "Only some of the consistent rules could be tried."
    return "A smaller cost tolerance narrows that."


def tolerance_warning(solution: Solution) -> str:
    """Says so if the scenario asks for a cost tolerance that the frontiers may not keep."""
    if solution.settings.automatic or not solution.sampled:
        return ""
    return (
        "There are too many consistent rules to try them all, so the cost tolerance is not promised. The "
        "cost and health shown for each plan are still correct."
    )


def accuracy_words(solution: Solution) -> str:
    if solution.exact:
        return "exact"
    words = f"cost tolerance of {solution.units.about(solution.cost_tolerance)} per patient"
    return f"{words}, within a sample of the consistent rules" if solution.sampled else words


def settings_rows(view: View) -> list[tuple[str, str]]:
    question, units = view.question, view.units
    assumed = ", assumed" if question.threshold_is_assumed else ""
    rows = [
        ("Program", f"HealthPrio {__version__}"),
        ("Method", "Hynninen, Vilkkumaa and Salo (2021), Decision Sciences 52(5)"),
        ("Plan shown", plan_title(view.plan)),
        ("Threshold", f"{units.per_health(question.threshold)}{assumed}"),
        ("Budget", "none" if view.cap is None else units.money(view.cap)),
        ("Objective", f"{view.objective.title} ({view.objective})"),
        (
            "Chosen length",
            "" if question.steps is None else f"at most {plural(question.steps, 'testing step')}",
        ),
        ("Frontiers", accuracy_words(view.solution)),
        ("Consistent rules only", "yes" if view.solution.settings.consistent_only else "no"),
        ("Caveat on the exact optimum", caveat_text(view.optimum)),
    ]
    return [row for row in rows if row[1]]


def check_lines(check: "Check") -> list[tuple[bool, str]]:
    """Whether each of the three checks is passed, and what it found."""
    solution, replayed, second = check.plan.solution, check.replayed, check.second
    units, spread = solution.units, solution.attainable_gain / 100
    stated = "as stated, and within the budget" if replayed.passed else "NOT as stated, or over the budget"
    if solution.supplies:
        stated += " and the capacities"
    opinion = (
        True,
        "The exact optimum is not a choice among the frontiers' points, so there is no second solver for it.",
    )
    if second is not None:
        better = "the other solver's" if second.lead > 0 else "this one"
        verdict = (
            "The two agree." if second.passed else f"The two DIFFER on the objective, and {better} is better."
        )
        opinion = (
            second.passed,
            f"A second solver (PuLP with HiGHS) gets {units.health(second.other.health, spread)} as the "
            "optimum, for "
            f"{units.money(second.other.cost)}. {verdict}",
        )
    return [
        (
            replayed.passed,
            f"Following every protocol of {plan_phrase(replayed.plan)} step by step costs "
            f"{units.money(replayed.cost)} and "
            f"{units.gives(replayed.health, spread)}. That is {stated}.",
        ),
        opinion,
        (check.distance.passed, _distance_words(check)),
    ]


def _distance_words(check: "Check") -> str:
    solution, distance = check.plan.solution, check.distance
    units, spread = solution.units, solution.attainable_gain / 100
    ceiling = (
        f"No plan within this budget can do better than {units.health(distance.ceiling, spread)} in total."
    )
    nothing = units.amount(0, spread)
    if check.plan.health > distance.ceiling and not distance.passed:
        return f"{ceiling} The exact optimum claims MORE."
    if units.amount(distance.total, spread) == nothing:
        return f"{ceiling} The exact optimum reaches that proven ceiling."
    share = percent(distance.approximation / solution.attainable_gain, 2)
    causes = [
        (distance.by_design, "{} is what this objective gives up by design."),
        (
            distance.whole_segments,
            "No plan can gain {} of that, since everyone in a risk group gets the same protocol.",
        ),
        (
            distance.approximation,
            f"The approximation may lose up to {{}}, which is {share} of the gain from the cheapest plan to "
            "the healthiest.",
        ),
    ]
    amounts = ((units.amount(amount, spread), words) for amount, words in causes)
    parts = [
        ceiling,
        f"The exact optimum is {units.amount(distance.total, spread)} short of that proven ceiling.",
    ]
    parts += [words.format(amount) for amount, words in amounts if amount != nothing]
    if not distance.passed:
        parts.append(f"That is MORE than the 0.1% allowed. {_remedy(solution)}")
    return " ".join(parts)
