"""The fields that say which patient records a model was fitted to, and how its advice did on them.

The fit writes them, so they have no cell in the editors and no column in a workbook.
"""

from healthprio.scenario.field_spec import FieldKind, FieldSection, FieldSpec


def _written_by_fit(name: str, kind: FieldKind) -> FieldSpec:
    return FieldSpec(name, kind, section=FieldSection.OWN, has_column=False, importable=False)


PATIENT_RECORDS = (
    _written_by_fit("prevalence", "share"),
    _written_by_fit("score.intercept", "number"),
    *(_written_by_fit(f"rows.{key}", "count") for key in ("read", "used", "cases")),
)
SCORE_TERM = (_written_by_fit("weight", "number"),)
VALIDATION = (
    _written_by_fit("folds", "count"),
    *(
        _written_by_fit(f"{estimate}.{key}", "number")
        for estimate in ("apparent", "validated")
        for key in ("cost", "health")
    ),
    *(
        _written_by_fit(f"intervals.{key}.{end}", "number")
        for key in ("cost", "health", "net_benefit")
        for end in ("low", "high")
    ),
    _written_by_fit("chance_over_budget", "share"),
    _written_by_fit("chance_over_capacity", "share"),
)
