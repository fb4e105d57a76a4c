"""Turns a life table's functions into yearly chances of dying, at a constant hazard within each row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, pairwise

from healthprio.errors import InputError
from healthprio.exchange.life_rows import AgeRow, band_widths
from healthprio.formatting import exact, percent, to_digits

# A chance that rounding could move by more than this, as among the last few survivors, is not used.
_MOST_ROUNDING = 0.02
# Columns agree within this share beyond their rounding: offices smooth some columns and not others.
_COLUMNS_AGREE = 0.02
# Below each age, the highest yearly chance of dying that is taken. Famine and war years stay under it.
_CEILINGS = ((1, 0.7), (60, 0.25), (80, 0.5), (95, 0.8))
# The lowest at 60, a fifth of that of the longest-lived women, and its yearly growth from there.
_FLOOR_AT_60 = 0.0005
_FLOOR_GROWTH = 0.09
# From this age mortality rises in every population, plainly so over this many years.
_RISES_FROM = 40
_RISES_WITHIN = 25
# The mean age at death of those alive at any age lies between these, or is a few years above that age.
_AGES_AT_DEATH = (25, 95)
_MOST_YEARS_LEFT_WHEN_OLD = 8


@dataclass(frozen=True)
class Figures:
    """One column, after scaling. Each value may be off by `rounding`."""

    values: list[float]
    rounding: float

    @classmethod
    def of(cls, printed: Sequence[float], factor: float) -> "Figures":
        last_digit = min(0, *(int(Decimal(f"{value:.12g}").as_tuple().exponent) for value in printed))
        return cls([to_digits(value * factor, 15) for value in printed], 10.0**last_digit * factor / 2)


@dataclass(frozen=True)
class Chance:
    """A yearly chance of dying, and the least and the most that its column allows."""

    value: float
    low: float
    high: float


def yearly_chances(key: str, columns: Mapping[str, Figures], ages: list[AgeRow]) -> list[Chance | None]:
    """By the column `key`, for each row. None where it gives none, as in an open last band.

    Raises an `InputError`, which names the age, for figures that this function cannot have.
    """
    figures = columns[key]
    widths = band_widths(ages)
    if key == "mx":
        return [
            _from_rate(rate, figures.rounding, width)
            for rate, width in zip(figures.values, widths, strict=True)
        ]
    if key in ("lx", "dx"):
        return _from_counts(key, columns, ages)
    chances: list[Chance | None] = []
    for age, value, width in zip(ages, figures.values, widths, strict=True):
        if value > 1:
            raise InputError(f"at age {age.start} the chance is {exact(value)}, which is above 1")
        dying = 1 - value if key == "px" else value
        # Everybody dies in an open last band, which says nothing of how fast.
        is_closing = dying == 1 and age is ages[-1]
        chances.append(
            None if is_closing else _per_year(dying, figures.rounding, 1 if key == "yearly" else width)
        )
    return chances


def _per_year(dying: float, rounding: float, years: int) -> Chance:
    ends = (dying, max(dying - rounding, 0), min(dying + rounding, 1))
    return Chance(*(1 - (1 - each) ** (1 / years) for each in ends))


def _from_rate(rate: float, rounding: float, years: int) -> Chance:
    """The ends allow for deaths that come early or late in the row's years, as those of infants do."""
    least = max(rate - rounding, 0) * years
    most = (rate + rounding) * years
    low = _per_year(least / (1 + least), 0, years).value
    high = _per_year(min(most / (1 + most / 3), 1), 0, years).value
    return Chance(-math.expm1(-rate), low, max(high, -math.expm1(-rate - rounding)))


def _from_counts(key: str, columns: Mapping[str, Figures], ages: list[AgeRow]) -> list[Chance | None]:
    if "lx" in columns:
        alive = columns["lx"].values
    else:
        alive = list(accumulate(reversed(columns["dx"].values)))[::-1]
        is_whole_cohort = alive[0] > 0 and math.isclose(
            alive[0], 10 ** round(math.log10(alive[0])), abs_tol=columns["dx"].rounding * len(ages) / 2
        )
        if not (ages[-1].is_open or (ages[0].start == 0 and is_whole_cohort)):
            raise InputError("the numbers dying give no chance without lx, unless they run to the last death")
    dying = columns["dx"].values if key == "dx" else [now - later for now, later in pairwise(alive)]
    rounding = 2 * max(columns[each].rounding for each in (key, "lx") if each in columns)
    chances: list[Chance | None] = [None] * len(ages)
    widths = band_widths(ages)
    for k, deaths in enumerate(dying):
        if deaths < 0:
            raise InputError(f"more are alive at {ages[k + 1].start} than at {ages[k].start}")
        if deaths > alive[k] + rounding:
            raise InputError(f"at age {ages[k].start} more die than are alive")
        is_closing = k == len(ages) - 1 and (ages[k].is_open or deaths >= alive[k])
        if rounding <= _MOST_ROUNDING * alive[k] and not is_closing:
            chances[k] = _per_year(min(deaths / alive[k], 1), rounding / alive[k], widths[k])
    return chances


def require_plausible(chances: Sequence[Chance | None], ages: list[AgeRow]) -> None:
    """Raises an `InputError` for chances that no population has. They come of a wrong column or unit."""
    known = {age.start: chance for age, chance in zip(ages, chances, strict=True) if chance}
    if not known:
        raise InputError("it gives no chance of dying at any age")
    old = [age for age in known if age >= 60]
    # A small population can have no deaths at one age, so only most ages together are too low.
    low = [age for age in old if known[age].value < _FLOOR_AT_60 * math.exp(_FLOOR_GROWTH * (age - 60))]
    high = [
        age
        for age, chance in known.items()
        if chance.value > next((most for below, most in _CEILINGS if age < below), 1)
    ]
    if odd := high or (low if 2 * len(low) > len(old) else []):
        raise InputError(
            f"the yearly chance of dying at {odd[0]} would be {percent(known[odd[0]].value)}, which no "
            "population has"
        )
    adult = [age for age in known if age >= _RISES_FROM]
    if adult and adult[-1] - adult[0] >= _RISES_WITHIN:
        half = len(adult) // 2
        if sum(known[age].value for age in adult[-half:]) <= sum(known[age].value for age in adult[:half]):
            raise InputError("the chance of dying would not rise with age, as it does in every population")


def are_life_expectancies(printed: Sequence[float], ages: list[AgeRow]) -> bool:
    """Whether the figures fall with age as the years left do: by no more than a year for each year."""
    earliest, latest = _AGES_AT_DEATH
    rows = [(age.start, left) for age, left in zip(ages, printed, strict=True)]
    at_death = [age + left for age, left in rows]
    return (
        printed[0] > max(printed[-1], 1)
        and all(earliest - age <= left <= max(latest - age, _MOST_YEARS_LEFT_WHEN_OLD) for age, left in rows)
        and all(round(later) >= math.floor(now) for now, later in pairwise(at_death))
    )


def first_disagreement(ours: Sequence[Chance | None], theirs: Sequence[Chance | None]) -> int | None:
    """The first row in which two columns give chances that their rounding cannot reconcile."""
    for row, (one, other) in enumerate(zip(ours, theirs, strict=True)):
        if one and other and max(one.low, other.low) > min(one.high, other.high) * (1 + _COLUMNS_AGREE):
            return row
    return None
