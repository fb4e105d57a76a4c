"""Choosing from a button's menu."""


def offered(button):
    """The entries of its menu as it opens, by their titles."""
    button.menu().aboutToShow.emit()
    return {action.text(): action for action in button.menu().actions()}


def pick(button, title):
    offered(button)[title].trigger()
