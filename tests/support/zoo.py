"""Models of many shapes, none of them like the heart disease case. Each takes a seed.

Every one has today's rule and a variant, so that every command and page has something to say.
"""

import random
from functools import cache

import numpy as np

from healthprio.patients.fitting import fit_model
from healthprio.policy.study import Study
from tests.support.cohorts import Setting, Simulated
from tests.support.scenarios import binary, scenario, segments, solved, tabled, treatment


def _near(rng, value, digits=3):
    return float(f"{value * rng.uniform(0.8, 1.25):.{digits}g}")


def _score(name, cost, auc, levels):
    return {"name": name, "cost": cost, "auc": auc, "levels": levels}


def _two_tests(rng, cheap, dear):
    return [
        binary("Screen", _near(rng, cheap), rng.randint(80, 95) / 100, rng.randint(60, 80) / 100),
        binary("Confirm", _near(rng, dear), rng.randint(75, 95) / 100, rng.randint(94, 99) / 100),
    ]


def _plain(rng, money=1.0):
    return {
        "treatments": [
            treatment("Wait", (6, 0, _near(rng, 3000) * money), (10, 0, 0)),
            treatment("Drug", (_near(rng, 7.6), 4000 * money, 1000 * money), (9.8, 4000 * money, 0)),
        ],
        "tests": _two_tests(rng, 20 * money, 250 * money),
        "segments": segments(*((risk, rng.randint(50, 5000)) for risk in (0.01, 0.04, 0.12, 0.3, 0.6))),
        "analysis": {"thresholds": [3000 * money, 10_000 * money]},
    }


def rare_disease(rng):
    dear = _near(rng, 1_500_000)
    return {
        "treatments": [
            treatment("Wait", (3, 0, 300_000), (28, 0, 0)),
            treatment("Gene therapy", (23, dear, 100_000), (27, dear, 0)),
        ],
        "tests": [
            _score("Marker", _near(rng, 4), 0.96, 6),
            _score("Panel", _near(rng, 150), 0.99, 5),
            binary("Gene test", _near(rng, 900), 0.98, 0.9995),
        ],
        "stages": [1, 1, 1],
        "segments": segments((_near(rng, 1e-4), 600_000), (_near(rng, 6e-4), 60_000), (0.005, 5000)),
        "analysis": {"thresholds": [100_000]},
    }


def no_costs(rng):
    return _plain(rng, money=0) | {"analysis": {}}


def one_segment(rng):
    return _plain(rng) | {"segments": segments((_near(rng, 0.15), 1))}


def dalys(rng):
    return {
        "currency": "US$",
        "health_unit": "DALY",
        "treatments": [
            treatment("Wait", (-_near(rng, 12), 0, 0), (0, 0, 0)),
            treatment("Drug", (-1.5, 185, 0), (-0.05, 185, 0)),
        ],
        "tests": _two_tests(rng, 0.5, 15),
        "segments": segments((0.002, 50_000), (0.01, 20_000), (0.05, 4000), (0.2, 600)),
        "analysis": {"thresholds": [100, 500], "consistent_only": True},
    }


def cases_found(rng):
    return _plain(rng) | {
        "health_unit": "cases found",
        "health_is_gain": True,
        "treatments": [
            treatment("Wait", (0, 0, 0), (0, 0, 0)),
            treatment("Refer", (1, 900, 0), (0, 900, 0)),
        ],
    }


def rupiah(rng):
    return _plain(rng, money=17_000) | {"currency": "Rp"}


def close_risks(rng):
    risks = (0.05, 0.05, 0.050001, 0.0500011, 0.2, 0.2 + 1e-12)
    return _plain(rng) | {"segments": segments(*((risk, rng.randint(10, 900)) for risk in risks))}


def groups(rng):
    remote = {
        "name": "Remote",
        "tests": [binary("Confirm", 900, 0.8, 0.95)],
        "treatments": [treatment("Drug", (7, 5000, 1500), (9.7, 5000, 0))],
    }
    rows = [(risk, rng.randint(50, 2000), name) for name in ("Town", "Remote") for risk in (0.03, 0.15, 0.4)]
    return _plain(rng) | {
        "groups": [{"name": "Town"}, remote],
        "segments": segments(*rows, (0.7, 0, "Remote")),
    }


def ragged_score(rng):
    """The likelihood ratio rises and falls along the listed results."""

    def shares(power):
        weights = [rng.uniform(0.2, 1) * (k + 1) ** power for k in range(9)]
        return [weight / sum(weights) for weight in weights]

    plain = _plain(rng)
    return plain | {
        "tests": [tabled(name, cost, shares(1), shares(-1)) for name, cost in (("Score", 30), ("Scan", 200))]
    }


def real_care(rng):
    plain = _plain(rng)
    screen, confirm = plain["tests"]
    case = {
        "when": ["positive"],
        "sensitivity": confirm["sensitivity"] + 0.01,
        "specificity": confirm["specificity"] - 0.01,
    }
    wait, drug = plain["treatments"]
    return plain | {
        "version": 2,
        "baseline": "Wait",
        "tests": [
            screen | {"uptake": 0.8, "not_after": [{"test": "Confirm"}]},
            confirm
            | {
                "mortality": 0.001,
                "health_loss": 0.01,
                "return_rate": 0.9,
                "given": {"test": "Screen", "cases": [case]},
            },
        ],
        "treatments": [
            wait,
            drug | {"uptake": 0.9, "only_after": [{"test": "Confirm", "results": ["positive"]}]},
        ],
        "analysis": plain["analysis"] | {"costs_counted": "programme", "consistent_only": True},
        "current_practice": [{"from_risk": 0, "test": "Confirm", "treat": "Drug", "otherwise": "Wait"}],
    }


def score_with_rules(rng):
    """A score whose high results alone open the way to a scan, which depends on it."""
    plain, high = _plain(rng), [f"level {k}" for k in range(6, 13)]
    scan = binary(
        "Scan", _near(rng, 200), 0.9, 0.93, uptake=0.85, only_after=[{"test": "Score", "results": high}]
    )
    scan["given"] = {"test": "Score", "cases": [{"when": high[3:], "sensitivity": 0.95, "specificity": 0.85}]}
    tests = [_score("Score", 15, 0.8, 12) | {"return_rate": 0.9}, scan]
    return plain | {"version": 2, "baseline": "Wait", "tests": tests, "stages": [2, 1]}


def scarce(rng):
    plain = _plain(rng)
    screen, confirm = plain["tests"]
    room = round(0.15 * sum(segment["patients"] for segment in plain["segments"]))
    return plain | {
        "version": 2,
        "baseline": "Wait",
        "tests": [screen | {"fixed_cost": 300_000}, confirm | {"capacity": room}],
    }


def groups_with_capacity(rng):
    """Two groups share a scarce test. One has its own version of it, and both versions have ranges."""
    draft = groups(rng)
    screen, confirm = draft["tests"]
    town, remote = draft["groups"]
    room = round(0.2 * sum(segment["patients"] for segment in draft["segments"]))
    shared = {
        "cost": {"low": 0.7 * confirm["cost"], "high": 1.4 * confirm["cost"]},
        "sensitivity": {"low": confirm["sensitivity"] - 0.1, "high": confirm["sensitivity"] + 0.04},
    }
    own = remote["tests"][0] | {"ranges": {"sensitivity": {"low": 0.65, "high": 0.9}}}
    return draft | {
        "version": 2,
        "baseline": "Wait",
        "tests": [screen, confirm | {"capacity": room, "ranges": shared}],
        "groups": [town, remote | {"tests": [own]}],
    }


def _asking(draft, **question):
    return draft | {"analysis": draft["analysis"] | question}


def saved_budget(rng):
    """The budget pays for about half of what testing everybody and treating the cases would add."""
    plain = _plain(rng)
    untreated = plain["treatments"][0]["diseased"]["post_cost"]
    budget = sum(row["patients"] * (row["risk"] * (untreated + 1000) + 50) for row in plain["segments"])
    return _asking(plain, budget=round(budget, -4))


def fairer_objective(rng):
    return _asking(_plain(rng), objective="egalitarian")


def chosen_length(rng):
    return _asking(_plain(rng), thresholds=[10_000], steps=1)


def programme_costs(rng):
    return _asking(_plain(rng), thresholds=[50_000], costs_counted="programme") | {
        "version": 2,
        "baseline": "Wait",
    }


def infeasible_practice(rng):
    """Today everybody is screened, though there is room for half of them."""
    plain = _plain(rng)
    screen, confirm = plain["tests"]
    room = sum(segment["patients"] for segment in plain["segments"]) // 2
    return plain | {"version": 2, "baseline": "Wait", "tests": [screen | {"capacity": room}, confirm]}


def named_segments(rng):
    plain = _plain(rng)
    names = ("Very low", "Low", "Moderate", "High", "Very high")
    return plain | {
        "segments": [row | {"name": name} for row, name in zip(plain["segments"], names, strict=True)]
    }


def _with_resistance(draft):
    """A quarter of the disease resists the drug. “Confirm” finds it less often, and “Typing” tells it
    apart."""
    screen, confirm = draft["tests"]
    wait, drug = draft["treatments"]
    untreated = wait["diseased"]["health"]
    cured = drug["diseased"]
    reserve = drug | {
        "name": "Reserve drug",
        "diseased": cured | {"treatment_cost": 2 * cured["treatment_cost"]},
        "healthy": drug["healthy"] | {"treatment_cost": 2 * cured["treatment_cost"]},
    }
    typing = binary("Typing", confirm["cost"] / 4, 0.04, 0.98, by_state={"Resistant": {"positive": 0.93}})
    return draft | {
        "version": 3,
        "baseline": "Wait",
        "current_practice": [
            {
                "from_risk": 0,
                "test": "Screen",
                "from_result": "positive",
                "treat": "Drug",
                "otherwise": "Wait",
            }
        ],
        "states": [{"name": "Well"}, {"name": "Susceptible"}, {"name": "Resistant", "share": 0.25}],
        "treatments": [wait, drug | {"by_state": {"Resistant": {"health": untreated - 0.1}}}, reserve],
        "tests": [screen, typing, confirm | {"by_state": {"Resistant": {"positive": 0.7}}}],
    }


def states_with_losses(rng):
    """Three states in DALYs, with groups, a segment's own mix, patients who leave, and an uncertain share."""
    draft = _with_resistance(dalys(rng))
    screen, typing, confirm = draft["tests"]
    draft["states"][2]["ranges"] = {"share": {"low": 0.18, "high": 0.33}}
    draft["treatments"][1]["uptake"] = 0.9
    rows = segments((0.01, 20_000, "Town"), (0.2, 600, "Town"), (0.05, 4000, "Remote"))
    rows[1]["mix"] = {"Susceptible": 0.5, "Resistant": 0.5}
    return draft | {
        "tests": [screen | {"uptake": 0.85}, typing, confirm | {"return_rate": 0.9}],
        "groups": [{"name": "Town"}, {"name": "Remote", "tests": [screen | {"cost": 3, "uptake": 0.7}]}],
        "segments": rows,
        "analysis": draft["analysis"] | {"thresholds": [300, 1000]},
    }


def events_with_limits(rng):
    """Events whose chances are formulas of an uncertain parameter, and a scarce test that causes one."""
    draft = scarce(rng)
    screen, confirm = draft["tests"]
    wait, drug = draft["treatments"]
    wait["diseased"]["events"] = {"Stroke": "=stroke"}
    drug["diseased"]["events"] = {"Stroke": "=0.4 * stroke", "Bleed": 0.02}
    drug["healthy"]["events"] = {"Bleed": 0.02}
    return draft | {
        "version": 3,
        "parameters": [{"name": "stroke", "value": 0.2, "ranges": {"value": {"low": 0.14, "high": 0.27}}}],
        "events": [
            {"name": "Stroke", "health_loss": 3, "cost": 9000},
            {"name": "Bleed", "health_loss": 0.5, "cost": 1500},
        ],
        "tests": [screen, confirm | {"events": {"Bleed": 0.004}}],
    }


def states_with_limits(rng):
    """Three states and events together, under a capacity and a set-up cost, with a budget impact."""
    draft = _with_resistance(events_with_limits(rng))
    rollout = {"uptake": [0.25, 0.6, 1, 1], "growth": 0.04}
    return draft | {"segments": draft["segments"][2:], "budget_impact": rollout}


def fitted(rng):
    """Fitted to simulated patients: tables of counts, a link between the tests, and risk groups."""
    setting = Setting(("Age band",), {"Pressure": 8, "Scan": 110}, 1_500, 0.25, 0.02)
    sample = Simulated(setting, correlation=0.5, drift=0.4).sample(1000, rng.randrange(1000))
    sample["Pressure"] = np.where(sample["Pressure"] >= 128, "positive", "negative")
    # A covariate of few values keeps the segments few.
    sample["Age band"] = np.digitize(sample["age"], [52, 60, 68])
    draft = setting.draft()
    draft["treatments"][0]["name"] = "Wait"
    draft = fit_model(draft, setting.cohort(sample)).draft
    return {key: value for key, value in draft.items() if key != "name"} | {"baseline": "Wait"}


ZOO = {
    make.__name__: make
    for make in (
        rare_disease,
        no_costs,
        one_segment,
        dalys,
        cases_found,
        rupiah,
        close_risks,
        groups,
        ragged_score,
        real_care,
        score_with_rules,
        scarce,
        groups_with_capacity,
        saved_budget,
        fairer_objective,
        chosen_length,
        programme_costs,
        infeasible_practice,
        named_segments,
        states_with_losses,
        events_with_limits,
        states_with_limits,
        fitted,
    )
}


def animal(name, seed=0):
    draft = scenario(name=name, **ZOO[name](random.Random(f"{name} {seed}")))
    first, (wait, treat) = draft["tests"][0], (each["name"] for each in draft["treatments"][:2])
    today = [{"from_risk": 0, "test": first["name"], "treat": treat, "otherwise": wait}]
    variants = [
        {"name": "Dearer", "tests": [{"name": first["name"], "cost": 2 * first["cost"]}]},
        {"name": "Outbreak", "segments": [s | {"risk": min(1.3 * s["risk"], 1)} for s in draft["segments"]]},
    ]
    return {"current_practice": today, "variants": variants} | draft


@cache
def study_of(name):
    return Study(solved(animal(name)))
