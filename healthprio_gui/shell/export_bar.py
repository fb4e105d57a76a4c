"""The exports that are running or done, one to a line. They belong to the window, not to the open model."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame, QMessageBox, QProgressBar, QVBoxLayout, QWidget

from healthprio.errors import Cancelled
from healthprio.exchange.destinations import is_same_file
from healthprio.formatting import listed
from healthprio.progress import Monitor
from healthprio_gui.kit import widgets
from healthprio_gui.kit.metrics import MARGIN, PAD, TIGHT, space
from healthprio_gui.kit.widgets import Label, button, row, set_look
from healthprio_gui.state.jobs import Jobs

T = TypeVar("T")
_Button = QMessageBox.StandardButton
# More would crowd out the page.
_MOST_FINISHED_LINES = 2


class ExportLine(QFrame):
    """One export. It is a chain of steps, which ends in `finish` or `fail`."""

    ended = Signal(bool)  # whether the file was written

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.absolute()
        self.is_running = True
        self._is_stopping = False
        self._jobs = Jobs(self)
        self.message = Label()
        self.message.setText(f"Exporting {path.name}…")
        self.progress = QProgressBar(maximum=0, textVisible=False)
        self.progress.setMaximumWidth(space(50))
        self.progress.setAccessibleName("Progress of the export")
        self.stop_button = button("Stop", self.stop, "Stop this export", link=True)
        self.open_button = button("Open", lambda: self._open(self.path), link=True)
        self.folder_button = button("Show Folder", lambda: self._open(self.path.parent), link=True)
        self.dismiss_button = button("Dismiss", self.dismiss, link=True)
        self._when_saved = (self.open_button, self.folder_button, self.dismiss_button)
        layout = row(self.message, self.progress, self.stop_button, *self._when_saved, grow=self.message)
        layout.setContentsMargins(space(PAD), space(TIGHT), space(TIGHT), space(TIGHT))
        set_look(self, "hint")
        self.setLayout(layout)
        for each in self._when_saved:
            each.hide()
        self._jobs.progressed.connect(self._progressed)

    @property
    def monitor(self) -> Monitor:
        """For a step on the window's thread."""
        return Monitor(self._progressed, lambda: self._is_stopping)

    def run(self, work: Callable[[Monitor], T], then: Callable[[T], object] | None = None) -> None:
        """Do a step in the background. With no `then`, it is the one that writes the file."""
        if self._is_stopping:
            self.fail(Cancelled())
            return
        self.progress.setMaximum(0)
        self._jobs.start("export", work, then or (lambda _: self.finish()), self.fail)

    def stop(self) -> None:
        """The line stays until the step ends, since it may be too late to keep the file from being
        written."""
        self._is_stopping = True
        self._jobs.ask_to_stop()
        self.stop_button.setEnabled(False)
        self.message.setText(f"Stopping the export of {self.path.name}…")

    def finish(self) -> None:
        self.is_running = False
        set_look(self, "success")
        self.message.setText(f"Saved {self.path.name}.")
        self.progress.hide()
        self.stop_button.hide()
        for each in self._when_saved:
            each.show()
        self.ended.emit(True)

    def fail(self, error: Exception) -> None:
        self.is_running = False
        window = self.window()
        self.ended.emit(False)
        self.hide()
        if not isinstance(error, Cancelled):
            widgets.warn(window, f"“{self.path.name}” was not exported", str(error))
        self.dismiss()

    def dismiss(self) -> None:
        self.hide()
        self.deleteLater()

    def _progressed(self, share: float, activity: str) -> None:
        if not self._is_stopping:
            self.progress.setMaximum(1000)
            self.progress.setValue(round(1000 * share))
            self.message.setText(f"Exporting {self.path.name}: {activity}")

    def _open(self, path: Path) -> None:
        if not path.exists():
            widgets.warn(self, f"“{path.name}” cannot be opened", f"“{path}” has been moved or deleted.")
        elif not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
            widgets.warn(self, f"“{path.name}” cannot be opened", f"No program is set to open “{path}”.")


class ExportBar(QWidget):
    ready_to_close = Signal()  # the exports that the user chose to wait for are written

    def __init__(self) -> None:
        super().__init__()
        self._closing_note = Label(tone="muted")
        self._closing_note.setText("HealthPrio will close when the exports are finished.")
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(space(MARGIN), 0, space(MARGIN), 0)
        self._layout.setSpacing(space(TIGHT))
        self._layout.addWidget(self._closing_note)
        self.stay_open()

    @property
    def lines(self) -> list[ExportLine]:
        return [line for line in self.findChildren(ExportLine) if not line.isHidden()]

    @property
    def running(self) -> list[ExportLine]:
        return [line for line in self.lines if line.is_running]

    def begin(self, path: Path) -> ExportLine | None:
        """None if another export is still writing this file."""
        if any(is_same_file(path, line.path) for line in self.running):
            widgets.warn(
                self,
                f"“{path.name}” is still being exported",
                "Wait for that export, stop it, or choose another name.",
            )
            return None
        return self._add(path)

    def offer(self, path: Path) -> None:
        """Show a file that was written at once."""
        self._add(path).finish()

    def may_close(self) -> bool:
        """Asks about running exports. If the user waits for them, `ready_to_close` follows."""
        if not self.running:
            return True
        names = [f"“{line.path.name}”" for line in self.running]
        box = widgets.message_box(
            self.window(),
            QMessageBox.Icon.Question,
            f"{listed(names)} {'is' if len(names) == 1 else 'are'} still being exported",
            "HealthPrio can finish first, and then close by itself.",
        )
        box.setStandardButtons(_Button.Yes | _Button.Discard | _Button.Cancel)
        box.button(_Button.Yes).setText("Finish, Then Close")
        box.button(_Button.Discard).setText("Close Without Finishing")
        box.setDefaultButton(_Button.Yes)
        self.stay_open()
        waited_for = self.running
        answer = widgets.run_box(box)
        if answer != _Button.Yes:
            return answer == _Button.Discard
        # An export may have ended while the question was open. One that failed has lost its line.
        if any(line not in self.lines for line in waited_for):
            return False
        self._closing_note.setVisible(bool(self.running))
        return not self.running

    def stay_open(self) -> None:
        self._closing_note.hide()

    def stop(self) -> None:
        for line in self.running:
            line.stop()

    def _add(self, path: Path) -> ExportLine:
        finished = [line for line in self.lines if not line.is_running]
        for age, old in enumerate(reversed(finished), 1):
            if age >= _MOST_FINISHED_LINES or is_same_file(path, old.path):
                old.dismiss()
        line = ExportLine(path)
        line.ended.connect(self._ended)
        self._layout.addWidget(line)
        line.show()
        return line

    def _ended(self, is_written: bool) -> None:
        if self._closing_note.isHidden() or (is_written and self.running):
            return
        self.stay_open()
        if is_written:
            self.ready_to_close.emit()
