"""Finds that the model's file is no longer as it was opened or saved, and asks what to do about it."""

import itertools
import os
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from PySide6.QtWidgets import QMessageBox, QWidget

from healthprio import limits, storage
from healthprio.errors import InputError
from healthprio.exchange.loading import read_draft
from healthprio.formatting import plural
from healthprio.presentation.differences import differences
from healthprio.scenario.draft import Draft
from healthprio_gui.kit import widgets
from healthprio_gui.state.document import Document

_Button = QMessageBox.StandardButton
# The rest are under Show Details, so that the box fits a small screen.
_LISTED = 6


class SaveChoice(Enum):
    RELOAD = auto()
    COPY = auto()
    REPLACE = auto()
    CANCEL = auto()


_CHOICES: dict[int, SaveChoice] = {
    _Button.Open: SaveChoice.RELOAD,
    _Button.Save: SaveChoice.COPY,
    _Button.Yes: SaveChoice.REPLACE,
}


@dataclass(frozen=True)
class ChangedFile:
    path: Path
    is_gone: bool = False
    data: bytes | None = None  # None if it is gone, or cannot be read at all
    draft: Draft | None = field(default=None, compare=False)  # None if it holds no scenario
    fault: str = ""  # why it holds none
    changes: list[str] = field(default_factory=list)


def changed_file(document: Document, path: Path) -> ChangedFile | None:
    """None if saving the document to its file loses nothing. Dates and layout do not count, only content."""
    if not os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises in a folder that is shut to us)
        return ChangedFile(path, is_gone=True)
    data = None
    try:
        data = storage.read_bytes(path, limits.SCENARIO_BYTES)
        draft = read_draft(path)[0]
    except InputError as error:
        return ChangedFile(path, data=data, fault=str(error))
    changes = differences(document.saved_draft or document.draft, draft)
    if not changes or not differences(document.draft, draft):
        return None
    return ChangedFile(path, data=data, draft=draft, changes=changes)


def has_own_changes(document: Document) -> bool:
    return document.draft != document.saved_draft


def copy_for_own(path: Path) -> Path:
    """An unused name beside the file, for the user's version."""
    return _unused(path, "my version")


def copy_for_replaced(path: Path) -> Path:
    """An unused name beside the file, for the version that a save replaces."""
    return _unused(path, "replaced")


def _unused(path: Path, remark: str) -> Path:
    remarks = (remark if number == 1 else f"{remark} {number}" for number in itertools.count(1))
    copies = (path.with_stem(f"{path.stem} ({each})") for each in remarks)
    return next(copy for copy in copies if not os.path.lexists(copy))


def ask_about(parent: QWidget, document: Document, changed: ChangedFile) -> SaveChoice:
    path = changed.path
    buttons = {_Button.Save: "Save a Copy…"}
    outcomes = ["Save a Copy puts your version in another file."]
    if changed.is_gone:
        heading = f"“{path.name}” is no longer there"
        finding = f"It has been moved, renamed or deleted, or “{path.parent}” cannot be reached."
        buttons[_Button.Yes] = "Save Here Again"
    elif changed.draft is None:
        heading = f"“{path.name}” can no longer be read"
        finding = changed.fault
    else:
        heading = f"“{path.name}” has changed since you opened or saved it"
        lines = [f"• {change}" for change in changed.changes[:_LISTED]]
        if len(changed.changes) > _LISTED:
            lines.append(f"… and {plural(len(changed.changes) - _LISTED, 'more change')}.")
        finding = "\n".join(["Changed in the file:", *lines])
        buttons[_Button.Open] = "Reload"
        kept = f", and keeps yours as “{copy_for_own(path).name}”" if has_own_changes(document) else ""
        outcomes.append(f"Reload shows the file’s version{kept}.")
    if changed.data is not None:
        buttons[_Button.Yes] = "Replace"
        outcomes.append(f"Replace saves yours, and keeps the other as “{copy_for_replaced(path).name}”.")
    box = widgets.message_box(parent, QMessageBox.Icon.Warning, heading, "\n\n".join([finding, *outcomes]))
    for which, text in buttons.items():
        box.addButton(which).setText(text)
    box.addButton(_Button.Cancel)
    box.setDefaultButton(_Button.Save)
    if len(changed.changes) > _LISTED:
        box.setDetailedText("\n".join(changed.changes))
    answer = widgets.run_box(box)
    return _CHOICES[answer] if answer in buttons else SaveChoice.CANCEL
