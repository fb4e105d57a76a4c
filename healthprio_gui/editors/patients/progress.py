"""The progress of a dialog's own background work."""

from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from healthprio_gui.kit.widgets import Label, button, keep_room, row, shares
from healthprio_gui.state.jobs import Jobs


class JobProgress(QWidget):
    """A bar, what is being done, and a button that stops it. It shows only while there is work."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.bar = QProgressBar(maximum=100, textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.activity = Label(tone="muted", wrap=False)
        self.activity.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.stop = button("&Stop", jobs.cancel, "Cancel the work in progress, and keep this window open.")
        self.setLayout(shares(row(self.bar, self.stop, self.activity), 1, 0, 3))
        keep_room(self)
        self.hide()
        jobs.progressed.connect(self._advance)
        jobs.busy_changed.connect(self._restart)

    def _advance(self, share: float, activity: str) -> None:
        self.bar.setValue(round(100 * share))
        self.activity.setText(activity)

    def _restart(self, is_busy: bool) -> None:
        self._advance(0, "")
        self.setVisible(is_busy)
