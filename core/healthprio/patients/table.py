"""A table with one row a patient, column by column, and the part that each column plays.

A column of `12`, `<5`, `not done` and `haemolysed` has the numbers 12 and 5, of which the second is marked as
an upper limit, one missing value, and one word.
"""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from healthprio.arrays import Flags, Floats, Ints
from healthprio.errors import InputError
from healthprio.formatting import listed

NO_WORD = -1
# Every date is read as this one word: no analysis uses them, and they could identify a patient.
A_DATE = "(a date)"
# A column with more different words than this is an ID or free text, and its later cells are not read.
MOST_WORDS = 20_000
# A word or a value may be quoted only if at least this many patients share it.
SEVERAL_PATIENTS = 5


def word_key(text: str) -> str:
    """The same for words that differ only in letter case or spacing."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").casefold().split())


@dataclass(frozen=True, eq=False)
class PatientColumn:
    """Each cell is a number, a word or missing. Cells are kept out of `repr`, and so out of any log."""

    name: str
    numbers: Floats = field(repr=False)  # [row], NaN where the cell is no number
    # [row]: −1 where the value is below the number, as in "<5", +1 where it is above, and otherwise 0.
    censored: NDArray[np.int8] = field(repr=False)
    codes: Ints = field(repr=False)  # [row]: the cell's place in `words`, or `NO_WORD`
    words: tuple[str, ...] = field(repr=False)  # those that differ only in letter case or spacing are one
    in_percent: bool = False  # its cells have a percent sign. `numbers` holds 12 for "12%"
    fault: str | None = None  # why it could not be read. That matters only if it is given a role
    notes: tuple[str, ...] = ()  # on how it was read, which likewise matter only then

    @property
    def is_missing(self) -> Flags:
        return np.isnan(self.numbers) & (self.codes == NO_WORD)

    @property
    def values(self) -> Floats:
        """`numbers`, with "<5" just below 5 and ">5" just above, so that each falls in the right range."""
        beyond = np.nextafter(self.numbers, np.where(self.censored < 0, -np.inf, np.inf))
        return np.where(self.censored == 0, self.numbers, beyond)

    def take(self, rows: Ints | Flags) -> "PatientColumn":
        return replace(self, numbers=self.numbers[rows], censored=self.censored[rows], codes=self.codes[rows])


@dataclass(frozen=True, eq=False)
class PatientTable:
    columns: Mapping[str, PatientColumn]  # by heading, in the file's order
    row_numbers: Ints = field(repr=False)  # [row]: its number in the file, from 1, for messages
    notes: tuple[str, ...] = ()  # on how the file was read

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, name: str) -> PatientColumn:
        """The column with this heading, in any letter case."""
        if name in self.columns:
            return self.columns[name]
        for heading, column in self.columns.items():
            if word_key(heading) == word_key(name):
                return column
        alike = [
            f"“{each}”" for each in self.columns if word_key(each).startswith(f"{word_key(name)} (column ")
        ]
        if alike:
            raise InputError(
                f"Several columns are headed “{name}”. Choose {listed(alike, 'or')}, or rename one."
            )
        raise InputError(f"The table has no column “{name}”. Its columns are: {', '.join(self.columns)}.")


def rows_named(row_numbers: Ints) -> str:
    """“row 7”, “rows 7 and 9”, or “rows 7, 9, 12 and 40 more”."""
    named = [str(number) for number in row_numbers[:3]]
    if len(row_numbers) > len(named):
        named.append(f"{len(row_numbers) - len(named):,} more")
    return f"{'row' if len(row_numbers) == 1 else 'rows'} {listed(named)}"


@dataclass(frozen=True)
class Roles:
    """Which column holds what, and how the study relates to the population."""

    outcome: str  # the confirmed diagnosis
    tests: Mapping[str, str]  # by a test's name in the model: its column
    risk: str | None = None  # a risk score that is known before any test
    covariates: tuple[str, ...] = ()  # or else the columns to fit one from. With neither, all share one risk
    case: str | None = None  # the outcome's value that means the disease, where that is not plain
    prevalence: float | None = None  # in the population, if the study is no sample of it
    patients: float | None = None  # in the population. By default, as many as the model has
    group: str | None = None  # each patient's group, for following a model that has groups
