"""`fit` and `replay`, on the command line and in the API, on a table that can be counted by hand."""

import json
from dataclasses import asdict

import openpyxl
import pytest

import healthprio
from tests.support.printed import printed_json, printed_text
from tests.support.scenarios import binary, scenario, treatment

TEST = "Score >= 2"
FIT = ("--outcome", "Diagnosis", "--test", f"{TEST}=Result")
# The test finds 75 of 100 cases, and is positive in 120 of 400 others. 10 more did not have it.
CELLS = [("Yes", "positive")] * 75 + [("Yes", "negative")] * 25
CELLS += [("No", "positive")] * 120 + [("No", "negative")] * 280 + [("No", "not done")] * 10
# For 1,000 patients, 150 cases gain 2 QALYs and 240 others lose 1. All have the test, and 390 the drug.
GAIN = 150 * 2 - 240
COST = 1000 * 10 + 390 * 100


def model(**keys):
    return (
        scenario(
            treatments=[
                treatment("No treatment", (5, 0, 0), (10, 0, 0)),
                treatment("Drug", (7, 100, 0), (9, 100, 0)),
            ],
            tests=[binary(TEST, 10, 0.9, 0.8)],
            stages=[1],
            stage_cost=0,
            segments=[{"risk": 0.2, "patients": 1000}],
            analysis={"thresholds": [20_000]},
        )
        | keys
    )


def written(path, cells=CELLS):
    path.write_text("\n".join(["Diagnosis,Result", *map(",".join, cells)]), encoding="utf-8")
    return path


@pytest.fixture
def table(tmp_path):
    return written(tmp_path / "study.csv")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "fitted.healthprio"


def test_fit_gives_the_counted_figures_and_the_api_gives_the_same(run, saved, table, out):
    data = printed_json(run, "fit", saved(model()), table, *FIT, "-o", out)
    # Every fold advises the same, so cross-validation has no optimism to take off.
    assert data["validated"] == pytest.approx({"cost": COST, "health": GAIN})
    assert data["apparent"]["cost"] == pytest.approx(COST, rel=0.02)
    assert data["intervals"]["health"]["low"] < GAIN < data["intervals"]["health"]["high"]
    assert data["rows"] == {"read": 510, "used": 500, "cases": 100, "left_out": {"“Result” is missing": 10}}
    assert data["auc"] == pytest.approx({TEST: (0.75 + 0.7) / 2})
    assert data["chance_over_budget"] is None

    shares = []
    result = healthprio.fit(
        healthprio.load(model()),
        table,
        outcome="Diagnosis",
        tests={TEST: "Result"},
        progress=lambda share, _: shares.append(share),
    )
    figures = {key: value for key, value in asdict(result).items() if key != "scenario"}
    assert json.loads(json.dumps(figures)) == data
    assert result.scenario == healthprio.load(out)
    assert shares == sorted(shares) and shares[-1] == 1


def test_fit_leads_with_the_validated_figure_and_then_its_doubt(run, saved, table, out):
    text = printed_text(run, "fit", saved(model()), table, *FIT, "-o", out)
    first, second, *_ = text.split("\n\n")
    assert first.startswith("On patients left out of the fit") and f"is {GAIN} QALYs (95% interval" in first
    assert second.startswith("Warning: The gain could be nothing")
    assert "10 rows were left out because “Result” is missing" in text
    assert "positive 75 120 2.5" in " ".join(text.split())


def test_fit_takes_the_case_the_prevalence_the_population_and_the_sheet(run, saved, tmp_path):
    book = openpyxl.Workbook()
    for sheet, cells in ((book.active, CELLS * 2), (book.create_sheet("Clinic"), CELLS)):
        sheet.append(["Diagnosis", TEST])
        for diagnosis, result in cells:
            sheet.append([2 if diagnosis == "Yes" else 1, result])
    book.save(tmp_path / "study.xlsx")
    flags = ("--outcome", "diagnosis", "--test", TEST, "--sheet", "Clinic", "-o", tmp_path / "out.xlsx")
    arguments = ("fit", saved(model()), tmp_path / "study.xlsx", *flags)
    assert "Use --case VALUE." in run(*arguments)[2]

    data = printed_json(run, *arguments, "--case", "2", "--prevalence", "25%", "--patients", "2k")
    assert data["rows"]["read"] == 510
    assert data["validated"]["health"] == pytest.approx(2000 * (0.25 * 0.75 * 2 - 0.75 * 0.3))
    assert healthprio.load(tmp_path / "out.xlsx").patient_records.prevalence == 0.25


def test_a_test_that_is_fitted_needs_no_accuracy_yet(run, saved, table, out):
    bare = model(tests=[{"name": TEST, "cost": 10}], segments=[])
    data = printed_json(run, "fit", saved(bare), table, *FIT, "--patients", 1000, "-o", out)
    assert data["validated"] == pytest.approx({"cost": COST, "health": GAIN})
    result = healthprio.fit(bare, table, outcome="Diagnosis", tests={TEST: "Result"}, patients=1000)
    assert result.validated.health == pytest.approx(GAIN)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--test", "Scor >= 2=Result"], "The model has no test"),
        (["--test", f"{TEST}=Diagnosis"], "already has the column “Result”"),
        (["--test", "A="], "as NAME=COLUMN"),
        (["--covariate", "Age"], "has no column “Age”"),
        (["--risk", "A", "--covariate", "B"], "not allowed with"),
        (["--prevalence", "5"], "such as 0.05 or 5%"),
        (["--patients", "0"], "must be above 0"),
        (["--sheet", "A"], "not a workbook"),
    ],
)
def test_bad_flags_exit_2_with_the_cause_and_write_nothing(run, saved, table, out, flags, cause):
    status, printed, err = run("fit", saved(model()), table, *FIT, *flags, "-o", out)
    assert (status, printed, out.exists()) == (2, "", False)
    assert cause in err


def test_fit_never_writes_over_an_input(run, saved, table, tmp_path):
    file = saved(model())
    before = (file.read_bytes(), table.read_bytes())
    for output in (file, table, tmp_path / ".." / tmp_path.name / table.name):
        status, _, err = run("fit", file, table, *FIT, "-o", output)
        assert status == 2 and "would overwrite the input" in err
    assert "must end in" in run("fit", file, table, *FIT, "-o", tmp_path / "other.csv")[2]
    assert (file.read_bytes(), table.read_bytes()) == before


@pytest.mark.parametrize("command", ["fit", "replay"])
def test_a_budget_that_is_too_low_suggests_no_flag_that_the_command_lacks(run, saved, table, out, command):
    dear = model(analysis={"budget": 5})
    dear["treatments"][0] = treatment("No treatment", (5, 50, 0), (10, 50, 0))
    status, _, err = run(command, saved(dear), table, *FIT, *(("-o", out) if command == "fit" else ()))
    assert status == 2 and "budget in the model" in err and "--budget" not in err


def test_replay_sets_a_typed_models_promise_beside_the_counts(run, saved, table):
    today = [{"from_risk": 0, "treat": "Drug"}]
    draft = model(current_practice=today)
    data = printed_json(run, "replay", saved(draft), table, "--test", f"{TEST}=Result")
    advised, practice = data["plans"]

    def both(figure):
        return pytest.approx((figure["promised"], figure["observed"]))

    assert both(advised["extra_health"]) == (180 * 2 - 160, GAIN)
    assert both(advised["extra_cost"]) == (10_000 + 340 * 100, COST)
    assert both(advised["found"]) == (180, 150) and both(advised["missed"]) == (20, 50)
    assert both(advised["treated_needlessly"]) == (160, 240) and both(advised["uses"][TEST]) == (1000, 1000)
    assert (practice["name"], both(practice["cost"])) == ("Current practice", (100_000, 100_000))
    odds = [p / (1 - p) for p in data["threshold_probabilities"]]
    assert advised["decision_curve"] == pytest.approx([0.15 - 0.24 * each for each in odds])
    assert data["treat_all"] == pytest.approx([0.2 - 0.8 * each for each in odds])

    result = healthprio.replay(healthprio.solve(healthprio.load(draft)), table, tests={TEST: "Result"})
    assert json.loads(json.dumps(asdict(result))) == data


def test_replay_finds_a_fitted_models_columns_and_knows_its_own_table(run, saved, table, out):
    printed_text(run, "fit", saved(model()), table, *FIT, "-o", out)
    text = printed_text(run, "replay", out, table)
    assert "500 patients" in text and f"gains {GAIN} QALYs" in text
    assert "Warning: This looks like the table that the model was fitted to" in text
    weighted = printed_json(run, "replay", out, table, "--prevalence", "40%")
    assert weighted["plans"][0]["found"]["observed"] == pytest.approx(400 * 0.75)


def test_replay_follows_the_plans_that_are_named_and_only_practice_that_it_can(run, saved, table):
    tests = [binary(TEST, 10, 0.9, 0.8), binary("Scan", 90_000, 0.9, 0.9)]
    today = [{"from_risk": 0, "test": "Scan", "treat": "Drug", "otherwise": "No treatment"}]
    arguments = (
        "replay",
        saved(model(tests=tests, current_practice=today)),
        table,
        "--test",
        f"{TEST}=Result",
    )
    data = printed_json(run, *arguments)
    assert len(data["plans"]) == 1
    assert "Current practice was not followed, since no column holds “Scan”." in data["warnings"]
    assert len(printed_json(run, *arguments, "--plan", "optimum", "--plan", "recommended")["plans"]) == 2
    assert "“Scan”" in run(*arguments, "--plan", "Current practice")[2]
    assert "There is no plan “best”" in run(*arguments, "--plan", "best")[2]


@pytest.mark.parametrize(
    ("lines", "flags", "remedy"),
    [
        (["Q7;Result", "Yes;positive", "No;negative"], [], "--outcome COLUMN"),
        (["Diagnosis;Result", "Yes;positive", "No;negative"], [], "--test NAME=COLUMN"),
        (["Diagnosis;Result", "Yes;positive", "No;negative"], FIT, "--risk COLUMN"),
        (["Diagnosis;Result", "Yes;1.234", "No;2.345"], FIT, "--decimal"),
    ],
)
def test_a_refusal_names_the_flag_that_it_asks_for(run, saved, tmp_path, lines, flags, remedy):
    headings, *rows = lines
    (tmp_path / "t.csv").write_text("\n".join([headings, *rows * 10]), encoding="utf-8")
    draft = model(segments=[{"risk": 0.01, "patients": 100}, {"risk": 0.2, "patients": 100}])
    status, _, err = run("replay", saved(draft), tmp_path / "t.csv", *flags)
    assert status == 2 and err.endswith(f"Use {remedy}.\n")


def test_the_api_can_be_cancelled(table):
    solution = healthprio.solve(healthprio.load(model()))
    columns = {"outcome": "Diagnosis", "tests": {TEST: "Result"}}
    with pytest.raises(healthprio.Cancelled):
        healthprio.fit(model(), table, **columns, cancelled=lambda: True)
    with pytest.raises(healthprio.Cancelled):
        healthprio.replay(solution, table, **columns, cancelled=lambda: True)
