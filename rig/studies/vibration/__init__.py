"""Studies of vibration: `spectra`, `spec`, `profile` and `exponent`."""
