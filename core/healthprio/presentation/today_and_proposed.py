"""The plan that is shown beside its comparator: cost, health, cases found and missed, and events.

A case is a patient who needs care. Every figure is an expected total for the whole population.
"""

from dataclasses import dataclass

from healthprio.formatting import decimals_for, number, people, percent
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.by_state import cases_are_the_diseased, state_outcomes
from healthprio.presentation.names import capitalised, plan_phrase, plan_title
from healthprio.presentation.states import shows_states
from healthprio.presentation.table import Column, NumberAsText, Table, Value
from healthprio.tolerances import AGREEMENT, TIE

# A model of so few patients describes a typical one, and 0.052 of a patient reads badly.
FEW_PATIENTS = 10
_PER = 1000
# With more states in need of care than this, the table does not divide the missed cases among them.
_MOST_STATES = 3
# The significant digits of a difference. Health has as many as it has in sentences.
_COUNT_DIGITS = 2
HEALTH_DIGITS = 3
# A row gets up to this many decimals so that its smaller figure is not shown as 0.
_MOST_DECIMALS = 2


@dataclass(frozen=True)
class PlanOutcomes:
    """`treated`, `wrong_treatment`, `missed` and the cases that a test kills add up to `cases`."""

    plan: Plan
    cost: float
    health: float
    tested: float  # patients who have at least one test
    cases: float
    found: float  # cases who are advised a treatment after testing
    treated: float  # cases who take a treatment that helps them, with or without a test
    wrong_treatment: float  # cases who take one that does not
    missed: float  # cases who end on the baseline
    treated_needlessly: float
    killed: float  # by a test, among all patients
    missed_by_state: dict[str, float]  # for each state that needs care
    events: dict[str, float]

    @classmethod
    def of(cls, plan: Plan) -> "PlanOutcomes":
        states = state_outcomes(plan)
        event_names = [event.name for event in plan.population.scenario.events]
        return cls(
            plan,
            plan.cost,
            plan.health,
            tested=plan.ledger.total(Measure.TESTED),
            cases=sum(state.needing_care for state in states),
            found=sum(state.found for state in states),
            treated=sum(state.rightly_treated for state in states),
            wrong_treatment=plan.ledger.total(Measure.WRONG_TREATMENT),
            missed=plan.ledger.total(Measure.MISSED),
            treated_needlessly=plan.ledger.total(Measure.NEEDLESS),
            killed=plan.ledger.total(Measure.KILLED),
            missed_by_state={state.name: state.missed for state in states if state.needing_care},
            events=dict(zip(event_names, plan.ledger.events.tolist(), strict=True)),
        )


@dataclass(frozen=True)
class TodayAndProposed:
    today: PlanOutcomes  # of the comparator, which is current practice where the model states one
    proposed: PlanOutcomes

    @classmethod
    def of(cls, plan: Plan, comparator: Plan) -> "TodayAndProposed":
        return cls(PlanOutcomes.of(comparator), PlanOutcomes.of(plan))

    @property
    def is_one_plan(self) -> bool:
        return self.today.plan is self.proposed.plan

    @property
    def extra_cost(self) -> float:
        return difference(self.today.cost, self.proposed.cost)

    @property
    def gain(self) -> float:
        return difference(self.today.health, self.proposed.health)


def difference(today: float, proposed: float) -> float:
    """The proposed figure less today's, and exactly 0 if that is only rounding error."""
    change = proposed - today
    return change if abs(change) > TIE * max(abs(today), abs(proposed)) else 0.0


def count_scale(plan: Plan) -> float:
    """What turns a total of patients into the count that is printed: per 1,000 in a model of a few."""
    everybody = float(plan.population.patients.sum())
    return _PER / everybody if everybody <= FEW_PATIENTS else 1.0


def column_title(plan: Plan) -> str:
    return "Current practice" if plan.origin is Origin.PRACTICE else plan_title(plan)


def compared_cells(
    today: float, proposed: float, less: str = "fewer", digits: int = _COUNT_DIGITS
) -> list[Value]:
    """Today's figure, the proposed one and “12 fewer”, all with the decimals that the difference needs."""
    change = difference(today, proposed)
    decimals = decimals_for(change or proposed, digits)
    # Half a case missed must not read as none.
    for value in (today, proposed):
        if difference(change, change + value) and not round(value, decimals):
            decimals = max(decimals, decimals_for(value, 1, _MOST_DECIMALS))

    def text(value: float) -> str:
        return number(value, decimals if value else 0)

    words = f"{text(abs(change))} {'more' if change > 0 else less}" if change else "none"
    return [
        NumberAsText.of(today, text(today)),
        NumberAsText.of(proposed, text(proposed)),
        NumberAsText.of(change, words),
    ]


def _counts(compared: TodayAndProposed) -> dict[str, tuple[float, float]]:
    """The rows that count patients or events, by their titles. Rows that add nothing are left out."""
    today = compared.today
    proposed = compared.proposed
    rows = {
        "Patients tested": (today.tested, proposed.tested),
        "Cases found by testing": (today.found, proposed.found),
    }
    if any(difference(each.found, each.treated) for each in (today, proposed)):
        rows["Cases on a treatment that helps"] = (today.treated, proposed.treated)
    if today.wrong_treatment or proposed.wrong_treatment:
        rows["Cases on the wrong treatment"] = (today.wrong_treatment, proposed.wrong_treatment)
    rows["Cases missed"] = (today.missed, proposed.missed)
    if shows_states(proposed.plan.population) and 1 < len(proposed.missed_by_state) <= _MOST_STATES:
        for state, missed in proposed.missed_by_state.items():
            rows[f"Cases missed: {state}"] = (today.missed_by_state[state], missed)
    rows["Patients treated needlessly"] = (today.treated_needlessly, proposed.treated_needlessly)
    if today.killed or proposed.killed:
        rows["Deaths caused by testing"] = (today.killed, proposed.killed)
    for event, count in proposed.events.items():
        rows[f"Events: {event}"] = (today.events[event], count)
    return rows


def today_and_proposed_table(compared: TodayAndProposed) -> Table:
    """A row for each outcome. If the plan is its own comparator, there is one column of figures."""
    today = compared.today
    proposed = compared.proposed
    units = proposed.plan.population.units
    rows: list[list[Value]] = []
    if today.cost or proposed.cost:
        title = Column("Cost", "money").heading(units)
        rows.append([title, *compared_cells(today.cost, proposed.cost, "less")])
    if units.as_burden:
        rows.append(
            [
                f"Burden ({units.health_plural})",
                *compared_cells(-today.health, -proposed.health, digits=HEALTH_DIGITS),
            ]
        )
    else:
        less = units.gains_more(-2).split()[2]
        rows.append(
            [
                f"Health ({units.gain_plural})",
                *compared_cells(today.health, proposed.health, less, HEALTH_DIGITS),
            ]
        )
    scale = count_scale(proposed.plan)
    per = "" if scale == 1 else ", per 1,000 patients"
    for title, (before, after) in _counts(compared).items():
        rows.append([title + per, *compared_cells(scale * before, scale * after)])
    titles = [column_title(today.plan)]
    if not compared.is_one_plan:
        titles += [column_title(proposed.plan), "Difference"]
    columns = [Column("Outcome"), *(Column(title, "number") for title in titles)]
    return Table("Today and proposed", columns, [row[: len(columns)] for row in rows], units)


def change_phrase(compared: TodayAndProposed, before: str, after: str, has_risen: bool) -> str:
    """What follows a proposed figure: “, up from 12”, or nothing if there is only one plan."""
    if compared.is_one_plan:
        return ""
    return ", unchanged" if before == after else f", {'up' if has_risen else 'down'} from {before}"


def event_lines(compared: TodayAndProposed) -> list[str]:
    """“Fatal bleed: 4.58, down from 5.38”, with the figures of the table."""
    scale = count_scale(compared.proposed.plan)
    per = "" if scale == 1 else " per 1,000"
    lines = []
    for event, count in compared.proposed.events.items():
        today = compared.today.events[event]
        before, after, _ = map(str, compared_cells(scale * today, scale * count))
        lines.append(f"{event}: {after}{per}{change_phrase(compared, before, after, count > today)}")
    return lines


def cases_note(compared: TodayAndProposed) -> str:
    """What the table's words mean in this model."""
    population = compared.proposed.plan.population
    model = population.models[0]
    case = "has the disease" if cases_are_the_diseased(population) else "would gain from a treatment"
    return (
        f"A case is a patient who {case}. A case is missed if the patient ends on "
        f"“{model.treatments[model.baseline]}”, for whatever reason. Each figure is an expected value, "
        "rounded on its own."
    )


def missed_cases_sentence(compared: TodayAndProposed) -> str:
    """Empty if nobody needs care."""
    proposed = compared.proposed
    if not proposed.cases:
        return ""

    def misses(outcomes: PlanOutcomes) -> str:
        share = outcomes.missed / outcomes.cases
        return f"{plan_phrase(outcomes.plan)} misses {percent(share, 2) if share > AGREEMENT else 'none'}"

    count = f"{people(proposed.cases)} " if count_scale(proposed.plan) == 1 else ""
    are_diseased = cases_are_the_diseased(proposed.plan.population)
    whom = f"of the {count}patients {'with the disease' if are_diseased else 'who need care'}"
    both = misses(proposed) if compared.is_one_plan else f"{misses(compared.today)} and {misses(proposed)}"
    return capitalised(f"{whom}, {both}.")
