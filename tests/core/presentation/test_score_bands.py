"""A guideline of a model that was fitted to a risk score speaks of ranges of that score."""

from healthprio.policy.study import Study
from healthprio.presentation.band_names import band_title
from healthprio.presentation.segment_names import score_range
from tests.support.clinic import advised, clinic
from tests.support.scenarios import solved

RISKS = (0.0001, 0.0002, 0.2, 0.3, 0.998, 0.999)


def scored(names=None, groups=(None,) * 6):
    """Six segments of 0 to 5 points. The lowest two are not worth testing, and nor are the highest two."""
    segments = [
        {"risk": risk, "patients": 100, "from_score": k, "name": f"Points {k}", "group": groups[k]}
        for k, risk in enumerate(RISKS)
    ]
    for segment, name in zip(segments, names or (), strict=False):
        segment["name"] = name
    return solved(
        clinic(
            version=3,
            segments=segments,
            groups=[{"name": name} for name in dict.fromkeys(groups) if name],
            analysis={"thresholds": [2000]},
            patient_records={"outcome": "Biopsy", "risk": "Points"},
        )
    )


def titles(solution):
    guideline = advised(Study(solution)).guideline
    return [band_title(guideline, band) for band in guideline.bands]


def test_neighbouring_segments_are_one_range():
    assert titles(scored()) == ["Points under 2", "Points 2 to under 4", "Points 4 or more"]


def test_a_risk_group_is_not_named_twice():
    groups = ["Points under 4"] * 4 + ["Points 4 or more"] * 2
    assert titles(scored(groups=groups)) == ["Points under 2", "Points 2 to under 4", "Points 4 or more"]


def test_the_users_own_names_and_groups_stay():
    assert titles(scored(["Lowest", "Low"]))[0] == "Lowest and Low"
    assert titles(scored(groups=["Town"] * 4 + ["Port"] * 2))[0] == "Town, Points under 2"


def test_segments_with_a_gap_between_them_are_no_range():
    assert score_range(scored(), [0, 2]) == ""
