"""What a run keeps on a Dask worker. It is a task's result, so Dask drops it when the run ends or its client dies."""

import math
import pickle
import threading
from dataclasses import replace
from functools import partial

import numpy as np

import bnb
from bnb.presolve.presolved import Presolved
from bnb.search.evaluation import processor_for
from bnb.search.parallel.units import work
from bnb.search.processor import NodeProcessor
from bnb.settings import Settings
from relaxations.core.arithmetic import floating_point_fault, one_blas_thread


def job_for(parts: list[Presolved], settings: Settings) -> bytes:
    portable = replace(settings, x0=None, certificate=None, checkpoint=None, client=None, callback=None)
    return pickle.dumps((bnb.__version__, parts, portable))


class WorkerState:
    """Takes and gives bytes, which Dask passes on without looking inside."""

    def __init__(self, job: bytes) -> None:
        version, self._parts, self._settings = pickle.loads(job)
        if version != bnb.__version__:
            raise RuntimeError(f"it has safe-bnb {bnb.__version__}, not {version}")
        self._running = threading.local()
        self._seconds_left = partial(_seconds_left, self._running)
        self._idle: list[list[NodeProcessor]] = [[] for _ in self._parts]
        self._idle[0].append(self._new_processor(0))  # A worker that lacks the solver fails here, before it has boxes.

    def run(self, pickled: bytes) -> bytes:
        from distributed import get_worker

        if fault := floating_point_fault():
            raise RuntimeError(fault)
        worker = get_worker()
        self._running.task = worker.state.tasks.get(worker.get_current_task())
        unit = pickle.loads(pickled)
        try:
            processor = self._idle[unit.part].pop()
        except IndexError:  # Each thread needs its own.
            processor = self._new_processor(unit.part)
        with one_blas_thread(), np.errstate(all="ignore"):
            outcome = pickle.dumps(work(processor, unit, self._seconds_left))
        self._idle[unit.part].append(processor)
        return outcome

    @np.errstate(all="ignore")
    def _new_processor(self, part: int) -> NodeProcessor:
        processor = processor_for(self._parts[part], self._settings, self._seconds_left)
        processor.heuristics.finder.skip_opening()
        return processor


def _seconds_left(running: threading.local) -> float:
    """Dask cannot stop a thread, so a unit watches for its own cancellation."""
    task = getattr(running, "task", None)
    return 0.0 if task is not None and task.state == "cancelled" else math.inf
