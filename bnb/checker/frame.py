"""Expands the residual of a multiplier identity exactly, in the frame of a box."""

import math
from collections import defaultdict
from functools import cached_property, lru_cache, partial
from itertools import combinations
from operator import mul

from .box import Box
from .budget import require
from .polynomial import ONE, UNLIMITED, Monomial, Poly, Substitution, expand, minus, sum_of_products, term_bytes
from .reader import Block, Codes, Identity

KINDS = 8
ROW, CUTOFF, ABOVE_LOWER, BELOW_UPPER, COORDINATE, INTEGER_GAP, ENCLOSURE, CLIQUE = range(1, 9)


def placement(box: Box, variable: int) -> tuple[int, int, int]:
    """x = (centre + radius * u) / denominator: u is in [-1, 1] if both bounds are finite, and is x otherwise."""
    low, high = box.lower[variable], box.upper[variable]
    if math.isinf(low) or math.isinf(high):
        return 0, 1, 1
    (a, a_unit), (b, b_unit) = low.as_integer_ratio(), high.as_integer_ratio()
    unit = max(a_unit, b_unit)  # Both are powers of 2.
    a, b = a * (unit // a_unit), b * (unit // b_unit)
    return b + a, b - a, 2 * unit


def _linear(box: Box, variable: int, numbers: tuple[int, int, int] | None = None) -> Poly:
    """(constant + slope * u) / denominator; by default, x."""
    box.budget.spend(16)
    constant, slope, denominator = numbers or placement(box, variable)
    return Poly({(): constant, (variable,): slope}, denominator, box.budget)


@lru_cache(1 << 15)
def _in_any_frame(variable: int, constant: int, slope: int) -> Poly:
    return Poly({(): constant, (variable,): slope}, 1, UNLIMITED)


class Frame(dict[int, Poly]):
    """Holds each factor under its code, as a polynomial in u."""

    def __init__(self, box: Box, cutoff: float) -> None:
        self.box, self.cutoff, self.budget = box, cutoff, box.budget
        self._in_u = Substitution(partial(_linear, box), box.budget)

    @cached_property
    def objective(self) -> Poly:
        return self._in_u.apply(self.box.objective)

    def add_enclosure(self, number: int, row: Poly) -> None:
        self[KINDS * number + ENCLOSURE] = self._in_u.apply(row)

    def is_bounded(self, variable: int) -> bool:
        return math.isfinite(self.box.lower[variable]) and math.isfinite(self.box.upper[variable])

    def negated_residual(self, identity: Identity) -> Poly:
        """Sum of weights * products + sum of multipliers * squares - [objective]."""
        unit = identity.weight_unit
        products, cliques = ([p for p in identity.products if (p[1][:1] == (CLIQUE,)) == kind] for kind in (0, 1))
        parts = [(codes[:-1], weight, self[codes[-1]] if codes else ONE) for weight, codes in products]
        parts += [((), 1, self._cliques(cliques))] if cliques else []
        parts += [(block.multiplier, unit, self._squares(block, identity.vector_unit)) for block in identity.blocks]
        parts += [((), -unit, self.objective)] if identity.with_objective else []
        residual = expand(parts, self, self.budget, unit)
        for weight, codes in [*products, *((1, block.multiplier) for block in identity.blocks)]:
            coordinates = sorted([code for code in codes if code % KINDS == COORDINATE])
            if weight < 0 or (coordinates and coordinates[::2] != coordinates[1::2]):
                vanishes = any(code % KINDS == ROW and self.box.rows[code // KINDS][1] for code in codes)
                require(vanishes, "a product with no equality row has a negative multiplier or a factor without a sign")
        return residual

    def _cliques(self, cliques: list[tuple[int, Codes]]) -> Poly:
        """Each is linear in every term, and at a corner is (s^2 - 1) / 2 for an odd sum s. So it is never negative."""
        for index, kind in (divmod(code, KINDS) for code in set().union(*(codes[1:] for _, codes in cliques))):
            is_bound = kind in (ABOVE_LOWER, BELOW_UPPER) and 0 <= index < len(self.box.lower)
            require(is_bound and self.is_bounded(index), "a clique holds what is no bound of a bounded variable")
        count, bits = sum(len(codes) ** 2 for _, codes in cliques), max(weight for weight, _ in cliques).bit_length()
        require(all(weight > 0 for weight, _ in cliques), "a clique has a negative weight")
        self.budget.spend(count, bits)
        self.budget.fit(count * term_bytes(bits, 2))
        total: dict[Monomial, int] = defaultdict(int)
        for weight, codes in cliques:
            terms = [((code // KINDS,), code % KINDS) for code in sorted(codes[1:])]
            total[()] += len(terms) // 2 * weight
            for (x, kind), (y, other) in combinations(terms if len(terms) % 2 else [((), ABOVE_LOWER), *terms], 2):
                total[x + y] += weight if kind == other else -weight
        return Poly(total, 1, self.budget)

    def _squares(self, block: Block, unit: int) -> Poly:
        for index, kind in (divmod(code, KINDS) for codes in block.basis for code in codes):
            require(kind == COORDINATE and 0 <= index < len(self.box.lower), "a basis holds a non-coordinate")
        basis = [tuple(code // KINDS for code in codes) for codes in block.basis]
        size, bits, degree = len(basis), max(map(int.bit_length, [unit, *block.entries])), 2 * max(map(len, basis))
        self.budget.spend(30 + size * (2 * size + len(block.entries) // 6), bits, bits, degree)
        self.budget.fit(size * size // 2 * term_bytes(2 * bits, degree))
        columns = [(monomial, block.entries[place::size]) for place, monomial in enumerate(basis)]
        for _, column in columns:  # A Cholesky factor is half zeros, and `map` ends with the shorter list.
            while column and not column[-1]:
                column.pop()
        total: dict[Monomial, int] = defaultdict(int)
        for place, (monomial, column) in enumerate(columns):
            total[tuple(sorted(2 * monomial))] += sum(map(mul, column, column))
            for other, other_column in columns[:place]:
                total[tuple(sorted(monomial + other))] += 2 * sum(map(mul, column, other_column))
        return Poly(total, unit**2, self.budget)

    def __missing__(self, code: int) -> Poly:
        self.budget.spend(8)
        self[code] = factor = self._factor(*divmod(code, KINDS))
        return factor

    def _factor(self, index: int, kind: int) -> Poly:
        if kind == ROW:
            return self._in_u.apply(self.box.row(index)[0])
        if (index, kind) == (0, CUTOFF):
            require(self.cutoff < math.inf, "a product holds the cutoff, but there is none")
            return minus(self.objective, self.cutoff, self.budget, -1)
        require(ABOVE_LOWER <= kind <= INTEGER_GAP and 0 <= index < len(self.box.lower), "no such factor")
        if kind == COORDINATE:
            return _in_any_frame(index, 0, 1)
        if kind == INTEGER_GAP:
            require(self.box.integer[index] and self.is_bounded(index), "a gap factor needs a bounded integer")
            centre, radius, unit = placement(self.box, index)
            left, right = (_linear(self.box, index, (centre % unit - k, radius, unit)) for k in (0, unit))
            return sum_of_products([(1, left, right)], self.budget)
        sign, end = (1, self.box.lower[index]) if kind == ABOVE_LOWER else (-1, self.box.upper[index])
        if self.is_bounded(index):
            return _in_any_frame(index, 1, sign)
        require(math.isfinite(end), "a bound factor needs a finite bound")
        top, bottom = end.as_integer_ratio()
        return _linear(self.box, index, (-sign * top, sign * bottom, bottom))
