"""The start page."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from healthprio.examples import EXAMPLES
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row, scaled, shares, tip
from healthprio_gui.shell.files import Files

EXAMPLE_TITLES = {
    "chd": "Heart disease",
    "tuberculosis": "Tuberculosis",
    "drug-resistance": "Drug-resistant tuberculosis",
    "dvt": "Deep vein thrombosis",
    "pulmonary-embolism": "Pulmonary embolism",
    "bowel-screening": "Bowel screening",
    "two-districts": "Two districts",
    "appendix-b": "Below the hull",
}
_STEPS = (
    (
        "1. Enter the model",
        "The tests, the treatments, and how risk is spread in your population. Type them, paste from "
        "Excel, or import a file.",
    ),
    (
        "2. Ask your question",
        "Give a threshold or a budget. Every page follows it, and shows what more money buys and what "
        "fairness costs.",
    ),
    (
        "3. Take it to the meeting",
        "A guideline that a doctor can follow, a short brief as PDF or Word, and a workbook with every "
        "number.",
    ),
)


def _entries(name: str, choose: Callable[[str], object]) -> QListWidget:
    entries = QListWidget()
    entries.setWordWrap(True)
    entries.setSpacing(7)
    entries.setAccessibleName(name)
    entries.setFont(scaled(entries.font(), 1.1))
    entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    entries.setCursor(Qt.CursorShape.PointingHandCursor)
    for signal in (entries.itemClicked, entries.itemActivated):
        signal.connect(lambda item: entries.isVisible() and choose(item.data(Qt.ItemDataRole.UserRole)))
    return entries


def _add(entries: QListWidget, text: str, key: str) -> None:
    item = QListWidgetItem(text, entries)
    item.setData(Qt.ItemDataRole.UserRole, key)
    item.setToolTip(tip(text))


class StartPage(Page):
    name = "Start"
    question = "Whom to test, with what, and whom to treat?"

    def __init__(self, files: Files) -> None:
        super().__init__()
        self._files = files

    def build(self) -> None:
        files = self._files
        self.body.setContentsMargins(48, 32, 48, 32)
        self.body.setSpacing(14)
        self.answer.say(
            "HealthPrio finds the best use of any budget for testing and treatment. Start from an "
            "example, or from a small model of your own."
        )
        self.examples, self.recent = (
            _entries("Examples", files.open_example),
            _entries("Recent files", lambda name: files.open(Path(name))),
        )
        for name, summary in EXAMPLES.items():
            _add(self.examples, f"{EXAMPLE_TITLES[name]}\n{summary}", name)
        lists = (
            column(Label(title, bold=True, scale=1.1), widget, grow=widget)
            for title, widget in (("Examples", self.examples), ("Recent files", self.recent))
        )
        from_records = button(
            "From Patient Records…",
            lambda: files.fit_to_patients(in_new_model=True),
            "Start a model from a table with one row for each patient.",
        )
        self.body.addLayout(
            row(button("New Model", files.new), button("Open…", files.choose_and_open), from_records, STRETCH)
        )
        self.body.addLayout(shares(row(*lists), 1, 1), 1)
        self.body.addLayout(
            shares(
                row(
                    *(
                        column(Label(title, bold=True), Label(text, "muted"), STRETCH)
                        for title, text in _STEPS
                    )
                ),
                1,
                1,
                1,
            )
        )

    def refresh(self) -> None:
        self.recent.clear()
        paths = self._files.preferences.recent
        for path in paths:
            _add(self.recent, f"{path.name}\n{path.parent}", str(path))
        if not paths:
            QListWidgetItem(
                "Models that you open or save are listed here.\nYou can also drop a file on this window.",
                self.recent,
            ).setFlags(Qt.ItemFlag.NoItemFlags)
