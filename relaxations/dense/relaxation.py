"""The SDP of one box: Shor's relaxation, and the cuts that are in use."""

from collections.abc import Sequence

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.identity import Factor, Identity, Shrink
from relaxations.core.packing import unpack
from relaxations.core.polling import SecondsLeft, unlimited
from relaxations.core.polynomial import degree
from relaxations.core.program import Program
from relaxations.core.sdp import Sdp
from relaxations.core.structure import concave_and_free
from relaxations.corrector.interface import Dual
from relaxations.dense import cliques, triangles
from relaxations.dense.cuts import NO_CUTS, Cuts, as_cliques, clique_products, new_cliques, new_triangles
from relaxations.dense.layout import MatrixFrame
from relaxations.dense.products import LinearRows, codes, diagonal_rows, factors_of, integer_rows, product_keys
from relaxations.dense.quadratics import Quadratics
from relaxations.dense.rows import Longs, Rows, packed, stack


class QuadraticProgram:
    """A program of degree at most 2, as arrays."""

    def __init__(self, program: Program, seconds_left: SecondsLeft = unlimited) -> None:
        bodies = [row.body for row in program.rows]
        if max(map(degree, [program.objective, *bodies])) > 2:
            raise ValueError("the dense relaxation takes quadratic programs only")
        self.objective, self.rows = Quadratics([program.objective], seconds_left), Quadratics(bodies, seconds_left)
        self.equality = np.array([row.equality for row in program.rows], bool)
        self.integer = np.array(program.integer, bool)
        self.concave_and_free = np.isin(np.arange(program.size), list(concave_and_free(program, seconds_left)))
        """The variables that some minimiser has at one of their bounds."""
        curved = [row for row in program.rows if degree(row.body) == 2]
        self.convex = (
            len(curved) * program.size**2 <= tuning.DENSE_CONE_ENTRIES
            and self.objective.looks_convex(program.size)
            and all(not row.equality and Quadratics([row.body]).looks_convex(program.size, -1) for row in curved)
        )
        """Whether, integrality aside, it is convex, as far as floating point can tell."""


class DenseRelaxation:
    """The SDP's variables are the packed entries of the moment matrix of (1, u), which is its one block.

    Its linear rows are the permanent ones, then the `cuts`.
    """

    def __init__(self, program: QuadraticProgram, frame: MatrixFrame) -> None:
        self.frame, self.variables = frame, frame.variables.astype(np.int32)
        (self.cost,), (self._cost_radii,) = program.objective.in_frame(frame).dense(frame.width)
        rows, numbers = program.rows.in_frame(frame), np.arange(len(program.equality))
        equal, unequal = numbers[program.equality], numbers[~program.equality]
        equalities, inequalities = rows.select(program.equality), rows.select(~program.equality)
        linear_equalities = LinearRows(frame, equal, equalities)
        multiples = linear_equalities.times_coordinates(tuning.DENSE_PRODUCT_ENTRIES)
        permanent = [
            (multiples, linear_equalities.products(multiples)),
            (product_keys(codes(Factor.ROW, equal), 0), equalities),
            (product_keys(codes(Factor.ROW, unequal), 0), inequalities),
            diagonal_rows(frame),
            integer_rows(frame, program.integer),
        ]
        self.constraints = slice(len(multiples), len(multiples) + len(numbers))
        """The program's own rows, equalities first."""
        self.diagonal = slice(self.constraints.stop, self.constraints.stop + len(frame.variables))
        """The rows 1 - u^2 >= 0."""
        self.linear_inequalities = LinearRows(frame, unequal, inequalities)
        self._constraints = stack([equalities, inequalities])
        self._equalities = len(multiples) + len(equal)
        self._permanent_keys = np.concatenate([keys for keys, _ in permanent])
        self._permanent = stack([part for _, part in permanent])
        width = frame.width
        self._block = Rows(np.ones(width, np.int64), np.arange(width, dtype=np.int32), np.ones(width), np.zeros(width))
        self._lower = np.full(width, -1.0)
        self._lower[packed(np.arange(frame.order), np.arange(frame.order))] = 0.0
        self._lower[0] = 1.0
        self.use_cuts(NO_CUTS)

    @property
    def pair_keys(self) -> Longs:
        """The keys of all rows but the triangles and cliques."""
        return np.concatenate([self._permanent_keys, self.cuts.products])

    def use_cuts(self, cuts: Cuts) -> None:
        """Rebuilds `sdp` with these cuts."""
        self.cuts, parts = cuts, [self._permanent]
        if len(cuts.products):
            parts.append(self.linear_inequalities.products(cuts.products))
        self._product_entries = len(parts[-1].columns) if len(cuts.products) else 0
        columns, values = triangles.entries(cuts.triangles)
        parts.append(Rows(np.full(len(cuts.triangles), 4), columns, values, np.zeros(len(values))))
        lengths, columns, values = cliques.entries(cuts.cliques)
        parts.append(Rows(lengths, columns, values, np.zeros(len(values))))
        rows = stack([*parts, self._block])
        starts = np.zeros(len(rows) + 1, np.int32)
        np.cumsum(rows.lengths, out=starts[1:])
        self.sdp = Sdp(
            cost=self.cost,
            cost_radii=self._cost_radii,
            starts=starts,
            columns=rows.columns,
            values=rows.values,
            radii=rows.radii,
            equalities=self._equalities,
            inequalities=len(rows) - self.frame.width - self._equalities,
            blocks=np.array([self.frame.order], np.int32),
            lower=self._lower,
            upper=self._block.values,
        )

    @property
    def first_cut(self) -> int:
        return len(self._permanent)

    def renew_cuts(self, x: Floats, Y: Floats, with_cliques: bool = True) -> Floats:
        """Drops the cuts that have no weight and adds violated ones. Returns Y for the new rows."""
        end, order = self.sdp.linear_rows, self.frame.order
        active, weights = self.cuts.with_weight(Y[self.first_cut : end])
        products, members = NO_CUTS.products, NO_CUTS.cliques
        if len(self.linear_inequalities.numbers):
            room = min(tuning.DENSE_PRODUCT_ENTRIES // 4, tuning.DENSE_PRODUCT_ENTRIES - self._product_entries)
            least = tuning.DENSE_LEAST_VIOLATION
            products = self.linear_inequalities.violated(unpack(x, order), active.products, least, room)
        keys, worst = new_triangles(x, order, active.triangles)
        if with_cliques and worst < tuning.DENSE_TRIANGLES_SETTLED:
            members = new_cliques(unpack(x, order), active)
        cuts, weights = active.joined(weights, Cuts(products, keys, members))
        self.use_cuts(cuts)
        return np.concatenate([Y[: self.first_cut], weights, Y[end:]])

    def lagrangian(self, weights: Floats) -> Floats:
        """The objective less the program's own rows, each times its weight among those of all linear rows."""
        rows = self._constraints
        weights = np.repeat(weights[self.constraints], rows.lengths)
        return self.cost - np.bincount(rows.columns, weights * rows.values, len(self.cost))

    def at_coordinates(self, by_column: Floats) -> Floats:
        return by_column[self.frame.linear_columns[1:]]

    def identity(self, dual: Dual, with_objective: bool, bound: float, shrinks: Sequence[Shrink] = ()) -> Identity:
        """The same dual, in the checker's terms."""
        pairs = self.pair_keys
        pair_weights, weights = np.split(dual.weights, [len(pairs)])
        members = np.concatenate([as_cliques(self.cuts.triangles), self.cuts.cliques])[weights != 0]
        of_cliques = clique_products(members, self.frame.variables)
        of_pairs = np.zeros((np.count_nonzero(pair_weights), max(2, of_cliques.shape[1])), np.int64)
        of_pairs[:, 0], of_pairs[:, 1] = factors_of(pairs[pair_weights != 0])
        return Identity(
            with_objective=with_objective,
            products=(np.concatenate([of_pairs, of_cliques]) if len(members) else of_pairs).astype(np.int32),
            weights=dual.weights[dual.weights != 0],
            basis=np.append(0, codes(Factor.COORDINATE, self.frame.variables)).astype(np.int32)[:, None],
            sizes=self.sdp.blocks,
            ranks=dual.ranks,
            vectors=dual.vectors,
            bound=bound,
            shrinks=shrinks,
        )
