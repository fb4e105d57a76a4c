"""The command line's contract."""

import json
import subprocess
import sys

import openpyxl
import pytest

import healthprio
from healthprio.examples import EXAMPLES, example_text
from tests.support import brute
from tests.support.scenarios import binary, scenario, segments


def test_solve_json_follows_the_contract(run, saved):
    draft = scenario(groups=[{"name": "G"}], segments=segments((0.3, 2.5, "G"), (0.1, 30)))
    status, out, err = run(
        "solve",
        saved(draft),
        "--json",
        "--protocols",
        "--budget",
        "70k",
        "--budget",
        "60 000",
        "--objective",
        "egalitarian",
        "--objective",
        "utilitarian",
    )
    assert (status, err) == (0, "")
    found = json.loads(out)
    assert [(s["risk"], s["patients"], s["group"]) for s in found["segments"]] == [
        (0.3, 2.5, "G"),
        (0.1, 30, None),
    ]
    assert [t["icer"] for t in found["thresholds"]] == [50_000, 100_000]
    assert [(a["objective"], a["budget"]) for a in found["allocations"]] == [
        ("egalitarian", 70_000),
        ("egalitarian", 60_000),
        ("utilitarian", 70_000),
        ("utilitarian", 60_000),
    ]
    for plan in found["allocations"]:
        points = [s["frontier"][k] for s, k in zip(found["segments"], plan["choices"], strict=True)]
        assert plan["cost"] == pytest.approx(2.5 * points[0]["cost"] + 30 * points[1]["cost"])
        for segment, point, node in zip(draft["segments"], points, plan["protocols"], strict=True):
            assert brute.replay(draft, segment, node)[:2] == pytest.approx((point["cost"], point["health"]))
    assert found["allocations"][-1]["health_bound"] >= found["allocations"][-1]["health"]


def test_solve_defaults_to_both_objectives_at_49_budgets(run, saved):
    found = json.loads(run("solve", saved(scenario()), "--json")[1])
    assert [a["objective"] for a in found["allocations"]] == ["utilitarian"] * 49 + ["egalitarian"] * 49
    assert [found["allocations"][k]["budget"] for k in (0, 48)] == [found["min_budget"], found["max_budget"]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--budget", "5"], "lowest that works"),
        (["--budget", "nan"], "not a number"),
        (["--budget", "1,927"], "could mean"),
        (["--objective", "fair"], "Unknown objective “fair”"),
        (["--objective", "weighted:2"], "from 0 to 1"),
        (["--objective", "capped"], "capped:X"),
        (["--objective", "floor:9", "--budget", "1.7M"], "lowest that works"),
        (["--engine", "cbc"], "invalid choice"),
    ],
)
def test_bad_flags_exit_2_with_the_cause(run, saved, flags, cause):
    status, out, err = run("solve", saved(scenario()), *flags)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_printed_and_free_of_warnings(run, tmp_path, name):
    assert name in run("example")[1]
    (tmp_path / "e").write_text(run("example", name)[1], encoding="utf-8")
    status, out, err = run("solve", tmp_path / "e", "--budget", "1bn", "--protocols")
    assert (status, err) == (0, "")
    assert "Worst-off first (egalitarian)" in out


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    "command",
    [
        "guideline",
        "tradeoff --kind floor",
        "bands --most 3",
        "practice",
        "worth --test Smear",
        "compare",
        "uncertainty --draws 5",
    ],
)
def test_each_command_answers_in_words_and_in_json(run, tmp_path, command, as_json):
    (tmp_path / "e").write_text(example_text("tuberculosis"), encoding="utf-8")
    name, *flags = command.split()
    status, out, err = run(name, tmp_path / "e", *flags, *["--json"] * as_json)
    assert (status, err) == (0, "")
    assert json.loads(out) if as_json else "US$" in out


def test_the_workbook_has_real_numbers_keeps_text_as_text_and_opens_as_the_scenario(run, saved, tmp_path):
    draft = scenario(name="=1+1", tests=[binary("=SUM(A1)", 60, 0.85, 0.9), binary("<b>x", 20, 0.7, 0.7)])
    assert run("export", saved(draft), "-o", tmp_path / "out.xlsx")[0] == 0
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert book["Summary"]["B2"].value == "=1+1"
    cheapest = min(float(cost) for cost, _ in brute.plans(draft))
    assert (book["Landmarks"]["B2"].value, book["Landmarks"]["B2"].number_format) == (
        pytest.approx(cheapest),
        "#,##0",
    )
    assert book["Budgets"].max_row == 1 + 2 * 49
    assert {"Guideline", "Frontiers", "What each length gives up", "Worth"} <= set(book.sheetnames)
    assert healthprio.load(tmp_path / "out.xlsx") == healthprio.load(draft)


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        (
            {
                "tests": [{"name": f"T{k}", "cost": 1, "auc": 0.7, "levels": 500} for k in range(4)],
                "stages": [1] * 4,
            },
            "merge the 500 results",
        ),
        (
            {"tests": [binary(f"T{k}", 1, 0.8, 0.7) for k in range(40)], "stages": [10] * 10},
            "Reduce the number of tests",
        ),
        (
            {
                "tests": [{"name": "T", "cost": 1, "auc": 0.8, "levels": 2000}],
                "analysis": {"cost_tolerance": 0},
            },
            "Raise the cost tolerance",
        ),
    ],
)
def test_a_model_past_the_limits_is_refused_with_what_to_reduce(run, saved, keys, remedy):
    status, _, err = run("solve", saved(scenario(**keys)))
    assert status == 2
    assert remedy in err


def test_solving_without_limits_imports_no_analysis_of_uncertainty_and_no_second_solver(run, tmp_path):
    path = tmp_path / "model.healthprio"
    run("example", "appendix-b", "-o", path)
    code = "import sys; from healthprio.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, "solve", path], capture_output=True, text=True, check=True
    )
    imported = set(done.stdout.splitlines()[-1].split())
    assert "healthprio.commands.solve" in imported
    assert not imported & {"healthprio.uncertainty.inputs", "pulp", "highspy", "scipy", "xlsxwriter"}
    assert "healthprio.patients" not in imported


def test_core_imports_no_qt():
    code = (
        "import healthprio, importlib, pkgutil, sys\n"
        "for m in pkgutil.walk_packages(healthprio.__path__, 'healthprio.'):\n"
        "    m.name.endswith('__main__') or importlib.import_module(m.name)\n"
        "print('healthprio.allocation.milp' in sys.modules, {'PySide6', 'pyqtgraph', "
        "'healthprio_gui'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "True set()\n"
    )
