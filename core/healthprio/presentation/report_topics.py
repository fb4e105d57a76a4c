"""What a report can cover. The report notes where it put each topic, and the CHEERS table points there."""

from enum import Enum, auto

# A longer list of segments, or of a test's results, is left to the workbook.
MOST_INPUT_ROWS = 40


class ReportTopic(Enum):
    # In the methods section.
    DECISION_PROBLEM = auto()
    POPULATION = auto()
    COMPARATORS = auto()
    STRUCTURE = auto()
    OUTCOMES = auto()
    MARKOV_MODELS = auto()
    CHOICE = auto()
    FIT = auto()
    FURTHER_ANALYSES = auto()
    UNCERTAINTY_METHODS = auto()
    ASSUMPTIONS = auto()
    SOFTWARE = auto()
    # In the sections that the user chose.
    INCREMENTAL_ANALYSIS = auto()
    COSTS = auto()
    SUBGROUPS = auto()
    EQUITY = auto()
    SCENARIOS = auto()
    UNCERTAINTY_RESULTS = auto()
    DISTRIBUTIONS = auto()
    INPUTS = auto()
