"""Minimises f(x) in place of t, where `t >= f(x)` is all that is asked of t and f is a quadratic in integers."""

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.presolved import Recovery
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core.identity import Factor
from relaxations.core.polynomial import degree


def drop_epigraph(problem: WorkingProblem) -> bool:
    """The objective's bounds then round up, and its products are no longer those of a row."""
    terms = [monomial for monomial in problem.objective if monomial]
    if len(terms) != 1 or len(terms[0]) != 1:
        return False
    (t,) = terms[0]
    rows = problem.rows_with[t] - {OBJECTIVE_ROW}
    is_free = problem.own_bound(t, 0) is None and problem.own_bound(t, 1) is None
    if len(rows) != 1 or problem.integer[t] or t in problem.in_functions or not is_free:
        return False
    (number,) = rows
    body = problem.body(number)
    if problem.rows[number].equality or degree(body) != 2 or body.get((t,), 0) * problem.objective[t,] <= 0:
        return False
    if not all(problem.integer[x] for monomial in body if monomial != (t,) for x in monomial):
        return False
    value = problem.solved(t, number)
    problem.subtract(OBJECTIVE_ROW, [(Factor.ROW.code(number), {(): problem.objective[t,] / body[t,]})])
    problem.forget(number)
    problem.retire([Recovery(t, value, {(): ONE})])
    return True
