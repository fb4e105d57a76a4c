"""Marks a column of a table of patients as a user does."""


def mark(marker, heading, use):
    choice = marker.rows[heading].use_choice
    place = choice.findText(use)
    assert place >= 0, f"“{heading}” cannot be marked as “{use}”."
    choice.setCurrentIndex(place)
    choice.activated.emit(place)
