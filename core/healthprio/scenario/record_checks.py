"""Faults in the keys that tie a model to patient records. Solving uses none, so each is only a warning."""

from collections.abc import Iterator

from healthprio.errors import Problem
from healthprio.formatting import exact
from healthprio.scenario.records_schema import PatientRecords, SavedInterval
from healthprio.scenario.schema import Scenario


def warnings(scenario: Scenario) -> Iterator[Problem]:
    yield from _scores(scenario)
    yield from _costs_in_risk_groups(scenario)
    if scenario.patient_records:
        yield from _records(scenario.patient_records)


def _scores(scenario: Scenario) -> Iterator[Problem]:
    """Only the first fault is named, since a new population could have thousands."""
    lacking = [number for number, segment in enumerate(scenario.segments) if segment.from_score is None]
    if 0 < len(lacking) < len(scenario.segments):
        others = f" So do {len(lacking) - 1:,} more." if len(lacking) > 1 else ""
        yield Problem.warning(
            ("segments", lacking[0], "from_score"),
            f"This risk group lacks one, though others have it.{others} Until every risk group has one, "
            "patients "
            "are placed by their risk instead. Enter it, or clear the others.",
        )
        return
    previous: dict[str | None, float] = {}  # by group
    for number, segment in enumerate(scenario.segments):
        if segment.from_score is None:
            return
        group = segment.group or None
        if group in previous and segment.from_score <= previous[group]:
            yield Problem.warning(
                ("segments", number, "from_score"),
                f"{exact(segment.from_score)} is not above the {exact(previous[group])} of the risk group "
                f"before it{' in its subgroup' if group else ''}. Make the scores ascend.",
            )
            return
        previous[group] = segment.from_score


def _costs_in_risk_groups(scenario: Scenario) -> Iterator[Problem]:
    """An edit of the file's text, unlike one in the window, does not reach the groups' copies of a test."""
    for number, test in enumerate(scenario.tests):
        copies = [
            own for group in scenario.groups for own in group.tests if own.name == test.name and own.column
        ]
        if (
            copies
            and all(own.cost != test.cost for own in copies)
            and all(s.group for s in scenario.segments)
        ):
            yield Problem.warning(
                ("tests", number, "cost"),
                "The subgroups have their own copies of this fitted test at another cost, and that cost is "
                "the one used. Change it there too, or fit the model again.",
            )


def _records(records: PatientRecords) -> Iterator[Problem]:
    if records.risk and records.score:
        yield Problem.warning(
            ("patient_records", "score"),
            f"It is used in place of the column “{records.risk}”. Keep only one of “score” and “risk”.",
        )
    if records.rows and not records.rows.cases <= records.rows.used <= records.rows.read:
        yield Problem.warning(
            ("patient_records", "rows"),
            "There are more cases than rows used, or more rows used than read. Correct the counts.",
        )
    if records.validation is None:
        return
    for key, interval in records.validation.intervals:
        if isinstance(interval, SavedInterval) and interval.low > interval.high:
            yield Problem.warning(
                ("patient_records", "validation", "intervals", key),
                f"Its low end, {exact(interval.low)}, is above its high end. Fit the model again.",
            )
