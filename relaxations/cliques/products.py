"""Products of a bound with another bound or a linear row, which join the relaxation when they are violated."""

from itertools import product

import numpy as np

from relaxations.cliques import facts
from relaxations.cliques.facts import Facts
from relaxations.cliques.parts import Pair
from relaxations.cliques.structure import Structure
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.bounder import Request


class Products:
    """Only those whose monomials are in the cliques already, so they add no column."""

    def __init__(self, structure: Structure, known: Facts) -> None:
        self._facts = known
        pairs = [m for m in structure.products if len(m) == 2 and m[0] != m[1]]
        found = [pair for a, b in pairs for pair in product(facts.sides(a), facts.sides(b))]
        for k in structure.rows:
            if not structure.program.rows[k].equality:
                found += [(facts.row(k), side) for v in structure.multipliers(k) for side in facts.sides(v)]
        self._pairs = np.array(found, np.int64).reshape(-1, 2)

    def violated(self, moments: Floats, box: Request) -> list[Pair]:
        first, second = (self._facts.on_box(codes, box) for codes in self._pairs.T)
        matrix = (first * second).matrix()[:, : len(moments)]
        widths = np.append(0.0, np.nan_to_num(box.upper - box.lower, posinf=0.0))
        scales = [abs(factor.matrix()[:, : len(widths)]) @ widths for factor in (first, second)]
        shortfalls = -(matrix @ moments) / (scales[0] * scales[1] + 1e-300)
        worst = np.argsort(-shortfalls, kind="stable")[: 2 * len(box.lower)]
        return list(map(tuple, self._pairs[worst[shortfalls[worst] > tuning.CLIQUE_LEAST_VIOLATION]].tolist()))
