"""THIRD-PARTY-LICENSES.txt: the licences of all that the standalone program carries."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from frozen.contents import dependencies
from tasklib import qt_notices

_TEXTS = Path(__file__).parent / "licences"
_LICENCE_NAME = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
# Their wheels hold no licence text, so it is kept in _TEXTS.
_QT = {"pyside6_essentials", "shiboken6"}


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()


def _licence(distribution: metadata.Distribution) -> str:
    files = [
        Path(str(file.locate()))
        for file in distribution.files or []
        if file.parts[0].endswith(".dist-info") and _LICENCE_NAME.search("/".join(file.parts[1:]))
    ]
    if not files:
        raise SystemExit(f"{distribution.name} has no licence file to ship with it.")
    return "\n\n".join(map(_read, files))


def _python_licence() -> str:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (file := Path(folder) / "LICENSE.txt").exists():
            return _read(file)
    raise SystemExit("This Python has no LICENSE.txt to ship with it.")


def _debian_packages(libraries: list[Path]) -> dict[str, list[str]]:
    """The libraries by the package that they came from; under "" when that is not known."""
    owners: dict[str, str] = {}
    if libraries and shutil.which("dpkg-query"):
        # By name, since dpkg may know /usr/lib as /lib.
        search = ["dpkg-query", "--search", *(f"*/{library.resolve().name}" for library in libraries)]
        for line in subprocess.run(search, capture_output=True, text=True, check=False).stdout.splitlines():
            package, _, path = line.partition(": ")
            owners[str(Path(path).resolve())] = package.partition(":")[0]
    packages: dict[str, list[str]] = {}
    for library in libraries:
        packages.setdefault(owners.get(str(library.resolve()), ""), []).append(library.name)
    return packages


def _system_sections(libraries: list[Path]) -> Iterator[tuple[str, str]]:
    own = (Path(sysconfig.get_path("platlib")).resolve(), Path(sysconfig.get_path("stdlib")).resolve())
    copied = [
        library
        for library in libraries
        if not any(map(library.resolve().is_relative_to, own)) and "python3" not in library.name.lower()
    ]
    texts = []
    for package, names in sorted(_debian_packages(copied).items()):
        notice = Path("/usr/share/doc") / package / "copyright"
        text = _read(notice) if notice.is_file() else "Copied from the build system, under their own terms."
        texts.append(text)
        yield ", ".join(sorted(names)), text
    for licence in qt_notices.cited_licences("\n".join(texts)):
        yield f"{licence.name}, as cited above", _read(licence)


def _inside_qt() -> Iterator[tuple[str, str]]:
    if qt_notices.FILE.exists():
        yield qt_notices.HEADING, f"{_read(_TEXTS / 'Inside-Qt.txt')}\n\n{_read(qt_notices.FILE)}"


def compose(libraries: list[Path]) -> str:
    """`libraries` are the shared libraries that PyInstaller collected."""
    qt = "\n\n".join(_read(_TEXTS / name) for name in ("Qt.txt", "LGPL-3.0.txt", "GPL-3.0.txt"))
    # PyInstaller's launcher is part of each program.
    distributions = [*dependencies(), metadata.distribution("pyinstaller")]
    sections = [
        (f"Python {platform.python_version()}", _python_licence()),
        (f"Qt, PySide6 and Shiboken6 {metadata.version('PySide6_Essentials')}", qt),
        *_inside_qt(),
        ("Phosphor Icons", _read(_TEXTS / "Phosphor.txt")),
        *(
            (f"{each.name} {each.version}", _licence(each))
            for each in distributions
            if each.name.lower() not in _QT
        ),
        *_system_sections(libraries),
    ]
    rule = "=" * 78
    parts = [f"{rule}\n{title}\n{rule}\n\n{text}\n" for title, text in sections]
    return "\n".join(["HealthPrio includes the following software, each under its own licence.\n", *parts])
