"""What is asked of any kind of table before its rows are read.

A word in a heading that is not understood, or an unused column that could change a number, is a question.
"""

import re

from healthprio.exchange.cells import Cells
from healthprio.exchange.headings import COLUMNS, WORDS, is_complement, lost_minus, stated_scale
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.exchange.matching import claims
from healthprio.exchange.parameter_rows import leave_out
from healthprio.exchange.questions import ImportQuestion, scale_by, use_column
from healthprio.exchange.unused_columns import settle_unused_columns
from healthprio.exchange.vocabulary import unknown_words
from healthprio.exchange.workbook import OTHER_DATA
from healthprio.formatting import listed
from healthprio.numerals.typed import is_blank


def settle_columns(cells: Cells) -> None:
    """Raises an `ImportQuestion` unless it is plain what each column holds, and in what unit."""
    # A life table's rival columns come in sets, and its figures tell which scales are possible.
    if cells.matching.kind == LIFE_TABLE:
        cells.require("age")
    else:
        _ask_about_rivals(cells)
        _ask_about_scales(cells)
    _ask_about_words(cells)
    if OTHER_DATA in cells.header:
        _settle_own_sheet(cells)
    settle_unused_columns(cells)


def _ask_about_rivals(cells: Cells) -> None:
    """Raises an `ImportQuestion` if several columns could hold one field."""
    matching = cells.matching
    if matching.header is None:
        return
    for key, columns in claims(cells.grid, matching.header, matching.kind).items():
        free = [k for k in columns if k not in cells.columns.values()]
        if key not in (*cells.columns, *matching.chosen, "source") and len(free) > 1:
            names = listed([f"“{cells.title(k)}”" for k in free])
            title = COLUMNS[matching.kind][key].title.lower()
            answers = [use_column(key, k, f"Column {k + 1}, “{cells.title(k)}”") for k in free]
            raise ImportQuestion(
                f"{cells.grid.name}: columns {names} could each be the {title}. Which is it?", answers
            )


def _ask_about_scales(cells: Cells) -> None:
    """Raises an `ImportQuestion` if a heading or caption says that figures are in thousands, or the like."""
    open_ = [key for key in cells.columns if key not in (*WORDS, *cells.matching.scales)]
    doubts = [
        (f"column “{cells.heading(key)}” is", [key], stated_scale(cells.heading(key), is_heading=True))
        for key in open_
    ]
    for caption in cells.captions:
        if scale := stated_scale(caption, is_heading=False):
            wanted = "risk" if scale.factor and scale.factor < 1 else "patients|cost"
            keys = [key for key in open_ if re.search(wanted, key)]
            doubts.append(
                (
                    f"by “{caption[:80]}”, {listed([f'“{cells.heading(key)}”' for key in keys])} may be",
                    keys,
                    scale,
                )
            )
    for what, keys, scale in doubts:
        if scale and keys:
            answers = [scale_by(keys, factor) for factor in filter(None, (scale.factor, 1))]
            raise ImportQuestion(
                f"{cells.grid.name}: {what} scaled (“{scale.words}”). Write the figures in full, or say so.",
                answers,
            )


def _ask_about_words(cells: Cells) -> None:
    """Raises an `ImportQuestion` if a heading has a word that is not understood."""
    kind = cells.matching.kind
    for key, column in cells.columns.items():
        if key in WORDS or key in cells.matching.chosen:
            continue
        heading = cells.heading(key)
        title = COLUMNS[kind][key].title.lower()
        if lost_minus(heading) and is_complement(heading, key):
            raise ImportQuestion(
                f"{cells.grid.name}: the heading “{heading}” seems to have lost a minus sign. If the column "
                f"holds the {title} itself, take the number out of its heading. Does it hold 1 − {title}?",
                [use_column(key, column, f"Yes, it holds 1 − {title}")],
            )
        if words := unknown_words(heading, kind, key):
            held = f"1 − {title}" if is_complement(heading, key) else f"the {title}"
            raise ImportQuestion(
                f"{cells.grid.name}: in the heading “{heading}”, “{' '.join(words)}” is not understood, and "
                "could change what the figures mean. If it does, convert them or use another column. "
                f"Does the column hold {held}?",
                [use_column(key, column, f"Yes, it holds {held}")],
            )


def _settle_own_sheet(cells: Cells) -> None:
    """A sheet that HealthPrio wrote can hold more than a table brings in: a group's own figures, or rules."""

    def filled(title: str) -> list[int]:
        if title not in cells.header or (column := cells.header.index(title)) in cells.columns.values():
            return []
        rows = range(cells.matching.first_row, len(cells.grid.rows))
        return [
            k for k in rows if k not in cells.matching.skipped and not is_blank(cells.grid.cell(k, column))
        ]

    remedy = "To keep everything, open the workbook as a model instead."
    if rows := filled("Group"):
        raise ImportQuestion(
            f"{cells.grid.name}, row {rows[0] + 1}: rows with a “Group” hold for that subgroup only, but "
            f"imported rows hold for everybody. {remedy} Or go without those rows?",
            [leave_out(rows)],
        )
    if filled(OTHER_DATA):
        cells.notes.append(f"What stands under “{OTHER_DATA}”, such as rules, is not imported. {remedy}")
