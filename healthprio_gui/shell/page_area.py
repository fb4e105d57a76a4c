"""The room in which the pages show."""

from collections.abc import Iterable

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QStackedWidget

from healthprio_gui.kit.page import Page


class PageArea(QScrollArea):
    """The window grows to hold its page. But beside Help, a page that is too wide scrolls sideways."""

    def __init__(self, pages: Iterable[Page]) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._may_scroll = False
        self._stack = QStackedWidget()
        self._pages = list(pages)
        for page in self._pages:
            self._stack.addWidget(page)
        self.setWidget(self._stack)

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
        needed = self.page.minimumSizeHint()
        return QSize(0 if self._may_scroll else needed.width(), needed.height())

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._fit()
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)

    def _fit(self) -> None:
        room = self.viewport().size()
        self._stack.resize(max(room.width(), self.page.minimumSizeHint().width()), room.height())
        self.updateGeometry()
