"""A demand with its alarm and abort bands, drawn the same way for every test."""

from rig.figures import Series
from rig.recording import Samples


def tolerance_bands(
    x: Samples, demand: Samples, alarm_db: float, abort_db: float, db_per_decade: int
) -> list[Series]:
    """`db_per_decade` is 10 for a power and 20 for an amplitude. The control takes colour 0."""
    alarm, abort = 10 ** (alarm_db / db_per_decade), 10 ** (abort_db / db_per_decade)
    return [
        Series(f"Alarm ±{alarm_db:g} dB", x, demand / alarm, "band", demand * alarm, 2),
        Series(f"Abort ±{abort_db:g} dB", x, demand * abort, "dashed", colour=3),
        Series("", x, demand / abort, "dashed", colour=3),
        Series("Demand", x, demand, "dashed", colour=1),
    ]
