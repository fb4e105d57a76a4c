"""What a fitted model's recommendation does to other patients, and the rival that a user would build by hand.

The walk reads only the file's keys and the published form of a protocol, and shares no code with the product.
It knows test costs and treatments' outcomes, and none of uptake, harm or set-up costs. The baseline is the
first treatment.
"""

from typing import NamedTuple

import numpy as np

import healthprio
from tests.support.cohorts import PATIENTS, THRESHOLD

DECILES = np.arange(1, 10) / 10


class PerPatient(NamedTuple):
    """Over the baseline for everybody."""

    cost: float
    health: float

    @property
    def net_benefit(self):
        return THRESHOLD * self.health - self.cost


def prior_score(records, sample):
    if "risk" in records:
        return sample[records["risk"]]
    score = records.get("score", {"intercept": 0, "terms": []})
    log_odds = np.full(len(sample["disease"]), float(score["intercept"]))
    for term in score.get("terms", []):
        values = sample[term["column"]]
        log_odds += term["weight"] * (values == term["equals"] if "equals" in term else values)
    return 1 / (1 + np.exp(-log_odds))


def result_numbers(test, sample):
    """The test's labels, and each patient's place among them."""
    rows = test.get("results") or test["counts"]
    labels = [row["label"] for row in rows]
    values = sample[test["column"]]
    if values.dtype.kind == "U":
        return labels, sum(number * (values == label) for number, label in enumerate(labels))
    return labels, np.digitize(values, [row["from"] for row in rows[1:]])


def walk(draft, protocols, sample):
    """`[patient]`: extra cost and health, under one protocol (as a dictionary) for each segment."""
    is_ill = sample["disease"] == 1
    tests = {test["name"]: test for test in draft["tests"]}
    results = {name: result_numbers(test, sample) for name, test in tests.items()}
    treatments = {treatment["name"]: treatment for treatment in draft["treatments"]}
    cost = np.zeros(len(is_ill))
    health = np.zeros(len(is_ill))

    def figure(treatment, key, who):
        return np.where(is_ill[who], treatment["diseased"][key], treatment["healthy"][key])

    def visit(node, who):
        if "treat" in node:
            for sign, treatment in ((1, treatments[node["treat"]]), (-1, draft["treatments"][0])):
                cost[who] += sign * figure(treatment, "treatment_cost", who)
                cost[who] += sign * figure(treatment, "post_cost", who)
                health[who] += sign * figure(treatment, "health", who)
            return
        cost[who] += draft["stage_cost"] + sum(tests[name]["cost"] for name in node["tests"])
        panel = [results[name] for name in node["tests"]]
        # Results that the model holds impossible have no branch, and stay on the baseline.
        branch_of = np.full([len(labels) for labels, _ in panel], -1)
        for number, branch in enumerate(node["branches"]):
            for result in branch["results"]:
                place = [labels.index(label) for (labels, _), label in zip(panel, result, strict=True)]
                branch_of[tuple(place)] = number
        taken = branch_of[tuple(numbers[who] for _, numbers in panel)]
        for number, branch in enumerate(node["branches"]):
            visit(branch["then"], who[taken == number])

    edges = [segment["from_score"] for segment in draft["segments"][1:]]
    segment_of = np.digitize(prior_score(draft["patient_records"], sample), edges)
    for segment, protocol in enumerate(protocols):
        visit(protocol, np.flatnonzero(segment_of == segment))
    return cost, health


def promised_and_real(draft, sample):
    """The recommendation's figures under the model, and on these patients."""
    advice = healthprio.recommend(healthprio.solve(healthprio.load(draft)))
    baseline = draft["treatments"][0]
    ill = sum(segment["risk"] * segment["patients"] for segment in draft["segments"]) / PATIENTS

    def untreated(key):
        return ill * baseline["diseased"][key] + (1 - ill) * baseline["healthy"][key]

    promised = PerPatient(
        advice.cost / PATIENTS - untreated("treatment_cost") - untreated("post_cost"),
        advice.health / PATIENTS - untreated("health"),
    )
    cost, health = walk(draft, [protocol.to_dict() for protocol in advice.protocols], sample)
    return promised, PerPatient(cost.mean(), health.mean())


def logistic_score(sample, covariates):
    """By Newton's method. A slight ridge keeps it finite where a covariate separates the states."""
    design = np.column_stack([np.ones(len(sample["disease"])), *(sample[name] for name in covariates)])
    ridge = 0.001 * np.diag(design.var(axis=0))
    weights = np.zeros(design.shape[1])
    for _ in range(25):
        risk = 1 / (1 + np.exp(-design @ weights))
        curvature = (design.T * risk * (1 - risk)) @ design + ridge
        weights += np.linalg.solve(curvature, design.T @ (sample["disease"] - risk) - ridge @ weights)
    terms = [{"column": name, "weight": w} for name, w in zip(covariates, weights[1:].tolist(), strict=True)]
    return {"intercept": float(weights[0]), "terms": terms}


def decile_edges(values):
    """The lowest value of each tenth, or of each value if there are no more than ten."""
    distinct = np.unique(values)
    if len(distinct) <= 10:
        return distinct.tolist()
    return np.unique([values.min(), *np.quantile(values, DECILES, method="higher")]).tolist()


def counts_by_decile(values, is_ill):
    def counted(chosen):
        return {"diseased": int((chosen & is_ill).sum()), "healthy": int((chosen & ~is_ill).sum())}

    if values.dtype.kind == "U":
        return [{"label": word, **counted(values == word)} for word in np.unique(values).tolist()]
    edges = decile_edges(values)
    tenth = np.digitize(values, edges[1:])
    return [{"label": f"Range {k + 1}", "from": edge, **counted(tenth == k)} for k, edge in enumerate(edges)]


def independent_counts(setting, sample):
    """The model that a user would enter: a logistic prior, counts by decile, and independent tests."""
    is_ill = sample["disease"] == 1
    rows = {"read": len(is_ill), "used": len(is_ill), "cases": int(is_ill.sum())}
    records = {"outcome": "disease", "case": "1", "score": logistic_score(sample, setting.covariates)}
    risk = prior_score(records, sample)
    edges = decile_edges(risk)
    tenth = np.digitize(risk, edges[1:])
    segments = [
        {
            "risk": float(risk[tenth == k].mean()),
            "patients": PATIENTS * float(np.mean(tenth == k)),
            "from_score": edge,
        }
        for k, edge in enumerate(edges)
    ]
    tests = [
        {"name": name, "cost": cost, "column": name, "counts": counts_by_decile(sample[name], is_ill)}
        for name, cost in setting.test_costs.items()
    ]
    fitted = {"version": 3, "tests": tests, "segments": segments, "patient_records": records | {"rows": rows}}
    return setting.draft() | fitted
