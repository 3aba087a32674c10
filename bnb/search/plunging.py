"""Which box comes next: a child of the last one for as long as that pays, and else the lowest."""

import math
from collections.abc import Callable

from bnb.search.boxes import Box, OpenBoxes, pack, unpack
from bnb.search.processor import NodeProcessor
from relaxations.core import tuning


def advance(
    boxes: OpenBoxes, processor: NodeProcessor, visit: Callable[[Box], list[Box]], elsewhere: float = math.inf
) -> None:
    """Visits one box. `elsewhere` is the least bound among the boxes that others hold."""
    others = boxes.take_plunge()
    if others and _may_plunge(others[-1][0], min(boxes.next_bound, elsewhere), processor.primal.target):
        box = others.pop()
    else:
        boxes.push_all(others)
        box, others = boxes.pop(), []
    successors, child = visit(unpack(box)), processor.warm_child
    if child and len(successors) > 1:
        boxes.push_all(others)
        boxes.plunge([*(pack(other) for other in successors if other is not child), pack(child)])
    elif others and len(successors) == 1:  # It is to be relaxed again.
        boxes.plunge([*others, pack(successors[0])])
    else:  # A child that has closed gives way to its sibling.
        boxes.push_all(map(pack, successors))
        boxes.plunge(others)


def _may_plunge(bound: float, least: float, target: float) -> bool:
    return bound < target and (bound <= least or bound - least <= tuning.PLUNGE_GAP * (target - least))
