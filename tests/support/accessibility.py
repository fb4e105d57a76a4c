"""Finds what a screen reader could not name."""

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


def unnamed(window):
    """The controls in sight that a screen reader could not name. It names their parts by itself."""
    found = []
    for widget in window.findChildren(QWidget):
        is_part = (
            isinstance(widget, QScrollBar | QHeaderView)
            or isinstance(widget.parent(), QAbstractSpinBox | QComboBox)
            or widget.inherits("QTableCornerButton")
        )
        if isinstance(widget, CONTROLS) and widget.isVisible() and not is_part:
            text = widget.text() if isinstance(widget, QAbstractButton) else ""
            if not any(each.isalpha() for each in widget.accessibleName() or text):
                found.append(f"{type(widget).__name__} in {type(widget.parent()).__name__} {text}")
    return found
