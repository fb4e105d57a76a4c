"""The methods section says what this model does, and nothing about what it does not."""

from dataclasses import replace

import pytest

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation import methods_model
from healthprio.presentation.cheers import cheers_table
from healthprio.presentation.methods_section import methods_section
from healthprio.presentation.report_contents import ReportContents, Section, psa_of
from healthprio.presentation.report_topics import ReportTopic
from healthprio.progress import UNWATCHED
from tests.support.clinic import advised, clinic, validated_clinic
from tests.support.scenarios import binary, solved

RANGES = {"cost": {"low": 30, "high": 55}, "sensitivity": {"low": 0.8, "high": 0.95}}


def text_of(contents):
    return " ".join(text for part in methods_section(contents) for text in part.paragraphs)


def methods(draft, **question):
    contents = ReportContents.of(advised(Study(solved(draft)), **question))
    return text_of(replace(contents, sections=frozenset({Section.INPUTS})))


def test_a_plain_model_is_described_without_features_that_it_lacks():
    text = methods(clinic())
    # 1,000 patients at a risk of 10%, and 200 at 80%.
    assert "a cohort of 1,200 patients" in text
    assert "(prior risk) is 21.7%" in text
    assert "prior risks of 10–80%" in text
    assert f"HealthPrio {healthprio.__version__}" in text
    assert "No input has a range" in text
    absent = ["Markov", "Perspective", "Price year", "ndependen", "apacit", "set-up", "Monte Carlo", "budget"]
    assert [words for words in (*absent, "-fold", "Gini", "may decline") if words in text] == []


DEPENDENT = binary("Blood", 5, 0.8, 0.7) | {
    "given": {"test": "Scan", "cases": [{"when": ["positive"], "sensitivity": 0.85, "specificity": 0.6}]}
}


@pytest.mark.parametrize(
    ("draft", "words"),
    [
        (clinic({"capacity": 300}), "Capacity is limited to 300 uses of “Scan”"),
        (clinic({"fixed_cost": 5000}), "€5,000 for “Scan”"),
        (clinic({"uptake": 0.9}), "Patients may decline a test, and then go untreated"),
        (clinic({"health_loss": 0.01}), "The direct harm of “Scan”"),
        (clinic(perspective="Society", price_year=2020), "Perspective: Society. Price year: 2020."),
        (clinic(analysis={"costs_counted": "programme"}), "later care is excluded"),
        (clinic(analysis={"budget": 500_000}), "within a budget of €500,000"),
        (clinic(analysis={"steps": 1}), "at most 1 testing step, a length set in advance"),
        (clinic(health_unit="case found"), "cost-effectiveness analysis"),
        (
            clinic(tests=[binary("Scan", 40, 0.9, 0.8), DEPENDENT], stages=[1, 1]),
            "the accuracy of “Blood” depends on the result of “Scan”",
        ),
        (clinic(notes="Every figure is illustrative."), "Every figure is illustrative."),
        (validated_clinic(), "5-fold cross-validation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_feature_is_described_where_the_model_has_it(draft, words):
    assert words in methods(draft)
    assert words not in methods(clinic())


def test_the_draws_and_the_seed_are_those_that_were_run():
    view = advised(Study(solved(clinic({"ranges": RANGES}))))
    contents = ReportContents.of(view)
    contents.psa = psa_of(view, [view.question.threshold], UNWATCHED, 120, 7)
    text = text_of(contents)
    assert "120 Monte Carlo simulations, with the random seed 7" in text
    assert "gamma for 1 input and beta for 1 input" in text
    assert "(EVPI)" in text
    assert "(EVPI)" not in text_of(replace(contents, sections=frozenset({Section.INPUTS})))


def test_each_markov_model_has_its_own_horizon_cycle_and_discounting():
    draft = healthprio.example("pulmonary-embolism").to_dict()
    draft["courses"][1] |= {"years": "=5 * 2", "counting": "end", "discount": {"health": 0.015}}
    shared, own, _ = methods_model.markov_models(healthprio.load(draft))
    assert "“untreated” and “no_embolism”" in shared
    assert "30 years and a cycle length of one year. A half-cycle correction is applied." in shared
    assert "Health and costs are discounted at 3% a year." in shared
    assert "a time horizon of 10 years" in own
    assert "with no half-cycle correction. Health is discounted at 1.5% a year, and costs at 3%." in own


def test_under_a_binding_limit_the_methods_do_not_claim_the_best_plan_of_each_draw():
    def described(scan):
        contents = ReportContents.of(advised(Study(solved(clinic({"ranges": RANGES} | scan)))))
        return text_of(replace(contents, sections=frozenset({Section.UNCERTAINTY})).complete(UNWATCHED))

    free = described({})
    assert "the best plan was found again in each simulation" in free
    assert "pool" not in free
    limited = described({"capacity": 1100})
    assert "found again in each simulation" not in limited
    assert "each simulation chose the best of a set of plans" in limited
    assert "Where a limit was binding, it chose the best of a set of plans" in limited


def test_the_budget_is_said_to_cover_set_up_costs():
    text = methods(clinic({"fixed_cost": 5000}, analysis={"budget": 500_000}))
    assert "The budget covers set-up costs, tests, treatment and later care" in text


def test_study_parameters_are_not_called_met_without_the_sources_of_the_population():
    """Every test, treatment and parameter of this example has a source."""
    places = {ReportTopic.INPUTS: "9", ReportTopic.DISTRIBUTIONS: "8.5"}
    row = cheers_table(healthprio.example("pulmonary-embolism"), places).rows[21]
    assert row[1:] == [
        "Study parameters",
        "Partly met",
        "8.5, 9",
        "The sources of the population and its risks.",
    ]
