"""The room in which the pages show."""

from collections.abc import Iterable

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QStackedWidget

from healthprio_gui.kit.page import Page


class PageArea(QScrollArea):
    """The window grows to hold its page. But beside Help, a page that is too wide scrolls sideways."""

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._may_scroll = False
        self._stack = QStackedWidget()
        self._pages: list[Page] = []
        self.setWidget(self._stack)

    def add_pages(self, pages: Iterable[Page]) -> None:
        """Call it once the area is in its window: Qt styles a page again whenever an ancestor is moved."""
        for page in pages:
            self._pages.append(page)
            self._stack.addWidget(page)

    @property
    def page(self) -> Page:
        return self._pages[self._stack.currentIndex()]

    def show_page(self, page: Page) -> None:
        self._stack.setCurrentWidget(page)
        self._fit()

    def let_scroll(self, is_allowed: bool) -> None:
        self._may_scroll = is_allowed
        self._fit()

    def minimumSizeHint(self) -> QSize:
        needed = self._needed()
        return QSize(0 if self._may_scroll else needed.width(), needed.height())

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._fit()
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)

    def _needed(self) -> QSize:
        return self.page.minimumSizeHint() if self._pages else QSize(0, 0)

    def _fit(self) -> None:
        room = self.viewport().size()
        self._stack.resize(max(room.width(), self._needed().width()), room.height())
        self.updateGeometry()
