"""The structure of a relaxation, built once: which products are rows, and which moments each one touches."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from relaxations.arrays import Ints
from relaxations.identity import Factor
from relaxations.moment.bases import Basis
from relaxations.moment.expansion import CUTOFF_SLOT, ONE_SLOT, Expansion, Slots, powers
from relaxations.polynomial import Monomial

MAX_FACTOR_PRODUCTS = 16
"""A monomial with more products of bound factors than this only gets its range."""
MAX_MULTIPLIED_TERMS = 40_000

Terms = list[tuple[int, int, int]]
"""(column, slot, multiple): the row's entry in a column is the sum of multiple * coefficient[slot]."""


class Template:
    """Columns are monomials in u: 1, then each variable, then the rest. Rows are products of factors, equalities first.

    `parents[k]` is the row that row k is a multiple of, or -1; it comes earlier, and k is dropped whenever it is.
    """

    def __init__(self, expansion: Expansion, bases: list[Basis]) -> None:
        program = expansion.program
        self.columns = dict(expansion.monomials)
        self._rows: list[tuple[tuple[int, ...], int, Terms]] = []
        self._multiplied_terms = 0
        self._used = set(range(len(self.columns)))
        self.block_columns = _ints(
            [self._column(a + b) for basis in bases for k, a in enumerate(basis) for b in basis[: k + 1]]
        )
        self._partners: dict[Monomial, set[int]] = {}
        for monomial in self.columns:
            for k, variable in enumerate(monomial):
                self._partners.setdefault(monomial[:k] + monomial[k + 1 :], set()).add(variable)

        numbered = [(k, slots) for k, slots in enumerate(expansion.rows) if slots]
        for k, slots in numbered:
            if program.rows[k].equality:
                self._add_multiples(k, slots, [Factor.COORDINATE])
        self.equalities = len(self._rows)
        for k, slots in numbered:
            if not program.rows[k].equality:
                self._add_multiples(k, slots, [Factor.ABOVE_LOWER, Factor.BELOW_UPPER])
        for variable, slots in expansion.integer_gaps.items():
            self._rows.append(((Factor.INTEGER_GAP.code(variable),), -1, self._terms(slots)))
        self.cutoff_row = -1 if expansion.objective is None else len(self._rows)
        if expansion.objective is not None:
            negated = [(column, slot, -1) for column, slot, _ in self._terms(expansion.objective)]
            self._rows.append(((Factor.CUTOFF.code(),), -1, [(0, CUTOFF_SLOT, 1), *negated]))
        for monomial, column in self.columns.items():
            if len(monomial) > 1 and (column in self._used or (len(monomial) == 2 and monomial[0] == monomial[1])):
                self._add_bound_products(monomial)

        self.objective = None if expansion.objective is None else _table(self._terms(expansion.objective), 3)
        self.products = _padded([codes for codes, _, _ in self._rows], 0)
        self.parents = _ints([parent for _, parent, _ in self._rows])
        self.term_starts = _ints(np.cumsum([0, *(len(terms) for _, _, terms in self._rows)]).tolist())
        self.terms = _table([term for _, _, terms in self._rows for term in sorted(terms)], 3)
        self.column_variables = _padded(list(self.columns), -1)
        self.block_sizes = _ints([len(basis) for basis in bases])
        self.basis_columns = _ints([self.columns[monomial] for basis in bases for monomial in basis])
        self.basis_codes = _padded([tuple(map(Factor.COORDINATE.code, m)) for basis in bases for m in basis], 0)
        del self._rows, self._partners, self._used

    def _column(self, monomial: Monomial) -> int:
        return self.columns.setdefault(tuple(sorted(monomial)), len(self.columns))

    def _terms(self, slots: Slots) -> Terms:
        return [(self.columns[monomial], slot, 1) for monomial, slot in slots.items()]

    def _add_multiples(self, row: int, slots: Slots, kinds: list[Factor]) -> None:
        """The row, and its products with each variable (equality) or bound factor that need no new column."""
        parent, code, plain = len(self._rows), Factor.ROW.code(row), self._terms(slots)
        self._rows.append(((code,), -1, plain))
        for variable in self._multipliers(slots):
            self._multiplied_terms += len(kinds) ** 2 * len(slots)
            if self._multiplied_terms > MAX_MULTIPLIED_TERMS:
                return
            raised = [(self._column((*monomial, variable)), slot, 1) for monomial, slot in slots.items()]
            self._used.update(column for column, _, _ in raised)
            for kind in kinds:
                terms = [(column, slot, -1) for column, slot, _ in raised] if kind is Factor.BELOW_UPPER else raised
                self._rows.append(((code, kind.code(variable)), parent, terms if len(kinds) == 1 else plain + terms))

    def _multipliers(self, slots: Slots) -> Iterator[int]:
        if len(slots) > 2:  # a row in one variable is a bound, whose products are there already
            yield from sorted(set.intersection(*(self._partners.get(monomial, set()) for monomial in slots)))

    def _add_bound_products(self, monomial: Monomial) -> None:
        variables, exponents = zip(*powers(monomial))
        if math.prod(exponent + 1 for exponent in exponents) > MAX_FACTOR_PRODUCTS:
            return
        divisors, products = _bound_products(exponents)
        columns = [self.columns[tuple(variables[k] for k in divisor)] for divisor in divisors]
        for factors, multiples in products:
            codes = tuple(kind.code(variables[k]) for kind, k in factors)
            self._rows.append((codes, -1, [(c, ONE_SLOT, multiple) for c, multiple in zip(columns, multiples) if multiple]))


@lru_cache
def _bound_products(exponents: tuple[int, ...]) -> tuple[list[Monomial], list[tuple[list[tuple[Factor, int]], list[int]]]]:
    """Each product of (1 + u_k)^a (1 - u_k)^(exponent_k - a): its factors, and its coefficient on each divisor."""
    choices = list(product(*(range(exponent + 1) for exponent in exponents)))
    divisors = [tuple(k for k, power in enumerate(choice) for _ in range(power)) for choice in choices]
    products = []
    for pluses in choices if exponents != (2,) else [(1,)]:  # (1 +- u)^2 are squares, which the blocks hold
        factors = [
            (Factor.ABOVE_LOWER if j < plus else Factor.BELOW_UPPER, k)
            for k, (plus, exponent) in enumerate(zip(pluses, exponents))
            for j in range(exponent)
        ]
        multiples = [
            math.prod(
                sum(math.comb(plus, power - j) * math.comb(exponent - plus, j) * (-1) ** j for j in range(power + 1))
                for plus, exponent, power in zip(pluses, exponents, choice)
            )
            for choice in choices
        ]
        products.append((factors, multiples))
    return divisors, products


def _ints(numbers: list[int]) -> Ints:
    return np.array(numbers, np.int32)


def _table(lines: list[tuple[int, ...]] | Terms, width: int) -> Ints:
    return np.array(lines, np.int32).reshape(len(lines), width)


def _padded(lines: list[tuple[int, ...]], filler: int) -> Ints:
    width = max([1, *map(len, lines)])
    return _table([line + (filler,) * (width - len(line)) for line in lines], width)
