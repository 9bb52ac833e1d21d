"""Why the loop ended. The driver turns that into a status, or into the next step of recovery."""
