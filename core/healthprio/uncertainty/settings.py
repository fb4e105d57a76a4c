"""The usual settings of a PSA. They stand apart so that naming them does not import the analysis."""

DRAWS = 1000
SEED = 1
