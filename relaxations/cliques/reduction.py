"""The smaller, scaled SDP that the solver is given in place of a relaxation. Untrusted."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from relaxations.cliques.polynomials import spans, starts_of
from relaxations.core.arrays import Floats, Indices, Ints
from relaxations.core.sdp import Sdp
from relaxations.corrector.factor import dual_of
from relaxations.corrector.interface import Dual


class Reduction:
    """`matrix` has the objective and then the lines; `sizes` has the size of each before any cancellation."""

    def __init__(
        self, matrix: sparse.csr_array, sizes: Floats, equalities: int, blocks: Ints, lower: Floats, upper: Floats
    ) -> None:
        self._widths = np.clip(np.maximum(-lower, upper), 1e-100, 1e100)
        matrix = sparse.csr_array(
            (matrix.data * self._widths[matrix.indices], matrix.indices, matrix.indptr), matrix.shape
        )
        matrix.data[np.abs(matrix.data) <= 1e-15 * np.repeat(sizes, np.diff(matrix.indptr))] = 0
        matrix.eliminate_zeros()
        largest = abs(matrix).max(axis=1).toarray().ravel()[1:]
        block_of, first, second = packed_places(blocks)
        self._linear = linear = len(largest) - len(block_of)
        self._kept = np.flatnonzero(largest[:linear] > 1e-11 * sizes[1 : 1 + linear])
        diagonal = largest[linear:][first == second]
        self._roots = np.where(diagonal > 0, diagonal, 1.0) ** -0.5
        self._scales = np.append(1 / largest[self._kept], self._roots[first] * self._roots[second])
        lines = np.concatenate([[0], 1 + self._kept, np.arange(1 + linear, matrix.shape[0])])
        matrix = sparse.diags_array(np.append(1.0, self._scales)) @ matrix[lines]
        self._columns, reach = _distinct_columns(matrix)
        matrix = sparse.csr_array(matrix[:, self._columns])
        matrix.sort_indices()
        cost, rows = matrix[[0]].toarray()[0], matrix[1:]
        least = np.where(reach == 1, (lower / self._widths)[self._columns], -reach)
        most = np.where(reach == 1, (upper / self._widths)[self._columns], reach)
        kept_equalities = int(np.searchsorted(self._kept, equalities))
        self.sdp = Sdp(
            cost, np.zeros_like(cost), rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
            np.zeros_like(rows.data), kept_equalities, len(self._kept) - kept_equalities, blocks, least, most,
        )  # fmt: skip

    def cost_of(self, columns: ArrayLike) -> Floats:
        """The cost with which the solver minimises the sum of these scaled columns, but for those taken out."""
        return np.isin(self._columns, columns).astype(float)

    def moments(self, x: Floats) -> Floats:
        """Of columns that occur only together, the first stands for all."""
        moments = np.zeros(len(self._widths))
        moments[self._columns] = x
        return moments * self._widths

    def dual(self, Y: Floats) -> Dual:
        scaled, blocks, weights = dual_of(self.sdp, Y), self.sdp.blocks, np.zeros(self._linear)
        weights[self._kept] = scaled.weights * self._scales[: len(self._kept)]
        places = spans(np.repeat(starts_of(blocks)[:-1], scaled.ranks), np.repeat(blocks, scaled.ranks))
        return Dual(weights, scaled.ranks, scaled.vectors * self._roots[places])


def packed_places(blocks: Indices) -> tuple[Indices, Indices, Indices]:
    """For each packed entry: its block, and the places of its two factors in the bases of all blocks."""
    firsts = np.repeat(starts_of(blocks)[:-1], blocks)
    places = np.arange(len(firsts))
    counts = places - firsts + 1
    return (
        np.repeat(np.repeat(np.arange(len(blocks)), blocks), counts),
        np.repeat(places, counts),
        spans(firsts, counts),
    )


def _distinct_columns(matrix: sparse.csr_array) -> tuple[Indices, Floats]:
    """The constant, and the first of each set of parallel columns, with how far their sum reaches in its units."""
    one, other = np.random.default_rng(0).normal(size=(2, matrix.shape[0])) @ matrix
    used = 1 + np.flatnonzero(one[1:])
    angles = np.arctan(other[used] / one[used])
    order = np.argsort(angles, kind="stable")
    used, angles = used[order], angles[order]
    pattern = np.random.default_rng(1).integers(1 << 30, size=matrix.shape[0]) @ matrix.astype(bool).astype(np.int64)
    groups = np.flatnonzero(np.append(True, (np.diff(angles) > 1e-13) | (np.diff(pattern[used]) != 0)))[: len(used)]
    leaders = np.minimum.reduceat(used, groups)
    reach = np.add.reduceat(np.abs(one[used]), groups) / np.abs(one[leaders])
    return np.append(0, np.sort(leaders)), np.append(1.0, reach[leaders.argsort()])
