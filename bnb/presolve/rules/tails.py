"""Lays a tangent under a convex function whose argument has no bound: intervals alone make `exp(x) - x` inf - inf."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from bnb.certificate.steps import Leaf, Multipliers
from bnb.presolve.working import LEMMA, WorkingProblem
from relaxations.core import tuning
from relaxations.core.functions import IntervalFunction
from relaxations.core.identity import Factor, Identity
from relaxations.core.polling import check_time
from relaxations.core.program import Function
from relaxations.core.rounding import nearest, round_down

_GROWING = ("exp", "base_exp", "cosh", "log", "base_log", "power", "x_log_x")
"""Each is convex or concave on all of its domain."""


class _Line(NamedTuple):
    """`sign * f(x) >= constant + slope * x` for every x."""

    constant: float
    slope: float
    pieces: tuple[float, ...]
    """The ends and touches of its enclosure, between -inf and inf."""


_EXACT_TANGENTS = {"exp": _Line(1.0, 1.0, (0.0,)), "log": _Line(1.0, -1.0, (1.0,))}
"""exp(x) >= 1 + x, and -log(x) >= 1 - x."""


def bound_tails(problem: WorkingProblem) -> bool:
    count = 0

    @cache
    def spread(number: int) -> tuple[Fraction, Fraction]:
        sizes = [abs(c) for monomial, c in problem.body(number).items() if monomial]
        return min(sizes), max(sizes)

    for index, function in enumerate(problem.functions):
        w, kind, x, parameter = function
        is_used = w not in problem.eliminated and x not in problem.eliminated and problem.rows_with[w]
        if kind in _GROWING and is_used and problem.width(w) == math.inf and count < tuning.TAIL_MAX_TANGENTS:
            check_time(problem.seconds_left)
            f = IntervalFunction(kind, parameter)
            sign = 1 if _ranges(f, 1, 1.0, 1.0)[2][0] >= 0 else -1
            if _ranges(f, sign, -math.inf, math.inf)[2][0] >= 0:
                spreads = list(map(spread, problem.rows_with[w]))
                ratio = max(most for _, most in spreads) / min(least for least, _ in spreads)
                for line in _lines(problem, function, f, sign, ratio):
                    _prove(problem, index, sign, line)
                    count += 1
    return count > 0


def _lines(
    problem: WorkingProblem, function: Function, f: IntervalFunction, sign: int, spread: Fraction
) -> Iterator[_Line]:
    """`spread` is the ratio of the largest coefficient to the least, in the rows that hold the function."""
    _, kind, x, _ = function
    if kind in _EXACT_TANGENTS and problem.upper[x] == math.inf:
        yield _EXACT_TANGENTS[kind]
    # Beyond such a slope, no linear term of these rows keeps up with the function, or it with them.
    ratio = tuning.TAIL_SLOPE_MARGIN * nearest(min(spread, Fraction(10**12)))
    for end in problem.lower[x], problem.upper[x]:
        way = math.copysign(1.0, end)
        grows = math.isinf(end) and math.isinf(sum(_ranges(f, sign, *sorted((way, end)))[0]))
        if grows and (line := _first_beyond(f, sign, way, ratio)):
            yield line


def _first_beyond(f: IntervalFunction, sign: int, way: float, ratio: float) -> _Line | None:
    """The tangent where the slope leaves (1 / ratio, ratio). It is monotone, so the two ends tell if it does."""

    def is_beyond(step: int) -> bool:
        return not 1 / ratio < abs(_ranges(f, sign, at := way * 1.25**step, at)[1][0]) < ratio

    if not (is_beyond(0) or is_beyond(tuning.TAIL_STEPS)):
        return None
    at = way * 1.25 ** next(filter(is_beyond, range(tuning.TAIL_STEPS + 1)))
    return _tangent(f, sign, at, _ranges(f, sign, at, at)[1][0])


def _tangent(f: IntervalFunction, sign: int, at: float, steepness: float) -> _Line | None:
    """A convex gap that falls at `left` and rises at `right` is least between them, and is above its tangent there."""
    if not 1e-30 < abs(steepness) < 1e30:
        return None
    slope, (left, right) = float(np.float32(steepness)), sorted((0.875 * at, 1.125 * at))
    (value, _), rates, _ = _ranges(f, sign, at, at)
    if not (math.isfinite(value) and _ranges(f, sign, left, left)[1][1] < slope < _ranges(f, sign, right, right)[1][0]):
        return None
    drift = max(abs(Fraction(rate) - Fraction(slope)) for rate in rates) * (Fraction(right) - Fraction(left))
    constant = round_down(Fraction(value) - Fraction(slope) * Fraction(at) - drift)
    return _Line(constant, slope, (left, left, at, right, right))


def _ranges(f: IntervalFunction, sign: int, low: float, high: float) -> list[tuple[float, float]]:
    """Of `sign * f` and two derivatives."""
    ranges = f.enclose(low, high, 2) or [(-math.inf, math.inf)] * 3
    return ranges if sign > 0 else [(-most, -least) for least, most in ranges]


def _prove(problem: WorkingProblem, index: int, sign: int, line: _Line) -> None:
    w, _, x, _ = problem.functions[index]
    pieces = (len(line.pieces) + 1) // 2
    record = [index, sign < 0, pieces, 0.0, line.constant, line.slope, 0.0, -math.inf, *line.pieces, math.inf]
    products, nothing = np.array([[Factor.ENCLOSURE.code(0)]], np.int32), np.zeros(0, np.int32)
    squares = nothing.reshape(0, 1), nothing, nothing, np.zeros(0)
    identity = Identity(True, products, np.ones(1), *squares, line.constant, enclosures=np.array([record], float))
    proof = Multipliers(LEMMA, math.inf, [identity]), Leaf(LEMMA, line.constant)
    problem.conclude({(w,): Fraction(sign), (x,): -Fraction(line.slope)}, proof, line.constant)
