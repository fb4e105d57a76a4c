"""Formulas and courses against closed forms, published figures and a cohort followed by hand."""

import json
import math
import random

import pytest

import healthprio
from healthprio import limits
from healthprio.exchange.workbook import draft_from_workbook, save_workbook
from healthprio.policy.compare import variant_scenario
from healthprio.scenario.draft import get, put
from healthprio.scenario.formulas.editing import uses, with_markov_model, with_parameter
from healthprio.scenario.formulas.syntax import standard, with_decimal_commas
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review
from healthprio.scenario.versions import with_version
from tests.support.published import encephalitis, hiv, parameters
from tests.support.scenarios import scenario
from tests.support.small_model import small_model

CELL = ("treatments", 0, "diseased", "health")
LIFE = [{"name": "life", "rows": [{"age": 60, "mortality": 0.1}, {"age": 62, "mortality": 0.5}]}]


def with_formula(text, **keys):
    return put(scenario(version=2, **{"parameters": parameters(a=2, b="=a * 3", zero=0)} | keys), CELL, text)


def value_of(text, **keys):
    return healthprio.load(with_formula(text, **keys)).treatments[0].diseased.health


def errors(draft):
    return {problem.path: problem.message for problem in review(draft).problems if problem.is_error}


def dying(chance="=0.1 * a", **keys):
    states = [
        {"name": "Ill", "start": 1, "health": 0.7, "cost": 900, "to": {"Dead": chance}},
        {"name": "Dead", "health": 0, "cost": 0},
    ]
    return {"name": "c", "years": 20, "states": states} | keys


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("=1 + 2 * 3 - 4 / 8", 6.5),
        ("=-a^2", -4),
        ("=a^-1", 0.5),
        ("= b − a × 2", 2),
        ("=IF(a >= 2; 0,5; 1,250)", 0.5),
        ("=if(a <> 2, 1, 7) + (a = 2) + (b < a)", 8),
        ("=if(zero = 0, 3, 1 / zero)", 3),
        ("=0,25 * exp(0,0)", 0.25),
        ("=max(1,5)", 5),
        ("=min(b, a, 4) * 7%", 0.14),
        ("=ln(exp(1.5e0))", 1.5),
        ("=annuity(10, 3%)", sum(1.03**-year for year in range(1, 11))),
        ("=annuity(4, 0)", 4),
    ],
)
def test_formulas_have_their_usual_values(text, value):
    assert value_of(text) == pytest.approx(value, rel=1e-13)
    assert value_of(standard(with_decimal_commas(text), True)) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("=aa + 1", "Unknown name “aa”"),
        ("=a / zero", "divides by zero"),
        ("=min(1, 1 / zero)^0", "divides by zero"),
        ("=ln(zero)", "logarithm"),
        ("=(0 - 8)^0.5", "negative number"),
        ("=9^9^9", "too large"),
        ("=a +", "incomplete"),
        ("=(a", "never closed"),
        ("=", "empty"),
        ("=2(3)", "Put * between"),
        ("=(a, b)", "out of place"),
        ("=max(a = 1)", "wrong number"),
        ("=1,200 * a", "could mean 1200 or 1.200"),
        ("=max(0,5, a)", "one number or two"),
        ("=sqrt(a)", "Unknown function"),
        ("=year", "only in a Markov model"),
        ("=c.health", "Unknown Markov model"),
        ("=__import__('os').system('x')", "cannot hold"),
        ("=a.__class__", "A Markov model has no"),
        ("=" + "1+" * 300 + "1", "limit is 500"),
        ("=" + "(" * 200 + "1" + ")" * 200, "deeper than"),
        ("=" + "-" * 400 + "1", "deeper than"),
    ],
)
def test_a_bad_formula_is_named_at_its_cell_and_nowhere_else(text, words):
    faults = errors(with_formula(text))
    assert list(faults) == [CELL]
    assert words in faults[CELL]


def test_no_text_makes_the_reader_raise():
    rng, parts = (
        random.Random(0),
        [*"ab()+-*/^,;.<>=% 019e", "if(", "max(", "year", "c.cost", "life(", "zero"],
    )
    worked = 0
    for _ in range(1500):
        checked = review(
            with_formula(
                "=" + "".join(rng.choices(parts, k=rng.randint(1, 7))), courses=[dying()], life_tables=LIFE
            )
        )
        worked += checked.scenario is not None
        assert checked.scenario or checked.problems[0].path == CELL
    assert worked > 50


def test_a_circle_is_named_at_each_of_its_cells():
    faults = errors(
        with_formula("=x", parameters=parameters(x="=y + 1", y="=c.health", a="=x"), courses=[dying()])
    )
    assert {("parameters", k, "value") for k in range(3)} <= set(faults)
    assert all("circle" in message for message in faults.values())


def test_the_longest_chain_is_worked_out_and_more_work_is_refused():
    chain = parameters(p0=0, **{f"p{k}": f"=p{k - 1} + 0.01" for k in range(1, limits.PARAMETERS)})
    assert value_of("=p499", parameters=chain) == pytest.approx(4.99)
    heavy = parameters(a=1, p0=0, **{f"p{k}": f"=max(p{k - 1}{',a' * 200})" for k in range(1, 499)})
    assert "steps in all" in str(errors(with_formula("=p498", parameters=heavy)))


def test_a_value_out_of_range_says_that_it_comes_from_the_formula():
    (message,) = errors(put(with_formula(7), ("tests", 0, "sensitivity"), "=a * 0.6")).values()
    assert message.startswith("Its formula gives 1.2.")


@pytest.mark.parametrize("years", [1, 20, 7.25])
@pytest.mark.parametrize(("counting", "late"), [("end", 1), ("start", 0), ("half", 0.5), (None, 0.5)])
def test_a_course_matches_the_geometric_series(counting, late, years):
    course = dying(years=years, counting=counting, discount={"cost": 0.06, "health": 0.015})
    for total, payoff, rate in (("health", 0.7, 0.015), ("cost", 900, 0.06)):
        ratio, whole = 0.8 / (1 + rate), math.floor(years)
        at_start = (1 - ratio**whole) / (1 - ratio) + (years - whole) * ratio**whole
        assert value_of(f"=c.{total}", courses=[course]) == pytest.approx(
            payoff * at_start * (late * ratio + 1 - late), rel=1e-12
        )


@pytest.mark.parametrize("seed", range(12))
def test_a_random_course_equals_a_cohort_followed_one_state_at_a_time(seed):
    rng = random.Random(seed)
    count, years = rng.randint(2, 6), rng.randint(1, 15)
    moves = {
        (i, j): rng.random() / count
        for i in range(count)
        for j in range(count)
        if i != j and rng.random() < 0.6
    }
    costs = [rng.uniform(0, 100) for _ in range(count)]
    states = [
        {
            "name": f"s{i}",
            "start": "=1 / n",
            "health": 1,
            "cost": f"={costs[i]} * year",
            "to": {f"s{j}": f"={p} * a" for (k, j), p in moves.items() if k == i},
        }
        for i in range(count)
    ]
    courses = [
        {"name": "c", "years": years, "states": states},
        {"name": "d", "like": "c", "with": {"base": "=base / year"}},
    ]
    shares, expected = [1 / count] * count, 0.0
    for year in range(1, years + 1):
        after = list(shares)
        for (i, j), p in moves.items():
            after[i] -= shares[i] * p * 0.9 / year
            after[j] += shares[i] * p * 0.9 / year
        expected += (
            sum(
                cost * year * (was * 1.04 + now) / 2
                for cost, was, now in zip(costs, shares, after, strict=True)
            )
            / 1.04**year
        )
        shares = after
    keys = {"parameters": parameters(n=count, base=0.45, a="=2 * base"), "discount": {"cost": 0.04}}
    assert value_of("=d.cost", courses=courses, **keys) == pytest.approx(expected, rel=1e-12)


def test_a_life_table_gives_the_chance_at_each_age():
    course = dying("=life(60 + year - 1)", years=4, counting="end")
    assert value_of("=c.health", courses=[course], life_tables=LIFE) == pytest.approx(
        0.7 * (0.9 + 0.81 + 0.405 + 0.2025)
    )
    assert "starts at the age of 60" in str(
        errors(with_formula(7, courses=[dying("=life(year)")], life_tables=LIFE))
    )


@pytest.mark.parametrize(
    ("path", "value", "place", "words"),
    [
        (("states", 0, "to", "Dead"), "=year / 10", None, "110% in year 11"),
        (("states", 0, "to", "Cured"), 0.9, None, "add up to 110%"),
        (("states", 0, "to", "Dad"), 0.1, None, "Did you mean “Dead”"),
        (("states", 0, "to", "Ill"), 0.1, None, "stay"),
        (("states", 0, "start"), 0.9, None, "add up to 90%"),
        (("states", 0, "start"), "=year", None, "depends on “year”"),
        (("states", 0, "cost"), "=1 / (year - 3)", None, "in year 3"),
        (("years",), 500, None, "at most 120"),
        (("years",), None, None, "missing"),
        (("like",), "c", None, "circle"),
        (("with", "aa"), 1, None, "Unknown parameter"),
        (("with", "a"), 11, ("states", 0, "to", "Dead"), "110%"),
        (("counting",), "middle", None, '"half"'),
        (("discount", "cost"), 3, None, "such as 3%"),
    ],
)
def test_a_bad_course_is_named_at_its_cell(path, value, place, words):
    course = dying()
    course["states"].append({"name": "Cured", "health": 1})
    problems = review(with_formula("=c.health", courses=[put(course, path, value)])).problems
    assert any(p.path == ("courses", 0, *(place or path)) and words in p.message for p in problems), problems
    assert all(p.path[0] == "courses" for p in problems)


def test_formulas_count_only_in_version_2_and_raise_the_version():
    plain = scenario(parameters="a tool's own key", perspective=3)
    plain["tests"][0]["value"] = "=A1"
    assert healthprio.load(plain).to_dict() == plain
    edited = put(scenario(), CELL, "=7")
    assert "needs format version 2" in errors(edited)[CELL]
    assert with_version(scenario(), edited)["version"] == 2
    assert with_version(edited | {"version": 2}, scenario(version=2))["version"] == 1


@pytest.mark.parametrize(
    "make", [encephalitis, hiv, lambda: healthprio.example("pulmonary-embolism").to_dict()]
)
def test_a_file_and_a_workbook_lose_nothing_and_formulas_stay_text(make, tmp_path):
    from openpyxl import load_workbook

    draft = make() | {"life_tables": LIFE}
    draft = put(draft, (*CELL[:-1], "ranges", "health"), {"low": "=1", "high": 30})
    assert json.dumps(healthprio.load(draft).to_dict(), sort_keys=True).count("=") == json.dumps(draft).count(
        "="
    )
    assert healthprio.load(draft).to_dict() == draft
    save_workbook(draft, tmp_path / "m.xlsx")
    assert draft_from_workbook((tmp_path / "m.xlsx").read_bytes()) == (draft, [])
    book = load_workbook(tmp_path / "m.xlsx")
    assert book["Treatments"]["C2"].value == get(draft, CELL)
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_renaming_updates_every_use():
    before = hiv() | {"variants": [{"name": "V", "parameters": [{"name": "effect", "value": 0.9}]}]}
    expected = healthprio.load(before).treatments
    for path, name in (
        (("parameters", 1, "name"), "mono"),
        (("courses", 0, "name"), "rr"),
        (("courses", 0, "states", 3, "name"), "Died"),
    ):
        before = with_references(before, put(before, path, name))
        assert review(before).problems == review(hiv()).problems
        assert healthprio.load(before).treatments == expected
    assert before["courses"][1]["with"]["mono"] == "=if(year <= 2, rr, 1)"
    assert uses(before)["rr"] == [("courses", 1, "with", "mono")]


def test_making_a_parameter_moves_the_range_and_the_source():
    draft = scenario(version=2)
    draft["tests"][0] |= {"ranges": {"cost": {"low": 100, "high": 200}}, "source": "Tariff"}
    made, name = with_parameter(draft, ("tests", 0, "cost"))
    assert made["parameters"] == [parameters(a_cost=(173, 100, 200))[0] | {"source": "Tariff"}]
    assert (made["tests"][0]["cost"], review(made).problems) == (f"={name}", ())


def test_a_variant_changes_every_figure_that_follows_its_parameter():
    draft = encephalitis() | {"variants": [{"name": "V", "parameters": [{"name": "care", "value": 0}]}]}
    varied = variant_scenario(healthprio.load(draft), "V")
    assert [t.healthy.post_cost for t in varied.treatments] == pytest.approx([90, 1800])
    (problem,) = review(put(draft, ("variants", 0, "parameters", 0, "name"), "cares")).problems
    assert "Did you mean “care”" in problem.message


def test_the_template_gives_all_four_outcomes_from_one_course():
    draft, like = small_model() | {"version": 2}, None
    for number in range(2):
        for state in ("diseased", "healthy"):
            draft, name = with_markov_model(draft, ("treatments", number, state), like)
            like = like or name
    blanks = [blank.path for blank in review(draft).blanks]
    assert len(blanks) == 9, "the horizon, two rates, three chances, two figures of being ill, and the effect"
    for path in blanks:
        draft = put(draft, path, 20 if path[-1] == "years" else 0.1)
    untreated, treated = healthprio.load(put(draft, ("courses", 2, "with", "effect"), 0.5)).treatments
    assert (
        untreated.diseased.health
        < treated.diseased.health
        < treated.healthy.health
        == untreated.healthy.health
    )


def test_the_order_in_which_outcomes_get_their_markov_models_does_not_matter():
    def healths(outcomes):
        draft = small_model() | {"version": 2}
        like = None
        for outcome in outcomes:
            draft, name = with_markov_model(draft, ("treatments", *outcome), like)
            like = like or name
        for blank in review(draft).blanks:
            draft = put(draft, blank.path, 20 if blank.path[-1] == "years" else 0.1)
        return [(each.diseased.health, each.healthy.health) for each in healthprio.load(draft).treatments]

    outcomes = [(0, "diseased"), (0, "healthy"), (1, "diseased"), (1, "healthy")]
    for first in range(1, 4):
        assert healths(outcomes[first:] + outcomes[:first]) == healths(outcomes)
