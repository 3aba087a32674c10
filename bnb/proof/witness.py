"""Evidence that a problem has a feasible point."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Point:
    """Satisfies every bound, row and integrality exactly."""

    values: tuple[Fraction, ...]


Witness = Point
