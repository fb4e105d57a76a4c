"""A whole published-style model, entered from New with nothing but clicks and key presses."""

import json

import pytest

import healthprio
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import CASES
from tests.support.user import TAB, User

DVT = CASES / "dvt.healthprio"


def enter_the_model(user):
    user.click("Start from published figures")
    user.enter("Suspected deep vein thrombosis", "£", "", "20,000", "", "", then=TAB)
    user.enter("All figures are assumed, for illustration.", then=TAB)
    user.click("Next")
    user.enter("Wells low", "5", "6,000")
    user.enter("Wells moderate", "17", "3,000")
    user.enter("Wells high", "53", "1,000")
    user.click("Next")
    user.enter("D-dimer", "£12", "94% (92-96%)", "45% (41-49%)")
    user.enter("Ultrasound", "£112", "95%", "94%")
    user.click("Next")
    user.enter("11.58", "11.58")
    user.enter("Anticoagulation", "720", "11.58", "11.58")
    user.click("Clinical events")
    user.enter("Pulmonary embolism", "2.316", "1,300", "9.3", "1.2")
    user.enter("Fatal bleed", "11.58", "", "", "0.3", "", "0.3")
    user.choose("Add a Rule", "Anticoagulation only after a positive Ultrasound")
    user.click("Next")
    user.click("Ultrasound for all, treat if positive")
    user.choose("Add a Strategy", "D-dimer, then Ultrasound if positive")
    user.click("See the Advice")


def test_the_dvt_model_takes_few_clicks_and_gives_the_files_advice(window):
    user = User(window)
    enter_the_model(user)
    settle(window)
    assert window.page.name == "Summary" and not window.document.review.problems
    assert (user.clicks, user.entries, user.skips) == (12, 36, 6)
    entered = window.document.review.scenario.model_dump()
    advice = window.page.answer.text()
    plan = window.results.view.plan

    expected = healthprio.load(DVT).model_dump()
    # The strategies keep the names that the window gave them, and the baseline is the default one.
    for pathway, name in zip(
        expected["pathways"], ("Ultrasound alone", "D-dimer, then Ultrasound"), strict=True
    ):
        pathway["name"] = name
    assert entered == expected | {"baseline": None}
    window.document.replace(json.loads(DVT.read_bytes()), None)
    settle(window)
    files = window.results.view.plan
    assert (plan.cost, plan.health) == pytest.approx((files.cost, files.health))
    assert advice == window.page.answer.text()
