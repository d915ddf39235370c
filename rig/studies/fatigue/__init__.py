"""Studies of load cycles: `rainflow`, `damage` and `compare`."""
