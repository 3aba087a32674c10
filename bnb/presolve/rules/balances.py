"""Looks for a sum of equalities that is a constant other than 0, as when rounded shares of a flow do not add up.

The miss can be far below what a relaxation resolves, and then no search would end. Linear equalities also take part
times a variable, where the other equalities have all those products.
"""

from collections import defaultdict
from collections.abc import Iterator

from bnb.presolve.working import ONE, Part, WorkingProblem
from relaxations.core import tuning
from relaxations.core.budget import TooCostlyError
from relaxations.core.echelon import Echelon
from relaxations.core.identity import Factor
from relaxations.core.polling import polled
from relaxations.core.polynomial import Monomial, Polynomial, degree, multiply, whole_terms


def refute_by_balance(problem: WorkingProblem) -> bool:
    candidates = _cancellable(dict(_multiples(problem)))
    whole = [whole_terms(body) for body in candidates.values()]
    echelon = Echelon(tuning.BALANCE_WORK, lambda _: problem.seconds_left() > 0)
    try:
        weights = echelon.span([terms for terms, _ in whole]).express({(): 1})
    except TooCostlyError:
        return False
    if weights is None:
        return False
    keys = list(candidates)
    parts: list[Part] = [(Factor.ROW.code(keys[k][0]), {keys[k][1]: w * whole[k][1]}) for k, w in weights.items()]
    problem.refute(problem.derive_row(parts))
    return True


Multiple = tuple[int, Monomial]
"""A row, and what it is multiplied by."""


def _multiples(problem: WorkingProblem) -> Iterator[tuple[Multiple, Polynomial]]:
    equalities = {number: row.body for number, row in problem.rows.items() if row.equality and any(row.body)}
    partners: dict[int, set[int]] = defaultdict(set)
    for number, body in polled(equalities.items(), problem.seconds_left):
        yield (number, ()), body
        for x, y in (monomial for monomial in body if len(monomial) == 2):
            partners[x].add(y)
            partners[y].add(x)
    terms_left = tuning.BALANCE_MAX_MULTIPLIED_TERMS
    for number, body in polled(equalities.items(), problem.seconds_left):
        for x in sorted(set.intersection(*(partners[m[0]] for m in body if m))) if degree(body) == 1 else ():
            if (terms_left := terms_left - len(body)) < 0:
                return
            yield (number, (x,)), multiply(body, {(x,): ONE})


def _cancellable(bodies: dict[Multiple, Polynomial]) -> dict[Multiple, Polynomial]:
    """A body with a monomial that no other has can be in no such sum. Most problems have none left."""
    holders: dict[Monomial, set[Multiple]] = defaultdict(set)
    for key, body in bodies.items():
        for monomial in body:
            holders[monomial].add(key)
    waiting = list(holders)
    while waiting:
        if (monomial := waiting.pop()) and len(holders[monomial]) == 1:
            (key,) = holders[monomial]
            for other in bodies.pop(key):
                holders[other].remove(key)
                waiting.append(other)
    return bodies if holders[()] else {}
