"""Our primal-dual interior-point solver, made for the small SDPs of a search."""

import numpy as np

from relaxations.core.sdp import Sdp
from relaxations.solvers.interface import Claim, Goal, Solution
from relaxations.solvers.interior_point_kernel import InteriorPoint

DEFAULT_ACCURACY = 1e-9
_CLAIMS = (Claim.SOLVED, Claim.INFEASIBLE, Claim.UNBOUNDED, Claim.STOPPED)  # in the order of the kernel's codes


def solve(sdp: Sdp, goal: Goal) -> Solution:
    return run(InteriorPoint(sdp), sdp, goal)


def run(method: InteriorPoint, sdp: Sdp, goal: Goal) -> Solution:
    x, X, Y = np.zeros(len(sdp.cost)), np.zeros(sdp.rows), np.zeros(sdp.rows)
    accuracy = DEFAULT_ACCURACY if goal.accuracy is None else goal.accuracy
    code, iterations = method.run(accuracy, goal.target, goal.rough, goal.seconds_left, x, X, Y)
    return Solution(_CLAIMS[code], x, X, Y, float(sdp.cost @ x), iterations)
