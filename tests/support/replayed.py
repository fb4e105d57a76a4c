"""Small tables of patients, and tables that hold every kind of patient that a model allows."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from healthprio.patients.cohort import Cohort, RowsUsed
from healthprio.patients.table import NO_WORD, PatientColumn, PatientTable, Roles
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.scenario.states import state_names
from tests.support.scenarios import binary, scenario, segments, solved, treatment


def column_of_cells(name, cells):
    """A cell is a number, a word, None, or a limit such as "<5"."""
    words = {}
    numbers = np.full(len(cells), np.nan)
    censored = np.zeros(len(cells), dtype=np.int8)
    codes = np.full(len(cells), NO_WORD)
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and cell[0] in "<>":
            numbers[row] = float(cell[1:])
            censored[row] = 1 if cell[0] == ">" else -1
        elif isinstance(cell, str):
            codes[row] = words.setdefault(cell, len(words))
        elif cell is not None:
            numbers[row] = cell
    return PatientColumn(name, numbers, censored, codes, tuple(words))


def table_of_cells(**cells):
    columns = {name: column_of_cells(name, each) for name, each in cells.items()}
    return PatientTable(columns, np.arange(len(next(iter(cells.values())))) + 2)


def table_of_rows(headings, *counted):
    """Each of `counted` is a number of patients, and then their cells."""
    rows = [cells for count, *cells in counted for _ in range(count)]
    return table_of_cells(**dict(zip(headings, zip(*rows, strict=True), strict=True)))


def whole_cohort(table, roles):
    """Every row, where the outcome is 1 or 0."""
    ill = table.columns[roles.outcome].numbers == 1
    return Cohort(roles, ill, table.columns, RowsUsed(len(ill), len(ill), int(ill.sum()), {}))


@dataclass(frozen=True, eq=False)
class ExactCohort(Cohort):
    """Each row stands for exactly the model's share of such patients."""

    shares: np.ndarray = None
    patients: list = field(default_factory=list)  # (segment, state, each test's label by its name)

    @property
    def weights(self):
        return self.shares


def exact_cohort(population, by_name=False):
    """A row for each segment, state and combination of all the tests' results that can occur."""
    names = [test.name for test in population.scenario.tests]
    states = population.models[0].states if population.has_two_states else state_names(population.scenario)
    patients = []
    shares = []
    for k, model in enumerate(population.models):
        chances = model.result_chances(tuple(range(len(names))), ())
        for place, labels in enumerate(product(*(test.labels for test in model.tests))):
            for state, chance in enumerate(chances[:, place] * population.states[k] * population.patients[k]):
                if chance:
                    patients.append((k, state, dict(zip(names, labels, strict=True))))
                    shares.append(chance / population.patients.sum())
    own = [population.scenario.segments[k] for k, _, _ in patients]
    scores = [segment.risk if segment.from_score is None else segment.from_score for segment in own]
    table = table_of_cells(
        truth=[states[state] for _, state, _ in patients],
        prior=[segment.name for segment in own] if by_name else scores,
        group=[segment.group or "other" for segment in own],
        **{name: [labels[name] for _, _, labels in patients] for name in names},
    )
    ill = np.array([state < len(states) - 1 for _, state, _ in patients])
    roles = Roles("truth", {name: name for name in names}, "prior", group="group")
    rows = RowsUsed(len(ill), len(ill), int(ill.sum()), {})
    return ExactCohort(roles, ill, table.columns, rows, (), np.array(shares), patients)


def plans_of(study):
    """The optimum, its guideline and the written strategies."""
    best = study.answer(Question.of(study.scenario))
    return [best, study.guideline(best).plan, *study.sound_strategies]


def treating_after(label):
    """Do test A, and give the drug after this result."""
    first = {"results": [[label]], "then": {"treat": "Drug"}}
    return {"tests": ["A"], "branches": [first, {"then": {"treat": "Wait"}}]}


TEST_FIRST = treating_after("positive")
# 500 patients in just the proportions of `tiny`.
AS_PROMISED = table_of_rows(("disease", "A"), (90, 1, "pos"), (10, 1, "neg"), (80, 0, "pos"), (320, 0, "neg"))


def tiny(drug=None, **keys):
    """The tiny model of docs/architecture.md. `drug` holds more keys for its drug."""
    own = {
        "treatments": [
            treatment("Wait", (5, 0, 0), (10, 0, 0)),
            treatment("Drug", (7, 100, 0), (9.9, 100, 0)) | (drug or {}),
        ],
        "tests": [binary("A", 10, 0.9, 0.8)],
        "stages": [1],
        "segments": segments((0.2, 100)),
    }
    return scenario(version=3, **own | keys)


def tiny_plans(*nodes, **keys):
    """A written strategy of that model for each node. By default, test and treat."""
    pathways = [
        {"name": f"Plan {number}", "bands": [{"from_risk": 0, "protocol": node}]}
        for number, node in enumerate(nodes or [TEST_FIRST], 1)
    ]
    return Study(solved(tiny(pathways=pathways, **keys))).strategies()
