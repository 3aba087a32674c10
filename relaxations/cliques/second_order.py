"""The second order on one neighbourhood: the variables of a row, or of a clique."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from relaxations.cliques import facts
from relaxations.cliques.dependents import Approximate, substituted, support
from relaxations.cliques.facts import ONE
from relaxations.cliques.parts import Form, Parts, form_of
from relaxations.cliques.rotation import Rotation
from relaxations.cliques.structure import Structure
from relaxations.core import tuning
from relaxations.core.polynomial import variables_of

Neighbourhood = frozenset[int]


class Step(NamedTuple):
    variables: Neighbourhood
    whole: bool
    """If not, only the products that the program has are multiplied with each other."""
    cost: float
    """Roughly in proportion to the solver's work."""


class _Condition(NamedTuple):
    code: int
    equality: bool
    body: Approximate
    """With the dependent variables replaced."""
    support: Neighbourhood


class SecondOrder:
    """*Factors* are the variables of mixed products and of equalities' squares. Any other counts as a quadratic."""

    def __init__(self, structure: Structure) -> None:
        self._structure, program = structure, structure.program
        in_equalities = (m for row in program.rows if row.equality for m in row.body if len(m) > 1)
        mixed = (m for m in structure.products if m[0] != m[-1] or len(m) > 2)
        self.factors = set().union(*mixed, *in_equalities).intersection(structure.bounded)
        self._rotation = Rotation([program.objective, *(row.body for row in program.rows)], self.factors)
        self._products = set(structure.products)
        self._supports = {v: support({v}, structure.dependents) for v in structure.dependents}
        self._dependents, self._conditions = defaultdict(list), defaultdict(list)
        in_long_products = {v for m in structure.products if len(m) > 2 for v in m}
        for variable, variables in self._supports.items():
            if variable not in in_long_products:  # A high power of its value would have too many terms.
                self._dependents[min(variables, default=-1)].append(variable)
        for condition in self._find_conditions():
            self._conditions[min(condition.support, default=-1)].append(condition)

    def _find_conditions(self) -> Iterable[_Condition]:
        """The rows and bounds that are at most quadratic. A product's bounds are left to the factors'."""
        program, dependents = self._structure.program, self._structure.dependents
        for k in self._structure.rows:
            body = program.rows[k].body
            if all(len(m) < 2 or (len(m) == 2 and m[0] in self.factors) for m in body):
                value = substituted({m: float(c) for m, c in body.items()}, dependents)
                yield _Condition(facts.row(k), program.rows[k].equality, value, support(variables_of(body), dependents))
        for v in self._structure.bounded:
            if v not in self.factors and (v not in dependents or dependents[v].depth > 1):
                for code in facts.sides(v):
                    yield _Condition(code, False, substituted({(v,): 1.0}, dependents), support({v}, dependents))

    def neighbourhoods(self) -> list[Neighbourhood]:
        """The largest supports of rows that are small enough, and the cliques with a product that none holds."""
        supports = {c.support for conditions in self._conditions.values() for c in conditions}.union(
            self._supports.values()
        )
        chosen = _maximal(s for s in supports if not s.isdisjoint(self.factors) and self._is_small(s))
        held = {pair for s in chosen for pair in combinations_with_replacement(sorted(s), 2)}
        for clique in map(frozenset, self._structure.cliques):
            pairs = self._products.intersection(combinations_with_replacement(sorted(clique & self.factors), 2))
            if not pairs <= held and self._is_small(clique):
                chosen.append(clique)
        return _maximal(chosen)

    def steps(self, variables: Neighbourhood) -> list[Step]:
        """In the order in which to take them."""
        basis, multipliers = self._forms(variables)
        whole = Step(variables, True, (len(multipliers) * (len(basis) + len(self._inside(variables)))) ** 1.5)
        return [Step(variables, False, len(basis) ** 3 / 2), whole] if len(basis) < len(multipliers) else [whole]

    def parts(self, step: Step) -> Parts:
        variables = step.variables
        parts, factors, conditions = Parts(), sorted(variables & self.factors), self._inside(variables)
        parts.substituted = {d for v in variables for d in self._dependents[v] if self._supports[d] <= variables}
        basis, multipliers = self._forms(variables)
        if not self._turns(variables):
            bases = [([form_of(()), *(form_of((v,)) for v in factors)], list[Form]())]
            for variable in factors:
                parts.add_block(facts.sides(variable), *bases[0])
        elif step.whole:
            bases = [self._rotation.bases(factors)]
        else:
            linked = _maximal(frozenset(self._rotation.with_partners(form[0][0])) for form in basis)
            bases, multipliers = [self._rotation.bases(sorted(s)) for s in linked if s <= self.factors], basis
        equalities = [condition for condition in conditions if condition.equality]
        parts.equalities = {(condition.code, form): None for condition in equalities for form in multipliers}
        parts.add_block((ONE, ONE), [form_of(()), *_independent(basis, equalities)])
        for condition in conditions:
            for local in () if condition.equality else bases:
                parts.add_block((condition.code, ONE), *local)
        return parts

    def _inside(self, variables: Neighbourhood) -> list[_Condition]:
        return [c for v in sorted(variables) for c in self._conditions[v] if c.support <= variables]

    def _turns(self, variables: Neighbourhood) -> bool:
        factors, partners = variables & self.factors, self._rotation.partners
        lone = factors - partners.keys()
        if len(lone) > 1 or lone == factors or any(partners[v] not in factors for v in factors - lone):
            return False
        return all(self._rotation.keeps(condition.body, factors) for condition in self._inside(variables))

    def _forms(self, variables: Neighbourhood) -> tuple[list[Form], list[Form]]:
        """The basis of the moment block, without 1, and what the equalities are multiplied by."""
        pairs = list(combinations_with_replacement(sorted(variables & self.factors), 2))
        if not self._turns(variables):
            forms = [form_of(m) for m in [*((v,) for v in sorted(variables)), *pairs]]
            return forms, forms
        others = [form_of((v,)) for v in sorted(variables - self.factors)]
        kept = {self._rotation.kept_form(a, b): None for a, b in pairs if self._rotation.partners.get(a) != b}
        return [*(form for form in kept if form[0][0] in self._products), *others], [*kept, *others]

    def _is_small(self, variables: Neighbourhood) -> bool:
        limit = tuning.SECOND_ORDER_MAX_BASIS
        return len(variables) <= limit and len(self._forms(variables)[0]) <= limit


def _independent(basis: list[Form], equalities: list[_Condition]) -> list[Form]:
    """The block is singular along each equality, which stalls an interior-point method. So a form goes for each."""
    if not equalities:
        return basis
    table = np.array([[equality.body.get(form[0][0], 0.0) for form in basis] for equality in equalities])
    triangle, order = qr(table / (np.abs(table).max(axis=1, keepdims=True) + 1e-300), mode="r", pivoting=True)
    dropped = set(order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-8)].tolist())
    return [form for k, form in enumerate(basis) if k not in dropped]


def _maximal(sets: Iterable[Neighbourhood]) -> list[Neighbourhood]:
    kept: list[Neighbourhood] = []
    holding = defaultdict[int, list[Neighbourhood]](list)
    for one in sorted(sets, key=lambda s: (-len(s), sorted(s))):
        if not any(one <= other for other in min((holding[v] for v in one), key=len)):
            kept.append(one)
            for variable in one:
                holding[variable].append(one)
    return kept
