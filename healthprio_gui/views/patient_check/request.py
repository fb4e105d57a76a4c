"""Decides which columns to suggest, and which plans the marked columns allow to be followed."""

from dataclasses import dataclass, field, replace

from healthprio.formatting import listed
from healthprio.patients.following import tests_used
from healthprio.patients.placement import roles_of
from healthprio.patients.replay import Replay, replay_as_marked
from healthprio.patients.suggestions import suggested_roles
from healthprio.patients.table import PatientTable, Roles
from healthprio.plans.plan import Plan
from healthprio.policy.question import Question
from healthprio.presentation.names import plan_phrase, plan_subject
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.schema import Scenario
from healthprio_gui.editors.patients.columns import NotMarkedYet


@dataclass(frozen=True)
class CheckRequest:
    """Equal requests have the same answer."""

    plans: tuple[Plan, ...]  # the one under Plan first
    question: Question
    roles: Roles
    table: PatientTable = field(repr=False)
    omissions: tuple[str, ...]  # a sentence for each plan that cannot be followed

    def run(self, monitor: Monitor) -> Replay:
        return replay_as_marked(self.plans, self.table, self.roles, monitor, self.question)


def suggested_marks(scenario: Scenario | None, earlier: Roles | None, table: PatientTable) -> Roles:
    """The `earlier` marks where they still apply, then those that the model or the headings give."""
    tests = [test.name for test in scenario.tests] if scenario else []
    if earlier is not None:
        kept = {name: heading for name, heading in earlier.tests.items() if name in tests}
        is_same_table = {earlier.outcome, earlier.risk, earlier.group, *kept.values()} <= {
            None,
            *table.columns,
        }
        earlier = replace(earlier, tests=kept) if is_same_table else None
    known = roles_of(scenario, table, earlier) if scenario else Roles("", {})
    guessed = suggested_roles(table, tests, scenario.name if scenario else "")
    taken = {known.outcome, known.risk, known.group, *known.covariates, *known.tests.values()}
    more = {name: heading for name, heading in guessed.tests.items() if heading not in taken}
    known = replace(known, tests={**more, **known.tests})
    if not known.outcome and guessed.outcome and guessed.outcome not in taken:
        known = replace(known, outcome=guessed.outcome)
    has_prior = known.risk or known.covariates
    if not has_prior and guessed.risk and guessed.risk not in taken:
        known = replace(known, risk=guessed.risk)
    return known


def other_plans(view: View) -> list[Plan]:
    """Those beyond the plan that is shown and its comparator."""
    plans = dict.fromkeys([view.recommendation.plan, *view.study.sound_strategies])
    return [plan for plan in plans if plan not in (view.plan, view.reference)]


def check_request(view: View, table: PatientTable, roles: Roles, *, with_others: bool) -> CheckRequest:
    """Raises `NotMarkedYet` if the plan that is shown cannot be followed. Any other plan is just left out."""
    if lacking := _unmarked_tests(view.plan, roles):
        raise NotMarkedYet(
            f"Mark the {'column that holds' if len(lacking) == 1 else 'columns that hold'} the results of "
            f"{listed(lacking)}, which {plan_phrase(view.plan)} uses. Or choose another plan to check."
        )
    _require_score_columns(view.study.scenario, table, roles)
    plans = []
    omissions = []
    for plan in dict.fromkeys([view.plan, view.reference, *(other_plans(view) if with_others else [])]):
        if lacking := _unmarked_tests(plan, roles):
            omissions.append(
                f"{plan_subject(plan)} was left out, because no column is marked as {listed(lacking, 'or')}."
            )
        else:
            plans.append(plan)
    return CheckRequest(tuple(plans), view.question, roles, table, tuple(omissions))


def _require_score_columns(scenario: Scenario, table: PatientTable, roles: Roles) -> None:
    """A fitted score needs all of its columns, unless a column of risks stands in for it."""
    if roles.risk or scenario.patient_records is None or scenario.patient_records.score is None:
        return
    needed = roles_of(scenario, table).covariates
    otherwise = "Or mark a column that holds each patient's own risk before testing."
    if absent := [f"“{heading}”" for heading in needed if heading not in table.columns]:
        raise NotMarkedYet(
            f"The model works out the risk before testing from {listed(absent)}, which this table lacks. "
            f"Use the model's headings in the table, and choose it again. {otherwise}"
        )
    if unmarked := [f"“{heading}”" for heading in needed if heading not in roles.covariates]:
        raise NotMarkedYet(
            f"Mark {listed(unmarked)} as known beforehand, for the model's risk before testing. {otherwise}"
        )


def _unmarked_tests(plan: Plan, roles: Roles) -> list[str]:
    """The names, in quotation marks and in the model's order."""
    lacking = tests_used(plan) - set(roles.tests)
    return [f"“{test.name}”" for test in plan.population.scenario.tests if test.name in lacking]
