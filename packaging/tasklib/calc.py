"""Finds LibreOffice Calc, with which the tests recalculate the live workbook. The tests read this file
too."""

import shutil
from pathlib import Path

# The installers for macOS and Windows leave the program off the PATH.
_PROGRAMS = (
    "soffice",
    "/Applications/LibreOffice.app/Contents/MacOS/soffice",
    r"C:\Program Files\LibreOffice\program\soffice.com",
)
# Calc's own library on each system, from the program's folder.
_LIBRARIES = ("libsclo.so", "../Frameworks/libsclo.dylib", "sclo.dll")


def find_calc() -> Path | None:
    """The `soffice` program, if Calc is installed with it. Writer alone also brings a `soffice`."""
    for found in filter(None, map(shutil.which, _PROGRAMS)):
        program = Path(found).resolve()
        if any((program.parent / library).exists() for library in _LIBRARIES):
            return program
    return None
