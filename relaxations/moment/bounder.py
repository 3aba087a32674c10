"""Bounds a box by moment relaxations: a cheap polyhedral one first, then the semidefinite one where it earns its cost."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from relaxations.arrays import Floats
from relaxations.bounder import BoxBound, Request
from relaxations.corrector.interface import Corrector
from relaxations.moment.bases import Basis, clique_bases, univariate_bases
from relaxations.moment.expansion import MAX_MONOMIALS, Expansion
from relaxations.moment.ration import Ration
from relaxations.moment.refill import Refiller
from relaxations.moment.template import Template
from relaxations.moment.tightening import tighten_by_simplex, tighten_by_solver
from relaxations.moment.verdicts import UnsafeReview, Verdicts
from relaxations.program import Program
from relaxations.sdp.data import Sdp
from relaxations.solvers import interior_point
from relaxations.solvers.interface import Goal, Solution, Solver
from relaxations.solvers.simplex import Simplex
from relaxations.tune import T

MAX_SDP_COLUMNS = 1500
T_SKIP, T_SKIP0 = T("SKIP", 1), T("SKIP0", 0.1)
FIRST_ORDER_ITERATIONS = 2500
BOX_OVERHEAD = 150.0
"""Work is in microseconds; this much goes on every box outside the solvers."""
LPROUGH, SDPROUGH = T("LPROUGH", 0.02), T("SDPROUGH", 0.1)

Coefficients = tuple[Floats, Floats]


class MomentBounder:
    """With `solver` None it uses our own kernels; a given solver gets every relaxation, at its default accuracy."""

    def __init__(
        self, program: Program, corrector: Corrector, solver: Solver | None, unsafe_review: UnsafeReview | None = None
    ) -> None:
        self._program, self._corrector, self._solver, self._unsafe_review = program, corrector, solver, unsafe_review
        self._expansion = Expansion(program)
        self._integer = np.array(program.integer, np.uint8)
        nonlinear = {variable for monomial in self._expansion.monomials if len(monomial) > 1 for variable in monomial}
        self._worth_tightening = [i in nonlinear for i in range(program.size)]
        self._simplex_tightening = Ration(T("LT0", 0.2), T("LT1", 60))
        self._sdp_tightening = Ration(T("ST0", 0.02), T("ST1", 4)) if solver is None else Ration(1, 100)

    def bound(self, request: Request) -> BoxBound:
        verdicts = Verdicts(request, self._corrector, self._integer, self._unsafe_review)
        verdicts.result.work = BOX_OVERHEAD
        coefficients = self._expansion.on_box(request.lower, request.upper, request.cutoff)
        if self._loses_digits(coefficients, request):
            coefficients = self._expansion.on_box_exactly(request.lower, request.upper, request.cutoff)
        if self._solver is None:
            self._use_simplex(verdicts, coefficients)
        if not verdicts.closed and request.seconds_left() > 0:
            self._use_sdp(verdicts, coefficients)
        return verdicts.result

    @cached_property
    def _polyhedral(self) -> Refiller | None:
        if len(self._expansion.monomials) > MAX_MONOMIALS:
            return None
        return Refiller(Template(self._expansion, univariate_bases(self._program)))

    @cached_property
    def _bases(self) -> list[Basis] | None:
        """The strongest blocks that an interior-point method can afford."""
        if len(self._expansion.monomials) > MAX_SDP_COLUMNS:
            return None
        choices = (choose(self._program) for choose in (clique_bases, univariate_bases))
        return next((bases for bases in choices if self._columns_with(bases) <= MAX_SDP_COLUMNS), None)

    @cached_property
    def _semidefinite(self) -> Refiller:
        return Refiller(Template(self._expansion, self._bases or [], localize=bool(T("LOCALIZE", 1))))

    @cached_property
    def _sdp(self) -> Ration:
        columns = self._columns_with(self._bases or [])
        return Ration(T("S0", 0.05), T("S1", 15), expected_work=T("S2", 1) * (40 * columns + columns**3 / 5e3))

    def _columns_with(self, bases: list[Basis]) -> int:
        products = {tuple(sorted(a + b)) for basis in bases for a in basis[:100] for b in basis[:100]}
        return len(products | self._expansion.monomials.keys())

    def _loses_digits(self, coefficients: Coefficients, request: Request) -> bool:
        return self._expansion.loses_digits(*coefficients, request.cutoff - request.enough)

    def _use_simplex(self, verdicts: Verdicts, coefficients: Coefficients) -> None:
        request, result = verdicts.request, verdicts.result
        if self._polyhedral is None:
            return
        relaxation = self._polyhedral.refill(*coefficients, request.lower, request.upper, True)
        simplex = Simplex(relaxation.sdp)
        verdicts.take_minimum(relaxation, simplex.solve(Goal(None, request.enough, LPROUGH, request.seconds_left)))
        solved = simplex.work
        result.work += solved + 0.03 * len(relaxation.sdp.values)
        if not verdicts.closed and self._simplex_tightening.allows(result.work):
            before = result.upper - result.lower
            corrected = tighten_by_simplex(verdicts, relaxation, simplex, self._worth_tightening)
            work = simplex.work - solved + 25 * corrected + 10
            self._simplex_tightening.spent(work, _shrinkage(verdicts, before))
            result.work += work

    def _use_sdp(self, verdicts: Verdicts, coefficients: Coefficients) -> None:
        request, result = verdicts.request, verdicts.result
        if self._bases is None or (result.point is not None and not self._sdp.allows(result.work)):
            return
        before, tightened = result.bound, _shrinkage(verdicts, request.upper - request.lower)
        if tightened > T_SKIP * self._sdp.gain + T_SKIP0:
            return  # the box will be relaxed again, and the SDP does better on the smaller one
        relaxation = self._semidefinite.refill(*coefficients, request.lower, request.upper, False)
        solution = self._solve(relaxation.sdp, request.enough if relaxation.has_objective else math.inf, request)
        verdicts.take_minimum(relaxation, solution)
        work = 60 + min(solution.iterations, 30) * _iteration_work(relaxation.sdp)
        result.work += work
        self._sdp.spent(work, 1.0 if verdicts.closed else _gap_removed(before, result.bound, request.enough))

        self._sdp_tightening.expected_work = self._sdp_tightening.expected_work or 3 * work
        if not verdicts.closed and self._sdp_tightening.allows(result.work):
            relaxation = self._semidefinite.refill(*coefficients, request.lower, request.upper, True)
            widths = result.upper - result.lower
            work *= 0.6 * tighten_by_solver(verdicts, relaxation, self._solver)
            self._sdp_tightening.spent(work, _shrinkage(verdicts, widths))
            result.work += work

    def _solve(self, sdp: Sdp, enough: float, request: Request) -> Solution:
        if self._solver is None:
            accuracy = 1e-10 if enough < math.inf else 1e-5
            return interior_point.solve(sdp, Goal(accuracy, enough, SDPROUGH, request.seconds_left))
        # Tolerances are partly absolute, so the objective goes in at unit size: errors then shrink with the box.
        constant, scale = float(sdp.cost[0]), float(np.abs(sdp.cost[1:]).max(initial=0.0)) or 1.0
        cost = np.append(0.0, sdp.cost[1:] / scale)
        goal = Goal(None, (enough - constant) / scale, 0.0, request.seconds_left, FIRST_ORDER_ITERATIONS)
        solution = self._solver(replace(sdp, cost=cost), goal)
        return replace(solution, Y=scale * solution.Y, objective=constant + scale * solution.objective)


def _iteration_work(sdp: Sdp) -> float:
    """One interior-point iteration: the Cholesky factor, the Schur complement, and passes over the data."""
    sizes = sdp.blocks.tolist()
    entries = len(sdp.values)
    blocks = sum(1 + 0.006 * size**3 + 0.0004 * size**4 for size in sizes)
    return 1 + sdp.variables**3 / 8e4 + sdp.variables**2 / 500 + blocks + 0.02 * entries + entries**2 / (sdp.rows + 1) / 2e3


def _gap_removed(before: float, after: float, enough: float) -> float:
    if after <= before:
        return 0.0
    if math.isinf(before):
        return 1.0
    return (after - before) / (enough - before if enough < math.inf else abs(after) + abs(before))


def _shrinkage(verdicts: Verdicts, before: Floats) -> float:
    """1 for a closed box, and 1/2 where the volume fell by as much as two splits would give."""
    if verdicts.closed:
        return 1.0
    after = verdicts.result.upper - verdicts.result.lower
    halvings = sum(math.log2(old / max(new, 0.1 * old)) for old, new in zip(before.tolist(), after.tolist()) if new < old)
    return halvings / (halvings + 2)
