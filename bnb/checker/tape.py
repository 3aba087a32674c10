"""An objective as a sequence of operations on the model's variables, and interval arithmetic over it in fixed point."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

from . import series
from .budget import Budget, require
from .functions import PRECISION, domain, enclose
from .polynomial import Poly, powers

Operation = tuple[str, tuple[int, ...], Any]
"""Its kind, its operands, and its parameter p. A sum's is numerators and a denominator. A kink is max(x, p x)."""
Span = tuple[int, int]
_WAVES, _MONOTONE = ("sin", "cos"), ("log", "power", "base_exp")


def operations_of(definitions: Mapping[int, tuple], variables: Sequence[int], objective: Poly) -> list[Operation]:
    """The nodes are the variables that have no definition, the constant 1, and these. The objective is last."""
    nodes = {x: k for k, x in enumerate(x for x in variables if x not in definitions)}
    one, places = len(nodes), dict[Operation, int]()
    parts: dict[int, tuple[bool, int]] = {}  # Whether it is the positive part, and of which node.

    def add(*operation: Any) -> int:
        return places.setdefault(operation, one + 1 + len(places))

    def node(x: int, exponent: int = 1) -> int:
        if x in parts:  # It has a value everywhere, so it is made only if it is used.
            nodes[x] = add("kink", (parts[x][1] if parts[x][0] else add("sum", (parts[x][1],), ((-1,), 1)),), 0)
        require(x in nodes, f"variable {x} is used before it is listed")
        return nodes[x] if exponent == 1 else add("whole", (nodes[x],), exponent)

    def summed(p: Poly) -> Operation:
        left, terms = dict(p.terms) or {(): 0}, []
        for m in sorted(left):
            if len(m) == 1 and m[0] in parts and parts[m[0]][0] and left.get((m[0] + 1,)) == left[m]:
                terms.append((add("kink", (parts[m[0]][1],), -1), left.pop((m[0] + 1,))))
            elif m in left:
                factors = [node(*power) for power in powers(m)] or [one]
                terms.append((reduce(lambda a, b: add("product", (a, b), None), factors), left[m]))
        operands, numerators = zip(*terms)
        return "sum", operands, (numerators, p.denominator)

    for w, (kind, x, *parameter) in ((w, definitions[w]) for w in variables if w in definitions):
        if kind in ("positive", "negative"):
            parts[w] = kind == "positive", node(x)
        else:
            nodes[w] = add(*summed(x)) if kind == "polynomial" else add(kind, (node(x),), *parameter or [None])
    last = summed(objective)
    return [*places, last]


class Tape:
    """An integer stands for itself over `one`. The ends of a span are even, so its middle is whole.

    An end beyond `big` is infinite, and is then `infinity`: so far out that no one operation brings it back.
    """

    def __init__(self, operations: list[Operation], bits: int, budget: Budget) -> None:
        require(0 < bits <= 1000, "the precision is out of range")
        self.operations, self.bits, self.one, self.budget = operations, bits + 1, 2 << bits, budget
        longest = max(abs(c).bit_length() for kind, _, p in operations if kind == "sum" for c in (*p[0], p[1]))
        self.big = self.one << 1100
        self.infinity = self.big << self.bits + longest + 64
        self.edges, self.length = sum(len(operands) for _, operands, _ in operations), bits + longest

    def fixed(self, value: Fraction | float) -> int:
        """Rounded down."""
        if type(value) is float and math.isinf(value):
            return self.infinity if value > 0 else -self.infinity
        top, bottom = value.as_integer_ratio()
        return (top << self.bits) // bottom

    def span(self, low: int, high: int, divisor: int = 1) -> Span:
        """Divides, and rounds outward to even ends. Only the outer side of an end is ever infinite."""
        low, high = low // divisor, -(-high // divisor)
        if -self.big <= low <= high <= self.big:
            return low & -2, (high + 1) & -2
        low = -self.infinity if low < -self.big else min(low, self.big) & -2
        return low, self.infinity if high > self.big else (max(high, -self.big) + 1) & -2

    def product(self, x: Span, y: Span, divisor: int) -> Span:
        corners = x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]
        return self.span(min(corners), max(corners), divisor)

    def _power(self, low: int, high: int, k: int, factor: int) -> Span:
        """Of factor * x^k."""
        self.budget.spend(2, *[k * max(-low, high, self.one).bit_length() // 2] * 2)
        low, high = (low, high) if k % 2 or low >= 0 else (max(-high, 0), max(-low, high))
        low, high = sorted((factor * low**k << self.bits, factor * high**k << self.bits))
        return self.span(low, high, 1 << k * self.bits)

    @lru_cache(1 << 15)  # noqa: B019 - One cache for all tapes bounds its memory.
    def enclose(self, kind: str, p: Any, low: int, high: int, order: int) -> Any:
        """The span of a derivative of a function, on the part of [low, high] in its domain. None if that is empty."""
        one = self.one
        if kind == "whole":
            return self._power(low, high, max(p - order, 0), math.perm(p, order))
        if kind == "kink" and order:
            return one if low > 0 else p * one, one if high >= 0 else p * one
        if kind == "kink":
            return max(low, p * high, 0), max(high, p * low)
        if kind == "log" and order and low > 0:
            kind, order = "reciprocal", order - 1
        if kind == "reciprocal" and (low > 0 or high < 0):
            return self._power(one * one // high, -(-one * one // low), order + 1, (1, -1, 2, -6)[order])
        if kind in _WAVES and order:
            a, b = self.enclose(_WAVES[(turns := order + (kind == "cos")) & 1], p, low, high, 0)
            return (-b, -a) if turns & 2 else (a, b)
        if low < high and kind in _WAVES:  # An infinite end gives both peaks.
            dips, rises = series.peaks(low, high, kind == "cos", self.bits)
            ends = self.enclose(kind, p, low, low, 0) + self.enclose(kind, p, high, high, 0)
            return -one if dips else min(ends), one if rises else max(ends)
        order *= kind != "exp"
        if low < high and (kind == "exp" or (low > 0 and kind in ("root", *(() if order else _MONOTONE)))):
            ends = self.enclose(kind, p, low, low, order) + self.enclose(kind, p, high, high, order)
            return min(ends), max(ends)
        return self._computed(kind, p, low, high, order)

    def _computed(self, kind: str, p: Any, low: int, high: int, order: int) -> Span | None:
        """The commonest functions come here only at points, and need no fractions."""
        one, bits = self.one, self.bits
        self.budget.spend(50 << order, length := min(max(-low, high, one), self.big).bit_length(), length)
        if kind == "root" and p == 2 and 0 < low <= self.big and order != 2:  # Each is the root of a quotient.
            top, bottom = (9 if order == 3 else 1) * low << (2 * order + 1) * bits, (2 * low) ** (2 * order)
            return self.span(root := math.isqrt(top // bottom), root + (root * root * bottom < top))
        if kind in ("exp", "sin", "cos") and 0 < abs(low) <= 1000 * one:
            value, twos = series.exp(low, one, 88) if kind == "exp" else (series.sine(low, one, kind == "cos", 88), 0)
            if min(abs(value) >> PRECISION, abs(abs(value) - (1 << 88))) > (error := series.error(88)):  # Not 0 or 1.
                up = bits + max(twos, 0)
                return self.span(value - error << up, value + error << up, 1 << 88 + max(-twos, 0))
        a, b = (math.inf * (x // self.infinity) if abs(x) == self.infinity else Fraction(x, one) for x in (low, high))
        found = enclose(kind, p, a, b, order)
        return self.span(self.fixed(found[order][0]), -self.fixed(-found[order][1])) if found else None

    def is_finite(self, x: Span) -> bool:
        return -self.big <= x[0] and x[1] <= self.big

    def is_smooth(self, kind: str, x: Span, derivative: Span | None) -> bool:
        """Whether all of x is in the domain, given the span of a derivative. An open end of a domain is a pole."""
        least, most = domain(kind)
        inside = least <= x[0] >> self.bits and -(-x[1] >> self.bits) <= most
        return inside and derivative is not None and self.is_finite(derivative)

    def spans(self, lower: Sequence[float], upper: Sequence[float]) -> list[Span] | None:
        """Of each node, over the points of a box where all have a value. None if there is no such point."""
        self.budget.spend(6 * (self.edges + len(lower)), self.length, self.length)
        spans = [self.span(self.fixed(a), -self.fixed(-b)) for a, b in zip(lower, upper)] + [(self.one, self.one)]
        for kind, operands, p in self.operations:
            if kind == "sum":
                (numerators, denominator), low, high = p, 0, 0
                for c, k in zip(numerators, operands):
                    low, high = low + c * spans[k][c < 0], high + c * spans[k][c > 0]
                found = self.span(low, high, denominator)
            elif kind == "product":
                found = self.product(spans[operands[0]], spans[operands[1]], self.one)
            elif (found := self.enclose(kind, p, *spans[operands[0]], 0)) is None:
                return None
            spans.append(found)
        return spans

    def gradient(self, spans: list[Span]) -> list[Span]:
        """Of the objective. A function that is not smooth denies a sign to each variable that can move its argument."""
        self.budget.spend(12 * self.edges, self.length, self.length)
        gradient = [(0, 0)] * (len(spans) - 1) + [(self.one, self.one)]
        for kind, operands, p in reversed(self.operations):
            own, x = gradient.pop(), spans[operands[0]]
            if kind == "sum":
                parts = [self.product(own, (c, c), p[1]) for c in p[0]]
            elif kind == "product":
                parts = [self.product(own, spans[other], self.one) for other in reversed(operands)]
            elif self.is_smooth(kind, x, slope := self.enclose(kind, p, *x, 1)):
                parts = [self.product(own, slope, self.one)]
            else:
                parts = [(-self.infinity, self.infinity)]
            for k, (low, high) in zip(operands, parts):
                gradient[k] = self.span(gradient[k][0] + low, gradient[k][1] + high)
        return gradient
