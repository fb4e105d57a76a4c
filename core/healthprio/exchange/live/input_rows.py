"""The rows of the sheet "Inputs": each figure that can change a plan's cost or health, named and in order.

A figure that the tornado knows takes its name from there, and is one row wherever the file repeats it, as a
treatment's cost does with the disease and without. Other figures are named in the same pattern. Long tables
come last, so that they bury nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

from healthprio.errors import Extra, KeyPath
from healthprio.formatting import STATES, listed
from healthprio.scenario.draft import Draft, get, put_all
from healthprio.scenario.field_paths import bounds, ends_in_name, field_at, keys_of
from healthprio.scenario.field_spec import FieldSpec, capitalised
from healthprio.scenario.formulas.cells import range_of
from healthprio.scenario.formulas.same_figures import identity
from healthprio.scenario.formulas.worked import worked_out
from healthprio.scenario.schema import Scenario, units
from healthprio.scenario.validation import review, validate
from healthprio.scenario.versions import active_part
from healthprio.uncertainty.input_record import Input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.sampled_population import MEAN_RISK

THRESHOLD: KeyPath = ("analysis", "thresholds", 0)
# The parts of the file that hold figures, but for its top level.
_PARTS = (
    *("tests", "treatments", "groups", "states", "events", "segments"),
    *("parameters", "courses", "life_tables", "budget_impact"),
)
# Numbers that name results or place patients, and those that only the draws or the layout use.
_NO_INPUTS = ("from", "from_score", "levels", "correlation", "age", "cycles_per_year")
# A table with more rows than this goes to the end of the sheet.
_SHORT_TABLE = 4
_MARKOV_LABELS = {"start": "share at the start", "health": "health a year", "cost": "cost a year"}


class InputSection(Enum):
    """In the sheet's order."""

    GENERAL = "The question and the population"
    TESTS = "Tests"
    TREATMENTS = "Treatments"
    EVENTS = "Events"
    PARAMETERS = "Parameters"
    MARKOV = "Markov models"
    BUDGET_IMPACT = "Budget impact"
    SEGMENTS = "Segments of the population"
    RESULTS = "Tables of test results"
    LIFE_TABLES = "Life tables"


_SECTIONS = {
    "tests": InputSection.TESTS,
    "treatments": InputSection.TREATMENTS,
    "events": InputSection.EVENTS,
    "parameters": InputSection.PARAMETERS,
    "courses": InputSection.MARKOV,
    "discount": InputSection.MARKOV,
    "budget_impact": InputSection.BUDGET_IMPACT,
    "life_tables": InputSection.LIFE_TABLES,
}


@dataclass(eq=False)
class InputRow:
    """`value` and `interval` have the file's sign. With `is_burden` the sheet shows the other one."""

    name: str
    section: InputSection
    value: float
    kind: str  # a `FieldKind`
    places: list[KeyPath]  # everywhere that the file holds it
    bounds: tuple[float, float] = (-math.inf, math.inf)
    excludes_bounds: bool = False
    interval: tuple[float, float] | None = None
    assumed: bool = False
    source: str = ""
    formula: str | None = None
    is_burden: bool = False
    is_summary: bool = False  # no file holds it: it follows from other rows, as the mean risk does


class InputRows:
    """`rows` are in the sheet's order. `numbers` is the draft with each formula's value."""

    def __init__(self, scenario: Scenario) -> None:
        worked = worked_out(active_part(scenario.to_dict()))
        self.numbers = worked.numbers
        self._as_burden = units(scenario).as_burden
        self.calculation = worked.calculation
        self._formulas = self.calculation.formulas if self.calculation else {}
        tornado = _tornado_inputs(scenario)
        # Each group has rows for its own counts, and so for the sensitivity and specificity that they give.
        apart = [each for one in tornado for each in _apart_if_counted(one)]
        self._named = {place: each for each in apart for place in each.places}
        same: dict[object, list[KeyPath]] = {}
        for path in self._paths():
            if path in self._named:
                same.setdefault(self._named[path], []).append(path)
            elif path in self._formulas:
                same.setdefault((identity(self.numbers, path), self._formulas[path]), []).append(path)
            else:
                same[path] = [path]
        self.rows = sorted((self._row(places) for places in same.values()), key=self._position)
        self._tell_apart()
        shown = {place for row in self.rows for place in row.places}
        # The tornado's inputs that have no row, since they reshape a whole table.
        self.left_out = [each.name for each in tornado if each.path not in shown]

    def _paths(self) -> list[KeyPath]:
        numbers = self.numbers
        paths: list[KeyPath] = [MEAN_RISK, ("stage_cost",)]
        paths += [("states", k, "share") for k in range(1, len(numbers.get("states") or ()))]
        for part in _PARTS:
            paths += _figures_below(numbers.get(part), (part,))
        if any(keys_of(path)[-2:] == ("tests", "mortality") for path in paths):
            paths.append(("death_health",))
        if numbers.get("budget_impact"):
            paths.append(("budget_impact", "growth"))
        if self.calculation:
            for markov in filter(None, self.calculation.markov_models.values()):
                paths += markov.discounts
        for path, each in self._named.items():
            spec = field_at(path)
            is_of_two_by_two = each.counted and path[-1] in ("sensitivity", "specificity")
            if is_of_two_by_two or (spec and spec.default is not None):
                paths.append(path)
        return list(dict.fromkeys(paths))

    def _row(self, places: list[KeyPath]) -> InputRow:
        named = self._named.get(places[0])
        path = named.path if named else places[0]
        spec = field_at(("segments", 0, "risk") if path == MEAN_RISK else path)
        assert spec is not None
        entered = None if path == MEAN_RISK else get(self.numbers, path)
        is_chance = spec.kind in ("share", "risk", "rate") and path[-1] != "growth"
        row = InputRow(
            named.name if named and named.name else self._name(path, spec, places),
            self._section(path),
            float(entered if entered is not None else named.value if named else spec.default or 0),
            spec.kind,
            [path, *(place for place in places if place != path)],
            (0, 1) if is_chance else bounds(path),
            spec.excludes_bounds,
            source=self._source(path),
            formula=self._formulas.get(path),
            is_burden=spec.kind == "health" and self._as_burden,
            is_summary=entered is None and spec.default is None and path[0] != "discount",
        )
        if spec.ranged and (stated := get(self.numbers, range_of(path))):
            row.interval = (stated["low"], stated["high"])
            row.assumed = bool(stated.get("assumed"))
        elif named:
            row.interval = named.interval
            row.assumed = named.assumed
        return row

    def _section(self, path: KeyPath) -> InputSection:
        if path[0] == "segments":
            is_short = len(self.numbers["segments"]) <= _SHORT_TABLE
            return InputSection.GENERAL if is_short else InputSection.SEGMENTS
        if keys_of(path)[-2:-1] in (("results",), ("counts",)):
            is_short = len(get(self.numbers, path[:-2])) <= _SHORT_TABLE and "given" not in path
            return InputSection.TESTS if is_short else InputSection.RESULTS
        return _SECTIONS.get(str(path[2 if path[0] == "groups" else 0]), InputSection.GENERAL)

    def _position(self, row: InputRow) -> tuple[object, ...]:
        """An item's figures stay together. The segments go column by column, so that each is one span."""
        path = row.places[0]
        section = list(InputSection).index(row.section)
        if path[0] == "segments":
            return section, 1, ("risk", "patients", "mix").index(str(path[2]))
        is_in_table = keys_of(path)[-2:-1] in (("results",), ("counts",))
        if path[0] == "groups":
            return section, 1, path[1], path[3], is_in_table
        if path[0] in ("tests", "treatments", "events", "courses"):
            return section, 0, path[1], is_in_table
        return (section,)

    def _source(self, path: KeyPath) -> str:
        if path[0] not in _PARTS:
            return ""
        return str(get(self.numbers, (*path[: 4 if path[0] == "groups" else 2], "source"), ""))

    def _tell_apart(self) -> None:
        """Numbers a name that is taken. The tornado's names are served first."""
        taken = {section.value for section in InputSection} | {"Name", "Threshold"}
        for row in sorted(self.rows, key=lambda row: row.places[0] not in self._named):
            wanted = row.name
            number = 1
            while row.name in taken:
                number += 1
                row.name = f"{wanted} ({number})"
            taken.add(row.name)

    def _name(self, path: KeyPath, spec: FieldSpec, places: list[KeyPath]) -> str:
        part = path[0]
        if part == "budget_impact" and path[1] == "uptake":
            return f"{capitalised(spec.label)} in year {int(path[2]) + 1}"
        if part not in _PARTS or part == "budget_impact":
            return capitalised(spec.label)
        if part == "segments":
            label = f"share of the disease that is {path[3]}" if path[2] == "mix" else spec.label
            segment = get(self.numbers, path[:2])
            return f"{segment_title(int(path[1]), segment.get('name'), segment.get('group'))}: {label}"
        depth = 4 if part == "groups" else 2
        title = str(get(self.numbers, (*path[:depth], "name")))
        if part == "parameters":
            return title
        if part == "groups":
            groups = dict.fromkeys(get(self.numbers, (*place[:2], "name")) for place in places)
            title += f" ({', '.join(groups)})"
        if part == "states":
            label = "share of the disease"
        elif part == "life_tables":
            label = f"yearly chance of dying from the age of {get(self.numbers, (*path[:-1], 'age')):g}"
        elif part == "courses":
            label = self._markov_label(path, spec)
        elif path[depth] in STATES:
            label = _outcome_label(path, spec, depth, places)
        else:
            label = self._label(path, spec, depth)
        return f"{title}: {label}"

    def _markov_label(self, path: KeyPath, spec: FieldSpec) -> str:
        if path[2] == "with":
            return str(path[3])
        if path[2] != "states":
            return "time horizon in years" if path[2] == "years" else spec.label
        state = get(self.numbers, (*path[:4], "name"))
        if path[4] == "to":
            return f"chance of moving from {state} to {path[5]}"
        if path[4] == "on_entry":
            return f"{spec.label} to {state}"
        return f"{_MARKOV_LABELS[str(path[4])]} in {state}"

    def _label(self, path: KeyPath, spec: FieldSpec, depth: int) -> str:
        """For a figure of a test, treatment or event, whose own path has this length."""
        within = path[depth:]
        where = ""
        if within[0] == "by_state":
            where = f" in {within[1]}"
            within = within[2:]
        elif within[0] == "given":
            parent = get(self.numbers, (*path[: depth + 1], "test"))
            where = f" if {parent} is {listed(get(self.numbers, (*path[: depth + 3], 'when')), 'or')}"
            within = within[3:]
        label = spec.label
        if within[0] == "events":
            label = f"{within[1]} per patient"
        elif within[0] == "chances":
            label = f"chance of “{within[1]}”"
        elif within[0] == "normal":
            label = f"{'mean' if within[2] == 'mean' else 'SD'} of the score {STATES[str(within[1])]}"
        elif within[0] in ("results", "counts"):
            result = get(self.numbers, (*path[:-1], "label"))
            state = STATES[str(within[2]).removeprefix("if_")]
            label = f"{'chance' if within[0] == 'results' else 'count'} of “{result}” {state}"
        return label + where


def segment_title(number: int, name: str | None, group: str | None) -> str:
    """`number` is its place in the file. The title holds no risk, since a reader can change that."""
    title = name or f"Segment {number + 1}"
    return f"{title} ({group})" if group else title


def _outcome_label(path: KeyPath, spec: FieldSpec, depth: int, places: list[KeyPath]) -> str:
    state = f" {STATES[str(path[depth])]}"
    label = f"{path[-1]} per patient{state}" if ends_in_name(path) else spec.label
    is_in_both_states = len({place[depth] for place in places if place[:depth] == path[:depth]}) > 1
    return label.removesuffix(state) if is_in_both_states else label


def _figures_below(data: object, path: KeyPath) -> Iterator[KeyPath]:
    if isinstance(data, dict):
        for key, value in data.items():
            yield from _figures_below(value, (*path, key))
    elif isinstance(data, list):
        for number, value in enumerate(data):
            yield from _figures_below(value, (*path, number))
    elif isinstance(data, int | float) and not isinstance(data, bool):
        spec = field_at(path)
        if spec and spec.is_numeric and spec.key not in _NO_INPUTS:
            yield path


def _apart_if_counted(each: Input) -> list[Input]:
    if not (each.counted and each.copies):
        return [each]
    # A group's own input is named after all the groups that share it, so it takes its name anew.
    return [replace(each, copies=(), name="" if each.path[0] == "groups" else each.name), *each.copies]


def _tornado_inputs(scenario: Scenario) -> list[Input]:
    """A range that leaves out its value stops a sensitivity analysis, but need not stop this workbook."""
    draft: Draft = scenario.to_dict()
    faults = [problem.path for problem in review(draft).problems if problem.blocks is Extra.RANGES]
    if faults:
        ranges = [path[: path.index("ranges") + 2] if "ranges" in path else range_of(path) for path in faults]
        scenario = validate(put_all(draft, dict.fromkeys(ranges)))
    return Inputs(scenario).all
