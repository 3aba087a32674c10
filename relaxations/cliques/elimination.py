"""Takes dependent variables out of an SDP, and gives their equalities weights afterwards. Untrusted."""

from collections.abc import Set

import numpy as np
from scipy import sparse

from relaxations.cliques.dependents import Dependent
from relaxations.cliques.facts import Facts
from relaxations.cliques.polynomials import joined, single_terms
from relaxations.core.arrays import Floats, Indices


class Elimination:
    """Each of its lines is the row of a dependent variable times a quotient, and cancels one monomial, its pivot."""

    def __init__(
        self, facts: Facts, size: int, dependents: dict[int, Dependent], substituted: Set[int], used: Indices
    ) -> None:
        # The extra entry, at -1, is for the padding.
        rows, depths, in_products = np.zeros((3, size + 1), np.int64)
        for variable, dependent in dependents.items():
            rows[variable], depths[variable] = dependent.row, dependent.depth
            in_products[variable] = dependent.depth * (variable in substituted)
        monomials, seen, rounds = facts.monomials, used, []
        while True:
            table = monomials.variables(used)
            scores = np.where((table[:, 1:] < 0).all(axis=1)[:, None], depths[table], in_products[table])
            found = np.flatnonzero(scores.max(axis=1))
            table, pivot_places = table[found], (np.arange(len(found)), scores[found].argmax(axis=1))
            own_rows = rows[table[pivot_places]]
            table[pivot_places] = -1
            quotients = monomials.numbers(table)
            lines = facts.rows(own_rows) * single_terms(monomials, quotients)
            rounds.append((used[found], own_rows, quotients, lines))
            if not len(used := np.setdiff1d(lines.numbers, seen)):
                break
            seen = np.append(seen, used)
        self._pivots, self.rows, self.quotients = (np.concatenate([r[k] for r in rounds]) for k in range(3))
        self.lines = joined(*(r[3] for r in rounds))
        matrix = self.lines.matrix().tocoo()
        is_pivot = matrix.col == self._pivots[matrix.row]
        self._leads = matrix.data[is_pivot]
        ratios = -matrix.data / self._leads[matrix.row]
        others = np.setdiff1d(np.arange(monomials.count), self._pivots)
        places = np.append(self._pivots[matrix.row[~is_pivot]], others), np.append(matrix.col[~is_pivot], others)
        self._step = sparse.csr_array(
            (np.append(ratios[~is_pivot], np.ones(len(others))), places), (monomials.count,) * 2
        )
        self._whole, self._steps = self._step, 1
        while self._whole[:, self._pivots].nnz:
            self._whole, self._steps = self._whole @ self._step, self._steps + 1

    def applied(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix @ self._whole

    def moments(self, independent: Floats) -> Floats:
        return self._whole @ independent

    def weights(self, residual: Floats) -> Floats:
        """Of the lines whose sum leaves no pivot in the residual."""
        weights = np.zeros(len(self._pivots))
        for _ in range(self._steps):
            weights += residual[self._pivots] / self._leads
            residual = residual @ self._step
        return weights
