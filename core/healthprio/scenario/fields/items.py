"""The fields of tests, their results, and treatments."""

from dataclasses import replace

from healthprio.formatting import STATES
from healthprio.scenario.field_spec import FieldSection, FieldSpec, capitalised
from healthprio.scenario.fields.common import EVENT_NUMBERS, NAME, SOURCE

# The words for each state in the headings of an imported table.
STATE_HEADINGS = {
    "diseased": r"((if|with|when) )?(the )?(diseased?|sick|ill|cases)",
    "healthy": r"((if|when) )?(healthy|well|controls|(without|no|not|non)( the)? diseased?|without)",
}
_SHORT_STATES = {"diseased": "with the disease", "healthy": "without it"}
_STATE_TITLES = {"diseased": "With disease", "healthy": "Without it"}

_UPTAKE = FieldSpec(
    "uptake",
    "share",
    ranged=True,
    version=2,
    section=FieldSection.PARTICIPATION,
    headings=r"uptake|acceptance|participation",
    never_tiny=True,
)
SUPPLY_FIELDS = (
    FieldSpec(
        "capacity",
        "count",
        formula=True,
        version=2,
        section=FieldSection.SUPPLY,
        title="Most uses",
        hint="The limit on its expected number of uses, in the whole population.",
        when_empty="no limit",
        importable=False,
    ),
    FieldSpec(
        "fixed_cost",
        "money",
        "set-up cost",
        formula=True,
        version=2,
        section=FieldSection.SUPPLY,
        title="Set-up cost ({currency})",
        hint="Paid once, if anybody gets it.",
        importable=False,
    ),
)
_RULES = (
    FieldSpec("only_after", "structure", version=2, section=FieldSection.RULES),
    FieldSpec("not_after", "structure", version=2, section=FieldSection.RULES),
)
_BY_STATE = FieldSpec(
    "by_state",
    "structure",
    "figures by state",
    version=3,
    section=FieldSection.OWN,
)
_LOWEST = FieldSpec(
    "from",
    "number",
    "lowest value",
    formula=True,
    version=3,
    section=FieldSection.OWN,
    title="From the value",
    hint="The lowest measured value in this result. Rules then read “80 or higher”.",
    column="Lowest measured value",
)
_RESULT_LABEL = FieldSpec("label", "text", title="Result", column="Result")

ACCURACY = (
    FieldSpec(
        "sensitivity",
        "share",
        ranged=True,
        hint="Of people with the disease, the share who test positive.",
        headings=r"sensitivity|sens|tpr",
        never_tiny=True,
    ),
    FieldSpec(
        "specificity",
        "share",
        ranged=True,
        hint="Of people without it, the share who test negative.",
        headings=r"specificity|spec|sp|tnr",
        never_tiny=True,
    ),
    FieldSpec(
        "lr_positive",
        "number",
        "positive likelihood ratio",
        ranged=True,
        title="LR if positive",
        column="LR positive",
        headings=r"lr (plus|pos|positive)|positive (lr|likelihood ratio)|plr",
        never_thousands=True,
    ),
    FieldSpec(
        "lr_negative",
        "number",
        "negative likelihood ratio",
        ranged=True,
        title="LR if negative",
        column="LR negative",
        headings=r"lr (minus|neg|negative)|negative (lr|likelihood ratio)|nlr",
        never_thousands=True,
    ),
    FieldSpec("auc", "number", "AUC", ranged=True, headings=r"auc|auroc|c statistic", never_tiny=True),
    *(
        FieldSpec(
            f"normal.{state}.{key}",
            "number",
            formula=True,
            title=f"{title} {_SHORT_STATES[state]}",
            place=place,
            column=f"Score {key} if {state}",
            importable=False,
        )
        for state in STATES
        for key, title, place in (("mean", "Mean", "mean"), ("sd", "SD", "standard deviation"))
    ),
    FieldSpec(
        "levels",
        "count",
        formula=True,
        title="Bands",
        hint="The score is cut into this many bands of equal width. More are closer to the real score, and "
        "slower.",
        importable=False,
    ),
)

TEST = (
    replace(NAME, headings=r"(test )?name|tests?"),
    FieldSpec(
        "cost",
        "money",
        ranged=True,
        title="Cost ({currency})",
        headings=r"(test |unit )?(costs?|price)( per test)?",
    ),
    FieldSpec(
        "repeatable",
        "flag",
        hint="Whether doing it again gives a new, independent result.",
        headings=r"repeatable|repeat|can be repeated",
    ),
    *ACCURACY,
    replace(_UPTAKE, title="Have it when offered", hint="The rest cost nothing, and leave the pathway."),
    FieldSpec(
        "return_rate",
        "share",
        ranged=True,
        version=2,
        section=FieldSection.PARTICIPATION,
        title="Come back for the result",
        hint="The rest leave the pathway.",
        phrase="come back for the result",
        headings=r"return( rate)?|come back( for the result)?",
        never_tiny=True,
    ),
    FieldSpec(
        "health_loss",
        "health_loss",
        ranged=True,
        version=2,
        section=FieldSection.HARM,
        title="Health lost ({health})",
        hint="The health lost by each patient who has the test.",
        phrase="health lost",
        headings=r"(health|qalys?) (loss|lost)|disutility",
    ),
    FieldSpec(
        "mortality",
        "share",
        ranged=True,
        version=2,
        section=FieldSection.HARM,
        title="Chance that it kills",
        hint="Patients who die of the test have no further costs.",
        headings=r"(test |procedure )?mortality",
    ),
    *SUPPLY_FIELDS,
    *_RULES,
    FieldSpec("given", "structure", version=2, section=FieldSection.DEPENDENCE, place="dependence"),
    FieldSpec(
        "correlation",
        "number",
        version=3,
        section=FieldSection.OWN,
        hint="Between sensitivity and specificity, from −1 to 1. A bivariate meta-analysis "
        "gives it, and it is usually negative.",
        phrase="correlation of sensitivity and specificity",
        never_thousands=True,
    ),
    EVENT_NUMBERS,
    _BY_STATE,
    FieldSpec(
        "column",
        "text",
        version=3,
        section=FieldSection.OWN,
        hint="The heading of its results in a table of patients.",
        column="Column in patient records",
        importable=False,
    ),
    SOURCE,
)

# A treatment has each of these once for each state.
OUTCOME = {
    spec.key: spec
    for spec in (
        FieldSpec(
            "health",
            "health",
            ranged=True,
            title="health ({health})",
            burden_title="{health} lost",
            hint="What such a patient can expect.",
            headings=r"(health( outcomes?)?|qalys?|outcomes?)",
            never_thousands=True,
        ),
        FieldSpec(
            "treatment_cost",
            "money",
            ranged=True,
            title="treatment ({currency})",
            hint="What giving the treatment costs.",
            headings=r"(treatment )?costs?",
        ),
        FieldSpec(
            "post_cost",
            "money",
            "later cost",
            ranged=True,
            title="later care ({currency})",
            hint="What care costs afterwards, such as for the disease itself.",
            headings=r"(later|post|post treatment|later care|downstream|follow up) costs?",
        ),
    )
}


def _in_state(outcome: FieldSpec, state: str) -> FieldSpec:
    who = STATE_HEADINGS[state]
    return replace(
        outcome,
        name=f"{state}.{outcome.name}",
        label=f"{outcome.label} {STATES[state]}",
        title=f"{_STATE_TITLES[state]}:\n{outcome.title}",
        burden_title=f"{_STATE_TITLES[state]}:\n{outcome.burden_title or outcome.title}",
        phrase=f"{outcome.phrase}, {_SHORT_STATES[state]}",
        column=f"{outcome.column} if {state}",
        headings=f"({outcome.headings}) {who}|{who} ({outcome.headings})",
    )


TREATMENT = (
    replace(NAME, headings=r"(treatment )?name|treatments?|therapy"),
    *(_in_state(outcome, state) for state in STATES for outcome in OUTCOME.values()),
    replace(_UPTAKE, title="Take it when advised", hint="The rest leave the pathway."),
    *SUPPLY_FIELDS,
    *_RULES,
    # In version 1 only its outcomes had figures that could take a range.
    FieldSpec("ranges", "structure", version=2, section=FieldSection.OWN, place="range"),
    *(
        replace(
            EVENT_NUMBERS,
            name=f"{state}.events",
            label=f"events {words}",
            place="events",
            column=f"Events if {state}",
        )
        for state, words in STATES.items()
    ),
    _BY_STATE,
    SOURCE,
)

RESULT = (
    _RESULT_LABEL,
    *(
        FieldSpec(
            f"if_{state}",
            "share",
            formula=True,
            title=capitalised(words),
            place=f"probability {STATES[state]}",
        )
        for state, words in _SHORT_STATES.items()
    ),
    _LOWEST,
)
COUNT = (
    _RESULT_LABEL,
    *(
        FieldSpec(state, "count", formula=True, title=capitalised(words))
        for state, words in _SHORT_STATES.items()
    ),
    _LOWEST,
)
