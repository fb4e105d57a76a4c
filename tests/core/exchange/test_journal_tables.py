"""Tables as journals print them are read rightly or stop, and are never misread."""

import json
import shlex

import pytest

from healthprio.numerals.estimates import Estimate, split_estimate
from tests.support import journal
from tests.support.readings import outcome
from tests.support.scenarios import CASES, scenario


def test_generated_populations_are_read_rightly_or_asked_about():
    outcomes = []
    for seed in range(600):
        text, expected = journal.population(seed)

        def is_right(items, expected=expected):
            return [(s["risk"], s["patients"]) for s in items] == [pytest.approx(pair) for pair in expected]

        outcomes.append(outcome(text, "population", is_right))
    assert outcomes.count("read") > 250


def test_generated_accuracy_tables_are_read_rightly_with_their_intervals():
    outcomes = []
    for seed in range(400):
        text, expected = journal.accuracies(seed)

        def is_right(items, expected=expected):
            got = [
                (t["sensitivity"], t["specificity"], t.get("ranges", {}).get("specificity", {}).get("low"))
                for t in items
            ]
            return got == [pytest.approx((a, b, b - 0.05 if ranged else None)) for a, b, ranged in expected]

        outcomes.append(outcome(text, "tests", is_right))
    assert set(outcomes) == {"read"}


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("0·97 (0·96–0·98)†", Estimate("0.97", ("0.96", "0.98"))),
        ("85% (95% CI 78 to 91)", Estimate("85%", ("78%", "91%"))),
        ("0.85 [0.78,0.91]", Estimate("0.85", ("0.78", "0.91"))),
        ("−2.5 (−3.1 to −1.9)", Estimate("−2.5", ("−3.1", "−1.9"))),
        ("0.85 (90% CI 0.8-0.9)", Estimate("0.85", other_interval=("0.8", "0.9"), other_kind="90% CI")),
        ("12 (IQR 9–15)", Estimate("12", other_interval=("9", "15"), other_kind="IQR")),
        ("0.85 ± 0.02", Estimate("0.85", spread="0.02")),
        ("1,234 (61.7%)", Estimate("1,234", aside="61.7%")),
        ("0.85¹²", Estimate("0.85")),
        ("10²", Estimate("10²")),
        ("5 (thousand)", Estimate("5 (thousand)")),
    ],
)
def test_an_estimate_is_taken_apart(text, parts):
    assert split_estimate(text) == parts


def pairs(rows):
    return [(row["risk"], row["patients"]) for row in rows]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("risk,n\n0.05,900\n0.1,600\n0.2,300\n", [(0.05, 900), (0.1, 600), (0.2, 300)]),
        ("risk,n\n0.1,100\n0.2,200\n0.3,100\n", [(0.1, 100), (0.2, 200), (0.3, 100)]),
        ("risk,n\n<10%,900\n10-20%,100\nAny,1000\n", [(0.05, 900), (0.15, 100)]),
        ("risk,n\n<10%,900\n10-20%,100\n0-100%,1000\n", [(0.05, 900), (0.15, 100)]),
        (
            "Area,Sex,Risk,n\nN,M,0.1,10\nN,F,0.3,30\nN,Both,0.25,40\nS,M,0.1,5\nS,F,0.2,20\nS,Both,0.18,25\nAll,Both,0.22,65\n",
            [(0.1, 10), (0.3, 30), (0.1, 5), (0.2, 20)],
        ),
        ("Risk group,Risk,Patients\n,(%),\nLow,5,900\nHigh,20,100\n", [(0.05, 900), (0.2, 100)]),
        ("Risk in 10000 patients of 2024\nRisk,Patients\n0.1,10000\n", [(0.1, 10000)]),
    ],
)
def test_totals_and_units_are_told_from_the_values(attempt, text, expected):
    rows, err = attempt(text, "population")
    assert pairs(rows or ()) == expected, err


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        (
            "risk,n\n0.1,100\n0.3,100\n0.2,200\n",
            [(0.1, 100), (0.3, 100)],
            [(0.1, 100), (0.3, 100), (0.2, 200)],
        ),
        ('"Prevalence per 100,000",n\n250,8\n', [(0.0025, 8)], None),
        ("Number,Risk\n512,0.3\n507,0.1\n", [(0.1, 1), (0.3, 1)], [(0.3, 512), (0.1, 507)]),
        ("Risk,Patients (%)\n0.1,60\n0.2,40\n", [(0.1, 60), (0.2, 40)], [(0.1, 60_000), (0.2, 40_000)]),
        (
            "Who,Risk,n\nTotal,,100\nMen,0.1,45\nWomen,0.2,55\nYoung,0.1,30\nOld,0.2,70\n",
            [(0.1, 45), (0.2, 55)],
            [(0.1, 45), (0.2, 55), (0.1, 30), (0.2, 70)],
        ),
    ],
)
def test_a_doubt_stops_and_each_flag_that_it_names_settles_it(attempt, text, first, last):
    rows, err = attempt(text, "population")
    assert rows is None
    flags = [shlex.split(line.strip().split("   ")[0]) for line in err.splitlines()[1:]]
    settled = [attempt(text, "population", *each)[0] for each in (flags[0], flags[-1])]
    assert [each and pairs(each) for each in settled] == [first, last]


def test_every_import_gives_an_account(attempt):
    _, err = attempt("Age,Risk,Patients\nYoung,0.04,6000\nOld,0.14,4000\nAll,0.08,10000\n", "population")
    for words in (
        "“Risk” as risk and “Patients” as patients",
        "Rows left out: 4 (“All”, a total)",
        "10,000 patients",
        "mean risk of 8%",
    ):
        assert words in err


@pytest.mark.parametrize("header", ["Study,TP,FP,FN,TN\n{}", "Test,Author,TP,FP,FN,TN\nScan,{}"])
def test_studies_of_one_test_are_offered_and_never_added_up(attempt, header):
    text = (
        header.format("Alder 2019,45,12,5,138\n")
        + ("," if "Test" in header else "")
        + "Birch 2021,30,9,10,51\n"
    )
    rows, err = attempt(text, "tests")
    assert rows is None and "--keep-row 3" in err
    ((test,), _) = attempt(text, "tests", "--keep-row", 3)
    assert [row["diseased"] for row in test["counts"]] == [30, 10]
    assert "cost" not in test


def test_a_test_that_is_already_there_keeps_its_cost(attempt):
    (test,), _ = attempt("Test,Sensitivity,Specificity\nA,70,80\n", "tests")
    assert test == {"name": "A", "sensitivity": 0.7, "specificity": 0.8, "cost": 173}


def test_headings_in_two_rows_and_a_result_tables_total(attempt):
    rows, _ = attempt(
        ",With disease,,Without disease,\nName,QALYs,Cost,QALYs,Cost\nDrug,7 (6-8),10,9,20\n", "treatments"
    )
    assert rows[0]["diseased"] == {
        "health": 7,
        "treatment_cost": 10,
        "post_cost": 0,
        "ranges": {"health": {"low": 6, "high": 8}},
    }
    (test,), _ = attempt(
        "Test,Cost,Result,Cases,Controls\nS,5,low,3 (10%),80\n,,high,27 (90%),20\n,,Any,30,100\n", "tests"
    )
    assert [list(row.values()) for row in test["counts"]] == [["low", 3, 80], ["high", 27, 20]]


KNOWN = {
    "01a-ci-heading.csv": [0.85, 0.9],
    "02b-total-in-second-column.csv": [(0.04, 6000), (0.14, 4000)],
    "03a-average-risk.csv": [(0.05, 20000), (0.2, 1500)],
    "04a-size.csv": [(0.02, 1), (0.05, 1), (0.4, 1)],
    "05b-scale-m.csv": "scaled",
    "06a-date-group.xlsx": "made it a date",
    "06c-date-in-csv.csv": "made it a date",
    "07c-n-pct.csv": [(0.05, 1234), (0.15, 566), (0.25, 200)],
    "08a-cases-controls.csv": [0.85, 0.9],
    "10-wide-other-sheet.xlsx": [(0.02, 500)],
    "11-band-and-mean.csv": [(0.03, 900), (0.24, 300)],
    "12-patientid.csv": [(0.05, 1), (0.3, 1)],
    "13-literal-percent.xlsx": [(0.002, 500), (0.008, 300)],
    "14-text-then-runs.xlsx": "“North side” and “North end”",
    **{
        name: [(0.05, 900), (0.2, 100)]
        for name in ["15a-part-case.xlsx", "15b-backslashes.xlsx", "15c-no-strings-part.xlsx"]
    },
    "16-table.ods": "Save it as .xlsx or CSV",
}


@pytest.mark.parametrize("name", KNOWN)
def test_tables_with_known_answers(run, saved, name):
    expected, kind = KNOWN[name], "tests" if KNOWN[name] == [0.85, 0.9] else "population"
    _, out, err = run("import", saved(scenario()), CASES / "tables" / name, "--as", kind)
    if isinstance(expected, str):
        assert expected in err
    elif kind == "tests":
        assert [json.loads(out)["tests"][0][key] for key in ("sensitivity", "specificity")] == expected
    else:
        assert pairs(json.loads(out)["segments"]) == expected


@pytest.mark.parametrize("name", ["09a-hidden-population.xlsx", "09b-comment-column.xlsx"])
def test_a_hidden_sheet_or_a_comment_column_loses_nothing(run, name):
    assert pairs(json.loads(run("convert", CASES / "tables" / name)[1])["segments"]) == [
        (0.025, 12500),
        (0.3, 1150),
    ]


def test_a_printed_scenario_is_ascii_and_an_example_can_be_written_to_a_file(run, tmp_path):
    _, out, _ = run("example", "chd")
    assert out.isascii() and json.loads(out)["currency"] == "€"
    assert run("example", "chd", "-o", tmp_path / "chd.healthprio")[0] == 0
    assert json.loads((tmp_path / "chd.healthprio").read_bytes()) == json.loads(out)
