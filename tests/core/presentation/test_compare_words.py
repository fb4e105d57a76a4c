"""What-if cases beside the clinic, each worked out by hand."""

import pytest

import healthprio
from healthprio.policy import compare
from healthprio.policy.compare import Target, TargetKind
from healthprio.policy.study import Study
from healthprio.presentation import compare as words
from healthprio.progress import UNWATCHED
from healthprio.scenario.objectives import UTILITARIAN
from tests.support.clinic import (
    BEST,
    BUDGET,
    CHEAPEST,
    FAIREST,
    HEALTHIEST,
    TEST,
    TREAT,
    WAIT,
    clinic,
    clinic_study,
    plan_totals,
    totals,
)
from tests.support.scenarios import segments, solved, treatment
from tests.support.sentences import figure, figures
from tests.support.tables import assert_cells, column, records

# With 100 more at high risk, the budget treats that segment and leaves the other to wait.
OUTBREAK_CHEAPEST = totals(WAIT, 0.1, 1000) + totals(WAIT, 0.8, 300)
OUTBREAK = totals(WAIT, 0.1, 1000) + totals(TREAT, 0.8, 300)
OUTBREAK_LEAD = (OUTBREAK.health - OUTBREAK_CHEAPEST.health) - (BEST.health - CHEAPEST.health)


@pytest.fixture(scope="module")
def cases():
    drafts = [
        # Testing both segments is now over the budget.
        clinic({"cost": 60}, name="Dearer"),
        clinic(name="Outbreak", segments=segments((0.1, 1000), (0.8, 300))),
        clinic(name="Epidemic", segments=segments((0.8, 2000))),
    ]
    others = [healthprio.load(draft) for draft in drafts]
    return compare.solve_cases(clinic_study(), others, UTILITARIAN, UNWATCHED)


def test_each_case_is_set_against_this_model(cases):
    text = words.compare_answer(cases, BUDGET)
    assert figure(text, "“Dearer” gains {} fewer QALYs") == BEST.health - FAIREST.health
    assert figure(text, "“Outbreak” gains {} more QALYs") == OUTBREAK_LEAD
    assert figure(text, "“Epidemic” needs at least {}") == totals(WAIT, 0.8, 2000).cost
    assert "The burden of disease differs in “Outbreak”, so" in text


def test_each_verdict_has_its_own_column(cases):
    base, dearer, outbreak, epidemic = records(
        words.verdicts_table(compare.verdicts(cases, BUDGET, Target()))
    )
    assert_cells(base, {"Health at this budget": BEST.health, "Against this model": None})
    assert_cells(dearer, {"Against this model": FAIREST.health - BEST.health})
    assert_cells(
        outbreak,
        {
            "Lowest budget": OUTBREAK_CHEAPEST.cost,
            "Health at this budget": OUTBREAK.health,
            "Gain over its cheapest plan": OUTBREAK.health - OUTBREAK_CHEAPEST.health,
            "Against this model": OUTBREAK_LEAD,
        },
    )
    assert_cells(epidemic, {"Health at this budget": "budget too low"})


@pytest.mark.parametrize(
    ("target", "budget"),
    [
        (Target(TargetKind.SHARE, 0.9), BEST.cost),  # 702 of the 780 QALYs that can be gained
        (Target(TargetKind.GAIN, 500), plan_totals(WAIT, TEST).cost),
        (Target(TargetKind.HEALTH, 11_200), HEALTHIEST.cost),
        (Target(TargetKind.HEALTH, 11_300), "out of reach"),
    ],
)
def test_the_budget_for_a_target_is_the_cost_of_the_cheapest_plan_that_reaches_it(cases, target, budget):
    table = words.verdicts_table(compare.verdicts(cases[:1], BUDGET, target))
    assert column(table, "Budget for the target") == pytest.approx([budget])


def test_a_changed_input_is_shown_before_and_after(cases):
    assert records(words.inputs_table(cases[:2])) == [
        {"Case": "Dearer", "Input": "Scan, cost", "This model": "€40", "The case": "€60"}
    ]


def test_a_changed_guideline_is_shown_before_and_after(cases):
    rules = {"was": [], "becomes": []}
    for record in records(words.bands_table(cases[:2], BUDGET)):
        rules[record["Change"]].append(record["Rule"])
    assert rules == {"was": ["Do Scan (if negative: None; if positive: Drug)"], "becomes": ["None", "Drug"]}


def test_each_changed_outcome_and_the_population_are_named():
    drug = treatment("Drug", (7.5, 950, 130), (9, 900, 0))
    other = healthprio.load(clinic(drug=drug, segments=segments((0.1, 700), (0.8, 300))))
    both = compare.solve_cases(clinic_study(), [other], UTILITARIAN, UNWATCHED)
    changes = {change.input: (change.before, change.after) for change in words.input_changes(both)}
    _, population = changes.pop("Population")
    assert figures(population, "{} patients in {} risk groups, mean risk {}") == [1000, 2, (70 + 240) / 1000]
    assert changes == {
        "Drug, health with the disease": ("8", "7.5"),
        "Drug, treatment cost with the disease": ("€900", "€950"),
        "Drug, later cost with the disease": ("€100", "€130"),
    }


@pytest.mark.parametrize(
    ("target", "wording"),
    [
        (Target(TargetKind.SHARE, 0.9), "{} of the largest gain over each model's cheapest plan"),
        (Target(TargetKind.GAIN, 500), "{} QALYs over each model's cheapest plan"),
        (Target(TargetKind.HEALTH, 11_200), "a total of {} QALYs"),
    ],
)
def test_the_target_is_repeated_in_words(target, wording):
    assert figure(words.target_text(target, clinic_study().units), wording) == target.value


def test_with_no_costs_a_case_with_another_burden_is_compared_by_its_gain_over_the_baseline():
    """The 100 more at high risk are treated untested: 80 gain 4 QALYs each, and 20 lose 1."""

    def free(**keys):
        draft = clinic({"cost": 0}, **keys)
        for each in draft["treatments"]:
            for state in ("diseased", "healthy"):
                each[state] |= {"treatment_cost": 0, "post_cost": 0}
        return draft

    outbreak = healthprio.load(free(name="Outbreak", segments=segments((0.1, 1000), (0.8, 300))))
    both = compare.solve_cases(Study(solved(free())), [outbreak], UTILITARIAN, UNWATCHED)
    text = words.compare_answer(both, 0)
    assert figure(text, "“Outbreak” gains {} more QALYs") == 80 * 4 - 20
    assert "gains over the baseline treatment for everybody" in text
