"""The choice of the guideline's length, with what each length gives up."""

from bisect import bisect_right

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider

from healthprio.presentation.guidelines import length_choices, length_sentence, written_note
from healthprio.presentation.view import Role, View
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.kit import metrics
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row
from healthprio_gui.state.results import Results


class LengthCard(Card):
    """For a plan whose length is not a choice, it says only what the rules come to."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._stops: list[int] = []
        self.slider = QSlider(Qt.Orientation.Horizontal, tickPosition=QSlider.TickPosition.TicksBelow)
        self.slider.setAccessibleName("The guideline's length")
        self.slider.setPageStep(1)
        self.slider.valueChanged.connect(self._choose)
        self.slider.sliderReleased.connect(results.keep_tried)
        self.automatic = button(
            "Choose for Me",
            lambda: results.choose_steps(None),
            "The shortest guideline that is nearly as good as the exact optimum",
            link=True,
        )
        self.table = TableView()
        self.table.clicked.connect(lambda index: self.slider.setValue(index.row()))
        self._meaning = Label(tone="muted", scale=metrics.SMALL)
        self.note = Label(tone="muted", scale=metrics.SMALL)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        ends = row(
            Label("Simpler", "muted", wrap=False),
            STRETCH,
            self.automatic,
            STRETCH,
            Label("Better", "muted", wrap=False),
        )
        self._chooser = boxed(column(self.slider, ends, spacing=0))
        super().__init__(self._meaning, self._chooser, self.table, self.note, grow=self.table)

    def show_view(self, view: View) -> None:
        self._stops = [each.steps for each in view.recommendation.by_length.lengths]
        is_offered = bool(self._stops) and (view.shows_recommendation or view.plan is view.optimum)
        self.title.say("How many testing steps?" if is_offered else "What these rules achieve")
        self.note.say(written_note(view))
        self._meaning.say(length_sentence(view.recommendation) if is_offered else "")
        self.body.setStretchFactor(self.note, int(not is_offered))
        for widget in (self._chooser, self.table):
            widget.setVisible(is_offered)
        if not is_offered:
            return
        place = len(self._stops)
        if view.shows_recommendation:
            place = max(bisect_right(self._stops, view.guideline.steps) - 1, 0)
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(len(self._stops))
            if not self.slider.isSliderDown():
                self.slider.setValue(place)
        self.automatic.setEnabled(view.question.steps is not None or not view.shows_recommendation)
        self.table.show_table(length_choices(view.recommendation))
        self.table.selectRow(place)
        self.table.scrollTo(self.table.currentIndex())

    def _choose(self, place: int) -> None:
        if place < len(self._stops):
            self._results.choose_steps(self._stops[place], is_trial=self.slider.isSliderDown())
        else:
            # The lengths that a drag passes on its way here were not chosen.
            self._results.shown = Role.OPTIMUM
            self._results.try_question(None)
