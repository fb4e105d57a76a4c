"""The scenario's data. Field names are the keys of the file."""

import copy
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from healthprio import limits
from healthprio.errors import KeyPath
from healthprio.formatting import Units, in_dalys
from healthprio.scenario.file_parts import (
    WHOLE,
    Amount,
    FilePart,
    Flag,
    Name,
    NotNegative,
    Number,
    Positive,
    Probability,
    Text,
)
from healthprio.scenario.records_schema import PatientRecords

FORMAT = "healthprio-scenario"
# The newest format version. A file has the lowest one that holds its keys.
VERSION = 3


StageSize = Annotated[int, Field(strict=True, ge=1, le=limits.TESTS_PER_STAGE), WHOLE]


class Range(FilePart):
    """A 95% interval. `assumed` marks one that no source stands behind."""

    low: Amount
    high: Amount
    assumed: Flag = False


class Ranged(FilePart):
    ranges: dict[str, Range] = Field(default_factory=dict)


class DiseaseState(Ranged):
    """The first is the state without the disease. The others divide a segment's risk by their shares."""

    name: Name
    share: Probability | None = None
    source: Text = ""


class Event(Ranged):
    """A clinical event, with the health that each one takes and what it costs."""

    name: Name
    health_loss: NotNegative = 0
    cost: NotNegative = 0
    source: Text = ""


class Outcome(Ranged):
    """What a treatment leads to in one state, per patient. `events` holds the expected number of each."""

    health: Amount
    treatment_cost: NotNegative
    post_cost: Amount
    events: dict[str, NotNegative] = Field(default_factory=dict)


class OutcomeInState(Ranged):
    """The figures in which one state's outcome differs from the treatment's `diseased` or `healthy`."""

    health: Amount | None = None
    treatment_cost: NotNegative | None = None
    post_cost: Amount | None = None
    events: dict[str, NotNegative] = Field(default_factory=dict)


class TestInState(Ranged):
    """The figures in which a test differs in one state from its usual ones."""

    positive: Probability | None = None
    chances: dict[str, Probability] = Field(default_factory=dict)
    cost: NotNegative | None = None
    health_loss: NotNegative | None = None
    events: dict[str, NotNegative] = Field(default_factory=dict)


class Condition(FilePart):
    """The test gave one of these results in an earlier stage. With no `results`, any will do."""

    test: Name
    results: tuple[Name, ...] = ()


Conditions = Annotated[tuple[Condition, ...], Field(max_length=limits.CONDITIONS)]


class Treatment(Ranged):
    name: Name
    diseased: Outcome
    healthy: Outcome
    source: Text = ""
    uptake: Probability = 1
    only_after: Conditions = ()
    not_after: Conditions = ()
    capacity: NotNegative | None = None
    fixed_cost: NotNegative = 0
    by_state: dict[str, OutcomeInState] = Field(default_factory=dict)


class _Labelled(FilePart):
    """A row of a table of results. The key `from` is no name in Python, so its attribute is `lowest`."""

    label: Name

    @model_validator(mode="after")
    def _unknown_key_sets_nothing(self) -> Self:
        """An unknown key that is spelt "lowest" would count as set, and saving would then add a `from`."""
        if "lowest" in (self.model_extra or {}) and self.__dict__["lowest"] is None:
            self.model_fields_set.discard("lowest")
        return self


class Result(_Labelled):
    if_diseased: Probability
    if_healthy: Probability
    lowest: Amount | None = Field(default=None, alias="from")


class Count(_Labelled):
    """How many people with and without the disease had this result in a study."""

    diseased: NotNegative
    healthy: NotNegative
    lowest: Amount | None = Field(default=None, alias="from")


class Normal(FilePart):
    mean: Amount
    sd: Positive


class NormalScore(FilePart):
    diseased: Normal
    healthy: Normal


class Measured(Ranged):
    """An accuracy, given in exactly one form."""

    sensitivity: Probability | None = None
    specificity: Probability | None = None
    lr_positive: NotNegative | None = None
    lr_negative: NotNegative | None = None
    counts: Annotated[tuple[Count, ...], Field(min_length=1, max_length=limits.RESULTS)] | None = None
    results: Annotated[tuple[Result, ...], Field(min_length=1, max_length=limits.RESULTS)] | None = None
    auc: Annotated[Number, Field(gt=0, lt=1)] | None = None
    normal: NormalScore | None = None
    levels: Annotated[int, Field(strict=True, ge=2, le=limits.RESULTS), WHOLE] = 20


class DependenceCase(Measured):
    """A test's accuracy in patients who have one of these results of the other test."""

    when: Annotated[tuple[Name, ...], Field(min_length=1)]


class Dependence(FilePart):
    test: Name
    cases: Annotated[tuple[DependenceCase, ...], Field(min_length=1, max_length=limits.CONDITIONS)]


class Test(Measured):
    name: Name
    cost: NotNegative
    repeatable: Flag = False
    source: Text = ""
    uptake: Probability = 1
    health_loss: NotNegative = 0
    mortality: Probability = 0
    return_rate: Probability = 1
    only_after: Conditions = ()
    not_after: Conditions = ()
    given: Dependence | None = None
    correlation: Annotated[Number, Field(ge=-1, le=1)] = 0
    capacity: NotNegative | None = None
    fixed_cost: NotNegative = 0
    by_state: dict[str, TestInState] = Field(default_factory=dict)
    events: dict[str, NotNegative] = Field(default_factory=dict)
    column: Name | None = None


Tests = Annotated[tuple[Test, ...], Field(max_length=limits.TESTS)]
Treatments = Annotated[tuple[Treatment, ...], Field(max_length=limits.TREATMENTS)]


class Group(FilePart):
    """Its tests and treatments replace those of the same name, for its segments only."""

    name: Name
    tests: Tests = ()
    treatments: Treatments = ()


class Segment(FilePart):
    risk: Probability
    patients: NotNegative
    name: Text | None = None
    group: Text | None = None
    mix: dict[str, Probability] = Field(default_factory=dict)
    from_score: Amount | None = None


class Analysis(FilePart):
    thresholds: Annotated[tuple[Positive, ...], Field(max_length=limits.THRESHOLDS)] = (50_000.0, 100_000.0)
    budget: Amount | None = None
    objective: Text = "utilitarian"
    steps: Annotated[int, Field(strict=True, ge=0, le=limits.GUIDELINE_STEPS), WHOLE] | None = None
    cost_tolerance: NotNegative | None = None
    consistent_only: Flag = False
    costs_counted: Literal["all", "programme"] = "all"


class Rollout(FilePart):
    """How a guideline comes into use, for its budget impact. It changes no model and no recommendation.

    `uptake` is the share of patients who follow the guideline in each year. `growth` is the yearly change in
    the number of patients, from the second year on.
    """

    uptake: Annotated[tuple[Probability, ...], Field(min_length=1, max_length=limits.BUDGET_IMPACT_YEARS)]
    growth: Annotated[Number, Field(gt=-1, le=1)] = 0


class PracticeBand(FilePart):
    """Today's rule from `from_risk` up to the next band: `treat`, or do `test` and then decide."""

    from_risk: Probability
    treat: Name
    test: Text | None = None
    from_result: Text | None = None
    cutoff: Probability | None = None
    otherwise: Text | None = None


class Branch(FilePart):
    """Each of `results` has a label for each test. A last branch with none takes the rest."""

    results: tuple[tuple[Name, ...], ...] = ()
    then: "Node"


class Node(FilePart):
    """Either `treat`, or `tests` with `branches`."""

    treat: Text | None = None
    tests: Annotated[tuple[Name, ...], Field(max_length=limits.TESTS_PER_STAGE)] = ()
    branches: tuple[Branch, ...] = ()


class PathwayBand(FilePart):
    """From `from_risk` up to the next band of its group. A group with no bands follows those of no group."""

    from_risk: Probability
    group: Text | None = None
    protocol: Node


class Pathway(FilePart):
    """A strategy that the user wrote."""

    name: Name
    bands: Annotated[tuple[PathwayBand, ...], Field(min_length=1)]
    current: Flag = False


class Parameter(Ranged):
    """A named figure that formulas use."""

    name: Name
    value: Amount
    distribution: Literal["beta", "gamma", "lognormal", "normal"] | None = None
    source: Text = ""


class Discount(FilePart):
    """Yearly rates."""

    cost: Probability | None = None
    health: Probability | None = None


class OnEntry(FilePart):
    """Counted once, in full, for each patient who starts in a Markov state or arrives there."""

    cost: Amount = 0
    health_loss: NotNegative = 0


class MarkovState(FilePart):
    """`health` and `cost` are for one year. `to` holds the chance of moving to each other state in a
    cycle."""

    name: Name
    start: Amount = 0
    health: Amount
    cost: Amount = 0
    to: dict[str, Amount] = Field(default_factory=dict)
    on_entry: OnEntry | None = None


class MarkovModel(FilePart):
    """A Markov cohort model, shown as a course of the disease. It inherits from the one that it is `like`."""

    name: Name
    like: Text | None = None
    changes: dict[str, Amount] = Field(default_factory=dict, alias="with")
    years: Amount | None = None
    cycles_per_year: Annotated[int, Field(strict=True, ge=1, le=limits.CYCLES_PER_YEAR), WHOLE] | None = None
    counting: Literal["half", "end", "start"] | None = None
    discount: Discount | None = None
    states: Annotated[tuple[MarkovState, ...], Field(max_length=limits.STATES)] | None = None
    source: Text = ""


class Age(FilePart):
    """The yearly chance of dying, from this age up to the next row's."""

    age: NotNegative
    mortality: Probability


class LifeTable(FilePart):
    name: Name
    rows: Annotated[tuple[Age, ...], Field(min_length=1, max_length=limits.AGES)]
    source: Text = ""


class Variant(FilePart):
    """Changes to the scenario. Each item of its named lists holds a name and only the keys that differ."""

    name: Name
    tests: tuple[dict[str, object], ...] = ()
    treatments: tuple[dict[str, object], ...] = ()
    parameters: tuple[dict[str, object], ...] = ()
    states: tuple[dict[str, object], ...] = ()
    events: tuple[dict[str, object], ...] = ()
    stages: tuple[object, ...] | None = None
    stage_cost: object = None
    segments: tuple[object, ...] | None = None


class Scenario(Ranged):
    """A validated model, with each formula's value. It cannot be changed: edit `to_dict()` and load that."""

    format: Literal["healthprio-scenario"]
    version: Annotated[int, Field(strict=True, ge=1, le=VERSION), WHOLE]
    name: Name
    notes: Text = ""
    currency: Text = "€"
    health_unit: Name = "QALY"
    health_is_gain: Flag = False
    treatments: Annotated[Treatments, Field(min_length=1)]
    tests: Tests
    stages: Annotated[tuple[StageSize, ...], Field(max_length=limits.STAGES)]
    stage_cost: NotNegative
    groups: Annotated[tuple[Group, ...], Field(max_length=limits.GROUPS)] = ()
    segments: Annotated[tuple[Segment, ...], Field(min_length=1, max_length=limits.SEGMENTS)]
    analysis: Analysis = Field(default_factory=Analysis)
    current_practice: tuple[PracticeBand, ...] = ()
    variants: Annotated[tuple[Variant, ...], Field(max_length=limits.VARIANTS)] = ()
    baseline: Text | None = None
    death_health: Amount = 0
    pathways: Annotated[tuple[Pathway, ...], Field(max_length=limits.PATHWAYS)] = ()
    parameters: Annotated[tuple[Parameter, ...], Field(max_length=limits.PARAMETERS)] = ()
    courses: Annotated[tuple[MarkovModel, ...], Field(max_length=limits.COURSES)] = ()
    life_tables: Annotated[tuple[LifeTable, ...], Field(max_length=limits.LIFE_TABLES)] = ()
    perspective: Text = ""
    time_horizon: Text = ""
    discount: Discount | None = None
    price_year: Annotated[int, Field(strict=True, ge=1900, le=2200), WHOLE] | None = None
    states: Annotated[tuple[DiseaseState, ...], Field(max_length=limits.DISEASE_STATES)] = ()
    events: Annotated[tuple[Event, ...], Field(max_length=limits.EVENTS)] = ()
    patient_records: PatientRecords | None = None
    budget_impact: Rollout | None = None
    # By their paths: formulas, and keys that are kept but not used, such as those of a later format version.
    _entered: dict[KeyPath, Any] = PrivateAttr(default_factory=dict)

    @classmethod
    def of(cls, used: dict[str, Any], entered: dict[KeyPath, Any]) -> "Scenario":
        scenario = cls.model_validate(used)
        scenario._entered = copy.deepcopy(entered)
        return scenario

    @property
    def formula_paths(self) -> list[KeyPath]:
        """Where the file has a formula in place of a number."""
        texts = ((path, value) for path, value in self._entered.items() if isinstance(value, str))
        return [path for path, text in texts if text.lstrip().startswith("=")]

    def to_dict(self) -> dict[str, object]:
        """The scenario as the JSON object that it was loaded from."""
        data = self.model_dump(mode="json", exclude_unset=True, by_alias=True)
        for path, value in self._entered.items():
            holder: Any = data
            for key in path[:-1]:
                holder = holder[key] if isinstance(key, int) else holder.setdefault(key, {})
            holder[path[-1]] = copy.deepcopy(value)
        return data


def units(scenario: Scenario) -> Units:
    outcomes = (outcome for t in scenario.treatments for outcome in (t.diseased, t.healthy))
    own = (outcome for t in scenario.treatments for outcome in t.by_state.values())
    healths = [*(outcome.health for outcome in outcomes), *(outcome.health or 0 for outcome in own)]
    as_burden = in_dalys(scenario.health_unit) and max(healths) <= 0
    return Units(scenario.currency, scenario.health_unit, as_burden)


def group_inputs(scenario: Scenario, group: str | None) -> tuple[list[Test], list[Treatment]]:
    """The tests and treatments that apply to a group's patients."""
    own = next((g for g in scenario.groups if g.name == group), None)
    tests = {test.name: test for test in (*scenario.tests, *(own.tests if own else ()))}
    treatments = {t.name: t for t in (*scenario.treatments, *(own.treatments if own else ()))}
    return list(tests.values()), list(treatments.values())
