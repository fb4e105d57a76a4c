"""The decision problem that the user puts to a model. It is saved with the model, under `analysis`."""

import math
from dataclasses import dataclass, replace
from numbers import Integral

from healthprio.errors import InputError
from healthprio.scenario.draft import Draft, get, put
from healthprio.scenario.objectives import UTILITARIAN, Objective
from healthprio.scenario.schema import Analysis, Scenario

# The keys of `analysis` that ask a question and change no model. The thresholds steer the solver too.
_KEYS = ("budget", "objective", "steps")


@dataclass(frozen=True)
class Question:
    """What is worth paying for at the threshold? Or, with a `budget`, what is the best use of that?"""

    threshold: float  # money for one unit of health
    budget: float | None = None
    objective: Objective = UTILITARIAN
    steps: int | None = None  # the most testing steps, if a committee has chosen a length
    threshold_is_assumed: bool = False

    def __post_init__(self) -> None:
        if self.budget is not None and not math.isfinite(self.budget):
            raise InputError(f"The budget must be a finite number, not {self.budget}.")
        if self.steps is not None and not isinstance(self.steps, Integral):
            raise InputError(f"The number of steps must be a whole number or None, not {self.steps!r}.")
        if self.steps is not None and self.steps < 0:
            raise InputError(f"The number of steps must be 0 or more, not {self.steps}.")

    @classmethod
    def of(cls, scenario: Scenario) -> "Question":
        analysis = scenario.analysis
        is_stated = "thresholds" in analysis.model_fields_set and bool(analysis.thresholds)
        return cls(
            (analysis.thresholds or Analysis().thresholds)[0],
            analysis.budget,
            Objective.parse(analysis.objective),
            analysis.steps,
            threshold_is_assumed=not is_stated,
        )

    @property
    def maximises_net_benefit(self) -> bool:
        """If not, a budget caps the cost: the one stated, or else what the threshold's plan costs."""
        return self.budget is None and self.objective == UTILITARIAN

    def overridden(
        self, budget: float | None = None, objective: str | None = None, steps: int | None = None
    ) -> "Question":
        """With the parts that a caller gives in place of the saved ones. An infinite budget is none."""
        question = self
        if budget is not None:
            question = replace(question, budget=None if budget == math.inf else float(budget))
        if objective is not None:
            question = replace(question, objective=Objective.parse(objective))
        return question if steps is None else replace(question, steps=steps)

    def saved_in(self, draft: Draft) -> Draft:
        """The draft with this budget, objective and length. Defaults are left out of the file."""
        objective = None if self.objective == UTILITARIAN else str(self.objective)
        for key, value in zip(_KEYS, (self.budget, objective, self.steps), strict=True):
            if get(draft, ("analysis", key)) != value:
                draft = put(draft, ("analysis", key), value)
        return draft


def is_same_model(first: Scenario, second: Scenario) -> bool:
    """Whether one scenario's solution serves the other: at most their questions and budget impacts differ.

    Adding a budget impact raises the format version. Any dormant key that then counts is a difference.
    """

    def without_question(scenario: Scenario) -> tuple[object, ...]:
        question = Question.of(scenario)
        settings = scenario.analysis.model_dump(exclude=set(_KEYS))
        rest = {key: value for key, value in scenario if key not in ("analysis", "budget_impact", "version")}
        entered = {path: value for path, value in scenario._entered.items() if path[0] != "budget_impact"}
        return question.threshold_is_assumed, settings, rest, entered

    return first is second or without_question(first) == without_question(second)
