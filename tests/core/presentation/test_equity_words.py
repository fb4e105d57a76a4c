"""Who gains and loses by putting the worst-off first, and the measures of inequality."""

import pytest

from healthprio.policy.inequality import balance
from healthprio.policy.study import Study
from healthprio.presentation import equity
from healthprio.scenario.objectives import Objective
from tests.support.clinic import BEST, BUDGET, FAIREST, HEALTHIEST, clinic, clinic_study, fairest, view_of
from tests.support.scenarios import solved
from tests.support.sentences import figure, figures
from tests.support.tables import assert_cells, records

# With both segments tested, 5/6 of patients have 9.58 QALYs and 1/6 have 8.04.
MEAN_DIFFERENCE = 2 * (5 / 6) * (1 / 6) * (9.58 - 8.04)
GINI = MEAN_DIFFERENCE / 2 / (BEST.health / 1200)
EQUIVALENT = (5 / 6 * 9.58**-9 + 1 / 6 * 8.04**-9) ** (-1 / 9)


@pytest.fixture(scope="module")
def in_dalys():
    return view_of(Study(solved(clinic(full_health=0, health_unit="DALY"))))


def test_the_cost_of_equity_is_given_in_health_and_in_money():
    text = equity.equity_answer(view_of(clinic_study()))
    assert figure(text, "gives up {} QALYs") == BEST.health - FAIREST.health
    assert figure(text, "needs {} more for the same health") == HEALTHIEST.cost - BUDGET


def test_gainers_and_losers_each_have_their_own_figures():
    text = equity.winners_answer(view_of(clinic_study()))
    assert figures(text, "{} patients at a risk of {} gain {} QALYs in all ({} each)") == [200, 0.8, 32, 0.16]
    assert figures(text, "{} patients at a risk of {} lose {} QALYs in all ({} each)") == [
        1000,
        0.1,
        180,
        0.18,
    ]
    assert figure(text, "The lowest health per patient rises by {} QALYs") == (1640 - 1608) / 200


def test_in_dalys_the_gainers_are_spared_and_the_highest_burden_falls(in_dalys):
    text = equity.winners_answer(in_dalys)
    assert figures(text, "{} patients at a risk of {} are spared {} DALYs") == [200, 0.8, 32]
    assert figures(text, "{} patients at a risk of {} bear a further {} DALYs") == [1000, 0.1, 180]
    assert figure(text, "The highest burden per patient falls by {} DALYs") == 0.16
    assert figure(equity.equity_answer(in_dalys), "averts {} fewer DALYs") == BEST.health - FAIREST.health


def test_the_share_on_whom_anything_is_spent_includes_later_care():
    view = view_of(clinic_study())
    text = equity.resources_answer(view)
    assert figure(text, "{} under the exact optimum and") == 1
    assert figure(text, "{} under the exact optimum for “Worst-off first”") == (200 + 100) / 1200


def test_inequality_is_said_as_it_is_defined(in_dalys):
    text = equity.balance_answer(view_of(clinic_study()))
    assert figure(text, "Gini index is {}") == GINI
    assert figure(text, "as if everyone had {} QALYs") == EQUIVALENT
    assert (
        figure(equity.balance_answer(in_dalys), "optimum, two patients differ by {} DALYs") == MEAN_DIFFERENCE
    )


def test_each_measure_of_inequality_has_its_own_column():
    study = clinic_study()
    points = [balance(view_of(study).plan), balance(fairest(study))]
    best, fair = records(equity.balance_table(study.solution, points))
    assert_cells(
        best,
        {
            "Total health": BEST.health,
            "Lowest health": 8.04,
            "Absolute Gini index (QALYs)": MEAN_DIFFERENCE / 2,
            "Gini index × 100": 100 * GINI,
            "Equally distributed equivalent at aversion 10": EQUIVALENT,
        },
    )
    assert_cells(fair, {"Total health": FAIREST.health, "Lowest health": 8.2})


def test_an_objectives_setting_is_explained_in_the_scenarios_units(in_dalys):
    def explained(objective, view=None):
        return equity.objective_sentence(Objective.parse(objective), (view or clinic_study()).units)

    # The marginal value of health h is h ** −aversion.
    assert figure(explained("atkinson:5"), "A gain counts {} times") == 8**-5 / 8.8**-5
    assert figure(explained("weighted:0.3"), "the worst-off risk group counts for {}") == 0.3
    assert figure(explained("capped:900"), "care that costs no more than {} per QALY") == 900
    assert figure(explained("floor:8.1"), "brought to {} QALYs") == 8.1
    assert figure(explained("floor:-1.9", in_dalys), "brought to {} DALYs") == 1.9
