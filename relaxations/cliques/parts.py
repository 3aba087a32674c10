"""The products and blocks that a relaxation is made of, apart from any box."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from relaxations.core.polynomial import Monomial

Form = tuple[tuple[Monomial, int], ...]
"""A sum of monomials, each with the sign 1 or -1."""

Pair = tuple[int, int]
"""The codes of two facts, which stand for their product."""


class Block(NamedTuple):
    """The multiplier times the square of any combination of the basis is not negative.

    A `twin` is a second basis, whose square, with the same combination, is added.
    """

    multiplier: Pair
    basis: tuple[Form, ...]
    twin: tuple[Form, ...]


def form_of(monomial: Monomial) -> Form:
    return ((monomial, 1),)


@dataclass
class Parts:
    """Each field is a set that keeps its order."""

    equalities: dict[tuple[int, Form], None] = field(default_factory=dict)
    """An equality row times a form is 0."""
    inequalities: dict[Pair, None] = field(default_factory=dict)
    blocks: dict[Block, None] = field(default_factory=dict)
    substituted: set[int] = field(default_factory=set)
    """Dependent variables that are replaced in products too."""

    def add_block(self, multiplier: Pair, basis: Iterable[Form], twin: Iterable[Form] = ()) -> None:
        self.blocks[Block(multiplier, tuple(basis), tuple(twin))] = None

    def __ior__(self, other: "Parts") -> "Parts":
        self.equalities |= other.equalities
        self.inequalities |= other.inequalities
        self.blocks |= other.blocks
        self.substituted |= other.substituted
        return self

    def __or__(self, other: "Parts") -> "Parts":
        both = Parts()
        both |= self
        both |= other
        return both
