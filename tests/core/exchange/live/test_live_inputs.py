"""The sheets "Inputs", "Risks", "Checks" and "About"."""

import openpyxl
import pytest

import healthprio
from healthprio.exchange.live.about import write_about
from healthprio.exchange.live.inputs import LiveInputs
from healthprio.exchange.live.sheets import LiveBook
from healthprio.policy.question import Question
from healthprio.scenario.draft import put, put_all
from healthprio.uncertainty.inputs import Inputs
from tests.support.live_inputs import by_name, failed_checks, markov_model, plain_model, write_inputs
from tests.support.recalculated import Copy, differences, errors, formulas, stored
from tests.support.zoo import animal

COUNTS = [{"label": "no", "diseased": 10, "healthy": 160}, {"label": "yes", "diseased": 40, "healthy": 40}]
RATIOS = {"name": "B", "cost": 5, "lr_positive": 4, "lr_negative": 0.2}
STATES = [{"name": "Well"}, {"name": "Mild", "share": 0.7}, {"name": "Severe", "share": 0.3}]


def live(draft):
    scenario = healthprio.load(draft)
    return LiveInputs(LiveBook(), scenario, Question.of(scenario))


@pytest.mark.parametrize("name", ["groups", "real_care", "states_with_losses", "events_with_limits"])
def test_each_input_of_the_tornado_has_one_row_of_its_name(name, tmp_path):
    rows = stored(write_inputs(animal(name), tmp_path / "book.xlsx"))["Inputs"]
    assert len({row[0] for row in rows}) == len(rows)
    tornado = {each.name: abs(each.value) for each in Inputs(healthprio.load(animal(name))).all}
    tornado = {name: value for name, value in tornado.items() if name in by_name(rows) or "AUC" not in name}
    assert {name: by_name(rows)[name] for name in tornado} == pytest.approx(tornado)


def test_a_figure_that_the_file_repeats_is_one_cell_and_a_default_is_none():
    inputs = live(plain_model())
    cells = [inputs.figure(("treatments", 1, state, "treatment_cost")) for state in ("diseased", "healthy")]
    assert cells[0].text == cells[1].text
    assert not cells[0].is_constant
    assert inputs.figure(("tests", 0, "uptake")).equals_constant(1)
    assert inputs.figure(("tests", 0, "events", "Bleed")).equals_constant(0)


def test_only_typed_numbers_are_coloured_as_inputs(tmp_path):
    sheet = openpyxl.load_workbook(write_inputs(markov_model(), tmp_path / "book.xlsx"))["Inputs"]
    cells = {
        name.value: value for name, value in sheet.iter_rows(min_row=2, max_col=2) if value.value is not None
    }
    assert cells["yearly_cost"].value == f"=$B${cells['price'].row}*2"
    for name, cell in cells.items():
        is_blue = cell.font.color.rgb == "FF0000FF"
        assert is_blue == (cell.data_type == "n"), name


def test_dalys_and_their_range_read_as_they_were_typed(tmp_path):
    outcome = {"health": -4, "treatment_cost": 0, "post_cost": 0}
    outcome["ranges"] = {"health": {"low": -6, "high": -3, "assumed": True}}
    draft = put(markov_model(in_dalys=True), ("treatments", 0, "healthy"), outcome)
    path = write_inputs(draft, tmp_path / "book.xlsx")
    [row] = [row for row in stored(path)["Inputs"] if row[0] == "Wait: health without the disease"]
    assert (row[1], row[2], row[4]) == (4, "3 to 6 (assumed)", "DALYs lost")
    assert by_name(formulas(path)["Inputs"])["Wait: health with the disease"] == "='Markov untreated'!$B$2"
    assert live(draft).figure(("treatments", 0, "healthy", "health")).value == -4


def test_long_tables_come_after_the_main_figures(tmp_path):
    segments = [{"risk": k / 100, "patients": 10} for k in range(101)]
    path = write_inputs(markov_model() | {"segments": segments}, tmp_path / "book.xlsx")
    names = [row[0] for row in stored(path)["Inputs"]]
    assert (
        names.index("Mean risk") < names.index("late: cost a year in Well") < names.index("Segment 1: risk")
    )
    assert "Segment 101: patients" in names


def test_users_text_stays_text(tmp_path):
    changes = {
        ("name",): "=1+1",
        ("notes",): "=2+2",
        ("tests", 0, "name"): "=A",
        ("tests", 0, "source"): "=3+3",
    }
    book = openpyxl.load_workbook(write_inputs(put_all(plain_model(), changes), tmp_path / "book.xlsx"))
    texts = {cell.value for sheet in book for row in sheet.rows for cell in row if cell.data_type == "s"}
    assert {"=1+1", "=2+2", "=3+3", "=A: cost"} <= texts
    assert book.sheetnames[:2] == ["About", "Inputs"]


def test_a_range_that_leaves_out_its_value_does_not_stop_the_workbook(tmp_path):
    draft = put(plain_model(), ("tests", 0, "ranges"), {"cost": {"low": 20, "high": 30}})
    assert by_name(stored(write_inputs(draft, tmp_path / "book.xlsx"))["Inputs"], 2)["A: cost"] == "20 to 30"


def test_groups_that_repeat_a_table_of_counts_each_read_their_own(tmp_path):
    test = {"name": "A", "cost": 10, "counts": COUNTS}
    groups = [{"name": name, "tests": [test | {"counts": COUNTS[::-1]}]} for name in ("North", "South")]
    segments = [{"risk": 0.2, "patients": 10, "group": name} for name in (None, "North", "South")]
    draft = plain_model(tests=[test], groups=groups, segments=segments)
    assert live(draft).figure(("groups", 1, "tests", 0, "counts", 0, "diseased")).value == pytest.approx(40)
    names = by_name(stored(write_inputs(draft, tmp_path / "book.xlsx"))["Inputs"])
    assert {"A: sensitivity", "A (North): sensitivity", "A (South): sensitivity"} <= names.keys()


def test_the_state_with_no_share_takes_the_rest():
    share = live(plain_model(states=[*STATES[:2], {"name": "Severe"}])).figure(("states", 2, "share"))
    assert share.value == pytest.approx(0.3)
    assert not share.is_constant


@pytest.fixture(scope="module")
def books(recalculate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    draft = plain_model(states=STATES, tests=[{"name": "A", "cost": 10, "counts": COUNTS}, RATIOS])
    scenario = healthprio.load(draft)
    book = LiveBook()
    inputs = LiveInputs(book, scenario, Question.of(scenario))
    book.sheet("Read").row(0, [inputs.figure(("tests", 0, "counts", k, "diseased")) for k in (0, 1)])
    write_about(book, inputs)
    path = folder / "book.xlsx"
    path.write_bytes(book.to_bytes())
    changes = {
        "as written": {},
        "summaries": {"Mean risk": 0.5, "A: sensitivity": 0.9},
        "rare": {"Mean risk": 1e-5, "Segment 2: risk": 0.99},
        "one segment": {"Segment 1: risk": 0.1, "A: count of “no” with the disease": 20},
        "negative": {"A: cost": -1},
        "ratios": {"B: negative likelihood ratio": 2},
        "shares": {"Mild: share of the disease": 0.8},
    }
    found = recalculate([Copy(path, each) for each in changes.values()])
    return dict(zip(changes, found, strict=True)) | {"stored": stored(path)}


def risks_used(book):
    return [row[2] for row in book["Risks"][1:3]]


def test_the_stored_values_are_what_the_formulas_give(books):
    assert not differences(books["stored"], books["as written"])
    assert not errors(books["stored"])
    assert by_name(books["stored"]["About"])["Checks on the inputs"] == "OK"


def test_a_typed_mean_risk_moves_every_segments_odds_by_one_factor(books):
    assert risks_used(books["summaries"]) == pytest.approx([1 / 3, 2 / 3], rel=1e-12)
    assert sum(risks_used(books["rare"])) == pytest.approx(2e-5, rel=1e-10)
    assert risks_used(books["one segment"]) == [0.1, 0.5]


def test_a_typed_sensitivity_replaces_the_counts(books):
    assert books["summaries"]["Read"][0] == pytest.approx([5, 45])
    assert books["one segment"]["Read"][0] == pytest.approx([20, 40])


def test_an_impossible_change_is_shown(books):
    for name in ("summaries", "rare", "one segment"):
        assert not failed_checks(books[name])
    assert by_name(books["negative"]["Inputs"], 5)["A: cost"] == "Impossible"
    assert "Mild: share of the disease" in failed_checks(books["shares"])[0]
    assert "opposite sides of 1" in failed_checks(books["ratios"])[0]
    for name in ("negative", "shares"):
        assert books[name]["Inputs"][1][5] == "Failed"
        assert by_name(books[name]["About"])["Checks on the inputs"].startswith("A check has failed")
