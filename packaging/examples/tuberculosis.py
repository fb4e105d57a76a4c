"""Screening for tuberculosis."""

from examples.parts import after, assumed, binary, in_series, outcome, scenario, sourced, treatment
from healthprio.scenario.draft import Draft


def tuberculosis() -> Draft:
    hoog = "Accuracy and its ranges: van 't Hoog et al. 2014, BMC Infect Dis 14:532, Table 2."
    costs = "PMC4556591, Table 1"
    sizes = (
        (0.002, 30000),
        (0.005, 25000),
        (0.01, 20000),
        (0.02, 11000),
        (0.05, 8000),
        (0.1, 3500),
        (0.15, 2000),
        (0.3, 500),
    )
    return scenario(
        "Finding tuberculosis",
        "Screening and diagnosis with four tests in up to three stages. The figures mix countries and "
        "years, so this example is ILLUSTRATIVE.\n\nHealth is minus the DALYs: 1.53 for a cure and 23.90 "
        "for a death. ASSUMED: 45% of untreated and 8% of treated patients die, needless treatment costs "
        "0.05 DALYs, and the sizes of the risk groups, today's practice and the variants. Prevalence is "
        "about 1% in screening, 5% in clinics and 15% in presumptive cases.\n\nTreatment needs a positive "
        "smear or Xpert, and symptoms are asked about first or not at all. The X-ray's specificity falls to "
        "0.56 after a positive symptom screen. ASSUMED: its sensitivity there, and every share who take "
        "part or come back.",
        version=2,
        baseline="No treatment",
        currency="US$",
        health_unit="DALY",
        treatments=[
            treatment(
                "No treatment",
                outcome(-11.6, 0, 0, health=assumed(-14, -9.2)),
                outcome(0, 0, 0),
                f"DALYs: {costs}, at an assumed fatality.",
            ),
            treatment(
                "TB treatment",
                outcome(-3.32, 185, 0, health=assumed(-4.6, -2.04), treatment_cost=sourced(154, 236)),
                outcome(-0.05, 185, 0, health=assumed(-0.09, -0.01), treatment_cost=sourced(154, 236)),
                f"Cost, its range and DALYs: {costs}. Fatality, harm and uptake are assumed.",
            )
            | {"uptake": 0.92, "only_after": [after("Smear", "positive"), after("Xpert", "positive")]},
        ],
        tests=[
            binary(
                "Symptom screen",
                0.2,
                0.77,
                0.677,
                f"{hoog} Cost: {costs}.",
                cost=assumed(0.1, 0.34),
                sensitivity=sourced(0.68, 0.86),
                specificity=sourced(0.502, 0.851),
            )
            | {"not_after": [after("Chest X-ray"), after("Smear"), after("Xpert")]},
            binary(
                "Chest X-ray",
                5,
                0.978,
                0.754,
                f"{hoog} Cost: Murray et al., triage testing in Ugandan adults.",
                cost=assumed(3.5, 6.8),
                sensitivity=sourced(0.951, 1),
                specificity=sourced(0.72, 0.788),
                uptake=assumed(0.82, 0.96),
            )
            | {
                "uptake": 0.9,
                "given": {
                    "test": "Symptom screen",
                    "cases": [{"when": ["positive"], "sensitivity": 0.985, "specificity": 0.56}],
                },
            },
            binary(
                "Smear",
                4.06,
                0.61,
                0.98,
                f"{hoog} Cost: {costs}.",
                cost=assumed(3, 5.3),
                sensitivity=sourced(0.31, 0.89),
                specificity=sourced(0.93, 1),
                return_rate=assumed(0.75, 0.93),
            )
            | {"return_rate": 0.85},
            binary(
                "Xpert",
                14.93,
                0.89,
                0.99,
                f"{hoog} Cost: Shah et al. 2013, BMC Infect Dis 13:352.",
                cost=assumed(12, 18.2),
                sensitivity=sourced(0.63, 0.97),
                specificity=sourced(0.9, 1),
                return_rate=assumed(0.9, 0.98),
            )
            | {"return_rate": 0.95},
        ],
        stages=[1, 1, 1],
        stage_cost=0,
        segments=[{"risk": risk, "patients": patients} for risk, patients in sizes],
        ranges={"mean_risk": assumed(0.015, 0.023)},
        analysis={"thresholds": [200, 1000], "consistent_only": True},
        current_practice=[
            {"from_risk": 0, "treat": "No treatment"},
            {"from_risk": 0.02, "test": "Smear", "treat": "TB treatment", "otherwise": "No treatment"},
        ],
        pathways=[
            in_series("Symptoms, then Xpert", ["Symptom screen", "Xpert"], "TB treatment"),
            in_series("X-ray, then Xpert", ["Chest X-ray", "Xpert"], "TB treatment"),
            in_series("Xpert for everybody", ["Xpert"], "TB treatment"),
        ],
        variants=[
            {"name": "Xpert at US$8", "tests": [{"name": "Xpert", "cost": 8}]},
            {
                "name": "Outbreak",
                "segments": [{"risk": 2 * risk, "patients": patients} for risk, patients in sizes],
            },
        ],
    )
