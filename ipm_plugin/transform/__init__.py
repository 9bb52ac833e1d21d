"""Changes of a program that make it easier to solve, each with its undo."""
