"""Keeps a copy of unsaved work, and finds the copies that a killed program left behind."""

import json
import logging
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from healthprio import storage
from healthprio.errors import InputError
from healthprio.scenario.draft import Draft
from healthprio_gui.kit.preferences import home
from healthprio_gui.state.document import Document


@dataclass(frozen=True)
class Leftover:
    draft: Draft
    path: Path | None
    copy: Path
    saved_draft: Draft | None  # what the file held, so that a later change to it is noticed


def _lock(copy: Path) -> QLockFile:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    # A lock is stale only when its program is gone, however old it is.
    lock.setStaleLockTime(0)
    return lock


def _abandoned(copy: Path) -> bool:
    lock = _lock(copy)
    # Qt judges a lock by its text, which a power cut can leave empty and a renamed computer makes foreign.
    # Removal asks the system instead, and fails while a running program holds the file.
    taken = lock.tryLock(0) or (lock.removeStaleLockFile() and lock.tryLock(0))
    lock.unlock()
    return taken


class Autosave(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._copy = home() / "recovery" / f"{uuid.uuid4().hex}.json"
        self._lock = _lock(self._copy)
        self._timer = QTimer(self, singleShot=True, interval=700)
        self._timer.timeout.connect(self.write)
        document.changed.connect(self._schedule)
        document.saved.connect(self.write)

    def _schedule(self) -> None:
        # Not restarted while it runs, or steady typing would put the copy off for ever.
        if not self._timer.isActive():
            self._timer.start()

    def write(self) -> None:
        document = self._document
        if not document.modified:
            self.discard()
            return
        try:
            self._copy.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            content = {
                "path": str(document.path.absolute()) if document.path else None,
                "draft": document.draft,
                "saved": document.saved_draft,
            }
            storage.write_bytes(self._copy, json.dumps(content).encode())
        except (OSError, InputError):
            logging.getLogger("healthprio").exception("The recovery copy could not be written")

    def discard(self) -> None:
        self._timer.stop()
        storage.discard(self._copy)
        self._lock.unlock()

    def leftovers(self) -> Iterator[Leftover]:
        for copy in sorted(self._copy.parent.glob("*.json")):
            if copy == self._copy or not _abandoned(copy):
                continue
            try:
                content = json.loads(copy.read_bytes())
                leftover = Leftover(
                    dict(content["draft"]),
                    Path(content["path"]) if content["path"] else None,
                    copy,
                    dict(content["saved"]) if content.get("saved") else None,
                )
            except (OSError, ValueError, KeyError, TypeError):
                logging.getLogger("healthprio").exception("A recovery copy could not be read")
            else:
                yield leftover
