"""The paths that end with the baseline, for many protocols at once, against each protocol's own tree."""

import numpy as np
import pytest

import healthprio
from healthprio.plans.paths import paths_to_baseline, patient_paths


def ends(node):
    return [end for onward in node.onward for end in ends(onward)] if node.onward else [node]


@pytest.mark.parametrize("name", ["dvt", "drug-resistance"])
def test_they_are_the_ends_of_each_protocols_tree_that_advise_the_baseline(name):
    frontiers = healthprio.solve(healthprio.example(name)).frontiers
    most_paths = 0
    for frontier in frontiers[:3]:
        model = frontier.model
        protocols = [frontier.protocol(point) for point in frontier.vertices]
        for protocol, chances in zip(protocols, paths_to_baseline(model, protocols), strict=True):
            tree = patient_paths(model, protocol, frontier.prior)
            expected = [end.mass.tolist() for end in ends(tree) if end.step == model.baseline]
            found = [mass.tolist() for mass in chances * frontier.prior if mass.any()]
            np.testing.assert_allclose(sorted(found), sorted(expected), atol=1e-14)
            most_paths = max(most_paths, len(found))
    assert most_paths > 1
