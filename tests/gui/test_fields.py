"""Every numeric field of the file has a cell in the editors, with no code of its own."""

from healthprio.numerals.typed import SHOWN_IN_PERCENT
from healthprio.scenario import schema
from healthprio.scenario.draft import get
from healthprio.scenario.formulas.cells import range_of
from healthprio_gui.editors.dialogs import EditDialog
from healthprio_gui.editors.sheet import Sheet
from tests.support.fields import FIGURES, field_id, is_written_by_fit, with_figure
from tests.support.scenarios import scenario

# The bands of strategies are edited as a tree. A dependence is entered in another form than a normal score.
WITH_CELLS = [
    spec
    for spec in FIGURES
    if spec.record not in (schema.PracticeBand, schema.PathwayBand)
    and not is_written_by_fit(spec)
    # The question is set in the bar above the pages.
    and not spec.in_any_version
    # Uptake and growth are typed beside their results.
    and spec.path[0] != "budget_impact"
    and not (spec.record is schema.DependenceCase and spec.path[0] in ("normal", "levels"))
]


def cells_at(window, path):
    """The editable cells for this place, as (model, row, column)."""
    return [
        (sheet.model, row, column)
        for sheet in window.findChildren(Sheet)
        for row in range(sheet.model.rowCount())
        for column in range(sheet.model.columnCount())
        if (field := sheet.model.field(row, column)) and field.location == path and not field.read_only
    ]


def test_every_figure_can_be_typed_into_its_cell(window):
    for spec in WITH_CELLS:
        draft, path, _ = with_figure(spec)
        window.document.replace(draft, None)
        # These tables show their ranges only on request.
        hides_ranges = path[0] in ("tests", "treatments") or "events" in path
        window.reveal(range_of(path) if spec.ranged and hides_ranges else path)
        cells = cells_at(window, path)
        assert cells, field_id(spec)
        model, row, column = cells[0]
        is_percentage = model.field(row, column).kind in SHOWN_IN_PERCENT
        value, interval = ("75", "60 to 80") if is_percentage else ("0.75", "0.6 to 0.8")
        model.setData(model.index(row, column), f"{value} ({interval})" if spec.ranged else value)
        edited = model.document.draft
        assert get(edited, path) == 0.75, field_id(spec)
        if spec.ranged:
            place = range_of(path)
            assert get(edited, place) == {"low": 0.6, "high": 0.8}, field_id(spec)
            assert cells_at(window, place), field_id(spec)
        for dialog in window.findChildren(EditDialog):
            dialog.reject()
            dialog.setParent(None)


def test_segments_are_named_in_a_column_that_shows_on_request(window, opened):
    page = opened(scenario(), "Patients")
    assert not cells_at(window, ("segments", 0, "name"))
    page.naming.click()
    ((model, row, column),) = cells_at(window, ("segments", 0, "name"))
    model.setData(model.index(row, column), "Wells low")
    assert window.document.review.scenario.segments[0].name == "Wells low"
    assert not page.naming.isVisible()
