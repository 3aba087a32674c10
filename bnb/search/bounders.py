"""Picks the corrector, the solver and the relaxation that the settings and the problem call for."""

from collections.abc import Callable, Sequence

from bnb.search.audit import Audit
from bnb.settings import Settings
from relaxations.cliques import choice as cliques
from relaxations.core import tuning
from relaxations.core.bounder import Bounder, BoxBound, Request
from relaxations.core.polling import SecondsLeft
from relaxations.core.polynomial import Polynomial
from relaxations.core.program import Program
from relaxations.corrector import fast
from relaxations.corrector.interface import Corrector
from relaxations.dense.choice import suits
from relaxations.moment.bounder import MomentBounder
from relaxations.solvers.registry import guarded, load_solver
from relaxations.unbounded.bounder import UnboundedBounder


def leaves_relaxation_free(settings: Settings, audit: Audit | None) -> bool:
    """A run that names a solver or a corrector, or studies them, is about the SDP. It gets no tape and no sparse LP."""
    return settings.solver == "auto" and settings.corrector == "fast" and not (settings.unsafe or audit)


def bounder_for(
    program: Program, settings: Settings, audit: Audit | None, cuts: Sequence[Polynomial] | None = None
) -> Bounder:
    corrector = _corrector(settings.corrector)
    review = (audit or Audit()).review(settings.unsafe) if audit or settings.unsafe else None
    if audit:
        corrector = audit.timed(corrector)
    solver = None if settings.solver == "auto" else guarded(load_solver(settings.solver))

    def finite(seconds_left: SecondsLeft) -> Bounder:
        if leaves_relaxation_free(settings, audit) and cliques.leads(program, seconds_left):
            return _on_cliques(program)
        if suits(program, seconds_left):
            from relaxations.dense.bounder import DenseBounder

            return DenseBounder(program, corrector, solver, seconds_left)
        return MomentBounder(program, corrector, solver, review, seconds_left)

    lifted = UnboundedBounder(program, _Deferred(finite))

    if cuts is not None and leaves_relaxation_free(settings, audit):
        from relaxations.linear.bounder import LinearBounder

        if program.size <= tuning.LP_MAX_PARTNER_VARIABLES:
            return LinearBounder(program, cuts, lifted)
        return LinearBounder(program, cuts, _on_cliques(program) if cliques.suits(program) else None)
    return lifted


def _on_cliques(program: Program) -> Bounder:
    from relaxations.cliques.bounder import CliqueBounder

    return CliqueBounder(program)


class _Deferred:
    """Builds a bounder for the first box that needs it."""

    def __init__(self, build: Callable[[SecondsLeft], Bounder]) -> None:
        self._build = build
        self._bounder: Bounder | None = None

    def bound(self, request: Request) -> BoxBound:
        self._bounder = self._bounder or self._build(request.seconds_left)
        return self._bounder.bound(request)


def _corrector(name: str) -> Corrector:
    if name == "mpmath":
        from relaxations.corrector import reference

        return reference.correct
    return fast.correct
