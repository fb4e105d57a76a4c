"""The fields of disease states and events, and the figures that a test or treatment has in one state."""

from dataclasses import replace

from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields.common import EVENT_NUMBERS, NAME, SOURCE
from healthprio.scenario.fields.items import OUTCOME, TEST

DISEASE_STATE = (
    replace(NAME, title="State"),
    FieldSpec(
        "share",
        "share",
        ranged=True,
        title="Share of those\nwith the disease",
        hint="The shares add up to 100%. One can be left empty, and takes the rest.",
        when_empty="the rest",
    ),
    SOURCE,
)

EVENT = (
    replace(NAME, title="Event"),
    FieldSpec(
        "health_loss",
        "health_loss",
        ranged=True,
        title="Health lost ({health})",
        hint="The health lost each time that this event happens.",
        phrase="health lost",
    ),
    FieldSpec(
        "cost",
        "money",
        ranged=True,
        title="Cost ({currency})",
        hint="The cost each time that this event happens.",
    ),
    SOURCE,
)

OUTCOME_IN_STATE = (*OUTCOME.values(), EVENT_NUMBERS)

TEST_IN_STATE = (
    FieldSpec(
        "positive",
        "share",
        "chance of a positive result",
        ranged=True,
        title="Test positive",
        hint="Of people in this state, the share who test positive.",
    ),
    FieldSpec(
        "chances",
        "share",
        formula=True,
        section=FieldSection.OWN,
        hint="Of people in this state, the share who have this result.",
        column="Chance of result",
        has_column=False,
    ),
    *(replace(spec, version=1) for spec in TEST if spec.key in ("cost", "health_loss")),
    EVENT_NUMBERS,
)
