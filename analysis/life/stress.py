"""The life-stress laws. Each law is a sum of terms in log life, each with one coefficient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.life.data import Array, Lives, NoEstimate, Numbers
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
# Each stress of a law has one coefficient: its result key, label and unit.
COEFFICIENTS = {
    "stress": ("exponent", "Exponent b", None),
    "temperature": ("activation_energy_ev", "Activation energy", "eV"),
}


def term(form: Form, level: Numbers) -> Numbers:
    """Return the function of stress that the coefficient multiplies. Temperatures are in K."""
    if form == "power":
        return -np.log(level)
    return -level if form == "exponential" else 1 / (BOLTZMANN_EV_PER_K * level)


@dataclass(frozen=True)
class Stress:
    """Holds one stress of a test: its level in each row of the lives, and its level in use."""

    form: Form
    levels: Numbers
    use: float
    coefficient: float | None = None  # None: to be fitted

    def log_acceleration(self, fitted: float = 0.0) -> Numbers:
        """Return ln(life in use / life at each level). `fitted` replaces a None coefficient."""
        coefficient = fitted if self.coefficient is None else self.coefficient
        fixed = np.log(self.levels / self.use) if self.form == "eyring" else 0.0
        return coefficient * (term(self.form, self.use) - term(self.form, self.levels)) + fixed


@dataclass(frozen=True)
class LifeTest:
    """Holds lives together with the stresses, if any, at which they were tested."""

    lives: Lives
    stresses: tuple[Stress, ...] = ()

    @property
    def terms(self) -> Array:
        """The stress terms whose coefficients must be fitted, one to a row."""
        unknown = [s for s in self.stresses if s.coefficient is None]
        rows = [term(s.form, s.levels) - term(s.form, s.use) for s in unknown]
        return np.array(rows).reshape(len(rows), len(self.lives.count))

    def coefficients(self, fitted: Numbers = ()) -> list[float]:
        """List each stress's coefficient: the given one, else the next of `fitted`, else 0."""
        rest = iter(fitted)
        given = (stress.coefficient for stress in self.stresses)
        return [float(next(rest, 0.0)) if one is None else one for one in given]

    def acceleration(self, fitted: Numbers = ()) -> Array:
        """Return how many times longer each row would have lived at the use level."""
        total = np.zeros(len(self.lives.count))
        for stress, coefficient in zip(self.stresses, self.coefficients(fitted), strict=True):
            total += stress.log_acceleration(coefficient)
        if np.abs(total).max() > 300:
            raise NoEstimate("the acceleration factor is too large; check the stresses' units")
        return np.exp(total)

    def moved(self, fitted: Numbers = ()) -> Lives:
        """Convert the lives to the use level."""
        return self.lives.stretched(self.acceleration(fitted)) if self.stresses else self.lives

    def jacobian(self, fitted: Numbers = ()) -> float:
        """Return the term that turns the moved lives' log-likelihood into the observed one."""
        return float((self.lives.count * self.lives.exact) @ np.log(self.acceleration(fitted)))

    def fit(self, model: LifeModel, shape: float | None = None) -> Fit:
        """Fit the distribution at the use level, together with the unknown coefficients."""
        terms = self.terms
        if len(terms):
            centred = terms - terms.mean(axis=1, keepdims=True)
            spans = np.ptp(terms, axis=1, keepdims=True)
            if not spans.all() or np.linalg.matrix_rank(centred / spans, tol=1e-8) < len(terms):
                raise NoEstimate("the stresses' effects cannot be separated; test more levels")
        try:
            return fit(self.moved(), model, shape, terms)
        except NoEstimate:
            failed = self.lives.failed
            if failed.any() and not np.ptp(terms[:, failed], axis=1).all():
                raise NoEstimate("every failure is at one level, and a law needs two") from None
            raise

    def level_of_rows(self) -> Numbers:
        """Number the combinations of stress levels from 0, and return each row's number."""
        table = np.array([stress.levels for stress in self.stresses])
        return np.unique(table, axis=1, return_inverse=True)[1].ravel()


@dataclass(frozen=True)
class LifeLaw:
    """How life depends on the stress and on the temperature."""

    name: str
    label: str
    needs: tuple[str, ...]  # "stress", "temperature" or both
    stress: Form | None = "power"  # None if the law has no stress term
    temperature: Form = "arrhenius"
    stress_label: str = "stress"


POWER = LifeLaw("power", "Inverse power law", ("stress",))
ARRHENIUS = LifeLaw("arrhenius", "Arrhenius", ("temperature",), stress=None)
EYRING = LifeLaw("eyring", "Eyring", ("temperature",), temperature="eyring")
PECK = LifeLaw("peck", "Peck", ("stress", "temperature"), stress_label="humidity as its stress")
KEMENY = LifeLaw("kemeny", "Kemeny", ("stress",), stress="exponential")
