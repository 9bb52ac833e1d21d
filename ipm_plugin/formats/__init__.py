"""Model files, solution files and the command line."""
