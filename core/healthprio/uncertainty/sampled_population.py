"""The patients in each draw: how many each segment has, and their prior chance of each state.

In: new values for risks, numbers of patients, shares and mixes, by their paths. Out: priors and patients.

- The mean risk moves every segment's risk by the same log odds. Risks of 20% and 50% in equal segments have
  mean 35%. A mean of 50% doubles the odds, so they become 33% and 67%. Where parameters move the risks too,
  their odds are doubled all the same, so neither input undoes the other.
- The calibration slope of fitted risks moves their log odds apart or together, around their centre.
- A state's share leaves the other states in proportion. If shares of 60%, 30% and 10% have the first drawn
  as 80%, they become 80%, 15% and 5%. A share that is a formula acts as if its value had been typed in, so a
  state that has no share of its own takes the rest.
"""

from collections.abc import Collection

import numpy as np

from healthprio.arrays import Floats, logit, state_chances
from healthprio.errors import KeyPath
from healthprio.scenario.schema import Scenario
from healthprio.scenario.states import disease_shares
from healthprio.tolerances import SUM_ROUNDING
from healthprio.uncertainty.derived_inputs import Columns

MEAN_RISK: KeyPath = ("mean_risk",)
# The factor by which the segments' log odds are stretched around their centre. No file holds it.
CALIBRATION_SLOPE: KeyPath = ("calibration_slope",)
_MOST_NEWTON_STEPS = 40


class PopulationSampler:
    """`risks`, `patients` and `priors[segment, state]` are as entered.

    `shares[disease state]` are the states' own, which hold in each segment that has no mix.
    """

    def __init__(self, scenario: Scenario, has_two_states: bool, derived: Collection[KeyPath]) -> None:
        """`derived` holds the paths of the figures that are formulas of parameters."""
        self._has_two_states = has_two_states
        self.risks = np.array([segment.risk for segment in scenario.segments])
        self.patients = np.array([segment.patients for segment in scenario.segments])
        self._log_odds = logit(self.risks)
        self._total = self.patients.sum()
        kinds = scenario.states[1:]
        self._kind_names = [kind.name for kind in kinds]
        self.share_paths: list[KeyPath] = [("states", k + 1, "share") for k in range(len(kinds))]
        self.takes_rest = np.array([kind.share is None for kind in kinds], dtype=bool)
        stated = np.array([kind.share or 0.0 for kind in kinds])
        self.shares = np.where(self.takes_rest, max(1 - stated.sum(), 0), stated)
        self._is_formula = np.array([path in derived for path in self.share_paths], dtype=bool)
        self.has_mix = np.array([bool(segment.mix) for segment in scenario.segments])
        self._segment_shares = disease_shares(scenario)
        self._segment_cells = [path for path in derived if path[0] == "segments"]
        self.priors = self._priors(self.risks[:, None], self._segment_shares[..., None])[..., 0]

    @property
    def mean_risk(self) -> float:
        return float(self._mean(self.risks))

    def varies(self, key: str) -> list[int]:
        """The segments whose `risk`, `patients` or `mix` is a formula of parameters."""
        return sorted({int(path[1]) for path in self._segment_cells if path[2] == key})

    def sampled(self, values: Columns, count: int) -> tuple[Floats, Floats]:
        """The priors `[segment, state, draw]` and the patients `[segment, draw]`, or one draw for them
        all."""
        cells = [path for path in self._segment_cells if path in values]
        shares_move = any(path in values for path in self.share_paths)
        if not (cells or shares_move or MEAN_RISK in values or CALIBRATION_SLOPE in values):
            return self.priors[..., None], self.patients[:, None]
        figures = {"risk": self.risks, "patients": self.patients}
        figures = {key: figure[:, None].repeat(count, axis=1) for key, figure in figures.items()}
        shares = self._segment_shares[..., None].repeat(count, axis=2)
        if shares_move:
            shares[~self.has_mix] = self._sampled_shares(values, count)
        for path in cells:
            if path[2] != "mix":
                figures[str(path[2])][int(path[1])] = values[path]
            elif not self._has_two_states:
                shares[int(path[1]), self._kind_names.index(str(path[3]))] = values[path]
        risks = figures["risk"]
        if CALIBRATION_SLOPE in values:
            risks = self._stretched(risks, values[CALIBRATION_SLOPE])
        if MEAN_RISK in values:
            risks = self._shifted(risks, values[MEAN_RISK])
        return self._priors(risks, shares), figures["patients"]

    def _priors(self, risks: Floats, shares: Floats) -> Floats:
        """From `risks[segment, draw]` and `shares[segment, disease state, draw]`."""
        risks = risks[:, None]
        diseased = risks if self._has_two_states else risks * (shares / shares.sum(axis=1, keepdims=True))
        return np.concatenate([diseased, 1 - risks], axis=1)

    def _sampled_shares(self, values: Columns, count: int) -> Floats:
        """`[disease state, draw]`. They add up to 1, unless the given ones alone make that impossible."""
        is_given = np.array([[path in values] for path in self.share_paths])
        given = np.array([values.get(path, np.zeros(count)) for path in self.share_paths], dtype=float)
        if is_given.all():
            return given
        shares = self.shares[:, None]
        if self.takes_rest.any():
            typed = np.where(is_given & self._is_formula[:, None], given, shares)
            rest = np.maximum(1 - typed[~self.takes_rest].sum(axis=0), 0)
            shares = np.where(self.takes_rest[:, None], rest, typed)
        others = np.where(is_given, 0, shares)
        others = np.where(others.any(axis=0), others, ~is_given)
        return np.asarray(given + np.maximum(1 - given.sum(axis=0), 0) * others / others.sum(axis=0))

    def _stretched(self, risks: Floats, slopes: Floats) -> Floats:
        """The centre is the one around which the mean risk stays as it is, to first order."""
        centre = np.average(self._log_odds, weights=self.patients * self.risks * (1 - self.risks))
        return state_chances(logit(risks) + np.outer(self._log_odds - centre, slopes - 1))[0]

    def _shifted(self, risks: Floats, means: Floats) -> Floats:
        """`risks` moved by the log odds that give the entered risks each mean. Found by Newton's method."""
        shift = np.zeros(len(means))
        for _ in range(_MOST_NEWTON_STEPS):
            diseased, healthy = state_chances(self._log_odds[:, None] + shift)
            error = means - self._mean(diseased)
            slope = self._mean(diseased * healthy)
            moves = (np.abs(error) > SUM_ROUNDING * means) & (slope > 0)
            if not moves.any():
                break
            # A full step could overshoot where the curve is flat.
            shift[moves] += np.clip(error[moves], -slope[moves], slope[moves]) / slope[moves]
        return state_chances(logit(risks) + shift)[0]

    def _mean(self, figure: Floats) -> Floats:
        """The mean over patients of a figure `[segment, …]`."""
        return np.asarray(self.patients @ figure / self._total)
