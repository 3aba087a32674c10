"""Forgets the inequalities that one variable can always satisfy, at no cost and with no harm to another row.

That only relaxes the problem, so floating point may decide it.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.presolved import Recovery
from bnb.presolve.rules.redundant import rough_range
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core.polling import polled
from relaxations.core.polynomial import Monomial, combine
from relaxations.core.rounding import nearest


def forget_absorbed_rows(problem: WorkingProblem) -> bool:
    """Comes after the rows that are bounds have gone."""
    barred, recoveries = problem.in_functions | problem.products_with().keys(), []
    rests = cache(partial(_least_rests, problem))
    for variable in polled(range(problem.size), problem.seconds_left):
        if variable not in barred and (value := _ample_value(problem, variable, rests)) is not None:
            for number in list(problem.rows_with[variable]):
                problem.forget(number)
            recoveries.append(Recovery(variable, combine([(value, {(): ONE})]), {(): ONE}))
    if recoveries:
        problem.retire(recoveries)
    return bool(recoveries)


def _least_rests(problem: WorkingProblem, number: int) -> dict[Monomial, float]:
    """For each term of the row, the least sum of the others. Taking a huge term from the total would lose them."""
    body = problem.body(number)
    leasts = [rough_range(problem, {monomial: c})[0] for monomial, c in body.items()]
    before, after = (list(accumulate(terms, initial=0.0)) for terms in (leasts, leasts[::-1]))
    return {monomial: before[at] + after[-2 - at] for at, monomial in enumerate(body)}


def _ample_value(
    problem: WorkingProblem, variable: int, rests: Callable[[int], dict[Monomial, float]]
) -> Fraction | None:
    """A whole number in the variable's range with which its rows hold on all of the box."""
    numbers = problem.rows_with[variable]
    if OBJECTIVE_ROW in numbers or any(problem.rows[number].equality for number in numbers):
        return None
    slopes = {number: problem.body(number)[variable,] for number in numbers}
    if len(signs := {1 if slope > 0 else -1 for slope in slopes.values()}) != 1:
        return None
    sign = signs.pop()
    most, room = sorted((sign * problem.lower[variable], sign * problem.upper[variable]))
    for number, slope in slopes.items():
        needed = -rests(number)[variable,] / max(abs(nearest(slope)), 1e-300)
        if not abs(needed) < 1e9:
            return None
        most = max(most, needed + 1e-6 * abs(needed))
    return Fraction(sign * math.ceil(most)) if most < 1e9 and math.ceil(most) <= room else None
