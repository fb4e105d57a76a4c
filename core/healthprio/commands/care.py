"""`healthprio cascade`, `rules`, `capacity` and `pathways`."""

import argparse
from dataclasses import asdict

from healthprio.api import as_strategy, cost_cap, uses_of
from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.plans.plan import Plan
from healthprio.policy.by_state import state_outcomes
from healthprio.policy.cascade import Cascade, cascade
from healthprio.policy.incremental import incremental
from healthprio.policy.rule_costs import rule_costs
from healthprio.policy.supply import scarcities, shortage
from healthprio.presentation import care, pathways
from healthprio.presentation.events import strategy_events_table
from healthprio.presentation.feasibility import infeasible_warnings
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.supply import capacity_answer, idle_warning, order_table


def add_to(commands: common.Commands) -> None:
    summary = "show how far a plan takes those with the disease, and where it loses the rest"
    common.add_plan_flags(common.add_command(commands, "cascade", _cascade, summary))
    common.add_plan_flags(common.add_command(commands, "rules", _rules, "say what each clinical rule costs"))
    summary = "give a plan's order list, and say what each limit on capacity costs"
    common.add_plan_flags(common.add_command(commands, "capacity", _capacity, summary))
    summary = "compare the strategies that the model states"
    common.add_question_flags(common.add_command(commands, "pathways", _pathways, summary))


def _cascade(arguments: argparse.Namespace) -> None:
    view = common.read_selection(arguments)
    counts = cascade(view.plan)
    if arguments.json:
        common.print_json({"budget": view.budget, **_cascade_json(counts, view.plan)})
        return
    print(care.cascade_answer(counts, view.plan))
    common.print_results(care.cascade_table(counts, view.units))
    if (testing := care.testing_table(counts, view.units)).rows:
        print()
        common.print_results(testing)
    if shows_states(view.solution):
        print(f"\n{states_answer(view.plan)}")
        common.print_results(states_table(view.plan))


def _cascade_json(counts: Cascade, plan: Plan) -> dict[str, object]:
    data = asdict(counts)
    del data["is_of_the_diseased"]
    del data["harm_is_a_risk"]
    if shows_states(plan.population):
        return data | {"states": list(map(asdict, state_outcomes(plan)))}
    del data["wrong_treatment"]
    return data


def _rules(arguments: argparse.Namespace) -> None:
    view = common.read_selection(arguments)
    budget = common.comparison_budget(view)
    costs = rule_costs(view.solution, common.terminal_monitor())
    if arguments.json:
        rules = [{"rule": care.rule_text(c.rule), "gain": c.health_at(view.objective, budget)} for c in costs]
        common.print_json({"budget": budget, "rules": rules})
    elif costs:
        print(care.rules_answer(costs, view.objective, budget))
        common.print_results(care.rules_table(costs, view.objective, budget))
    else:
        print("The model has no clinical rules.")


def _capacity(arguments: argparse.Namespace) -> None:
    view = common.read_selection(arguments)
    scarce = scarcities(view.study, view.question, common.terminal_monitor())
    if arguments.json:
        limits = [
            {
                "name": each.value.supply.item.name,
                "capacity": each.value.supply.capacity,
                "more": each.value.more,
                "gain": each.value.gain,
                "extra_cost": each.value.extra_cost,
                "value_per_use": each.value.value_per_use,
                "curve": [{"capacity": room, "health": health} for room, health in each.curve.items()],
            }
            for each in scarce
        ]
        common.print_json(
            {
                "budget": view.budget,
                "uses": uses_of(view.plan),
                "set_up_cost": view.plan.set_up_cost,
                "limits": limits,
            }
        )
        return
    print(capacity_answer(view, shortage(view.study, view.question, common.terminal_monitor())))
    print(f"Under {plan_phrase(view.plan)}:")
    common.print_results(order_table(view.plan))
    common.tell(filter(None, [idle_warning(scarce)]), "warning")


def _pathways(arguments: argparse.Namespace) -> None:
    study, question = common.read_question(arguments)
    solution, plans = study.solution, study.strategies()
    if not plans:
        raise InputError('The model states no strategy. Add some under "pathways".')
    budget = cost_cap(study, question)
    common.tell(infeasible_warnings(plans, budget), "warning")
    ranking = incremental(plans, budget)
    if not arguments.json:
        print(pathways.incremental_answer(solution, ranking, study.thresholds[0]))
        common.print_results(pathways.incremental_table(solution, ranking, study.thresholds[0]))
        if (apart := pathways.infeasible_table(solution, ranking)).rows:
            print()
            common.print_results(apart)
        print()
        common.print_results(pathways.uses_table(solution, plans))
        if study.scenario.events:
            print()
            common.print_results(strategy_events_table(plans))
        return
    common.print_json({"pathways": [asdict(as_strategy(solution, each)) for each in ranking]})
