"""Bounds boxes of a large dense quadratic program."""

import math

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.bounder import BoxBound, Request
from relaxations.core.packing import unpack
from relaxations.core.polling import SecondsLeft, check_time, unlimited
from relaxations.core.program import Program
from relaxations.core.statistics import Call, Kind
from relaxations.corrector.interface import Corrector
from relaxations.corrector.safe_bound import SafeBound
from relaxations.dense.choice import suits
from relaxations.dense.corners import CornerSearch
from relaxations.dense.duals import factored, with_slopes
from relaxations.dense.hint import Hint, hint_from, resume
from relaxations.dense.layout import MatrixFrame
from relaxations.dense.relaxation import DenseRelaxation, QuadraticProgram
from relaxations.dense.rounds import run_rounds
from relaxations.solvers import admm
from relaxations.solvers.interface import Goal, Solver

__all__ = ["DenseBounder", "suits"]


class DenseBounder:
    """A `Bounder` for quadratic programs, on boxes with finite bounds. Without a `solver` it uses ADMM."""

    def __init__(
        self,
        program: Program,
        corrector: Corrector,
        solver: Solver | None = None,
        seconds_left: SecondsLeft = unlimited,
    ) -> None:
        self._program, self._corrector, self._solver = QuadraticProgram(program, seconds_left), corrector, solver

    def bound(self, request: Request) -> BoxBound:
        # Whatever overflows, the bound is the corrector's or -inf.
        with np.errstate(all="ignore"), Call(Kind.RELAXATION, "dense SDP") as call:
            result = self._bound(request)
            call.gain = result.bound >= request.target
        return result

    def _bound(self, request: Request) -> BoxBound:
        safe = SafeBound(request, self._program.integer, self._corrector)
        relaxation = DenseRelaxation(self._program, MatrixFrame(request.lower, request.upper))
        if len(relaxation.sdp.values) > tuning.POLL_TERMS:
            check_time(request.seconds_left)
        if not (self._program.convex and self._bound_as_convex(relaxation, safe)):
            self._bound_lifted(relaxation, safe)
        return safe.result

    def _bound_as_convex(self, relaxation: DenseRelaxation, safe: SafeBound) -> bool:
        """Whether lifting has nothing to add."""
        from relaxations.dense.convex import tangent_dual

        frame, request, result = relaxation.frame, safe.request, safe.result
        result.work += tuning.dense_convex_work(frame.order)
        found = tangent_dual(relaxation, request.seconds_left())
        if found is None:
            return False
        safe.apply(relaxation, found[0], True)
        result.point = frame.point(found[1])
        return safe.closed or not self._program.integer[frame.variables].any()

    def _bound_lifted(self, relaxation: DenseRelaxation, safe: SafeBound) -> None:
        frame, request, result = relaxation.frame, safe.request, safe.result
        start = resume(relaxation, request.hint) if isinstance(request.hint, Hint) else None
        iterate = start or admm.cold_start(relaxation.sdp)
        spread = float(np.abs(relaxation.cost[1:]).sum())
        # A bound above every value that the objective takes on the box shows that the box is empty.
        ceiling = relaxation.cost[0] + 1.01 * (spread or 1.0)
        goal = Goal(target=min(request.target + 1e-11 * spread, ceiling), seconds_left=request.seconds_left)
        corners = CornerSearch(relaxation.cost, frame.order)

        def lower_target(x: Floats) -> float:
            corners.round(x)
            return corners.value - request.margin if corners.value < request.target else math.inf

        rounding = None if self._program.rows.count else lower_target
        best, work = run_rounds(relaxation, iterate, start is not None, goal, self._solver, rounding)
        result.work += work
        if best is None:
            return
        summary, u = best.summary, iterate.x[frame.linear_columns[1:]]
        if np.isfinite(iterate.x.sum() + iterate.Y.sum()):
            result.hint = hint_from(relaxation, iterate)
            result.point = frame.point(corners.u if corners.value < request.target else u)
            result.violation = self._scores(relaxation, iterate.x, summary.weights)
        relaxation.use_cuts(best.cuts)
        dual = factored(summary.weights, summary.block)
        if dual is None:
            return
        if summary.bound >= ceiling:
            safe.apply(relaxation, dual, False)
        if safe.closed:
            return
        safe.apply(relaxation, dual, True)
        if not safe.closed and 0 < (room := request.cutoff - summary.bound) < math.inf:
            binary = (self._program.integer & (frame.radius == 0.5))[frame.variables]
            if dual := with_slopes(summary.weights, summary.block, relaxation.diagonal, u, binary, room):
                safe.apply(relaxation, dual, True)

    def _scores(self, relaxation: DenseRelaxation, x: Floats, weights: Floats) -> Floats:
        """Each coordinate's variance under the moments, times the size of its row in the Lagrangian's Hessian."""
        frame = relaxation.frame
        moments = unpack(x, frame.order)
        variances = np.maximum(moments.diagonal() - moments[0] ** 2, 1e-12)[1:]
        hessian = unpack(relaxation.lagrangian(weights), frame.order)[1:, 1:]
        scores = np.zeros(len(frame.index))
        scores[frame.variables] = variances * np.linalg.norm(hessian, axis=1)
        two_valued = self._program.concave_and_free | (self._program.integer & (frame.radius <= 0.5))
        return np.where(two_valued, scores, tuning.DENSE_PARTIAL_SPLIT * scores)
