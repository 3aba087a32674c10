"""Keeps Python's garbage collector from walking a large model again and again while it is being built."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARELY = 100_000
"""New objects between two collections."""


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """For passes that make many small objects and few cycles. Also a decorator."""
    before = gc.get_threshold()
    is_ours = 0 < before[0] < RARELY  # Else an outer call or another thread has seen to it, or the user has.
    if is_ours:
        gc.set_threshold(RARELY, *before[1:])
    try:
        yield
    finally:
        if is_ours:
            gc.set_threshold(*before)
