"""The menu bar."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu

from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import no_mnemonic
from healthprio_gui.shell.exports import Exports
from healthprio_gui.shell.files import Files
from healthprio_gui.shell.help import about
from healthprio_gui.shell.sidebar import HOME, page_shortcut
from healthprio_gui.shell.start import EXAMPLE_TITLES
from healthprio_gui.state.jobs import Jobs

_Keys = QKeySequence.StandardKey


@dataclass(frozen=True)
class Actions:
    """What the menus ask of the window."""

    pages: Sequence[str]
    show_page: Callable[[str], object]
    solve: Callable[[], object]
    edit_kinds: Callable[[], object]
    check_on_patients: Callable[[], object]
    set_theme: Callable[[str], object]
    show_help: Callable[[str | None], object]


def _add(menu: QMenu, text: str, action: Callable[[], object], keys: _Keys | str = "") -> QAction:
    entry = menu.addAction(text)
    entry.setShortcut(QKeySequence(keys))
    entry.triggered.connect(lambda: action())
    return entry


def _to_focused(*methods: str) -> Callable[[], object]:
    def call() -> None:
        widget = QApplication.focusWidget()
        method = next((getattr(widget, name) for name in methods if hasattr(widget, name)), None)
        if method is not None:
            getattr(widget, "guarded", lambda action: action())(method)

    return call


def build_menus(
    window: QMainWindow, files: Files, exports: Exports, jobs: Jobs, actions: Actions
) -> list[QAction]:
    """Returns the actions that need an open model."""
    bar, history = window.menuBar(), files.document.history
    menu = bar.addMenu("&File")
    _add(menu, "&New Model", files.new, _Keys.New)
    _add(menu, "&From Patient Records…", files.fit_to_patients)
    _add(menu, "&Open…", files.choose_and_open, _Keys.Open)
    recent, examples = menu.addMenu("Open &Recent"), menu.addMenu("Open &Example")
    for name, title in EXAMPLE_TITLES.items():
        _add(examples, title, partial(files.open_example, name))
    examples.addSeparator()
    _add(examples, "Pulmonary Embolism with &Simulated Patients…", files.open_simulated_study)

    def list_recent() -> None:
        recent.clear()
        for path in files.preferences.recent:
            _add(recent, no_mnemonic(str(path)), partial(files.open, path))
        recent.setEnabled(not recent.isEmpty())

    menu.aboutToShow.connect(list_recent)
    menu.addSeparator()
    needing = [
        _add(menu, "&Save", files.save, _Keys.Save),
        _add(menu, "Save &As…", files.save_as, "Ctrl+Shift+S"),
    ]
    menu.addSeparator()
    needing.append(_add(menu, "&Import Table…", files.import_table, "Ctrl+I"))
    export = menu.addMenu("E&xport")
    needing += [
        export.menuAction(),
        _add(export, "&Report…", exports.choose_report, "Ctrl+P"),
        _add(export, "Results as &Workbook…", exports.workbook, "Ctrl+E"),
        _add(export, "&Live Excel Model…", exports.live_workbook),
        _add(export, "&Model as Workbook…", files.export_model),
        _add(export, "&Simulations…", exports.draws),
    ]
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q")

    menu = bar.addMenu("&Edit")
    undo, redo = history.createUndoAction(window, "&Undo"), history.createRedoAction(window, "&Redo")
    undo.setShortcuts(_Keys.Undo)
    redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
    menu.addActions([undo, redo])
    menu.addSeparator()
    # Tables and fields handle these keys themselves, so the menu only names them.
    for text, method, keys in (
        ("Cu&t", "cut", _Keys.Cut),
        ("&Copy", "copy", _Keys.Copy),
        ("&Paste", "paste", _Keys.Paste),
    ):
        _add(
            menu,
            f"{text}\t{QKeySequence(keys).toString(QKeySequence.SequenceFormat.NativeText)}",
            _to_focused(method),
        )
    menu.addSeparator()
    needing.append(_add(menu, "&Make This a Parameter", _to_focused("make_parameter")))

    menu = bar.addMenu("&Model")
    needing.append(_add(menu, "P&arameters", partial(actions.show_page, "Parameters")))
    needing.append(_add(menu, "&Kinds of the Disease…", actions.edit_kinds))
    menu.addSeparator()
    needing.append(_add(menu, "&Solve", actions.solve, "F5"))
    needing.append(_add(menu, "&Check on Patients…", actions.check_on_patients))
    stop = _add(menu, "Cancel the Work in Pro&gress", jobs.cancel, "Esc")
    stop.setEnabled(False)
    jobs.busy_changed.connect(stop.setEnabled)

    menu = bar.addMenu("&View")
    _add(menu, "&Home", partial(actions.show_page, HOME), "Ctrl+Shift+H")
    menu.addSeparator()
    for position, name in enumerate(actions.pages):
        needing.append(_add(menu, name, partial(actions.show_page, name), page_shortcut(position)))
    menu.addSeparator()
    themes, group = menu.addMenu("&Theme"), QActionGroup(window)
    for name, title in theme.THEMES.items():
        entry = group.addAction(_add(themes, title, partial(actions.set_theme, name)))
        entry.setCheckable(True)
        entry.setChecked(name == files.preferences.theme)

    menu = bar.addMenu("&Help")
    _add(menu, "&Help on This Page", lambda: actions.show_help(None), "F1")
    _add(menu, "&Tutorial", lambda: actions.show_help("tutorial"))
    menu.addSeparator()
    _add(menu, "&About HealthPrio", lambda: about(window))
    return needing
