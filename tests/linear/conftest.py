import pytest

from relaxations.core import tuning


@pytest.fixture(autouse=True)
def sparse_lp_for_everything(monkeypatch):
    """Small problems take the way of large ones, with no other relaxation to fall back on."""
    monkeypatch.setattr(tuning, "LP_MIN_VARIABLES", 1)
    monkeypatch.setattr(tuning, "LP_MIN_CONVEX", 1)
    monkeypatch.setattr(tuning, "LP_MIN_CONTINUOUS", 1)
    monkeypatch.setattr(tuning, "DENSE_MAX_VARIABLES", 0)
    monkeypatch.setattr(tuning, "LP_MAX_PARTNER_VARIABLES", 0)
    monkeypatch.setattr(tuning, "CLIQUES_MAX_DEGREE", 0)
