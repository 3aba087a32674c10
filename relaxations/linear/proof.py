"""From any weights on the rows of the LP to a safe bound, a smaller box and their identity."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.budget import TooCostlyError
from relaxations.core.echelon import Echelon
from relaxations.core.identity import KINDS, Factor, Identity, Shrink, objective_bound
from relaxations.core.polling import OutOfTimeError, polled
from relaxations.core.polynomial import Polynomial, combine, whole_terms
from relaxations.core.rounding import nearest
from relaxations.corrector.safe_bound import ABOVE_ZERO, SafeBound
from relaxations.corrector.sparse import column_ranges, least_value, reduced_cost_shrinks, residual_of, usable_weights
from relaxations.linear.graphs import Graphs, entries_of
from relaxations.linear.reasons import ONE, IdentityWriter, Part, polynomial_of
from relaxations.linear.relaxation import LinearRelaxation
from relaxations.linear.table import CODE, FAMILY, MEMBER

Further = Sequence[tuple[int, float]]
"""Codes of factors that are no rows of the LP, with their weights."""

_WEIGHTS = 1e-60, 1e60
"""Within these sizes, a weight is a normal double with a relative error, and so is its square root."""


class Proof:
    """The rows must fit the box of the request. A row with squares takes the square of a double as its weight."""

    def __init__(self, relaxation: LinearRelaxation, safe: SafeBound, weights: Floats, with_objective: bool) -> None:
        self._relaxation, self._safe, self._with_objective = relaxation, safe, with_objective
        table = relaxation.table
        self._starts, self._columns, self._values = table.starts, table.columns, table.values
        self._labels, self._places = table.labels, table.places
        self._weights = usable_weights(weights, table.equality, table.starts, table.values, *_WEIGHTS)
        self._repaired: dict[int, Fraction] = {}
        self._enclosures: Floats | None = None
        self._codes = table.labels[CODE]
        if relaxation.graphs:
            self._prove_lines(relaxation.graphs)

    def _prove_lines(self, graphs: Graphs) -> None:
        """Of a function's row, only the slope is taken on trust, and any slope will do."""
        request, rows = (
            self._safe.request,
            np.flatnonzero((self._labels[FAMILY] == graphs.family) & (self._weights != 0)),
        )
        starts, members = self._starts[rows], self._labels[MEMBER, rows].astype(np.intp)
        slopes = -self._values[starts + 2]
        self._enclosures = graphs.lines.proved(members, self._places[rows], slopes, request.lower, request.upper)
        self._values, self._codes = self._values.copy(), self._codes.copy()
        self._values[starts[:, None] + np.arange(4)] = entries_of(members, self._enclosures[:, 3:6])
        self._weights[rows[self._enclosures[:, 4] == -math.inf]] = 0
        self._codes[rows] = KINDS * np.arange(len(rows)) + Factor.ENCLOSURE

    def apply(self) -> None:
        relaxation, safe, request = self._relaxation, self._safe, self._safe.request
        lower, upper = column_ranges(relaxation.lifting.factors, request.lower, request.upper)
        low, high = self._residual()
        least = least_value(low, high, lower, upper)
        if least == -math.inf:
            with suppress(TooCostlyError):
                low, high = self._repair(low, high, lower, upper)
                least = least_value(low, high, lower, upper)
        shrinks = []
        if least < (request.target if self._with_objective else ABOVE_ZERO):
            ceiling = request.cutoff if self._with_objective else 0.0
            boxes = request.lower, request.upper, safe.result.lower, safe.result.upper
            shrinks = reduced_cost_shrinks(least, ceiling, low[1:], high[1:], *boxes, relaxation.lifting.integer)
        with suppress(OutOfTimeError):  # What there is no time to write out is not used either.
            safe.record(objective_bound(least, self._with_objective), shrinks, lambda: self.identity(least, shrinks))

    def residual_with(self, cost: Floats, row: Floats, weight: float) -> tuple[Floats, Floats]:
        """Of another objective, and with one more row. Both are by column."""
        held = np.flatnonzero(row).astype(np.int32)
        starts = np.append(self._starts, np.int32(self._starts[-1] + len(held)))
        entries = np.append(self._columns, held), np.append(self._values, row[held])
        return residual_of(cost, starts, *entries, np.append(self._weights, weight))

    def plain_codes(self) -> Ints:
        return self._codes[self._weights != 0]

    def _residual(self) -> tuple[Floats, Floats]:
        cost = self._relaxation.lifting.cost
        return residual_of(
            cost if self._with_objective else np.zeros(len(cost)),
            self._starts,
            self._columns,
            self._values,
            self._weights,
        )

    def _exact_weight(self, row: int) -> Fraction:
        if row in self._repaired:
            return self._repaired[row]
        weight = float(self._weights[row])
        has_squares = self._relaxation.table.has_squares[self._labels[FAMILY, row]]
        return Fraction(math.sqrt(weight)) ** 2 if has_squares else Fraction(weight)

    def _repair(self, low: Floats, high: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Changes the weights until the residual is exactly 0 wherever its sign would let it fall without end."""
        vanishing = np.zeros(len(low), bool)
        for _ in range(tuning.LP_REPAIR_ROUNDS):
            falling = ((low < 0) & (upper == math.inf)) | ((high > 0) & (lower == -math.inf))
            if not falling.any():
                break
            vanishing |= falling
            self._cancel(vanishing)
            low, high = self._residual()
            low[vanishing] = high[vanishing] = 0
        return low, high

    def _cancel(self, vanishing: np.ndarray) -> None:
        relaxation, request = self._relaxation, self._safe.request
        lifting = relaxation.lifting
        monomials = {lifting.monomials[column] for column in np.flatnonzero(vanishing).tolist()}

        def restricted(body: Polynomial) -> Polynomial:
            return {monomial: c for monomial, c in body.items() if monomial in monomials}

        touching = np.logical_or.reduceat(vanishing[self._columns], self._starts[:-1])
        rows = np.flatnonzero(touching & (self._weights != 0))
        rows = rows[np.argsort(-np.abs(self._weights / relaxation.lp.row_scales)[rows], kind="stable")].tolist()
        bodies = [restricted(self._body(row)) for row in rows]
        weights = [self._exact_weight(row) for row in rows]
        objective = restricted(lifting.program.objective) if self._with_objective else {}
        excess, unit = whole_terms(combine([(1, objective), *((-w, body) for w, body in zip(weights, bodies))]))
        whole = [whole_terms(body) for body in bodies]
        echelon = Echelon(tuning.LP_REPAIR_WORK, lambda _: request.seconds_left() > 0)
        try:
            changes = echelon.span([terms for terms, _ in whole]).express(excess) if excess else {}
        finally:
            relaxation.lp.work += echelon.work + 40 * len(rows)
        if changes is None:
            raise TooCostlyError
        repaired = {rows[k]: weights[k] + change * whole[k][1] / unit for k, change in changes.items()}
        for row, weight in repaired.items():
            size = abs(weight) if relaxation.table.equality[row] else weight
            if weight and not (_WEIGHTS[0] < size < _WEIGHTS[1] and weight.denominator.bit_length() < 4000):
                raise TooCostlyError
        self._repaired |= repaired
        self._weights[list(repaired)] = [nearest(weight) for weight in repaired.values()]

    def _reason(self, row: int) -> list[Part]:
        if code := int(self._codes[row]):
            return [Part(ONE, (code,))]
        family, member = self._labels[:CODE, row].tolist()
        return self._relaxation.table.reasons[family](member, float(self._places[row]))

    def _body(self, row: int) -> Polynomial:
        program, (index, kind) = self._relaxation.program, divmod(int(self._codes[row]), KINDS)
        if self._enclosures is None or kind != Factor.ENCLOSURE:
            return polynomial_of(self._reason(row), program, self._safe.request.cutoff)
        function, side, _, origin, constant, slope = map(Fraction, self._enclosures[index, :6].tolist())
        w, _, x, _ = program.functions[int(function)]
        return combine([(1, {(w,): 1 - 2 * side, (x,): -slope, (): slope * origin - constant})])

    def identity(
        self, least: float, shrinks: list[Shrink], further: Further = (), renumbered: Mapping[int, int] | None = None
    ) -> Identity:
        request = self._safe.request
        writer = IdentityWriter(request.lower, request.upper)
        is_used = self._weights != 0
        is_plain = is_used & (self._codes != 0)
        is_plain[list(self._repaired)] = False
        for row in polled(np.flatnonzero(is_used & ~is_plain).tolist(), request.seconds_left):
            weight = self._exact_weight(row)
            for part in self._reason(row):
                writer.add(weight, part)
        codes, weights = self._codes[is_plain], self._weights[is_plain]
        if renumbered:
            codes = np.array([renumbered.get(code, code) for code in codes.tolist()], np.int32)
        for code, share in further:
            codes, weights = np.append(codes, np.int32(code)), np.append(weights, share)
        identity = writer.identity(codes, weights, self._with_objective, least, shrinks)
        identity.enclosures = self._enclosures
        return identity
