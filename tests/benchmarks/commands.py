"""Whole commands, from launch to exit, on the bundled examples."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import healthprio
from healthprio.examples import EXAMPLES

REPEATS = 3
SOLVE = "healthprio solve FILE"
LIVE = "healthprio export FILE --live -o out.xlsx"
LIVE_TARGET_SECONDS = 4
COMMANDS = {
    "1,000 draws": "healthprio uncertainty FILE --draws 1000",
    "10,000 draws": "healthprio uncertainty FILE --draws 10000",
    "report, PDF": "healthprio_gui FILE --report out.pdf",
    "report, Word": "healthprio_gui FILE --report out.docx",
    "brief alone": "healthprio_gui FILE --report out.pdf --appendix none",
    "workbook": "healthprio export FILE -o out.xlsx",
}
# A process's peak memory starts from its parent's, so the parent must be smaller than this one.
_LAUNCHER = """
import subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
seconds = time.perf_counter() - start
megabytes = float("nan")
if sys.platform != "win32":
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
print(seconds, megabytes)
"""


def whole_process(scenario, line, repeats=REPEATS, files=()):
    """The median seconds and the peak megabytes of a command line, in which FILE stands for the scenario.

    It runs in a new folder, which has a copy of each of `files`.
    """
    words = [sys.executable, "-m", *line.replace("FILE", "case.healthprio").split()]
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "case.healthprio").write_text(json.dumps(scenario), encoding="utf-8")
        for file in files:
            shutil.copy(file, folder)
        for _ in range(repeats):
            done = subprocess.run(
                [sys.executable, "-c", _LAUNCHER, *words], cwd=folder, capture_output=True, check=False
            )
            if done.returncode:
                raise RuntimeError(f"{line} failed:\n{done.stderr.decode(errors='replace')}")
            runs.append([float(figure) for figure in done.stdout.split()])
    seconds, megabytes = np.transpose(runs)
    return np.median(seconds), megabytes.max()


def exports(name):
    """The draws and the exports of one example, beside `solve` of chd as a yardstick for the machine."""
    yardstick, memory = whole_process(healthprio.example("chd").to_dict(), SOLVE)
    columns = "s, multiple of solve, peak MB"
    figures = {f"solve of chd: {columns}": (yardstick, 1, memory)}
    scenario = healthprio.example(name).to_dict()
    for label, line in COMMANDS.items():
        seconds, memory = whole_process(scenario, line)
        figures[f"{label}: {columns}"] = (seconds, seconds / yardstick, memory)
    return figures


def live():
    """The live workbook of each example, which should take no more than 4 s."""
    figures = {}
    for name in EXAMPLES:
        seconds, memory = whole_process(healthprio.example(name).to_dict(), LIVE)
        figures[f"{name}: s, share of the target, peak MB"] = (seconds, seconds / LIVE_TARGET_SECONDS, memory)
    return figures
