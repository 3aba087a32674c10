"""Forgets the inequalities that one variable can always satisfy, at no cost and with no harm to another row.

That only relaxes the problem, so floating point may decide it.
"""

import math
from fractions import Fraction

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.presolved import Recovery
from bnb.presolve.rules.redundant import rough_range
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core.polling import polled
from relaxations.core.polynomial import combine
from relaxations.core.rounding import nearest


def forget_absorbed_rows(problem: WorkingProblem) -> bool:
    """Comes after the rows that are bounds have gone."""
    barred, recoveries = problem.in_functions | problem.products_with().keys(), []
    for variable in polled(range(problem.size), problem.seconds_left):
        if variable not in barred and (value := _ample_value(problem, variable)) is not None:
            for number in list(problem.rows_with[variable]):
                problem.forget(number)
            recoveries.append(Recovery(variable, combine([(value, {(): ONE})]), {(): ONE}))
    if recoveries:
        problem.retire(recoveries)
    return bool(recoveries)


def _ample_value(problem: WorkingProblem, variable: int) -> Fraction | None:
    """A whole number in the variable's range with which its rows hold on all of the box."""
    numbers = problem.rows_with[variable]
    if OBJECTIVE_ROW in numbers or any(problem.rows[number].equality for number in numbers):
        return None
    bodies = list(map(problem.body, numbers))
    if len(signs := {1 if body[variable,] > 0 else -1 for body in bodies}) != 1:
        return None
    sign = signs.pop()
    most, room = sorted((sign * problem.lower[variable], sign * problem.upper[variable]))
    for body in bodies:
        rest = {monomial: c for monomial, c in body.items() if monomial != (variable,)}
        needed = -rough_range(problem, rest)[0] / max(abs(nearest(body[variable,])), 1e-300)
        if not abs(needed) < 1e9:
            return None
        most = max(most, needed + 1e-6 * abs(needed))
    return Fraction(sign * math.ceil(most)) if most < 1e9 and math.ceil(most) <= room else None
