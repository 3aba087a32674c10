"""Decides when to look for feasible points."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVarTuple

import numpy as np

from bnb.feasible.finder import Incumbent
from bnb.feasible.postsolve import Postsolver, random_point
from bnb.search.boxes import Box
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.budget import WorkBudget
from relaxations.core.statistics import Call, Kind

Arguments = TypeVarTuple("Arguments")


class PrimalHeuristics:
    """Local search gets a share of all work: a large one until a point is known, and just after one improves."""

    def __init__(self, finder: Postsolver, has_plunges: bool = False) -> None:
        self.finder = finder
        self._later_share = tuning.BESIDE_PLUNGES_SHARE if has_plunges else tuning.BETTER_POINT_SHARE
        self._budget = WorkBudget(tuning.FIRST_POINT_SHARE)
        self._failures = 0
        self._random = np.random.default_rng(0)

    def start(self, starts: Sequence[float | None], root: Box) -> Incumbent | None:
        return _entered("local search", self.finder.start, starts, root.lower, root.upper)

    def search(self, start: Floats, box: Box, upper: float) -> Incumbent | None:
        return _entered("local search", self.finder.search, start, box.lower, box.upper, upper)

    def ray(self, start: Floats) -> Incumbent | None:
        return _entered("rays", self.finder.find_ray, start)

    def near(self, point: Floats | None, box: Box, upper: float, other_work: float) -> Incumbent | None:
        self._budget.share = tuning.FIRST_POINT_SHARE if upper == math.inf else self._later_share
        self._budget.earn(other_work, tuning.PROMISE_AFTER_FAILURE**self._failures)
        before = self.finder.work
        if self._budget.allows():
            start = random_point(self._random, box.lower, box.upper) if point is None else point
            found = self.search(start, box, upper)
            if not found and (spare := self._budget.balance - (self.finder.work - before)) > 0:
                found = _entered("fresh starts", self.finder.explore, spare, upper)
            self._failures = 0 if found else self._failures + 1
        else:
            found = None if point is None else _entered("relaxation's point", self.finder.accept, point, upper)
        self._budget.charge(self.finder.work - before)
        return found


def _entered(name: str, find: Callable[[*Arguments], Incumbent | None], *arguments: *Arguments) -> Incumbent | None:
    with Call(Kind.HEURISTIC, name) as call:
        found = find(*arguments)
        call.gain = found is not None
    return found
