"""What must hold on a model of any shape."""

import contextlib
import itertools
import json
import re

import numpy as np
import pytest

import healthprio
from healthprio.commands import common
from healthprio.guidelines.bands import Banding, fewer_bands
from healthprio.plans.ledger import Measure
from healthprio.policy import compare
from healthprio.policy.added_value import added_value_of, items_of
from healthprio.policy.budgets import next_step
from healthprio.policy.study import Study
from healthprio.presentation import answers, tables
from healthprio.presentation.added_value import demand_table, price_answer
from healthprio.presentation.compare import compare_answer, verdicts_table
from healthprio.presentation.equity import equity_answer, who_gains
from healthprio.presentation.steps import as_text, guideline_nodes
from healthprio.progress import UNWATCHED
from healthprio.scenario.objectives import EGALITARIAN, UTILITARIAN
from healthprio.scenario.validation import review
from healthprio.uncertainty.psa import run_psa
from tests.support import brute
from tests.support.clinic import view_of
from tests.support.histories import Care
from tests.support.reader import Reader
from tests.support.scenarios import inner_budget, solved, with_tables
from tests.support.sentences import figure, figures
from tests.support.tables import records
from tests.support.two_state_parts import two_state_parts
from tests.support.zoo import ZOO, animal, study_of

pytestmark = pytest.mark.parametrize("name", ZOO)


def health_sign(name):
    """Tables show DALYs as a burden."""
    return -1 if study_of(name).units.as_burden else 1


def has_band_search(solution):
    return solution.has_two_states and not solution.supplies


def views(name, study=None):
    study = study or study_of(name)
    for budget in dict.fromkeys(study.solution.budgets(7)[1:4]):
        yield view_of(study, budget)


def _replayed(draft, segment, node):
    if draft["version"] == 1:
        return brute.replay(draft, segment, node)[:2]
    totals = Care(draft, segment.get("group")).replay(segment["risk"], node)
    return float(totals["cost"]), float(totals["health"])


def test_it_is_a_sound_model(name):
    assert [str(problem) for problem in review(animal(name)).problems if problem.severity != "note"] == []


def test_every_command_answers(name, run, saved, tmp_path, monkeypatch):
    known, solve = study_of(name).solution, common.solve
    monkeypatch.setattr(common, "solve", lambda s, m: known if s == known.scenario else solve(s, m, known))
    draft = animal(name)
    path = saved(draft)
    commands = [
        ["solve", "--protocols", "--budget", inner_budget(known)],
        ["recommend", "--protocols"],
        ["guideline"],
        ["guideline", "--steps", "auto", "--protocols"],
        ["cascade"],
        ["budget-impact"],
        ["rules"],
        ["pathways"],
        ["tradeoff"],
        ["bands", "--most", 2] if has_band_search(known) else ["capacity"],
        ["practice"],
        ["worth", "--test", draft["tests"][-1]["name"]],
        ["compare", "--variant", "Dearer"],
        ["uncertainty", "--draws", 4, "--fill-ranges", "--one-way", "Mean risk"],
    ]
    for command, *flags in commands:
        status, out, err = run(command, path, *flags)
        assert status == 0, (command, err)
        assert not re.search(r"\d\.\d{10}|\de[+-]?\d|\bnan\b|\binf\b|\bNone\b", out), command
    for command, *flags in commands[1:]:
        assert json.loads(run(command, path, *flags, "--json")[1]), command
    assert run("check", path)[0] == 0
    assert run("export", path, "-o", tmp_path / "results.xlsx")[0] == 0
    assert healthprio.load(tmp_path / "results.xlsx").segments == healthprio.load(draft).segments


def test_totals_are_those_of_the_plan_shown_and_within_the_budget(name):
    draft = with_tables(animal(name))
    for view in views(name):
        for plan in (*view.optima, view.study.practice.plan):
            totals = sum(
                np.multiply(_replayed(part, segment, protocol.to_dict()), segment["patients"])
                for part in two_state_parts(draft)
                for segment, protocol in zip(part["segments"], plan.protocols, strict=True)
            )
            assert [plan.cost - plan.set_up_cost, plan.health] == pytest.approx(totals, rel=1e-9, abs=1e-9)
            assert [plan.ledger.total(Measure.COST), plan.ledger.total(Measure.HEALTH)] == pytest.approx(
                totals, rel=1e-9, abs=1e-9
            )
            assert plan.cost <= plan.budget * (1 + 1e-12)


def _names_as_risks(draft, text):
    """The rules, with each band that goes by its segments' names given the span of their risks instead."""
    names = [segment.get("name") for segment in draft["segments"]]
    if not all(names):
        return text
    cuts = [f"{100 * segment['risk']:g}%" for segment in draft["segments"]]

    def span(title):
        if title[0] == "All patients":
            return title[0]
        if ends := re.fullmatch(r"The \d+ risk groups from “(.+)” to “(.+)”", title[0]):
            first, last = map(names.index, ends.groups())
        else:
            listed = re.split(", | and ", title[0])
            first = names.index(listed[0])
            last = names.index(listed[-1])
            assert listed == names[first : last + 1]
        if last == len(names) - 1:
            return f"Risk {cuts[first]} or more"
        return f"Risk {cuts[first]} to under {cuts[last + 1]}" if first else f"Risk under {cuts[last + 1]}"

    return re.sub(r"^\S[^(:]*(?= \(|:)", span, text, flags=re.MULTILINE)


def test_a_reader_who_follows_the_printed_rules_gets_the_stated_totals(name):
    draft = with_tables(animal(name))
    parts = two_state_parts(draft)
    care = Care({"baseline": "Wait"} | parts[0])
    for view in views(name):
        study, solution = view.study, view.solution
        short = [each.guideline for plan in view.optima for each in study.by_length(plan).lengths[::3]]
        banded = Banding(2, 0)
        if has_band_search(solution):
            banded = fewer_bands(solution, view.budget, UNWATCHED, 2)[-1]
        full = [study.guideline(plan) for plan in view.optima]
        for rules in filter(None, [*short, *full, banded.guideline]):
            text = as_text(guideline_nodes(rules))
            readers = [Reader(part, _names_as_risks(draft, text)) for part in parts]
            reader = readers[0]
            assert reader.covers_every_risk_once(), text
            assert np.sum([each.totals() for each in readers], axis=0) == pytest.approx(
                (rules.plan.cost - rules.plan.set_up_cost, rules.plan.health), rel=1e-9, abs=1e-7
            ), text
            assert rules.plan.cost <= view.budget * (1 + 1e-11) and not rules.plan.exceeded
            assert text.count(": Do ") == rules.steps
            if rules in short:
                assert not reader.has_hole_between_bands(), text
                assert all(care.keeps_rules(protocol.to_dict(), ()) for protocol in rules.plan.protocols)
        assert banded.guideline is None or banded.health == banded.guideline.plan.health


def test_sentences_agree_with_their_tables(name):
    in_dalys = study_of(name).units.health_unit == "DALY"
    gains = "averts" if in_dalys else "gains"
    for view in views(name):
        solution, (best, fair) = view.solution, view.optima
        row = records(tables.spending(solution, [view.plan]))[0]
        if solution.max_budget:
            spending = answers.spending_answer(solution, view.plan)
            later_care = "{} on later care" if "Cost" in row else "is not counted, comes to {}"
            assert figure(spending, "{} on tests") == row["Tests"]
            assert figure(spending, "{} on treatment") == row["Treatment"]
            assert figure(spending, later_care) == row["Later care"]
        else:
            assert [row["Tests"], row["Treatment"], row["Later care"]] == [0, 0, 0]
        people = answers.people_answer(view.plan)
        assert figures(people, "{} are tested and {} are treated") == [row["Tested"], row["Treated"]]
        wrongly = "{} of them needlessly. {} with the disease are missed"
        if name == "one_segment":
            wrongly = "{} are treated needlessly, and {} have the disease but are missed"
        assert figures(people, wrongly) == [row["Treated needlessly"], row["Missed"]]
        if best.health > fair.health + 1e-6 * solution.attainable_gain:
            gives_up = "averts {} fewer" if in_dalys else "gives up {}"
            assert figure(equity_answer(view), gives_up) == best.health - fair.health
            change = (fair.per_patient[1] - best.per_patient[1]) * solution.patients
            lose = "bear a further {}" if in_dalys else "lose {}"
            assert figure(who_gains(best, fair), lose) == -change[change < 0].sum()
        if step := next_step(best):
            said = answers.budget_answer(view)
            assert figure(said, "costs about {}", digits=2) == step.cost / step.health
            assert figures(said, f"a further {{}} {gains} {{}}") == [step.cost, step.health]
            further = healthprio.allocate(solution, best.cost + 1.001 * step.cost)
            assert further.health - best.health >= step.health - 1e-3 * solution.attainable_gain
    marks = tables.landmarks(view.solution).rows
    for before, row in itertools.pairwise(marks):
        gain = health_sign(name) * (row[2] - before[2])
        assert row[4] == (pytest.approx((row[1] - before[1]) / gain) if gain > 0 else None)


def test_what_if_and_worth_agree_with_their_tables(name):
    study = study_of(name)
    others = [compare.variant_scenario(study.scenario, variant.name) for variant in study.scenario.variants]
    cases = compare.solve_cases(study, others, UTILITARIAN, UNWATCHED)
    budget = max(inner_budget(study.solution), *(case.lowest_budget for case in cases))
    base, dearer, outbreak = verdicts_table(compare.verdicts(cases, budget, compare.Target())).rows
    leads = [health_sign(name) * (dearer[2] - base[2]), outbreak[3] - base[3]]
    if not study.solution.max_budget:
        # With no costs, each gain is counted from the first treatment for everybody.
        untreated = study.scenario.treatments[0]
        floors = [
            sum(
                each.patients
                * (each.risk * untreated.diseased.health + (1 - each.risk) * untreated.healthy.health)
                for each in scenario.segments
            )
            for scenario in (study.scenario, others[1])
        ]
        leads[1] = outbreak[2] - base[2] - (floors[1] - floors[0])
    assert [dearer[4], outbreak[4]] == pytest.approx(leads, abs=1e-7)
    assert dearer[4] <= 1e-3 * study.solution.attainable_gain
    said = compare_answer(cases, budget).replace(" averts ", " gains ").replace(" less ", " fewer ")
    for row in (dearer, outbreak):
        side = "more" if row[4] >= 0 else "fewer"
        assert figure(said, f"“{row[0]}” gains {{}} {side}") == abs(row[4])

    worth = added_value_of(
        study.solution, items_of(study.solution)[-1], UTILITARIAN, study.thresholds[-1], UNWATCHED
    )
    uses = [row[1] for row in demand_table(worth).rows]
    assert all(later <= earlier * (1 + 1e-9) for earlier, later in itertools.pairwise(uses))
    assert uses[-1] > 0
    highest = "At {} it would be worth giving"
    if worth.demand_today:
        highest = (
            "holds up to a price of {}"
            if "holds up to" in price_answer(worth)
            else "at {}. Above that nobody"
        )
    assert figure(price_answer(worth), highest) == worth.highest_price


def test_default_accuracy_keeps_its_promise_against_a_much_finer_run(name):
    solution, draft = study_of(name).solution.free, animal(name)
    pairs = zip(draft["segments"], solution.frontiers, strict=True)
    finer = [_finer(draft, segment, frontier) for segment, frontier in pairs if segment["patients"]]
    # The best use of the finer frontiers, by a plain merge that keeps every undominated sum.
    cost, health = np.zeros((2, 1))
    grain = 1e-5 * solution.attainable_gain
    for each in finer:
        points = np.array([each.frontiers[0].cost, each.frontiers[0].health]) * each.patients[0]
        cost, health = _thinned(
            *(
                np.add.outer(a, b).ravel()
                for a, b in zip((cost, health), _thinned(*points, 5 * grain), strict=True)
            ),
            10 * grain,
        )
    shares = np.append(np.geomspace(1e-3, 1, 25), np.linspace(0.013, 0.99, 25))
    for plan in healthprio.health_curve(solution, solution.min_budget + shares * solution.budget_span):
        best = health[np.searchsorted(cost, plan.budget * (1 + 1e-12), side="right") - 1]
        allowed = (
            figure(plan.caveat, "up to {}").value * 1.01 if plan.caveat else 1e-3 * solution.attainable_gain
        )
        assert best - plan.health <= allowed + 1e-9 * abs(best)
        assert best <= plan.health_bound + 1e-9 * abs(best)


def _finer(draft, segment, frontier):
    """One segment, exactly if it was exact, and otherwise as much finer as the limits allow."""
    for times in (5, 2.5):
        analysis = draft["analysis"] | {"cost_tolerance": frontier.tolerance / times}
        with contextlib.suppress(healthprio.TooLargeError):
            return solved(draft | {"segments": [segment], "analysis": analysis})
    pytest.fail("no finer run is within the limits")


def _thinned(cost, health, grain):
    order = np.lexsort((-health, cost))
    level = np.floor(health[order] / grain) if grain else health[order]
    kept = order[np.append(True, level[1:] > np.maximum.accumulate(level)[:-1])]
    return cost[kept], health[kept]


def test_with_no_uncertainty_every_draw_is_the_base_case(name):
    def without_uncertainty(part):
        if "counts" in part:
            part["results"] = [
                {"label": label, "if_diseased": float(ill), "if_healthy": float(well)}
                for label, (ill, well) in brute.results(part).items()
            ]
        return {key: part[key] for key in part if key not in ("ranges", "counts", "patient_records")}

    certain = json.loads(json.dumps(animal(name)), object_hook=without_uncertainty)
    for view in views(name, None if certain == animal(name) else Study(solved(certain))):
        study = view.study
        for plan in (view.plan, study.optimum(EGALITARIAN, view.budget), study.practice.plan):
            draws = run_psa(study.solution, plan, study.cheapest, study.thresholds, UNWATCHED, 2)
            assert (
                pytest.approx(np.tile([plan.cost, plan.health], (2, 1)), rel=1e-9, abs=1e-9) == draws.totals.T
            )
            assert (draws.overrun(plan.cost), draws.evpi[0].value) == (0, 0)
            assert draws.stability.share.tolist() == [1] * len(study.solution.risks)
