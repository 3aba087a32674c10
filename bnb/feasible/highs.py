"""One linear program, with or without integers, solved by HiGHS for the heuristics. Nothing it says is trusted."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bnb.feasible.system import System
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polling import SecondsLeft

LARGEST = 1e12


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost . x` with `matrix x >= sides`, or `==` where `equality` says so."""

    cost: Floats
    matrix: sparse.sparray
    sides: Floats
    equality: NDArray[np.bool_]
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_] | None = None

    def solve(self, system: System, seconds_left: SecondsLeft, nodes: int = 0, checks: int = 0) -> Floats | None:
        """The best point found; the work is charged to `system`. The search for integers ends after `nodes` nodes.

        HiGHS has no limit on the work at its root, so it is also stopped when it has asked `checks` times whether to go
        on, and has a point.
        """
        matrix = sparse.csr_array(self.matrix)
        if seconds_left() <= 0 or not all(np.isfinite(part).all() for part in (matrix.data, self.sides, self.cost)):
            return None
        highs, (height, width), asked = highspy.Highs(), matrix.shape, 0
        options = {
            "output_flag": False,
            "threads": 1,
            "time_limit": float(seconds_left()),
            "simplex_iteration_limit": 10 * (height + width),
            "mip_max_nodes": nodes,
            "mip_rel_gap": tuning.MIP_GAP,
            "mip_pscost_minreliable": 0,
            "mip_detect_symmetry": False,
            "mip_allow_restart": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_root_reduced_cost": False,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        lower, upper = (
            np.where(self.lower < -LARGEST, -np.inf, self.lower),
            np.where(self.upper > LARGEST, np.inf, self.upper),
        )
        highs.addVars(width, lower, upper)
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), self.cost)
        tops = np.where(self.equality, self.sides, np.inf)
        highs.addRows(height, self.sides, tops, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

        def stop_if_due(event: highspy.HighsCallbackEvent) -> None:
            nonlocal asked
            asked += 1
            if seconds_left() <= 0 or (asked > checks and event.data_out.mip_primal_bound < np.inf):
                event.interrupt()

        has_short_rows = np.diff(matrix.indptr).max(initial=0) <= tuning.MIP_MAX_ROW
        if self.integer is not None and self.integer.any() and has_short_rows:
            whole = np.flatnonzero(self.integer).astype(np.int32)
            highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
            highs.cbMipInterrupt.subscribe(stop_if_due)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kNotset:  # Another user has fixed the number of threads.
            highs.setOptionValue("threads", 0)
            highs.run()
        info = highs.getInfo()
        iterations = max(0, info.simplex_iteration_count) if info.valid else 0
        system.work += tuning.highs_work(height + width, matrix.nnz, iterations, asked)
        is_feasible = info.valid and info.primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(highs.getSolution().col_value) if is_feasible else None
