"""The frozen `healthprio-gui`."""

from healthprio_gui.app import main

raise SystemExit(main())
