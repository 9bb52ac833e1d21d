"""`python -m ipm_plugin` is the `ipm` command."""

from .formats.command import main

raise SystemExit(main())
