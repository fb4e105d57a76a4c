"""The fields of Markov models, their states, and life tables."""

from dataclasses import replace

from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields.common import DISCOUNTED, NAME, SOURCE

MARKOV_MODEL = (
    NAME,
    FieldSpec("like", "choice", title="Based on", hint="It has the states of this other Markov model."),
    FieldSpec("with", "number", formula=True, section=FieldSection.OWN, has_column=False),
    FieldSpec("years", "number", formula=True, title="Years followed"),
    FieldSpec(
        "cycles_per_year",
        "count",
        version=3,
        section=FieldSection.OWN,
        title="Cycles a year",
        hint="12 for months, or 52 for weeks. Enter the chances of moving for one cycle. Health, costs, "
        "discount rates and life tables stay yearly.",
        when_empty="1",
    ),
    FieldSpec(
        "counting",
        "choice",
        title="Patients counted",
        hint="Half-cycle correction takes the mean of the counts at a cycle's start and end.",
    ),
    *(
        FieldSpec(
            f"discount.{key}", "rate", f"discount rate of {what}", formula=True, title=f"Discount of {what}"
        )
        for key, what in DISCOUNTED.items()
    ),
    SOURCE,
)

MARKOV_STATE = (
    replace(NAME, title="State"),
    FieldSpec("start", "share", formula=True, title="At the\nstart", place="share at the start"),
    FieldSpec(
        "health",
        "health",
        formula=True,
        title="{health}\na year",
        hint="Quality of life, from 0 for dead to 1 for full health.",
        burden_hint="The disability weight, from 0 for full health to 1 for dead.",
    ),
    FieldSpec("cost", "money", formula=True, title="Cost a\nyear ({currency})", when_empty=""),
    FieldSpec("to", "rate", formula=True, section=FieldSection.OWN, has_column=False),
    FieldSpec("on_entry", "structure", version=3, section=FieldSection.OWN),
    FieldSpec(
        "on_entry.cost",
        "money",
        "cost on entry",
        formula=True,
        version=3,
        section=FieldSection.OWN,
        title="On entry:\ncost ({currency})",
        hint="Paid once, in full, for each patient who starts in this state or arrives there.",
        when_empty="",
    ),
    FieldSpec(
        "on_entry.health_loss",
        "health_loss",
        "health lost on entry",
        formula=True,
        version=3,
        section=FieldSection.OWN,
        title="On entry:\n{health} lost",
        hint="Lost once, in full, by each patient who starts in this state or arrives there.",
        when_empty="",
    ),
)

AGE = (
    FieldSpec("age", "number", title="From the age of"),
    FieldSpec("mortality", "share", title="Yearly chance of dying"),
)
