"""What Qt needs from Linux: libraries, a font and a display. Windows and macOS come with all three.

The tests also use LibreOffice Calc, where it can be had.
"""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tasklib.calc import find_calc
from tasklib.shell import TaskError, call, say

# Each library or program, with the Debian package that holds it.
OFFSCREEN = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libbrotlidec.so.1": "libbrotli1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libxkbcommon.so.0": "libxkbcommon0",
    # Without one, Qt draws boxes and reports nothing.
    "font": "fonts-dejavu-core",
}
WINDOW = OFFSCREEN | {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libwayland-client.so.0": "libwayland-client0",
    "libwayland-cursor.so.0": "libwayland-cursor0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
VIRTUAL_DISPLAY = WINDOW | {"Xvfb": "xvfb"}
# PyInstaller copies the window's libraries from the machine that builds.
FREEZING = WINDOW | {"objdump": "binutils"}
_CALC = "LibreOffice Calc"
_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
_FEDORA = {
    "font": "dejavu-sans-fonts",
    "objdump": "binutils",
    "Xvfb": "xorg-x11-server-Xvfb",
    _CALC: "libreoffice-calc",
}


def present(need: str) -> bool:
    if need == _CALC:
        return find_calc() is not None
    if need == "font":
        return any(any(Path(folder).expanduser().rglob("*.[ot]tf")) for folder in _FONT_FOLDERS)
    if ".so" not in need:
        return shutil.which(need) is not None
    try:
        ctypes.CDLL(need)
    except OSError:
        return False
    return True


def _install_commands(missing: dict[str, str]) -> list[list[str]]:
    if shutil.which("apt-get"):
        install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing.values()]
        return [["apt-get", "update", "-qq"], install]
    if shutil.which("dnf"):
        # dnf finds a package by a library that it provides.
        return [["dnf", "install", "-y", *(_FEDORA.get(need, f"{need}()(64bit)") for need in missing)]]
    raise TaskError(f"Install these with your system's package manager, then try again: {', '.join(missing)}")


def as_administrator() -> list[str] | None:
    """What to put before a command to run it as root with no questions, or None if that is not allowed."""
    if sys.platform != "win32" and os.geteuid() == 0:
        return []
    if shutil.which("sudo"):
        allowed = subprocess.run(["sudo", "-n", "true"], capture_output=True, check=False).returncode == 0
        return ["sudo", "-n"] if allowed else None
    return None


def require(needs: dict[str, str]) -> None:
    """Installs what is missing, or stops with the command that does."""
    if sys.platform != "linux":
        return
    missing = {need: package for need, package in needs.items() if not present(need)}
    if not missing:
        return
    commands, prefix = _install_commands(missing), as_administrator()
    if prefix is None:
        line = " && ".join(shlex.join(["sudo", *command]) for command in commands)
        raise TaskError(f"Some system packages are missing. Run this, then try again:\n\n    {line}")
    say(f"Installing system packages: {', '.join(missing.values())}")
    for command in commands:
        call(*prefix, "env", "DEBIAN_FRONTEND=noninteractive", *command)


def try_for_calc() -> None:
    """Installs LibreOffice Calc if that can be done. Only the proof of the live workbook needs it."""
    try:
        require({_CALC: "libreoffice-calc-nogui"})
    except TaskError as error:
        say(f"The live workbook cannot be recalculated without LibreOffice Calc. {error}\n")


def has_display() -> bool:
    return sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))


@contextmanager
def display() -> Iterator[dict[str, str]]:
    """The variables that lead to a display. On Linux it is a private, virtual one."""
    if sys.platform != "linux":
        yield {}
        return
    require(VIRTUAL_DISPLAY)
    # With -displayfd, Xvfb picks a free number and prints it once it is ready.
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1440x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout is not None
            number = server.stdout.readline().strip()
            if not number:
                raise TaskError("Xvfb did not start.")
            yield {"DISPLAY": f":{number}"}
        finally:
            server.terminate()
