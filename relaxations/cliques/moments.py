"""What a relaxation's solution says about the program: a point, and where it is far from rank one. Untrusted."""

from collections.abc import Sequence

import numpy as np

from relaxations.cliques.monomials import Monomials
from relaxations.cliques.structure import Structure
from relaxations.core.arrays import Floats, Indices


class Moments:
    """`values` and `prices` are by monomial. A price is what the Lagrangian's terms pay for that monomial, in size."""

    def __init__(self, structure: Structure, monomials: Monomials, values: Floats, prices: Floats) -> None:
        self._structure, self._monomials, self.values, self._prices = structure, monomials, values, prices
        self.means = values[1 : 1 + structure.program.size]

    def violation(self) -> Floats:
        """By variable: the price of the distance between its products' moments and the products of the means."""
        numbers = np.flatnonzero(self._prices).astype(np.int32)
        table = self._monomials.variables(numbers)
        errors = self._prices[numbers] * np.abs(self.values[numbers] - np.append(self.means, 1.0)[table].prod(axis=1))
        totals = np.zeros(len(self.means) + 1)
        np.add.at(totals, table, errors[:, None])
        return totals[:-1]

    def point(self) -> Floats:
        """Goes down the tree of cliques. Each takes its new variables' means, given the old ones, and adds their main
        spread. So where the solution is a mixture of two points, this is near one of them, and not between the two.
        """
        point, known = self.means.copy(), np.zeros(len(self.means), bool)
        spread = self.violation()
        for clique in map(np.array, reversed(self._structure.cliques)):
            old, new = known[clique], ~known[clique]
            if len(clique) > 1 and new.any() and spread[clique].max() > 1e-4 * spread.max():
                covariance = self._covariance(clique)
                ridge = (1e-6 * np.trace(covariance) + 1e-300) * np.eye(int(old.sum()))
                slopes = np.linalg.lstsq(covariance[old][:, old] + ridge, covariance[old][:, new], rcond=None)[0].T
                sizes, directions = np.linalg.eigh(covariance[new][:, new] - slopes @ covariance[old][:, new])
                point[clique[new]] += slopes @ (point - self.means)[clique[old]]
                point[clique[new]] += max(sizes[-1], 0) ** 0.5 * directions[:, -1]
            known[clique] = True
        for variable, dependent in self._structure.dependents.items():
            point[variable] = sum(c * np.prod(point[list(monomial)]) for monomial, c in dependent.value.items())
        return point

    def excess_rank(self, groups: Sequence[Sequence[int]]) -> Floats:
        """For each group of variables: the second eigenvalue of its moment matrix, times the prices of its entries."""
        scores = np.zeros(len(groups))
        for k, group in enumerate(groups):
            numbers = self._pairs(np.array([-1, *group]))
            scores[k] = np.linalg.eigvalsh(self.values[numbers])[-2] * self._prices[numbers[1:, 1:]].sum()
        return scores

    def _covariance(self, variables: Indices) -> Floats:
        return self.values[self._pairs(variables)] - np.outer(self.means[variables], self.means[variables])

    def _pairs(self, variables: Indices) -> Indices:
        numbers = (variables + 1).astype(np.int32)
        return self._monomials.products(np.repeat(numbers, len(numbers)), np.tile(numbers, len(numbers))).reshape(
            len(numbers), -1
        )
