"""How often a coarse, noisy curve gives a wrong modulus or spring constant without a warning.

python benchmarks/noisy_curves.py
"""

from collections import Counter
from itertools import product

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials.spring import fit_spring
from analysis.materials.tensile import TensileCurve, fit_tensile
from rig.studies.bench.spring import _doubts

# Ramberg-Osgood materials: modulus, Rp0.2, exponent, Rm.
MATERIALS = (
    (70_000, 280, 25, 325), (195_000, 260, 7, 540), (185_000, 1400, 8, 1830), (2300, 42, 6, 62),
)  # fmt: skip
# Of the stress and of the strain, as shares of those at Rp0.2.
NOISES = ((0.001, 0), (0.003, 0), (0.01, 0), (0, 0.002), (0, 0.005), (0, 0.015), (0.002, 0.005))
BENDS = (
    np.square, np.sqrt, lambda x: x**3, lambda x: x**1.5, lambda x: x + x * x,
    lambda x: np.expm1(3 * x), lambda x: -np.expm1(-2 * x), lambda x: np.log1p(5 * x),
)  # fmt: skip
# Corners of curves whose spring has a slope of 10.
SPRINGS = (
    ([0, 20], [0, 200]),
    ([0, 15, 20], [0, 150, 170]),
    ([0, 8, 20], [0, 80, 140]),
    ([0, 4, 20], [0, 0, 160]),
    ([0, 3, 13, 20], [0, 0, 100, 135]),
    ([0, 0.1, 15, 20], [0, 40, 189, 200]),
    ([0, 17, 20], [0, 170, 500]),
)


def verdict(right, warned):
    return ("right" if right else "wrong") + (", warned" if warned else ", silent")


def moduli(random):
    for material, points, noise, _ in product(MATERIALS, (6, 10, 20, 50, 150), NOISES, range(10)):
        modulus, proof, exponent, strength = material
        fine = np.linspace(0, strength, 20_000)
        along = fine / modulus + 0.002 * (fine / proof) ** exponent
        strain = np.arange(0, along[-1], proof / modulus / points)[:1500]
        stress = random.normal(np.interp(strain, along, fine), noise[0] * proof)
        fit = fit_tensile(TensileCurve(stress, random.normal(strain, noise[1] * proof / modulus)))
        warned = any("modulus" in problem for problem in fit.problems)
        yield verdict(abs(fit.line.modulus / modulus - 1) < 0.03, warned) if fit.line else "refused"


def constants(laws, slope, random):
    noises = (0.001, 0.003, 0.005, 0.01, 0.02)  # of the highest force
    for law, points, noise, _ in product(laws, (8, 11, 16, 21, 41), noises, range(4)):
        x = np.linspace(0, 1, points)
        try:
            fit = fit_spring(20 * x, random.normal(law(x), noise * law(1)))
        except AnalysisError:
            yield "refused"
        else:
            yield verdict(abs(fit.line.slope / slope - 1) < 0.1, _doubts(fit))


def main():
    random = np.random.default_rng(7)
    springs = [lambda x, corners=corners: np.interp(20 * x, *corners) for corners in SPRINGS]
    kinds = ("right, silent", "right, warned", "refused", "wrong, warned", "wrong, silent")
    print(f"| curves | trials | {' | '.join(kinds)} |\n" + "|---" * 7 + "|")
    for name, verdicts in (
        ("tensile: E within 3 %", moduli(random)),
        ("springs: K within 10 %", constants(springs, 10, random)),
        ("smooth bends: any K is wrong", constants(BENDS, np.nan, random)),
    ):
        counts = Counter(verdicts)
        print(f"| {name} | {counts.total()} | {' | '.join(str(counts[kind]) for kind in kinds)} |")


if __name__ == "__main__":
    main()
