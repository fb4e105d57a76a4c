"""A list's sheet on its own, without the window."""

from PySide6.QtWidgets import QLineEdit, QWidget

from healthprio.scenario.draft import new_segment, new_test, new_treatment
from healthprio.scenario.fields import FIELDS
from healthprio_gui.editors.described import described
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.kit.widgets import column
from healthprio_gui.state.document import Document

_NEW_ROWS = {"segments": new_segment, "tests": new_test, "treatments": new_treatment}


def sheet_of(key, record, *columns, with_ranges=False):
    """A widget, and the sheet in it for an empty list with these columns."""
    holder = QWidget()
    document = Document(holder)
    document.replace(document.draft | {key: []}, None)
    model = ListModel(document, (key,), lambda _: _NEW_ROWS[key]())
    sheet = Sheet(model, key)
    model.configure([described(FIELDS[record][name], document.units) for name in columns], with_ranges)
    document.changed.connect(model.refresh)
    holder.setLayout(column(sheet, QLineEdit(objectName="after")))
    return holder, sheet
