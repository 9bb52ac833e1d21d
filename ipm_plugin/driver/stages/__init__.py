"""The three stages of recovery, in the order in which they are tried: restart, finish and refine."""
