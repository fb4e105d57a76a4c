"""What every export in the window does before and after it writes, from whichever page or dialog."""

from pathlib import Path
from typing import Protocol, runtime_checkable

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from healthprio.errors import InputError
from healthprio.exchange.destinations import check_ending, check_not_input
from healthprio_gui.kit import widgets


@runtime_checkable
class ExportHost(Protocol):
    """The main window, which a widget finds among its parents."""

    def input_files(self) -> list[Path]: ...

    def add_input(self, path: Path) -> None: ...

    def offer_export(self, path: Path) -> None: ...


def _host_of(widget: QObject | None) -> ExportHost | None:
    while widget is not None:
        if isinstance(widget, ExportHost):
            return widget
        widget = widget.parent()
    return None


def add_input(parent: QWidget, path: Path) -> None:
    """Keep exports off a file that a page or dialog has read, for as long as the model is open."""
    if host := _host_of(parent):
        host.add_input(path)


def ask_export_path(parent: QWidget, title: str, suggested: Path, kinds: dict[str, str]) -> Path | None:
    """As `ask_save_path`, but a file that the model was read from is refused."""
    path = widgets.ask_save_path(parent, title, suggested, kinds)
    if path is None:
        return None
    host = _host_of(parent)
    try:
        check_not_input(path, host.input_files() if host else [])
        check_ending(path, list(kinds))
    except InputError as error:
        widgets.warn(parent, "Nothing was exported", str(error))
        return None
    return path


def offer_export(parent: QWidget, path: Path) -> None:
    """Offer to open a file that has just been written."""
    if host := _host_of(parent):
        host.offer_export(path)
