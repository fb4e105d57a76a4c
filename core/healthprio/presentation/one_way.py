"""Deterministic sensitivity analysis in sentences and tables: the tornado, and one input's switching
values."""

from dataclasses import replace

from healthprio.formatting import Units, percent, plural, risk_range
from healthprio.presentation import limit_notes
from healthprio.presentation.input_values import bar_ends, is_burden, show_input, show_range
from healthprio.presentation.names import plan_phrase, start_action
from healthprio.presentation.segment_names import names_text
from healthprio.presentation.table import Column, Kind, Table
from healthprio.presentation.uncertainty import NO_RANGES
from healthprio.tolerances import AGREEMENT
from healthprio.uncertainty.input_record import Input, Quantity
from healthprio.uncertainty.inputs import PossibleRange
from healthprio.uncertainty.one_way import Bar, OneWay, Switch, Tornado

# Of more switching values than this, a reader is shown only the nearest on each side.
_MOST_SWITCHES = 6
# A bar under this share of the widest is no more than a line on paper.
_LEAST_WIDTH = 0.005


def switch_text(switch: Switch) -> str:
    """What changes at a switching value, and for whom."""
    parts = []
    for change in switch.changes:
        was = start_action(change.before)
        now = start_action(change.after)
        where = f"{f'{change.group}, risk' if change.group else 'Risk'} {risk_range(*change.risks)}"
        if change.names:
            group = f"{change.group}, " if change.group else ""
            where = f"For {names_text(change.names)} ({group}risk {risk_range(*change.risks)})"
        parts.append(
            f"{where}: “{was}” becomes “{now}”" if was != now else f"{where}: the steps after “{was}” change"
        )
    changes = ". ".join(parts)
    return changes if switch.located else f"By here: {changes}"


def switches_as_shown(varied: OneWay, units: Units) -> list[Switch]:
    """In the order and direction in which the input is shown to rise. DALYs lost rise as health falls."""
    if not is_burden(varied.input, units):
        return varied.switches
    return [
        replace(switch, changes=[replace(c, before=c.after, after=c.before) for c in switch.changes])
        for switch in reversed(varied.switches)
    ]


def _nearest_on_each_side(switches: list[Switch], entered: float) -> list[Switch]:
    """One or two, the nearer first."""
    nearest: dict[bool, Switch] = {}
    for switch in sorted(switches, key=lambda switch: abs(switch.value - entered)):
        nearest.setdefault(switch.value > entered, switch)
    return list(nearest.values())


def visible_bars(tornado: Tornado) -> list[Bar]:
    """Those that are wide enough to see, the widest first."""

    def width(bar: Bar) -> float:
        ends = (bar.at_low, bar.at_high, tornado.base)
        return max(ends) - min(ends)

    widest = max(map(width, tornado.bars), default=0)
    # The widest may itself be no more than rounding error.
    least = max(_LEAST_WIDTH * widest, AGREEMENT * abs(tornado.base))
    return [bar for bar in tornado.bars if width(bar) > least]


def tornado_answer(tornado: Tornado, units: Units) -> str:
    """The incremental NMB, the input that moves it most, and how many inputs can change its sign."""
    opening = (
        f"At {units.per_health(tornado.threshold)}, the net benefit of {plan_phrase(tornado.plan)} over "
        f"{plan_phrase(tornado.comparator)} is {units.big_money(tornado.base)}."
    )
    if not tornado.bars:
        return f"{opening} {NO_RANGES}"
    widest = tornado.bars[0]
    if widest.at_low == widest.at_high:
        return f"{opening} No single input moves it."
    reversing = [
        bar for bar in tornado.bars if min(bar.at_low, bar.at_high) < 0 < max(bar.at_low, bar.at_high)
    ]
    verdict = (
        f"{plural(len(reversing), 'input')} could alone change which of the two is better value"
        if reversing
        else "No single input changes which of the two is better value"
    )
    low, high = sorted((widest.at_low, widest.at_high))
    note = next((_reach_note(bar.input, bar.reach, units) for bar in tornado.bars if bar.reach.obstacle), "")
    return (
        f"{opening} “{widest.input.name}” matters most: across its range, the net benefit goes from "
        f"{units.big_money(low)} to {units.big_money(high)}. "
        f"{verdict}.{note}{limit_notes.tornado_note(tornado)}"
    )


def _reach_note(each: Input, reach: PossibleRange, units: Units) -> str:
    """Why only part of an input's range was used. It begins with a space."""
    beyond = f"Beyond that, this figure would be impossible: {reach.obstacle}."
    return f" “{each.name}” is varied only from {show_range(each, (reach.low, reach.high), units)}. {beyond}"


def one_way_answer(varied: OneWay, units: Units) -> str:
    """How often the exact optimum changes across one input's range, and where."""
    if varied.is_dependence:
        return _dependence_answer(varied, units) + limit_notes.one_way_note(varied, units)
    note = _reach_note(varied.input, varied.reach, units) if varied.reach.obstacle else ""
    if varied.moves_risks:
        note += " Risk groups are named by their risks as entered, and the plan treats each as before."
    return _input_answer(varied, units) + note + limit_notes.one_way_note(varied, units)


def _input_answer(varied: OneWay, units: Units) -> str:
    each = varied.input
    what = (
        limit_notes.best_plan_name(varied) if varied.whole_protocols else "best first step of some risk group"
    )
    span = f"from {show_range(each, (varied.values[0], varied.values[-1]), units)}"
    opening = (
        f"As “{each.name}” goes {span}{'' if each.interval else ' (a default range)'}, at "
        f"{units.per_health(varied.threshold)},"
    )
    if not varied.switches:
        subject = f"the {what}" if varied.whole_protocols else "every best first step"
        return f"{opening} {subject} stays the same."
    nearest, *others = _nearest_on_each_side(switches_as_shown(varied, units), each.value)
    times = f"{len(varied.switches)} times" if len(varied.switches) > 1 else "once"
    other = f" (in the other direction, at {show_input(each, others[0].value, units)})" if others else ""
    stake = f"up to {units.about(varied.at_stake)} of" if varied.at_stake else "no"
    entered = show_input(each, each.value, units)
    changes_at = show_input(each, nearest.value, units)
    where = f"The change nearest to its entered value of {entered} is at {changes_at}"
    if changes_at == entered:
        where = f"One change lies almost exactly at its entered value of {entered}"
    return (
        f"{opening} the {what} changes {times}, with {stake} net benefit at stake. "
        f"{where}{other}. {switch_text(nearest)}."
    )


def _dependence_answer(varied: OneWay, units: Units) -> str:
    opening = (
        f"From independent tests to {percent(varied.values[-1])} of the strongest possible dependence, the "
        f"net benefit of {plan_phrase(varied.plan)} over {plan_phrase(varied.comparator)} goes from "
        f"{units.big_money(varied.chosen[0])} to {units.big_money(varied.chosen[-1])}, at "
        f"{units.per_health(varied.threshold)}."
    )
    what = f"The {limit_notes.best_plan_name(varied)}" if varied.whole_protocols else "The best first step"
    if not varied.switches:
        return f"{opening} {what} stays the same."
    return (
        f"{opening} {what} first changes at {percent(varied.switches[0].value, 2)}. "
        f"{switch_text(varied.switches[0])}."
    )


def tornado_table(tornado: Tornado, units: Units) -> Table:
    rows = []
    for bar in tornado.bars:
        (low, at_low), (high, at_high) = bar_ends(bar, units)
        sign = -1 if is_burden(bar.input, units) else 1
        rows.append([bar.input.name, sign * low, sign * high, at_low, at_high])
    columns = [
        Column("Input"),
        Column("Low", "number"),
        Column("High", "number"),
        Column("Net benefit at low", "money"),
        Column("Net benefit at high", "money"),
    ]
    return Table("Tornado", columns, rows, units)


def switches_table(varied: OneWay, units: Units) -> Table:
    kind: Kind = "share" if varied.input.quantity is Quantity.SHARE else "number"
    sign = -1 if is_burden(varied.input, units) else 1
    return Table(
        f"Changes with {varied.input.name}",
        [Column("At", kind), Column("What changes")],
        [[sign * s.value, switch_text(s)] for s in switches_as_shown(varied, units)],
        units,
    )


def nearest_switches_table(varied: OneWay, units: Units) -> Table:
    """All the switching values if they are few, and otherwise the nearest on each side."""
    if len(varied.switches) > _MOST_SWITCHES:
        nearest = _nearest_on_each_side(varied.switches, varied.input.value)
        varied = replace(varied, switches=[switch for switch in varied.switches if switch in nearest])
    return switches_table(varied, units)


def one_way_table(varied: OneWay, units: Units) -> Table:
    """The switching values, and then the curves of incremental NMB."""
    switches = switches_table(varied, units)
    values = -varied.values if is_burden(varied.input, units) else varied.values
    curves = zip(values.tolist(), varied.chosen.tolist(), varied.best.tolist(), strict=True)
    rows = [
        *([*row, None, None] for row in switches.rows),
        *([x, None, own, best] for x, own, best in curves),
    ]
    columns = [
        *switches.columns,
        Column(f"Net benefit of {plan_phrase(varied.plan)}", "money"),
        Column(f"Of the {limit_notes.best_plan_name(varied)}", "money"),
    ]
    return Table(switches.title, columns, rows, units).without_empty("What changes")
