"""Suspected pulmonary embolism, with outcomes that come from parameters and a course."""

from examples.parts import after, assumed, binary, scenario, sourced, treatment
from healthprio.scenario.draft import Draft


def _parameters() -> list[Draft]:
    ranged = (
        ("early_death", 0.15, 0.08, 0.25, "The chance that an untreated embolism kills within a year."),
        ("lung_damage", 0.06, 0.03, 0.1, "The chance that an embolism leaves lasting breathlessness."),
        ("rr", 0.3, 0.18, 0.48, "The relative risk of death or damage under anticoagulation."),
        ("bleeding", 0.03, 0.015, 0.055, "The chance of a major bleed under anticoagulation."),
        ("bleed_loss", 2, 1, 3.4, "The QALYs lost to a major bleed, deaths included."),
        ("bleed_cost", 9000, 6000, 13_000, "The cost of care for a major bleed."),
        ("drug_cost", 1400, 1100, 1750, "The cost of six months of anticoagulation, with its visits."),
        ("breathless_quality", 0.6, 0.48, 0.72, "The quality of life with lasting breathlessness."),
    )
    fixed = (
        (
            "other_death",
            "=0.01 * 1.09^(year - 1)",
            "The yearly chance of dying of something else, from the age of 60.",
        ),
        ("effect", 1, "The Markov model of treated patients replaces this with rr."),
        ("starts_ill", 1, "The Markov model of patients with no embolism replaces this with 0."),
    )
    return [
        *(
            {"name": name, "value": value, "ranges": {"value": assumed(low, high)}}
            | ({"distribution": "lognormal"} if name == "rr" else {})
            | {"source": f"Assumed. {what}"}
            for name, value, low, high, what in ranged
        ),
        *({"name": name, "value": value, "source": f"Assumed. {what}"} for name, value, what in fixed),
    ]


def _courses() -> list[Draft]:
    after_a_year = {
        "Well": "=1 - (early_death + lung_damage) * effect - other_death",
        "Breathless": "=lung_damage * effect",
        "Dead": "=early_death * effect + other_death",
    }
    states = [
        {
            "name": "Well",
            "start": "=1 - starts_ill",
            "health": 0.85,
            "cost": 0,
            "to": {"Dead": "=other_death"},
        },
        # The acute illness is counted on entry, since half-cycle correction would halve a first year's
        # figures.
        {
            "name": "Embolism",
            "start": "=starts_ill",
            "health": 0.85,
            "cost": 0,
            "on_entry": {"cost": 4000, "health_loss": 0.15},
            "to": after_a_year,
        },
        {
            "name": "Breathless",
            "health": "=breathless_quality",
            "cost": 3500,
            "to": {"Dead": "=2 * other_death"},
        },
        {"name": "Dead", "health": 0, "cost": 0},
    ]
    return [
        {"name": "untreated", "years": 30, "states": states, "source": "Assumed."},
        {"name": "treated", "like": "untreated", "with": {"effect": "=rr"}},
        {"name": "no_embolism", "like": "untreated", "with": {"starts_ill": 0}},
    ]


def _outcome(course: str, cost: float | str, bleeds: bool = False) -> Draft:
    loss, care = (" - bleeding * bleed_loss", " + bleeding * bleed_cost") if bleeds else ("", "")
    return {"health": f"={course}.health{loss}", "treatment_cost": cost, "post_cost": f"={course}.cost{care}"}


def pulmonary_embolism() -> Draft:
    review = (
        "Accuracy and its ranges: Blood Advances 4(18):4296, a meta-analysis of 61 studies. The cost is "
        "assumed."
    )
    sizes = ((0.01, 2400), (0.03, 3000), (0.07, 2200), (0.15, 1400), (0.3, 700), (0.6, 300))
    imaging = ("Leg ultrasound", "CT angiography")
    return scenario(
        "Suspected pulmonary embolism",
        "A blood test, an ultrasound and a scan that does harm, for patients in an emergency department. "
        "Only the tests' accuracy has a source, so this example is ILLUSTRATIVE.\n\nASSUMED: every cost and "
        "parameter, the course of the disease, the risk groups, today's practice, and the scan's harm. That "
        "is 0.01 QALYs for radiation and contrast, and one death in 50,000. Anticoagulation needs a "
        "positive image, and the D-dimer is not done after one.\n\nThe budget impact's uptake and growth "
        "are ASSUMED too.",
        version=3,
        budget_impact={"uptake": [0.3, 0.6, 0.8, 0.9, 0.9], "growth": 0.01},
        baseline="No treatment",
        perspective="The health service",
        time_horizon="30 years",
        discount={"cost": 0.03, "health": 0.03},
        price_year=2025,
        parameters=_parameters(),
        courses=_courses(),
        treatments=[
            treatment("No treatment", _outcome("untreated", 0), _outcome("no_embolism", 0), "Assumed."),
            treatment(
                "Anticoagulation",
                _outcome("treated", "=drug_cost", bleeds=True),
                _outcome("no_embolism", "=drug_cost", bleeds=True),
                "Assumed.",
            )
            | {"only_after": [after(name, "positive") for name in imaging]},
        ],
        tests=[
            binary(
                "D-dimer",
                25,
                0.97,
                0.41,
                review,
                sensitivity=sourced(0.96, 0.98),
                specificity=sourced(0.36, 0.46),
            )
            | {"not_after": [after(name) for name in imaging]},
            binary(
                imaging[0],
                130,
                0.49,
                0.96,
                review,
                sensitivity=sourced(0.31, 0.66),
                specificity=sourced(0.95, 0.98),
            ),
            binary(
                imaging[1],
                320,
                0.94,
                0.98,
                f"{review} So is the harm.",
                sensitivity=sourced(0.89, 0.97),
                specificity=sourced(0.97, 0.99),
                health_loss=assumed(0.004, 0.019),
            )
            | {"health_loss": 0.01, "mortality": 0.00002},
        ],
        stages=[1, 1, 1],
        stage_cost=0,
        segments=[{"risk": risk, "patients": patients} for risk, patients in sizes],
        analysis={"thresholds": [20000, 50000], "consistent_only": True},
        current_practice=[
            {"from_risk": 0, "test": imaging[1], "treat": "Anticoagulation", "otherwise": "No treatment"}
        ],
    )
