import gc
import os
from functools import partial

import pytest

from tests.support.platforms import offscreen
from tests.support.scenarios import plain_tuberculosis, solved

os.environ.update(offscreen())

import healthprio
from healthprio import cli
from healthprio.scenario.files import write_draft
from tests.support.scenarios import CHD_FULL

# So that a failed comparison in this helper shows both sides.
pytest.register_assert_rewrite("tests.support.tables")


def pytest_addoption(parser):
    parser.addoption(
        "--require-libreoffice",
        action="store_true",
        help="fail the tests that need LibreOffice Calc if it is absent, in place of skipping them",
    )


@pytest.fixture(scope="module", autouse=True)
def _spare_the_collector():
    """Later collections of garbage, one for each window, need not search the modules and cached solutions."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def chd_full():
    if not CHD_FULL.exists():
        pytest.skip("the full-size reference case is absent")
    return healthprio.solve(healthprio.load(CHD_FULL))


@pytest.fixture(scope="session")
def solved_example():
    """Solves a bundled example, once."""
    found = {}

    def get(name):
        if name not in found:
            found[name] = (
                solved(plain_tuberculosis())
                if name == "tb-plain"
                else healthprio.solve(healthprio.example(name))
            )
        return found[name]

    return get


@pytest.fixture(scope="session")
def recalculate(request, tmp_path_factory):
    """`recalculated.recalculate`, with one folder, so that LibreOffice sets its profile up only once."""
    from tests.support import recalculated

    if recalculated.find_calc() is None:
        stop = pytest.fail if request.config.getoption("--require-libreoffice") else pytest.skip
        stop(recalculated.HOW_TO_INSTALL)
    return partial(recalculated.recalculate, folder=tmp_path_factory.mktemp("libreoffice"))


@pytest.fixture
def saved(tmp_path):
    """Writes a draft and returns its path."""

    def write(draft, name="scenario.healthprio"):
        write_draft(draft, tmp_path / name)
        return tmp_path / name

    return write


@pytest.fixture
def run(capsys):
    """Runs the command line, and returns (exit status, stdout, stderr)."""

    def call(*arguments):
        try:
            status = cli.main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
