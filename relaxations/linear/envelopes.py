"""Products of bound factors, which hold each monomial: McCormick's rows, secants, and their like of higher degree."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from relaxations.core.arrays import Floats
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import Monomial
from relaxations.linear.bound_rows import follow, rewrite
from relaxations.linear.lifting import ABOVE, BELOW, Lifting
from relaxations.linear.reasons import ONE, Part, Side
from relaxations.linear.table import RowTable, even_rows

_LARGEST = 1e7
"""In units of a variable's scale. A row that needs a bound beyond this is switched off."""
_LARGEST_UNSCALED = 1e9
"""Models write 2^31 for no bound at all, and rows with such ends make the simplex method fail."""


class Envelopes:
    """The rows are written with `ends`, which hold the box and may lag a little behind it.

    A binary is not followed: once it is fixed, the rows are exact as they stand.
    """

    def __init__(self, lifting: Lifting, table: RowTable, seconds_left: SecondsLeft) -> None:
        size = lifting.program.size
        self.ends = np.where(lifting.binary, [[0.0], [1.0]], [[math.inf], [-math.inf]])
        self.follows = np.zeros(size, bool)
        self._table = table
        self._limits = np.minimum(_LARGEST * table.lp.column_scales[1 : 1 + size], _LARGEST_UNSCALED)
        blocks = (_Block(lifting, degree, seconds_left) for degree in range(2, lifting.factors.shape[1] + 1))
        self._blocks = [block for block in blocks if len(block.columns)]
        for block in self._blocks:
            self.follows[block.variables] = ~lifting.binary[block.variables]
        follow(lifting.lower, lifting.upper, self.follows, self.ends)
        for block in self._blocks:
            block.first_row, entries = len(table), np.zeros(block.columns.size)
            block.rewrite(self.ends, self._limits, entries)
            scales = 1 / table.lp.column_scales[block.columns[:, -1]]
            table.add(even_rows(block.columns, entries), table.family(block.reason), scales=scales)

    def move_to(self, lower: Floats, upper: Floats) -> None:
        if self._blocks and follow(lower, upper, self.follows, self.ends):
            table = self._table
            for block in self._blocks:
                rows = block.rewrite(self.ends, self._limits, table.values[table.starts[block.first_row] :])
                table.send(rows, block.first_row)


class _Block:
    """The rows of one degree. Each has an entry for every subset of its factors, so no entry is a sum."""

    def __init__(self, lifting: Lifting, degree: int, seconds_left: SecondsLeft) -> None:
        subsets = sorted(range(1 << degree), key=int.bit_count)  # So the entries of a power's column are neighbours.
        places = [[k for k in range(degree) if subset >> k & 1] for subset in subsets]
        variables, signs, columns = [], [], []
        for monomial, need in polled(lifting.needs.items(), seconds_left):
            if len(monomial) == degree and need:
                line = [lifting.column[tuple([monomial[k] for k in place])] for place in places]
                for choice in _sides(monomial, need):
                    variables.append(monomial)
                    signs.append(choice)
                    columns.append(line)
        self.variables = np.array(variables, np.int32).reshape(-1, degree)
        self.columns = np.array(columns, np.int32).reshape(-1, len(subsets))
        self.first_row = 0
        self._subsets, self._signs = np.array(subsets, np.int32), np.array(signs, float).reshape(-1, degree)
        self._written = np.full(self._signs.shape, math.nan)

    def rewrite(self, ends: Floats, limits: Floats, values: Floats) -> list[int]:
        return rewrite(self.variables, self._signs, ends, limits, self._subsets, self._written, values)

    def reason(self, member: int, at: float) -> list[Part]:
        factors = zip(self.variables[member].tolist(), self._signs[member].tolist(), self._written[member].tolist())
        return [Part(ONE, sides=tuple(Side(variable, int(sign), Fraction(end)) for variable, sign, end in factors))]


def _sides(monomial: Monomial, need: int) -> Iterator[tuple[int, ...]]:
    """For each row, which bound of each factor it takes: 1 for the lower. Tangents hold a square from below."""
    if monomial[0] == monomial[-1]:
        degree = len(monomial)
        counts = range(degree + 1) if degree > 2 else [1] if need & ABOVE else []
        return ((1,) * count + (-1,) * (degree - count) for count in counts)
    return (pair for pair in product((1, -1), repeat=2) if need & (BELOW if pair[0] == pair[1] else ABOVE))
