"""Studies of whole systems: `system`, `sneak`, `fmea` and `predict`."""
