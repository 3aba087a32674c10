"""Problems that no amount of splitting closes, and one argument does: divisibility, absolute values and cones."""

import csv
import math
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import bnb
from bnb.certificate.steps import Lemma
from bnb.presolve.rules import coefficients, cones
from bnb.presolve.stage import presolve
from bnb.standard.walk import standard_form
from relaxations.core import tuning
from relaxations.core.polynomial import combine
from tests.checker.building import accepts

CASES = Path(__file__).with_name("cases")
ANSWERS = list(csv.DictReader((CASES / "answers.csv").read_text().splitlines()))
FAR = 10**15


@pytest.fixture
def closed(tmp_path):
    def solve(problem, nodes):
        result = bnb.solve(problem, node_limit=nodes, certificate=tmp_path / "proof")
        verdict = bnb.check(problem, tmp_path / "proof")
        assert result.status in ("optimal", "infeasible")
        assert (verdict.status, verdict.lower, verdict.upper) == (result.status, result.lower, result.upper)
        return result

    return solve


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["file"])
def test_the_cases(answer, closed):
    result = closed(bnb.read(CASES / answer["file"]), 300)
    assert result.status == answer["status"]
    assert not answer["optimum"] or result.lower <= Fraction(answer["optimum"]) <= result.upper


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "optimum"),
    [
        ("k - j", ["2*k - 2*j >= 1"], {"k": (FAR, 2 * FAR), "j": (FAR, 2 * FAR)}, 1),
        ("k - j", ["2*k - 2*j >= 1"], {"k": (-FAR, FAR), "j": (-FAR, FAR)}, 1),
        ("k - j", ["2*k - 2*j >= 1"], {"k": (FAR, FAR + 1000), "j": (FAR, FAR + 1000)}, 1),
        ("k - j", ["2*k - 2*j >= 1"], {}, 1),
        ("k", ["2*k - 2*j >= 1", "2*k - 2*j <= 1.5"], {"k": (0, FAR), "j": (0, FAR)}, math.inf),
        ("k", ["6*k + 10*j - 4*m == 7"], {}, math.inf),
        ("k", ["2*k*j - 4*m^2 == 1"], {}, math.inf),
        ("k", ["y == 3*k + 3*j", "y == 6*m + 1"], {}, math.inf),
        ("k", ["k + j == 2*a", "j + m == 2*b", "k + m == 2*c + 1"], dict.fromkeys("kjm", (0, 400)), math.inf),
        ("k", ["2*k - 2*j + y == 1"], {"y": (0, 0.5)}, math.inf),
        ("a", ["a + b == 2*j", "b == 2*k + 1"], {"a": (0, 5)}, 1),
        ("a", ["a + 6*j + 9*k == 2"], {"a": (0, 5)}, 2),
        ("a", ["a == 3*j + 2", "a == 5*k + 3", "a == 7*m + 2"], {"a": (0, None)}, 23),
        ("a", ["a == 1009*j + 5", "a == 1013*k + 700"], {"a": (0, None)}, 591279),
    ],
)
def test_divisibility(objective, rows, bounds, optimum, closed):
    integers = [name for name in "abcjkm" if name in objective + "".join(rows)]
    result = closed(bnb.Problem(objective, rows, bounds=bounds, integers=integers), 100)
    assert result.lower <= optimum <= result.upper


def places(count, dimension, seed):
    draw = random.Random(seed)
    return [(draw.randint(1, 6), [draw.randint(-50, 50) for _ in range(dimension)]) for _ in range(count)]


def squared_distance(place):
    return " + ".join(f"(x{axis} - ({at}))^2" for axis, at in enumerate(place))


@pytest.mark.parametrize(("count", "dimension"), [(12, 2), (40, 3)])
def test_a_sum_of_norms_is_the_same_by_roots_and_by_cones(count, dimension, closed):
    depots = places(count, dimension, count)
    roots = bnb.Problem(" + ".join(f"{weight}*sqrt({squared_distance(place)})" for weight, place in depots))
    rows = [f"{squared_distance(place)} <= d{k}^2" for k, (_, place) in enumerate(depots)]
    objective = " + ".join(f"{weight}*d{k}" for k, (weight, _) in enumerate(depots))
    by_cones = closed(bnb.Problem(objective, rows, bounds={f"d{k}": (0, None) for k in range(count)}), 50)
    by_roots = closed(roots, 50)
    assert max(by_roots.lower, by_cones.lower) <= min(by_roots.upper, by_cones.upper)


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "optimum"),
    [
        ("9*sqrt((x - 1)^2 + y^2) + sqrt((x - 4)^2 + (y - 4)^2)", [], {}, 5),  # at the apex
        ("t", ["x^2 + y^2 <= (2*t + 1)^2", "3*x + 4*y >= 25"], {"t": (0, None)}, 2),
        ("-t", ["x^2 + y^2 <= t^2", "3*x + 4*y >= 25"], {"t": (None, 0)}, 5),
        ("u + 4*v", ["x^2 + y^2 <= u*v", "3*x + 4*y == 25"], {"u": (0, None), "v": (0, None)}, 20),
        ("t", ["x^2 + y^2 <= t^2", "3*x + 4*y >= 25"], {"t": (-9, 9)}, -9),  # both halves, and so not convex
    ],
)
def test_shapes_of_cones(objective, rows, bounds, optimum, closed, monkeypatch):
    monkeypatch.setattr(tuning, "CONE_MIN_SIZE", 0)
    result = closed(bnb.Problem(objective, rows, bounds=bounds), 100)
    assert result.lower <= optimum <= result.upper


def test_a_long_cone_in_wide_variables_gets_its_tangent(closed):
    """The least norm of 49 numbers with a given sum is a seventh of that sum."""
    names = [f"x{k}" for k in range(49)]
    rows = [f"({' + '.join(f'{x}^2' for x in names)}) / 10^10 <= t^2", f"{' + '.join(names)} == 700000"]
    problem = bnb.Problem("t", rows, bounds=dict.fromkeys(names, (0, 10**5)) | {"t": (0, 9)})
    result = closed(problem, 3)
    assert result.lower <= 1 <= result.upper


def test_the_checker_rejects_a_tangent_that_cuts_into_its_cone(monkeypatch):
    monkeypatch.setattr(tuning, "CONE_MIN_SIZE", 0)
    problem = bnb.Problem("t", ["x^2 + y^2 <= t^2", "3*x + 4*y >= 25"], bounds={"t": (0, None)})
    assert accepts(problem, *presolve(standard_form(problem))[1], bound=-math.inf)
    slopes = cones._slopes
    monkeypatch.setattr(cones, "_slopes", lambda *given: [a * Fraction(1001, 1000) for a in slopes(*given)])
    assert not accepts(problem, *presolve(standard_form(problem))[1], bound=-math.inf)


def big_m():
    rows = [f"x{k} <= 1000*z{k}" for k in range(8)] + [" + ".join(f"x{k}" for k in range(8)) + " >= 10"]
    bounds = {f"x{k}": (0, 7) for k in range(8)} | {f"z{k}": (0, 1) for k in range(8)}
    return bnb.Problem(" + ".join(f"z{k}" for k in range(8)), rows, bounds=bounds, integers=[f"z{k}" for k in range(8)])


def test_a_big_m_falls_to_the_bound_and_the_checker_allows_no_less(monkeypatch):
    presolved, steps = presolve(standard_form(big_m()))
    assert sum(sorted(row.body.values()) == [-1, 7] for row in presolved.program.rows) == 8
    assert accepts(big_m(), *steps, bound=-math.inf)
    stronger = [
        replace(step, body=combine([(1, step.body), (-1, {(): Fraction(1, 10**9)})]))
        if isinstance(step, Lemma)
        else step
        for step in steps
    ]
    assert not accepts(big_m(), *stronger, bound=-math.inf)
    monkeypatch.setattr(coefficients, "_shortened", lambda size: size - Fraction(1, 10**9))
    assert not accepts(big_m(), *presolve(standard_form(big_m()))[1], bound=-math.inf)


@pytest.mark.parametrize("sign", ["-", "+"])
def test_a_sum_of_absolute_values(sign, closed):
    """Against the values on a grid, which no lower bound may exceed."""
    draw = random.Random(1)
    lines = [[draw.randint(-6, 6) for _ in range(4)] for _ in range(14)]
    terms = "".join(f" {sign} abs({a}*x + {b}*y + {c}*z + {d})" for a, b, c, d in lines)
    problem = bnb.Problem(f"30*x^2 + 40*y^2 + 35*z^2{terms}", bounds=dict.fromkeys("xyz", (-2, 2)))
    grid = [k / 4 for k in range(-8, 9)]
    least = min(
        30 * x * x
        + 40 * y * y
        + 35 * z * z
        + float(f"{sign}1") * sum(abs(a * x + b * y + c * z + d) for a, b, c, d in lines)
        for x in grid
        for y in grid
        for z in grid
    )
    assert closed(problem, 300).lower <= least


def test_probing_fixes_binaries_inside_independent_parts(closed):
    """With z at 0, its partner would have to be both 1 and 0."""
    pairs = [(f"{part}z{k}", f"{part}w{k}") for part in "ab" for k in range(5)]
    rows = [row for z, w in pairs for row in (f"{z} + {w} >= 1", f"{z} >= {w}")]
    rows += [" + ".join(w for _, w in half) + " >= 2" for half in (pairs[:5], pairs[5:])]
    names = [name for pair in pairs for name in pair]
    problem = bnb.Problem(" + ".join(names), rows, bounds=dict.fromkeys(names, (0, 1)), integers=names)
    assert presolve(standard_form(problem))[0].program.size == 10
    assert closed(problem, 20).upper == 14


def test_wide_integers_that_nothing_holds(closed):
    closed(bnb.Problem("0", ["a == b"], bounds=dict.fromkeys("abc", (None, None)), integers=list("abc")), 5)


def test_probing_gives_no_row_to_a_variable_that_is_gone(monkeypatch):
    monkeypatch.setattr(tuning, "PRESOLVE_MIN_BINARIES", 1)
    rows, bounds = ["x <= 2 + 9*z", "x <= 12 - 9*z"], {"x": (0.5, 10), "z": (0, 1)}
    presolved, steps = presolve(standard_form(bnb.Problem("x*log(x) - z*x", rows, bounds=bounds, integers=["z"])))
    bounded = {m[0] for step in steps if isinstance(step, Lemma) for m in step.body if m}
    assert bounded and bounded <= set(presolved.numbers)
