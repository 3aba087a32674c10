"""The unit of work: what goes to a worker, what the worker does, and what comes back."""

import copy
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from bnb.certificate.steps import Feasible, Step
from bnb.certificate.writer import CHUNK_BYTES, StepBuffer
from bnb.feasible.finder import Incumbent
from bnb.search.boxes import Box, OpenBoxes, Packed
from bnb.search.plunging import advance
from bnb.search.processor import NodeProcessor
from relaxations.core.statistics import Entry, keeping_ledger

Worker = TypeVar("Worker")
PLUNGE_STRETCH = 2
"""A unit may last this many times as long to finish a plunge: its LP basis is of no use to another worker."""


@dataclass(slots=True)
class Unit:
    boxes: list[Packed]
    """Lowest first."""
    incumbent: Incumbent | None
    """Without its witness."""
    nodes: int
    seconds: float
    """No box but the first is begun after this long, unless it goes on with a plunge."""
    keep_proof: bool
    keep_steps: bool
    part: int
    """Which of the independent parts the boxes lie in."""
    share: float | None
    """That part's share of the gap; None where it is the whole problem."""
    keep_statistics: bool
    elsewhere: float
    """The least bound of the boxes that stay behind."""


@dataclass(slots=True)
class Outcome:
    """All that a unit proved. It holds only as a whole: the bounds rest on the incumbent's cutoff."""

    boxes: list[Packed]
    """The boxes still open, lowest first."""
    incumbent: Incumbent | None
    """The worker's, if it beats the unit's."""
    closed_bound: float
    stuck: Box | None
    candidate: tuple[float, ...] | None
    candidate_reason: str | None
    proof: bytes
    """Chunks of the certificate. The coordinator adds the incumbent's step itself."""
    steps: list[Step]
    nodes: int
    seconds: float
    statistics: tuple[Entry, ...] = ()


class Pool(Protocol[Worker]):
    """Workers that each take units in turn. Only `receive` waits."""

    unit_seconds: float
    """The least that a unit should last, for its overhead to be small."""
    losses: list[str]
    """Why each lost worker was lost."""

    def workers(self, wanted: int) -> Sequence[Worker]:
        """Those that can take a unit now. There is work for `wanted` of them."""

    def send(self, worker: Worker, loan: int, unit: Unit) -> None: ...

    def receive(self, seconds: float) -> list[tuple[int, Outcome | None]]:
        """Loans that have ended, each once; None where the worker was lost."""

    def process_ids(self) -> list[int]:
        """The workers whose memory counts as this run's."""


def work(processor: NodeProcessor, unit: Unit, seconds_left: Callable[[], float]) -> Outcome:
    """Searches the unit's boxes as a tree does, until the budget is spent or there is a new incumbent to share."""
    with keeping_ledger(unit.keep_statistics) as ledger:
        outcome = _work(processor, unit, seconds_left)
    outcome.statistics = ledger.entries() if ledger else ()
    return outcome


def _work(processor: NodeProcessor, unit: Unit, seconds_left: Callable[[], float]) -> Outcome:
    start, primal = time.perf_counter(), processor.primal
    proof = _Proof(unit)
    processor.record = proof.record if unit.keep_proof or unit.keep_steps else None
    processor.closed_bound, processor.stuck = math.inf, None
    primal.allow(unit.share)
    processor.offer(unit.incumbent)
    boxes, nodes, upper = OpenBoxes(), 0, primal.upper
    boxes.push_all(reversed(unit.boxes))
    while boxes.waiting and nodes < unit.nodes and primal.upper == upper and seconds_left() > 0:
        seconds = unit.seconds * (PLUNGE_STRETCH if boxes.is_plunging else 1)
        if nodes and (time.perf_counter() - start >= seconds or boxes.next_bound >= primal.target):
            break
        advance(boxes, processor, processor.visit, unit.elsewhere)
        nodes += 1
    # An incumbent found in an earlier unit counts too: that outcome may never have arrived, yet its cutoff was used.
    improved = primal.upper < (unit.incumbent.upper if unit.incumbent else math.inf)
    return Outcome(
        boxes=[boxes.pop() for _ in range(boxes.waiting)],
        incumbent=primal.incumbent if improved else None,
        closed_bound=processor.closed_bound,
        stuck=processor.stuck,
        candidate=None if primal.incumbent else processor.heuristics.finder.candidate,
        candidate_reason=processor.heuristics.finder.candidate_reason,
        proof=proof.chunks(),
        steps=proof.steps,
        nodes=nodes,
        seconds=time.perf_counter() - start,
    )


class _Proof:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._buffer = unit, StepBuffer()
        self._chunks: list[bytes] = []
        self.steps: list[Step] = []

    def record(self, step: Step) -> None:
        if isinstance(step, Feasible):
            return
        if self._unit.keep_steps:
            self.steps.append(copy.deepcopy(step))
        if self._unit.keep_proof:
            self._buffer.record(step)
            if self._buffer.size >= CHUNK_BYTES:
                self._chunks.append(self._buffer.take())

    def chunks(self) -> bytes:
        return b"".join([*self._chunks, self._buffer.take()])
