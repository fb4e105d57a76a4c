"""The figure of a plan's budget impact."""

import numpy as np

from healthprio.policy.budget_impact import BudgetImpact
from healthprio.presentation.budget_impact import budget_impact_table, plan_case
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot
from healthprio_gui.figures.colours import SET_UP, colour_of

# The width of one bar, where 1 is the distance between years.
_BAR = 0.36


def yearly_spending(impact: BudgetImpact) -> Chart:
    """A pair of bars for each year. Set-up is stacked on the first year's, and later care is left out."""
    places = np.arange(len(impact.years))
    with_plan = impact.with_plan
    running = with_plan.spending - with_plan.set_up_cost
    case = plan_case(impact)
    series = [
        Series(
            f"Without {case}",
            places - _BAR / 2,
            impact.without_plan.spending,
            colour_of(impact.comparator),
            "bars",
            width=_BAR,
        ),
        Series(f"With {case}", places + _BAR / 2, running, colour_of(impact.plan), "bars", width=_BAR),
    ]
    if impact.bought:
        series.append(
            Series("Set-up", [_BAR / 2], with_plan.spending[:1], SET_UP, "bars", base=running[:1], width=_BAR)
        )
    return Chart(
        "Spending in each year, without later care",
        Axis("Year", categories=[str(year) for year in impact.years]),
        Axis("Spending", "money"),
        [Subplot(series)],
        impact.plan.population.units,
        lambda: budget_impact_table(impact),
    )
