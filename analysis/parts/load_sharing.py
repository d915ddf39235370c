"""A card and its rows of contacts bend together, and share the interference between them."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analysis.parts.variables import Numbers


@dataclass(frozen=True)
class Card:
    """Describes a card as a simply supported strip. Lengths are in mm, the modulus in MPa."""

    modulus: float
    span: float
    width: float
    thickness: float
    rows: tuple[float, ...]  # distances from one support
    contacts_per_row: int
    interference: float  # the card's deflection plus a contact's travel


def row_forces(card: Card, contact_stiffness: float) -> Numbers:
    """Return the force in N on each row. A row that the card lifts away from carries none."""
    rows = np.array(card.rows)
    near, far = np.minimum.outer(rows, rows), card.span - np.maximum.outer(rows, rows)
    rigidity = card.modulus * card.width * card.thickness**3 / 12
    give = near * far * (card.span**2 - near**2 - far**2) / (6 * rigidity * card.span)
    give += np.eye(len(rows)) / (card.contacts_per_row * contact_stiffness)
    # The forces minimise the complementary energy, and cannot pull.
    root = np.linalg.cholesky(give)
    return optimize.nnls(root.T, np.linalg.solve(root, np.full(len(rows), card.interference)))[0]
