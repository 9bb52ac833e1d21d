"""Arenas, threads, and the limits on time and memory."""
