"""Examples in which every figure is assumed."""

from examples.parts import after, assumed, binary, outcome, scenario, treatment
from healthprio.scenario.draft import Draft


def bowel_screening() -> Draft:
    made_up = "Assumed."
    levels = {
        "under 10": 0,
        "10–19": 10,
        "20–39": 20,
        "40–79": 40,
        "80–119": 80,
        "120–199": 120,
        "200 or more": 200,
    }
    sick, well = (0.42, 0.10, 0.10, 0.10, 0.05, 0.06, 0.17), (0.905, 0.042, 0.023, 0.014, 0.005, 0.005, 0.006)
    sizes = (
        (0.01, 22_000),
        (0.015, 21_000),
        (0.02, 18_000),
        (0.03, 15_000),
        (0.04, 11_000),
        (0.06, 8000),
        (0.09, 3500),
        (0.14, 1500),
    )
    results = [
        {"label": label, "from": lowest, "if_diseased": a, "if_healthy": b}
        for (label, lowest), a, b in zip(levels.items(), sick, well, strict=True)
    ]
    return scenario(
        "Bowel screening with few colonoscopies",
        "One round of screening for advanced bowel neoplasia. The stool test gives a level of blood in µg/g, "
        "and "
        "there are too few colonoscopies to follow up every raised level. So the cut-off has to depend on "
        "the risk."
        "\n\nEvery figure is ASSUMED, so this example is ILLUSTRATIVE."
        "\n\nThe budget impact's uptake and growth are ASSUMED too.",
        version=3,
        budget_impact={"uptake": [0.5, 0.8, 1, 1, 1], "growth": 0.015},
        baseline="No treatment",
        treatments=[
            treatment(
                "No treatment", outcome(13.2, 0, 7000, health=assumed(12.9, 13.5)), outcome(14, 0, 0), made_up
            ),
            treatment(
                "Removal",
                outcome(13.85, 1500, 3500, health=assumed(13.7, 13.95)),
                outcome(13.99, 1500, 0),
                made_up,
            )
            | {"only_after": [after("Colonoscopy", "positive")]},
        ],
        tests=[
            {
                "name": "Stool test",
                "cost": 15,
                "results": results,
                "source": made_up,
                "uptake": 0.7,
                "fixed_cost": 250_000,
                "not_after": [after("Colonoscopy")],
                "ranges": {"uptake": assumed(0.6, 0.8), "cost": assumed(11, 20)},
            },
            binary(
                "Colonoscopy",
                700,
                0.94,
                0.995,
                made_up,
                sensitivity=assumed(0.9, 0.97),
                cost=assumed(550, 880),
            )
            | {"uptake": 0.85, "health_loss": 0.002, "capacity": 2000},
        ],
        stages=[1, 1],
        stage_cost=0,
        segments=[{"risk": risk, "patients": patients} for risk, patients in sizes],
        analysis={"thresholds": [20_000], "consistent_only": True, "costs_counted": "programme"},
    )


def two_districts() -> Draft:
    made_up = "Assumed."

    def care(shift: float, travel: int) -> list[Draft]:
        def level(health: float) -> float:
            return round(health + shift, 2)

        return [
            treatment(
                "No treatment",
                outcome(level(9), 0, 9000, health=assumed(level(8.5), level(9.5))),
                outcome(level(12), 0, 0),
                made_up,
            ),
            treatment(
                "Tablets",
                outcome(level(9.5), 1200 + travel, 7000, health=assumed(level(9.3), level(9.7))),
                outcome(level(11.98), 1200 + travel, 0),
                made_up,
            ),
            treatment(
                "Specialist care",
                outcome(level(9.9), 7000 + 3 * travel, 5000, health=assumed(level(9.6), level(10.2))),
                outcome(level(11.9), 7000 + 3 * travel, 0),
                made_up,
            ),
        ]

    def blood_test(cost: int) -> Draft:
        rows = (("normal", 12, 720), ("borderline", 38, 230), ("high", 150, 50))
        counts = [
            {"label": label, "diseased": diseased, "healthy": healthy} for label, diseased, healthy in rows
        ]
        return {"name": "Blood test", "cost": cost, "counts": counts, "source": made_up}

    town = ((0.02, 14000), (0.05, 9000), (0.1, 5000), (0.2, 2500), (0.35, 1000), (0.5, 500))
    remote = ((0.02, 3000), (0.05, 2500), (0.1, 1500), (0.2, 700), (0.35, 300))
    return scenario(
        "Kidney disease in two districts",
        "Every figure is ASSUMED, to show how subgroups work. People in the remote district can expect two "
        "QALYs fewer whatever their risk, and their care costs more. So a remote patient at 2% risk is "
        "worse off than a town patient at 50%: putting the worst-off first favours the remote district, and "
        "seeking the most total health favours the town.",
        currency="€",
        health_unit="QALY",
        treatments=care(0, 0),
        tests=[
            binary(
                "Urine strip",
                15,
                0.7,
                0.8,
                made_up,
                sensitivity=assumed(0.6, 0.79),
                specificity=assumed(0.74, 0.855),
            ),
            blood_test(120),
        ],
        stages=[1, 1],
        stage_cost=20,
        groups=[
            {"name": "Town"},
            {"name": "Remote", "tests": [blood_test(260)], "treatments": care(-2, 600)},
        ],
        segments=[
            {"risk": risk, "patients": patients, "group": group}
            for group, sizes in (("Town", town), ("Remote", remote))
            for risk, patients in sizes
        ],
        analysis={"thresholds": [20000, 50000], "consistent_only": True},
    )
