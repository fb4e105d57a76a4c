"""Seeded life tables in the styles of statistical offices, each with the chances that it was made from.

Mortality follows Gompertz and Makeham, plus infancy, at a constant hazard within each year of age.
"""

import math
import random
from dataclasses import dataclass

HEADINGS = {
    "qx": ["qx", "q(x)", "nqx", "q_x", "Probability of dying between ages x and x+n", "Death probability"],
    "px": ["px", "p(x)", "npx", "Probability of surviving (px)", "Survival"],
    "mx": ["mx", "nMx", "m(x)", "Death rate", "Central death rate (mx)"],
    "lx": ["lx", "l(x)", "Number surviving to age x", "Survivors", "Number of lives"],
    "dx": ["dx", "ndx", "d(x)", "Number dying"],
    "yearly": ["Annual probability of death", "Yearly chance of dying", "Mortality"],
    "Lx": ["Lx", "nLx", "L(x)", "Person-years lived"],
    "ex": ["ex", "e(x)", "Life expectancy"],
}
COLUMN_SETS = [
    *(["qx"], ["px"], ["mx"], ["lx"], ["yearly"], ["lx", "dx"], ["qx", "lx", "ex"], ["Lx", "lx", "px"]),
    *(["mx", "qx", "lx", "dx", "Lx", "ex"], ["mx", "ex"]),
]
LAYOUTS = ["one", "one", "side by side", "stacked", "interleaved", "sections"]


@dataclass
class PrintedLifeTable:
    text: str
    chances: dict[int, float]  # yearly, of the population that is wanted, by the age at which a row starts
    wanted_row: int  # a row of that population, from 0
    wanted_columns: dict[int, str]  # what each of its columns holds
    factor: float  # turns its printed chances and rates into fractions
    decimal_mark: str


def _functions(starts, level, is_open):
    """For each row, every function of the life table."""
    hazards = [level * (0.0004 + 0.00003 * math.exp(0.095 * age) + 0.005 * (age == 0)) for age in range(125)]
    alive = [100_000 * math.exp(-sum(hazards[starts[0] : age])) for age in range(126)]
    lived = [alive[age] * -math.expm1(-hazard) / hazard for age, hazard in enumerate(hazards)]
    rows = []
    last_end = 125 if is_open else 2 * starts[-1] - starts[-2]
    for start, end in zip(starts, [*starts[1:], last_end], strict=True):
        surviving = 0 if end == 125 else alive[end] / alive[start]
        rate = (alive[start] - alive[end]) / sum(lived[start:end])
        rows.append(
            {
                "qx": 1 - surviving,
                "px": surviving,
                "mx": rate,
                "lx": alive[start],
                "dx": alive[start] * (1 - surviving),
                "yearly": 1 - (surviving ** (1 / (end - start)) if surviving else math.exp(-rate)),
                "Lx": sum(lived[start:end]),
                "ex": sum(lived[start:]) / alive[start],
            }
        )
    return rows


def _ages(rng, starts, is_open):
    style = rng.choice(["{0}", "{0}.0", "{0}-{2}", "{0}–{1}", "{0} to {1} years"])
    ends = [*starts[1:], 2 * starts[-1] - starts[-2]]
    texts = [
        str(start) if end == start + 1 and "{1}" in style else style.format(start, end - 1, end)
        for start, end in zip(starts, ends, strict=True)
    ]
    if starts[0] == 0 and rng.random() < 0.3:
        texts[0] = rng.choice(["<1", "Under 1"])
    if is_open:
        texts[-1] = rng.choice(["{}+", "{} and over", "≥{}"]).format(starts[-1])
    return texts


def printed_life_table(seed):
    rng = random.Random(seed)
    first = rng.choice([40, 55, 70])
    starts = rng.choice([[0, 1, *range(5, 90, 5)], list(range(first, first + 14)), list(range(first, 95, 5))])
    is_open = starts[-1] >= 85 and rng.random() < 0.7
    keys = rng.choice(COLUMN_SETS)
    layout = rng.choice(LAYOUTS)
    separator = rng.choice(["\t", ",", ";", "   ", " "])
    per = rng.choice([1, 1, 1, 100, 1000, 100_000]) if "px" not in keys else 1
    unit = {1: "", 100: " (%)"}.get(per, f" per {per:,}")
    unit_place = rng.choice(["heading", "heading", "title", "nowhere"])
    has_commas = separator in "\t;" and rng.random() < 0.3
    groups_digits = separator in ("\t", "   ") and not has_commas and rng.random() < 0.4
    headings = [
        rng.choice(HEADINGS[key][: 2 if separator == " " else None])
        + (unit if unit_place == "heading" and key in ("qx", "mx", "yearly") else "")
        for key in keys
    ]
    level = rng.uniform(0.6, 2)
    populations = {
        "Men": _functions(starts, level, is_open),
        "Women": _functions(starts, level / 1.5, is_open),
    }
    wanted = "Men" if layout == "one" else rng.choice(list(populations))
    ages = _ages(rng, starts, is_open)

    def figure(key, value):
        if key in ("lx", "dx", "Lx"):
            return f"{value:,.0f}" if groups_digits else f"{value:.0f}"
        text = f"{value:.2f}" if key == "ex" else f"{value * per:.{6 - round(math.log10(per))}f}"
        return text.replace(".", ",") if has_commas else text

    def figures(who, row):
        return [figure(key, populations[who][row][key]) for key in keys]

    age = rng.choice(["Age", "x", "age"])
    rows = [[f"Life table for Somewhere{unit if unit_place == 'title' else ''}"], []]
    places = range(len(starts))
    offset = 1
    if layout == "side by side":
        blanks = [""] * (len(keys) - 1)
        rows += [["", "Men", *blanks, "Women", *blanks], [age, *headings, *headings]]
        offset += len(keys) * (wanted == "Women")
        wanted_row = len(rows)
        rows += [[ages[k], *figures("Men", k), *figures("Women", k)] for k in places]
    elif layout in ("stacked", "interleaved"):
        labels = rng.choice([{"Men": "Male", "Women": "Female"}, {"Men": "1", "Women": "2"}])
        pairs = [(who, k) for who in populations for k in places]
        if layout == "interleaved":
            pairs.sort(key=lambda pair: pair[1])
        rows.append(["Year", "Sex", age, *headings])
        offset = 3
        wanted_row = len(rows) + pairs.index((wanted, 0))
        rows += [["2021", labels[who], ages[k], *figures(who, k)] for who, k in pairs]
    else:
        for who in ["Men"] if layout == "one" else populations:
            rows += [[who], [age, *headings]]
            if who == wanted:
                wanted_row = len(rows)
            rows += [[ages[k], *figures(who, k)] for k in places]
    if rng.random() < 0.4:
        rows += [[], ["Source: the statistical office."]]
    lines = [separator.join(f'"{c}"' if separator == "," and "," in c else c for c in row) for row in rows]
    return PrintedLifeTable(
        "\n".join(lines),
        {
            start: 1 - math.exp(-row["mx"]) if keys[0] == "mx" and "qx" not in keys else row["yearly"]
            for start, row in zip(starts, populations[wanted], strict=True)
        },
        wanted_row,
        dict(enumerate(keys, offset)),
        1 / per,
        "," if has_commas else ".",
    )
