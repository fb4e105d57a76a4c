"""The correlation of a test's sensitivity and specificity, on the Tests page."""

from healthprio.scenario.draft import put
from tests.core.uncertainty.test_correlation import CORRELATION, model


def test_it_shows_only_once_both_figures_have_a_range(window, opened, type_in):
    draft = put(model(0, version=1), CORRELATION, None)
    page = opened(put(draft, ("tests", 0, "ranges", "specificity"), None), "Tests")
    assert not page.correlation_fold.isVisible()
    page = opened(draft, "Tests")
    assert page.correlation_fold.isVisible()
    page.correlation_fold.open()
    type_in(page.correlation, 0, 0, "-2")
    assert "below" in page.correlation.model.problem(0, 0).message
    type_in(page.correlation, 0, 0, "-0.6")
    assert window.document.review.scenario.tests[0].correlation == -0.6
    assert window.document.draft["version"] == 3
