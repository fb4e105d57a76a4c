"""The sheet "Totals": the plans side by side, with their costs by kind, their uses and their events."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import Expression, absolute, compared, expression, if_, total, words
from healthprio.exchange.live.outcomes import in_health, in_money
from healthprio.exchange.live.patients import population_format
from healthprio.exchange.live.plan_cells import PlanCells
from healthprio.exchange.live.plan_sheet import (
    PlanSheet,
    SharedSheets,
    counted_costs,
    width_for,
)
from healthprio.exchange.live.styles import GENERAL, MONEY, Style
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.presentation.names import capitalised
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import LIMIT_SLACK

YES = "Yes"
NO = "No"


class WrittenPlan(NamedTuple):
    plan: Plan
    name: str
    sheet: PlanSheet


class TotalsSheet:
    """It has a column for each plan, and `cells` holds each plan's figures.

    `within_capacities[plan]` and `within_budget[plan]` are cells that read `YES` or `NO`.
    """

    def __init__(self, shared: SharedSheets, plans: Sequence[WrittenPlan], budget: Expression | None) -> None:
        self._shared = shared
        self._plans = plans
        scenario = shared.population.scenario
        units = shared.population.units
        about = "The plans side by side: costs by kind, uses of tests and treatments, events, and limits."
        self._sheet = sheet = shared.book.sheet("Totals", about)
        self._row = 1
        self._count = population_format(shared.population)
        self._places: dict[Item, KeyPath] = {
            **{Item(ItemKind.TEST, t.name): ("tests", k) for k, t in enumerate(scenario.tests)},
            **{
                Item(ItemKind.TREATMENT, t.name): ("treatments", k) for k, t in enumerate(scenario.treatments)
            },
        }
        patients = self._put("Patients", [shared.patients.everybody] * len(plans), self._count)
        health = self._from_paths(f"Health{in_health(units)}", Measure.HEALTH, self._count)
        self._section("Uses")
        leads = {ItemKind.TEST: "Tests done", ItemKind.TREATMENT: "Patients on"}
        uses = {
            item: self._from_paths(f"{leads[item.kind]}: {item.name}", item, self._count)
            for item in self._places
        }
        if scenario.events:
            self._section("Events")
        events = {
            event.name: self._from_paths(event.name, event.name, self._count) for event in scenario.events
        }
        self._section(f"Costs{in_money(units)}")
        counted = counted_costs(shared.population)
        later = "Later care" if Measure.LATER_COST in counted else "Later care, which is not counted"
        titles = {Measure.TEST_COST: "Tests", Measure.TREATMENT_COST: "Treatment", Measure.LATER_COST: later}
        costs = {measure: self._from_paths(title, measure, MONEY) for measure, title in titles.items()}
        set_up = self._set_up(uses)
        sums = [total([*(costs[measure][k] for measure in counted), set_up[k]]) for k in range(len(plans))]
        cost = self._put("Cost", sums, MONEY, Style.TOTAL)
        self.within_capacities, self.within_budget = self._limits(uses, cost, budget)
        width = max(18, width_for([cell.value for cell in (*cost, *health, *costs[Measure.LATER_COST])]))
        sheet.headings(0, ["Figure", *(each.name for each in plans)], [44, *[width] * len(plans)])
        sheet.freeze(rows=1, columns=1)
        self.cells = [
            PlanCells(
                plan=each.plan,
                name=each.name,
                patients=patients[k],
                test_cost=costs[Measure.TEST_COST][k],
                treatment_cost=costs[Measure.TREATMENT_COST][k],
                later_care=costs[Measure.LATER_COST][k],
                set_up_cost=set_up[k],
                cost=cost[k],
                health=health[k],
                uses={
                    item: row[k] if item in each.sheet.totals else expression(0) for item, row in uses.items()
                },
                events={name: row[k] for name, row in events.items()},
            )
            for k, each in enumerate(plans)
        ]

    def _section(self, title: str) -> None:
        self._sheet.text(self._row + 1, 0, title, Style.SECTION)
        self._row += 2

    def _put(
        self, title: str, figures: Sequence[Expression], number_format: str, style: Style | None = None
    ) -> list[Expression]:
        row = self._row
        self._row += 1
        self._sheet.text(row, 0, title, style if style is Style.TOTAL else Style.WRAPPED)
        return self._sheet.row(row, figures, number_format, style, first_column=1)

    def _from_paths(self, title: str, key: Hashable, number_format: str) -> list[Expression]:
        figures = [each.sheet.totals.get(key, expression(0)) for each in self._plans]
        if any(figure.is_constant for figure in figures):
            why = "No path of that plan has that test or treatment."
            self._shared.book.fixed("A use of 0 on the sheet “Totals”", why)
        return self._put(title, figures, number_format)

    def _set_up(self, uses: dict[Item, list[Expression]]) -> list[Expression]:
        """`[plan]`. Each set-up cost is paid once, if anybody gets the test or the treatment."""
        rows = []
        for item, place in self._places.items():
            cost = self._shared.figure((*place, "fixed_cost"))
            if not cost.equals_constant(0):
                paid = [if_(compared(used, ">", 0), cost, 0) for used in uses[item]]
                rows.append(self._put(f"Set-up: {item.name}", paid, MONEY))
        sums = [total(row[k] for row in rows) for k in range(len(self._plans))]
        return self._put("Set-up in all", sums, MONEY) if len(rows) > 1 else sums

    def _limits(
        self, uses: dict[Item, list[Expression]], cost: Sequence[Expression], budget: Expression | None
    ) -> tuple[list[list[Expression]], list[Expression] | None]:
        limited = {
            supply.item: self._shared.figure((*self._places[supply.item], "capacity"))
            for supply in self._shared.population.supplies
            if math.isfinite(supply.capacity)
        }
        if limited or budget is not None:
            self._section("Limits")
        rows = [
            self._within(f"the capacity of {item.name}", uses[item], capacity, self._count)
            for item, capacity in limited.items()
        ]
        by_plan = [[row[k] for row in rows] for k in range(len(self._plans))]
        return by_plan, None if budget is None else self._within("the budget", cost, budget, MONEY)

    def _within(
        self, what: str, amounts: Sequence[Expression], limit: Expression, number_format: str
    ) -> list[Expression]:
        limits = self._put(capitalised(what), [limit] * len(amounts), number_format)
        verdicts = [
            if_(compared(amount - most, "<=", LIMIT_SLACK * absolute(most)), words(YES), words(NO))
            for amount, most in zip(amounts, limits, strict=True)
        ]
        return self._put(f"Within {what}", verdicts, GENERAL, Style.VERDICT)
