"""Life against stress. Each law is a sum of terms in log life, each with one coefficient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.life.data import Array, Lives, NoEstimate
from analysis.life.families import Numbers
from analysis.life.fit import Fit, fit
from analysis.life.models import LifeModel

BOLTZMANN_EV_PER_K = 8.617333262e-5
Form = Literal["power", "exponential", "arrhenius", "eyring"]
FORMULAS: dict[Form, str] = {
    "power": "S^−b",
    "exponential": "exp(−b·S)",
    "arrhenius": "exp(Ea/kT)",
    "eyring": "exp(Ea/kT)/T",
}


def term(form: Form, level: Numbers) -> Numbers:
    """What the coefficient multiplies. Temperatures are in kelvin."""
    if form == "power":
        return -np.log(level)
    return -level if form == "exponential" else 1 / (BOLTZMANN_EV_PER_K * level)


@dataclass(frozen=True)
class Stress:
    """One stress of a test: its level in each row of the lives, and the level in use."""

    form: Form
    levels: Numbers
    use: float
    coefficient: float | None = None  # None: to be fitted

    def log_acceleration(self, fitted: float = 0.0) -> Numbers:
        """ln(life in use / life at each level), by the given coefficient or else by `fitted`."""
        coefficient = fitted if self.coefficient is None else self.coefficient
        fixed = np.log(self.levels / self.use) if self.form == "eyring" else 0.0
        return coefficient * (term(self.form, self.use) - term(self.form, self.levels)) + fixed


@dataclass(frozen=True)
class LifeTest:
    """Lives with their stresses, if any."""

    lives: Lives
    stresses: tuple[Stress, ...] = ()

    @property
    def terms(self) -> Array:
        """A row for each coefficient to be fitted."""
        unknown = [s for s in self.stresses if s.coefficient is None]
        rows = [term(s.form, s.levels) - term(s.form, s.use) for s in unknown]
        return np.array(rows).reshape(len(rows), len(self.lives.count))

    def coefficients(self, fitted: Numbers = ()) -> list[float]:
        """One for each stress: the given one, or else the next of `fitted`, or else zero."""
        rest = iter(fitted)
        given = (stress.coefficient for stress in self.stresses)
        return [float(next(rest, 0.0)) if one is None else one for one in given]

    def acceleration(self, fitted: Numbers = ()) -> Array:
        """How many times longer each row would have lived in use."""
        total = np.zeros(len(self.lives.count))
        for stress, coefficient in zip(self.stresses, self.coefficients(fitted), strict=True):
            total += stress.log_acceleration(coefficient)
        if np.abs(total).max() > 300:
            raise NoEstimate("the acceleration factor is beyond any meaning")
        return np.exp(total)

    def moved(self, fitted: Numbers = ()) -> Lives:
        """The lives as they would have been in use."""
        return self.lives.stretched(self.acceleration(fitted)) if self.stresses else self.lives

    def jacobian(self, fitted: Numbers = ()) -> float:
        """What turns the log-likelihood of the moved lives into that of the times observed."""
        return float((self.lives.count * self.lives.exact) @ np.log(self.acceleration(fitted)))

    def fit(self, model: LifeModel, shape: float | None = None) -> Fit:
        """The distribution in use, together with the unknown coefficients."""
        terms = self.terms
        if len(terms):
            centred = terms - terms.mean(axis=1, keepdims=True)
            spans = np.ptp(terms, axis=1, keepdims=True)
            if not spans.all() or np.linalg.matrix_rank(centred / spans, tol=1e-8) < len(terms):
                raise NoEstimate("the levels tested cannot tell the stresses' effects apart")
        try:
            return fit(self.moved(), model, shape, terms)
        except NoEstimate:
            failed = self.lives.failed
            if failed.any() and not np.ptp(terms[:, failed], axis=1).all():
                raise NoEstimate("every failure is at one level, which cannot fix a law") from None
            raise

    def level_of_rows(self) -> Numbers:
        """Numbers the combinations of levels from 0, and gives each row's."""
        table = np.array([stress.levels for stress in self.stresses])
        return np.unique(table, axis=1, return_inverse=True)[1].ravel()
