"""What each sensitivity analysis made of the budget, the capacities and the set-up costs."""

import math

from healthprio.formatting import Units, listed, plural
from healthprio.presentation.input_values import show_input, show_range
from healthprio.uncertainty.one_way import OneWay, Tornado
from healthprio.uncertainty.psa import PsaResult
from healthprio.uncertainty.two_way import TwoWay

# The EVPPI always chooses from a pool of plans.
EVPPI_BOUND = "at least"


def tornado_note(tornado: Tornado) -> str:
    """Empty, or a sentence that begins with a space. So are the other notes."""
    count = sum(bar.passes_limit for bar in tornado.bars)
    if not count:
        return ""
    return f" The plan is held fixed, though {plural(count, 'input')} alone could make it exceed a limit."


def two_way_note(varied: TwoWay) -> str:
    where = "as entered" if varied.binds_as_entered else "on part of the map, though not as entered"
    return _pool_note(varied, where)


def _where_limit_binds(varied: OneWay, units: Units) -> str:
    spans = [
        f"at {show_input(varied.input, low, units)}"
        if low == high
        else f"from about {show_range(varied.input, (low, high), units)}"
        for low, high in varied.binds_within
    ]
    if not spans:
        return "as entered"
    if varied.binds_within == ((varied.values[0], varied.values[-1]),):
        return "over this whole range"
    return listed(spans) + ("" if varied.binds_as_entered else ", though not as entered")


def _pool_note(varied: OneWay | TwoWay, where: str) -> str:
    if varied.is_exact:
        return ""
    note = (
        f" A limit is reached {where}, so this is the best of a set of plans that stay within the limits. A "
        "better one may exist."
    )
    if varied.lacks_plan:
        note += " At some values none of them stays within the budget, and the cheapest is shown."
    return note


def one_way_note(varied: OneWay, units: Units) -> str:
    passes = (
        " The plan shown is held fixed, and exceeds a limit at some values." if varied.passes_limit else ""
    )
    return _pool_note(varied, _where_limit_binds(varied, units)) + passes


def best_plan_name(varied: OneWay) -> str:
    return "exact optimum" if varied.is_exact else "best plan found"


def first_step_note(psa: PsaResult) -> str:
    supplies = psa.plan.population.supplies
    ignored = []
    if any(math.isfinite(supply.capacity) for supply in supplies):
        ignored.append("capacities")
    if any(supply.fixed_cost for supply in supplies) and not psa.stability.counts_set_up:
        ignored.append("set-up costs")
    return f" This comparison leaves out {listed(ignored)}." if ignored else ""


def evpi_bound(psa: PsaResult) -> str | None:
    """None if the EVPI is exact. A pool of plans makes it too low, and an inexact mean model too high."""
    if psa.choice.is_exact:
        return "at most" if psa.evpi_is_upper_bound else None
    return "roughly" if psa.evpi_is_upper_bound else "at least"


def evpi_qualifier(psa: PsaResult) -> str:
    """What goes before the EVPI in a sentence."""
    bound = evpi_bound(psa)
    return f"{bound} " if bound else ""


def evpi_warning(psa: PsaResult) -> str:
    """The same as a sentence, for where the EVPI is a bare number. Empty if it is exact."""
    if psa.choice.is_exact:
        return "The EVPI is an upper bound." if psa.evpi_is_upper_bound else ""
    return f"The EVPI is {'approximate' if psa.evpi_is_upper_bound else 'a lower bound'}.{evpi_note(psa)}"


def evpi_note(psa: PsaResult) -> str:
    if psa.choice.is_exact:
        return ""
    return (
        " Each simulation chooses from a set of plans that stay within the limits with the inputs as "
        "entered, so it may miss a better one."
    )
