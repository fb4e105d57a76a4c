"""Turns a table into a life table: the yearly chance of dying at each age."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, pairwise

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import Grid, Share, as_text
from healthprio.exchange.headings import says_percent, stated_scale
from healthprio.exchange.life_figures import (
    Chance,
    Figures,
    are_life_expectancies,
    first_disagreement,
    require_plausible,
    yearly_chances,
)
from healthprio.exchange.life_headings import (
    FUNCTIONS,
    LIFE_TABLE,
    OTHER,
    life_field,
    stated_years,
    symbol_in,
    words_of,
)
from healthprio.exchange.life_rows import AgeRow, StackedTable, band_widths, chosen_table
from healthprio.exchange.matching import Matching, claims, guess, is_numeric, sample
from healthprio.exchange.questions import Answer, ImportQuestion, scale_by, use_column
from healthprio.formatting import listed, percent, to_digits
from healthprio.numerals.numbers import Convention, parse_number
from healthprio.scenario.draft import Draft, get, items, names, put
from healthprio.scenario.formulas.editing import fresh_name, uses
from healthprio.scenario.formulas.syntax import YEAR, as_name

_COUNTS = ("lx", "dx")
_WITHIN_A_YEAR_OR_BAND = {"qx": ("qx", "yearly"), "px": ("px",)}
_USUAL_FACTORS = (0.01, 0.001, 0.00001)
_WHOLE_NUMBERS = Convention("thousands", "thousands")


def settled(grid: Grid, matching: Matching) -> Matching:
    """The matching with the columns that will be read. If the user names any functions, only those."""
    columns = dict(matching.columns)
    if named := matching.chosen & columns.keys() & FUNCTIONS.keys():
        # Deaths give no chance without the survivors.
        wanted = {"age", *named, *(["lx"] if "dx" in named else [])}
        columns = {key: k for key, k in columns.items() if key in wanted}
    if "age" not in (*columns, *matching.chosen):
        if matching.header is None:
            columns["age"] = 0
        elif rivals := claims(grid, matching.header, matching.kind).get("age"):
            # Tables side by side may each have their own ages, at their left.
            first = min(columns.values(), default=0)
            columns["age"] = max((k for k in rivals if k < first), default=rivals[0])
    return replace(matching, columns=columns)


def holds_life_table(grid: Grid) -> bool:
    """Whether the sheet has a heading for ages, and one for a chance of dying with figures under it."""
    header = guess(grid, LIFE_TABLE).header
    if header is None:
        return False
    claimed = claims(grid, header, LIFE_TABLE)
    columns = [column for key in FUNCTIONS for column in claimed.get(key, ())]
    return "age" in claimed and any(is_numeric(cell) for k in columns for cell in sample(grid, header, k))


def read_life_table(cells: Cells) -> list[Draft]:
    """One life table, as the scenario file holds it."""
    table = chosen_table(cells)
    ages = table.ages
    _ask_about_tables_side_by_side(cells, table)
    if not cells.columns.keys() & FUNCTIONS.keys():
        cells.columns["qx"] = _unheaded_column(cells, table)
    keys = [key for key in FUNCTIONS if key in cells.columns]
    for key in keys:
        if symbol_in(cells.heading(key)) != key and are_life_expectancies(_printed(cells, key, ages), ages):
            raise InputError(
                f"{cells.grid.name}: column “{cells.heading(key)}” seems to hold life expectancies, which "
                f"give no exact chance of dying. Use a table with qx, mx or lx. If it does hold {key}, say "
                "so in its heading."
            )
    columns = {key: Figures.of(_printed(cells, key, ages), _factor(cells, key)) for key in keys}
    if len(keys) == 1 and keys[0] not in cells.matching.chosen:
        _ask_about_years_covered(cells, keys[0], table)
    chances = {key: _plausible_chances(cells, key, columns, ages) for key in keys}
    _cross_check(cells, {key: each for key, each in chances.items() if any(each)}, ages)
    rows = []
    for k, age in enumerate(ages):
        # Only a rate says how fast people die in an open last band.
        if chance := chances[keys[0]][k] or (chances["mx"][k] if "mx" in chances else None):
            rows.append({"age": age.start, "mortality": to_digits(chance.value, 6)})
        else:
            cells.left_out[age.row] = "it gives no yearly chance"
    if max(band_widths(ages)) > 1:
        cells.notes.append("Each band of ages has one yearly chance.")
    shown = (rows[0], [row for row in rows if row["age"] <= 60 or row is rows[0]][-1])
    at = [f"{percent(row['mortality'])} at {row['age']}" for row in shown if row is not rows[-1]]
    last = f"{percent(rows[-1]['mortality'])} from {rows[-1]['age']} on"
    cells.notes.append(f"The yearly chance of dying is {listed([*dict.fromkeys(at), last])}.")
    heading = cells.heading(keys[0]) if cells.header else ""
    source = ", ".join(filter(None, (cells.grid.name, table.title, heading)))
    return [{"name": as_name(re.sub(r"\.\w+$", "", cells.grid.name)), "rows": rows, "source": source[:300]}]


def _ask_about_tables_side_by_side(cells: Cells, table: StackedTable) -> None:
    """Raises an `ImportQuestion` if there are columns for men and for women, or for several years."""
    matching = cells.matching
    if matching.header is None or matching.chosen & cells.columns.keys() & FUNCTIONS.keys():
        return
    claimed = claims(cells.grid, matching.header, matching.kind)
    keys = [key for key in FUNCTIONS if key in claimed and key not in matching.chosen]
    if not keys:
        return
    # Beside “Male qx”, a column headed just “Female” is another table.
    bare = [
        k
        for k, title in enumerate(cells.header)
        if re.fullmatch(r"(?i)(fe)?males?|(wo)?men|both( sexes)?", title)
        and is_numeric(cells.grid.cell(table.ages[0].row, k))
    ]
    rivals = [*claimed[keys[0]], *bare]
    if len(rivals) == 1:
        return
    answers = []
    for place, column in enumerate(rivals):
        block = {key: claimed[key][place] for key in keys if len(claimed[key]) == len(rivals)}
        block[keys[0]] = column
        if len(block) == 1 and _leaves_years_open(keys[0], cells.title(column), table):
            answers += [_reading(cells, key, column) for key in _WITHIN_A_YEAR_OR_BAND[keys[0]]]
        else:
            answers.append(_use_columns(block, f"Column {column + 1}, “{cells.title(column)}”"))
    raise ImportQuestion(
        f"{cells.grid.name}: it has {len(rivals)} life tables side by side, as for men and women. Which is "
        "wanted?",
        answers,
    )


def _use_columns(columns: dict[str, int], title: str) -> Answer:
    parts = [use_column(key, column, title) for key, column in columns.items()]
    flags = " ".join(part.flag for part in parts)
    return Answer(title, flags, lambda matching: reduce(lambda m, part: part.apply(m), parts, matching))


def _unheaded_column(cells: Cells, table: StackedTable) -> int:
    """Two bare columns by single years are ages and qx. Of any other table, it asks what the figures are."""
    ages = table.ages
    first = cells.grid.rows[ages[0].row]
    free = [
        k
        for k, cell in enumerate(first)
        if is_numeric(cell)
        and k != cells.columns["age"]
        and life_field(cells.title(k)) != OTHER
        and not re.match(r"ages?\b|(deaths|population|exposures?)$", words_of(cells.title(k)))
    ]
    stated = symbol_in(table.title)
    keys = ["qx", *(["yearly"] if max(band_widths(ages)) > 1 else []), "px", "mx", "lx"]
    readings = [
        (key, column)
        for column in free
        for key in ([stated] if stated in FUNCTIONS else keys)
        if _could_hold(cells, key, column, ages)
    ]
    if not readings:
        raise InputError(
            f"{cells.grid.name}: no column is headed qx, px, mx, lx or dx, or could hold one of them. "
            "Life expectancies alone are not enough."
        )
    if not cells.header and len(free) == 1 and max(band_widths(ages)) == 1 and readings[0][0] == "qx":
        cells.notes.append("The table has no header row. Its columns were taken as age and qx.")
        return free[0]
    raise ImportQuestion(
        f"{cells.grid.name}: no column is headed qx, px, mx, lx or dx. Which is it, and what does it hold?",
        [_reading(cells, key, column) for key, column in readings],
    )


def _reading(cells: Cells, key: str, column: int) -> Answer:
    heading = f", “{cells.title(column)}”" if cells.header else ""
    return use_column(key, column, f"Column {column + 1}{heading}: {FUNCTIONS[key].lower()}")


def _could_hold(cells: Cells, key: str, column: int, ages: list[AgeRow]) -> bool:
    trial = Cells(cells.grid, cells.matching.with_column(key, column))
    try:
        printed = _printed(trial, key, ages)
    except ImportQuestion:
        return True
    except InputError:
        return False
    is_row_number = all(now % 1 == 0 and later == now + 1 for now, later in pairwise(printed))
    if are_life_expectancies(printed, ages) or (is_row_number and column < cells.columns["age"]):
        return False
    # A column that never changes, such as the year, is no function of age.
    return len(set(printed)) > 1 and bool(_fitting(key, printed, (1, *_USUAL_FACTORS), ages))


def _fitting(key: str, printed: list[float], factors: Sequence[float], ages: list[AgeRow]) -> list[float]:
    """The factors by which the figures would be those of some population."""
    fitting = []
    for factor in factors:
        try:
            require_plausible(yearly_chances(key, {key: Figures.of(printed, factor)}, ages), ages)
        except InputError:
            continue
        fitting.append(factor)
    return fitting


def _printed(cells: Cells, key: str, ages: list[AgeRow]) -> list[float]:
    values = []
    for age in ages:
        try:
            values.append(cells.number(age.row, key) / cells.matching.scales.get(key, 1))
        except ImportQuestion:
            if key not in _COUNTS:
                raise
            # Only the ratios of counts matter, and “90,000” beside “950” is no decimal.
            values.append(parse_number(cells.text(age.row, key), _WHOLE_NUMBERS))
    signed = {
        isinstance(cells.cell(age.row, key), Share) or cells.text(age.row, key).endswith(("%", "‰"))
        for age, value in zip(ages, values, strict=True)
        if value
    }
    if len(signed) > 1:
        raise InputError(
            f"{cells.grid.name}: in column “{cells.heading(key)}” only some figures have a % sign."
        )
    return values


def _has_signs(cells: Cells, key: str) -> bool:
    first = sample(cells.grid, cells.matching.header, cells.columns[key])
    return any(isinstance(cell, Share) or re.search(r"\d\s?[%‰]$", as_text(cell)) for cell in first)


def _stated_factor(text: str, *, is_heading: bool) -> float | None:
    """0.001 for “per 1,000”, and for “1000 qx” too."""
    scale = stated_scale(text, is_heading=is_heading)
    if scale and scale.factor and (is_heading or scale.factor < 1):
        return min(scale.factor, 1 / scale.factor)
    # “At 2.3 percent interest” is no unit.
    return 0.01 if says_percent(re.sub(r"(?i)\d ?(%|per ?cent)", "", text)) else None


def _factor(cells: Cells, key: str) -> float:
    """What turns the column's figures into fractions, by the user's word or else by its heading."""
    matching = cells.matching
    if key in matching.scales:
        return matching.scales[key]
    if key in _COUNTS or _has_signs(cells, key):
        return 1
    factor = _stated_factor(cells.heading(key), is_heading=True)
    if matching.percent is not None and factor in (None, 0.01):
        return 0.01 if matching.percent else 1
    if factor:
        cells.notes.append(f"“{cells.heading(key)}” was divided by {1 / factor:,.0f}, as its heading says.")
    return factor or 1


def _leaves_years_open(key: str, heading: str, table: StackedTable) -> bool:
    """Whether a chance could be for one year or for a whole band.

    Papers print one year's chance at every fifth age, or as a band's mean, under much the same headings.
    """
    widths = band_widths(table.ages)
    if key not in _WITHIN_A_YEAR_OR_BAND or max(widths) == 1:
        return False
    if years := stated_years(heading):
        return years not in widths[-2:]
    if re.search(r"\b(yearly|annual|(one|1|a|per) year|x 1)\b", words_of(heading)):
        return True
    is_abridged = widths[:2] == [1, 4] or sum(age.end is not None for age in table.ages) > len(widths) / 2
    says_band = re.search(r"(?i)\bbetween\b|(?<![a-z])n[ _]?[qp]", heading)
    return not (says_band or (symbol_in(heading) and is_abridged))


def _ask_about_years_covered(cells: Cells, key: str, table: StackedTable) -> None:
    years = stated_years(cells.heading(key)) or 1
    if years > 1 and years not in band_widths(table.ages):
        raise InputError(
            f"{cells.grid.name}: “{cells.heading(key)}” is a chance over {years} years, but the ages are not "
            f"{years} years apart. Convert it to a yearly chance."
        )
    if _leaves_years_open(key, cells.heading(key), table):
        raise ImportQuestion(
            f"{cells.grid.name}: the ages are not all a year apart. What does “{cells.heading(key)}” hold?",
            [_reading(cells, each, cells.columns[key]) for each in _WITHIN_A_YEAR_OR_BAND[key]],
        )


def _plausible_chances(
    cells: Cells, key: str, columns: dict[str, Figures], ages: list[AgeRow]
) -> list[Chance | None]:
    """Raises an `ImportQuestion` if the figures fit only in another unit, or a title states one."""
    place = f"{cells.grid.name}, column “{cells.heading(key)}”"
    values = columns[key].values
    may_be_scaled = key not in (*_COUNTS, *cells.matching.scales) and values == _printed(cells, key, ages)
    try:
        chances = yearly_chances(key, columns, ages)
        # Counts too small to give a chance do no harm beside another column.
        if any(chances) or key == next(iter(columns)):
            require_plausible(chances, ages)
    except InputError as error:
        text = f"{place}: read as the {FUNCTIONS[key].lower()}, {error}."
        if may_be_scaled and (factors := _fitting(key, values, _USUAL_FACTORS, ages)):
            raise ImportQuestion(
                f"{text} Are the figures per 100, 1,000 or 100,000?",
                [scale_by([key], each) for each in factors],
            ) from error
        raise InputError(f"{text} Check what the column holds, and its unit.") from error
    # Counts have no unit, so the check against them settles that of the other columns.
    is_checked = not columns.keys().isdisjoint(_COUNTS)
    if may_be_scaled and not is_checked and cells.matching.percent is None and not _has_signs(cells, key):
        for caption in cells.captions:
            factor = _stated_factor(caption, is_heading=False)
            if factor and _fitting(key, values, [factor], ages):
                raise ImportQuestion(
                    f"{place}: by “{caption[:80]}”, its figures may be scaled. Are they?",
                    [scale_by([key], factor), scale_by([key], 1)],
                )
    return chances


def _cross_check(cells: Cells, chances: dict[str, list[Chance | None]], ages: list[AgeRow]) -> None:
    """Stops if two columns give different chances of dying: one is then not what its heading says."""
    for one, other in combinations(chances, 2):
        row = first_disagreement(chances[one], chances[other])
        if row is None:
            continue
        figures = [
            f"{percent(chance.value)} by “{cells.heading(key)}”"
            for key in (one, other)
            if (chance := chances[key][row])
        ]
        text = (
            f"{cells.grid.name}, row {ages[row].row + 1}: the columns disagree. The yearly chance of dying "
            f"at {ages[row].start} is {listed(figures, 'but')}."
        )
        if cells.matching.chosen & chances.keys():
            raise InputError(f"{text} Correct the table, or use only the column that is right.")
        raise ImportQuestion(
            f"{text} Which is right?", [_reading(cells, key, cells.columns[key]) for key in (one, other)]
        )
    if len(chances) > 1:
        used, *others = (f"“{cells.heading(key)}”" for key in chances)
        cells.notes.append(f"The chances come from {used}, and agree with {listed(others)}.")


def with_life_table_imported(draft: Draft, table: Draft, add: bool) -> tuple[Draft, list[str]]:
    """The draft with its life table's rows replaced, so that every course that uses it follows; and notes.

    Of several, the one with the imported table's name is replaced. With `add` or none, the table is new.
    """
    known = names(draft, "life_tables")
    if add or not known:
        name = fresh_name(draft, "life_tables", "life_table")
        draft = put(draft, ("life_tables",), [*items(draft, "life_tables"), table | {"name": name}])
        note = f"It becomes the life table “{name}”."
    else:
        name = known[0] if len(known) == 1 else table["name"]
        if name not in known:
            raise InputError(
                f"The model has the life tables {listed([f'“{each}”' for each in known])}. To replace one, "
                "give the file its name. Or keep them, and add this one (--add)."
            )
        place = next(k for k, each in enumerate(items(draft, "life_tables")) if get(each, ("name",)) == name)
        draft = put(draft, ("life_tables", place), table | {"name": name})
        note = f"It replaces the life table “{name}”."
    if name in uses(draft):
        return draft, [f"{note} Every formula that uses it follows."]
    return draft, [
        f"{note} No Markov model uses it yet: for patients aged 60 at the start, enter ={name}(60 + {YEAR} "
        "- 1) as "
        "a state's chance of dying."
    ]
