"""Finds pairs of variables that a program treats as the two parts of a complex number.

If turning all pairs by one angle changes no row, then a higher order needs only the products that the turn keeps:
half as many, for a tenth of the work. Nothing rests on this. Any basis gives a valid relaxation.
"""

from collections import defaultdict
from collections.abc import Sequence, Set
from fractions import Fraction

from relaxations.cliques.parts import Form, form_of
from relaxations.core.polynomial import Monomial, Polynomial

Column = tuple[tuple[int, Fraction], ...]


class Rotation:
    """A quarter turn takes a paired variable to its partner times its sign.

    A variable without a partner stands for a number whose other part is fixed at 0.
    """

    def __init__(self, bodies: Sequence[Polynomial], variables: Set[int]) -> None:
        entries: dict[Monomial, list[tuple[int, Fraction]]] = defaultdict(list)
        for k, body in enumerate(bodies):
            for monomial, coefficient in body.items():
                if len(monomial) == 2 and monomial[0] in variables:
                    entries[monomial].append((k, coefficient))
        columns = {monomial: tuple(column) for monomial, column in entries.items()}
        alike = defaultdict(list)
        for variable in sorted(variables):
            alike[columns.get((variable, variable))].append(variable)
        pairs = [pair for column, pair in alike.items() if column and len(pair) == 2]
        self.partners = {a: b for pair in pairs for a, b in (pair, pair[::-1])}
        self._signs = self._oriented(columns)

    def _oriented(self, columns: dict[Monomial, Column]) -> dict[int, int]:
        links = defaultdict(list)
        for (a, b), column in columns.items():
            if a in self.partners and b in self.partners and (image := columns.get(self._image(a, b))):
                sign = 1 if image[0][1] * column[0][1] > 0 else -1
                links[a].append((b, sign))
                links[b].append((a, sign))
        signs: dict[int, int] = {}
        for start in self.partners:
            waiting = [(start, 1)]
            while waiting:
                variable, sign = waiting.pop()
                if variable not in signs:
                    signs[variable] = sign
                    waiting += [(other, sign * link) for other, link in links[variable]]
                    waiting.append((self.partners[variable], -sign))
        return signs

    def keeps(self, polynomial: dict[Monomial, float], variables: Set[int]) -> bool:
        """Whether a polynomial is quadratic in these variables, with no linear term, and the same after a turn."""
        for monomial, coefficient in polynomial.items():
            if not variables.isdisjoint(monomial):
                if len(monomial) != 2:
                    return False
                (_, sign), *others = self.kept_form(*monomial)
                if any(polynomial.get(image) != coefficient * sign * s for image, s in others if image != monomial):
                    return False
        return True

    def kept_form(self, a: int, b: int) -> Form:
        """The product plus its image. It is the same form for the two of them."""
        if a not in self.partners or b not in self.partners or self.partners[a] == b:
            return form_of((a, b))
        first, second = sorted([(a, b), self._image(a, b)])
        return (first, 1), (second, self._signs[a] * self._signs[b])

    def bases(self, variables: Sequence[int]) -> tuple[list[Form], list[Form]]:
        """The variables, and their images as a twin."""
        paired, lone = [v for v in variables if v in self.partners], [v for v in variables if v not in self.partners]
        own, nothing = [form_of((v,)) for v in lone], [()] * len(lone)
        images: list[Form] = [(((self.partners[v],), self._signs[v]),) for v in paired]
        return [*(form_of((v,)) for v in paired), *own, *nothing], [*images, *nothing, *own]

    def with_partners(self, variables: Sequence[int]) -> set[int]:
        return {*variables, *(self.partners.get(v, v) for v in variables)}

    def _image(self, a: int, b: int) -> Monomial:
        return tuple(sorted((self.partners[a], self.partners[b])))
