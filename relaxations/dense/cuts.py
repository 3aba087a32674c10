"""The rows that come and go: products of an inequality and a bound, triangles, and larger cliques."""

from typing import NamedTuple

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.identity import CLIQUE, Factor
from relaxations.dense import cliques, triangles
from relaxations.dense.products import codes
from relaxations.dense.rows import Longs


class Cuts(NamedTuple):
    """In the order of their rows. The triangles' keys ascend."""

    products: Longs
    triangles: Longs
    cliques: Ints

    def with_weight(self, weights: Floats) -> tuple["Cuts", Floats]:
        """Those whose weight is positive, and their weights."""
        first, second, third = (part > 0 for part in self._by_kind(weights))
        return Cuts(self.products[first], self.triangles[second], self.cliques[third]), weights[weights > 0]

    def joined(self, weights: Floats, new: "Cuts") -> tuple["Cuts", Floats]:
        """Both together, and their weights. The new ones have none."""
        first, second, third = self._by_kind(weights)
        keys = np.append(self.triangles, new.triangles)
        ascending = np.argsort(keys, kind="stable")
        second = np.append(second, np.zeros(len(new.triangles)))[ascending]
        cuts = Cuts(np.append(self.products, new.products), keys[ascending], np.vstack([self.cliques, new.cliques]))
        return cuts, np.concatenate([first, np.zeros(len(new.products)), second, third, np.zeros(len(new.cliques))])

    def _by_kind(self, weights: Floats) -> list[Floats]:
        return np.split(weights, [len(self.products), len(self.products) + len(self.triangles)])


NO_CUTS = Cuts(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, cliques.WIDTH), np.int32))


def as_cliques(triangle_keys: Longs) -> Ints:
    indices, negated = triangles.corners(triangle_keys)
    members = np.full((len(triangle_keys), cliques.WIDTH), -1, np.int32)
    members[:, :3] = (2 * indices + negated)[:, ::-1]
    return members


def clique_products(members: Ints, variables: Longs) -> Longs:
    """As factor codes. The constant is not listed, and so all signs turn where it is negated."""
    members = members[:, (members >= 0).any(axis=0)]
    negated = (members ^ (members[:, :1] == 1)) & 1
    # 1 + u and 1 - u have neighbouring codes.
    factors = np.where(members > 1, codes(Factor.ABOVE_LOWER, np.append(0, variables)[members >> 1]) + negated, 0)
    return np.column_stack([np.full(len(members), CLIQUE), factors])


def new_triangles(x: Floats, order: int, known: Longs) -> tuple[Longs, float]:
    """The most violated ones, and the greatest violation."""
    found, violations = triangles.most_violated(x, order, known, tuning.DENSE_LEAST_VIOLATION)
    return found[_greatest(violations, tuning.DENSE_NEW_TRIANGLES * order)], violations.max(initial=0.0)


def new_cliques(moments: Floats, active: Cuts) -> Ints:
    """A search from the cuts that have weight: they are tight, so little more makes them violated."""
    seeds, order = np.concatenate([as_cliques(active.triangles), active.cliques]), len(moments)
    tries, least = tuning.DENSE_CLIQUE_TRIES * order, tuning.DENSE_LEAST_CLIQUE_VIOLATION
    found, violations = cliques.violated(moments, seeds, active.cliques, tries, least, len(seeds))
    depths = violations / (found >= 0).sum(axis=1)
    return found[_greatest(depths, tuning.DENSE_NEW_CLIQUES * order)]


def _greatest(values: Floats, count: int) -> Longs:
    return np.sort(np.argpartition(-values, count)[:count]) if len(values) > count else np.arange(len(values))
