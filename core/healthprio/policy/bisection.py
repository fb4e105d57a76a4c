"""Bisection that skips the trials whose answer is already known.

It suits a falling function that is costly to evaluate and is made of a few straight pieces, as the best net
benefit is in a price. Say the function is 6 at a price of 0 and 4 at 10. The line through those reaches 0 at
30, so prices just below and just above 30 are tried. If the sign changes between them, every further step of
the bisection is settled. If not, the bisection goes on as usual, so its answer never depends on the guess.
"""

from collections.abc import Callable

from healthprio.progress import Monitor

# The first line is drawn from the low end to a point this share of the way up, since the answer is often low.
_FIRST_STEP = 1e-6
# A guess is tried from both sides, at this share of the precision.
_MARGIN = 0.1
# A curved function would otherwise take more guesses than bisection takes trials.
_MOST_GUESSES = 10


def last_positive(
    function: Callable[[float], float],
    low: float,
    high: float,
    precision_at: Callable[[float], float],
    monitor: Monitor,
) -> float | None:
    """The highest point at which a function that never rises is above 0. None if it is not so at `low`."""
    positive: list[tuple[float, float]] = []  # points and their values, from left to right
    first_not_positive = high

    def is_positive(point: float) -> bool:
        nonlocal first_not_positive
        if positive and point <= positive[-1][0]:
            return True
        if point >= first_not_positive:
            return False
        monitor.check()
        value = function(point)
        if value > 0:
            positive.append((point, value))
        else:
            first_not_positive = point
        return value > 0

    if not is_positive(low):
        return None
    is_positive(low + _FIRST_STEP * (high - low))
    for _ in range(_MOST_GUESSES):
        guess = _crossing(positive)
        if guess is None:
            break
        margin = _MARGIN * precision_at(guess)
        if not is_positive(guess + margin):
            is_positive(guess - margin)
            break
    while high - low > precision_at(high):
        middle = (low + high) / 2
        if is_positive(middle):
            low = middle
        else:
            high = middle
    return low


def _crossing(points: list[tuple[float, float]]) -> float | None:
    """Where the line through the last two points falls to 0, if it does."""
    if len(points) < 2:
        return None
    (left, at_left), (right, at_right) = points[-2:]
    if at_right >= at_left:
        return None
    return right + at_right * (right - left) / (at_left - at_right)
