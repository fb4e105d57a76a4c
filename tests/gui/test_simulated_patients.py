"""The bundled table of simulated patients, and the two ways to get it."""

import csv
import runpy
from pathlib import Path

from healthprio.examples import simulated_patients_csv

GENERATOR = Path(__file__).resolve().parents[2] / "packaging" / "examples" / "simulated_patients.py"


def test_the_table_is_what_its_generator_writes_and_says_that_it_is_simulated():
    assert runpy.run_path(str(GENERATOR))["simulated_patients"]() == simulated_patients_csv()
    rows = list(csv.DictReader(simulated_patients_csv().splitlines()))
    assert len({row["Simulated ID"] for row in rows}) == 2000
    assert {"<200", "not done", "", "Yes", "No"} <= {cell for row in rows for cell in row.values()}


def test_the_command_lists_prints_and_writes_it(run, tmp_path):
    assert "simulated-patients" in run("example")[1]
    assert run("example", "simulated-patients")[1] == simulated_patients_csv()
    status, _, err = run("example", "simulated-patients", "-o", tmp_path / "p.csv")
    assert status == 0 and "simulated" in err and "pulmonary-embolism" in err
    assert (tmp_path / "p.csv").read_text(encoding="utf-8") == simulated_patients_csv()
    status, _, err = run("example", "simulated-patients", "-o", tmp_path / "p.healthprio")
    assert status == 2 and "must end in .csv" in err


def test_the_window_saves_it_and_opens_its_model(window, dialogs, tmp_path):
    window.files.open_simulated_study()
    assert "embolism" not in window.document.name

    dialogs.save_path = tmp_path / "p.csv"
    window.files.open_simulated_study()
    assert dialogs.save_path.read_text(encoding="utf-8") == simulated_patients_csv()
    assert window.document.name == "Suspected pulmonary embolism"
