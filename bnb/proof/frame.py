"""Expands the residual of a multiplier identity exactly, in the frame of a box.

Variable i is coded as the i-th prime and a monomial as the product of its variables' codes, so that monomials multiply
as integers do.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import mul
from typing import NamedTuple

from bnb.proof.box import Box
from bnb.proof.intervals import IntegerPolynomial, common_unit, scaled
from bnb.proof.reader import RawIdentity, require
from relaxations.program import Program

KINDS = 8
ONE, ROW, CUTOFF, ABOVE_LOWER, BELOW_UPPER, COORDINATE, INTEGER_GAP = range(7)
MAX_CACHED_TERMS = 1_000_000
TERM_COST = 8


class Expansion(NamedTuple):
    """A polynomial in u: (monomial, numerator) pairs over one positive denominator."""

    terms: list[tuple[int, int]]
    denominator: int
    bits: int
    """About the length of the longest numerator. It serves only to limit work."""
    nonnegative: bool = True
    vanishes: bool = False


def _expansion(terms: dict[int, int], denominator: int, nonnegative: bool = True, vanishes: bool = False) -> Expansion:
    bits = max(map(int.bit_length, terms.values()), default=0)
    return Expansion([term for term in terms.items() if term[1]], denominator, bits, nonnegative, vanishes)


class Algebra:
    """What the frames of one problem share. `rows` ends with the objective."""

    def __init__(self, program: Program, rows: Sequence[IntegerPolynomial]) -> None:
        self.program, self.rows = program, rows
        limit = program.size * program.size.bit_length() + 20
        composite = bytearray(limit)
        for p in range(2, math.isqrt(limit) + 1):
            composite[p * p :: p] = b"\1" * len(range(p * p, limit, p))
        self.primes = [p for p in range(2, limit) if not composite[p]][: program.size]
        self.variable_of = {prime: variable for variable, prime in enumerate(self.primes)}
        self.allowance = 20_000_000 + 400 * sum(1 + row.degree - term[2] for row in rows for term in row.terms)
        self.cached_terms = 0
        self.bound_products: dict[tuple[int, ...], Expansion] = {}
        """Products of 1 + u, 1 - u and u, which are the same in every frame where all variables are bounded."""


class Frame:
    """x = (centre + radius * u) / unit for each variable, with u * unit between `lower` and `upper`."""

    def __init__(self, algebra: Algebra, box: Box, cutoff: float) -> None:
        self.algebra, self.box, self.cutoff = algebra, box, cutoff
        self.unit = unit = 2 * common_unit(box.lower + box.upper)
        self.lower = [scaled(value, unit) for value in box.lower]
        self.upper = [scaled(value, unit) for value in box.upper]
        self.centre, self.radius = [0] * len(box.lower), [unit] * len(box.lower)
        self.unbounded = set()
        for variable, (low, high) in enumerate(zip(self.lower, self.upper)):
            if isinstance(low, int) and isinstance(high, int):
                self.centre[variable], self.radius[variable] = (high + low) // 2, (high - low) // 2
                self.lower[variable], self.upper[variable] = -unit, unit
            else:
                self.unbounded.add(variable)
        self._budget = 0
        self._factors: dict[int, Expansion] = {}
        self._powers: dict[tuple[int, int], list[tuple[int, int]]] = {}
        self._products: dict[tuple[int, ...], Expansion] = {}
        self._shared = {} if self.unbounded else algebra.bound_products

    def spend(self, operations: int, bits: int, other_bits: int) -> None:
        """Pays in advance for multiplications of such numbers, so that an absurd identity is refused quickly."""
        self._budget -= operations * (1 + ((bits + 64) * (other_bits + 64) >> 19))
        require(self._budget >= 0, "the identity is too large to expand")

    def residual(self, identity: RawIdentity) -> tuple[dict[int, int], int]:
        """[objective] - sum of weights * products - sum of squares, as numerators and their denominator."""
        (weights, weight_unit), (vectors, _) = identity.weights, identity.vectors
        self._budget = self.algebra.allowance + 400 * (len(weights) + len(vectors))
        if self.algebra.cached_terms > MAX_CACHED_TERMS:
            self.algebra.cached_terms = 0
            for cache in self.algebra.bound_products, self._shared, self._products:
                cache.clear()
        shared, own = self._shared.get, self._products.get
        parts = [
            (weight, shared(codes) or own(codes) or self._product(codes))
            for weight, codes in zip(weights, identity.products)
            if weight
        ]
        parts += [(weight_unit, square) for square in self._squares(identity)]
        if not all(product.vanishes or (weight > 0 and product.nonnegative) for weight, product in parts):
            raise ValueError("a product without an equality row has a negative multiplier or a factor without a sign")
        if identity.with_objective:
            parts.append((-weight_unit, self._objective))
        denominators, common = {product.denominator for _, product in parts}, 1
        for denominator in denominators:
            self.spend(TERM_COST, common.bit_length(), denominator.bit_length())
            common = math.lcm(common, denominator)
        common *= weight_unit
        scales = {denominator: common // (denominator * weight_unit) for denominator in denominators}
        bits = common.bit_length() + max(map(int.bit_length, weights), default=0)
        longest = max((product.bits for _, product in parts), default=0)
        self.spend(TERM_COST * sum(len(product.terms) for _, product in parts), max(bits - longest, 0), longest)
        total: dict[int, int] = defaultdict(int)
        for weight, product in parts:
            weight *= scales[product.denominator]
            for monomial, coefficient in product.terms:
                total[monomial] -= weight * coefficient
        return total, common

    def _squares(self, identity: RawIdentity) -> Iterator[Expansion]:
        vectors, primes = identity.vectors.numerators, self.algebra.primes
        for code in {code for codes in identity.basis for code in codes} - {ONE}:
            require(code % KINDS == COORDINATE and 0 <= code // KINDS < len(primes), "a basis holds a non-coordinate")
        basis = [math.prod([primes[code // KINDS] for code in codes if code != ONE]) for codes in identity.basis]
        bits = max(map(int.bit_length, vectors), default=0)
        work = sum(size * size * (rank + TERM_COST) for size, rank in identity.blocks if rank) // 2
        self.spend(work, bits + max(map(int.bit_length, basis), default=0), bits)
        first = start = 0
        for (size, rank), codes in zip(identity.blocks, identity.multipliers):
            total: dict[int, int] = defaultdict(int)
            end = start + size * rank
            seen: list[tuple[int, list[int]]] = []
            for place in range(size if rank else 0):
                monomial, column = basis[first + place], vectors[start + place : end : size]
                while column and not column[-1]:
                    column.pop()
                total[monomial * monomial] += sum(map(mul, column, column))
                for other, other_column in seen:
                    total[monomial * other] += 2 * sum(map(mul, column, other_column))
                seen.append((monomial, column))
            first, start = first + size, end
            yield self._multiply(self._product(codes), _expansion(total, identity.vectors.denominator**2))

    def _product(self, codes: tuple[int, ...]) -> Expansion:
        factors = [self._factor(code) for code in codes if code != ONE] or [_expansion({1: 1}, 1)]
        product = factors[0]
        for factor in factors[1:]:
            product = self._multiply(product, factor)
        coordinates = sorted(code for code in codes if code % KINDS == COORDINATE)
        if coordinates and coordinates[::2] == coordinates[1::2]:  # The only factors without a sign form a square.
            product = product._replace(nonnegative=True)
        frameless = all(code % KINDS in (ONE, ABOVE_LOWER, BELOW_UPPER, COORDINATE) for code in codes)
        (self._shared if frameless else self._products)[codes] = product
        self.algebra.cached_terms += len(product.terms) + len(codes)
        return product

    def _multiply(self, left: Expansion, right: Expansion) -> Expansion:
        self.spend(TERM_COST * len(left.terms) * len(right.terms), left.bits, right.bits)
        self.spend(1, left.denominator.bit_length(), right.denominator.bit_length())
        total: dict[int, int] = defaultdict(int)
        for first, a in left.terms:
            for second, b in right.terms:
                total[first * second] += a * b
        nonnegative, vanishes = left.nonnegative and right.nonnegative, left.vanishes or right.vanishes
        return _expansion(total, left.denominator * right.denominator, nonnegative, vanishes)

    @cached_property
    def _objective(self) -> Expansion:
        return self._shift(self.algebra.rows[-1])

    def _factor(self, code: int) -> Expansion:
        if code not in self._factors:
            self._factors[code] = self._new_factor(code)
        return self._factors[code]

    def _new_factor(self, code: int) -> Expansion:
        (index, kind), program, unit = divmod(code, KINDS), self.algebra.program, self.unit
        if kind == ROW:
            require(0 <= index < len(program.rows), "no such row")
            return self._shift(self.algebra.rows[index])._replace(vanishes=program.rows[index].equality)
        if code == CUTOFF:
            require(self.cutoff < math.inf, "a product holds the cutoff, but there is none")
            objective, (top, bottom) = self._objective, self.cutoff.as_integer_ratio()
            terms = {monomial: -bottom * coefficient for monomial, coefficient in objective.terms}
            terms[1] = terms.get(1, 0) + top * objective.denominator
            return _expansion(terms, bottom * objective.denominator)
        require(ABOVE_LOWER <= kind <= INTEGER_GAP and 0 <= index < program.size, "no such factor")
        u = self.algebra.primes[index]
        if kind == COORDINATE:
            return _expansion({u: 1}, 1, nonnegative=False)
        if kind == INTEGER_GAP:
            require(program.integer[index] and index not in self.unbounded, "a gap factor needs a bounded integer")
            offset, radius = self.centre[index] % unit, self.radius[index]
            return self._multiply(*(_expansion({1: offset - step, u: radius}, unit) for step in (0, unit)))
        sign, bound = (1, self.lower[index]) if kind == ABOVE_LOWER else (-1, self.upper[index])
        require(isinstance(bound, int), "a bound factor needs a finite bound")
        shared = math.gcd(int(bound), unit)
        return _expansion({u: sign * unit // shared, 1: -sign * int(bound) // shared}, unit // shared)

    def _shift(self, row: IntegerPolynomial) -> Expansion:
        """The row as a polynomial in u."""
        total: dict[int, int] = defaultdict(int)
        shift = self.unit.bit_length() - 1
        count = sum(math.prod([len(self._power(power)) for power in powers]) for _, powers, _ in row.terms)
        self.spend(TERM_COST * count, shift * row.degree, shift)
        for coefficient, powers, missing in row.terms:
            terms = [(1, coefficient << shift * missing)]
            for power in powers:
                terms = [(first * second, a * b) for second, b in self._powers[power] for first, a in terms]
            for monomial, value in terms:
                total[monomial] += value
        return _expansion(total, row.denominator << shift * row.degree)

    def _power(self, power: tuple[int, int]) -> list[tuple[int, int]]:
        """(centre + radius * u) ** exponent."""
        if power not in self._powers:
            variable, exponent = power
            u, centre, radius = self.algebra.primes[variable], self.centre[variable], self.radius[variable]
            bits = max(centre.bit_length(), radius.bit_length())
            self.spend(exponent, exponent * bits, bits)
            terms = [(u**exponent, radius**exponent)] if radius else [(1, centre**exponent)]
            for k in range(exponent if centre and radius else 0, 0, -1):  # The binomial terms, each from the last.
                monomial, coefficient = terms[-1]
                terms.append((monomial // u, coefficient * (k * centre) // ((exponent - k + 1) * radius)))
            self._powers[power] = terms
        return self._powers[power]
