"""A model small enough to work out on paper: one test, one drug, and two segments.

Each segment can wait, be tested (and treated if positive), or be treated. The totals are:

                           wait              test              treat
    1,000 at risk 10%    50,000  9,400    297,000  9,580    910,000  8,900
      200 at risk 80%    80,000  1,040    167,200  1,608    196,000  1,640

At BUDGET the most total health comes from testing both. Putting the worst-off first treats the second
segment, which leaves too little to test the first. The second segment's frontier also holds a perverse
point, which treats those who test negative: 124,800 for 1,072. No plan at BUDGET uses it.
"""

from functools import cache
from typing import NamedTuple

from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.view import Role, View
from healthprio.scenario.objectives import EGALITARIAN
from healthprio.scenario.patient_records import with_validation
from tests.support.scenarios import binary, scenario, segments, solved, treatment

BUDGET = 470_000
THRESHOLD = 2000
WAIT = {"treat": "None"}
TREAT = {"treat": "Drug"}
TEST = {
    "tests": ["Scan"],
    "branches": [{"results": [["positive"]], "then": TREAT}, {"results": [["negative"]], "then": WAIT}],
}


def clinic(scan=None, drug=None, full_health=10, **keys):
    """The draft. `scan` and `drug` add keys to those items; `full_health` shifts every level of health."""
    draft = scenario(
        version=2,
        baseline="None",
        treatments=[
            treatment("None", (full_health - 6, 0, 500), (full_health, 0, 0)),
            treatment("Drug", (full_health - 2, 900, 100), (full_health - 1, 900, 0)) | (drug or {}),
        ],
        tests=[binary("Scan", 40, 0.9, 0.8) | (scan or {})],
        stages=[1],
        segments=segments((0.1, 1000), (0.8, 200)),
        analysis={"thresholds": [THRESHOLD]},
    )
    return draft | keys


def validated_clinic(figures=None, **keys):
    """The clinic at BUDGET, as if fitted to patient records. `figures` replace keys of its validation.

    Testing both segments costs 334,200 more than waiting, and gains 748.
    """
    draft = clinic(
        {"column": "Scan result"},
        version=3,
        segments=[
            {"risk": 0.1, "patients": 1000, "from_score": 0},
            {"risk": 0.8, "patients": 200, "from_score": 4},
        ],
        analysis={"thresholds": [THRESHOLD], "budget": BUDGET},
        patient_records={
            "outcome": "Biopsy",
            "risk": "Points",
            "rows": {"read": 640, "used": 600, "cases": 130},
        },
    )
    usual = {
        "folds": 5,
        "apparent": {"cost": 334_200, "health": 748},
        "validated": {"cost": 321_400, "health": 611.3},
        "intervals": {
            "cost": {"low": 301_900, "high": 340_900},
            "health": {"low": 455.2, "high": 767.4},
            "net_benefit": {"low": 590_000, "high": 1_212_400},
        },
        "chance_over_budget": 0.03,
    }
    return with_validation(draft | keys, usual | (figures or {}))


def pathway(name, low, high, **keys):
    """A written strategy with these protocols for the two segments."""
    bands = [{"from_risk": 0, "protocol": low}, {"from_risk": 0.5, "protocol": high}]
    return {"name": name, "bands": bands, **keys}


@cache
def clinic_study():
    return Study(solved(clinic()))


def view_of(study, budget=BUDGET):
    """Shows the plan of most total health at this budget."""
    return advised(study, budget, "utilitarian").showing(Role.OPTIMUM)


def advised(study, budget=None, objective=None, steps=None):
    """Shows the recommendation for the saved question, with these parts in place of its own."""
    return View.of(study, Question.of(study.scenario).overridden(budget, objective, steps))


def fairest(study, budget=BUDGET):
    return study.optimum(EGALITARIAN, budget)


class Totals(NamedTuple):
    cost: float
    health: float

    def __add__(self, other):
        return Totals(self.cost + other.cost, self.health + other.health)


def totals(protocol, risk, patients):
    """One cell of the table above, from the inputs."""
    sick = risk * patients
    well = patients - sick
    if protocol == WAIT:
        return Totals(500 * sick, 4 * sick + 10 * well)
    if protocol == TREAT:
        return Totals(1000 * sick + 900 * well, 8 * sick + 9 * well)
    found = 0.9 * sick
    needless = 0.2 * well
    missed = sick - found
    return Totals(
        40 * patients + 1000 * found + 900 * needless + 500 * missed,
        8 * found + 9 * needless + 4 * missed + 10 * (well - needless),
    )


def plan_totals(low, high):
    """With these protocols at risk 10% and at risk 80%."""
    return totals(low, 0.1, 1000) + totals(high, 0.8, 200)


CHEAPEST = plan_totals(WAIT, WAIT)
BEST = plan_totals(TEST, TEST)
FAIREST = plan_totals(WAIT, TREAT)
HEALTHIEST = plan_totals(TEST, TREAT)


def scored_clinic():
    """As if its risks were fitted to age and smoking, with two risk groups. The best plan waits under a risk
    of 3.5%, tests up to 62%, and treats from there. Round risks between the segments would be 4% and 60%.
    """
    lowest = {0.02: 0, 0.1: 0.035, 0.4: 0.25, 0.9: 0.62}
    terms = [
        {"column": "Age", "weight": 0.1},
        {"column": "Smokes", "equals": "No", "weight": -0.5},
        {"column": "Smokes", "equals": "Yes", "weight": 0.5},
    ]
    return clinic(
        version=3,
        segments=[
            {"risk": risk, "patients": 500, "from_score": low, "group": "Low" if risk < 0.25 else "High"}
            for risk, low in lowest.items()
        ],
        groups=[
            {"name": "Low"},
            {"name": "High", "tests": [binary("Scan", 40, 0.9, 0.7) | {"column": "Scan"}]},
        ],
        patient_records={"outcome": "Biopsy", "score": {"intercept": -7, "terms": terms}},
    )
