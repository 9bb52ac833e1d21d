"""`python -m ipm_plugin` is the `ipm` command."""

from .command import main

raise SystemExit(main())
