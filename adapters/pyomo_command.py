"""Entry point that lets the `pyomo` command find the solver "ipm".

Pyomo loads this module for every one of its commands and stops if that fails, so nothing may escape.
"""

import importlib
import logging
import sys

try:
    importlib.import_module(".pyomo", __package__)
except Exception as error:
    # Only a user who asked for this solver needs to hear why it is missing.
    _wanted = any(argument in ("ipm", "--solver=ipm") for argument in sys.argv)
    logging.getLogger("pyomo.ipm").log(
        logging.WARNING if _wanted else logging.DEBUG, "The solver 'ipm' is not available: %s", error
    )
