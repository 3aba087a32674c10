"""Takes a binary variable out of its products with what it switches off: where `0 <= x <= 5*z`, `x^2 * z` is `x^2`."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from bnb.presolve.cases import Case, binaries, prove_by_cases
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core.identity import Factor
from relaxations.core.polling import polled
from relaxations.core.polynomial import (
    Polynomial,
    combine,
    degree,
    derivative,
    multiply,
    variables_of,
    without,
)

Pair = tuple[int, ...]


class _Switch(NamedTuple):
    """Where `z` is `off`, the row holds `x` to its bound on this side."""

    row: int
    z: int
    off: int
    x: int
    side: int


def drop_switches(problem: WorkingProblem) -> bool:
    """The rows that say so are linear and stay, so the new rows imply the old ones."""
    switches = {tuple(sorted((switch.x, switch.z))): switch for switch in _switches(problem)}
    identities: dict[Pair, int] = {}
    for number in polled([number for number, _ in problem.bodies()] if switches else [], problem.seconds_left):
        while problem.terms_left > 0 and (multipliers := _multipliers(problem.body(number), switches)):
            identities |= {pair: _identity(problem, switches[pair]) for pair in multipliers if pair not in identities}
            parts = [(Factor.ROW.code(identities[pair]), factor) for pair, factor in multipliers.items()]
            number = problem.subtract(number, parts)
    for number in identities.values():
        problem.forget(number)
    return bool(identities)


def _switches(problem: WorkingProblem) -> Iterator[_Switch]:
    is_binary = set(binaries(problem))
    for number, row in polled(problem.rows.items(), problem.seconds_left):
        body = row.body
        if row.equality or len(body) > 3 or degree(body) != 1 or len(pair := sorted(variables_of(body))) != 2:
            continue
        for z, x in (pair, pair[::-1]):
            off, side = int(body[z,] < 0), int(body[x,] > 0)
            end = (problem.lower, problem.upper)[side][x]
            if z in is_binary and problem.width(x) and end == -(body.get((), 0) + off * body[z,]) / body[x,]:
                yield _Switch(number, z, off, x, side)


def _multipliers(body: Polynomial, switches: dict[Pair, _Switch]) -> dict[Pair, Polynomial]:
    """For each pair, what multiplies it. A term counts for one pair only."""
    found: dict[Pair, Polynomial] = defaultdict(dict)
    for monomial, coefficient in body.items():
        if pair := next((pair for pair in combinations(monomial, 2) if pair in switches), None):
            found[pair][reduce(without, pair, monomial)] = coefficient
    return found


def _identity(problem: WorkingProblem, switch: _Switch) -> int:
    """The row `(x - end) * (z - on) == 0`, from one lemma for each of its sides."""
    row, z, off, x, side = switch
    end = (problem.lower, problem.upper)[side][x]
    factors = (combine([(1, {(v,): ONE, (): -Fraction(at)})]) for v, at in ((x, end), (z, 1 - off)))
    product, halves = multiply(*factors), []
    for body in (product, combine([(-1, product)])):
        cases = [Case([(row, x, 1 - side, end)]), Case(slope=derivative(body, z))]
        halves.append(prove_by_cases(problem, z, body, 0.0, cases[::-1] if off else cases))
    number = problem.derive_equality([(Factor.ROW.code(half), {(): ONE}) for half in halves])
    for half in halves:
        problem.forget(half)
    return number
