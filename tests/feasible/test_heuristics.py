"""Each heuristic for integer variables, on its own, and the portfolio."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from bnb.feasible.face import Geometry
from bnb.feasible.heuristics.interface import Task
from bnb.feasible.heuristics.lattice import LatticeRounding
from bnb.feasible.heuristics.linearised import Linearised
from bnb.feasible.heuristics.portfolio import Portfolio
from bnb.feasible.highs import LinearProgram
from bnb.feasible.local import LocalSearch
from bnb.feasible.short_vectors import near_combination
from relaxations.core import tuning
from tests.feasible.forms import finder_of, form_of, search

COSTS, SIZES, DEMAND = (9, 4, 7, 5, 8, 3), (5, 2, 4, 3, 6, 1), 11


def plants():
    """Three of six plants open, and share a demand at a quadratic cost."""
    at = range(len(COSTS))
    return form_of(
        " + ".join(f"{COSTS[i]}*b{i} + x{i}^2" for i in at),
        [f"x{i} <= {SIZES[i]}*b{i}" for i in at]
        + [" + ".join(f"b{i}" for i in at) + " == 3", " + ".join(f"x{i}" for i in at) + f" == {DEMAND}"],
        [f"b{i}" for i in at],
        **{f"b{i}": (0, 1) for i in at},
        **{f"x{i}": (0, 9) for i in at},
    )


def optimum():
    def cost(chosen):
        left, total = DEMAND, sum(COSTS[i] for i in chosen)
        for count, size in zip((3, 2, 1), sorted(SIZES[i] for i in chosen)):
            flow = min(size, left / count)
            left, total = left - flow, total + flow**2
        return total if left == 0 else math.inf

    return min(map(cost, itertools.combinations(range(len(COSTS)), 3)))


def best_of(name, calls, best=None):
    local = LocalSearch(geometry := Geometry(plants(), lambda: math.inf))
    (heuristic,) = (account.heuristic for account in Portfolio(local).accounts if account.heuristic.name == name)
    task = Task(np.zeros(12) if best is None else best, geometry.lower, geometry.upper, math.inf, best)
    assert heuristic.applies(task)
    with np.errstate(all="ignore"):
        points = [x for _ in range(calls) if (x := heuristic.propose(task)) is not None]
    assert all((x[:6] == np.rint(x[:6])).all() for x in points)
    return min(map(local.whole_value, points))


@pytest.mark.parametrize("name", ["diving", "feasibility pump", "outer approximation"])
def test_a_heuristic_finds_a_feasible_point(name):
    assert optimum() - 1e-6 < best_of(name, 1) < math.inf


def test_outer_approximation_reaches_a_convex_optimum():
    assert best_of("outer approximation", 6) == pytest.approx(optimum())


def test_neighbourhood_search_improves_a_poor_point():
    poor = np.array([1, 0, 0, 0, 1, 1, 5, 0, 0, 0, 5, 1], float)
    assert best_of("neighbourhood search", 12, poor) < 9 + 8 + 3 + 51 - 1


def test_a_choice_that_fails_by_a_rounding_error_is_not_proposed_again():
    form = form_of(
        "-a - b/2 - c/4",
        ["x == 1.00000000000001*a*b", "x <= 1"],
        ["a", "b", "c"],
        a=(0, 1),
        b=(0, 1),
        c=(0, 1),
        x=(0, 9),
    )
    linearised = Linearised(LocalSearch(Geometry(form, lambda: math.inf)))
    with np.errstate(all="ignore"):
        linearised.relaxed(np.ones(4))
        assert linearised.completed(np.ones(4)) is None
        assert linearised.solve(np.ones(4), *linearised.root, pull=0)[:3].tolist() == [1, 0, 1]


def test_the_search_repeats_and_takes_nothing_from_highs_on_trust(monkeypatch):
    monkeypatch.setattr(tuning, "HIGHS_HANDICAP", 0)
    form = plants()
    finders = [finder_of(form), finder_of(form)]
    first, second = (search(form, np.zeros(12), finder=finder) for finder in finders)
    assert first == second and finders[0].work == finders[1].work
    calls = []
    monkeypatch.setattr(LinearProgram, "solve", lambda self, *_: calls.append(1) or np.zeros(len(self.cost)))
    assert search(form, np.zeros(12), cutoff=optimum() - 1e-3) is None and calls


def lots(total):
    """Shares that sum to the total, each bought in whole lots of its own size."""
    sizes = dict(zip("abcd", (97, 101, 103, 107)))
    rows = [f"{name} == {size}*x{name}" for name, size in sizes.items()] + [f"xa + xb + xc + xd == {total}"]
    bounds = dict.fromkeys([*sizes, *(f"x{name}" for name in sizes)], (0, 10**6))
    return form_of("xa^2 + 2*xb^2 + 3*xc^2 + 4*xd^2", rows, list(sizes), **bounds)


@pytest.mark.parametrize("total", [1000, 1001, 1013])
def test_wide_integers_are_rounded_onto_their_equality(total):
    local = LocalSearch(geometry := Geometry(lots(total), lambda: math.inf))
    heuristic = LatticeRounding(local, Linearised(local))
    task = Task(np.zeros(8), geometry.lower, geometry.upper, math.inf, None)
    assert heuristic.applies(task)
    with np.errstate(all="ignore"):
        x = heuristic.propose(task)
    assert sum(Fraction(count) / size for count, size in zip(x, (97, 101, 103, 107))) == total
    assert local.whole_value(x) < 0.48 * total**2 + 10 and not heuristic.applies(task)


def test_an_equality_that_no_integers_meet_gives_no_point():
    assert search(lots(1000.5), np.zeros(8)) is None


def test_the_nearest_point_of_a_skewed_square_lattice_is_found():
    columns = [[3 * 1001, 3 * 1000], [3 * 1000, 3 * 999]]
    assert near_combination(columns, [3001, -28], lambda _: True) == [3000, -27]
    assert near_combination(columns, [3001, -28], lambda _: False) is None
