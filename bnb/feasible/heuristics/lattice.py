"""Rounds wide integers together, to a near point of the lattice that their equalities leave.

Rounded one by one, they would almost never meet an equality such as `x/32 + y/78 + z/55 == 1000`.
"""

from fractions import Fraction

import numpy as np

from bnb.feasible.heuristics.interface import Task
from bnb.feasible.heuristics.linearised import Linearised
from bnb.feasible.local import LocalSearch
from bnb.feasible.short_vectors import near_combination
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polynomial import Polynomial, combine, substitute, whole_terms

_HEAVY = 10**12
"""The length of a unit step in an equality, against 1 for that of a variable."""


class LatticeRounding:
    name, uses_highs = "lattice rounding", False

    def __init__(self, local: LocalSearch, linearised: Linearised) -> None:
        self._local, self._linearised, geometry = local, linearised, local.geometry
        self._wide = local.integer & (geometry.upper - geometry.lower >= tuning.LATTICE_WIDTH)
        self._rows = np.flatnonzero(geometry.is_linear & local.system.equality).tolist()
        self._is_due = self._wide.sum() > 1 and 0 < len(self._rows) <= tuning.LATTICE_ROUNDING_MAX_ROWS

    def applies(self, task: Task) -> bool:
        """Only once, since it starts from the continuous minimum."""
        return bool(self._is_due)

    def propose(self, task: Task) -> Floats | None:
        local, geometry, self._is_due = self._local, self._local.geometry, False
        relaxed = self._linearised.relaxed(task.start)
        x = local.rounded(relaxed)
        free = np.flatnonzero(self._wide & (geometry.lower < x) & (x < geometry.upper)).tolist()
        if not 1 < len(free) <= tuning.LATTICE_ROUNDING_MAX_VARIABLES or not np.isfinite(x).all():
            return None
        if not (lines := self._equalities(x, free)):
            return None
        columns = [[*(int(v == u) for u in free), *(_HEAVY * line.get((v,), 0) for line in lines)] for v in free]
        target = [*(0 for _ in free), *(-_HEAVY * line.get((), 0) for line in lines)]
        if (steps := near_combination(columns, target, geometry.spend)) is None or max(map(abs, steps)) > 2**50:
            return None
        x[free] += steps
        return local.complete(np.clip(x, geometry.lower, geometry.upper), geometry.lower, geometry.upper, task.cutoff)

    def _equalities(self, x: Floats, free: list[int]) -> list[dict[tuple[int, ...], int]]:
        """In the steps of the free integers from x, with whole coefficients. Continuous variables are eliminated."""
        integer, rows = self._local.integer, self._local.geometry.form.rows
        values = {
            v: combine([(Fraction(x[v]), {(): Fraction(1)}), (v in free, {(v,): Fraction(1)})])
            for v in np.flatnonzero(integer).tolist()
        }
        left: list[Polynomial] = [substitute(rows[number].body, values) for number in self._rows]
        lines = []
        while left and self._local.geometry.spend(sum(map(len, left))):
            body = left.pop()
            if pivot := next((m for m in body if m and not integer[m[0]]), None):
                left = [combine([(1, b), (-b[pivot] / body[pivot], body)]) if pivot in b else b for b in left]
            elif any(body):
                lines.append(whole_terms(body)[0])
        return lines
