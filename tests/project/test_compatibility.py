"""What has been released keeps working: the file formats, and the Python API as a user's program calls it.

The files in `formats` are never edited, only added to. These tests pin names and shapes, and leave open
the choices that may improve, such as the default budget or the default length of a guideline.
"""

import inspect
import json
from pathlib import Path

import pytest

import healthprio
from healthprio.scenario.patient_records import current_validation
from healthprio.scenario.schema import VERSION
from healthprio.scenario.validation import review
from tests.support.clinic import (
    BEST,
    BUDGET,
    CHEAPEST,
    FAIREST,
    HEALTHIEST,
    TEST,
    THRESHOLD,
    TREAT,
    clinic,
    pathway,
    plan_totals,
)

# New parameters may follow these, or come among the keywords, if they have defaults.
SIGNATURES = {
    "load": "source",
    "save": "scenario path",
    "example": "name",
    "solve": "scenario * progress cancelled reuse",
    "allocate": "solution budget objective * engine cancelled",
    "health_curve": "solution budgets objective * engine progress cancelled",
    "budget_for_health": "solution health objective * cancelled",
    "cost_of_equity": "solution budget objective * cancelled",
    "short_guideline": "solution budget steps objective * cancelled",
    "compare_strategies": "solution",
    "probabilistic_sensitivity_analysis": "solution budget objective * draws seed progress cancelled",
}
TYPES = "Scenario Solution Allocation ShortGuideline Strategy EquityCost ProbabilisticAnalysis"
ERRORS = "InputError ScenarioError BudgetError TooLargeError Cancelled"
EXAMPLES = "chd tuberculosis pulmonary-embolism bowel-screening two-districts appendix-b"
OBJECTIVES = "utilitarian egalitarian capped:1000 floor:8 weighted:0.5 atkinson:10"
USES_IF_ALL_ARE_TESTED = {"Scan": 1200, "Drug": 234 + 188, "None": 1200 - 234 - 188}


@pytest.fixture(scope="module")
def solution():
    pathways = [pathway("Test all", TEST, TEST), pathway("Treat all", TREAT, TREAT)]
    return healthprio.solve(healthprio.load(clinic(pathways=pathways)))


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_format_version_opens_whole_and_solves(version):
    path = Path(__file__).parent / "formats" / f"{version}.healthprio"
    scenario = healthprio.load(path)
    assert scenario.to_dict() == json.loads(path.read_bytes())
    assert review(scenario.to_dict()).problems == (), "every key is still known"
    assert healthprio.solve(scenario).exact


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_workbook_of_each_format_version_opens_whole(version):
    path = Path(__file__).parent / "formats" / f"{version}.xlsx"
    assert healthprio.load(path).to_dict() == json.loads(path.with_suffix(".healthprio").read_bytes())


@pytest.mark.parametrize("name", ["3.healthprio", "3.xlsx"])
def test_a_saved_cross_validation_still_applies(name):
    assert current_validation(healthprio.load(Path(__file__).parent / "formats" / name)).folds == 10


@pytest.mark.parametrize("name", SIGNATURES)
def test_public_functions_keep_their_parameters(name):
    positional, _, keywords = (part.split() for part in SIGNATURES[name].partition("*"))
    signature = inspect.signature(getattr(healthprio, name))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)
    signature.bind(*positional, **dict.fromkeys(keywords))
    signature.bind(**dict.fromkeys(positional))


def test_every_released_name_is_exported():
    for name in [*SIGNATURES, *TYPES.split(), *ERRORS.split(), "__version__"]:
        assert name in healthprio.__all__ and hasattr(healthprio, name)
    assert isinstance(healthprio.__version__, str)


@pytest.mark.parametrize("name", EXAMPLES.split())
def test_every_released_example_is_still_bundled(name):
    assert isinstance(healthprio.example(name), healthprio.Scenario)


def test_a_scenario_has_the_files_keys_with_formulas_worked_out_and_is_saved_whole(tmp_path):
    draft = clinic({"cost": "=2 * half"}, parameters=[{"name": "half", "value": 20}])
    scenario = healthprio.load(draft)
    assert (scenario.name, scenario.baseline, list(scenario.stages)) == ("Test", "None", [1])
    assert (scenario.tests[0].cost, scenario.tests[0].sensitivity) == (40, 0.9)
    assert (scenario.treatments[1].diseased.health, scenario.treatments[1].healthy.treatment_cost) == (8, 900)
    assert (scenario.segments[1].risk, scenario.segments[1].patients) == (0.8, 200)
    assert list(scenario.analysis.thresholds) == [THRESHOLD]
    with pytest.raises((AttributeError, TypeError, ValueError)):
        scenario.name = "Changed"
    for path in (tmp_path / "a.healthprio", str(tmp_path / "b.healthprio")):
        assert healthprio.save(scenario, path) is None
        assert healthprio.load(path).to_dict() == scenario.to_dict() == draft


def test_a_solution_its_frontiers_and_its_markers(solution):
    assert isinstance(solution, healthprio.Solution) and isinstance(solution.scenario, healthprio.Scenario)
    assert (solution.min_budget, solution.min_health) == pytest.approx(CHEAPEST)
    assert (solution.max_budget, solution.max_health) == pytest.approx(HEALTHIEST)
    assert solution.exact is True and solution.cost_tolerance >= 0
    assert len(solution.budgets()) == 49
    assert list(solution.budgets(count=2)) == pytest.approx([CHEAPEST.cost, HEALTHIEST.cost])

    _, frontier = solution.frontiers
    assert frontier.cost.tolist() == pytest.approx([400, 624, 836, 980])
    assert frontier.health.tolist() == pytest.approx([5.2, 5.36, 8.04, 8.2])
    assert frontier.hull.tolist() == [True, False, True, True]

    (marker,) = solution.markers
    assert (marker.icer, marker.cost, marker.health) == pytest.approx((THRESHOLD, *HEALTHIEST))
    assert tuple(marker.choices) == (1, 3)


def test_protocols_and_the_node_format(solution):
    treated = solution.frontiers[1].protocol(3)
    assert (treated.tests, treated.treatment, treated.to_dict()) == ((), "Drug", {"treat": "Drug"})
    tested = solution.frontiers[1].protocol(2)
    assert (tested.tests, tested.treatment) == (("Scan",), None)
    node = tested.to_dict()
    assert node["tests"] == ["Scan"]
    assert sorted(node["branches"], key=str) == sorted(TEST["branches"], key=str)


@pytest.mark.parametrize("options", [{}, {"engine": "native"}, {"engine": "milp"}])
def test_an_allocation(solution, options):
    plan = healthprio.allocate(solution, BUDGET, **options)
    assert isinstance(plan, healthprio.Allocation)
    assert (plan.objective, plan.budget, plan.choices, plan.caveat) == ("utilitarian", BUDGET, (1, 2), None)
    assert (plan.cost, plan.health) == pytest.approx(BEST)
    assert plan.health <= plan.health_bound <= solution.max_health
    assert [protocol.tests for protocol in plan.protocols] == [("Scan",), ("Scan",)]
    assert plan.uses == pytest.approx(USES_IF_ALL_ARE_TESTED)


@pytest.mark.parametrize("objective", OBJECTIVES.split())
def test_every_objective_is_taken_by_its_string(solution, objective):
    plan = healthprio.allocate(solution, BUDGET, objective)
    assert plan.objective == objective and plan.cost <= BUDGET
    assert (plan.health_bound is None) == (objective != "utilitarian")


def test_under_a_capacity_an_allocation_has_protocols_but_no_choices():
    plan = healthprio.allocate(healthprio.solve(healthprio.load(clinic({"capacity": 500}))), BUDGET)
    assert plan.choices is None and len(plan.protocols) == 2 and plan.uses["Scan"] <= 500


def test_a_health_curve(solution):
    curve = healthprio.health_curve(solution)
    assert len(curve) == 49 and {plan.objective for plan in curve} == {"utilitarian"}
    curve = healthprio.health_curve(solution, [BUDGET, CHEAPEST.cost], "egalitarian", engine="milp")
    assert [plan.health for plan in curve] == pytest.approx([FAIREST.health, CHEAPEST.health])


def test_the_budget_for_health_and_the_cost_of_equity(solution):
    assert healthprio.budget_for_health(solution, BEST.health) == pytest.approx(BEST.cost)
    assert healthprio.budget_for_health(solution, BEST.health, "egalitarian") == pytest.approx(
        HEALTHIEST.cost
    )
    assert healthprio.budget_for_health(solution, HEALTHIEST.health + 1) is None
    cost = healthprio.cost_of_equity(solution, BUDGET)
    assert isinstance(cost, healthprio.EquityCost)
    assert cost.health_lost == pytest.approx(BEST.health - FAIREST.health)
    assert cost.extra_budget == pytest.approx(HEALTHIEST.cost - BUDGET)
    assert healthprio.cost_of_equity(solution, BUDGET, "capped:500").extra_budget is None


@pytest.mark.parametrize("arguments", [(), (None,), (1,), (1, "egalitarian")])
def test_a_short_guideline(solution, arguments):
    rules = healthprio.short_guideline(solution, BUDGET, *arguments)
    assert isinstance(rules, healthprio.ShortGuideline) and isinstance(rules.text, str)
    assert isinstance(rules.steps, int) and rules.steps <= (1 if 1 in arguments else 2)
    written = [TEST if protocol.tests else protocol.to_dict() for protocol in rules.protocols]
    assert (rules.cost, rules.health) == pytest.approx(plan_totals(*written))
    assert rules.cost <= BUDGET


def test_written_strategies_are_compared_in_the_files_order(solution):
    tested, treated = healthprio.compare_strategies(solution)
    assert isinstance(tested, healthprio.Strategy)
    assert (tested.name, tested.status, tested.icer) == ("Test all", "efficient", None)
    assert (tested.cost, tested.health) == pytest.approx(BEST)
    assert (tested.true_positives, tested.false_positives) == pytest.approx((234, 188))
    assert tested.uses == pytest.approx(USES_IF_ALL_ARE_TESTED)
    assert (treated.name, treated.status, treated.icer) == ("Treat all", "dominated", None)
    assert treated.more_health == pytest.approx(HEALTHIEST.health - plan_totals(TREAT, TREAT).health)


def test_a_probabilistic_sensitivity_analysis(solution):
    with pytest.raises(healthprio.InputError, match="No input has a range"):
        healthprio.probabilistic_sensitivity_analysis(solution)
    ranged = healthprio.solve(healthprio.load(clinic({"ranges": {"cost": {"low": 39, "high": 41}}})))
    found = healthprio.probabilistic_sensitivity_analysis(ranged, BUDGET, draws=50, seed=2)
    assert isinstance(found, healthprio.ProbabilisticAnalysis)
    assert isinstance(found.name, str) and isinstance(found.comparator, str)
    assert (found.threshold, found.inputs_with_range) == (THRESHOLD, 1) and found.inputs > 1
    gain = BEST.health - CHEAPEST.health
    extra = BEST.cost - CHEAPEST.cost
    assert found.extra_health == pytest.approx((gain,) * 50)
    assert found.extra_cost == pytest.approx((extra,) * 50, rel=0.01)
    assert found.mean_net_benefit == pytest.approx(THRESHOLD * gain - extra, rel=0.01)
    assert found.probability_cost_effective == 1
    assert found.evpi >= 0 and found.evpi_standard_error >= 0
    assert found.caveat is None or isinstance(found.caveat, str)
    assert found == healthprio.probabilistic_sensitivity_analysis(ranged, BUDGET, draws=50, seed=2)
    assert found != healthprio.probabilistic_sensitivity_analysis(ranged, BUDGET, draws=50, seed=3)
    with pytest.raises(healthprio.Cancelled):
        healthprio.probabilistic_sensitivity_analysis(ranged, cancelled=lambda: True)


def test_progress_is_reported_and_a_solution_can_be_reused(solution):
    reports = []

    def progress(share, activity):
        reports.append(0 <= share <= 1 and isinstance(activity, str))

    dearer = healthprio.solve(healthprio.load(clinic({"cost": 41})), progress=progress, reuse=solution)
    assert dearer.max_budget == pytest.approx(HEALTHIEST.cost + 1000)
    assert reports and all(reports)
    reports.clear()
    healthprio.health_curve(dearer, progress=progress)
    assert reports and all(reports)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("solve", []),
        ("allocate", [BUDGET]),
        ("health_curve", []),
        ("budget_for_health", [BEST.health]),
        ("cost_of_equity", [BUDGET]),
        ("short_guideline", [BUDGET]),
    ],
)
def test_each_long_call_can_be_cancelled(name, arguments):
    scenario = healthprio.load(clinic())
    subject = scenario if name == "solve" else healthprio.solve(scenario)
    with pytest.raises(healthprio.Cancelled):
        getattr(healthprio, name)(subject, *arguments, cancelled=lambda: True)


def test_errors_keep_their_bases_and_attributes(solution):
    assert issubclass(healthprio.InputError, ValueError)
    for error in (healthprio.ScenarioError, healthprio.BudgetError, healthprio.TooLargeError):
        assert issubclass(error, healthprio.InputError)
    with pytest.raises(healthprio.ScenarioError) as invalid:
        healthprio.load(clinic({"cost": -1}))
    (problem,) = invalid.value.problems
    assert problem.path == ("tests", 0, "cost") and isinstance(problem.message, str)
    with pytest.raises(healthprio.BudgetError) as too_low:
        healthprio.allocate(solution, 1)
    assert too_low.value.lowest == pytest.approx(CHEAPEST.cost)
