"""Tables as people save them give what the clean ones give."""

import datetime
import io
import json
import unicodedata
import zipfile

import openpyxl
import pytest

from healthprio import Cancelled, limits
from healthprio.exchange.reading import read_grids, text_grid
from healthprio.progress import Monitor
from tests.support.scenarios import STATINS, binary, scenario, segments

CLEAN = "risk,patients,group\n0.015,12058,Töölö\n0.125,2500,Señora\n"
POPULATION = segments((0.015, 12058, "Töölö"), (0.125, 2500, "Señora"))
TWO = segments((0.05, 900), (0.2, 100))
TREATMENT_HEADER = (
    "Treatment;QALYs if diseased;Later cost if diseased;QALYs if healthy;Treatment cost if healthy\n"
)


@pytest.fixture
def attempt(run, saved, tmp_path):
    def call(content, kind="population", *flags):
        table = tmp_path / "table"
        table.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("import", saved(scenario()), table, "--as", kind, *flags)

    return call


@pytest.fixture
def imported(attempt):
    """The rows that a table gives. What was said on the way is in `imported.notes`."""

    def call(content, kind="population", *flags):
        status, out, call.notes = attempt(content, kind, *flags)
        assert status == 0, call.notes
        return json.loads(out)["segments" if kind == "population" else kind]

    return call


def workbook(*, formats=None, swap=None, hidden=(), **sheets):
    """`swap` replaces text in the XML, to give what other programs write."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for address, code in (formats or {}).items():
            sheet[address].number_format = code
    written, changed = io.BytesIO(), io.BytesIO()
    book.save(written)
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for old, new in (swap or {}).items():
                xml = xml.replace(old, new)
            target.writestr(name, xml)
    return changed.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "mac": unicodedata.normalize("NFD", CLEAN).replace("\n", "\r"),
    "continental": "Risk;Patients;Group\n0,015;12.058;Töölö\n0,125;2.500;Señora",
    "declared": "sep=;\nrisk;patients;group\n1,5 %;12 058;Töölö\n12,5 %;2\u00a0500;Señora\n",
    "quoted": '"risk","patients","group"\n"0.015","12,058","Töölö"\n0.125, "2,500", Señora \n',
    "percent header": "GROUP,Number of patients,10-year risk (%)\nTöölö,12058,1.5\nSeñora,2500,12.5\n",
    "title and total": f"Population, 2024\n\n{CLEAN},,\nTotal,14558,\nSource: the register\n",
    "bare total": f"{CLEAN},14558,\n",
    "repeated header": "10-year risk,n,group\n0.015,12058,Töölö\n10-year risk,n,group\n0.125,2500,Señora\n",
    "no header": CLEAN.partition("\n")[2],
    "fenced": f"```csv\n{CLEAN}```\n",
    "semicolons in text": "risk,patients,group,note\n0.015,12058,Töölö,a; b\n0.125,2500,Señora,c; d\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_population_as_people_save_it(imported, name):
    assert imported(SAVED[name]) == POPULATION


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("0.1,5,N\n0.2,6,S\n", [(0.1, 5, "N"), (0.2, 6, "S")]),
        ("group,risk,n\nTotal hip,0.1,5\nTotal patients,0.1,5\n", [(0.1, 5, "Total hip")]),
        ("group,risk,n\nA,0.1,5\nA,Total,5\n", [(0.1, 5, "A")]),
        ("Risk band,n\n<1%,9\n1–5%,8\n5 to 10%,7\n>10%,6\n", [(0.005, 9), (0.03, 8), (0.075, 7), (0.125, 6)]),
        ("Risk (%);n\n0-2,5;9\n2,5-5;8\n", [(0.0125, 9), (0.0375, 8)]),
        ("id,age,risk\n1,50,0.1\n2,60,0.3\n3,70,0.1\n,Mean,0.17\n", [(0.1, 2), (0.3, 1)]),
        ("id,risk,region\nP1,0.1,N\nP2,0.1,S\nP3,0.1,N \n", [(0.1, 2, "N"), (0.1, 1, "S")]),
        ("risk\n10–20%\n>20%\n10–20%\n", [(0.15, 2), (0.25, 1)]),
        ("risk\n0,05\n0,1\n0,1\n", [(0.05, 1), (0.1, 2)]),
        ("id;risk (%)\n1;5\n2;1,125\n", [(0.01125, 1), (0.05, 1)]),
        ("0,05\n0,1\n0,1\n", [(0.05, 1), (0.1, 2)]),
    ],
)
def test_counts_bands_and_individuals(imported, table, expected):
    assert imported(table) == segments(*expected)


def test_a_long_list_keeps_only_counts(imported):
    rows = imported("id,risk\n" + "".join(f"{k},{k / 20_000}\n" for k in range(10_000)))
    assert len(rows) <= 101
    assert sum(row["patients"] for row in rows) == 10_000
    assert sum(row["patients"] * row["risk"] for row in rows) == pytest.approx(2499.75, rel=1e-4)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("risk;patients\n5%;1.927\n", "row 2, column “patients”: “1.927” could mean 1927 or 1.927"),
        ("risk,patients\n5,10\n", "add (%) to its heading"),
        ("risk,patients\n0,05,10\n", "more cells than the header"),
        ("0,05,10\n0,20,5\n", "no header row"),
        ("risk,patients\n5%,1\n0.5,1\n", "only some figures have a percent sign"),
        ("risk,patients\n0.1,n/a\n", "“n/a” is not a number"),
        ("risk\n0.1\n#N/A\n0.2\n", "row 3"),
        ("risk\n0.1\n5\n", "row 3, column “risk”: “5” is not between"),
        ("risk,patients\n0.1,\n0.2,5\n", "It is empty"),
        ("risk,patients\n0.1,-5\n", "negative"),
        ("risk,patients\n0.1,40%\n", "It is a percentage"),
        ("risk,patients\n10–5%,4\n", "row 2"),
        ("risk,patients (thousands)\n0.1,4\n", "scaled"),
        ('"Risk per 1,000",patients\n0.5,4\n', "scaled"),
        ("risk,probability,patients\n0.1,0.2,4\n", "could each be the risk"),
        ("risk,Anzahl\n0.1,40\n", "If “Anzahl” holds"),
        ("Number,risk\n" + "".join(f"{k},0.1\n" for k in range(1, 7)), "like row numbers"),
        ('risk,patients,group\n0.1,4,"North\n0.2,5,South\n', "Row 2 has a quote that is never closed"),
        ("risk,patients\n", "no rows"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        pytest.param("," * limits.TABLE_COLUMNS + "x", "limit of 500", id="wide"),
        pytest.param("\n" * (limits.TABLE_ROWS + 1), "limit of 5,000,000", id="long"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(attempt, table, cause):
    status, out, error = attempt(table)
    assert (status, out) == (2, "")
    assert cause in error


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("risk,patients\n0.1,12.058\n", "“12.058” was read as 12.058"),
        ('risk,patients\n5%,"12,058"\n', "“12,058” was read as 12058"),
        ("risk (%),patients\n0.05,1\n0.5,1\n", "highest is only 0.5%"),
        ("group,risk,patients\nA,0.1,1\n,0.2,1\n", "merged cells"),
        ("risk,patients\n>20%,1\n", "open band"),
    ],
)
def test_a_likely_reading_is_stated(imported, table, note):
    imported(table)
    assert note in imported.notes


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("risk;patients\n5%;1.927\n", ["--decimal", "comma"], [(0.05, 1927)]),
        ("risk,patients\n5,10\n", ["--percent"], [(0.05, 10)]),
        ("Risiko,Anzahl\n0.1,40\n", ["--column", "risk=risiko", "--column", "patients=2"], [(0.1, 40)]),
        ("risk,weight\n0.1,80\n", ["--individuals"], [(0.1, 1)]),
        ("risk,n,group\n0.1,4,東京\n".encode("cp932"), ["--encoding", "cp932"], [(0.1, 4, "東京")]),
    ],
)
def test_flags_settle_it(imported, table, flags, expected):
    assert imported(table, "population", *flags) == segments(*expected)


def test_tests_in_every_form(imported):
    table = (
        "Test,Cost (€),Sensitivity (%),Specificity (%),LR+,LR-,AUC,TP,FP,FN,TN\n"
        'Total cholesterol,"€1,927",85,90.5\nB,5,,,4,0.2\nC,6,,,,,0.8\nD,7,,,,,,8,1,2,9\n'
    )
    counts = [
        {"label": "positive", "diseased": 8, "healthy": 1},
        {"label": "negative", "diseased": 2, "healthy": 9},
    ]
    assert imported(table, "tests") == [
        binary("Total cholesterol", 1927, 0.85, 0.905),
        {"name": "B", "cost": 5, "lr_positive": 4, "lr_negative": 0.2},
        {"name": "C", "cost": 6, "auc": 0.8},
        {"name": "D", "cost": 7, "counts": counts},
    ]


@pytest.mark.parametrize(
    ("figures", "form", "expected"),
    [
        ((3, 80, 27, 20), "counts", [3, 80, 27, 20]),
        (("10%", 0.8, "90%", 0.2), "results", [0.1, 0.8, 0.9, 0.2]),
    ],
)
def test_a_row_for_each_result(imported, figures, form, expected):
    table = "test,cost,result,diseased,healthy\nA,5,low,{},{}\n,,high,{},{}\n,,Total,1,1\n".format(*figures)
    [test] = imported(table, "tests")
    assert [value for row in test[form] for value in list(row.values())[1:]] == expected


def test_add_keeps_the_others(imported):
    found = imported("name,cost,sens,spec\nB,1,0.6,0.7\nC,2,0.8,0.9\n", "tests", "--add")
    assert found == [binary("A", 173, 0.85, 0.9), binary("B", 1, 0.6, 0.7), binary("C", 2, 0.8, 0.9)]


@pytest.mark.parametrize(
    "table",
    [
        TREATMENT_HEADER + "No treatment;6.952;14629;7.706;0\nStatin;7.143;12058;7.689;1927\n",
        TREATMENT_HEADER + "No\u00a0treatment;6,952;14.629;7,706;0\nStatin;7,143;12.058;7,689;1.927\n",
        TREATMENT_HEADER + "No treatment;6.952;14,629;7.706;0\nStatin;7.143;12,058;7.689;1,927\n",
        TREATMENT_HEADER.replace(";", ",")
        + 'No treatment,"6,952",14629,"7,706",0\nStatin,"7,143",12058,"7,689",1927\n',
    ],
)
def test_treatments_with_three_decimals(imported, table):
    assert imported(table, "treatments") == STATINS


def test_a_cost_under_an_unknown_heading_does_not_become_zero(attempt):
    status, _, error = attempt("name,health sick,health well,cost,Folgekosten\nT,1,2,3,4\n", "treatments")
    assert status == 2
    assert "later cost" in error


def test_the_table_is_never_overwritten(attempt, tmp_path):
    assert attempt(CLEAN, "population", "-o", tmp_path / "table")[0] == 2
    assert (tmp_path / "table").read_bytes() == CLEAN.encode()


def test_pasted_text_may_hold_a_lone_quote():
    assert text_grid('"A\t1\nB\t2', "Pasted", delimiter="\t").rows == [['"A', "1"], ["B", "2"]]


@pytest.mark.parametrize(
    ("heading", "risks", "code"),
    [
        ("Risk", (0.05, 0.2), "General"),
        ("Risk", (0.05, 0.2), "0%"),
        ("Risk (%)", (0.05, 0.2), "0.0%"),
        ("Risk (%)", (5, 20), "0.0"),
        ("Risk (%)", (5, 20), '0"%"'),
        ("Risk", ("5 %", "20%"), "@"),
    ],
)
def test_workbook_percentages(imported, heading, risks, code):
    rows = [[heading, "Patients"], [risks[0], 900], [risks[1], 100]]
    assert imported(workbook(Sheet=rows, formats={"A2": code, "A3": code})) == TWO


def test_workbook_with_a_title_a_total_and_formulas(imported):
    rows = [["Risk in 2024"], [], [None, "Risk", "Patients"], [None, 0.05, "=9*100"], [], [None, 0.2, 100]]
    rows.append(["Total", None, "=SUM(C4:C6)"])
    assert imported(workbook(Sheet=rows, swap={"9*100</f><v>": "9*100</f><v>900"})) == TWO


@pytest.mark.parametrize(
    ("cell", "swap", "cause"),
    [
        ("=1/20", {}, "=1/20 has no saved result"),
        ("=1/20", {"</f><v>": "</f><v>0"}, "=1/20 has no saved result"),
        (datetime.date(2024, 5, 10), {}, "made it a date"),
        ("#DIV/0!", {}, "#DIV/0!"),
        (0.1, {"</sheetData>": ""}, "not a readable XLSX"),
        (0.1, {"<worksheet": "<!DOCTYPE worksheet><worksheet"}, "not a readable XLSX"),
    ],
)
def test_workbook_cells_without_a_value(attempt, cell, swap, cause):
    status, _, error = attempt(workbook(Sheet=[["Risk", "Patients"], [cell, 5]], swap=swap))
    assert status == 2
    assert cause in error


def test_workbook_text_in_several_fonts(imported):
    rich = {"<t>Risk</t>": "<r><t>Ri</t></r><r><rPr><b/></rPr><t>sk</t></r><rPh><t>x</t></rPh>"}
    assert imported(workbook(Sheet=[["Risk", "Patients"], [0.05, 900], [0.2, 100]], swap=rich)) == TWO


def test_a_workbook_laid_out_as_excel_does(imported):
    """Text is in a shared table, paths are relative, and a formula can give empty text."""
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def links(**targets):
        rows = (f'<Relationship Id="{k}" Type="{office}/{k}" Target="{v}"/>' for k, v in targets.items())
        return f"<Relationships>{''.join(rows)}</Relationships>"

    strings = "".join(f"<si><t>{text}</t></si>" for text in ("Patients", "Risk", "Group", "A_x000D_B"))
    parts = {
        "_rels/.rels": links(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": links(worksheet="sheets/1.xml", sharedStrings="strings.xml"),
        "xl/workbook.xml": f'<workbook {space} xmlns:r="{office}">'
        '<sheets><sheet name="S" r:id="worksheet"/></sheets></workbook>',
        "xl/strings.xml": f"<sst {space}>{strings}</sst>",
        "xl/sheets/1.xml": f"<worksheet {space}><sheetData>"
        '<row r="2"><c r="Z2" t="s"><v>1</v></c><c t="s"><v>0</v></c><c t="s"><v>2</v></c></row>'
        '<row r="4"><c r="Z4"><v>5E-2</v></c><c r="AA4"><v>9</v></c><c r="AB4" t="s"><v>3</v></c></row>'
        '<row r="5"><c r="Z5" t="str"><f>""</f><v></v></c><c r="XFD5" s="0"/></row>'
        "</sheetData></worksheet>",
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    assert imported(data.getvalue()) == segments((0.05, 9, "A B"))


def test_the_likeliest_visible_sheet_is_read(imported, attempt):
    header = ["Risk", "Patients"]
    sheets = {"Old": [header, [0.9, 9]], "Notes": [["Read me"]], "North": [header, [0.05, 900], [0.2, 100]]}
    book = workbook(**sheets, South=[header, [0.5, 1]], hidden=["Old"])
    assert imported(book) == TWO
    assert "Read sheet “North”" in imported.notes
    assert imported(book, "population", "--sheet", "south") == segments((0.5, 1))
    assert "Notes, North, South, Old" in attempt(book, "population", "--sheet", "East")[2]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_reading_can_be_cancelled(tmp_path, form):
    (tmp_path / "table").write_bytes(CLEAN.encode() if form == "csv" else workbook(Sheet=[["Risk"]]))
    with pytest.raises(Cancelled):
        read_grids(tmp_path / "table", monitor=Monitor(None, lambda: True))


def test_a_formula_of_the_model_stops_with_the_way_to_keep_it(attempt):
    status, _, said = attempt("Name,Cost,Sensitivity,Specificity\nA,=price*2,0.8,0.9\n", "tests")
    assert status == 2
    assert "row 2, column “Cost”: “=price*2” is a formula" in said
    assert "open it as a model" in said
