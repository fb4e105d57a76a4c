"""The standalone program, for Linux, Windows and macOS. `python packaging/tasks.py build` runs this."""

import os
import plistlib
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis

sys.path.insert(0, SPECPATH)  # noqa: F821 - PyInstaller defines it

from frozen import contents, icons, notices
from tasklib import release
from tasklib.shell import PACKAGING, ROOT, VERSION

release.WORK.mkdir(parents=True, exist_ok=True)
icons.write(release.WORK)
icon = {"win32": str(release.WORK / "healthprio.ico"), "darwin": str(release.WORK / "healthprio.icns")}.get(
    sys.platform
)

resources = ROOT / "resources" / "healthprio_resources"
data = [
    (resources / "examples", "healthprio_resources/examples"),
    (resources / "icons", "healthprio_resources/icons"),
    (resources / "style", "healthprio_resources/style"),
    (ROOT / "docs", "healthprio_resources/help"),
    (ROOT / "LICENSE", "."),
    *contents.icon_font(),
]
if sys.platform == "linux":
    for file in (PACKAGING / "linux" / "healthprio.desktop", PACKAGING / "linux" / "healthprio.xml"):
        data.append((file, "desktop"))
    data.append((release.WORK / "healthprio.png", "desktop"))

# The two programs share nearly everything, so one analysis serves both in half the time.
found = Analysis(
    [str(PACKAGING / "frozen" / name) for name in ("start_window.py", "start_command.py")],
    pathex=[str(ROOT / "core"), str(ROOT / "resources"), str(ROOT)],
    datas=[(os.fspath(source), target) for source, target in data],
    hiddenimports=contents.HIDDEN_IMPORTS,
    hookspath=[str(PACKAGING / "frozen" / "hooks")],
    excludes=contents.excluded_modules(),
)
binaries = [entry for entry in found.binaries if contents.wanted(entry[0])]
datas = [entry for entry in found.datas if contents.wanted(entry[0])]

licences = release.WORK / release.NOTICES
libraries = [Path(source) for _, source, kind in binaries if kind == "BINARY"]
licences.write_text(notices.compose(libraries), encoding="utf-8")
datas.append((licences.name, str(licences), "DATA"))

modules = PYZ(found.pure)
window_scripts = [entry for entry in found.scripts if entry[0] != "start_command"]
# Qt's start-up hook loads Qt, which the command does without.
command_scripts = [
    entry for entry in found.scripts if entry[0] != "start_window" and "pyside" not in entry[0].lower()
]
# UTF-8 mode keeps accented paths working whatever the locale is.
options = [("X utf8", None, "OPTION")]
common = {"icon": icon, "upx": False}

window = EXE(
    modules, window_scripts, options, name="healthprio-gui", console=False, exclude_binaries=True, **common
)
command = EXE(modules, command_scripts, options, name="healthprio", exclude_binaries=True, **common)
folder = COLLECT(command, window, binaries, datas, name="HealthPrio", upx=False)

if sys.platform == "darwin":
    from PyInstaller.building.osx import BUNDLE

    BUNDLE(
        folder,
        name=release.FOLDER.name,
        icon=icon,
        version=VERSION,
        bundle_identifier="org.healthprio.HealthPrio",
        info_plist=plistlib.loads((PACKAGING / "macos" / "Info.plist").read_bytes()),
    )

if "--single-file" in sys.argv:
    name = release.SINGLE_FILE.name
    EXE(modules, window_scripts, options, binaries, datas, name=name, console=False, **common)
