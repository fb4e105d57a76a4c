"""Random formulas mean in LibreOffice what they mean in the program."""

import math
import random

import numpy as np
import pytest

from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.translation import LifeTableCells, translated
from healthprio.scenario.formulas.arithmetic import Ages, Arithmetic
from healthprio.scenario.formulas.syntax import parsed
from tests.support.recalculated import CellError, Copy

WRITTEN = {"a": 2.0, "b": -1.5, "c": 0.0, "d": 0.25}
CHANGED = {"a": 0.0, "b": 3.0, "c": -2.0, "d": 1.5}
AGES = [-2.0, 0.0, 2.0]
CHANCES = [0.125, 0.25, 0.5]
BY_HAND = {
    "=-a^2": -4,
    "=2^3^2": 512,
    "=a^-1": 0.5,
    "=c^c": 1,
    "=0^0": 1,
    "=(a > 1) > 5": 0,
    "=1 < a < 1.5": 0,
    "=max(a = 2, d)": 1,
    "=if(c, 1 / c, 7)": 7,
    "=a - -b": 0.5,
    "=50% * a": 1,
    "=annuity(a, c)": 2,
    "=annuity(a, d)": 1.44,
    "=table(a - 1e-12)": 0.5,
}
NO_VALUE = ["=annuity(b, d)", "=table(-3)", "=ln(c)", "=a / c"]


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice([*WRITTEN, *WRITTEN, "0", "1", "2", "0.5", "25%"])
    x, y, z = (random_formula(rng, depth - 1) for _ in range(3))
    sign = rng.choice(["<", "<=", ">", ">=", "=", "<>"])
    forms = [f"{x} {each} {y}" for each in "+-*/^"] + [f"({x} {each} {y})" for each in "+-*/^"]
    forms += [f"-{x}", f"+{x}", f"({x} {sign} {y})", f"({x} < {y} {sign} {z})", f"if({x}, {y}, {z})"]
    forms += [f"if({x} {sign} 1, {y}, {z})", f"min({x}, {y})", f"max({x}, {y}, {z})", f"exp({x})"]
    return rng.choice([*forms, f"ln({x})", f"annuity({x}, {y})", f"table({x})"])


def in_the_program(text, values):
    table = Ages(np.array(AGES), np.array(CHANCES))
    arrays = {name: np.asarray(value) for name, value in values.items()}
    return float(Arithmetic(parsed(text), arrays, {"table": table}).value)


@pytest.fixture(scope="module")
def results(recalculate, tmp_path_factory):
    """By formula: its stored value, and LibreOffice's with the inputs as written and as changed."""
    rng = random.Random(1)
    texts = [*BY_HAND, *NO_VALUE, *(f"={random_formula(rng, 3)}" for _ in range(600))]
    book = LiveBook()
    inputs = book.sheet("Inputs")
    cells = {name: inputs.row(row, [name, value])[1] for row, (name, value) in enumerate(WRITTEN.items())}
    for row, pair in enumerate(zip(AGES, CHANCES, strict=True)):
        inputs.row(row, pair, first_column=2)
    tables = {"table": LifeTableCells(inputs.span(0, 2, 2, 2), inputs.span(0, 3, 2, 3))}
    sheet = book.sheet("Formulas")
    values = [sheet.put(row, 0, translated(parsed(t), cells, tables)).value for row, t in enumerate(texts)]
    path = tmp_path_factory.mktemp("translation") / "formulas.xlsx"
    path.write_bytes(book.to_bytes())
    columns = [
        [row[0] for row in each["Formulas"]] for each in recalculate([Copy(path), Copy(path, CHANGED)])
    ]
    return dict(zip(texts, zip(values, *columns, strict=True), strict=True))


def test_formulas_that_a_spreadsheet_would_read_otherwise(results):
    for text, value in BY_HAND.items():
        assert results[text][:2] == pytest.approx((value, value)), text
    for text in NO_VALUE:
        assert math.isnan(results[text][0]), text
        assert isinstance(results[text][1], CellError), text


def test_random_formulas_agree_wherever_the_program_has_a_value(results):
    compared = 0
    for text, found in results.items():
        for values, value in zip((WRITTEN, WRITTEN, CHANGED), found, strict=True):
            expected = in_the_program(text, values)
            if math.isfinite(expected):
                compared += 1
                assert value == pytest.approx(expected, rel=1e-9, abs=1e-12), text
    assert compared > 1000


@pytest.mark.parametrize(("text", "written"), [("=-a^2", "-(A1^2)"), ("=a^a", "IF(AND(A1=0,A1=0),1,A1^A1)")])
def test_powers_are_written_as_excel_needs(text, written):
    sheet = LiveBook().sheet("S")
    found = translated(parsed(text), {"a": sheet.put(0, 0, 2)}, {})
    assert found.text.replace(sheet.prefix, "") == written
