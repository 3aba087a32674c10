"""The time limit and Ctrl-C, as one number that every long step polls."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, time_limit: float | None, most_polls: float = math.inf) -> None:
        """The time is also up after `most_polls` looks at the clock: a limit on work, which repeats from run to run."""
        self.polls, self._most_polls = 0, most_polls
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self.on_poll: Callable[[float], None] | None = None
        """Gets the time elapsed, whenever a step asks how much is left."""

    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def seconds_left(self) -> float:
        elapsed = self.elapsed()
        if self.on_poll:
            self.on_poll(elapsed)
        self.polls += 1
        return 0.0 if self.interrupted or self.polls > self._most_polls else max(0.0, self._limit - elapsed)

    def interrupt(self, *_: object) -> None:
        self.interrupted = True

    @contextmanager
    def catching(self, *signals: signal.Signals) -> Iterator[None]:
        """Turns the signals into `interrupted`, so that no step is cut off half done. Only the main thread gets any."""
        if threading.current_thread() is not threading.main_thread():
            signals = ()
        ours = [number for number in signals if signal.getsignal(number) not in (None, signal.SIG_IGN)]
        previous = {number: signal.signal(number, self.interrupt) for number in ours}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
