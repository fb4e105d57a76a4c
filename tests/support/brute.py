"""A brute force written from the model's definition alone. It imports nothing from the product.

It reads scenarios as plain dictionaries and works in exact fractions, so it has no tolerances.

The functions from `states` to `figures` read any number of disease states, which they list before the state
without the disease. The search here is for two states and plain care. `histories.py` searches any model.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction


def exact(value):
    return Fraction(str(value))


def inputs(scenario, group):
    own = next((g for g in scenario.get("groups", []) if g["name"] == group), {})
    tests = {t["name"]: t for t in scenario["tests"] + own.get("tests", [])}
    treatments = {t["name"]: t for t in scenario["treatments"] + own.get("treatments", [])}
    return tests, treatments


def states(scenario):
    names = [state["name"] for state in scenario.get("states", [])] or ["healthy", "diseased"]
    return (*names[1:], names[0])


def prior(scenario, segment):
    """The chance of each state."""
    kinds = scenario.get("states", [{}, {"name": "diseased"}])[1:]
    rest = 1 - sum(exact(kind.get("share", 0)) for kind in kinds)
    shares = [exact(kind["share"]) if "share" in kind else rest for kind in kinds]
    if segment.get("mix"):
        shares = [exact(segment["mix"].get(kind["name"], 0)) for kind in kinds]
    risk = exact(segment["risk"])
    return (*(risk * share for share in shares), 1 - risk)


def results(test, names=("diseased", "healthy")):
    """For each result, its chance in each of these states."""
    if "results" in test:
        usual = {r["label"]: (exact(r["if_diseased"]), exact(r["if_healthy"])) for r in test["results"]}
    elif "counts" in test:
        ill, well = (sum(exact(row[state]) for row in test["counts"]) for state in ("diseased", "healthy"))
        usual = {r["label"]: (exact(r["diseased"]) / ill, exact(r["healthy"]) / well) for r in test["counts"]}
    else:
        sensitivity, specificity = exact(test["sensitivity"]), exact(test["specificity"])
        usual = {"positive": (sensitivity, 1 - specificity), "negative": (1 - sensitivity, specificity)}

    def chance(label, state):
        own = test.get("by_state", {}).get(state, {})
        if "positive" in own:
            return exact(own["positive"]) if label == "positive" else 1 - exact(own["positive"])
        if "chances" in own:
            return exact(own["chances"].get(label, 0))
        return usual[label][state == names[-1]]

    return {label: tuple(chance(label, state) for state in names) for label in usual}


def figures(scenario, item, state):
    """A test's or a treatment's figures in one state, with what its events take and cost included."""
    is_test = "cost" in item
    usual = item if is_test else item["healthy" if state == states(scenario)[-1] else "diseased"]
    own = item.get("by_state", {}).get(state, {})
    events = {name: exact(count) for name, count in (usual.get("events", {}) | own.get("events", {})).items()}
    loss, cost = (
        sum(events.get(event["name"], 0) * exact(event.get(key, 0)) for event in scenario.get("events", []))
        for key in ("health_loss", "cost")
    )
    added = {"cost": cost, "health_loss": loss}
    if not is_test:
        added = {"health": -loss, "treatment_cost": 0, "post_cost": cost}
    return {key: exact((usual | own).get(key, 0)) + more for key, more in added.items()} | {"events": events}


def outcome(treatment, sick, well):
    cost = health = 0
    for mass, state in ((sick, treatment["diseased"]), (well, treatment["healthy"])):
        cost += mass * (exact(state["treatment_cost"]) + exact(state["post_cost"]))
        health += mass * exact(state["health"])
    return cost, health


def pareto(points):
    """Of (cost, health, tests, …), the undominated; of equals, the one with the fewest tests."""
    kept = []
    for point in sorted(points, key=lambda p: (p[0], -p[1], p[2])):
        if not kept or point[1] > kept[-1][1]:
            kept.append(point)
    return kept


def is_consistent(leaves):
    """`leaves` holds (final risk, health if diseased) pairs."""
    return not any(a[0] > b[0] and a[1] < b[1] for a in leaves for b in leaves)


def frontier(scenario, segment):
    """(cost, health, expected number of tests) for each Pareto-optimal strategy."""
    tests, treatments = inputs(scenario, segment.get("group"))
    consistent_only = scenario.get("analysis", {}).get("consistent_only", False)

    baseline = min(
        treatments.values(),
        key=lambda t: (
            t["diseased"]["treatment_cost"] + t["healthy"]["treatment_cost"],
            t["diseased"]["health"],
        ),
    )
    least = min(t["diseased"]["health"] for t in treatments.values())
    no_holes = consistent_only and baseline["diseased"]["health"] == least

    def treats(point):
        return any(effect > least for _, effect in point[3])

    def reduced(points):
        if not consistent_only:
            return pareto(points)
        # Only each treatment's lowest and highest final risk can ever make a strategy inconsistent.
        alike = defaultdict(list)
        for *values, leaves in points:
            if is_consistent(leaves):
                ends = frozenset(
                    pick(leaf for leaf in leaves if leaf[1] == effect)
                    for _, effect in leaves
                    for pick in (min, max)
                )
                alike[ends, not values[2]].append((*values, ends))
        return [point for same in alike.values() for point in pareto(same)]

    def strategies(stage, used, sick, well):
        found = [
            (*outcome(t, sick, well), 0, frozenset({(sick / (sick + well), t["diseased"]["health"])}))
            for t in treatments.values()
        ]
        if stage == len(scenario["stages"]):
            return reduced(found)
        found += strategies(stage + 1, used, sick, well)
        for size in range(1, scenario["stages"][stage] + 1):
            for names in itertools.combinations_with_replacement(tests, size):
                if any(not tests[n].get("repeatable") and (used + names).count(n) > 1 for n in names):
                    continue
                branches = defaultdict(lambda: (0, 0))
                for chances in itertools.product(*(results(tests[n]).values() for n in names)):
                    a, b = sick * math.prod(c[0] for c in chances), well * math.prod(c[1] for c in chances)
                    if a + b:
                        before = branches[a / (a + b)]
                        branches[a / (a + b)] = (before[0] + a, before[1] + b)
                price = sum(exact(tests[n]["cost"]) for n in names) + exact(scenario["stage_cost"])
                lists = [strategies(stage + 1, used + names, *branches[risk]) for risk in sorted(branches)]
                ways = [lists]
                if no_holes:
                    # The lowest results get the baseline. Each of the others must lead to care for somebody.
                    homes = [[q for q in each if not q[2] and not treats(q)] for each in lists]
                    rest = [list(filter(treats, each)) for each in lists]
                    ways = [homes[:k] + rest[k:] for k in range(len(lists) + 1)]
                for way in ways:
                    sums = [(price * (sick + well), 0, size * (sick + well), frozenset())]
                    for onward in way:
                        sums = reduced(
                            (p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] | q[3]) for p in sums for q in onward
                        )
                    found += sums
        return reduced(found)

    risk = exact(segment["risk"])
    return [point[:3] for point in pareto(strategies(0, (), risk, 1 - risk))]


def paths(scenario, segment, node):
    """Each way through a protocol: (mass diseased, mass healthy, testing cost, tests done, treatment)."""
    tests, treatments = inputs(scenario, segment.get("group"))

    def walk(node, sick, well, paid, done, stages):
        if "treat" in node:
            yield sick, well, paid, done, treatments[node["treat"]]
            return
        names = node["tests"]
        fitting = [k for k, most in enumerate(stages) if most >= len(names)]
        assert fitting, "more stages or tests than allowed"
        done = done + names
        assert all(tests[n].get("repeatable") or done.count(n) == 1 for n in names), "a test is repeated"
        paid += sum(exact(tests[n]["cost"]) for n in names) + exact(scenario["stage_cost"])
        tables, left = [results(tests[n]) for n in names], {}
        for labels in itertools.product(*tables):
            chances = [table[label] for table, label in zip(tables, labels, strict=True)]
            masses = sick * math.prod(c[0] for c in chances), well * math.prod(c[1] for c in chances)
            if sum(masses):
                left[labels] = masses
        for branch in node["branches"]:
            for labels in branch["results"]:
                yield from walk(
                    branch["then"], *left.pop(tuple(labels)), paid, done, stages[fitting[0] + 1 :]
                )
        assert not left, "a possible result has no branch"

    risk = exact(segment["risk"])
    return list(walk(node, risk, 1 - risk, 0, [], scenario["stages"]))


def replay(scenario, segment, node):
    """A protocol's (cost, health, expected number of tests, whether it is consistent)."""
    cost = health = count = 0
    ends = defaultdict(list)
    for sick, well, paid, done, treatment in paths(scenario, segment, node):
        later = outcome(treatment, sick, well)
        cost, health = cost + later[0] + paid * (sick + well), health + later[1]
        count += len(done) * (sick + well)
        ends[treatment["diseased"]["health"]].append(sick / (sick + well))
    leaves = [(pick(risks), effect) for effect, risks in ends.items() for pick in (min, max)]
    return float(cost), float(health), float(count), is_consistent(leaves)


def plans(scenario):
    """Every combination of the populated segments' strategies: (total cost, [(patients, health), …])."""
    segments = [s for s in scenario["segments"] if s["patients"]]
    people = [exact(s["patients"]) for s in segments]
    return [
        (
            sum(n * p[0] for n, p in zip(people, picks, strict=True)),
            [(n, p[1]) for n, p in zip(people, picks, strict=True)],
        )
        for picks in itertools.product(*(frontier(scenario, s) for s in segments))
    ]


def total(plan):
    return sum(people * health for people, health in plan)


def ranked(plan):
    return sorted(health for _, health in plan)
