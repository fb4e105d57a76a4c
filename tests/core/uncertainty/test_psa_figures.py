"""Each figure of the PSA, in its sentence or its column, against the same draws worked out by hand."""

import numpy as np
import pytest

from healthprio.allocation.allocate import cheapest_plan
from healthprio.guidelines.practice import strategy_plan
from healthprio.presentation import uncertainty as words
from healthprio.presentation.research import evppi_answer, evppi_table
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.evppi import evppi_by_input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.probability_cost_effective import probability_cost_effective
from healthprio.uncertainty.psa import Horizon, draw_values, run_psa
from healthprio.uncertainty.settings import DRAWS, SEED
from tests.core.uncertainty.by_hand import (
    PATIENTS,
    SENSITIVITY,
    TEST_COST,
    THRESHOLD,
    TREATED_HEALTH,
    ByHand,
    draft,
)
from tests.support.scenarios import binary, optimum, scenario, segments, solved, treatment
from tests.support.sentences import figure, figures

# Three yearly cohorts at 25% count as 1 + 0.8 + 0.64.
HORIZON = Horizon(3, 0.25)
COHORTS = 2.44
# It buys testing for everybody, which costs 20,400.
BUDGET = 21_000


def simulated(solution, budget=BUDGET, thresholds=(THRESHOLD,), draws=100):
    plan = optimum(solution, budget)
    comparator = cheapest_plan(solution)
    contenders = [comparator, strategy_plan(solution, 0)]
    psa = run_psa(solution, plan, comparator, thresholds, UNWATCHED, draws, contenders=contenders)
    return psa, ByHand(psa.values.columns)


@pytest.fixture(scope="module")
def solution():
    return solved(draft(cost=(1, 40)))


@pytest.fixture(scope="module")
def drawn(solution):
    return simulated(solution, thresholds=(THRESHOLD, 120))


def columns(table):
    return {column.title: [row[k] for row in table.rows] for k, column in enumerate(table.columns)}


def mean_and_interval(values):
    return pytest.approx([values.mean(), *np.percentile(values, [2.5, 97.5])])


def standard_error(values):
    return values.std(ddof=1) / len(values) ** 0.5


def test_the_headline_gives_the_ceac_the_interval_of_cost_and_the_overruns(solution, drawn):
    psa, hand = drawn
    cost = PATIENTS @ hand.test.cost
    text = words.psa_answer(psa, solution, BUDGET)
    wins = np.mean(PATIENTS @ hand.test.nmb() > 0)
    assert 0.6 < wins < 1
    assert figures(
        text,
        "At {} per QALY, the exact optimum is cost-effective against the cheapest plan in {} of {} "
        "simulations.",
    ) == [
        200,
        wins,
        100,
    ]
    assert (
        figures(text, "The cost of the exact optimum is {} to {} (95% interval)")
        == np.percentile(cost, [2.5, 97.5]).tolist()
    )
    assert figure(text, "exceeds the budget in {} of the simulations") == np.mean(cost > BUDGET)
    assert "budget" not in words.psa_answer(psa, solution, None)


def test_the_tables_of_intervals_and_draws_keep_cost_health_totals_and_increments_apart(solution):
    psa = run_psa(solution, optimum(solution, BUDGET), strategy_plan(solution, 0), [THRESHOLD], UNWATCHED, 30)
    hand = ByHand(psa.values.columns)
    cost = PATIENTS @ hand.test.cost
    # Waiting gives 300 × 9 + 100 × 7 QALYs.
    health = 3400 + PATIENTS @ hand.test.health
    extra_cost = cost - 400 * 100
    gain = PATIENTS @ (hand.test.health - hand.treat.health)
    assert {title: row for title, *row in words.intervals_table(psa, solution.units).rows} == {
        "Cost (€)": mean_and_interval(cost),
        "Health (QALYs)": mean_and_interval(health),
        "Cost over “Treat all” (€)": mean_and_interval(extra_cost),
        "Gain over “Treat all” (QALYs)": mean_and_interval(gain),
    }
    assert columns(words.draws_table(psa, solution)) == {
        "Draw": list(range(1, 31)),
        "Cost": pytest.approx(cost),
        "Health": pytest.approx(health),
        "Cost over “Treat all”": pytest.approx(extra_cost),
        "Gain over “Treat all”": pytest.approx(gain),
    }


def test_the_ceac_of_three_plans_counts_the_draws_in_which_each_is_best(solution, drawn):
    psa, hand = drawn

    def shares(threshold):
        return np.bincount((PATIENTS @ hand.nmb(threshold)).argmax(axis=0), minlength=3) / 100

    wait, test, treat = shares(THRESHOLD)
    assert test > wait > treat
    assert words.ceac_answer(psa, solution.units) == (
        f"At €200 per QALY, the exact optimum is the most cost-effective of the 3 options in {test:.0%} of "
        "100 "
        f"simulations, and the cheapest plan in {wait:.0%}."
    )
    assert columns(words.ceac_table(psa, [THRESHOLD, 1000], solution.units)) == {
        "Strategy": ["Exact optimum", "Cheapest plan", "Treat all"],
        "Best at €200 per QALY": pytest.approx([test, wait, treat]),
        "Best at €1,000 per QALY": pytest.approx(shares(1000)[[1, 0, 2]]),
    }


def test_the_evpi_is_the_mean_opportunity_loss_at_each_threshold(solution, drawn):
    psa, hand = drawn
    loss = hand.opportunity_loss()
    text = words.evpi_answer(psa, solution.units, HORIZON)
    assert text.startswith("At €200 per QALY, knowing every input exactly")
    assert "This is the expected value of perfect information (EVPI)." in text
    assert figure(text, "would be worth {} for one cohort of 400 patients", digits=2) == loss.mean()
    assert figure(text, "(Monte Carlo error {})", digits=2) == standard_error(loss)
    assert figure(text, "for 3 years, discounted at 25%, that is {}:", digits=2) == COHORTS * loss.mean()
    losses = [hand.opportunity_loss(120), loss]
    assert columns(words.evpi_table(psa, solution.units, HORIZON)) == {
        "Threshold": [120, 200],
        "EVPI for one cohort": pytest.approx([each.mean() for each in losses]),
        "Monte Carlo error": pytest.approx([standard_error(each) for each in losses]),
        "EVPI over 3 years": pytest.approx([COHORTS * each.mean() for each in losses]),
        "Exact optimum beats the cheapest plan": [
            np.mean(PATIENTS @ hand.test.nmb(x) > 0) for x in (120, 200)
        ],
    }


def test_each_evppi_is_the_evpi_with_the_other_inputs_at_their_means(solution, drawn):
    """That holds here because net benefit is linear in each input, and the inputs are independent."""
    psa, _ = drawn
    means = {path: column.mean() for path, column in psa.values.columns.items()}
    losses = [
        ByHand(means | {path: psa.values.columns[path]}).opportunity_loss()
        for path in (TREATED_HEALTH, TEST_COST, SENSITIVITY)
    ]
    expected = np.array([loss.mean() for loss in losses])
    evppis = evppi_by_input(psa, UNWATCHED)
    values = np.array([each.value for each in evppis])
    errors = np.array([each.standard_error for each in evppis])
    assert (np.abs(values - expected) < 2 * errors).all()
    assert errors[:2] == pytest.approx([standard_error(loss) for loss in losses[:2]], rel=0.2)
    assert columns(evppi_table(evppis, solution.units, HORIZON)) == {
        "Input": ["Drug: health with the disease", "A: cost", "A: sensitivity"],
        "EVPPI for one cohort, at least": pytest.approx(values),
        "Monte Carlo error": pytest.approx(errors),
        "Over 3 years": pytest.approx(COHORTS * values),
    }
    text = evppi_answer(evppis, psa, solution.units, HORIZON)
    assert "a study of “Drug: health with the disease” could be worth most" in text
    assert figure(text, "is worth at least {} over 3 years", digits=2) == COHORTS * values[0]
    assert figure(text, "Next is “A: cost”, at least {}.", digits=2) == COHORTS * values[1]


def test_the_evppi_of_the_only_input_is_the_evpi_though_its_test_is_repeated():
    """The best plan at the mean sensitivity is not the best on average here, so it is the wrong reference."""
    ranges = {"sensitivity": {"low": 0.35, "high": 0.95}}
    repeated = scenario(
        treatments=[
            treatment("Wait", (5, 0, 0), (10, 0, 0)),
            treatment("Drug", (8, 4000, 0), (9.5, 4000, 0)),
        ],
        tests=[binary("A", 100, 0.7, 0.8, repeatable=True, ranges=ranges)],
        stages=[1, 1, 1],
        segments=segments((0.1, 1000)),
    )
    solution = solved(repeated)
    plan = cheapest_plan(solution)
    psa = run_psa(solution, plan, plan, [10_000], UNWATCHED, 100)
    (only,) = evppi_by_input(psa, UNWATCHED)
    assert 0 < only.value == pytest.approx(psa.evpi[0].value, rel=0.005)


def test_a_first_step_keeps_its_lead_in_the_draws_in_which_it_is_best(solution, drawn):
    psa, hand = drawn
    shares = (hand.nmb().argmax(axis=0) == 1).mean(axis=1)
    text = words.stability_answer(psa, solution.units)
    assert figure(text, "remains the best in {} of the simulations") == np.average(shares, weights=PATIENTS)
    assert text.endswith("Steps are compared at €200 per QALY.")
    assert columns(words.stability_table(psa, solution)) == {
        "Risk": [0.2, 0.6],
        "Patients": [300, 100],
        "First tests": ["A", "A"],
        "Keeps its lead": pytest.approx(shares),
    }


def test_under_a_tight_budget_first_steps_are_judged_at_the_threshold_that_it_implies(solution):
    # 10,000 treats all of the second segment. The next health to buy is testing the first: 0.344 for 44.
    psa, hand = simulated(solution, budget=10_000)
    wait, test, treat = hand.nmb(44 / 0.344)
    # At that threshold testing beats treating in the second segment, so only waiting is a rival there.
    shares = [np.mean(wait[0] >= np.maximum(test[0], treat[0])), np.mean(treat[1] >= wait[1])]
    assert psa.stability.share == pytest.approx(shares)
    text = words.stability_answer(psa, solution.units)
    assert (
        "Steps are compared at €130 per QALY, which is the cost of gaining more health at this budget."
        in text
    )
    assert "For 25% of patients another first step is already better with the inputs as entered" in text


def test_a_capacity_is_passed_in_the_draws_that_need_more_and_only_its_users_pay_to_set_it_up():
    limited = draft()
    limited["treatments"][1] |= {"capacity": 168, "fixed_cost": 500}
    solution = solved(limited)
    psa, hand = simulated(solution)
    treated = PATIENTS @ hand.positive
    assert 0 < np.mean(treated > 168) < 0.4
    text = words.psa_answer(psa, solution, BUDGET)
    assert figure(text, "It exceeds the capacity of Drug in {} of the simulations.") == np.mean(treated > 168)
    assert psa.increments[0] == pytest.approx(PATIENTS @ hand.test.cost + 500)


def test_the_probability_of_being_cost_effective_counts_only_wins(solution):
    plan = optimum(solution, BUDGET)
    found = probability_cost_effective(solution, plan, cheapest_plan(solution), 150, UNWATCHED)
    hand = ByHand(draw_values(Inputs(solution.scenario), DRAWS, SEED).columns)
    assert found.increments == pytest.approx(PATIENTS @ np.array([hand.test.cost, hand.test.health]))
    assert 0.6 < found.wins == np.mean(PATIENTS @ hand.test.nmb(150) > 0) < 0.9
    assert (found.ties, found.left_out) == (0, 0)
    assert found.tornado.base == pytest.approx(150 * 210.4 - 20_400)


def test_the_probability_of_being_cost_effective_reuses_a_psa_for_any_two_of_its_plans(solution, drawn):
    psa, hand = drawn
    plan, _, treat_all = psa.contenders
    found = probability_cost_effective(solution, treat_all, plan, 600, UNWATCHED, psa)
    assert 0 < found.wins == np.mean(PATIENTS @ (hand.treat.nmb(600) - hand.test.nmb(600)) > 0) < 0.4


def test_a_plan_ties_with_itself_and_never_wins(solution, drawn):
    psa, _ = drawn
    found = probability_cost_effective(solution, psa.plan, psa.plan, THRESHOLD, UNWATCHED, psa)
    assert (found.wins, found.ties) == (0, 1)


def test_a_model_with_no_range_has_no_probability_of_being_cost_effective():
    solution = solved(draft(None, None, None))
    plan = optimum(solution, BUDGET)
    assert probability_cost_effective(solution, plan, cheapest_plan(solution), THRESHOLD, UNWATCHED) is None


def test_a_specificity_near_100_percent_keeps_its_digits():
    test = binary("A", 10, 0.9, 0.9995) | {"ranges": {"specificity": {"low": 0.9992, "high": 0.9998}}}
    solution = solved(scenario(tests=[test], stages=[1]))
    (row,) = words.ranges_table(Inputs(solution.scenario), solution.units).rows
    assert row[1:3] == ["99.95%", "99.92% to 99.98%"]


def test_the_table_says_when_the_evpi_is_a_lower_bound(solution):
    plan = optimum(solution, 15_000)
    psa = run_psa(solution, plan, cheapest_plan(solution), [THRESHOLD], UNWATCHED, 10, budget=15_000)
    assert words.evpi_table(psa, solution.units, HORIZON).columns[1].title == "EVPI for one cohort, at least"
