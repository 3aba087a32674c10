"""Runs a search on a model, with the files and the workers that its settings ask for.

Workers, checkpoints and the memory limit are imported only by a run that uses them.
"""

from __future__ import annotations

import signal
from contextlib import ExitStack, closing
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from bnb.certificate.steps import Recorder, Step
from bnb.certificate.writer import CertificateWriter
from bnb.model.exact import Model
from bnb.model.tolerance import relaxed
from bnb.presolve.linear import for_sparse_lp
from bnb.presolve.rules.parts import Part, presolve_in_parts
from bnb.result import Result
from bnb.search.answer import result_of
from bnb.search.audit import Audit
from bnb.search.bounders import leaves_relaxation_free
from bnb.search.clock import Clock
from bnb.search.forest import Forest
from bnb.search.loop import Search
from bnb.search.reporting import Reporter
from bnb.search.rounded_data import with_rounding_notice
from bnb.search.tree import Tree
from bnb.settings import Settings
from bnb.standard.form import StandardForm
from bnb.standard.walk import standard_form
from bnb.support.collector import collecting_rarely
from bnb.support.errors import InputError
from relaxations.core.arithmetic import floating_point_fault, one_blas_thread
from relaxations.core.statistics import keeping_ledger

if TYPE_CHECKING:
    from bnb.search.checkpoints.checkpointer import Checkpointer
    from bnb.search.parallel.units import Pool


def solve_model(
    model: Model,
    settings: Settings,
    observer: Recorder | None = None,
    audit: Audit | None = None,
    clock: Clock | None = None,
) -> Result:
    """`observer` sees every step of the proof; `audit` is filled with figures on the corrector.

    A `clock` takes the place of the one that the settings describe.
    """
    if fault := floating_point_fault():
        raise InputError(f"cannot prove anything in this process: {fault}; another library has changed the FPU's state")
    with ExitStack() as stack:
        client = _connect(stack, settings)
        stack.enter_context(one_blas_thread())
        stack.enter_context(keeping_ledger(settings.statistics))
        clock = clock or Clock(settings.time_limit)
        stack.enter_context(clock.catching(*_stopping_signals(settings)))
        stack.enter_context(np.errstate(all="ignore"))
        reporter = Reporter(model.maximize, settings.callback, clock)
        stack.enter_context(reporter.during_long_steps())
        as_written, model = model, relaxed(model, settings.tolerance)
        current = standard_form(model)
        form, parts, steps, writer, checkpointer = _open_problem(
            stack, model, current, settings, clock, observer is not None, audit
        )
        proof = (checkpointer and checkpointer.journal) or writer
        record = _both(proof.record if proof else None, observer)
        if record:
            for step in steps:
                record(step)

        search: Search = (
            Forest(form, parts, settings, clock, reporter, audit)
            if len(parts) > 1
            else Tree(parts[0], settings, clock, reporter, audit)
        )
        search.record_to(record)
        _start(search, model, form, settings, checkpointer)
        with ExitStack() as workers:
            pool = _open_pool(workers, client, search, settings, clock)
            _add_watchers(search, settings, checkpointer, pool)
            if pool:
                from bnb.search.parallel.coordinator import Coordinator

                stopped_by = Coordinator(search, pool, proof.append if proof else None, observer).search()
            else:
                stopped_by = search.search()

        if checkpointer:
            checkpointer.save(search)
            # A resumed run goes on with the open boxes, so only the certificate may leave them.
            search.record_to(_both(writer.record if writer else None, observer))
        status = search.finish(stopped_by)
        notes = checkpointer.notes(search, status) if checkpointer else []
        if pool and pool.losses:
            notes.append(f"Workers lost: {len(pool.losses)} ({pool.losses[0]}); their boxes went back to the search.")
        if writer:
            proved = search.progress()
            writer.finish(status, proved.lower, proved.upper, settings.abs_gap, settings.rel_gap)
            notes += [f"No certificate was written: {writer.error}"] if writer.error else []
        result = result_of(model, settings, search, reporter, status, notes)
        candidate = search.candidate
        candidate = candidate and candidate[: len(model.variables)]
        return with_rounding_notice(result, as_written, current, candidate, settings, clock, solve_model)


def _stopping_signals(settings: Settings) -> list[signal.Signals]:
    """SIGTERM still ends a program that has no checkpoint to save, unless the program takes it for Ctrl-C."""
    if settings.checkpoint or signal.getsignal(signal.SIGTERM) is signal.default_int_handler:
        return [signal.SIGINT, signal.SIGTERM]
    return [signal.SIGINT]


def _connect(stack: ExitStack, settings: Settings) -> Any:
    if settings.scheduler is None and settings.client is None:
        return None
    from bnb.search.parallel.cluster import connected

    return stack.enter_context(connected(settings))


@collecting_rarely()
def _open_problem(
    stack: ExitStack,
    model: Model,
    form: StandardForm,
    settings: Settings,
    clock: Clock,
    is_drawn: bool,
    audit: Audit | None,
) -> tuple[StandardForm, list[Part], list[Step], CertificateWriter | None, Checkpointer | None]:
    """The form, its parts and the steps that lead to them, or the form and parts of the checkpoint; and the files."""
    saved = writer = checkpointer = None
    if settings.checkpoint is not None:
        from bnb.search.checkpoints.checkpointer import Checkpointer, load
        from bnb.standard.first.forms import first_forms

        saved = load(settings.checkpoint, chain([form], first_forms(model)), bool(settings.unsafe))
        form = saved.form if saved else form
    is_free = leaves_relaxation_free(settings, audit)
    may_compose = is_free and not is_drawn
    parts, steps = (saved.parts, []) if saved else presolve_in_parts(form, clock.seconds_left, is_drawn, may_compose)
    if is_free and not saved:
        parts, further = for_sparse_lp(parts, clock.seconds_left, not is_drawn)
        steps += further
    if settings.certificate:
        writer = stack.enter_context(CertificateWriter(settings.certificate, form))
    if settings.checkpoint is not None:
        checkpointer = stack.enter_context(
            closing(Checkpointer(settings.checkpoint, form, parts, saved, settings, writer))
        )
    return form, parts, steps, writer, checkpointer


def _open_pool(stack: ExitStack, client: Any, search: Search, settings: Settings, clock: Clock) -> Pool | None:
    if client is not None:
        from bnb.search.parallel.cluster import ClusterPool

        return stack.enter_context(
            closing(ClusterPool(client, [tree.part.presolved for tree in search.trees], settings))
        )
    if settings.workers > 1:
        from bnb.search.parallel.forked import ForkedPool

        processors = [tree.processor for tree in search.trees]
        return stack.enter_context(closing(ForkedPool(settings.workers, processors, clock.seconds_left)))
    return None


def _add_watchers(search: Search, settings: Settings, checkpointer: Checkpointer | None, pool: Pool | None) -> None:
    if settings.memory_limit is not None:
        from bnb.search.memory import MemoryWatch

        search.watchers.append(MemoryWatch(settings.memory_limit, pool.process_ids if pool else list))
    if checkpointer:
        search.watchers.append(checkpointer.save_if_due)


def _start(
    search: Search, model: Model, form: StandardForm, settings: Settings, checkpointer: Checkpointer | None
) -> None:
    """Fills the trees with the saved boxes, or with their roots."""
    starts = [(settings.x0 or {}).get(variable.name, variable.start) for variable in model.variables]
    starts += [None] * (form.first_defined - len(starts))  # The auxiliary variables of form 1.
    search.start(starts, resumed=bool(checkpointer and checkpointer.restore(search)))
    if checkpointer:
        checkpointer.warn_of_gaps(search)


def _both(first: Recorder | None, second: Recorder | None) -> Recorder | None:
    if first is None or second is None:
        return first or second

    def record(step: Step) -> None:
        first(step)
        second(step)

    return record
