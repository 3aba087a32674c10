"""Violated products of a linear row and a variable's bound (RLT), rewritten as the box moves.

A monomial that has no column is cancelled by a product of two bounds, so the LP gets no new column.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.budget import WorkBudget
from relaxations.core.identity import Factor
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.rounding import nearest
from relaxations.linear.bound_rows import follow
from relaxations.linear.lifting import ABOVE, BELOW, Lifting
from relaxations.linear.reasons import ONE, Part, Side
from relaxations.linear.row_product_kernel import rewrite_products, violated_products
from relaxations.linear.table import FAMILY, MEMBER, RowTable

_LARGEST_END = 1e8
"""A row that needs a bound beyond this is switched off."""


class _Product(NamedTuple):
    """The row times `sign * variable`, with whatever keeps that from being negative."""

    row: int
    variable: int
    sign: int


class _Member(NamedTuple):
    product: _Product
    cancellations: list[tuple[int, int, int]]
    """For each monomial without a column: its other variable, the sign of that one's bound, and that of ours."""
    coefficients: Floats
    factors: Ints
    """Each entry is its coefficient times two of the ends, as they lie in a line. Place -1 stands for 1."""


class RowProducts:
    def __init__(self, lifting: Lifting, table: RowTable, seconds_left: SecondsLeft) -> None:
        self._lifting, self._table, self._family = lifting, table, table.family(self._reason)
        self.products = list(_promising(lifting, seconds_left))
        self.budget = WorkBudget(tuning.ROW_PRODUCT_SHARE)
        numbers = sorted({product.row for product in self.products})
        self._rows = lifting.laid_out([lifting.program.rows[k].body for k in numbers], seconds_left)
        self._places = {number: place for place, number in enumerate(numbers)}
        lines = [(self._places[k], x, sign, lifting.program.rows[k].equality) for k, x, sign in self.products]
        self._lines = np.array(lines, np.int32).reshape(-1, 4)
        columns = (lifting.column.get(tuple(sorted((*m, x))), -1) for k, x, _ in self.products for m in self._body(k))
        self._columns = np.fromiter(polled(columns, seconds_left), np.int32)
        self._ends, self._follows = np.where(lifting.binary, [[0.0], [1.0]], [[math.inf], [-math.inf]]), ~lifting.binary
        follow(lifting.lower, lifting.upper, self._follows, self._ends)
        self._members: dict[int, _Member] = {}
        self._count = 0
        self._laid_out: tuple[list[int], Floats, Ints] = [], np.zeros(0), np.zeros((0, 2), np.int32)

    def move_to(self, lower: Floats, upper: Floats) -> None:
        if follow(lower, upper, self._follows, self._ends) and self._members:
            table = self._table
            rows = np.flatnonzero(table.labels[FAMILY] == self._family).astype(np.int32)
            if (numbers := table.labels[MEMBER, rows].tolist()) != self._laid_out[0]:
                self._members = {number: self._members[number] for number in numbers}
                self._laid_out = numbers, *_joined(list(self._members.values()))
            table.send(self._written(rows, table.starts, *self._laid_out[1:], table.values))

    def separate(self, point: Floats) -> int:
        lp, before = self._table.lp, self._table.lp.work
        depths = violated_products(
            self._lines, self._columns, *self._rows, point, self._ends, lp.column_scales, _LARGEST_END
        )
        found = np.flatnonzero(depths > tuning.ROW_PRODUCT_LEAST_DEPTH)
        found = found[np.argsort(-depths[found], kind="stable")[: tuning.ROW_PRODUCTS_PER_ROUND]]
        lp.work += 20 + 0.01 * len(self._columns)
        if len(found):
            self._add([self._member(self.products[k], point) for k in found.tolist()])
        self.budget.charge(lp.work - before)
        return len(found)

    def withdraw(self) -> None:
        self._table.keep(self._table.labels[FAMILY] != self._family)

    def _add(self, made: list[tuple[_Member, list[int]]]) -> None:
        members, numbers = [member for member, _ in made], range(self._count, self._count + len(made))
        self._members, self._count = self._members | dict(zip(numbers, members)), numbers.stop
        starts = np.array([0, *accumulate(len(columns) for _, columns in made)], np.int32)
        columns, values = np.array([c for _, line in made for c in line], np.int32), np.zeros(starts[-1])
        self._written(np.arange(len(made), dtype=np.int32), starts, *_joined(members), values)
        self._table.add((starts, columns, values), self._family, np.array(numbers, np.intp))
        self._table.lp.work += 3 * len(values)

    def _written(self, rows: Ints, starts: Ints, coefficients: Floats, factors: Ints, values: Floats) -> list[int]:
        return rewrite_products(rows, starts, coefficients, factors, self._ends.ravel(), _LARGEST_END, values)

    def _body(self, row: int) -> dict[tuple[int, ...], Fraction]:
        return self._lifting.program.rows[row].body

    def _member(self, product: _Product, point: Floats) -> tuple[_Member, list[int]]:
        """With its entries' columns. No entry is a sum, and the last one is that of a monomial, so it is not 0."""
        lifting, size, (row, x, sign) = self._lifting, self._lifting.program.size, product

        def end(variable: int, side: int) -> int:
            return variable + size * (side < 0)

        def room(variable: int, side: int) -> float:
            at = self._ends[int(side < 0), variable]
            return float(side * (point[1 + variable] - at)) if abs(at) < _LARGEST_END else math.nan

        def error(y: int, y_side: int, x_side: int) -> float:
            return math.inf if math.isnan(value := room(y, y_side) * room(x, x_side)) else value

        entries, cancellations = [], []
        for monomial, exact in self._body(row).items():
            c = sign * nearest(exact)
            if not lifting.program.rows[row].equality:
                entries.append((lifting.column[monomial], -c, end(x, sign), -1))
            if (column := lifting.column.get(tuple(sorted((*monomial, x))))) is not None:
                entries.append((column, c, -1, -1))
                continue
            (y,), turn = monomial, -1 if c > 0 else 1
            side = min((1, -1), key=lambda side: error(y, side, turn * side))
            cancellations.append((y, side, turn * side))
            of_y, of_x = end(y, side), end(x, turn * side)
            entries += [(1 + x, c, of_y, -1), (1 + y, c, of_x, -1), (0, -c, of_x, of_y)]
        entries.sort()
        coefficients, factors = np.array([e[1] for e in entries]), np.array([e[2:] for e in entries], np.int32)
        return _Member(product, cancellations, coefficients, factors), [e[0] for e in entries]

    def _reason(self, member: int, _: float) -> list[Part]:
        (row, x, sign), cancellations, *_rest = self._members[member]
        codes = (Factor.ROW.code(row),)
        if self._lifting.program.rows[row].equality:
            first = Part(ONE, codes, signless={(x,): sign * ONE})
        else:
            first = Part(ONE, codes, (self._side(x, sign),))
        others = (
            Part(abs(self._body(row)[y,]), sides=(self._side(y, y_side), self._side(x, x_side)))
            for y, y_side, x_side in cancellations
        )
        return [first, *others]

    def _side(self, variable: int, sign: int) -> Side:
        return Side(variable, sign, Fraction(self._ends[int(sign < 0), variable]))


def _joined(members: list[_Member]) -> tuple[Floats, Ints]:
    coefficients = np.concatenate([np.zeros(0), *(member.coefficients for member in members)])
    return coefficients, np.concatenate([np.zeros((0, 2), np.int32), *(member.factors for member in members)])


def _promising(lifting: Lifting, seconds_left: SecondsLeft) -> Iterator[_Product]:
    """Those that hold some product of two variables from a side that the program needs. Short rows come first."""
    partners: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for monomial, need in polled(lifting.needs.items(), seconds_left):
        if len(monomial) == 2 and not (monomial[0] == monomial[1] and need == BELOW):
            for x, y in {monomial, monomial[::-1]}:
                partners[x].append((y, need))
    rows, terms_left = lifting.program.rows, tuning.ROW_PRODUCT_TERMS
    for number in polled(sorted(lifting.rows, key=lambda k: len(rows[k].body)) if partners else (), seconds_left):
        body = rows[number].body
        if len(body) > tuning.ROW_PRODUCT_MAX_LENGTH or any(len(m) > 1 for m in body):
            continue
        found = {
            (x, sign)
            for monomial, c in body.items()
            for x, need in (partners.get(monomial[0], ()) if monomial else ())
            for sign in (1, -1)
            if need & (BELOW if sign * c.numerator > 0 else ABOVE)
        }
        if (terms_left := terms_left - len(found) * len(body)) < 0:
            return
        if found and all(1e-30 < abs(nearest(c)) < 1e30 for c in body.values()):  # So that no entry underflows.
            yield from (_Product(number, x, sign) for x, sign in sorted(found))
