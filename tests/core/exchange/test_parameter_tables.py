"""Tables of parameters, as they are printed."""

import pytest

from healthprio.errors import InputError
from healthprio.exchange.importing import read_items
from healthprio.exchange.matching import guess
from healthprio.exchange.reading import text_grid
from tests.support.published import parameters


def read(*lines):
    grid = text_grid("\n".join(lines), "Table")
    return read_items(grid, guess(grid, "parameters")).items


def test_a_papers_table_of_inputs():
    rows = read(
        "Model input\tBase case\tRange\tDistribution\tReference",
        "Probabilities\t\t\t\t",
        "Relative risk (death)\t0·509\t0·365–0·710\tLog-normal\tTrial",
        "Bleeding\t3%\t1.5–5.5\tβ (3, 97)\t",
        "Total cost\t€1,200 (900–1,500)\t\t\t",
        "twice\t=2 * Bleeding\t\tFixed\t",
    )
    expected = parameters(
        Relative_risk_death=(0.509, 0.365, 0.71, "lognormal"),
        Bleeding=(0.03, 0.015, 0.055, "beta"),
        Total_cost=(1200, 900, 1500),
        twice="=2 * Bleeding",
    )
    assert rows == [expected[0] | {"source": "Trial"}, *expected[1:]]


@pytest.mark.parametrize("line", ["Mortality (%)\t12", "Deaths\t12 (6%)", "Cost\t5 (6–9)"])
def test_a_figure_with_two_readings_stops(line):
    with pytest.raises(InputError, match="row 2"):
        read("Parameter\tValue", line)
