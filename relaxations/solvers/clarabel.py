"""Clarabel, an interior-point solver for general cones."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

import clarabel
import numpy as np
from scipy import sparse

from relaxations.core.memory import require_memory
from relaxations.core.packing import triangle
from relaxations.core.sdp import Sdp
from relaxations.solvers.answers import answer
from relaxations.solvers.child import solve_in_child
from relaxations.solvers.conic import LARGE, conic_form
from relaxations.solvers.degenerate import is_degenerate, solve_degenerate
from relaxations.solvers.interface import Claim, Goal, Solution

_CLAIMS = {
    "Solved": Claim.SOLVED,
    "PrimalInfeasible": Claim.INFEASIBLE,
    "AlmostPrimalInfeasible": Claim.INFEASIBLE,
    "DualInfeasible": Claim.UNBOUNDED,
    "AlmostDualInfeasible": Claim.UNBOUNDED,
    "Unsolved": Claim.FAILED,
}
_LARGE_BLOCK = 40


def solve(sdp: Sdp, goal: Goal) -> Solution:
    if is_degenerate(sdp):
        return solve_degenerate(sdp)
    if sdp.rows <= LARGE and sdp.blocks.max(initial=0) <= _LARGE_BLOCK:
        return solve_here(sdp, goal)
    # Its linear system holds a dense square of each packed block, several times over.
    require_memory(6 * sum(triangle(size) ** 2 for size in sdp.blocks.tolist()))
    return solve_in_child(solve_here, sdp, goal)


def solve_here(sdp: Sdp, goal: Goal) -> Solution:
    A, b, scale = conic_form(sdp)  # Its upper triangle by columns is our lower triangle by rows.
    cones = [clarabel.ZeroConeT(sdp.equalities), clarabel.NonnegativeConeT(sdp.inequalities)]
    cones += [clarabel.PSDTriangleConeT(size) for size in sdp.blocks.tolist()]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    if goal.accuracy is not None:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = goal.accuracy
    no_quadratic = sparse.csc_matrix((sdp.variables, sdp.variables))
    solver = clarabel.DefaultSolver(no_quadratic, sdp.cost[1:], A, b, cones, settings)
    with _stopping(goal) as should_stop:
        solver.set_termination_callback(should_stop)
        output = solver.solve()
    claim = _CLAIMS.get(str(output.status), Claim.STOPPED)
    X, Y = np.array(output.s) / scale, np.array(output.z) / scale
    return answer(sdp, claim, np.array(output.x), X, Y, output.iterations)


@contextmanager
def _stopping(goal: Goal) -> Iterator[Callable[[object], bool]]:
    """A termination callback. Clarabel swallows KeyboardInterrupt there, so Ctrl-C is held until the solve is over."""
    held: list[int] = []
    hold = current_thread() is main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if hold:
        signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield lambda _: bool(held) or goal.seconds_left() <= 0
    finally:
        if hold:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if held:
        raise KeyboardInterrupt
