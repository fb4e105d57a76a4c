"""Workbooks that hold only a model's inputs and Markov models, and a model that uses every kind of
formula."""

import healthprio
from healthprio.exchange.live.about import write_about
from healthprio.exchange.live.inputs import LiveInputs
from healthprio.exchange.live.sheets import LiveBook
from healthprio.policy.question import Question


def write_inputs(draft, path):
    scenario = healthprio.load(draft)
    book = LiveBook()
    write_about(book, LiveInputs(book, scenario, Question.of(scenario)))
    path.write_bytes(book.to_bytes())
    return path


def by_name(rows, column=1):
    """One column of a sheet, by the text in its first."""
    return {row[0]: row[column] for row in rows if len(row) > column}


def failed_checks(book):
    return [statement for statement, result in by_name(book["Checks"][1:]).items() if result != "OK"]


def _outcome(health, cost=0, later=0):
    return {"health": health, "treatment_cost": cost, "post_cost": later}


def plain_model(**changes):
    return {
        "format": "healthprio-scenario",
        "version": 3,
        "name": "Small",
        "treatments": [
            {"name": "Wait", "diseased": _outcome(5), "healthy": _outcome(10)},
            {"name": "Drug", "diseased": _outcome(7, 100), "healthy": _outcome(9.9, 100)},
        ],
        "tests": [{"name": "A", "cost": 10, "sensitivity": 0.9, "specificity": 0.8}],
        "stages": [1],
        "stage_cost": 0,
        "segments": [{"risk": 0.2, "patients": 100}, {"risk": 0.5, "patients": 100}],
    } | changes


def markov_model(counting="half", cycles_per_year=1, in_dalys=False):
    """Three Markov models, each like the one before, and a fourth that pays the first one's cost."""
    minus = "-" if in_dalys else ""
    sign = -1 if in_dalys else 1
    parameters = {
        "age": 58,
        "rr": 0.5,
        "effect": 1,
        "onset": 0.04,
        "price": 300,
        "quality": 0.7,
        "death": "=table(age + year - 1)",
        "worsening": "=onset * effect",
        "yearly_cost": "=price * 2",
    }
    states = [
        {
            "name": "Ill",
            "start": 0.9,
            "health": f"={minus}quality",
            "cost": "=yearly_cost",
            "to": {"Worse": "=worsening", "Dead": "=death"},
            "on_entry": {"cost": 40},
        },
        {
            "name": "Worse",
            "start": 0.1,
            "health": f"={minus}(0.5 - 0.001 * cycle)",
            "cost": 2000,
            "to": {"Ill": 0.02, "Dead": "=min(1, 2 * death)"},
            "on_entry": {"cost": "=price * ln(9 - year)", "health_loss": 0.05},
        },
        {"name": "Dead", "health": sign * 0.01},
    ]
    untreated = {"years": "=64.3 - age", "counting": counting, "cycles_per_year": cycles_per_year}
    return plain_model(
        health_unit="DALY" if in_dalys else "QALY",
        discount={"cost": 0.03, "health": 0.015},
        parameters=[{"name": name, "value": value} for name, value in parameters.items()],
        life_tables=[
            {"name": "table", "rows": [{"age": 60, "mortality": 0.03}, {"age": 50, "mortality": 0.01}]}
        ],
        courses=[
            {"name": "untreated", "states": states, **untreated},
            {
                "name": "treated",
                "like": "untreated",
                "with": {"effect": "=if(year <= 2, rr, 1)", "price": 450},
            },
            {
                "name": "older",
                "like": "treated",
                "with": {"age": "=age + 3", "price": "=price + 5"},
                "discount": {"cost": "=if(year > 2, 0.02, 0.05)"},
            },
            {
                "name": "late",
                "years": 3,
                "states": [{"name": "Well", "start": 1, "health": 0, "cost": "=untreated.cost / 10"}],
            },
        ],
        treatments=[
            {
                "name": "Wait",
                "diseased": _outcome("=untreated.health", 0, "=untreated.cost"),
                "healthy": _outcome(0 if in_dalys else 10),
            },
            {
                "name": "Drug",
                "diseased": _outcome("=treated.health", "=price", "=older.cost + late.cost"),
                "healthy": _outcome("=older.health", "=price", "=annuity(5, 3%) * table(age)"),
            },
        ],
    )
