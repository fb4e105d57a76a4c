"""Reading text in whatever encoding it was saved, and writing files so that the old one is never lost."""

import codecs
import contextlib
import errno
import os
import re
import shutil
import sys
import time
import unicodedata
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from healthprio.errors import InputError, TooLargeError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Legacy encodings to choose from, the likeliest first.
CODE_PAGES = {
    "cp1252": "Western European (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "cp1253": "Greek (Windows-1253)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1257": "Baltic (Windows-1257)",
    "mac_roman": "Macintosh",
    "cp850": "MS-DOS",
    "gbk": "Simplified Chinese (GBK)",
    "cp950": "Traditional Chinese (Big5)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (Windows-949)",
}
# Almost any bytes are valid text in the two-byte encodings, so those must be asked for.
_INFERRED = [name for name in CODE_PAGES if name not in ("gbk", "cp950", "cp932", "cp949")]
_STRAY = re.compile("[\udc80-\udcff]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Seconds between tries at a file that another program holds: about three in all.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.75, 1.5)
# Windows's code for a file that another program has mapped into memory, as scanners do.
_MAPPED = 1224

_T = TypeVar("_T")


def _patiently(action: Callable[[], _T]) -> _T:
    """On Windows, a virus scanner or OneDrive shuts others out of a file for a moment after it changes."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        try:
            return action()
        except OSError as error:
            if not isinstance(error, PermissionError) and getattr(error, "winerror", None) != _MAPPED:
                raise
        time.sleep(pause)
    return action()


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with _patiently(lambda: path.open("rb")) as file:
            data = file.read(0 if os.fstat(file.fileno()).st_size > most else most + 1)
            too_large = bool(file.read(1))
    except OSError as error:
        raise InputError(f"Cannot read “{path}”: {cause_of(error)}.") from error
    if too_large or len(data) > most:
        raise TooLargeError(f"“{path.name}” is larger than the limit of {most // 10**6:,} MB.")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note for the user if its encoding had to be inferred."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff"), None
    except LookupError as error:
        raise InputError(f"“{encoding}” is not a known text encoding.") from error
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"The file is not valid {encoding} text. Save it again as UTF-8.") from error
    mixed = data.decode("utf-8", "surrogateescape")
    if len(re.findall("[^\x00-\x7f]", mixed[:200_000])) > 2 * len(_STRAY.findall(mixed[:200_000])) > 0:
        # A few bytes pasted in from elsewhere must not garble all the other accents.
        text = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
        return text, "The file mixes UTF-8 with another encoding. Check any accented names."
    page = min(_INFERRED, key=lambda name: _oddness(data[:200_000].decode(name, "replace")))
    note = f"The file is not UTF-8, and was read as {CODE_PAGES[page]}. Check any accented names."
    return data.decode(page, "replace"), note


def _oddness(text: str) -> int:
    """How many of the non-ASCII characters look like the result of a wrong code page."""
    odd = 0
    for place, letter in enumerate(text):
        if letter.isascii():
            continue
        before, after = text[place - 1 : place], text[place + 1 : place + 2]
        if letter == "\ufffd":
            odd += 10
        elif not letter.isalpha():
            inside_word = before.isalpha() and after.isalpha() and letter not in "’–—\u00a0"
            odd += inside_word or letter not in "€£¥–—‘’“”„«»°±×·…§²³‰≤≥™®©\u00a0"
        else:
            latin = unicodedata.name(letter, "").startswith("LATIN")
            neighbours = [c for c in (before, after) if c.isalpha()]
            plain = sum(c.isascii() for c in neighbours)
            odd += (latin and len(neighbours) == 2 and not plain) or (
                not latin and plain > 0 and letter != "µ"
            )
            odd += (letter.isupper() and before.islower()) or letter == "ƒ"
    return odd


def write_bytes(path: Path, data: bytes) -> None:
    """Write beside the target and then swap, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.tmp"
    try:
        if path.exists() and not path.is_file():
            # A pipe or device must be written to, not replaced.
            path.write_bytes(data)
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            with contextlib.suppress(OSError):
                shutil.copymode(target, scratch)
        _patiently(lambda: scratch.replace(target))
    except OSError as error:
        raise InputError(
            f"Cannot write “{path}”: {cause_of(error)}. Nothing was changed on disk; try another place."
        ) from error
    finally:
        discard(scratch)


def discard(path: Path) -> None:
    """Delete a file of the program's own, if it is there and can be deleted."""
    with contextlib.suppress(OSError):
        _patiently(path.unlink)


def xml_safe(text: str) -> str:
    """With a space for each character that XML cannot hold, even as an escape."""
    return _NOT_XML.sub(" ", text)


def cause_of(error: OSError) -> str:
    if "No usable temporary directory" in str(error):
        # Python gives this the code of a missing file, though the usual cause is a full disk.
        return "no temporary folder can be written to; the disk may be full"
    causes = {
        errno.ENOENT: "there is no such file or folder",
        errno.ENOSPC: "the disk is full",
        errno.EACCES: "permission is denied; it may be read-only or open in another program",
        errno.EROFS: "the disk is read-only",
        errno.EISDIR: "it is a folder",
    }
    return causes.get(error.errno or 0, (error.strerror or str(error)).lower())
