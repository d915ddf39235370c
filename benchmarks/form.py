"""FORM beside OpenTURNS: the same index, and the time that each takes.

pip install -r benchmarks/requirements-parts.txt; python benchmarks/form.py
"""

import openturns as ot
from measure import best_seconds

from analysis.parts.first_order import form
from analysis.parts.formula import parse_formula
from analysis.parts.variables import Variable

_WAHL = "((4*D/d - 1)/(4*D/d - 4) + 0.615*d/D)"
CASES = {
    "thesis's spring": (
        f"S - (1/0.67 + 1/0.25) * {_WAHL} * G*d*5 / (2*3.141592653589793*n*D^2)",
        {
            "d": Variable(0.23, 0.00333),
            "D": Variable(2.532, 0.0123),
            "n": Variable(12.25, 0.02777),
            "G": Variable(5981.834, 117.5112),
            "S": Variable(187.04, 6.788),
        },
    ),
    "thesis's terminal": (
        "S - (1 + 1/0.375) * 3*E*0.4395*h / (4*l^2)",
        {
            "h": Variable(0.3, 0.006667),
            "l": Variable(7.74, 0.03333),
            "E": Variable(8703.822, 238.81),
            "S": Variable(56.86, 0.4065),
        },
    ),
    "bar, lognormal strength": (
        "R - F/A",
        {"R": Variable(300, 30, "lognormal"), "F": Variable(75e3, 5e3), "A": Variable(400, 20)},
    ),
    "shaft, four distributions": (
        "R - 32*sqrt(M^2 + T^2) / (3.141592653589793*d^3)",
        {
            "R": Variable(400, 30, "weibull"),
            "M": Variable(1e5, 2e4, "lognormal"),
            "T": Variable(8e4, 1e4),
            "d": Variable(20, 0.3, "uniform"),
        },
    ),
}


def ours(formula: str, variables: dict[str, Variable]) -> float:
    return form(parse_formula(formula, {name: {} for name in variables})[0], variables).beta


def peer(formula: str, variables: dict[str, Variable]) -> float:
    by_moments = {
        "lognormal": ot.LogNormalMuSigma,
        "weibull": ot.WeibullMinMuSigma,
        "uniform": ot.UniformMuSigma,
    }
    joint = ot.JointDistribution(
        [
            ot.Normal(v.mean, v.sd)
            if v.distribution == "normal"
            else by_moments[v.distribution](v.mean, v.sd).getDistribution()
            for v in variables.values()
        ]
    )
    function = ot.SymbolicFunction(list(variables), [formula])
    margin = ot.CompositeRandomVector(function, ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    search = ot.FORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
    search.run()
    return search.getResult().getHasoferReliabilityIndex()


def main() -> None:
    print(f"| case | β | β by OpenTURNS {ot.__version__} | ms | its ms |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        times = [1000 * best_seconds(lambda run=run, case=case: run(*case)) for run in (ours, peer)]
        print(
            f"| {name} | {ours(*case):.6f} | {peer(*case):.6f} | {times[0]:.1f} | {times[1]:.1f} |"
        )


if __name__ == "__main__":
    main()
