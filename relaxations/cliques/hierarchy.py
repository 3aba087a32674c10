"""Decides which neighbourhoods get the second order: round by round, those furthest from rank one for their cost."""

from collections import defaultdict

import numpy as np

from relaxations.cliques.moments import Moments
from relaxations.cliques.parts import Parts
from relaxations.cliques.second_order import SecondOrder, Step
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
        self._steps = list(map(self._second.steps, self._neighbourhoods))
        self._taken: dict[int, Step] = {}

    def next_round(self, moments: Moments) -> Parts | None:
        """All of the second order so far. It costs several times the last round's, so the earlier ones add little."""
        scores = np.zeros(len(self._neighbourhoods))
        for score, owners in zip(moments.excess_rank(self._groups), self._owners):
            scores[owners] = np.maximum(scores[owners], score)
        candidates = [(k, step) for k, steps in enumerate(self._steps) for step in steps if scores[k] > 0]
        if not candidates:
            return None
        spent = sum(step.cost for step in self._taken.values())
        allowed = max(tuning.SECOND_ORDER_FIRST_COST, tuning.SECOND_ORDER_GROWTH * spent)
        for k, step in sorted(candidates, key=lambda candidate: -scores[candidate[0]] / candidate[1].cost):
            if spent < allowed and step in self._steps[k]:
                spent += step.cost - (self._taken[k].cost if k in self._taken else 0)
                self._taken[k], self._steps[k] = step, self._steps[k][self._steps[k].index(step) + 1 :]
        parts = Parts()
        for step in self._taken.values():
            parts |= self._second.parts(step)
        return parts
