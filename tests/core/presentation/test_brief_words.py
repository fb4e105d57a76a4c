"""The brief's figures, each held to the words beside it, against the clinic that is worked out on paper."""

import pytest

from healthprio.policy.study import Study
from healthprio.policy.supply import shortage
from healthprio.presentation import decision_problem, purchases, sureness, verdict
from healthprio.presentation.key_figures import large_figures
from healthprio.presentation.other_options import as_compared, other_options_table, plan_to_beat
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.today_and_proposed import (
    TodayAndProposed,
    missed_cases_sentence,
    today_and_proposed_table,
)
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.probability_cost_effective import probability_cost_effective
from tests.support.clinic import (
    BEST,
    BUDGET,
    CHEAPEST,
    FAIREST,
    HEALTHIEST,
    TEST,
    THRESHOLD,
    TREAT,
    WAIT,
    advised,
    clinic,
    pathway,
    plan_totals,
)
from tests.support.scenarios import binary, segments, solved
from tests.support.sentences import figure, figures

# At the clinic's threshold, both segments are tested. Of its 260 cases, a scan finds 90%.
CASES = 0.1 * 1000 + 0.8 * 200
WELL = 1200 - CASES


def view_with(low, high, budget=None, objective=None, **keys):
    """Current practice has these protocols for the two segments."""
    draft = clinic(**keys)
    draft["pathways"] = [pathway("Today", low, high, current=True), *keys.get("pathways", [])]
    return advised(Study(solved(draft)), budget, objective)


def at_threshold(threshold):
    return {"analysis": {"thresholds": [threshold]}}


def compared(view):
    return TodayAndProposed.of(view.plan, view.reference)


def reason(view):
    return verdict.verdict_sentences(view, compared(view))


def rows(table):
    return {row[0]: row[1:] for row in table.shown()}


def test_today_and_proposed_has_each_outcome_under_its_own_plan():
    events = [{"name": "Rash"}]
    view = view_with(WAIT, TREAT, BUDGET, version=3, events=events, scan={"events": {"Rash": 0.01}})
    table = today_and_proposed_table(compared(view))
    assert table.headings == ["Outcome", "Current practice", "Recommended guideline", "Difference"]
    assert rows(table) == {
        "Cost (€)": ["246,000", "464,200", "218,200 more"],
        "Health (QALYs)": ["11,040", "11,188", "148 more"],
        "Patients tested": ["0", "1,200", "1,200 more"],
        "Cases found by testing": ["0", "234", "234 more"],
        "Cases on a treatment that helps": ["160", "234", "74 more"],
        "Cases missed": ["100", "26", "74 fewer"],
        "Patients treated needlessly": ["40", "188", "148 more"],
        "Events: Rash": ["0", "12", "12 more"],
    }
    words = "Of the {} patients with the disease, current practice misses {} and the guideline misses {}."
    assert figures(missed_cases_sentence(compared(view)), words) == [CASES, 100 / CASES, 0.1]
    assert [each[:2] for each in large_figures(view, compared(view))] == [
        ("€218,200", "extra cost"),
        ("148", "QALYs gained"),
        ("10%", "of cases missed"),
    ]


def test_dalys_are_a_burden_in_the_table_and_are_averted_in_the_sentence():
    view = view_with(WAIT, WAIT, BUDGET, health_unit="DALY", full_health=0)
    assert rows(today_and_proposed_table(compared(view)))["Burden (DALYs)"] == ["1,560", "812", "748 fewer"]
    words = "The guideline averts {} DALYs and costs {} more, compared with current practice."
    assert figures(reason(view), words) == [BEST.health - CHEAPEST.health, BEST.cost - CHEAPEST.cost]
    assert figure(reason(view), "about {} per DALY averted, which is within", 2) == 334_200 / 748
    assert "disability-adjusted life years (DALYs)" in decision_problem.question_sentences(view)


def test_a_model_of_one_patient_is_counted_per_thousand():
    view = advised(Study(solved(clinic(segments=segments((0.1, 1))))))
    assert rows(today_and_proposed_table(compared(view)))["Cases missed, per 1,000 patients"][:2] == [
        "100",
        "10",
    ]
    assert rows(purchases.purchases_table(view.plan, view.reference))["Drug"][1] == "270"


def test_a_loss_of_health_comes_with_the_saving_that_outweighs_it():
    """At 500 per QALY, the first segment's scans are not worth 247,000 for 180 QALYs."""
    view = view_with(TEST, TEST, **at_threshold(500))
    proposed = plan_totals(WAIT, TEST)
    saving = BEST.cost - proposed.cost
    words = "The guideline saves {} but loses {} QALYs, compared with current practice."
    assert figures(reason(view), words) == [saving, BEST.health - proposed.health]
    words = "still advised, because it saves about {} for each QALY given up. That is above the threshold"
    assert figure(reason(view), words, 2) == saving / 180


def test_a_loss_of_health_under_a_budget_names_the_budget():
    text = reason(view_with(TEST, TREAT, BUDGET))
    words = "advised, because current practice is not feasible: it costs {} more than the budget."
    assert figure(text, words) == HEALTHIEST.cost - BUDGET


def test_a_loss_of_health_for_fairness_names_the_aim():
    text = reason(view_with(TEST, TEST, BUDGET, "egalitarian"))
    assert figure(text, "but loses {} QALYs") == BEST.health - FAIREST.health
    assert "still advised, because the aim is “Worst-off first”" in text


def test_health_that_a_budget_buys_above_the_threshold_is_not_called_good_value():
    text = reason(view_with(WAIT, TEST, BUDGET, **at_threshold(500)))
    assert figure(text, "about {} per QALY, which is above the threshold.", 2) == 247_000 / 180
    assert "because the aim is the most health that the budget can buy" in text


def test_a_ratio_is_not_rounded_across_the_threshold():
    text = reason(view_with(WAIT, TREAT, **at_threshold(1380)))
    assert figure(text, "That is {} per QALY, which is within the threshold.") == 247_000 / 180


def test_what_a_chosen_length_gives_up_is_said_once():
    view = advised(Study(solved(clinic())), steps=0)
    words = "however long its rules) would gain {} more QALYs for {} more."
    given_up = [HEALTHIEST.health - FAIREST.health, HEALTHIEST.cost - FAIREST.cost]
    assert figures(verdict.given_up_sentence(view), words) == given_up
    assert not [text for text in plan_warnings(view, in_brief=True) if "more QALYs" in text]
    assert verdict.given_up_sentence(advised(view.study)) == ""


def test_a_brief_warns_of_an_assumed_threshold_without_sending_its_reader_to_the_window():
    view = advised(Study(solved(clinic(analysis={}))))
    assert "The model states no threshold, so €50,000 per QALY is assumed." in plan_warnings(view, True)


def test_current_practice_that_is_kept_is_set_against_the_best_other_option():
    others = [pathway("Wait", WAIT, WAIT), pathway("Scan all", TEST, TEST)]
    view = view_with(TEST, TREAT, pathways=others)
    assert "No feasible plan meets the aim better than current practice does." in reason(view)
    assert today_and_proposed_table(compared(view)).headings == ["Outcome", "Current practice"]
    assert plan_to_beat(view).name == "Scan all"
    net_benefit = THRESHOLD * 32 - 28_800
    assert other_options_table(view).shown()[0] == [
        "Scan all",
        "32.0 fewer",
        "28,800 less",
        f"−{net_benefit:,}",
    ]


def test_the_question_the_population_and_current_practice():
    view = view_with(WAIT, TEST, BUDGET, scan={"capacity": 5000})
    question = decision_problem.question_sentences(view)
    assert question.startswith("Which patients should be tested with Scan, and which should get “Drug”?")
    assert figures(question, "budget of {}. Value for money is judged at {} per QALY") == [BUDGET, THRESHOLD]
    assert figure(question, "capacity for {} uses of Scan") == 5000
    population = decision_problem.population_sentences(view)
    assert figures(population, "is {} patients, of whom {} ({}) are") == [1200, CASES, CASES / 1200]
    assert figures(population, "ranges from {} to {}.") == [0.1, 0.8]
    assert decision_problem.comparator_sentences(view) == (
        "Current practice (“Today”) is as follows. Below a risk of 50%, patients are neither tested nor "
        "treated. From a risk of 50%, patients are tested with Scan, and get “Drug” if Scan is positive."
    )


def test_a_cut_off_in_updated_risk_is_described_as_it_was_entered():
    today = [{"from_risk": 0, "test": "Scan", "cutoff": 0.4, "treat": "Drug", "otherwise": "None"}]
    text = decision_problem.comparator_sentences(advised(Study(solved(clinic(current_practice=today)))))
    assert figure(text, "with Scan, and get “Drug” if their risk after the test is {} or more.") == 0.4


def test_a_practice_of_two_steps_names_both_results():
    def step(test, then):
        return {"tests": [test], "branches": [{"results": [["positive"]], "then": then}, {"then": WAIT}]}

    both = step("Scan", step("Blood", TREAT))
    tests = [binary("Scan", 40, 0.9, 0.8), binary("Blood", 10, 0.7, 0.9)]
    text = decision_problem.comparator_sentences(view_with(both, both, tests=tests, stages=[1, 1]))
    assert text.endswith("get “Drug” if Scan is positive and then Blood is positive.")


def test_a_model_with_no_current_practice_says_so():
    view = advised(Study(solved(clinic())))
    assert "states no current practice, so the comparator is the cheapest" in (
        decision_problem.comparator_sentences(view)
    )
    assert verdict.decision_sentence(view, "Figure 1") == "Adopt the guideline in Figure 1."


def test_a_guideline_that_is_the_cheapest_plan_is_not_compared_with_itself():
    view = as_compared(advised(Study(solved(clinic(**at_threshold(10))))))
    words = "The guideline costs {}. No feasible plan meets the aim better"
    assert figure(reason(view), words) == CHEAPEST.cost
    assert plan_to_beat(view).health > CHEAPEST.health


def test_what_to_buy():
    view = view_with(WAIT, TREAT, BUDGET, scan={"capacity": 5000, "fixed_cost": 700})
    treated = 0.9 * CASES + 0.2 * WELL
    assert rows(purchases.purchases_table(view.plan, view.reference)) == {
        "Scan": ["0", "1,200", "1,200 more", "5,000", "700"],
        "Drug": ["200", f"{treated:.0f}", f"{treated - 200:.0f} more", "", ""],
    }
    words = "The guideline spends {} on setting up, {} on tests, {} on treatment and {} on later care."
    later_care = CASES * (0.9 * 100 + 0.1 * 500)
    assert figures(purchases.spending_sentence(view), words) == [700, 40 * 1200, 900 * treated, later_care]


def test_the_intervals_follow_from_the_range_of_the_one_uncertain_cost():
    """The guideline scans 1,000 more patients than today. Only the scan's cost of 40 has a range."""
    view = view_with(WAIT, TEST, scan={"ranges": {"cost": {"low": 30, "high": 52}}})
    sure = probability_cost_effective(
        view.solution, view.plan, view.reference, THRESHOLD, UNWATCHED, draws=4000
    )
    text = " ".join(sureness.simulation_sentences(view, sure))
    words = (
        "At {} per QALY, the guideline is cost-effective against current practice in {} of {} simulations."
    )
    assert figures(text, words) == [THRESHOLD, 1, 4000]
    # It also treats the second segment with no scan, which spares 200 scans.
    extra = HEALTHIEST.cost - plan_totals(WAIT, TEST).cost
    gain, low, high = figures(text, "the guideline gains {} QALYs, and costs {} to {} more (95% intervals).")
    assert gain == 180 + 32
    assert [low.value, high.value] == pytest.approx([extra - 800 * 10, extra + 800 * 12], abs=800)
    assert "No single input, within its range" in sureness.drivers_sentence(sure.tornado, "Figure 2")


def test_an_interval_that_spans_zero_has_one_verb_and_an_input_that_reverses_is_named():
    """Against treating the second segment, each 0.1 of the scan's specificity moves 90 QALYs in the first."""
    scan = {"ranges": {"specificity": {"low": 0.5, "high": 0.96}}}
    view = view_with(WAIT, TREAT, scan=scan, health_unit="DALY", full_health=0)
    sure = probability_cost_effective(view.solution, view.plan, view.reference, THRESHOLD, UNWATCHED)
    text = " ".join(sureness.simulation_sentences(view, sure))
    fewer, more = figures(text, "the guideline averts between {} fewer and {} more DALYs, and costs")
    assert [-fewer.value, more.value] == pytest.approx([180 - 900 * 0.3, 180 + 900 * 0.16], abs=30)
    assert "“Scan: specificity” could alone change" in sureness.drivers_sentence(sure.tornado, "Figure 2")


def test_a_parameter_among_the_inputs_that_matter_is_explained_in_the_models_words():
    price = {
        "name": "p",
        "value": 40,
        "ranges": {"value": {"low": 30, "high": 52}},
        "source": "The price of a scan.",
    }
    view = view_with(WAIT, TREAT, scan={"cost": "=p"}, parameters=[price])
    sure = probability_cost_effective(view.solution, view.plan, view.reference, THRESHOLD, UNWATCHED)
    assert sureness.input_names_note(sure.tornado) == "Of “p”, the model says: “The price of a scan.”"


def test_half_a_case_missed_is_not_shown_as_none():
    """The scan finds 97% of the 16 cases."""
    view = view_with(WAIT, WAIT, scan={"sensitivity": 0.97}, segments=segments((0.1, 160)))
    assert rows(today_and_proposed_table(compared(view)))["Cases missed"] == ["16.0", "0.5", "15.5 fewer"]


def test_the_high_end_of_a_health_input_is_explained_where_it_is_a_burden():
    draft = clinic(health_unit="DALY", full_health=0)
    for each in draft["treatments"]:
        for state in ("diseased", "healthy"):
            each[state]["health"] -= 10
    ill = draft["treatments"][1]["diseased"]
    ill["ranges"] = {"health": {"low": ill["health"] - 1, "high": ill["health"] + 1}}
    view = advised(Study(solved(draft)))
    sure = probability_cost_effective(view.solution, view.plan, view.reference, THRESHOLD, UNWATCHED)
    assert "counted in DALYs, so its high end is the worse one" in sureness.input_names_note(sure.tornado)


def test_a_capacity_that_binds_while_some_is_unused_is_explained_and_valued_on_average():
    """950 scans are too few for the first segment's 1,000 patients, and the second is treated untested."""
    view = view_with(WAIT, WAIT, scan={"capacity": 950})
    text = purchases.capacity_sentence(view, shortage(view.study, view.question, UNWATCHED))
    assert "What is left unused is too little for that plan." in text
    more, each = figures(text, "{} further uses of Scan would be worth about {} a use on average")
    gained = plan_totals(TEST, TREAT)
    without = plan_totals(WAIT, TREAT)
    assert more == 100
    worth = THRESHOLD * (gained.health - without.health) - (gained.cost - without.cost)
    assert each.value == pytest.approx(worth / more.value, rel=0.05)
