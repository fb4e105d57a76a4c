"""Seeded small models with twelve uncertain inputs: as a scenario, and as arithmetic on arrays of draws.

It uses nothing of the product, and follows docs/file-format.md and docs/uncertainty.md. Each model has three
states, a group, an event, patients who drop out, and parameters that several figures share. The seed's binary
digits decide the rest, so any 32 seeds in a row have every combination.
"""

from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tests.support.scenarios import binary, scenario, segments, treatment

THRESHOLD = 1000
# A protocol is a treatment's name, or (test, what follows a positive, what follows a negative).
CURRENT_PRACTICE = ("Strip", "Drug", "Wait")
STRIP_ACCURACY = ("Strip: sensitivity", "Strip: specificity")
SCAN_COSTS = {None: "Scan: cost", "Rural": "Scan (Rural): cost"}
UNTREATED = "Wait: health with the disease"
TREATED = "Drug: health with the disease"
BLEEDS = "Drug: Bleed per patient"
BLEED_LOSS = "Bleed: health loss"
UPTAKE = "Scan: uptake"
RESISTANT = "Resistant: share of the disease"
# Inputs that one study might measure together.
SETS = (
    STRIP_ACCURACY,
    (TREATED, "severity", BLEEDS),
    ("prevalence", RESISTANT),
    (*SCAN_COSTS.values(), UPTAKE, STRIP_ACCURACY[0], TREATED),
)


class Uncertain(NamedTuple):
    family: str
    value: float
    low: float
    high: float


class UncertainModel:
    def __init__(self, seed):
        rng = np.random.default_rng([seed, 2024])
        has_set_up, has_capacity, has_budget, self.multiplies, has_two_stages = (
            bool(seed >> digit & 1) for digit in range(5)
        )
        self.stages = [1, 1] if has_two_stages else [1]
        count = 2 if has_two_stages else 4
        self.risks = np.sort(rng.uniform(0.08, 0.45, count)).tolist()
        self.patients = rng.integers(100, 400, count).tolist()
        self.groups = [None] * count
        self.groups[rng.integers(count)] = "Rural"
        everybody = sum(self.patients)
        self.set_up = {"Scan": 0, "Drug": 0}
        if has_set_up:
            self.set_up = {"Scan": everybody * rng.uniform(3, 15), "Drug": everybody * rng.uniform(10, 60)}
        self.capacity = {}
        if has_capacity:
            shares = {"Scan": rng.uniform(0.25, 0.6), "Drug": rng.uniform(0.2, 0.35)}
            self.capacity = {name: everybody * share for name, share in shares.items()}
        self.budget = None
        if has_budget:
            self.budget = everybody * rng.uniform(110, 170) + self.set_up["Drug"]
        self.correlation = [0, -0.6, 0.5][seed % 3]
        self.in_dalys = bool(rng.integers(2))
        # In DALYs, every level of health is 0 or less.
        self.well = 0 if self.in_dalys else 12
        self.inputs = _uncertain_inputs(rng, self.well - 5)

    @property
    def entered(self):
        return {name: each.value for name, each in self.inputs.items()}

    @cached_property
    def protocols(self):
        """All of them, but for tests after which every result is treated alike."""

        def following(tests, stages):
            found = ["Wait", "Drug"]
            if stages:
                for test in tests:
                    later = following([other for other in tests if other != test], stages - 1)
                    found += [(test, *pair) for pair in permutations(later, 2)]
            return found

        return following(["Strip", "Scan"], len(self.stages))

    def draft(self):
        def ranges(names):
            ends = {key: self.inputs[name] for key, name in names.items()}
            return {"ranges": {key: {"low": each.low, "high": each.high} for key, each in ends.items()}}

        x = self.entered
        wait = treatment("Wait", (x[UNTREATED], 0, 0), (self.well, 0, 0))
        wait["diseased"] |= ranges({"health": UNTREATED})
        drug = treatment("Drug", (x[TREATED], 300, 0), (f"={self.well} - 0.3 * severity", 300, 0))
        drug["diseased"] |= {"events": {"Bleed": x[BLEEDS]}}
        drug["diseased"] |= ranges({"health": TREATED, "events.Bleed": BLEEDS})
        drug["healthy"] |= {"events": {"Bleed": x[BLEEDS]}} | ranges({"events.Bleed": BLEEDS})
        drug["by_state"] = {"Resistant": {"health": f"={self.well - 5} + 2 * severity"}}
        drug["uptake"] = 0.9
        strip = binary("Strip", 50, *(x[name] for name in STRIP_ACCURACY), return_rate=0.95)
        strip |= ranges(dict(zip(("sensitivity", "specificity"), STRIP_ACCURACY, strict=True)))
        strip["correlation"] = self.correlation
        sensitivity = "=0.8 + 0.2 * severity" if self.multiplies else 0.9
        scans = {
            group: binary("Scan", x[cost], sensitivity, 0.96, uptake=x[UPTAKE], mortality=0.0005)
            | {"by_state": {"Resistant": {"positive": 0.6}}}
            | ranges({"cost": cost, "uptake": UPTAKE})
            for group, cost in SCAN_COSTS.items()
        }
        for item in (scans[None], drug):
            item["fixed_cost"] = self.set_up[item["name"]]
            item["capacity"] = self.capacity.get(item["name"])
        risks = [f"={risk!r} * prevalence" for risk in self.risks]
        return scenario(
            version=3,
            health_unit="DALY" if self.in_dalys else "QALY",
            death_health=self.well - 12,
            baseline="Wait",
            parameters=[
                {"name": name, "value": x[name], "distribution": self.inputs[name].family}
                | ranges({"value": name})
                for name in ("severity", "prevalence")
            ],
            states=[
                {"name": "Well"},
                {"name": "Usual"},
                {"name": "Resistant", "share": x[RESISTANT]} | ranges({"share": RESISTANT}),
            ],
            events=[
                {"name": "Bleed", "cost": 500, "health_loss": x[BLEED_LOSS]}
                | ranges({"health_loss": BLEED_LOSS})
            ],
            treatments=[wait, drug],
            tests=[strip, scans[None]],
            groups=[{"name": "Rural", "tests": [scans["Rural"]]}],
            stages=self.stages,
            stage_cost=5,
            segments=segments(*zip(risks, self.patients, self.groups, strict=True)),
            current_practice=[
                {
                    "from_risk": 0,
                    "test": "Strip",
                    "from_result": "positive",
                    "treat": "Drug",
                    "otherwise": "Wait",
                }
            ],
            analysis={"thresholds": [THRESHOLD], "cost_tolerance": 0},
        )

    def totals(self, x, health=0, cost=0, uses_of=None):
        """`[segment, protocol, row]`: health and cost at these weights, plus the uses of one item.

        Each value in `x` broadcasts to `[row, column]`, and the result is the mean over the columns.
        Set-up costs are left out.
        """
        shape = np.broadcast_shapes((1, 1), *map(np.shape, x.values()))
        by_group = {group: self._by_state(x, group, health, cost, uses_of) for group in set(self.groups)}
        found = np.empty((len(self.risks), len(self.protocols), shape[0]))
        for segment, group in enumerate(self.groups):
            risk = self.risks[segment] * x["prevalence"]
            priors = (1 - risk, risk * (1 - x[RESISTANT]), risk * x[RESISTANT])
            for number, states in enumerate(by_group[group]):
                each = sum(prior * value for prior, value in zip(priors, states, strict=True))
                found[segment, number] = self.patients[segment] * np.broadcast_to(each, shape).mean(axis=1)
        return found

    def _by_state(self, x, group, health, cost, uses_of):
        """`[protocol][well, usual or resistant]`, for one patient."""
        untreated = (self.well, x[UNTREATED], x[UNTREATED])
        # A treated health moves with the untreated one, unless it is a formula.
        treated = (
            self.well - 0.3 * x["severity"],
            x[TREATED] + x[UNTREATED] - self.inputs[UNTREATED].value,
            self.well - 5 + 2 * x["severity"],
        )
        drug = cost * (300 + 500 * x[BLEEDS]) - health * x[BLEEDS] * x[BLEED_LOSS] + (uses_of == "Drug")
        sensitivity, specificity = (x[name] for name in STRIP_ACCURACY)
        positive = {
            "Strip": (1 - specificity, sensitivity, sensitivity),
            "Scan": (0.04, 0.8 + 0.2 * x["severity"] if self.multiplies else 0.9, 0.6),
        }

        def value(protocol, state):
            waiting = health * untreated[state]
            if protocol == "Wait":
                return waiting
            if protocol == "Drug":
                return 0.9 * (health * treated[state] + drug) + 0.1 * waiting
            test, if_positive, if_negative = protocol
            chance = positive[test][state]
            after = chance * known[if_positive][state] + (1 - chance) * known[if_negative][state]
            if test == "Strip":
                return cost * (50 + 5) + 0.95 * after + 0.05 * waiting
            scan = cost * (x[SCAN_COSTS[group]] + 5) + (uses_of == "Scan")
            scanned = scan + 0.0005 * health * (self.well - 12) + 0.9995 * after
            return x[UPTAKE] * scanned + (1 - x[UPTAKE]) * waiting

        known = {}
        for protocol in sorted(self.protocols, key=_depth):
            known[protocol] = [value(protocol, state) for state in range(3)]
        return [known[protocol] for protocol in self.protocols]


def _depth(protocol):
    return 0 if isinstance(protocol, str) else 1 + max(map(_depth, protocol[1:]))


def _uncertain_inputs(rng, untreated):
    """By the names that the manual gives them. Few of the ranges are symmetric about their value."""

    def around(family, least, most, below, above):
        value = rng.uniform(least, most)
        width = rng.uniform(0.6, 1)
        return Uncertain(family, value, value - width * below, value + width * above)

    return {
        "severity": around("beta", 0.4, 0.6, 0.35, 0.35),
        "prevalence": around("lognormal", 0.9, 1.1, 0.3, 0.45),
        RESISTANT: around("beta", 0.2, 0.35, 0.15, 0.25),
        UNTREATED: around("normal", untreated - 0.1, untreated + 0.1, 0.8, 0.8),
        TREATED: around("normal", untreated + 1.7, untreated + 2.5, 1.2, 0.9),
        BLEEDS: around("beta", 0.05, 0.08, 0.04, 0.08),
        BLEED_LOSS: around("gamma", 1, 2, 0.8, 1.6),
        STRIP_ACCURACY[0]: around("beta", 0.72, 0.84, 0.2, 0.13),
        STRIP_ACCURACY[1]: around("beta", 0.74, 0.84, 0.16, 0.12),
        SCAN_COSTS[None]: around("gamma", 70, 110, 45, 70),
        SCAN_COSTS["Rural"]: around("gamma", 90, 130, 60, 90),
        UPTAKE: around("beta", 0.8, 0.88, 0.2, 0.1),
    }
