"""A small finished model, with made-up figures, for tests that need any model at all."""

from healthprio.scenario.schema import FORMAT


def some_test(name):
    return {"name": name, "cost": 50, "sensitivity": 0.85, "specificity": 0.9}


def some_treatment(name):
    return {
        "name": name,
        "diseased": {"health": 8, "treatment_cost": 3000, "post_cost": 2000},
        "healthy": {"health": 9.9, "treatment_cost": 3000, "post_cost": 0},
    }


def small_model():
    untreated = {
        "name": "No treatment",
        "diseased": {"health": 7, "treatment_cost": 0, "post_cost": 4000},
        "healthy": {"health": 10, "treatment_cost": 0, "post_cost": 0},
    }
    spread = ((0.02, 5000), (0.05, 2500), (0.1, 1400), (0.2, 700), (0.4, 300), (0.7, 100))
    return {
        "format": FORMAT,
        "version": 1,
        "name": "New model",
        "notes": "",
        "currency": "€",
        "health_unit": "QALY",
        "treatments": [untreated, some_treatment("Treatment")],
        "tests": [some_test("Test")],
        "stages": [1, 1],
        "stage_cost": 0,
        "segments": [{"risk": risk, "patients": patients} for risk, patients in spread],
        "analysis": {"thresholds": [20000, 50000], "consistent_only": True},
    }
