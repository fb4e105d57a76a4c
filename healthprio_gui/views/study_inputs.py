"""The inputs that one study would measure, as a list to tick, with the EVPPI of knowing them all."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from healthprio.formatting import Units
from healthprio.presentation.research import evppi_set_answer
from healthprio.uncertainty.evppi import Evppi, EvppiAnalysis
from healthprio.uncertainty.psa import Horizon
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.widgets import Label, tip
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage


class StudyInputs(Card):
    def __init__(self, page: ResultPage) -> None:
        self.evppi: BackgroundAnalysis[Evppi] = BackgroundAnalysis(page, "EVPPI of a set", "Tick an input")
        self.names = QListWidget()
        self.names.setAccessibleName("Inputs that one study would measure")
        self.names.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.names.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.names.itemChanged.connect(page.outdated)
        self.verdict = Label()
        self.verdict.hide()
        super().__init__(
            Label("Tick what one study would measure", bold=True), self.names, self.verdict, grow=self.names
        )
        page.results.document.replaced.connect(self.names.clear)

    @property
    def ticked(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self._items() if item.checkState() == Qt.CheckState.Checked)

    def show_nothing(self) -> None:
        """While the simulations run. The ticks are kept."""
        self.names.setEnabled(False)
        self.verdict.say("")

    def show_value(self, analysis: EvppiAnalysis, units: Units, horizon: Horizon) -> None:
        """Lists this analysis's inputs, and values those that are ticked."""
        self._offer([each.input.name for each in analysis.by_input])
        self.names.setEnabled(True)
        names = self.ticked
        if not names:
            self.evppi.forget()
            self.verdict.say("")
            return
        evppi = self.evppi.get((analysis, names), lambda _: analysis.together(names))
        self.verdict.say(evppi_set_answer(evppi, units, horizon) if evppi else self.evppi.why_not)

    def _items(self) -> list[QListWidgetItem]:
        return [self.names.item(row) for row in range(self.names.count())]

    def _offer(self, names: Sequence[str]) -> None:
        """An input that was ticked stays so, when the draws are run again."""
        if list(names) == [item.text() for item in self._items()]:
            return
        ticked = self.ticked
        self.names.clear()
        for name in names:
            item = QListWidgetItem(name)
            item.setToolTip(tip(name))
            item.setCheckState(Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked)
            self.names.addItem(item)
