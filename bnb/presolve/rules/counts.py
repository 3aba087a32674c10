"""Names the sum of the integers in a row such as `x >= 50 * (z1 + ... + z6)`, so that the search can split that sum.

A split of one of them gains little: the row lets another take its place.
"""

from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core import tuning
from relaxations.core.identity import Factor
from relaxations.core.polling import polled
from relaxations.core.polynomial import Monomial, degree


def name_counts(problem: WorkingProblem) -> bool:
    """Only in rows that also hold a continuous variable: the others bound their sums by whole numbers already."""
    definitions: dict[frozenset[Monomial], int] = {}
    for number, row in polled(list(problem.rows.items()), problem.seconds_left):
        counted = {m: c for m, c in row.body.items() if m and problem.integer[m[0]]}
        is_mixed = tuning.COUNT_MIN_TERMS <= len(counted) < len(row.body) - (() in row.body)
        if is_mixed and degree(row.body) == 1 and len(weights := set(counted.values())) == 1:
            if (key := frozenset(counted)) not in definitions:
                definitions[key] = problem.define(dict.fromkeys(counted, ONE))[1]
            problem.subtract(number, [(Factor.ROW.code(definitions[key]), {(): -weights.pop()})])
    return bool(definitions)
