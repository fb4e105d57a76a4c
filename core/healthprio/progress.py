"""Progress reports and cancellation for long computations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from healthprio.errors import Cancelled

Progress = Callable[[float, str], None]
IsCancelled = Callable[[], bool]
T = TypeVar("T")


@dataclass(frozen=True)
class Monitor:
    """The caller's two callbacks, and the share of the whole job that this piece of work covers."""

    progress: Progress | None = None
    cancelled: IsCancelled | None = None
    start: float = 0.0
    end: float = 1.0

    def check(self) -> None:
        if self.cancelled is not None and self.cancelled():
            raise Cancelled

    def report(self, done: float, activity: str) -> None:
        self.check()
        if self.progress is not None:
            self.progress(self._at(done), activity)

    def part(self, start: float, end: float) -> "Monitor":
        return replace(self, start=self._at(start), end=self._at(end))

    def silent(self) -> "Monitor":
        """Still cancellable, for work whose length is not known in advance."""
        return Monitor(None, self.cancelled)

    def each(self, items: Sequence[T], activity: str) -> Iterator[T]:
        for number, item in enumerate(items):
            self.report(number / len(items), activity)
            yield item
        self.report(1.0, activity)

    def _at(self, done: float) -> float:
        return self.end if done >= 1 else min(self.start + (self.end - self.start) * done, self.end)


UNWATCHED = Monitor()


def time_left(elapsed: float, done: float) -> str:
    """“about 20 s left”, once there is enough to go on."""
    if elapsed < 1.5 or not 0.005 < done < 1:
        return ""
    seconds = elapsed * (1 - done) / done
    return (
        f"about {round(seconds / 60)} min left" if seconds > 90 else f"about {max(round(seconds), 1)} s left"
    )
