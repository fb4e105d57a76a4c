"""`python -m healthprio`."""

from healthprio.cli import main

raise SystemExit(main())
