"""Guesses in floating point which bounds and rows hold with equality near a point, and moves onto them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy  # It loads `sparse` on first use, which small problems never make.
from numpy.typing import NDArray

from bnb.checker.witness import Witness
from bnb.feasible.elimination import restrict
from bnb.feasible.obstacles import Obstacle
from bnb.feasible.system import System, choose_basis
from bnb.feasible.timely import verify_in_time
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.polynomial import degree
from relaxations.core.rounding import nearest

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

RANK_TOLERANCE = 1e-7
ROUNDING = 2e-14
"""Relative to a row's size, a value this small may be zero."""


@dataclass(frozen=True)
class Face:
    """At `x` the `active` rows vanish up to rounding. `rows` and `columns` are a regular basis of their Jacobian."""

    x: Floats
    pinned: dict[int, Fraction]
    active: Mask
    rows: list[int]
    columns: list[int]


class Geometry:
    """A form in floating point. Distances are relative to `lengths`, and the values of rows to `sizes`."""

    most_refinement = 1e100
    """By how much exact residuals can shrink a box."""

    def __init__(self, form: StandardForm, seconds_left: Callable[[], float], system: System | None = None) -> None:
        self.form, self.system, self.seconds_left = form, system or System(form, seconds_left), seconds_left
        lower, upper = form.root_box()
        self.lower, self.upper, self.integer = np.array(lower), np.array(upper), np.array(form.integer, bool)
        self._unit = np.clip(self.upper - self.lower, 1e-100, 1)
        self.objective_unit = min(1.0, self.system.magnitudes(np.ones(form.size))[-1])
        """The size below which differences in the objective count as absolute."""
        self._next_poll = tuning.FINDER_POLL_WORK
        self._late_terms, self._checking_terms = 0, self.system.terms + 5 * form.size
        self.other_side = False
        """Which factor of a product a basis should rather leave out."""
        self.short_numbers = False
        """Whether to take a box where an exact point would need long denominators."""
        self.obstacle = Obstacle.SINGULAR

    def meet(self, obstacle: Obstacle) -> None:
        self.obstacle = max(self.obstacle, obstacle, key=list(Obstacle).index)

    @cached_property
    def _row_rank(self) -> Ints:
        """A basis takes equalities first, and linear rows first: the others are more often multiples of them."""
        return np.array([2 * (not row.equality) + (degree(row.body) > 1) for row in self.form.rows], np.int32)

    @cached_property
    def is_linear(self) -> Mask:
        return self._row_rank % 2 == 0

    @cached_property
    def _products(self) -> list[set[int]]:
        return [set(monomial) for row in self.form.rows for monomial in row.body if len(monomial) > 1]

    @cached_property
    def nonlinear(self) -> Mask:
        return np.bincount([at for product in self._products for at in product] + [self.form.size])[:-1] > 0

    @cached_property
    def cover(self) -> Mask:
        """Few variables that meet every product of several: with them fixed, bilinear rows are linear."""
        products = [product for product in self._products if len(product) > 1]
        counts, cover = Counter(at for product in products for at in product), set[int]()
        for product in sorted(products, key=lambda product: -max(counts[at] for at in product)):
            if not product & cover:
                cover.add(max(product, key=lambda at: (counts[at], at)))
        mask = np.zeros(self.form.size, bool)
        mask[list(cover)] = True
        return mask

    def may_verify(self) -> bool:
        """Once the time is up, all checks together get a small allowance."""
        if self.seconds_left() > 0:
            return True
        self._late_terms += self._checking_terms
        return self._late_terms <= tuning.MAX_LATE_PROOF_TERMS

    def verified(self, witness: Witness) -> Fraction | None:
        return verify_in_time(self.form, witness, self.seconds_left)

    def completed(self, x: Floats) -> Floats:
        """With any computed variables, which rows may hold too."""
        return x

    def exactly_computed(self, fixed: dict[int, Fraction], wanted: Collection[int]) -> dict[int, Fraction]:
        """Those of the wanted computed variables to which `fixed` gives a rational value."""
        return {}

    def residuals(self, values: list[Fraction], rows: list[int]) -> tuple[Floats, Floats]:
        """The rows' values in exact arithmetic, and how far each may be off."""
        point, self.system.work = dict(enumerate(values)), self.system.work + self.system.terms
        exact = [restrict(self.form.rows[row].body, point).get((), Fraction(0)) for row in rows]
        return np.array(list(map(nearest, exact))), np.zeros(len(rows))

    def spend(self, work: float) -> bool:
        """Counts the work of a step that cannot be interrupted, if there is time for it."""
        if self.system.work + work > self._next_poll:
            if self.seconds_left() <= max(0, 5e-6 * (work - tuning.FINDER_POLL_WORK)):
                return False
            self._next_poll = self.system.work + tuning.FINDER_POLL_WORK
        self.system.work += work
        return True

    def lengths(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self._unit)

    def room(self, x: Floats) -> Floats:
        """The relative distance to the nearer bound."""
        return np.minimum(x - self.lower, self.upper - x) / self.lengths(x)

    def sizes(self, x: Floats) -> Floats:
        system = self.system
        slopes = np.abs(system.jacobian(x)) * self.lengths(x)[system.entry_columns]
        return (np.bincount(system.entry_rows, slopes, system.rows + 1) + system.magnitudes(x) + 1e-100)[:-1]

    def jacobian(self, x: Floats, rows: Indices | list[int], columns: Indices | list[int]) -> Floats:
        system = self.system
        line, place = np.full(system.rows + 1, len(rows)), np.full(system.size, len(columns))
        line[rows], place[columns] = np.arange(len(rows)), np.arange(len(columns))
        matrix = np.zeros((len(rows) + 1, len(columns) + 1))
        matrix[line[system.entry_rows], place[system.entry_columns]] = system.jacobian(x)
        return matrix[:-1, :-1]

    def sparse_jacobian(
        self, x: Floats, rows: Indices | list[int], columns: Indices | list[int]
    ) -> scipy.sparse.csr_array:
        system = self.system
        system.work += 150
        places = system.entry_rows.astype(np.int32), system.entry_columns
        matrix = scipy.sparse.csr_array((system.jacobian(x), places), (system.rows + 1, system.size))[rows][:, columns]
        matrix.eliminate_zeros()
        return matrix

    def scaled_jacobian(
        self, x: Floats, rows: Indices | list[int], columns: Indices | list[int]
    ) -> scipy.sparse.csr_array:
        """In units of `sizes` and `lengths`."""
        matrix = self.sparse_jacobian(x, rows, columns)
        matrix.data *= self.lengths(x)[columns][matrix.indices] / np.repeat(self.sizes(x)[rows], np.diff(matrix.indptr))
        return matrix

    def basis(
        self, x: Floats, rows: Indices, columns: Indices, shunned: Collection[int] = ()
    ) -> tuple[list[int], list[int]] | None:
        """Prefers variables that are in no product (the rest may then be linear) and far from bounds."""
        cells = len(rows) * len(columns)
        if not cells:
            return [], []
        room = np.minimum(np.maximum(1e3 * self.room(x), 1e-6), 1)[columns]
        if shunned:
            room[np.isin(columns, list(shunned))] *= 1e-6
        preference = room * np.where(self.nonlinear, np.where(self.cover != self.other_side, 1e-4, 0.1), 1)[columns]
        chosen = None
        if cells > tuning.FACE_MAX_DENSE:
            from bnb.feasible.sparse_basis import sparse_basis  # Small problems never load scipy's graph routines.

            slopes = self.scaled_jacobian(x, rows, columns)
            chosen = sparse_basis(slopes, self._row_rank[rows], preference, room, RANK_TOLERANCE, self.spend)
        elif self.spend(60 + 1e-3 * cells * min(len(rows), len(columns))):
            matrix = self.jacobian(x, rows, columns) * self.lengths(x)[columns] / self.sizes(x)[rows, None]
            chosen = choose_basis(matrix, self._row_rank[rows], preference, RANK_TOLERANCE)
        return chosen and (rows[chosen[0]].tolist(), columns[chosen[1]].tolist())

    def nearest_face(
        self, x: Floats, tolerance: float, pinned: dict[int, Fraction], soft: bool = False, fine: bool = False
    ) -> Face | None:
        """The face of all that is within `tolerance` of holding with equality, and of what moving there violates."""
        active = self.system.equality | (self.system.values(x)[:-1] <= tolerance * self.sizes(x))
        pinned = self.pins(x, tolerance) | pinned
        if soft:
            basis = self.basis(x, np.flatnonzero(active), np.flatnonzero(~self.integer), pinned)
            for at in basis[1] if basis else ():
                pinned.pop(at, None)
        for _ in range(4):
            face = self.project(x, pinned, active)
            if face is None:
                return None
            x, reached = face.x, self.pins(face.x, ROUNDING)
            if soft:  # A variable that the rows need may be 0, as long as that is not its bound.
                room, least = self.room(x), -ROUNDING if fine else ROUNDING
                reached = {at: value for at, value in reached.items() if not room[at] > least}
            tight = self.system.values(x)[:-1] <= ROUNDING * self.sizes(x)
            if reached.keys() <= pinned.keys() and not (tight & ~active).any():
                return face
            pinned, active = reached | pinned, active | tight
        return None

    def pins(self, x: Floats, tolerance: float) -> dict[int, Fraction]:
        """Exact values for the integer variables, and for those within `tolerance` of a bound or of zero."""
        near = tolerance * self.lengths(x)
        below, above = x - self.lower, self.upper - x
        pinned = dict.fromkeys(np.flatnonzero(np.abs(x) <= near).tolist(), Fraction(0))
        for bounds, touches in ((self.form.lower, below <= near), (self.form.upper, (above <= near) & (above < below))):
            pinned.update((at, bound) for at in np.flatnonzero(touches).tolist() if (bound := bounds[at]) is not None)
        pinned.update((at, Fraction(round(x[at]))) for at in np.flatnonzero(self.integer).tolist())
        return pinned

    def project(self, x: Floats, pinned: dict[int, Fraction], active: Mask) -> Face | None:
        """Newton's method on a basis of the active rows; None unless all of them then vanish."""
        x, free = x.copy(), np.ones(len(x), bool)
        x[list(pinned)], free[list(pinned)] = [v.numerator / v.denominator for v in pinned.values()], False
        basis = self.basis(x, np.flatnonzero(active), np.flatnonzero(free))
        if basis is None:
            return None
        rows, columns = basis
        sizes = self.sizes(x)
        is_large = len(rows) ** 2 > tuning.FACE_MAX_DENSE
        moving = np.flatnonzero(free) if is_large else columns
        for _ in range(8 if rows else 0):
            if not self.spend(300 + 2 * len(x) if is_large else 30 + 2e-4 * len(rows) ** 3):
                return None
            if is_large:
                step = self._shortest_step(x, rows, np.flatnonzero(free))
            else:
                scale = sizes[rows]
                matrix = self.jacobian(x, rows, columns) / scale[:, None]
                step = np.asarray(np.linalg.solve(matrix, self.system.values(x)[rows] / scale), float)
            x[moving] -= step
            if not (np.abs(step) > 1e-9 * self.lengths(x)[moving]).any():
                break
        self.spend(80 + len(x))
        vanish = (np.abs(self.system.values(x)[:-1]) <= 50 * ROUNDING * sizes)[active].all()
        return Face(x, pinned, active, rows, columns) if vanish and np.isfinite(x).all() else None

    def _shortest_step(self, x: Floats, rows: list[int], columns: Indices) -> Floats:
        """Newton's step in all these variables. On a triangular basis alone, errors could grow from row to row."""
        from bnb.feasible.sparse_factor import least_norm_solution

        weights = 1 / np.clip(1e3 * self.room(x)[columns], 1e-3, 1) ** 2
        side = self.system.values(x)[rows] / self.sizes(x)[rows]
        return least_norm_solution(self.scaled_jacobian(x, rows, columns), side, weights) * self.lengths(x)[columns]
