import pytest

from healthprio.formatting import Units, percent


@pytest.mark.parametrize(
    ("unit", "change", "words"),
    [
        ("QALY", 310, "310 more QALYs"),
        ("QALY", -1, "1 fewer QALY"),
        ("DALY", 310, "310 more DALYs averted"),
        ("DALY", -2.5, "2.5 fewer DALYs averted"),
    ],
)
def test_a_change_in_health_cannot_be_read_the_wrong_way_round(unit, change, words):
    assert Units("€", unit).change(change) == words


def test_money_is_shown_with_the_digits_that_tell_budgets_apart():
    assert Units().big_money(168_640_078, 36e6) == "€168.6M"
    assert Units().big_money(168_640_078, 2e5) == "€168.640M"
    assert Units("CHF").money(-1927) == "−CHF\u00a01,927"
    assert Units().money_ticks([160e6, 170e6], 10e6) == ["€160M", "€170M"]


def test_almost_all_is_not_shown_as_all():
    assert [percent(share, 2) for share in (0.996, 0.99999, 1)] == ["99.6%", ">99.9%", "100%"]
