"""Named segments and lost patients, in the window."""

from PySide6.QtGui import QFont
from PySide6.QtWidgets import QGraphicsScene, QGraphicsTextItem, QLabel

from healthprio.policy.study import Study
from healthprio.presentation.steps import guideline_nodes
from healthprio_gui.drawing.flow import lay_out
from healthprio_gui.figures.chart import Flow
from healthprio_gui.kit import theme
from tests.support.choices import pick
from tests.support.clinic import TEST, TREAT, clinic, pathway
from tests.support.scenarios import solved
from tests.support.strains import strains


def test_a_named_segment_can_be_picked_in_place_of_a_typed_risk(opened, qtbot):
    draft = clinic()
    for segment, name in zip(draft["segments"], ("<b>Low", "High"), strict=True):
        segment["name"] = name
    page = opened(draft, "Guideline", "One patient")
    for title, risk in (("High", "80%"), ("<b>Low", "10%")):
        page.patient.segment.setCurrentText(title)
        page.patient.segment.activated.emit(page.patient.segment.currentIndex())
        assert page.patient.risk.text() == risk
        assert page.patient.words.toPlainText().startswith(f"{title}:")
    page.patient.risk.selectAll()
    qtbot.keyClicks(page.patient.risk, "90%")
    assert page.patient.segment.value is None
    assert page.patient.words.toPlainText().startswith("High:")


def test_a_flow_chart_draws_the_lost_and_no_texts_overlap(qapp):
    scan = {"uptake": 0.8, "mortality": 0.01, "return_rate": 0.75}
    study = Study(solved(clinic(scan, {"uptake": 0.9}, pathways=[pathway("Mixed", TEST, TREAT)])))
    scene = QGraphicsScene()
    lay_out(scene, Flow("", guideline_nodes(study.guideline(study.strategy(0)))), QFont(), theme.LIGHT, 900)
    items = [item for item in scene.items() if isinstance(item, QGraphicsTextItem)]
    texts = [" | ".join(item.toPlainText().splitlines()) for item in items]
    assert "Scan | 1,000 patients | 800 take the test" in texts
    assert "Decline: 200 | Do not come back: 198 | None | Die of testing: 8 | final risk 10%" in texts
    assert "Do not take it: 16 | None | final risk 33.3%" in texts
    boxes = [item.sceneBoundingRect() for item in items]
    assert not any(a.intersects(b) for k, a in enumerate(boxes) for b in boxes[:k])


def test_two_named_segments_of_one_risk_each_get_their_own_rule(opened):
    """The scan is worth having for both, and there are just enough for the second."""
    draft = clinic() | {"version": 2}
    draft["tests"][0]["capacity"] = 100
    draft["segments"] = [
        {"name": name, "risk": 0.1, "patients": n} for name, n in (("Town", 900), ("Ward", 100))
    ]
    page = opened(
        {key: value for key, value in draft.items() if key not in ("pathways", "current_practice")},
        "Guideline",
        "One patient",
    )
    steps = {}
    for name in ("Town", "Ward"):
        page.patient.segment.setCurrentText(name)
        page.patient.segment.activated.emit(page.patient.segment.currentIndex())
        assert page.patient.words.toPlainText().startswith(name)
        steps[name] = "enter the result" in page.answer.text()
    assert steps == {"Town": False, "Ward": True}


def test_the_patient_page_gives_each_states_chance_and_the_mix_that_it_assumes(opened):
    page = opened(strains(), "Guideline", "One patient")
    pick(page.patient.choices[0][0], 0)
    texts = [label.text() for label in page.findChildren(QLabel) if not label.isHidden()]
    # Of 1,000 patients, the screen is positive in 80 who are well, 144 susceptible and 36 resistant.
    assert "Well 80% · Susceptible 16% · Resistant 4%" in texts
    assert "Well 30.8% · Susceptible 55.4% · Resistant 13.8%" in texts
    assert any("divide into 80% “Susceptible” and 20% “Resistant”" in text for text in texts)
