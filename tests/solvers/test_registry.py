"""Loading solvers by name, the guard, and stopping solvers that cannot stop themselves."""

import dataclasses
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from relaxations.solvers.answers import answer
from relaxations.solvers.child import from_child, solve_in_child
from relaxations.solvers.interface import Claim, Goal, unlimited
from relaxations.solvers.registry import UnavailableSolverError, guarded, load_solver
from tests.solvers.test_conformance import planted

SDP, _ = planted(0, 3, 0, 2, [3])
HONEST = answer(SDP, Claim.SOLVED, np.ones(3), np.ones(8), np.ones(8))


class Panic(BaseException):
    pass


def raising(error):
    def solver(sdp, goal):
        raise error

    return solver


@pytest.mark.parametrize("name", ["mosek", "", "cvxpy", "registry", None])
def test_unknown_name_lists_the_choices(name):
    with pytest.raises(UnavailableSolverError, match="auto, scs, clarabel, sdpa or cvxpy:NAME"):
        load_solver(name)


@pytest.mark.parametrize("name", ["NOPE", "OSQP"])
def test_cvxpy_solver_must_take_sdps(name):
    pytest.importorskip("cvxpy")
    with pytest.raises(UnavailableSolverError, match=r"it has .*SCS"):
        load_solver(f"cvxpy:{name}")


def test_missing_extra_names_the_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "relaxations.solvers.sdpa", raising=False)
    monkeypatch.setitem(sys.modules, "sdpap", None)
    with pytest.raises(UnavailableSolverError, match=r'pip install "\.\[sdpa\]"'):
        load_solver("sdpa")


def test_registry_imports_no_solver():
    code = "import sys, relaxations.solvers.registry; sys.exit(bool({'scs', 'clarabel', 'cvxpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("error", [RuntimeError(), MemoryError(), Panic(), SystemExit()])
def test_guard_absorbs_errors(error):
    assert guarded(raising(error))(SDP, Goal()).claim is Claim.FAILED


def test_guard_lets_ctrl_c_pass():
    with pytest.raises(KeyboardInterrupt):
        guarded(raising(KeyboardInterrupt()))(SDP, Goal())


@pytest.mark.parametrize(
    "damage",
    [{"Y": np.full(8, np.nan)}, {"X": np.full(8, np.inf)}, {"x": np.ones(3)}, {"Y": None}, {"objective": np.nan}],
)
def test_guard_rejects_malformed_output(damage):
    assert guarded(lambda sdp, goal: HONEST)(SDP, Goal()).claim is Claim.SOLVED
    solution = guarded(lambda sdp, goal: dataclasses.replace(HONEST, **damage))(SDP, Goal())
    assert solution.claim is Claim.FAILED
    assert solution.Y.shape == (8,) and not solution.Y.any()


def test_child_is_killed_when_time_is_up():
    def produce():
        yield os.getpid()
        signal.pause()

    seen = []
    seen.extend(from_child(produce, lambda: 0.0 if seen else 1.0))
    with pytest.raises(ProcessLookupError):
        os.kill(seen[0], 0)


def test_child_may_exit_without_a_word():
    assert list(from_child(lambda: os._exit(3), unlimited)) == []


def own_process_id(sdp, goal):
    return dataclasses.replace(HONEST, iterations=os.getpid())


def crash(sdp, goal):
    os._exit(1)


def test_a_solving_child_is_kept_until_it_crashes():
    solve_in_child(crash, SDP, Goal())  # A child from an earlier test may not know this module.
    first, second = (solve_in_child(own_process_id, SDP, Goal()).iterations for _ in range(2))
    assert first == second != os.getpid()
    assert solve_in_child(crash, SDP, Goal()).claim is Claim.FAILED
    assert solve_in_child(own_process_id, SDP, Goal()).iterations not in (0, first)


@pytest.mark.parametrize("name", ["scs", "clarabel"])
def test_ctrl_c_is_not_swallowed(name):
    solver, (sdp, _) = load_solver(name), planted(0, 60, 0, 20, [20])
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            while timer.is_alive():
                solver(sdp, Goal(accuracy=1e-15))
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
