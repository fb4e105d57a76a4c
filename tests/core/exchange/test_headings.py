"""A heading or an unused column that could change a number is understood or asked about. Others are not."""

import shlex

import pytest

from healthprio.exchange.importing import read_items
from healthprio.exchange.matching import guess
from healthprio.exchange.questions import ImportQuestion
from healthprio.exchange.reading import text_grid
from tests.support import journal_traps
from tests.support.readings import outcome, readings

SEEDS = range(100)
TABLES = {
    "risk": ("population", "{},Patients\n0.1,700\n0.3,200"),
    "patients": ("population", "Risk,{}\n0.1,700\n0.3,200"),
    "sensitivity": ("tests", "Test,{},Specificity\nScan,0.8,0.9"),
    "cost": ("tests", "Test,{},Sensitivity,Specificity\nScan,40,0.8,0.9"),
    "diseased.health": ("treatments", "Name,{},QALYs if healthy,Cost\nDrug,7,9,40"),
    "value": ("parameters", "Parameter,{}\nstay,6"),
}


def read(text, kind):
    grid = text_grid(text, "Table")
    return read_items(grid, guess(grid, kind))


def pairs(rows):
    return [(row["risk"], row["patients"]) for row in rows]


def flags_named(message):
    return [shlex.split(line.strip().split("   ")[0]) for line in message.splitlines()[1:]]


@pytest.mark.parametrize(
    ("key", "headings"),
    {
        "risk": "10-year CVD risk|Risk of venous thromboembolism|Stroke risk"
        "|Mean predicted risk (QRISK3)|TB prevalence",
        "patients": "No. of patients (2023)|Eligible population|Patients (n = 900)|People aged 40-74"
        "|Number at risk",
        "sensitivity": "Pooled sensitivity (95% CI)|Sensitivity for adenoma|Sensitivity [12]"
        "|True positive rate"
        "|Sensitivity (1 − miss rate)|Sensitivity (100-FNR)",
        "cost": "Cost per test (2021 US$)|Unit cost, EUR|Mean cost (SD)|Cost (€/test)|List price (£)",
        "diseased.health": "Discounted QALYs with disease|Health if diseased (QALYs)"
        "|Mean QALYs per patient if sick",
        "value": "Base-case value|Point estimate (95% CI)|Mean (SE)|Value (2019 €)|Value used in the model",
    }.items(),
)
def test_harmless_words_are_not_asked_about(key, headings):
    kind, table = TABLES[key]
    plain = read(table.format({"diseased.health": "Health if diseased"}.get(key, key)), kind).items
    for heading in headings.split("|"):
        assert read(table.format(f'"{heading}"'), kind).items == plain, heading


@pytest.mark.parametrize(
    ("key", "heading", "word"),
    [
        ("risk", "Probability of no disease", "no"),
        ("risk", "Risk (log odds)", "log odds"),
        ("risk", "1 - risk", "1"),
        ("risk", "Excess risk", "excess"),
        ("risk", "Risk per 100 person-years", "person years"),
        ("patients", "Patients who died", "who died"),
        ("patients", "Patients (positive)", "positive"),
        ("sensitivity", "Sensitivity gain", "gain"),
        ("cost", "Cost per pack", "per pack"),
        ("cost", "Cost per 100 tests", "per 100"),
        ("cost", "Cost (pence)", "pence"),
        ("cost", "Cost (€/month)", "per month"),
        ("diseased.health", "QALYs lost if diseased", "lost"),
        ("value", "Value (log)", "log"),
    ],
)
def test_an_unknown_word_stops_and_the_flag_that_it_names_settles_it(attempt, key, heading, word):
    kind, table = TABLES[key]
    rows, err = attempt(table.format(heading), kind)
    assert rows is None and f"{word}” is not understood" in err
    (flags,) = flags_named(err)
    assert attempt(table.format(heading), kind, *flags)[0]


def with_column(key, title, *entries):
    kind, table = TABLES[key]
    lines = table.format({"diseased.health": "Health if diseased"}.get(key, key)).splitlines()
    return "\n".join(f"{line},{entry}" for line, entry in zip(lines, (title, *entries), strict=True)), kind


@pytest.mark.parametrize(
    "column",
    [
        ("risk", "Unit", "ICU", "Ward 4"),
        ("risk", "Time horizon", "10 years", "10 years"),
        ("risk", "Period", "2019", "2020"),
        ("cost", "Cut-off,Unit", "5,%"),
        ("cost", "Currency", "EUR"),
        ("cost", "Follow-up", "6 months"),
        ("diseased.health", "Duration", "6 months"),
        ("value", "Year of study", "2019"),
    ],
)
def test_harmless_columns_are_not_asked_about(column):
    key, _, *entries = column
    assert read(*with_column(*column)).items == read(*with_column(key, "Notes", *["x"] * len(entries))).items


@pytest.mark.parametrize(
    "column",
    [
        ("risk", "Time horizon", "5 years", "10 years"),
        ("patients", "Survey weight", "3", "8"),
        ("risk", "Denominator", "1000", "100000"),
        ("risk", "Unit", "%", "%"),  # beside the patients, so it may be theirs
        ("cost", "Unit", "box of 50"),
        ("cost", "Unit", "pence"),
        ("cost", "Tests per kit", "25"),
        ("diseased.health", "Period", "per month"),
        ("diseased.health", "Cost unit", "€ per year"),
        ("value", "Multiplier", "1000"),
    ],
)
def test_a_column_that_could_change_a_number_stops_until_it_is_dismissed(attempt, column):
    text, kind = with_column(*column)
    rows, err = attempt(text, kind)
    assert rows is None and f"column “{column[1]}” says" in err
    plain = with_column(column[0], "Notes", *["x"] * len(column[2:]))
    assert attempt(text, kind, *flags_named(err)[-1])[0] == attempt(*plain)[0]


def test_costs_in_two_currencies_stop():
    with pytest.raises(ImportQuestion, match="“EUR” and “USD”"):
        read("Test,Cost,Currency,AUC\nA,4,EUR,0.8\nB,5,USD,0.7", "tests")


def test_one_minus_specificity_is_turned_round_and_the_specificity_itself_is_preferred(attempt):
    (test,), err = attempt("Test,Cost,Sensitivity,1 - Specificity\nStrip,6,0.91,0.22\n", "tests")
    assert test["specificity"] == 0.78 and "1 minus its figures" in err
    (test,) = read("Test,Sensitivity,FPR,Pooled specificity\nStrip,0.91,0.2,0.78", "tests").items
    assert test["specificity"] == 0.78


def test_a_small_false_positive_rate_beside_percentages_is_asked_about(attempt):
    text = "Test,Cost,Sensitivity,False-positive rate\nStrip,6,91,0.8\n"
    settled = [attempt(text, "tests", *flags)[0][0] for flags in flags_named(attempt(text, "tests")[1])]
    assert [(test["sensitivity"], test["specificity"]) for test in settled] == [(0.91, 0.992), (0.91, 0.2)]


def test_an_interval_that_is_left_out_is_noted():
    imported = read("Test,AUC (90% CI)\nA,0.8 (0.7-0.9)\nB,0.8 (95% CI 0.7-0.9)", "tests")
    assert ["ranges" in test for test in imported.items] == [False, True]
    assert any("90% interval is not a 95% interval" in note for note in imported.notes)


def test_nested_bands_are_read_by_their_heading_or_asked_about(attempt):
    rows = "\n≥5%,9000\n≥10%,4200\n≥20%,1100\n≥30%,300\n"
    own = [(0.075, 4800), (0.15, 3100), (0.25, 800), (0.35, 300)]
    assert pairs(attempt("Risk threshold,Patients above" + rows, "population")[0]) == own
    text = "Risk,Patients" + rows
    flags = flags_named(attempt(text, "population")[1])
    cumulative, separate = (pairs(attempt(text, "population", *each)[0]) for each in flags)
    assert cumulative == own
    assert separate == [(0.075, 9000), (0.15, 4200), (0.25, 1100), (0.35, 300)]


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("Sex,Risk,Cumulative n\nM,≥5%,90\nM,≥10%,40\nF,≥5%,70\nF,≥10%,10", [50, 40, 60, 10]),
        ("Risk,Patients above\n≥5%,300\n≥10%,200\n≥20%,100\nTotal,300", [100, 100, 100]),
        ("Risk,n\n<5%,900\n<10%,300\n≥10%,100", [900, 300, 100]),  # too few to include the first
        ("Risk,n\n≥10%,500\n10-20%,300\n≥20%,200", [300, 200]),  # a subtotal
        ("Risk,People over 65\n0.1,900\n0.2,300", [900, 300]),
    ],
)
def test_each_patient_is_counted_once(text, counts):
    assert [row["patients"] for row in read(text, "population").items] == counts


def test_neither_words_nor_an_outcome_are_offered_as_the_risk(attempt):
    text = (
        "id,event,risk_group,age,pred\n1,0,low,61,0.04\n2,1,high,75,0.52\n3,0,low,58,0.02\n4,0,low,66,0.07\n"
    )
    _, err = attempt(text, "population", "--individuals")
    assert flags_named(err) == [["--column", "risk=5"]]
    assert "“risk_group” holds words" in err


def test_generated_error_rates():
    outcomes = []
    for seed in SEEDS:
        text, expected = journal_traps.error_rates(seed)

        def is_right(items, expected=expected):
            keys = ("sensitivity", "specificity")
            got = [(test[key], *test["ranges"][key].values()) for test in items for key in keys]
            return got == [pytest.approx(each) for each in expected]

        outcomes.append(outcome(text, "tests", is_right))
    assert outcomes.count("asked") < 0.05 * len(SEEDS)


def test_generated_intervals():
    for seed in SEEDS:
        text, expected = journal_traps.intervals(seed)
        sick = read(text, "treatments").items[0]["diseased"]
        low = sick.get("ranges", {}).get("treatment_cost", {}).get("low")
        assert (sick["treatment_cost"], low) == expected, text


def test_generated_unit_columns():
    outcomes = []
    for seed in SEEDS:
        text, kind, expected = journal_traps.unit_columns(seed)

        def is_right(items, expected=expected):
            return [item.get("cost") or item["risk"] for item in items] == pytest.approx(expected)

        outcomes.append(outcome(text, kind, is_right))
    assert outcomes.count("asked") < 0.35 * len(SEEDS)


def test_generated_cumulative_counts():
    outcomes = []
    for seed in SEEDS:
        text, expected, everybody = journal_traps.nested_bands(seed)

        def is_right(items, expected=expected, everybody=everybody):
            closed = pairs(items)[: len(expected)] == [pytest.approx(pair) for pair in expected]
            return closed and sum(item["patients"] for item in items) == everybody

        outcomes.append(outcome(text, "population", is_right))
    assert outcomes.count("asked") < 0.5 * len(SEEDS)


def test_generated_patient_lists_have_one_reading():
    for seed in SEEDS:
        text, mean = journal_traps.patient_lists(seed)
        grid = text_grid(text, "Table")
        (items,) = readings(grid, guess(grid, "population"))
        total = sum(item["patients"] for item in items)
        assert sum(risk * count for risk, count in pairs(items)) / total == pytest.approx(mean), text


@pytest.mark.parametrize(
    ("text", "everybody"),
    [
        ("Risk ≥,Patients\n0.05,900\n0.1,400", [900, 1300]),
        ("Risk below,Patients\n5%,400\n10%,900", [900, 1300]),
        ("Cumulative numbers by risk\nRisk,Patients\n<5%,100\n5-10%,300\n10-20%,350", [350, 750]),
        ("Risk,Patients (% of total)\n0.1,60\n0.2,30", [90, 9000, 90_000]),
    ],
)
def test_counts_with_several_readings_are_asked_about(text, everybody):
    grid = text_grid(text, "Table")
    found = readings(grid, guess(grid, "population"))
    assert [sum(row["patients"] for row in rows) for rows in found] == everybody


def test_a_percentage_of_false_positives_is_offered_for_the_specificity():
    grid = text_grid("Test,Sensitivity,False positives (%)\nA,91,22", "Table")
    assert [test["specificity"] for (test,) in readings(grid, guess(grid, "tests"))] == [0.78]


@pytest.mark.parametrize(
    "text", ["Test,Median AUC (range)\nA,0.8 (0.7-0.9)", "Test,AUC\nA,0.8 (0.7-0.9)\nBrackets show 90% CIs"]
)
def test_other_ways_to_name_an_interval_that_is_not_95_percent(text):
    assert read(text, "tests").items == [{"name": "A", "auc": 0.8}]


@pytest.mark.parametrize("unit", ["", "pour cent"])
def test_a_row_without_a_known_unit_stops_if_others_have_one(attempt, unit):
    rows, err = attempt(f"Patients,Risk,Unit\n700,0.4,per\u00a01000\n410,0.5,{unit}\n", "population")
    assert rows is None and "row 3, column “Risk”: Its unit" in err


def test_a_first_band_with_no_count_is_not_taken_for_the_header(attempt):
    _, err = attempt("Risk threshold,Patients above\n≥5%,n/a\n≥10%,4200\n", "population")
    assert "row 2, column “Patients above”" in err
