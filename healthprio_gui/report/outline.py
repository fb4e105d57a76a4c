"""Numbers a report's sections, and remembers which section holds each topic."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from healthprio.presentation.report_topics import ReportTopic
from healthprio_gui.report.document import Report

# The level of a section's heading. Level 1 is for the title and the appendix as a whole.
_TOP_LEVEL = 2


@dataclass
class Outline:
    report: Report
    places: dict[ReportTopic, str] = field(default_factory=dict)
    # For each open section, and then for the level below them: how many sections it has had.
    _counts: list[int] = field(default_factory=lambda: [0])

    @contextmanager
    def section(self, title: str, topic: ReportTopic | None = None) -> Iterator[None]:
        """Within another, it is a subsection. One that stays empty is dropped, and uses up no number."""
        self._counts[-1] += 1
        number = ".".join(map(str, self._counts))
        length = len(self.report.blocks)
        with self.report.section(f"{number} {title}", _TOP_LEVEL + len(self._counts) - 1):
            self._counts.append(0)
            yield
            self._counts.pop()
        if len(self.report.blocks) == length:
            self._counts[-1] -= 1
        elif topic is not None:
            self.places[topic] = number
