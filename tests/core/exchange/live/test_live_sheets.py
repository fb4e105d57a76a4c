"""Formulas that carry their values, and the sheets that hold them."""

import io
import math

import openpyxl
import pytest

from healthprio.errors import TooLargeError
from healthprio.exchange.live.expressions import Expression, compared, if_, maximum, sum_of, total
from healthprio.exchange.live.sheets import LiveBook

A = Expression("A1", 2.0)
B = Expression("B1", 3.0)


@pytest.mark.parametrize(
    ("made", "text", "value"),
    [
        (A * (1 - B), "A1*(1-B1)", -4),
        (A - (B - A), "A1-(B1-A1)", 1),
        (A / (B * A), "A1/(B1*A1)", 1 / 3),
        (-(A**2), "-(A1^2)", -4),
        ((-A) ** 2, "(-A1)^2", 4),
        (A ** (B**A), "A1^(B1^A1)", 512),
        (1 * A + 0 * B - 0, "A1", 2),
        (if_(compared(A, "=", 2), 1e-7, A / (B - 3)), "IF(A1=2,1E-07,A1/(B1-3))", 1e-7),
    ],
)
def test_an_expression_has_the_brackets_that_excel_needs(made, text, value):
    assert (made.text, made.value) == (text, value)


def test_an_error_spreads_as_in_a_spreadsheet():
    assert math.isnan(if_(compared(maximum(1, A / (B - 3)), ">", 0), 1, 2).value)


def test_a_cell_holds_its_formula_and_its_value():
    book = LiveBook()
    first = book.sheet("First", anchored=True)
    second = book.sheet("Second")
    price = first.put(0, 0, 10)
    doses = second.put(0, 0, 3)
    second.put(1, 0, price * doses)
    second.put(2, 0, sum_of(second.span(0, 0, 1, 0)))
    data = book.to_bytes()
    formulas = openpyxl.load_workbook(io.BytesIO(data))["Second"]
    values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)["Second"]
    assert [cell.value for cell in formulas["A"]] == [3, "='First'!$A$1*A1", "=SUM(A1:A2)"]
    assert [cell.value for cell in values["A"]] == [3, 30, 33]


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "+1", "@A1", "12", "https://example.org", "<r>a & b</r>"]
    book = LiveBook()
    book.sheet("Texts").row(0, texts)
    [row] = openpyxl.load_workbook(io.BytesIO(book.to_bytes()))["Texts"].rows
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in row] == [(t, "s", None) for t in texts]


def test_sheets_get_names_that_excel_takes():
    book = LiveBook()
    names = [book.sheet(name).name for name in ("a/b: 'c'", "x" * 40, "X" * 40, "History", "?")]
    assert names == ["a b ’c’", "x" * 31, "X" * 29 + " 2", "History 2", "Sheet"]


def test_a_formula_of_too_many_levels_is_refused():
    deep = A
    for _ in range(65):
        deep = maximum(deep, 1)
    book = LiveBook()
    book.sheet("Deep").put(0, 1, deep)
    with pytest.raises(TooLargeError, match="64 levels"):
        book.to_bytes()


def test_a_formula_that_excel_would_refuse_is_refused_with_its_place():
    book = LiveBook()
    book.sheet("Long").put(1, 1, total([A] * 3000))
    with pytest.raises(TooLargeError, match="B2 on the sheet “Long”"):
        book.to_bytes()
