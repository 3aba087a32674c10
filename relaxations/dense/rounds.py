"""Alternates the solver with the search for cuts, for as long as that is a better bet than splitting the box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.budget import is_worth_another_round
from relaxations.core.sdp import Sdp
from relaxations.core.statistics import Call, Kind
from relaxations.dense.cuts import Cuts
from relaxations.dense.relaxation import DenseRelaxation
from relaxations.solvers import admm
from relaxations.solvers.interface import Claim, Goal, Solver

_NEGLIGIBLE = 1e-10
_ALONG_RAY = 1e6
"""How far to go along a ray of the dual for the objective not to matter."""


@dataclass(slots=True)
class BestRound:
    """The round with the highest bound: its cuts and its outcome."""

    cuts: Cuts
    summary: admm.RoundSummary


def run_rounds(
    relaxation: DenseRelaxation,
    iterate: admm.Iterate,
    warm: bool,
    goal: Goal,
    solver: Solver | None,
    lower_target: Callable[[Floats], float] | None = None,
) -> tuple[BestRound | None, float]:
    """Advances the relaxation and the iterate. Returns the best round, None if there was none, and the work done.

    `lower_target` looks for a point near the moments, and returns the bound that would close the box if it is taken.
    """
    best, work = None, 0.0
    bounds: list[float] = []
    target = goal.target
    while summary := _solve(solver, relaxation.sdp, goal, iterate) if solver else admm.advance(relaxation.sdp, iterate):
        work += summary.work + tuning.dense_round_work(relaxation.frame.order, relaxation.sdp.linear_rows)
        if best is None or summary.bound > best.summary.bound:
            best = BestRound(relaxation.cuts, summary)
        bounds.append(best.summary.bound)
        if lower_target and bounds[-1] < target and len(bounds) % tuning.DENSE_CORNER_PERIOD == 0:
            target = min(target, lower_target(iterate.x))
        if bounds[-1] >= target or len(bounds) == tuning.MAX_ROUNDS or goal.seconds_left() <= 0:
            return best, work
        is_early = len(bounds) < (tuning.MIN_WARM_ROUNDS if warm else tuning.MIN_COLD_ROUNDS)
        looks_reachable = summary.dual_objective >= target
        if not (is_early or is_worth_another_round(bounds, target, looks_reachable)):
            return best, work
        with Call(Kind.SEPARATOR, "cliques and products") as call:
            kept = np.count_nonzero(iterate.Y[relaxation.first_cut : relaxation.sdp.linear_rows] > 0)
            iterate.Y = relaxation.renew_cuts(iterate.x, iterate.Y, with_cliques=not looks_reachable)
            call.gain = max(0, relaxation.sdp.linear_rows - relaxation.first_cut - int(kept))
    return best, work


def _solve(solver: Solver, sdp: Sdp, goal: Goal, iterate: admm.Iterate) -> admm.RoundSummary | None:
    """A round by another solver than ADMM: a whole solve, whose answer replaces the iterate."""
    solution = solver(sdp, goal)
    if solution.claim in (Claim.FAILED, Claim.UNBOUNDED):
        return None
    iterate.x, iterate.Y = solution.x.copy(), solution.Y.copy()
    inequalities = iterate.Y[sdp.equalities : sdp.linear_rows]
    inequalities[inequalities < _NEGLIGIBLE * inequalities.max(initial=0.0)] = 0.0
    if solution.claim is Claim.INFEASIBLE:
        iterate.Y *= _ALONG_RAY * (1 + np.abs(sdp.cost[1:]).sum()) / np.abs(iterate.Y).max()
    return admm.assess(sdp, iterate.x, solution.X, iterate.Y, np.ones(sdp.blocks[0]))
