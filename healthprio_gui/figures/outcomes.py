"""Figures of what a plan leads to: cases found and missed, by disease state, and in clinical events."""

import numpy as np

from healthprio.plans.plan import Plan
from healthprio.policy.by_state import state_outcomes
from healthprio.presentation.cases import case_counts
from healthprio.presentation.events import event_counts, events_table, per_thousand
from healthprio.presentation.names import plan_title
from healthprio.presentation.states import ENDS, states_table
from healthprio.presentation.today_and_proposed import (
    TodayAndProposed,
    column_title,
    today_and_proposed_table,
)
from healthprio.presentation.view import View
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot
from healthprio_gui.figures.colours import MISSED, NEEDLESS, TREATMENTS, WRONG_TREATMENT, colour_of

_END_COLOURS: dict[str, str | int] = {
    "rightly_treated": TREATMENTS,
    "wrong_treatment": WRONG_TREATMENT,
    "missed": MISSED,
    "treated_needlessly": NEEDLESS,
    "rightly_untreated": "faint",
    "killed": "ink",
}
# The height of a pair of bars, where 1 is the distance between pairs.
_PAIR = 0.72


def state_bars(view: View) -> Chart:
    """Shares, since a rare state's numbers would not show beside those of the healthy."""
    states = [state for state in state_outcomes(view.plan) if state.patients][::-1]
    places = np.arange(len(states))
    base = np.zeros(len(states))
    series = []
    for key, title in ENDS.items():
        shares = np.array([getattr(state, key) / state.patients for state in states])
        has_any = shares > 0
        if has_any.any():
            ends = (base + shares)[has_any]
            series.append(Series(title, ends, places[has_any], _END_COLOURS[key], "rows", base=base[has_any]))
        base = base + shares
    return Chart(
        "Patients by state",
        Axis("Share of the patients in that state", "share", span=(0, 1.02)),
        Axis("", categories=[state.name for state in states]),
        [Subplot(series, (), plan_title(view.plan))],
        view.units,
        lambda: states_table(view.plan),
    )


def _paired_bars(counts: dict[Plan, list[float]]) -> list[Series]:
    """A bar for each plan, in each row from the top down."""
    width = _PAIR / len(counts)
    return [
        Series(
            column_title(plan),
            values[::-1],
            np.arange(len(values)) + _PAIR / 2 - width * (place + 0.5),
            colour_of(plan),
            "rows",
            width=width,
        )
        for place, (plan, values) in enumerate(counts.items())
    ]


def case_bars(view: View, compared: TodayAndProposed) -> Chart:
    counts = case_counts(compared)
    by_plan = {
        compared.today.plan: [count.today for count in counts],
        compared.proposed.plan: [count.proposed for count in counts],
    }
    return Chart(
        "Found and missed",
        Axis("Patients", "people"),
        Axis("", categories=[count.title for count in reversed(counts)]),
        [Subplot(_paired_bars(by_plan))],
        view.units,
        lambda: today_and_proposed_table(compared),
    )


def event_bars(view: View) -> Chart:
    plan = view.plan
    comparator = view.reference
    events = event_counts(plan, comparator)
    scale = per_thousand(plan)
    by_plan = {
        comparator: [scale * event.comparator for event in events],
        plan: [scale * event.total for event in events],
    }
    return Chart(
        "Events",
        Axis("Events per 1,000 patients"),
        Axis("", categories=[event.name for event in reversed(events)]),
        [Subplot(_paired_bars(by_plan))],
        view.units,
        lambda: events_table(plan, comparator),
    )
