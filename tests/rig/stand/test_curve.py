from unittest.mock import MagicMock

import numpy as np
import pytest

from rig.stand.crosshead import StandReading
from rig.stand.curve import StressRecorder


def view_of(samples, **lengths):
    context = MagicMock(specimens=["W1"], step="tensile")
    context.clock.now = lambda: 0.0
    curve = StressRecorder(context, MagicMock(append=lambda row: None), 2.0, **lengths)
    for sample in samples:
        curve.add(sample)
    curve.show(sample)
    return context.show.call_args.args[0]()


def test_strain_is_the_extensometers_and_goes_on_by_the_crosshead():
    travels = [(1.0, 0.1), (2.0, 0.4), (3.0, np.nan), (5.0, np.nan)]
    samples = [StandReading(0.0, 60.0, *pair) for pair in travels]
    view = view_of(samples, free_length_mm=100.0, extensometer_mm=50.0)
    assert view.figures[0].x.caption == "Strain (%)"
    np.testing.assert_allclose(view.figures[0].series[0].x, [0.2, 0.8, 1.8, 3.8])
    assert (view.readouts[-1].value, view.readouts[-1].unit) == (30.0, "MPa")


def test_a_long_pull_is_shown_as_stress_and_keeps_its_peak():
    samples = (
        StandReading(0.0, 900.0 if n == 1001 else 100.0, n / 1000, np.nan) for n in range(20_000)
    )
    (plot,) = view_of(samples, free_length_mm=50.0).figures
    (series,) = plot.series
    assert (plot.x.unit, plot.y.unit) == ("%", "MPa")
    assert len(series.y) <= 2000 and (np.diff(series.x) > 0).all()
    assert (series.y.max(), series.x[series.y.argmax()]) == pytest.approx((450.0, 2.002))
