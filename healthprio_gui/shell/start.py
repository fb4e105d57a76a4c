"""The start page: the two ways to begin a model, recent files, and a card for each example."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QPushButton, QWidget

from healthprio.examples import EXAMPLES
from healthprio_gui.kit import metrics
from healthprio_gui.kit.card_button import CardButton
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.icons import IconLabel
from healthprio_gui.kit.metrics import GAP, MARGIN, PAD, TIGHT, WIDE, space
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.widgets import (
    STRETCH,
    Label,
    boxed,
    button,
    column,
    no_mnemonic,
    row,
    scaled,
    scrolled,
    shares,
)
from healthprio_gui.shell.example_picture import ExamplePicture, example_size
from healthprio_gui.shell.files import Files


class _Example(NamedTuple):
    title: str
    icon: str
    colour: str  # a role of the theme


_EXAMPLES = {
    "dvt": _Example("Deep vein thrombosis", "drop", "accent"),
    "chd": _Example("Heart disease", "heartbeat", "egalitarian"),
    "tuberculosis": _Example("Tuberculosis", "magnifying-glass", "floor"),
    "pulmonary-embolism": _Example("Pulmonary embolism", "first-aid-kit", "atkinson"),
    "bowel-screening": _Example("Bowel screening", "flask", "capped"),
    "drug-resistance": _Example("Drug-resistant tuberculosis", "pill", "weighted"),
    "two-districts": _Example("Two districts", "scales", "utilitarian"),
    "appendix-b": _Example("One patient, three tests", "user", "floor"),
}
EXAMPLE_TITLES = {name: example.title for name, example in _EXAMPLES.items()}
_COLUMNS = 4
_SENTENCE_LINES = 3
# The File menu has any more.
_MOST_RECENT = 5
# In steps of the spacing scale: the page's contents on a large screen, and a recent file's name.
_WIDEST = 360
_TALLEST = 190
_WIDEST_NAME = 46


class StartPage(Page):
    name = "Start"
    question = "HealthPrio"
    answer_scale = 1.25

    def __init__(self, files: Files) -> None:
        super().__init__()
        self._files = files
        self.title.setFont(scaled(self.font(), metrics.DISPLAY, bold=True))
        self.ways_in: dict[str, CardButton] = {}
        self.examples: dict[str, CardButton] = {}
        self.recent: list[QPushButton] = []

    def build(self) -> None:
        self.answer.say("Find out whom to test, with which tests, and whom to treat, for the money you have.")
        self._recent_row = row(Label("Recent files", bold=True, wrap=False), STRETCH, spacing=space(GAP))
        self._recent_box = boxed(self._recent_row)
        examples = self._example_cards()
        # The page's title and answer move in with the rest, which is centred on a large screen.
        self.header.removeWidget(self.title)
        self.body.removeWidget(self.answer)
        contents = column(
            self.title,
            self.answer,
            self._ways_in(),
            self._recent_box,
            Label("Or explore an example", scale=metrics.HEADING, bold=True),
            examples,
            grow=examples,
            spacing=space(GAP),
        )
        contents.insertSpacing(contents.count() - 2, space(GAP))
        contents.insertSpacing(contents.indexOf(self.answer) + 1, space(GAP))
        contents.setContentsMargins(space(WIDE), space(GAP), space(WIDE), space(PAD))
        sheet = boxed(contents)
        sheet.setMaximumSize(space(_WIDEST), space(_TALLEST))
        centred = column(row(sheet))
        area = scrolled(centred)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.body.addWidget(area, 1)

    def _ways_in(self) -> QLayout:
        files = self._files
        cards = (
            self._way_in(
                "Start from published figures",
                "Enter your patients, tests and treatments in five short steps.",
                "book-open",
                files.new,
            ),
            self._way_in(
                "Start from patient records",
                "Work out the risks and each test's accuracy from a table of patients.",
                "table",
                lambda: files.fit_to_patients(in_new_model=True),
            ),
            self._way_in(
                "Open a model",
                "Choose a saved file, or drop it on this window.",
                "folder-open",
                files.choose_and_open,
            ),
        )
        return shares(row(*cards, spacing=space(PAD)), 1, 1, 1)

    def _way_in(self, title: str, text: str, icon: str, action: Callable[[], object]) -> QWidget:
        words = column(
            Label(title, "accent", metrics.HEADING, bold=True), Label(text), STRETCH, spacing=space(TIGHT)
        )
        card = Card(row(IconLabel(icon, "accent", 2.25), words, grow=words, spacing=space(MARGIN)))
        self.ways_in[title] = CardButton(card, title, action)
        self.ways_in[title].setAccessibleDescription(text)
        return card

    def _example_cards(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(space(PAD))
        for place, (name, sentence) in enumerate(EXAMPLES.items()):
            example = _EXAMPLES[name]
            picture = ExamplePicture(name, example.icon, example.colour)
            size = Label(example_size(name), "muted", metrics.SMALL, wrap=False)
            first = Label("" if place else "Try this first", "accent", metrics.SMALL, bold=True, wrap=False)
            text = Label(sentence)
            text.setAlignment(Qt.AlignmentFlag.AlignTop)
            # Every picture is then as tall as its neighbours.
            text.setMinimumHeight(_SENTENCE_LINES * text.fontMetrics().lineSpacing())
            title = Label(example.title, scale=metrics.HEADING, bold=True)
            card = Card(picture, title, text, row(size, STRETCH, first), grow=picture)
            card.body.setSpacing(space(TIGHT))
            card.body.insertSpacing(card.body.indexOf(title), space(TIGHT))
            self.examples[name] = CardButton(card, example.title, partial(self._files.open_example, name))
            self.examples[name].setAccessibleDescription(sentence)
            grid.addWidget(card, *divmod(place, _COLUMNS))
            grid.setColumnStretch(place % _COLUMNS, 1)
            grid.setRowStretch(place // _COLUMNS, 1)
        return grid

    def refresh(self) -> None:
        for old in self.recent:
            self._recent_row.removeWidget(old)
            old.hide()
            old.deleteLater()
        self.recent = []
        before: QWidget = list(self.ways_in.values())[-1]
        for path in self._files.preferences.recent[:_MOST_RECENT]:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, space(_WIDEST_NAME))
            link = button(
                no_mnemonic(name), partial(self._files.open, path), str(path), link=True, icon="file"
            )
            link.setAccessibleName(f"Open {path.name}")
            self._recent_row.insertWidget(self._recent_row.count() - 1, link)
            self.recent.append(link)
            self.setTabOrder(before, link)
            before = link
        self._recent_box.setVisible(bool(self.recent))
