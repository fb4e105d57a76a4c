"""The guesses save trials, and never change what plain bisection finds."""

import math

import pytest

from healthprio.policy.bisection import last_positive
from healthprio.progress import UNWATCHED

PRECISION = 1e-6


def search(function):
    tried = []

    def counted(point):
        tried.append(point)
        return function(point)

    return last_positive(counted, -10.0, 1000.0, lambda _: PRECISION, UNWATCHED), len(tried)


def plain_bisection(function):
    low = -10.0
    high = 1000.0
    while high - low > PRECISION:
        middle = (low + high) / 2
        if function(middle) > 0:
            low = middle
        else:
            high = middle
    return low


@pytest.mark.parametrize(
    ("function", "root", "most_trials"),
    [
        (lambda x: 6 - 0.2 * x, 30, 6),
        (lambda x: max(50 - 10 * x, 20 - x, 7 - 0.1 * x, -1e-12), 70, 8),
        (lambda x: min(5, 40 - x), 40, 32),
        (lambda x: 400 - (x + 10) ** 2, 10, 34),
        (lambda x: math.exp(-x) - math.exp(-50), 50, 42),
        (lambda x: 2000 - x, 1000, 34),
    ],
    ids=["straight", "three pieces", "level at first", "concave", "convex", "positive throughout"],
)
def test_it_finds_what_plain_bisection_finds(function, root, most_trials):
    found, trials = search(function)
    assert found == plain_bisection(function) == pytest.approx(root, abs=PRECISION)
    assert trials <= most_trials


def test_a_function_that_is_never_positive_has_no_such_point():
    assert search(lambda x: -10 - x) == (None, 1)
