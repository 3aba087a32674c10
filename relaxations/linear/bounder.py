"""Bounds a box by one sparse LP, which moves from box to box."""

import math
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from relaxations.core import tuning
from relaxations.core.bounder import Bounder, BoxBound, Request
from relaxations.core.budget import gap_removed
from relaxations.core.polynomial import Polynomial
from relaxations.core.program import Program
from relaxations.core.statistics import Call, Kind
from relaxations.corrector.safe_bound import SafeBound
from relaxations.linear.branching import Branch, ReliabilityBrancher
from relaxations.linear.lifting import Lifting
from relaxations.linear.minimising import Vertex, minimise
from relaxations.linear.partner import Partner
from relaxations.linear.relaxation import LinearRelaxation
from relaxations.linear.row_products import RowProducts
from relaxations.linear.tightening import Tightener
from relaxations.linear.violations import is_whole
from relaxations.solvers.highs import Basis


class LinearBounder:
    """The cuts are numbered after the program's rows. `partner` is a stronger relaxation, for where the LP is weak."""

    def __init__(self, program: Program, cuts: Sequence[Polynomial], partner: Bounder | None) -> None:
        self._program, self._cuts, self._partner = program, cuts, partner and Partner(partner, program)
        self._relaxation: LinearRelaxation | None = None
        self._brancher, self._tightener = ReliabilityBrancher(np.array(program.integer, bool)), Tightener()
        self._bases: OrderedDict[Branch, Basis] = OrderedDict()
        self._last: Branch | None = None
        self._has_tried_products = False

    @np.errstate(all="ignore")
    def bound(self, request: Request) -> BoxBound:
        with Call(Kind.RELAXATION, "sparse LP") as call:
            result = self._bound(request)
            call.gain = result.bound >= request.target
        return result

    def _bound(self, request: Request) -> BoxBound:
        relaxation = self._relaxation_for(request)
        safe, before = SafeBound(request, relaxation.lifting.integer), relaxation.lp.work
        vertex, result = self._solve(relaxation, safe), safe.result
        work = tuning.LP_BOX_WORK + relaxation.lp.work - before
        if not safe.closed and not self._tightener.finds_bounds(relaxation, safe, work):
            if vertex:
                self._go_on(relaxation, safe, vertex, work)
            if self._partner and result.bound == -math.inf:
                result.split = None
                self._partner.take_over(safe)
        relaxation.drop_old_cuts()
        if relaxation.row_products:
            relaxation.row_products.budget.earn(work)
        result.work += tuning.LP_BOX_WORK + relaxation.lp.work - before
        return result

    def _relaxation_for(self, request: Request) -> LinearRelaxation:
        if self._relaxation and self._relaxation.lifting.covers(request.lower, request.upper):
            return self._relaxation
        lower, upper = request.lower.copy(), request.upper.copy()
        if self._relaxation:
            lifting = self._relaxation.lifting
            lower, upper = np.minimum(lower, lifting.lower), np.maximum(upper, lifting.upper)
        self._bases.clear()
        self._has_tried_products = False
        lifting = Lifting(self._program, lower, upper, request.seconds_left)
        self._relaxation = LinearRelaxation(lifting, request.seconds_left, self._cuts)
        return self._relaxation

    def _solve(self, relaxation: LinearRelaxation, safe: SafeBound) -> Vertex | None:
        request = safe.request
        parent = request.hint if isinstance(request.hint, Branch) else None
        relaxation.move_to(request.lower, request.upper)
        if parent and parent is not self._last and (basis := self._bases.pop(parent, None)):
            relaxation.lp.restore(basis)
        self._last = None
        first_value, vertex = minimise(relaxation, safe)
        if parent and first_value > -math.inf:
            self._brancher.learn(parent, int(request.lower[parent.variable] >= parent.at), first_value, request.target)
        if vertex and not (safe.closed or self._has_tried_products):
            self._has_tried_products = True
            return _with_row_products(relaxation, safe, vertex)
        return vertex

    def _go_on(self, relaxation: LinearRelaxation, safe: SafeBound, vertex: Vertex, work: float) -> None:
        """Strengthens the bound, or shrinks the box so that it is relaxed again, or says where to split it."""
        request, result = safe.request, safe.result
        # A box may be split at this point, and a side that is NaN would hold nothing.
        result.point = np.fmin(np.fmax(relaxation.variables_at(vertex.point), request.lower), request.upper)
        self._brancher.trials.earn(work)
        whole = is_whole(vertex.point, relaxation.lifting.integer)
        errors = None if relaxation.is_convex else relaxation.errors(vertex.point, vertex.weights, whole)
        if self._partner and not (whole and relaxation.is_convex) and self._partner.helps(safe, whole, work):
            return
        if errors is not None and self._tightener.shrinks(relaxation, safe, vertex, errors, work):
            return
        box = Request(result.lower, result.upper, request.cutoff, request.target, request.seconds_left)
        if branch := self._brancher.choose(relaxation, box, vertex.point, errors if whole else None, vertex.value):
            result.split, result.hint, self._last = (branch.variable, branch.at), branch, branch
            self._bases[branch] = relaxation.lp.basis()
            if len(self._bases) * (len(vertex.point) + 9 * len(vertex.weights)) > tuning.LP_BASIS_BYTES:
                self._bases.popitem(last=False)
        else:
            result.violation = relaxation.errors(vertex.point, vertex.weights)


def _with_row_products(relaxation: LinearRelaxation, safe: SafeBound, vertex: Vertex) -> Vertex | None:
    """They slow every later box, so they stay only if they remove a good part of this one's gap."""
    request = safe.request
    products = RowProducts(relaxation.lifting, relaxation.table, request.seconds_left)
    products.move_to(request.lower, request.upper)
    basis = relaxation.lp.basis()
    with Call(Kind.SEPARATOR, "products of rows") as call:
        call.gain = products.separate(vertex.point) if products.products else 0
    if not call.gain:
        return vertex
    relaxation.row_products = products
    after = minimise(relaxation, safe)[1]
    if safe.closed or (after and gap_removed(vertex.value, after.value, request.target) >= tuning.ROW_PRODUCT_GAIN):
        return after
    relaxation.row_products = None
    products.withdraw()
    relaxation.lp.restore(basis)
    return minimise(relaxation, safe)[1]
