"""The colour of each test, treatment and plan, which is the same on every page and in every document.

A colour goes by the model's own order, and never by what else a figure shows.
"""

from collections.abc import Iterable

from healthprio.allocation.optimum import Optimum
from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Start
from healthprio.plans.plan import Origin, Plan
from healthprio.presentation.names import start_action
from healthprio.presentation.step_order import StepRank, step_rank
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import Objective

# Okabe and Ito's colours, with a violet and a wine red. Red-green colour-blind readers can tell all nine
# apart.
_PALETTES = {
    "test": ("#56b4e9", "#e69f00", "#5a3fc0", "#f0e442", "#0072b2"),
    "treat": ("#009e73", "#cc79a7", "#d55e00", "#882255"),
}
# When a palette runs out, it is used again, mixed with this share of black (below 0) or of white.
_SHADES = (0, -0.4, 0.55, -0.2, 0.3)
NO_ACTION = "grid"
# For all tests together, and all treatments together.
TESTS = _PALETTES["test"][0]
TREATMENTS = _PALETTES["treat"][0]
SET_UP = "capped"
# For what goes wrong for a patient, by their places among the theme's series.
NEEDLESS = 1
MISSED = 2
WRONG_TREATMENT = 4
_ORIGIN_COLOURS = {Origin.CHEAPEST: "faint", Origin.PRACTICE: "practice"}


def step_colour(rank: StepRank) -> str:
    """A role of the theme, or a `#rrggbb` value."""
    if rank.kind == "wait":
        return NO_ACTION
    palette = _PALETTES[rank.kind]
    turn, place = divmod(rank.place, len(palette))
    shade = _SHADES[turn % len(_SHADES)]
    target = 255 if shade > 0 else 0
    channels = bytes.fromhex(palette[place][1:])
    return "#" + bytes(round(each + abs(shade) * (target - each)) for each in channels).hex()


def item_colour(model: Model, item: Item) -> str:
    """The baseline has no colour of its own, and nor has what only another subgroup is offered."""
    if item.kind is ItemKind.TEST:
        names = [test.name for test in model.tests]
    else:
        names = [name for place, name in enumerate(model.treatments) if place != model.baseline]
    if item.name not in names:
        return "faint"
    return step_colour(StepRank("test" if item.kind is ItemKind.TEST else "treat", names.index(item.name)))


def action_colours(model: Model, steps: Iterable[Start]) -> dict[str, str]:
    """By each step's words, in the order of a legend: the baseline, the tests, and then the treatments."""
    ranks = {start_action(step): step_rank(model, step) for step in set(steps)}
    order = sorted(ranks, key=lambda action: (ranks[action].kind != "wait", ranks[action], action))
    return {action: step_colour(ranks[action]) for action in order}


def colour_of(what: Objective | Plan) -> str | int:
    """An objective's plans have its colour, and every other plan that of its origin."""
    if isinstance(what, Optimum | Objective):
        return str((what.objective if isinstance(what, Optimum) else what).aim)
    if what.origin is Origin.WRITTEN:
        written = [pathway.name for pathway in what.population.scenario.pathways]
        return written.index(what.name) if what.name in written else "muted"
    return _ORIGIN_COLOURS.get(what.origin, "guideline")
