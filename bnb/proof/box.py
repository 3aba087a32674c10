"""The checker's boxes. Their corners are doubles, which are only ever compared or read as exact rationals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from bnb.proof.reader import require


@dataclass(slots=True)
class Box:
    """Each feasible point in it has an objective of at least `bound`, or above some step's cutoff."""

    lower: list[float]
    upper: list[float]
    integer: tuple[bool, ...]
    bound: float

    @property
    def empty(self) -> bool:
        return self.bound == math.inf

    def copy(self) -> "Box":
        return Box(self.lower.copy(), self.upper.copy(), self.integer, self.bound)

    def narrow(self, variable: int, side: int, value: float) -> None:
        """Intersects with x >= value (side 0) or x <= value (side 1)."""
        if self.integer[variable] and math.isfinite(value):
            value = float(math.floor(value) if side else math.ceil(value))
        if side:
            self.upper[variable] = min(self.upper[variable], value)
        else:
            self.lower[variable] = max(self.lower[variable], value)
        if self.lower[variable] > self.upper[variable] or value == (-math.inf if side else math.inf):
            self.bound = math.inf

    def cuts(self, variable: int, side: int, value: float) -> bool:
        """Whether the new bound lies strictly inside the old one."""
        require(0 <= variable < len(self.lower) and side in (0, 1), "no such variable or side")
        return value < self.upper[variable] if side else value > self.lower[variable]

    def slices(self, variable: int, side: int, value: float) -> Iterator[tuple[float, float, bool]]:
        """Ranges (far end, near end, whether the near end is left out), each holding all that a cut removes."""
        low, high = self.lower[variable], self.upper[variable]
        far, other = (high, low) if side else (low, high)
        if math.isinf(value) or not low <= value <= high:
            yield far, other, False
            return
        yield far, value, True
        if self.integer[variable]:
            yield far, math.floor(value) + 1 if side else math.ceil(value) - 1, False
