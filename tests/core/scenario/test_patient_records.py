"""The keys of a model that was fitted to patient records, and when its saved cross-validation applies."""

import json

import openpyxl
import pytest

import healthprio
from healthprio.errors import InputError
from healthprio.exchange.importing import read_items, with_imported
from healthprio.exchange.matching import guess
from healthprio.exchange.reading import text_grid
from healthprio.exchange.workbook import save_workbook
from healthprio.policy.compare import variant_scenario
from healthprio.scenario.draft import get, put
from healthprio.scenario.patient_records import current_validation, with_validation
from healthprio.scenario.population import cut_finer
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review, validate
from healthprio.scenario.versions import with_version
from tests.support.clinic import TEST, WAIT, clinic, pathway, validated_clinic
from tests.support.fields import VALIDATION, fitted_draft


def applies(draft):
    return current_validation(validate(draft)) is not None


def imported(draft, kind, text, add=False):
    grid = text_grid(text, "table")
    return with_imported(draft, read_items(grid, guess(grid, kind)), add)


def scores(draft):
    return [segment.get("from_score") for segment in draft["segments"]]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("tests", 0, "cost"), 41),
        (("tests", 0, "sensitivity"), 0.900001),
        (("tests", 0, "uptake"), 0.9),
        (("tests", 0, "capacity"), 500),
        (("tests", 0, "column"), "Another"),
        (("treatments", 1, "healthy", "health"), 9.5),
        (("segments", 0, "patients"), 1001),
        (("segments", 1, "from_score"), 5),
        (("stages",), [1, 1]),
        (("stage_cost",), 1),
        (("baseline",), "Drug"),
        (("analysis", "budget"), 470_001),
        (("analysis", "budget"), None),
        (("analysis", "objective"), "egalitarian"),
        (("analysis", "steps"), 0),
        (("analysis", "thresholds"), [3000]),
        (("analysis", "costs_counted"), "programme"),
        (("analysis", "consistent_only"), True),
        (("pathways",), [pathway("Ours", WAIT, TEST)]),
        (("patient_records", "prevalence"), 0.1),
    ],
)
def test_the_validation_lapses_with_an_edit_and_comes_back_when_that_is_undone(path, value):
    draft = validated_clinic()
    edited = put(draft, path, value)
    assert not applies(edited)
    assert applies(put(edited, path, get(draft, path)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("name",), "Renamed"),
        (("notes",), "Agreed in May"),
        (("currency",), "$"),
        (("tests", 0, "source"), "Our study"),
        (("treatments", 1, "source"), "A trial"),
        (("tests", 0, "ranges"), {"cost": {"low": 30, "high": 50}}),
        (("tests", 0, "cost"), "=80 / 2"),
        (("tests", 0, "uptake"), 1),
        (("segments", 0, "name"), "Low"),
        (("analysis", "objective"), "utilitarian"),
        (("variants",), [{"name": "Dearer", "stage_cost": 9}]),
        (("parameters",), [{"name": "unused", "value": 3}]),
        (("of_another_program",), 1),
    ],
)
def test_the_validation_outlives_what_cannot_change_its_figures(path, value):
    assert applies(put(validated_clinic(), path, value))


def test_a_parameter_counts_through_its_formula_and_an_event_whatever_its_name():
    draft = validated_clinic(
        parameters=[{"name": "visit", "value": 2}],
        stage_cost="=visit",
        events=[{"name": "source", "cost": 10}],
    )
    draft = with_validation(put(draft, ("tests", 0, "events"), {"source": 0.1}), VALIDATION)
    assert applies(draft)
    assert not applies(put(draft, ("parameters", 0, "value"), 3))
    assert not applies(put(draft, ("tests", 0, "events", "source"), 0.2))


def test_the_validation_survives_the_file_and_the_workbook_with_numbers_of_17_digits(tmp_path):
    draft = with_validation(put(fitted_draft(), ("segments", 0, "risk"), 0.1 + 0.2), VALIDATION)
    healthprio.save(validate(draft), tmp_path / "a.healthprio")
    save_workbook(draft, tmp_path / "a.xlsx")
    (tmp_path / "sorted.healthprio").write_text(json.dumps(draft, sort_keys=True))
    for name in ("a.healthprio", "a.xlsx", "sorted.healthprio"):
        scenario = healthprio.load(tmp_path / name)
        assert current_validation(scenario).validated.health == 31
        assert scenario.to_dict()["patient_records"] == draft["patient_records"]
        assert scenario.tests[0].column == "Assay"


def test_a_workbook_has_no_column_for_the_keys_in_a_model_that_lacks_them(tmp_path):
    def headings(draft):
        save_workbook(draft, tmp_path / "a.xlsx")
        return {cell.value for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for cell in sheet[1]}

    assert headings(validated_clinic()) - headings(clinic(version=3)) == {
        "Lowest score",
        "Column in patient records",
    }


def test_only_a_fitted_model_takes_a_validation():
    with pytest.raises(InputError, match="not fitted to patient records"):
        with_validation(clinic(), VALIDATION)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("tests", 0, "column"), "A"),
        (("segments", 0, "from_score"), 1),
        (("patient_records",), {"outcome": "A"}),
    ],
)
def test_each_key_needs_version_3(path, value):
    older = put(clinic(), path, value)
    checked = review(older)
    assert get(checked.worked.numbers, path) is None
    assert checked.scenario.to_dict() == older
    assert any("needs format version 3" in problem.message for problem in checked.problems)
    assert with_version(clinic(), older)["version"] == 3


@pytest.mark.parametrize(
    ("path", "value", "place", "words"),
    [
        (("segments", 1, "from_score"), None, "Risk group 2, lowest score", "others have it"),
        (("segments", 1, "from_score"), 0.01, "Risk group 2, lowest score", "not above the 0.01"),
        (("patient_records", "risk"), "Wells", "Patient records, score", "Keep only one"),
        (("patient_records", "rows", "cases"), 801, "Patient records, rows", "more cases than rows"),
        (("patient_records", "outcome"), None, "Patient records, outcome", "missing"),
        (
            ("patient_records", "score", "terms", 1, "weight"),
            "much",
            "Patient records, score, term 2, weight",
            "much",
        ),
        (
            ("patient_records", "validation", "intervals", "health", "low"),
            49,
            "Patient records, validation, intervals, health",
            "above its high end",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(path, value, place, words):
    assert review(fitted_draft()).problems == ()
    (problem,) = review(put(fitted_draft(), path, value)).problems
    assert problem.place == place
    assert words in problem.message


def test_scores_ascend_within_each_group():
    draft = fitted_draft() | {"groups": [{"name": "Men"}]}
    draft["segments"] = [*draft["segments"], {"risk": 0.2, "patients": 50, "from_score": 0, "group": "Men"}]
    assert review(draft).problems == ()


def test_a_test_keeps_its_column_when_it_is_renamed_or_imported_again():
    draft = validated_clinic()
    renamed = with_references(draft, put(draft, ("tests", 0, "name"), "CT"))
    assert validate(renamed).tests[0].column == "Scan result"
    again, notes = imported(draft, "tests", "Name\tCost\tSensitivity\tSpecificity\nScan\t45\t0.9\t0.8")
    assert again["tests"][0]["column"] == "Scan result"
    assert "“Scan” keeps its column in patient records." in notes


@pytest.mark.parametrize("add", [False, True])
def test_an_imported_population_takes_the_scores_away_and_says_so(add):
    after, notes = imported(validated_clinic(), "population", "Risk\tPatients\n0.2\t70\n0.3\t30", add)
    assert scores(after) == [None] * (4 if add else 2)
    assert any("prior score" in note for note in notes)
    assert review(after).problems == ()
    assert not applies(after)


def test_finer_segments_have_no_scores():
    draft = validated_clinic()
    assert scores({"segments": cut_finer(draft["segments"])}) == [None] * 4


def test_a_variant_does_not_inherit_the_validation():
    scenario = validate(validated_clinic(variants=[{"name": "Dearer", "stage_cost": 9}]))
    assert current_validation(scenario) is not None
    assert current_validation(variant_scenario(scenario, "Dearer")) is None
