"""Bounds boxes of a large dense quadratic program."""

import math

import numpy as np

from relaxations.arrays import Floats
from relaxations.bounder import BoxBound, Request
from relaxations.corrector.interface import Correction, Corrector
from relaxations.corrector.shrink import shrinks_from
from relaxations.dense.choice import suits
from relaxations.dense.duals import factored, with_slopes
from relaxations.dense.frame import Frame
from relaxations.dense.hint import Hint, hint_from, resume
from relaxations.dense.relaxation import QuadraticProgram, Relaxation
from relaxations.dense.rounds import Best, run_rounds
from relaxations.program import Program
from relaxations.sdp.packing import unpack
from relaxations.solvers import admm
from relaxations.solvers.interface import Goal, Solver

__all__ = ["DenseBounder", "suits"]

_PARTIAL_SPLIT = 0.3
"""How much of a variable's error a split removes, where it does not fix the variable."""


class DenseBounder:
    """A `Bounder` for quadratic programs, on boxes with finite bounds. Without a `solver` it uses ADMM."""

    def __init__(self, program: Program, corrector: Corrector, solver: Solver | None = None) -> None:
        self._program, self._corrector, self._solver = QuadraticProgram(program), corrector, solver

    def bound(self, request: Request) -> BoxBound:
        # Whatever overflows, the bound is the corrector's or -inf.
        with np.errstate(all="ignore"):
            return self._bound(request)

    def _bound(self, request: Request) -> BoxBound:
        result = BoxBound(-math.inf, request.lower.copy(), request.upper.copy())
        relaxation = Relaxation(self._program, Frame(request.lower, request.upper))
        start = resume(relaxation, request.hint) if isinstance(request.hint, Hint) else None
        iterate = start or admm.cold_start(relaxation.sdp)
        spread = float(np.abs(relaxation.cost[1:]).sum())
        # A bound above every value that the objective takes on the box shows that the box is empty.
        ceiling = relaxation.cost[0] + 1.01 * (spread or 1.0)
        target = min(request.enough + 1e-11 * spread, ceiling)
        goal = Goal(enough=target, seconds_left=request.seconds_left)
        best, result.work = run_rounds(relaxation, iterate, start is not None, goal, self._solver)
        if best is None:
            return result
        if np.isfinite(iterate.x.sum() + iterate.Y.sum()):
            result.hint = hint_from(relaxation, iterate)
            result.point = relaxation.frame.point(iterate.x)
            result.violation = self._scores(relaxation, iterate.x, best)
        relaxation.use_cuts(best.products, best.triangles)
        self._prove(relaxation, best, best.standing.bound >= ceiling, request, result)
        if -math.inf < result.bound < request.enough and request.cutoff < math.inf:
            self._shrink(relaxation, best, request, result)
        return result

    def _prove(self, relaxation: Relaxation, best: Best, looks_empty: bool, request: Request, result: BoxBound) -> None:
        dual = factored(best.standing.weights, best.standing.block)
        if dual is None:
            return
        bound = self._corrector(relaxation.sdp, dual, False).bound if looks_empty else 0.0
        empty = bound > 0
        if not empty:
            bound = self._corrector(relaxation.sdp, dual, True).bound
        result.bound = math.inf if empty else bound
        if request.keep_proof and bound > -math.inf:
            result.identities.append(relaxation.identity(dual, not empty, bound))

    def _shrink(self, relaxation: Relaxation, best: Best, request: Request, result: BoxBound) -> None:
        frame, integer = relaxation.frame, self._program.integer
        u = best.standing.X[relaxation.sdp.linear_rows + frame.linear_columns[1:]]
        binary = (integer & (frame.radius == 0.5))[frame.variables]
        room = request.cutoff - result.bound
        dual = with_slopes(best.standing.weights, best.standing.block, relaxation.diagonal, u, binary, room)
        if dual is None:
            return
        correction = self._corrector(relaxation.sdp, dual, True)
        shrinks = shrinks_from(
            Correction(correction.bound, correction.slopes[frame.linear_columns]),
            request.cutoff,
            frame.variables.astype(np.int32),
            frame.lower,
            frame.upper,
            result.lower,
            result.upper,
            integer.view(np.uint8),
        )
        if shrinks and request.keep_proof:
            identity = relaxation.identity(dual, True, correction.bound)
            identity.shrinks = shrinks
            result.identities.append(identity)

    def _scores(self, relaxation: Relaxation, x: Floats, best: Best) -> Floats:
        """Each coordinate's variance under the moments, times the size of its row in the Lagrangian's Hessian."""
        frame = relaxation.frame
        moments = unpack(x, frame.order)
        variances = np.maximum(moments.diagonal() - moments[0] ** 2, 1e-12)[1:]
        hessian = unpack(relaxation.lagrangian(best.standing.weights), frame.order)[1:, 1:]
        scores = np.zeros(len(frame.index))
        scores[frame.variables] = variances * np.linalg.norm(hessian, axis=1)
        two_valued = self._program.concave_and_free | (self._program.integer & (frame.radius <= 0.5))
        return np.where(two_valued, scores, _PARTIAL_SPLIT * scores)
