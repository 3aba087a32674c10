"""Where the LP's error lies in products and functions, a small program may be better off with the moment relaxation."""

import math
from dataclasses import replace

import numpy as np

from relaxations.core import tuning
from relaxations.core.bounder import Bounder
from relaxations.core.budget import WorkBudget, gap_removed, shrinkage
from relaxations.core.program import Program
from relaxations.corrector.safe_bound import SafeBound
from relaxations.linear.branching import Branch


class Partner:
    def __init__(self, bounder: Bounder, program: Program) -> None:
        self._bounder, self._budget = bounder, WorkBudget(tuning.LP_PARTNER_SHARE)
        self._suits_fractions = any(len(m) > 1 and all(program.integer[v] for v in m) for m in program.monomials())
        """It knows more about products of integers than the LP does. This holds until it first fails to show that."""
        is_small = program.size <= tuning.LP_MAX_PARTNER_VARIABLES and not (any(program.integer) or program.functions)
        self._is_idle = is_small and all(len(m) < 2 or m == (m[0], m[0]) for m in program.monomials())
        """Where squares are the only curved terms, the LP's secants do as well, and its splits do better."""

    def helps(self, safe: SafeBound, is_spatial: bool, work: float) -> bool:
        """Whether it was tried, and did so well that its point should guide the split."""
        self._budget.earn(work)
        if self._is_idle or not ((is_spatial or self._suits_fractions) and self._budget.allows()):
            return False
        result, before = safe.result, safe.result.work
        gain = self.take_over(safe, tuning.LP_PARTNER_GAIN)
        self._budget.charge(result.work - before, gain)
        self._suits_fractions &= is_spatial or gain >= tuning.LP_PARTNER_GAIN
        return gain >= tuning.LP_PARTNER_GAIN

    def take_over(self, safe: SafeBound, least_gain: float = 0.0) -> float:
        """Both relaxations speak of the requested box, so their proofs simply join. Returns the gain."""
        request, result = safe.request, safe.result
        hint = None if isinstance(request.hint, Branch) else request.hint
        other = self._bounder.bound(replace(request, hint=hint, known=max(request.known, result.bound)))
        widths, gain = result.upper - result.lower, gap_removed(result.bound, other.bound, request.target)
        result.lower, result.upper = np.maximum(result.lower, other.lower), np.minimum(result.upper, other.upper)
        result.bound = math.inf if (result.lower > result.upper).any() else max(result.bound, other.bound)
        result.identities += other.identities
        result.work += other.work
        gain = 1.0 if safe.closed else max(gain, 0.5 * shrinkage(widths, result.upper - result.lower))
        if gain >= least_gain and other.point is not None:
            result.point, result.violation, result.hint = other.point, other.violation, other.hint
        return gain
