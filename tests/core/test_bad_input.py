"""Bad input gives exit 2 and a message that names the item and the cause."""

import json
import random

import pytest

from healthprio import limits
from healthprio.scenario.draft import get, is_number
from healthprio.scenario.validation import review
from tests.core.scenario.drafts import ODDITIES, changed, damaged, full_draft, paths_in
from tests.support.scenarios import STATINS, binary, scenario, segments, tabled


@pytest.fixture
def refusal(run, tmp_path):
    def call(content, *flags):
        path = tmp_path / "bad.healthprio"
        text = json.dumps(content) if isinstance(content, dict) else content
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        status, out, error = run("solve", path, "--json", *flags)
        assert (status, out) == (2, "")
        assert "Traceback" not in error
        return error

    return call


@pytest.mark.parametrize(
    ("keys", "item", "cause"),
    [
        ({"segments": segments((0.1, 5), (1.2, 5))}, "Risk group 2, risk", "1.2 is above 1"),
        ({"segments": segments((float("nan"), 5))}, "Risk group 1, risk", "NaN"),
        ({"segments": segments((0.1, -5))}, "Risk group 1, patients", "-5 is negative"),
        ({"segments": segments((0.1, 0))}, "patients", "No risk group has any"),
        ({"segments": segments((0.1, 5, "Smokers"))}, "Risk group 1, subgroup", "Unknown subgroup “Smokers”"),
        ({"segments": []}, "Risk groups", "empty"),
        ({"tests": [binary("A", 1, -0.1, 0.9)]}, "Test “A”, sensitivity", "-0.1 is negative"),
        ({"tests": [binary("A", 1, 85, 0.9)]}, "Test “A”, sensitivity", "85 is above 1"),
        ({"tests": [binary("A", 1, "0.8", 0.9)]}, "Test “A”, sensitivity", "without quotes"),
        ({"tests": [binary("A", 1, 0.8, None)]}, "Test “A”, specificity", "missing"),
        ({"tests": [binary("A", float("inf"), 0.8, 0.9)]}, "Test “A”, cost", "Infinity"),
        ({"tests": [binary("A", 10**400, 0.8, 0.9)]}, "Test “A”, cost", "too large"),
        ({"tests": [binary("A", True, 0.8, 0.9)]}, "Test “A”, cost", "a number, not true"),
        ({"tests": [binary("A", 1, 0.8, 0.9, auc=0.8)]}, "Test “A”", "more than one form"),
        ({"tests": [{"name": "A", "cost": 1}]}, "Test “A”", "no accuracy"),
        ({"tests": [{"name": "A", "cost": 1, "lr_positive": 3, "lr_negative": 2}]}, "“A”", "likelihood"),
        ({"tests": [tabled("B", 1, [0.5, 0.4], [0.5, 0.5])]}, "Test “B”", "sum to 0.9, not 1"),
        # The column sums to 1.
        ({"tests": [tabled("B", 1, [-1, 1, 1], [0.5, 0.5, 0])]}, "“B”, result “r0”", "-1 is negative"),
        ({"tests": [binary("A", 1, 0.8, 0.9)] * 2}, "Test “A”", "used twice"),
        ({"tests": [binary(n, 1, 0.8, 0.9) for n in ("é", "e\u0301 ")]}, "name", "used twice"),
        ({"tests": [binary(" ", 1, 0.8, 0.9)]}, "Test 1, name", "blank"),
        ({"treatments": [STATINS[1]] * 2}, "Treatment “Statin”", "used twice"),
        ({"treatments": [STATINS[0] | {"name": ""}]}, "Treatment 1, name", "blank"),
        ({"groups": [{"name": "G", "tests": [binary("Z", 1, 1, 1)]}]}, "Subgroup “G”", "Unknown test “Z”"),
        ({"stages": [1, 0]}, "Stage 2", "0 is below 1"),
        ({"stages": [1.5]}, "Stage 1", "whole number"),
        ({"stages": {"first": 1}}, "Stages", "a list"),
        ({"analysis": {"thresholds": [0]}}, "Threshold 1", "not above 0"),
        ({"analysis": {"cost_tolerance": 1e-300}}, "Cost tolerance", "too small"),
        ({"version": 99}, "version 99", "newer"),
        ({"format": "other"}, "bad.healthprio", "not a HealthPrio model"),
    ],
)
def test_a_bad_value_is_named(refusal, keys, item, cause):
    message = refusal(scenario(**keys))
    assert item in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{\n"name": ', "line 2"),
        ('{"a": 1,}', "Remove the comma"),
        ('{"risk": 0,1}', "with a point"),
        ('{"risk": 10%}', "as a fraction"),
        ("{“name”: 1}", "straight double quotes"),
        ("// mine\n{}", "no comments"),
        ('{"a": 1, "a": 2}', "“a” appears twice"),
        ('{"a": "\\ud800"}', "escape"),
        ("[1, 2]", "not a HealthPrio model"),
        (b"PK\x03\x04 cut short", "not a readable XLSX"),
        (b"\x89PNG\r\n\x1a\n\x00\xff", "JSON is broken"),
        pytest.param('{"a": ' + "9" * 5000 + "}", "too many digits", id="long number"),
        pytest.param("[" * 61 + "]" * 61, "limit of 60 levels", id="deep"),
        pytest.param("[" * 100_000, "limit of 60 levels", id="very deep"),
    ],
)
def test_a_broken_file_is_explained(refusal, text, cause):
    assert cause in refusal(text)


def test_a_missing_file_is_named(run, tmp_path):
    status, _, error = run("solve", tmp_path / "absent")
    assert status == 2
    assert "absent" in error


def test_a_low_budget_states_the_lowest(refusal):
    draft = scenario(segments=segments((0.5, 2)), treatments=STATINS[:1])
    assert "14,629" in refusal(draft, "--budget", "10")


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"segments": segments((0.1, 1)) * (limits.SEGMENTS + 1)}, limits.SEGMENTS),
        ({"tests": [{}] * (limits.TESTS + 1)}, limits.TESTS),
        ({"treatments": [{}] * (limits.TREATMENTS + 1)}, limits.TREATMENTS),
        ({"tests": [{"results": [{}] * (limits.RESULTS + 1)}]}, limits.RESULTS),
        ({"stages": [1] * (limits.STAGES + 1)}, limits.STAGES),
        ({"stages": [limits.TESTS_PER_STAGE + 1]}, limits.TESTS_PER_STAGE),
        ({"groups": [{}] * (limits.GROUPS + 1)}, limits.GROUPS),
        ({"variants": [{}] * (limits.VARIANTS + 1)}, limits.VARIANTS),
        ({"analysis": {"thresholds": [1] * (limits.THRESHOLDS + 1)}}, limits.THRESHOLDS),
        ({"stage_cost": 2 * limits.MAGNITUDE}, limits.MAGNITUDE),
    ],
)
def test_a_limit_is_named(refusal, keys, limit):
    assert f"limit is {limit:,.0f}." in refusal(scenario(**keys))


def test_an_oversize_file_is_refused(refusal):
    assert "limit of 20 MB" in refusal(b" " * (limits.SCENARIO_BYTES + 1))


def test_review_takes_any_json():
    for value in ODDITIES:
        assert review(value).scenario is None
    for seed in range(300):
        found = review(damaged(seed))
        assert (found.scenario is None) == any(problem.severity == "error" for problem in found.problems)
        assert all(problem.place or "not known" in problem.message for problem in found.problems)


def test_extreme_values_that_pass_validation_solve(run, saved):
    base = {key: value for key, value in full_draft().items() if key not in ("variants", "ranges")}
    paths = [p for p in paths_in(base) if is_number(get(base, p)) and p[0] != "version" and "ranges" not in p]
    rng, solved = random.Random(1), 0
    while solved < 10:
        draft = base
        for path in rng.sample(paths, 4):
            draft = changed(draft, path, rng.choice([0, 1, 1e12, -1e12, 5e-324, 1e-30, 1e-9, 1 - 1e-16]))
        if review(draft).scenario:
            status, out, _ = run("solve", saved(draft), "--json")
            assert status == 0
            assert "NaN" not in out
            solved += 1
