"""Reads the sheets of an XLSX workbook."""

import io
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from healthprio import limits
from healthprio.errors import Cancelled, InputError, TooLargeError
from healthprio.exchange.grid import DATE, Cell, Grid, Share, Uncomputed, check_columns, check_rows
from healthprio.progress import UNWATCHED, Monitor

_ESCAPE = re.compile("_x(?![dD][89a-fA-F])([0-9A-Fa-f]{4})_")


def workbook_grids(data: bytes, monitor: Monitor = UNWATCHED) -> list[Grid]:
    with _opened(data, monitor) as workbook:
        return workbook.grids()


def sheet_names(data: bytes, monitor: Monitor = UNWATCHED) -> list[str]:
    """Of the sheets of cells, in the workbook's order. None of them is read."""
    with _opened(data, monitor) as workbook:
        return [sheet.attrib["name"] for sheet, _ in workbook.worksheets()]


@contextmanager
def _opened(data: bytes, monitor: Monitor) -> Iterator["_Workbook"]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                most = limits.TABLE_BYTES // 10**6
                raise TooLargeError(f"Unpacked, it is larger than the limit of {most} MB. Save it as CSV.")
            if any(
                name == "mimetype" or name.lower().endswith("workbook.bin") for name in archive.namelist()
            ):
                raise InputError("It is an OpenDocument or binary Excel file. Save it as .xlsx or CSV.")
            yield _Workbook(archive, monitor)
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:
        # A damaged archive surfaces as almost any exception of the zip or XML layers.
        raise InputError("It is not a readable XLSX workbook. Open it in Excel and save it again.") from error


class _Workbook:
    """Reads values straight from the XML: openpyxl is several times slower, and needs a second pass to
    tell a formula without a result from an empty cell."""

    def __init__(self, archive: zipfile.ZipFile, monitor: Monitor) -> None:
        self.archive = archive
        self.monitor = monitor
        # Some programs write a part's name in another case than they link to it, or with backslashes.
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in archive.infolist()}
        main = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        self.links = self._links(main)
        self.book = self._root(main)
        self.space = self.book.tag.removesuffix("workbook")
        parts = {kind: part for kind, part in self.links.values() if part in self._entries}
        strings = self._stream(parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        self.strings = list(map(self._text, strings))
        self.styles = self._styles(self._root(parts["styles"])) if "styles" in parts else {}
        # Programs that cannot compute formulas store 0 for each, and ask Excel to compute them on opening.
        self.stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in self.book.iterfind("{*}calcPr"))

    def worksheets(self) -> Iterator[tuple[Element, str]]:
        """Each sheet of cells: its entry in the workbook, and the path of its part."""
        for sheet in self.book.iterfind("{*}sheets/{*}sheet"):
            kind, part = self.links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                yield sheet, part

    def grids(self) -> list[Grid]:
        """The visible sheets first."""
        grids = []
        for sheet, part in self.worksheets():
            name = sheet.attrib["name"]
            hidden = sheet.get("state", "visible") != "visible"
            try:
                grids.append(Grid(name, self._rows(part), hidden=hidden))
            except TooLargeError as error:
                grids.append(Grid(name, [], hidden=hidden, fault=error))
        return sorted(grids, key=lambda grid: grid.hidden)

    def _root(self, part: str) -> Element:
        return fromstring(_without_entities(self.archive.read(self._entries[part])))

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"].replace("\\", "/")))
                .lstrip("/")
                .lower(),
            )
            for link in self._root(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _stream(self, part: str, name: str) -> Iterator[Element]:
        """Each element of this name, emptied after use so that a long sheet takes little memory."""
        parser: Any = XMLPullParser(["end"])
        tag = self.space + name
        size = self._entries[part].file_size
        with self.archive.open(self._entries[part]) as file:
            while chunk := file.read(8192):
                parser.feed(_without_entities(chunk))
                for _, element in parser.read_events():
                    if element.tag == tag:
                        yield element
                        element.clear()
                self.monitor.report(file.tell() / size, "Reading the workbook")
        parser.close()

    def _styles(self, root: Element) -> dict[str | None, str]:
        """The cell styles that show a number as a percentage, with a percent sign added, or as a date."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        codes |= {e.attrib["numFmtId"]: e.get("formatCode", "") for e in root.iterfind("{*}numFmts/*")}
        kinds: dict[str | None, str] = {}
        for number, style in enumerate(root.iterfind("{*}cellXfs/*")):
            code = codes.get(style.get("numFmtId", "0"), "")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code):
                kinds[str(number)] = "share"
            elif "%" in code.partition(";")[0]:
                kinds[str(number)] = "hundredths"
            elif is_date_format(code):
                kinds[str(number)] = "date"
        return kinds

    def _rows(self, part: str) -> list[Sequence[Cell]]:
        rows: list[Sequence[Cell]] = []
        for row in self._stream(part, "row"):
            cells: list[Cell] = []
            column = -1
            for cell in row:
                address = cell.get("r")
                column = _column(address.rstrip("0123456789")) if address else column + 1
                value = self._value(cell)
                if value is not None:
                    if column != len(cells) or column >= limits.TABLE_COLUMNS:
                        check_columns(column + 1)
                        cells += [None] * (column - len(cells))
                    cells.append(value)
            number = int(row.get("r") or len(rows) + 1)
            check_rows(number)
            rows += [()] * (number - 1 - len(rows))
            rows.append(tuple(cells))
        return rows

    def _value(self, cell: Element) -> Cell:
        kind = cell.get("t", "n")
        text = cell.findtext(self.space + "v")
        if kind == "inlineStr":
            return "".join(map(self._text, cell.findall(self.space + "is")))
        if not text or (text == "0" and self.stale):
            formula = cell.findtext(self.space + "f")
            # A formula that gave empty text has been computed.
            if formula is not None and kind != "str":
                return Uncomputed(f"={formula}")
            if not text:
                return None
        if kind == "n" and math.isfinite(number := float(text)):
            style = self.styles.get(cell.get("s"))
            if style == "hundredths":
                return Share(f"{number / 100:.15g}")
            return number if style is None else Share(number) if style == "share" else DATE
        if kind == "s":
            return self.strings[int(text)]
        return text in ("1", "true") if kind == "b" else DATE if kind == "d" else text

    def _text(self, item: Element) -> str:
        tag = self.space + "t"
        text = item.findtext(tag, "") + "".join(
            run.findtext(tag, "") for run in item.findall(self.space + "r")
        )
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def _without_entities(xml: bytes) -> bytes:
    """No spreadsheet declares a document type, and its entities could expand past every limit."""
    if b"<!DOCTYPE" in xml or b"<!ENTITY" in xml:
        raise ValueError("a document type is declared")
    return xml


@cache
def _column(letters: str) -> int:
    """0 for A, 26 for AA."""
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1
