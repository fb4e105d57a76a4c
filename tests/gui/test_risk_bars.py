"""The population's chart puts each patient at their own risk."""

import pytest

from healthprio.formatting import Units
from healthprio_gui.figures.inputs import histogram


def test_a_few_risks_each_have_a_bar_with_their_own_label():
    chart = histogram([(0.53, 1000, ""), (0.05, 6000, ""), (0.17, 3000, "")], Units())
    assert list(chart.x.categories) == ["5%", "17%", "53%"]
    assert list(chart.panels[0].series[0].y) == [6000, 3000, 1000]


def test_among_many_risks_a_bar_spans_those_that_it_counts():
    rows = [(k / 100, 2**k, "") for k in range(5, 45, 3)] + [(1, 1, "")]
    bars = histogram(rows, Units()).panels[0].series[0]
    width = bars.x[1] - bars.x[0]
    found = {round(height): x for x, height in zip(bars.x, bars.y, strict=True)}
    for risk, patients, _ in rows:
        assert found[patients] == pytest.approx(risk, abs=0.501 * width)
