"""What a replay says happened, against figures worked by hand and against the ledger."""

import numpy as np
import pytest

from healthprio.errors import Cancelled
from healthprio.patients.intervals import Stratum, interval_of_count, interval_of_mean, wilson_interval
from healthprio.patients.replay import replay, replay_on
from healthprio.patients.replayed_plan import LimitOutcome
from healthprio.patients.table import Roles
from healthprio.plans.ledger import Measure
from healthprio.policy.question import Question
from healthprio.presentation.replay import (
    decision_curve_sentence,
    decision_curve_table,
    replay_answer,
    replay_notes,
    replay_table,
    replay_tables,
    replay_warnings,
)
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind
from tests.support.replayed import AS_PROMISED, TEST_FIRST, exact_cohort, plans_of, table_of_rows, tiny_plans
from tests.support.scenarios import binary
from tests.support.zoo import ZOO, study_of

A = Item(ItemKind.TEST, "A")
HEADINGS = ("disease", "A")
# The test finds half of the cases, and is positive in half of the others.
WORSE = table_of_rows(HEADINGS, (50, 1, "pos"), (50, 1, "neg"), (200, 0, "pos"), (200, 0, "neg"))


@pytest.mark.parametrize("name", ZOO)
def test_on_the_models_own_frequencies_every_promise_is_met_and_can_be_worded(name):
    study = study_of(name)
    plans = plans_of(study)
    found = replay_on(plans, exact_cohort(study.solution, by_name=name == "named_segments"))
    for plan, each in zip(plans, found.plans, strict=True):
        figures = [
            each.cost,
            each.health,
            each.found,
            each.missed,
            *each.uses.values(),
            *each.events.values(),
        ]
        for difference in filter(None, [each.over_baseline, each.first_plans_lead]):
            figures += vars(difference).values()
        for figure in figures:
            assert figure.observed == pytest.approx(figure.promised, 1e-8, 1e-5)
            assert figure.bears_out
        assert (each.cost.observed, each.health.observed) == pytest.approx((plan.cost, plan.health))
        assert each.missed.observed == pytest.approx(plan.ledger.total(Measure.MISSED))
        assert [events.observed for events in each.events.values()] == pytest.approx(plan.ledger.events)
        assert {s for s, outcome in each.capacities.items() if "passed" in outcome} == set(plan.exceeded)
    assert "The promised gain and cost both lie within the intervals." in replay_answer(found)[0]
    assert "nan" not in str([table.shown() for table in replay_tables(found)]) + decision_curve_sentence(
        found
    )


def test_a_table_of_whole_patients_gives_the_figures_of_the_architectures_tiny_model():
    found = replay(tiny_plans(), AS_PROMISED)
    (each,) = found.plans
    observed = [f.observed for f in (each.cost, each.health, each.treated, each.needless, each.missed)]
    assert observed == pytest.approx([4400, 934.4, 34, 16, 2])
    assert (each.uses[A].low, each.uses[A].high) == pytest.approx((100, 100))
    assert replay_warnings(found) == []


def test_more_missed_cases_are_in_the_verdict_even_if_gain_and_cost_are_as_promised():
    """As many are found and treated as was promised, but 25 are missed where 10 were promised."""
    table = table_of_rows(HEADINGS, (90, 1, "pos"), (25, 1, "neg"), (80, 0, "pos"), (305, 0, "neg"))
    verdict = replay_answer(replay(tiny_plans(), table))[0]
    assert "It misses more cases than promised, by more than chance explains, though" in verdict
    assert "It also misses more cases than promised." in replay_answer(replay(tiny_plans(), WORSE))[0]


def test_a_worse_test_falls_short_and_passes_the_budget_and_the_capacity():
    plans = tiny_plans(drug={"capacity": 48, "fixed_cost": 500}, analysis={"budget": 5000})
    found = replay(plans, WORSE)
    (each,) = found.plans
    # 100 tests at 10, 50 treated at 100, and the set-up. 10 cases gain 2, and 40 others lose 0.1.
    assert (each.cost.promised, each.cost.observed) == pytest.approx((4900, 6500))
    assert each.over_baseline.health.observed == pytest.approx(16)
    assert each.over_baseline.net_benefit.observed == pytest.approx(50_000 * 16 - 6500)
    assert each.budget is LimitOutcome.PASSED
    assert list(each.capacities.values()) == [LimitOutcome.PROBABLY_PASSED]
    answer = replay_answer(found)
    assert "gains 16 QALYs (95% interval 11.1 to 21.9) and costs €6,500 more (€6,060 to €6,940)" in answer[0]
    assert (
        "it gains 34.4 QALYs and costs €4,900 more. The gain is lower and the cost is higher than"
        in answer[0]
    )
    assert "the budget of €5,000 is exceeded" in answer[2]
    assert "“Drug” is exceeded here, though that could be chance" in answer[3]
    assert "set-up costs" in replay_notes(found)[-1]
    rows = {row[0]: row[1:] for row in replay_table(found, each).for_spreadsheet()}
    assert rows["Cases missed"][:2] == pytest.approx([2, 10])
    assert rows["Total cost (€)"][-1] == "€5,000: passed"


@pytest.mark.parametrize(
    ("budget", "outcome"),
    [(6500, "kept"), (6000, "probably kept"), (5900, "probably passed"), (5500, "passed")],
)
def test_the_question_that_is_asked_gives_the_budget(budget, outcome):
    assert replay(tiny_plans(), WORSE, question=Question(1000, budget)).plans[0].budget == outcome


def test_a_case_control_study_is_weighted_to_the_true_prevalence():
    table = table_of_rows(HEADINGS, (90, 1, "pos"), (10, 1, "neg"), (20, 0, "pos"), (80, 0, "neg"))
    assert (
        "prevalence is 50% (43.1% to 56.9%), but the model's is 20%"
        in replay_warnings(replay(tiny_plans(), table))[0]
    )
    weighted = replay(tiny_plans(), table, Roles("", {}, prevalence=0.2))
    missed = weighted.plans[0].missed
    # Wilson's interval for 10 in 100 is 5.52% to 17.44%. The others cannot be missed, so they add nothing.
    assert (missed.observed, missed.low, missed.high) == pytest.approx(
        (2, 20 * 0.0552, 20 * 0.1744), abs=2e-3
    )
    assert not weighted.prevalence_differs
    assert replay(tiny_plans(), table, Roles("", {}, prevalence=0.3)).prevalence_differs


def test_no_missed_case_in_the_table_does_not_prove_that_there_are_none():
    table = table_of_rows(HEADINGS, (20, 1, "pos"), (16, 0, "pos"), (64, 0, "neg"))
    missed = replay(tiny_plans(), table).plans[0].missed
    assert (missed.observed, missed.high) == pytest.approx((0, 100 * 3.8415 / 103.8415), abs=1e-3)


def test_all_plans_are_judged_on_the_same_patients_and_compared_in_pairs():
    plans = tiny_plans(TEST_FIRST, {"treat": "Drug"}, TEST_FIRST)
    table = table_of_rows(
        HEADINGS, (90, 1, "pos"), (10, 1, "neg"), (80, 0, "pos"), (320, 0, "neg"), (100, 0, None)
    )
    found = replay(plans, table)
    assert (found.rows.used, found.rows.left_out) == (500, {"“A” is missing": 100})
    assert found.plans[1].found.observed == pytest.approx(20)
    # Testing spares 64 others a loss of 0.1, and costs 2 cases their gain of 2.
    assert found.plans[1].first_plans_lead.health.observed == pytest.approx(2.4)
    assert vars(found.plans[2].first_plans_lead.cost) == dict.fromkeys(
        ("promised", "observed", "low", "high"), 0
    )
    assert "same cost and health" in replay_answer(found)[-1]
    assert any("missing" in warning for warning in replay_warnings(found))
    assert replay(plans[1:2], table).rows.used == 600


def test_the_decision_curve_is_vickers_net_benefit():
    found = replay(tiny_plans(TEST_FIRST, {"treat": "Drug"}, {"treat": "Wait"}), AS_PROMISED)
    curve = found.decision_curve
    at_20_percent = np.argmin(np.abs(curve.thresholds - 0.2))
    assert decision_curve_table(found).rows[at_20_percent] == pytest.approx(
        [0.2, 0.18 - 0.16 / 4, 0, 0, 0, 0]
    )
    assert curve.net_benefit[1] == pytest.approx(curve.treat_all)
    assert curve.treat_all[0] == pytest.approx(0.2)
    # Treating a case is worth 99,900, and treating anyone else loses 5,100.
    assert curve.model_threshold == pytest.approx(5100 / 105_000)
    assert "from 3% to 53%" in decision_curve_sentence(found)


def test_a_loss_and_a_saving_are_called_so():
    answer = replay_answer(replay(tiny_plans({"treat": "Wait"}, TEST_FIRST), WORSE))
    assert "“Plan 1” loses 16 QALYs (11.1 to 21.9) and saves €6,000 (€5,560 to €6,440)" in answer[-1]
    assert "“Plan 2” has more net benefit" in answer[-1]


def test_a_gain_that_could_be_nothing_is_said_to_be():
    table = table_of_rows(HEADINGS, (10, 1, "pos"), (90, 1, "neg"), (200, 0, "pos"), (200, 0, "neg"))
    assert replay_warnings(replay(tiny_plans(), table))[0].startswith("The gain could be nothing")


def test_losses_apply_as_expected_values_and_are_said_to():
    found = replay(tiny_plans(tests=[binary("A", 10, 0.9, 0.8, uptake=0.5)]), WORSE)
    assert (found.plans[0].uses[A].observed, found.plans[0].missed.observed) == pytest.approx((50, 15))
    assert "the uptake of tests" in replay_notes(found)[-1]


def test_a_replay_can_be_cancelled():
    with pytest.raises(Cancelled):
        replay(tiny_plans(), WORSE, monitor=Monitor(cancelled=lambda: True))


def test_wilsons_interval_is_the_published_one():
    """Newcombe's first example, 81 of 263."""
    assert wilson_interval(81 / 263, 263) == pytest.approx((0.2553, 0.3662), abs=5e-5)


def test_the_intervals_cover_the_truth_in_95_percent_of_samples():
    """A gain that comes from a few cases: 15 in 500 patients, on average."""
    gains = np.array([2, -0.02, 0])
    is_found = np.array([1.0, 0, 0])
    chances = np.array([0.03, 0.2, 0.77])
    covered = []
    for counts in np.random.default_rng(0).multinomial(500, chances, 2000):
        gain = interval_of_mean([Stratum.of(gains, counts / 500, 500)])
        cases = interval_of_count([Stratum.of(is_found, counts / 500, 500)], [0.03], 1)
        covered.append([gain[0] <= gains @ chances <= gain[1], cases[0] <= 0.03 <= cases[1]])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.02)
