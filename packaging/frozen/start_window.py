"""The frozen `healthprio-gui`."""

from healthprio_gui.launch import main

raise SystemExit(main())
