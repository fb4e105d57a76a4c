"""Use by price under a capacity, against a list of every plan of the clinic."""

import itertools

import pytest

from healthprio.presentation.added_value import price_answer
from tests.core.presentation.test_added_value_words import worth_of_scan
from tests.support.clinic import TEST, THRESHOLD, TREAT, WAIT, clinic, totals
from tests.support.scenarios import segments, solved

ROWS = ((0.1, 1000), (0.2, 700), (0.3, 300))
VERSION_2 = {"version": 2, "baseline": clinic()["treatments"][0]["name"]}


def every_plan(capacity, set_up):
    """(net monetary benefit at the scan's price of 40, scans, health)."""
    for protocols in itertools.product((WAIT, TEST, TREAT), repeat=len(ROWS)):
        scans = sum(row[1] for row, protocol in zip(ROWS, protocols, strict=True) if protocol is TEST)
        parts = [totals(protocol, *row) for row, protocol in zip(ROWS, protocols, strict=True)]
        health = sum(part.health for part in parts)
        cost = sum(part.cost for part in parts) + (set_up if scans else 0)
        if scans <= capacity:
            yield THRESHOLD * health - cost, scans, health


@pytest.mark.parametrize(("capacity", "set_up"), [(1100, 0), (1400, 90_000), (800, 0), (5000, 0)])
def test_each_price_has_the_best_plan_that_keeps_the_capacity(capacity, set_up):
    scan = {"capacity": capacity, "fixed_cost": set_up}
    worth = worth_of_scan(solved(clinic(scan, segments=segments(*ROWS)) | VERSION_2))
    plans = list(every_plan(capacity, set_up))
    nmb_without, _, health_without = max(plan for plan in plans if not plan[1])
    rise, last_scans = max(((nmb - nmb_without) / scans, scans) for nmb, scans, _ in plans if scans)
    assert (worth.highest_price, worth.demand[-1].uses) == pytest.approx((40 + rise, last_scans))
    assert len(worth.demand) > 4
    for each in worth.demand[:-1]:
        _, scans, health = max(plans, key=lambda plan: plan[0] - (each.price - 40) * plan[1])
        assert (each.uses, each.health) == pytest.approx((scans, health - health_without))
    assert "capacities kept, Scan is worth giving" in price_answer(worth)


def test_a_scan_with_room_for_no_segment_is_worth_nothing():
    draft = clinic({"capacity": 200}, segments=segments(*ROWS)) | VERSION_2
    assert worth_of_scan(solved(draft)).highest_price is None
