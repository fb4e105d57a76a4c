"""The columns of a table of parameters that hold an interval, or the figures of a distribution."""

import re

from healthprio.exchange.cells import Cells
from healthprio.exchange.headings import normalised
from healthprio.numerals.written_distributions import figure_label

_INTERVAL_HEADING = re.compile(r"\b(ci|cri|ui|intervals?|ranges?|iqr|limits|bounds)\b")
_NOT_OF_THE_VALUE = re.compile(r"\b(ages?|years?|dates?|time|source|references?|notes?|type)\b")
_UNCLEAR = re.compile(r"\b(err|errors?|uncertainty|margin|variance|variation|cv|se|sd|precision|low|high)\b")
_NUMBERED_FIGURE = re.compile(r"(dist\w* |psa )?(par|param|parameter|arg|p) ?[123]")
_ALL_FIGURES = re.compile(r"(dist\w*|psa) (parameters|params)|hyperparameters|(alpha|α) (beta|β)")


class SpreadColumns:
    """The columns that are no field, but hold an interval or the figures of a distribution."""

    def __init__(self, cells: Cells) -> None:
        self.intervals: list[int] = []
        self.figures: dict[int, str] = {}  # each one's label, which is empty under “Parameter 1”
        self.listed: int | None = None  # all of a distribution's figures in one cell
        self.deviation: int | None = None
        self.unclear: list[int] = []  # about uncertainty, but not plainly a standard error
        self.limits = [cells.columns.get(key) for key in ("low", "high")]
        beside = (
            cells.interval_columns("value")
            if "value" in cells.columns and "low" not in cells.matching.chosen
            else []
        )
        # “Low risk” and “High risk” may be two groups of patients.
        if (
            self.limits == [None, None]
            and len(beside) == 2
            and "low" not in normalised(cells.title(beside[0])).split()
        ):
            self.limits = list(beside)
        for column, title in enumerate(cells.header):
            words = normalised(title, keep_brackets=True)
            label = (
                figure_label(words) or figure_label(normalised(title)) or figure_label(words.split(" ")[0])
            )
            if column in (*cells.columns.values(), *self.limits):
                continue
            if _ALL_FIGURES.fullmatch(words) or (words == "parameters" and "distribution" in cells.columns):
                self.listed = column
            elif _INTERVAL_HEADING.search(words) and not _NOT_OF_THE_VALUE.search(words):
                self.intervals.append(column)
            elif re.fullmatch(r"sd|(std|standard) ?dev(iation)?", words):
                self.deviation = column
            elif _UNCLEAR.search(words):
                self.unclear.append(column)
            elif _NUMBERED_FIGURE.fullmatch(words):
                self.figures[column] = ""
            elif label in ("alpha", "beta", "shape", "scale", "rate", "meanlog", "mu", "sigma"):
                is_either = len(words.split()) > 1 and figure_label(words) is None  # “Alpha / shape”
                if not is_either or all(map(figure_label, words.split())):
                    self.figures[column] = "" if is_either else label
        if len(self.figures) < 2 and "meanlog" not in self.figures.values():
            self.figures = {}  # a lone “Rate” or “Scale” is something else

    @property
    def all(self) -> set[int]:
        single = (column for column in (self.listed, self.deviation, *self.limits) if column is not None)
        return {*self.intervals, *self.figures, *single}
