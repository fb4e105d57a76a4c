"""Redraws the manual's pictures from a real window. Run with `python packaging/tasks.py screenshots`."""

import tempfile
from pathlib import Path

from healthprio.examples import SIMULATED_PATIENTS, SIMULATED_PATIENTS_MODEL, simulated_patients_csv
from tests.benchmarks.window import real_window

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "images"
PICTURES = {
    "dvt": {"summary": "Summary", "budget": "Budget", "tests": "Tests", "outcomes": "Outcomes"},
    "chd": {"guideline": "Guideline", "by-risk": "Allocation", "uncertainty": "Uncertainty"},
}


def markov_model(window):
    """A picture of the Markov model of the pulmonary embolism example's treated patients."""
    from healthprio_gui.editors.markov import MarkovDialog
    from healthprio_gui.shell.tour import settle

    window.document.history.setClean()
    window.files.open_example("pulmonary-embolism")
    dialog = MarkovDialog(window, window.document, ("treatments", 1, "diseased"))
    dialog.open()
    dialog.resize(1240, 672)
    settle(window)
    picture = dialog.grab()
    dialog.reject()
    return picture


def fit_to_simulated_patients(window):
    """A picture of From Patient Records, once its cross-validation has ended."""
    from healthprio_gui.shell.tour import settle

    window.document.history.setClean()
    window.files.open_example(SIMULATED_PATIENTS_MODEL)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{SIMULATED_PATIENTS}.csv"
        path.write_text(simulated_patients_csv(), encoding="utf-8")
        dialog = window.files.fit_to_patients(path)
        dialog.resize(1240, 632)
        while not dialog.marker.rows and dialog.is_working:
            settle(window)
        dialog.marker.mark_rest.click()
        while dialog.is_working:
            settle(window)
    picture = dialog.grab()
    dialog.reject()
    return picture


def save(picture, name):
    if not picture.save(str(FOLDER / f"{name}.png")):
        raise SystemExit(f"{name}.png could not be written.")


def main():
    FOLDER.mkdir(exist_ok=True)
    with real_window() as window:
        from healthprio_gui.shell.tour import settle

        for example, pictures in PICTURES.items():
            window.document.history.setClean()  # or the last example's budget would be offered for saving
            window.files.open_example(example)
            settle(window)
            if example == "chd":
                window.results.select(budget=180e6)
            for name, page in pictures.items():
                window.show_page(page)
                settle(window)
                save(window.grab(), name)
        save(markov_model(window), "markov")
        save(fit_to_simulated_patients(window), "patient-records")


if __name__ == "__main__":
    main()
