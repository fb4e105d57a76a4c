"""Format version 2: what it refuses, where it says so, and how it lives beside version 1."""

import json

import pytest

import healthprio
from healthprio.exchange.workbook import draft_from_workbook, save_workbook
from healthprio.scenario.draft import put
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review
from healthprio.scenario.versions import with_version
from tests.support.scenarios import STATINS, binary, care_scenario, scenario, solved, tabled, treatment


def after(test, *results):
    return {"test": test} | ({"results": list(results)} if results else {})


def given(test, sensitivity=0.75, specificity=0.7, when="positive"):
    return {"test": test, "cases": [{"when": [when], "sensitivity": sensitivity, "specificity": specificity}]}


def draft_with(a=None, b=None, statin=None, **keys):
    tests = [binary("A", 173, 0.85, 0.9) | (a or {}), binary("B", 60, 0.7, 0.75) | (b or {})]
    return scenario(
        **{"version": 2, "tests": tests, "treatments": [STATINS[0], STATINS[1] | (statin or {})]} | keys
    )


@pytest.mark.parametrize(
    ("draft", "path", "words"),
    [
        (
            draft_with({"only_after": [after("B")]}, {"only_after": [after("A")]}),
            ("tests", 0, "only_after", 0, "test"),
            "circle: “A” only after “B” only after “A”",
        ),
        (
            draft_with(statin={"only_after": [after("A", "positive")], "not_after": [after("A")]}),
            ("treatments", 1, "only_after", 0, "test"),
            "No patient can get it",
        ),
        (
            draft_with(b={"only_after": [after("A")]}, statin={"only_after": [after("B")]}, stages=[2]),
            ("treatments", 1, "only_after", 0, "test"),
            "more stages",
        ),
        (
            draft_with(statin={"not_after": [after("C")]}),
            ("treatments", 1, "not_after", 0, "test"),
            "Unknown test “C”",
        ),
        (
            draft_with(statin={"not_after": [after("A", "positiv")]}),
            ("treatments", 1, "not_after", 0, "results"),
            "Did you mean “positive”?",
        ),
        # 0.85 × x must lie between 0.7 − 0.15 and 0.7.
        (
            draft_with(b={"given": given("A", 0.95)}),
            ("tests", 1, "given", "cases", 0, "sensitivity"),
            "from 64.71% to 82.35%",
        ),
        (
            draft_with({"specificity": 0.5}, {"given": given("A", specificity=0.3)}),
            ("tests", 1, "given", "cases", 0, "specificity"),
            "from 50% to 100%",
        ),
        (draft_with({"given": given("B")}, {"given": given("A")}), ("tests", 0, "given", "test"), "circle"),
        (
            draft_with({"repeatable": True}, {"given": given("A")}),
            ("tests", 1, "given", "test"),
            "repeatable",
        ),
        (
            draft_with(b={"given": given("A", when="high")}),
            ("tests", 1, "given", "cases", 0, "when"),
            "no result “high”",
        ),
        (draft_with({"mortality": 0.01}, death_health=7), ("death_health",), "better than living"),
        (draft_with({"uptake": 80}), ("tests", 0, "uptake"), "such as 85%"),
        (
            draft_with(baseline="Statin", statin={"uptake": 0.5}),
            ("treatments", 1, "uptake"),
            "takes no rule, uptake or limit",
        ),
        (draft_with(baseline="Aspirin"), ("baseline",), "Unknown treatment"),
        (
            draft_with(analysis={"costs_counted": "some"}),
            ("analysis", "costs_counted"),
            '"all" or "programme"',
        ),
    ],
)
def test_bad_input_is_named_at_its_cell(draft, path, words):
    errors = {problem.path: problem.message for problem in review(draft).problems if problem.is_error}
    assert words in errors[path]


def test_a_model_in_dalys_must_state_what_a_death_costs():
    dalys = [treatment("None", (-9, 0, 0), (0, 0, 0)), treatment("Drug", (-2, 50, 0), (-0.1, 50, 0))]
    draft = draft_with({"mortality": 0.001}, treatments=dalys)
    assert [problem.path for problem in review(draft).problems] == [("death_health",)]
    assert review(draft | {"death_health": -20}).problems == ()


def test_cases_that_cover_every_result_win_with_a_warning():
    both = given("A", 0.9, 0.5)
    both["cases"].append({"when": ["negative"], "sensitivity": 0.5, "specificity": 0.8})
    draft = draft_with(b={"given": both})
    assert ["not the 70% entered" in problem.message for problem in review(draft).problems] == [True]
    assert solved(draft).models[0].tests[1].chances[0, 0] == pytest.approx(0.85 * 0.9 + 0.15 * 0.5)


def test_in_version_1_the_new_keys_are_kept_unused_and_warned_about():
    draft = draft_with(
        {"uptake": "most", "mortality": 0.5}, statin={"only_after": [after("Z")]}, baseline=3, version=1
    )
    problems = review(draft).problems
    assert ["needs format version 2" in problem.message for problem in problems] == [True] * 4
    assert healthprio.load(draft).to_dict() == draft
    assert healthprio.health_curve(solved(draft)) == healthprio.health_curve(solved(scenario()))


def test_version_2_without_its_keys_gives_what_version_1_does():
    assert healthprio.health_curve(solved(scenario(version=2))) == healthprio.health_curve(solved(scenario()))


def test_an_edit_raises_the_version_with_the_first_new_key_and_lowers_it_with_the_last():
    plain = scenario()
    used = with_version(plain, put(plain, ("tests", 0, "uptake"), 0.9))
    assert used["version"] == 2
    assert with_version(used, put(used, ("tests", 0, "uptake"), None)) == plain
    dormant = put(plain, ("tests", 1, "uptake"), 0.9)
    assert with_version(dormant, dormant | {"tests": dormant["tests"][1:]})["version"] == 1


def test_renaming_a_test_a_result_or_a_treatment_carries_to_all_that_names_it():
    def model(test, high, rest):
        score = tabled(test, 5, [0.2, 0.8], [0.7, 0.3])
        score["results"][1]["label"] = high
        branches = [{"results": [[high]], "then": {"treat": "Statin"}}, {"then": {"treat": rest}}]
        return scenario(
            version=2,
            baseline=rest,
            tests=[
                score,
                binary("B", 60, 0.7, 0.75, given=given(test, when=high), not_after=[after(test, high)]),
            ],
            treatments=[STATINS[0] | {"name": rest}, STATINS[1] | {"only_after": [after(test, high)]}],
            current_practice=[
                {"from_risk": 0, "test": test, "from_result": high, "treat": "Statin", "otherwise": rest}
            ],
            pathways=[
                {
                    "name": "P",
                    "bands": [{"from_risk": 0, "protocol": {"tests": [test], "branches": branches}}],
                }
            ],
        )

    draft = model("S", "high", "Wait")
    for path, name in (
        (("tests", 0, "name"), "T"),
        (("tests", 0, "results", 1, "label"), "raised"),
        (("treatments", 0, "name"), "Watch"),
    ):
        draft = with_references(draft, put(draft, path, name))
    assert draft == model("T", "raised", "Watch")
    gone = review(with_references(draft, draft | {"tests": draft["tests"][1:]})).problems
    assert {problem.path[0] for problem in gone} == {"tests", "treatments", "current_practice"}


@pytest.mark.parametrize("seed", range(6))
def test_the_workbook_loses_nothing(seed, tmp_path):
    draft = care_scenario(seed)
    save_workbook(draft, tmp_path / "model.xlsx")
    assert draft_from_workbook((tmp_path / "model.xlsx").read_bytes())[0] == draft


def test_an_import_reads_losses_raises_the_version_and_keeps_the_rules(run, saved, tmp_path):
    table = tmp_path / "tests.csv"
    table.write_text(
        "Test,Cost,Sensitivity,Specificity,Uptake,Mortality\nA,10,0.8,0.9,85%,0.1%\nB,5,0.7,0.7,,\n",
        encoding="utf-8",
    )
    fresh = json.loads(run("import", saved(scenario()), table, "--as", "tests")[1])
    assert (fresh["version"], fresh["tests"][0]["uptake"], fresh["tests"][0]["mortality"]) == (2, 0.85, 0.001)
    _, out, err = run("import", saved(draft_with(b={"not_after": [after("A")]})), table, "--as", "tests")
    assert (json.loads(out)["tests"][1]["not_after"], "keeps its not after" in err) == ([after("A")], True)
