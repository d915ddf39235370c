"""Steps that work, for tests to vary, and an operator who watches them."""

from rig.engine.link import RunLink

SPRING = {
    "do": "spring",
    "direction": "pull",
    "travel": "10 mm",
    "increment": "1 mm",
    "speed": "4 mm/s",
    "max_force": "4 N",
}
TENSILE = {
    "do": "tensile",
    "diameter": "0.23 mm",
    "gauge_length": "100 mm",
    "speed": "0.2 mm/s",
    "max_force": "200 N",
    "max_travel": "10 mm",
}
PRESS = {"direction": "push", "travel": "0.8 mm", "speed": "4 mm/s", "max_force": "2 N"}


class Operator(RunLink):
    """Calls `react(link, view)` on every live view."""

    def __init__(self, react):
        self._react = react
        super().__init__(watched=True)

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "live" and value is not None:
            self._react(self, value)


def at_view(number, act):
    """An operator who does one thing, when the view of that number comes up."""
    seen = []

    def react(link, view):
        seen.append(view)
        if len(seen) == number:
            act(link)

    return Operator(react)
