"""Decides which cell of a list each pasted text belongs in.

A block with a heading row goes by its headings. Rows that start with a name go to the item of that name, or
become new items, and a figure's sign (%, £) keeps it out of a column that it cannot be for. Any other block
goes where it is pasted, as in a spreadsheet. What cannot be placed for certain is refused.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from healthprio import limits
from healthprio.errors import InputError
from healthprio.exchange.headings import (
    RECORDS,
    is_complement,
    named_field,
    normalised,
    says_percent,
    stated_scale,
)
from healthprio.numerals.bands import split_band
from healthprio.numerals.estimates import is_estimate, split_estimate, split_interval
from healthprio.numerals.percentages import bare_numbers
from healthprio.numerals.typed import SHOWN_IN_PERCENT, is_blank, is_flag
from healthprio.scenario.draft import Draft, get
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.formulas.syntax import is_formula
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet_model import AskUnit, Cell, SheetHeading

Block = Sequence[Sequence[str]]
_NAME_PATHS = (("name",), ("label",))
# Risk groups can have names even while their table shows none.
_HIDDEN_NAME = SheetHeading("Name", Field(("name",), "text", optional=True))
_RANGE_HEADING = re.compile(r"(95 )?(ranges?|ci|cri|ui|(confidence |credible )?interval)")
# Headings in common use that share no word with the column's own title.
_SYNONYMS = {"mortality": ("qx",), "health": ("utility", "qaly", "qalys")}


def pasted(model: ListModel, block: Block, at: Cell, ask: AskUnit, *, overwrite: bool = False) -> Draft:
    """The draft with the block pasted at this cell. With `overwrite`, named rows too go just there."""
    top, left = at
    width = max(k + 1 for line in block for k, text in enumerate(line) if text)
    lines = [[text.strip() for text in [*line, *[""] * width][:width]] for line in block]
    table = _Table.of(model)
    if len(lines) > 1 and table.is_heading_row(lines):
        headings = lines.pop(0)
        targets = table.by_headings(headings, _columns(lines))
        lines = [table.in_stated_units(line, headings, targets) for line in lines]
    else:
        targets = table.by_contents(_columns(lines), left)
    if table.name is not None and table.name in targets and width > 1 and not overwrite:
        lines = [line for line in lines if any(line)]
        rows = _rows_by_name(model, table, [line[targets.index(table.name)] for line in lines], top)
    else:
        rows = list(range(top, top + len(lines)))
    if max(rows) >= limits.SEGMENTS:
        raise InputError(f"A table has room for {limits.SEGMENTS:,} rows. Copy fewer, or use Import.")
    cells = {
        (row, column): text
        for row, line in zip(rows, lines, strict=True)
        for column, text in zip(targets, line, strict=True)
        if column is not None
    }
    draft = model.with_rows(model.document.draft, max(rows) + 1)
    wider = ListModel(model.document, model.path, model.new_row)
    wider.configure(table.headings)
    # The names go in first, since a row's other cells can depend on its name, as an event's chances do.
    names = {cell: text for cell, text in cells.items() if cell[1] == table.name}
    others = {cell: text for cell, text in cells.items() if cell not in names}
    draft = wider.filled(draft, names, ask)
    _check_editable(wider, draft, others)
    return wider.filled(draft, others, ask)


def _columns(lines: Block) -> list[list[str]]:
    """The texts of each column, without the blank ones."""
    return [[text for text in column if text] for column in zip(*lines, strict=True)]


def _is_figure(text: str) -> bool:
    return (
        is_estimate(text) or is_formula(text) or bool(split_band(text) or split_interval(text.rstrip("* ")))
    )


def _are_words(texts: Sequence[str]) -> bool:
    return bool(texts) and not any(map(_is_figure, texts))


def _is_percentage(text: str) -> bool:
    """In “61.7% (1,234)” a count is given too."""
    estimate = split_estimate(text)
    return is_estimate(text) and estimate.value.endswith("%") and not estimate.aside


def _is_money(text: str) -> bool:
    return is_estimate(text) and any(unicodedata.category(letter) == "Sc" for letter in text)


def _contradicts(texts: Sequence[str], field: Field) -> bool:
    """Whether the signs on these figures say that they are for another kind of column."""
    if not field.numeric or field.read_only or field.path == ("value",):
        return False
    return any(map(_is_percentage if field.kind in ("money", "count") else _is_money, texts))


def _key(name: object) -> str:
    """A parameter's name has _ where the pasted one has spaces."""
    return " ".join(str(name).replace("_", " ").casefold().split())


@dataclass(frozen=True)
class _Table:
    headings: Sequence[SheetHeading]
    shown: int  # the number of columns on screen. A hidden column of names follows them
    name: int | None  # the column of names
    kind: str | None  # the kind of import whose headings it knows

    @classmethod
    def of(cls, model: ListModel) -> "_Table":
        headings = list(model.headings)
        name = next((k for k, each in enumerate(headings) if each.field.path in _NAME_PATHS), None)
        spec = field_at((*model.path, 0, "name"))
        if name is None and spec is not None:
            name = len(headings)
            headings.append(_HIDDEN_NAME)
        kind = next((kind for kind, record in RECORDS.items() if spec and spec.record is record), None)
        return cls(headings, len(model.headings), name, kind)

    def is_heading_row(self, lines: Block) -> bool:
        first = lines[0]
        if any(is_estimate(text) or is_formula(text) for text in first):
            return False
        if any(
            text and normalised(text) == normalised(h.title)
            for text in first[1:] or first
            for h in self.headings
        ):
            return True
        return any(
            _are_words([text])
            and any(map(_is_figure, below))
            and (k > 0 or self._column_of(text) is not None)
            for k, (text, below) in enumerate(zip(first, _columns(lines[1:]), strict=True))
            if text
        )

    def _column_of(self, heading: str) -> int | None:
        """The one column that the heading names: by its title, as an import would, or by some of its
        words."""
        words = normalised(heading)
        imported = named_field(heading, self.kind) if self.kind else None
        columns = [(k, each) for k, each in enumerate(self.headings) if not each.field.ranged]
        for matches in (
            [k for k, each in columns if words == normalised(each.title)],
            [k for k, each in columns if ".".join(map(str, each.field.path)) == imported],
            [k for k, each in columns if set(words.split()) <= set(normalised(each.title).split())],
            [k for k, each in columns for key in each.field.path if words in _SYNONYMS.get(str(key), ())],
        ):
            if words and len(matches) == 1:
                return matches[0]
        return None

    def by_headings(self, headings: Sequence[str], columns: Block) -> list[int | None]:
        targets: list[int | None] = []
        for heading, texts in zip(headings, columns, strict=True):
            target = self._column_of(heading)
            if targets and _RANGE_HEADING.fullmatch(normalised(heading)):
                target = self._range_after(targets[-1])
            elif not targets and self.name is not None and texts:
                # “Risk group” may stand over names or over risks.
                is_for_figures = target is not None and self.headings[target].field.numeric
                if (target is None and _are_words(texts)) or (is_for_figures and self._are_names(columns)):
                    target = self.name
            if texts and (target is None or target in targets):
                raise InputError(
                    f"It is not clear which column of this table “{heading or texts[0]:.40}” belongs in. "
                    "Give it one of the table's headings, or leave it out."
                )
            if texts and target is not None:
                self._check_heading(heading, texts, self.headings[target])
            targets.append(target if texts else None)
        return targets

    def _range_after(self, column: int | None) -> int | None:
        if column is None or column + 1 >= self.shown or not self.headings[column + 1].field.ranged:
            return None
        return column + 1

    def _check_heading(self, heading: str, texts: Sequence[str], target: SheetHeading) -> None:
        key = str(target.field.path[-1]) if target.field.path else ""
        is_own = heading.split() == target.title.split()
        if not is_own and (stated_scale(heading, is_heading=True) or is_complement(heading, key)):
            raise InputError(
                f"The figures under “{heading:.40}” would have to be converted first. Use Import, which "
                "does that."
            )
        if _contradicts(texts, target.field):
            raise self._misfit(texts)

    def in_stated_units(
        self, line: Sequence[str], headings: Sequence[str], targets: Sequence[int | None]
    ) -> list[str]:
        """Under “Risk (%)”, 0.5 is 0.5%."""
        texts = list(line)
        for k, target in enumerate(targets):
            if target is None or not says_percent(headings[k]) or "%" in texts[k]:
                continue
            if self.headings[target].field.kind in ("money", "count"):
                raise InputError(f"“{headings[k]:.40}” holds percentages, but this column takes amounts.")
            if self.headings[target].field.numeric and not is_formula(texts[k]) and "/" not in texts[k]:
                texts[k] = re.sub(r"\d+(?:[.,·]\d+)?", r"\g<0>%", texts[k])
        return texts

    def _are_names(self, columns: Block) -> bool:
        """Whether the first column holds names. “Low (<10%)” is one only if a risk follows it."""
        if len(columns) < 2 or not columns[0]:
            return False
        has_risks = any(map(_is_percentage, columns[1]))
        return any(
            not _is_figure(text) or (has_risks and not is_estimate(text) and not is_formula(text))
            for text in columns[0]
        ) and not any(map(_is_percentage, columns[0]))

    def by_contents(self, columns: Block, left: int) -> list[int | None]:
        start = self.headings[left].field
        if self.name is not None and (left == self.name or start.numeric) and self._are_names(columns):
            return [self.name, *self._after_name(columns[1:])]
        figures = sum(each.field.numeric and not each.field.ranged for each in self.headings)
        if left == self.name and start.optional and 1 < len(columns) <= figures:
            return self._after_name(columns)
        if left + len(columns) > self.shown:
            raise InputError(
                f"The copied block has {len(columns)} columns, and from this cell there is room for "
                f"{self.shown - left}. Start further left, copy less, or use Import."
            )
        for k, texts in enumerate(columns, left):
            if _contradicts(texts, self.headings[k].field):
                raise self._misfit(texts)
        return list(range(left, left + len(columns)))

    def _after_name(self, columns: Block) -> list[int | None]:
        """Each pasted column takes the first free one that it can be for."""
        free = [k for k in range(self.shown) if k != self.name]
        targets: list[int | None] = []
        for number, texts in enumerate(columns):
            # Words among figures, such as “not reported”, hold a figure's place.
            is_remark = all(_are_words(later) or not later for later in columns[number:])
            target = next((k for k in free if _fits(texts, self.headings[k].field, is_remark)), None)
            if target is None:
                raise self._misfit(texts)
            # A range belongs to the figure just before it, so one that was passed over is gone.
            free = [k for k in free if k > target or (k < target and self._stays_free(k))]
            targets.append(target)
        return targets

    def _stays_free(self, column: int) -> bool:
        field = self.headings[column].field
        return field.numeric and not field.ranged and not field.read_only

    def _misfit(self, texts: Sequence[str]) -> InputError:
        titles = ", ".join(" ".join(each.title.split()) for each in self.headings[: self.shown])
        return InputError(
            f"The column with “{next(iter(texts), ''):.40}” does not fit this table, whose columns are: "
            f"{titles}. "
            "Copy the columns in that order, or with their headings."
        )


def _fits(texts: Sequence[str], field: Field, is_remark: bool) -> bool:
    if not texts:
        return True
    if field.kind == "flag":
        return all(map(is_flag, texts))
    if field.ranged:
        return any(split_interval(text.rstrip("* ")) or " to " in text for text in texts)
    if not field.numeric:
        is_chosen = {_key(text).replace("-", "") for text in texts} & {_key(each) for each in field.choices}
        is_listed = field.kind != "choice" or bool(is_chosen)
        return is_listed and (bool(is_chosen) or not all(map(is_estimate, texts)))
    if is_remark:
        return False
    numbers = bare_numbers(texts, bands=False, intervals=False)
    is_too_large = field.kind in SHOWN_IN_PERCENT and min(numbers, default=0) > 100
    return not is_too_large and not _contradicts(texts, field)


def _rows_by_name(model: ListModel, table: _Table, names: Sequence[str], top: int) -> list[int]:
    """The row for each name: the item that has it, else a row that has no name yet, else a new row."""
    assert table.name is not None
    items = model.rows(model.document.draft)
    figures = [each.field.path for each in table.headings if each.field.numeric]
    named: dict[str, list[int]] = {}
    unnamed = []
    for row, item in enumerate(items):
        name = get(item, table.headings[table.name].field.path)
        if name in model.provisional_names and row >= top and _key(name) not in map(_key, names):
            unnamed.append(row)
        elif not is_blank(name):
            named.setdefault(_key(name), []).append(row)
        elif row >= top or all(is_blank(get(item, path)) for path in figures):
            unnamed.append(row)
    spare = iter([*unnamed, *range(len(items), len(items) + len(names))])
    rows = []
    for name in names:
        # Two districts can each have a risk group of one name. The one from the cursor on is meant.
        same = named.get(_key(name), [])
        same.sort(key=lambda row: row < top)
        rows.append(same.pop(0) if same else next(spare))
    return rows


def _check_editable(model: ListModel, draft: Draft, cells: dict[Cell, str]) -> None:
    """A figure must not vanish into a cell that only this row has no use for."""
    for (row, column), text in cells.items():
        heading = model.headings[column]
        if heading.adapt is None or heading.field.read_only or not _is_figure(text):
            continue
        field = model.field(row, column, draft)
        if field is not None and field.read_only and text != field.editable(draft):
            raise InputError(
                f"Row {row + 1} takes no figure under “{' '.join(heading.title.split())}”, so “{text:.40}” "
                "has no place. Leave that row out."
            )
