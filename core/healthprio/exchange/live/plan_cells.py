"""The cells that hold a plan's totals, for the sheets that build on them."""

from dataclasses import dataclass

from healthprio.exchange.live.expressions import Expression
from healthprio.plans.plan import Plan
from healthprio.scenario.draft import Item


@dataclass(frozen=True, eq=False)
class PlanCells:
    """Each figure is for the whole population, and is defined as in the plan's `Ledger`."""

    plan: Plan
    name: str  # no other plan of the workbook has it
    patients: Expression
    test_cost: Expression  # with the cost of stages, and of the events that tests cause
    treatment_cost: Expression
    later_care: Expression  # whether or not the model counts it
    set_up_cost: Expression  # of the tests and treatments that the plan uses
    cost: Expression  # all that the model counts
    health: Expression
    uses: dict[Item, Expression]  # every test and then every treatment. The plain number 0 if on no path
    events: dict[str, Expression]
