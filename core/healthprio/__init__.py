"""Whom to test, with what, and whom to treat, at any budget.

The names exported here are the public API, as described in `docs/python-api.md`. Modules below this one
are internal.
"""

from typing import TYPE_CHECKING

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
from healthprio.policy.equity import EquityCost
from healthprio.scenario.files import save
from healthprio.scenario.schema import Scenario
from healthprio.version import __version__

if TYPE_CHECKING:
    from healthprio.patient_api import ModelFit, PatientCheck, fit, replay
else:

    def __getattr__(name: str) -> object:
        """What reads patient records is imported on first use, or every command would wait for it."""
        if name not in __all__:
            raise AttributeError(f"module 'healthprio' has no attribute {name!r}")
        from healthprio import patient_api

        return getattr(patient_api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
