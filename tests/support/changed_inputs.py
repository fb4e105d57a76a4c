"""Changes every figure of a model at once, both in its file and by name in its live workbook.

The file's figures are found here, not taken from the workbook. So if one that matters has no row in the
sheet "Inputs", the file changes and the workbook does not, and the two disagree.
"""

import random
from collections import defaultdict
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.stats import norm

from healthprio.exchange.live.input_rows import InputRows
from healthprio.scenario.accuracy import accuracy, score_cuts
from healthprio.scenario.draft import everywhere, get, is_number, put_all
from healthprio.scenario.field_paths import field_at, keys_of
from healthprio.scenario.schema import Test
from healthprio.scenario.validation import review

# These lay a model out or belong to its plans, so they are no inputs.
_OTHER_PARTS = {"version", "stages", "analysis", "price_year", "variants", "patient_records"}
_PLAN_PARTS = {"current_practice", "pathways"}
_LAYOUT_KEYS = {"levels", "from", "from_score", "age", "cycles_per_year", "correlation"}
# Each figure moves by up to the first of these shares that leaves the model possible.
_SIZES = (0.2, 0.05, 0.01, 0.002, 0.0004)


@dataclass(frozen=True)
class Change:
    scenario: object
    typed: dict  # each new number by its name in the sheet "Inputs"


def _figures(data, path=()):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _figures(value, (*path, key))
    elif is_number(data) and field_at(path) and _is_input(path):
        yield path


def _is_input(path):
    return path[0] not in _OTHER_PARTS | _PLAN_PARTS and keys_of(path)[-1] not in _LAYOUT_KEYS


def _at_the_same_cut_offs(draft, before):
    """The draft with each normal score as a table of the results that it had before, which plans name."""
    for path, test in everywhere(before.to_dict(), "tests"):
        if "normal" not in test:
            continue
        entered = Test.model_validate(test)
        cuts = score_cuts(
            [NormalDist(each["mean"], each["sd"]) for each in test["normal"].values()], entered.levels
        )
        edges = [-np.inf, *cuts, np.inf]
        rows = [{"label": label} for label in accuracy(entered).labels]
        for side, score in get(draft, (*path, "normal")).items():
            for row, chance in zip(rows, np.diff(norm.cdf(edges, score["mean"], score["sd"])), strict=True):
                row[f"if_{side}"] = float(chance)
        draft = put_all(draft, {(*path, "results"): rows, (*path, "normal"): None, (*path, "levels"): None})
    return draft


def _moved(value, path, rng, size):
    """A 0 rises and a chance of 1 falls, so that what they hid comes out."""
    spec = field_at(path)
    share = size * rng.uniform(0.2, 1)
    if spec.kind == "health":
        # Downwards, so that a burden stays one, and death stays worse than any outcome.
        return value - share * (1 + (path == ("death_health",)))
    if value == 0:
        return share * (100 if spec.kind in ("money", "count") else 0.1)
    if value == 1:
        return 1 - share
    room = min(value, 1 - value) if 0 < value < 1 else value
    return value + rng.choice((-1, 1)) * share * room


def _wholes(draft, paths):
    """The sets of figures that must add up to 1."""
    parts = defaultdict(list)
    for path in paths:
        keys = keys_of(path)
        if keys[-1] in ("mix", "chances"):
            parts[path[:-1]].append(path)
        elif keys[-1] in ("if_diseased", "if_healthy", "share", "start"):
            parts[*path[:-2], path[-1]].append(path)
    return [each for each in parts.values() if abs(sum(get(draft, path, 0) for path in each) - 1) < 0.02]


def changed(scenario, seed):
    draft = scenario.to_dict()
    rows = [row for row in InputRows(scenario).rows if not row.formula and not row.is_summary]
    shown = {place for row in rows for place in row.places}
    figures = [(row.places, row.value) for row in rows]
    figures += [([path], get(draft, path)) for path in _figures(draft) if path not in shown]
    for size in _SIZES:
        rng = random.Random(seed)
        values = {}
        for places, value in figures:
            values |= dict.fromkeys(places, _moved(value, places[0], rng, size))
        for whole in _wholes(draft, values):
            total = sum(values[path] for path in whole)
            values |= {path: values[path] / total for path in whole}
        checked = review(_at_the_same_cut_offs(put_all(draft, values), scenario))
        if checked.scenario is not None:
            typed = {row.name: values[row.places[0]] * (-1 if row.is_burden else 1) for row in rows}
            return Change(checked.scenario, typed)
    raise AssertionError(f"Every change is impossible: {[str(each) for each in checked.problems]}")
