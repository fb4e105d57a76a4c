"""A gap in testing at the edge of a fitted risk group is pointed out."""

from healthprio.policy.study import Study
from healthprio.presentation.recommendation import plan_warnings
from tests.support.clinic import advised, clinic
from tests.support.scenarios import binary, solved


def gaps(specificity, column="Scan result"):
    """At a risk of 20%, the scan is worth doing with a specificity of 95%, and not with one of 40%."""
    scan = {"column": column}
    draft = clinic(
        scan,
        version=3,
        groups=[
            {"name": "Lower", "tests": [binary("Scan", 40, 0.9, 0.95) | scan]},
            {"name": "Higher", "tests": [binary("Scan", 40, 0.9, specificity) | scan]},
        ],
        segments=[
            {"risk": 0.001, "patients": 100, "group": "Lower"},
            {"risk": 0.18, "patients": 100, "group": "Lower"},
            {"risk": 0.2, "patients": 100, "group": "Higher"},
            {"risk": 0.6, "patients": 100, "group": "Higher"},
        ],
        analysis={"thresholds": [2000]},
    )
    return [text for text in plan_warnings(advised(Study(solved(draft)))) if "are not tested" in text]


def test_higher_risks_that_are_passed_over_are_named():
    (warning,) = gaps(0.4)
    assert "Patients at risk 20% in Higher are not tested, though those at risk 18% in Lower are." in warning


def test_no_gap_and_the_users_own_groups_get_no_warning():
    assert gaps(0.95) == gaps(0.4, column=None) == []
