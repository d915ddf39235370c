"""The life-stress laws. Each gives a form to the stress, to the temperature or to both."""

from dataclasses import dataclass

from analysis.life.stress import Form

# Each stress of a law has one coefficient: its result key, label and unit.
COEFFICIENTS = {
    "stress": ("exponent", "Exponent b", None),
    "temperature": ("activation_energy_ev", "Activation energy", "eV"),
}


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
