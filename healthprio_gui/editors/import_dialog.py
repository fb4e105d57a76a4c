"""Brings a CSV, TSV or XLSX table into the model, with a preview and column matching."""

from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import cast

from PySide6.QtWidgets import (
    QCheckBox,
    QDialogButtonBox,
    QFormLayout,
    QListWidget,
    QProgressBar,
    QSpinBox,
    QWidget,
)

from healthprio.errors import InputError
from healthprio.exchange.grid import Grid, as_text
from healthprio.exchange.headings import COLUMNS
from healthprio.exchange.importing import KEYS, Imported, read_items, with_imported
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.exchange.matching import Matching, best_grid, guess, headings, matched
from healthprio.exchange.questions import Answer, ImportQuestion
from healthprio.exchange.reading import read_grids, text_grid
from healthprio.formatting import Units, plural
from healthprio.presentation.table import Column, Table
from healthprio.scenario.field_spec import capitalised
from healthprio.scenario.places import item_noun
from healthprio.scenario.unfinished import without_blank_rows
from healthprio.scenario.validation import review
from healthprio.storage import CODE_PAGES
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.dialogs import EditDialog, Then
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.metrics import MARGIN, PAD, TITLE, space
from healthprio_gui.kit.widgets import (
    STRETCH,
    DropDown,
    Label,
    boxed,
    column,
    row,
    scrolled,
    shares,
    size_to_screen,
)
from healthprio_gui.state.document import Document
from healthprio_gui.state.jobs import Jobs

_PREVIEW_ROWS = 200
# Every note on how the table was read is shown. Those on the model can come one for each row.
_SHOWN_CHANGES = 6
_COPIED = "Copied table"


class ImportDialog(EditDialog):
    def __init__(
        self,
        parent: QWidget,
        document: Document,
        source: Path | str,
        kind: str | None,
        then: Then = None,
        title: str = "Import Table",
    ) -> None:
        """`source` is a file, or copied text. With no `kind`, the likeliest is chosen."""
        super().__init__(parent, document, title, then)
        self._source = source
        self._name = Label(bold=True)
        self.jobs = Jobs(self)
        self._grids: list[Grid] = []
        self._guess_kind = kind is None
        self.kind = DropDown(
            [(capitalised(f"{item_noun((key,))}s"), name) for name, key in KEYS.items()], self._match
        )
        self.kind.choose(kind)
        self.sheet = DropDown(on_change=self._match)
        self.header = QSpinBox()
        self.header.setSpecialValueText("none")
        self.header.valueChanged.connect(self._header_moved)
        self.encoding = DropDown(
            [("Automatic", None), *((title, name) for name, title in CODE_PAGES.items())], self._read
        )
        self.decimal = DropDown(
            [("As the table shows", None), ("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")], self._changed
        )
        self.percent = DropDown(
            [("As the table shows", None), ("In percent", True), ("From 0 to 1", False)], self._changed
        )
        self.individuals = QCheckBox("Each row is one patient")
        self.add = QCheckBox("Add to the rows that the model has")
        self._matching = Matching("population", None)
        self._answers = list[Answer]()
        self.answers = QListWidget()
        self.answers.setAccessibleName("Answers")
        self.answers.hide()
        for signal in (self.answers.itemClicked, self.answers.itemActivated):
            signal.connect(lambda item: self.answer(self.answers.row(item)))
        self.columns: dict[str, DropDown] = {}
        self._form = QFormLayout()
        self._fields = QFormLayout()
        self._reading = QFormLayout()
        self._form.addRow("The table holds", self.kind)
        self._form.addRow("Sheet", self.sheet)
        for box in (self.individuals, self.add):
            box.clicked.connect(self._changed)
            self._form.addRow(box)
        for title, widget in (
            ("Headings are in row", self.header),
            ("Decimal mark", self.decimal),
            ("Probabilities", self.percent),
            ("Encoding", self.encoding),
        ):
            self._reading.addRow(title, widget)
        self._reading.setContentsMargins(0, 0, 0, 0)
        self.kind.setEnabled(then is None)
        self.all_columns = QCheckBox("Show everything that can be imported")
        self.all_columns.toggled.connect(self._show_columns)
        self.reading = Fold("How the file is read", boxed(self._reading))
        matching = Card(self._fields, self.all_columns, title="Which column holds what?")
        options = scrolled(column(self._form, matching, self.reading, STRETCH))
        self.preview = TableView()
        self._progress = QProgressBar(maximum=100)
        self.jobs.progressed.connect(lambda share, _: self._progress.setValue(round(100 * share)))
        self.jobs.busy_changed.connect(self._progress.setVisible)
        table = column(self._name, self.preview, grow=self.preview)
        both = shares(row(options, table, spacing=space(PAD)), 4, 5)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setText("&Import")
        self.setLayout(
            column(
                Label("Is the table read correctly?", scale=TITLE, bold=True),
                both,
                self._progress,
                self.outcome,
                self.answers,
                self.buttons,
                grow=both,
                margin=space(MARGIN),
            )
        )
        size_to_screen(self, 1000, 600)
        self._read()

    def done(self, result: int) -> None:
        self.jobs.shut_down()
        super().done(result)

    @property
    def _grid(self) -> Grid:
        return self._grids[max(self.sheet.currentIndex(), 0)]

    def _failed(self, error: Exception) -> None:
        if not isinstance(error, ImportQuestion):
            self.propose(None, str(error), "error")
            # The remedy is most often another column, or another way of reading.
            self.all_columns.setChecked(True)
            self.reading.open()
            return
        self.propose(None, error.text, "warning")
        self._answers = list(error.answers)
        self.answers.clear()
        # Without an arrow, a lone answer looks like a box to type in.
        self.answers.addItems([f"→ {answer.title}" for answer in self._answers])
        self.answers.setFixedHeight(min(len(self._answers), 5) * self.answers.sizeHintForRow(0) + 6)
        self.answers.show()

    def answer(self, number: int) -> None:
        if self._answers:
            self._offer(self._answers[number].apply(self._matching))

    def read_from(self, path: Path) -> None:
        self._source = path
        self._read()

    def _read(self) -> None:
        source = self._source
        self._name.say(source.name if isinstance(source, Path) else _COPIED)
        encoding = self.encoding.value
        self.propose(None, "Reading…", "muted")
        self.jobs.start(
            "import",
            lambda monitor: (
                read_grids(source, str(encoding) if encoding else None, monitor)
                if isinstance(source, Path)
                else [text_grid(source, _COPIED, monitor)]
            ),
            self._adopt,
            self._failed,
        )

    def _adopt(self, grids: list[Grid]) -> None:
        if not grids:
            self._failed(InputError("The workbook has no sheet."))
            return
        self._grids = grids
        if self._guess_kind:
            self._guess_kind = False
            self.kind.choose(
                max(KEYS, key=lambda kind: guess(grids[best_grid(grids, kind)], kind).telling_fields)
            )
        self.sheet.offer(
            [(grid.name + (" (hidden)" if grid.hidden else ""), k) for k, grid in enumerate(grids)]
        )
        self.sheet.choose(best_grid(grids, str(self.kind.value)))
        self._form.setRowVisible(self.sheet, len(grids) > 1)
        self._reading.setRowVisible(self.encoding, bool(grids[0].notes or self.encoding.value))
        self._match()

    def _match(self) -> None:
        if self._grids:
            self._offer(guess(self._grid, str(self.kind.value)))

    def _header_moved(self, row_number: int) -> None:
        if self._grids:
            self._offer(matched(self._grid, row_number - 1 if row_number else None, str(self.kind.value)))

    def _offer(self, matching: Matching) -> None:
        rows = self._grid.rows[: max(_PREVIEW_ROWS, matching.first_row)]
        width = max(map(len, rows), default=0)
        cells = [[as_text(cell) for cell in line] + [""] * (width - len(line)) for line in rows]
        named = headings(self._grid, matching.header, matching.kind)
        titles = [(named[k] if k < len(named) else "") or f"Column {k + 1}" for k in range(width)]
        lines = [[number, *line] for number, line in enumerate(cells, 1)][matching.first_row :]
        self.preview.show_table(
            Table("Preview", [Column("Row", "people"), *map(Column, titles)], lines, Units())
        )
        self.header.blockSignals(True)
        self.header.setRange(0, len(rows))
        self.header.setValue(matching.first_row)
        self.header.blockSignals(False)
        while self._fields.rowCount():
            self._fields.removeRow(0)
        self.columns = {}
        for key, (title, _) in COLUMNS[matching.kind].items():
            self.columns[key] = DropDown(
                [("Not in the table", None), *((name[:28], k) for k, name in enumerate(titles))],
                partial(self._column_chosen, key),
            )
            self.columns[key].choose(matching.columns.get(key))
            self._fields.addRow(title, self.columns[key])
        self._show_columns()
        self._form.setRowVisible(self.individuals, matching.kind == "population")
        self.decimal.choose(matching.decimal)
        self.percent.choose(matching.percent)
        self.individuals.setChecked(matching.individuals)
        self._convert(matching)

    def _show_columns(self) -> None:
        for choice in self.columns.values():
            self._fields.setRowVisible(choice, self.all_columns.isChecked() or choice.value is not None)

    def _column_chosen(self, key: str) -> None:
        chosen = self.columns[key].value
        matching = self._matching.with_column(key, chosen if isinstance(chosen, int) else None)
        for other, choice in self.columns.items():
            choice.choose(matching.columns.get(other))
        self._convert(matching)

    def _changed(self) -> None:
        decimal = cast(str | None, self.decimal.value)
        percent = cast(bool | None, self.percent.value)
        self._convert(
            replace(
                self._matching, decimal=decimal, percent=percent, individuals=self.individuals.isChecked()
            )
        )

    def _convert(self, matching: Matching) -> None:
        if not self._grids:
            return
        self._matching = matching
        self._answers = []
        grid = self._grid
        self.answers.hide()
        self.outcome.setToolTip("")
        self.propose(None, "Reading…", "muted")
        self.jobs.start(
            "import", lambda monitor: read_items(grid, matching, monitor), self._show, self._failed
        )

    def _show(self, imported: Imported) -> None:
        key = KEYS[imported.kind]
        try:
            draft, changes = with_imported(
                without_blank_rows(self.document.draft, key), imported, self.add.isChecked()
            )
        except InputError as error:
            self._failed(error)
            return
        faults = [str(p) for p in review(draft).problems if p.is_error and p.path[:1] == (key,)]
        count = plural(len(imported.items), item_noun((key,)))
        lead = f"{count} will {'be added' if self.add.isChecked() else 'replace the present ones'}."
        if imported.kind == LIFE_TABLE:
            lead = changes.pop(0)
        mend = [f"To correct afterwards: {faults[0]}"] if faults else []
        shown = changes[:_SHOWN_CHANGES]
        if rest := changes[_SHOWN_CHANGES:]:
            shown.append(f"Point here for {plural(len(rest), 'more note')}.")
        self.propose(draft, " ".join([lead, *imported.notes, *shown, *mend]), "warning" if faults else "")
        self.outcome.setToolTip("".join(f"<div>{escape(note)}</div>" for note in rest))
