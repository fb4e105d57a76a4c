"""No command writes over its input or under a wrong ending, and a failed write is told."""

import errno
import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from healthprio import cli
from tests.support.scenarios import scenario


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this account cannot make links")
    return path


@pytest.mark.parametrize("spelling", ["same", "dots", "link", "hard link"])
@pytest.mark.parametrize(
    ("command", "flag", "ending"),
    [
        ("export", "-o", ".xlsx"),
        ("export", "-o", ".lp"),
        ("convert", "-o", ".xlsx"),
        ("uncertainty", "--export-draws", ".zip"),
    ],
)
def test_no_command_writes_over_its_input(run, saved, tmp_path, command, flag, ending, spelling):
    source = output = saved(scenario(), f"m{ending}")
    before = source.read_bytes()
    if spelling == "dots":
        (tmp_path / "sub").mkdir()
        output = tmp_path / "sub" / ".." / source.name
    elif spelling == "link":
        output = link(tmp_path / f"other{ending}", source)
    elif spelling == "hard link":
        output = tmp_path / f"other{ending}"
        output.hardlink_to(source)
    status, _, said = run(command, source, flag, output)
    assert (status, source.read_bytes()) == (2, before)
    assert "would overwrite the input" in said


@pytest.mark.parametrize("name", ["out.pdf", "out.CSV", "out.docx"])
def test_a_scenario_takes_no_other_kinds_ending(run, saved, tmp_path, name):
    table = tmp_path / "t.csv"
    table.write_text("risk,patients\n0.1,5\n")
    model = saved(scenario())
    for command in (["example", "dvt"], ["convert", model], ["import", model, table, "--as", "population"]):
        status, _, said = run(*command, "-o", tmp_path / name)
        assert (status, (tmp_path / name).exists()) == (2, False)
        assert "must end in .healthprio, .json, .txt or .xlsx" in said


@pytest.mark.parametrize(
    "name", ["out.json", "out", "out.v2", "out.tmp", "out.bak", "out.txt", "OUT.HEALTHPRIO"]
)
def test_a_scenario_may_be_named_as_json_or_have_no_ending(run, saved, tmp_path, name):
    assert run("convert", saved(scenario()), "-o", tmp_path / name)[0] == 0
    assert json.loads((tmp_path / name).read_bytes()) == scenario()


def test_convert_may_tidy_a_scenario_file_in_place_but_not_replace_a_workbook(run, saved, tmp_path):
    model = saved(scenario(remark="kept"))
    assert run("convert", model, "-o", model)[0] == 0
    assert run("convert", model, "-o", link(tmp_path / "latest.json", model))[0] == 0
    assert json.loads(model.read_bytes()) == scenario(remark="kept")
    assert run("example", "dvt", "-o", tmp_path / "m.xlsx")[0] == 0
    workbook = (tmp_path / "m.xlsx").rename(tmp_path / "m.tmp")
    status, _, said = run("convert", workbook, "-o", workbook)
    assert (status, workbook.read_bytes()[:2]) == (2, b"PK")
    assert "would overwrite the input" in said


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="needs standard output as a file")
def test_a_scenario_may_be_written_to_standard_output_by_name(saved):
    command = [sys.executable, "-m", "healthprio", "convert", saved(scenario()), "-o", "/dev/stdout"]
    assert (
        json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout) == scenario()
    )


def test_a_link_does_not_put_a_workbook_in_another_model(run, saved, tmp_path):
    other = saved(scenario(name="Other"), "other.healthprio")
    status, _, said = run("convert", saved(scenario()), "-o", link(tmp_path / "out.xlsx", other))
    assert (status, json.loads(other.read_bytes())["name"]) == (2, "Other")
    assert "another kind of file" in said


@pytest.mark.parametrize("name", ["m.healthprio", "m.txt"])
def test_an_import_may_update_its_own_scenario(run, saved, tmp_path, name):
    table = tmp_path / "t.csv"
    table.write_text("risk,patients\n0.1,5\n")
    model = saved(scenario(), name)
    assert run("import", model, table, "--as", "population", "-o", model)[0] == 0
    assert json.loads(model.read_bytes())["segments"] == [{"risk": 0.1, "patients": 5}]


@pytest.mark.parametrize("name", ["p.lp", "p.mps"])
def test_a_program_that_cannot_be_built_is_told(run, saved, tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    status, _, said = run("export", saved(scenario()), "-o", tmp_path / name)
    assert (status, (tmp_path / name).exists()) == (2, False)
    assert f"Cannot build “{name}” in the temporary folder" in said


class FullStream(io.StringIO):
    def write(self, _):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("arguments", [["example", "chd"], ["--help"], ["--version"]])
@pytest.mark.parametrize(
    ("stream", "cause"), [(FullStream, "the disk is full"), (lambda: None, "it is closed")]
)
def test_a_failed_standard_output_is_told(capsys, monkeypatch, arguments, stream, cause):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream())
        assert cli.main(arguments) == 2
    assert capsys.readouterr().err == f"healthprio: Cannot write to standard output: {cause}.\n"


def test_a_command_that_prints_nothing_needs_no_streams(saved, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert cli.main(["export", str(saved(scenario())), "-o", str(tmp_path / "p.lp")]) == 0
    assert "Maximize" in (tmp_path / "p.lp").read_text()


@pytest.mark.parametrize(("stream", "status"), [(FullStream, 2), (lambda: None, 0)])
def test_a_warning_that_cannot_be_told_leaves_the_output_whole(saved, capsys, monkeypatch, stream, status):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream())
        assert cli.main(["solve", str(saved(scenario(unknown_key=1))), "--json"]) == status
    assert json.loads(capsys.readouterr().out)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_the_real_program_says_no_more_than_that_its_output_is_full():
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    with Path("/dev/full").open("wb") as full:
        command = [sys.executable, "-m", "healthprio", "example"]
        done = subprocess.run(
            command, stdout=full, stderr=subprocess.PIPE, text=True, env=environment, check=False, timeout=120
        )
    assert done.returncode == 2
    assert done.stderr == "healthprio: Cannot write to standard output: the disk is full.\n"
