"""Tuberculosis with drug resistance: a model of three states."""

from examples.parts import after, assumed, binary, in_series, outcome, scenario, sourced, treatment
from healthprio.scenario.draft import Draft

_SUSCEPTIBLE = "Susceptible TB"
_RESISTANT = "Resistant TB"
_FIRST_LINE = "First-line drugs"
_SECOND_LINE = "Second-line drugs"
# Xpert's results.
_NO_TB = "negative"
_FINDS_SUSCEPTIBLE = "susceptible"
_FINDS_RESISTANT = "resistant"
_HOOG = "van 't Hoog et al. 2014, BMC Infect Dis 14:532, Table 2"
_COSTS = "PMC4556591, Table 1"


def drug_resistance() -> Draft:
    xpert = {
        "tests": ["Xpert"],
        "branches": [
            {"results": [[_FINDS_RESISTANT]], "then": {"treat": _SECOND_LINE}},
            {"results": [[_FINDS_SUSCEPTIBLE]], "then": {"treat": _FIRST_LINE}},
            {"then": {"treat": "No treatment"}},
        ],
    }
    x_ray_then_xpert = {
        "tests": ["Chest X-ray"],
        "branches": [{"results": [["positive"]], "then": xpert}, {"then": {"treat": "No treatment"}}],
    }
    return scenario(
        "Tuberculosis with drug resistance",
        "Patients have no TB, TB that first-line drugs cure, or TB that resists rifampicin. A smear cannot "
        "tell the two kinds apart, and Xpert can. A patient gets only one of those two, since they tend to "
        "miss the same cases. The figures mix countries and years, so this example is "
        "ILLUSTRATIVE.\n\nHealth is minus the DALYs: 1.53 for a cure and 23.90 for a death. ASSUMED: 45% of "
        "untreated patients die, 8% of those on first-line drugs and 20% of those on second-line drugs. "
        "First-line drugs do nothing for resistant TB.\n\nAlso ASSUMED: the risk groups, today's practice, "
        "the share of TB that is resistant (5%, and 18% in those treated before), Xpert's accuracy for "
        "resistance, and every figure of second-line drugs. Transmission is left out, which understates the "
        "value of finding resistance.\n\nThe budget impact's uptake and growth are ASSUMED too.",
        version=3,
        budget_impact={"uptake": [0.2, 0.4, 0.6, 0.8, 0.9], "growth": 0.02},
        baseline="No treatment",
        currency="US$",
        health_unit="DALY",
        states=[
            {"name": "No TB"},
            {"name": _SUSCEPTIBLE},
            {
                "name": _RESISTANT,
                "share": 0.05,
                "source": "Assumed.",
                "ranges": {"share": assumed(0.03, 0.075)},
            },
        ],
        treatments=_treatments(),
        tests=_tests(),
        stages=[1, 1],
        stage_cost=0,
        segments=[
            {"name": "Household contacts", "risk": 0.03, "patients": 12_000},
            {"name": "New symptoms", "risk": 0.12, "patients": 7000},
            {
                "name": "Treated before",
                "risk": 0.2,
                "patients": 1000,
                "mix": {_SUSCEPTIBLE: 0.82, _RESISTANT: 0.18},
            },
        ],
        analysis={"thresholds": [500, 1000], "consistent_only": True},
        pathways=[
            in_series("Smear for everybody", ["Smear"], _FIRST_LINE) | {"current": True},
            {"name": "X-ray, then Xpert", "bands": [{"from_risk": 0, "protocol": x_ray_then_xpert}]},
            {"name": "Xpert for everybody", "bands": [{"from_risk": 0, "protocol": xpert}]},
        ],
    )


def _treatments() -> list[Draft]:
    first_line_cost = sourced(154, 236)
    second_line_cost = assumed(1000, 2100)
    return [
        treatment(
            "No treatment",
            outcome(-11.6, 0, 0),
            outcome(0, 0, 0),
            f"DALYs: {_COSTS}, at an assumed fatality.",
        ),
        treatment(
            _FIRST_LINE,
            outcome(-3.32, 185, 0, health=assumed(-4.6, -2.04), treatment_cost=first_line_cost),
            outcome(-0.05, 185, 0, treatment_cost=first_line_cost),
            f"Cost, its range and DALYs: {_COSTS}. Fatality and harm are assumed.",
        )
        | {
            "by_state": {_RESISTANT: {"health": -11.65}},
            "only_after": [after("Smear", "positive"), after("Xpert", _FINDS_SUSCEPTIBLE)],
        },
        treatment(
            _SECOND_LINE,
            outcome(-6, 1500, 0, health=assumed(-7.5, -4.5), treatment_cost=second_line_cost),
            outcome(-0.4, 1500, 0, treatment_cost=second_line_cost),
            "Assumed.",
        )
        | {"only_after": [after("Xpert", _FINDS_RESISTANT)]},
    ]


def _tests() -> list[Draft]:
    results = ((_NO_TB, 0.11, 0.99), (_FINDS_SUSCEPTIBLE, 0.88, 0.0098), (_FINDS_RESISTANT, 0.01, 0.0002))
    return [
        binary(
            "Chest X-ray",
            5,
            0.978,
            0.754,
            f"Accuracy and its ranges: {_HOOG}. Cost: Murray et al., triage testing in Ugandan adults.",
            cost=assumed(3.5, 6.8),
            sensitivity=sourced(0.951, 1),
            specificity=sourced(0.72, 0.788),
        )
        | {"not_after": [after("Smear"), after("Xpert")]},
        binary(
            "Smear",
            4.06,
            0.61,
            0.98,
            f"Accuracy and its ranges: {_HOOG}. Cost: {_COSTS}.",
            sensitivity=sourced(0.31, 0.89),
            specificity=sourced(0.93, 1),
        )
        | {"not_after": [after("Xpert")]},
        {
            "name": "Xpert",
            "cost": 14.93,
            "results": [
                {"label": label, "if_diseased": sick, "if_healthy": well} for label, sick, well in results
            ],
            "by_state": {
                _RESISTANT: {"chances": {_NO_TB: 0.11, _FINDS_SUSCEPTIBLE: 0.04, _FINDS_RESISTANT: 0.85}}
            },
            "source": f"Accuracy for TB: {_HOOG}. For resistance it is assumed. Cost: Shah et al. 2013, BMC "
            "Infect Dis 13:352.",
            "ranges": {"cost": assumed(12, 18.2)},
            "not_after": [after("Smear")],
        },
    ]
