"""The `healthprio-gui` command."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from healthprio.commands.common import add_plan_flags
from healthprio.commands.console import run_with_watched_streams
from healthprio.errors import InputError
from healthprio.examples import EXAMPLES
from healthprio.exchange.destinations import check_ending, check_not_input
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.presentation.view import Role
from healthprio.version import __version__
from healthprio_gui.shell.streams import run_without_console

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from healthprio.scenario.objectives import Objective
    from healthprio_gui.shell.window import MainWindow


def has_display() -> bool:
    return sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    )


def _sections(text: str) -> frozenset[Section]:
    names = [] if text == "none" else [name.strip() for name in text.split(",")]
    if unknown := [name for name in names if name not in list(Section)]:
        raise argparse.ArgumentTypeError(
            f"there is no section “{unknown[0]}”. Choose from {', '.join(Section)}, or none."
        )
    return frozenset(map(Section, names))


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="healthprio-gui", description="The HealthPrio window.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"HealthPrio {__version__}")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("file", metavar="FILE", type=Path, nargs="?", help="a model to open")
    source.add_argument(
        "--example", metavar="NAME", choices=list(EXAMPLES), help="open a bundled example instead"
    )
    parser.add_argument(
        "--report",
        metavar="OUT",
        type=Path,
        help="write the report, as .pdf or .docx, and exit; needs no display",
    )
    parser.add_argument(
        "--appendix",
        metavar="SECTIONS",
        type=_sections,
        default=frozenset(Section),
        help=f"none, or some of {','.join(Section)} (default: all)",
    )
    add_plan_flags(parser, usual=Role.RECOMMENDED)
    # For checking a build: solve in the real window, visit every page, save a picture of the last, and exit.
    parser.add_argument("--self-test", metavar="OUT.png", type=Path, help=argparse.SUPPRESS)
    return parser


def application() -> "QApplication":
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    app = QApplication.instance() or QApplication(["healthprio-gui"])
    assert isinstance(app, QApplication)
    app.setApplicationName("HealthPrio")
    app.setDesktopFileName("healthprio")
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(str(files("healthprio_resources") / "icons" / "healthprio.svg")))
    return app


def main(argv: Sequence[str] | None = None) -> int:
    if sys.stdout is None or sys.stderr is None:
        return run_without_console(lambda: _run(argv), _show)
    return run_with_watched_streams("healthprio-gui", lambda: _run(argv))


def _show(text: str, failed: bool) -> None:
    from PySide6.QtWidgets import QMessageBox

    from healthprio_gui.kit import widgets

    if has_display():
        application()
        icon = QMessageBox.Icon.Warning if failed else QMessageBox.Icon.Information
        widgets.run_box(widgets.message_box(None, icon, "That could not be done" if failed else "", text))


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.report and not (arguments.file or arguments.example):
        parser.error("--report needs a FILE or an --example")
    try:
        if arguments.report:
            _report(arguments)
            if argv is None:
                # Python would take every figure's objects apart as it exits, which is a tenth of the run.
                gc.freeze()
            return 0
        if not has_display():
            raise InputError(
                "There is no display to open a window on. Use --report, or the healthprio command."
            )
        return _window(arguments)
    except InputError as error:
        print(f"healthprio-gui: {error}", file=sys.stderr)
        return 2


def _report(arguments: argparse.Namespace) -> None:
    from healthprio.commands import common
    from healthprio.examples import example

    check_not_input(arguments.report, [arguments.file] if arguments.file else [])
    check_ending(arguments.report, (".pdf", ".docx"), may_have_none=True)
    study, question = common.read_question(
        arguments, example(arguments.example) if arguments.example else None
    )
    view = common.view_of(study, question, arguments.plan)
    contents = replace(ReportContents.of(view), sections=arguments.appendix)
    contents.complete(common.terminal_monitor())
    if sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application()
    from healthprio_gui.report import compose, pictures, saving

    saving.save(pictures.draw(compose.report(contents)), arguments.report)


def _apply_flags(
    window: "MainWindow", objective: "Objective | None", budget: float | None, plan: str | None
) -> None:
    """As if they were chosen in the toolbar. A wrong name of a plan is reported with the results."""
    if not window.document.opened:
        return
    if window.results.question is None and (objective is not None or budget is not None):
        window.status.tell("The model has problems, so --budget and --objective were not applied.")
    window.results.select(objective, budget)
    if plan:
        window.results.choose_plans(
            Role(plan) if plan in (Role.RECOMMENDED.value, Role.OPTIMUM.value) else plan
        )


def _window(arguments: argparse.Namespace) -> int:
    # Imports make many objects and no garbage. From `keep_responsive` on, a timer does the collecting.
    gc.disable()
    from PySide6.QtCore import QEvent, QTimer

    from healthprio.scenario.objectives import Objective
    from healthprio_gui.kit import theme
    from healthprio_gui.kit.preferences import Preferences
    from healthprio_gui.shell.crash import CrashReporter
    from healthprio_gui.shell.preload import Preloader
    from healthprio_gui.shell.system import OpenRequests, keep_responsive
    from healthprio_gui.shell.window import MainWindow

    objective = Objective.parse(arguments.objective) if arguments.objective else None
    app = application()
    theme.apply(Preferences().theme)
    app.styleHints().colorSchemeChanged.connect(lambda _: theme.apply(Preferences().theme))
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = MainWindow()
    Preloader(window)
    window.show()
    gc.freeze()
    keep_responsive(app)
    OpenRequests(app, window.files.open)

    def start() -> None:
        if arguments.self_test is None and window.files.recover():
            return
        if arguments.file:
            window.files.open(arguments.file)
        elif arguments.example:
            window.files.open_example(arguments.example)
        _apply_flags(window, objective, arguments.budget, arguments.plan)

    if arguments.self_test:
        from healthprio_gui.shell.tour import self_test

        start()
        return self_test(window, arguments.self_test)
    CrashReporter().install()
    QTimer.singleShot(0, start)
    status = app.exec()
    # Python would take the plots apart in any order as it exits, which crashes after a change of theme.
    window.deleteLater()
    app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return status
