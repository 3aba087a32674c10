"""Odd-cycle inequalities: around a cycle of binary variables, the value changes an even number of times.

Node 0 is the constant 0, and node 1 + i is variable i. Two nodes differ by d = x + y - 2 x y. If an odd number of a
cycle's edges are marked, then the sum of 1 - d over those and of d over the others is at least 1.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polling import SecondsLeft
from relaxations.linear.lifting import Lifting
from relaxations.linear.odd_cycles import CycleFinder
from relaxations.linear.reasons import ONE, Part, Side
from relaxations.linear.table import FAMILY, MEMBER, RowTable

Cycle = list[tuple[int, int]]
"""Each node, with 2 * edge + mark of the edge to the node before it."""

_TWO, _ZERO = Fraction(2), Fraction(0)


def binary_pairs(lifting: Lifting) -> list[tuple[int, ...]]:
    is_binary = lifting.binary.tolist()
    return [m for m in lifting.needs if len(m) == 2 and m[0] != m[1] and is_binary[m[0]] and is_binary[m[1]]]


class OddCycles:
    def __init__(self, lifting: Lifting, table: RowTable, seconds_left: SecondsLeft) -> None:
        pairs = binary_pairs(lifting)
        nodes = sorted({1 + variable for pair in pairs for variable in pair})
        self._sources = deque([0, *nodes])
        edges = [(1 + x, 1 + y, lifting.column[x, y]) for x, y in pairs] + [(0, x, 0) for x in nodes]
        self._edges, self._products = np.array(edges, np.int32), [column for *_, column in edges]
        self._finder = CycleFinder(1 + lifting.program.size, self._edges[:, :2])
        self._table, self._family, self._seconds_left = table, table.family(self._reason), seconds_left
        self._cycles: dict[int, Cycle] = {}
        self._count = 0

    def separate(self, point: Floats) -> int:
        first, second, product = np.append(0.0, point[1:])[self._edges.T]
        differs, self._finder.work = first + second - 2 * product, 0
        found: dict[frozenset[int], Cycle] = {}
        for hop in tuning.CYCLE_HOPS:
            if len(found) < tuning.CYCLES_ENOUGH * len(self._sources):
                found |= {frozenset(step for _, step in cycle): cycle for cycle in self._search(differs, hop)}
        self._table.lp.work += self._finder.work * tuning.CYCLE_EDGE_WORK
        self._add(list(found.values()))
        return len(found)

    def _search(self, differs: Floats, hop: float) -> Iterator[Cycle]:
        """Goes on from where the last search ran out of work."""
        for _ in range(len(self._sources)):
            if self._finder.work > tuning.CYCLE_SEARCH_WORK or self._seconds_left() <= 0:
                return
            yield from self._finder.through(self._sources[0], differs, hop, 1 - tuning.CYCLE_LEAST_VIOLATION)
            self._sources.rotate(-1)

    def _add(self, cycles: list[Cycle]) -> None:
        table, members = self._table, range(self._count, self._count + len(cycles))
        kept = table.labels[MEMBER, table.labels[FAMILY] == self._family].tolist()
        self._cycles, self._count = {k: self._cycles[k] for k in kept} | dict(zip(members, cycles)), members.stop
        rows = list(map(self._row, cycles))
        starts = np.array([0, *accumulate(map(len, rows))], np.int32)
        columns = np.array([column for row in rows for column in row], np.int32)
        values = np.array([value for row in rows for value in row.values()], float)
        table.add((starts, columns, values), self._family, np.array(members, np.intp))

    def _row(self, cycle: Cycle) -> dict[int, int]:
        """By column. The entries are small whole numbers, so they are exact."""
        row = defaultdict(int, {0: sum(step & 1 for _, step in cycle) - 1})
        for (before, _), (node, step) in zip([cycle[-1], *cycle], cycle):
            sign = 1 - 2 * (step & 1)
            for column, value in (before, sign), (node, sign), (self._products[step >> 1], -2 * sign):
                row[column] += value if column else 0
        return {column: value for column, value in row.items() if value}

    def _reason(self, member: int, _: float) -> list[Part]:
        """A fan of triangles from one node, whose chords cancel. Let z be each node, or 1 less it after an odd number
        of marks. Then the row is twice the sum of z_0 (1 - z_k) z_(k+1) + (1 - z_0) z_k (1 - z_(k+1)).
        """
        cycle = self._cycles[member]
        flips = accumulate((step & 1 for _, step in cycle[1:]), int.__xor__, initial=0)
        hub, *rim = zip((node for node, _ in cycle), flips)
        parts = []
        for (a, flip_a), (b, flip_b) in pairwise(rim):
            for turn in (0, 1):
                factors = (hub[0], hub[1] ^ turn), (a, flip_a ^ turn ^ 1), (b, flip_b ^ turn)
                if (0, 0) not in factors:
                    parts.append(Part(_TWO, sides=tuple(_side(node, flip) for node, flip in factors if node)))
        return parts


def _side(node: int, flip: int) -> Side:
    return Side(node - 1, -1, ONE) if flip else Side(node - 1, 1, _ZERO)
