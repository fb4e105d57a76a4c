"""Each field of the file, described once: its kind, its words, and whether it takes a range or a formula.

Validation, the editors, import, the workbook, the report and the draws all read these descriptions. Types,
bounds and defaults come from `schema.py`. So a new figure of a test takes one line in each file:

    spoilage: Probability = 0                                      # in schema.Test
    FieldSpec("spoilage", "share", ranged=True, version=2),        # in TEST, in items.py

It is then checked, edited, imported, saved and drawn. What it does to a patient is for the engine to say.
`field_spec.py` explains each attribute, and `field_paths.py` finds the fields in a draft. They are listed in
the order of a workbook's columns.
"""

from dataclasses import replace

from healthprio.scenario import records_schema, schema
from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields import items, markov, patient_records, settings, states
from healthprio.scenario.fields.common import NAME
from healthprio.scenario.file_parts import FilePart

# A record is the scenario, an item of one of its lists, or an entry of `by_state`.
# Every numeric field of the schema is here.
_DESCRIPTIONS: dict[type[FilePart], tuple[FieldSpec, ...]] = {
    schema.Scenario: settings.SCENARIO,
    schema.Variant: settings.VARIANT,
    schema.Test: items.TEST,
    schema.Treatment: items.TREATMENT,
    schema.DependenceCase: tuple(
        replace(spec, ranged=spec.key in ("sensitivity", "specificity")) for spec in items.ACCURACY
    ),
    schema.Result: items.RESULT,
    schema.Count: items.COUNT,
    schema.Group: (NAME,),
    schema.Segment: settings.SEGMENT,
    schema.PracticeBand: (settings.FROM_RISK, FieldSpec("cutoff", "share")),
    schema.PathwayBand: (settings.FROM_RISK,),
    schema.Parameter: settings.PARAMETER,
    schema.MarkovModel: markov.MARKOV_MODEL,
    schema.MarkovState: markov.MARKOV_STATE,
    schema.Age: markov.AGE,
    schema.DiseaseState: states.DISEASE_STATE,
    schema.Event: states.EVENT,
    schema.OutcomeInState: states.OUTCOME_IN_STATE,
    schema.TestInState: states.TEST_IN_STATE,
    records_schema.PatientRecords: patient_records.PATIENT_RECORDS,
    records_schema.ScoreTerm: patient_records.SCORE_TERM,
    records_schema.SavedValidation: patient_records.VALIDATION,
}
FIELDS = {
    record: {spec.name: replace(spec, record=record) for spec in specs}
    for record, specs in _DESCRIPTIONS.items()
}
ALL_FIELDS = [spec for specs in FIELDS.values() for spec in specs.values()]


def fields_in(record: type[FilePart], *sections: FieldSection) -> list[FieldSpec]:
    """The record's fields in these sections, or all of them if none is given."""
    return [spec for spec in FIELDS[record].values() if not sections or spec.section in sections]


def figures_in(record: type[FilePart], *sections: FieldSection) -> list[FieldSpec]:
    """The numeric ones among `fields_in`, but for those that hold a figure for each name."""
    return [spec for spec in fields_in(record, *sections) if spec.is_numeric and not spec.is_by_name]


def figures_by_name(record: type[FilePart]) -> list[FieldSpec]:
    """The record's fields that hold a figure for each name, such as `events`."""
    return [spec for spec in fields_in(record) if spec.is_by_name]


def optional_figures(record: type[FilePart]) -> list[FieldSpec]:
    """The figures that later versions added to the record. At their defaults they change nothing.

    Those of the budget impact are left out, since they are no inputs of the model.
    """
    return [spec for spec in figures_in(record) if spec.version > 1 and spec.path[0] != "budget_impact"]


def has_effect(spec: FieldSpec, scenario: schema.Scenario) -> bool:
    """False for a figure such as the health after death from a test, if no test can kill."""
    tests = (*scenario.tests, *(test for group in scenario.groups for test in group.tests))
    return not spec.needs or any(getattr(test, spec.needs) for test in tests)


# The keys of a test's losses and harms, which the engine's tests have as attributes of the same names.
CARE = tuple(spec.key for spec in figures_in(schema.Test, FieldSection.PARTICIPATION, FieldSection.HARM))
# The keys of the limits that a test or treatment can have in the whole population.
SUPPLY = tuple(spec.key for spec in items.SUPPLY_FIELDS)


# Re-exported, since import and the draws name them.
OUTCOME = items.OUTCOME
STATE_HEADINGS = items.STATE_HEADINGS
