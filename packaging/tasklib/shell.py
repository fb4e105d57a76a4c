"""The checkout's places, and running other programs."""

import runpy
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGING = ROOT / "packaging"
DIST = ROOT / "dist"
VERSION: str = runpy.run_path(str(ROOT / "core" / "healthprio" / "version.py"))["__version__"]


class TaskError(Exception):
    """A task cannot go on. The message says why."""


def say(text: str) -> None:
    # Flushed, to stay in order with the output of other programs when it goes to a log.
    print(text, flush=True)


def status(*command: str | Path, cwd: Path | None = ROOT) -> int:
    return subprocess.run(command, cwd=cwd, check=False).returncode


def call(*command: str | Path, cwd: Path = ROOT) -> None:
    if code := status(*command, cwd=cwd):
        raise TaskError(f"This command failed with status {code}: {shlex.join(map(str, command))}")
