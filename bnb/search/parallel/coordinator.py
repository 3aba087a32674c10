"""Lends the lowest boxes to workers, and takes what they prove into the search's trees."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from bnb.certificate.steps import Recorder
from bnb.search.boxes import Packed, unpack
from bnb.search.loop import Search
from bnb.search.parallel.units import Outcome, Pool, Unit
from bnb.search.tree import Tree
from bnb.support.status import Status
from relaxations.core.statistics import current_ledger

WARM_UP_SECONDS = 0.05
"""A problem solved sooner starts no worker. Forked workers inherit what the search has learned by then."""
POLL_SECONDS = 0.05
MAX_BOXES = 256
MAX_STRETCH = 3
WORKERS_AT_FULL_RATE = 16
"""With more workers the units grow longer, so that the coordinator's load stays the same."""

logger = logging.getLogger("bnb.parallel")


@dataclass
class Tally:
    units: int = 0
    worker_nodes: int = 0
    worker_seconds: float = 0.0
    seconds: float = 0.0
    """While any unit was out."""
    coordinator_seconds: float = 0.0
    """Processor time, while any unit was out."""


class _Loan(NamedTuple):
    worker: Hashable
    nodes: int
    """How many it may use."""
    tree: Tree
    number_in_tree: int


class Coordinator:
    """Whenever no unit is out, as at the start or with no worker left, it visits the next box itself."""

    def __init__(
        self, search: Search, pool: Pool, append_proof: Callable[[bytes], None] | None, observer: Recorder | None
    ) -> None:
        self._search, self._pool, self._append_proof, self._observer = search, pool, append_proof, observer
        self._numbers = {tree: number for number, tree in enumerate(search.trees)}
        self._out: dict[int, _Loan] = {}
        self._loans = count(1)
        self._swept_at: dict[Tree, float] = {}
        self._node_seconds = math.inf
        self._tally, self._ledger = Tally(), current_ledger()

    def search(self) -> Status:
        search = self._search
        warm, stop = time.perf_counter() + WARM_UP_SECONDS, None
        while search.is_open() and not (stop := stop or search.reason_to_stop()):
            start, processor = time.perf_counter(), time.process_time()
            if start >= warm and (self._out or search.waiting > 1):
                self._hand_out()
            if not self._out:
                stop = search.visit_next()
                self._node_seconds = max(time.perf_counter() - start, 1e-6)
                continue
            for loan, outcome in self._pool.receive(POLL_SECONDS):
                self._end_loan(loan, outcome)
            self._tally.seconds += time.perf_counter() - start
            self._tally.coordinator_seconds += time.process_time() - processor
        for loan in list(self._out):
            self._end_loan(loan, None)
        logger.debug("%s", self._tally)
        return stop or Status.STALLED

    def _hand_out(self) -> None:
        """One unit for each idle worker; then, while boxes are plenty, a second one to start on without waiting."""
        search = self._search
        self._next_tree()  # Its sweep may leave work for fewer workers.
        workers = self._pool.workers(search.waiting + len(self._out))
        load = Counter(loan.worker for loan in self._out.values())
        spare_nodes = search.last_node - search.nodes - sum(loan.nodes for loan in self._out.values())
        for held, reserve in ((0, 0), (1, len(workers))):
            for worker in workers:
                if (
                    load[worker] == held
                    and search.waiting > reserve
                    and spare_nodes > 0
                    and (tree := self._next_tree())
                ):
                    nodes = math.ceil(min(spare_nodes / (2 * len(workers)), 1e9))
                    self._lend(tree, worker, nodes, len(workers))
                    spare_nodes -= nodes
                    load[worker] += 1

    def _next_tree(self) -> Tree | None:
        """The tree to lend from, with its boxes that have come within the gap closed."""
        tree = self._search.next_tree()
        if tree and (target := tree.primal.target) < self._swept_at.get(tree, math.inf):
            self._swept_at[tree] = target
            self._close(tree, tree.open.remove_from(target))
        return tree

    def _lend(self, tree: Tree, worker: Hashable, nodes: int, workers: int) -> None:
        boxes, incumbent = tree.open, tree.primal.incumbent
        # Long units cost less, but leave workers idle at the end: they grow with the run.
        stretch = min(max(1, self._tally.seconds / (12 * self._pool.unit_seconds)), MAX_STRETCH)
        seconds = self._pool.unit_seconds * max(stretch, workers / WORKERS_AT_FULL_RATE)
        if self._search.waiting <= workers:  # Others may soon be idle, and need this unit's children.
            seconds /= 8
        wanted = min(seconds / self._node_seconds, boxes.waiting / (workers + 1), nodes, MAX_BOXES)
        loan, (number_in_tree, lent) = next(self._loans), boxes.lend(max(1, math.ceil(wanted)))
        self._out[loan] = _Loan(worker, nodes, tree, number_in_tree)
        incumbent = incumbent and replace(incumbent, witness=None)
        keep = self._append_proof is not None, self._observer is not None
        part = self._numbers[tree], tree.primal.share
        unit = Unit(lent, incumbent, nodes, seconds, *keep, *part, self._ledger is not None, boxes.next_bound)
        self._pool.send(worker, loan, unit)
        self._search.update(tree)

    def _end_loan(self, loan: int, outcome: Outcome | None) -> None:
        _, _, tree, number_in_tree = self._out.pop(loan)
        processor = tree.processor
        if outcome is None:
            tree.open.end_loan(number_in_tree, None)
            self._swept_at.pop(tree, None)
            self._search.update(tree)
            return
        tree.nodes += outcome.nodes
        if outcome.incumbent and outcome.incumbent.upper < processor.primal.upper:
            processor.offer(outcome.incumbent)
            tree.best_node = tree.nodes
        processor.closed_bound = min(processor.closed_bound, outcome.closed_bound)
        if outcome.stuck and (processor.stuck is None or outcome.stuck.bound < processor.stuck.bound):
            processor.stuck = outcome.stuck
        processor.heuristics.finder.adopt(outcome.candidate, outcome.candidate_reason)
        if self._append_proof:
            self._append_proof(outcome.proof)
        if self._observer:
            for step in outcome.steps:
                self._observer(step)
        target = processor.primal.target
        tree.open.end_loan(number_in_tree, [box for box in outcome.boxes if box[0] < target])
        self._close(tree, [box for box in outcome.boxes if box[0] >= target])
        self._count(outcome)

    def _close(self, tree: Tree, boxes: list[Packed]) -> None:
        for packed in boxes:
            tree.processor.close(unpack(packed))
        self._search.update(tree)

    def _count(self, outcome: Outcome) -> None:
        if self._ledger:
            for entry in outcome.statistics:
                self._ledger.add(*entry)
        self._tally.units += 1
        self._tally.worker_nodes += outcome.nodes
        self._tally.worker_seconds += outcome.seconds
        if outcome.nodes:
            self._node_seconds = max(outcome.seconds / outcome.nodes, 1e-6)
