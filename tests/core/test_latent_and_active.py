"""Latent and active tuberculosis: one state that needs care is much milder than the other."""

import copy
import json

import pytest

import healthprio
from healthprio.cli import main
from healthprio.errors import Severity
from healthprio.scenario.draft import get
from healthprio.scenario.validation import review


def outcome(health, cost):
    return {"health": health, "treatment_cost": cost, "post_cost": 0}


def tuberculosis():
    return {
        "format": "healthprio-scenario",
        "version": 3,
        "name": "TB",
        "states": [{"name": "No TB"}, {"name": "Latent", "share": 0.9}, {"name": "Active", "share": 0.1}],
        "events": [
            {"name": "Bleed", "health_loss": 0.1, "ranges": {"health_loss": {"low": 0.05, "high": 0.2}}}
        ],
        "treatments": [
            {
                "name": "None",
                "healthy": outcome(20, 0),
                "diseased": outcome(19.9, 0),
                "by_state": {"Active": {"health": 10}},
            },
            {"name": "Drugs", "healthy": outcome(19.9, 5000), "diseased": outcome(19.91, 5000)},
        ],
        "tests": [
            {
                "name": "Biopsy",
                "cost": 50,
                "sensitivity": 0.95,
                "specificity": 1,
                "events": {"Bleed": 0.005},
                "by_state": {"Latent": {"positive": 0}},
            },
            {
                "name": "X-ray",
                "cost": 10,
                "sensitivity": 0.95,
                "specificity": 0.9,
                "by_state": {"Latent": {"positive": 0.2}},
            },
        ],
        "stages": [1, 1],
        "stage_cost": 0,
        "segments": [{"risk": 0.02, "patients": 1000}],
        "analysis": {"thresholds": [20000]},
    }


def run(capsys, tmp_path, draft, command, *flags):
    path = tmp_path / "tb.healthprio"
    healthprio.save(healthprio.load(draft), path)
    assert main([command, str(path), *flags]) == 0
    return capsys.readouterr().out


def test_a_higher_risk_of_only_the_milder_state_is_no_cause_for_a_warning():
    """After a positive X-ray and a negative biopsy, 3.5% have latent TB, but active TB has halved."""
    advice = healthprio.recommend(healthprio.solve(healthprio.load(tuberculosis())))
    assert advice.protocols[0].tests == ("X-ray",)
    assert advice.uses["Biopsy"] == pytest.approx(98 + 3.6 + 1.9)
    assert not [text for text in advice.warnings if "tests new patients" in text]


def test_a_higher_risk_of_the_graver_state_is():
    draft = tuberculosis()
    draft["tests"][0]["sensitivity"] = 0.8
    advice = healthprio.recommend(healthprio.solve(healthprio.load(draft)))
    assert [text for text in advice.warnings if "tests new patients" in text]


def test_those_who_run_the_risk_of_an_event_are_not_said_to_be_harmed(capsys, tmp_path):
    """Of 103.5 biopsies, about half of one bleeds."""
    text = run(capsys, tmp_path, tuberculosis(), "cascade")
    assert "patients at risk of harm." in text
    assert "carries some loss of health" not in text
    assert "Have a test with any loss of health" not in text


def test_splitting_a_state_leaves_every_draw_as_it_was(capsys, tmp_path):
    whole = tuberculosis()
    split = copy.deepcopy(whole)
    split["states"][1]["share"] = 0.6
    split["states"].append({"name": "Also latent", "share": 0.3})
    for test in split["tests"]:
        test["by_state"]["Also latent"] = test["by_state"]["Latent"]
    before, after = (
        json.loads(run(capsys, tmp_path, draft, "uncertainty", "--draws", "20", "--json"))["health"]
        for draft in (whole, split)
    )
    assert before["low"] < before["high"]
    assert after == pytest.approx(before, rel=1e-12)


def test_the_table_of_first_steps_tells_named_segments_of_one_risk_apart(capsys, tmp_path):
    segments = [
        {"name": "Migrants", "risk": 0.3, "patients": 100, "mix": {"Latent": 1}},
        {"name": "Cough", "risk": 0.3, "patients": 200, "mix": {"Active": 1}},
    ]
    text = run(capsys, tmp_path, tuberculosis() | {"segments": segments}, "uncertainty", "--draws", "20")
    starts = [line.split()[:3] for line in text.splitlines()]
    assert ["Migrants", "30%", "100"] in starts
    assert ["Cough", "30%", "200"] in starts


@pytest.mark.parametrize(
    ("path", "key", "remedy"),
    [
        (("treatments", 1), "events", "Put it in an outcome"),
        (("treatments", 1, "diseased"), "by_state", "Put it on the treatment"),
        (("tests", 0, "by_state", "Latent"), "sensitivity", "as “positive”"),
        (("tests", 0, "by_state", "Latent"), "mortality", "cannot differ by state"),
        (("treatments", 0, "by_state", "Active"), "uptake", "cannot differ by state"),
    ],
)
def test_a_key_beside_its_place_gets_a_warning_that_says_where_it_goes(path, key, remedy):
    draft = tuberculosis()
    get(draft, path)[key] = 0.5
    (problem,) = (each for each in review(draft).problems if f"“{key}” is not known" in each.message)
    assert problem.path == path
    assert problem.severity is Severity.WARNING
    assert remedy in problem.message
