"""The tests and treatments that apply to one group, with the places in the file where their figures are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import Expression
from healthprio.frontiers.population import Population
from healthprio.scenario.schema import Scenario, Test, Treatment
from healthprio.scenario.states import state_names

# The cell of the figure at a key path. A figure that the file leaves at its default is a plain number.
FigureCell = Callable[[KeyPath], Expression]
Entered = TypeVar("Entered", Test, Treatment)


@dataclass(frozen=True, eq=False)
class Sourced(Generic[Entered]):
    """The shared version of a test or treatment, or one group's own."""

    entered: Entered
    path: KeyPath
    group: str | None = None

    @property
    def title(self) -> str:
        return f"{self.entered.name} ({self.group})" if self.group else self.entered.name


@dataclass(frozen=True, eq=False)
class GroupCare:
    """Tests and treatments are numbered as in the compiled model."""

    tests: tuple[Sourced[Test], ...]
    treatments: tuple[Sourced[Treatment], ...]
    baseline: int

    def parent_of(self, test: int) -> int | None:
        """The test whose result this one's accuracy depends on."""
        given = self.tests[test].entered.given
        return [each.entered.name for each in self.tests].index(given.test) if given else None

    def lineage(self, test: int) -> list[int]:
        """The test, its parent, and so on up to a test that depends on none."""
        parent = self.parent_of(test)
        return [test] if parent is None else [test, *self.lineage(parent)]


def care_by_group(population: Population) -> dict[str | None, GroupCare]:
    """Groups that share a test or a treatment have the same object for it."""
    scenario = population.scenario
    shared_tests = {t.name: Sourced(t, ("tests", k)) for k, t in enumerate(scenario.tests)}
    shared_treatments = {t.name: Sourced(t, ("treatments", k)) for k, t in enumerate(scenario.treatments)}
    care = {}
    for name, members in population.by_group.items():
        tests = dict(shared_tests)
        treatments = dict(shared_treatments)
        for number, group in enumerate(scenario.groups):
            if group.name != name:
                continue
            for k, test in enumerate(group.tests):
                tests[test.name] = Sourced(test, ("groups", number, "tests", k), name)
            for k, treatment in enumerate(group.treatments):
                treatments[treatment.name] = Sourced(treatment, ("groups", number, "treatments", k), name)
        baseline = population.models[members[0]].baseline
        care[name] = GroupCare(tuple(tests.values()), tuple(treatments.values()), baseline)
    return care


def state_titles(scenario: Scenario) -> tuple[str, ...]:
    """For the headings of columns, which are in the order of `state_names` on every sheet."""
    return state_names(scenario) if scenario.states else ("with the disease", "without the disease")
