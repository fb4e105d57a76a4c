"""The probabilistic sensitivity analysis in sentences and tables: its ranges, the CEAC and the EVPI."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from healthprio.formatting import Units, listed, percent, plural
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.named_bands import given_name
from healthprio.presentation import limit_notes
from healthprio.presentation.input_values import is_burden, show_input, show_range
from healthprio.presentation.names import first_tests, plan_phrase, plan_subject, plan_title
from healthprio.presentation.table import Column, NumberAsText, Table
from healthprio.presentation.tables import total_gain, total_health
from healthprio.presentation.validation import draws_of_a_fit_sentence
from healthprio.presentation.varied import cost_interval_phrase, varied_sentence
from healthprio.scenario.schema import Scenario
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import Horizon, PsaResult, interval

NO_RANGES = "No input has a range yet, so there is no uncertainty to show."
DEFAULT_RANGES = (
    "A cost varies by ±20%. A treatment's effect on health varies by ±20%, as does the health that the "
    "untreated disease takes. A probability or AUC varies by ±20% of its distance to the nearer limit, and "
    "a likelihood ratio by ±20% of its logarithm."
)
_DEFAULT_SHARES = "A state's share varies like a probability, and one state takes the rest."
_DEFAULT_EVENTS = (
    "An event's cost and health lost vary by ±20%. Its number varies by ±20% of itself, or of the "
    "treatment's effect on it if that is less."
)
_KEEPS_PROTOCOL = (
    "Each risk group keeps its tests and treatments, even where its risk crosses one of the plan's cut-offs."
)


def default_ranges_rule(scenario: Scenario) -> str:
    """What the default ranges are, for the kinds of input that this model has."""
    sentences = [DEFAULT_RANGES]
    if len(scenario.states) > 2:
        sentences.append(_DEFAULT_SHARES)
    if scenario.events:
        sentences.append(_DEFAULT_EVENTS)
    return " ".join(sentences)


def draw_notes(inputs: Inputs) -> list[str]:
    """Where the draws do not follow a range as a reader might expect them to."""
    notes = []
    if any(map(inputs.moves_risks, inputs.uncertain)):
        notes.append(_KEEPS_PROTOCOL)
    for each in inputs.ranged:
        if each not in inputs.uncertain:
            notes.append(
                f"The range of “{each.name}” is not used: the shares add up to 100%, so it takes what the "
                "others leave."
            )
    population = inputs.population
    if population.has_mix.any() and any(each.path in population.share_paths for each in inputs.uncertain):
        notes.append("A risk group with its own mix of states keeps that mix in every simulation.")
    return notes


def ranges_answer(inputs: Inputs) -> str:
    """How many inputs have a range, and what the draws make of them."""
    sentences = [
        f"{varied_sentence(inputs)} Edit a range beside its value, on the Model page.",
        *draw_notes(inputs),
    ]
    if len(merged := inputs.states[0]) > 1:
        sentences.append(
            f"{listed(merged)} are alike in every figure, so they vary as one. To vary one alone, give it a "
            "figure of its own with a range."
        )
    return " ".join(sentences)


def psa_answer(psa: PsaResult, solution: Solution, budget: float | None) -> str:
    """The PSA's headline: the CEAC at the chosen threshold, the cost's interval, and overruns."""
    if not psa.inputs.uncertain:
        return _certain_answer(psa, solution)
    return " ".join([psa_verdict(psa, solution), *psa_details(psa, solution, budget)])


def psa_verdict(psa: PsaResult, solution: Solution) -> str:
    """How often the plan is cost-effective against its comparator, and how much was varied to learn that."""
    comparator = plan_phrase(psa.comparator)
    ties = psa.ties(psa.threshold)
    simulations = plural(psa.draws, "simulation")
    varied = varied_sentence(psa.inputs)
    if ties == 1:
        return (
            f"{plan_subject(psa.plan)} has the same net benefit as {comparator} in all {simulations}. "
            f"{varied}"
        )
    tied = f", and ties with it in {percent(ties)}" if ties else ""
    wins = f"in {percent(psa.ceac(psa.threshold))} of {simulations}{tied}"
    if not solution.max_budget:
        return f"{plan_subject(psa.plan)} gives more health than {comparator} {wins}. {varied}"
    return (
        f"At {solution.units.per_health(psa.threshold)}, {plan_phrase(psa.plan)} is cost-effective against "
        f"{comparator} {wins}. {varied}"
    )


def psa_details(psa: PsaResult, solution: Solution, budget: float | None) -> list[str]:
    """The cost's interval, how often a limit is passed, and what the simulations leave out."""
    _, low, high = interval(psa.totals[0])
    cost = cost_interval_phrase(solution.money_text(low), solution.money_text(high))
    if budget is not None:
        cost += f", and exceeds the budget in {percent(psa.overrun(budget), 2)} of the simulations"
    sentences = [f"The cost of {plan_phrase(psa.plan)} {cost}."] if solution.max_budget else []
    over_capacity = [
        f"of {supply.item.name} in {percent(share, 2)}" for supply, share in psa.over_capacity.items()
    ]
    if over_capacity:
        sentences.append(f"It exceeds the capacity {listed(over_capacity)} of the simulations.")
    sentences += [draws_of_a_fit_sentence(solution.scenario), left_out_note(psa), *draw_notes(psa.inputs)]
    return [sentence for sentence in sentences if sentence]


def _certain_answer(psa: PsaResult, solution: Solution) -> str:
    """Every draw is the base case, so a share of them would say nothing."""
    if psa.ties(psa.threshold):
        verdict = "the same net benefit as"
    else:
        verdict = f"{'more' if psa.ceac(psa.threshold) else 'less'} net benefit than"
    return (
        f"{varied_sentence(psa.inputs)} As entered, at {solution.units.per_health(psa.threshold)}, "
        f"{plan_phrase(psa.plan)} has {verdict} {plan_phrase(psa.comparator)}. Give the inputs ranges to "
        "learn how sure that is."
    )


def left_out_note(psa: PsaResult) -> str:
    """How many draws were impossible, with the commonest causes. Empty if none was."""
    if not psa.left_out:
        return ""
    places = [f"{place} ({count:,})" for place, count in list(psa.impossible.items())[:3]]
    return (
        f"{psa.left_out:,} of {psa.draws + psa.left_out:,} simulations "
        f"{'was' if psa.left_out == 1 else 'were'} left out, "
        f"since they made a figure impossible. {'; '.join(places)}."
    )


def stability_answer(psa: PsaResult, units: Units) -> str:
    """How often the first step keeps its lead, averaged over patients, and at which threshold."""
    stability = psa.stability
    weights = psa.inputs.patients / psa.inputs.patients.sum()
    if math.isinf(stability.threshold):
        basis = "for health alone, since the budget buys all that there is"
    elif stability.is_chosen_threshold:
        basis = f"at {units.per_health(stability.threshold)}"
    else:
        basis = (
            f"at {units.about(stability.threshold)} per {units.gain_unit}, which is the cost of gaining "
            "more health at this budget"
        )
    answer = (
        f"For the average patient, the first step of {plan_phrase(psa.plan)} remains the best in "
        f"{percent(float(stability.share @ weights), 2)} of the simulations. Steps are compared {basis}."
        f"{limit_notes.first_step_note(psa)}"
    )
    not_best_share = float(weights @ ~stability.best_as_entered)
    if not not_best_share:
        return answer
    return (
        f"{answer} For {percent(not_best_share, 2)} of patients another first step is already better with "
        "the inputs as entered. For them, the plan's first step is compared only with the steps that it "
        "beats with those inputs."
    )


def evpi_answer(psa: PsaResult, units: Units, horizon: Horizon) -> str:
    """The EVPI at the chosen threshold, for one cohort and over the horizon."""
    evpi = psa.evpi[0]
    note = limit_notes.evpi_note(psa)
    opening = f"At {units.per_health(evpi.threshold)}, knowing every input exactly"
    if not evpi.value:
        return f"{opening} would have changed the decision in none of the {psa.draws:,} simulations.{note}"
    ending = f".{note}" if note else ": the most that research on these inputs can be worth over that time."
    amount = f"{limit_notes.evpi_qualifier(psa)}{units.about(evpi.value)}"
    return (
        f"{opening} before choosing would be worth {amount} for one cohort of "
        f"{plural(psa.inputs.patients.sum(), 'patient')} (Monte Carlo error "
        f"{units.about(evpi.standard_error)}). This is the expected value of perfect information (EVPI). "
        f"With such a cohort each year for {plural(horizon.years, 'year')}, discounted at "
        f"{percent(horizon.discount)}, that is "
        f"{limit_notes.evpi_qualifier(psa)}{units.about(evpi.value * horizon.cohorts)}"
        f"{ending}"
    )


def ranges_table(inputs: Inputs, units: Units) -> Table:
    """Each uncertain input's range as entered, beside the distribution that was fitted to it."""
    rows = []
    for each in inputs.uncertain:
        value, mean = (show_input(each, figure, units) for figure in (each.value, each.distribution.mean))
        drawn = show_range(each, each.distribution.interval, units) + (
            "" if mean == value else f", mean {mean}"
        )
        basis = "from its counts" if each.counted else "assumed" if each.assumed else "as entered"
        entered = show_range(each, each.interval or (), units)
        # DALYs lost are shown without their sign, so they need the unit that follows them.
        cell = value if is_burden(each, units) else NumberAsText.of(each.value, value)
        rows.append([each.name, cell, entered, drawn, str(each.family), basis])
    titles = ("Input", "Value", "95% range", "As drawn", "Distribution", "Basis")
    return Table("Ranges", [*map(Column, titles)], rows, units)


def ceac_answer(psa: PsaResult, units: Units) -> str:
    """The two plans that most often have the highest NMB at the chosen threshold."""
    shares = sorted(
        zip(psa.best_shares(psa.threshold).tolist(), psa.contenders, strict=True), key=lambda x: -x[0]
    )
    best_share, best_plan = shares[0]
    second_share, second_plan = shares[1]
    runner_up = f", and {plan_phrase(second_plan)} in {percent(second_share)}" if second_share else ""
    return (
        f"At {units.per_health(psa.threshold)}, {plan_phrase(best_plan)} is the most cost-effective of the "
        f"{len(shares)} options in {percent(best_share)} of {psa.draws:,} simulations{runner_up}."
    )


def ceac_table(psa: PsaResult, thresholds: Sequence[float], units: Units) -> Table:
    """The CEAC of several plans: how often each has the highest NMB, at each threshold."""
    shares = np.array([psa.best_shares(threshold) for threshold in thresholds]).T.tolist()
    rows = [[plan_title(plan), *row] for plan, row in zip(psa.contenders, shares, strict=True)]
    columns = [
        Column("Strategy"),
        *(Column(f"Best at {units.per_health(threshold)}", "share") for threshold in thresholds),
    ]
    return Table("Acceptability", columns, rows, units)


def intervals_table(psa: PsaResult, units: Units) -> Table:
    """The PSA's means and 95% intervals, of the plan's totals and of its increments."""
    over = f" over {plan_phrase(psa.comparator)}"
    rows = [
        [f"Cost ({units.currency})", *interval(psa.totals[0])],
        [
            units.level_title(f"Health ({units.health_plural})"),
            *interval(psa.totals[1] * (-1 if units.as_burden else 1)),
        ],
        [f"Cost{over} ({units.currency})", *interval(psa.increments[0])],
        [f"Gain{over} ({units.gain_plural})", *interval(psa.increments[1])],
        *(
            [f"Uses of {s.item.name}", *interval(row)]
            for s, row in zip(psa.plan.population.supplies, psa.uses, strict=True)
        ),
    ]
    figures = [Column(title, "number") for title in ("Mean", "2.5%", "97.5%")]
    for row in rows:
        if (
            len({column.show(cast(float, value)) for column, value in zip(figures, row[1:], strict=True)})
            == 1
        ):
            row[2:] = ["as the mean"] * 2
    return Table("Intervals", [Column(plan_title(psa.plan)), *figures], rows, units)


def draws_table(psa: PsaResult, solution: Solution) -> Table:
    """The points of the cost-effectiveness plane, with the plan's totals."""
    rows = [
        [k + 1, *row]
        for k, row in enumerate(zip(*psa.totals.tolist(), *psa.increments.tolist(), strict=True))
    ]
    columns = [
        Column("Draw", "number"),
        Column("Cost", "money"),
        total_health(solution),
        Column(f"Cost over {plan_phrase(psa.comparator)}", "money"),
        total_gain(solution, f"Gain over {plan_phrase(psa.comparator)}"),
    ]
    return Table("Draws", columns, rows, solution.units)


def stability_table(psa: PsaResult, solution: Solution) -> Table:
    steps = first_tests(psa.plan)
    rows = [
        (
            solution.groups[k],
            given_name(solution, k) or None,
            float(solution.risks[k]),
            float(solution.patients[k]),
            steps[k],
            share,
        )
        for k, share in enumerate(psa.stability.share.tolist())
    ]
    columns = [
        Column("Group"),
        Column("Segment"),
        Column("Risk", "share"),
        Column("Patients", "people"),
        Column("First tests"),
        Column("Keeps its lead", "share"),
    ]
    return Table("First steps", columns, rows, solution.units).without_empty("Group").without_empty("Segment")


def evpi_title(psa: PsaResult) -> str:
    """For a column or an axis, which may be read without its sentence."""
    bound = limit_notes.evpi_bound(psa)
    return f"EVPI for one cohort, {bound}" if bound else "EVPI for one cohort"


def evpi_table(psa: PsaResult, units: Units, horizon: Horizon) -> Table:
    """The EVPI and the CEAC at each threshold."""
    rows = [
        [
            evpi.threshold,
            evpi.value,
            evpi.standard_error,
            evpi.value * horizon.cohorts,
            psa.ceac(evpi.threshold),
            psa.ties(evpi.threshold) or None,
        ]
        for evpi in sorted(psa.evpi, key=lambda evpi: evpi.threshold)
    ]
    columns = [
        Column("Threshold", "money"),
        Column(evpi_title(psa), "money"),
        Column("Monte Carlo error", "money"),
        Column(f"EVPI over {plural(horizon.years, 'year')}", "money"),
        Column(f"{plan_title(psa.plan)} beats {plan_phrase(psa.comparator)}", "share"),
        Column("Ties", "share"),
    ]
    return Table("Value of information", columns, rows, units).without_empty("Ties")
