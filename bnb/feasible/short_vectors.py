"""A point of a lattice near a target: the reduction of Lenstra, Lenstra and Lovász, and then Babai's nearest planes."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import mul

from relaxations.core import tuning

Vector = Sequence[int | Fraction]
Plane = tuple[Vector, Fraction]
"""A vector that is orthogonal to the earlier ones, and its squared length."""


def near_combination(columns: list[list[int]], target: list[int], spend: Callable[[float], bool]) -> list[int] | None:
    """The first entries of that point, one for each column. The columns must be independent. None if it is too dear."""
    basis, planes, work = list(columns), list[Plane](), 0
    while (k := len(planes)) < len(basis):
        step = 2 * (1 + k) * len(target)
        if (work := work + step) > tuning.LATTICE_ROUNDING_WORK or not spend(step):
            return None
        basis[k] = _reduced(basis[k], basis, planes)
        rest: Vector = basis[k]
        share = Fraction(0)
        for plane, square in planes:
            share = _dot(rest, plane) / square
            rest = [a - share * b for a, b in zip(rest, plane)]
        if k and _dot(rest, rest) < (Fraction(3, 4) - share**2) * planes[-1][1]:
            basis[k - 1], basis[k] = basis[k], basis[k - 1]
            planes.pop()
        else:
            planes.append((rest, _dot(rest, rest)))
    return [a - b for a, b in zip(target, _reduced(target, basis, planes))][: len(columns)]


def _reduced(vector: list[int], basis: list[list[int]], planes: list[Plane]) -> list[int]:
    for column, (plane, square) in reversed(list(zip(basis, planes))):
        multiple = round(_dot(vector, plane) / square)
        vector = [a - multiple * b for a, b in zip(vector, column)]
    return vector


def _dot(left: Vector, right: Vector) -> Fraction:
    return sum(map(mul, left, right), Fraction(0))
