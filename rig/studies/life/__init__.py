"""Studies of life data: `life`, `plan` and `bounds`."""
