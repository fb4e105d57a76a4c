"""The risks at which a treatment, given without testing, beats doing nothing."""

from healthprio.arrays import Floats
from healthprio.formatting import percent
from healthprio.strategies.model import Model


def advantage(model: Model, treatment: int, price: float) -> Floats:
    """`[state]`: net benefit over the baseline, in money. At an infinite price, in health."""
    health = model.health[:, treatment] - model.health[:, model.baseline]
    return (
        health
        if price == float("inf")
        else price * health - (model.cost[:, treatment] - model.cost[:, model.baseline])
    )


def break_even(model: Model, treatment: int, price: float) -> float | None:
    """The risk at which the advantage changes sign, if it does."""
    diseased, healthy = advantage(model, treatment, price)
    return float(healthy / (healthy - diseased)) if diseased * healthy < 0 else None


def pays_off(model: Model, treatment: int, price: float) -> str:
    """“above 8.2%”, “below 30%”, “at any risk” or “never”."""
    lead, risk = advantage(model, treatment, price), break_even(model, treatment, price)
    if risk is None:
        return "at any risk" if lead.max() > 0 else "never"
    return f"{'above' if lead[0] > 0 else 'below'} {percent(risk)}"
