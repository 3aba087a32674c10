"""Cliques of a chordal extension of the graph in which variables are neighbours if they share a monomial."""

import heapq
from collections.abc import Iterable, Iterator

from relaxations.core.polynomial import Monomial


def minimum_degree_order(variables: Iterable[int], monomials: Iterable[Monomial]) -> Iterator[tuple[int, set[int]]]:
    """Eliminates the variable with the fewest neighbours first. Yields each with the neighbours it has then."""
    neighbours: dict[int, set[int]] = {variable: set() for variable in variables}
    for monomial in monomials:
        for variable in monomial:
            neighbours[variable].update(monomial)
    for variable, near in neighbours.items():
        near.discard(variable)
    queue = sorted((len(near), variable) for variable, near in neighbours.items())
    while queue:
        count, variable = heapq.heappop(queue)
        if variable not in neighbours or count != len(neighbours[variable]):
            continue
        near = neighbours.pop(variable)
        yield variable, near
        for other in near:
            neighbours[other] = (neighbours[other] | near) - {other, variable}
            heapq.heappush(queue, (len(neighbours[other]), other))


def chordal_cliques(variables: list[int], monomials: Iterable[Monomial]) -> list[list[int]]:
    """The maximal cliques left by minimum-degree elimination."""
    holding: dict[int, list[set[int]]] = {variable: [] for variable in variables}
    cliques = []
    for variable, near in minimum_degree_order(variables, monomials):
        clique = near | {variable}
        if not any(clique <= earlier for earlier in holding[variable]):
            cliques.append(sorted(clique))
            for other in near:
                holding[other].append(clique)
    return cliques


def merged_cliques(cliques: list[list[int]]) -> list[list[int]]:
    """Joins a clique to a later one where one block costs less than the two: about the cube of the size."""
    sets, last = list(map(set, cliques)), {variable: k for k, clique in enumerate(cliques) for variable in clique}
    kept = []
    for k, clique in enumerate(sets):
        others = [sets[j] for j in sorted({last[variable] for variable in clique}) if j > k]
        savings = [len(clique) ** 3 + len(other) ** 3 - len(clique | other) ** 3 for other in others]
        if max(savings, default=0) > 0:
            others[savings.index(max(savings))] |= clique
        else:
            kept.append(sorted(clique))
    return kept
