"""What is said about a guideline as a whole, and about guidelines with fewer bands."""

from healthprio.allocation.optimum import Optimum
from healthprio.formatting import percent, plural
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.bands import Banding
from healthprio.guidelines.guideline import Guideline
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.merit import Outcomes
from healthprio.presentation.names import capitalised, plan_phrase
from healthprio.presentation.recommendation import kept_phrase, optimum_sentence, question_phrase, shown_share
from healthprio.presentation.table import Column, NumberAsText, Table, Value
from healthprio.presentation.tables import health_change, total_gain, total_health
from healthprio.presentation.view import Selection, View
from healthprio.recommendation.recommend import Recommendation
from healthprio.scenario.objectives import UTILITARIAN


def _size(rules: Guideline) -> str:
    steps = plural(rules.steps, "testing step") if rules.steps else "no testing steps"
    return f"{steps} in {len(rules.bands)} risk bands" if len(rules.bands) > 1 else steps


def guideline_answer(view: Selection) -> str:
    plan, solution = view.plan, view.solution
    tested = plan.ledger.total(Measure.TESTED) / solution.patients.sum()
    who = f"{percent(tested, 2)} of patients are tested" if tested else "nobody is tested"
    asked = f"{question_phrase(view)}, ".removeprefix(", ")
    if isinstance(view, View) and view.shows_recommendation:
        what = f"{plan_phrase(plan)}, which has" if plan.is_written else "a guideline with"
        return capitalised(
            f"{asked}the recommendation is {what} {_size(view.guideline)}, and {who}. It "
            f"{kept_phrase(view.recommendation)}."
        )
    subject = plan_phrase(plan)
    if isinstance(plan, Optimum) and asked:
        # The question already names the objective.
        subject = f"{asked}the exact optimum"
    return capitalised(f"{subject} has {_size(view.guideline)}, and {who}.")


def totals_note(solution: Solution, plan: Plan, guideline: Guideline, against: Plan | None = None) -> str:
    """What the plan's rules come to as written."""
    written = guideline.plan
    gain = written.health - (against.health if against else solution.min_health)
    cost = f"cost {solution.money_text(written.cost)} and " if solution.max_budget else ""
    totals = (
        f"As written, the rules {cost}{solution.units.gains(gain, solution.attainable_gain, '')} "
        f"against {plan_phrase(against) if against else 'the cheapest plan'}."
    )
    if written is plan or not guideline.rounded:
        return totals
    if abs(written.health - plan.health) > 10 * solution.health_rounding:
        totals += (
            f" Unrounded, {plan_phrase(plan)} {solution.units.gains_more(plan.health - written.health)}."
        )
    if not solution.has_two_states:
        return f"Risk groups of similar risk share a rule, unless names tell them apart. {totals}"
    return f"Cut-offs are rounded, and risk groups of similar risk share a rule. {totals}"


def written_note(view: View) -> str:
    """The same, and for the recommendation what it gives up and for which budgets it stands."""
    solution, advice = view.solution, view.recommendation
    parts = [totals_note(solution, view.plan, view.guideline, view.reference)]
    if view.shows_recommendation:
        parts.append(optimum_sentence(advice))
    until = advice.chosen.until
    if view.shows_recommendation and until is not None and advice.budget is not None and solution.budget_span:
        cost = view.plan.cost
        span = (
            "upwards"
            if until > solution.max_budget
            else f"to under {_apart(solution, until, cost, advice.budget)}"
        )
        parts.append(
            f"At this length the rules stay the best for budgets from {solution.money_text(cost)} {span}."
        )
    return " ".join(filter(None, parts))


def _apart(solution: Solution, amount: float, *others: float) -> str:
    """The amount in short, or in full if it would then read the same as one of the others."""
    text = solution.money_text(amount)
    return solution.units.money(amount) if text in map(solution.money_text, others) else text


def lengths_table(advice: Recommendation) -> Table:
    """The best guideline of each length, and last the optimum."""
    optimum, benchmarks = advice.optimum, advice.benchmarks
    solution, threshold = optimum.solution, benchmarks.merit.threshold
    by_money = threshold is not None and bool(solution.max_budget)

    def given_up(plan: Outcomes) -> float:
        health = optimum.health - plan.health
        return threshold * benchmarks.merit.lead(optimum, plan) if threshold and by_money else health

    rows: list[list[Value]] = [
        [each.steps, each.cost, each.health, given_up(each), shown_share(benchmarks.share_kept(each))]
        for each in advice.by_length.lengths
    ]
    rows.append(["exact optimum", optimum.cost, optimum.health, 0.0, 1.0])
    columns = [
        Column("Testing steps", "number"),
        Column("Cost", "money"),
        total_health(solution),
        Column("Net benefit given up", "money") if by_money else total_gain(solution, "Gain given up"),
        Column("Value of testing kept" if optimum.objective == UTILITARIAN else "Gain kept", "share"),
    ]
    return Table("What each length gives up", columns, rows, solution.units)


def length_choices(advice: Recommendation) -> Table:
    """`lengths_table` in short, to stand beside the rules."""
    table = lengths_table(advice)
    loss = table.columns[3]

    def lost(value: float) -> NumberAsText:
        return NumberAsText.of(
            value, table.units.big_money(value) if loss.kind == "money" else loss.show(value)
        )

    rows = [
        ["Optimum" if isinstance(steps, str) else NumberAsText.of(steps, str(steps)), kept, lost(given_up)]
        for steps, _, _, given_up, kept in table.rows
    ]
    columns = [Column("Steps"), Column("Value kept", "share"), Column("Loss", "number")]
    return Table(table.title, columns, rows, table.units)


def length_sentence(advice: Recommendation) -> str:
    """What the columns of `length_choices` mean."""
    solution = advice.optimum.solution
    optimum = "the exact optimum (the best possible plan)"
    kept = f"what {optimum} gains"
    if advice.optimum.objective == UTILITARIAN:
        kept = f"the value of testing, which is {kept} by testing"
    is_money = advice.benchmarks.merit.threshold is not None and solution.max_budget
    return (
        f"Fewer steps are easier to follow, but keep less of {kept}. The loss is in "
        f"{'net benefit' if is_money else solution.units.gain_plural}."
    )


def bandings_table(solution: Solution, bandings: list[Banding], full_health: float) -> Table:
    rows = [
        [b.bands, b.cost, b.health, max(full_health - b.health, 0), b.gap, b.lowest_budget]
        if b.guideline
        else [b.bands, None, None, None, None, b.lowest_budget]
        for b in bandings
    ]
    columns = [
        Column("Bands", "number"),
        Column("Cost", "money"),
        total_health(solution),
        health_change(solution, "Gain given up"),
        health_change(solution, "Search gap"),
        Column("Lowest budget", "money"),
    ]
    return Table("Fewer bands", columns, rows, solution.units)
