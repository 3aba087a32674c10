"""Keeps the fuzzer's seeds readable, and holds the inputs that it found."""

import pytest

from tests.fuzz.target import KINDS, check_input, seeds


@pytest.mark.parametrize("seed", seeds(), ids=lambda seed: KINDS[seed[0]])
def test_every_seed_is_a_model(tmp_path, seed):
    assert check_input(tmp_path, seed) is not None


def test_a_long_power_is_stopped_by_the_limit_on_work(tmp_path, monkeypatch):
    """Few terms, but each of high degree: the slowest kind of input that the fuzzer found."""
    monkeypatch.setattr("bnb.model.expansion.MAX_EXPANSION_TERMS", 200_000)
    assert check_input(tmp_path, bytes([KINDS.index("string")]) + b"(x + y)^382 <= 1") is None
