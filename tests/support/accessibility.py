"""Finds what a screen reader could not name."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QGraphicsView,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QScrollBar,
    QTextEdit,
    QWidget,
)

CONTROLS = (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QGraphicsView,
    QLineEdit,
    QPlainTextEdit,
    QTextEdit,
)


def in_sight(parent, kinds=QWidget):
    """The visible widgets of these kinds. Most of a window is on hidden pages, which are not searched."""
    for child in parent.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly):
        if child.isVisible():
            if isinstance(child, kinds):
                yield child
            yield from in_sight(child, kinds)


def unnamed(window):
    """The controls in sight that a screen reader could not name. It names their parts by itself."""
    found = []
    for widget in in_sight(window, CONTROLS):
        is_part = (
            isinstance(widget, QScrollBar | QHeaderView)
            or isinstance(widget.parent(), QAbstractSpinBox | QComboBox)
            or widget.inherits("QTableCornerButton")
        )
        if not is_part:
            text = widget.text() if isinstance(widget, QAbstractButton) else ""
            if not any(each.isalpha() for each in widget.accessibleName() or text):
                found.append(f"{type(widget).__name__} in {type(widget.parent()).__name__} {text}")
    return found
