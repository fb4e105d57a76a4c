"""The rows of a table that an analysis can use, and why it cannot use the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.patients.table import PatientColumn, Roles


@dataclass(frozen=True)
class RowsUsed:
    """Counts alone, so it may be saved and printed."""

    read: int
    used: int
    cases: int  # among those used
    left_out: Mapping[str, int]  # by the reason, such as "“Glucose” is missing". A row counts once


@dataclass(frozen=True, eq=False)
class Cohort:
    """Patients with a confirmed diagnosis, and a value in every column of `roles`.

    Each of those columns holds only numbers or only words.
    """

    roles: Roles  # with the headings as the table spells them, and the `case` that was found
    has_disease: Flags = field(repr=False)  # [patient]
    columns: Mapping[str, PatientColumn]  # by heading
    rows: RowsUsed  # of the whole table, also in a part of the cohort
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.has_disease)

    @property
    def weights(self) -> Floats:
        """`[patient]`: the share of the population that each stands for. They give the true prevalence."""
        cases = int(self.has_disease.sum())
        prevalence = cases / len(self) if self.roles.prevalence is None else self.roles.prevalence
        return np.where(
            self.has_disease, prevalence / max(cases, 1), (1 - prevalence) / max(len(self) - cases, 1)
        )

    def take(self, patients: Ints | Flags) -> "Cohort":
        columns = {name: column.take(patients) for name, column in self.columns.items()}
        return replace(self, has_disease=self.has_disease[patients], columns=columns)
