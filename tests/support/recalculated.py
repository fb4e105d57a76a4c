"""Has LibreOffice Calc work workbooks out from nothing, as a reference that shares no code with the product.

    as_written, dearer = recalculate([Copy(path), Copy(path, {"Xpert: cost": 20})], folder)
    assert not differences(stored(path), as_written)

Starting LibreOffice takes far longer than a workbook does, so give one call all the workbooks.
"""

import math
import re
import runpy
import subprocess
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
from openpyxl.utils import get_column_letter

find_calc = runpy.run_path(str(Path(__file__).parents[2] / "packaging" / "tasklib" / "calc.py"))["find_calc"]

HOW_TO_INSTALL = (
    "LibreOffice Calc is not installed. Install libreoffice-calc-nogui on Debian or Ubuntu, "
    "libreoffice-calc on Fedora, or LibreOffice from libreoffice.org."
)
# LibreOffice saves 15 digits, and a difference of two totals loses several of them.
RELATIVE_ERROR = 1e-9
# The most that rounding leaves of a difference that should be 0, as a share of the sheet's largest number.
CANCELLATION_ERROR = 1e-13
_TIMEOUT = 600
_STORED_VALUE = re.compile(r"(</f>|<f\b[^>]*/>)<v(?:>[^<]*</v>|\s*/>)")
# The rows repeated on printed pages play no part in a formula, and double LibreOffice's time for a workbook.
_PRINT_TITLES = re.compile(rb'<definedName name="_xlnm.Print_Titles".*?</definedName>')


@dataclass(frozen=True)
class Copy:
    """A workbook, and the numbers to type over its inputs, by their names in the sheet “Inputs”."""

    path: Path
    changes: dict = field(default_factory=dict)


@dataclass(frozen=True)
class CellError:
    """Such as #DIV/0!, which must not be taken for a user's text that reads the same."""

    code: str


def _read(path, data_only):
    book = openpyxl.load_workbook(path, read_only=True, data_only=data_only)
    try:
        return {
            sheet.title: [
                [CellError(cell.value) if cell.data_type == "e" else cell.value for cell in row]
                for row in sheet.iter_rows(min_row=1, min_col=1)
            ]
            for sheet in book
        }
    finally:
        book.close()


def stored(path):
    """What a viewer that cannot calculate shows: each sheet's rows of values, by the sheet's name."""
    return _read(path, data_only=True)


def formulas(path):
    """As `stored`, with each formula's text in place of its value."""
    return _read(path, data_only=False)


def cells(rows):
    """A sheet's cells that hold something, by address."""
    return {
        f"{get_column_letter(column)}{number}": value
        for number, row in enumerate(rows, 1)
        for column, value in enumerate(row, 1)
        if value not in (None, "")
    }


def errors(book):
    return [
        f"{name}!{address}: {value.code}"
        for name, rows in book.items()
        for address, value in cells(rows).items()
        if isinstance(value, CellError)
    ]


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def differences(first, second):
    """A line for each cell in which two readings of a workbook differ."""
    assert list(first) == list(second)
    lines = []
    for name in first:
        ours = cells(first[name])
        theirs = cells(second[name])
        noise = CANCELLATION_ERROR * max((abs(each) for each in ours.values() if is_number(each)), default=0)
        for address in ours | theirs:
            pair = ours.get(address), theirs.get(address)
            if all(map(is_number, pair)):
                same = math.isclose(*pair, rel_tol=RELATIVE_ERROR, abs_tol=noise)
            else:
                same = pair[0] == pair[1]
            if not same:
                lines.append(f"{name}!{address}: {pair[0]!r} and {pair[1]!r}")
    return lines


def _input_cells(path):
    """The file of the sheet “Inputs” within the workbook, and the addresses of the values by their names."""
    book = openpyxl.load_workbook(path, read_only=True)
    try:
        addresses = {}
        for number, (name,) in enumerate(book["Inputs"].iter_rows(max_col=1, values_only=True), 1):
            addresses.setdefault(name, []).append(f"B{number}")
        return f"xl/worksheets/sheet{book.sheetnames.index('Inputs') + 1}.xml", addresses
    finally:
        book.close()


def _typed_over(xml, addresses, changes):
    for name, value in changes.items():
        assert len(addresses.get(name, ())) == 1, f"“{name}” does not name exactly one input"
        cell = rf'<c r="{addresses[name][0]}"[^>]*?(?:/>|>.*?</c>)'
        xml, count = re.subn(cell, f'<c r="{addresses[name][0]}"><v>{float(value)!r}</v></c>', xml)
        assert count == 1, f"“{name}” has no cell for its value"
    return xml


def _write_without_values(copy, target):
    """Edits the XML itself, so that LibreOffice reads the product's file and not another library's."""
    inputs, addresses = _input_cells(copy.path) if copy.changes else (None, {})
    with zipfile.ZipFile(copy.path) as source, zipfile.ZipFile(target, "w") as bare:
        for part in source.namelist():
            content = source.read(part)
            if re.fullmatch(r"xl/worksheets/\w+\.xml", part):
                xml, count = _STORED_VALUE.subn(r"\1", content.decode())
                assert count == len(re.findall(r"<f\b", xml)), f"a formula in {part} has no stored value"
                content = (_typed_over(xml, addresses, copy.changes) if part == inputs else xml).encode()
            elif part == "xl/workbook.xml":
                content = _PRINT_TITLES.sub(b"", content)
            bare.writestr(part, content)


def recalculate(copies, folder):
    """Each copy as `stored` gives it, once LibreOffice has worked it out. `folder` is for scratch files."""
    program = find_calc()
    assert program, HOW_TO_INSTALL
    folder = Path(folder).resolve()
    results = folder / "recalculated"
    results.mkdir(parents=True, exist_ok=True)
    names = [f"bare-{number}.xlsx" for number in range(len(copies))]
    for copy, name in zip(copies, names, strict=True):
        _write_without_values(copy, folder / name)
        (results / name).unlink(missing_ok=True)
    # With a profile of its own, it neither joins a LibreOffice that is open nor follows the user's settings.
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", results, *names]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=_TIMEOUT, check=False)
    unread = [
        str(copy.path) for copy, name in zip(copies, names, strict=True) if not (results / name).exists()
    ]
    assert not unread, f"LibreOffice did not convert {unread}:\n{done.stderr.decode(errors='replace')}"
    return [stored(results / name) for name in names]
