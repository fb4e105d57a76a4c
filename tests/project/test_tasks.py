"""The tasks' own decisions. The builds themselves are tried by the `smoke` and `wheel` tasks."""

import os
import plistlib
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from healthprio.scenario.files import SUFFIX

ROOT = Path(__file__).resolve().parents[2]
PACKAGING = ROOT / "packaging"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="concerns Linux only")


def test_the_tasks_start_with_only_the_standard_library():
    done = subprocess.run([sys.executable, "-S", PACKAGING / "tasks.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "screenshots" in done.stdout


def test_every_requirement_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (PACKAGING / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pairs = [line.split("==") for line in lines if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in pairs}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_run_opens_the_example_or_what_it_is_given(tasks, commands, monkeypatch):
    monkeypatch.setattr(tasks.system, "has_display", lambda: True)
    tasks.main(["run"])
    tasks.main(["run", "--help"])
    assert commands == [["healthprio_gui", "--example=chd"], ["healthprio_gui", "--help"]]


def test_run_without_a_display_prints_the_summary(tasks, monkeypatch, capfd):
    monkeypatch.setattr(tasks.system, "has_display", lambda: False)
    monkeypatch.setattr(tasks.environment, "prepare", lambda: Path(sys.executable))
    assert tasks.main(["run"]) == 0
    printed = capfd.readouterr().out
    assert "no display" in printed
    assert "101 risk groups" in printed


@pytest.mark.parametrize("failing", ["check", "format", "mypy"])
def test_lint_fails_when_any_check_does(tasks, commands, monkeypatch, failing):
    monkeypatch.setattr(tasks, "status", lambda *command: int(failing in command))
    assert tasks.main(["lint"]) == 1


def test_packages_are_installed_only_when_the_requirements_change(tasks, monkeypatch, tmp_path):
    environment, installs = tasks.environment, []
    python = environment.interpreter(tmp_path)
    python.parent.mkdir()
    python.touch()
    python.with_name("pip").touch()
    pins = tmp_path / "constraints.txt"
    pins.write_text("numpy==2.0\n")
    monkeypatch.setattr(environment, "VENV", tmp_path)
    monkeypatch.setattr(environment, "CONSTRAINTS", pins)
    monkeypatch.setattr(environment, "pip", lambda *arguments: installs.append(arguments))

    def installs_for(*extras):
        installs.clear()
        environment.prepare(*extras)
        return bool(installs)

    assert [installs_for("dev"), installs_for("dev"), installs_for()] == [True, False, False]
    assert [installs_for("build"), installs_for("dev")] == [True, False]
    pins.write_text("# A comment.\nnumpy==2.0\n")
    assert not installs_for("dev")
    pins.write_text("numpy==2.1\n")
    assert [installs_for("dev"), installs_for("build")] == [True, True]


@linux_only
def test_missing_libraries_are_installed_or_their_command_is_given(tasks, monkeypatch):
    system, ran = tasks.system, []
    needs = {"libc.so.6": "libc6", "libabsent.so.9": "libabsent9"}
    monkeypatch.setattr(system.shutil, "which", lambda name: name if name == "apt-get" else None)
    monkeypatch.setattr(system, "call", lambda *command: ran.append(command))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(tasks.TaskError, match=r"sudo apt-get install .*recommends libabsent9$"):
        system.require(needs)
    assert not ran
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    system.require(needs)
    assert ran[-1][-2:] == ("--no-install-recommends", "libabsent9")


@linux_only
@pytest.mark.parametrize(
    ("manager", "package"), [("apt-get", "libreoffice-calc-nogui"), ("dnf", "libreoffice-calc")]
)
def test_calc_is_installed_where_it_can_be_even_beside_writer(
    tasks, monkeypatch, tmp_path, capsys, manager, package
):
    system = tasks.system
    ran = []
    for program in (manager, "soffice"):
        (tmp_path / program).touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(system, "call", lambda *command: ran.append(command))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    system.try_for_calc()
    assert not ran
    assert capsys.readouterr().out.split()[-1] == package
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    system.try_for_calc()
    assert ran[-1][-1] == package
    ran.clear()
    (tmp_path / "libsclo.so").touch()
    system.try_for_calc()
    assert not ran


@pytest.mark.parametrize("task", ["install", "test"])
def test_the_checks_ask_for_calc(tasks, commands, monkeypatch, task):
    packages = []
    monkeypatch.setattr(tasks.system, "require", lambda needs: packages.extend(needs.values()))
    assert tasks.main([task]) == 0
    assert "libreoffice-calc-nogui" in packages


def test_a_build_past_the_size_limit_fails(tasks, monkeypatch, tmp_path):
    monkeypatch.setattr(tasks.release, "MAX_MIB", 1)
    (tmp_path / "library").write_bytes(bytes(2**20))
    tasks.release.check_size(tmp_path)
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "more").write_bytes(b"1")
    with pytest.raises(tasks.TaskError, match="limit"):
        tasks.release.check_size(tmp_path)


def test_a_changed_archive_fails_its_checksum(tasks, tmp_path):
    archive = tmp_path / "program.tar.gz"
    archive.write_bytes(b"one")
    tasks.release.write_checksum(archive)
    tasks.release.verify_checksum(archive)
    archive.write_bytes(b"two")
    with pytest.raises(tasks.TaskError, match="does not match"):
        tasks.release.verify_checksum(archive)


def test_an_installation_without_its_help_fails(tasks, tmp_path):
    shutil.copytree(ROOT / "resources", tmp_path, dirs_exist_ok=True)
    with pytest.raises(tasks.TaskError, match=r"help/building-releases\.md"):
        tasks.smoke.check_contents(tmp_path)
    shutil.copytree(ROOT / "docs", tmp_path / "healthprio_resources" / "help")
    tasks.smoke.check_contents(tmp_path)


def test_each_system_associates_the_scenario_suffix():
    assert f'pattern="*{SUFFIX}"' in (PACKAGING / "linux" / "healthprio.xml").read_text(encoding="utf-8")
    assert f'Classes\\{SUFFIX}"' in (PACKAGING / "windows" / "healthprio.iss").read_text(encoding="utf-8")
    bundle = plistlib.loads((PACKAGING / "macos" / "Info.plist").read_bytes())
    [declared], [opened] = bundle["UTExportedTypeDeclarations"], bundle["CFBundleDocumentTypes"]
    assert declared["UTTypeTagSpecification"]["public.filename-extension"] == [SUFFIX[1:]]
    assert opened["LSItemContentTypes"] == [declared["UTTypeIdentifier"]]


@linux_only
def test_the_desktop_entry_installs_from_an_awkward_path_and_goes_again(tmp_path):
    folder, data = tmp_path / "santé $1", tmp_path / "data"
    parts = shutil.copytree(PACKAGING / "linux", folder / "_internal" / "desktop")
    (parts / "healthprio.png").touch()
    script = shutil.copy(parts / "install-desktop-entry.sh", folder)
    environment = os.environ | {"XDG_DATA_HOME": str(data)}
    subprocess.run([script], env=environment, check=True, capture_output=True)
    entry = (data / "applications" / "healthprio.desktop").read_text(encoding="utf-8").splitlines()
    assert [line for line in entry if line.startswith("Exec=")] == [
        rf'Exec="{tmp_path}/santé \\$1/healthprio-gui" %f'
    ]
    assert (data / "mime" / "packages" / "healthprio.xml").exists()
    subprocess.run([script, "--remove"], env=environment, check=True, capture_output=True)
    assert not list(data.rglob("healthprio.*"))
