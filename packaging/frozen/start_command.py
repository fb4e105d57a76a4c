"""The frozen `healthprio`."""

from healthprio.cli import main

raise SystemExit(main())
