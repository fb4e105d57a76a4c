"""A valid draft in which every field of the file has a place, for tests that go through all the fields."""

import copy

from healthprio.scenario import records_schema, schema
from healthprio.scenario.draft import get, put
from healthprio.scenario.field_paths import records_of
from healthprio.scenario.fields import ALL_FIELDS
from tests.support.scenarios import binary, scenario, tabled

FIGURES = [spec for spec in ALL_FIELDS if spec.is_numeric and spec.name != "version"]

_NORMAL = {"diseased": {"mean": 1, "sd": 1}, "healthy": {"mean": 0, "sd": 2}}
_FORMS = [
    {"sensitivity": 0.8, "specificity": 0.9},
    {"lr_positive": 4, "lr_negative": 0.2},
    {"auc": 0.8, "levels": 3},
    {"normal": _NORMAL, "levels": 3},
]
_STATES = [{"name": "Ill", "start": 1, "health": 0.7, "to": {"Dead": 0.1}}, {"name": "Dead", "health": 0}]


def field_id(spec):
    return f"{spec.record.__name__}.{spec.name}"


def _draft():
    counts = [{"label": "+", "diseased": 8, "healthy": 1}, {"label": "-", "diseased": 2, "healthy": 9}]
    dependent = [
        {
            "name": f"Form {k}",
            "cost": 3,
            **form,
            "given": {"test": "A", "cases": [{"when": ["positive"], **form}]},
        }
        for k, form in enumerate(_FORMS)
    ]
    practice = {"from_risk": 0, "test": "A", "cutoff": 0.2, "treat": "Statin", "otherwise": "No treatment"}
    return scenario(
        version=3,
        tests=[
            binary("A", 10, 0.8, 0.9, mortality=0.001),
            *dependent,
            tabled("Table", 5, [0.2, 0.8], [0.7, 0.3]),
            {"name": "Counted", "cost": 1, "counts": counts},
        ],
        stages=[1],
        stage_cost="=visit",
        analysis={"thresholds": [50000]},
        current_practice=[practice],
        pathways=[{"name": "Nothing", "bands": [{"from_risk": 0, "protocol": {"treat": "No treatment"}}]}],
        parameters=[{"name": "visit", "value": 2}],
        courses=[{"name": "untreated", "years": 5, "with": {"visit": 3}, "states": _STATES}],
        life_tables=[{"name": "life", "rows": [{"age": 40, "mortality": 0.01}]}],
    )


def states_draft():
    """A valid draft of three states, in which every key about states and events has a value."""
    levels = tabled("Table", 5, [0.2, 0.8], [0.7, 0.3])
    levels["results"] = [
        row | {"label": label, "from": lowest}
        for row, label, lowest in zip(levels["results"], ("low", "high"), (0.5, 80), strict=True)
    ]
    counts = [
        {"label": "-", "diseased": 2, "healthy": 9, "from": 0.5},
        {"label": "+", "diseased": 8, "healthy": 1, "from": 80},
    ]
    outcome = {"health": 10, "treatment_cost": 0, "post_cost": 0}
    return scenario(
        version=3,
        states=[{"name": "Well"}, {"name": "Mild", "share": 0.6}, {"name": "Severe"}],
        events=[{"name": "Bleed", "health_loss": 0.5, "cost": 800}],
        treatments=[
            {"name": "No treatment", "diseased": outcome | {"health": 6}, "healthy": outcome},
            {
                "name": "Drug",
                "diseased": {"health": 9, "treatment_cost": 500, "post_cost": 0, "events": {"Bleed": 0.02}},
                "healthy": {"health": 10, "treatment_cost": 500, "post_cost": 0, "events": {"Bleed": 0.01}},
                "by_state": {
                    "Severe": {"health": 7, "treatment_cost": 700, "post_cost": 90, "events": {"Bleed": 0.05}}
                },
            },
        ],
        tests=[
            binary("A", 10, 0.8, 0.9)
            | {
                "events": {"Bleed": 0.001},
                "by_state": {
                    "Severe": {"positive": 0.9, "cost": 12, "health_loss": 0.01, "events": {"Bleed": 0.004}}
                },
            },
            levels | {"by_state": {"Severe": {"chances": {"low": 0.1, "high": 0.9}}}},
            {"name": "Counted", "cost": 1, "counts": counts},
        ],
        stages=[1],
        segments=[
            {"risk": 0.1, "patients": 900},
            {"risk": 0.4, "patients": 100, "mix": {"Mild": 0.25, "Severe": 0.75}},
        ],
    )


VALIDATION = {
    "folds": 10,
    "apparent": {"cost": 90_000, "health": 50},
    "validated": {"cost": 104_000, "health": 31},
    "intervals": {
        "cost": {"low": 95_000, "high": 113_000},
        "health": {"low": 12, "high": 48},
        "net_benefit": {"low": 490_000, "high": 2_300_000},
    },
    "chance_over_budget": 0.2,
    "chance_over_capacity": {"A": 0.6},
}


def fitted_draft():
    """A valid draft in which every key about patient records has a value, but for the `risk` column."""
    terms = [{"column": "Age", "weight": 0.04}, {"column": "Smoker", "weight": 0.7, "equals": "Yes"}]
    return scenario(
        version=3,
        tests=[binary("A", 10, 0.8, 0.9, column="Assay")],
        stages=[1],
        segments=[
            {"risk": 0.1, "patients": 900, "from_score": 0.01},
            {"risk": 0.4, "patients": 100, "from_score": 0.8},
        ],
        patient_records={
            "outcome": "Diagnosis",
            "case": "Yes",
            "score": {"intercept": -4.5, "terms": terms},
            "prevalence": 0.13,
            "rows": {"read": 820, "used": 800, "cases": 104},
            "validation": {"model": "of another model", **VALIDATION},
        },
    )


def is_written_by_fit(spec):
    return spec.record in (
        records_schema.PatientRecords,
        records_schema.ScoreTerm,
        records_schema.SavedValidation,
    )


def _is_about_states(spec):
    records = (schema.DiseaseState, schema.Event, schema.OutcomeInState, schema.TestInState)
    return spec.record in records or spec.key in ("events", "mix", "from")


def with_figure(spec):
    """The draft, the path of one figure of this field, and its value, which is not the field's default."""
    if is_written_by_fit(spec) or spec.key == "from_score":
        draft = copy.deepcopy(fitted_draft())
    else:
        draft = copy.deepcopy(states_draft() if _is_about_states(spec) else _draft())
    if spec.path[0] == "budget_impact":
        draft["budget_impact"] = {"uptake": [0.5, 1], "growth": 0.02}
    places = [path + spec.path for path, _ in records_of(draft, spec.record)]
    entered = [path for path in places if get(draft, path) is not None]
    # The first treatment is the baseline, which takes no uptake or limit.
    path = entered[0] if entered else places[places[0][0] == "treatments"]
    value = get(draft, path)
    if isinstance(value, list | dict):
        path = (*path, 0 if isinstance(value, list) else next(iter(value)))
        value = get(draft, path)
    if not isinstance(value, int | float):
        low, high = spec.bounds
        value = 0.25 if high == 1 else max(low, 0) + 3
    return put(draft, path, value), path, value
