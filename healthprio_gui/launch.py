"""The entry point of `healthprio-gui`."""

import gc


def main() -> int:
    """Imports make many objects and no garbage. Collecting among them would add a tenth to their time."""
    gc.disable()
    from healthprio_gui import app

    gc.freeze()
    gc.enable()
    return app.main()
