"""Gives variables another origin and unit. Other rules choose them."""

import math
from collections.abc import Mapping
from fractions import Fraction

from bnb.presolve.presolved import Coordinate
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.rules.singletons import bound_by_singletons
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core import tuning
from relaxations.core.identity import Factor
from relaxations.core.polynomial import combine, powers


def move(problem: WorkingProblem, frames: Mapping[int, tuple[Fraction, Fraction]]) -> None:
    """Each x with a (centre, scale) gives way to (x - centre) / scale. That is integer if it is evidently so."""
    pairs = {}
    for variable, (centre, scale) in frames.items():
        # Derived bounds are kept too: the sums that gave them may have been multiplied out since.
        for side, kind in enumerate((Factor.ABOVE_LOWER, Factor.BELOW_UPPER)):
            is_finite = math.isfinite((problem.lower, problem.upper)[side][variable])
            if is_finite and problem.own_bound(variable, side) is None:
                problem.derive_row([(kind.code(variable), {(): ONE})])
        number, pairs[variable] = problem.define(combine([(1 / scale, {(variable,): ONE, (): -centre})]))
        old = problem.moved_to.pop(variable, Coordinate(variable, variable))
        new = Coordinate(old.original, number, old.centre + old.scale * centre, old.scale * scale)
        problem.moved[old.original] = problem.moved_to[number] = new
    problem.eliminate(pairs)
    bound_by_singletons(problem)
    propagate(problem)


def movable_variables(problem: WorkingProblem) -> set[int]:
    own = {problem.coordinate(original).number for original in range(problem.form.first_defined)}
    return own - problem.eliminated - problem.in_functions


def affordable(problem: WorkingProblem, centres: dict[int, Fraction]) -> dict[int, Fraction]:
    """Without the variables of products that a shift would blow up."""
    places = set().union(*(problem.rows_with[variable] for variable in centres))
    formed, staying = 0, set[int]()
    for monomial in (monomial for number in places for monomial in problem.body(number)):
        terms = math.prod(exponent + 1 for variable, exponent in powers(monomial) if variable in centres)
        if terms > tuning.EXPAND_MAX_TERMS:
            staying.update(monomial)
        else:
            formed += terms
    return {v: centre for v, centre in centres.items() if v not in staying} if formed <= problem.terms_left else {}
