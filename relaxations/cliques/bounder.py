"""Bounds a box by the SDP on cliques. While that leaves a gap, it makes the SDP stronger and asks for the box again."""

import math
from functools import cached_property
from itertools import product

import numpy as np

from relaxations.cliques.confinement import confine, loose_variables
from relaxations.cliques.facts import CUTOFF, ONE, Facts
from relaxations.cliques.first_order import first_order
from relaxations.cliques.hierarchy import Hierarchy
from relaxations.cliques.moments import Moments
from relaxations.cliques.parts import Parts
from relaxations.cliques.polynomials import LARGEST
from relaxations.cliques.products import Products
from relaxations.cliques.relaxation import CliqueRelaxation
from relaxations.cliques.structure import Structure
from relaxations.core import tuning
from relaxations.core.bounder import BoxBound, Request
from relaxations.core.budget import WorkBudget, gap_removed, shrinkage
from relaxations.core.polynomial import variables_of
from relaxations.core.program import Program
from relaxations.core.statistics import Call, Kind
from relaxations.corrector.safe_bound import SafeBound
from relaxations.solvers.interface import Claim, Goal
from relaxations.solvers.sparse.method import SparseSolver


class CliqueBounder:
    """The program's coefficients must be below `LARGEST`. A variable with a bound beyond that counts as unbounded."""

    def __init__(self, program: Program) -> None:
        self._program, self._integer = program, np.array(program.integer, bool)
        self._in_objective = list(variables_of(program.objective))
        self._ladders: dict[bytes, _Ladder] = {}

    @np.errstate(all="ignore")
    def bound(self, request: Request) -> BoxBound:
        safe, bounded = SafeBound(request, self._integer), np.maximum(-request.lower, request.upper) < LARGEST
        if bounded[self._in_objective].all():
            if (key := bounded.tobytes()) not in self._ladders:
                variables = set(np.flatnonzero(bounded).tolist())
                self._ladders = {key: _Ladder(Structure(self._program, variables, request.seconds_left))}
            self._ladders[key].bound(safe)
        return safe.result


class _Ladder:
    """The relaxations of one structure. The first box with a cutoff climbs it; later ones use what that has built."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self._facts = structure, Facts(structure.program)
        self._first, self._second = first_order(structure), Parts()
        self._is_climbing = self._may_confine = True
        self._second_order = WorkBudget(tuning.SECOND_ORDER_SHARE)
        self._tightening = WorkBudget(tuning.CLIQUE_TIGHTENING_SHARE)

    @cached_property
    def _hierarchy(self) -> Hierarchy:
        return Hierarchy(self._structure)

    @cached_property
    def _products(self) -> Products:
        return Products(self._structure, self._facts)

    def bound(self, safe: SafeBound) -> None:
        if self._is_climbing and safe.request.target < math.inf:
            self._climb(safe)
            return
        result = safe.result
        self._minimise(safe, Parts())
        work = result.work
        if self._confines(safe):
            return
        if self._is_due(self._second_order, safe, work) and self._second.blocks:
            self._use_second_order(safe)
        self._tightening.expected_work = self._tightening.expected_work or 4 * work
        if self._is_due(self._tightening, safe, work):
            widths, before = result.upper - result.lower, result.work
            self._tighten(safe)
            gain = 1.0 if safe.closed else shrinkage(widths, result.upper - result.lower)
            self._tightening.charge(result.work - before, gain)

    def _climb(self, safe: SafeBound) -> None:
        request, result = safe.request, safe.result
        moments = self._use_second_order(safe) if self._second.blocks else self._minimise(safe, Parts())
        if safe.closed or request.seconds_left() <= 0:
            return
        if self._confines(safe):
            result.again = True
            return
        gain = gap_removed(request.known, result.bound, request.target)
        goes_on = result.work < tuning.SECOND_ORDER_FREE_WORK or gain >= tuning.SECOND_ORDER_LEAST_GAIN
        if moments and goes_on and (parts := self._hierarchy.next_round(moments)):
            self._second, result.again = parts, True
        else:
            self._second, self._is_climbing = self._second if moments else Parts(), False

    def _use_second_order(self, safe: SafeBound) -> Moments | None:
        request, result = safe.request, safe.result
        bound, before = max(request.known, result.bound), result.work
        moments = self._minimise(safe, self._second)
        if self._is_climbing:
            self._second_order.expected_work = result.work - before
        else:
            self._second_order.charge(result.work - before, gap_removed(bound, result.bound, request.target))
        return moments

    def _is_due(self, budget: WorkBudget, safe: SafeBound, work: float) -> bool:
        budget.earn(work)
        return not safe.closed and safe.result.point is not None and budget.allows() and safe.request.seconds_left() > 0

    def _minimise(self, safe: SafeBound, second: Parts) -> Moments | None:
        """None if the box is closed, or there is no solution to learn from."""
        request, result = safe.request, safe.result
        with Call(Kind.RELAXATION, f"cliques, order {2 if second.blocks else 1}") as call:
            relaxation, solver = self._relax(self._first | second, request)
            if not solver:
                return None
            solution = solver.solve(
                Goal(1e-10 if request.target < math.inf else 1e-7, request.target, 0.0, request.seconds_left)
            )
            result.work += solver.iteration_work * (solution.iterations + tuning.CLIQUE_SETUP_ITERATIONS)
            with_objective = solution.claim is not Claim.INFEASIBLE
            safe.apply(relaxation, dual := relaxation.dual_of(solution.Y, with_objective), with_objective)
            call.gain = safe.closed
        if safe.closed or not with_objective or request.seconds_left() <= 0:
            return None
        values, prices = relaxation.moments(solution.x), relaxation.prices(dual)
        if not (np.abs(np.append(values, prices)) < 1e150).all():  # LAPACK raises on NaN and on squares that overflow.
            return None
        moments = Moments(self._structure, self._facts.monomials, values, prices)
        result.point = np.fmin(np.fmax(moments.point(), request.lower), request.upper)
        result.violation = moments.violation()
        with Call(Kind.SEPARATOR, "products on cliques") as call:
            call.gain = len(violated := self._products.violated(moments.values, request))
            self._first.inequalities |= dict.fromkeys(violated)
        return moments

    def _confines(self, safe: SafeBound) -> bool:
        """Whether loose bounds were drawn in. Once that has failed with a cutoff, it is not tried again."""
        request, result = safe.request, safe.result
        if not self._may_confine or safe.closed or result.point is None:
            return False
        loose = loose_variables(request.lower, request.upper, result.point)
        loose = loose[np.isin(loose, [variable for clique in self._structure.cliques for variable in clique])]
        if not len(loose):
            return False
        widths, squares = result.upper - result.lower, self._facts.monomials.products(1 + loose, 1 + loose)
        with safe.tightening("loose bounds"):
            relaxation, solver = self._relax_within_cutoff(request)
            for _ in range(2):
                if solver and (cost := -relaxation.reduction.cost_of(squares)).any() and request.seconds_left() > 0:
                    solution = solver.solve(Goal(1e-8, seconds_left=request.seconds_left), cost)
                    result.work += solver.iteration_work * solution.iterations
                    confine(safe, relaxation, relaxation.dual_of(solution.Y, False), loose, squares)
                    # One variable that can reach its bound spoils the sum for all, so those go before a second try.
                    is_small = relaxation.moments(solution.x)[squares] < 0.01 * relaxation.sdp.upper[squares]
                    if is_small.all():
                        break
                    loose, squares = loose[is_small], squares[is_small]
        has_gained = safe.closed or bool((result.upper - result.lower < widths).any())
        self._may_confine = has_gained or request.cutoff == math.inf
        return has_gained

    def _relax_within_cutoff(self, request: Request) -> tuple[CliqueRelaxation, SparseSolver | None]:
        cutoff = Parts(inequalities={(CUTOFF, ONE): None} if abs(request.cutoff) < LARGEST else {})
        return self._relax(self._first | cutoff, request)

    def _tighten(self, safe: SafeBound) -> None:
        """Minimises and maximises the variables that are most in error, over the points within the cutoff."""
        request, result = safe.request, safe.result
        with safe.tightening("cliques"):
            relaxation, solver = self._relax_within_cutoff(request)
            if not solver or result.violation is None:
                return
            worst = np.argsort(-result.violation, kind="stable")[: tuning.CLIQUE_TIGHTENED_VARIABLES]
            for variable, sign in product(worst.tolist(), (1.0, -1.0)):
                cost = sign * relaxation.reduction.cost_of([1 + variable])
                if cost.any() and not safe.closed and request.seconds_left() > 0:
                    solution = solver.solve(Goal(1e-5, seconds_left=request.seconds_left), cost)
                    result.work += solver.iteration_work * solution.iterations
                    safe.apply(relaxation, relaxation.dual_of(solution.Y, False), False)

    def _relax(self, parts: Parts, request: Request) -> tuple[CliqueRelaxation, SparseSolver | None]:
        """There is no solver if the SDP has no variable, or too large a factor."""
        relaxation = CliqueRelaxation(self._facts, self._structure.dependents, parts, request)
        if request.seconds_left() <= 0 or not relaxation.reduction.sdp.variables:
            return relaxation, None
        solver = SparseSolver(relaxation.reduction.sdp)
        return relaxation, solver if solver.fronts.entries <= tuning.CLIQUE_MAX_FACTOR_ENTRIES else None
