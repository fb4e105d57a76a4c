"""Two tests in two stages as an influence diagram, solved by pyAgrum at one price."""

import numpy as np
import pyagrum as gum

_FORBIDDEN = -1e9


def _fill(table, names, values):
    """`values` has one axis for each of `names`."""
    table[:] = np.ascontiguousarray(values.transpose([names.index(name) for name in reversed(table.names)]))


def net_benefits(model, risks, price):
    diagram, choices = gum.InfluenceDiagram(), len(model.tests) + 1
    results = max(len(test.labels) for test in model.tests)
    for name, size in (("disease", 2), ("result1", results), ("result2", results)):
        diagram.addChanceNode(gum.RangeVariable(name, "", 0, size - 1))
    for name, size in (("test1", choices), ("test2", choices), ("treatment", len(model.treatments))):
        diagram.addDecisionNode(gum.RangeVariable(name, "", 0, size - 1))
    parents = {
        "result1": ("disease", "test1"),
        "result2": ("disease", "test2"),
        "test2": ("test1", "result1"),
        "treatment": ("test1", "result1", "test2", "result2"),
        "testing": ("test1", "test2"),
        "outcome": ("disease", "treatment"),
    }
    for name in ("testing", "outcome"):
        diagram.addUtilityNode(gum.RangeVariable(name, "", 0, 0))
    for child, names in parents.items():
        for parent in names:
            diagram.addArc(parent, child)

    chances = np.zeros((2, choices, results))
    chances[:, 0, 0] = 1
    for k, test in enumerate(model.tests, 1):
        chances[:, k, : len(test.labels)] = test.chances
    for stage in "12":
        _fill(diagram.cpt(f"result{stage}"), ["disease", f"test{stage}", f"result{stage}"], chances)
    costs = np.array([0, *(test.cost + model.stage_cost for test in model.tests)])
    testing = -np.add.outer(costs, costs) + _FORBIDDEN * np.diag(np.arange(choices) > 0)
    _fill(diagram.utility("testing"), ["test1", "test2", "testing"], testing[:, :, None])
    _fill(
        diagram.utility("outcome"),
        ["disease", "treatment", "outcome"],
        (price * model.health - model.cost)[:, :, None],
    )

    found = []
    for risk in risks:
        diagram.cpt("disease").fillWith([risk, 1 - risk])
        inference = gum.ShaferShenoyLIMIDInference(diagram)
        inference.makeInference()
        found.append(inference.MEU()["mean"])
    return np.array(found)
