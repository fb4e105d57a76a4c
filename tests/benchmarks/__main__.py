"""Runs each measurement in a process of its own, so that its memory is its own. Arguments select by name."""

import os
import platform
import subprocess
import sys

import numpy as np

from healthprio.examples import EXAMPLES
from tests.benchmarks import commands, engine, hard, patients, window
from tests.benchmarks.models import MODELS
from tests.support.cohorts import STUDIES
from tests.support.scenarios import CHD_FULL

MEASUREMENTS = {
    **{
        f"{f.__name__}:{name}": (f, name)
        for f in (engine.speed, engine.accuracy, window.stalls)
        for name in MODELS
    },
    **{
        f.__name__: (f,)
        for f in (
            commands.live,
            engine.command,
            engine.recommend,
            engine.paper,
            engine.pyagrum,
            engine.draws,
            engine.formulas,
            engine.guidelines,
            patients.fit_speed,
            patients.replay_speed,
        )
    },
    **{f"exports:{name}": (commands.exports, name) for name in EXAMPLES},
    **{f"slider:{name}": (window.slider, name) for name in ("chd", "tuberculosis", "dvt")},
    **{f"start:{name or 'no-file'}": (window.start_up, name) for name in ("", "dvt", "chd")},
    **{f"capacity:{tests}": (engine.capacity, tests) for tests in (30_000, 20_000)},
    **{f"capped:{name}": (hard.capped, name) for name in hard.HARD},
    **{f"proof:{name}:{size}": (patients.proof, name, size) for name, size in patients.PROOFS},
    **{f"study:{name}": (patients.real_study, name) for name in STUDIES},
}


def main(arguments):
    if arguments[:1] == ["--one"]:
        function, *rest = MEASUREMENTS[arguments[1]]
        for label, values in function(*rest).items():
            print(
                f"  {label:<55}"
                + "".join(f"{v:>14,.1f}" if abs(v) >= 100 else f"{v:>14.3g}" for v in np.atleast_1d(values))
            )
        return 0
    print(
        f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy "
        f"{np.__version__}"
    )
    if not CHD_FULL.exists():
        print("The reference case is absent, so the bundled chd example stands in for it.")
    failures = 0
    for name in MEASUREMENTS:
        if not arguments or any(word in name for word in arguments):
            print(name, flush=True)
            failures += bool(
                subprocess.run(
                    [sys.executable, "-m", "tests.benchmarks", "--one", name], check=False
                ).returncode
            )
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
