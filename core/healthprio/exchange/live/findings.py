"""The chance, in each state, of all the results along a path.

Tests that are not linked multiply. Linked tests form trees, as in `frontiers/dependence.py`, and the chance
of a tree's results is summed over whatever was not seen. Say B depends on A. If A was positive and B
negative, it is P(A+) × P(B− | A+). If A's result played no part, P(A−) × P(B− | A−) is added. It does not
matter which was done first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from healthprio.exchange.live.accuracy import AccuracySheet, result_names
from healthprio.exchange.live.branches import BranchesSheet, ResultNames, ResultTable
from healthprio.exchange.live.decisions import Results
from healthprio.exchange.live.expressions import Expression, compared, if_, minimum, product, total
from healthprio.exchange.live.group_care import FigureCell, GroupCare, Sourced, state_titles
from healthprio.exchange.live.sheets import LiveBook
from healthprio.formatting import listed
from healthprio.scenario.schema import Scenario, Test
from healthprio.tolerances import AGREEMENT

# The results that some tests gave, as pairs of the test's number and the results that the path allows.
Seen = tuple[tuple[int, Results], ...]


@dataclass(frozen=True, eq=False)
class _TestTables:
    overall: ResultTable  # whatever other tests show
    after: tuple[ResultTable, ...] = ()  # [parent's result], if the test depends on another


class FindingChances:
    def __init__(self, book: LiveBook, scenario: Scenario, figure: FigureCell) -> None:
        titles = state_titles(scenario)
        self._book = book
        self._states = range(len(titles))
        self._accuracy = AccuracySheet(book, scenario, figure)
        self._branches = BranchesSheet(book, titles)
        self._names: dict[Sourced[Test], ResultNames] = {}
        self._tables: dict[tuple[Sourced[Test], ...], _TestTables] = {}
        self._joint: dict[tuple[GroupCare, ResultTable, Seen], list[Expression]] = {}

    def names(self, test: Sourced[Test]) -> ResultNames:
        if test not in self._names:
            self._names[test] = result_names(test.entered)
        return self._names[test]

    def chances(self, care: GroupCare, seen: Seen) -> list[Expression]:
        """`[state]`. `seen` is in the order in which the tests were done. A repeat is taken as new."""
        factors = []
        done = set()
        by_root: dict[int, list[tuple[int, Results]]] = {}
        for test, results in seen:
            is_repeat = test in done
            done.add(test)
            if len(results) == len(self.names(care.tests[test]).labels):
                continue
            if is_repeat:
                factors.append(self._branches.any_of(self._tables_of(care, test).overall, results))
            else:
                by_root.setdefault(care.lineage(test)[-1], []).append((test, results))
        firsts = []
        for root, linked in by_root.items():
            top = linked[0][0] if len(linked) == 1 else root
            firsts.append(self._at_and_below(care, top, self._tables_of(care, top).overall, tuple(linked)))
        return [product(factor[state] for factor in (*firsts, *factors)) for state in self._states]

    def _at_and_below(self, care: GroupCare, test: int, table: ResultTable, seen: Seen) -> list[Expression]:
        """`[state]`: the chance of `seen`, which is of this test and those that descend from it."""
        key = care, table, seen
        if key in self._joint:
            return self._joint[key]
        by_child: dict[int, Seen] = {}
        for other, results in seen:
            if other != test:
                lineage = care.lineage(other)
                child = lineage[lineage.index(test) - 1]
                by_child[child] = (*by_child.get(child, ()), (other, results))
        # Results after which each child has the same accuracy make one term of the sum.
        alike: dict[tuple[ResultTable, ...], list[int]] = {}
        after = [self._tables_of(care, child).after for child in by_child]
        for result in dict(seen).get(test, range(len(table.names.labels))):
            alike.setdefault(tuple(tables[result] for tables in after), []).append(result)
        terms = []
        for tables, members in alike.items():
            factors = [self._branches.any_of(table, tuple(members))]
            for child, own in zip(by_child, tables, strict=True):
                factors.append(self._at_and_below(care, child, own, by_child[child]))
            terms.append([product(factor[state] for factor in factors) for state in self._states])
        chances = terms[0]
        if len(terms) > 1:
            words = listed([self.names(care.tests[other]).text(results) for other, results in seen])
            sums = [total(term[state] for term in terms) for state in self._states]
            chances = self._branches.add(table.described(words), sums)
        self._joint[key] = chances
        return chances

    def _tables_of(self, care: GroupCare, test: int) -> _TestTables:
        """A shared test has tables of its own in a group that has its own version of the parent."""
        lineage = tuple(care.tests[each] for each in care.lineage(test))
        if lineage not in self._tables:
            own = lineage[0]
            group = next((each.group for each in lineage if each.group), None)
            names = replace(self.names(own), group=group)
            parent = care.parent_of(test)
            if parent is None:
                self._tables[lineage] = _TestTables(self._accuracy.of_test(own, names, names.title))
            else:
                self._tables[lineage] = self._dependent(own, names, self._tables_of(care, parent).overall)
        return self._tables[lineage]

    def _dependent(self, test: Sourced[Test], names: ResultNames, parent: ResultTable) -> _TestTables:
        """As `scenario/dependence.resolve`."""
        assert test.entered.given is not None
        title = names.title
        labels = parent.names.labels
        cases: dict[ResultTable, Results] = {}
        for number, case in enumerate(test.entered.given.cases):
            when = tuple(sorted({labels.index(label) for label in case.when}))
            path = (*test.path, "given", "cases", number)
            cases[self._accuracy.of_case(case, path, names, title, f"if {parent.names.text(when)}")] = when
        covered = {result for when in cases.values() for result in when}
        if unlisted := tuple(result for result in range(len(labels)) if result not in covered):
            cases[self._rest(test, names, parent, cases, unlisted)] = unlisted
        overall = self._accuracy.derived(
            names,
            f"{title}, whatever {parent.names.test} shows",
            "",
            lambda result, state: total(self._weighted(parent, cases, result, state)),
        )
        table_of = {result: table for table, when in cases.items() for result in when}
        return _TestTables(overall, tuple(table_of[result] for result in range(len(labels))))

    def _rest(
        self,
        test: Sourced[Test],
        names: ResultNames,
        parent: ResultTable,
        cases: dict[ResultTable, Results],
        unlisted: Results,
    ) -> ResultTable:
        """The accuracy after the parent's other results, which is whatever keeps the stated overall one."""
        title = names.title
        stated = self._accuracy.of_test(test, names, f"{title}, as stated for all patients")
        others = self._branches.any_of(parent, unlisted)

        def chance(result: int, state: int) -> Expression:
            overall = stated.cell(result, state)
            left = overall - total(self._weighted(parent, cases, result, state))
            return if_(compared(others[state], ">", AGREEMENT), left / others[state], overall)

        rest = self._accuracy.derived(names, title, f"if {parent.names.text(unlisted)}", chance)
        columns = [rest.span(0, len(names.labels) - 1, state) for state in self._states]
        self._book.check(
            f"The overall accuracy of {title} can be reconciled with its accuracy after {parent.names.test}.",
            compared(minimum(*columns), ">=", -AGREEMENT),
        )
        return rest

    def _weighted(
        self, parent: ResultTable, cases: dict[ResultTable, Results], result: int, state: int
    ) -> Sequence[Expression]:
        """For each case, the chance that it applies and that the test then gives this result."""
        return [
            self._branches.any_of(parent, when)[state] * table.cell(result, state)
            for table, when in cases.items()
        ]
