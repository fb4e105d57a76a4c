"""The sidebar: Home, the model's name, the pages and Help. It is the same for every model."""

from collections.abc import Sequence

from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from healthprio_gui.kit import metrics, theme
from healthprio_gui.kit.icons import icon
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space
from healthprio_gui.kit.widgets import STRETCH, column, scaled, tip

HOME = "Start"
# Each page's icon, and what it is for.
_PAGES = {
    "Summary": ("clipboard-text", "What should be done, and what it costs and gains"),
    "Model": ("note-pencil", "The question, the patients, the tests and the outcomes"),
    "Guideline": ("tree-structure", "Who is tested, with what, and who is treated"),
    "Budget": ("wallet", "What more money buys"),
    "Allocation": ("squares-four", "What each risk group gets, at every budget"),
    "Frontier": ("chart-line-up", "The cost and health of each protocol for one risk group"),
    "Cases": ("users-three", "Who is found, and who is missed"),
    "Compare": ("arrows-left-right", "Your own strategies, the value of a test, and what if"),
    "Equity": ("scales", "What it costs to put the worst-off first"),
    "Uncertainty": ("question", "How sure the advice is, and what further research is worth"),
}
# A line is drawn above these: the first of the results, and the first of the further analyses.
_STARTS_GROUP = ("Guideline", "Compare")
_ICON_SCALE = 1.15
_NAME_LINES = 2


def page_shortcut(position: int) -> str:
    """Ctrl+1 for the first page, up to Ctrl+0 for the tenth."""
    return f"Ctrl+{(position + 1) % 10}"


class _SidebarEntry(QAbstractButton):
    """An icon and a name. Where the sidebar is narrow, the name is left out."""

    def __init__(self, name: str, icon_name: str, hint: str) -> None:
        super().__init__()
        self.setText(name)
        self.setAccessibleName(name)
        self.setAccessibleDescription(hint)
        self.setToolTip(tip(f"{name}\n{hint}"))
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Maximum)
        self._icon_name = icon_name
        self._shows_focus = False
        self.shows_name = True

    def sizeHint(self) -> QSize:
        name = self.fontMetrics().horizontalAdvance(self.text()) + space(PAD) if self.shows_name else 0
        return QSize(self._icon_side() + 2 * space(PAD) + name, self.fontMetrics().height() + space(4.5))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + space(TIGHT))

    def nextCheckState(self) -> None:
        """The window says which entry is checked, so a click alone changes nothing."""

    def focusInEvent(self, event: QFocusEvent) -> None:
        """The ring is for those who use the keyboard."""
        super().focusInEvent(event)
        self._shows_focus = event.reason() in (
            Qt.FocusReason.TabFocusReason,
            Qt.FocusReason.BacktabFocusReason,
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        elif event.key() == Qt.Key.Key_Space:
            super().keyPressEvent(event)
        else:
            event.ignore()  # the arrow keys are the sidebar's

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        ink = (
            "sidebar-ink" if self.isChecked() or self.underMouse() or self.font().bold() else "sidebar-muted"
        )
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.isChecked() or self.underMouse():
                painter.setBrush(colours["sidebar-chosen" if self.isChecked() else "sidebar-rule"])
            has_ring = self.hasFocus() and self._shows_focus
            painter.setPen(QPen(colours["sidebar-ink"], 2) if has_ring else QPen(Qt.PenStyle.NoPen))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), space(1.5), space(1.5))
            side = self._icon_side()
            place = QRect(space(PAD), (self.height() - side) // 2, side, side)
            icon(self._icon_name, ink).paint(painter, place)
            if self.shows_name:
                painter.setPen(colours[ink])
                room = self.rect().adjusted(place.right() + space(PAD), 0, 0, 0)
                painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, self.text())

    def _icon_side(self) -> int:
        return round(metrics.icon_size() * _ICON_SCALE)


class _Rule(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(space(PAD) + 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            line = QRect(space(PAD), self.height() // 2, self.width() - 2 * space(PAD), 1)
            painter.fillRect(line, theme.current()["sidebar-rule"])


class _ModelName(QWidget):
    """It takes the same room whatever the name, so that the pages stay still while that is typed."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self.setFixedHeight(_NAME_LINES * self.fontMetrics().lineSpacing() + space(GAP))

    def say(self, text: str) -> None:
        self.text = " ".join(text.split())
        self.setToolTip(tip(text))
        self.setAccessibleName(f"The open model: {text}")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(space(PAD), 0, -space(TIGHT), 0)
        if room.width() < room.height():
            return
        font = self.fontMetrics()
        words = self.text.split()
        first = words[:1]
        while (
            len(first) < len(words)
            and font.horizontalAdvance(" ".join(words[: len(first) + 1])) < room.width()
        ):
            first = words[: len(first) + 1]
        lines = (" ".join(part) for part in (first, words[len(first) :]) if part)
        shown = "\n".join(font.elidedText(line, Qt.TextElideMode.ElideRight, room.width()) for line in lines)
        with QPainter(self) as painter:
            painter.setPen(theme.current()["sidebar-muted"])
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, shown)


class Sidebar(QWidget):
    """The pages are one stop for the Tab key, and the arrow keys move among them."""

    page_chosen = Signal(str)
    help_toggled = Signal()

    def __init__(self, pages: Sequence[str]) -> None:
        super().__init__()
        self.setAccessibleName("Pages")
        self.home_button = _SidebarEntry(
            "HealthPrio", "house", "Home: the examples, recent files and a new model"
        )
        self.home_button.setAccessibleName("Home")
        self.home_button.setFont(scaled(self.font(), metrics.HEADING, bold=True))
        self.home_button.clicked.connect(lambda: self.page_chosen.emit(HOME))
        self.model_name = _ModelName()
        self.help_button = _SidebarEntry("Help", "book-open", "The manual, beside this page (F1)")
        self.help_button.clicked.connect(self.help_toggled)
        self.entries: dict[str, _SidebarEntry] = {}
        layout = column(self.home_button, self.model_name, margin=space(GAP), spacing=0)
        for position, name in enumerate(pages):
            icon_name, hint = _PAGES[name]
            entry = self.entries[name] = _SidebarEntry(name, icon_name, f"{hint} ({page_shortcut(position)})")
            entry.clicked.connect(lambda _=False, name=name: self.page_chosen.emit(name))
            if name in _STARTS_GROUP or not position:
                layout.addWidget(_Rule())
            layout.addWidget(entry)
        layout.addLayout(column(STRETCH, self.help_button), 1)
        self.setLayout(layout)
        self._all = (self.home_button, *self.entries.values(), self.help_button)
        self.full_width = max(each.sizeHint().width() for each in self._all) + 2 * space(GAP) + space(PAD)
        self.setFixedWidth(self.full_width)
        self._current = pages[0]
        self.mark(self._current)

    @property
    def is_collapsed(self) -> bool:
        return not self.help_button.shows_name

    def collapse(self, is_wanted: bool) -> None:
        """To its icons, which stay where they are."""
        for entry in self._all:
            entry.shows_name = not is_wanted
        self.setFixedWidth(
            self.help_button.sizeHint().width() + 2 * space(GAP) if is_wanted else self.full_width
        )

    def mark(self, page: str) -> None:
        """Shows which page is open, and gives it the focus if another page has that."""
        self.home_button.setChecked(page == HOME)
        if page in self.entries:
            self._current = page
        had_focus = any(entry.hasFocus() for entry in self.entries.values())
        for name, entry in self.entries.items():
            entry.setChecked(name == page)
            entry.setFocusPolicy(Qt.FocusPolicy.TabFocus if name == self._current else Qt.FocusPolicy.NoFocus)
        if had_focus:
            self.take_focus()

    def take_focus(self, reason: Qt.FocusReason = Qt.FocusReason.OtherFocusReason) -> None:
        self.entries[self._current].setFocus(reason)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        names = list(self.entries)
        position = names.index(self._current)
        last = len(names) - 1
        moves = {
            Qt.Key.Key_Up: max(position - 1, 0),
            Qt.Key.Key_Down: min(position + 1, last),
            Qt.Key.Key_Home: 0,
            Qt.Key.Key_End: last,
        }
        wanted = next((place for key, place in moves.items() if key == event.key()), None)
        if wanted is None:
            super().keyPressEvent(event)
            return
        self.entries[names[wanted]].setFocus(Qt.FocusReason.TabFocusReason)
        self.page_chosen.emit(names[wanted])

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.current()["sidebar"])
