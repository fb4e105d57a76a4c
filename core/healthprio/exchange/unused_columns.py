"""Columns that hold no field, but could change the figures of one: units, scales, denominators and periods.

A plain unit, such as “%” or “€ thousands”, is applied row by row. Anything less plain is a question.
"""

import re
from dataclasses import replace
from itertools import islice

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import as_text
from healthprio.exchange.headings import SHARES, WORDS, hinted_field, named_field, normalised
from healthprio.exchange.matching import has_units_row, is_numeric
from healthprio.exchange.parameter_columns import SpreadColumns
from healthprio.exchange.questions import ImportQuestion, scale_by
from healthprio.exchange.units import PERIOD, StatedUnit, stated_unit
from healthprio.formatting import listed
from healthprio.numerals.numbers import DECIMAL_POINT, parse_number
from healthprio.numerals.typed import is_blank

UNIT_HEADING = re.compile(
    r"(\w+ )?(units?|scale|currency|basis)( of \w+)?|uom|(expressed|measured|reported) (in|as|per)|measure"
)
_MULTIPLIER = re.compile(
    r"multiplier|(scal(e|ing) |conversion )?factor|multiply by|quantity|qty"
    r"|(sampl(e|ing)|survey|design|population) weights?"
)
_DENOMINATOR = re.compile(
    r"(\w+ )?denominator|(rate |risk |cost )?per|out of|(pack|kit|batch) size|\w+ per (pack|kit|box|batch)"
)
_PERIOD = re.compile(
    r"(\w+ )?(period|horizon)|time( ?frame| unit| span)?|cycle( length)?|(\w+ )?frequency|follow up( \w+)?"
)
# A unit beside one of these is theirs.
_OTHER_MEASURE = re.compile(r"\b(cut ?off|cut ?point|threshold|dose|dosage|strength|level|limit)s?\b")
_LENGTH_OF_TIME = re.compile(
    r"(?i)(\d[\d.,]*[ -]?)?(d|days?|w|wks?|weeks?|mo|months?|y|yrs?|years?)|\d{1,3}|lifetime"
)
_SEVERAL = re.compile(
    r"(?i)\b(packs?|box(es)?|kits?|batch|vials?|doses?|tablets?|per \d+|of \d+|\d+ tests)\b"
)
_FRACTION = re.compile(r"(?i)proportion|fraction|probability|decimal|^0\W+1$")
# Further rows of a list of patients are not searched for a unit that the first ones lack.
_SEARCHED_ROWS = 5000


def settle_unused_columns(cells: Cells) -> None:
    """Fills `cells.unit_columns`, or raises an `ImportQuestion`. Giving a field a scale settles it."""
    # Beside “Shape”, “Scale” is a figure of a distribution.
    spread = SpreadColumns(cells).all if cells.matching.kind == "parameters" else set()
    for column, title in enumerate(cells.header):
        if column in cells.columns.values() or column in spread:
            continue
        words = normalised(title)
        if _MULTIPLIER.fullmatch(words) or _DENOMINATOR.fullmatch(words):
            _ask_about_factors(cells, column, divides=bool(_DENOMINATOR.fullmatch(words)))
        elif _PERIOD.fullmatch(words):
            _ask_about_periods(cells, column)
        elif UNIT_HEADING.fullmatch(words) or not title:
            _settle_units(cells, column)


def _texts(cells: Cells, column: int) -> list[str]:
    """The column's different entries, in the rows that have a figure."""
    header = cells.matching.header or 0
    first = header + 1 + has_units_row(cells.grid, header)
    rows = islice(range(first, len(cells.grid.rows)), _SEARCHED_ROWS)
    entries = (
        as_text(cells.grid.cell(row, column))
        for row in rows
        if row not in cells.matching.skipped
        and not is_blank(cells.grid.cell(row, column))
        and any(cells.has(row, key) for key in cells.columns if key not in WORDS)
    )
    return [text for text in dict.fromkeys(entries) if text != as_text(cells.grid.cell(header, column))]


def _fields(cells: Cells, column: int) -> list[str]:
    """The fields that the column may be about: the one that its heading names, or else all that hold
    figures."""
    kind = cells.matching.kind
    keys = sorted((key for key in cells.columns if key not in WORDS), key=cells.columns.__getitem__)
    named = named_field(cells.title(column), kind) or hinted_field(cells.title(column), kind)
    return [key for key in keys if named and key.endswith(named)] or keys


def _likeliest(keys: list[str]) -> list[str]:
    """Of these fields, those that are usually given per something. An accuracy or a health outcome is not."""
    return [key for key in keys if re.search("risk|cost|value|^(qx|px|mx|yearly)$", key)] or [
        key for key in keys if key in ("mortality", "patients")
    ]


def _ask(cells: Cells, column: int, text: str, keys: list[str], factor: float | None = None) -> None:
    keys = [key for key in keys if key not in cells.matching.scales]
    if not keys:
        return
    unchanged = replace(scale_by(keys, 1), title="It changes nothing: take the figures as they stand")
    raise ImportQuestion(
        f"{cells.grid.name}: column “{cells.title(column)}” says {text}, which could change the figures "
        f"under {listed([f'“{cells.heading(key)}”' for key in keys])}. If it does, they must be converted.",
        [*([scale_by(keys, factor)] if factor and factor != 1 else []), unchanged],
    )


def _quoted(texts: list[str]) -> str:
    return listed([f"“{text[:30]}”" for text in texts[:3]])


def _ask_about_factors(cells: Cells, column: int, *, divides: bool) -> None:
    if "weight" in normalised(cells.title(column)) and "patients" not in cells.columns:
        return  # in a list of patients, the weights are offered as their numbers
    texts = _texts(cells, column)
    if not any(map(is_numeric, texts)):
        _ask_about_periods(cells, column)
        _settle_units(cells, column)
    elif texts != ["1"]:
        try:
            factor = parse_number(texts[0], DECIMAL_POINT) if len(texts) == 1 else 0
        except InputError:
            factor = 0
        keys = _likeliest(_fields(cells, column))
        if cells.matching.kind == "population" and not divides and "patients" in cells.columns:
            keys = ["patients"]
        offered = (1 / factor if divides else factor) if factor > 1 and factor % 1 == 0 else None
        _ask(cells, column, _quoted(texts), keys, offered)


def _ask_about_periods(cells: Cells, column: int) -> None:
    """Dates are harmless, and so is one time horizon for all rows. A cost “per month” is not."""
    if cells.matching.kind == "parameters":
        return  # the period is a part of what a parameter is, and its formulas allow for it
    texts = _texts(cells, column)
    title = normalised(cells.title(column))
    keys = _likeliest(_fields(cells, column))
    rates = [
        text for text in texts if PERIOD.search(text) or text.casefold() in ("day", "week", "month", "year")
    ]
    lengths = [text for text in texts if _LENGTH_OF_TIME.fullmatch(text) or text in rates]
    if cells.matching.kind == "population":
        # Each patient in a list has a follow-up of their own, which says nothing of the predicted risk.
        is_horizon = "patients" in cells.columns or "horizon" in title
        doubtful = lengths if len(lengths) > 1 and is_horizon else []
    elif len(lengths) > 1 and cells.matching.kind == "treatments" and "horizon" in title:
        doubtful = lengths
    else:
        doubtful = lengths if re.match("cost|price", title) else rates
    if doubtful:
        _ask(cells, column, _quoted(doubtful), keys)


def _settle_units(cells: Cells, column: int) -> None:
    keys = _fields(cells, column)
    beside = next((key for key in keys if cells.columns[key] == column - 1), None)
    is_named = len(keys) < sum(key not in WORDS for key in cells.columns)
    of_parameters = cells.matching.kind == "parameters"
    if (
        column
        and not (beside or is_named or of_parameters)
        and _OTHER_MEASURE.search(normalised(cells.title(column - 1)))
    ):
        return
    texts = _texts(cells, column)
    if not cells.header[column]:
        # With no heading, it is a column of units only if it holds nothing else.
        if not all(
            len(text) < 20 and stated_unit(text) != StatedUnit() and not is_numeric(text) for text in texts
        ):
            return
    elif texts and all(map(is_numeric, texts)):
        # A hospital's units are numbered, and so are the points of a scale.
        if cells.matching.kind != "population" or all(re.fullmatch("1[0, .]*00", text) for text in texts):
            _ask_about_factors(cells, column, divides=False)
        return
    if of_parameters:
        cells.parameter_units.append(column)  # each row has a unit of its own, which `parameters` applies
        return
    costs = [key for key in keys if "cost" in key]
    currencies = [text for text in texts if stated_unit(text).currency]
    if len({_currency_name(stated_unit(text).currency) for text in currencies}) > 1:
        _ask(cells, column, _quoted(currencies), costs)
    for text in texts:
        unit = stated_unit(text)
        if unit.period or _SEVERAL.search(text):
            _ask(cells, column, _quoted([text]), costs, unit.factor if len(texts) == 1 else None)
        if unit.factor == 1:
            continue
        fitting = [key for key in keys if _takes_unit(key, unit)]
        is_plain = unit.factor and fitting and (unit.currency or beside is None or beside in fitting)
        if not is_plain or (unit.factor and unit.factor < 0.01 and costs):
            _ask(
                cells,
                column,
                _quoted([text]),
                _likeliest(fitting or keys),
                unit.factor if len(texts) == 1 else None,
            )
            continue
        for key in fitting:
            if key not in cells.matching.scales:
                cells.unit_columns.setdefault(key, (column, {}))[1][text] = unit.factor or 1
    for key, (used, factors) in cells.unit_columns.items():
        # Beside a row in percent, a probability with any other unit must say that it is a fraction.
        if used == column:
            factors |= {
                t: 1 for t in texts if t not in factors and (key not in SHARES or _FRACTION.search(t))
            }
    periods = [text for text in texts if stated_unit(text).period]
    if len({stated_unit(text).period for text in periods}) > 1 or any("person" in text for text in periods):
        _ask(cells, column, _quoted(periods), [key for key in keys if key == "risk"])


def _currency_name(sign: str) -> str:
    name = sign.casefold().replace(" ", "")
    return {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "$": "usd", "us$": "usd"}.get(name, name)


def _takes_unit(key: str, unit: StatedUnit) -> bool:
    """Whether the field can be in this unit: a share in percent or per 1,000, money or patients in
    thousands."""
    if unit.currency:
        return "cost" in key and (unit.factor or 1) >= 1
    if (unit.factor or 1) < 1:
        return key in SHARES
    return "cost" in key or key == "patients"
