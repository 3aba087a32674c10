"""Spells a convex or concave quadratic form as squares of defined variables, so that each tangent is in one variable.

Floating point only proposes the squares. What they leave over is exact, and becomes a variable that intervals bound.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.working import Part, WorkingProblem
from relaxations.core import tuning
from relaxations.core.identity import Factor
from relaxations.core.polling import check_time, polled
from relaxations.core.polynomial import (
    Monomial,
    Polynomial,
    Terms,
    combine,
    degree,
    multiply,
    variables_of,
    weighted_sum,
    whole_terms,
)
from relaxations.core.program import Row
from relaxations.core.rounding import nearest
from relaxations.core.structure import components

Square = tuple[Fraction, Polynomial]
"""A weight, and the linear form that is squared."""


def complete_squares(problem: WorkingProblem) -> bool:
    apart = distance_rows(problem.objective, problem.rows)
    names: dict[object, tuple[int, int]] = {}
    remainders = []
    for number, body in polled(list(problem.bodies()), problem.seconds_left):
        signs = (1,) if number == OBJECTIVE_ROW else (1, -1) if problem.rows[number].equality else (-1,)
        signs = (1,) if number in apart else signs
        parts: list[Part] = []
        for form in _forms(body):
            squares = next(filter(None, (_squares(form, sign) for sign in signs)), None)
            if squares is None or not _is_negligible(problem, remainder := _remainder(problem, form, squares), form):
                continue
            for weight, line in squares:
                if len(line) > 1:
                    if (key := frozenset(line.items())) not in names:
                        names[key] = problem.define(line)
                    y, row = names[key]  # line^2 + (y + line) * (y - line) = y^2
                    parts.append((Factor.ROW.code(row), combine([(-weight, line), (-1, {(y,): weight})])))
            if remainder:
                remainders.append(problem.define(remainder)[1])
                parts.append((Factor.ROW.code(remainders[-1]), {(): Fraction(-1)}))
        if parts:
            problem.subtract(number, parts)
    if names or remainders:
        propagate(problem)
    for number in remainders:
        problem.forget(number)
    return bool(names)


def distance_rows(objective: Polynomial, rows: Mapping[int, Row]) -> set[int]:
    """The inequalities that keep points a fixed distance apart, as `(x - u)^2 + (y - v)^2 >= 1` does.

    They are not convex, but a split of `x - u` decides which point is on which side, and no split of x or u does.
    There must be many, and no other product in the program: beside one, the SDP does better.
    """
    if _products(objective) or len(rows) < tuning.DISTANCE_MIN_ROWS:
        return set()
    found = set()
    for number, row in rows.items():
        if _products(row.body):
            if row.equality or not _is_distance(row.body):
                return set()
            found.add(number)
    return found if len(found) >= tuning.DISTANCE_MIN_ROWS else set()


def _products(body: Polynomial) -> list[Monomial]:
    return [m for m in body if len(m) > 1 and m[0] != m[-1]]


def _is_distance(body: Polynomial) -> bool:
    products = _products(body)
    if len(products) > tuning.DISTANCE_MAX_DIMENSION or degree(body) > 2:
        return False
    if any((v, v) not in body for v in variables_of(body)):  # The SDP bounds a distance that varies far better.
        return False
    return len(set().union(*products)) == 2 * len(products) and all(
        body.get((x, x), 0) > 0 and body[x, y] ** 2 == 4 * body[x, x] * body.get((y, y), 0) for x, y in products
    )


def _forms(body: Polynomial) -> Iterator[Polynomial]:
    """The quadratic terms, in groups that share no variable. Only a group with all its squares can be definite."""
    pairs = [m for m in body if len(m) == 2]
    if any(x == y for x, y in pairs) and any(x != y for x, y in pairs):
        groups = [group for group in components(pairs) if 1 < len(group) <= tuning.SQUARES_MAX_VARIABLES]
        for group in map(set, groups):
            if all((x, x) in body for x in group):
                yield {m: body[m] for m in pairs if m[0] in group}


def _squares(form: Polynomial, sign: int) -> list[Square] | None:
    """By Cholesky's method with pivoting. None unless sign * form looks positive semidefinite."""
    variables = sorted({x for x, _ in form})
    place, matrix = {x: at for at, x in enumerate(variables)}, np.zeros((len(variables),) * 2)
    for (x, y), coefficient in form.items():
        matrix[place[x], place[y]] = sign * nearest(coefficient) / 2
    matrix += matrix.T
    first, squares = matrix.diagonal().copy(), []
    if not (np.isfinite(matrix).all() and first.min() > 0):
        return None
    while (left := matrix.diagonal() / first).max() > 1e-13:
        if left.min() < -1e-9:
            return None
        pivot = int(left.argmax())
        weight, line = matrix[pivot, pivot], matrix[pivot] / matrix[pivot, pivot]
        line[np.abs(line) * math.sqrt(weight) < 1e-16 * np.sqrt(first)] = 0
        matrix -= weight * np.outer(line, line)
        matrix[pivot] = matrix[:, pivot] = 0
        squares.append((sign * weight, line))
    if not np.abs(matrix / np.sqrt(np.outer(first, first))).max() < 1e-9:
        return None
    return [(_short(w), {(x,): _short(c) for x, c in zip(variables, line.tolist()) if c}) for w, line in squares]


def _short(number: float) -> Fraction:
    """Decimal data come back as they were written, and then often nothing is left over."""
    return Fraction(f"{number:.15g}")


def _remainder(problem: WorkingProblem, form: Polynomial, squares: list[Square]) -> Polynomial:
    def negated(square: Square) -> tuple[Fraction, Terms]:
        check_time(problem.seconds_left)
        line, unit = whole_terms(square[1])
        return -square[0] / unit**2, multiply(line, line)

    whole, whole_unit = whole_terms(form)
    terms, unit = weighted_sum([(Fraction(1, whole_unit), whole), *map(negated, squares)])
    return {monomial: Fraction(c, unit) for monomial, c in terms.items() if c}


def _is_negligible(problem: WorkingProblem, remainder: Polynomial, form: Polynomial) -> bool:
    """The bound will fall short by as much as the remainder can be."""
    reach = {x: max(-problem.lower[x], problem.upper[x]) for x, _ in form}
    size = sum(abs(nearest(c)) * reach[x] * reach[y] for (x, y), c in remainder.items())
    return size <= tuning.SQUARES_REMAINDER * len(form)
