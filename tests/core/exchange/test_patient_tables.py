"""Tables of patients as hospitals and statistics packages write them."""

import datetime
import math

import numpy as np
import openpyxl
import pytest

from healthprio.errors import Cancelled, InputError
from healthprio.exchange.patient_tables import read_patient_table
from healthprio.patients.column_kinds import ColumnKind, column_kind
from healthprio.progress import Monitor

ROWS = [
    ["ill", "marker", "site"],
    ["1", "12.5", "Zürich"],
    ["0", "1.234", "Genève"],
    ["0", "<5", "zürich "],
    ["1", "", "Genève"],
    ["0", "-0.25", "Zürich"],
]


def read(tmp_path, text, saved_as="utf-8", **options):
    path = tmp_path / "patients.csv"
    path.write_bytes(text.encode(saved_as))
    return read_patient_table(path, **options)


def marker_of(tmp_path, cells, delimiter=",", **options):
    lines = [f'{k % 2}{delimiter}"{cell}"' for k, cell in enumerate(cells)]
    return read(tmp_path, "\n".join([f"ill{delimiter}marker", *lines]), **options).column("marker")


def cells_of(column):
    return [
        column.words[code] if code >= 0 else None if math.isnan(number) else number
        for number, code in zip(column.numbers, column.codes, strict=True)
    ]


@pytest.mark.parametrize(
    ("delimiter", "mark", "encoding", "line_end"),
    [
        (",", ".", "utf-8-sig", "\r\n"),
        (";", ",", "cp1252", "\r\n"),
        ("\t", ".", "utf-16", "\n"),
        ("|", ",", "utf-8", "\r"),
    ],
)
def test_every_dialect_gives_the_same_patients(tmp_path, delimiter, mark, encoding, line_end):
    text = line_end.join(delimiter.join(row).replace(".", mark) for row in ROWS)
    table = read(tmp_path, text, encoding)
    assert list(table.columns) == ["ill", "marker", "site"]
    assert cells_of(table.column("MARKER")) == [12.5, 1.234, 5, None, -0.25]
    assert table.column("marker").censored.tolist() == [0, 0, -1, 0, 0]
    assert cells_of(table.column("site")) == ["Zürich", "Genève", "Zürich", "Genève", "Zürich"]


def test_titles_units_repeated_headings_and_footers_are_no_patients(tmp_path):
    lines = ["Chest pain study,,", "Exported,2024-03-01,", "", "ill,age,marker", ",years,ng/L"]
    lines += [
        "1,50,3",
        "0,61,4",
        ",,",
        "ill,age,marker",
        "0,72,5",
        "1,45",
        "Total,228,12",
        "Source: our clinic",
    ]
    table = read(tmp_path, "\n".join(lines))
    assert table.row_numbers.tolist() == [6, 7, 10, 11]
    assert cells_of(table.column("marker")) == [3, 4, 5, None]
    assert table.notes == (
        "The headings are in row 4. What is above them was not read.",
        "Row 5 was taken as part of the headings, and not as a patient.",
        "Totals or footnotes were not read (rows 12 and 13).",
    )


def test_a_table_of_words_alone_has_headings(tmp_path):
    table = read(tmp_path, "ill,scan\nyes,pos\nno,neg\nyes,neg\nno,neg\n")
    assert cells_of(table.column("scan")) == ["pos", "neg", "neg", "neg"]


@pytest.mark.parametrize(
    "first", ["Ann Lee,F,50,3.1,2", "Ann Lee,F,50,clotted,2", "Bo Wu,M,4,1,1\nAnn Lee,X,old,clotted,lost"]
)
def test_a_patient_is_never_taken_for_the_headings(tmp_path, first):
    others = [f"Name {k},{'FM'[k % 2]},{40 + k},{k}.5,{k % 3}" for k in range(12)]
    with pytest.raises(InputError, match="no row of headings") as caught:
        read(tmp_path, "\n".join([first, *others]))
    assert "Lee" not in str(caught.value)


def test_a_patient_with_rare_words_is_not_taken_for_the_headings(tmp_path):
    others = [f"Leeds,clerk,tea,{40 + k},{k % 2}" for k in range(12)]
    with pytest.raises(InputError, match="no row of headings"):
        read(tmp_path, "\n".join(["Ely,welder,gin,50,1", *others]))


@pytest.mark.parametrize("last", ["average", "no sign of any disease"])
def test_the_last_patients_are_not_taken_for_a_footer(tmp_path, last):
    table = read(tmp_path, "\n".join(["scan,ill", *["high,1", f"{last},0"] * 3]))
    assert (len(table), table.notes) == (6, ())


def test_missing_values_in_their_usual_spellings(tmp_path):
    spellings = ["", " ", "NA", "n/a", "NaN", "NULL", ".", "-", "?", "#N/A", "#DIV/0!", "Not  Done", "None"]
    column = marker_of(tmp_path, ["1", "2", "3", *spellings])
    assert cells_of(column) == [1, 2, 3] + [None] * len(spellings)


def test_none_and_a_dash_are_results_among_words(tmp_path):
    assert cells_of(marker_of(tmp_path, ["none", "mild", "none", "mild"])) == ["none", "mild"] * 2
    assert cells_of(marker_of(tmp_path, ["+", "-", "-", "+"])) == ["+", "-", "-", "+"]


def test_nd_is_missing_but_may_mean_not_detected(tmp_path):
    column = marker_of(tmp_path, ["1", "ND", "3", "4"])
    assert cells_of(column) == [1, None, 3, 4]
    assert "not detected" in column.notes[0]


def test_results_beyond_a_limit_fall_on_their_side_of_it(tmp_path):
    values = marker_of(tmp_path, ["<5", "5", "< 5.0", "less than 5", ">100", "100", "≥100"]).values
    assert (values < 5).tolist() == [True, False, True, True, False, False, False]
    assert (values > 100).tolist() == [False, False, False, False, True, False, True]
    assert values == pytest.approx([5] * 4 + [100] * 3)


def test_a_cell_is_a_number_only_if_it_plainly_is_one(tmp_path):
    cells = ["1e3", "1,250.5", "97%", "−2", "4*", "7", "8", "6M", "inf", "1_0", "2+", "a\nb"]
    expected = [1000, 1250.5, 97, -2, 4, 7, 8, "6M", "inf", "1_0", "2+", "a b"]
    assert cells_of(marker_of(tmp_path, cells)) == expected


def test_one_unit_is_dropped_and_two_are_refused(tmp_path):
    column = marker_of(tmp_path, ["5.2 mmol/L", "<1 mmol/l", "7"])
    assert (cells_of(column), column.fault) == ([5.2, 1, 7], None)
    assert "2 different units" in marker_of(tmp_path, ["5.2 mmol/L", "94 mg/dL", "7"]).fault


def test_percentages_beside_fractions_are_refused(tmp_path):
    assert "percent sign" in marker_of(tmp_path, ["12%", "0.3", "40%"]).fault
    assert marker_of(tmp_path, ["12%", "30", "40%"]).fault is None


def test_an_unclear_decimal_mark_is_not_guessed(tmp_path):
    cells = ["950", "1.234", "2.500"]
    assert "(rows 3 and 4)" in marker_of(tmp_path, cells, ";").fault
    assert cells_of(marker_of(tmp_path, cells, ";", decimal=",")) == [950, 1234, 2500]
    assert cells_of(marker_of(tmp_path, cells, ";", decimal=".")) == [950, 1.234, 2.5]


def test_other_columns_show_the_decimal_mark_but_dates_do_not(tmp_path):
    table = read(tmp_path, "seen;bmi;marker\n01.02.2024;21.5;1.234\n03.02.2024;30.25;2.500\n")
    assert cells_of(table.column("marker")) == [1.234, 2.5]
    assert cells_of(table.column("seen")) == ["(a date)"] * 2


def test_columns_with_one_heading_must_be_told_apart(tmp_path):
    table = read(tmp_path, ",ill,SBP,sbp,\n1,0,120,130,\n2,1,140,150,\n")
    assert list(table.columns) == ["(column 1)", "ill", "SBP (column 3)", "sbp (column 4)"]
    assert cells_of(table.column("SBP (column 4)")) == [130, 150]
    with pytest.raises(InputError, match=r"Choose “SBP \(column 3\)” or “sbp \(column 4\)”"):
        table.column("SBP")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no patients"),
        ("ill,marker\n", {}, "no patients"),
        ("ill,marker\n0,1\n1,2,5\n0,3\n", {}, "Row 3 has 3 cells, but there are 2 headings"),
        ('ill,marker\n0,1\n1,"2\n0,3\n', {}, "Row 3 has a quote that is never closed"),
        ("ill,marker\n0,1\n", {"sheet": "Data"}, "not a workbook"),
        ("ill,marker\n0,1\n", {"decimal": ";"}, "decimal mark must be"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this study"])
    sheet = book.create_sheet("Data")
    sheet.append(["ill", "marker", "risk", "seen", "ratio"])
    for k, marker in enumerate([1.234, "2,5", "<5", None]):
        sheet.append([k % 2 == 0, marker, 0.07 * k, datetime.date(2024, 3, k + 1), "=B2/2"])
        sheet.cell(k + 2, 3).number_format = "0%"
    path = tmp_path / "patients.xlsx"
    book.save(path)
    table = read_patient_table(path)
    assert table.notes == ("Sheet “Data” was read, as the longest.",)
    assert cells_of(table.column("ill")) == ["True", "False"] * 2
    assert cells_of(table.column("marker")) == [1.234, 2.5, 5, None]
    assert cells_of(table.column("risk")) == [0, 7, 14, 21]
    assert table.column("risk").in_percent
    assert column_kind(table.column("seen")) is ColumnKind.DATES
    assert "no saved result (rows 2, 3, 4 and 1 more)" in table.column("ratio").fault
    assert read_patient_table(path, sheet="data").notes == ()
    with pytest.raises(InputError, match="no sheet “Other”, only “Sheet” and “Data”"):
        read_patient_table(path, sheet="Other")


def test_a_long_table_is_read_in_blocks_with_progress_and_can_be_cancelled(tmp_path):
    values = np.random.default_rng(1).normal(size=36_000)
    values[::97] = np.nan
    lines = [f"P{k},{k % 7},{value}" for k, value in enumerate(values.tolist())]
    text = "\r\n".join(["id,grade,marker", *lines])
    done = []
    table = read(tmp_path, text, monitor=Monitor(lambda share, _: done.append(share)))
    np.testing.assert_array_equal(table.column("marker").numbers, values)
    np.testing.assert_array_equal(table.column("grade").numbers, np.arange(36_000) % 7)
    np.testing.assert_array_equal(table.row_numbers, np.arange(2, 36_002))
    assert column_kind(table.column("id")) is ColumnKind.IDENTIFIER
    assert done == sorted(done)
    assert done[0] < 0.1 < 0.99 < done[-1]
    with pytest.raises(Cancelled):
        read(tmp_path, text, monitor=Monitor(cancelled=lambda: True))
