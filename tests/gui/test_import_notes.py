"""The import dialog leaves out no note without saying so."""

from healthprio_gui.editors.import_dialog import ImportDialog
from tests.support.scenarios import scenario


def test_every_note_is_shown_or_counted(window, opened, qtbot):
    opened(scenario())
    figures = ["Sensitivity", "Specificity", "LR+", "LR-", "AUC", "Uptake", "Return rate", "Health loss"]
    figures += ["Mortality", "Correlation"]
    header = ",".join(f"{figure} (IQR)" for figure in figures)
    cell = "0.6 (0.5-0.7)"
    rows = [f"Assay {letter}," + ",".join([cell] * len(figures)) for letter in "ABCDEFGH"]
    dialog = ImportDialog(window, window.document, "\n".join([f"Test,{header},Country", *rows]), "tests")
    dialog.show()
    qtbot.waitUntil(lambda: "will replace" in dialog.outcome.text())
    assert dialog.outcome.text().count("gives no range") == 7
    assert "2 more notes" in dialog.outcome.text()
    assert "Assay H" in dialog.outcome.toolTip()
    dialog.reject()
