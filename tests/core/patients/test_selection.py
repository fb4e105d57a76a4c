"""Which rows and columns of a table are used, what is refused, and which roles are suggested."""

import csv
from fractions import Fraction
from itertools import product
from math import comb

import pytest

from healthprio.errors import InputError
from healthprio.exchange.patient_tables import read_patient_table
from healthprio.patients.cohort import RowsUsed
from healthprio.patients.data_warnings import fisher_exact
from healthprio.patients.selection import cohort_of, require_enough_to_fit
from healthprio.patients.suggestions import suggested_roles
from healthprio.patients.table import Roles
from healthprio.presentation.patient_rows import rows_sentences

ILL = [1, 0] * 20
MARKER = [round(3 + (k * 7 % 40) * 0.37, 2) for k in range(40)]
TEST = {"Test": "marker"}


@pytest.fixture
def table_of(tmp_path):
    """Forty patients, of whom every other one is ill, with these columns added or replaced."""

    def build(columns):
        columns = {"ill": ILL, "marker": MARKER} | columns
        path = tmp_path / "patients.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        return read_patient_table(path)

    return build


def changed(cells, changes):
    return [changes.get(k, cell) for k, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("values", "case"),
    [
        (["Yes", "No"], None),
        (["1.0", "0.0"], None),
        (["TRUE", "false"], None),
        (["Positive", "negative"], None),
        (["+", "-"], None),
        (["Y", "no", "1", "N"], None),
        (["2", "1"], "2.0"),
        (["0", "1"], "0"),
        (["Bacterial", "Viral"], " bacterial"),
        (["Yes", "No"], "1"),
    ],
)
def test_the_first_value_is_the_disease(table_of, values, case):
    table = table_of({"ill": values * (40 // len(values))})
    cohort = cohort_of(table, Roles("ILL", TEST, case=case))
    assert cohort.has_disease.tolist() == [True, False] * 20
    assert cohort.roles.outcome == "ill"
    assert cohort_of(table, cohort.roles).has_disease.tolist() == [True, False] * 20


@pytest.mark.parametrize(
    ("cells", "case", "message"),
    [
        ([1, 2] * 20, None, "Say which value in column “ill” is a case of the disease: “1” or “2”"),
        (["dead", "alive"] * 20, None, "Say which value"),
        (["A", "B"] * 20, "C", "No row of column “ill” has “C”"),
        (["TB", "none", "cancer", "TB"] * 10, "TB", "has 3 different values.*must have two, because"),
        (changed(ILL, {4: 7}), None, r"among them “0” and “1”\..*\(row 6\)"),
    ],
)
def test_an_unclear_diagnosis_is_refused(table_of, cells, case, message):
    with pytest.raises(InputError, match=message):
        cohort_of(table_of({"ill": cells}), Roles("ill", TEST, case=case))


def test_each_row_left_out_has_one_reason(table_of):
    marker = changed(MARKER, {0: "", 1: "not done", 2: "NA", 3: "Smith's tube broke", 4: "<3"})
    table = table_of({"ill": changed(ILL, {0: "?"}), "marker": marker, "unused": [""] * 40})
    cohort = cohort_of(table, Roles("ill", TEST))
    assert rows_sentences(cohort.rows) == [
        "Of 40 rows, 36 were used, and 18 of these patients have the disease.",
        "4 rows were left out: 2 because “marker” is missing, 1 because “ill” is missing and 1 because "
        "“marker” is not a number.",
    ]
    assert cohort.columns["marker"].numbers.tolist() == [3, *MARKER[5:]]
    (warning,) = cohort.warnings
    assert "words among its numbers (row 5)" in warning
    assert "Smith" not in warning + repr(cohort) + repr(table)


def test_sentences_for_all_rows_and_for_one_reason():
    assert rows_sentences(RowsUsed(1200, 1200, 1, {})) == [
        "All 1,200 rows were used, and 1 of these patients has the disease."
    ]
    assert rows_sentences(RowsUsed(9, 8, 2, {"“A” is missing": 1}))[1] == (
        "1 row was left out because “A” is missing."
    )


def test_grades_of_numbers_and_words_are_all_categories(table_of):
    cohort = cohort_of(table_of({"marker": [0, 1, 2, "3+"] * 10}), Roles("ill", TEST))
    column = cohort.columns["marker"]
    assert [column.words[code] for code in column.codes] == ["0", "1", "2", "3+"] * 10
    assert "taken as a category" in cohort.warnings[0]


@pytest.mark.parametrize(("code", "shown"), [(-99, "−99"), (999, "999"), (-1, "−1")])
def test_a_code_for_missing_is_used_with_a_warning(table_of, code, shown):
    cohort = cohort_of(table_of({"marker": [code] * 5 + MARKER[5:]}), Roles("ill", TEST))
    assert cohort.columns["marker"].numbers[:5].tolist() == [code] * 5
    assert f"has {shown} far from its other values (rows 2, 3, 4 and 2 more)" in cohort.warnings[0]
    alone = cohort_of(table_of({"marker": changed(MARKER, {0: code})}), Roles("ill", TEST))
    assert "has a number far from" in alone.warnings[0]


@pytest.mark.parametrize("cells", [[70, 99, 85, 120], [-1, 0, 1, 0], [-9, -4, 3, 12], [9, 2, 7, 5]])
def test_ordinary_values_are_not_taken_for_codes(table_of, cells):
    assert cohort_of(table_of({"marker": cells * 10}), Roles("ill", TEST)).warnings == ()


def test_fishers_test_against_exact_fractions():
    for first, second in product(range(8), range(0, 13, 2)):
        ways = [comb(7, k) * comb(12, first + second - k) for k in range(min(first + second, 7) + 1)]
        expected = Fraction(sum(each for each in ways if each <= ways[first]), sum(ways))
        assert fisher_exact(first, 7, second, 12) == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        # With 5 missing, all on one side, p = 2 × C(20, 5) / C(40, 5) = 0.047. With 4 it is 0.106.
        (range(0, 10, 2), "with the disease: in 25% of those with it, and 0% of those without (p = 0.047"),
        (range(1, 11, 2), "without the disease: in 0% of those with it, and 25% of those without"),
        (range(0, 8, 2), None),
        (range(20), None),
    ],
)
def test_a_test_that_is_missing_unevenly(table_of, rows, expected):
    table = table_of({"marker": changed(MARKER, dict.fromkeys(rows, "not done"))})
    warnings = cohort_of(table, Roles("ill", TEST)).warnings
    assert [expected in warning for warning in warnings] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("heading", "cells", "reason"),
    [
        ("PatientID", [k * 37 % 101 for k in range(40)], "an ID"),
        ("x", range(1, 41), "an ID"),
        ("x", [f"AB-{k}" for k in range(40)], "an ID"),
        ("x", [4_000_000_000 + k * 7919 % 1000 for k in range(40)], "an ID"),
        ("x", [f"{k % 28 + 1}/03/2024" for k in range(40)], "dates"),
        ("Visit date", [45_000 + k % 9 for k in range(40)], "dates"),
        ("x", ["NA"] * 40, "no values"),
    ],
)
def test_ids_and_dates_have_no_role(table_of, heading, cells, reason):
    table = table_of({heading: cells})
    for roles in (Roles("ill", {"Test": heading}), Roles("ill", TEST, covariates=(heading,))):
        with pytest.raises(InputError, match=f"Column “{heading}” cannot be .*{reason}"):
            cohort_of(table, roles)
    assert suggested_roles(table, [heading]).tests == {}
    assert len(cohort_of(table, Roles("ill", TEST))) == 40


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("PT", [k * 37 % 101 for k in range(40)]), ("Hospital", [1, 2, 3, 4] * 10), ("Sample", MARKER)],
)
def test_a_heading_alone_does_not_make_an_id(table_of, heading, cells):
    cohort = cohort_of(table_of({heading: cells}), Roles("ill", {"Test": heading}))
    assert cohort.columns[heading].numbers.tolist() == cells


def test_a_range_that_became_a_date_is_refused(table_of):
    table = table_of({"marker": ["0-4", "05-Oct-24", "11-20", "21-50"] * 10})
    with pytest.raises(InputError, match=r"Some of its cells are dates \(rows 3, 7, 11 and 7 more\)"):
        cohort_of(table, Roles("ill", TEST))


def test_a_repeated_id_is_warned_of(table_of):
    cohort = cohort_of(table_of({"Patient ID": [f"P{k % 37}" for k in range(40)]}), Roles("ill", TEST))
    assert "repeats an earlier ID in 3 of its rows" in cohort.warnings[0]


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        (Roles("ill", {"Test": "ILL"}), "both the diagnosis and the result of “Test”"),
        (Roles("ill", {"A": "marker", "B": "marker"}), "both the result of “A” and the result of “B”"),
        (Roles("ill", TEST, risk="marker"), "both the risk score and"),
        (Roles("ill", TEST, risk="a", covariates=("b",)), "either a risk score or"),
        (Roles("ill", {"Test": "other"}), "no column “other”. Its columns are: ill, marker, a, b"),
        (Roles("ill", TEST, prevalence=1), "prevalence must be"),
        (Roles("ill", TEST, patients=float("nan")), "number of patients"),
        (Roles("ill", TEST, covariates=("a", "b")), "No row has a value.*“a” is missing in 20 rows"),
    ],
)
def test_roles_that_cannot_be(table_of, roles, message):
    with pytest.raises(InputError, match=message):
        cohort_of(table_of({"a": [1, ""] * 20, "b": ["", 1] * 20}), roles)


def test_a_group_may_also_be_a_covariate(table_of):
    table = table_of({"Sex": ["F", "M"] * 20})
    for covariates in ((), ("sex",)):
        cohort = cohort_of(table, Roles("ill", TEST, covariates=covariates, group="sex"))
        assert cohort.columns[cohort.roles.group].words == ("F", "M")


def test_a_risk_keeps_its_scale_unless_it_has_a_percent_sign(table_of):
    table = table_of({"points": [0, 12] * 20, "signed": ["0.7%", "12%"] * 20, "marker": ["97%", "3%"] * 20})
    assert cohort_of(table, Roles("ill", TEST, risk="points")).columns["points"].numbers[1] == 12
    cohort = cohort_of(table, Roles("ill", TEST, risk="signed"))
    assert cohort.columns["signed"].numbers[:2].tolist() == [0.007, 0.12]
    assert cohort.columns["marker"].numbers[:2].tolist() == [97, 3]


def test_what_is_too_little_to_fit(table_of):
    def require(cases):
        table = table_of({"ill": [1] * cases + [0] * (40 - cases)})
        require_enough_to_fit(cohort_of(table, Roles("ill", TEST)))

    require(10)
    with pytest.raises(InputError, match=r"too few cases.*9 patients with the disease and 31 without"):
        require(9)
    with pytest.raises(InputError, match="too few patients without the disease"):
        require(40)


def test_roles_are_suggested_from_headings_and_values(table_of):
    columns = {"Final diagnosis": ["Yes", "No"] * 20, "Age (years)": MARKER, "d_dimer (ng/mL)": MARKER}
    suggested = suggested_roles(table_of(columns), ["D-dimer test", "Ultrasound"])
    assert (suggested.outcome, suggested.case) == ("Final diagnosis", "Yes")
    assert suggested.tests == {"D-dimer test": "d_dimer (ng/mL)"}
    assert (suggested.risk, suggested.covariates) == (None, ("Age (years)",))
    suggested = suggested_roles(table_of(columns | {"Pretest probability": MARKER}), [])
    assert (suggested.risk, suggested.covariates) == ("Pretest probability", ())


def test_a_column_that_the_models_name_holds_is_suggested_as_the_diagnosis(table_of):
    table = table_of({"Embolism": ["Yes", "No"] * 20, "Cancer": ILL, "CT": ILL, "Smokers": ILL})
    suggested = suggested_roles(table, ["CT"], "CT for suspected pulmonary embolism")
    assert (suggested.outcome, suggested.case) == ("Embolism", "Yes")
    assert suggested_roles(table, ["CT"], "Embolism in cancer").outcome is None
    assert suggested_roles(table, ["CT"]).outcome is None


def test_nothing_is_suggested_where_there_is_doubt(table_of):
    assert suggested_roles(table_of({"disease": ILL, "outcome": ILL}), []).outcome is None
    assert suggested_roles(table_of({"outcome": MARKER}), []).outcome is None
    assert suggested_roles(table_of({"disease": [1, 2] * 20}), []).case is None
    assert suggested_roles(table_of({"risk": ILL}), []).risk is None
    assert suggested_roles(table_of({"CRP (day 1)": MARKER, "CRP (day 3)": MARKER}), ["CRP"]).tests == {}
    assert suggested_roles(table_of({"CT": ILL}), ["CT (plain)", "CT (contrast)"]).tests == {}
