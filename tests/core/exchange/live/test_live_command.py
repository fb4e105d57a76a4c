"""`healthprio export --live`."""

import json

import pytest

from tests.support.intricate import certainties
from tests.support.recalculated import stored


def test_the_flags_choose_the_question_and_add_a_plan_to_the_recommendation(run, saved, tmp_path):
    path = saved(certainties())
    question = ("--budget", "480000")
    status, _, _ = run("export", path, "--live", "-o", tmp_path / "live.xlsx", *question, "--plan", "optimum")
    assert status == 0
    advice = json.loads(run("recommend", path, "--json", *question)[1])
    figures = {row[0]: row[1:3] for row in stored(tmp_path / "live.xlsx")["Results"]}
    for name, plan in (("Exact optimum", advice["optimum"]), (advice["name"], advice)):
        assert figures[name] == pytest.approx([plan["cost"], plan["health"]])
    assert {"Strategy 1", "Strategy 2", "Strategy 3", advice["comparator"]["name"]} < set(figures)


def test_only_a_workbook_can_be_live(run, saved, tmp_path):
    status, _, err = run("export", saved(certainties()), "--live", "-o", tmp_path / "program.lp")
    assert status == 2
    assert "must end in .xlsx." in err
    assert not (tmp_path / "program.lp").exists()
