"""Shares the work among the heuristics, by what each has cost and found."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bnb.feasible.heuristics.diving import Diving
from bnb.feasible.heuristics.interface import Heuristic, Task
from bnb.feasible.heuristics.lattice import LatticeRounding
from bnb.feasible.heuristics.linearised import Linearised
from bnb.feasible.heuristics.neighbourhood import NeighbourhoodSearch
from bnb.feasible.heuristics.outer import OuterApproximation
from bnb.feasible.heuristics.pump import FeasibilityPump
from bnb.feasible.heuristics.rounding import Rounding
from bnb.feasible.local import LocalSearch
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.statistics import Call, Kind

Proved = TypeVar("Proved")


@dataclass
class Account:
    heuristic: Heuristic
    handicap: float
    calls: int = 0
    work: float = 0.0
    points: int = 0

    @property
    def price(self) -> float:
        return (self.handicap + self.work) / (1 + min(self.points, tuning.HEURISTIC_MAX_CREDIT))


class Portfolio:
    def __init__(self, local: LocalSearch) -> None:
        self._local, self._random = local, np.random.default_rng(0)
        self._linearised = linearised = Linearised(local)
        heuristics: list[Heuristic] = [
            Rounding(local),
            LatticeRounding(local, linearised),
            OuterApproximation(linearised),
            FeasibilityPump(local, linearised),
            Diving(local),
            NeighbourhoodSearch(local, linearised),
        ]
        # The search closes most small problems before HiGHS would have been loaded.
        handicap = max(0, tuning.HIGHS_HANDICAP - tuning.HIGHS_HANDICAP_PER_ENTRY * len(local.system.entry_rows))
        self.accounts = [Account(heuristic, handicap * heuristic.uses_highs) for heuristic in heuristics]

    def another_start(self, start: Floats) -> Floats:
        """The continuous minimum, with each integer variable rounded up as often as its fraction says."""
        x = self._linearised.relaxed(start)
        return np.where(self._local.integer, np.floor(x + self._random.uniform(1e-6, 1 - 1e-6, len(x))), x)

    def run(self, task: Task, prove: Callable[[Floats], Proved | None]) -> Proved | None:
        """Runs each heuristic that is not far dearer than the cheapest, until a point is proved."""
        local = self._local
        accounts = [account for account in self.accounts if account.heuristic.applies(task)]
        affordable = 2 * min(account.price for account in accounts) + tuning.HEURISTIC_ALLOWANCE
        for account in accounts:
            if account.price > affordable or local.geometry.seconds_left() <= 0:
                continue
            before, found = local.system.work, None
            with Call(Kind.HEURISTIC, account.heuristic.name) as call:
                if (x := account.heuristic.propose(task)) is not None:
                    polished = local.polished(x) if local.whole_value(x) < task.cutoff else x
                    found = prove(polished)
                    if not found and (polished != x)[local.integer].any():  # A neighbour may be only nearly feasible.
                        found = prove(x)
                call.gain = found is not None
            account.calls += 1
            account.work += 5 + local.system.work - before
            if found:
                account.points += 1
                return found
        return None
