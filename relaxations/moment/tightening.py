"""Shrinks a box by minimising and maximising coordinates over its relaxation, which includes the objective cut."""

from dataclasses import replace

import numpy as np

from relaxations.moment.refill import Relaxation
from relaxations.moment.verdicts import Verdicts
from relaxations.solvers.interface import Claim, Goal, Solver
from relaxations.solvers.simplex import Simplex
from relaxations.tune import T

LEAST_GAIN = T("LEAST_GAIN", 0.1)
"""In coordinates, where the box is 2 wide."""
SIMPLEX_VARIABLES = int(T("LPVARS", 1000))
SOLVER_VARIABLES = int(T("SDPVARS", 3))
ROUGH_ACCURACY = T("OBBTACC", 0.02)


def tighten_by_simplex(verdicts: Verdicts, relaxation: Relaxation, simplex: Simplex, wanted: list[bool]) -> int:
    """Tries every wanted variable, as each costs a few pivots. Returns how many bounds were corrected."""
    corrected = 0
    columns = [k + 1 for k, variable in enumerate(relaxation.variables.tolist()) if wanted[variable]]
    for side in (0, 1):
        for column in columns:
            if found := simplex.extreme(column, side, LEAST_GAIN):
                corrected += 1
                verdicts.take_extreme(relaxation, *found)
                if verdicts.closed or verdicts.request.seconds_left() <= 0:
                    return corrected
    return corrected


def tighten_by_solver(verdicts: Verdicts, relaxation: Relaxation, solver: Solver, accuracy: float | None) -> int:
    """Tries the variables with the largest violation. Returns the solver's iterations."""
    request, result, iterations = verdicts.request, verdicts.result, 0
    if result.violation is None or result.point is None:
        return 0
    variables = relaxation.variables
    for k in np.argsort(-result.violation[variables], kind="stable")[:SOLVER_VARIABLES].tolist():
        variable = variables[k]
        low, high, at = request.lower[variable], request.upper[variable], result.point[variable]
        for sign, room in ((1.0, at - low), (-1.0, high - at)):
            if verdicts.closed or request.seconds_left() <= 0:
                return iterations
            if room > 0.5 * LEAST_GAIN * (high - low):
                cost = np.zeros(len(relaxation.sdp.cost))
                cost[0], cost[k + 1] = 1.0, sign
                solution = solver(replace(relaxation.sdp, cost=cost), Goal(accuracy, 2.0, 0.0, request.seconds_left))
                iterations += solution.iterations
                claims = {Claim.SOLVED: solution.objective, Claim.INFEASIBLE: np.inf}
                verdicts.take_extreme(relaxation, claims.get(solution.claim), solution.Y)
    return iterations
