"""Bounds a box by the SDP on cliques. While that leaves a gap, it makes the SDP stronger and asks for the box again."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from relaxations.cliques.facts import ONE, Facts
from relaxations.cliques.first_order import first_order
from relaxations.cliques.hierarchy import Hierarchy
from relaxations.cliques.moments import Moments
from relaxations.cliques.parts import Pair, Parts
from relaxations.cliques.polynomials import LARGEST
from relaxations.cliques.products import Products
from relaxations.cliques.relaxation import CliqueRelaxation
from relaxations.cliques.structure import Structure
from relaxations.core import tuning
from relaxations.core.bounder import BoxBound, Request
from relaxations.core.budget import WorkBudget, gap_removed, shrinkage
from relaxations.core.identity import Factor
from relaxations.core.polling import SecondsLeft, check_time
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
            self._ladders[key].climb(safe)
        return safe.result


class _Ladder:
    """The relaxations of one structure. What a box teaches it holds for all boxes."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self._facts = structure, Facts(structure.program)
        self._first, self._second, self._products = first_order(structure), Parts(), Parts()
        self._trial: _Trial | None = None
        self._may_raise = True
        self._tightening = WorkBudget(tuning.CLIQUE_TIGHTENING_SHARE)

    @cached_property
    def _hierarchy(self) -> Hierarchy:
        return Hierarchy(self._structure)

    @cached_property
    def _separator(self) -> Products:
        return Products(self._structure, self._facts)

    def climb(self, safe: SafeBound) -> None:
        request, result = safe.request, safe.result
        name = "cliques, order 2" if self._second.blocks else "cliques, order 1"
        with Call(Kind.RELAXATION, name) as call:
            moments = self._minimise(safe, self._first | self._products | self._second)
            call.gain = safe.closed
        if safe.closed or request.seconds_left() <= 0:
            return
        if moments is None:
            result.again, self._second, self._may_raise = bool(self._second.blocks), Parts(), False
            return
        result.point, result.violation = np.clip(moments.point(), request.lower, request.upper), moments.violation()
        if request.target < math.inf:
            result.again = self._strengthens(safe, moments)
            if not result.again:
                self._tighten(safe, moments)

    def _minimise(self, safe: SafeBound, parts: Parts) -> Moments | None:
        request = safe.request
        relaxation = CliqueRelaxation(self._facts, self._structure.dependents, parts, request.lower, request.upper)
        if not (solver := _affordable_solver(relaxation, request.seconds_left)):
            return None
        solution = solver.solve(Goal(1e-10 if request.target < math.inf else 1e-6, request.target, 0.0, request.seconds_left))
        safe.result.work += solver.iteration_work * (solution.iterations + tuning.CLIQUE_SETUP_ITERATIONS)
        if solution.claim is Claim.INFEASIBLE:
            safe.apply(relaxation, relaxation.dual_of(solution.Y, False), False)
            return None
        dual = relaxation.dual_of(solution.Y, True)
        safe.apply(relaxation, dual, True)
        values = relaxation.moments(solution.x)
        return Moments(self._structure, self._facts.monomials, values, relaxation.prices(dual))

    def _strengthens(self, safe: SafeBound, moments: Moments) -> bool:
        request, result = safe.request, safe.result
        with Call(Kind.SEPARATOR, "products on cliques") as call:
            violated = self._separator.violated(moments.values, request.lower, request.upper)
            call.gain = len(new := [pair for pair in violated if pair not in self._products.inequalities])
        self._products.inequalities |= dict.fromkeys(new)
        print(len(self._second.blocks), len(new), (request.cutoff-result.bound)/abs(request.cutoff), result.work/1e6, __import__("time").process_time())
        if self._may_raise and (raised := self._hierarchy.next_round(moments)):
            self._second |= raised
            return True
        return bool(new)

    def _tighten(self, safe: SafeBound, moments: Moments) -> None:
        pass


def _affordable_solver(relaxation: CliqueRelaxation, seconds_left: SecondsLeft) -> SparseSolver | None:
    check_time(seconds_left)
    if not relaxation.reduction.sdp.variables:
        return None
    solver = SparseSolver(relaxation.reduction.sdp)
    return solver if solver.fronts.entries <= tuning.CLIQUE_MAX_FACTOR_ENTRIES else None
