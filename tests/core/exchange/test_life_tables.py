"""Life tables, as statistical offices print them."""

import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from healthprio.cli import main
from healthprio.errors import InputError
from healthprio.exchange.importing import read_items, with_imported
from healthprio.exchange.matching import guess
from healthprio.exchange.questions import ImportQuestion
from healthprio.exchange.reading import text_grid
from tests.support.life_tables import printed_life_table

DATA = Path(__file__).parents[2] / "data"


def imported(text, *answers):
    """Each answer is some words of the title to choose."""
    grid = text_grid(text, "table.csv")
    matching = guess(grid, "life-table")
    for words in answers:
        with pytest.raises(ImportQuestion) as asked:
            read_items(grid, matching)
        (answer,) = (each for each in asked.value.answers if words in each.title)
        matching = answer.apply(matching)
    return read_items(grid, matching)


def chances(text, *answers):
    return {row["age"]: row["mortality"] for row in imported(text, *answers).items[0]["rows"]}


WHO = """,,2019,2019,2015,2015
Indicator,Age Group,Male,Female,Male,Female
nMx - age-specific death rate between ages x and x+n,&lt;1 year,0.031,0.021,0.041,0.036
nMx - age-specific death rate between ages x and x+n,1-4 years,0.0025,0.002,0.004,0.003
nqx - probability of dying between ages x and x+n,&lt;1 year,0.03,0.02,0.04,0.035
nqx - probability of dying between ages x and x+n,1-4 years,0.01,0.008,0.016,0.012
ex - expectation of life at age x,&lt;1 year,64,69,62,66
ex - expectation of life at age x,1-4 years,65,70,63,67"""
ONS = """National Life Tables, Somewhere
Males,,,,Females,,
age,mx,qx,,age,mx,qx
60,0.00803,0.008,,60,0.00501,0.005
61,0.00904,0.009,,61,0.00602,0.006"""


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("60\t0,01\n61\t0,02", [], {60: 0.01, 61: 0.02}),
        ("Age,qx\n55.0,0.005\n56.0,0.006", [], {55: 0.005, 56: 0.006}),
        ("Age\tnqx\n60–64\t0.1\n65–69\t0.2\n70+\t1", [], {60: 1 - 0.9**0.2, 65: 1 - 0.8**0.2}),
        ("Age,qx,mx\n84,0.095,0.1\n85+,1,0.2", [], {84: 0.095, 85: 1 - math.exp(-0.2)}),
        (
            "Age (years)\tDeath rate per 1,000\n<1\t5\n1-4\t0.5",
            [],
            {0: 1 - math.exp(-0.005), 1: 1 - math.exp(-0.0005)},
        ),
        ("Age,1000qx\n60,8.5\n61,9.5", [], {60: 0.0085, 61: 0.0095}),
        ("Age,qx\n60,0.8%\n61,0.9%", [], {60: 0.008, 61: 0.009}),
        ("Age,qx\n60,850\n61,950", ["100,000"], {60: 0.0085, 61: 0.0095}),
        ("Year\tAge\tlx\n2020\t60\t90,000\n2020\t62\t72,900\n2020\t63\t58,320", [], {60: 0.1, 62: 0.2}),
        ("Age  Lx  lx\n60  85 500  90 000\n61  72 900  81 000", [], {60: 0.1}),
        ("Age,lx\n100,400\n101,200\n102,2\n103,2\n104,0", [], {100: 0.5, 101: 0.99}),
        ("Age,dx\n90,2000\n91,2000\n92+,6000", [], {90: 0.2, 91: 0.25}),
        ("Age,qx\n60,0.01\n65,0.02", ["within a year"], {60: 0.01, 65: 0.02}),
        ("Age,qx\n60,0.05\n65,0.1", ["next age"], {60: 1 - 0.95**0.2, 65: 1 - 0.9**0.2}),
        ("Age,qx,lx\n60,0.01,1000\n61,0.02,900\n62,0.03,800", ["(qx)"], {60: 0.01, 61: 0.02, 62: 0.03}),
        ("Age,Males,Females\n60,0.008,0.005\n61,0.009,0.006", ["“Females”: chance"], {60: 0.005, 61: 0.006}),
        ("Age,2019,2020\n60,0.008,0.005\n61,0.009,0.006", ["“2020”: chance"], {60: 0.005, 61: 0.006}),
        ("At 2.3 percent interest\nx,q(x),L(x),M(x)\n5,0.002,99,7\n6,0.001,98,6", [], {5: 0.002, 6: 0.001}),
        ("Age,qx lower,qx,qx upper\n60,0.009,0.01,0.011\n61,0.01,0.011,0.012", [], {60: 0.01, 61: 0.011}),
        ("Age,5qx\n60,0.05\n65,0.1", [], {60: 1 - 0.95**0.2, 65: 1 - 0.9**0.2}),
        ("x,qx,lx,dx\n102,0.49,8,4\n103,0.52,4,2", [], {102: 0.49, 103: 0.52}),
        (ONS, ["Females"], {60: 0.005, 61: 0.006}),
        (WHO, ["nqx", "2015 Male"], {0: 0.04, 1: 1 - 0.984**0.25}),
    ],
)
def test_a_life_table_becomes_yearly_chances(text, answers, expected):
    assert chances(text, *answers) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Age,px\n60,0.008\n61,0.009", "no population has"),
        ("Age,qx\n80,0.00005\n81,0.00006", "no population has"),
        ("Age,lx\n60,900\n61,950", "more are alive at 61"),
        ("Age,dx\n60,900\n61,950", "without lx"),
        ("Age,nqx\n40-64,0.5\n65-89,0.2", "would not rise"),
        ("Age,nqx\n60-64,0.05\n70-74,0.1", "row 3.*does not follow on"),
        ("Age,qx\n60,0.01\n60.5,0.01\n61,0.02", "row 3.*not an age"),
        ("Age,qx\n60,0.01\n60,0.02\n61,0.02\n61,0.03", "must rise"),
        ("Age,qx\n60,0.01\n61,", "row 3.*empty"),
        ("Age qx lx\n60 0.01 1000\n61 990\n62 0.01 980", "line 3"),
        ("Age,Cancer death rate\n60,0.002\n61,0.003", "“cancer” is not understood"),
        ("Age,qx per month\n60,0.001\n61,0.002", "month” is not understood"),
        ("Age,qx,Unit\n30,0.1,%\n31,0.11,%", "“Unit” says"),
        ("Age,Male qx,Female\n60,0.008,0.005\n61,0.009,0.006", "side by side"),
        ("Age,5qx\n60,0.05\n61,0.055", "over 5 years"),
        ("Age,qx (SE)\n60,0.001\n61,0.0011", "no column is headed qx"),
        ("Age,Deaths,Population\n60,100,10000\n61,110,9900", "could hold one"),
        ("Age,Survival\n60,0.91\n61,0.90\n62,0.89", "what does it hold"),
        ("60\t8\n65\t12", "what does it hold"),
    ],
)
def test_a_doubtful_life_table_stops(text, words):
    with pytest.raises(InputError, match=words):
        imported(text)


@pytest.mark.parametrize(
    ("file", "flags", "age", "chance"),
    [
        ("05a-life-px.tsv", "", 60, 0.0091),
        ("05b-life-two-row-heading.tsv", "--column qx=7 --column mx=6 --column lx=8", 89, 0.126),
        ("05c-life-spaces.txt", "", 60, 0.0077),
    ],
)
def test_the_command_imports_a_life_table(capsys, file, flags, age, chance):
    command = ["import", str(DATA / "dvt.healthprio"), str(DATA / "life" / file), "--as", "life-table"]
    if flags:
        assert main(command) != 0
        assert f"{flags}   Column 7, “Women qx”" in capsys.readouterr().err
    assert main([*command, *flags.split()]) == 0
    printed = capsys.readouterr()
    (table,) = json.loads(printed.out)["life_tables"]
    assert {"age": age, "mortality": chance} in table["rows"]
    assert "No Markov model uses it yet" in printed.err


def test_the_formulas_that_use_a_life_table_follow_its_replacement():
    new = imported("Age,qx\n60,0.01\n61,0.02")
    old = {"name": "uk", "rows": [{"age": 0, "mortality": 0.1}]}
    draft = {"version": 2, "life_tables": [old], "parameters": [{"name": "dying", "value": "=uk(60)"}]}
    after, notes = with_imported(draft, new)
    assert after["life_tables"] == [new.items[0] | {"name": "uk"}]
    assert "Every formula that uses it follows" in notes[0]
    both, _ = with_imported(draft, new, add=True)
    assert both["life_tables"] == [old, new.items[0] | {"name": "life_table"}]
    with pytest.raises(InputError, match="“uk” and “life_table”"):
        with_imported(both, new)
    named = replace(new, items=[new.items[0] | {"name": "uk"}])
    assert with_imported(both, named)[0]["life_tables"][0] == named.items[0]


def is_true_of(table, before, after):
    """Whether an answer, which turned one matching into the other, is what the table's author would say."""
    truth = table.wanted_columns
    named = {key: after.columns[key] for key in after.chosen - before.chosen}
    is_yearly = max(table.chances) - min(table.chances) < len(table.chances)
    same = {"yearly": "qx"} if is_yearly else {}
    return (
        after.kept <= {table.wanted_row}
        and after.decimal in (None, table.decimal_mark)
        and all(factor == pytest.approx(table.factor) for factor in after.scales.values())
        and all(key in (truth.get(column), same.get(truth.get(column))) for key, column in named.items())
    )


def outcome_of(seed):
    """Questions are answered truly. A chance that comes out must be the one that went into the table."""
    table = printed_life_table(seed)
    try:
        grid = text_grid(table.text, "table")
        matching = guess(grid, "life-table")
        for questions in range(6):
            try:
                rows = read_items(grid, matching).items[0]["rows"]
            except ImportQuestion as question:
                answered = (answer.apply(matching) for answer in question.answers)
                matching = next((each for each in answered if is_true_of(table, matching, each)), None)
                if matching is None:
                    return "stopped"
                continue
            assert [row["age"] for row in rows] in (list(table.chances), list(table.chances)[:-1]), seed
            for row in rows:
                # Whole survivors move a chance a little.
                assert row["mortality"] == pytest.approx(table.chances[row["age"]], rel=0.002, abs=2e-5), seed
            return "asked" if questions else "read"
    except InputError:
        return "stopped"
    pytest.fail(f"Seed {seed} is asked about without end.")


def test_generated_life_tables_are_read_rightly_or_stop():
    outcomes = Counter(map(outcome_of, range(200)))
    assert outcomes["read"] > 30
    assert outcomes["stopped"] < 20
