"""Turns a nearly feasible point into a witness. All of it is guesswork but the last step, `verify`."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnb.feasible.elimination import TooCostlyError, find_multiples, restrict, solve_in_turn, solve_linear
from bnb.feasible.face import RANK_TOLERANCE, ROUNDING, Face, Geometry, Mask
from bnb.feasible.system import simple_ratio
from bnb.proof.check_witness import UNIT, verify
from bnb.proof.witness import MAX_BITS, Box, Point
from relaxations.arrays import Floats
from relaxations.polynomial import Polynomial, variables_of
from relaxations.rounding import round_up

ACCURACY = 1e-9
"""A proved value this close to the floating-point one, relative to its size, ends the attempts."""

INWARD_STEPS = (3e-13, 3e-11, 3e-9)
SHORT_BITS = 500
OPTIONAL_WORK = 1500
NEEDED_WORK = 30_000


class Attempt(NamedTuple):
    """A way to guess the face. Bounds and rows within `tolerance` are active; if `soft`, bounds only where the rows
    leave the choice. Values within `snap` of a simple rational are fixed there: where the rows pin a point down only to
    second order, it can be proved only if it is rational. `other_side` fixes the other factor of each product.
    `degree` limits the multipliers that make a dependent row vanish."""

    tolerance: float
    soft: bool = False
    snap: float = 0.0
    other_side: bool = False
    degree: int = 1


ATTEMPTS = (
    Attempt(1e-7),
    Attempt(1e-7, other_side=True),
    Attempt(1e-7, snap=1e-8, degree=3),
    Attempt(1e-10),
    Attempt(1e-5),
    Attempt(1e-13),
    Attempt(1e-5, soft=True),
    Attempt(1e-5, snap=1e-4),
    Attempt(1e-3),
    Attempt(1e-7, degree=3),
)


class Proof(NamedTuple):
    upper: Fraction
    witness: Point | Box


class NoBetterError(Exception):
    """The point is below the cutoff only through its violation: the feasible point beside it is not."""


def prove(
    geometry: Geometry, x: Floats, cutoff: float, rational: bool = False, attempts: Sequence[Attempt] = ATTEMPTS
) -> Proof | None:
    """The best witness found near `x`, whatever its value; a point if `rational`. May raise NoBetterError."""
    system, best = geometry.system, None
    guesses = _Guesses(geometry, x, cutoff)
    for witness in guesses.all(attempts):
        if rational and isinstance(witness, Box):
            continue
        with contextlib.suppress(ValueError):
            system.work += (
                30 + 3 * system.size + 5 * system.rows + system.terms * (1 if isinstance(witness, Box) else 0.4)
            )
            upper = verify(geometry.form, witness)
            if upper is not None and (best is None or upper < best.upper) and _fits(witness):
                best = Proof(upper, witness)
                if upper <= guesses.good_enough:
                    break
                guesses.settle_for(upper)
    return best


def worth_proving(cutoff: float, unit: float) -> float:
    """What a value must be below to improve on `cutoff` by more than the accuracy of a proof."""
    return cutoff - ACCURACY * max(unit, abs(cutoff)) if math.isfinite(cutoff) else cutoff


def _fits(witness: Point | Box) -> bool:
    """Whether a certificate's reader will take numbers this long."""
    numbers = list(witness.values)
    if isinstance(witness, Box):
        numbers += [c for _, _, multiplier in witness.multiples for c in multiplier.values()]
    return all(max(abs(number.numerator), number.denominator).bit_length() <= MAX_BITS for number in numbers)


class _Guesses:
    def __init__(self, geometry: Geometry, x: Floats, cutoff: float) -> None:
        self.geometry, self.system, self.form = geometry, geometry.system, geometry.form
        self.x, self.cutoff, self.unit = x, cutoff, geometry.objective_unit
        value, self.violation = self.system.measure(x)
        size = self.system.magnitudes(x)[-1]
        self.good_enough = value + (ACCURACY + 100 * self.violation) * max(self.unit, abs(value)) + 1e-15 * size
        self.allowed = value + (1e-12 + 10 * self.violation) * max(self.unit, abs(value)) + 1e-15 * size
        self.work_limit = self.system.work + NEEDED_WORK + 30 * self.system.terms
        self.degree, self.proofs = 0, 0
        self.seen: set[object] = set()

    def settle_for(self, upper: Fraction) -> None:
        """From now on only faces that promise clearly less than `upper` are tried."""
        self.cutoff, self.proofs = min(self.cutoff, worth_proving(round_up(upper), self.unit)), self.proofs + 1

    def all(self, attempts: Sequence[Attempt]) -> Iterator[Point | Box]:
        """From the likeliest to the least likely."""
        x = self.x
        if self.violation <= ACCURACY:
            yield from self._simple_points(x, {}, self.allowed)
        for attempt in attempts:
            if self._exhausted():
                break
            pinned = self._simple_values(x, attempt.snap, 0.1 / math.sqrt(attempt.snap)) if attempt.snap else {}
            self.geometry.other_side, self.degree = attempt.other_side, attempt.degree
            with contextlib.suppress(np.linalg.LinAlgError, OverflowError):
                face = self.geometry.nearest_face(x, attempt.tolerance, pinned, attempt.soft)
                if (
                    face
                    and (key := (frozenset(face.pinned), frozenset(face.columns), face.active.tobytes(), self.degree))
                    not in self.seen
                ):
                    self.seen.add(key)
                    yield from self._on_or_inside(face)
        if attempts and not self.seen:
            yield from self._without_a_face()
        if self.violation <= ROUNDING:
            for numbers in (x.tolist(), map(repr, x.tolist())):  # the user's own point, as doubles or as decimals
                yield Point(tuple(map(Fraction, numbers)))

    def _without_a_face(self) -> Iterator[Point]:
        """For problems too large for a basis: relies on the slack that the local solver left in the inequalities."""
        if self.violation <= ACCURACY and self.geometry.spend(5 * self.system.terms + 5 * self.form.size):
            pinned = self.geometry.pins(self.x, ROUNDING)
            point = dict(enumerate(map(Fraction, self.x.tolist()))) | pinned
            room = np.minimum(self.x - self.geometry.lower, self.geometry.upper - self.x) / self.geometry.lengths(
                self.x
            )
            movable = set(np.flatnonzero(room > 1e-7).tolist()) - pinned.keys()
            with contextlib.suppress(TooCostlyError):
                solve_in_turn([row.body for row in self.form.rows if row.equality], point, movable)
                yield Point(tuple(point[at] for at in range(self.form.size)))

    def _exhausted(self) -> bool:
        return self.system.work > self.work_limit or self.geometry.seconds_left() <= 0

    def _on_or_inside(self, face: Face) -> Iterator[Point | Box]:
        value, noise = self.system.measure(face.x)[0], 1e-15 * self.system.magnitudes(face.x)[-1]
        if value - noise >= self.cutoff:
            if value <= self.good_enough and not self.proofs:
                raise NoBetterError
            return
        if value > self.good_enough and not self.proofs and len(self.seen) == 1 and self.violation > 1e-10:
            self.good_enough = min(
                value + ACCURACY * max(self.unit, abs(value)), self.good_enough + 1e-8 * max(self.unit, abs(value))
            )
        yield from self._simple_points(face.x, face.pinned, value + noise + 1e-12 * max(self.unit, abs(value)))
        yield from self._on(face, with_inequalities=False)
        for leave_bounds in (False, True):
            if not self._exhausted() and (way := self.geometry.way_inside(face, leave_bounds)):
                direction, pinned, active = way
                yield from self._inside(face.x, direction, pinned, active)
        yield from self._on(face, with_inequalities=True)

    def _inside(self, x: Floats, direction: Floats, pinned: dict[int, Fraction], active: Mask) -> Iterator[Point | Box]:
        """Takes a longer step only if the shorter one gave too little slack."""
        proofs = self.proofs
        for step in INWARD_STEPS:
            inner = self.geometry.project(x + step * direction, pinned, active)
            witnesses = list(self._on(inner, with_inequalities=True)) if inner else []
            yield from witnesses
            if (inner and not witnesses) or self.proofs > proofs:
                return

    def _simple_ratios(self, x: Floats, tolerance: float, largest: float) -> list[tuple[int, int] | None]:
        near = tolerance * np.minimum(self.geometry.lengths(x), 100) + 1e-15 * np.abs(x)
        self.system.work += 15 + 0.5 * len(x)
        return [simple_ratio(value, within, largest) for value, within in zip(x.tolist(), near.tolist())]

    def _simple_values(self, x: Floats, tolerance: float, largest: float) -> dict[int, Fraction]:
        return {at: Fraction(*ratio) for at, ratio in enumerate(self._simple_ratios(x, tolerance, largest)) if ratio}

    def _simple_points(self, x: Floats, pinned: dict[int, Fraction], allowed: float) -> Iterator[Point]:
        for tolerance, largest in ((3e-3, 4), (1e-4, 20), (1e-8, 2000), (1e-13, 1e6)):
            guesses = enumerate(self._simple_ratios(x, tolerance, largest))
            ratios = [
                ratio for at, guess in guesses if (ratio := pinned[at].as_integer_ratio() if at in pinned else guess)
            ]
            if len(ratios) == len(x):
                value, violation = self.system.measure(np.array([top / bottom for top, bottom in ratios]))
                if value <= allowed and violation <= ROUNDING:
                    yield Point(tuple(Fraction(*ratio) for ratio in ratios))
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
        with contextlib.suppress(TooCostlyError):
            self._solve_what_is_linear(face.rows, bodies, fixed)
        for row, body in bodies.items():
            if body.keys() == {()} and (self.form.rows[row].equality or body[()] < 0):
                return
        if len(fixed) == self.form.size:
            yield Point(tuple(fixed[at] for at in range(self.form.size)))
            return
        with contextlib.suppress(TooCostlyError):
            open_rows = {row: body for row, body in bodies.items() if any(body)}
            yield from self._enclose(face.x, fixed, open_rows, with_inequalities)

    def _solve_what_is_linear(
        self, basis: list[int], bodies: dict[int, Polynomial], fixed: dict[int, Fraction]
    ) -> None:
        """Updates `bodies` and `fixed`. Without dependent rows a box would do, so this then gets little effort."""
        allowance, bits = (NEEDED_WORK, MAX_BITS // 2) if len(bodies) > len(basis) else (OPTIONAL_WORK, SHORT_BITS)
        end, denominator = self.system.work + allowance, 1
        users: dict[int, list[int]] = {}
        for row, body in bodies.items():
            for at in variables_of(body):
                users.setdefault(at, []).append(row)
        while solved := solve_linear(map(bodies.__getitem__, basis), self.geometry.spend, end - self.system.work):
            denominator = math.lcm(denominator, *(value.denominator for value in solved.values()))
            if denominator.bit_length() > bits:
                return
            fixed |= solved
            for row in {row for at in solved for row in users[at]}:
                self.system.work += 3 + 2 * len(bodies[row])
                bodies[row] = restrict(bodies[row], solved)
            self.system.work += 10 + 0.1 * len(basis)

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
        if not self.geometry.spend(200 + 1e-3 * len(free) ** 3):
            return
        all_sizes = self.geometry.sizes(x)
        sizes = all_sizes[rows]
        jacobian = self.geometry.jacobian(x, rows, free) / sizes[:, None]
        inverse = np.linalg.inv(jacobian)
        multiples = []
        shares = np.abs(self.geometry.jacobian(x, list(bodies), free) @ inverse) / all_sizes[list(bodies), None]
        for (row, body), share in zip(bodies.items(), shares):
            # The equations that can cancel a row make up its gradient; if it has none, they determine its variables.
            if not share.max() > RANK_TOLERANCE:
                share = np.abs(inverse[[free.index(at) for at in variables_of(body)]]).max(axis=0)
            helpers = {other: equations[other] for other, used in zip(rows, share > 1e-9 * share.max()) if used}
            helpers[row] = body
            found = find_multiples(row, helpers, x.tolist(), self.degree, self.geometry.spend, NEEDED_WORK / 4)
            if found is None or self._exhausted():
                return
            multiples += [(row, other, multiplier) for other, multiplier in found.items()]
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
            multiples=tuple(multiples),
        )
