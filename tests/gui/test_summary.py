"""The page that a model opens on, and DALYs as the field writes them."""

import pytest

from healthprio.presentation.supply import order_table
from healthprio.scenario.draft import get
from healthprio_gui.shell.tour import settle
from tests.support.published import encephalitis, lung_cancer_staging
from tests.support.scenarios import binary, plain_tuberculosis, scenario, segments, treatment
from tests.support.small_model import small_model


def test_a_solved_model_opens_on_its_summary_whose_lines_link_to_their_pages(window):
    window.files.open_example("tuberculosis")
    settle(window)
    page, view = window.page, window.results.view
    guideline, today = view.recommendation.plan, view.study.practice.plan
    assert page.name == "Summary"
    assert page.health.figure[:2] == (f"{guideline.health - today.health:,.0f}", "DALYs averted")
    assert page.cost.figure[:2] == (f"US${guideline.cost - today.cost:,.0f}", "extra cost")
    assert "of 10 simulations" in page.sureness.note.text()
    for figure, name in zip(
        page.figures, ["Budget", "Budget", "Compare", "Cases", "Uncertainty"], strict=True
    ):
        figure.button.click()
        assert window.page.name == name
    window.files.new()
    assert window.page.name == "Question"


def test_one_segment_leads_with_its_strategies_and_hides_what_shares_a_budget(window, opened):
    page = opened(encephalitis() | {"analysis": {"thresholds": [100_000]}}, "Summary")
    assert [row[0] for row in page.table.table.rows] == ["No treatment", "Treat (recommended)", "Biopsy"]
    assert not window.bar.objective.isVisible()
    assert "What is done" not in opened(encephalitis(), "Allocation").offered_views


def test_a_model_with_no_costs_gives_the_classic_risks_for_testing_and_treating(window, opened):
    benefit, harm, hit, clear = 0.3, 0.1, 0.9, 0.8
    draft = scenario(
        treatments=[
            treatment("No treatment", (0.5, 0, 0), (1, 0, 0)),
            treatment("Drug", (0.5 + benefit, 0, 0), (1 - harm, 0, 0)),
        ],
        tests=[binary("Scan", 0, hit, clear)],
        stages=[1],
        segments=segments((0.2, 100)),
    )
    page = opened(draft, "Summary")
    # Pauker and Kassirer 1980, N Engl J Med 302:1109.
    test = (1 - clear) * harm / ((1 - clear) * harm + hit * benefit)
    treat = clear * harm / (clear * harm + (1 - hit) * benefit)
    assert "from 6.9%, start with Scan; from 72.7%, choose “Drug”" in page.turns.text()
    assert page.verdict.text() == "The figures compare the guideline with “No treatment”."
    assert page.health.figure[:2] == ("3.8", "QALYs gained")
    assert not page.cost.isVisible() and not page.ratio.isVisible()
    page.turns.link.click()
    settle(window)
    assert [series.x[0] for series in window.page.regions.content.panels[0].series] == pytest.approx(
        [test, treat, 1], rel=1e-4
    )


def test_the_map_tells_those_left_alone_from_those_treated_at_once(opened):
    chart = opened(scenario(), "Allocation").heatmaps[None].content
    colours = {series.name: series.colour for panel in chart.panels for series in panel.series}
    assert {"No treatment", "Statin"} < colours.keys()
    assert len(set(colours.values())) == len(colours)


def test_a_rare_diseases_risks_are_spread_out(opened):
    rare = scenario(segments=segments(*((risk, 100) for risk in (1e-5, 3e-5, 1e-4, 4e-4, 0.02, 0.3))))
    assert opened(rare, "Frontier", "When to test and treat").regions.content.x.logarithmic
    assert opened(rare, "Patients").figure.content.x.categories[:2] == ["0.001%", "0.003%"]
    # Too many for a bar each.
    many = scenario(segments=segments(*((1e-5 * 2.5**power, 100) for power in range(12))))
    assert opened(many, "Patients").figure.content.x.categories[:2] == ["0.001–0.002%", "0.002–0.005%"]


@pytest.mark.parametrize(
    ("typed", "stored", "ends"),
    [
        ("2.5", -2.5, None),
        ("−2.5", -2.5, None),
        ("2.5 (2–4)", -2.5, {"low": -4, "high": -2}),
        ("=2 + 0.5", "=-(2 + 0.5)", None),
    ],
)
def test_dalys_are_entered_as_a_positive_burden_and_the_file_keeps_its_meaning(
    window, opened, type_in, typed, stored, ends
):
    page = opened(small_model() | {"health_unit": "DALY"}, "Outcomes")
    type_in(page.treatments, 0, 2, typed)
    outcome = window.document.draft["treatments"][0]["diseased"]
    assert (outcome["health"], get(outcome, ("ranges", "health"))) == (stored, ends)
    assert page.treatments.model.index(0, 2).data().split()[0] == "2.5"


def test_tables_show_a_positive_burden(opened):
    table = opened(plain_tuberculosis(), "Cases", "Totals").landmarks.table
    assert (table.headings[2:4], table.shown()[0][2]) == (
        ["Burden (DALYs)", "Gain over the cheapest (DALYs averted)"],
        "20,938",
    )


def test_a_baseline_that_is_real_care_is_named_and_ordered(window, opened):
    page = opened(lung_cancer_staging(), "Summary")
    assert page.answer.text() == (
        "Adopt this guideline: for everybody, start with CT. Give “Radiotherapy” if CT is positive and then "
        "Mediastinoscopy is positive; otherwise “Thoracotomy”."
    )
    assert page.patients.text() == (
        "Of 1,000 patients, all are tested; 308 get “Radiotherapy” and 689 get “Thoracotomy”."
    )
    assert "Thoracotomy for everybody" in [row[0] for row in page.table.table.rows]
    view = window.results.view
    assert [row[0] for row in order_table(view.plan).rows][-1] == "Thoracotomy"
    for name in ("Guideline", "Budget", "Compare"):
        window.show_page(name)
        settle(window)
        assert "€" not in window.page.answer.text()


def test_with_no_costs_a_guideline_keeps_a_share_of_what_testing_gains(window, opened):
    opened(lung_cancer_staging(), "Guideline")
    spread, clear = 0.46, 0.54
    surgery = 0.963 * (spread * 1.8 + clear * 4.45)
    saved, wasted = 1.8 * (0.998 - 0.963), 4.45 * 0.963 - 2.64 * 0.998

    def scoped(sick, well):
        """What a mediastinoscopy adds to surgery for these shares of the patients."""
        return 0.995 * (sick * 0.82 * saved - well * 0.005 * wasted) - 0.005 * 0.963 * (
            sick * 1.8 + well * 4.45
        )

    alone, after_ct = scoped(spread, clear), scoped(spread * 0.82, clear * 0.19)
    advice = window.results.view.recommendation
    lengths = advice.by_length.lengths
    assert lengths[-1].health == pytest.approx(1000 * (surgery + after_ct))
    assert [advice.benchmarks.share_kept(each) for each in lengths] == pytest.approx([0, alone / after_ct, 1])


def test_the_bar_gives_the_same_gain_on_every_page_and_stays_still(window, opened):
    opened("appendix-b")
    window.results.select(budget=6240)
    seen = set()
    for name in ("Summary", "Compare", "Guideline"):
        window.show_page(name)
        settle(window)
        assert window.bar.health.isVisible()
        seen.add((window.bar.health.text(), window.bar.shown.x()))
    assert len(seen) == 1
