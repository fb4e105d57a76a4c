"""How the live workbook's cells look. As modellers expect, inputs are blue and formulas are black."""

from enum import Enum
from typing import Any

# Number formats.
GENERAL = "General"
MONEY = "#,##0.00"
WHOLE = "#,##0"
COUNT = "#,##0.0"
HEALTH = "#,##0.0000"
CHANCE = "0.0000"
SMALL_CHANCE = "0.000000"
# For a figure of any size that a formula gives.
DECIMAL = "#,##0.00####"
PERCENT = "0.0%"


class Style(Enum):
    INPUT = "input"  # a number that the reader may change
    FORMULA = "formula"
    TOTAL = "total"  # a formula that a sheet leads up to, or its label
    FIXED = "fixed"  # a number that follows no input, and that is not to be changed
    VERDICT = "verdict"  # words in a column of numbers, or a formula that can give either
    TEXT = "text"  # on one line, which runs on over empty cells
    WRAPPED = "wrapped"  # text on as many lines as its column needs
    NOTE = "note"
    LINK = "link"
    TITLE = "title"
    SECTION = "section"
    HEADING = "heading"


_LINED = {"border": 1, "border_color": "#D0D5DB"}
# As XlsxWriter's format properties.
LOOKS: dict[Style, dict[str, Any]] = {
    Style.INPUT: {"font_color": "#0000FF", "bg_color": "#FFF9DB", **_LINED},
    Style.FORMULA: {},
    Style.TOTAL: {"bold": True},
    Style.FIXED: {"font_color": "#404040", "bg_color": "#E4E6E9", "italic": True, **_LINED},
    Style.VERDICT: {"align": "right", "text_wrap": True},
    Style.TEXT: {},
    Style.WRAPPED: {"text_wrap": True},
    Style.NOTE: {"font_color": "#595959", "italic": True},
    Style.LINK: {"font_color": "#1F3A5F", "underline": 1},
    Style.TITLE: {"bold": True, "font_size": 14, "font_color": "#1F3A5F"},
    Style.SECTION: {"bold": True, "font_size": 12, "font_color": "#1F3A5F"},
    Style.HEADING: {
        "bold": True,
        "font_color": "#FFFFFF",
        "bg_color": "#1F3A5F",
        "text_wrap": True,
        "right": 1,
        "right_color": "#FFFFFF",
    },
}
# A check that has failed.
ALARM = {"font_color": "#9C0006", "bg_color": "#FFC7CE", "bold": True}
