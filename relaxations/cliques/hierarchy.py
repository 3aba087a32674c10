"""Decides which neighbourhoods get the second order: round by round, those furthest from rank one."""

from collections import defaultdict

import numpy as np

from relaxations.cliques.moments import Moments
from relaxations.cliques.parts import Parts
from relaxations.cliques.second_order import SecondOrder
from relaxations.cliques.structure import Structure
from relaxations.core import tuning


class Hierarchy:
    def __init__(self, structure: Structure) -> None:
        self._second = SecondOrder(structure)
        self._neighbourhoods = self._second.neighbourhoods()
        holding = defaultdict(list)
        for clique in structure.cliques:
            for variable in clique:
                holding[variable].append(clique)
        # Only within a clique are all the moments known.
        groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for k, variables in enumerate(self._neighbourhoods):
            factors = variables & self._second.factors
            for group in {tuple(v for v in clique if v in factors) for own in factors for clique in holding[own]}:
                groups[group].append(k)
        self._groups, self._owners = list(groups), list(groups.values())
        self._is_raised = np.zeros(len(self._neighbourhoods), bool)

    def next_round(self, moments: Moments) -> Parts | None:
        """At least as many as in all earlier rounds, so that those cost no more than the last."""
        scores = np.zeros(len(self._neighbourhoods))
        for score, owners in zip(moments.excess_rank(self._groups), self._owners):
            scores[owners] = np.maximum(scores[owners], score)
        scores[self._is_raised] = 0
        count = max(np.count_nonzero(self._is_raised), int(tuning.FIRST_RAISED_SHARE * len(scores)) + 1)
        chosen = [k for k in np.argsort(-scores, kind="stable")[:count].tolist() if scores[k] > 0]
        self._is_raised[chosen] = True
        parts = Parts()
        for k in chosen:
            parts |= self._second.parts(self._neighbourhoods[k])
        return parts if chosen else None
