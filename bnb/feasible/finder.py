"""What the search calls to get proved feasible points."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bnb.checker.witness import Box, Point, Ray, Witness
from bnb.feasible.face import ROUNDING, Geometry
from bnb.feasible.heuristics.diving import Diving
from bnb.feasible.heuristics.interface import Task
from bnb.feasible.heuristics.portfolio import Portfolio
from bnb.feasible.local import WITHIN_REACH, LocalSearch
from bnb.feasible.negligible import flattened
from bnb.feasible.obstacles import Obstacle, reason
from bnb.feasible.prover import ATTEMPTS, Attempt, NoBetterError, Proof, prove, worth_proving
from bnb.feasible.rays import ray_from
from bnb.feasible.system import System
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.rounding import nearest, round_up

NEARLY_FEASIBLE = 1e-6
CENTRAL_MUS = 1e-7, 1e-4, 1e-2
CENTRAL_ATTEMPTS = Attempt(1e-9), Attempt(1e-9, other_side=True)


@dataclass(frozen=True)
class Incumbent:
    """`upper` is proved by `witness`, which is None only in unsafe mode. `x` is its centre, or the start of its ray."""

    upper: float
    x: tuple[float, ...]
    witness: Witness | None


class PointFinder:
    """With `unsafe_tolerance` it proves nothing, and takes any point that violates no row by more than that.

    The first search sets it up, and raises OutOfTimeError if the time ends during that.
    """

    def __init__(
        self,
        form: StandardForm,
        seconds_left: Callable[[], float],
        unsafe_tolerance: float | None = None,
        has_slabs: bool = False,
    ) -> None:
        self._form, self._seconds_left = form, seconds_left
        self._unsafe_tolerance, self._has_slabs = unsafe_tolerance, has_slabs
        self._is_large = form.size * len(form.rows) > tuning.FACE_MAX_DENSE
        self._attempts_failed: dict[int, int] = {}
        self._has_searched = False
        self._last_proved: Floats | None = None
        self._candidate_value = math.inf
        self.candidate: tuple[float, ...] | None = None
        """The best nearly feasible point that could not be proved."""
        self.candidate_reason: str | None = None

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._form, self._seconds_left)

    @cached_property
    def _system(self) -> System:
        return self._geometry.system

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self._geometry)

    @cached_property
    def _portfolio(self) -> Portfolio:
        return Portfolio(self._local)

    @property
    def work(self) -> float:
        """The effort so far in microseconds, estimated from counts of operations and so the same in every run."""
        return tuning.FINDER_WORK_UNIT * self._system.work

    def skip_opening(self) -> None:
        """For a finder that joins a search under way: the long first search has been made elsewhere."""
        self._has_searched = True

    @np.errstate(all="ignore")
    def search(self, start: Floats, lower: Floats, upper: Floats, cutoff: float) -> Incumbent | None:
        """A point proved to be below `cutoff`, by local search from `start`. The box is only a guide."""
        self._system.work += 70
        start, best = self._inside(start), None
        lower, upper = self._guide(lower, upper)
        if self._local.needs_heuristics(lower, upper):
            best = self._by_heuristics(np.clip(start, lower, upper), lower, upper, cutoff)
        elif len(start):
            for x in self._local.proposals(np.clip(start, lower, upper), lower, upper, self._worth_proving(cutoff)):
                if best := self._settle(x, cutoff, WITHIN_REACH):
                    break
        start = self._local.rounded(start)
        if best and self._unsafe_tolerance is None:
            value, violation = self._system.measure(start)
            if violation > ROUNDING and value > best.upper - 1e-4 * max(1, abs(value)):
                return best  # the start can be better only through its violation
        return self._settle(start, best.upper if best else cutoff) or best

    def _by_heuristics(self, start: Floats, lower: Floats, upper: Floats, cutoff: float) -> Incumbent | None:
        """The first search of a large problem is a long one: its root may take longer still, and gains by a cutoff.

        That one goes on after each better point, for a share of the work that was allowed.
        """
        system, best, is_first, self._has_searched = self._system, None, not self._has_searched, True
        entries = is_first * len(system.entry_rows)
        allowed = min(tuning.OPENING_WORK_PER_SQUARED_ENTRY * entries**2, tuning.OPENING_WORK)
        end = last_end = system.work + allowed
        while True:
            centre = np.array(self.candidate) if self._last_proved is None and self.candidate else self._last_proved
            task = Task(start, lower, upper, self._worth_proving(cutoff), centre)
            if found := self._portfolio.run(task, partial(self._settle, cutoff=cutoff, tolerance=WITHIN_REACH)):
                best, cutoff = found, found.upper
                end = min(last_end, system.work + tuning.OPENING_SHARE_AFTER_POINT * allowed)
            system.work += 5
            if system.work > end or self.is_late():
                return best
            start = self._portfolio.another_start(start)

    @np.errstate(all="ignore")
    def accept(self, point: Floats, cutoff: float) -> Incumbent | None:
        """Proves `point`, with its integer variables rounded, if it is nearly feasible and below `cutoff`."""
        self._system.work += 15
        effort = len(ATTEMPTS) if cutoff == math.inf else tuning.FINDER_QUICK_ATTEMPTS
        return self._settle(self._local.rounded(self._inside(point)), cutoff, effort=effort)

    @np.errstate(all="ignore")
    def find_ray(self, start: Floats, guide: tuple[Floats, Floats] | None = None) -> Incumbent | None:
        """A proof that the problem is unbounded. Rays are sought from local minima on the rim of a large box."""
        geometry, start = self._geometry, self._inside(start)
        lower, upper = self._guide(*guide) if guide else (geometry.lower, geometry.upper)
        open_below, open_above = np.isinf(lower), np.isinf(upper)
        if not (open_below | open_above).any() or not any(geometry.form.objective):
            return None
        reach = np.ceil(tuning.RAY_REACH * np.clip(np.abs(start).max(), 1, 1e100))
        lower, upper = np.where(open_below, -reach, lower), np.where(open_above, reach, upper)
        uneven = (0.618034 * np.arange(1, len(start) + 1)) % 1
        tried = 0
        for share in (None, 0.6 + 0.3 * uneven, 0.4 - 0.3 * uneven, uneven):
            x = start if share is None else self._inside(lower + share * (upper - lower))
            x = self._local.minimize(x, lower, upper, math.inf)
            if self._system.measure(x)[1] > WITHIN_REACH and np.abs(x).max() > 0.5 * reach and reach < 1e12:
                return self.find_ray(x, guide)  # the box seems too small to hold a feasible point
            if not ((open_below & (x < -0.999 * reach)) | (open_above & (x > 0.999 * reach))).any():
                continue
            x = self._nearest_whole(x, start if self._last_proved is None else self._last_proved, lower, upper)
            if self._local.value(x) == math.inf or tried == tuning.RAY_MAX_STARTS:
                continue
            tried += 1
            if (found := prove(geometry, x, math.inf)) and (ray := self._ray_from(found.witness)):
                return incumbent_of(self._form, -math.inf, ray)
        return None

    def _nearest_whole(self, x: Floats, other: Floats, lower: Floats, upper: Floats) -> Floats:
        """A point with whole integer variables: near `x` if a feasible one is found there, else near `other`."""
        local = self._local
        if not local.integer.any():
            return x
        x = Diving(local).propose(Task(x, lower, upper, math.inf, None))
        if local.whole_value(x) < math.inf:
            return x
        return local.walked(local.complete(local.rounded(other), lower, upper, math.inf), math.inf)

    def _ray_from(self, start: Point | Box) -> Ray | None:
        return ray_from(self._geometry, start)

    def is_late(self) -> bool:
        return self._seconds_left() <= 0

    def _worth_proving(self, cutoff: float) -> float:
        return worth_proving(cutoff, self._geometry.objective_unit)

    def _inside(self, point: Floats) -> Floats:
        finite = np.where(np.isfinite(point), point, 0.0)
        return np.minimum(np.maximum(finite, self._geometry.lower), self._geometry.upper)

    def _guide(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        geometry = self._geometry
        lower = np.fmin(np.fmax(np.where(geometry.integer, np.ceil(lower), lower), geometry.lower), geometry.upper)
        return lower, np.fmax(np.fmin(np.where(geometry.integer, np.floor(upper), upper), geometry.upper), lower)

    def _settle(
        self, x: Floats, cutoff: float, tolerance: float = NEARLY_FEASIBLE, effort: int = len(ATTEMPTS)
    ) -> Incumbent | None:
        value, violation = self._system.measure(x)
        if violation > max(tolerance, self._unsafe_tolerance or 0) or not np.isfinite(x).all():
            return None
        if value - 2e-16 * self._system.magnitudes(x)[-1] >= self._worth_proving(cutoff):
            return None
        if self._unsafe_tolerance is not None:
            return self._unsafe_settle(x, cutoff, self._unsafe_tolerance)
        # Single precision, less what is nearly zero, makes the ends of two descents to one minimum look the same.
        key = hash(tuple((x + self._geometry.lengths(x) * 4).astype(np.float32).tolist()))
        failed = self._attempts_failed.get(key, 0)
        attempts = ATTEMPTS[failed:effort]  # with none, only the point as it stands is tried
        if not attempts and violation > ROUNDING:
            return None
        with contextlib.suppress(NoBetterError):
            found = self._prove(x, self._worth_proving(cutoff), attempts, is_new=not failed)
            if found and (upper := round_up(found.upper)) < cutoff:
                self._last_proved = x
                return incumbent_of(self._form, upper, found.witness)
            if not found and violation <= NEARLY_FEASIBLE and value < self._candidate_value:
                self._candidate_value, self.candidate = value, tuple(x.tolist())
                self.candidate_reason = reason(Obstacle.LATE if self.is_late() else self._geometry.obstacle, violation)
        if len(self._attempts_failed) >= tuning.FINDER_MAX_REMEMBERED:
            self._attempts_failed.clear()
        self._attempts_failed[key] = max(failed, effort)
        return None

    def _prove(self, x: Floats, cutoff: float, attempts: Sequence[Attempt], is_new: bool) -> Proof | None:
        geometry, integer = self._geometry, self._geometry.integer
        geometry.obstacle = Obstacle.SINGULAR
        lower, upper = np.where(integer, x, geometry.lower), np.where(integer, x, geometry.upper)
        if self._is_large and integer.any() and not self._local.narrowed(lower, upper):
            geometry.meet(Obstacle.INCONSISTENT)
            return None
        found = prove(geometry, x, cutoff, attempts=attempts)
        return found or (self._prove_beside(x, cutoff, attempts) if is_new and not self.is_late() else None)

    def _prove_beside(self, x: Floats, cutoff: float, attempts: Sequence[Attempt]) -> Proof | None:
        """A minimum is often degenerate where the points around it are not."""
        geometry, value = self._geometry, self._system.measure(x)[0]
        if (flat := flattened(geometry, x)) is not None and (
            found := prove(geometry, flat, cutoff, False, attempts[:2])
        ):
            return found
        is_far_better = cutoff - value > 1e-4 * max(1, abs(value))
        if self._has_slabs or (is_far_better and (self._is_large or cutoff == math.inf)):
            from bnb.feasible.inside import prove_inside  # It loads HiGHS.

            if found := prove_inside(geometry, x, cutoff, self._has_slabs):
                return found
        for mu in CENTRAL_MUS if is_far_better and len(attempts) == len(ATTEMPTS) else ():
            central = self._local.centred(x, mu)
            if self.is_late():
                break
            if self._local.value(central) < cutoff and (
                found := prove(geometry, central, cutoff, False, CENTRAL_ATTEMPTS)
            ):
                return found
        return None

    def _unsafe_settle(self, x: Floats, cutoff: float, tolerance: float) -> Incumbent | None:
        def taken(point: Floats) -> Incumbent | None:
            values = self._system.values(point)
            violations = np.where(self._system.equality, np.abs(values[:-1]), -values[:-1])
            good = (violations <= tolerance).all() and values[-1] < cutoff
            return Incumbent(float(values[-1]), tuple(point.tolist()), None) if good else None

        if found := taken(x):
            return found
        with contextlib.suppress(np.linalg.LinAlgError, OverflowError):
            if face := self._geometry.nearest_face(x, 1e-7, {}):
                return taken(face.x)
        return None


def incumbent_of(form: StandardForm, upper: float, witness: Witness) -> Incumbent:
    values = witness.start.values if isinstance(witness, Ray) else witness.values
    return Incumbent(upper, tuple(map(nearest, values[: form.first_defined])), witness)
