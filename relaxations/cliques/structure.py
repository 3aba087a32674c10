"""What the relaxations need to know of a program: its usable rows, dependent variables and cliques."""

from collections import defaultdict
from collections.abc import Set
from functools import cached_property

from relaxations.cliques.dependents import find_dependents
from relaxations.core.chordal import chordal_cliques, merged_cliques
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import degree, variables_of
from relaxations.core.program import Program


class Structure:
    """A row with a variable that is not bounded is left out."""

    def __init__(self, program: Program, bounded: Set[int], seconds_left: SecondsLeft) -> None:
        self.program, self.bounded = program, sorted(bounded)
        usable = [k for k, row in polled(enumerate(program.rows), seconds_left) if variables_of(row.body) <= bounded]
        self.dependents = find_dependents(program, usable)
        defining = {dependent.row for dependent in self.dependents.values()}
        self.rows = [k for k in usable if k not in defining]
        bodies = [program.objective, *(program.rows[k].body for k in usable)]
        self.products = sorted({m for body in polled(bodies, seconds_left) for m in body if len(m) > 1})
        self.cliques = merged_cliques(chordal_cliques(sorted(set().union(*self.products)), self.products))

    def multipliers(self, row: int) -> list[int]:
        """If the row is linear: the variables whose products with all of its own are in the cliques."""
        body = self.program.rows[row].body
        if degree(body) != 1:
            return []
        return sorted(set.intersection(*(self._neighbours[v] for v in variables_of(body))))

    @cached_property
    def _neighbours(self) -> defaultdict[int, set[int]]:
        neighbours = defaultdict[int, set[int]](set)
        for clique in self.cliques:
            for variable in clique:
                neighbours[variable].update(clique)
        return neighbours
