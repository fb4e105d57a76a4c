"""An axis has room for its labels at the size that the plot is shown in."""

import numpy as np
from PySide6.QtWidgets import QWidget

from healthprio.formatting import Units
from healthprio_gui.drawing.canvas import Canvas
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot


def test_a_plot_that_was_drawn_small_makes_room_for_its_labels_when_it_grows(qtbot):
    line = Series("Gain", np.array([0.0, 1.0]), np.array([-5500.0, 6500.0]), 0)
    canvas = Canvas()
    # pyqtgraph can crash when a view of its own is closed, so it is held as a page would hold it.
    holder = QWidget()
    qtbot.addWidget(holder)
    canvas.setParent(holder)
    canvas.resize(300, 80)
    holder.show()
    canvas.draw(Chart("Gain", Axis("Budget"), Axis("Health"), [Subplot([line])], Units()))
    canvas.resize(600, 400)
    metrics = canvas.fontMetrics()
    needed = metrics.horizontalAdvance("−4,000") + metrics.height()
    qtbot.waitUntil(lambda: canvas._plots[0].y.width() > needed + 10)
