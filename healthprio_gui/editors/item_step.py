"""What the Tests and Outcomes steps share: a table, and under it the chosen row's details and a plot."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QBoxLayout, QMenu, QPushButton, QWidget

from healthprio.errors import KeyPath
from healthprio.scenario.draft import get
from healthprio_gui.editors.base import EditorPage, Scope
from healthprio_gui.editors.by_state import named_states
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, column, no_mnemonic, row, scrolled, shares, tip

# Half of a small window has room for a table of this many states.
_MOST_STATES_BESIDE = 3
# The least and the greatest height of the plot, in steps of the spacing scale.
_PLOT_HEIGHTS = (56, 170)


class ItemStep(EditorPage):
    scope: Scope
    _table: Sheet

    def lay_out(self, table: Sheet, *between: QWidget, details: QWidget, plot: QWidget) -> None:
        """The whole step scrolls if its details are long."""
        self._table = table
        self._plot = plot
        self._cards = row(column(details, STRETCH), column(plot, STRETCH), spacing=space(PAD))
        shares(self._cards, 1, 1)
        self._area = scrolled(column(table, *between, self._cards, grow=self._cards))
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.body.addWidget(self._area, 1)
        self.setFocusProxy(table.view)
        for watched in (self._area.viewport(), table, *between):
            watched.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            QTimer.singleShot(0, self, self._fit_plot)
        return super().eventFilter(watched, event)

    def _fit_plot(self) -> None:
        """The plot takes the room that is in sight under the tables, however long the details are."""
        room = self._area.viewport().height() - self._cards.geometry().top()
        least, most = map(space, _PLOT_HEIGHTS)
        self._plot.setFixedHeight(min(max(room, least), most))

    def arrange(self) -> None:
        """The plot goes below the details when their states need the whole width."""
        is_wide = len(named_states(self.document.draft)) > _MOST_STATES_BESIDE
        directions = QBoxLayout.Direction
        self._cards.setDirection(directions.TopToBottom if is_wide else directions.LeftToRight)

    @property
    def chosen(self) -> KeyPath:
        return (*self.scope.path, self._table.view.chosen_row)

    @property
    def chosen_name(self) -> str:
        return str(get(self.document.draft, (*self.chosen, "name"), "")).strip()

    def is_asked_for(self, *keys: str) -> bool:
        """Whether the chosen row still has an empty cell under any of these keys."""
        path = self.chosen
        places = [(*path, key) for key in keys]
        return any(blank.path[: len(path) + 1] in places for blank in self.document.review.blanks)

    def scroll_to(self, widget: QWidget | None) -> None:
        """Once the layout has made room for whatever has just been opened."""
        if widget is not None and self._area.isAncestorOf(widget):
            QTimer.singleShot(0, widget, partial(self._area.ensureWidgetVisible, widget))


class MenuButton(QPushButton):
    """Its menu lists the (title, action) pairs that `offers` gives at the moment when it opens."""

    def __init__(
        self, text: str, hint: str, offers: Callable[[], list[tuple[str, Callable[[], object]]]]
    ) -> None:
        super().__init__(text)
        self._offers = offers
        self.setAutoDefault(False)
        self.setToolTip(tip(hint))
        self.setProperty("opens_menu", True)
        self.setMenu(QMenu(self))
        self.menu().aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.menu().clear()
        for title, action in self._offers():
            self.menu().addAction(no_mnemonic(title)).triggered.connect(lambda _=False, act=action: act())
