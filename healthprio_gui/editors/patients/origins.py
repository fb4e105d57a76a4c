"""Says on the model's pages which of their figures came from patient records."""

from healthprio.errors import KeyPath
from healthprio.formatting import listed, plural
from healthprio.scenario.draft import Draft, everywhere, get, is_number, records


def _source(draft: Draft) -> str:
    used = get(draft, ("patient_records", "rows", "used"))
    return f"the records of {plural(used, 'patient')}" if is_number(used) else "patient records"


def origin_of_segments(draft: Draft) -> str:
    """Empty unless the segments were fitted."""
    if not any("from_score" in segment for _, segment in records(draft, "segments")):
        return ""
    terms = records(draft, "patient_records", "score", "terms")
    if columns := dict.fromkeys(f"“{term.get('column')}”" for _, term in terms):
        return f"Fitted to {_source(draft)}. The prior risk follows from {listed(list(columns))}."
    if risk := get(draft, ("patient_records", "risk")):
        return f"Fitted to {_source(draft)}. The score is the one in the column “{risk}”."
    return f"Fitted to {_source(draft)}." if get(draft, ("patient_records",)) else ""


def origin_of_groups(draft: Draft) -> str:
    """Empty unless a fit made the groups."""
    in_groups = (test for place, test in everywhere(draft, "tests") if place[0] == "groups")
    if not (origin_of_segments(draft) and any(test.get("column") for test in in_groups)):
        return ""
    return (
        "The fit made these subgroups, because some tests' results vary with the prior risk. Each has its "
        "own tables for those tests. A patient's subgroup follows from their risk before testing."
    )


def origin_of_test(draft: Draft, path: KeyPath) -> str:
    """Empty unless the test at this path has a fitted table of counts."""
    test = get(draft, path)
    if not (get(test, ("column",)) and get(test, ("counts",)) and get(draft, ("patient_records",))):
        return ""
    parent = get(test, ("given", "test"))
    link = f" It depends on “{parent}”: see “Depends on another test” below." if parent else ""
    in_groups = (own for place, own in everywhere(draft, "tests") if place[0] == "groups")
    if path[0] == "tests" and any(
        own.get("name") == test.get("name") and own.get("column") for own in in_groups
    ):
        return (
            f"Fitted to the column “{test['column']}” in {_source(draft)}. This table is the average. Each "
            f"risk group has its own, which is the one that counts: choose a subgroup above to see it.{link}"
        )
    return (
        f"Fitted to the column “{test['column']}” in {_source(draft)}. The counts are smoothed, and allow "
        f"for the prior risk and the other tests. So they and the AUC differ from the study's own.{link}"
    )
