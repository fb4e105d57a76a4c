"""Varies the area under the ROC curve (AUC) of a test that has many results.

In: the chance of each result with and without the disease, and a change in the AUC. Out: new chances.

The method is a power transform of the likelihood ratios. Each ratio is raised to one power, which keeps the
results in order. Each result's two chances are split anew by that ratio, and each state's chances are scaled
to add up to 1. The power that gives an AUC is interpolated in a table.

Say three results have chances 0.1, 0.3 and 0.6 with the disease, and 0.6, 0.3 and 0.1 without. The ratios are
1/6, 1 and 6, and the AUC is 0.825. A power of 2 makes them 1/36, 1 and 36. The chances with the disease are
then 0.019, 0.3 and 0.681, and the AUC is 0.930.
"""

import numpy as np

from healthprio.arrays import Floats, logit, state_chances

# At a power of 0 a result that rules the disease in or out would have log likelihood ratio 0 × infinity.
_LEAST_POWER = 1e-9


class AucShift:
    """One test, whose AUC can be moved. All `chances` are `[state, result]`, the diseased first."""

    def __init__(self, chances: Floats) -> None:
        self._mass = chances.sum(axis=0)
        self._log_lr = logit(
            np.divide(chances[0], self._mass, out=np.full(len(self._mass), 0.5), where=self._mass > 0)
        )
        self._order = np.argsort(self._log_lr)
        # From about −27 to 27, and closest together near 0, where the AUC changes fastest.
        powers = np.sinh(np.linspace(-4, 4, 321))
        self._powers = np.unique(np.append(powers[powers != 0], 1.0))
        self._aucs = np.maximum.accumulate(self.aucs(self._at_powers(self._powers)))

    def auc(self, chances: Floats) -> float:
        """The AUC of these chances, with the results ranked as in the original test. A tie counts half."""
        return float(self.aucs(chances))

    def aucs(self, chances: Floats) -> Floats:
        """The same for each draw of `chances[state, result, draw]`."""
        diseased, healthy = chances[:, self._order]
        return np.asarray((diseased * (healthy.cumsum(axis=0) - healthy / 2)).sum(axis=0))

    def moved_by(self, changes: Floats) -> Floats:
        """`[state, result, change]`: the AUC is higher by that, or as near to it as a power can bring it."""
        original_auc = np.interp(1.0, self._powers, self._aucs)
        powers = np.interp(original_auc + changes, self._aucs, self._powers)
        return self._at_powers(np.where(powers == 0, _LEAST_POWER, powers))

    def _at_powers(self, powers: Floats) -> Floats:
        chances = np.array(state_chances(np.outer(self._log_lr, powers))) * self._mass[:, None]
        return chances / chances.sum(axis=1, keepdims=True)
