"""The decision curve of plans that were followed through real patients."""

import numpy as np

from healthprio.patients.replay import Replay
from healthprio.presentation.names import plan_title
from healthprio.presentation.replay import TREAT_ALL, TREAT_NONE, decision_curve_table
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot
from healthprio_gui.figures.colours import colour_of

# Net benefit is drawn for this many patients, so that it reads as a number of cases.
_PATIENTS = 1000
# Curves fall without end, and nobody would choose a plan below 0. So the axis reaches only this share of the
# prevalence below it, and this share above the prevalence, which no curve can pass.
_BELOW_ZERO = 0.2
_HEADROOM = 0.05


def decision_curves(replay: Replay) -> Chart:
    curve = replay.decision_curve
    thresholds = curve.thresholds
    # These two come first, so that a plan that equals one of them is drawn over it.
    series = [
        Series(TREAT_ALL, thresholds, _PATIENTS * curve.treat_all, "muted", thickness=1),
        Series(TREAT_NONE, thresholds, np.zeros_like(thresholds), "faint"),
    ]
    series += [
        Series(
            plan_title(each.plan), thresholds, _PATIENTS * net_benefit, colour_of(each.plan), thickness=2.5
        )
        for each, net_benefit in zip(replay.plans, curve.net_benefit, strict=True)
    ]
    guides = (
        [] if curve.model_threshold is None else [Guide("The model's threshold", x=curve.model_threshold)]
    )
    cases = _PATIENTS * (curve.prevalence or 1)
    return Chart(
        "Decision curve",
        Axis("Threshold probability", "share", span=(0, float(thresholds[-1]))),
        Axis(f"Net benefit (cases per {_PATIENTS:,})", span=(-_BELOW_ZERO * cases, (1 + _HEADROOM) * cases)),
        [Subplot(series, guides)],
        replay.population.units,
        lambda: decision_curve_table(replay),
    )
