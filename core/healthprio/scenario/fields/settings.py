"""The fields of the scenario itself, its segments, its parameters and its strategies."""

from dataclasses import replace

from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields.common import DISCOUNTED, NAME, SOURCE

FROM_RISK = FieldSpec("from_risk", "share", "lowest risk")

SCENARIO = (
    FieldSpec("format", "text", section=FieldSection.OWN),
    FieldSpec("version", "count", section=FieldSection.OWN),
    NAME,
    FieldSpec("notes", "text", section=FieldSection.OWN),
    FieldSpec("currency", "text"),
    FieldSpec("health_unit", "text", title="Unit of health", hint="Such as QALY, DALY or life year."),
    FieldSpec(
        "health_is_gain",
        "flag",
        section=FieldSection.ADVANCED,
        title="Health is a gain",
        hint="Tick this if health counts what care achieves, such as cases found, and not how well a patient "
        "is.",
        has_column=False,
    ),
    FieldSpec(
        "stages", "count", section=FieldSection.OWN, title="Most tests at once", column="Tests in each stage"
    ),
    FieldSpec(
        "stage_cost",
        "money",
        ranged=True,
        title="Cost of a stage",
        hint="Paid once for each stage in which a patient is tested, such as for a visit.",
    ),
    FieldSpec("analysis.thresholds", "money", "thresholds", section=FieldSection.OWN),
    FieldSpec("analysis.budget", "money", "budget", in_any_version=True, section=FieldSection.OWN),
    FieldSpec("analysis.objective", "text", "objective", in_any_version=True, section=FieldSection.OWN),
    FieldSpec(
        "analysis.steps",
        "count",
        "most testing steps",
        place="most testing steps",
        in_any_version=True,
        section=FieldSection.OWN,
    ),
    FieldSpec(
        "analysis.cost_tolerance",
        "money",
        "cost tolerance",
        section=FieldSection.ADVANCED,
        hint="To solve faster, a plan may cost this much more per patient than the best one. Leave it empty "
        "for automatic, or enter 0 for exact answers.",
        when_empty="automatic",
    ),
    FieldSpec(
        "analysis.consistent_only",
        "flag",
        "consistent rules only",
        section=FieldSection.ADVANCED,
        hint="Never offer a plan that gives a patient less effective care than someone whose final risk is "
        "lower.",
    ),
    FieldSpec(
        "baseline",
        "choice",
        version=2,
        section=FieldSection.PARTICIPATION,
        title="Patients who leave get",
        hint="After declining a test or a treatment, or not coming back.",
        when_empty="the cheapest treatment",
    ),
    FieldSpec(
        "death_health",
        "health",
        "health after death from a test",
        ranged=True,
        version=2,
        needs="mortality",
        section=FieldSection.HARM,
        title="Health after such a death",
        hint="It holds for all tests.",
        burden_title="{health} lost by such a death",
        column="Death health",
    ),
    FieldSpec("pathways", "structure", version=2, section=FieldSection.OWN),
    FieldSpec("analysis.costs_counted", "choice", "costs counted", version=2, section=FieldSection.OWN),
    FieldSpec("parameters", "structure", version=2, section=FieldSection.OWN),
    FieldSpec("courses", "structure", version=2, section=FieldSection.OWN),
    FieldSpec("life_tables", "structure", version=2, section=FieldSection.OWN),
    FieldSpec(
        "perspective",
        "text",
        version=2,
        section=FieldSection.PERSPECTIVE,
        hint="Whose costs count, such as the health service's.",
    ),
    FieldSpec(
        "time_horizon",
        "text",
        version=2,
        section=FieldSection.PERSPECTIVE,
        hint="Such as 10 years, or lifetime.",
    ),
    FieldSpec("discount", "structure", version=2, section=FieldSection.OWN),
    *(
        FieldSpec(
            f"discount.{key}",
            "rate",
            f"discount rate of {what}",
            version=2,
            section=FieldSection.PERSPECTIVE,
            hint="The yearly rate, which Markov models use. Outcomes entered as numbers must be discounted "
            "already.",
        )
        for key, what in DISCOUNTED.items()
    ),
    FieldSpec(
        "price_year",
        "year",
        version=2,
        section=FieldSection.PERSPECTIVE,
        hint="The year whose prices the costs are in.",
    ),
    FieldSpec("states", "structure", version=3, section=FieldSection.OWN),
    FieldSpec("events", "structure", version=3, section=FieldSection.OWN),
    FieldSpec("patient_records", "structure", version=3, section=FieldSection.OWN),
    FieldSpec("budget_impact", "structure", version=3, section=FieldSection.OWN),
    FieldSpec(
        "budget_impact.uptake",
        "share",
        "uptake of the guideline",
        version=3,
        section=FieldSection.OWN,
        title="Uptake in each year",
        hint="The share of patients who follow the guideline in each year, such as 25%; 50%; 75%.",
        importable=False,
    ),
    FieldSpec(
        "budget_impact.growth",
        "rate",
        "growth of the population",
        version=3,
        section=FieldSection.OWN,
        title="Yearly growth",
        hint="The yearly change in the number of patients, from year 2 on, such as 2% or −1%.",
        importable=False,
    ),
)

SEGMENT = (
    FieldSpec(
        "risk",
        "risk",
        formula=True,
        formula_version=3,
        title="Prior risk",
        hint="Such as 0.5%, 5%, or a band like 5–10%, which takes its midpoint.",
        headings=r"((prior|pre ?test|initial|predicted|estimated|\d+ year|disease|patient) )*"
        r"(risks?|probability|prevalence|prior)"
        r"( (bands?|levels?|ranges?|scores?|groups?|category|of .*|per .*))?|p|bands?",
    ),
    FieldSpec(
        "patients",
        "count",
        formula=True,
        formula_version=3,
        headings=r"((number|no|n|num|count) (of )?)?"
        r"(patients|people|persons|individuals|children|infants|adults|women|men)"
        r"|n|(patient )?counts?|number|population( size)?|size|frequency",
    ),
    FieldSpec(
        "group",
        "choice",
        "subgroup",
        column="Group",
        headings=r"(patient |sub ?)?groups?( name)?|region|stratum",
    ),
    FieldSpec(
        "name",
        "text",
        in_any_version=True,
        hint="Optional, such as “Wells low”. Guidelines then use it in place of a risk.",
        phrase="risk group name",
        column="Segment name",
        headings=r"segment( name)?|name of (the )?segment",
    ),
    FieldSpec(
        "mix",
        "share",
        formula=True,
        version=3,
        section=FieldSection.OWN,
        hint="Of this risk group's patients with the disease, the share in this state. Left empty, the "
        "states' own shares hold.",
        has_column=False,
        importable=False,
    ),
    FieldSpec(
        "from_score",
        "number",
        "lowest score",
        version=3,
        section=FieldSection.OWN,
        title="From score",
        hint="The lowest prior score in this risk group. It places each patient of a table in a risk group.",
        importable=False,
    ),
)

PARAMETER = (
    replace(NAME, headings=r"(parameter |variable )?name|(model |input )?(parameters?|variables?|inputs?)"),
    FieldSpec(
        "value",
        "number",
        ranged=True,
        hint="A number, an estimate such as 0.51 (0.37–0.71), or a formula.",
        headings=r"(((base( ?case|line)?|point|mean|central) )?(values?|estimates?)|base( ?case|line)|mean)"
        r"( (se|sem|sd))?",
    ),
    FieldSpec(
        "distribution",
        "choice",
        hint="For the simulations. Left empty, it is chosen to suit the range.",
        headings=r"(psa |probability |prior )?(distributions?|dist)( type| (for|in) psa)?",
    ),
    SOURCE,
)


VARIANT = (
    NAME,
    FieldSpec("parameters", "structure", version=2),
    FieldSpec("states", "structure", version=3),
    FieldSpec("events", "structure", version=3),
)
