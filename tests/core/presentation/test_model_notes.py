"""A model's own caution reaches the brief in the model's words, and abbreviations are spelt out."""

import pytest

import healthprio
from healthprio.formatting import Units
from healthprio.presentation.abbreviations import abbreviations_in, money_scales_note, spelt_out
from healthprio.presentation.model_notes import QuotedNotes, quoted_notes
from tests.support.clinic import clinic


def quoted(notes="", **keys):
    return quoted_notes(healthprio.load(clinic(notes=notes, **keys)))


@pytest.mark.parametrize(
    "caution",
    [
        "This example is ILLUSTRATIVE.",
        "All figures are assumed.",
        "Draft of May, e.g. for the workshop.",
        "Not for clinical use!",
        "The costs are made up.",
        "Do not cite.",
        "The threshold is a guess.",
    ],
)
def test_a_caution_is_set_apart_whole_and_the_rest_is_kept(caution):
    notes = quoted(f"Figures of Smith et al. 2019 for adults.\n\n{caution}")
    assert notes.caution == f"The model's own notes say: “{caution}”"
    assert notes.other_notes.endswith("“Figures of Smith et al. 2019 for adults.”")


def test_a_caution_in_another_language_is_quoted_even_at_the_end_of_long_notes():
    notes = quoted("Das Modell gilt für Erwachsene. " * 100 + "Alle Zahlen sind erfunden.")
    assert notes.other_notes.endswith("[…] Alle Zahlen sind erfunden.”")
    assert len(notes.other_notes) < 950


def test_a_caution_keeps_the_sentence_that_it_refers_to():
    notes = quoted("For adults. The costs and risks are old. Both are assumed.")
    assert "“The costs and risks are old. Both are assumed.”" in notes.caution


def test_a_caution_in_a_source_is_quoted_with_its_owner():
    notes = quoted(scan={"source": "Smith 2019. The cost is assumed."}, drug={"source": "Expert opinion"})
    assert notes.caution == (
        "The source given for “Drug” says: “Expert opinion” There is a similar caution for “Scan”."
    )


def test_a_model_that_says_nothing_gets_no_warning():
    assert quoted(scan={"source": "Smith 2019, Table 2."}) == QuotedNotes("", "")


def test_one_endless_sentence_is_cut():
    assert len(quoted("illustrative " * 300).caution) < 500


@pytest.mark.parametrize("name", ["bowel-screening", "chd", "dvt", "tuberculosis", "two-districts"])
def test_the_examples_warn_of_their_own_figures(name):
    caution = quoted_notes(healthprio.example(name)).caution
    assert "ILLUSTRATIVE" in caution or "ASSUMED" in caution


def test_only_whole_abbreviations_are_spelt_out():
    assert spelt_out("QALYs") == "quality-adjusted life years (QALYs)"
    assert spelt_out("cases found") == "cases found"
    assert list(abbreviations_in("The ICER, in DALYs; SAUCE and EVPPI")) == ["DALY", "EVPPI", "ICER"]
    assert money_scales_note("US$2.5M for 3k tests", Units("US$")) == "In sums of money, M is million."
    assert money_scales_note("US$250", Units("US$")) == ""
