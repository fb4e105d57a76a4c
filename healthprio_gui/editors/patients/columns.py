"""Picks a table of patients, and lets the user say what each of its columns holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from healthprio.errors import Cancelled, InputError
from healthprio.formatting import exact
from healthprio.numerals.typed import Kind
from healthprio.patients.column_kinds import ColumnKind, column_kind, word_counts
from healthprio.patients.diagnosis import as_words
from healthprio.patients.suggestions import plain_case
from healthprio.patients.table import PatientTable, Roles
from healthprio.progress import Monitor
from healthprio.scenario.draft import unused_name
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.editors.patients.column_row import (
    UNUSED,
    ColumnContents,
    ColumnRole,
    ColumnRow,
    ColumnUse,
)
from healthprio_gui.editors.patients.table_file import TableFile
from healthprio_gui.editors.percent_entry import PercentSign
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row, scrolled, tip
from healthprio_gui.state.jobs import Jobs

_JOB = "mark columns"
# A column with more different values than this cannot be a diagnosis, in any spelling of yes and no.
_MOST_VALUES = 6
_WHAT_TO_CHOOSE = (
    "Choose a CSV or Excel table with one row for each patient. It needs a column for the confirmed "
    "diagnosis, and one for each test. No patient's row is saved with the model."
)


class NotMarkedYet(InputError):
    """The user has more to say. It is a prompt, and no fault of the table."""


@dataclass(frozen=True)
class _Survey:
    table: PatientTable
    contents: list[ColumnContents]
    suggested: Roles


@dataclass(frozen=True)
class _TakenUse:
    use: ColumnUse
    source: str  # the column that had it
    by: str


def _survey(table: PatientTable, suggest: Callable[[PatientTable], Roles], monitor: Monitor) -> _Survey:
    contents = []
    for heading in monitor.each(list(table.columns), "Looking at the columns"):
        cells = table.columns[heading]
        kind = column_kind(cells)
        values: list[str] = []
        numbers = np.unique(cells.numbers[~np.isnan(cells.numbers)])
        if kind.is_usable and len(numbers) + len(cells.words) <= _MOST_VALUES:
            worded = as_words(cells)
            values = [word for word, count in zip(worded.words, word_counts(worded), strict=True) if count]
        case = plain_case(table, heading) if values else None
        contents.append(ColumnContents(heading, kind, tuple(values), case))
    return _Survey(table, contents, suggest(table))


def typed_figure(box: QLineEdit, kind: Kind, title: str) -> float:
    """Raises an `InputError` that names the box."""
    try:
        return typed_number(box.text(), kind)
    except InputError as error:
        raise InputError(f"{title}: {error}") from error


class ColumnMarker(QWidget):
    """After each `changed`, `roles()` gives what is marked, or raises an `InputError` that says what to do.

    Reading runs in `jobs`, whose owner shows its progress and shuts it down.
    """

    changed = Signal()

    def __init__(
        self,
        jobs: Jobs,
        tests: Sequence[str],
        suggest: Callable[[PatientTable], Roles],
        *,
        for_fitting: bool = False,
        has_groups: bool = False,
        currency: str = "",
    ) -> None:
        """`tests` names the model's tests. `suggest` runs in the background, and may give an outcome of "".

        Only `for_fitting` may a column become a new test, or be added to those that the risk is fitted from.
        """
        super().__init__()
        self._jobs = jobs
        self._tests = list(tests)
        self._suggest = suggest
        self._for_fitting = for_fitting
        self._has_groups = has_groups
        self._currency = currency
        self._survey: _Survey | None = None
        self._error: Exception | None = None
        self._taken: _TakenUse | None = None
        self.rows: dict[str, ColumnRow] = {}
        self.file = TableFile(jobs)
        self.file.changed.connect(self._table_changed)
        self._list = scrolled(column(STRETCH))
        self._list.setAccessibleName("The table's columns")
        self._list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.has_other_prevalence = QCheckBox("The true pre&valence is not the study's:")
        self.has_other_prevalence.setToolTip(
            tip(
                "Tick this if the study is not a sample of your population, as in a case–control study. "
                "Then enter the share of your population that has the disease."
            )
        )
        self.has_other_prevalence.clicked.connect(self._prevalence_asked)
        self.prevalence = QLineEdit()
        self.prevalence.setEnabled(False)
        self.prevalence.setAccessibleName("True prevalence")
        self.prevalence.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 11))
        self.prevalence.textEdited.connect(self.changed)
        PercentSign(self.prevalence, "percentage")
        population = row(self.has_other_prevalence, STRETCH, self.prevalence)
        self.mark_rest = button(
            "&Mark the Rest as Known Beforehand",
            self._mark_rest,
            "The risk before testing is fitted from these columns. Leave out any that is known only after a "
            "test or after the diagnosis.",
        )
        self.mark_rest.hide()
        self.setLayout(
            column(self.file, self._list, row(self.mark_rest, STRETCH), population, grow=self._list)
        )

    def set_model(
        self, tests: Sequence[str], suggest: Callable[[PatientTable], Roles], has_groups: bool
    ) -> None:
        """Marks the columns afresh for a model that has changed. The file is not read again."""
        self._tests = list(tests)
        self._suggest = suggest
        self._has_groups = has_groups
        self._table_changed()

    @property
    def was_stopped(self) -> bool:
        """Whether the user cancelled the reading. `file.read_again` takes it up."""
        return isinstance(self.file.error or self._error, Cancelled)

    @property
    def table(self) -> PatientTable:
        """Raises an `InputError` that says why there is none."""
        if self._survey is not None:
            return self._survey.table
        error = self.file.error or self._error
        if self.was_stopped:
            raise NotMarkedYet("Reading the table was stopped.")
        if error is not None:
            raise InputError(str(error))
        raise NotMarkedYet("Reading the table…" if self.file.path else _WHAT_TO_CHOOSE)

    def roles(self) -> Roles:
        """A new test is named after its column."""
        table = self.table
        outcome = self._only(ColumnRole.OUTCOME)
        if outcome is None:
            raise NotMarkedYet("Mark the column that holds the confirmed diagnosis.")
        diagnosis = self.rows[outcome]
        case = cast(str | None, diagnosis.case.value)
        if case is None and len(diagnosis.contents.values) == 2:
            raise NotMarkedYet(f"Choose the value of “{outcome}” that means that a patient has the disease.")
        tests = {each.use.test: heading for heading, each in self._marked(ColumnRole.TEST).items()}
        risk = self._only(ColumnRole.RISK)
        covariates = tuple(self._marked(ColumnRole.COVARIATE))
        if risk is not None:
            # Beside other risk factors, a score is one more. In a check, it stands in for the model's own.
            is_factor = self._for_fitting and bool(covariates)
            covariates = (risk, *covariates) if is_factor else ()
            risk = None if is_factor else risk
        elif self._survey and not self._for_fitting:
            # Whatever follows the model's score will say which of its columns the table lacks.
            covariates += tuple(c for c in self._survey.suggested.covariates if c not in table.columns)
        return Roles(
            outcome,
            tests | self._new_tests(),
            risk,
            covariates,
            case,
            self._true_prevalence(),
            group=self._only(ColumnRole.GROUP),
        )

    def new_test_costs(self) -> dict[str, float]:
        """By the name that each has in `roles()`."""
        costs = {}
        for name, heading in self._new_tests().items():
            box = self.rows[heading].cost
            if not box.text().strip():
                raise NotMarkedYet(f"Enter the cost of the new test “{name}”. It may be 0.")
            costs[name] = typed_figure(box, "money", f"The cost of “{name}”")
            if costs[name] < 0:
                raise InputError(f"The cost of “{name}” cannot be negative.")
        return costs

    def _marked(self, part: ColumnRole) -> dict[str, ColumnRow]:
        return {heading: each for heading, each in self.rows.items() if each.use.part is part}

    def _only(self, part: ColumnRole) -> str | None:
        return next(iter(self._marked(part)), None)

    def _new_tests(self) -> dict[str, str]:
        tests: dict[str, str] = {}
        for heading in self._marked(ColumnRole.NEW_TEST):
            tests[unused_name(heading, [*self._tests, *tests])] = heading
        return tests

    def _true_prevalence(self) -> float | None:
        if not self.has_other_prevalence.isChecked():
            return None
        if not self.prevalence.text().strip():
            raise NotMarkedYet("Enter the true prevalence: the share of your population with the disease.")
        return typed_figure(self.prevalence, "percentage", "The true prevalence")

    def _mark_rest(self) -> None:
        self._taken = None
        for each in self._marked(ColumnRole.NONE).values():
            if each.contents.kind.is_usable:
                each.use = ColumnUse(ColumnRole.COVARIATE)
        self.changed.emit()

    def _prevalence_asked(self, is_asked: bool) -> None:
        self.prevalence.setEnabled(is_asked)
        if is_asked:
            self.prevalence.setFocus()
        self.changed.emit()

    def _show_in_list(self, contents: QWidget) -> None:
        self._list.setWidget(contents)
        # That turned its background on, which would hide the card behind.
        contents.setAutoFillBackground(False)

    def _table_changed(self) -> None:
        self._jobs.drop(_JOB)
        self._survey = None
        self._error = None
        self._taken = None
        self.rows = {}
        self.mark_rest.hide()
        self._show_in_list(QWidget())
        if self.file.table is not None:
            self._jobs.start(
                _JOB, partial(_survey, self.file.table, self._suggest), self._offer, self._failed
            )
        self.changed.emit()

    def _failed(self, error: Exception) -> None:
        self._error = error
        self.changed.emit()

    def _offer(self, survey: _Survey) -> None:
        self._survey = survey
        suggested = survey.suggested
        grid = QGridLayout()
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(1, 1)
        for place, title in enumerate(("Column", "Use it as")):
            grid.addWidget(Label(title, bold=True, wrap=False), 0, place)
        listed = boxed(column(grid, STRETCH))
        listed.setContentsMargins(0, 0, 4, 0)
        uses = _uses_in(suggested)
        for contents in survey.contents:
            use = uses.get(contents.heading, UNUSED)
            each = ColumnRow(grid, contents, self._uses_for(contents, use), self._currency)
            each.use = use
            each.use_chosen.connect(partial(self._use_chosen, contents.heading))
            each.detail_changed.connect(self.changed)
            self.rows[contents.heading] = each
        if suggested.outcome in self.rows and suggested.case is not None:
            self.rows[suggested.outcome].case.choose(suggested.case)
        self._show_in_list(listed)
        # A card behind it shows through.
        listed.setAutoFillBackground(False)
        self.mark_rest.setVisible(self._for_fitting)
        order = [self.file.encoding, *(box for each in self.rows.values() for box in each.boxes)]
        for before, after in pairwise(order):
            QWidget.setTabOrder(before, after)
        if suggested.prevalence is not None and not self.prevalence.text():
            self.has_other_prevalence.setChecked(True)
            self.prevalence.setEnabled(True)
            self.prevalence.setText(f"{exact(round(100 * suggested.prevalence, 10))}%")
        self.changed.emit()

    def _uses_for(self, contents: ColumnContents, suggested: ColumnUse) -> list[tuple[str, ColumnUse]]:
        uses = [("Not used", UNUSED), ("Confirmed diagnosis", ColumnUse(ColumnRole.OUTCOME))]
        if contents.kind is not ColumnKind.WORDS or not self._for_fitting:
            uses.append(("Risk score before testing", ColumnUse(ColumnRole.RISK)))
        if self._for_fitting or suggested.part is ColumnRole.COVARIATE:
            uses.append(("Known beforehand", ColumnUse(ColumnRole.COVARIATE)))
        if self._has_groups:
            uses.append(("The patient's subgroup", ColumnUse(ColumnRole.GROUP)))
        uses += [(f"Test: {name}", ColumnUse(ColumnRole.TEST, name)) for name in self._tests]
        if self._for_fitting:
            uses.append(("A new test", ColumnUse(ColumnRole.NEW_TEST)))
        return uses

    def _use_chosen(self, heading: str) -> None:
        """A use that takes one column leaves the column that had it.

        It goes back if this column's use changes next, because the arrow keys pass through every use.
        """
        taken = self._taken
        if taken and taken.by == heading:
            self.rows[taken.source].use = taken.use
        self._taken = None
        use = self.rows[heading].use
        for source, other in self.rows.items():
            if use.takes_one_column and other.use == use and source != heading:
                other.use = UNUSED
                self._taken = _TakenUse(use, source, heading)
        self.changed.emit()


def _uses_in(roles: Roles) -> dict[str, ColumnUse]:
    uses = dict.fromkeys(roles.covariates, ColumnUse(ColumnRole.COVARIATE))
    uses |= {heading: ColumnUse(ColumnRole.TEST, name) for name, heading in roles.tests.items()}
    for heading, part in (
        (roles.group, ColumnRole.GROUP),
        (roles.risk, ColumnRole.RISK),
        (roles.outcome, ColumnRole.OUTCOME),
    ):
        if heading:
            uses[heading] = ColumnUse(part)
    return uses
