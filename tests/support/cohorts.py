"""Patients to fit models to: simulated cohorts of known truth, and four real studies.

A sample is a dictionary of equally long arrays, one for each column. Its `disease` is 0 or 1.
"""

import csv
from dataclasses import dataclass

import numpy as np

from healthprio.patients.cohort import Cohort, RowsUsed
from healthprio.patients.table import NO_WORD, PatientColumn, Roles
from tests.support.scenarios import CHD_FULL

STUDY_FOLDER = CHD_FULL.parent / "patients"
THRESHOLD = 20_000
PATIENTS = 1_000


@dataclass(frozen=True)
class Setting:
    """One treatment against none, and tests whose names are the headings of their columns."""

    covariates: tuple[str, ...]
    test_costs: dict[str, float]
    treatment_cost: float
    gain_if_ill: float
    loss_if_well: float
    stages: tuple[int, ...] = (1, 1)
    budget: float | None = None

    def draft(self):
        """The model before any fit. Its accuracy and its one segment are there to be replaced."""

        def outcome(health, cost):
            return {"health": health, "treatment_cost": cost, "post_cost": 0}

        treat = {
            "name": "Treat",
            "diseased": outcome(8 + self.gain_if_ill, self.treatment_cost),
            "healthy": outcome(10 - self.loss_if_well, self.treatment_cost),
        }
        budget = {} if self.budget is None else {"budget": self.budget}
        return {
            "format": "healthprio-scenario",
            "version": 1,
            "name": "Patients",
            "treatments": [
                {"name": "No treatment", "diseased": outcome(8, 0), "healthy": outcome(10, 0)},
                treat,
            ],
            "tests": [
                {"name": name, "cost": cost, "sensitivity": 0.8, "specificity": 0.8}
                for name, cost in self.test_costs.items()
            ],
            "stages": list(self.stages),
            "stage_cost": 0,
            "segments": [{"risk": 0.1, "patients": PATIENTS}],
            "analysis": {"thresholds": [THRESHOLD], **budget},
        }

    def cohort(self, sample, prevalence=None):
        tests = {name: name for name in self.test_costs}
        roles = Roles("disease", tests, covariates=self.covariates, case="1", prevalence=prevalence)
        has_disease = sample["disease"] == 1
        columns = {name: as_column(name, values) for name, values in sample.items()}
        rows = RowsUsed(len(has_disease), len(has_disease), int(has_disease.sum()), {})
        return Cohort(roles, has_disease, columns, rows)


def as_column(name, values):
    uncensored = np.zeros(len(values), dtype=np.int8)
    if values.dtype.kind != "U":
        return PatientColumn(name, values.astype(float), uncensored, np.full(len(values), NO_WORD), ())
    words, codes = np.unique(values, return_inverse=True)
    return PatientColumn(name, np.full(len(values), np.nan), uncensored, codes, tuple(words.tolist()))


def rows_of(sample, chosen):
    return {name: values[chosen] for name, values in sample.items()}


def write_csv(path, sample):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(sample)
        writer.writerows(zip(*(values.tolist() for values in sample.values()), strict=True))


@dataclass(frozen=True)
class Simulated:
    """A population in which age and smoking give the risk, and each test measures a normal score.

    The tests are a skewed marker, a rounded measurement, a scan that is reported in words, and a weak score
    that falls with the disease. The setting has those that it gives a cost.
    """

    setting: Setting
    correlation: float = 0  # between any two tests' scores, given the state and the risk
    spectrum: float = 0  # how much further the ill lie from the well for each SD of the prior's log odds
    drift: float = 0  # how far everybody's scores rise for each such SD
    strength: float = 1  # scales how far apart the states lie on every test
    intercept: float = -1.9  # the log odds at the mean risk. This one gives a prevalence of 17%

    def sample(self, size, seed):
        random = np.random.default_rng(seed)
        age = np.rint(random.normal(60, 10, size))
        smoker = (random.random(size) < 0.3).astype(int)
        standard_risk = 0.09 * (age - 60) + 0.95 * (smoker - 0.3)
        disease = random.random(size) < 1 / (1 + np.exp(-self.intercept - standard_risk))
        common = random.normal(size=size)

        def score(separation):
            own = random.normal(size=size)
            noise = np.sqrt(self.correlation) * common + np.sqrt(1 - self.correlation) * own
            shift = self.strength * separation * np.maximum(1 + self.spectrum * standard_risk, 0)
            return disease * shift + self.drift * standard_risk + noise

        tests = {
            "Marker": np.round(20 * np.exp(0.6 * score(1.2)), 1),
            "Pressure": np.rint(120 + 15 * score(0.9)),
            "Scan": np.array(["normal", "unclear", "abnormal"])[np.digitize(score(1.7), [0.6, 1.4])],
            "Fitness": np.round(50 - 10 * score(0.6)),
        }
        used = {name: tests[name] for name in self.setting.test_costs}
        return {"disease": disease.astype(int), "age": age, "smoker": smoker, **used}


def clinic(budget=None, **more_tests):
    costs = {"Marker": 25, "Pressure": 8, "Scan": 110, **more_tests}
    return Setting(("age", "smoker"), costs, 1_500, 0.25, 0.02, budget=budget)


SIMULATED = {
    "independent": Simulated(clinic()),
    "dependent": Simulated(clinic(), correlation=0.6),
    "varying": Simulated(clinic(), spectrum=0.3, drift=0.4),
    "both": Simulated(clinic(), correlation=0.5, spectrum=0.3, drift=0.4),
    "budget": Simulated(clinic(budget=170 * PATIENTS), correlation=0.5, spectrum=0.3, drift=0.4),
    # Tests that are barely worth their cost, so that most of what a small study shows is chance.
    "weak": Simulated(
        Setting(("age", "smoker"), {"Marker": 10, "Pressure": 8}, 1_500, 0.25, 0.02),
        correlation=0.3,
        spectrum=0.3,
        drift=0.2,
        strength=0.3,
    ),
}
FOUR_TESTS = Simulated(clinic(Fitness=5), correlation=0.5, spectrum=0.3, drift=0.4)

# The costs and outcomes that come with the tables. docs/validation.md credits the studies.
STUDIES = {
    "heart": Setting(
        ("age", "sex", "asym", "bp"),
        {"ExerciseECG": 87.3, "Thallium": 102.9, "Fluoroscopy": 100.9},
        *(2_000, 0.25, 0.02),
    ),
    "thyroid": Setting(
        ("age", "sex", "thyroxine", "sick", "surgery", "queryhypo"),
        {"TSH": 22.78, "T3": 11.41, "TT4": 14.51},
        *(300, 0.1, 0.005),
    ),
    "meningitis": Setting(
        ("logage", "infant", "adult", "season"),
        {"CSFcells": 20, "CSFneutrophils": 20, "CSFglucose": 10},
        *(3_000, 1, 0.01),
    ),
    "framingham": Setting(
        ("age", "sex", "smoke", "bmi"),
        {"SBP": 10, "Cholesterol": 7.27, "Glucose": 5.2},
        *(1_000, 0.3, 0.01),
    ),
}


def study_sample(name):
    table = np.genfromtxt(STUDY_FOLDER / f"{name}.csv", delimiter=",", names=True)
    return {heading: table[heading] for heading in table.dtype.names}


def halves(sample, seed):
    """Two random halves of the patients."""
    order = np.random.default_rng(seed).permutation(len(sample["disease"]))
    return rows_of(sample, order[::2]), rows_of(sample, order[1::2])
