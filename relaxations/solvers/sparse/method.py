"""Solves an SDP whose rows and blocks each touch few columns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.sdp import Sdp
from relaxations.solvers.interface import Goal, Solution
from relaxations.solvers.interior_point import run
from relaxations.solvers.sparse.fronts import plan_fronts
from relaxations.solvers.sparse.kernel import SparseInteriorPoint


class SparseSolver:
    """Knows what an iteration will cost before it makes one. The SDP must have a variable."""

    def __init__(self, sdp: Sdp) -> None:
        self._sdp, linear = sdp, sdp.linear_rows
        lengths = np.diff(sdp.starts[: linear + 1])
        longest = np.argsort(-lengths, kind="stable")[: tuning.MAX_LONG_ROWS]
        self._long_rows = longest[lengths[longest] > tuning.LONG_ROW].astype(np.int32)
        packed = sdp.blocks.astype(np.int64) * (sdp.blocks + 1) // 2
        starts = sdp.starts[np.append(np.arange(linear + 1), linear + np.cumsum(packed))]
        kept = np.ones(len(starts) - 1)
        kept[self._long_rows] = 0
        marks = np.repeat(kept, np.diff(starts))
        elements = sparse.csr_array((marks, sdp.columns.copy(), starts), (len(kept), len(sdp.cost)))[:, 1:]
        elements.sum_duplicates()
        elements.eliminate_zeros()
        self.fronts = plan_fronts(elements)
        self.iteration_work = tuning.sparse_sdp_work(
            self.fronts.flops,
            float((np.diff(self.fronts.starts).astype(float) ** 2).sum()),
            float(np.diff(starts).astype(float) @ np.diff(elements.indptr)),
            float((sdp.blocks.astype(float) ** 3).sum()),
            sdp.rows,
        )

    def solve(self, goal: Goal, cost: Floats | None = None) -> Solution:
        sdp = self._sdp if cost is None else replace(self._sdp, cost=cost)
        return run(SparseInteriorPoint(sdp, self.fronts, self._long_rows, goal.seconds_left), sdp, goal)
