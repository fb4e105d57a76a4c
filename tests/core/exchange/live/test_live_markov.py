"""Markov models' sheets, as LibreOffice works them out, against closed forms and the program's own engine."""

import pytest

import healthprio
from healthprio.scenario.draft import put_all
from tests.support.live_inputs import by_name, failed_checks, markov_model, plain_model, write_inputs
from tests.support.recalculated import CellError, Copy, differences, errors, stored

SHAPES = [("half", 1, False), ("end", 4, False), ("start", 2, True), ("half", 2, True)]
# By an input's name: its place in the file, and a new value.
CHANGES = {
    "age": (("parameters", 0, "value"), 56.9),
    "rr": (("parameters", 1, "value"), 0.8),
    "onset": (("parameters", 3, "value"), 0.07),
    "price": (("parameters", 4, "value"), 111),
    "quality": (("parameters", 5, "value"), 0.6),
    "Discount rate of costs": (("discount", "cost"), 0.06),
    "Discount rate of health": (("discount", "health"), 0),
    "table: yearly chance of dying from the age of 60": (("life_tables", 0, "rows", 0, "mortality"), 0.2),
    "untreated: share at the start in Ill": (("courses", 0, "states", 0, "start"), 0.6),
    "untreated: share at the start in Worse": (("courses", 0, "states", 1, "start"), 0.4),
    "untreated: chance of moving from Worse to Ill": (("courses", 0, "states", 1, "to", "Ill"), 0.1),
    "untreated: cost a year in Worse": (("courses", 0, "states", 1, "cost"), 900),
    "untreated: cost on entry to Ill": (("courses", 0, "states", 0, "on_entry", "cost"), 75),
    "untreated: health lost on entry to Worse": (("courses", 0, "states", 1, "on_entry", "health_loss"), 0.2),
    "treated: price": (("courses", 1, "with", "price"), 20),
    "late: time horizon in years": (("courses", 3, "years"), 4.5),
}
DECAY = plain_model(
    courses=[
        {
            "name": "decay",
            "years": 10,
            "counting": "end",
            "states": [
                {"name": "Ill", "start": 1, "health": 0.8, "cost": 100, "to": {"Dead": 0.1}},
                {"name": "Dead", "health": 0},
            ],
        }
    ]
)
DYING = "decay: chance of moving from Ill to Dead"
HORIZON = "decay: time horizon in years"
DECAY_CHANGES = {
    "longer": {DYING: 0.2, HORIZON: 20, "Discount rate of costs": 0.05},
    "too long": {HORIZON: 20.5},
    "impossible": {DYING: 1.2},
    "half a cohort": {"decay: share at the start in Ill": 0.5},
}


@pytest.fixture(scope="module")
def books(recalculate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("markov")
    copies = {}
    for number, shape in enumerate(SHAPES):
        path = write_inputs(markov_model(*shape), folder / f"{number}.xlsx")
        copies[shape, "as written"] = Copy(path)
        copies[shape, "changed"] = Copy(path, {name: value for name, (_, value) in CHANGES.items()})
    copies["typed over"] = Copy(path, {"death": 0.5})
    path = write_inputs(DECAY, folder / "decay.xlsx")
    copies |= {name: Copy(path, changes) for name, changes in DECAY_CHANGES.items()}
    found = dict(zip(copies, recalculate(list(copies.values())), strict=True))
    return found | {(shape, "stored"): stored(copies[shape, "as written"].path) for shape in SHAPES}


def assert_outcomes_are_those_of(draft, book):
    wait, drug = healthprio.load(draft).treatments
    sign = -1 if draft["health_unit"] == "DALY" else 1
    expected = {
        "Wait: health with the disease": sign * wait.diseased.health,
        "Wait: later cost with the disease": wait.diseased.post_cost,
        "Drug: health with the disease": sign * drug.diseased.health,
        "Drug: health without the disease": sign * drug.healthy.health,
        "Drug: later cost with the disease": drug.diseased.post_cost,
        "Drug: later cost without the disease": drug.healthy.post_cost,
        "Drug: treatment cost": drug.healthy.treatment_cost,
    }
    shown = by_name(book["Inputs"])
    assert {name: shown[name] for name in expected} == pytest.approx(expected, rel=1e-10)
    assert not errors(book)
    assert not failed_checks(book)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_stored_values_are_what_the_formulas_give(books, shape):
    assert not differences(books[shape, "stored"], books[shape, "as written"])
    assert_outcomes_are_those_of(markov_model(*shape), books[shape, "as written"])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_kind_of_input_is_followed(books, shape):
    changed = put_all(markov_model(*shape), dict(CHANGES.values()))
    assert_outcomes_are_those_of(changed, books[shape, "changed"])


def test_a_longer_horizon_gives_the_geometric_series(books):
    totals = by_name(books["longer"]["Markov decay"])
    kept = 0.8 / 1.05
    assert totals["Discounted health (QALYs), for one patient"] == pytest.approx(0.8 * 4 * (1 - 0.8**20))
    assert totals["Discounted cost (€), for one patient"] == pytest.approx(
        100 * kept * (1 - kept**20) / (1 - kept)
    )


def test_a_horizon_past_the_trace_gives_no_total(books):
    book = books["too long"]
    assert by_name(book["Markov decay"])["Discounted cost (€), for one patient"] == CellError("#N/A")
    assert failed_checks(book) == ["The time horizon of “decay” fits its trace."]


def test_an_impossible_chance_or_cohort_fails_a_check(books):
    assert by_name(books["impossible"]["Inputs"], 5)[DYING] == "Impossible"
    assert any("chance of moving or staying" in each for each in failed_checks(books["impossible"]))
    [statement] = failed_checks(books["half a cohort"])
    assert statement.startswith("The shares at the start of “decay”")


def test_a_number_typed_over_a_formula_that_a_trace_works_out_anew_fails_a_check(books):
    [statement] = failed_checks(books["typed over"])
    assert statement.startswith("“death” keeps its formula")
