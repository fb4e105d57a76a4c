"""The scales of spacing and of type. Both follow the size of the system's font.

Spacing is asked for by name, as in `column(title, table, spacing=space(GAP))`, and so is type, as in
`Label("Results", scale=HEADING, bold=True)`.
"""

from PySide6.QtGui import QFontInfo, QGuiApplication

# Spacing, in steps for `space`.
TIGHT = 1  # between a label and its value
GAP = 2  # between neighbouring controls
PAD = 3  # inside a card, and between cards
MARGIN = 4  # around a page
WIDE = 6  # between unrelated groups

# Type, as multiples of the system's font.
SMALL = 0.92  # captions and footnotes
BODY = 1.0
LEAD = 1.1  # the answer that a page leads with
HEADING = 1.15  # the title of a card or a section, in bold
TITLE = 1.5  # a page's question, in bold
FIGURE = 1.8  # a key figure, in bold
DISPLAY = 2.2  # the program's name on the start page

# A step is four pixels with the fonts that systems come with, which are up to this many pixels high.
_STEP = 4
_USUAL_FONT = 13


def space(steps: float = GAP) -> int:
    """So many steps of the spacing scale, in pixels."""
    font = QFontInfo(QGuiApplication.font()).pixelSize()
    return round(steps * _STEP * max(font / _USUAL_FONT, 1))


def icon_size() -> int:
    """The side of an icon that stands beside text, in pixels."""
    return space(4)
