"""The least relaxation that holds every monomial: a block for each clique of a chordal extension."""

from collections import defaultdict

from relaxations.cliques import facts
from relaxations.cliques.facts import ONE
from relaxations.cliques.parts import Parts, form_of
from relaxations.cliques.structure import Structure
from relaxations.core.polynomial import Monomial, without


def first_order(structure: Structure) -> Parts:
    parts = Parts()
    for k in structure.rows:
        if structure.program.rows[k].equality:
            multipliers = [(), *((v,) for v in structure.multipliers(k))]
            parts.equalities |= {(facts.row(k), form_of(monomial)): None for monomial in multipliers}
        else:
            parts.inequalities[facts.row(k), ONE] = None
    for variable in structure.bounded:
        parts.inequalities |= {(side, ONE): None for side in facts.sides(variable)}
    halves = _halves(structure.products)
    for clique in structure.cliques:
        inside = set(clique)
        basis = [(), *((v,) for v in clique), *(m for v in clique for m in halves[v] if inside.issuperset(m))]
        parts.add_block((ONE, ONE), map(form_of, basis))
        # (x - lower)(upper - x) times the square of b bounds the square of x b by lower moments.
        for variable in clique:
            quotients = [without(monomial, variable) for monomial in basis if variable in monomial]
            if len(quotients) > 1:
                parts.add_block(facts.sides(variable), map(form_of, quotients))
            else:
                parts.inequalities[facts.sides(variable)] = None
    return parts


def _halves(products: list[Monomial]) -> dict[int, list[Monomial]]:
    """By first variable: the two halves of each monomial, and the monomials that those start with."""
    found = {
        half[:end]
        for monomial in products
        for half in (monomial[::2], monomial[1::2])
        for end in range(2, len(half) + 1)
    }
    halves = defaultdict(list)
    for monomial in sorted(found):
        halves[monomial[0]].append(monomial)
    return halves
