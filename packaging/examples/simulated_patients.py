"""A simulated study of suspected pulmonary embolism, for the example of that name. No patient is real.

It has what makes real records hard to fit. The D-dimer rises with age and cancer, which also raise the risk.
A large clot shows on all three tests, so they agree more often than chance would have it. The laboratory
reports nothing below its limit, and some tests were not done.
"""

import csv
import io
import math
from random import Random
from statistics import NormalDist

PATIENTS = 2000
_SEED = 2021
_D_DIMER_LIMIT = 200  # µg/L
_NOT_DONE = "not done"
_NORMAL = NormalDist()


def _normal(random: Random) -> float:
    """Python promises the same sequence in every version only for `random()` itself."""
    return _NORMAL.inv_cdf(random.random())


def _yes_or_no(is_so: bool) -> str:
    return "Yes" if is_so else "No"


def _d_dimer(log_mean: float, random: Random) -> str:
    level = math.exp(log_mean + 0.7 * _normal(random))
    return f"<{_D_DIMER_LIMIT}" if level < _D_DIMER_LIMIT else str(10 * round(level / 10))


def _image(chance: float, clot: float, random: Random) -> str:
    """Positive with this chance on average, and more often the larger the clot."""
    signal = 0.4 * clot + math.sqrt(1 - 0.4**2) * _normal(random)
    return "positive" if signal > _NORMAL.inv_cdf(1 - chance) else "negative"


def _patient(number: int, random: Random) -> dict[str, str | int]:
    age = min(max(round(58 + 16 * _normal(random)), 18), 95)
    heart_rate = max(round(88 + 17 * _normal(random)), 45)
    had_clot = random.random() < 0.15
    has_cancer = random.random() < 0.1
    log_odds = -2.7 + 0.03 * (age - 58) + 0.045 * (heart_rate - 88) + 1.4 * had_clot + 1.0 * has_cancer
    has_embolism = random.random() < 1 / (1 + math.exp(-log_odds))

    # In the well it stands for whatever else makes a leg or a lung look abnormal.
    clot = _normal(random)
    log_d_dimer = 6.1 + 0.012 * (age - 58) + 0.35 * has_cancer + (1.5 + 0.35 * clot) * has_embolism
    d_dimer = _d_dimer(log_d_dimer, random)
    ultrasound = _image(0.49 if has_embolism else 0.04, clot, random)
    scan = _image(0.94 if has_embolism else 0.02, clot, random)
    return {
        "Simulated ID": f"SIM-{number:04}",
        "Age": age,
        "Heart rate": heart_rate,
        "Previous clot": _yes_or_no(had_clot),
        "Cancer": _yes_or_no(has_cancer),
        "D-dimer": "" if random.random() < 0.01 else d_dimer,
        "Leg ultrasound": _NOT_DONE if random.random() < 0.03 else ultrasound,
        "CT angiography": scan,
        "Embolism": _yes_or_no(has_embolism),
    }


def simulated_patients() -> str:
    """The table as CSV, with one row a patient."""
    random = Random(_SEED)
    rows = [_patient(number, random) for number in range(1, PATIENTS + 1)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
