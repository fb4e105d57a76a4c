"""The bundled example scenarios, and a table of simulated patients."""

from importlib.resources import files

from healthprio.errors import InputError
from healthprio.scenario.files import SUFFIX, parse_draft
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import validate

# Each example, with what it shows.
EXAMPLES = {
    "chd": "The paper's heart disease case at full size: two risk scores, statins, 101 segments",
    "tuberculosis": "Four tests in three stages, with clinical rules, patients who drop out, and DALYs",
    "drug-resistance": "Three states: no TB, susceptible TB and resistant TB, each with its own treatment",
    "dvt": "Embolisms and bleeds counted as events, in three classes of the Wells score",
    "pulmonary-embolism": "A blood test, an ultrasound, and a scan that harms the patient",
    "bowel-screening": "A stool test with many cut-offs, and too few colonoscopies",
    "two-districts": "Two groups under one budget, where the worst-off are not those at highest risk",
    "appendix-b": "The paper's smallest case: a good strategy that lies below the convex hull",
}
SIMULATED_PATIENTS = "simulated-patients"
SIMULATED_PATIENTS_MODEL = "pulmonary-embolism"  # the example whose tests those patients had


def example_text(name: str) -> str:
    if name not in EXAMPLES:
        raise InputError(f"Unknown example “{name}”. Choose one of {', '.join(EXAMPLES)}.")
    return (files("healthprio_resources") / "examples" / f"{name}{SUFFIX}").read_text(encoding="utf-8")


def simulated_patients_csv() -> str:
    return (files("healthprio_resources") / "examples" / f"{SIMULATED_PATIENTS}.csv").read_text("utf-8")


def example(name: str) -> Scenario:
    """A bundled scenario, such as `chd`."""
    return validate(parse_draft(example_text(name)))
