"""The sheet "Budget impact": `policy/budget_impact.py` as cell formulas, with a column for each year."""

from collections.abc import Iterator, Sequence

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import (
    Expression,
    Operand,
    absolute,
    all_of,
    compared,
    expression,
    if_,
    sum_of,
    total,
    words,
)
from healthprio.exchange.live.inputs import LiveInputs
from healthprio.exchange.live.plan_cells import PlanCells
from healthprio.exchange.live.sheets import PASSED, LiveBook
from healthprio.exchange.live.styles import CHANCE, COUNT, GENERAL, PERCENT, WHOLE, Style
from healthprio.policy.budget_impact import BudgetImpact
from healthprio.presentation import budget_impact as wording
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import LIMIT_SLACK

Years = Sequence[Expression]


def write_budget_impact(
    book: LiveBook, inputs: LiveInputs, impact: BudgetImpact, plan: PlanCells, comparator: PlanCells
) -> None:
    """`impact` gives the words and the number of years. Every figure comes from the cells."""
    sheet = _ImpactSheet(book, inputs, impact, plan, comparator)
    spending = sheet.write_spending()
    later_care = sheet.write_later_care()
    uses = sheet.write_uses()
    sheet.write_limits(uses, spending, later_care)
    sheet.write_notes()


class _ImpactSheet:
    """It is written from the top down, starting with the patients of each year."""

    def __init__(
        self, book: LiveBook, inputs: LiveInputs, impact: BudgetImpact, plan: PlanCells, comparator: PlanCells
    ) -> None:
        self._book = book
        self._inputs = inputs
        self._impact = impact
        self._plan = plan
        self._comparator = comparator
        self._case = wording.plan_case(impact)
        currency = inputs.scenario.currency
        self._currency = f" ({currency})" if currency else ""
        self._year_count = len(impact.years)
        self._sheet = book.sheet(wording.TITLE, f"Each year's spending with and without {self._case}.")
        titles = [wording.TITLE, *(f"Year {year}" for year in impact.years), "Total"]
        self._sheet.headings(0, titles, [62, *[17] * (self._year_count + 1)])
        self._sheet.freeze(rows=1, columns=1)
        self._next_row = 1
        self._text(f"“{plan.name}”, compared with {wording.comparator_phrase(impact)}.", Style.NOTE)

        self._section("Patients")
        growth = inputs.figure(("budget_impact", "growth"))
        sizes = [(1 + growth) ** (year - 1) for year in impact.years]
        self._size = self._row("Population, as a multiple of year 1's", sizes, CHANCE, has_total=False)
        self._row("Patients", [size * plan.patients for size in self._size], WHOLE)
        shares = [inputs.figure(("budget_impact", "uptake", k)) for k in range(self._year_count)]
        self._uptake = self._row(f"Share who follow {self._case}", shares, PERCENT, has_total=False)

    def write_spending(self) -> Years:
        """Gives the spending with the plan."""
        plan = self._plan
        today = self._comparator
        self._section(f"Spending without {self._case}")
        parts = [
            self._money("Tests", self._without(today.test_cost)),
            self._money("Treatments", self._without(today.treatment_cost)),
        ]
        before = self._money("Spending without", _added(parts), Style.TOTAL)

        self._section(f"Spending with {self._case}")
        parts = [
            self._money("Tests", self._with(plan.test_cost, today.test_cost)),
            self._money("Treatments", self._with(plan.treatment_cost, today.treatment_cost)),
        ]
        for item, path in self._items():
            cost = self._inputs.figure((*path, "fixed_cost"))
            if not (cost.equals_constant(0) or plan.uses[item].equals_constant(0)):
                is_new = all_of(compared(plan.uses[item], ">", 0), compared(today.uses[item], "=", 0))
                parts.append(self._money(f"Setting up {item.name}, if it is new", [if_(is_new, cost, 0)]))
        after = self._money("Spending with", _added(parts), Style.TOTAL)

        self._section("Budget impact, which is negative for a saving")
        difference = self._money("Difference", _less(after, before), Style.TOTAL)
        row = self._next_row - 1
        so_far = [sum_of(self._sheet.span(row, 1, row, column)) for column in range(1, len(difference) + 1)]
        self._row(f"Cumulative difference{self._currency}", so_far, WHOLE, has_total=False)
        return after

    def write_later_care(self) -> Years:
        """Gives the later care with the plan."""
        today = self._comparator.later_care
        self._section("Apart: the later care of each year's patients, which has no timing")
        before = self._money("Later care without", self._without(today))
        after = self._money("Later care with", self._with(self._plan.later_care, today))
        self._money("Change in later care", _less(after, before))
        return after

    def write_uses(self) -> dict[Item, Years]:
        """Gives the uses with the plan, of each test and treatment that either plan can use."""
        self._section("Tests and treatments")
        uses = {}
        for item, planned in self._plan.uses.items():
            today = self._comparator.uses[item]
            if planned.equals_constant(0) and today.equals_constant(0):
                continue
            self._row(f"{wording.uses_title(item)}, without", self._without(today), COUNT)
            uses[item] = self._row(f"{wording.uses_title(item)}, with", self._with(planned, today), COUNT)
        return uses

    def write_limits(self, uses: dict[Item, Years], spending: Years, later_care: Years) -> None:
        capacities = {
            item: self._inputs.figure((*path, "capacity"))
            for item, path in self._items()
            if item in uses and self._inputs.has((*path, "capacity"))
        }
        budget = self._impact.budget
        if capacities or budget is not None:
            self._section(f"Yearly limits, with {self._case}")
        for item, capacity in capacities.items():
            self._verdicts(f"{item.name}: within its capacity", uses[item], [capacity] * self._year_count)
        if budget is None:
            return
        self._book.fixed("The budget", "The plan was chosen to keep within it.")
        limits = self._row(f"Budget{self._currency}", [budget] * self._year_count, WHOLE, has_total=False)
        if self._impact.budget_covers_later_care:
            spending = self._money("Spending and later care, which it covers", _added([spending, later_care]))
        self._verdicts("Within the budget", spending, limits)

    def write_notes(self) -> None:
        self._section("Notes")
        for note in wording.budget_impact_assumptions(self._impact):
            self._text(note, Style.WRAPPED)

    def _items(self) -> Iterator[tuple[Item, KeyPath]]:
        scenario = self._inputs.scenario
        for number, test in enumerate(scenario.tests):
            yield Item(ItemKind.TEST, test.name), ("tests", number)
        for number, treatment in enumerate(scenario.treatments):
            yield Item(ItemKind.TREATMENT, treatment.name), ("treatments", number)

    def _without(self, today: Expression) -> Years:
        return [size * today for size in self._size]

    def _with(self, planned: Expression, today: Expression) -> Years:
        years = zip(self._size, self._uptake, strict=True)
        return [size * (share * planned + (1 - share) * today) for size, share in years]

    def _verdicts(self, title: str, needed: Years, limits: Years) -> None:
        verdicts = [
            if_(compared(need - limit, ">", LIMIT_SLACK * absolute(limit)), words("Over"), words(PASSED))
            for need, limit in zip(needed, limits, strict=True)
        ]
        for column in range(1, len(verdicts) + 1):
            self._sheet.alarm(self._next_row, self._next_row, column)
        self._row(title, verdicts, GENERAL, Style.VERDICT, has_total=False)

    def _money(self, title: str, figures: Years, style: Style | None = None) -> Years:
        return self._row(title + self._currency, figures, WHOLE, style)

    def _row(
        self,
        title: str,
        figures: Sequence[Operand],
        number_format: str,
        style: Style | None = None,
        has_total: bool = True,
    ) -> Years:
        """Gives a cell for every year. Years past the end of `figures` stay empty, and count as 0."""
        row = self._next_row
        self._next_row += 1
        _, *cells = self._sheet.row(row, [title, *figures], number_format, style)
        if has_total:
            whole = sum_of(self._sheet.span(row, 1, row, self._year_count))
            self._sheet.put(row, self._year_count + 1, whole, number_format, style)
        return cells + [expression(0)] * (self._year_count - len(cells))

    def _section(self, title: str) -> None:
        self._next_row += 1
        self._text(title, Style.SECTION)

    def _text(self, text: str, style: Style) -> None:
        self._sheet.text(self._next_row, 0, text, style)
        self._next_row += 1


def _added(rows: Sequence[Years]) -> Years:
    return [total(year) for year in zip(*rows, strict=True)]


def _less(first: Years, second: Years) -> Years:
    return [a - b for a, b in zip(first, second, strict=True)]
