"""States and events in a file: their versions, their formulas, and a message for each fault."""

import json
import random

import pytest

import healthprio
from healthprio.errors import Extra, TooLargeError
from healthprio.scenario.draft import get, put
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.files import parse_draft
from healthprio.scenario.formulas.cells import formulas_in, has_range, range_of, takes_formula
from healthprio.scenario.places import describe
from healthprio.scenario.validation import review, validate
from healthprio.scenario.variants import Variation
from healthprio.scenario.versions import with_version
from tests.core.scenario.drafts import paths_in
from tests.support.fields import states_draft
from tests.support.scenarios import binary, scenario, tabled

A_SEVERE = ("tests", 0, "by_state", "Severe")
CHANCES = ("tests", 1, "by_state", "Severe", "chances")
MIX = ("segments", 1, "mix")
JUNK = [None, 0, True, "=1 +", "text", [], {}, [1, None], [{"name": 3}] * 200, {"a": {"cost": "=x"}}]


def changed(*edits):
    draft = states_draft()
    for path, value in edits:
        draft = put(draft, path, value)
    return draft


def messages(draft):
    return {problem.path: problem.message for problem in review(draft).problems}


def test_the_model_that_these_tests_spoil_has_no_problem():
    assert review(states_draft()).problems == ()


@pytest.mark.parametrize(
    ("path", "value", "cell", "words"),
    [
        (("states", 2, "share"), 0.3, None, "sum to 0.9, not 1"),
        (("states", 1, "share"), None, None, "only one state can take the rest"),
        (("states", 0, "share"), 0.1, None, "without the disease, so it has no share"),
        (
            ("states", 3),
            {"name": "Rare", "share": 0.5},
            ("states", 3, "share"),
            "sum to 1.1, which is over 1",
        ),
        (("states",), [{"name": "Well"}], ("states", 0, "name"), "the only state"),
        (("states", 2, "name"), "Mild", None, "used twice"),
        (("events", 1), {"name": "Bleed"}, ("events", 1, "name"), "used twice"),
        (("states",), [{"name": f"S{k}"} for k in range(9)], None, "There are 9, and the limit is 8"),
        (("events",), [{"name": f"E{k}"} for k in range(31)], None, "There are 31, and the limit is 30"),
        ((*MIX, "Severe"), 0.5, None, "sum to 0.75, not 1"),
        ((*MIX, "Well"), 0, None, "a mix divides only those who have it"),
        ((*MIX, "Sever"), 0, None, "Unknown state “Sever”. Did you mean “Severe”?"),
        (("treatments", 1, "by_state", "mild"), {"health": 1}, None, "Did you mean “Mild”?"),
        (("tests", 0, "by_state", "diseased"), {"cost": 1}, None, "Choose “Well”, “Mild” or “Severe”"),
        (("treatments", 1, "healthy", "events", "Bleeds"), 1, None, "Did you mean “Bleed”? Add an event"),
        ((*A_SEVERE, "events", "Clot"), 1, None, "Unknown event “Clot”"),
        ((*A_SEVERE, "events", "Bleed"), -1, None, "is negative"),
        ((*A_SEVERE, "positive"), 90, None, "Enter a percentage"),
        ((*CHANCES, "high"), 0.5, None, "sum to 0.6, not 1"),
        ((*CHANCES, "hihg"), 0, None, "no result “hihg”. Did you mean “high”?"),
        (CHANCES[:-1], {"positive": 0.5}, (*CHANCES[:-1], "positive"), "of which one is “positive”"),
        ((*A_SEVERE, "chances"), {"positive": 1}, (*A_SEVERE, "positive"), "Keep one of the two"),
        (("tests", 1, "results", 1, "from"), 0.5, None, "0.5 is not above the previous result's 0.5"),
        (("tests", 2, "counts", 0, "from"), None, None, "other results have one"),
        (
            ("tests", 0, "given"),
            {"test": "Table", "cases": [{"when": ["high"], "sensitivity": 0.8, "specificity": 0.9}]},
            ("tests", 0, "given", "test"),
            "an accuracy of its own in “Severe”",
        ),
        (("tests", 0, "ranges", "events.Bleed"), {"low": -1, "high": 1}, None, "below 0"),
        (("states", 1, "ranges", "share"), {"low": 0.5, "high": 1.5}, None, "outside 0 to 1"),
    ],
)
def test_a_fault_is_an_error_at_its_cell(path, value, cell, words):
    checked = review(changed((path, value)))
    assert checked.scenario is None
    assert any(p.is_error and p.path == (cell or path) and words in p.message for p in checked.problems)


@pytest.mark.parametrize(
    ("path", "value", "cell", "words"),
    [
        (("events", 1), {"name": "Clot"}, ("events", 1, "name"), "never counted"),
        (MIX, {"Mild": 0.333, "Severe": 0.666}, (*MIX, "Severe"), "rescaled"),
        (("tests", 0, "ranges", "events.Bled"), {"low": 0, "high": 1}, None, "Did you mean “events.Bleed”?"),
        (("states", 2, "ranges", "share"), {"low": 0.3, "high": 0.5}, None, "does not belong to any figure"),
        ((*A_SEVERE, "postive"), 1, A_SEVERE, "Did you mean “positive”?"),
        (("treatments", 1, "by_state", "Severe", "health"), 11, None, "healthier with the disease"),
        (("treatments", 1, "by_state", "Severe", "post_cost"), -5, None, "taken as a saving"),
        (("events", 0, "health_loss"), 200, ("treatments", 1, "name"), "never worth giving"),
    ],
)
def test_a_doubt_is_the_only_remark_and_the_model_still_loads(path, value, cell, words):
    checked = review(changed((path, value)))
    (problem,) = checked.problems
    assert checked.scenario is not None and problem.path == (cell or path) and words in problem.message


def test_a_treatment_that_only_prevents_events_is_worth_giving():
    draft = changed(
        (
            ("treatments", 0, "diseased"),
            {"health": 9, "treatment_cost": 0, "post_cost": 0, "events": {"Bleed": 0.9}},
        )
    )
    assert messages(draft) == {}


def test_a_test_that_only_tells_two_kinds_apart_is_not_useless():
    useless = changed((("tests", 0, "sensitivity"), 0), (("tests", 0, "specificity"), 1))
    assert messages(useless) == {}
    assert "never used" in messages(put(useless, (*A_SEVERE, "positive"), None))["tests", 0, "name"]


def test_a_result_that_only_one_state_gives_can_be_required_and_needs_a_branch():
    node = {"tests": ["A"], "branches": [{"results": [["negative"]], "then": {"treat": "No treatment"}}]}
    draft = changed(
        (("tests", 0, "sensitivity"), 0),
        (("tests", 0, "specificity"), 1),
        (("treatments", 1, "only_after"), [{"test": "A", "results": ["positive"]}]),
        (("pathways",), [{"name": "Mine", "bands": [{"from_risk": 0, "protocol": node}]}]),
    )
    (message,) = messages(draft).values()
    assert "Nothing follows the result “positive”" in message


def test_an_impossible_dependence_is_found_in_the_state_that_makes_it_so():
    # In Severe, 90% are positive on A, so B is positive in at least 0.9 × 0.95, and cannot be in only 80%.
    case = {"when": ["positive"], "sensitivity": 0.95, "specificity": 0.9}
    draft = changed((("tests", 2), binary("B", 5, 0.8, 0.9, given={"test": "A", "cases": [case]})))
    assert "to 88.88%" in messages(draft)["tests", 2, "given", "cases", 0, "sensitivity"]
    assert messages(put(draft, (*A_SEVERE, "positive"), 0.8)) == {}


def test_death_is_compared_with_health_after_events():
    draft = changed(
        (("tests", 0, "mortality"), 0.001), (("treatments", 0, "diseased", "events"), {"Bleed": 14})
    )
    assert "worst outcome, −1" in messages(draft)["death_health",].replace("-", "−")


def test_current_practice_cannot_go_by_updated_risk_among_three_states():
    band = {"from_risk": 0, "test": "A", "treat": "Drug", "otherwise": "No treatment"}
    (problem,) = review(changed((("current_practice",), [band | {"cutoff": 0.2}]))).problems
    assert (problem.path, problem.blocks) == (("current_practice", 0, "cutoff"), Extra.CURRENT_PRACTICE)
    assert messages(changed((("current_practice",), [band | {"from_result": "positive"}]))) == {}


def test_review_never_raises_and_the_draft_still_opens():
    whole = changed(
        (
            ("variants",),
            [{"name": "V", "states": [{"name": "Mild", "share": 0.5}], "events": [{"name": "Bleed"}]}],
        )
    )
    chooser = random.Random(3)
    for path in paths_in(whole):
        if path[0] in ("format", "version"):
            continue
        for value in chooser.sample(JUNK[:8] + JUNK[9:], 3):
            draft = put(whole, path, value)
            checked = review(parse_draft(json.dumps(draft)))
            assert (checked.scenario is None) == any(problem.is_error for problem in checked.problems)


def test_a_list_too_long_to_show_does_not_open():
    with pytest.raises(TooLargeError, match="There are 500 states, and the limit is 8"):
        parse_draft(json.dumps(changed((("states",), [{"name": "S"}] * 500))))


@pytest.mark.parametrize("name", ["cost", "ranges", "a.b", "events", "low", "by_state"])
def test_a_name_is_never_taken_for_a_key(name):
    text = json.dumps(states_draft()).replace('"Severe"', f'"{name}"').replace('"Bleed"', f'"{name}"')
    state = ("treatments", 1, "by_state", name)
    number = (*state, "events", name)
    draft = put(json.loads(text), (*state, "health"), "=14 / 2")
    draft = put(draft, number, "=0.1 / 2")
    assert range_of(number) == (*state, "ranges", f"events.{name}")
    assert range_of((*state, "health")) == (*state, "ranges", "health")
    draft = put(draft, range_of(number), {"low": "=0.01", "high": 0.2})
    assert has_range(draft, number) and not has_range(draft, ("segments", 1, "mix", name))
    assert [path for path, _ in formulas_in(draft)] == [
        (*state, "health"),
        number,
        (*range_of(number), "low"),
    ]
    assert takes_formula(number) and not takes_formula(state) and not takes_formula(number[:-1])
    assert (field_at(number).key, field_at(state)) == ("events", None)
    assert (
        describe(draft, range_of(number)) == f"Treatment “Drug”, in state “{name}”, range of event “{name}”"
    )
    checked = review(draft)
    own = checked.scenario.treatments[1].by_state[name]
    assert (checked.problems, own.health, own.events) == ((), 7, {name: 0.05})
    assert checked.scenario.to_dict() == draft

    patch = {"name": "Drug", "by_state": {"Mild": {"health": 8}}, "healthy": {"events": {"Other": 1}}}
    varied = Variation.read({"name": "V", "treatments": [patch]}).applied_to(draft)["treatments"][1]
    assert list(varied["by_state"]) == [name, "Mild"] and list(varied["healthy"]["events"]) == [name, "Other"]


def test_prevalence_can_be_a_parameter():
    rows = [{"risk": f"=prevalence * {k + 1} / 1000", "patients": "=people / 1000"} for k in range(1000)]
    draft = changed(
        (("parameters",), [{"name": "prevalence", "value": 0.2}, {"name": "people", "value": 5000}]),
        (("segments",), rows),
    )
    loaded = validate(draft)
    assert [segment.risk for segment in loaded.segments] == pytest.approx([k / 5000 for k in range(1, 1001)])
    assert {segment.patients for segment in loaded.segments} == {5} and loaded.to_dict() == draft


def test_a_variant_changes_shares_events_and_figures_by_state():
    variant = {
        "name": "V",
        "states": [{"name": "Mild", "share": 0.3}],
        "events": [{"name": "Bleed", "cost": 5}],
        "tests": [{"name": "A", "by_state": {"Severe": {"chances": {"positive": 1}}}}],
    }
    draft = changed((("variants",), [variant]))
    assert messages(draft) == {}
    varied = validate(Variation.read(variant).applied_to(draft))
    own = varied.tests[0].by_state["Severe"]
    assert (varied.states[1].share, varied.events[0].cost, varied.events[0].health_loss) == (0.3, 5, 0.5)
    assert (own.positive, own.chances, own.cost) == (None, {"positive": 1}, 12)
    assert (
        "above 1"
        in messages(put(draft, ("variants", 0, "states", 0, "share"), 2))["variants", 0, "states", 0, "share"]
    )
    assert (
        "Did you mean “Bleed”?"
        in messages(put(draft, ("variants", 0, "events", 0, "name"), "Bled"))[
            "variants", 0, "events", 0, "name"
        ]
    )


def released(version):
    draft = scenario(
        version=version,
        tests=[tabled("Table", 5, [0.2, 0.8], [0.7, 0.3])],
        stages=[1],
        variants=[{"name": "V"}],
    )
    return json.loads(json.dumps(draft))


NEW_KEYS = [
    ("states",),
    ("events",),
    ("tests", 0, "events"),
    ("tests", 0, "by_state"),
    ("tests", 0, "results", 0, "from"),
    ("treatments", 1, "by_state"),
    ("treatments", 1, "diseased", "events"),
    ("segments", 0, "mix"),
    ("variants", 0, "states"),
    ("variants", 0, "events"),
]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "junk",
    [*JUNK, [{"name": "A"}, {"name": "B"}], {"diseased": {"health": 0}}],
    ids=lambda junk: str(junk)[:20],
)
def test_a_released_file_with_keys_of_these_names_solves_as_before_and_keeps_them(version, junk):
    draft = released(version)
    for path in NEW_KEYS:
        get(draft, path[:-1])[path[-1]] = junk
    checked = review(parse_draft(json.dumps(draft)))
    assert checked.scenario.to_dict() == draft
    assert checked.scenario.model_dump() == validate(released(version)).model_dump()
    warned = {problem.path for problem in checked.problems if "needs format version 3" in problem.message}
    assert warned == (set() if junk is None else set(NEW_KEYS))
    plain = healthprio.solve(validate(released(version)))
    assert healthprio.solve(checked.scenario).max_health == plain.max_health
    assert with_version(draft, put(draft, ("tests", 0, "cost"), 6))["version"] == version


@pytest.mark.parametrize(
    ("path", "value"), [*((path, 1) for path in NEW_KEYS), (("segments", 0, "risk"), "=0.1")]
)
@pytest.mark.parametrize("version", [1, 2])
def test_a_new_key_raises_the_version_and_its_removal_lowers_it(version, path, value):
    plain = put(released(version), ("tests", 0, "uptake"), 0.9 if version == 2 else None)
    used = with_version(plain, put(plain, path, value))
    assert used["version"] == 3
    assert with_version(used, put(used, path, get(plain, path))) == plain


def test_a_key_of_version_2_does_not_wake_those_of_version_3():
    draft = put(released(1), ("events",), "Notes on adverse events")
    assert with_version(draft, put(draft, ("tests", 0, "uptake"), 0.9))["version"] == 2


def test_a_formula_for_a_risk_names_the_version_that_it_needs():
    for version in (1, 2):
        said = messages(put(released(version), ("segments", 0, "risk"), "=0.1"))["segments", 0, "risk"]
        assert f'needs format version 3, and this file has "version": {version}' in said


def test_cycle_needs_version_3_unless_it_is_a_parameter():
    states = [{"name": "Ill", "start": 1, "health": 0.5}]
    plain = released(2) | {"courses": [{"name": "c", "years": 2, "states": states}]}
    used = put(plain, ("courses", 0, "states", 0, "cost"), "=cycle")
    assert with_version(plain, used)["version"] == 3
    assert review(used).scenario is None
    own = used | {"parameters": [{"name": "cycle", "value": 4}]}
    assert with_version(plain, own)["version"] == 2 and review(own).scenario is not None


def test_an_unknown_key_called_lowest_is_not_taken_for_from():
    draft = put(released(1), ("tests", 0, "results", 0, "lowest"), 3)
    loaded = validate(draft)
    assert loaded.tests[0].results[0].lowest is None and loaded.to_dict() == draft
