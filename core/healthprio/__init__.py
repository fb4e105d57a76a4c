"""Whom to test, with what, and whom to treat, at any budget.

The names exported here are the public API, as described in `docs/python-api.md`. Modules below this one
are internal.
"""

from healthprio.api import (
    Allocation,
    ProbabilisticAnalysis,
    Recommendation,
    ShortGuideline,
    Strategy,
    allocate,
    budget_for_health,
    compare_strategies,
    cost_of_equity,
    health_curve,
    probabilistic_sensitivity_analysis,
    recommend,
    short_guideline,
    solve,
)
from healthprio.errors import BudgetError, Cancelled, InputError, ScenarioError, TooLargeError
from healthprio.examples import example
from healthprio.exchange.loading import load
from healthprio.frontiers.solution import Solution
from healthprio.patient_api import ModelFit, PatientCheck, fit, replay
from healthprio.policy.equity import EquityCost
from healthprio.scenario.files import save
from healthprio.scenario.schema import Scenario
from healthprio.version import __version__

__all__ = [
    "Allocation",
    "BudgetError",
    "Cancelled",
    "EquityCost",
    "InputError",
    "ModelFit",
    "PatientCheck",
    "ProbabilisticAnalysis",
    "Recommendation",
    "Scenario",
    "ScenarioError",
    "ShortGuideline",
    "Solution",
    "Strategy",
    "TooLargeError",
    "__version__",
    "allocate",
    "budget_for_health",
    "compare_strategies",
    "cost_of_equity",
    "example",
    "fit",
    "health_curve",
    "load",
    "probabilistic_sensitivity_analysis",
    "recommend",
    "replay",
    "save",
    "short_guideline",
    "solve",
]
