"""Variables that an equality gives as a short quadratic in others. The solver sees that quadratic in their place."""

from collections import defaultdict, deque
from collections.abc import Set
from dataclasses import dataclass

from relaxations.core import tuning
from relaxations.core.polynomial import Monomial, degree, variables_of
from relaxations.core.program import Program

Approximate = dict[Monomial, float]


@dataclass(frozen=True)
class Dependent:
    row: int
    value: Approximate
    """In variables that are not dependent."""
    depth: int
    """More than that of any other variable in its row."""


def find_dependents(program: Program, rows: list[int]) -> dict[int, Dependent]:
    """Starts from the variables in the equalities' products, and takes each equality that has just one other."""
    bodies = {k: program.rows[k].body for k in rows if program.rows[k].equality}
    known = {v for body in bodies.values() for monomial in body if len(monomial) > 1 for v in monomial}
    unknown = {k: variables_of(body) - known for k, body in bodies.items() if degree(body) <= 2}
    waiting = defaultdict(list)
    for k, variables in unknown.items():
        for variable in variables:
            waiting[variable].append(k)
    dependents: dict[int, Dependent] = {}
    ready = deque(k for k, variables in unknown.items() if len(variables) == 1)
    while ready:
        if not unknown[k := ready.popleft()]:
            continue
        (variable,) = unknown[k]
        rest = {m: float(-c / bodies[k][variable,]) for m, c in bodies[k].items() if m != (variable,)}
        depth = 1 + max((dependents[v].depth for v in variables_of(bodies[k]) if v in dependents), default=0)
        value = substituted(rest, dependents)
        if depth <= tuning.MAX_DEPENDENT_DEPTH and len(value) <= tuning.MAX_DEPENDENT_TERMS:
            dependents[variable] = Dependent(k, value, depth)
            for other in waiting[variable]:
                unknown[other].remove(variable)
                ready += [other] * (len(unknown[other]) == 1)
    return dependents


def substituted(polynomial: Approximate, dependents: dict[int, Dependent]) -> Approximate:
    """Only in the linear terms."""
    result: Approximate = defaultdict(float)
    for monomial, coefficient in polynomial.items():
        is_dependent = len(monomial) == 1 and monomial[0] in dependents
        for term, factor in dependents[monomial[0]].value.items() if is_dependent else [(monomial, 1.0)]:
            result[term] += coefficient * factor
    return dict(result)


def support(variables: Set[int], dependents: dict[int, Dependent]) -> frozenset[int]:
    """The variables that these depend on."""
    hidden = (v for variable in variables if variable in dependents for m in dependents[variable].value for v in m)
    return frozenset({v for v in variables if v not in dependents}.union(hidden))
