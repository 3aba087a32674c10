"""The LP of a program: its rows, and the families of rows that hold its products and functions."""

import math
from collections.abc import Sequence

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.identity import KINDS, Factor
from relaxations.core.polling import SecondsLeft
from relaxations.core.polynomial import Polynomial
from relaxations.core.program import Program, Row
from relaxations.core.statistics import Call, Kind
from relaxations.corrector.sparse import column_ranges
from relaxations.linear.cycles import OddCycles, binary_pairs
from relaxations.linear.envelopes import Envelopes
from relaxations.linear.graphs import Graphs
from relaxations.linear.lifting import ABOVE, BELOW, Lifting
from relaxations.linear.pool import CutPool
from relaxations.linear.products import fixed_products
from relaxations.linear.reasons import ONE, Part, polynomial_of
from relaxations.linear.row_products import RowProducts
from relaxations.linear.table import CODE, FAMILY, USED, Members, RowTable, even_rows
from relaxations.linear.tangents import Hyperbolas, tangent_families
from relaxations.linear.violations import prices_of, product_errors, violated
from relaxations.solvers.highs import WarmLp

FINE = 1e-8
"""The solver's tolerance. A row that cuts less deep is magnified."""


class LinearRelaxation:
    """The program's rows come first, in the order of `lifting.rows`. Those that may be dropped come last."""

    def __init__(self, lifting: Lifting, seconds_left: SecondsLeft, cuts: Sequence[Polynomial] = ()) -> None:
        self.lifting, program = lifting, lifting.program
        rows = (*program.rows, *(Row(cut, False) for cut in cuts))
        self.program = Program(program.objective, rows, program.integer, functions=program.functions)
        """With the cuts as its last rows."""
        self.lp = WarmLp(_column_scales(lifting))
        self.table = table = RowTable(self.lp)
        self.may_lean = True
        self._leaning: Floats | None = None
        self._needs = np.array(list(lifting.needs.values())[: lifting.own_products], np.uint8)
        is_power = np.array([m[0] == m[-1] for m in lifting.needs][: lifting.own_products], bool)
        self._bent_needs = self._needs & np.where(is_power, ABOVE, ABOVE | BELOW).astype(np.uint8)

        self._add_exact_rows(seconds_left)
        self._envelopes = Envelopes(lifting, table, seconds_left)
        self._tangents = {table.family(family.reason, True): family for family in tangent_families(lifting)}
        self._add_first_tangents()
        self.graphs = Graphs(lifting, table) if set(program.functions) - lifting.reciprocals else None
        self._cutoff_family = table.family(lambda *_: [Part(ONE, (Factor.CUTOFF.code(),))])
        self._first_cut = len(table)
        self.pool = CutPool(lifting, table, cuts, seconds_left)
        self._cycles = OddCycles(lifting, table, seconds_left) if len(binary_pairs(lifting)) > 2 else None
        self.row_products: RowProducts | None = None
        """Set by whoever has found that they pay."""

        self.enveloped = self._envelopes.follows.copy()
        """The variables whose bounds shape rows."""
        self.enveloped[self.graphs.shaping if self.graphs else []] = True
        self.is_convex = not self.enveloped.any()
        """But for the integers."""
        self.wants_bounds = self.enveloped.copy()
        self.wants_bounds[[f.argument for f in program.functions if f not in lifting.reciprocals]] = True

    def move_to(self, lower: Floats, upper: Floats) -> None:
        self.lp.set_bounds(lower, upper)
        self._envelopes.move_to(lower, upper)
        if self.row_products:
            self.row_products.move_to(lower, upper)
        if self.graphs:
            self.graphs.move_to(lower, upper)

    def aim_at(self, cost: Floats | None, lower: Floats, upper: Floats) -> None:
        """None is the objective. A column with one infinite side gets a little less cost in that direction, so that its
        true residual has the sign that the bound needs."""
        low, high = column_ranges(self.lifting.factors, lower, upper)
        leaning = np.subtract(np.isinf(high), np.isinf(low), dtype=float) * self.may_lean
        if cost is not None or self._leaning is None or leaning.tobytes() != self._leaning.tobytes():
            self.lp.set_cost(self.lifting.cost if cost is None else cost, leaning)
        self._leaning = leaning if cost is None else None

    def separate(self, point: Floats, least_depth: float) -> int:
        """Adds the rows that the point violates, relative to their terms. Returns how many."""
        before, self.lp.magnification = len(self.table), max(1.0, FINE / least_depth)
        for number, family in self._tangents.items():
            with Call(Kind.SEPARATOR, f"tangents of {type(family).__name__.lower()}") as call:
                at = family.touching(point)
                entries = family.entries(at)
                if members := violated(*even_rows(family.columns, entries), point, self.lp.column_scales, least_depth):
                    self._add_tangents(number, np.array(members), at, entries)
                call.gain = len(members)
        with Call(Kind.SEPARATOR, "pool") as call:
            call.gain = self.pool.separate(point)
        if self._cycles:
            with Call(Kind.SEPARATOR, "odd cycles") as call:
                call.gain = self._cycles.separate(point)
        if self.graphs:
            with Call(Kind.SEPARATOR, "tangents of functions") as call:
                call.gain = self.graphs.separate(point, least_depth)
        self.lp.magnification = 1.0
        if self.row_products and self.row_products.budget.allows():
            with Call(Kind.SEPARATOR, "products of rows") as call:
                call.gain = self.row_products.separate(point)
        return len(self.table) - before

    def drop_old_cuts(self) -> None:
        table = self.table
        old = table.labels[USED, self._first_cut :] < table.solves - tuning.LP_CUT_AGE
        if np.count_nonzero(old) > 20 + len(table) // 10:
            table.keep(np.append(np.ones(self._first_cut, bool), ~old))

    def add_cutoff(self, cutoff: float) -> None:
        columns = np.append(0, np.flatnonzero(self.lifting.cost)).astype(np.int32)
        values = np.append(cutoff, -self.lifting.cost[columns[1:]])
        self.table.add(even_rows(columns[None], values), self._cutoff_family)

    def drop_cutoff(self) -> None:
        self.table.keep(self.table.labels[FAMILY] != self._cutoff_family)

    def errors(self, point: Floats, weights: Floats, is_whole: bool = True) -> Floats:
        """For each variable, what the errors of its products and functions are worth in the objective.

        While some integer is fractional, those that cost nothing or that a tangent would remove are left out.
        """
        lifting, table, scales = self.lifting, self.table, self.lp.column_scales
        rows, doubt = (table.starts, table.columns, table.values), tuning.LP_PRICE_DOUBT * is_whole
        prices = prices_of(lifting.cost, *rows, weights, table.labels[CODE], scales, doubt)
        needs = self._needs if is_whole else self._bent_needs
        errors = product_errors(lifting.factors, needs, lifting.program.size, point, prices, scales)
        return errors + self.graphs.errors(point, prices, not is_whole) if self.graphs else errors

    def least_depth(self, point: Floats, value: float, target: float, is_whole: bool = False) -> float:
        """Of a row that is worth adding. Where large terms cancel in the objective, it is small."""
        size = float(np.abs(self.lifting.cost) @ np.abs(point)) + 1e-300
        if is_whole:
            return min(FINE, max(1e-3 * FINE, 2 * FINE * max(abs(value), 1.0) / size))
        gap = target - value if target < math.inf else 0.1 * abs(value)
        return min(tuning.LP_LEAST_CUT_DEPTH, max(FINE, tuning.LP_CUT_GAP_SHARE * gap / size))

    def variables_at(self, point: Floats) -> Floats:
        return self._settled(point.copy())[1 : 1 + self.program.size]

    def _settled(self, point: Floats) -> Floats:
        for family in self._tangents.values():
            if isinstance(family, Hyperbolas):
                family.settle(point)
        return point

    def _add_exact_rows(self, seconds_left: SecondsLeft) -> None:
        lifting, table = self.lifting, self.table
        rows, codes = [lifting.program.rows[k] for k in lifting.rows], KINDS * np.array(lifting.rows) + Factor.ROW
        equality = np.array([row.equality for row in rows], bool)
        table.add(
            lifting.laid_out([r.body for r in rows], seconds_left), table.family(), codes=codes, equality=equality
        )
        products = list(fixed_products(lifting, seconds_left))
        bodies = [polynomial_of([part], lifting.program, math.inf) for part, _ in products]
        family, equality = table.family(lambda k, _: [products[k][0]]), np.array([e for _, e in products], bool)
        table.add(lifting.laid_out(bodies, seconds_left), family, equality=equality)

    def _add_first_tangents(self) -> None:
        lower, upper = self.lifting.lower, self.lifting.upper
        low = np.where(lower > -1e6, lower, np.minimum(upper, 0.0) - 1e3)
        high = np.where(upper < 1e6, upper, np.maximum(low, 0.0) + 1e3)
        for number, family in self._tangents.items():
            for share in (0.0, 0.3, 1.0):
                corner = np.append(1.0, np.where(self.lifting.binary, 1.0, low + share * (high - low)))
                at = family.touching(self._settled(corner))
                self._add_tangents(number, np.arange(len(at)), at, family.entries(at))

    def _add_tangents(self, number: int, members: Members, at: Floats, entries: Floats) -> None:
        rows = even_rows(self._tangents[number].columns[members], entries[members])
        self.table.add(rows, number, members, places=at[members])


def _column_scales(lifting: Lifting) -> Floats:
    sizes = np.maximum(np.abs(lifting.lower), np.abs(lifting.upper))
    sizes = np.where((sizes > 0) & (sizes < math.inf), sizes, 1.0)
    scales = np.exp2(np.rint(np.log2(np.clip(np.minimum(sizes, np.sqrt(sizes)), 1e-6, 1e3))))
    return np.array(np.append(scales, 1.0)[lifting.factors].prod(axis=1))
