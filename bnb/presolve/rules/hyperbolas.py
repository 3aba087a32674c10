"""Spells `x * y >= k`, for positive factors, as `log x + log y >= log k`.

The row is convex, but no product of rows says so. The logarithms get tangents, and then neither factor is split.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from bnb.certificate.steps import Law
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core.identity import Factor
from relaxations.core.polling import polled
from relaxations.core.polynomial import Polynomial, combine, variables_of


class _Hyperbola(NamedTuple):
    """The row is `size * (first * second - k)`, with positive size and k. No factor is negative on the box."""

    row: int
    size: Fraction
    first: Polynomial
    second: Polynomial


class _Name(NamedTuple):
    variable: int
    definition: int


def take_logarithms(problem: WorkingProblem) -> bool:
    found = list(_hyperbolas(problem))
    if not found:
        return False
    lines = {frozenset(line.items()): line for h in found for line in (h.first, h.second)}
    names = {key: _Name(*problem.define(line)) for key, line in lines.items()}
    named = []
    for number, size, first, second in polled(found, problem.seconds_left):
        u, v = names[frozenset(first.items())], names[frozenset(second.items())]
        product = _Name(*problem.define({tuple(sorted((u.variable, v.variable))): ONE}))
        # p - first * second = (p - u * v) + v * (u - first) + first * (v - second)
        parts: list[tuple[int, Polynomial]] = [(number, {(): 1 / size}), (product.definition, {(): ONE})]
        parts += [(u.definition, {(v.variable,): ONE}), (v.definition, first)]
        problem.derive_row([(Factor.ROW.code(row), multiplier) for row, multiplier in parts])
        named.append((number, product, u.variable, v.variable))
    propagate(problem)
    for number, product, *factors in polled(named, problem.seconds_left):
        if not problem.empty and problem.lower[product.variable] > 0 <= min(problem.lower[v] for v in factors):
            problem.relate(Law.LOGARITHMS, product.definition)
            problem.forget(number)
        problem.forget(product.definition)
    propagate(problem)
    return True


def _hyperbolas(problem: WorkingProblem) -> Iterator[_Hyperbola]:
    """Only those whose product stands nowhere else: the LP then needs no column for it."""
    places = Counter(polled((m for _, body in problem.bodies() for m in body if len(m) > 1), problem.seconds_left))
    for number, row in polled(problem.rows.items(), problem.seconds_left):
        body, products = row.body, [m for m in row.body if len(m) > 1]
        if row.equality or len(products) != 1 or not len(pair := products[0]) == len(set(pair)) == 2:
            continue
        (x, y), slope = pair, body[pair]
        if variables_of(body) != {x, y} or places[pair] > 1 or problem.integer[x] or problem.integer[y]:
            continue
        ends = {x: -body.get((y,), 0) / slope, y: -body.get((x,), 0) / slope}
        signs = {v: 1 if problem.lower[v] >= end else -1 if problem.upper[v] <= end else 0 for v, end in ends.items()}
        sign = signs[x] * signs[y]
        if sign * slope > 0 and 1e-30 < sign * (ends[x] * ends[y] - body.get((), 0) / slope) < 1e30:
            yield _Hyperbola(number, abs(slope), *(combine([(signs[v], {(v,): ONE, (): -ends[v]})]) for v in pair))
