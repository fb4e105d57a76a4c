"""Edits of states, events, results and segments keep every use of them in step."""

import json

import pytest

from healthprio.errors import InputError
from healthprio.scenario import edits
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import get, put
from healthprio.scenario.formulas.worked import worked_out
from healthprio.scenario.population import cut_finer
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review, validate
from healthprio.scenario.versions import with_version
from tests.support.fields import states_draft
from tests.support.scenarios import binary, scenario

ENDS = {"low": 0, "high": 0.1}


def used_everywhere():
    """“Severe” and “Bleed” also appear in a group, a variant and ranges."""
    draft = put(states_draft(), ("tests", 0, "ranges", "events.Bleed"), ENDS)
    draft = put(draft, ("treatments", 1, "by_state", "Severe", "ranges", "events.Bleed"), ENDS)
    variant = {
        "name": "V",
        "treatments": [{"name": "Drug", "by_state": {"Severe": {"events": {"Bleed": 0.2}}}}],
        "tests": [{"name": "Table", "by_state": {"Severe": {"chances": {"low": 0.3, "high": 0.7}}}}],
        "segments": [{"risk": 0.2, "patients": 5, "mix": {"Severe": 1}}],
        "states": [{"name": "Severe", "share": 0.4}],
        "events": [{"name": "Bleed", "cost": 1}],
    }
    draft = put(draft, ("segments", 0, "group"), "Town")
    return draft | {"groups": [{"name": "Town", "tests": draft["tests"][:2]}], "variants": [variant]}


def entered(draft, path, value):
    """The draft once the window has taken this edit."""
    return with_version(draft, with_references(draft, put(draft, path, value)))


def respelt(draft, was, now):
    return json.loads(json.dumps(draft).replace(was, now))


@pytest.mark.parametrize("name", ["Grave", "ranges", "a.b"])
def test_a_renamed_state_or_event_is_renamed_everywhere(name):
    draft = used_everywhere()
    assert review(draft).problems == ()
    assert entered(draft, ("events", 0, "name"), name) == respelt(draft, "Bleed", name)
    typed = entered(draft, ("states", 2, "name"), name)
    assert typed == with_references(draft, typed) == respelt(draft, "Severe", name)


def test_a_deleted_event_leaves_no_trace():
    edited = entered(used_everywhere(), ("events",), None)
    assert "Bleed" not in json.dumps(edited) and "events" not in json.dumps(edited)
    assert review(edited).problems == ()


def test_one_disease_state_left_has_no_share_or_mix():
    edited = edits.without_state(used_everywhere(), "Severe")
    assert edited["states"] == [{"name": "Well"}, {"name": "Mild"}]
    assert "Severe" not in json.dumps(edited) and "mix" not in json.dumps(edited)
    assert review(edited).problems == ()


def test_shares_that_a_deleted_state_leaves_short_are_flagged():
    edited = edits.without_state(edits.with_state(states_draft(), "Rare"), "Severe")
    errors = [problem.path for problem in review(edited).problems if problem.is_error]
    assert errors == [("states", 2, "share"), ("segments", 1, "mix", "Mild")]


def test_naming_the_states_and_going_back_carries_their_figures_over():
    by_state = {"healthy": {"cost": 1}, "diseased": {"cost": 2}}
    draft = scenario(version=3, tests=[binary("A", 10, 0.8, 0.9, by_state=by_state)], stages=[1])
    named = edits.with_named_states(draft, ["Well", "Mild", "Severe"])
    assert named["tests"][0]["by_state"] == {"Well": {"cost": 1}, "Mild": {"cost": 2}, "Severe": {"cost": 2}}
    assert [problem.path for problem in review(named).problems if problem.is_error] == [
        ("states", 1, "share")
    ]
    assert review(put(named, ("states", 1, "share"), 0.4)).scenario is not None
    assert edits.without_named_states(named) == draft
    assert edits.without_state(edits.without_state(named, "Mild"), "Severe") == draft


def test_the_first_state_or_event_raises_the_version_and_the_last_lowers_it():
    plain = scenario()
    kinds = edits.with_state(edits.with_state(plain))
    assert [state["name"] for state in kinds["states"]] == [
        "No disease",
        "Disease",
        "New kind",
        "New kind 2",
    ]
    assert edits.without_named_states(kinds) == plain
    counted = entered(plain, ("events",), [{"name": "Bleed"}])
    assert counted["version"] == 3 and entered(counted, ("events",), None) == plain


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        (edits.without_state, ["Well"], "every model needs"),
        (edits.without_state, ["Grave"], "no state “Grave”"),
        (edits.with_named_states, [["Well"]], "at least two"),
    ],
)
def test_an_impossible_edit_says_why(edit, arguments, words):
    with pytest.raises(InputError, match=words):
        edit(states_draft(), *arguments)


def test_a_renamed_result_keeps_its_chances_in_each_state():
    draft = put(used_everywhere(), ("tests", 0, "ranges"), None)
    edited = with_references(draft, put(draft, ("tests", 1, "results", 1, "label"), "raised"))
    for test in (("tests", 1), ("groups", 0, "tests", 1), ("variants", 0, "tests", 0)):
        assert list(get(edited, (*test, "by_state", "Severe", "chances"))) == ["low", "raised"]
    assert review(edited).problems == ()


def test_merged_results_keep_their_chances_by_state_and_their_lowest_values():
    columns = [("a", 0.02, 0.5, 0), ("b", 0.02, 0.4, 10), ("c", 0.46, 0.05, 20), ("d", 0.5, 0.05, 30)]
    test = {
        "name": "Score",
        "cost": 1,
        "results": [
            dict(zip(("label", "if_diseased", "if_healthy", "from"), row, strict=True)) for row in columns
        ],
        "by_state": {"Severe": {"chances": {"a": 0.1, "b": 0.2, "c": "=1 - 0.7", "d": 0.4}}},
    }
    merged = edits.with_results(test, edits.merged_results(accuracy_of(test), 2))
    loaded = validate(put(states_draft(), ("tests", 1), merged)).tests[1]
    assert [(row.label, row.lowest) for row in loaded.results] == [("a to b", 0), ("c to d", 20)]
    assert loaded.by_state["Severe"].chances == pytest.approx({"a to b": 0.3, "c to d": 0.7})


def test_another_form_of_accuracy_keeps_lowest_values_and_the_ranges_of_events():
    draft = used_everywhere()
    assert [row["from"] for row in edits.in_form(draft["tests"][1], "counts")["counts"]] == [0.5, 80]
    assert edits.in_form(draft["tests"][0], "ratios")["ranges"] == {"events.Bleed": ENDS}


@pytest.mark.parametrize("prevalence", [0.01, 0.4, 0.99])
def test_finer_segments_keep_their_mix_and_follow_their_formulas(prevalence):
    draft = states_draft() | {"parameters": [{"name": "p", "value": 0.4}]}
    draft["segments"][1] |= {"risk": "=p + 0", "patients": "=60 + 40"}
    finer = draft | {"segments": cut_finer(draft["segments"], worked_out(draft).numbers["segments"])}
    lower, upper = validate(put(finer, ("parameters", 0, "value"), prevalence)).segments[2:]
    assert lower.risk < prevalence < upper.risk and lower.risk + upper.risk == pytest.approx(2 * prevalence)
    assert (lower.patients, upper.patients) == (50, 50)
    assert lower.mix == upper.mix == {"Mild": 0.25, "Severe": 0.75}
