import pytest

from healthprio.formatting import Units, percent, to_digits


@pytest.mark.parametrize(
    ("unit", "change", "words"),
    [
        ("QALY", 310, "gains 310 more QALYs"),
        ("QALY", -1, "gains 1 fewer QALY"),
        ("infection averted", -23.5, "averts 23.5 fewer infections"),
        ("case found", -19, "gains 19 fewer cases found"),
        ("DALY", 310, "averts 310 more DALYs"),
        ("DALY", -2.5, "averts 2.5 fewer DALYs"),
    ],
)
def test_a_change_in_health_cannot_be_read_the_wrong_way_round(unit, change, words):
    assert Units("€", unit).gains_more(change) == words


@pytest.mark.parametrize(
    ("unit", "several"),
    [
        ("infection averted", "infections averted"),
        ("case found", "cases found"),
        ("cases found", "cases found"),
        ("life saved", "lives saved"),
        ("life year gained", "life years gained"),
        ("case correctly diagnosed", "cases correctly diagnosed"),
        ("unplanned pregnancy averted", "unplanned pregnancies averted"),
        ("thrombosis prevented", "thromboses prevented"),
        ("utility", "utility"),
        ("health gained", "health gained"),
    ],
)
def test_a_counted_unit_has_its_plural(unit, several):
    units = Units("€", unit)
    assert [units.amount(1), units.amount(23.5)] == [f"1 {unit}", f"23.5 {several}"]


def test_money_is_shown_with_the_digits_that_tell_budgets_apart():
    assert Units().big_money(168_640_078, 36e6) == "€168.6M"
    assert Units().big_money(168_640_078, 2e5) == "€168.640M"
    assert Units("CHF").money(-1927) == "−CHF\u00a01,927"
    assert Units().money_ticks([160e6, 170e6], 10e6) == ["€160M", "€170M"]


def test_almost_all_is_not_shown_as_all():
    assert [percent(share, 2) for share in (0.996, 0.99999, 1)] == ["99.6%", ">99.9%", "100%"]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (6_630_795, "€6.6M"),
        (12_345_678, "€12M"),
        (168e6, "€170M"),
        (999_600, "€1.0M"),
        (-2.04e12, "−€2.0tn"),
        (53_412, "€53,000"),
        (74.07, "€74"),
        (1.54, "€1.50"),
        (0.00312, "€0.0031"),
        (0, "€0"),
    ],
)
def test_a_rough_sum_shows_no_digit_that_it_lacks(value, words):
    assert Units().about(value) == words


def test_rounding_counts_digits_from_the_first_that_is_not_zero():
    assert [to_digits(value, 2) for value in (1234.5, -0.004567, 0, 99.6)] == [1200, -0.0046, 0, 100]
