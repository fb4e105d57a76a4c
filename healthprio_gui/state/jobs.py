"""Runs work in the background. A job is a function of a `Monitor`, and it ends exactly once."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QThread, Signal

from healthprio.errors import Cancelled, InputError
from healthprio.progress import Monitor, time_left

T = TypeVar("T")


class _Job(QThread):
    progressed = Signal(float, str)

    def __init__(
        self,
        parent: QObject,
        work: Callable[[Monitor], Any],
        done: Callable[[Any], object],
        failed: Callable[[Exception], object],
    ) -> None:
        super().__init__(parent)
        self.work, self.done, self.failed = work, done, failed
        self.stop = False
        self.result: Any = None
        self.error: Exception | None = None
        self._began = self._reported = time.monotonic()

    def run(self) -> None:
        try:
            self.result = self.work(Monitor(self._report, lambda: self.stop))
        except MemoryError:
            self.error = InputError("Out of memory. Use fewer risk groups, tests, results or stages.")
        except Exception as error:
            self.error = error

    def _report(self, share: float, activity: str) -> None:
        now = time.monotonic()
        if now - self._reported > 0.05:
            self._reported, left = now, time_left(now - self._began, share)
            self.progressed.emit(share, f"{activity} ({left})" if left else activity)


class Jobs(QObject):
    """Jobs have names. Starting one replaces any of the same name, whose result is then dropped."""

    progressed = Signal(float, str)
    busy_changed = Signal(bool)
    refused = Signal(str)  # a job with no handler of its own met bad input

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, _Job] = {}

    @property
    def busy(self) -> bool:
        return bool(self._current)

    def running(self, name: str) -> bool:
        return name in self._current

    def start(
        self,
        name: str,
        work: Callable[[Monitor], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
        *,
        patience: float = 0,
    ) -> None:
        """`failed` gets an `InputError`, or `Cancelled` if the user stopped the job.

        The window waits `patience` seconds for it. A job that ends by then never shows as busy.
        """
        self.drop(name)
        job = self._current[name] = _Job(self, work, done, failed or self._refuse)
        job.progressed.connect(self._relay)
        job.finished.connect(self._finish)
        job.start()
        if patience and job.wait(round(1000 * patience)):
            self._deliver(job)
        else:
            self.busy_changed.emit(True)

    def drop(self, name: str) -> None:
        """Stop a job without telling its handlers."""
        job = self._current.pop(name, None)
        if job is not None:
            job.stop = True
            self.busy_changed.emit(self.busy)

    def cancel(self) -> None:
        for name, job in list(self._current.items()):
            self.drop(name)
            job.failed(Cancelled())

    def ask_to_stop(self) -> None:
        """Unlike `cancel`, the handlers hear how each job really ended: it may be too late to stop it."""
        for job in self._current.values():
            job.stop = True

    def shut_down(self) -> None:
        """Qt aborts the process if a thread outlives its owner."""
        for name in list(self._current):
            self.drop(name)
        for job in self.findChildren(_Job):
            job.wait()

    def _refuse(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self.refused.emit(str(error))

    def _relay(self, share: float, activity: str) -> None:
        if self._current and self.sender() is list(self._current.values())[-1]:
            self.progressed.emit(share, activity)

    def _finish(self) -> None:
        job = self.sender()
        assert isinstance(job, _Job)
        job.wait()
        job.deleteLater()
        self._deliver(job)

    def _deliver(self, job: _Job) -> None:
        """Does nothing for a job that was dropped, or has been delivered."""
        name = next((name for name, other in self._current.items() if other is job), None)
        if name is None:
            return
        del self._current[name]
        self.busy_changed.emit(self.busy)
        if job.error is None:
            job.done(job.result)
        elif isinstance(job.error, InputError | Cancelled):
            job.failed(job.error)
        else:
            job.failed(Cancelled())
            raise job.error
