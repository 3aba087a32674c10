"""Best-first branch and bound."""

import math

from bnb.result import Progress
from bnb.search.boxes import Box, OpenBoxes
from bnb.search.clock import Clock
from bnb.search.explorer import Explorer
from bnb.search.reporting import Reporter
from bnb.settings import Settings
from bnb.status import Status

NODES_AFTER_STALL = 2000
"""Once a box is stuck the gap cannot close, unless a better point turns up; this many more nodes look for one."""


class Tree:
    """Bounds here are in the standard form's minimising sense."""

    def __init__(self, explorer: Explorer, root: Box, settings: Settings, clock: Clock, reporter: Reporter) -> None:
        self.explorer, self._settings, self._clock, self._reporter = explorer, settings, clock, reporter
        self.open = OpenBoxes()
        self.open.push(root)
        self.nodes = 0
        self.best_node = 0
        self._stalled_nodes = 0

    def search(self) -> Status:
        best = self.explorer.best
        while self.open.least_bound < best.enough:
            self._reporter.update(self.progress, best.upper)
            if limit := self._limit_reached():
                return limit
            box, upper = self.open.pop(), best.upper
            try:
                boxes = self.explorer.visit(box)
            except KeyboardInterrupt:  # raised inside a solver, before anything was concluded from it
                boxes = [box]
                self._clock.interrupt()
            for box in boxes:
                self.open.push(box)
            self.nodes += 1
            if best.upper < upper:
                self.best_node = self.nodes
        return Status.STALLED

    def finish(self, stopped_by: Status) -> Status:
        """Leaves the open boxes with the bounds they have. What is proved outranks the reason for stopping."""
        best, lower = self.explorer.best, self.progress().lower
        if self.explorer.record:
            for box in self.open:
                self.explorer.close(box)
        if best.upper == -math.inf:
            return Status.UNBOUNDED
        if lower == math.inf:
            return Status.INFEASIBLE
        return Status.OPTIMAL if best.closes_gap(lower) else stopped_by

    def progress(self) -> Progress:
        best = self.explorer.best
        lower = best.lower_given(min(self.open.least_bound, self.explorer.closed_bound))
        return Progress(lower, best.upper, self.nodes, len(self.open), self._clock.elapsed())

    def _limit_reached(self) -> Status | None:
        if self._clock.seconds_left() <= 0:
            return Status.INTERRUPTED if self._clock.interrupted else Status.TIME_LIMIT
        if self._settings.node_limit is not None and self.nodes >= self._settings.node_limit:
            return Status.NODE_LIMIT
        if (stuck := self.explorer.stuck) and stuck.bound < self.explorer.best.enough:
            self._stalled_nodes += 1
            if self._stalled_nodes > NODES_AFTER_STALL:
                return Status.STALLED
        return None
