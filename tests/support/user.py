"""A user who has only a mouse and a keyboard, and whose clicks and entries are counted."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

TAB = Qt.Key.Key_Tab
ENTER = Qt.Key.Key_Return


class User:
    def __init__(self, window):
        self.window = window
        self.clicks = 0
        self.entries = 0
        self.skips = 0  # presses of Tab or Enter that enter nothing

    def button(self, words):
        """The one button in sight whose text or accessible name has these words."""
        QApplication.processEvents()
        [found] = [
            each
            for each in self.window.findChildren(QAbstractButton)
            if words in f"{each.text().replace('&', '')}|{each.accessibleName()}"
            and not each.visibleRegion().isEmpty()
        ]
        return found

    def click(self, words):
        target = self.button(words)
        # The middle of a wide radio button can lie beyond its text.
        self._click(target, QPoint(target.height() // 2, target.height() // 2))

    def choose(self, words, entry):
        """Opens a button's menu and chooses in it: two clicks."""
        self.click(words)
        menu = QApplication.activePopupWidget()
        [action] = [each for each in menu.actions() if each.text() == entry]
        self._click(menu, menu.actionGeometry(action).center())

    def click_on(self, widget):
        self._click(widget, widget.rect().center())

    def _click(self, widget, point):
        assert widget.isEnabled() and widget.visibleRegion().contains(point)
        self.clicks += 1
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point)
        QApplication.processEvents()

    def enter(self, *texts, then=ENTER):
        """Types each text wherever the cursor is, with Tab between them. An empty text skips a cell."""
        for number, text in enumerate(texts, 1):
            self.entries += bool(text)
            self.skips += not text
            for character in text:
                # QTest's own keyClicks takes only ASCII.
                key = Qt.Key(ord(character.upper()))
                QTest.sendKeyEvent(
                    QTest.KeyAction.Click,
                    QApplication.focusWidget(),
                    key,
                    character,
                    Qt.KeyboardModifier.NoModifier,
                )
            self.press(TAB if number < len(texts) else then)

    def press(self, key):
        QTest.keyClick(QApplication.focusWidget(), key)
        QApplication.processEvents()
