"""Runs a search on a model, and puts the outcome in the user's terms."""

import math
import signal
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from bnb.errors import InputError
from bnb.model.exact import Model
from bnb.model.standard import StandardForm, standard_form
from bnb.proof.steps import ROOT, Recorder, Step
from bnb.proof.writer import CertificateWriter
from bnb.result import Result
from bnb.search.audit import Audit
from bnb.search.boxes import Box
from bnb.search.clock import Clock
from bnb.search.explorer import Explorer
from bnb.search.messages import message_for
from bnb.search.reporting import Reporter
from bnb.search.tree import Tree
from bnb.settings import Settings
from relaxations.arithmetic import floating_point_fault, one_blas_thread


def solve_model(
    model: Model, settings: Settings, observer: Recorder | None = None, audit: Audit | None = None
) -> Result:
    """`observer` sees every step of the proof; `audit` is filled with figures on the corrector."""
    if fault := floating_point_fault():
        raise InputError(f"cannot prove anything in this process: {fault}; another library has changed the FPU's state")
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        clock = Clock(settings.time_limit)
        stack.enter_context(clock.catching(signal.SIGINT))
        stack.enter_context(np.errstate(all="ignore"))
        form = standard_form(model)
        writer = stack.enter_context(CertificateWriter(settings.certificate, form)) if settings.certificate else None

        explorer = Explorer(form, settings, clock.seconds_left, _both(writer and writer.record, observer), audit)
        root = _root(form)
        explorer.start(root, [(settings.x0 or {}).get(variable.name, variable.start) for variable in model.variables])
        reporter = Reporter(model.maximize, settings.callback, clock)
        tree = Tree(explorer, root, settings, clock, reporter)
        status = tree.finish(tree.search())

        proved = tree.progress()
        message = message_for(status, model, tree, settings)
        if writer:
            writer.finish(status, proved.lower, proved.upper, settings.abs_gap, settings.rel_gap)
            message += f" No certificate was written: {writer.error}" if writer.error else ""
        final, incumbent = reporter.note(tree.progress()), explorer.best.incumbent
        return Result(
            status=status,
            lower=final.lower,
            upper=final.upper,
            x=_named(model, incumbent.x if incumbent else None),
            nodes=final.nodes,
            seconds=final.seconds,
            rigorous=not settings.unsafe,
            message=message,
            maximize=model.maximize,
            best_node=tree.best_node if incumbent else None,
            candidate=None if incumbent else _named(model, explorer.scout.finder.candidate),
            history=tuple(reporter.history),
        )


def _root(form: StandardForm) -> Box:
    lower, upper = form.root_box()
    return Box(ROOT, math.inf if form.has_empty_bounds() else -math.inf, np.array(lower, float), np.array(upper, float))


def _both(first: Recorder | None, second: Recorder | None) -> Recorder | None:
    if first is None or second is None:
        return first or second

    def record(step: Step) -> None:
        first(step)
        second(step)

    return record


def _named(model: Model, values: Sequence[float] | None) -> dict[str, float] | None:
    if values is None:
        return None
    return {variable.name: value for variable, value in zip(model.variables, values) if not variable.auxiliary}
