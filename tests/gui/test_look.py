"""The stylesheet and the kit, judged by the pixels that they draw."""

import sys

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QLineEdit,
    QListWidget,
    QSlider,
    QSpinBox,
    QTabBar,
    QTextBrowser,
)

from healthprio_gui.app import application
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.kit import icons, metrics, theme
from healthprio_gui.kit.cards import Card, KeyFigure, Notice, Segmented
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.ruled_table import RuledTable
from healthprio_gui.kit.widgets import DropDown, Label, boxed, button, column, icon_button, scaled

# WCAG 2.1 at level AA: criterion 1.4.3 for text, and 1.4.11 for the parts by which a control is recognised.
FOR_TEXT = 4.5
FOR_SHAPES = 3


def contrast(one, other):
    def luminance(colour):
        red, green, blue = (
            value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4
            for value in colour.getRgbF()[:3]
        )
        return 0.2126 * red + 0.7152 * green + 0.0722 * blue

    darker, lighter = sorted(map(luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def pixels(widget):
    """The colours of the widget's part of its window, row by row."""
    corner = widget.mapTo(widget.window(), widget.rect().topLeft())
    image = widget.window().grab(widget.rect().translated(corner)).toImage()
    return [image.pixelColor(x, y).name() for y in range(image.height()) for x in range(image.width())]


def colour(role):
    return theme.current()[role].name()


@pytest.fixture
def shown(qtbot):
    """Shows widgets under a field that holds the focus, and returns that field."""
    application()
    theme.apply("light")
    windows = []

    def show(*parts):
        first = QLineEdit()
        windows.append(boxed(column(first, *parts)))
        qtbot.addWidget(windows[-1])
        windows[-1].move(300, 300)
        with qtbot.waitActive(windows[-1]):
            windows[-1].show()
            windows[-1].activateWindow()
        first.setFocus()
        return first

    yield show
    theme.apply("light")


def test_the_contrast_formula_gives_the_published_figures():
    assert contrast(QColor("black"), QColor("white")) == pytest.approx(21)
    assert contrast(QColor("#767676"), QColor("white")) == pytest.approx(4.54, abs=0.005)


@pytest.mark.parametrize("dark", [False, True])
def test_text_and_controls_stand_out_from_every_ground_that_they_are_on(dark):
    colours = theme.Colours(dark)
    fills = [f"{kind}-fill" for kind in ("accent", "success", "warning", "error")]
    grounds = ["paper", "window", "hover", "track", "selection", *fills]
    needs = [
        *(
            (text, ground, FOR_TEXT)
            for text in ("ink", "muted", "accent", "warning", "error", "success")
            for ground in grounds
        ),
        ("paper", "accent", FOR_TEXT),
        ("paper", "accent-strong", FOR_TEXT),
        ("sidebar-ink", "sidebar-chosen", FOR_TEXT),
        ("sidebar-muted", "sidebar", FOR_TEXT),
        ("sidebar-muted", "sidebar-rule", FOR_TEXT),
        ("field-edge", "paper", FOR_SHAPES),
        ("field-edge", "window", FOR_SHAPES),
    ]
    assert [need for need in needs if contrast(colours[need[0]], colours[need[1]]) < need[2]] == []


def test_a_change_of_theme_recolours_labels_cards_fields_and_icons(shown):
    parts = {
        "muted": Label("█", "muted", 2),
        "error": Label("█", "error", 2),
        "ink": button("█", print),
        "paper": QLineEdit(),
        "warning": icons.IconLabel("circle-fill", "warning"),
        "accent": button("", print, icon="circle-fill", link=True),
        "error-fill": Notice("No", "error"),
    }
    shown(Card(*parts.values()))
    for name in ("dark", "light"):
        theme.apply(name)
        assert theme.current().dark == (name == "dark")
        assert [role for role, part in parts.items() if colour(role) not in pixels(part)] == []


def test_a_change_of_theme_keeps_the_size_of_type(shown):
    label = Label("Answer")
    shown(label)
    size = 2 * label.font().pointSizeF()
    label.setFont(scaled(label.font(), 2))
    theme.apply("dark")
    assert label.font().pointSizeF() == size


def test_an_open_plot_follows_the_theme(opened, window):
    page = opened("appendix-b", "Frontier")
    canvas = next(each.canvas for each in page.findChildren(Figure) if each.isVisible())
    window.set_theme("dark")
    QApplication.processEvents()
    assert canvas.grab().toImage().pixelColor(1, 1).name() == colour("paper") != "#ffffff"


def test_every_kind_of_control_shows_the_focus(shown):
    tabs = QTabBar()
    tabs.addTab("One")
    names = QListWidget()
    names.addItem("One")
    controls = {
        "button": button("Go", print),
        "primary": button("Go", print, primary=True),
        "link": button("Go", print, link=True),
        "icon": icon_button("copy", "Copy", print),
        "list": DropDown([("One", 1)]),
        "spin": QSpinBox(),
        "tick": QCheckBox("One"),
        "slider": QSlider(Qt.Orientation.Horizontal),
        "tabs": tabs,
        "names": names,
        "table": RuledTable(),
        "text": QTextBrowser(),
    }
    fold = Fold("More", Label("Text"))
    views = Segmented([("One", 1), ("Two", 2)])
    first = shown(Card(*controls.values(), fold, views))
    for name, control in {**controls, "fold": fold.button, "segment": views.buttons[0]}.items():
        first.setFocus()
        before = pixels(control)
        control.setFocus(Qt.FocusReason.TabFocusReason)
        changes = [pair for pair in zip(before, pixels(control), strict=True) if pair[0] != pair[1]]
        assert len(changes) > 30, name
        assert {colour("accent"), colour("ink")} & {new for _, new in changes}, name


def test_a_drop_down_keeps_its_arrow_and_a_ticked_box_its_tick(shown):
    choices = DropDown()
    box = QCheckBox()
    box.setChecked(True)
    shown(choices, box)
    middle = choices.grab(choices.rect().adjusted(5, 5, -5, -5)).toImage()
    assert not middle.allGray()
    assert colour("paper") in pixels(box)


def test_a_table_shows_the_tint_of_a_cell_with_a_problem(shown):
    cell = QStandardItem("12")
    cell.setBackground(theme.current()["error-fill"])
    table = RuledTable()
    table.setModel(QStandardItemModel(table))
    table.model().appendRow(cell)
    shown(table)
    assert colour("error-fill") in pixels(table)


def test_an_open_cell_is_tinted_while_its_text_would_be_refused(opened, type_in, qtbot):
    sheet = next(each for each in opened("appendix-b", "Tests").findChildren(Sheet) if each.isVisible())
    editor = type_in(sheet, 0, 1, "-5", commit=False)
    qtbot.waitUntil(lambda: colour("error-fill") in pixels(editor))
    qtbot.keyClick(editor, Qt.Key.Key_Escape)


@pytest.mark.parametrize("controls", [(), ("Show",)])
def test_a_figures_tools_appear_for_pointer_and_keyboard_and_cover_nothing(shown, qtbot, controls):
    figure = Figure(*controls)
    first = shown(figure)
    tools = figure.tools
    for each in tools.buttons:
        each.setEnabled(True)
    assert set(pixels(tools)) == {colour("paper")}
    QApplication.sendEvent(figure, QEvent(QEvent.Type.Enter))
    assert len(set(pixels(tools))) > 1
    QApplication.sendEvent(figure, QEvent(QEvent.Type.Leave))
    assert set(pixels(tools)) == {colour("paper")}
    reached = []
    for _ in tools.buttons:
        qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        reached.append(QApplication.focusWidget().accessibleName())
        assert colour("accent") in pixels(tools)
    assert reached == ["Table", "Reset zoom", "Copy", "Export"]
    first.setFocus()
    assert set(pixels(tools)) == {colour("paper")}
    picture = figure.table_view.parentWidget().geometry()
    assert not picture.intersects(tools.geometry())
    assert (picture.top() <= tools.y()) == (not controls)


def test_a_segmented_choice_reports_only_the_users_own_changes(shown, qtbot):
    seen = []
    views = Segmented([("Chart", "c"), ("Words & more", "w")], lambda: seen.append(views.value))
    shown(views)
    views.choose("w")
    views.offer([("Table", "t"), ("Words", "w"), ("Chart", "c")])
    assert (views.value, seen) == ("w", [])
    qtbot.keyClick(views.buttons[1], Qt.Key.Key_Right)
    qtbot.keyClick(views.buttons[2], Qt.Key.Key_Right)
    views.buttons[1].click()
    assert seen == ["c", "t", "w"]


def test_notices_and_key_figures_are_read_out_and_an_empty_notice_takes_no_room(shown):
    notice = Notice()
    figure = KeyFigure("Cost", "£12")
    shown(notice, figure)
    assert not notice.isVisible()
    notice.say("<b>Too dear", "error")
    assert notice.isVisible()
    assert colour("error-fill") in pixels(notice)
    assert (notice.accessibleName(), figure.accessibleName()) == ("Error: <b>Too dear", "Cost: £12")


def test_spacing_grows_with_the_systems_font(qapp):
    usual = QFont(qapp.font())
    large = QFont(usual)
    large.setPixelSize(26)
    qapp.setFont(large)
    try:
        assert metrics.space(metrics.GAP) == 16
    finally:
        qapp.setFont(usual)


def test_icons_are_whole_and_register_no_font(qapp):
    image = icons.icon("circle-fill").pixmap(64, 64).toImage()
    inked = [(x, y) for x in range(64) for y in range(64) if image.pixelColor(x, y).alpha() > 127]
    for along in zip(*inked, strict=True):
        assert min(along) > 0
        assert min(along) + max(along) == pytest.approx(63, abs=2)
    assert not [family for family in QFontDatabase.families() if "phosphor" in family.lower()]
    assert not {"qtawesome", "qtpy"} & set(sys.modules)
    with pytest.raises(KeyError, match="no icon named “nonesuch”"):
        icons.icon("nonesuch")
