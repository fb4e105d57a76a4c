"""What has been released keeps working. The files in `formats` are never edited, only added to."""

import inspect
import json
from pathlib import Path

import pytest

import healthprio
from healthprio.scenario.schema import VERSION
from healthprio.scenario.validation import review

PARAMETERS = {
    "load": "source",
    "save": "scenario path",
    "example": "name",
    "solve": "scenario progress cancelled reuse",
    "allocate": "solution budget objective engine cancelled",
    "health_curve": "solution budgets objective engine progress cancelled",
    "budget_for_health": "solution health objective cancelled",
    "cost_of_equity": "solution budget objective cancelled",
}


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_format_version_opens_whole_and_solves(version):
    path = Path(__file__).parent / "formats" / f"{version}.healthprio"
    scenario = healthprio.load(path)
    assert scenario.to_dict() == json.loads(path.read_bytes())
    assert review(scenario.to_dict()).problems == (), "every key is still known"
    assert healthprio.solve(scenario).exact


@pytest.mark.parametrize("name", PARAMETERS)
def test_public_functions_keep_their_parameters(name):
    released = PARAMETERS[name].split()
    assert list(inspect.signature(getattr(healthprio, name)).parameters)[: len(released)] == released
