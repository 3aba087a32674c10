"""A solver that lies, or an FPU that is not as we assume, costs time and never truth."""

import ctypes
import ctypes.util
import math
import platform
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bnb
from bnb.search import bounders
from relaxations.solvers import interior_point
from relaxations.solvers.interface import Claim

# Local search from x0 ends at the minimum on the right; the global one is exactly 0, at (-1, 1).
PROBLEM = bnb.Problem("(x^2 - 1)^2 + (x + 1)^2/10 + (y - 1)^2", ["x*y <= 2"], bounds={"x": (-2, 2), "y": (-2, 2)})


def raising(error):
    def lie(solution):
        raise error

    return lie


def noise(solution):
    rng = np.random.default_rng(len(solution.Y))
    return replace(solution, x=rng.normal(size=len(solution.x)), Y=1e3 * rng.normal(size=len(solution.Y)))


LIES = {
    "infeasible": lambda solution: replace(solution, claim=Claim.INFEASIBLE),
    "unbounded": lambda solution: replace(solution, claim=Claim.UNBOUNDED),
    "high objective": lambda solution: replace(solution, claim=Claim.SOLVED, objective=1e9),
    "negated dual": lambda solution: replace(solution, Y=-solution.Y),
    "inflated dual": lambda solution: replace(solution, Y=1.5 * solution.Y),
    "huge dual": lambda solution: replace(solution, Y=np.full(len(solution.Y), 1e308), x=1e308 * solution.x),
    "nan": lambda solution: replace(solution, Y=math.nan * solution.Y),
    "noise": noise,
    "wrong shape": lambda solution: replace(solution, Y=solution.Y[1:]),
    "none": lambda solution: None,
    "exception": raising(RuntimeError("boom")),
    "panic": raising(BaseException("panic")),
}


def use(monkeypatch, lie):
    monkeypatch.setattr(bounders, "load_solver", lambda name: lambda sdp, goal: lie(interior_point.solve(sdp, goal)))


@pytest.mark.parametrize("corrector", ["fast", "mpmath"])
@pytest.mark.parametrize("lie", LIES)
def test_a_lie_only_weakens_the_bound(monkeypatch, tmp_path, lie, corrector):
    use(monkeypatch, LIES[lie])
    options = {"solver": "scs", "corrector": corrector, "node_limit": 30 if corrector == "fast" else 4}
    result = bnb.solve(PROBLEM, x0={"x": 1, "y": 1}, certificate=tmp_path / "proof", **options)
    assert result.lower <= 0 <= result.upper
    assert bnb.check(PROBLEM, tmp_path / "proof").lower == result.lower


def test_the_same_lie_fools_an_unsafe_run(monkeypatch):
    use(monkeypatch, LIES["infeasible"])
    assert bnb.solve(PROBLEM, x0={"x": 1, "y": 1}, solver="scs", unsafe=True).lower > Fraction(1, 10)


def test_ctrl_c_inside_a_solver_keeps_its_box(monkeypatch):
    use(monkeypatch, raising(KeyboardInterrupt()))
    result = bnb.solve(PROBLEM, x0={"x": 1, "y": 1}, solver="scs")
    assert result.status == "interrupted"
    assert result.lower <= 0 <= result.upper


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the numbers of the rounding modes are x86's")
@pytest.mark.parametrize("mode", [0x400, 0x800, 0xC00])
def test_a_changed_rounding_mode_is_refused(mode):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    libm.fesetround(mode)
    try:
        with pytest.raises(bnb.InputError, match="rounding mode"):
            bnb.solve(PROBLEM)
    finally:
        libm.fesetround(0)
