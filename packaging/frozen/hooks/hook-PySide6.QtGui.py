"""Leaves out Qt's unused plugins here, before PyInstaller follows them to GTK, QML and the network."""

from pathlib import PurePath

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

_UNUSED_KINDS = {
    "egldeviceintegrations",
    "generic",
    "wayland-graphics-integration-client",
    "xcbglintegrations",
}
_UNUSED_PLUGINS = {
    "qeglfs",
    "qgtk3",
    "qlinuxfb",
    "qminimalegl",
    "qpdf",
    "qtga",
    "qtiff",
    "qtvirtualkeyboardplugin",
    "qvkkhrdisplay",
    "qvnc",
    "qwbmp",
    "qwebp",
}


def _used(plugin: PurePath) -> bool:
    return plugin.parent.name not in _UNUSED_KINDS and plugin.stem.removeprefix("lib") not in _UNUSED_PLUGINS


hiddenimports, _plugins, datas = add_qt6_dependencies(__file__)
binaries = [(source, target) for source, target in _plugins if _used(PurePath(source))]
