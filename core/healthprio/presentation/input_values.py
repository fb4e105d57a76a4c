"""The values and ranges of a sensitivity analysis's inputs, each in its own unit."""

from healthprio.formatting import Units, percent, significant
from healthprio.uncertainty.input_record import Input, Quantity
from healthprio.uncertainty.one_way import Bar

# Above this a share needs more digits: in a rare disease, a specificity of 99.95% is far from 99.99%.
_NEARLY_ALL = 0.999


def is_burden(each: Input, units: Units) -> bool:
    """The file holds DALYs lost with a minus sign, so the low end of such an input is the most DALYs."""
    return each.quantity is Quantity.HEALTH and units.as_burden


def show_range(each: Input, ends: tuple[float, ...], units: Units) -> str:
    """Such as "2 DALYs to 4 DALYs", with the lower figure first."""
    return " to ".join(show_input(each, end, units) for end in sorted(ends, reverse=is_burden(each, units)))


def bar_ends(bar: Bar, units: Units) -> list[tuple[float, float]]:
    """(the input's value, the incremental NMB) at the end that is shown as low, and then at the high one."""
    ends = [(bar.reach.low, bar.at_low), (bar.reach.high, bar.at_high)]
    return ends[::-1] if is_burden(bar.input, units) else ends


def show_input(each: Input, value: float, units: Units) -> str:
    """A value of this input, in the input's own unit."""
    if each.quantity is Quantity.MONEY:
        return units.money(value, 0 if abs(value) > 100 else None)
    if is_burden(each, units):
        return f"{significant(-value, 4)} DALYs"
    if each.quantity is Quantity.SHARE:
        return percent(value, 5 if value > _NEARLY_ALL else 3)
    return significant(value, 4)
