"""Seeded tables of parameters in the styles of published ones, each with what it means.

The distribution is drawn first and the table printed from it, so the right range is SciPy's own and owes
nothing to the reader.
"""

import csv
import io
import math
import random
from dataclasses import dataclass, field

from scipy import stats

STYLES = (
    "in cell",
    "limits",
    "range column",
    "IQR",
    "90%",
    "SE column",
    "SE in cell",
    "figures in cell",
    "figure columns",
    "limits and figures",
)
FACTORS = {"%": 0.01, "per 1,000": 0.001, "per 100 000 person-years": 0.00001, "€ thousands": 1000}
SIGNED_NAMES = (("HIV+", "HIV-"), ("age <5", "age >5"), ("CD4 ≤200", "CD4 ≥200"), ("smear (+)", "smear (−)"))


@dataclass(frozen=True)
class Meant:
    value: float
    interval: tuple[float, float] | None
    slack: float  # how far an end may be out, as a share of the width


@dataclass
class ParameterTable:
    style: str
    text: str = ""
    meant: list[Meant] = field(default_factory=list)
    # The flags of the answers that are true of this table.
    answers: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Drawn:
    family: str
    value: float
    distribution: object  # SciPy's; None if the parameter is fixed
    figures: tuple[float, ...]
    labels: tuple[str, ...]
    unit: str = ""

    @property
    def factor(self):
        return FACTORS.get(self.unit, 1)


def _rounded(number, digits=3):
    return float(f"{number:.{digits}g}")


def _draw(rng, family):
    if family == "beta":
        alpha = rng.randint(4, 90)
        beta = rng.randint(20, 900)
        unit = rng.choice(["%", "per 1,000", "per 100 000 person-years", "proportion"])
        value = _rounded(alpha / (alpha + beta), 4)
        return _Drawn(family, value, stats.beta(alpha, beta), (alpha, beta), ("α", "β"), unit)
    if family == "gamma":
        shape = rng.choice([4, 11.1, 25, 64, 96.04])
        scale = _rounded(10 ** rng.uniform(0.4, 3))
        second, label = rng.choice([(scale, "scale"), (_rounded(1 / scale, 5), "rate")])
        unit = rng.choice(["€ thousands", "EUR", "USD per month"])
        distribution = stats.gamma(shape, scale=scale)
        return _Drawn(
            family, _rounded(shape * scale, 4), distribution, (shape, second), ("shape", label), unit
        )
    if family == "lognormal":
        median = _rounded(rng.uniform(0.3, 3))
        sigma = _rounded(rng.uniform(0.05, 0.3), 2)
        figures = (_rounded(math.log(median), 4), sigma)
        return _Drawn(family, median, stats.lognorm(sigma, scale=median), figures, ("μ", "σ"))
    value = _rounded(rng.uniform(2, 40))
    if family == "normal":
        value *= rng.choice([1, -1])
        sd = _rounded(rng.uniform(0.3, 4), 2)
        return _Drawn(family, value, stats.norm(value, sd), (value, sd), ("mean", "SD"), "days")
    least = _rounded(value * rng.uniform(0.4, 0.8))
    if family == "uniform":
        most = _rounded(2 * value - least, 5)
        return _Drawn(family, value, stats.uniform(least, most - least), (least, most), ("min", "max"))
    if family == "triangular":
        most = _rounded(value * rng.uniform(1.2, 2))
        distribution = stats.triang((value - least) / (most - least), least, most - least)
        return _Drawn(family, value, distribution, (least, value, most), ("min", "mode", "max"))
    return _Drawn("fixed", value, None, (), ())


class _Printer:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.table = ParameterTable(STYLES[seed % len(STYLES)])
        self.delimiter = rng.choice(",,\t;")
        self.decimal = "," if self.delimiter == ";" else "."
        self.units = rng.choice(["none", "column", "sign"])
        self.dash = rng.choice(["–", " - ", " to "])
        self.is_labelled = rng.random() < 0.4
        self.in_columns = rng.random() < 0.5
        self.value_heading = rng.choice(["Value", "Base case", "Mean", "Point estimate", "base_value"])
        self.limits = rng.choice(
            [
                ("Lower", "Upper"),
                ("Low", "High"),
                ("Min", "Max"),
                ("Lower 95% CI", "Upper 95% CI"),
                ("LL", "UL"),
            ]
        )
        self.pair = rng.choice([("Alpha", "Beta"), ("α", "β"), ("Parameter 1", "Parameter 2"), None])
        self.value_suffix = ""  # what the heading says of a second figure in the cell
        self.error_heading = rng.choice(["SE", "Standard error", "s.e.", "SD"])

    def plain(self, number):
        return f"{number:.10g}".replace(".", self.decimal)

    def figure(self, number, drawn):
        """In the row's unit."""
        if self.units == "column":
            return self.plain(number / drawn.factor)
        return (
            f"{self.plain(number * 100)}%"
            if self.units == "sign" and drawn.unit == "%"
            else self.plain(number)
        )

    def cells(self, drawn):
        """By heading. What they mean goes into the table's `meant`."""
        style = self.table.style
        value = self.figure(drawn.value, drawn)
        cells = {self.value_heading: value, "Distribution": self.rng.choice([str.title, str])(drawn.family)}
        if self.units == "column":
            cells["Unit"] = drawn.unit
        if drawn.distribution is None:
            self.table.meant.append(Meant(drawn.value, None, 0))
            return cells
        interval = tuple(map(float, drawn.distribution.interval(0.95)))
        slack = 0.01
        if style.startswith("SE"):
            self.add_error(cells, drawn)
        elif style.startswith("figure"):
            self.add_figures(cells, drawn)
        else:
            level = {"IQR": 0.5, "90%": 0.9}.get(style, 0.95)
            ends = tuple(_rounded(end, 4) for end in drawn.distribution.interval(level))
            self.add_interval(cells, drawn, ends)
            interval = {"IQR": None, "90%": interval}.get(style, ends)
            slack = 0.05 if style == "90%" else 0
        self.table.meant.append(Meant(drawn.value, interval, slack))
        return cells

    def add_interval(self, cells, drawn, ends):
        style = self.table.style
        low, high = (self.figure(end, drawn) for end in ends)
        both = f"{low}{' to ' if ends[0] < 0 else self.dash}{high}"
        kind = {"IQR": "IQR", "90%": "90% CI"}.get(style, "95% CI")
        if style.startswith("limits"):
            cells |= {self.limits[0]: low, self.limits[1]: high}
            if style == "limits and figures":
                self.add_figures(cells, drawn)
        elif style == "range column" or (style != "in cell" and self.in_columns):
            cells |= {f"Lower {kind}": low, f"Upper {kind}": high} if self.is_labelled else {kind: both}
        elif self.is_labelled:
            cells[self.value_heading] += f" ({kind} {both})"
        else:
            cells[self.value_heading] += f" ({both})"
            self.value_suffix = f" ({kind})"

    def add_error(self, cells, drawn):
        error = self.figure(_rounded(drawn.distribution.std(), 4), drawn)
        if self.table.style == "SE column":
            # With a lognormal distribution it is that of the logarithm, which only the user can say.
            cells[self.error_heading] = self.plain(drawn.figures[1]) if drawn.family == "lognormal" else error
        elif self.is_labelled:
            cells[self.value_heading] += f" (SE {error})"
        else:
            cells[self.value_heading] += f" ± {error}" if self.in_columns else f" ({error})"
            self.value_suffix = " ± SE" if self.in_columns else " (SE)"

    def add_figures(self, cells, drawn):
        figures = [self.plain(number) for number in drawn.figures]
        if self.table.style == "figure columns":
            cells |= dict(zip(self.pair or map(str.title, drawn.labels), figures, strict=True))
            return
        if self.is_labelled:
            figures = [f"{label} = {text}" for label, text in zip(drawn.labels, figures, strict=True)]
        separator = "; " if self.decimal == "," else self.rng.choice([", ", ","])
        cells["Distribution"] += f"{self.rng.choice(['', ' '])}({separator.join(figures)})"

    def families(self):
        style = self.table.style
        families = ["beta", "beta", "gamma", "normal", "fixed"]
        if style != "SE in cell":
            families.append("lognormal")
        if style == "figure columns" and self.pair is None:
            return ["beta", "gamma", "fixed"]
        return families + (["uniform", "triangular"] if style in ("figures in cell", "limits") else [])

    def print(self):
        rng = self.rng
        sections = rng.choice(["none", "name column", "own column"])
        rows = []
        for section in ("Drug A", "Drug B"):
            if sections != "none":
                rows.append({"Parameter" if sections == "name column" else "Category": section})
            # With sections, the same names come in both.
            stem = f"Input for {section}" if sections == "none" else "Input"
            for ending in SIGNED_NAMES[len(self.table.style) % len(SIGNED_NAMES)]:
                rows.append(
                    {"Parameter": f"{stem}, {ending}"} | self.cells(_draw(rng, rng.choice(self.families())))
                )
        first = ["Category", "Parameter"] if sections == "own column" else ["Parameter"]
        others = [
            heading for heading in dict.fromkeys(key for row in rows for key in row) if heading not in first
        ]
        if self.table.style != "figure columns":
            rng.shuffle(others)
        headings = first + others
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter)
        writer.writerow(each + self.value_suffix * (each == self.value_heading) for each in headings)
        empty = rng.choice(["", "NA", "–"])
        writer.writerows(
            [row.get(each, empty * (len(row) > 1 and each != "Category")) for each in headings]
            for row in rows
        )
        self.table.text = text.getvalue()
        self.table.answers = {"--percent", f"--decimal {'comma' if self.decimal == ',' else 'point'}"}
        if self.error_heading in headings:
            self.table.answers.add(f"--column log_se={headings.index(self.error_heading) + 1}")
        return self.table


def parameter_table(seed):
    return _Printer(seed).print()
