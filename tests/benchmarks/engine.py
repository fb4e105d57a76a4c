"""Measurements of the engine and the command line."""

import sys
import time

import numpy as np

import healthprio
from healthprio.examples import EXAMPLES
from healthprio.policy.study import Study
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.defaults import with_default_ranges
from tests.benchmarks.commands import SOLVE, whole_process
from tests.benchmarks.models import MODELS, reference
from tests.support.published import parameters
from tests.support.scenarios import optimum, scenario, treatment

OBJECTIVES = ("utilitarian", "egalitarian")


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def peak_megabytes():
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def whole_solve(scenario):
    solution = healthprio.solve(scenario)
    for objective in OBJECTIVES:
        healthprio.health_curve(solution, None, objective)
    return solution


def speed(name):
    """Phase 1 and 49 budgets of both objectives, then single new budgets."""
    scenario = healthprio.load(MODELS[name]())
    first, solution = timed(lambda: whole_solve(scenario))
    memory = peak_megabytes()
    times = [first, *(timed(lambda: whole_solve(scenario))[0] for _ in range(4 if first < 2 else 2))]
    budgets = np.random.default_rng(0).uniform(solution.min_budget, solution.max_budget, 100)
    single = [
        timed(lambda b=b, o=o: healthprio.allocate(solution, b, o))[0] for b in budgets for o in OBJECTIVES
    ]
    return {
        "seconds (median)": np.median(times),
        "seconds (first)": first,
        "peak MB": memory,
        "new budget, ms (median of the slower objective)": 1000
        * max(np.median(single[::2]), np.median(single[1::2])),
        "new budget, ms (slowest)": 1000 * max(single),
    }


def accuracy(name):
    """Against a run with a tenth of the tolerance and without the rule of consistency."""
    draft = MODELS[name]()
    draft["segments"] = [segment for segment in draft["segments"] if segment["patients"]]
    solution = healthprio.solve(healthprio.load(draft))
    finer = healthprio.solve(
        healthprio.load(draft | {"analysis": {"cost_tolerance": solution.cost_tolerance / 10}})
    )
    budgets = solution.budgets()
    ours, best = healthprio.health_curve(solution, budgets), healthprio.health_curve(finer, budgets)
    pairs = zip(solution.frontiers, finer.frontiers, strict=True)
    return {
        "cost tolerance": solution.cost_tolerance,
        "largest cost error": max(
            (a.cost[np.searchsorted(a.health[:-1], b.health - 1e-10)] - b.cost).max() for a, b in pairs
        ),
        "most health lost": max(b.health - a.health for a, b in zip(ours, best, strict=True)),
        "most below the ceiling": max(a.health_bound - a.health for a in ours),
        "attainable gain": solution.attainable_gain,
    }


def command():
    return {line: whole_process(reference(), line, 5)[0] for line in (SOLVE, f"{SOLVE} --json")}


def recommend():
    return {
        name: whole_process(healthprio.example(name).to_dict(), "healthprio recommend FILE")[0]
        for name in EXAMPLES
    }


def paper():
    """The egalitarian programs are timed at 7 of the 49 budgets, and scaled."""
    from tests.benchmarks import baseline

    scenario = healthprio.load(reference())
    ours = np.median([timed(lambda: whole_solve(scenario))[0] for _ in range(5)])
    solution = healthprio.solve(scenario)
    patients, budgets = solution.patients, solution.budgets()
    phase1, found = timed(lambda: baseline.frontiers(scenario))
    summing, plans = timed(lambda: [baseline.utilitarian(found, patients, budget) for budget in budgets])
    ranking = (
        7 * timed(lambda: [baseline.egalitarian(found, patients, budget) for budget in budgets[3::7]])[0]
    )
    true = [baseline.true_totals(found, scenario, plan) for plan in plans]
    # Rounded posteriors let the baseline overspend, and then ours gets the same money.
    lead = [
        healthprio.allocate(solution, max(budget, cost)).health - health
        for budget, (cost, health) in zip(budgets, true, strict=True)
    ]
    return {
        "phase 1, s": phase1,
        "utilitarian, s": summing,
        "egalitarian, s (scaled)": ranking,
        "ours, s": ours,
        "time ratio": (phase1 + summing + ranking) / ours,
        "our lead in health, least": min(lead),
        "our lead in health, median": np.median(lead),
        "our lead in health, most": max(lead),
        "its health at the 13th budget": true[12][1],
        "ours at the 13th budget": healthprio.allocate(solution, budgets[12]).health,
        "its largest overspend": max(cost - budget for budget, (cost, _) in zip(budgets, true, strict=True)),
    }


def pyagrum():
    from healthprio.frontiers.compile import compile_model
    from healthprio.frontiers.rollback import best_net_health_benefit
    from healthprio.frontiers.situations import situations
    from tests.benchmarks.influence import net_benefits

    scenario, risks = healthprio.load(reference() | {"stages": [1, 1]}), np.linspace(0, 1, 101)

    def one_pass():
        model = compile_model(scenario)
        return 50_000 * best_net_health_benefit(model, situations(model), risks, 50_000)

    ours, expected = timed(one_pass)
    theirs, found = timed(lambda: net_benefits(compile_model(scenario), risks, 50_000))
    return {
        "pyAgrum, s": theirs,
        "ours, s": ours,
        "largest difference in net benefit": np.abs(found - expected).max(),
    }


def draws():
    from healthprio.uncertainty.psa import run_psa

    solution = healthprio.solve(healthprio.example("chd"))
    plan, other = optimum(solution, solution.markers[0].cost), Study(solution).comparator()
    return {
        "seconds for 1,000 draws at one threshold": timed(
            lambda: run_psa(solution, plan, other, [50_000], UNWATCHED)
        )[0]
    }


def guidelines():
    """Every length at one budget, and then at each further budget."""
    figures = {}
    for name in ("tuberculosis", "chd"):
        study = Study(healthprio.solve(healthprio.example(name)))
        budgets = (study.solution.markers[0].cost, *study.solution.budgets(20)[1:])
        plans = [optimum(study.solution, budget) for budget in budgets]
        first, *later = (
            timed(lambda p=p, s=study: [x.guideline.plan.cost for x in s.by_length(p).lengths])[0]
            for p in plans
        )
        figures |= {f"{name}, s": first, f"{name}, a further budget, ms": 1000 * np.median(later)}
    return figures


def capacity(tests):
    """The reference case with limits on its first test and its treatment."""
    draft = reference() | {"version": 2}
    draft["tests"][0]["capacity"], draft["treatments"][1]["capacity"] = tests, 12_000
    solving, solution = timed(lambda: healthprio.solve(healthprio.load(draft)))
    one = [timed(lambda b=b: healthprio.allocate(solution, b))[0] for b in solution.budgets(8)[1:-1]]
    every, plans = timed(lambda: healthprio.health_curve(solution))
    return {
        "solving, s": solving,
        "one budget, s (median and slowest)": [np.median(one), max(one)],
        "49 budgets, s": every,
        "most below the ceiling, % of the attainable gain": 100
        * max(p.health_bound - p.health for p in plans)
        / solution.attainable_gain,
        "49 budgets of worst-off first, s": timed(
            lambda: healthprio.health_curve(solution, None, "egalitarian")
        )[0],
        "peak MB": peak_megabytes(),
    }


def formulas():
    """What 30 parameters and four courses of 10 states and 60 years add to 1,000 draws."""
    from healthprio.scenario.formulas.worked import worked_out
    from healthprio.uncertainty.evppi import evppi_by_input
    from healthprio.uncertainty.psa import run_psa

    names = [f"s{k}" for k in range(10)]
    values = {
        f"{kind}{k}": (v, 0.8 * v, 1.2 * v)
        for k in range(9)
        for kind, v in (("p", 0.03), ("u", 0.8 - 0.05 * k), ("c", 100 * k + 50))
    }
    states = [
        {
            "name": name,
            "start": "=ill" if k == 4 else "=1 - ill" if k == 0 else 0,
            "health": f"=u{k}",
            "cost": f"=c{k} + drug",
            "to": dict.fromkeys(names[k + 1 :], f"=p{k} * effect * (1 + year / 60)"),
        }
        for k, name in enumerate(names[:-1])
    ]
    treated = {"effect": "=if(year <= 10, rr, harm)", "drug": "=price"}
    draft = scenario(
        version=2,
        parameters=parameters(
            **values,
            rr=(0.8, 0.6, 0.95),
            harm=(1, 0.95, 1.05),
            price=(600, 400, 800),
            effect=1,
            ill=1,
            drug=0,
        ),
        courses=[
            {"name": "a", "years": 60, "states": [*states, {"name": names[-1], "health": 0}]},
            *(
                {"name": n, "like": "a", "with": w}
                for n, w in (("b", {"ill": 0}), ("c", treated), ("d", {"ill": 0, "drug": "=price"}))
            ),
        ],
        treatments=[
            treatment(pair, *((f"={c}.health", 0, f"={c}.cost") for c in pair)) for pair in ("ab", "cd")
        ],
    )
    plain = {
        key: value for key, value in worked_out(draft).numbers.items() if key not in ("parameters", "courses")
    }
    seconds = []
    for each in (plain, with_default_ranges(plain)[0], draft):
        solution = healthprio.solve(healthprio.load(each))
        plan, other = optimum(solution, solution.markers[0].cost), Study(solution).comparator()
        spent, drawn = timed(lambda s=solution, p=plan, o=other: run_psa(s, p, o, [50_000], UNWATCHED))
        seconds.append(spent)
    return {
        "as plain numbers with ranges, s": seconds[1],
        "with formulas and courses, s": seconds[2],
        "partial values, s": timed(lambda: evppi_by_input(drawn, UNWATCHED))[0],
        "peak MB": peak_megabytes(),
    }
