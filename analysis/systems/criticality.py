"""The scales of a failure modes analysis.

Classes and matrix: Y.-W. Chang, Fatigue Analysis and Reliability Assessment of Hybrid Card Reader
(2006), table 5. Scores and mode shares: H.-L. Peng, Reliability Technology Handbook (2000),
failure analysis part, tables 2 and 5 to 7.
"""

from bisect import bisect_right

SEVERITIES = {"I": "catastrophic", "II": "critical", "III": "marginal", "IV": "minor"}
PROBABILITIES = {
    "A": "frequent",
    "B": "reasonably probable",
    "C": "occasional",
    "D": "remote",
    "E": "extremely unlikely",
}

# The cells of the matrix, the worst first, each with its risk class.
RISK_CLASSES = {
    index: risk
    for risk, indices in enumerate(
        ("1A 2A 1B 3A 2B 4A 1C", "3B 2C 4B 1D 3C 2D", "4C 1E 3D 2E", "4D 3E 4E"), 1
    )
    for index in indices.split()
}
VERDICTS = {1: "unacceptable", 2: "undesirable", 3: "acceptable after review", 4: "acceptable"}

# Score, severity, occurrence, and the point by which the failure is mostly found.
SCORE_BANDS = [
    ("1-2", "hardly noticed", "not expected", "in production"),
    ("3-4", "looks or works a little worse", "rare in like use", "at final inspection"),
    ("5-6", "clearly works worse", "now and then", "at acceptance or installation"),
    ("7-8", "cannot be used", "common in like products", "before first use"),
    ("9-10", "endangers life or property", "all but certain", "only in use"),
]

MODE_SHARES = {
    "bearing": {
        "lubricant loss": 0.45,
        "contamination": 0.30,
        "misalignment": 0.05,
        "brinelling": 0.05,
        "corrosion": 0.05,
    },
    "blower": {"bearing failure": 0.50, "winding failure": 0.35, "brush failure": 0.05},
    "magnetic clutch": {"bearing failure": 0.45, "mechanical wear": 0.30, "coil failure": 0.15},
    "rubber hose": {"material degradation": 0.85, "fitting failure": 0.10},
    "drive motor": {"winding failure": 0.20, "bearing failure": 0.20, "brush failure": 0.05},
    "servo motor": {"bearing failure": 0.45, "winding failure": 0.40},
    "oil seal": {"material degradation": 0.85},
    "O-ring": {"material degradation": 0.95},
    "check valve": {"seat degradation": 0.50, "sticking": 0.40},
    "relief valve": {"seat degradation": 0.50, "sticking": 0.40},
    "vibration isolator": {"damping degradation": 0.80, "spring fatigue": 0.05},
}


def criticality_index(severity: str, probability: str) -> str:
    """Name the cell of the matrix, such as "2C" for the classes II and C."""
    return f"{list(SEVERITIES).index(severity) + 1}{probability}"


def probability_class(probability: float) -> str:
    """Return the class A to E. A value on a boundary goes to the worse class."""
    return "EDCBA"[bisect_right((0.001, 0.01, 0.1, 0.2), probability)]


def occurrence_score(failures_per_hour: float) -> int:
    """Score a rate from 1 to 10. A boundary gets the worse score, but 1e-7 itself gets 1."""
    rate = float(f"{failures_per_hour:.12g}")  # a change of unit must not cross a boundary
    limits = (1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
    return 1 + (rate > 1e-7) + bisect_right(limits, rate)
