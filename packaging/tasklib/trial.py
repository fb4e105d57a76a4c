"""Uses an installed HealthPrio as a person would, far from the checkout and its environment."""

import json
import math
import os
import subprocess
import sys
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tasklib import system
from tasklib.shell import ROOT, TaskError, say

_TIMEOUT = 300
PICTURES = ROOT / "build" / "smoke"


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise TaskError(otherwise)


def _essential_variables() -> dict[str, str]:
    if sys.platform != "win32":
        return {}
    # Windows cannot start a program, or find it a temporary folder, without these.
    kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP", "USERPROFILE")}
    # PySide6 reads PATH on import. The user's own could supply a library that the program lacks.
    return kept | {"PATH": rf"{kept['SYSTEMROOT']}\System32"}


def check_contents(installation: Path) -> None:
    """Every example, icon, stylesheet, help page and picture of the checkout must be in the installation."""
    found = next(installation.rglob("healthprio_resources"), None)
    if found is None:
        raise TaskError(f"{installation} has no healthprio_resources.")
    resources = ROOT / "resources" / "healthprio_resources"
    sources = {"help": ROOT / "docs", **{name: resources / name for name in ("examples", "icons", "style")}}
    wanted = [
        Path(name) / file.relative_to(source)
        for name, source in sources.items()
        for file in source.rglob("[!.]*")
    ]
    missing = [file.as_posix() for file in wanted if not (found / file).exists()]
    expect(not missing, f"The installation lacks {', '.join(missing)}.")


@dataclass(frozen=True)
class Trial:
    """`place` is where to install. The programs start in `desk`, and write there."""

    place: Path
    desk: Path
    display: dict[str, str]

    def _environment(self, window: bool) -> dict[str, str]:
        essential = _essential_variables()
        # A window would otherwise read and change the settings of whoever runs the trial.
        return essential | (self.display | {"HEALTHPRIO_HOME": str(self.desk / "settings")} if window else {})

    def run(self, program: Path, *arguments: str, window: bool = False) -> bytes:
        name = " ".join([program.name, *arguments])
        try:
            done = subprocess.run(
                [program, *arguments],
                cwd=self.desk,
                env=self._environment(window),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise TaskError(f"`{name}` did not end in {_TIMEOUT} s.") from None
        errors = done.stderr.decode(errors="replace")
        # Qt prints an exception in a slot, and carries on.
        expect(
            done.returncode == 0 and "Traceback" not in errors,
            f"`{name}` ended with status {done.returncode}:\n{errors}",
        )
        say(f"  ok  {name}")
        return done.stdout

    def command_line(self, program: Path) -> None:
        scenario = "scénario un.healthprio"
        (self.desk / scenario).write_bytes(self.run(program, "example", "tuberculosis"))
        solve = ("solve", scenario, "--json", "--objective", "utilitarian")
        native = json.loads(self.run(program, *solve, "--engine", "native"))["allocations"]
        middle = native[len(native) // 2]
        answer = self.run(program, *solve, "--engine", "milp", "--budget", str(middle["budget"]))
        health = json.loads(answer)["allocations"][0]["health"]
        # Each engine may stop within 1e-4 of the attainable gain.
        gain = native[-1]["health"] - native[0]["health"]
        expect(
            gain > 0 and math.isclose(health, middle["health"], abs_tol=2e-4 * gain),
            f"The engines disagree: {middle['health']} and {health}.",
        )
        # Sampling is what loads SciPy.
        sampled = json.loads(self.run(program, "uncertainty", scenario, "--draws", "20", "--json"))
        expect(sampled["evpi"], "The uncertainty analysis is empty.")
        self.run(program, "export", scenario, "-o", "résultats.xlsx")
        with zipfile.ZipFile(self.desk / "résultats.xlsx") as workbook:
            expect("xl/worksheets/sheet2.xml" in workbook.namelist(), "The workbook lacks its sheets.")
        self.run(program, "export", scenario, "--live", "-o", "modèle.xlsx")
        with zipfile.ZipFile(self.desk / "modèle.xlsx") as workbook:
            sheets = [workbook.read(part) for part in workbook.namelist() if "worksheets/sheet" in part]
            expect(any(b"</f><v>" in sheet for sheet in sheets), "The live workbook has no formulas.")
        self.run(program, "example", "pulmonary-embolism", "-o", "embolism.healthprio")
        self.run(program, "example", "simulated-patients", "-o", "patients.csv")
        columns = ("--outcome", "Embolism", "--test", "D-dimer", "Leg ultrasound", "CT angiography")
        self.run(program, "fit", "embolism.healthprio", "patients.csv", *columns, "-o", "fitted.healthprio")
        replayed = json.loads(self.run(program, "replay", "fitted.healthprio", "patients.csv", "--json"))
        expect(replayed["plans"][0]["found"]["observed"] > 0, "The fitted guideline finds no case.")

    def report(self, program: Path) -> None:
        self.run(program, "--example", "appendix-b", "--report", "résumé.pdf")
        report = (self.desk / "résumé.pdf").read_bytes()
        expect(report.startswith(b"%PDF") and b"/FontFile" in report, "The report is not a PDF with text.")
        self.run(program, "--example", "appendix-b", "--report", "résumé.docx", "--appendix", "none")
        with zipfile.ZipFile(self.desk / "résumé.docx") as document:
            expect(b"Recommendation" in document.read("word/document.xml"), "The Word file lacks its brief.")

    def window(self, program: Path, picture: str) -> None:
        """Visits every page and help topic, and keeps a picture of the window."""
        self.run(program, "--example", "appendix-b", "--self-test", picture, window=True)
        PICTURES.mkdir(parents=True, exist_ok=True)
        (PICTURES / picture).write_bytes((self.desk / picture).read_bytes())

    def seconds_to_window(self, program: Path) -> float:
        command = [str(program), "--example", "appendix-b", "--self-test", "unused.png"]
        began = time.perf_counter()
        with subprocess.Popen(
            command,
            cwd=self.desk,
            env=self._environment(window=True),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            watchdog = threading.Timer(_TIMEOUT, process.kill)
            watchdog.start()
            try:
                assert process.stdout is not None
                expect(any(b"window shown" in line for line in process.stdout), "No window was shown.")
                return time.perf_counter() - began
            finally:
                watchdog.cancel()
                process.terminate()


@contextmanager
def trial() -> Iterator[Trial]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, system.display() as display:
        place, desk = Path(folder) / "santé publique", Path(folder) / "études de cas"
        place.mkdir()
        desk.mkdir()
        yield Trial(place, desk, display)
