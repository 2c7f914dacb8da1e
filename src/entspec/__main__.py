"""`python -m entspec` is the command."""

from entspec.cli import main

raise SystemExit(main())
