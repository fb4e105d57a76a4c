"""The clinic with today's care, a strategy to bring in, and three years of uptake and growth.

Testing all 1,200 patients takes 48,000 of scans and treats 422 for 379,800. Their later care costs 36,400.
Today the 200 at high risk are treated untested, for 180,000, and later care costs 66,000.
"""

from healthprio.policy.study import Study
from healthprio.presentation.budget_impact import shown_budget_impact
from tests.support.clinic import TEST, TREAT, WAIT, advised, clinic, pathway
from tests.support.scenarios import solved

ROLLOUT = {"uptake": [0.25, 0.5, 1], "growth": 0.1}
TEST_ALL = pathway("Test all", TEST, TEST)
TODAY = pathway("Today", WAIT, TREAT, current=True)


def model(scan=None, drug=None, **keys):
    return clinic(scan, drug, version=3, pathways=[TEST_ALL, TODAY], budget_impact=ROLLOUT) | keys


def impact_of(draft, plan="Test all", budget=None):
    return shown_budget_impact(advised(Study(solved(draft)), budget).showing(plan))
