"""Entering a model."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from healthprio_gui.editors.dialogs import MergeDialog, SpreadDialog
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.shell.tour import settle
from tests.support import brute
from tests.support.scenarios import binary, scenario, segments, tabled
from tests.support.small_model import small_model


def problems(window):
    return [window.status.problems.item(k).text() for k in range(window.status.problems.count())]


def test_from_editing_a_cell_through_solve_to_a_changed_plot(window, opened, type_in, qtbot, monkeypatch):
    budget = opened(scenario(), "Budget")
    assert not window.bar.solve_button.isVisible()
    monkeypatch.setattr("healthprio_gui.state.results._QUICK", 0)
    before = window.results.view.solution.max_health
    window.show_page("Tests")
    type_in(window.page.tests, 0, 2, "0,99")
    assert window.results.stale
    qtbot.waitUntil(window.bar.solve_button.isVisible)
    qtbot.mouseClick(window.bar.solve_button, Qt.MouseButton.LeftButton)
    settle(window)
    assert window.page.name == "Summary"
    window.show_page("Budget")
    after = budget.health.canvas.chart.panels[0].series[0].y
    changed = scenario(tests=[binary("A", 173, 0.99, 0.9), binary("B", 60, 0.7, 0.75)])
    best = float(max(brute.total(plan) for _, plan in brute.plans(changed)))
    assert after[-1] == pytest.approx(best - window.results.view.solution.min_health)
    assert best > before
    assert not budget.banner.isVisible()


@pytest.mark.parametrize(
    ("kind", "text", "value", "shown"),
    [
        ("share", "0,85", 0.85, "85%"),
        ("share", "85%", 0.85, "85%"),
        ("share", "0,1", 0.1, "10%"),
        ("share", "0.123456789", 0.123456789, "12.35%"),
        ("risk", "5–10%", 0.075, "7.5%"),
        ("money", "12 058", 12058, "12,058"),
        ("money", "€1,927", 1927, "1,927"),
        ("number", "7.143", 7.143, "7.143"),
        ("number", "7,143", "7,143", "7,143"),
        ("money", "lots", "lots", "lots"),
    ],
)
def test_cells_take_numbers_as_people_write_them_and_round_only_for_display(kind, text, value, shown):
    field = Field(("x",), kind)
    draft = field.with_text({}, text)
    assert (draft["x"], field.shown(draft)) == (value, shown)
    assert field.with_text({}, field.editable(draft)) == draft


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("0.7 to 0.9", (0.7, 0.9)),
        ("(70–90%)", (0.7, 0.9)),
        ("-5 - -2", (-5, -2)),
        ("1e-3 to 2e-3", (0.001, 0.002)),
    ],
)
def test_ranges_are_read_as_papers_print_them(text, ends):
    assert tuple(Field(("x",), "number", ranged=True).with_text({}, text)["ranges"]["x"].values()) == ends


def test_a_problem_shows_while_typing_and_in_a_list_that_jumps_to_the_cell(window, opened, type_in, qtbot):
    page = opened(scenario(), "Patients")
    editor = type_in(page.segments, 2, 0, "120", commit=False)
    qtbot.waitUntil(lambda: "120 is above 1" in page.segments.message.text())
    qtbot.keyClick(editor, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: bool(problems(window)))
    assert "Risk group 3, risk" in problems(window)[0]
    assert page.segments.model.index(2, 0).data(Qt.ItemDataRole.BackgroundRole) is not None
    window.show_page("Question")
    window.status.problems.itemClicked.emit(window.status.problems.item(0))
    assert (window.page, page.segments.view.currentIndex().row()) == (page, 2)


def test_a_blank_name_a_negative_probability_and_an_impossible_range_are_messages_at_their_cells(
    window, opened, type_in
):
    page = opened(scenario(tests=[tabled("S", 5, [0.5, 0.2, 0.3], [0.7, 0.2, 0.1])]), "Tests")
    for row, text in enumerate(("-1", "1", "1")):
        type_in(page.results, row, 1, text)
    type_in(page.tests, 0, 0, " ")
    page.with_ranges.click()
    type_in(page.tests, 0, 2, "9 to 2")
    assert "negative" in page.results.model.problem(0, 1).message
    assert "blank" in page.tests.model.problem(0, 0).message
    assert "above its high end" in page.tests.model.problem(0, 2).message
    window.solve()
    assert not window.jobs.busy


def test_blocks_go_to_and_from_a_spreadsheet_in_one_undoable_step(window, opened):
    sheet = opened(scenario(), "Patients").segments
    QGuiApplication.clipboard().setText("Risk\tPatients\r\n70%\t1 200\r\n80,0\t30\r\n90–100%\t2.5\r\n")
    sheet.view.go_to(3, 0)
    sheet.view.paste()
    assert window.document.draft["segments"][3:] == segments((0.7, 1200), (0.8, 30), (0.95, 2.5))
    sheet.view.selectAll()
    sheet.view.copy()
    assert QGuiApplication.clipboard().text().splitlines()[2:] == [
        "25%\t150",
        "70%\t1200",
        "80%\t30",
        "95%\t2.5",
    ]
    window.document.history.undo()
    assert window.document.draft == scenario()


def test_a_block_that_does_not_fit_is_refused_whole(window, opened, dialogs):
    sheet = opened(scenario(), "Patients").segments
    QGuiApplication.clipboard().setText("0.1\t2\t3\n0.2\t5\t6")
    sheet.view.guarded(sheet.view.paste)
    assert "3 columns" in dialogs.said[0]
    assert window.document.draft == scenario()


def test_every_edit_can_be_undone_and_redone(window, opened, type_in, qtbot):
    page = opened(small_model(), "Outcomes")
    states = [window.document.draft]

    def notes():
        window.show_page("Question")
        qtbot.keyClicks(window.page.notes, "abc")

    for step in (
        page.treatments.add,
        page.treatments.duplicate,
        lambda: type_in(page.treatments, 1, 0, "=1+1"),
        page.treatments.delete,
        notes,
    ):
        step()
        states.append(window.document.draft)
    assert [len(state["treatments"]) for state in states] == [2, 3, 4, 4, 3, 3]
    for state in reversed(states[:-1]):
        window.document.history.undo()
        assert window.document.draft == state
    assert not window.document.modified
    for state in states[1:]:
        window.document.history.redo()
        assert window.document.draft == state
    assert window.page.notes.toPlainText() == "abc"


def test_a_quick_model_solves_itself_and_a_slow_one_waits(window, opened, type_in):
    page = opened(scenario(), "Tests")
    type_in(page.tests, 0, 1, "20")
    settle(window)
    assert window.results.view.study.scenario.tests[0].cost == 20
    heavy = [{"name": f"T{k}", "cost": 9, "auc": 0.7, "levels": 40} for k in range(3)]
    window.document.edit(
        "Grow",
        scenario(tests=heavy, stages=[1, 1, 1], segments=segments(*((k / 100, 1) for k in range(100)))),
    )
    settle(window)
    assert window.results.greyed_out and not window.results.is_working


def test_a_model_past_the_limit_is_refused_and_merging_is_offered(window, opened):
    page = opened(
        scenario(
            tests=[{"name": f"T{k}", "cost": 9, "auc": 0.7, "levels": 200 + k} for k in range(3)],
            stages=[1, 1, 1],
        ),
        "Budget",
    )
    assert "too large" in page.empty.text()
    window.status.merge_button.click()
    dialog = window.findChild(MergeDialog)
    dialog.count.setValue(2)
    # Two results keep (sensitivity + specificity) / 2 at the middle cut: Φ(d / 2), where d = √2 Φ⁻¹(0.7).
    assert "to 0.6446" in dialog.outcome.text()
    dialog.accept()
    assert len(window.document.draft["tests"][2]["results"]) == 2


def test_a_population_comes_from_a_mean_and_spread(window, opened):
    dialog = SpreadDialog(opened(scenario(), "Patients"), window.document)
    assert dialog.outcome.text() == "Enter the mean risk, standard deviation and number of patients."
    dialog.boxes["Mean risk"].setText("10%")
    dialog.boxes["Patients"].setText("10000")
    dialog.boxes["Standard deviation"].setText("90%")
    assert "standard deviation must be" in dialog.outcome.text()
    dialog.boxes["Standard deviation"].setText("5%")
    dialog.accept()
    assert "10,000 patients" in window.page.answer.text()
    assert "or 10%, have the disease" in window.page.answer.text()


def test_import_previews_and_lets_columns_be_matched(window, opened, qtbot, tmp_path):
    opened(scenario())
    (tmp_path / "t.csv").write_bytes("Väestö 2026\nriski;määrä\n0,1;1.200\n0,3;50\n".encode("cp1252"))
    window.files.import_table("population", tmp_path / "t.csv")
    dialog = window.findChild(ImportDialog)
    qtbot.waitUntil(lambda: "no column is headed" in dialog.outcome.text())
    assert dialog.preview.table.headings == ["Row", "riski", "määrä"]
    for key, place in (("risk", 1), ("patients", 2)):
        dialog.columns[key].setCurrentIndex(place)
        dialog.columns[key].activated.emit(place)
    qtbot.waitUntil(lambda: "2 risk groups will replace" in dialog.outcome.text())
    dialog.accept()
    assert window.document.draft["segments"] == segments((0.1, 1200), (0.3, 50))


def test_a_group_gets_its_own_test_and_renaming_follows(window, opened, type_in):
    opened(scenario(groups=[{"name": "G"}], segments=segments((0.1, 5), (0.1, 5, "G"))))
    window.reveal(("groups", 0, "tests"))
    window.page.tests.add()
    type_in(window.page.tests, 0, 1, "1")
    window.show_page("Patients")
    window.page.groups_fold.open()
    type_in(window.page.groups, 0, 0, "Smokers")
    settle(window)
    assert window.document.draft["groups"] == [{"name": "Smokers", "tests": [binary("A", 1, 0.85, 0.9)]}]
    assert [frontier.model.tests[0].cost for frontier in window.results.view.solution.frontiers] == [173, 1]


def test_default_thresholds_can_be_edited_one_at_a_time(window, opened, type_in):
    page = opened(scenario())
    page.advanced.open()
    type_in(page.settings.thresholds, 1, 0, "80k")
    assert window.document.draft["analysis"] == {"thresholds": [50_000, 80_000]}


@pytest.mark.parametrize(
    "junk", [None, 5, "x", [], [None, 3, "x", {}, {"name": 1, "results": 2, "ranges": []}], {"a": [1]}]
)
def test_a_draft_of_any_shape_opens_on_every_editor(window, opened, junk):
    keys = (
        "name",
        "notes",
        "currency",
        "tests",
        "treatments",
        "segments",
        "groups",
        "stages",
        "analysis",
        "variants",
        "current_practice",
        *("parameters", "courses", "life_tables", "discount", "perspective"),
    )
    opened(scenario(**dict.fromkeys(keys, junk), version=2))
    for name in window.pages:
        window.show_page(name)
        assert not window.grab().isNull()
    for problem in window.document.review.problems:
        window.reveal(problem.path)
    assert problems(window)


def test_enter_after_tabs_starts_the_next_row_where_this_one_began(opened, qtbot):
    sheet = opened(small_model(), "Outcomes").treatments
    sheet.view.setFocus()
    sheet.view.go_to(0, 1)
    for text, key in (("6", Qt.Key.Key_Tab), ("5", Qt.Key.Key_Tab), ("4", Qt.Key.Key_Return)):
        if sheet.view.indexWidget(sheet.view.currentIndex()) is None:
            qtbot.keyClick(sheet.view, Qt.Key.Key_F2)
        editor = sheet.view.indexWidget(sheet.view.currentIndex())
        editor.selectAll()
        qtbot.keyClicks(editor, text)
        qtbot.keyClick(editor, key)
    qtbot.waitUntil(lambda: sheet.view.block() == ([1], [1]))
    assert [sheet.model.index(0, k).data() for k in (1, 2, 3)] == ["6", "5", "4"]


def test_ctrl_enter_in_an_open_cell_keeps_the_text_and_adds_a_row(window, opened, type_in, qtbot):
    sheet = opened(small_model(), "Tests").tests
    editor = type_in(sheet, 0, 1, "75", commit=False)
    qtbot.keyClick(editor, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    qtbot.waitUntil(lambda: sheet.model.item_count == 2)
    assert window.document.draft["tests"][0]["cost"] == 75


def test_an_impossible_percentage_is_shown_as_typed_and_marks_only_its_own_cell(window, opened, type_in):
    page = opened(small_model(), "Tests")
    type_in(page.tests, 0, 2, "180")
    settle(window)
    cell = page.tests.model.index(0, 2)
    assert cell.data() == cell.data(Qt.ItemDataRole.EditRole) == "180"
    page.with_ranges.click()
    assert page.tests.model.problem(0, 3) and not page.tests.model.problem(0, 4)


def test_payoffs_of_an_earlier_model_are_not_shown_beside_a_broken_one(window, opened, type_in):
    page = opened(small_model(), "Outcomes")
    type_in(page.treatments, 1, 1, "much")
    settle(window)
    assert not page.payoffs.isVisible()


def test_changing_the_page_keeps_an_open_cell_and_leaves_the_objective_alone(window, opened, type_in):
    type_in(opened(small_model(), "Tests").tests, 0, 1, "75", commit=False)
    window.show_page("Budget")
    assert window.document.draft["tests"][0]["cost"] == 75
    assert window.focusWidget() is window.sidebar.entries["Budget"]


def test_figures_from_a_paper_are_typed_as_printed(window, opened, type_in):
    page = opened(scenario(), "Tests")
    type_in(page.tests, 0, 2, "41")
    type_in(page.tests, 0, 3, "85% (95% CI 78 to 91)†")
    test = window.document.draft["tests"][0]
    assert (test["sensitivity"], test["specificity"]) == (0.41, 0.85)
    assert test["ranges"] == {"specificity": {"low": 0.78, "high": 0.91}}


def test_a_doubt_is_a_question_in_the_preview(window, opened, qtbot, tmp_path):
    opened(scenario())
    (tmp_path / "t.csv").write_text("Risk,Population (k)\n0.05,120\n0.2,30\n")
    window.files.import_table("population", tmp_path / "t.csv")
    dialog = window.findChild(ImportDialog)
    qtbot.waitUntil(dialog.answers.isVisible)
    assert "--scale" not in dialog.outcome.text()
    dialog.answers.itemClicked.emit(dialog.answers.item(0))
    qtbot.waitUntil(
        lambda: "150,000 patients in 2 risk groups, with a mean risk of 8%" in dialog.outcome.text()
    )
    dialog.accept()
    assert window.document.draft["segments"][0]["patients"] == 120_000
