"""Published tables of parameters come in whole, or stop. The expected ranges are SciPy's, or closed forms."""

import math

import pytest
from scipy import stats

from healthprio.errors import InputError
from healthprio.exchange.importing import read_items
from healthprio.exchange.matching import guess
from healthprio.exchange.questions import ImportQuestion
from healthprio.exchange.reading import text_grid
from healthprio.scenario.validation import review
from tests.support.parameter_tables import STYLES, parameter_table
from tests.support.small_model import small_model

BETA = stats.beta(12, 88).interval(0.95)
GAMMA = stats.gamma(64, scale=37.5).interval(0.95)
RATIO = (0.65 * math.exp(-1.96 * 0.12), 0.65 * math.exp(1.96 * 0.12))


def read(*lines, answers=()):
    """Each question gets the one of `answers` that it offers, by its flag."""
    grid = text_grid("\n".join(lines), "Table")
    matching = guess(grid, "parameters")
    unused = set(answers)
    while True:
        try:
            return read_items(grid, matching)
        except ImportQuestion as question:
            answer = next((each for each in question.answers if each.flag in unused), None)
            if answer is None:
                raise
            unused.remove(answer.flag)
            matching = answer.apply(matching)


def ends(parameter):
    found = parameter.get("ranges", {}).get("value")
    return found and (found["low"], found["high"])


def assert_valid(imported):
    draft = small_model() | {"version": 2, "parameters": imported.items}
    assert [str(problem) for problem in review(draft).problems if problem.is_error] == []


@pytest.mark.parametrize("style", STYLES)
def test_generated_tables_are_read_rightly(style):
    for seed in range(STYLES.index(style), 200, len(STYLES)):
        table = parameter_table(seed)
        imported = read(table.text, answers=table.answers)
        assert len({each["name"] for each in imported.items}) == len(table.meant), table.text
        for parameter, meant in zip(imported.items, table.meant, strict=True):
            assert "row" not in parameter["name"], table.text
            assert parameter["value"] == pytest.approx(meant.value), table.text
            if meant.interval is None:
                assert ends(parameter) is None, table.text
            else:
                slack = meant.slack * (meant.interval[1] - meant.interval[0])
                assert ends(parameter) == pytest.approx(meant.interval, rel=1e-8, abs=slack), table.text
        assert_valid(imported)


@pytest.mark.parametrize(
    ("header", "line", "interval", "family"),
    [
        ("Value|Distribution", "0.12|Beta (12, 88)", BETA, "beta"),
        ("Value|Distribution", "12%|β(12,88)", BETA, "beta"),
        ("Value|Distribution", "0.12|Beta (r = 12, n = 100)", BETA, "beta"),
        ("Value|Distribution", "0.12|Beta (β = 88, α = 12)", BETA, "beta"),
        ("Value|Distribution", "-0.12|Beta (12, 88)", (-BETA[1], -BETA[0]), None),
        ("Value|Distribution", "2400|Gamma (64, 37.5)", GAMMA, "gamma"),
        ("Value|Distribution", "2400|Gamma (64, 0.026667)", GAMMA, "gamma"),
        ("Value|Distribution", "2400|Gamma (2400, 300)", GAMMA, "gamma"),
        ("Value|Distribution", "2400|Gamma (1800–3100)", (1800, 3100), "gamma"),
        ("Value|Distribution", "0.65|LN(-0.4308, 0.12)", RATIO, "lognormal"),
        ("Value|Distribution", "10|Normal (mean 10, variance 4)", (6.08, 13.92), "normal"),
        ("Value|Distribution", "10|Uniform (0, 20)", (0.5, 19.5), None),
        ("Value|Distribution", "10|Triangular (0, 20)", (5**0.5, 20 - 5**0.5), None),
        ("Value|Distribution", "0.5|Beta-PERT (0, 0.5, 1)", stats.beta(3, 3).interval(0.95), None),
        ("Value|Distribution|Distribution parameters", "0.12|Beta|α = 12, β = 88", BETA, "beta"),
        ("Value|Alpha|Beta", "2400|64|37.5", GAMMA, "gamma"),
        ("Value|Distribution|Low|High", "0.12|Beta|12|88", BETA, "beta"),
        ("Value|Distribution|Lower|Upper", "0.12|Beta|0.08|0.17", (0.08, 0.17), "beta"),
        ("Upper 97.5%|Value|Lower 2.5%", "0.17|0.12|0.08", (0.08, 0.17), None),
        (
            "Value|5th percentile|95th percentile|Distribution",
            "10|8.3551|11.6449|Normal",
            (8.04, 11.96),
            "normal",
        ),
        ("Mean|SE|Distribution", "2400|300|Gamma", GAMMA, "gamma"),
        ("Mean|SE|Distribution", "2400|12.5%|Gamma", GAMMA, "gamma"),
        ("Mean|SE", "0.12|0.032335", BETA, None),
        ("Value|SE (log)", "0.65|0.12", RATIO, "lognormal"),
        ("Value|Lower plausible figure|Upper plausible figure", "6|4|9", (4, 9), None),
        ("Value|Distribution", "2400|Gamma (SE 300)", GAMMA, "gamma"),
        ("Value|SE", "12%|3.2335", BETA, None),
        ("Value|Range", "2400|±25%", (1800, 3000), None),
    ],
)
def test_a_rows_uncertainty_becomes_its_range(header, line, interval, family):
    imported = read(f"Parameter|{header}".replace("|", "\t"), f"x|{line}".replace("|", "\t"))
    assert ends(imported.items[0]) == pytest.approx(interval, rel=0.001)
    assert imported.items[0].get("distribution") == family
    assert_valid(imported)


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        (["Parameter,Estimate (IQR)", "stay,6.0 (4.0 - 9.0)"], "IQR"),
        (["Figures are median (IQR)", "Parameter,Value", "stay,6 (4-9)"], "IQR"),
        (["Parameter,Value,Q1,Q3", "stay,6,4,9"], "Q1"),
        (["Parameter,Value", "stay,6 ± 2"], "standard error"),
        (["Parameter,Value,Distribution", "stay,6,Weibull"], "held fixed"),
        (["Parameter,Value,Distribution", 'stay,1,"LN(0,0)"'], "held fixed"),
        (["Parameter,Value,Low,High", "stay,6,4,"], "not two numbers"),
        (["Parameter,Value,Low,High,Distribution", "stay,6,4,9,Fixed"], "fixed"),
        (["Parameter,Value,Low,High", "stay,=2*3,4,9"], "formula"),
    ],
)
def test_what_gives_no_range_is_said(lines, note):
    imported = read(*lines)
    assert ends(imported.items[0]) is None
    assert any(each.startswith("stay: ") and note in each for each in imported.notes)


def test_limits_come_before_a_distribution_and_a_difference_is_said():
    imported = read("Parameter\tValue\tRange\tDistribution", "p\t0.12\t0.10–0.14\tBeta (12, 88)")
    assert ends(imported.items[0]) == (0.1, 0.14)
    assert any(each.startswith("p: ") and "may differ" in each for each in imported.notes)


@pytest.mark.parametrize(
    ("lines", "flag", "value", "interval"),
    [
        (["Parameter,Value,Unit", "bleed,0.4,%"], "--percent", 0.004, None),
        (["Parameter,Value,Unit", "bleed,0.04,Percent [95% CI]"], "--fractions", 0.04, None),
        (["Parameter,Value", "Risks (%),", "bleed,12 (8-17)"], "--percent", 0.12, (0.08, 0.17)),
        (["Parameter,Value,Unit", "rate,3,log10"], "--scale value=1", 3, None),
        (["Parameter,Value,SE,Distribution", "hr,0.65,0.12,Lognormal"], "--column log_se=3", 0.65, RATIO),
        (["Parameter,Mean,SD", "stay,2400,300"], "--column se=3", 2400, GAMMA),
        (["Parameter,Mean,SD", "stay,2400,300"], "--column value=2", 2400, None),
        (["Figures are in percent", "Parameter,Value", "bleed,12"], "--percent", 0.12, None),
        (["Parameter,Value,SE", "p,12%,0.032335"], "--fractions", 0.12, BETA),
        (["Parameter,Value,Low risk,High risk", "stay,6,4,9"], "--column value=2", 6, None),
        (["Parameter,Mean,Error", "stay,2400,300"], "--column se=3", 2400, GAMMA),
        (["Parameter,Mean,Variance", "stay,2400,300"], "--column value=2", 2400, None),
        (
            ["Name,Distribution", 'p,"B(1.5,1.5)"'],
            "--column value=2",
            0.5,
            stats.beta(1.5, 1.5).interval(0.95),
        ),
        (["Name,Distribution", 'p,"B(12,88)"'], "--column value=2", 0.12, BETA),
        (["Name,Value", "a,NA", "b,1", "c,see text"], "--skip-row 2 --skip-row 4", 1, None),
    ],
)
def test_two_readings_are_a_question(lines, flag, value, interval):
    with pytest.raises(ImportQuestion):
        read(*lines)
    (parameter,) = read(*lines, answers=[flag]).items
    assert parameter["value"] == pytest.approx(value)
    assert ends(parameter) == (interval and pytest.approx(interval, rel=0.001))


@pytest.mark.parametrize(
    "line",
    [
        "0.5\tBeta (12, 88)",
        "0.12\tBeta (0.08, 0.17)",
        "2400\tGamma (1800, 3100)",
        "0.65\tLognormal (0.65, 0.12)",
        "0.12\tBeta (12 of 100)",
        "Gamma (64, 37.5)\t",
    ],
)
def test_a_distribution_with_no_one_reading_stops(line):
    with pytest.raises(InputError, match="row 2"):
        read("Parameter\tValue\tDistribution", f"x\t{line}")


def test_names_keep_their_signs_and_take_their_section_only_where_they_need_it():
    imported = read(
        "Category,Parameter,Value",
        "Costs,,",
        ",Stroke,9000",
        ",Mortality HIV+,0.21",
        "Utilities,Stroke,0.6",
        ",Mortality HIV-,0.08",
        ",Pre- and post-operative care at 65+,1",
        ",Stay,4",
        ",Stay,5",
    )
    assert [each["name"] for each in imported.items] == [
        "Costs_Stroke",
        "Mortality_HIV_pos",
        "Utilities_Stroke",
        "Mortality_HIV_neg",
        "Pre_and_post_operative_care_at_65_plus",
        "Stay_row_8",
        "Stay_row_9",
    ]


def test_a_sections_scale_goes_into_the_name():
    (parameter,) = read("Parameter,Value", "Costs (thousands),", "Stroke,9").items
    assert parameter == {"name": "Stroke_thousands", "value": 9}


def test_limits_do_not_make_a_table_of_tests_look_like_parameters():
    grid = text_grid("Name,Sensitivity,Lower,Upper,SE,Specificity\nX-ray,0.8,0.7,0.9,0.05,0.9", "Table")
    assert guess(grid, "tests").telling_fields > guess(grid, "parameters").telling_fields
