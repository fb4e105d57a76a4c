"""What is asked of any kind of table before its rows are read.

A word in a heading that is not understood, or an unused column that could change a number, is a question.
"""

import re

from healthprio.exchange.cells import Cells
from healthprio.exchange.headings import COLUMNS, WORDS, is_complement, stated_scale
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.exchange.matching import claims
from healthprio.exchange.questions import ImportQuestion, scale_by, use_column
from healthprio.exchange.unused_columns import settle_unused_columns
from healthprio.exchange.vocabulary import unknown_words
from healthprio.formatting import listed


def settle_columns(cells: Cells) -> None:
    """Raises an `ImportQuestion` unless it is plain what each column holds, and in what unit."""
    # A life table's rival columns come in sets, and its figures tell which scales are possible.
    if cells.matching.kind == LIFE_TABLE:
        cells.require("age")
    else:
        _ask_about_rivals(cells)
        _ask_about_scales(cells)
    _ask_about_words(cells)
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
        if words := unknown_words(heading, kind, key):
            title = COLUMNS[kind][key].title.lower()
            held = f"1 − {title}" if is_complement(heading, key) else f"the {title}"
            raise ImportQuestion(
                f"{cells.grid.name}: in the heading “{heading}”, “{' '.join(words)}” is not understood, and "
                "could change what the figures mean. If it does, convert them or use another column. "
                f"Does the column hold {held}?",
                [use_column(key, column, f"Yes, it holds {held}")],
            )
