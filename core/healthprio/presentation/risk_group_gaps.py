"""Warns where a fitted model's plan passes over patients at higher risk than some whom it tests.

A fit gives each risk group its own accuracy, which jumps at the group's edge. The top of one group can then
be worth testing while the bottom of the next is not. No rule of consistency reaches across groups.
"""

from healthprio.plans.plan import Plan
from healthprio.presentation.segment_names import at_risk
from healthprio.scenario.schema import Scenario


def _has_risk_groups(scenario: Scenario) -> bool:
    return bool(scenario.groups) and all(
        group.tests and not group.treatments and all(test.column for test in group.tests)
        for group in scenario.groups
    )


def risk_group_gap_warning(plan: Plan) -> str:
    """Empty if there is no such gap."""
    population = plan.population
    if not _has_risk_groups(population.scenario):
        return ""
    tested: list[int] = []
    for segment in population.risks.argsort(kind="stable").tolist():
        start = plan.protocol(segment).start
        model = population.models[segment]
        if start.tests:
            tested.append(segment)
        elif (
            tested
            and start.treatment == model.treatments[model.baseline]
            and population.groups[tested[-1]] != population.groups[segment]
        ):
            return (
                f"Patients {at_risk(population, segment)} are not tested, though those "
                f"{at_risk(population, tested[-1])} are. In the model a test's accuracy jumps at the edge of "
                "a risk group, where in patients it changes gradually. Consider one rule for both."
            )
    return ""
