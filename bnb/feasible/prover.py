"""Turns a nearly feasible point into a witness. All of it is guesswork but the last step, `verify`."""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from bnb.feasible.elimination import TooCostlyError, find_reductions, restrict, solve_linear
from bnb.feasible.face import Face, Geometry
from bnb.feasible.system import simple_ratio
from bnb.proof.check_witness import UNIT, verify
from bnb.proof.witness import MAX_BITS, Box, Point
from relaxations.arrays import Floats
from relaxations.polynomial import Polynomial

ACCURACY = 1e-9
"""A proved value this close to the floating-point one, relative to max(1, |value|), ends the attempts."""

ACTIVITY_TOLERANCES = (1e-7, 1e-10, 1e-5, 1e-13)
INWARD_STEPS = (1e-12, 1e-9)
OPTIONAL_WORK = 1500
NEEDED_WORK = 30_000


def prove(geometry: Geometry, x: Floats, cutoff: float, rational: bool = False) -> tuple[Fraction, Point | Box] | None:
    """The best witness found near `x` with a proved value below `cutoff`, and that value. A point, if `rational`."""
    value = geometry.system.measure(x)[0]
    good_enough = value + ACCURACY * max(1, abs(value)) + 1e-15 * geometry.system.magnitudes(x)[-1]
    best: tuple[Fraction, Point | Box] | None = None
    for witness in _Guesses(geometry, cutoff).near(x):
        if rational and isinstance(witness, Box):
            continue
        with contextlib.suppress(ValueError):
            geometry.system.work += 20 + geometry.system.terms * (0.3 if isinstance(witness, Point) else 1)
            upper = verify(geometry.form, witness)
            if upper is not None and upper < (cutoff if best is None else best[0]) and _fits(witness):
                best = upper, witness
                if upper <= good_enough:
                    break
    return best


def _fits(witness: Point | Box) -> bool:
    """Whether a certificate's reader will take numbers this long."""
    numbers = list(witness.values)
    if isinstance(witness, Box):
        numbers += [c for _, _, multiplier in witness.reductions for c in multiplier.values()]
    return all(max(abs(number.numerator), number.denominator).bit_length() <= MAX_BITS for number in numbers)


class _Guesses:
    def __init__(self, geometry: Geometry, cutoff: float) -> None:
        self.geometry, self.system, self.form, self.cutoff = geometry, geometry.system, geometry.form, cutoff
        self.seen: set[tuple[frozenset[int], bytes]] = set()

    def near(self, x: Floats) -> Iterator[Point | Box]:
        """From the likeliest to the least likely."""
        for tolerance, simplify in [(t, 0.0) for t in ACTIVITY_TOLERANCES] + [(1e-7, 1e-7), (1e-5, 1e-4)]:
            if self.geometry.seconds_left() <= 0:
                break
            # A point that the rows pin down only to second order can be proved only if it is rational.
            pinned = self._simple_values(x, simplify, 0.1 / math.sqrt(simplify)) if simplify else {}
            with contextlib.suppress(np.linalg.LinAlgError, OverflowError):
                face = self.geometry.nearest_face(x, tolerance, pinned)
                if face is not None and (key := (frozenset(face.pinned), face.active.tobytes())) not in self.seen:
                    self.seen.add(key)
                    yield from self._on_or_inside(face)
        if self.system.measure(x)[1] <= 1e-12:
            for numbers in (x.tolist(), map(repr, x.tolist())):  # the user's own point, as doubles or as decimals
                yield Point(tuple(map(Fraction, numbers)))

    def _on_or_inside(self, face: Face) -> Iterator[Point | Box]:
        value, noise = self.system.measure(face.x)[0], 1e-15 * self.system.magnitudes(face.x)[-1]
        if value - noise >= self.cutoff:
            return
        yield from self._simple_points(face, value + noise + 1e-12 * max(1, abs(value)))
        yield from self._on(face, with_inequalities=False)
        for leave_bounds in (False, True):
            if way := self.geometry.way_inside(face, leave_bounds):
                direction, pinned, active = way
                for step in INWARD_STEPS:
                    if inner := self.geometry.project(face.x + step * direction, pinned, active):
                        yield from self._on(inner, with_inequalities=True)
        yield from self._on(face, with_inequalities=True)

    def _simple_values(self, x: Floats, tolerance: float, largest: float) -> dict[int, Fraction]:
        near = tolerance * np.minimum(self.geometry.lengths(x), 100) + 1e-15 * np.abs(x)
        ratios = [simple_ratio(value, within, largest) for value, within in zip(x.tolist(), near.tolist())]
        self.system.work += 10 + len(x)
        return {at: Fraction(*ratio) for at, ratio in enumerate(ratios) if ratio}

    def _simple_points(self, face: Face, allowed: float) -> Iterator[Point]:
        for tolerance, largest in ((1e-4, 20), (1e-8, 2000), (1e-13, 1e6)):
            values = self._simple_values(face.x, tolerance, largest) | face.pinned
            if len(values) == self.form.size:
                point = tuple(values[at] for at in range(self.form.size))
                value, violation = self.system.measure(np.array([v.numerator / v.denominator for v in point]))
                if value <= allowed and violation <= 1e-14:
                    yield Point(point)
                    return

    def _on(self, face: Face, with_inequalities: bool) -> Iterator[Point | Box]:
        """Fixes all but the basis, solves what is then linear, and encloses the rest."""
        fixed = self._simple_values(face.x, 1e-15, 1e4) | face.pinned
        fixed.update((at, Fraction(value)) for at, value in enumerate(face.x.tolist()) if at not in fixed)
        for at in face.columns:
            del fixed[at]
        if not self.geometry.spend(self.system.terms):
            return
        bodies = {row: restrict(self.form.rows[row].body, fixed) for row in np.flatnonzero(face.active).tolist()}
        dependent = len(bodies) > len(face.rows)
        with contextlib.suppress(TooCostlyError):
            allowance = NEEDED_WORK if dependent else OPTIONAL_WORK
            while solved := solve_linear((bodies[row] for row in face.rows), self.geometry.spend, allowance):
                fixed |= solved
                bodies = {row: restrict(body, solved) for row, body in bodies.items()}
                self.geometry.spend(2 * sum(map(len, bodies.values())) + len(bodies))
        for row, body in bodies.items():
            if body.keys() == {()} and (self.form.rows[row].equality or body[()] < 0):
                return
        if len(fixed) == self.form.size:
            yield Point(tuple(fixed[at] for at in range(self.form.size)))
            return
        with contextlib.suppress(TooCostlyError):
            open_rows = {row: body for row, body in bodies.items() if any(body)}
            yield from self._enclose(face.x, fixed, open_rows, with_inequalities)

    def _enclose(
        self, x: Floats, fixed: dict[int, Fraction], bodies: dict[int, Polynomial], with_inequalities: bool
    ) -> Iterator[Box]:
        free = [at for at in range(self.form.size) if at not in fixed]
        basis = self.geometry.basis(x, np.array(list(bodies), np.intp), np.array(free))
        if basis is None or len(basis[0]) < len(free):
            return
        rows = basis[0]
        equations = {row: bodies.pop(row) for row in rows}
        if not with_inequalities and not all(self.form.rows[row].equality for row in bodies):
            return
        reductions = find_reductions(bodies, equations, self.geometry.spend, NEEDED_WORK) if bodies else ()
        if reductions is None or not self.geometry.spend(100 + 1e-3 * len(free) ** 3):
            return
        sizes = self.geometry.sizes(x)[rows]
        jacobian = self.geometry.jacobian(x, rows, free) / sizes[:, None]
        inverse = np.linalg.inv(jacobian)
        reach = np.abs(inverse) @ (np.abs(self.system.values(x)[rows]) / sizes + 1e-15)
        radius = np.exp2(np.ceil(np.log2(2 * reach)))
        weights = np.rint(UNIT * inverse * (np.abs(jacobian) @ radius) / radius[:, None])
        cost = 0.2 * np.count_nonzero(weights, axis=0) @ (2 + np.count_nonzero(jacobian, axis=1))
        if not (np.abs(weights) < 2.0**100).all() or not self.geometry.spend(float(cost)):
            return
        radii = dict(zip(free, map(Fraction, radius.tolist())))
        yield Box(
            values=tuple(fixed[at] if at in fixed else Fraction(value) for at, value in enumerate(x.tolist())),
            radii=tuple(radii.get(at, Fraction(0)) for at in range(self.form.size)),
            equations=tuple(rows),
            inverse=tuple(tuple((at, int(w)) for at, w in enumerate(line) if w) for line in weights.tolist()),
            reductions=reductions,
        )
