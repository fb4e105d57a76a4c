"""`python -m healthprio_gui`."""

from healthprio_gui.app import main

raise SystemExit(main())
