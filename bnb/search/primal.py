"""The incumbent, and what it allows the search to discard."""

import math
from fractions import Fraction

from bnb.feasible.finder import Incumbent
from bnb.standard.form import StandardForm
from relaxations.core.rounding import round_down, round_up


class PrimalBound:
    def __init__(self, form: StandardForm, abs_gap: float, rel_gap: float) -> None:
        self._form, self._abs_gap, self._rel_gap = form, Fraction(abs_gap), Fraction(rel_gap)
        self.incumbent: Incumbent | None = None
        self.upper = math.inf
        self.cutoff = math.inf
        """Points with a larger objective are no better than the incumbent."""
        self.target = math.inf
        """A box with this bound is within the gap of this incumbent, and of any later one."""
        self.share: float | None = None

    def offer(self, incumbent: Incumbent | None) -> bool:
        if incumbent is None or incumbent.upper >= self.upper:
            return False
        self.incumbent = incumbent
        self.upper = self.cutoff = incumbent.upper
        if math.isfinite(self.upper) and (step := self._form.objective_step):
            # The objective takes no value strictly between neighbouring multiples of its step.
            # A point's value may: beyond rounding, as with slack in an epigraph, the multiple below is still sought.
            rounding = min(step / 2, Fraction(max(1.0, abs(self.upper))) / 10**7)
            previous = self._form.next_objective_value(Fraction(self.upper) - rounding) - step
            self.cutoff = min(self.upper, round_up(previous + step / 100))
        self._aim()
        return True

    def allow(self, share: float | None) -> None:
        """For one part of a problem, its share of the total gap takes the place of the gaps. None changes nothing."""
        if share is not None and share != self.share:
            self.share, self._abs_gap, self._rel_gap = share, Fraction(share), Fraction(0)
            self._aim()

    def _aim(self) -> None:
        self.target = self.cutoff
        if math.isfinite(self.upper):
            upper = Fraction(self.upper)
            gap = max(self._abs_gap, min(self._rel_gap, Fraction(1)) * abs(upper))
            self.target = min(self.cutoff, round_up(upper - gap))

    @property
    def margin(self) -> float:
        """A little less than the target lies below the incumbent, since that changes with the incumbent's size."""
        return 0.9 * (self.upper - self.target) if math.isfinite(self.upper) else 0.0

    def lower_given(self, least_bound: float) -> float:
        """The proved lower bound, from the least bound of any box, open or closed."""
        lower = min(least_bound, self.cutoff)
        if math.isfinite(lower):
            lower = round_down(self._form.next_objective_value(Fraction(lower)))
        return min(lower, self.upper)

    def closes_gap(self, lower: float) -> bool:
        if not (math.isfinite(lower) and math.isfinite(self.upper)):
            return False
        upper = Fraction(self.upper)
        return upper - Fraction(lower) <= max(self._abs_gap, self._rel_gap * abs(upper))
