"""The opening sheet "About", and the sheet "Checks", which shows whether changed inputs are possible."""

import textwrap
from collections.abc import Iterable

from healthprio.exchange.live.expressions import Expression, call, compared, if_, words
from healthprio.exchange.live.inputs import LiveInputs
from healthprio.exchange.live.sheets import PASSED, LiveBook, LiveCheck, LiveSheet
from healthprio.exchange.live.styles import Style
from healthprio.formatting import listed
from healthprio.version import __version__

_FAILED = "Failed"
_WHAT_IT_IS = (
    "A model of testing and treatment, worked out by ordinary cell formulas with no macros. Change a figure "
    "on the sheet “Inputs”, and the sheet “Results” follows."
)
_PLANS_ARE_FIXED = (
    "Each risk group (a “segment” on these sheets) keeps the tests and treatments that its plan gave it, "
    "whatever you change. The workbook shows what those plans then cost and achieve. It does not look for a "
    "better plan, or keep to a budget or a capacity. For that, change the model in HealthPrio and export it "
    "again."
)
_ONE_FIGURE = (
    "A change here acts as if it had been typed into the model. The tornado differs in two ways: there, the "
    "outcomes of every treatment move with those of the baseline, and the states' shares make room for each "
    "other."
)
_KEY = (
    ("Input", Style.INPUT, "A number that you may change. All of them are on the sheet “Inputs”."),
    ("Formula", Style.FORMULA, "It is worked out from other cells."),
    ("Fixed number", Style.FIXED, "It follows no input, and is not to be changed."),
)
# In characters. A paragraph is cut into rows of this length, since a row's height has a limit.
_PARAGRAPH = 1500


def write_about(book: LiveBook, inputs: LiveInputs, statements: Iterable[tuple[str, str]] = ()) -> None:
    """Call it once every other sheet is written. `statements` are further labels, each with its text."""
    scenario = inputs.scenario
    verdict = _write_checks(book, inputs)
    others = list(book.sheets)
    sheet = book.sheet("About")
    book.sheets = [sheet, *others]
    page = _AboutPage(sheet)
    sheet.text(0, 0, scenario.name, Style.TITLE)
    sheet.text(1, 0, f"A live model, written by HealthPrio {__version__}", Style.NOTE)
    page.section("This workbook")
    page.statement("What it is", _WHAT_IT_IS)
    page.statement("The plans are held fixed", _PLANS_ARE_FIXED)
    for label, text in statements:
        page.statement(label, text)
    page.statement("Changing an input", _ONE_FIGURE)
    sheet.text(page.row, 0, "Checks on the inputs", Style.WRAPPED)
    sheet.put(page.row, 1, verdict, style=Style.TOTAL)
    sheet.alarm(page.row, page.row, 1)
    page.row += 1
    notes = {
        "Notes": scenario.notes,
        "Perspective": scenario.perspective,
        "Time horizon": scenario.time_horizon,
        "Price year": str(scenario.price_year or ""),
    }
    if any(notes.values()):
        page.section("The model's own notes")
        for label, text in notes.items():
            page.statement(label, text)
    page.section("Key to the colours")
    for label, style, meaning in _KEY:
        page.statement(label, meaning, style)
    page.section("Fixed numbers, and why")
    for what, why in book.fixed_numbers.items():
        page.statement(what, why)
    if inputs.left_out:
        names = listed([f"“{name}”" for name in inputs.left_out])
        text = f"Each of these reshapes a whole table, whose own figures are inputs here: {names}."
        page.statement("In the tornado only", text)
    page.section("Sheets")
    for other in others:
        sheet.link(page.row, 0, other)
        sheet.text(page.row, 1, book.descriptions[other], Style.WRAPPED)
        page.row += 1


class _AboutPage:
    """Labels on the left and their texts on the right, from the top down."""

    def __init__(self, sheet: LiveSheet) -> None:
        self._sheet = sheet
        self.row = 2
        sheet.width(0, 34)
        sheet.width(1, 110)

    def section(self, title: str) -> None:
        self._sheet.text(self.row + 1, 0, title, Style.SECTION)
        self.row += 2

    def statement(self, label: str, text: str, style: Style = Style.WRAPPED) -> None:
        """An empty text gets no row."""
        paragraphs = [part for line in text.splitlines() for part in textwrap.wrap(line, _PARAGRAPH)]
        if paragraphs:
            self._sheet.text(self.row, 0, label, style)
        for paragraph in paragraphs:
            self._sheet.text(self.row, 1, paragraph, Style.WRAPPED)
            self.row += 1


def _write_checks(book: LiveBook, inputs: LiveInputs) -> Expression:
    """Gives the verdict on all of them, which the top of "Inputs" shows too."""
    sheet = book.sheet("Checks", "What the formulas assume. If a check fails, do not use the results.")
    sheet.headings(0, ["What should be so", "Check"], [110, 14])
    sheet.freeze(rows=1)
    bounds = LiveCheck("Every input is a number within its bounds: see its row.", inputs.within_bounds())
    checks = [bounds, *book.checks]
    for row, check in enumerate(checks, 1):
        shown = if_(check.holds, words(PASSED), words(_FAILED))
        value = shown.value if isinstance(shown.value, str) else _FAILED
        sheet.text(row, 0, check.statement, Style.WRAPPED)
        sheet.put(row, 1, call("IFERROR", value, shown, words(_FAILED)))
    sheet.alarm(1, len(checks), 1)
    results = sheet.span(1, 1, len(checks), 1)
    failures = call("COUNTIF", list(results.values).count(_FAILED), results, words(_FAILED))
    has_failed = compared(failures, ">", 0)
    inputs.warn_if(has_failed)
    return if_(has_failed, words("A check has failed. See the sheet “Checks”."), words(PASSED))
