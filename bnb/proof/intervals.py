"""Exact interval arithmetic on integers. The only floats here are the two infinities."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from relaxations.polynomial import Polynomial, degree

Extended = int | float
Powers = tuple[tuple[int, int], ...]
"""(variable, exponent) for each variable of a monomial."""


class IntegerPolynomial:
    """A polynomial as terms (numerator, powers, how far its degree is below `degree`) over one denominator."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.degree = max(degree(polynomial), 1)
        self.denominator = math.lcm(*{c.denominator for c in polynomial.values()})
        self.terms = [
            (c.numerator * (self.denominator // c.denominator), tuple(Counter(m).items()), self.degree - len(m))
            for m, c in polynomial.items()
        ]

    @cached_property
    def terms_with(self) -> dict[int, list[int]]:
        places = defaultdict(list)
        for place, (_, powers, _) in enumerate(self.terms):
            for variable, _ in powers:
                places[variable].append(place)
        return places


def common_unit(values: Iterable[float]) -> int:
    """A power of two that makes all the finite values whole."""
    return max((value.as_integer_ratio()[1] for value in values if math.isfinite(value)), default=1)


def scaled(value: float, unit: int) -> Extended:
    """value * unit, which must be whole."""
    if math.isinf(value):
        return value
    top, bottom = value.as_integer_ratio()
    return top * unit // bottom


def times(a: Extended, b: Extended) -> Extended:
    """The product, with 0 * inf = 0."""
    if isinstance(a, int) and isinstance(b, int):
        return a * b
    return 0 if a == 0 or b == 0 else math.inf if (a > 0) == (b > 0) else -math.inf


def term_top(coefficient: int, powers: Powers, lower: Sequence[Extended], upper: Sequence[Extended]) -> Extended:
    """The supremum of one term over a box."""
    low: Extended = coefficient
    high: Extended = coefficient
    corners: tuple[Extended, ...]
    for variable, exponent in powers:
        a, b = lower[variable], upper[variable]
        if exponent > 1:
            ends = a**exponent, b**exponent
            a, b = 0 if exponent % 2 == 0 and a < 0 < b else min(ends), max(ends)
        if type(a) is type(b) is type(low) is type(high) is int:
            corners = low * a, low * b, high * a, high * b
        else:
            corners = times(low, a), times(low, b), times(high, a), times(high, b)
        low, high = min(corners), max(corners)
    return high
