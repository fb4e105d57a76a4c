"""Run, test and build HealthPrio from a checkout. Each task installs what it needs into `.venv`."""

import sys

if sys.version_info < (3, 11):  # noqa: UP036 - this is the first thing that a new user runs, on any Python
    sys.exit("HealthPrio needs Python 3.11 or newer.")

import argparse
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tasklib import environment, qt_notices, release, smoke, system
from tasklib.shell import TaskError, say, status


def _options(task: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(prog=f"tasks.py {task}", description=TASKS[task].__doc__)


def _summarise_example(python: Path) -> int:
    say("There is no display to open the window on. Solving the chd example here instead.\n")
    with TemporaryDirectory() as folder:
        scenario = Path(folder) / "chd.healthprio"
        with scenario.open("wb") as file:
            printed = subprocess.run([python, "-m", "healthprio", "example", "chd"], stdout=file, check=False)
        return printed.returncode or status(python, "-m", "healthprio", "solve", scenario)


def run(arguments: list[str]) -> int:
    """Open the window on the chd example, or pass the arguments to healthprio-gui."""
    if not arguments and not system.has_display():
        return _summarise_example(environment.prepare())
    system.require(system.WINDOW if system.has_display() else system.OFFSCREEN)
    return status(environment.prepare(), "-m", "healthprio_gui", *(arguments or ["--example=chd"]), cwd=None)


def install(arguments: list[str]) -> int:
    """Install all that the checks need, so that they can then run side by side."""
    _options("install").parse_args(arguments)
    system.require(system.FREEZING | system.VIRTUAL_DISPLAY)
    system.try_for_calc()
    environment.prepare("dev", "build")
    return 0


def test(arguments: list[str]) -> int:
    """Run the test suite on two workers. The arguments go to pytest."""
    system.require(system.OFFSCREEN)
    system.try_for_calc()
    return status(
        environment.prepare("dev"), "-m", "pytest", "--numprocesses=2", "--dist=worksteal", *arguments
    )


def _check_types(python: Path, platform: str) -> int:
    # With one cache, each platform would throw away the work of the one before.
    code = status(python, "-m", "mypy", f"--platform={platform}", f"--cache-dir=.mypy_cache/{platform}")
    if code:
        say(f"mypy failed for {platform}.")
    return code


def lint(arguments: list[str]) -> int:
    """Check all code with ruff, its types on each system with mypy, and its layers with import-linter."""
    _options("lint").parse_args(arguments)
    python = environment.prepare("dev")
    statuses = [status(python, "-m", "ruff", *check) for check in (["check"], ["format", "--check"])]
    with ThreadPoolExecutor() as pool:
        statuses += pool.map(lambda platform: _check_types(python, platform), ("linux", "win32", "darwin"))
    # import-linter has no module to run.
    statuses.append(status(python.with_name(f"lint-imports{python.suffix}"), "--no-cache"))
    return 1 if any(statuses) else 0


def build(arguments: list[str]) -> int:
    """Make the standalone program and its archive in dist/."""
    parser = _options("build")
    parser.add_argument("--single-file", action="store_true", help="also make the window as one file")
    options = parser.parse_args(arguments)
    system.require(system.FREEZING)
    qt_notices.prepare()
    release.build(environment.prepare("build"), options.single_file)
    return 0


def notices(arguments: list[str]) -> int:
    """Gather the notices of the code inside Qt, for a build on any system. Needs Debian or Ubuntu."""
    _options("notices").parse_args(arguments)
    qt_notices.gather()
    return 0


def smoke_test(arguments: list[str]) -> int:
    """Try the standalone program that build made."""
    parser = _options("smoke")
    parser.add_argument("--single-file", action="store_true", help="also try the single file")
    options = parser.parse_args(arguments)
    smoke.standalone()
    if options.single_file:
        smoke.single_file()
    return 0


def wheel(arguments: list[str]) -> int:
    """Make the sdist and the wheel in dist/, and try the wheel outside the checkout."""
    parser = _options("wheel")
    parser.add_argument("--git", action="store_true", help="try the last commit by its git URL instead")
    smoke.package(parser.parse_args(arguments).git)
    return 0


def bench(arguments: list[str]) -> int:
    """Run the benchmarks. The arguments go to tests.benchmarks."""
    system.require(system.OFFSCREEN)
    return status(environment.prepare("bench"), "-m", "tests.benchmarks", *arguments)


def screenshots(arguments: list[str]) -> int:
    """Take the manual's pictures again. The arguments go to tests.screenshots."""
    system.require(system.WINDOW if system.has_display() else system.OFFSCREEN)
    return status(environment.prepare(), "-m", "tests.screenshots", *arguments)


TASKS: dict[str, Callable[[list[str]], int]] = {
    "run": run,
    "install": install,
    "test": test,
    "lint": lint,
    "build": build,
    "notices": notices,
    "smoke": smoke_test,
    "wheel": wheel,
    "bench": bench,
    "screenshots": screenshots,
}


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tasks.py",
        usage="%(prog)s TASK [ARGUMENTS]",
        description=__doc__,
        epilog="tasks:\n" + "\n".join(f"  {name:<13}{task.__doc__}" for name, task in TASKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", metavar="TASK", choices=TASKS, help="one of those below")
    # The rest is the task's own, --help included.
    task = TASKS[parser.parse_args(argv[:1] or ["--help"]).task]
    try:
        return task(list(argv[1:]))
    except TaskError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
