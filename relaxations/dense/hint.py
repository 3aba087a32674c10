"""Carries the solver's state from a box to a box inside it. It only saves time: cuts are rebuilt in the new frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relaxations.core.arrays import Floats, Ints
from relaxations.core.identity import KINDS, Factor
from relaxations.core.packing import pack, unpack
from relaxations.dense import triangles
from relaxations.dense.cuts import Cuts
from relaxations.dense.layout import MatrixFrame
from relaxations.dense.products import factors_of
from relaxations.dense.relaxation import DenseRelaxation
from relaxations.dense.rows import Longs
from relaxations.solvers.admm import Iterate

Singles = NDArray[np.float32]


@dataclass(slots=True)
class Hint:
    lower: Floats
    upper: Floats
    moments: Singles
    squares: Singles
    """The dual block. Like the weights, it is divided by `penalty` to fit single precision."""
    pairs: Longs
    pair_weights: Floats
    triangles: Longs
    triangle_weights: Singles
    cliques: NDArray[np.int16]
    clique_weights: Singles
    penalty: float

    @property
    def nbytes(self) -> int:
        return sum(getattr(getattr(self, name), "nbytes", 8) for name in self.__slots__)


def hint_from(relaxation: DenseRelaxation, iterate: Iterate) -> Hint:
    pairs, frame = relaxation.pair_keys, relaxation.frame
    pair_weights, weights, squares = np.split(iterate.Y / iterate.penalty, [len(pairs), relaxation.sdp.linear_rows])
    weights, clique_weights = np.split(weights, [len(relaxation.cuts.triangles)])
    return Hint(
        lower=frame.lower.copy(),
        upper=frame.upper.copy(),
        moments=iterate.x.astype(np.float32),
        squares=squares.astype(np.float32),
        pairs=pairs[pair_weights != 0],
        pair_weights=pair_weights[pair_weights != 0],
        triangles=relaxation.cuts.triangles[weights != 0],
        triangle_weights=weights[weights != 0].astype(np.float32),
        cliques=relaxation.cuts.cliques[clique_weights != 0].astype(np.int16),
        clique_weights=clique_weights[clique_weights != 0].astype(np.float32),
        penalty=iterate.penalty,
    )


def resume(relaxation: DenseRelaxation, hint: Hint) -> Iterate | None:
    """Gives the relaxation the hint's cuts, and returns where to start; None unless the hint's box holds this one."""
    old, new = MatrixFrame(hint.lower, hint.upper), relaxation.frame
    if (new.lower < old.lower).any() or (new.upper > old.upper).any():
        return None
    # The old (1, u) is `substitution` times the new one.
    shift = np.append(1.0, (new.centre - old.centre)[old.variables] / old.radius[old.variables])
    ratio = np.append(1.0, new.radius[old.variables] / old.radius[old.variables])
    index = np.append(0, new.index[old.variables])
    substitution = np.zeros((old.order, new.order))
    substitution[np.arange(old.order), index] = ratio
    substitution[:, 0] = shift
    squares = substitution.T @ unpack(hint.squares.astype(np.float64), old.order) @ substitution
    moments = _narrowed(unpack(hint.moments.astype(np.float64), old.order), shift, ratio)

    keys, triangle_weights = _triangles(hint, index, shift, ratio)
    members, clique_weights = _cliques(hint, index, shift, ratio)
    kinds = factors_of(hint.pairs)[0] % KINDS, factors_of(hint.pairs)[1] % KINDS
    products = hint.pairs[(kinds[0] == Factor.ROW) & np.isin(kinds[1], [Factor.ABOVE_LOWER, Factor.BELOW_UPPER])]
    relaxation.use_cuts(Cuts(products[relaxation.linear_inequalities.has(products)], keys, members))
    pairs = relaxation.pair_keys
    _, here, there = np.intersect1d(pairs, hint.pairs, assume_unique=True, return_indices=True)
    pair_weights = np.zeros(len(pairs))
    pair_weights[here] = hint.pair_weights[there]
    ratios = np.ones(len(new.index))
    ratios[old.variables] = ratio[1:]
    for factor in factors_of(pairs):
        scaled = np.isin(factor % KINDS, [Factor.ABOVE_LOWER, Factor.BELOW_UPPER, Factor.COORDINATE])
        pair_weights[scaled] *= ratios[factor[scaled] // KINDS]
    Y = hint.penalty * np.concatenate([pair_weights, triangle_weights, clique_weights, pack(squares)])
    return Iterate(pack(moments), Y, hint.penalty)


def _narrowed(moments: Floats, shift: Floats, ratio: Floats) -> Floats:
    """The moments in the new coordinates, pulled back into the box."""
    kept = np.flatnonzero(ratio > 0)
    change = np.zeros((len(kept), len(ratio)))
    change[:, 0] = -shift[kept]
    change[np.arange(len(kept)), kept] = 1.0
    moments = change @ moments @ change.T
    lengths = np.maximum(ratio[kept], np.sqrt(np.abs(moments.diagonal())))
    return moments / lengths / lengths[:, None]


def _triangles(hint: Hint, index: Longs, shift: Floats, ratio: Floats) -> tuple[Longs, Floats]:
    """A coordinate that is now fixed turns into +-1, and so a triangle through it into a McCormick inequality."""
    indices, negated = triangles.corners(hint.triangles)
    weights = hint.triangle_weights * np.where(index > 0, ratio, np.abs(shift))[indices].prod(axis=1)
    negated ^= ((index == 0) & (shift < 0))[indices]
    indices = index[indices]
    proper = (indices == 0).sum(axis=1) <= 1
    keys, slots = np.unique(triangles.keys_of(indices[proper], negated[proper]), return_inverse=True)
    return keys, np.bincount(slots, weights[proper], len(keys)).astype(np.float64)


def _cliques(hint: Hint, index: Longs, shift: Floats, ratio: Floats) -> tuple[Ints, Floats]:
    """The same for larger cliques."""
    present, indices = hint.cliques >= 0, hint.cliques >> 1
    scales = np.where(present, np.where(index > 0, ratio, np.abs(shift))[indices], 1.0)
    members = 2 * index[indices] + (hint.cliques & 1 ^ ((index == 0) & (shift < 0))[indices])
    members = np.sort(np.where(present, members, 2 * len(index)), axis=1)
    proper = members[:, 1] > 1
    return np.where(present, members, -1)[proper].astype(np.int32), (hint.clique_weights * scales.prod(axis=1))[proper]
