"""A draft with its formulas replaced by their values, which is what gets validated and solved."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from healthprio.errors import KeyPath, Problem, Severity
from healthprio.formatting import percent, to_digits
from healthprio.scenario.draft import Draft, get, is_number, put, put_all, records, tidy, version_of
from healthprio.scenario.formulas.calculation import Calculation
from healthprio.scenario.formulas.cells import formula_versions, formulas_in, has_range, range_of
from healthprio.scenario.formulas.markov_warnings import markov_warnings
from healthprio.scenario.formulas.syntax import FUNCTIONS, TOTALS, YEAR, as_name, is_name
from healthprio.scenario.schema import VERSION
from healthprio.tolerances import TIE

_NAMED = ("parameters", "courses", "life_tables")


@dataclass(frozen=True)
class Worked:
    numbers: Draft  # a formula that has no value is left as it is
    problems: list[Problem] = field(default_factory=list)
    entered: dict[KeyPath, Any] = field(default_factory=dict)  # what `numbers` has replaced or left out
    calculation: Calculation | None = None


def worked_out(draft: Draft) -> Worked:
    if draft.get("version") == 1 or not (any(draft.get(key) for key in _NAMED) or any(formulas_in(draft))):
        return Worked(draft)
    calculation = Calculation(draft)
    problems = [*_names(draft), *calculation.problems, *_ages(draft), *_rates(draft, calculation)]
    problems += _too_new(draft)
    problems += markov_warnings(calculation)
    entered: dict[KeyPath, Any] = dict(calculation.formulas)
    values = {path: value for path in calculation.formulas if (value := calculation.value(path)) is not None}
    # The last digit of a sum must not push a chance over 1.
    numbers = put_all(draft, {path: tidy(to_digits(value, 15)) for path, value in values.items()})
    for path in calculation.formulas:
        if calculation.drivers(path) - {path} and has_range(draft, path):
            place = range_of(path)
            entered = {key: value for key, value in entered.items() if key[: len(place)] != place}
            entered[place] = get(draft, place)
            numbers = put(numbers, place, None)
            problems.append(
                Problem.warning(
                    place,
                    "It is not used, since a formula varies with its parameters. Give those ranges, and "
                    "clear this one.",
                )
            )
    return Worked(numbers, [*problems, *_distributions(numbers)], entered, calculation)


def _too_new(draft: Draft) -> Iterator[Problem]:
    if version_of(draft) < VERSION:
        for path, needed in formula_versions(draft).items():
            if needed > version_of(draft) and path[0] != "variants":
                yield Problem(path, needs_version(needed, version_of(draft)))


def needs_version(needed: int, version: int) -> str:
    """The message for a formula that the file's format version is too old for."""
    subject = "A formula" if needed == 2 else "This formula"
    return (
        f'{subject} needs format version {needed}, and this file has "version": {version}. '
        f"Set the version to {needed}."
    )


def _names(draft: Draft) -> Iterator[Problem]:
    for path, item in (each for kind in _NAMED for each in records(draft, kind)):
        name = item.get("name")
        if isinstance(name, str) and name.strip() and not is_name(name):
            taken = name.casefold() in (YEAR, *FUNCTIONS)
            cause = (
                f"Formulas already use “{name}”."
                if taken
                else "A name in a formula has only letters, digits and _, and starts with no digit."
            )
            yield Problem((*path, "name"), f"{cause} Try “{as_name(name) or 'p1'}”.")


def _ages(draft: Draft) -> Iterator[Problem]:
    for table, _ in records(draft, "life_tables"):
        seen = []
        for path, row in records(draft, *table, "rows"):
            if row.get("age") in seen:
                yield Problem((*path, "age"), "An earlier row has this age too. Keep one of them.")
            seen.append(row.get("age"))


def _rates(draft: Draft, calculation: Calculation) -> Iterator[Problem]:
    """The report states the scenario's rates, so a Markov model should not quietly use others."""
    for path, _ in records(draft, "courses"):
        for key in TOTALS:
            place = (*path, "discount", key)
            stated = get(draft, place[-2:])
            own = calculation.value(place)
            if (
                is_number(stated)
                and own is not None
                and get(draft, place) is not None
                and abs(own - stated) > TIE
            ):
                yield Problem(
                    place,
                    f"It differs from the model's rate of {percent(stated)}. Clear it to use that.",
                    Severity.WARNING,
                )


def _distributions(numbers: Draft) -> Iterator[Problem]:
    for path, parameter in records(numbers, "parameters"):
        family = parameter.get("distribution")
        low, high = (get(parameter, ("ranges", "value", end)) for end in ("low", "high"))
        if family and get(parameter, ("ranges", "value")) is None:
            yield Problem.warning(
                (*path, "distribution"),
                "It is not used, since the parameter has no range to simulate. Enter a 95% range, or clear "
                "the distribution.",
            )
        if not (is_number(low) and is_number(high)):
            continue
        if family == "beta" and (low < 0 or high > 1):
            yield Problem(
                (*path, "distribution"),
                "A beta distribution lies within 0 to 1, and the range does not. Choose another.",
            )
        elif (family == "gamma" and low < 0) or (family == "lognormal" and low <= 0):
            yield Problem(
                (*path, "distribution"),
                f"A {family} distribution lies above 0, and the range does not. Choose normal.",
            )
