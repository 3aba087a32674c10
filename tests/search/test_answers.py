"""Whole solves with known answers; each certificate is checked too."""

import csv
import math
from fractions import Fraction
from pathlib import Path

import pytest

import bnb

TRAPS = Path(__file__).parent / "traps"
ANSWERS = list(csv.DictReader((TRAPS / "answers.csv").read_text().splitlines()))
AUDET = Path(__file__).parents[2] / "benchmarks" / "audet"
AUDET_OPTIMA = {
    "140a": -450,
    "140a0": -450,
    "140b": 10126.6023,
    "141": 17.0140173,
    "142": -5450.751985,
    "145": -1161.33660,
    "146": 97.58751,
    "147": 174.7880,
    "149": math.sqrt(3) / 4,
}


@pytest.fixture
def solve(tmp_path):
    def solve_and_check(problem, **options):
        result = bnb.solve(problem, certificate=tmp_path / "proof", **{"node_limit": 5000, **options})
        verdict = bnb.check(problem, tmp_path / "proof")
        assert (verdict.status, verdict.lower, verdict.upper) == (result.status, result.lower, result.upper)
        return result

    return solve_and_check


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda a: a["name"])
def test_traps(solve, answer):
    result = solve(TRAPS / f"{answer['name']}.mod")
    assert result.status == answer["status"]
    if answer["optimum"]:
        optimum, rounding = Fraction(answer["optimum"]), Fraction(1, 10**23)
        assert result.lower <= optimum + rounding
        assert result.upper >= optimum - rounding


@pytest.mark.parametrize("row", AUDET_OPTIMA)
def test_audet(solve, row):
    result = solve(AUDET / f"audet{row}.mod")
    assert result.status == "optimal"
    assert result.upper == pytest.approx(AUDET_OPTIMA[row], rel=1e-6)


@pytest.mark.parametrize("exponent", range(5, 13))
def test_the_papers_problem_3(solve, exponent):
    rows = ["y - x^2 >= 0", f"y - x^2*(x - 2) + 1e-{exponent} <= 0"]
    result = solve(bnb.Problem("x", rows, bounds={"x": (-10, 10), "y": (-10, 10)}))
    lower, upper = Fraction(result.lower), Fraction(result.upper)
    assert result.status == "optimal"
    assert lower**2 * (lower - 3) <= Fraction(1, 10**exponent) <= upper**2 * (upper - 3)  # the optimum is this root
    assert 3 <= lower <= upper < 3.00001


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "optimum"),
    [
        ("x", ["(x - 3e9)^2 <= 4"], {"x": (1, 1e15)}, 2999999998),
        ("(x - 1e8)^2 + (y + 1e8)^2 + (x + y - 3)^2", [], {"x": (-1e12, 1e12), "y": (-1e12, 1e12)}, 3),
        ("(x - 5e4)^4 + (1e3*y - x)^2 + 4*x", [], {"x": (-1e6, 1e6), "y": (-1e3, 1e3)}, 199997),
        ("(x - 1)^50 + 2", [], {"x": (0, 2)}, 2),
        ("(x^2 + y^2 - 2)^2", [], {"x": (-3, 3), "y": (-3, 3)}, 0),
        ("x + y", ["x*y >= 1e20"], {"x": (1, 1e15), "y": (1, 1e15)}, 2 * 10**10),
        ("1e12*x*y", ["x + y == 1e-6"], {"x": (-1e-6, 2e-6), "y": (-1e-6, 2e-6)}, -2),
        ("x*y", [], {"x": (0.1, 0.1), "y": (0.3, 0.3)}, Fraction(3, 100)),
        ("7", [], {}, 7),
    ],
)
def test_hard_scaling(solve, objective, rows, bounds, optimum):
    result = solve(bnb.Problem(objective, rows, bounds=bounds))
    assert result.status == "optimal"
    assert result.lower <= optimum <= result.upper


def test_a_dense_ellipsoid_in_a_wide_box_closes_at_the_root(solve):
    names = [f"x{i}" for i in range(20)]
    total, squares = " + ".join(names), " + ".join(f"{name}^2" for name in names)
    result = solve(bnb.Problem(total, [f"({total})^2 + 20*({squares}) <= 2"], bounds=dict.fromkeys(names, (-100, 100))))
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.lower <= -1 <= result.upper


def test_an_objective_on_a_lattice_skips_no_value(solve):
    bounds = dict.fromkeys("jk", (0, 20))
    result = solve(
        bnb.Problem("0.3*j + 0.2*k + 0.05", ["j*k >= 23"], bounds=bounds, integers=["j", "k"]), x0={"j": 5, "k": 5}
    )
    assert result.lower <= Fraction("2.45") <= result.upper
    assert result.x == {"j": 4, "k": 6}


def test_only_concave_variables_outside_every_row_are_taken_at_their_ends(solve):
    bounds = dict.fromkeys("xyz", (-1, 1))
    result = solve(bnb.Problem("x*y + y*z + x*z - x^2 + 2*y^2 - z^2", ["z^2 <= 0.25"], bounds=bounds))
    assert result.lower <= Fraction(-57, 32) <= result.upper
    assert result.status == "optimal"


def test_a_gap_that_doubles_cannot_reach_stalls_and_says_so(solve):
    result = solve(bnb.Problem("x", ["x^2 >= 2"], bounds={"x": (0, 2)}), abs_gap=0, rel_gap=0)
    assert result.status == "stalled"
    assert "precision" in result.message
    assert Fraction(result.lower) ** 2 < 2 < Fraction(result.upper) ** 2


def test_runs_repeat_exactly():
    first, second = (bnb.solve(AUDET / "audet145.mod") for _ in range(2))
    assert (first.lower, first.upper, first.nodes, first.x) == (second.lower, second.upper, second.nodes, second.x)
