"""The uncertainty analysis of an `UncertainModel`, over a list of every plan. It uses nothing of the product.

The EVPPI is a nested Monte Carlo: an outer loop draws the inputs that would be known, and an inner loop
averages over the rest. Both use scrambled Sobol points, so that a short inner loop leaves little bias. The
standard error is the spread between independent replicates.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from tests.support.uncertain_models import CURRENT_PRACTICE, STRIP_ACCURACY, THRESHOLD

# Quantiles are interpolated between these normal scores, since SciPy's own are slow.
SCORES = np.linspace(-6, 6, 1201)


class Estimate(NamedTuple):
    value: float
    standard_error: float

    @classmethod
    def of(cls, replicates):
        return cls(float(np.mean(replicates)), float(stats.sem(replicates)))


def fitted(family, mean, low, high):
    """The distribution with this mean whose 95% interval is nearest to the range, by least squares."""

    def with_spread(log_sd):
        variance = np.exp(2 * log_sd)
        if family == "normal":
            return stats.norm, (mean, variance**0.5)
        if family == "gamma":
            return stats.gamma, (mean**2 / variance, 0, variance / mean)
        if family == "beta":
            size = mean * (1 - mean) / variance - 1
            return stats.beta, (mean * size, (1 - mean) * size)
        ratio = 1 + variance / mean**2
        return stats.lognorm, (np.log(ratio) ** 0.5, 0, mean / ratio**0.5)

    def misfit(log_sd):
        distribution, arguments = with_spread(log_sd)
        scale = np.log if family == "lognormal" else np.asarray
        return ((scale(distribution.ppf([0.025, 0.975], *arguments)) - scale([low, high])) ** 2).sum()

    bounds = np.log([(high - low) / 8, (high - low) / 3])
    distribution, arguments = with_spread(optimize.minimize_scalar(misfit, bounds=bounds).x)
    return distribution(*arguments)


class Reference:
    def __init__(self, model, seed=0):
        self.model = model
        self._rng = np.random.default_rng([seed, 1985])
        self._quantiles = {
            name: fitted(*each).ppf(stats.norm.cdf(SCORES)) for name, each in model.inputs.items()
        }
        # `[plan, segment]`: the number of each segment's protocol.
        self.plans = np.array(list(product(range(len(model.protocols)), repeat=len(model.risks))))
        self._set_up = sum(
            cost * (self._summed(model.totals(model.entered, uses_of=name)) > 0)
            for name, cost in model.set_up.items()
        )
        self._is_feasible = self.keeps_limits(model.entered)[:, 0]

    def _summed(self, totals, among=slice(None)):
        """`[plan, row]`, from `[segment, protocol, row]`."""
        return sum(each[picks] for each, picks in zip(totals, self.plans[among].T, strict=True))

    def cost(self, x):
        """`[plan, row]`, with `x` as for `UncertainModel.totals`."""
        return self._summed(self.model.totals(x, cost=1)) + self._set_up

    def nmb(self, x, threshold=THRESHOLD, among=slice(None)):
        return self._summed(self.model.totals(x, health=threshold, cost=-1), among) - self._set_up[among]

    def keeps_limits(self, x):
        keeps = self.cost(x) <= (self.model.budget or np.inf)
        for name, capacity in self.model.capacity.items():
            keeps &= self._summed(self.model.totals(x, uses_of=name)) <= capacity
        return keeps

    def _scores(self, count, dimensions):
        points = stats.qmc.Sobol(dimensions, seed=self._rng).random(count)
        return stats.norm.ppf(points).T

    def _drawn(self, known, outer, inner):
        """The known inputs vary down the rows, and the others along the columns."""
        unknown = [name for name in self.model.inputs if name not in known]
        scores = dict(zip(known, self._scores(outer, len(known))[:, :, None], strict=True))
        if unknown:
            scores |= dict(zip(unknown, self._scores(inner, len(unknown))[:, None, :], strict=True))
        # The Gaussian copula. An unknown score is drawn given the known one.
        first, second = sorted(STRIP_ACCURACY, key=lambda name: name not in known)
        rho = self.model.correlation
        scores[second] = rho * scores[first] + np.sqrt(1 - rho**2) * scores[second]
        return {name: np.interp(z, SCORES, self._quantiles[name]) for name, z in scores.items()}

    def evppi(self, known, threshold=THRESHOLD, outer=128, inner=128, replicates=6):
        """Over the plans that keep the limits as entered."""
        values = []
        for _ in range(replicates):
            nmb = self.nmb(self._drawn(known, outer, inner), threshold, self._is_feasible)
            values.append(nmb.max(axis=0).mean() - nmb.mean(axis=1).max())
        return Estimate.of(values)

    def evpi(self, threshold=THRESHOLD, draws=1024):
        return self.evppi(list(self.model.inputs), threshold, outer=draws)

    def plan_with(self, cost, health):
        """The number of the plan that has these totals as entered."""
        entered = self.model.entered
        healths = self._summed(self.model.totals(entered, health=1))
        is_same = np.isclose(self.cost(entered), cost, rtol=1e-9) & np.isclose(healths, health, rtol=1e-9)
        (plan,) = np.flatnonzero(is_same)
        return plan

    def ceac(self, plan, thresholds, draws=2**14):
        """`[threshold]`: the chance that the plan has more net benefit than current practice."""
        (current,) = np.flatnonzero((self.plans == self.model.protocols.index(CURRENT_PRACTICE)).all(axis=1))
        x = self._drawn(list(self.model.inputs), draws, 1)
        return np.array(
            [np.mean(np.subtract(*self.nmb(x, each, [plan, current])) > 0) for each in thresholds]
        )

    def one_way(self, name, values):
        """At each value, the best plan that keeps the limits there, and its net benefit."""
        x = self.model.entered | {name: np.asarray(values)[:, None]}
        nmb = np.where(self.keeps_limits(x), self.nmb(x), -np.inf)
        return nmb.argmax(axis=0), nmb.max(axis=0)

    def switching_values(self, name, points=1001):
        """Each to within half a step of a grid over the input's range."""
        each = self.model.inputs[name]
        grid = np.linspace(each.low, each.high, points)
        best, _ = self.one_way(name, grid)
        return ((grid[1:] + grid[:-1]) / 2)[np.diff(best) != 0]
