"""Open boxes, lowest bound first."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

from relaxations.arrays import Floats

HINT_BYTES = 200 << 20


@dataclass(slots=True)
class Box:
    name: int
    """The path from the root, as in `bnb.proof.steps`."""
    bound: float
    lower: Floats
    upper: Floats
    hint: object = None


class OpenBoxes:
    """Among equal bounds the newest box comes first, so a flat stretch is searched in depth."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Box]] = []
        self._pushed = 0
        self._hint_bytes = 0

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Box]:
        return (box for _, _, box in self._heap)

    @property
    def least_bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def push(self, box: Box) -> None:
        if self._hint_bytes > HINT_BYTES:
            box.hint = None
        self._hint_bytes += getattr(box.hint, "nbytes", 0)
        self._pushed += 1
        heapq.heappush(self._heap, (box.bound, -self._pushed, box))

    def pop(self) -> Box:
        box = heapq.heappop(self._heap)[2]
        self._hint_bytes -= getattr(box.hint, "nbytes", 0)
        return box
