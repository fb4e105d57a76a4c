"""`python -m healthprio_gui`."""

from healthprio_gui.launch import main

raise SystemExit(main())
