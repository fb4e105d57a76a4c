import json

import pytest

from healthprio import ScenarioError, load
from healthprio.errors import Extra
from healthprio.scenario.draft import put
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import require_sound, review
from healthprio.scenario.variants import Variation
from tests.core.scenario.drafts import full_draft
from tests.support.scenarios import binary, scenario
from tests.support.small_model import small_model


def edited(draft, path, value):
    return with_references(draft, put(draft, path, value))


def test_a_new_model_has_no_problems():
    assert review(small_model()).problems == ()


@pytest.mark.parametrize(
    ("kind", "number", "name"),
    [("tests", 0, "A"), ("treatments", 0, "No treatment"), ("treatments", 1, "Statin"), ("groups", 0, "G")],
)
def test_a_new_name_reaches_every_reference(kind, number, name):
    draft = full_draft()
    expected = json.loads(json.dumps(draft).replace(f'"{name}"', '"New"'))
    assert edited(draft, (kind, number, "name"), "New") == expected
    assert draft == full_draft()


def test_a_duplicate_name_takes_over_no_references():
    after = edited(full_draft(), ("tests", 0, "name"), "B")
    assert after["current_practice"][0]["test"] == "A"


def test_reordering_renames_nothing():
    draft = full_draft()
    assert edited(draft, ("tests",), draft["tests"][::-1]) == draft | {"tests": draft["tests"][::-1]}


def test_a_removed_test_loses_its_overrides():
    draft = full_draft()
    after = edited(draft, ("tests",), draft["tests"][1:])
    assert after["groups"][0]["tests"] == after["variants"][0]["tests"] == []
    assert review(after).scenario


def test_a_variant_changes_only_what_it_names():
    draft = full_draft()
    changed = Variation.read(draft["variants"][0]).applied_to(draft)
    assert changed["tests"][0] == binary("A", 2, 0.8, 0.9, repeatable=True, source="Assumed")
    assert changed["tests"][1:] == draft["tests"][1:]
    assert changed["treatments"][1]["diseased"] == {"health": 7, "treatment_cost": 0, "post_cost": 12058}
    assert (changed["stage_cost"], len(changed["segments"])) == (1, 1)
    assert review(changed).scenario
    assert draft == full_draft()


def test_a_variant_can_change_a_form_and_add_a_test():
    added = binary("New", 5, 0.9, 0.9)
    changed = Variation.read({"name": "V", "tests": [{"name": "A", "auc": 0.8}, added]}).applied_to(
        scenario()
    )
    assert changed["tests"] == [{"name": "A", "cost": 173, "auc": 0.8}, binary("B", 60, 0.7, 0.75), added]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("variants", [{"name": "V", "tests": [{"name": "B", "cost": -1}]}], "Variant “V”, test “B”, cost"),
        ("current_practice", [{"from_risk": 0, "treat": "Statins"}], "Did you mean “Statin”"),
        ("ranges", {"stage_cost": {"low": 5, "high": 9}}, "does not include"),
    ],
)
def test_a_faulty_extra_stops_only_what_needs_it(key, value, cause):
    loaded = load(scenario(**{key: value}))
    with pytest.raises(ScenarioError, match=cause):
        require_sound(loaded, Extra(key))
