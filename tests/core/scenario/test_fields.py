"""Every numeric field is validated, imported, saved, reported and drawn, with no code of its own.

A field that is added to the schema and to `scenario/fields` is tested here at once.
`tests/gui/test_fields.py` does the same for the editors.
"""

import json
import math

import numpy as np
import openpyxl
import pytest

from healthprio.exchange.importing import read_items
from healthprio.exchange.loading import read_draft
from healthprio.exchange.matching import guess
from healthprio.exchange.reading import text_grid
from healthprio.exchange.workbook import save_workbook
from healthprio.presentation.care import care_inputs
from healthprio.scenario import records_schema, schema
from healthprio.scenario.draft import get, put
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.formulas.cells import range_of
from healthprio.scenario.validation import review, validate
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.inputs import Inputs
from tests.support.fields import FIGURES, field_id, is_written_by_fit, with_figure

ITEMS = (schema.Test, schema.Treatment)
# For each record that can be imported: the kind of table, and the least that a row of it needs.
TABLES = {
    schema.Segment: ("population", {"Risk": 0.1, "Patients": 70}),
    schema.Test: ("tests", {"Name": "A"}),
    schema.Treatment: (
        "treatments",
        {"Name": "A", "Health with the disease": 1, "Health without the disease": 2, "Cost": 0},
    ),
    schema.Parameter: ("parameters", {"Name": "p"}),
}


def each_figure(condition=lambda spec: True):
    return pytest.mark.parametrize("spec", list(filter(condition, FIGURES)), ids=field_id)


def errors(draft):
    return {problem.path for problem in review(draft).problems if problem.is_error}


def test_every_number_of_the_schema_is_described():
    whole = schema.Scenario.model_json_schema()
    numeric = {
        (name, key)
        for name, part in {"Scenario": whole, **whole["$defs"]}.items()
        for key, field in part["properties"].items()
        if '"number"' in json.dumps(field) or '"integer"' in json.dumps(field)
    }
    described = {(spec.part.__name__, spec.key) for spec in FIGURES}
    assert numeric - described == {("Scenario", "version"), ("Range", "low"), ("Range", "high")}
    assert described <= numeric


@pytest.mark.parametrize(
    ("path", "bounds", "default"),
    [
        (("tests", 3, "return_rate"), (0, 1), 1),
        (("groups", 0, "tests", 1, "auc"), (0, 1), None),
        (("treatments", 0, "healthy", "post_cost"), (-math.inf, math.inf), None),
        (("variants", 0, "treatments", 0, "fixed_cost"), (0, math.inf), 0),
        (("courses", 0, "states", 1, "cost"), (-math.inf, math.inf), 0),
        (("price_year",), (1900, 2200), None),
    ],
)
def test_bounds_and_defaults_are_those_of_the_file_format(path, bounds, default):
    assert (field_at(path).bounds, field_at(path).default) == (bounds, default)


@each_figure()
def test_a_figure_is_refused_outside_its_bounds(spec):
    draft, path, _ = with_figure(spec)
    assert not errors(draft)
    low, high = spec.bounds
    huge = 1e25 if spec.record is records_schema.SavedValidation else 1e13
    for wrong in (max(low - 1, -huge), min(high + 1, huge), "many"):
        assert path in errors(put(draft, path, wrong))


@each_figure()
def test_a_formula_is_worked_out_only_where_the_field_takes_one(spec):
    draft, path, value = with_figure(spec)
    checked = review(put(draft, path, f"=2 * {value / 2}"))
    assert (checked.scenario is not None) == spec.formula
    assert (get(checked.worked.numbers, path) == value) == spec.formula


@each_figure(lambda spec: spec.version > 1)
def test_a_newer_figure_is_kept_but_not_used_in_a_file_of_version_1(spec):
    draft, path, value = with_figure(spec)
    checked = review(draft | {"version": 1, "stage_cost": 0})
    assert get(checked.worked.numbers, path) is None
    assert get(checked.scenario.to_dict(), path) == value


@each_figure()
def test_a_figure_survives_the_workbook_in_its_own_cell(spec, tmp_path):
    draft, path, _ = with_figure(spec)
    draft = put(draft, path, 0.4321)
    save_workbook(draft, tmp_path / "model.xlsx")
    assert read_draft(tmp_path / "model.xlsx")[0] == draft
    headings = [
        {sheet.cell(1, cell.column).value, row[0].value}
        for sheet in openpyxl.load_workbook(tmp_path / "model.xlsx")
        for row in sheet.iter_rows()
        for cell in row
        if cell.value == 0.4321
    ]
    in_json = spec.key in ("to", "with") or spec.record in (
        schema.DependenceCase,
        schema.PracticeBand,
        schema.PathwayBand,
        schema.Age,
    )
    in_json = in_json or is_written_by_fit(spec)
    column = f"{spec.column}: {path[-1]}" if spec.is_by_name else spec.column
    assert [column in each for each in headings] == ([] if in_json else [True])


@each_figure(lambda spec: spec.record in TABLES and spec.importable)
def test_a_figure_is_imported_under_its_name(spec):
    kind, row = TABLES[spec.record]
    if spec.record is schema.Test:
        forms = (["auc"], ["lr_positive", "lr_negative"], ["sensitivity", "specificity"])
        form = next((keys for keys in forms if spec.key in keys), forms[-1])
        row = row | {FIELDS[schema.Test][key].label: 0.5 for key in form}
    row = {heading.lower(): cell for heading, cell in row.items()}
    row[spec.label.lower()] = "0.75 (0.6 to 0.8)" if spec.ranged else 0.75
    grid = text_grid("\t".join(row) + "\n" + "\t".join(map(str, row.values())), "table")
    (item,) = read_items(grid, guess(grid, kind)).items
    assert get(item, spec.path) == 0.75
    assert get(item, range_of(spec.path)) == ({"low": 0.6, "high": 0.8} if spec.ranged else None)


@each_figure(lambda spec: spec.record in ITEMS and spec.version > 1 and not spec.is_by_name)
def test_an_optional_figure_is_reported_once_it_is_used(spec):
    draft, path, _ = with_figure(spec)

    def reported(draft):
        return dict(care_inputs(getattr(validate(draft), path[0])[path[1]]))

    assert spec.phrase in reported(draft)
    assert spec.phrase not in reported(put(draft, path, None))


@each_figure(lambda spec: spec.ranged)
def test_a_figure_with_a_range_is_drawn_from_it(spec):
    draft, path, value = with_figure(spec)
    low, high = (0.95 * value, 1.05 * value) if value else (0, 1)
    draft = put(draft, range_of(path), {"low": low, "high": high})
    (drawn,) = (each for each in Inputs(validate(draft)).uncertain if each.path == path)
    assert (drawn.value, drawn.interval) == (value, (low, high))
    if value:
        draws = drawn.distribution.draw(np.random.default_rng(0), 4000)
        assert np.quantile(draws, [0.025, 0.975]) == pytest.approx([low, high], rel=0.01)
    assert range_of(path) in errors(put(draft, range_of(path), {"low": high, "high": low}))


@each_figure(lambda spec: not spec.ranged and not spec.is_list and not spec.is_by_name)
def test_no_other_figure_is_given_a_range(spec):
    draft, path, _ = with_figure(spec)
    assert get(with_default_ranges(draft)[0], range_of(path)) is None
