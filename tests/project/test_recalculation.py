"""The proof of the live workbook can fail: LibreOffice is given no stored value to repeat."""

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
