"""Studies of force against travel: `spring` and `tensile`."""
