"""A cut-off is written as the labels beside it are."""

import pytest

from healthprio.presentation.score_ranges import run_text


@pytest.mark.parametrize("mark", ["", ","])
def test_a_run_of_results_has_a_thousands_separator_only_if_the_labels_do(mark):
    labels = ["under 800", f"800 to 1{mark}499", f"1{mark}500 to 2{mark}999", f"3{mark}000 or more"]
    assert run_text(labels, [0, 800, 1500, 3000], [2, 3]) == [f"1{mark}500 or higher"]
