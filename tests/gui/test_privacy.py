"""No patient's ID, name, date or measured value reaches anything that is saved, printed or logged."""

import logging
import traceback
import warnings

import pytest
from PySide6.QtWidgets import QLabel

import healthprio
from healthprio_gui.editors.patients import fit_dialog, table_file
from healthprio_gui.kit.preferences import home
from healthprio_gui.shell.crash import CrashReporter
from healthprio_gui.shell.tour import settle
from tests.support.marked_patients import (
    DECOY_NUMBER,
    DECOY_WORD,
    DECOYS,
    ROWS,
    marks_in,
    marks_in_file,
    model,
    write_table,
)
from tests.support.marking import mark

COLUMNS = {"outcome": "Disease", "tests": {"Marker": "Marker", "Scan": "Scan"}}
FLAGS = ("--outcome", "Disease", "--test", "Marker", "Scan")


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "patients.csv")


def test_the_search_finds_every_kind_of_cell_however_it_is_written(table):
    row = ROWS[5]
    for heading in ("Patient ID", "Name", "Born", "Record", "Risk", "Marker"):
        assert marks_in(f"Row 7 has “{row[heading]}”.") == {row[heading].casefold()}
    assert marks_in(f'{{"from": {float(row["Marker"]) * (1 + 2e-16)!r}}}') == {row["Marker"]}
    assert marks_in(f"from {float(row['Risk']):.5%}") == {row["Risk"]}
    assert marks_in(f"{int(row['Record']):,}") == {row["Record"]}
    assert marks_in("up to 987.7") and not marks_in("from 50 to under 62.5, in 300 patients")
    assert len(marks_in_file(table)) > 5 * len(ROWS)


def test_the_commands_keep_patients_out_of_what_they_print_and_write(run, saved, table, tmp_path):
    file = saved(model())
    fitted = tmp_path / "fitted.healthprio"
    printed = []
    for arguments in (
        ("fit", file, table, *FLAGS, "--covariate", "Risk", "Ward", "-o", tmp_path / "fitted.xlsx", "--json"),
        ("fit", file, table, *FLAGS, "--risk", "Risk", "-o", fitted),
        ("replay", fitted, table),
        ("replay", tmp_path / "fitted.xlsx", table, "--json"),
    ):
        status, *streams = run(*arguments)
        assert status == 0, streams
        printed += streams
    assert marks_in(" ".join(printed)) == {DECOY_WORD}
    assert marks_in_file(fitted) == marks_in_file(tmp_path / "fitted.xlsx") == DECOYS


def test_the_api_keeps_patients_out_of_its_results_and_progress(table, caplog):
    said = []
    with warnings.catch_warnings(record=True) as warned, caplog.at_level(logging.DEBUG):
        fitted = healthprio.fit(
            model(), table, **COLUMNS, covariates=["Risk", "Ward"], progress=lambda _, text: said.append(text)
        )
        check = healthprio.replay(healthprio.solve(fitted.scenario), table)
    assert any("fewer than 5 patients share" in text for text in fitted.warnings)
    everything = (
        vars(fitted),
        fitted.scenario.to_dict(),
        vars(check),
        said,
        list(map(str, warned)),
        caplog.text,
    )
    assert marks_in(repr(everything)) == DECOYS


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        *(({"outcome": heading}, {}) for heading in ("Patient ID", "Born", "Risk", "Ward")),
        *(({"risk": heading}, {}) for heading in ("Record", "Ward")),
        *(
            ({"tests": {"Scan": heading}}, {})
            for heading in ("Patient ID", "Name", "Born", "Record", "Nothing")
        ),
        ({"case": "Perhaps"}, {}),
        ({}, {"changes": {"Disease": "zqxunsure"}}),
        ({}, {"changes": {"Name": "Zqxname7, Zqxjunior"}}),
        ({}, {"changes": {"Name": '"Zqxname7'}}),
        ({}, {"headings": False}),
    ],
)
def test_no_refusal_quotes_a_patient(run, saved, tmp_path, columns, fault):
    table = write_table(tmp_path / "patients.csv", **fault)
    columns = COLUMNS | columns
    with pytest.raises(healthprio.InputError) as refusal:
        healthprio.fit(model(), table, **columns)
    said = ["".join(traceback.format_exception(refusal.value))]

    flags = [f"--test={name}={heading}" for name, heading in columns.pop("tests").items()]
    flags += [f"--{key}={value}" for key, value in columns.items()]
    for command in (("fit", "-o", tmp_path / "out.healthprio"), ("replay",)):
        status, *streams = run(*command, saved(model()), table, *flags)
        assert status == 2
        said += streams
    assert marks_in(" ".join(said)) <= {DECOY_WORD}


@pytest.fixture
def crash_reporter(window, monkeypatch):
    monkeypatch.setattr(logging.getLogger("healthprio"), "handlers", [])
    yield CrashReporter()
    for handler in logging.getLogger("healthprio").handlers:
        handler.close()


def test_the_window_keeps_patients_out_of_its_files_its_log_and_its_reports(
    window, opened, dialogs, table, crash_reporter, qtbot, monkeypatch, capfd, tmp_path
):
    monkeypatch.setattr(fit_dialog, "_TYPING_PAUSE", 0)
    monkeypatch.setattr(table_file, "ask_for_table", lambda *_: table)
    shown = []

    def finish(dialog):
        qtbot.waitUntil(lambda: not dialog.is_working, timeout=60_000)
        shown.extend(label.text() for label in dialog.findChildren(QLabel))

    def crash(draft, cohort, _):
        raise RuntimeError(f"{draft['name']}: {cohort!r} of {dialog.marker.table!r}")

    opened(model())
    # A fault whose message holds all that the fit was given.
    with monkeypatch.context() as patch, qtbot.captureExceptions() as faults:
        patch.setattr(fit_dialog, "fit_model", crash)
        dialog = window.files.fit_to_patients(table)
        finish(dialog)
    crash_reporter(*faults[0])
    mark(dialog.marker, "Ward", "Known beforehand")
    finish(dialog)
    dialog.accept_button.click()
    settle(window)
    assert window.document.review.scenario.patient_records.validation

    check = window.check_on_patients()
    finish(check)
    assert check.copy_button.isEnabled()
    check.reject()

    window.files.autosave.write()
    [recovery] = (home() / "recovery").glob("*.json")
    assert marks_in_file(recovery) == DECOYS
    assert marks_in_file(home() / "healthprio.log") == {DECOY_NUMBER}
    for name, write in {
        "model.healthprio": window.files.save_as,
        "model.xlsx": window.files.export_model,
        "results.xlsx": window.exports.workbook,
        "report.pdf": window.exports.report,
        "report.docx": lambda: window.exports.report(suffix=".docx"),
    }.items():
        dialogs.save_path = tmp_path / name
        write()
        settle(window)
        assert marks_in_file(dialogs.save_path) == DECOYS, name
    for file in filter(lambda path: path.is_file(), home().rglob("*")):
        assert marks_in_file(file) <= DECOYS, file
    assert marks_in(" ".join([*shown, *dialogs.said, *capfd.readouterr()])) <= DECOYS
