"""On a model of any shape, every figure is that of the plan that is named beside it."""

import re
from functools import cache

import pytest

import healthprio
from healthprio.commands import common
from healthprio.exchange.results import save_results
from healthprio.plans.ledger import Measure
from healthprio.policy.cascade import cascade
from healthprio.presentation import answers, summary
from healthprio.presentation.care import cascade_answer
from healthprio.presentation.guidelines import guideline_answer, written_note
from healthprio.presentation.names import plan_phrase, plan_subject, plan_title
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.presentation.view import Role
from healthprio.progress import UNWATCHED
from tests.support.clinic import advised
from tests.support.followed import Followed
from tests.support.printed import order_list, printed_json, sheet_rows, summary_items
from tests.support.sentences import figure, figures
from tests.support.zoo import ZOO, animal, study_of

pytestmark = pytest.mark.parametrize("name", ZOO)
each_plan = pytest.mark.parametrize("shown", [Role.RECOMMENDED, Role.OPTIMUM, "Current practice"], ids=str)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-6)


@cache
def followed(name, plan):
    return Followed.of(animal(name), plan)


def showing(name, shown):
    view = advised(study_of(name)).showing(shown)
    assert view.shows_recommendation == (shown is Role.RECOMMENDED)
    return view


def is_nothing(difference, size):
    return abs(difference) <= 1e-9 * abs(size)


def is_in_dalys(name):
    return study_of(name).units.as_burden


def change(name, gain, ending="s"):
    """The words for a change in health, as in “gains {}”."""
    verbs = ("avert", "add") if is_in_dalys(name) else ("gain", "lose")
    return f"{verbs[gain < 0]}{ending} {{}}"


def difference(name, gain):
    """As in “gains {} more”."""
    return f"{change(name, 1)} {'more' if gain > 0 else 'fewer'}"


def more_or_less(extra):
    return f"{{}} {'more' if extra > 0 else 'less'}"


class Sentences:
    """Holds each figure to the words beside it, and then sees that no figure is left over."""

    def __init__(self, text):
        self.text = text
        self.unread = len(re.findall(r"\d+(?:[,.]\d+)*", re.sub("“.*?”", "", text)))

    def __contains__(self, words):
        return words in self.text

    def says(self, words, *expected, digits=None):
        assert figures(self.text, words, digits) == list(expected), self.text
        self.unread -= len(expected)

    def says_no_more(self):
        assert self.unread == 0, self.text


def test_recommend_prints_the_totals_of_its_own_protocols(name, run, saved, monkeypatch):
    monkeypatch.setattr(common, "solve", lambda *_: study_of(name).solution)
    draft = animal(name)
    printed = printed_json(run, "recommend", saved(draft), "--protocols")
    own = Followed(draft, printed["protocols"])
    assert [printed["cost"], printed["health"]] == close([own.cost, own.health])
    assert printed["uses"] == close(own.uses)
    assert printed["budget"] is None or own.cost <= printed["budget"] * (1 + 1e-9)
    assert printed["steps"] <= draft["analysis"].get("steps", printed["steps"])
    for test in draft["tests"]:
        assert own.uses[test["name"]] <= test.get("capacity", float("inf")) * (1 + 1e-9)

    view = advised(study_of(name))
    assert printed["protocols"] == [protocol.to_dict() for protocol in view.plan.protocols]
    assert printed["comparator"]["name"] == "Current practice"
    for key, plan in (("comparator", view.study.practice_plan), ("optimum", view.optimum)):
        other = followed(name, plan)
        assert [printed[key]["cost"], printed[key]["health"]] == close([other.cost, other.health])
    rules = healthprio.short_guideline(view.solution)
    assert [protocol.to_dict() for protocol in rules.protocols] == printed["protocols"]


@each_plan
def test_the_summary_says_whom_the_plan_shown_tests_treats_and_misses(name, shown):
    view = showing(name, shown)
    own = followed(name, view.plan)
    assert (summary.heading(view) == "Recommendation") == (shown is Role.RECOMMENDED)
    lead = summary.lead_sentence(view)
    assert shown is Role.RECOMMENDED or lead.startswith(f"{plan_subject(view.plan)} is shown in place of")
    scale = own.patients if name == "one_segment" else 1
    if is_nothing(own.tested - own.patients, own.patients):
        assert "all are tested" in lead or "All patients are tested" in lead
    elif own.tested:
        assert figure(lead, "{} are tested") == own.tested / scale
    treatment = animal(name)["treatments"][1]["name"]
    if own.tested and own.uses[treatment]:
        assert figure(lead, f"{{}} get “{treatment}”") == own.uses[treatment] / scale
    limits = summary.limits_sentence(view, None)
    if is_nothing(own.missed, own.cases):
        assert "misses" not in limits
    else:
        assert figure(limits, f"{plan_subject(view.plan)} misses {{}} of") == own.missed / own.cases
    if own.wrongly_treated:
        assert figure(limits, "{} the wrong treatment") == own.wrongly_treated / own.cases


@each_plan
def test_every_figure_in_the_summarys_value_belongs_to_the_plan_beside_it(name, shown):
    view = showing(name, shown)
    own = followed(name, view.plan)
    today = followed(name, view.reference)
    said = Sentences(summary.value_sentence(view))
    gain = own.health - today.health
    extra = own.cost - today.cost
    if view.plan is view.reference and name != "no_costs":
        said.says("Current practice costs {}.", own.cost)
    elif name != "no_costs":
        said.says(f"In all, {plan_phrase(view.plan)} costs {{}}.", own.cost)
    effects = [] if is_nothing(gain, today.health) else [(change(name, gain), abs(gain))]
    if not is_nothing(extra, today.cost):
        effects.insert(extra > 0, ("costs {} more" if extra > 0 else "saves {}", abs(extra)))
    if effects:
        # The comparison is the first sentence, and a later one may have the same verbs.
        comparison = Sentences(said.text.partition(", compared with current practice.")[0])
        for words, expected in effects:
            comparison.says(words, expected)
        comparison.says_no_more()
        said.unread -= len(effects)
    if len(effects) == 2 and gain > 0 and extra > 0:
        said.says("That is about {} per", extra / gain, digits=2)
    if len(effects) == 2 and gain < 0 and extra < 0:
        assert_the_loss_is_said_whole(name, view, said)
    if name in ("real_care", "programme_costs") and view.plan is not view.reference:
        later = own.spent("post_cost") - today.spent("post_cost")
        said.says(f"Later care is not counted, and {'rises' if later > 0 else 'falls'} by {{}}.", abs(later))
    if name == "infeasible_practice" and view.plan is not view.reference:
        room = animal(name)["tests"][0]["capacity"]
        needs = "is not feasible: it needs {} uses of Screen, where there is room for {}."
        said.says(needs, today.uses["Screen"], room)
    if view.cap is not None and today.cost > view.cap and view.plan is not view.reference:
        said.says("is not feasible: it costs {} more than the budget", today.cost - view.cap)
    if view.shows_recommendation and "does as well as the exact optimum" not in guideline_answer(view):
        best = followed(name, view.optimum)
        lead = best.health - own.health
        more = best.cost - own.cost
        effect = difference(name, lead).replace("s {}", " {}")
        if is_nothing(more, own.cost):
            said.says(f"would {effect}", abs(lead))
        elif more > 0:
            unit = "DALYs" if is_in_dalys(name) else "QALYs"
            said.says(f"would {effect} {unit} for {{}} more.", abs(lead), more)
        else:
            said.says(f"would cost {{}} less and {effect}", -more, abs(lead))
    said.says_no_more()


def assert_the_loss_is_said_whole(name, view, said):
    own = followed(name, view.plan)
    today = followed(name, view.reference)
    saving = today.cost - own.cost
    loss = today.health - own.health
    threshold = animal(name)["analysis"]["thresholds"][0]
    if saving / loss > threshold:
        said.says("saves about {} for each", saving / loss, digits=2)
    else:
        assert "the health that is given up is worth more than the saving" in said
    said.says("At {} per", threshold)
    said.says("a net benefit of {}.", saving - threshold * loss)
    best = healthprio.allocate(view.solution, today.cost)
    lead = Followed.of(animal(name), best).health - today.health
    if not is_nothing(lead, today.health):
        words = (
            f"With the {{}} that current practice spends, the exact optimum would {change(name, lead, '')}"
        )
        said.says(words, today.cost, abs(lead))


@each_plan
def test_each_row_of_the_summarys_table_has_its_own_plans_totals(name, shown):
    view = showing(name, shown)
    plans = {plan_title(each.plan): each.plan for each in summary.contenders(view)}
    assert {plan_title(view.plan), plan_title(view.recommendation.plan)} <= set(plans)
    table = summary.strategies_table(view)
    assert len(table.rows) == len(plans)
    for title, *cells in table.rows:
        own = followed(name, plans[title.removesuffix(" (recommended)")])
        expected = [own.health] if name == "no_costs" else [own.cost, level(name, own.health)]
        assert cells[: len(expected)] == close(expected), title


def level(name, health):
    """Tables show DALYs as a burden."""
    return -health if is_in_dalys(name) else health


@each_plan
def test_the_patients_counted_are_those_of_the_plan_shown(name, shown):
    view = showing(name, shown)
    own = followed(name, view.plan)
    said = Sentences(answers.people_answer(view.plan))
    said.says(
        f"under {plan_phrase(view.plan)}, {{}} are tested and {{}} are treated", own.tested, own.treated
    )
    needless = own.treated - own.cases_treated
    if name == "one_segment":
        # Of its one patient, a count is a share.
        said.says("{} are treated needlessly, and {} have the disease but are missed", needless, own.missed)
    else:
        said.says("Of {} patients", own.patients)
        said.says("{} of them needlessly. {} with the disease are missed", needless, own.missed)
    if own.wrongly_treated:
        said.says("Of those treated, {} get the wrong treatment", own.wrongly_treated)
    said.says_no_more()


@each_plan
def test_the_spending_is_that_of_the_plan_shown(name, shown):
    view = showing(name, shown)
    own = followed(name, view.plan)
    said = Sentences(answers.spending_answer(view.solution, view.plan))
    if name == "no_costs":
        assert said.text == f"{plan_subject(view.plan)} costs nothing."
        return
    assert f"{plan_subject(view.plan)} spends" in said
    said.says("{} on tests", own.spent("cost"))
    said.says("{} on treatment", own.spent("treatment_cost"))
    said.says("comes to {}" if "not counted" in said else "{} on later care", own.spent("post_cost"))
    if own.set_up:
        said.says("{} on setting up", own.set_up)
    said.says_no_more()


@each_plan
def test_the_other_pages_name_the_plan_shown_and_give_its_figures(name, shown):
    view = showing(name, shown)
    own = followed(name, view.plan)
    phrase = plan_phrase(view.plan)

    cheapest = followed(name, view.study.cheapest)
    gain = own.health - cheapest.health
    extra = own.cost - cheapest.cost
    if gain > 1e-9 * abs(own.health) and extra > 0:
        gains = Sentences(answers.gain_answer(view.solution, view.plan))
        gains.says(f"Against the cheapest plan, {phrase} {change(name, gain)}", gain)
        gains.says("for {} more", extra)
        gains.says("more: {} per", extra / gain, digits=2)
        gains.says_no_more()
    if name == "no_costs" and not is_nothing(gain, own.health):
        words = f"{plan_subject(view.plan)} gains {{}} fewer QALYs than the exact optimum."
        assert figure(answers.gain_answer(view.solution, view.plan), words) == -gain

    assert figures(
        cascade_answer(cascade(view.plan), view.plan), f"{{}} ({{}}) are treated under {phrase}"
    ) == [
        own.cases_treated,
        own.cases_treated / own.cases,
    ]
    tests = answers.allocation_answer(view, Measure.TEST_COST)
    for plan in view.plans:
        each = followed(name, plan)
        words = f"{plan_phrase(plan)} tests {{}} of patients"
        assert figure(tests.lower(), words.lower()) == each.tested / each.patients
        if name != "no_costs":
            assert figures(tests, f"{words} for {{}}")[1] == each.spent("cost")
    if own.tested:
        assert figure(guideline_answer(view), "{} of patients are tested") == own.tested / own.patients
    # An optimum's rules are rounded, so the page gives their totals as written.
    written = followed(name, view.guideline.plan)
    lead = written.health - followed(name, view.reference).health
    verb = change(name, view.guideline.plan.health - view.reference.health, "")
    if name != "no_costs":
        assert figures(written_note(view), f"the rules cost {{}} and {verb}") == [written.cost, abs(lead)]
    else:
        assert figure(written_note(view), f"the rules {verb}") == abs(lead)


@pytest.mark.parametrize("shown", [Role.RECOMMENDED, "Current practice"], ids=str)
def test_the_workbook_gives_each_plan_its_own_figures(name, shown, tmp_path):
    view = showing(name, shown)
    own = followed(name, view.plan)
    title = plan_title(view.plan)
    contents = ReportContents(view, view.question.threshold, sections=frozenset({Section.STRATEGIES}))
    book = tmp_path / "results.xlsx"
    save_results(contents, book, UNWATCHED)

    items = summary_items(book)
    assert items["Plan shown"] == title
    assert ("Recommendation" in items) == (shown is Role.RECOMMENDED)
    label = "Recommendation" if shown is Role.RECOMMENDED else f"Shown: {title}"
    assert items[label] == f"{summary.lead_sentence(view)} {summary.value_sentence(view)}"
    assert items["Patients"] == answers.people_answer(view.plan)

    for sheet in ("Guideline", "Order list", "Cascade of care"):
        assert {row["Plan"] for row in sheet_rows(book, sheet)} == {title}
    assert order_list(book) == close(own.uses)
    stages = {
        row["Of those with the disease"]: row["Patients"] for row in sheet_rows(book, "Cascade of care")
    }
    assert stages["Treated"] == close(own.cases_treated)

    health = "Burden" if is_in_dalys(name) else "Health"
    spending = {row["Plan"]: row for row in sheet_rows(book, "Spending and people")}
    by_segment = sheet_rows(book, "Segments at this budget")
    for plan in view.plans:
        each = followed(name, plan)
        row = spending[plan_title(plan)]
        cost = row.get("Cost", row.get("Cost without later care"))
        assert [cost, row[health], row["Tested"], row["Treated"], row["Missed"]] == close(
            [each.cost, level(name, each.health), each.tested, each.treated, each.missed]
        )
        own_rows = [row for row in by_segment if row["Plan"] == plan_title(plan)]
        total = sum(row["Patients"] * row["Cost per patient"] for row in own_rows)
        assert total + each.set_up == close(each.cost)

    ranked = {
        row["Strategy"].removesuffix(" (recommended)"): row
        for row in sheet_rows(book, "Incremental analysis")
    }
    for plan in (view.recommendation.plan, view.reference):
        assert ranked[plan_title(plan)][health] == close(level(name, followed(name, plan).health))
