import random

import pytest

from healthprio import InputError
from healthprio.numerals.numbers import (
    DECIMAL_COMMA,
    DECIMAL_POINT,
    SMALL,
    UNKNOWN,
    AmbiguousNumber,
    convention_of,
    parse_number,
)
from healthprio.numerals.typed import parse_typed, typed_in_percent, unclear_numbers
from tests.support.scenarios import scenario

SPELLINGS = {
    "0,85": 0.85,
    "0,1": 0.1,
    "0,125": 0.125,
    ".5": 0.5,
    "85%": 0.85,
    "7%": 0.07,
    "7,5 %": 0.075,
    "1,250%": 0.0125,
    "3‰": 0.003,
    "12 058": 12058,
    "12\u00a0058": 12058,
    "12\u202f058,5": 12058.5,
    "12’058": 12058,
    "€1,927": 1927,
    "1 927 €": 1927,
    "US$ 40": 40,
    "40 EUR": 40,
    "1,234,567": 1234567,
    "1.234.567": 1234567,
    "1.234,5": 1234.5,
    "1,234.5": 1234.5,
    "12,34,567": 1234567,
    "6.952": 6.952,
    "−3": -3,
    "-€5": -5,
    "1.2e3": 1200,
    "1,5E-03": 0.0015,
    "€169M": 169e6,
    "50k": 50_000,
    "1.5bn": 1.5e9,
    " '42 ": 42,
    "１２": 12,
}


@pytest.mark.parametrize(("text", "value"), SPELLINGS.items())
def test_spellings(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "n/a",
        "NaN",
        "inf",
        "1e999",
        "1 2",
        "1,2,3",
        "1.2.3,4",
        "--1",
        "1_000",
        "10²",
        "5-10",
        ".",
        "9" * 500,
    ],
)
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


@pytest.mark.parametrize("text", ["1,927", "€1.927"])
def test_a_typed_number_with_two_readings_names_both(text):
    with pytest.raises(AmbiguousNumber, match=r"1927 or 1\.927"):
        parse_number(text)


@pytest.mark.parametrize(
    ("convention", "point", "comma"),
    [(DECIMAL_POINT, 1.927, 1927), (DECIMAL_COMMA, 1927, 1.927), (SMALL, 1.927, 1.927)],
)
def test_a_convention_settles_only_what_is_open(convention, point, comma):
    assert (parse_number("1.927", convention), parse_number("1,927", convention)) == (point, comma)
    assert parse_number("0,5", convention) == parse_number("0.5", convention) == 0.5


def test_other_numbers_reveal_the_convention():
    assert convention_of(["1.927", "0,5"]) == DECIMAL_COMMA
    assert convention_of(["1,927", "1,000,000"]) == DECIMAL_POINT
    assert convention_of(["0.5", "0,5"]) == UNKNOWN
    assert convention_of(["1,927", "12", "text"]) is None


def test_a_percent_column_is_scaled_once():
    assert [parse_number(text, percent=True) for text in ("7", "7%", "7,125")] == [0.07, 0.07, 0.07125]


def test_formatted_numbers_read_back_exactly():
    rng = random.Random(1)
    for _ in range(500):
        value = round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 9), 2)
        for group, mark in ((",", "."), (".", ","), (" ", ","), ("", "."), ("", ",")):
            assert parse_number(f"{value:,.2f}".translate({44: group, 46: mark}), UNKNOWN) == value


def test_flags_use_the_same_parser(run, saved):
    path = saved(scenario())
    outputs = {run("solve", path, "--json", "--budget", text) for text in ("1700000", "€1.7M", "1 700 000,0")}
    assert [status for status, _, _ in outputs] == [0]


@pytest.mark.parametrize(
    ("text", "kind", "with_point", "with_comma"),
    [
        ("1", "risk", 0.01, 0.01),
        ("1", "share", 1, 1),
        ("0.5", "risk", 0.005, 0.005),
        ("0.5-1", "risk", 0.0075, 0.0075),
        ("0,5", "percentage", 0.005, 0.005),
        ("5‰", "percentage", 0.005, 0.005),
        ("1/200", "percentage", 0.005, 0.005),
        ("0.94 (0.92–0.96)", "share", 0.94, 0.94),
        ("0.035", "discount", 0.035, 0.035),
        ("0.5", "discount", 0.005, 0.005),
        ("3", "discount", 0.03, 0.03),
        ("41", "share", 0.41, 0.41),
        ("5-10", "risk", 0.075, 0.075),
        ("45/50", "share", 0.9, 0.9),
        ("61.7% (1,234)", "count", 1234, 1.234),
        ("1,927", "money", 1927, 1.927),
        ("1·927", "money", 1.927, 1.927),
        ("7.143 (6–8)", "number", 7.143, 7.143),
    ],
)
def test_a_typed_figure_is_read_by_its_kind_and_the_decimal_mark(text, kind, with_point, with_comma):
    assert parse_typed(text, kind, decimal_comma=False) == with_point
    assert parse_typed(text, kind, decimal_comma=True) == with_comma


def test_probabilities_that_are_pasted_together_share_a_unit():
    assert typed_in_percent(["0.5", "41"], "share")
    assert not typed_in_percent(["0.5", "41%"], "share")
    assert unclear_numbers(["0.5", "1", "0", "20%", "=0.3"], "risk") == [0.5, 1]
    assert not unclear_numbers(["0.5", "20"], "risk")
    assert not unclear_numbers(["0.5", "1"], "share")
    assert not typed_in_percent(["41"], "money")
