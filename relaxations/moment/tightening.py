"""Shrinks a box by minimising and maximising coordinates over its relaxation, which includes the objective cut."""

from dataclasses import replace

import numpy as np

from relaxations.moment.refill import Relaxation
from relaxations.moment.verdicts import Verdicts
from relaxations.solvers import interior_point
from relaxations.solvers.interface import Claim, Goal, Solver
from relaxations.solvers.simplex import Simplex
from relaxations.tune import T

LEAST_GAIN = T("LEAST_GAIN", 0.04)
"""In coordinates, where the box is 2 wide."""
BATCH, NEED = int(T("BATCH", 12)), T("NEED", 1)
SOLVER_VARIABLES = int(T("SDPVARS", 3))
FIRST_ORDER_ITERATIONS = 500
ROUGH_ACCURACY = T("OBBTACC", 0.02)


def tighten_by_simplex(verdicts: Verdicts, relaxation: Relaxation, simplex: Simplex, wanted: list[bool]) -> int:
    """Tries every wanted variable, as each costs a few pivots. Returns how many bounds were corrected."""
    violation, corrected, misses = verdicts.result.violation, 0, 0
    if violation is None:
        return 0
    variables = relaxation.variables.tolist()
    order = [k for k in np.argsort(-violation[relaxation.variables], kind="stable").tolist() if wanted[variables[k]]]
    for start in range(0, len(order), BATCH):
        before = corrected
        for side in (0, 1):
            for k in order[start : start + BATCH]:
                if found := simplex.extreme(k + 1, side, LEAST_GAIN):
                    corrected += 1
                    verdicts.take_extreme(relaxation, *found)
                    if verdicts.closed:
                        return corrected
        if corrected - before < NEED or verdicts.request.seconds_left() <= 0:
            break
    return corrected


def tighten_by_solver(verdicts: Verdicts, relaxation: Relaxation, solver: Solver | None) -> int:
    """Tries the variables with the largest violation, by default with our kernel. Returns the number of solves."""
    request, result, solves = verdicts.request, verdicts.result, 0
    if result.violation is None or result.point is None:
        return 0
    # Other solvers keep their own tolerance: their rough answers are far from dual feasible.
    goal = Goal(None if solver else ROUGH_ACCURACY, 2.0, 0.0, request.seconds_left, FIRST_ORDER_ITERATIONS)
    variables = relaxation.variables
    for k in np.argsort(-result.violation[variables], kind="stable")[:SOLVER_VARIABLES].tolist():
        variable = variables[k]
        low, high, at = request.lower[variable], request.upper[variable], result.point[variable]
        for sign, room in ((1.0, at - low), (-1.0, high - at)):
            if verdicts.closed or request.seconds_left() <= 0:
                return solves
            if room > 0.5 * LEAST_GAIN * (high - low):
                cost = np.zeros(len(relaxation.sdp.cost))
                cost[0], cost[k + 1] = 1.0, sign
                solution = (solver or interior_point.solve)(replace(relaxation.sdp, cost=cost), goal)
                solves += 1
                claims = {Claim.SOLVED: solution.objective, Claim.INFEASIBLE: np.inf}
                if solution.claim is Claim.INFEASIBLE or solution.objective >= LEAST_GAIN:
                    verdicts.take_extreme(relaxation, claims.get(solution.claim), solution.Y)
    return solves
