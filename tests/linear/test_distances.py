"""Rows that keep points apart are spelled in their differences, and then the LP bounds them."""

from itertools import combinations

import pytest

import bnb
from relaxations.core import tuning
from tests.linear.problems import certified


@pytest.fixture(autouse=True)
def only_for_distances(sparse_lp_for_everything, monkeypatch):
    monkeypatch.setattr(tuning, "LP_MIN_CONTINUOUS", 70)
    monkeypatch.setattr(tuning, "DISTANCE_MIN_ROWS", 3)


def strip(objective="t", distance="25"):
    """Three points 5 apart in a strip of height 3 zigzag in steps of 4."""
    rows = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= {distance}" for i, j in combinations(range(3), 2)]
    bounds = {f"{axis}{i}": (0, top) for axis, top in (("x", 20), ("y", 3)) for i in range(3)}
    return bnb.Problem(objective, rows + [f"x{i} <= t" for i in range(3)], bounds=bounds | {"t": (0, 20)})


def relaxations_of(problem, folder, nodes):
    result, _ = certified(problem, folder, statistics=True, node_limit=nodes)
    return result, {entry.name for entry in result.statistics}


def test_a_packing_is_closed_by_the_lp(tmp_path):
    result, names = relaxations_of(strip(), tmp_path, 1000)
    assert result.status == "optimal" and result.lower <= 8 <= result.upper and "sparse LP" in names


@pytest.mark.parametrize("problem", [strip("t + x0*y1"), strip(distance="30 - t")])
def test_another_product_or_a_distance_that_varies_keeps_the_sdp(problem, tmp_path):
    assert "sparse LP" not in relaxations_of(problem, tmp_path, 2)[1]
