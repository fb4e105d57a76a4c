"""How much a probabilistic sensitivity analysis (PSA) varied, and intervals that may have no width.

A plan that wins in every draw is no sure thing if few inputs were drawn, so each probability has a count.
"""

from healthprio.formatting import plural
from healthprio.uncertainty.inputs import Inputs


def varied_sentence(inputs: Inputs) -> str:
    """How many of the model's inputs have a range, and how many of those ranges are assumed."""
    ranged = len(inputs.ranged)
    total = plural(len(inputs.all), "input")
    if not ranged:
        return f"None of the {total} has a range, so nothing was varied."
    if ranged == len(inputs.all):
        count = f"All {total} have a range"
    else:
        count = f"{ranged} of the {total} {'has' if ranged == 1 else 'have'} a range"
    if assumed := sum(each.assumed for each in inputs.ranged):
        count += f" ({assumed} assumed)"
    return f"{count}." if ranged == len(inputs.all) else f"{count}; the rest are taken as certain."


def cost_interval_phrase(low: str, high: str) -> str:
    """The 95% interval of a cost, from its ends as they are printed."""
    return f"stays at {low}" if low == high else f"is {low} to {high} (95% interval)"
