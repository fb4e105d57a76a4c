"""Shows a flow chart in the window."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QGraphicsScene, QGraphicsView

from healthprio_gui.drawing.flow_fit import LARGEST, SMALLEST_WHOLE, fit_to_window
from healthprio_gui.figures.chart import Flow
from healthprio_gui.kit import theme


class FlowView(QGraphicsView):
    """Scrolls with the wheel or by dragging, and zooms with Ctrl and the wheel."""

    def __init__(self) -> None:
        super().__init__()
        self.flow: Flow | None = None
        self.setScene(QGraphicsScene(self, itemIndexMethod=QGraphicsScene.ItemIndexMethod.NoIndex))
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setDragMode(QGraphicsView.DragMode.ScrollHandDrag)
        self._zoomed = False
        self.setFrameShape(QGraphicsView.Shape.NoFrame)
        theme.on_change(self._follow_theme)

    def draw(self, flow: Flow) -> None:
        self.flow, self._laid_for = flow, self.size()
        self.setAccessibleName(flow.title)
        bar = self.verticalScrollBar()
        was_at_top = bar.value() == bar.minimum()
        fit_to_window(self.scene(), flow, self.font(), theme.current(), *self._room())
        corner = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop
        self.setAlignment(corner if flow.indented else Qt.AlignmentFlag.AlignCenter)
        if not self._zoomed:
            self.reset_zoom()
        if was_at_top:
            # A new scale keeps the middle in view, which would hide whom the bands are for.
            bar.setValue(bar.minimum())

    def _room(self) -> tuple[int, int]:
        """The width leaves room for a scroll bar."""
        return self.width() - 16, self.height() - 12

    def _scales(self) -> tuple[float, float]:
        """Those at which the chart would just fit across, and down."""
        width, height = self._room()
        whole = self.scene().sceneRect()
        return width / whole.width(), height / whole.height()

    def reset_zoom(self) -> None:
        self._zoomed = False
        self.resetTransform()
        if self.flow is not None and not self.flow.indented:
            across, down = self._scales()
            scale = min(LARGEST, across, down)
            if scale < SMALLEST_WHOLE:
                scale = max(min(1, across), SMALLEST_WHOLE)
            self.scale(scale, scale)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
            return
        factor = 1.15 ** (event.angleDelta().y() / 120)
        if 0.1 < self.transform().m11() * factor < 4:
            self._zoomed = True
            self.scale(factor, factor)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.flow is not None and (self.size() - self._laid_for).toTuple() != (0, 0):
            self.draw(self.flow)

    def _follow_theme(self) -> None:
        if self.flow is not None:
            self.draw(self.flow)
