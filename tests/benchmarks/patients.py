"""Models that are fitted to patient records: how true their figures are, how good their advice, how fast."""

import tempfile
from pathlib import Path

import numpy as np

from healthprio.patients.fitting import fit_model
from tests.benchmarks.commands import whole_process
from tests.support.cohorts import (
    FOUR_TESTS,
    PATIENTS,
    SIMULATED,
    STUDIES,
    STUDY_FOLDER,
    halves,
    study_sample,
    write_csv,
)
from tests.support.fit_trials import figures, simulated_trials, trial

# Each simulated population with the size of its studies.
PROOFS = [*((name, 500) for name in SIMULATED), ("both", 2_000)]
TRIALS = 12
SPLITS = 12
FRESH = 500_000
FIGURES = ("cost", "health", "net_benefit")


def with_error(values):
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def comparison(trials):
    """Per patient, over treating nobody."""
    found = {}
    for figure in FIGURES:
        means = {
            which: figures(trials, which, figure).mean()
            for which in ("rival_promised", "rival_real", "promised", "validated", "real")
        }
        found[f"{figure}, counts: promised, real"] = (means["rival_promised"], means["rival_real"])
        found[f"{figure}, fitted: promised, validated, real"] = tuple(means.values())[2:]
        error = figures(trials, "validated", figure) - figures(trials, "real", figure)
        found[f"{figure}: % error of validated, its SE"] = with_error(100 * error / means["real"])
    lead = figures(trials, "real", "net_benefit") - figures(trials, "rival_real", "net_benefit")
    found["real net benefit over that of counts, its SE"] = with_error(lead)
    return found


def proof(name, patients):
    """Many studies of one simulated population, each held against the population itself."""
    trials = simulated_trials(name, patients, TRIALS, FRESH)
    found = comparison(trials)
    covered = [100 * np.mean([each.covers(figure) for each in trials]) for figure in FIGURES]
    found["% of intervals that hold cost, health, net benefit"] = covered
    found["% of studies that warn the net benefit may be nothing"] = 100 * np.mean(
        [each.fit.net_benefit.low <= 0 for each in trials]
    )
    budget = SIMULATED[name].setting.budget
    if budget is not None:
        chances = np.array([each.fit.chance_over_budget for each in trials])
        is_over = PATIENTS * figures(trials, "real", "cost") > budget
        found["% over budget: stated chance, real"] = (100 * chances.mean(), 100 * is_over.mean())
    return found


def real_study(name):
    """Fitted to half of the patients and followed on the other half, again and again."""
    if not (STUDY_FOLDER / f"{name}.csv").exists():
        print(f"  The table {name}.csv is absent from {STUDY_FOLDER}.")
        return {}
    sample = study_sample(name)
    return comparison([trial(STUDIES[name], *halves(sample, seed)) for seed in range(SPLITS)])


def fit_speed():
    """The whole command, on 20,000 patients and four tests."""
    setting = FOUR_TESTS.setting
    columns = [f"--covariate {name}" for name in setting.covariates]
    columns += [f"--test {name}={name}" for name in setting.test_costs]
    line = f"healthprio fit FILE patients.csv --outcome disease {' '.join(columns)} -o fitted.healthprio"
    return {"s (target 20), peak MB": with_table(setting.draft(), line, 20_000)}


def replay_speed():
    """The whole command, on a million rows."""
    setting = FOUR_TESTS.setting
    fitted = fit_model(setting.draft(), setting.cohort(FOUR_TESTS.sample(20_000, seed=1)))
    line = "healthprio replay FILE patients.csv"
    return {"s (target 15), peak MB (target 1,000)": with_table(fitted.draft, line, 1_000_000)}


def with_table(draft, line, rows):
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "patients.csv"
        write_csv(table, FOUR_TESTS.sample(rows, seed=0))
        return whole_process(draft, line, files=[table])
