"""ADMM for one large moment matrix under many short linear rows.

It takes the SDPs whose only block is (1, x) itself, packed, and is meant for those whose rows keep that block's
diagonal at most 1. It works in rounds, between which the caller may change the rows.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm
from scipy.linalg.lapack import dsyevr

from relaxations.core.arrays import Floats
from relaxations.core.sdp import Sdp
from relaxations.solvers.admm_kernel import iterate as run_iterations
from relaxations.solvers.interface import Claim, Goal, Solution

ITERATIONS = 24
"""In one round."""
_MOST_ROUNDS = 2000
_ACCURACY = 1e-6
_FIRST_PENALTY = 0.15
_PENALTY_STEP = 1.3
_IMBALANCE = 1.5
_DRIFT = 0.1
"""How far the matrix may move, for each of its rows, before its eigenvectors are computed anew."""


@dataclass(slots=True)
class Iterate:
    """What a warm start needs: x and Y as in `Solution`."""

    x: Floats
    Y: Floats
    penalty: float


@dataclass(slots=True)
class RoundSummary:
    """Where a round has left the iterate, in plain floating point."""

    X: Floats
    objective: float
    dual_objective: float
    primal_error: float
    """The rows' residuals, each times its multiplier."""
    bound: float
    """The dual objective, less what it costs to make the dual block semidefinite through its diagonal."""
    weights: Floats
    """The linear rows' multipliers, averaged over the round: the iterates circle round the solution."""
    block: Floats
    """The dual block as a square matrix. With `weights` it leaves a residual on the diagonal only."""
    work: float
    """In microseconds of a typical core."""


def solve(sdp: Sdp, goal: Goal, start: Iterate | None = None) -> Solution:
    """A `Solver` for SDPs in moment form. It advances `start` in place."""
    failure = Solution(Claim.FAILED, np.zeros(len(sdp.cost)), np.zeros(sdp.rows), np.zeros(sdp.rows), math.nan)
    if not _in_moment_form(sdp):
        return failure
    iterate, accuracy, rounds = start or cold_start(sdp), goal.accuracy or _ACCURACY, 0
    while summary := advance(sdp, iterate):
        rounds += 1
        error = abs(summary.objective - summary.bound) + summary.primal_error
        solved = error <= accuracy * max(1.0, abs(summary.objective))
        decided = summary.bound >= goal.target or error <= goal.rough * (goal.target - summary.objective) < math.inf
        if solved or decided or rounds == _MOST_ROUNDS or goal.seconds_left() <= 0:
            Y = np.append(summary.weights, summary.block[np.tri(len(summary.block), dtype=bool)])
            claim = Claim.SOLVED if solved else Claim.STOPPED
            return Solution(claim, iterate.x.copy(), summary.X, Y, summary.objective, rounds * ITERATIONS)
    return failure


def cold_start(sdp: Sdp) -> Iterate:
    order = int(sdp.blocks[0])
    x = np.zeros(len(sdp.cost))
    x[_diagonal(order)] = 1.0
    size = float(norm(sdp.cost[1:], check_finite=False)) / math.sqrt(2 * order)
    return Iterate(x, np.zeros(sdp.rows), _FIRST_PENALTY * (size or 1.0))


def advance(sdp: Sdp, iterate: Iterate) -> RoundSummary | None:
    """One round, in place. None if the arithmetic broke down, which spoils the iterate."""
    order, linear = int(sdp.blocks[0]), sdp.linear_rows
    X, mean, scales = np.empty(sdp.rows), np.empty(linear + 1), _scales(iterate.Y[linear + _diagonal(order)])
    decompositions = run_iterations(sdp, iterate.x, iterate.Y, X, mean, scales, iterate.penalty, ITERATIONS, _DRIFT)
    summary = assess(sdp, iterate.x, X, mean, scales) if decompositions >= 0 else None
    if summary:
        summary.work += ITERATIONS * (1e-4 * order**3 + 5e-3 * (int(sdp.starts[linear]) + order**2))
        summary.work += 0.2 * decompositions * order**2
        # The penalty trades one error for the other.
        dual_error = summary.dual_objective - summary.bound
        if dual_error > _IMBALANCE * summary.primal_error:
            iterate.penalty /= _PENALTY_STEP
        elif summary.primal_error > _IMBALANCE * dual_error:
            iterate.penalty *= _PENALTY_STEP
    return summary


def assess(sdp: Sdp, x: Floats, X: Floats, Y: Floats, scales: Floats) -> RoundSummary | None:
    """Of the dual block in Y only the first entry is read: the rest follows from the linear rows' multipliers.

    Residuals off the diagonal would each cost their size. Leaving none, and raising the diagonal in proportion to the
    squared `scales` instead, costs only the least eigenvalue for each row.
    """
    order, linear = len(scales), sdp.linear_rows
    weights, entries = Y[:linear], sdp.starts[linear]
    terms = np.repeat(weights, np.diff(sdp.starts[: linear + 1])) * sdp.values[:entries]
    reduced = sdp.cost - np.bincount(sdp.columns[:entries], terms, len(sdp.cost))
    dual_objective, reduced[0] = float(reduced[0] - Y[linear]), Y[linear]
    block = np.zeros((order, order))
    block[np.tri(order, dtype=bool)] = reduced / 2
    block = block + block.T
    if not np.isfinite(dual_objective + block.sum() + x.sum()):
        return None
    least = min(0.0, dsyevr(block / scales / scales[:, None], compute_v=0, range="I", il=1, iu=1)[0][0])
    block.flat[:: order + 1] -= least * scales**2
    return RoundSummary(
        X=X,
        objective=float(sdp.cost @ x),
        dual_objective=dual_objective,
        primal_error=float(np.abs(weights) @ np.abs(X[:linear])),
        bound=dual_objective + float(least * (scales @ scales)),
        weights=weights,
        block=block,
        work=200 + 0.1 * order**2,
    )


def _scales(dual_diagonal: Floats) -> Floats:
    """A diagonal scaling that brings the rows of the moment matrix and of its dual to like sizes."""
    sizes = np.abs(dual_diagonal)
    return (sizes / (sizes.mean() or 1.0) + 0.1) ** 0.25


def _diagonal(order: int) -> np.ndarray:
    return np.cumsum(np.arange(1, order + 1)) - 1


def _in_moment_form(sdp: Sdp) -> bool:
    width, starts = len(sdp.cost), sdp.starts[sdp.linear_rows :]
    return (
        len(sdp.blocks) == 1
        and np.array_equal(starts - starts[0], np.arange(width + 1))
        and np.array_equal(sdp.columns[starts[0] :], np.arange(width))
        and bool((sdp.values[starts[0] :] == 1).all())
    )
