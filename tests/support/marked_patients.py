"""A table in which every patient can be recognised, and a search for them in text and in files.

Two decoys show that the search works on each kind of output. They look like a patient's cells, but may be
saved: one is a result that many patients share, and the other is in the model's name.
"""

import random
import re
import unicodedata
import zipfile

from pypdf import PdfReader

from tests.support.scenarios import binary, scenario, treatment

DECOY_WORD = "zqxshadow"
DECOY_NUMBER = "51.23457"
DECOYS = {DECOY_WORD, DECOY_NUMBER}
HEADINGS = ["Patient ID", "Name", "Born", "Record", "Ward", "Risk", "Marker", "Scan", "Disease"]
_MARKED_WORD = re.compile(r"zqx[a-z]*\d*|1903\D\d\d?\D\d\d?")
_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
# An extreme value is recognisable even when it is rounded.
_EXTREMES = ("987.6543", "-73.19283", "<3.141593", ">864.2137")
_ROUNDED_EXTREME = re.compile(r"(?<![\d.,])(987\.[67]|73\.19|3\.14[12]|864\.2)")


def _measured(value):
    """Seven digits, of which the last is not 0. No round cut-off equals that, and no total by chance."""
    return f"{value:#.6g}7"


def _rows():
    draw = random.Random(3)
    rows = []
    for k in range(300):
        risk = draw.uniform(0.1, 0.6)
        is_ill = draw.random() < risk
        rows.append(
            {
                "Patient ID": f"ZQX{k:04}",
                "Name": f"Zqxname{k}",
                "Born": f"1903-{k % 12 + 1:02}-{k % 28 + 1:02}",
                "Record": str(draw.randrange(10**8, 10**9) * 10 + 7),
                "Ward": draw.choice(["East", "West"]),
                "Risk": _measured(risk),
                "Marker": _measured(draw.gauss(50 + 15 * is_ill, 9)),
                "Scan": DECOY_WORD if draw.random() < (0.8 if is_ill else 0.1) else "clear",
                "Disease": "Yes" if is_ill else "No",
            }
        )
    for row, odd in zip(rows[20:], [*_EXTREMES, "zqxclotted", "not done"], strict=False):
        row["Marker"] = odd
    # One fewer than the five patients who must share a word before it may be named.
    for row in rows[30:34]:
        row["Scan"] = "zqxrare"
        row["Ward"] = "Zqxward"
    rows[40]["Patient ID"] = rows[41]["Patient ID"]
    return rows


ROWS = _rows()
_VALUES = {row[heading] for row in ROWS for heading in ("Record", "Risk", "Marker")} | {DECOY_NUMBER}
_BY_DIGITS = {f"{float(value):.9e}": value for value in _VALUES if value[0].isdigit()}


def model():
    return scenario(
        name=f"Study {DECOY_NUMBER}",
        treatments=[
            treatment("No treatment", (5, 0, 0), (10, 0, 0)),
            treatment("Drug", (7, 100, 0), (9, 100, 0)),
        ],
        tests=[binary("Marker", 10, 0.8, 0.8), binary("Scan", 40, 0.8, 0.8)],
        stages=[1],
        segments=[{"risk": 0.2, "patients": 1000}],
    )


def write_table(path, changes=None, headings=True):
    """`changes` replaces cells of the eighth patient."""
    rows = [row | (changes or {}) if k == 7 else row for k, row in enumerate(ROWS)]
    lines = [HEADINGS] * headings + [list(row.values()) for row in rows]
    path.write_text("\n".join(",".join(line) for line in lines), encoding="utf-8")
    return path


def marks_in(text):
    """The patients' cells that the text gives away, in any letter case, and numbers also as percentages."""
    text = unicodedata.normalize("NFKC", text).casefold()
    found = {*_MARKED_WORD.findall(text), *_ROUNDED_EXTREME.findall(text)}
    for figure in _NUMBER.findall(text):
        # A comma may separate thousands, or two figures.
        for each in (figure.replace(",", ""), *filter(None, figure.split(","))):
            keys = (f"{float(each) / scale:.9e}" for scale in (1, 100))
            found.update(_BY_DIGITS[key] for key in keys if key in _BY_DIGITS)
    return found


def marks_in_file(path):
    """A workbook or Word file is searched in all its XML, so hidden sheets and properties count."""
    if path.suffix == ".pdf":
        pdf = PdfReader(path)
        return marks_in(" ".join([str(pdf.metadata), *(page.extract_text() for page in pdf.pages)]))
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name) for name in archive.namelist() if not name.endswith(".png")]
        return marks_in(b" ".join(parts).decode("utf-8", "replace"))
    return marks_in(path.read_text(encoding="utf-8", errors="replace"))
