"""Makes a binary variable of one that a quadratic row keeps to two values, as `x^2 == 1` or `x*(1 - x) <= 0` does."""

import math
from collections.abc import Iterator
from fractions import Fraction

from bnb.presolve.rules.moving import affordable, movable_variables, move
from bnb.presolve.working import WorkingProblem
from relaxations.core.polling import polled

_MOST_CANCELLED = 10**6
"""How many times larger than a product's value its terms may become."""


def make_binaries(problem: WorkingProblem) -> bool:
    found = {variable: (number, low, high) for variable, number, low, high in _two_valued(problem)}
    products = problem.products_with() if found else {}
    origins = {x: low for x, (_, low, high) in found.items() if _keeps_digits(low, high, max(map(len, products[x])))}
    chosen = affordable(problem, origins) if origins else {}
    if not chosen:
        return False
    first = problem.size
    move(problem, {variable: (low, found[variable][2] - low) for variable, low in chosen.items()})
    for new, variable in enumerate(chosen, first):
        number = found[variable][0]
        is_confined = problem.lower[new] >= 0 and problem.upper[new] <= 1
        if not problem.empty and number in problem.rows and (problem.rows[number].equality or is_confined):
            problem.make_binary(new, number)
    return True


def _two_valued(problem: WorkingProblem) -> Iterator[tuple[int, int, Fraction, Fraction]]:
    """A variable, its row and the two roots."""
    movable = movable_variables(problem)
    for number, row in polled(problem.rows.items(), problem.seconds_left):
        body = row.body
        top = max(body, key=len, default=()) if len(body) <= 3 else ()
        if len(top) != 2 or (x := top[0]) not in movable or not body.keys() <= {(), (x,), (x, x)}:
            continue
        middle = -body.get((x,), 0) / body[top] / 2
        if not (radius := _root(middle**2 - body.get((), 0) / body[top])):
            continue
        low, high = middle - radius, middle + radius
        if problem.integer[x] and (low.denominator > 1 or high.denominator > 1):
            continue
        if row.equality or (body[top] > 0 and [problem.exact_bound(x, side) for side in (0, 1)] == [low, high]):
            yield x, number, low, high


def _keeps_digits(low: Fraction, high: Fraction, degree: int) -> bool:
    """The lower root becomes the origin, so at the upper one the terms of (low + (high - low) * z)^degree cancel."""
    return low >= 0 or bool(high and (high - 2 * low) / abs(high) <= _MOST_CANCELLED ** (1 / degree))


def _root(square: Fraction) -> Fraction | None:
    root = Fraction(math.isqrt(max(square.numerator, 0)), math.isqrt(square.denominator))
    return root if root**2 == square else None
