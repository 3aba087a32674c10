"""The dual of a convex objective under linear rows, from a QP solver. It needs no lifting, and so no ADMM."""

import clarabel
import numpy as np
from scipy import sparse

from relaxations.arrays import Floats
from relaxations.corrector.interface import Dual
from relaxations.dense.relaxation import Relaxation
from relaxations.sdp.packing import coefficients, unpack

_ACCURACY = 1e-11


def tangent_dual(relaxation: Relaxation, seconds: float) -> tuple[Dual, Floats] | None:
    """A dual and the minimiser v, disregarding integrality; None if the solver found none.

    The squares add up to (u - v)'Q(u - v). What the rows leave of the tangent plane at v stays in the residual.
    """
    sdp, frame, rows = relaxation.sdp, relaxation.frame, relaxation.constraints
    size, equalities = frame.order - 1, sdp.equalities - rows.start
    scale = np.abs(sdp.cost[1:]).max(initial=0.0)
    linear = coefficients(sdp)[rows][:, frame.linear_columns].toarray()
    if not 0 < scale < np.inf or not np.isfinite(linear).all():
        return None
    hessian = unpack(sdp.cost / scale, frame.order)[1:, 1:]
    hessian.flat[:: size + 1] *= 2
    lengths = np.abs(linear[:, 1:]).max(axis=1, keepdims=True)
    lengths[lengths == 0] = np.inf
    linear /= lengths
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, max(seconds, 0.0), 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(hessian)),
        sdp.cost[frame.linear_columns[1:]] / scale,
        sparse.csc_matrix(np.vstack([-linear[:, 1:], np.eye(size), -np.eye(size)])),
        np.append(linear[:, 0], np.ones(2 * size)),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(linear) - equalities + 2 * size)],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    minimiser, weights = np.array(solution.x), np.zeros(sdp.linear_rows)
    weights[rows] = scale * np.array(solution.z[: len(linear)]) / lengths[:, 0]
    eigenvalues, eigenvectors = np.linalg.eigh(hessian / 2)
    roots = (eigenvectors * np.sqrt(scale * eigenvalues.clip(0.0))).T[eigenvalues > 0]
    vectors = np.column_stack([-roots @ minimiser, roots])
    return Dual(weights, np.array([len(vectors)], np.int32), vectors.ravel()), minimiser
