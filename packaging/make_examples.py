"""Writes the bundled examples."""

from pathlib import Path

from examples.assumed import bowel_screening, two_districts
from examples.embolism import pulmonary_embolism
from examples.heart import appendix_b, chd
from examples.resistance import drug_resistance
from examples.simulated_patients import simulated_patients
from examples.thrombosis import deep_vein_thrombosis
from examples.tuberculosis import tuberculosis
from healthprio.examples import SIMULATED_PATIENTS
from healthprio.scenario.files import SUFFIX, write_draft

FOLDER = Path(__file__).resolve().parents[1] / "resources" / "healthprio_resources" / "examples"
MAKERS = {
    "chd": chd,
    "tuberculosis": tuberculosis,
    "drug-resistance": drug_resistance,
    "dvt": deep_vein_thrombosis,
    "pulmonary-embolism": pulmonary_embolism,
    "bowel-screening": bowel_screening,
    "two-districts": two_districts,
    "appendix-b": appendix_b,
}

if __name__ == "__main__":
    for example, make in MAKERS.items():
        write_draft(make(), FOLDER / f"{example}{SUFFIX}")
    (FOLDER / f"{SIMULATED_PATIENTS}.csv").write_bytes(simulated_patients().encode())
