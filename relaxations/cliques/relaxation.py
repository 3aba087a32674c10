"""Multiplies out the parts on a box, in the program's own coordinates, and reads a dual back as an identity."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from relaxations.cliques.dependents import Dependent
from relaxations.cliques.elimination import Elimination
from relaxations.cliques.facts import ONE, Facts
from relaxations.cliques.parts import Form, Parts
from relaxations.cliques.polynomials import Polynomials, joined, spans, starts_of, tabulated
from relaxations.cliques.reduction import Reduction, packed_places
from relaxations.core.arrays import Floats, Indices, Ints
from relaxations.core.bounder import Request
from relaxations.core.identity import KINDS, Factor, Identity, Shrink
from relaxations.core.packing import coefficients
from relaxations.core.sdp import Sdp
from relaxations.corrector import fast
from relaxations.corrector.interface import Dual


class CliqueRelaxation:
    """`sdp` encloses exactly the products that `identity` names, so the checker finds the corrector's bound.

    Its columns are the monomials. Its lines are the elimination's, the equalities, the inequalities and the blocks.
    """

    def __init__(self, facts: Facts, dependents: dict[int, Dependent], parts: Parts, box: Request) -> None:
        lower, upper = box.lower, box.upper
        self._monomials, self._lower, self._upper = facts.monomials, lower, upper
        numbers: dict[Form, int] = {(): 0}
        self._equalities = _table([(code, numbers.setdefault(form, len(numbers))) for code, form in parts.equalities])
        self._inequalities = _table(list(parts.inequalities))
        self._multipliers = _table([block.multiplier for block in parts.blocks])
        pairs = (pair for block in parts.blocks for pair in zip_longest(block.basis, block.twin, fillvalue=()))
        self._bases = _table([tuple(numbers.setdefault(form, len(numbers)) for form in pair) for pair in pairs]).T
        blocks = np.array([len(block.basis) for block in parts.blocks], np.int32)
        self._forms = forms = tabulated(facts.monomials, list(map(dict, numbers)))

        def product(pairs: Indices) -> Polynomials:
            return facts.on_box(pairs[:, 0], box) * facts.on_box(pairs[:, 1], box)

        block_of, first, second = packed_places(blocks)
        entries, twin_entries = (forms[basis[first]] * forms[basis[second]] for basis in self._bases)
        lines = joined(
            facts.objective,
            facts.on_box(self._equalities[:, 0], box) * forms[self._equalities[:, 1]],
            product(self._inequalities),
            product(self._multipliers)[block_of] * (entries + twin_entries),
        )
        self._elimination = Elimination(facts, len(lower), dependents, parts.substituted, np.unique(lines.numbers))
        self._added = len(self._elimination.lines)
        least, most = facts.monomials.ranges(lower, upper)
        self._enclose(
            joined(facts.objective, self._elimination.lines, lines[np.arange(1, len(lines))]), blocks, least, most
        )
        matrix = lines.matrix()
        sizes = abs(matrix) @ np.minimum(np.maximum(-least, most), 1e100)
        self.reduction = Reduction(self._elimination.applied(matrix), sizes, len(self._equalities), blocks, least, most)
        self.variables = np.flatnonzero(np.isfinite(upper - lower)).astype(np.int32)

    def _enclose(self, lines: Polynomials, blocks: Ints, least: Floats, most: Floats) -> None:
        matrix, radii = lines.enclosure()
        cost, cost_radii = np.zeros((2, len(least)))
        end = matrix.indptr[1]
        cost[matrix.indices[:end]], cost_radii[matrix.indices[:end]] = matrix.data[:end], radii[:end]
        starts, columns = (matrix.indptr[1:] - end).astype(np.int32), matrix.indices[end:].astype(np.int32)
        counts = self._added + len(self._equalities), len(self._inequalities)
        self.sdp = Sdp(cost, cost_radii, starts, columns, matrix.data[end:], radii[end:], *counts, blocks, least, most)

    def moments(self, x: Floats) -> Floats:
        return self._elimination.moments(self.reduction.moments(x))

    def prices(self, dual: Dual) -> Floats:
        """By monomial: the sizes of its terms in the objective and the weighted plain rows. A row without a weight
        still breaks ties.
        """
        is_row = (self._inequalities[:, 0] % KINDS == Factor.ROW) & (self._inequalities[:, 1] == ONE)
        forms = self._forms[self._equalities[:, 1]]
        is_one = (np.diff(forms.starts) == 1) & (forms.numbers[forms.starts[:-1]] == 0)
        is_plain = np.concatenate([self._elimination.quotients == 0, is_one, is_row])
        weights = is_plain * (np.abs(dual.weights) + 1e-6 * np.abs(dual.weights).max(initial=0.0))
        return np.abs(self.sdp.cost) + weights @ abs(coefficients(self.sdp)[: len(weights)])

    def dual_of(self, Y: Floats, with_objective: bool) -> Dual:
        """Plain bounds get no weight in the end: the corrector charges the residual to them, and learns the slopes."""
        dual = self.reduction.dual(Y)
        dual.weights = np.append(np.zeros(self._added), dual.weights)
        residual = fast.correct(self.sdp, dual, with_objective).slopes
        dual.weights[: self._added] = self._elimination.weights(residual)
        is_side = np.isin(self._inequalities[:, 0] % KINDS, [Factor.ABOVE_LOWER, Factor.BELOW_UPPER])
        is_bound = is_side & (self._inequalities[:, 1] == ONE)
        dual.weights[self.sdp.equalities :][is_bound] = 0
        return dual

    def at_coordinates(self, by_column: Floats) -> Floats:
        """Slopes along u, rounded towards 0."""
        radii = 0.5 * (self._upper - self._lower)[self.variables]
        slopes = np.clip(by_column[1 + self.variables] * radii, -1e300, 1e300) * (1 - 1e-15)
        return np.where((radii > 1e-200) & (np.abs(slopes) > 1e-200), slopes, 0.0)

    def identity(self, dual: Dual, with_objective: bool, bound: float, shrinks: list[Shrink]) -> Identity:
        """A form becomes its monomials. Their signs are 1 or -1, so no weight or vector is rounded."""
        added, equalities, inequalities = np.split(dual.weights, [self._added, self.sdp.equalities])
        forms = self._forms[self._equalities[:, 1]]
        counts = np.diff(forms.starts)
        rows = np.append(KINDS * self._elimination.rows + Factor.ROW, np.repeat(self._equalities[:, 0], counts))
        multiplied = np.column_stack([rows, self._codes(np.append(self._elimination.quotients, forms.numbers))])
        products = np.vstack([multiplied, np.pad(self._inequalities, [(0, 0), (0, multiplied.shape[1] - 2)])])
        weights = np.concatenate([added, np.repeat(equalities, counts) * forms.values, inequalities])

        blocks, ranks, forms = np.tile(self.sdp.blocks, 2), np.tile(dual.ranks, 2), self._forms[self._bases.ravel()]
        counts, firsts = np.diff(forms.starts), starts_of(blocks)
        term_starts = forms.starts[firsts]
        sizes = np.diff(term_starts)
        entry_counts = counts[spans(np.repeat(firsts[:-1], ranks), np.repeat(blocks, ranks))]
        signs = forms.values[spans(np.repeat(term_starts[:-1], ranks), np.repeat(sizes, ranks))]
        return Identity(
            with_objective, products[weights != 0], weights[weights != 0], self._codes(forms.numbers), sizes[sizes > 0],
            ranks[sizes > 0], np.repeat(np.tile(dual.vectors, 2), entry_counts) * signs, bound, shrinks,
            np.tile(self._multipliers, (2, 1))[sizes > 0], plain=True,
        )  # fmt: skip

    def _codes(self, numbers: Indices) -> Ints:
        variables = self._monomials.variables(numbers)
        return np.where(variables < 0, ONE, KINDS * variables + Factor.COORDINATE)


def _table(pairs: Sequence[tuple[int, ...]]) -> Ints:
    return np.array(pairs, np.int32).reshape(-1, 2)
