"""A draft that uses every key, and ways to damage it."""

import copy
import json
import random

from tests.support.scenarios import STATINS, binary, scenario, segments, tabled

ODDITIES = [
    *(None, True, "", " ", "\x1c", "x", "0,5", [], {}, [None], [[]], [{}], {"a": []}),
    *(0, -1, 2, 1.0, 1e12, 1e308, 10**400, -(10**400), 5e-324, float("nan"), float("inf")),
]


def full_draft():
    interval = {"low": 0.5, "high": 0.95}
    normal = {"diseased": {"mean": 1, "sd": 1}, "healthy": {"mean": 0, "sd": 2}}
    counts = [{"label": "+", "diseased": 8, "healthy": 1}, {"label": "-", "diseased": 2, "healthy": 9}]
    rule = {"treat": "Statin", "test": "A", "from_result": "positive", "otherwise": "No treatment"}
    draft = scenario(
        notes="Two\nlines",
        currency="$",
        health_unit="QALY",
        tests=[
            binary("A", 10, 0.8, 0.9, repeatable=True, source="Assumed", ranges={"sensitivity": interval}),
            tabled("B", 5, [0.2, 0.8], [0.7, 0.3]),
            {"name": "C", "cost": 3, "lr_positive": 4, "lr_negative": 0.2},
            {"name": "D", "cost": 3, "auc": 0.8, "levels": 3, "ranges": {"auc": interval}},
            {"name": "E", "cost": 3, "levels": 3, "normal": normal},
            {"name": "F", "cost": 1, "counts": counts},
        ],
        stages=[1],
        groups=[{"name": "G", "tests": [binary("A", 1, 0.6, 0.9)], "treatments": [STATINS[1]]}],
        segments=segments((0.1, 10), (0.3, 5, "G")),
        analysis={"thresholds": [50000], "cost_tolerance": 0, "consistent_only": False},
        ranges={"mean_risk": {"low": 0.1, "high": 0.3, "assumed": True}},
        current_practice=[{"from_risk": 0, **rule}],
        variants=[
            {
                "name": "V",
                "tests": [{"name": "A", "cost": 2}],
                "treatments": [{"name": "Statin", "diseased": {"health": 7}}],
                "stages": [1],
                "stage_cost": 1,
                "segments": segments((0.2, 3, "G")),
            }
        ],
    )
    return json.loads(json.dumps(draft))


def paths_in(data, path=()):
    keys = data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()
    return [found for key in keys for found in ((*path, key), *paths_in(data[key], (*path, key)))]


def changed(draft, path, value):
    """A copy with the value at this path, which may be None."""
    draft = holder = copy.deepcopy(draft)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = copy.deepcopy(value)
    return draft


def damaged(seed, values=ODDITIES, times=3):
    rng, draft = random.Random(seed), full_draft()
    for _ in range(rng.randint(1, times)):
        paths = [path for path in paths_in(draft) if path[0] not in ("format", "version")]
        draft = changed(draft, rng.choice(paths), rng.choice(values))
    return draft
