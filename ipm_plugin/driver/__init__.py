"""Runs the interior-point method until something is proved, and recovers when it stalls."""
