"""The figures of a spring test."""

from collections.abc import Sequence

import numpy as np

from analysis.materials.spring import SpringFit
from rig.figures import Axis, Figure, Plot, Series
from rig.studies.bench.batch import MOST_CURVES, thinned
from rig.studies.bench.specimens import SpecimenCurve


def spring_plots(fits: Sequence[tuple[SpecimenCurve, SpringFit]]) -> list[Figure]:
    curves, residuals = [], []
    for colour, (specimen, fit) in enumerate(fits[:MOST_CURVES]):
        first = colour == 0
        up = thinned(fit.loading.travel, fit.loading.force)
        curves.append(Series(specimen.name, *up, "points", colour=colour))
        if len(fit.unloading.travel) > 1:
            down = thinned(fit.unloading.travel, fit.unloading.force)
            curves.append(Series("Unloading" * first, *down, "open-points", colour=colour))
        ends = np.array([fit.start, fit.limit])
        ink = colour if len(fits) > 1 else 1
        curves.append(Series("Fitted range" * first, ends, fit.line.at(ends), colour=ink))
        whole = fit.loading.travel[[0, -1]]
        curves.append(Series("", whole, fit.line.at(whole), "dashed", colour=ink))
        fitted = fit.loading.between(fit.start, fit.limit)
        off = thinned(fitted.travel, fitted.force - fit.line.at(fitted.travel))
        residuals.append(Series(specimen.name, *off, "points", colour=colour))
    travel = Axis("Travel", "mm")
    return [
        Plot("Force against travel", travel, Axis("Force", "N"), curves),
        Plot("Residuals over the fitted range", travel, Axis("Force less line", "N"), residuals),
    ]


def hold_plot(holds: Sequence[SpecimenCurve]) -> Plot:
    series = [
        Series(hold.name, *thinned(hold.channels["time"], np.abs(hold.channels["force"])))
        for hold in holds[:MOST_CURVES]
    ]
    return Plot("Relaxation", Axis("Time", "s"), Axis("Force", "N"), series)
