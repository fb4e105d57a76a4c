"""The bundled example scenarios, and a table of simulated patients."""

from importlib.resources import files

from healthprio.errors import InputError
from healthprio.scenario.files import SUFFIX, parse_draft
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import validate

# Each example, with the question that it answers. The first is the best one to begin with.
EXAMPLES = {
    "dvt": "With a swollen leg, who needs a blood test first, and who goes straight to ultrasound?",
    "chd": "Who should have a risk score or a genetic test before they are offered statins?",
    "tuberculosis": "In what order should four tests be used, when some patients do not come back?",
    "pulmonary-embolism": "When is a CT scan worth its harm, after a blood test or an ultrasound?",
    "bowel-screening": "Which stool test result should lead to a colonoscopy, when there are too few?",
    "drug-resistance": "Who should be tested for resistance, so that each patient gets the right drugs?",
    "two-districts": "How should a town and a remote district share one budget for kidney disease?",
    "appendix-b": "The smallest example: see how the best test changes as the budget grows.",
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
