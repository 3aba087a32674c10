"""Gives second-order cones their tangents at the optimum of the problem's convex part.

A row `n^2 >= sum of w * l^2` with `n >= 0` is convex, but no product of rows says so: the argument divides by n.
Propagation can divide. Floating point only chooses where a tangent touches.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from bnb.presolve.cases import least_value
from bnb.presolve.working import ONE, Part, WorkingProblem
from relaxations.core import tuning
from relaxations.core.identity import Factor
from relaxations.core.polling import polled
from relaxations.core.polynomial import Polynomial, combine, degree, derivative, multiply, substitute, variables_of
from relaxations.core.rounding import nearest

Square = tuple[Fraction, Polynomial]
"""A positive weight, and the linear form that is squared."""


class _Cone(NamedTuple):
    """`factor` times the row is `axis^2` less the squares. `floor` sums to the axis, less a constant of at least 0."""

    row: int
    factor: Fraction
    axis: Polynomial
    floor: list[Part]
    squares: list[Square]


def add_cone_tangents(problem: WorkingProblem) -> bool:
    is_large = problem.size - len(problem.eliminated) >= tuning.CONE_MIN_SIZE
    cones = list(_cones(problem)) if is_large and problem.rows and _may_be_convex(problem.objective) else []
    if not cones:
        return False
    from relaxations.solvers.second_order import touching_directions

    rows = [row for row in problem.rows.values() if degree(row.body) == 1]
    bodies = [(cone.axis, cone.squares) for cone in cones]
    found = touching_directions(problem.objective, rows, bodies, problem.lower, problem.upper, problem.seconds_left)
    before = len(problem.steps)
    for cone, direction in polled(list(zip(cones, found)), problem.seconds_left):
        if direction is not None and problem.terms_left > 0:
            _add_tangent(problem, cone, _slopes(cone, direction))
            # Along the axes too, where those bound a variable: the corrector cannot work on an infinite side.
            for at, (_, line) in enumerate(cone.squares):
                if any(problem.width(variable) == math.inf for variable in variables_of(line)):
                    for sign in (1.0, -1.0):
                        _add_tangent(problem, cone, _slopes(cone, [sign * (k == at) for k in range(len(direction))]))
    return len(problem.steps) > before


def _slopes(cone: _Cone, direction: Sequence[float]) -> list[Fraction]:
    """Short numbers a with sum of a^2/w at most 1, from a direction of length at most 1."""
    sizes = (math.sqrt(nearest(weight)) * entry for (weight, _), entry in zip(cone.squares, direction))
    slopes = [Fraction(f"{size:.12g}") for size in sizes]
    while sum(a * a / weight for a, (weight, _) in zip(slopes, cone.squares)) > 1:
        slopes = [Fraction(f"{nearest(a) * (1 - 2e-11):.12g}") for a in slopes]
    return slopes


def _add_tangent(problem: WorkingProblem, cone: _Cone, slopes: list[Fraction]) -> None:
    """With m the sum of a * l and s = n - m, the row gives 2ns - s^2 = n^2 - m^2 >= squares. So s < 0 cannot be."""
    first = problem.size
    parts: list[Part] = [(Factor.ROW.code(cone.row), {(): cone.factor})]

    def named(line: Polynomial) -> tuple[int, int]:
        variable, definition = problem.define(line)
        problem.terms_left -= len(line) ** 2
        return variable, Factor.ROW.code(definition)

    def subtract_square(weight: Fraction, line: Polynomial) -> None:
        if weight and line:
            v, code = named(line)  # v^2 - line^2 = (v - line) * (v + line)
            parts.append((code, combine([(-weight, {(v,): ONE}), (-weight, line)])))

    mean = combine((a, line) for a, (_, line) in zip(slopes, cone.squares))
    gap = combine([(1, cone.axis), (-1, mean)])
    (n, of_axis), (s, of_gap) = named(cone.axis), named(gap)
    # The sum of w * l^2 is m^2 and these squares. With a name for m they stay short, however long the cone is.
    m, of_mean = named(mean)
    name: Polynomial = {(m,): ONE}
    parts.append((of_mean, combine([(1, mean), (-1, name)])))
    for a, (weight, line) in zip(slopes, cone.squares):
        subtract_square(weight, combine([(1, line), (-a / weight, name)]))
    subtract_square(ONE - sum(a * a / weight for a, (weight, _) in zip(slopes, cone.squares)), name)
    parts += [(of_axis, {(s,): 2 * ONE}), (of_gap, combine([(2, cone.axis), (-1, gap), (-1, {(s,): ONE})]))]
    problem.narrow(problem.derive_row([*cone.floor, (of_axis, {(): ONE})]), n, 0, 0.0)
    problem.narrow(problem.derive_row(parts), s, 0, 0.0)
    problem.derive_row([(Factor.ABOVE_LOWER.code(s), {(): ONE}), (of_gap, {(): -ONE})])
    problem.discard(range(first, problem.size))


def _may_be_convex(objective: Polynomial) -> bool:
    """By its minors of order 1 and 2. If it is not convex after all, the tangents only touch in a poor place."""
    if degree(objective) > 2:
        return False
    squares = {m[0]: c for m, c in objective.items() if len(m) == 2 and m[0] == m[1]}
    products = ((m, c) for m, c in objective.items() if len(m) == 2)
    return min(squares.values(), default=0) >= 0 and all(
        c * c <= 4 * squares.get(x, 0) * squares.get(y, 0) for (x, y), c in products
    )


def _cones(problem: WorkingProblem) -> Iterator[_Cone]:
    for number, row in polled(list(problem.rows.items()), problem.seconds_left):
        if degree(row.body) == 2 and _may_be_cone(row.body):
            for sign in (1, -1) if row.equality else (1,):
                if problem.terms_left > 0 and (cone := _as_cone(problem, number, sign)):
                    yield cone
                    break


def _may_be_cone(body: Polynomial) -> bool:
    """Every variable is in a product, and one is squared. A hyperbola needs none of this to get its tangents."""
    products = [m for m in body if len(m) == 2]
    variables = variables_of(body)
    return (
        any(x == y for x, y in products)
        and 1 < len(variables) <= tuning.CONE_MAX_VARIABLES
        and variables == set().union(*products)
    )


def _as_cone(problem: WorkingProblem, number: int, sign: int) -> _Cone | None:
    """The axis is the slope along the one positive square, or along the one product of variables with no squares."""
    body = combine([(sign, problem.body(number))])
    squared = {m[0] for m in body if len(m) == 2 and m[0] == m[1]}
    raising = [m for m, c in body.items() if len(m) == 2 and (c > 0 if m[0] == m[1] else not squared.issuperset(m))]
    if len(raising) != 1 or all(body[m] > 0 for m in body if len(m) == 2):
        return None
    # The convex part cannot press on a root that only nonlinear terms use.
    places = problem.rows_with[raising[0][0]] - {number}
    if problem.rows[number].equality and not any(k < 0 or degree(problem.body(k)) == 1 for k in places):
        return None
    (pivot, _), axis = raising[0], combine((1, derivative(body, variable)) for variable in set(raising[0]))
    if (pivot,) not in axis or (floor := _floor(problem, axis)) is None:
        return None
    # With the axis in the place of the pivot, the squares must use up all the other variables.
    value = combine([(1, {(pivot,): ONE}), (-1 / axis[pivot,], axis), (1 / axis[pivot,], {(pivot,): ONE})])
    problem.terms_left -= len(body) * len(variables_of(body))
    completed = _completed(combine([(-1, substitute(body, {pivot: value}))]), pivot)
    if completed is None or not (size := -completed[1]) > 0:
        return None
    squares = [(weight / size, substitute(line, {pivot: axis})) for weight, line in completed[0]]
    numbers = [weight for weight, _ in squares] + [c for _, line in [*squares, (1, axis)] for c in line.values()]
    if len(squares) < 2 or not all(1e-30 < abs(c) < 1e30 for c in numbers):
        return None
    return _Cone(number, sign / size, axis, floor, squares)


def _floor(problem: WorkingProblem, axis: Polynomial) -> list[Part] | None:
    """Bounds that show the axis to be at least 0."""
    least = least_value(axis, problem.lower, problem.upper)
    if least is None or least < 0:
        return None
    kinds = Factor.BELOW_UPPER, Factor.ABOVE_LOWER
    return [(kinds[c > 0].code(m[0]), {(): abs(c)}) for m, c in axis.items() if m]


def _completed(body: Polynomial, last: int) -> tuple[list[Square], Fraction] | None:
    """The quadratic as positive squares and a multiple of `last`^2, if it is one."""
    squares = []
    for variable in sorted(variables_of(body) - {last}):
        if slope := derivative(body, variable):
            if (weight := body.get((variable, variable), Fraction(0))) <= 0:
                return None
            line = combine([(1 / (2 * weight), slope)])
            squares.append((weight, line))
            body = combine([(1, body), (-weight, multiply(line, line))])
    if (constant := body.get((), 0)) > 0:
        line = combine([(1, {(): ONE, (last,): body.get((last,), Fraction(0)) / (2 * constant)})])
        squares.append((Fraction(constant), line))
        body = combine([(1, body), (-constant, multiply(line, line))])
    return (squares, body[last, last]) if list(body) == [(last, last)] else None
