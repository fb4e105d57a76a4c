"""Amounts in formulas, and risks such as “1 in 40”."""

import pytest

from healthprio.errors import InputError
from healthprio.numerals.typed import parse_typed
from healthprio.scenario.formulas.amounts import with_plain_amounts
from healthprio.scenario.formulas.syntax import Formula, parsed


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("=£1,300 * 5%", "=1300 * 5%"),
        ("=1,300*2", "=1300*2"),
        ("=€2.5M/1,250,000", "=2500000/1250000"),
        ("=US$ 12k + 1,300.50", "=12000 + 1300.5"),
        ("=12,50 € + 1.300,50€", "=12.5 + 1300.5"),
        ("=min(£1,300, cap)", "=min(1300, cap)"),
        ("=max(cap, £1,300)", "=max(cap, 1300)"),
        ("=min(£5, £7)", "=min(5, 7)"),
        ("=min(£5,£7)", "=min(5,7)"),
        ("=min(2*(1,300), k)", "=min(2*(1300), k)"),
        ("=exp(1,300) - 2k*k", "=exp(1300) - 2000*k"),
    ],
)
def test_an_amount_is_stored_as_a_plain_number(typed, stored):
    assert with_plain_amounts(typed) == stored
    assert isinstance(parsed(stored), Formula)


@pytest.mark.parametrize("decimal_comma", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "=min(1,300)",
        "=if(a,1,300)",
        "=min(1,300;2)",
        "=0,300*2",
        "=1,5*M",
        "=p2k+x1",
        "=1e3+1.300",
        "=1,300%",
        "=annuity(10,0.035)",
    ],
)
def test_a_formula_that_had_a_meaning_keeps_it(text, decimal_comma):
    assert with_plain_amounts(text, decimal_comma) == text
    assert isinstance(parsed(text), Formula) or text == "=1,300%"


def test_where_the_comma_is_the_decimal_mark_it_stays_one():
    assert with_plain_amounts("=1,300*2", decimal_comma=True) == "=1,300*2"
    assert with_plain_amounts("=2,5M€*2", decimal_comma=True) == "=2500000*2"


@pytest.mark.parametrize(
    ("text", "decimal_comma", "asked"),
    [
        ("=min(£1,300)", False, "cannot be read for certain"),
        ("=€1.300*2", False, "cannot be read for certain"),
        ("=€1,300*2", True, "could mean 1300 or 1.300"),
        ("=min(1,300, 5)", False, "one number or two"),
    ],
)
def test_a_doubtful_amount_is_asked_about(text, decimal_comma, asked):
    assert asked in parsed(with_plain_amounts(text, decimal_comma))


@pytest.mark.parametrize("kind", ["risk", "share", "percentage"])
def test_one_in_forty_is_a_risk(kind):
    for text, risk in (
        ("1 in 40", 0.025),
        ("3 out of 4", 0.75),
        ("1 in 10,000", 1e-4),
        ("5 per 1000", 0.005),
    ):
        assert parse_typed(text, kind, decimal_comma=False) == risk
    for text in ("40 in 1", "1 in 0", "1 in 2,5"):
        with pytest.raises(InputError):
            parse_typed(text, kind, decimal_comma=False)
