"""Sine sweeps, resonance searches and dwells."""
