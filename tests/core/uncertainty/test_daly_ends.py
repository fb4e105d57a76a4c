"""An input in DALYs lost reads from the fewest to the most, though the file holds it with a minus sign."""

import pytest

from healthprio.formatting import Units
from healthprio.presentation.one_way import one_way_answer, switches_table, tornado_table
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.one_way import one_way, tornado
from tests.core.uncertainty.test_uncertainty import simulated
from tests.core.uncertainty.test_written_forms import ranged
from tests.support.published import parameters
from tests.support.scenarios import scenario, segments, treatment


@pytest.mark.parametrize("as_parameter", [False, True])
def test_the_low_end_is_the_fewest_dalys(as_parameter):
    """Waiting loses 3 DALYs. A drug for 500 leaves 1 to 2.8 lost, so at 1,000 it pays up to 2.5."""
    drug = treatment("Drug", (-2, 500, 0), (0, 500, 0))
    drug["diseased"] = ranged(drug["diseased"], health=(-2.8, -1))
    treatments = [treatment("Wait", (-3, 0, 0), (0, 0, 0)), drug]
    draft = scenario(
        treatments=treatments, tests=[], stages=[], segments=segments((1, 1)), health_unit="DALY"
    )
    if as_parameter:
        drug["diseased"] = treatment("Drug", ("=lost", 500, 0), (0, 500, 0))["diseased"]
        draft |= {"version": 3, "treatments": treatments, "parameters": parameters(lost=(-2, -2.8, -1))}
    _, plan, psa = simulated(draft, 2, (1000,))
    units = Units(health_unit="DALY", as_burden=True)
    (row,) = tornado_table(tornado(plan, psa.comparator, 1000, UNWATCHED), units).rows
    assert row[1:] == pytest.approx([1, 2.8, 1500, -300])
    varied = one_way(plan, psa.comparator, row[0], 1000, UNWATCHED)
    assert "from 1 DALYs to 2.8 DALYs" in one_way_answer(varied, units)
    assert switches_table(varied, units).rows == [
        [pytest.approx(2.5, abs=0.001), "Risk 100%: “Drug” becomes “Wait”"]
    ]
