"""Unsafe fathoming, and the figures that compare it with safe fathoming."""

import math
import time
from dataclasses import dataclass, field

from relaxations.corrector.interface import Correction, Corrector, Dual
from relaxations.moment.verdicts import ABOVE_ZERO, UnsafeReview
from relaxations.sdp.data import Sdp

MAX_DISTANCES = 100_000


@dataclass
class Audit:
    corrector_seconds: float = 0.0
    distances: list[float] = field(default_factory=list)
    """(the solver's objective - the safe bound) / max(1, |safe bound|), for the first relaxations it called solved."""
    unproved_fathoms: int = 0
    """Boxes that the solver's word closes and the safe bound does not. Only an unsafe run acts on that word."""

    def timed(self, corrector: Corrector) -> Corrector:
        def correct(sdp: Sdp, dual: Dual, with_objective: bool) -> Correction:
            start = time.perf_counter()
            correction = corrector(sdp, dual, with_objective)
            self.corrector_seconds += time.perf_counter() - start
            return correction

        return correct

    def review(self, unsafe: bool) -> UnsafeReview:
        def choose(safe: float, claimed: float, closing: float) -> float:
            if closing != ABOVE_ZERO and math.isfinite(claimed - safe) and len(self.distances) < MAX_DISTANCES:
                self.distances.append((claimed - safe) / max(1.0, abs(safe)))
            self.unproved_fathoms += unsafe and safe < closing <= claimed
            return claimed if unsafe else safe

        return choose
