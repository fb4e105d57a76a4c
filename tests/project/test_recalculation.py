"""The proof of the live workbook can fail: LibreOffice is given no stored value to repeat."""

import os
import subprocess
import sys

import pytest
import xlsxwriter

from tests.support.recalculated import Copy, differences, errors, stored


def test_libreoffice_exposes_a_wrong_stored_value_and_follows_a_changed_input(recalculate, tmp_path):
    path = tmp_path / "wrong.xlsx"
    with xlsxwriter.Workbook(path) as book:
        results = book.add_worksheet("Results")
        inputs = book.add_worksheet("Inputs")
        inputs.write_row("A2", ["Cost", 4])
        results.write_formula("A1", "=3*Inputs!B2", value=13)
        results.write_formula("B1", "=2/Inputs!B2", value=0.5)
        results.write_string("C1", "#N/A")
    as_written, free = recalculate([Copy(path), Copy(path, {"Cost": 0})])
    assert differences(stored(path), as_written) == ["Results!A1: 13 and 12"]
    assert errors(as_written) == []
    assert free["Results"][0][0] == 0
    assert errors(free) == ["Results!B1: #DIV/0!"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere LibreOffice is also sought off the PATH")
@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--require-libreoffice"], 1)])
def test_without_libreoffice_the_proof_is_skipped_unless_it_is_required(tmp_path, flags, status):
    command = [sys.executable, "-m", "pytest", __file__, "-k", "exposes", "-rs", "-p", "no:cacheprovider"]
    environment = os.environ | {"PATH": str(tmp_path)}
    done = subprocess.run([*command, *flags], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == status
    assert "Install libreoffice-calc-nogui" in done.stdout
