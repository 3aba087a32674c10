"""Tells the user's callback how the search is going, and keeps a short history for plots."""

import math
from collections.abc import Callable
from dataclasses import replace

from bnb.result import Progress
from bnb.search.clock import Clock

INTERVAL = 0.1
MAX_HISTORY = 2000


class Reporter:
    """Takes bounds in the minimising sense and gives them in the problem's own."""

    def __init__(self, maximize: bool, callback: Callable[[Progress], bool | None] | None, clock: Clock) -> None:
        self._maximize, self._callback, self._clock = maximize, callback, clock
        self.history: list[Progress] = []
        self._upper = math.inf
        self._history_due = self._callback_due = 0.0

    def update(self, progress: Callable[[], Progress], upper: float) -> None:
        now, improved = self._clock.elapsed(), upper < self._upper
        if not improved and now < min(self._history_due, self._callback_due):
            return
        self._upper, self._history_due = upper, 1.05 * now + 0.001
        state = self.note(progress())
        if improved or now >= self._callback_due:
            self._callback_due = now + INTERVAL
            try:
                if self._callback and self._callback(state):
                    self._clock.interrupt()
            except KeyboardInterrupt:
                self._clock.interrupt()

    def note(self, progress: Progress) -> Progress:
        if self._maximize:
            progress = replace(progress, lower=0.0 - progress.upper, upper=0.0 - progress.lower)
        if len(self.history) >= MAX_HISTORY:
            del self.history[1::2]
        self.history.append(progress)
        return progress
