"""HiGHS's dual simplex on an LP that changes a little at a time. Untrusted, like every solver here.

Column 0 is the constant 1, and each row is `>= 0` or `== 0`. HiGHS drops tiny entries and stumbles on huge ones, so it
sees only scaled data.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.polling import SecondsLeft
from relaxations.solvers.highs_scaling import changed_bounds, scaled_rows, send_changes, unscaled
from relaxations.solvers.interface import Claim

DUAL_TOLERANCE = 1e-9
_NOISE = 1e-13
_Status = highspy.HighsModelStatus
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "small_matrix_value": 1e-12,
    "large_matrix_value": math.inf,  # One entry beyond it would make HiGHS refuse all the rows that come with it.
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": DUAL_TOLERANCE,
}


class Basis(NamedTuple):
    statuses: highspy.HighsBasis
    rows: NDArray[np.intp]
    """The serial number of each row that the LP had."""


@dataclass(slots=True)
class Outcome:
    claim: Claim
    value: float
    """The objective that the solver reached: inf if it calls the LP infeasible."""
    is_stopped: bool = False
    """The iterations or the time ran out, or the limit was passed."""


class WarmLp:
    def __init__(self, column_scales: Floats) -> None:
        self.column_scales, self.row_scales = column_scales, np.zeros(0)
        self.work = 0.0
        self.magnification = 1.0
        """Of the rows that are added next."""
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        size = len(column_scales)
        self._all = np.arange(size, dtype=np.int32)
        self._bounds = np.full((2, size), [[-math.inf], [math.inf]])
        self._highs.addVars(size, np.append(1.0, self._bounds[0, 1:]), np.append(1.0, self._bounds[1, 1:]))
        self._cost_scale, self._offset = 1.0, 0.0
        self._serials, self._rows_added = np.zeros(0, np.intp), 0
        self._options: dict[str, float] = {}

    def set_cost(self, cost: Floats, leaning: Floats) -> None:
        """`leaning` is 1 where the residual must come out positive, -1 where negative, and 0 elsewhere."""
        scaled = cost * self.column_scales
        sizes = np.abs(scaled[1:][scaled[1:] != 0])
        self._cost_scale = min(16 / np.exp2(np.log2(sizes).mean()), 1e5 / sizes.max()) if len(sizes) else 1.0
        scaled = scaled * self._cost_scale - 4 * DUAL_TOLERANCE * leaning
        self._offset, scaled[0] = float(cost[0]), 0.0
        self._highs.changeColsCost(len(scaled), self._all, scaled)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Of the columns from 1 on, as far as the arrays go."""
        columns, low, high = changed_bounds(lower, upper, self._bounds, self.column_scales)
        if len(columns):
            self._highs.changeColsBounds(len(columns), columns, low, high)

    def add_rows(
        self, starts: Ints, columns: Ints, values: Floats, equality: NDArray[np.bool_], scales: Floats | None = None
    ) -> None:
        """Entries of a row in the same column must be neighbours, and add up."""
        count = len(equality)
        scales = np.zeros(count) if scales is None else scales
        self._highs.addRows(
            *scaled_rows(starts, columns, values, equality, self.column_scales, scales, self.magnification)
        )
        self.row_scales = np.concatenate((self.row_scales, scales))
        self._serials = np.concatenate((self._serials, np.arange(self._rows_added, self._rows_added + count)))
        self._rows_added += count
        self.work += 100 + 0.3 * len(values)

    def change_rows(
        self, rows: list[int], first_row: int, starts: Ints, columns: Ints, values: Floats, sent: Floats
    ) -> None:
        scales = self.column_scales, self.row_scales
        self.work += 3 * send_changes(self._highs, rows, first_row, starts, columns, values, sent, *scales)

    def keep_rows(self, kept: NDArray[np.bool_]) -> None:
        dropped = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)
        self.row_scales, self._serials = self.row_scales[kept], self._serials[kept]

    def solve(
        self, seconds_left: SecondsLeft, iterations: int | None = None, limit: float = math.inf, is_primal: bool = False
    ) -> Outcome:
        """The dual method may stop once its objective has passed `limit`. The primal one suits a new objective."""
        self._set("objective_bound", (limit - self._offset) * self._cost_scale)
        self._set("simplex_strategy", 4 if is_primal else 1)
        size = len(self._all) + len(self.row_scales)
        left, is_fresh = iterations or tuning.LP_ITERATIONS_PER_LINE * size + 1000, False
        left = min(left, tuning.LP_TIGHTENING_ITERATIONS) if is_primal else left
        time_left = seconds_left()
        while True:
            batch = min(left, max(tuning.LP_LEAST_BATCH, tuning.LP_POLL_WORK // size))
            self._set("simplex_iteration_limit", batch)
            # Near an infeasibility that it cannot confirm, HiGHS may spend seconds without counting an iteration.
            self._set("time_limit", self._highs.getRunTime() + time_left + tuning.LP_LATE_SECONDS)
            self._highs.run()
            status = self._highs.getModelStatus()
            validity, done = self._highs.getInfoValue("simplex_iteration_count")  # After an error it is any number.
            self.work += tuning.lp_work(size, max(0, done) if validity == highspy.HighsStatus.kOk else 0)
            if status == _Status.kInfeasible:
                return Outcome(Claim.INFEASIBLE, math.inf)
            if status == _Status.kIterationLimit and (left := left - batch) and (time_left := seconds_left()) > 0:
                continue
            is_late = status == _Status.kTimeLimit and self._highs.getSolution().dual_valid
            if is_late or status in (_Status.kOptimal, _Status.kIterationLimit, _Status.kObjectiveBound):
                value = self._highs.getObjectiveValue() / self._cost_scale + self._offset
                return Outcome(Claim.SOLVED, value, status != _Status.kOptimal)
            if is_fresh or status in (_Status.kUnbounded, _Status.kTimeLimit) or iterations:
                return Outcome(Claim.FAILED, -math.inf)
            if status == _Status.kNotset:  # Another user of HiGHS in this process has fixed the number of threads.
                self._highs.setOptionValue("threads", 0)
            self._highs.clearSolver()
            is_fresh, time_left = True, seconds_left()

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values and the rows' weights."""
        found = self._highs.getSolution()
        point = unscaled(found.col_value, self.column_scales, 1.0, 0.0)
        point[0] = 1
        return point, unscaled(found.row_dual, self.row_scales, 1 / self._cost_scale, _NOISE)

    def ray(self) -> Floats | None:
        """Weights under which the rows are said to sum to something negative."""
        _, exists, weights = self._highs.getDualRay()
        return self._unscaled(weights) if exists and len(weights) else None

    def tableau_rows(self, columns: NDArray[np.intp]) -> Iterator[Floats]:
        """For each of the columns that is basic, the weights under which the rows sum to it and nonbasic ones."""
        places = {column: place for place, column in enumerate(self._highs.getBasicVariables()[1].tolist())}
        for column in filter(places.__contains__, columns.tolist()):
            weights = self._highs.getBasisInverseRow(places[column])[1]
            yield self._unscaled(weights) * self.column_scales[column]

    def basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self._serials)

    def restore(self, basis: Basis) -> None:
        """Rows that have come since then start as basic. If others have gone, HiGHS makes up the count."""
        statuses = basis.statuses
        if not statuses.valid:
            return
        if basis.rows is not self._serials:
            old = [*statuses.row_status, highspy.HighsBasisStatus.kBasic]
            places = basis.rows.searchsorted(self._serials)
            statuses.row_status = list(map(old.__getitem__, places.tolist()))
            statuses.alien = bool(np.count_nonzero(places < len(basis.rows)) < len(basis.rows))
            self.work += 0.3 * len(old)
        self._highs.setBasis(statuses)

    def _set(self, option: str, value: float) -> None:
        if self._options.get(option) != value:
            self._options[option] = value
            self._highs.setOptionValue(option, value)

    def _unscaled(self, weights: Floats) -> Floats:
        return np.where(np.abs(weights) > _NOISE * np.abs(weights).max(), weights * self.row_scales, 0.0)
