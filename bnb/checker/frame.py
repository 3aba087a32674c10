"""Expands the residual of a multiplier identity exactly, in the frame of a box."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, lru_cache, partial
from itertools import combinations
from operator import mul

from .box import Box
from .budget import require
from .polynomial import ONE, UNLIMITED, Monomial, Poly, Substitution, expand, minus, sum_of_products, term_bytes
from .reader import Block, Codes, Identity

KINDS = 8
ROW, CUTOFF, ABOVE_LOWER, BELOW_UPPER, COORDINATE, INTEGER_GAP, ENCLOSURE, CLIQUE = range(1, 9)


def placement(box: Box, plain: bool, variable: int) -> tuple[int, int, int]:
    """x = (centre + radius * u) / denominator: u is in [-1, 1], or is x if the frame is plain or x unbounded."""
    low, high = box.lower[variable], box.upper[variable]
    if plain or math.isinf(low) or math.isinf(high):
        return 0, 1, 1
    (a, a_unit), (b, b_unit) = low.as_integer_ratio(), high.as_integer_ratio()
    unit = max(a_unit, b_unit)  # Both are powers of 2.
    a, b = a * (unit // a_unit), b * (unit // b_unit)
    return b + a, b - a, 2 * unit


def _linear(box: Box, variable: int, numbers: tuple[int, int, int] | None = None, plain: bool = False) -> Poly:
    """(constant + slope * u) / denominator; by default, x."""
    box.budget.spend(16)
    constant, slope, denominator = numbers or placement(box, plain, variable)
    return Poly({(): constant, (variable,): slope}, denominator, box.budget)


@lru_cache(1 << 15)
def _in_any_frame(variable: int, constant: int, slope: int) -> Poly:
    return Poly({(): constant, (variable,): slope}, 1, UNLIMITED)


class Frame(dict[int, Poly]):
    """Holds each factor under its code, as a polynomial in u."""

    def __init__(self, box: Box, cutoff: float, plain: bool = False) -> None:
        self.box, self.cutoff, self.plain, self.budget = box, cutoff, plain, box.budget
        self._in_u = Substitution(partial(_linear, box, plain=plain), box.budget)

    @cached_property
    def objective(self) -> Poly:
        return self._in_u.apply(self.box.objective)

    def add_enclosure(self, number: int, row: Poly) -> None:
        self[KINDS * number + ENCLOSURE] = self._in_u.apply(row)

    def is_scaled(self, variable: int) -> bool:
        return not self.plain and math.isfinite(self.box.lower[variable]) and math.isfinite(self.box.upper[variable])

    def rescaled_rows(self, identity: Identity) -> dict[int, Poly]:
        """If its rows have a long common denominator: each over a power of 2, times a number in (1 - 2^-200, 1]."""
        rows = {code: self[code] for _, codes in identity.products for code in codes if code % KINDS == ROW}
        if len(rows) < 20 or self.budget.lcm({p.denominator for p in rows.values()}).bit_length() < 2000:
            return {}
        for code, p in rows.items():
            self.budget.spend(10 + len(p.terms), p.bits, 200)
            factor = (unit := 1 << p.denominator.bit_length() + 200) // p.denominator
            rows[code] = Poly({m: c * factor for m, c in p.terms.items()}, unit, self.budget)
        return rows

    def negated_residual(self, identity: Identity, factors: Mapping[int, Poly]) -> Poly:
        """Sum of weights * products + sum of multipliers * squares - [objective]."""
        unit = identity.weight_unit
        products, cliques = ([p for p in identity.products if (p[1][:1] == (CLIQUE,)) == kind] for kind in (0, 1))
        parts = [(codes[:-1], weight, factors[codes[-1]] if codes else ONE) for weight, codes in products]
        parts += [((), 1, self._cliques(cliques))] if cliques else []
        parts += [(block.multiplier, unit, self._squares(block, identity.vector_unit)) for block in identity.blocks]
        parts += [((), -unit, self.objective)] if identity.with_objective else []
        residual = expand(parts, factors, self.budget, unit)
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
            require(is_bound and self.is_scaled(index), "a clique holds what is no bound of a scaled variable")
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
        self.budget.spend(30 + size * (size * (2 + size // 400) + len(block.entries) // 6), bits, bits, degree)
        self.budget.fit(size * size // 2 * term_bytes(2 * bits, degree) + len(block.entries) * bits)
        common = math.gcd(unit, *block.entries)  # A tiny entry of one block must not lengthen those of all.
        entries, total = [entry // common for entry in block.entries], defaultdict[Monomial, int](int)
        # Each vector is packed into one integer, so one inner product gives a whole row of the Gram matrix. Its
        # entries are smaller than `half`. With that added to each, none borrows from the next or carries into it.
        width = 2 * max(map(int.bit_length, entries)) + (rank := len(entries) // size).bit_length() + 1
        half, mask, packed, halves = 1 << width - 1, (1 << width) - 1, [0] * rank, 0
        for place, monomial in enumerate(basis):
            column, halves = entries[place::size], (halves << width) + half
            packed = [(vector << width) + entry for vector, entry in zip(packed, column)]
            row = sum(map(mul, packed, column), halves)
            for k, other in enumerate(basis[place::-1]):
                total[tuple(sorted(monomial + other))] += (row >> k * width & mask) - half << (k > 0)
        return Poly(total, (unit // common) ** 2, self.budget)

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
            require(self.box.integer[index] and self.is_scaled(index), "a gap factor needs a bounded integer")
            centre, radius, unit = placement(self.box, False, index)
            left, right = (_linear(self.box, index, (centre % unit - k, radius, unit)) for k in (0, unit))
            return sum_of_products([(1, left, right)], self.budget)
        sign, end = (1, self.box.lower[index]) if kind == ABOVE_LOWER else (-1, self.box.upper[index])
        if self.is_scaled(index):
            return _in_any_frame(index, 1, sign)
        require(math.isfinite(end), "a bound factor needs a finite bound")
        top, bottom = end.as_integer_ratio()
        return _linear(self.box, index, (-sign * top, sign * bottom, bottom))
