"""What the program has loaded when its start page shows, and what it loads just afterwards."""

import os
import subprocess
import sys

from healthprio_gui.shell.preload import DEFERRED_MODULES

PROGRAM = """
import os, sys
from PySide6.QtCore import QTimer
from healthprio_gui.app import application, main
from healthprio_gui.shell.preload import DEFERRED_MODULES
from healthprio_gui.shell.window import MainWindow

def end_once_loaded():
    if sys.modules.keys() >= set(DEFERRED_MODULES):
        os._exit(0)

MainWindow.paintEvent = lambda *_: print(*sys.modules, flush=True)
timer = QTimer(application(), interval=20, timeout=end_once_loaded)
timer.start()
main([])
"""


def test_the_start_page_shows_before_the_heavy_modules_load_and_they_then_load_unasked(tmp_path):
    environment = os.environ | {"HEALTHPRIO_HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    at_first_paint = set(done.stdout.splitlines()[0].split())
    assert "healthprio_gui.shell.start" in at_first_paint
    libraries = {"pyqtgraph", "pulp", "highspy", "scipy", "openpyxl", "xlsxwriter", "docx"}
    own = {"healthprio.patients", "healthprio_gui.report", *DEFERRED_MODULES}
    assert not at_first_paint & (libraries | own)
