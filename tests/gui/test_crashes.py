"""Faults that end the process inside Qt, where no exception can be caught."""

import os
import subprocess
import sys
from pathlib import Path


def test_the_program_survives_examples_resizes_help_and_themes_and_exits_cleanly(tmp_path):
    # On a laptop's screen, the Summary's notes on these models only just fit their scroll area.
    examples = ["tuberculosis", "appendix-b", "pulmonary-embolism"]
    done = subprocess.run(
        [sys.executable, "-m", "tests.support.soak", "--step=400", *examples],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"HEALTHPRIO_HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [f"{name} Summary" for name in examples]
    assert "Traceback" not in done.stderr
