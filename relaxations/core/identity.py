"""Multiplier identities: the reason behind every bound that a relaxation gives.

An identity is written in the `Frame` of a box, with the exact centres and radii.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

import numpy as np

from relaxations.core.arrays import Floats, Ints

KINDS = 8


class Factor(IntEnum):
    """The kinds of factor in a product. A factor's code is `KINDS * index + kind`."""

    ONE = 0
    """1; pads short products. Its index is 0."""
    ROW = 1
    """The body of row `index`, unscaled."""
    CUTOFF = 2
    """cutoff - objective. Its index is 0."""
    ABOVE_LOWER = 3
    """u - (its lower bound) for variable `index`: 1 + u where both bounds are finite."""
    BELOW_UPPER = 4
    """(its upper bound) - u: 1 - u where both bounds are finite."""
    COORDINATE = 5
    """u itself. It has no sign, so it stands in pairs, beside an equality row, or in the basis of a square."""
    INTEGER_GAP = 6
    """(x - k)(x - k - 1) for a bounded integer variable, where k is its centre rounded down."""
    ENCLOSURE = 7
    """sign * w - curve(x) for a function w = f(x), as row `index` of the identity's `enclosures` says."""

    def code(self, index: int = 0) -> int:
        return KINDS * index + self


CLIQUE = Factor.ONE.code(1)
"""A row of codes that starts with this is no product. The rest are bound factors 1 + a of k bounded variables, and it
stands for k // 2 + the sum of all a_i a_j with i < j, plus the sum of the a if k is even.
"""

Numbers = Floats | Sequence[Fraction]
"""Doubles stand for their exact values. Fractions serve where a residual must vanish exactly."""

Shrink = tuple[int, int, float]
"""(variable, side, bound) in the user's coordinates: side 0 raises the lower bound, side 1 lowers the upper."""


@dataclass(slots=True)
class Identity:
    """Defines the residual R(u) = [objective] - sum of weights * products - sum of multipliers * squares.

    At a feasible point of the box (with objective <= cutoff, if CUTOFF is used) no product or square is negative, so
    R <= objective there, or R <= 0 if the objective takes no part. R is bounded below term by term over the frame.
    """

    with_objective: bool
    products: Ints
    """One product a row, as factor codes."""
    weights: Numbers
    """One for each product; nonnegative unless the product holds an equality row."""
    basis: Ints
    """The basis monomials of all blocks, one a row, as COORDINATE codes padded with ONE."""
    sizes: Ints
    """How many basis monomials each block has."""
    ranks: Ints
    """How many squares each block has."""
    vectors: Numbers
    """Block by block, square by square: the coefficients of the polynomial that is squared."""
    bound: float
    """R >= bound on the frame. With the objective it bounds the box; without, `bound > 0` shows the box is empty."""
    shrinks: Sequence[Shrink] = ()
    """Strictly beyond each new bound, R exceeds the cutoff (with the objective) or 0 (without).

    Each follows from R's least value and its linear term in that variable alone (and its square term, if unbounded).
    """
    multipliers: Ints | None = None
    """One product for each block, as a row of factor codes, which multiplies all its squares. None means 1.

    Each must be a product that could take a positive weight.
    """
    enclosures: Floats | None = None
    """One a row: function, side, pieces, and then the doubles of docs/certificates.md. Identities may share the table,
    and only the rows that they name need be filled.
    """
    plain: bool = False
    """It is written in the plain frame, where every variable is its own coordinate."""


def with_used_enclosures(identities: Sequence[Identity]) -> tuple[list[Identity], list[list[float]]]:
    """One table of the enclosures that the products name, and the identities with its numbering."""
    codes: dict[tuple[int, int], int] = {}
    table: list[list[float]] = []
    renumbered = []
    for identity in identities:
        if identity.enclosures is None:
            renumbered.append(identity)
            continue
        products = identity.products.copy()
        places = products % KINDS == Factor.ENCLOSURE
        keys = [(id(identity.enclosures), code // KINDS) for code in products[places].tolist()]
        for key in keys:
            if key not in codes:
                codes[key] = Factor.ENCLOSURE.code(len(table))
                table.append(identity.enclosures[key[1]].tolist())
        products[places] = np.array([codes[key] for key in keys], products.dtype)
        renumbered.append(replace(identity, products=products, enclosures=None))
    return renumbered, table


def objective_bound(least: float, with_objective: bool) -> float:
    """What a residual of at least `least` shows about the objective: inf if it shows that the box is empty."""
    return least if with_objective else math.inf if least > 0 else -math.inf
