"""Best-first branch and bound."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bnb.certificate.steps import Feasible, Leaf, Recorder
from bnb.presolve.rules.parts import Part
from bnb.result import Progress
from bnb.search.audit import Audit
from bnb.search.boxes import HINT_BYTES, Box, OpenBoxes, pack
from bnb.search.clock import Clock
from bnb.search.evaluation import processor_for
from bnb.search.loop import Search
from bnb.search.plunging import advance
from bnb.search.reporting import Reporter
from bnb.settings import Settings
from bnb.support.status import Status
from relaxations.core import tuning


class Tree(Search):
    """The search of one part, which may be the whole problem."""

    def __init__(
        self, part: Part, settings: Settings, clock: Clock, reporter: Reporter, audit: Audit | None, among: int = 1
    ) -> None:
        """It shares the memory for hints `among` this many trees."""
        self.part, self.audit = part, audit
        self.processor = processor_for(part.presolved, settings, clock.seconds_left, audit)
        super().__init__(self.processor.primal, settings, clock, reporter)
        limit = math.inf if settings.memory_limit is None else 1e6 * settings.memory_limit
        self.open = OpenBoxes(min(HINT_BYTES, limit / 8) / among)
        self._stalled_at: int | None = None
        self._stop: Status | None = None

    @property
    def trees(self) -> Sequence[Tree]:
        return (self,)

    @property
    def waiting(self) -> int:
        return self.open.waiting

    @property
    def candidate(self) -> tuple[float, ...] | None:
        return self.processor.heuristics.finder.candidate

    def record_to(self, record: Recorder | None) -> None:
        self.processor.record = record

    def start(self, starts: Sequence[float | None], resumed: bool) -> None:
        processor, root = self.processor, self.root_box()
        if not resumed:
            processor.start(root, list(starts))
            self.open.push(pack(root))
        elif self.is_open():
            # The proof has left the root behind: of this start, only a better point is kept.
            record, processor.record, saved = processor.record, None, self.primal.incumbent
            processor.start(root, list(starts))
            processor.record, found = record, self.primal.incumbent
            if found and found is not saved:
                self.best_node = self.nodes
                if record and found.witness:
                    record(Feasible(found.witness, found.upper))

    def root_box(self) -> Box:
        lower, upper = self.part.presolved.program.root_box()
        return Box(self.part.root, self.part.presolved.bound, np.array(lower, float), np.array(upper, float))

    def is_open(self) -> bool:
        return self.open.least_open_bound < self.primal.target

    def is_stalled(self) -> bool:
        if not ((stuck := self.processor.stuck) and stuck.bound < self.primal.target):
            return False
        self._stalled_at = self.nodes if self._stalled_at is None else self._stalled_at
        return self.nodes >= self._stalled_at + tuning.NODES_AFTER_STALL

    def next_tree(self) -> Tree | None:
        return self if self.open.next_bound < self.primal.target else None

    def visit_next(self) -> Status | None:
        upper, self._stop = self.primal.upper, None
        advance(self.open, self.processor, self._visit)
        self.nodes += 1
        if self.primal.upper < upper:
            self.best_node = self.nodes
        return self._stop

    def _visit(self, box: Box) -> list[Box]:
        try:
            return self.processor.visit(box)
        except KeyboardInterrupt:  # raised inside a solver, before anything was concluded from it
            self._stop = Status.INTERRUPTED
        except MemoryError:
            self._stop = Status.MEMORY_LIMIT
        return [box]

    def update(self, tree: Tree) -> None:
        """A lone tree keeps no totals."""

    def leave_open_boxes(self) -> None:
        if record := self.processor.record:
            for bound, name, _, _ in self.open:
                record(Leaf(name, bound))

    def progress(self) -> Progress:
        lower = self.primal.lower_given(min(self.open.least_open_bound, self.processor.closed_bound))
        return Progress(lower, self.primal.upper, self.nodes, len(self.open), self._clock.elapsed())
