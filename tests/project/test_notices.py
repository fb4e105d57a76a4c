"""The notices of the icon font and of the code inside Qt, from the packages to the standalone program."""

import importlib
import shutil

import pytest

from healthprio_gui.kit import icons


@pytest.fixture
def qt_notices(tasks, monkeypatch, tmp_path):
    monkeypatch.setattr(tasks.qt_notices, "FILE", tmp_path / "build" / "qt-notices.txt")
    return tasks.qt_notices


@pytest.fixture
def bundle(tasks, monkeypatch, tmp_path):
    """Writes the program's licence file as a build does, and returns its text."""
    notices = importlib.import_module("frozen.notices")
    # The tests' environment need not have PyInstaller.
    real = notices.metadata.distribution
    monkeypatch.setattr(
        notices.metadata, "distribution", lambda name: real(name.replace("pyinstaller", "pytest"))
    )

    def write():
        text = notices.compose([])
        (tmp_path / tasks.release.NOTICES).write_text(text, encoding="utf-8")
        return text

    return write


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs Debian's tools")
def test_the_program_carries_each_notice_and_the_licences_that_they_cite(
    tasks, qt_notices, bundle, monkeypatch, tmp_path
):
    def download(folder):
        for name in qt_notices._PACKAGES.values():
            files = {
                "DEBIAN/control": f"Package: {name}\nVersion: 6.4\nArchitecture: all\n",
                f"usr/share/doc/{name}/copyright": f"© {name}. See /usr/share/common-licenses/Apache-2.0.",
            }
            for path, text in files.items():
                (tmp_path / name / path).parent.mkdir(0o755, parents=True)
                (tmp_path / name / path).write_text(text, encoding="utf-8")
            qt_notices.call("dpkg-deb", "--build", tmp_path / name, folder)

    monkeypatch.setattr(qt_notices, "_download", download)
    qt_notices.prepare()
    text = bundle()
    assert [name for name in qt_notices._PACKAGES.values() if f"© {name}" not in text] == []
    assert "Qt SVG, from the package libqt6svg6 6.4" in text
    assert "Apache License" in qt_notices.FILE.read_text(encoding="utf-8")
    tasks.smoke.check_notices(tmp_path)


def test_a_build_without_them_is_warned_of_and_fails_its_trial(
    tasks, qt_notices, bundle, monkeypatch, tmp_path, capsys
):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    qt_notices.prepare()
    assert "do not pass it on" in capsys.readouterr().out
    bundle()
    with pytest.raises(tasks.TaskError, match="lacks the notices of the code inside Qt"):
        tasks.smoke.check_notices(tmp_path)


def test_the_program_carries_one_icon_font_and_its_licence(bundle):
    carried = importlib.import_module("frozen.contents").icon_font()
    assert {source.resolve() for source, _ in carried} == {file.resolve() for file in icons.font_files()}
    assert {folder for _, folder in carried} == {"qtawesome/fonts"}
    assert "Copyright (c) 2020 Phosphor Icons\n\nPermission is hereby granted" in bundle()
