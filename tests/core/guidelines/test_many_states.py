"""Guidelines, written strategies and one patient's path, with more than two states."""

import json

import numpy as np
import pytest
from pytest import approx

import healthprio
from healthprio.errors import InputError
from healthprio.frontiers.population import Population
from healthprio.guidelines.bands import fewer_bands
from healthprio.guidelines.editing import Vocabulary
from healthprio.guidelines.pathways import as_pathway
from healthprio.guidelines.patient import assumed_mix, walk_through
from healthprio.guidelines.practice import current_practice
from healthprio.guidelines.search.boxes import as_written
from healthprio.guidelines.search.candidates import CandidateSearch
from healthprio.guidelines.search.soundness_by_prior import unsound_at
from healthprio.policy.bedside import first_step_spans
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation import steps
from healthprio.presentation.patient import chances_text, mix_sentence
from healthprio.presentation.view import View
from healthprio.progress import UNWATCHED
from healthprio.recommendation.recommend import recommend
from tests.support.advice import Answer, Model
from tests.support.brute import prior
from tests.support.histories import Care
from tests.support.many_states import states_scenario
from tests.support.printed import printed_json
from tests.support.reader import Reader
from tests.support.scenarios import CASES, solved, tabled
from tests.support.strains import RESISTANT, SUSCEPTIBLE, strains

HEPATITIS = CASES / "hepatitis-b.healthprio"


def advised(draft):
    study = Study(solved(draft))
    return study, recommend(study, Question.of(study.solution.scenario))


def text_of(guideline):
    return steps.as_text(steps.guideline_nodes(guideline))


def titles(guideline):
    return [(node.condition, node.action) for node in steps.guideline_nodes(guideline)]


@pytest.mark.parametrize("seed", range(10))
def test_the_search_judges_holes_and_consistency_as_the_reference_does(seed):
    draft = states_scenario(seed, stages=[1, 1], edges=seed % 5 == 4)
    population = Population(healthprio.load(draft))
    model, segment = population.models[0], draft["segments"][0]
    firsts = CandidateSearch(model, population.states, np.array([1000.0]), 3, UNWATCHED).pool().firsts
    unsound = unsound_at(model, firsts, population.states[:1], UNWATCHED)[0]
    care, start = Care(draft, segment.get("group")), prior(draft, segment)
    for k in (*np.flatnonzero(~unsound)[-8:], *np.flatnonzero(unsound)[:: 1 + len(firsts) // 8]):
        node = as_written(model, [firsts[k]])[0].to_dict()
        assert unsound[k] == (not care.is_consistent(start, node) or care.has_hole(start, node))


@pytest.mark.parametrize("seed", range(8))
def test_following_the_printed_rules_gives_the_plans_figures(seed):
    draft = states_scenario(seed, segments=3, stages=[[1, 1], [2]][seed % 2])
    study, advice = advised(draft)
    for guideline in (advice.guideline, study.guideline(advice.optimum)):
        text = text_of(guideline)
        assert "pdated risk" not in text
        assert Reader(draft, text).covers_every_risk_once()
        assert Reader(draft, text).totals() == approx((guideline.plan.cost, guideline.plan.health))


@pytest.mark.parametrize("limit", ["none", "budget", "capacity"])
def test_a_band_takes_in_no_segment_in_which_its_protocol_is_inconsistent(limit):
    """One step would serve three segments, but in the few who are all resistant the first line only harms."""
    rows = [(0.1, 300, SUSCEPTIBLE), (0.15, 1, RESISTANT), (0.2, 300, SUSCEPTIBLE), (0.3, 300, SUSCEPTIBLE)]
    draft = strains(segments=[{"risk": r, "patients": n, "mix": mix} for r, n, mix in rows], stages=[1])
    draft["analysis"]["steps"] = 1
    draft["tests"][1]["cost"] = 1e5
    if limit != "none":
        draft["analysis"]["budget"] = 1e6
    if limit == "capacity":
        draft["treatments"][1]["capacity"] = 240
    model = Model(draft)
    answer = Answer(model, draft["analysis"])
    expected = answer.best(plan for plan in answer.candidates if plan.steps <= 1)
    advice = healthprio.recommend(solved(draft))
    assert (advice.cost, advice.health) == approx((expected.cost, expected.health))
    assert model.is_guideline(model.follow([protocol.to_dict() for protocol in advice.protocols]))


def test_a_score_is_cut_into_ranges_and_loses_little():
    """Low levels point to health, middle ones to the susceptible strain and high ones to the resistant."""
    well, susceptible, resistant = (np.exp(-((np.arange(20) - peak) ** 2) / 12) for peak in (3, 10, 17))
    score = tabled("Level", 20, *((each / each.sum()).tolist() for each in (susceptible, well)))
    for level, row in enumerate(score["results"]):
        row["label"] = str(level)
    score["by_state"] = {
        "Resistant": {"chances": {str(k): p / resistant.sum() for k, p in enumerate(resistant)}}
    }
    draft = strains(tests=[score], stages=[1])
    _, advice = advised(draft)
    (root,) = steps.guideline_nodes(advice.guideline)
    assert [child.action for child in root.children] == ["None", "First line", "Second line"]
    assert Reader(draft, text_of(advice.guideline)).totals() == approx(
        (advice.optimum.cost, advice.optimum.health)
    )


def test_results_that_name_a_kind_are_listed_and_never_ranked():
    labels = ["Type 0", "Type 1", "Type 2", "Type 3", "Type 4", "Type 5"]
    typing = tabled("Typing", 20, [0, 0.5, 0, 0.3, 0.1, 0.1], [1, 0, 0, 0, 0, 0])
    for label, row in zip(labels, typing["results"], strict=True):
        row["label"] = label
    typing["by_state"] = {"Resistant": {"chances": {"Type 2": 1}}}
    _, advice = advised(strains(tests=[typing], stages=[1]))
    (root,) = steps.guideline_nodes(advice.guideline)
    assert {child.action: child.condition for child in root.children} == {
        "None": "If Type 0",
        "First line": "If Type 1, Type 3, Type 4 or Type 5",
        "Second line": "If Type 2",
    }


def test_each_end_says_what_its_patients_have():
    _, advice = advised(strains())
    (root,) = steps.guideline_nodes(advice.guideline)
    end = next(node for _, node in root.lines() if node.action == "Second line")
    # Of 1,000 patients, 800 are well, 160 susceptible and 40 resistant. Both tests are positive in these.
    counts = {"Well": 800 * 0.1 * 0.02, "Susceptible": 160 * 0.9 * 0.02, "Resistant": 40 * 0.9 * 0.95}
    assert end.to_dict()["states"] == approx({name: n / sum(counts.values()) for name, n in counts.items()})
    assert end.aside == "final risk 95.9%; Resistant 88.4%, Susceptible 7.45%"


def tied(*names):
    """Segments of one risk, with only the one strain or only the other."""
    rows = [{"risk": 0.9, "patients": 100, "mix": mix} for mix in (RESISTANT, SUSCEPTIBLE)]
    named = [row | ({"name": name} if name else {}) for row, name in zip(rows, names, strict=True)]
    return strains(tests=[], segments=named)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("Prison", "Town"), {"Prison": "Second line", "Town": "First line"}),
        (
            (None, "Town"),
            {"Risk under 90%, and also Town": "First line", "Risk 90% or more, except Town": "Second line"},
        ),
    ],
)
def test_segments_of_one_risk_go_by_their_names(names, expected):
    study, advice = advised(tied(*names))
    assert advice.plan.health == approx(advice.optimum.health)
    assert dict(titles(advice.guideline)) == dict(titles(study.guideline(advice.optimum))) == expected
    with pytest.raises(InputError, match=r"“Town”.* both have a risk of 90%.*different subgroups"):
        as_pathway(advice.guideline, "Copy")


def test_a_band_between_two_others_of_the_same_risk_goes_by_its_name_alone():
    draft = tied("Prison", "Town")
    draft["segments"] += [{"risk": 0.9, "patients": 5, "mix": RESISTANT}, {"risk": 0.001, "patients": 5}]
    _, advice = advised(draft)
    assert titles(advice.guideline) == [
        ("Risk under 3%", "None"),
        ("Risk 3% to under 90%, and also Prison", "Second line"),
        ("Town", "First line"),
        ("Risk 90% or more, except Prison and Town", "Second line"),
    ]


@pytest.mark.parametrize("names", [(None, None), ("Town", "Town")])
def test_without_names_of_their_own_they_share_a_band_and_a_warning_says_so(names):
    advice = healthprio.recommend(solved(tied(*names)))
    assert advice.protocols[0].treatment == advice.protocols[1].treatment
    assert any("2 risk groups have a risk of 90% but different mixes" in text for text in advice.warnings)


@pytest.mark.parametrize(
    ("seed", "kind", "place", "capacity"), [(109, "tests", 0, 15), (131, "treatments", 1, 8)]
)
def test_segments_that_must_share_a_rule_still_keep_a_capacity(seed, kind, place, capacity):
    """The optimum parts segments of one risk, and the cheapest of their protocols uses too much."""
    draft = states_scenario(seed, segments=4)
    draft[kind][place]["capacity"] = capacity
    assert healthprio.recommend(solved(draft)).uses[draft[kind][place]["name"]] <= capacity


def test_a_guideline_saved_as_a_strategy_has_the_same_figures():
    draft = strains(
        segments=[{"risk": 0.002, "patients": 500}, {"risk": 0.3, "patients": 90, "mix": RESISTANT}]
    )
    _, advice = advised(draft)
    saved = Study(solved(draft | {"pathways": [as_pathway(advice.guideline, "Copy")]})).strategy(0)
    assert len(advice.guideline.bands) == 2
    assert (saved.cost, saved.health) == approx((advice.plan.cost, advice.plan.health))


def test_current_practice_treats_on_a_result_but_not_on_an_updated_risk():
    band = {"from_risk": 0, "test": "Screen", "treat": "First line", "otherwise": "None"}
    plan = current_practice(solved(strains(current_practice=[band | {"from_result": "positive"}])))
    assert plan.cost == approx(1000 * (10 + (0.2 * 0.9 + 0.8 * 0.1) * 300))
    with pytest.raises(InputError, match="more than two states"):
        current_practice(solved(strains(current_practice=[band | {"cutoff": 0.5}])))


@pytest.mark.parametrize("mix", [SUSCEPTIBLE, RESISTANT])
def test_current_practice_treats_only_the_positive_where_the_test_tells_nothing(mix):
    band = {
        "from_risk": 0,
        "test": "Gene",
        "from_result": "positive",
        "treat": "Second line",
        "otherwise": "None",
    }
    draft = strains(current_practice=[band], segments=[{"risk": 0.2, "patients": 1000, "mix": mix}])
    positive = 0.02 if mix is SUSCEPTIBLE else 0.2 * 0.95 + 0.8 * 0.02
    assert current_practice(solved(draft)).cost == approx(1000 * (250 + positive * 2000))


def test_current_practice_treats_the_results_listed_beyond_its_cut_off():
    """Over both strains, “resistant” has a lower likelihood ratio than “sensitive”."""
    rows = [("none", 0.05, 0.98), ("sensitive", 0.94, 0.01), ("resistant", 0.01, 0.01)]
    culture = {
        "name": "Culture",
        "cost": 0,
        "results": [{"label": label, "if_diseased": ill, "if_healthy": well} for label, ill, well in rows],
        "by_state": {"Resistant": {"chances": {"none": 0.05, "resistant": 0.95}}},
    }
    band = {
        "from_risk": 0,
        "test": "Culture",
        "from_result": "sensitive",
        "treat": "First line",
        "otherwise": "None",
    }
    plan = current_practice(solved(strains(tests=[culture], current_practice=[band])))
    assert plan.cost == approx(1000 * (0.2 * 0.95 + 0.8 * 0.02) * 300)


def test_the_search_for_fewer_bands_says_why_it_refuses():
    with pytest.raises(InputError, match=r"more than two states.*guideline --steps"):
        fewer_bands(solved(strains()), 1e6, UNWATCHED)


def test_the_treatment_threshold_follows_the_mix():
    model = solved(strains(tests=[])).models[0]
    for mix, treatment, cost in (([1, 0], "First line", 300), ([0, 1], "Second line", 2000)):
        waiting, treating = first_step_spans(model, 2000, np.array(mix))
        gain, harm = (5, 0.1) if treatment == "First line" else (4, 0.5)
        assert treating.start.treatment == treatment
        assert waiting.high == approx((harm + cost / 2000) / (gain + harm), rel=1e-3)


def test_the_usual_strategies_count_states_and_events():
    draft = strains(events=[{"name": "Deafness", "health_loss": 3}])
    assert Vocabulary(draft).strongest == "Second line"
    draft["treatments"][2]["diseased"]["events"] = {"Deafness": 0.5}
    assert Vocabulary(draft).strongest == "First line"


def test_the_sent_home_warning_counts_only_states_that_need_care():
    """A screen that misses half of the susceptible sends home a risk of 47%, of which 32% needs care."""
    draft = strains(segments=[{"risk": 0.5, "patients": 100}, {"risk": 0.6, "patients": 100}], stages=[1])
    del draft["treatments"][2], draft["tests"][1]
    draft["treatments"][1]["healthy"]["health"] = 1
    draft["treatments"][1]["by_state"]["Resistant"]["health"] = 0
    draft["tests"][0] |= {"sensitivity": 0.5, "specificity": 1, "by_state": {"Resistant": {"positive": 0}}}
    assert healthprio.recommend(solved(draft)).warnings == ()
    draft["segments"][0]["risk"] = 0.2
    (warning,) = healthprio.recommend(solved(draft)).warnings
    # 24 of the 76 negatives are susceptible, against 16 in 100 of the new patients at 20%.
    assert "a risk of 31.6% of a state that needs care (“Susceptible”)" in warning
    assert "tests new patients from such a risk of 16%," in warning


def test_a_patient_starts_from_the_mix_of_the_nearest_segment():
    rows = [
        {"risk": 0.1, "patients": 500},
        {"risk": 0.3, "patients": 90, "mix": {"Susceptible": 0.5, "Resistant": 0.5}},
    ]
    _, advice = advised(strains(segments=rows))
    for risk, resistant in ((0.12, 0.2), (0.25, 0.5)):
        first, second = walk_through(advice.guideline, risk, None, [[0]])
        start = np.array([risk * (1 - resistant), risk * resistant, 1 - risk])
        positive = start * {("Screen",): [0.9, 0.9, 0.1], ("Gene",): [0.02, 0.95, 0.02]}[first.step.tests]
        assert first.states == approx(start)
        assert second.states == approx(positive / positive.sum())


def test_hepatitis_b_is_screened_with_hbsag_alone(run):
    advice = printed_json(run, "recommend", HEPATITIS)
    assert (advice["name"], advice["warnings"]) == ("HBsAg", [])
    assert (advice["cost"], advice["health"]) == approx((94_571.2, -21.525357))
    unwritten = json.loads(HEPATITIS.read_text(encoding="utf-8")) | {"pathways": []}
    assert healthprio.recommend(solved(unwritten)).cost == approx(94_571.2)


def test_a_patient_gets_each_states_chance_after_each_result():
    solution = healthprio.solve(healthprio.load(HEPATITIS))
    guideline = View.of(Study(solution), Question(5000)).showing("HBsAg, then HBeAg").guideline
    positive, negative = [0], [1]
    visits = walk_through(guideline, 0.036, None, [positive, negative])
    assert [visit.states.tolist() for visit in visits] == [
        approx([0.036 * 0.77, 0.036 * 0.23, 0.964]),
        approx([0.77, 0.23, 0]),
        approx([1, 0, 0]),
    ]
    assert visits[-1].step.treatment == "No treatment"
    assert chances_text(solution, visits[1]) == "Not infected 0% · HBeAg negative 77% · HBeAg positive 23%"
    mix = mix_sentence(solution, assumed_mix(solution, 0.036, None, None))
    assert "divide into 77% “HBeAg negative” and 23% “HBeAg positive”" in mix
    with pytest.raises(InputError, match="cannot occur"):
        walk_through(guideline, 0, None, [positive])
