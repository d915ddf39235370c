"""Writes a shaker step to the run file, and recomputes it from there."""
