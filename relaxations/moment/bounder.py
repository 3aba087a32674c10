"""Bounds a box by moment relaxations: a cheap polyhedral one first, then the semidefinite one where it earns its cost."""

import math
from functools import cached_property

import numpy as np

from relaxations.arrays import Floats
from relaxations.bounder import BoxBound, Request
from relaxations.corrector.interface import Corrector
from relaxations.moment.bases import clique_bases, univariate_bases
from relaxations.moment.expansion import Expansion
from relaxations.moment.ration import Ration
from relaxations.moment.refill import Refiller, Relaxation
from relaxations.moment.template import Template
from relaxations.moment.tightening import ROUGH_ACCURACY, tighten_by_simplex, tighten_by_solver
from relaxations.moment.verdicts import UnsafeReview, Verdicts
from relaxations.program import Program
from relaxations.sdp.data import Sdp
from relaxations.solvers import interior_point
from relaxations.solvers.interface import Goal, Solver
from relaxations.solvers.simplex import Simplex
from relaxations.tune import T

MAX_SIMPLEX_COLUMNS = 2500
MAX_SDP_COLUMNS = 1500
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
        self._simplex_tightening = Ration(T("LT0", 0.3), T("LT1", 300))
        self._sdp = Ration(T("S0", 0.1), T("S1", 30))
        self._sdp_tightening = Ration(T("ST0", 0.05), T("ST1", 10))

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
        if len(self._expansion.monomials) > MAX_SIMPLEX_COLUMNS:
            return None
        return Refiller(Template(self._expansion, univariate_bases(self._program)))

    @cached_property
    def _semidefinite(self) -> Refiller | None:
        if len(self._expansion.monomials) > MAX_SDP_COLUMNS:
            return None
        for choose_bases in (clique_bases, univariate_bases):
            bases = choose_bases(self._program)
            if sum(len(basis) ** 2 for basis in bases) <= 4 * MAX_SDP_COLUMNS:
                template = Template(self._expansion, bases)
                if len(template.columns) <= MAX_SDP_COLUMNS:
                    return Refiller(template)
        return None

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
        optional = result.point is not None
        if (optional and not self._sdp.allows(result.work)) or self._semidefinite is None:
            return
        solver, before = self._solver or interior_point.solve, result.bound
        relaxation = self._semidefinite.refill(*coefficients, request.lower, request.upper, False)
        solution = solver(relaxation.sdp, self._goal(relaxation, request))
        verdicts.take_minimum(relaxation, solution)
        work = 60 + solution.iterations * _iteration_work(relaxation.sdp)
        result.work += work
        self._sdp.spent(work, 1.0 if verdicts.closed else _gap_removed(before, result.bound, request.enough))

        if not verdicts.closed and self._sdp_tightening.allows(result.work):
            relaxation = self._semidefinite.refill(*coefficients, request.lower, request.upper, True)
            widths = result.upper - result.lower
            iterations = tighten_by_solver(verdicts, relaxation, solver, None if self._solver else ROUGH_ACCURACY)
            work = 300 + iterations * _iteration_work(relaxation.sdp) if self._solver is None else 3 * work
            self._sdp_tightening.spent(work, _shrinkage(verdicts, widths))
            result.work += work

    def _goal(self, relaxation: Relaxation, request: Request) -> Goal:
        if self._solver:
            return Goal(None, request.enough, 0.0, request.seconds_left)
        enough = request.enough if relaxation.has_objective else math.inf
        return Goal(1e-10 if enough < math.inf else 1e-5, enough, SDPROUGH, request.seconds_left)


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
