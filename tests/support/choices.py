"""Choosing in a drop-down list or a row of options, as the user does."""

from healthprio_gui.kit.cards import Segmented


def pick(box, value):
    box.choose(value)
    assert box.value == value
    if isinstance(box, Segmented):
        next(button for button in box.buttons if button.isChecked()).click()
    else:
        box.activated.emit(box.currentIndex())
