"""Solves a second-order cone program with Clarabel, to learn where tangents should touch. Nothing here is trusted."""

import math
from collections.abc import Sequence
from fractions import Fraction

import clarabel
import numpy as np
from scipy import sparse

from relaxations.core import tuning
from relaxations.core.polling import SecondsLeft
from relaxations.core.polynomial import Polynomial
from relaxations.core.program import Row
from relaxations.core.rounding import nearest

Cone = tuple[Polynomial, Sequence[tuple[Fraction, Polynomial]]]
"""A linear form n, and pairs (w, l) such that n is at least the root of the sum of w * l^2."""


def touching_directions(
    objective: Polynomial,
    rows: Sequence[Row],
    cones: Sequence[Cone],
    lower: Sequence[float],
    upper: Sequence[float],
    seconds_left: SecondsLeft,
) -> list[list[float] | None]:
    """For each cone that holds the optimum back, the direction of its multiplier, of length at most 1."""
    nothing: list[list[float] | None] = [None] * len(cones)
    equalities = [(1.0, row.body) for row in rows if row.equality]
    lines = equalities + [(1.0, row.body) for row in rows if not row.equality]
    for sign, ends in ((1.0, lower), (-1.0, upper)):
        lines += [(sign, {(v,): Fraction(1), (): -Fraction(end)}) for v, end in enumerate(ends) if abs(end) < 1e12]
    kinds = [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(lines) - len(equalities))]
    starts = []
    for axis, squares in cones:
        starts.append(len(lines))
        lines += [(1.0, axis), *((math.sqrt(nearest(weight)), line) for weight, line in squares)]
        kinds.append(clarabel.SecondOrderConeT(1 + len(squares)))
    if sum(len(line) for _, line in lines) + len(objective) > tuning.CONE_MAX_TERMS:
        return nothing
    size = len(lower)
    table, cost = _matrix(lines, size), _matrix([(1.0, objective)], size).toarray()[0, :size]
    # Clarabel's own scaling stops at 1e4. Wide integers need more, and an axis comes in the unit of its cone's row.
    widths = np.subtract(upper, lower)
    scales = np.where((widths > 1e3) & (widths < 1e7), widths, 1.0)
    table, cost = table @ sparse.diags(np.append(scales, 1.0)), cost * scales
    units = abs(table[:, :size]).max(axis=1).toarray().ravel()
    for start, (_, squares) in zip(starts, cones):
        units[start : start + 1 + len(squares)] = units[start]
    table = sparse.csc_matrix(sparse.diags(1 / np.where(units > 0, units, 1.0)) @ table)
    hessian = sparse.dok_matrix((size, size))
    for (x, y), coefficient in ((m, c) for m, c in objective.items() if len(m) == 2):
        hessian[x, y] = nearest(coefficient) * (1 + (x == y)) * scales[x] * scales[y]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, max(seconds_left(), 0.0)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    if not all(np.isfinite(numbers).all() for numbers in (table.data, cost, hessian.tocsc().data)):
        return nothing
    constants = table[:, size].toarray().ravel()
    solution = clarabel.DefaultSolver(hessian.tocsc(), cost, -table[:, :size], constants, kinds, settings).solve()
    duals = np.array(solution.z)
    if "DualInfeasible" in str(solution.status) or not np.isfinite(duals).all():
        return nothing
    least = 1e-7 * max(duals[starts].max(), np.abs(cost).max(initial=0.0))
    parts = (duals[start : start + 1 + len(squares)] for start, (_, squares) in zip(starts, cones))
    return [(-z[1:] / max(z[0], np.linalg.norm(z[1:]))).tolist() if z[0] > least else None for z in parts]


def _matrix(lines: Sequence[tuple[float, Polynomial]], size: int) -> sparse.csc_matrix:
    """Of the linear terms, with the constants in the last column."""
    entries = [
        (factor * nearest(c), at, m[0] if m else size)
        for at, (factor, line) in enumerate(lines)
        for m, c in line.items()
        if len(m) < 2
    ]
    values, rows, columns = np.array(entries).reshape(-1, 3).T
    return sparse.csc_matrix((values, (rows.astype(int), columns.astype(int))), (len(lines), size + 1))
