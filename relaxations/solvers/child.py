"""Runs work that cannot be interrupted in a forked process, which can be killed."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, TypeVar

from relaxations.sdp.data import Sdp
from relaxations.solvers.answers import failure
from relaxations.solvers.interface import Goal, Solution, Solver

Item = TypeVar("Item")

_POLL_SECONDS = 0.05
_GRACE_POLLS = 4
"""Once time is up, the child has this many polls to hand over what it has."""


def from_child(produce: Callable[[], Iterable[Item]], seconds_left: Callable[[], float]) -> Iterator[Item]:
    """The items that `produce` yields until it ends, raises, crashes or runs out of time. What it prints is dropped.

    Where processes cannot be forked it runs here, and only its own checks stop it.
    """
    if not hasattr(os, "fork"):
        yield from produce()
        return
    reader, writer = Pipe(duplex=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Threads of ours hold no lock that the child takes.
        child = os.fork()
    if child == 0:
        reader.close()
        _serve(produce, writer)
    try:
        writer.close()
        grace = _GRACE_POLLS
        while grace:
            if reader.poll(_POLL_SECONDS):
                try:
                    item = reader.recv()
                except (EOFError, OSError):
                    return
                yield item
            grace -= seconds_left() <= 0
    finally:
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        reader.close()


def _serve(produce: Callable[[], Iterable[Item]], writer: Connection) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
            os.dup2(nowhere.fileno(), 2)
            sys.stdout = sys.stderr = nowhere
            for item in produce():
                writer.send(item)
    finally:
        os._exit(0)


def solve_in_child(solver: Solver, sdp: Sdp, goal: Goal) -> Solution:
    """The solver's answer, or a failure if it gives none in time."""
    answers = list(from_child(lambda: [solver(sdp, goal)], goal.seconds_left))
    return answers[0] if answers else failure(sdp)
