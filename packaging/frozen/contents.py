"""What goes into the standalone program, and what stays out."""

from importlib import metadata
from pathlib import Path, PurePath

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

# These are imported by a computed name, which PyInstaller cannot see.
HIDDEN_IMPORTS = ["healthprio_resources", "PySide6.QtOpenGL", "PySide6.QtOpenGLWidgets"]

# Of SciPy, only `special` is used. It names the others inside functions that are never called.
_UNUSED_SCIPY = "fft integrate interpolate ndimage optimize signal sparse spatial stats"
_UNUSED_MODULES = [
    *(f"scipy.{name}" for name in _UNUSED_SCIPY.split()),
    "PySide6.QtNetwork",
    "PySide6.QtTest",
    "pyqtgraph.examples",
    "pyqtgraph.opengl",
    # Of QtAwesome, only one font is used: see `icon_font`.
    "qtawesome",
    "qtpy",
    "tkinter",
    # It would bring GNU Readline, and with it the GPL.
    "readline",
]
# The window is in English only, and HiGHS does the work of PuLP's own solver.
_UNUSED_FOLDERS = {"translations", "solverdir"}


def dependencies() -> list[metadata.Distribution]:
    """All that HealthPrio needs at run time, directly or not."""
    found: dict[str, metadata.Distribution] = {}
    waiting = [metadata.distribution("healthprio")]
    while waiting:
        for requirement in map(Requirement, waiting.pop().requires or []):
            name = canonicalize_name(requirement.name)
            if name not in found and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
                found[name] = metadata.distribution(name)
                waiting.append(found[name])
    return [found[name] for name in sorted(found)]


def excluded_modules() -> list[str]:
    """Optional imports would otherwise bring in whatever the tests and benchmarks have installed."""
    needed = {"healthprio", *(canonicalize_name(each.name) for each in dependencies())}
    strangers = [
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier() and needed.isdisjoint(map(canonicalize_name, owners))
    ]
    return [*strangers, *_UNUSED_MODULES]


def icon_font() -> list[tuple[Path, str]]:
    """Phosphor's two files among QtAwesome's twelve fonts, each with the folder in which the window looks."""
    files = metadata.files("qtawesome") or []
    return [
        (Path(file.locate()), file.parent.as_posix()) for file in files if file.name.startswith("phosphor-")
    ]


def wanted(destination: str) -> bool:
    return _UNUSED_FOLDERS.isdisjoint(PurePath(destination).parts)
