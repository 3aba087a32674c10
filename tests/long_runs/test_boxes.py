import math
import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bnb.search.boxes import Box, OpenBoxes, pack, unpack


def packed(name, bound, size=2, hint=None):
    return pack(Box(name, bound, np.full(size, -0.1 * name), np.full(size, math.inf), hint))


def test_a_packed_box_is_exact_and_safe_from_its_copies():
    original = packed(3, 0.1)
    box = unpack(original)
    assert (box.name, box.bound, box.lower[1], box.upper[0]) == (3, 0.1, -0.1 * 3, math.inf)
    box.lower[:] = 7
    assert original == packed(3, 0.1)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from(["push", "push", "pop", "lend", "lose", "settle", "cut"]), st.integers(0, 5)))
)
def test_no_box_is_lost_whether_it_waits_or_is_lent(moves):
    boxes, bounds, loans = OpenBoxes(), {}, []
    for name, (move, number) in enumerate(moves, 1):
        gone = []
        if move == "push":
            boxes.push(packed(name, number))
            bounds[name] = number
        elif move == "pop" and boxes.waiting:
            gone = [boxes.pop()]
            assert gone[0][0] <= boxes.next_bound
        elif move == "lend" and 0 < number <= boxes.waiting:
            loans.append(boxes.lend(number))
        elif move == "lose" and loans:
            boxes.end_loan(loans.pop()[0], None)
        elif move == "settle" and loans:
            loan, gone = loans.pop(0)
            boxes.end_loan(loan, [packed(name, number)])
            bounds[name] = number
        elif move == "cut":
            gone = boxes.remove_from(number)
            assert all(box[0] >= number for box in gone)
        for box in gone:
            del bounds[box[1]]
        assert {box[1]: box[0] for box in boxes} == bounds and len(boxes) == len(bounds)
        assert boxes.least_open_bound == min(bounds.values(), default=math.inf)


def test_hints_are_dropped_beyond_their_budget():
    boxes = OpenBoxes(hint_bytes=2000)
    for name in range(1, 9):
        boxes.push(packed(name, name, hint=np.zeros(100)))
    assert sum(boxes.pop()[3] is not None for _ in range(8)) == 3
    boxes.push(packed(9, 9, hint=np.zeros(100)))
    assert boxes.pop()[3] is not None


def test_an_open_box_takes_the_memory_that_the_manual_states():
    tracemalloc.start()
    boxes = OpenBoxes()
    for name in range(2**40, 2**40 + 5000):
        boxes.push(packed(name, float(name), size=10))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held / len(boxes) <= 240 + 16 * 10
