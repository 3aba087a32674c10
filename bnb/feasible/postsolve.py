"""Finds points for a presolved problem: it takes the search's points and boxes, and gives witnesses of the model."""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnb.checker.witness import Point
from bnb.feasible.finder import Incumbent, PointFinder, incumbent_of
from bnb.feasible.system import System
from bnb.feasible.timely import verify_in_time
from bnb.feasible.transfer import beside_pole, transferred
from bnb.presolve.presolved import Presolved
from bnb.standard.floats import completed
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polling import SecondsLeft
from relaxations.core.program import Program, Row
from relaxations.core.rounding import nearest, round_up


class Postsolver:
    """Points and boxes come in the variables of the searched program. `x` and `candidate` are in the model's."""

    def __init__(
        self, presolved: Presolved, seconds_left: SecondsLeft, unsafe_tolerance: float | None, has_slabs: bool
    ) -> None:
        self._presolved, self._centred, self._is_unsafe = presolved, presolved.centred, unsafe_tolerance is not None
        self._seconds_left = seconds_left
        self._finder = PointFinder(self._centred.program, seconds_left, unsafe_tolerance, has_slabs)
        numbers = [coordinate.number for coordinate in self._centred.coordinates]
        self._is_same = numbers == list(presolved.numbers)
        self._searched, self._sought = np.array(presolved.numbers, np.intp), np.array(numbers, np.intp)
        self._size = 1 + max([-1, *numbers, *presolved.numbers, *(r.variable for b in presolved.recoveries for r in b)])
        self._guide = np.zeros((2, self._size))
        self._guide[:, self._sought] = self._centred.lower, self._centred.upper
        self._given_candidate: tuple[float, ...] | None = None
        self._given_reason: str | None = None
        self._shortened: tuple[float, ...] | None = None

    @property
    def work(self) -> float:
        return self._finder.work

    @property
    def candidate(self) -> tuple[float, ...] | None:
        """The best nearly feasible point that could not be proved."""
        found = self._finder.candidate
        return self._given_candidate if found is None else self._in_model(found)

    @candidate.setter
    def candidate(self, point: tuple[float, ...] | None) -> None:
        self._given_candidate = point

    @property
    def candidate_reason(self) -> str | None:
        return self._finder.candidate_reason or self._given_reason

    def adopt(self, point: tuple[float, ...] | None, reason: str | None) -> None:
        """Keeps a worker's candidate, if there is none yet."""
        if not self.candidate:
            self._given_candidate, self._given_reason = point, reason

    def skip_opening(self) -> None:
        self._finder.skip_opening()

    def start(self, starts: Sequence[float | None], lower: Floats, upper: Floats) -> Incumbent | None:
        """Searches from the user's values for the model's variables, where there are any."""
        form, coordinates = self._presolved.form, self._centred.coordinates
        lower, upper = self._box(lower, upper)
        if self._is_unsafe:  # Presolve's box holds the feasible points, not all those that a tolerance lets pass.
            lower, upper = (np.array(corner, float) for corner in self._centred.program.root_box())
        point = central_point(lower, upper)
        for at, (original, _, centre, scale) in enumerate(coordinates[: form.first_defined]):
            if (start := starts[original]) is not None:
                point[at] = nearest((Fraction(start) - centre) / scale)
        if len(coordinates) > form.first_defined:
            values = completed(form, self._in_model(point.tolist()))
            for at, (original, _, centre, scale) in enumerate(coordinates):
                if original >= form.first_defined and math.isfinite(values[original]):
                    point[at] = nearest((Fraction(values[original]) - centre) / scale)
        found = self._carried_over(self._finder.search(point, lower, upper, math.inf)) or self._short_candidate()
        return min(filter(None, [found, self._as_given(starts)]), key=lambda point: point.upper, default=None)

    def search(self, start: Floats, lower: Floats, upper: Floats, cutoff: float) -> Incumbent | None:
        found = self._finder.search(self._recovered(start), *self._box(lower, upper), self._scaled(cutoff))
        return self._carried_over(found) or (self._short_candidate() if cutoff == math.inf else None)

    def accept(self, point: Floats, cutoff: float) -> Incumbent | None:
        return self._carried_over(self._finder.accept(self._recovered(point), self._scaled(cutoff)))

    def find_ray(self, start: Floats) -> Incumbent | None:
        guide = np.array(self._centred.lower), np.array(self._centred.upper)  # The form bounds no defined variable.
        return self._carried_over(self._finder.find_ray(self._recovered(start), guide))

    def explore(self, work: float, cutoff: float) -> Incumbent | None:
        """Spends spare work on starts of its own choice. For polynomials, the relaxations' points are better ones."""
        return None

    @cached_property
    def _recoveries(self) -> list[tuple[list[int], System]]:
        systems = []
        for batch in reversed(self._presolved.recoveries):
            rows = tuple(Row(body, True) for recovery in batch for body in (recovery.top, recovery.bottom))
            systems.append(([r.variable for r in batch], System(Program({}, rows, (False,) * self._size))))
        return systems

    @np.errstate(all="ignore")
    def _recovered(self, point: Floats) -> Floats:
        if self._is_same:
            return point
        values = np.zeros(self._size)
        values[self._searched] = point
        for variables, system in self._recoveries:
            parts = system.values(values)
            values[variables] = parts[:-1:2] / parts[1::2]
        return values[self._sought]

    def _box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        if self._is_same:
            return lower, upper
        self._guide[:, self._searched] = lower, upper
        return self._guide[0, self._sought], self._guide[1, self._sought]

    def _in_model(self, point: Sequence[float]) -> tuple[float, ...]:
        coordinates = self._centred.coordinates[: self._presolved.form.first_defined]
        return tuple(nearest(c.centre + c.scale * Fraction(value)) for c, value in zip(coordinates, point))

    def _scaled(self, cutoff: float) -> float:
        factor = self._centred.objective_factor
        return cutoff if factor == 1 or math.isinf(cutoff) else nearest(factor * Fraction(cutoff))

    def _carried_over(self, found: Incumbent | None) -> Incumbent | None:
        form, centred = self._presolved.form, self._centred
        if found is None or centred.program is form:
            return found
        upper = found.upper if math.isinf(found.upper) else round_up(Fraction(found.upper) / centred.objective_factor)
        if found.witness is None:
            return Incumbent(upper, self._in_model(found.x), None)
        proof = transferred(form, centred, found.witness, upper, self._seconds_left)
        if proof is None and any(kind == "reciprocal" for kind, *_ in form.definitions):
            middle = central_point(np.array(centred.lower), np.array(centred.upper))
            proof = beside_pole(form, centred, found.witness, middle.tolist(), self._seconds_left)
        if proof is None:
            return None
        return incumbent_of(form, -math.inf if proof[1] is None else round_up(proof[1]), proof[0])

    def _short_candidate(self) -> Incumbent | None:
        """An isolated feasible point often has few digits, but only in the model's own coordinates."""
        if (candidate := self.candidate) is None or candidate == self._shortened or self._finder.is_late():
            return None
        self._shortened = candidate
        lengths = tuning.CANDIDATE_DIGITS if len(candidate) <= tuning.CANDIDATE_MAX_VARIABLES else [14]
        points = dict.fromkeys(tuple(float(f"{value:.{digits}g}") for value in candidate) for digits in lengths)
        return next(filter(None, map(self._as_given, points)), None)

    def _as_given(self, starts: Sequence[float | None]) -> Incumbent | None:
        """A point in the model's own coordinates, as doubles or as decimals: other coordinates would round it."""
        form = self._presolved.form
        if self._is_unsafe or None in starts or not (form.definitions or self._centred.program is not form):
            return None
        spellings = (Point(tuple(map(Fraction, numbers))) for numbers in (starts, map(repr, starts)))  # type: ignore[arg-type]
        for witness in dict.fromkeys(spellings):
            with contextlib.suppress(ValueError):
                if (value := verify_in_time(form, witness, self._seconds_left)) is not None:
                    return incumbent_of(form, round_up(value), witness)
        return None


def central_point(lower: Floats, upper: Floats) -> Floats:
    """The middle of a moderate side, or else the point nearest to 1."""
    sides = zip(lower.tolist(), upper.tolist())
    return np.array(
        [0.5 * (low + high) if high - low < 1e6 else min(max(1.0, low), high) for low, high in sides], float
    )


def random_point(random: np.random.Generator, lower: Floats, upper: Floats) -> Floats:
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, 0.0) - 10.0)
    high = np.where(np.isfinite(upper), upper, np.maximum(lower, 0.0) + 10.0)
    share = random.random(len(low))
    return (1 - share) * low + share * high
