"""Open boxes, lowest bound first."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from relaxations.core.arrays import Floats

HINT_BYTES = 200 << 20


@dataclass(slots=True)
class Box:
    name: int
    """The path from the root, as in `bnb.certificate.steps`."""
    bound: float
    lower: Floats
    upper: Floats
    hint: object = None


Packed = tuple[float, int, bytes, object]
"""A box at rest, which nothing can change: its bound, its name, both corners as doubles, and its hint."""


def pack(box: Box) -> Packed:
    return box.bound, box.name, box.lower.tobytes() + box.upper.tobytes(), box.hint


def unpack(packed: Packed) -> Box:
    bound, name, corners, hint = packed
    doubles, size = np.frombuffer(bytearray(corners)), len(corners) // 16
    return Box(name, bound, doubles[:size], doubles[size:], hint)


class OpenBoxes:
    """Among equal bounds the newest box comes first, so a flat stretch is searched in depth.

    A box that is lent to a worker stays open: it counts in `least_open_bound`, the length and the iteration.
    The one or two boxes of a plunge wait apart from the others, until a box is taken in any other way.
    """

    def __init__(self, hint_bytes: float = HINT_BYTES) -> None:
        self._heap: list[tuple[float, int, int, bytes, object]] = []
        self._lent: dict[int, list[Packed]] = {}
        self._plunge: list[Packed] = []
        self._pushed = self._loans = 0
        self._room_for_hints = hint_bytes

    def __len__(self) -> int:
        return self.waiting + sum(map(len, self._lent.values()))

    def __iter__(self) -> Iterator[Packed]:
        waiting = ((bound, name, corners, hint) for bound, _, name, corners, hint in self._heap)
        return chain(waiting, self._plunge, *self._lent.values())

    @property
    def waiting(self) -> int:
        """How many boxes are not lent."""
        return len(self._heap) + len(self._plunge)

    @property
    def next_bound(self) -> float:
        """The bound of the box that `pop` would give."""
        least = self._heap[0][0] if self._heap else math.inf
        return min(least, *(box[0] for box in self._plunge)) if self._plunge else least

    @property
    def is_plunging(self) -> bool:
        return bool(self._plunge)

    @property
    def least_open_bound(self) -> float:
        return min([self.next_bound, *(boxes[0][0] for boxes in self._lent.values())])

    def lowest(self) -> Box | None:
        """A copy of the box that `pop` would give."""
        self._end_plunge()
        return unpack((self._heap[0][0], *self._heap[0][2:])) if self._heap else None

    def push(self, packed: Packed) -> None:
        bound, name, corners, hint = packed
        if hint is not None:
            hint = hint if self._room_for_hints >= 0 else None
            self._room_for_hints -= getattr(hint, "nbytes", 0)
        self._pushed -= 1
        heapq.heappush(self._heap, (bound, self._pushed, name, corners, hint))

    def push_all(self, boxes: Iterable[Packed]) -> None:
        for packed in boxes:
            self.push(packed)

    def plunge(self, boxes: list[Packed]) -> None:
        """Adds boxes for `take_plunge` to give back."""
        self._plunge += boxes

    def take_plunge(self) -> list[Packed]:
        boxes, self._plunge = self._plunge, []
        return boxes

    def _end_plunge(self) -> None:
        if self._plunge:
            self.push_all(self.take_plunge())

    def pop(self) -> Packed:
        self._end_plunge()
        bound, _, name, corners, hint = heapq.heappop(self._heap)
        if hint is not None:
            self._room_for_hints += getattr(hint, "nbytes", 0)
        return bound, name, corners, hint

    def remove_from(self, bound: float) -> list[Packed]:
        """Takes out the waiting boxes that have at least this bound."""
        self._end_plunge()
        removed = [(entry[0], *entry[2:]) for entry in self._heap if entry[0] >= bound]
        if removed:
            self._heap = [entry for entry in self._heap if entry[0] < bound]
            heapq.heapify(self._heap)
            self._room_for_hints += sum(getattr(hint, "nbytes", 0) for *_, hint in removed)
        return removed

    def lend(self, count: int) -> tuple[int, list[Packed]]:
        """A number for the loan, and the `count` lowest waiting boxes in order."""
        self._loans += 1
        self._lent[self._loans] = boxes = [self.pop() for _ in range(count)]
        return self._loans, boxes

    def end_loan(self, loan: int, successors: list[Packed] | None) -> None:
        """The successors, lowest first, take the place of the loan's boxes; with None the boxes themselves return."""
        boxes = self._lent.pop(loan)
        self.push_all(reversed(boxes if successors is None else successors))
