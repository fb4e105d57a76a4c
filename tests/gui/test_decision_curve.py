"""The decision curve as a figure."""

import numpy as np
import pytest

from healthprio.patients.replay import replay
from healthprio_gui.drawing import export
from healthprio_gui.figures.replay import decision_curves
from tests.support.replayed import AS_PROMISED, tiny_plans


def test_the_plans_are_drawn_beside_treating_all_and_none(qapp):
    chart = decision_curves(replay(tiny_plans(), AS_PROMISED))
    (panel,) = chart.panels
    at_20_percent = {series.name: np.interp(0.2, series.x, series.y) for series in panel.series}
    assert at_20_percent == pytest.approx(
        {"Plan 1": 180 - 160 / 4, "Treat all": 0, "Treat none": 0}, abs=1e-9
    )
    assert [guide.x for guide in panel.guides] == pytest.approx([5100 / 105_000])
    assert export.table_of(chart).headings == ["Threshold probability", "Plan 1", "Treat all", "Treat none"]
    assert not export.image(chart).isNull()
