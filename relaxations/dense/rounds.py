"""Alternates ADMM with the search for cuts, for as long as that is a better bet than splitting the box."""

from collections.abc import Callable
from dataclasses import dataclass

from relaxations.arrays import Floats
from relaxations.dense.relaxation import Relaxation
from relaxations.dense.rows import Longs
from relaxations.solvers import admm

_FEWEST_ROUNDS = 3
_FEWEST_COLD_ROUNDS = 8
_MOST_ROUNDS = 200
_PATIENCE = 12
"""A split costs about this many rounds: go on if the present pace would close the box within them."""
_STALL_ROUNDS = 8
_STALL_SHARE = 0.05


@dataclass(slots=True)
class Best:
    """The round with the highest bound: its cuts, their weights, and its dual block."""

    products: Longs
    triangles: Longs
    weights: Floats
    standing: admm.Standing


def run_rounds(
    relaxation: Relaxation, iterate: admm.Iterate, target: float, warm: bool, seconds_left: Callable[[], float]
) -> tuple[Best | None, float]:
    """Advances the relaxation and the iterate. Returns the best round, None after a breakdown, and the work done."""
    best, work = None, 0.0
    bounds: list[float] = []
    while standing := admm.advance(relaxation.sdp, iterate):
        work += standing.work + 300 + 5e-4 * relaxation.frame.order**3 + 0.2 * relaxation.sdp.linear_rows
        if best is None or standing.bound > best.standing.bound:
            weights = iterate.Y[: relaxation.sdp.linear_rows].copy()
            best = Best(relaxation.products, relaxation.triangles, weights, standing)
        bounds.append(best.standing.bound)
        if bounds[-1] >= target or len(bounds) == _MOST_ROUNDS or seconds_left() <= 0:
            return best, work
        if len(bounds) >= (_FEWEST_ROUNDS if warm else _FEWEST_COLD_ROUNDS) and not _promising(
            bounds, standing, target
        ):
            return best, work
        iterate.Y = relaxation.renew_cuts(iterate.x, standing.X, iterate.Y)
    return None, work


def _promising(bounds: list[float], standing: admm.Standing, target: float) -> bool:
    shortfall = target - bounds[-1]
    if len(bounds) > _STALL_ROUNDS and bounds[-1] - bounds[-1 - _STALL_ROUNDS] < _STALL_SHARE * shortfall:
        return False
    return standing.dual_objective >= target or (bounds[-1] - bounds[-3]) / 2 * _PATIENCE >= shortfall
