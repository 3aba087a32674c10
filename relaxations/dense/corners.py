"""Rounds the moment matrix to a corner of the box, for programs without rows. Nothing here is trusted."""

import math

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.packing import unpack


class CornerSearch:
    """Keeps the best corner, as `u`, and the objective's `value` there."""

    def __init__(self, cost: Floats, order: int) -> None:
        self._couplings = unpack(cost, order)
        self._constant = float(self._couplings.trace())
        np.fill_diagonal(self._couplings, 0.0)
        self._random = np.random.default_rng(order)
        self.u, self.value = np.zeros(order - 1), math.inf

    def round(self, x: Floats) -> None:
        """Takes the signs of random combinations of the matrix's rows, and flips single signs while that gains."""
        couplings, samples = self._couplings, np.arange(tuning.DENSE_CORNER_SAMPLES)
        order = len(couplings)
        signs = np.copysign(1.0, self._random.standard_normal((len(samples), order)) @ unpack(x, order))
        fields = signs @ couplings
        for _ in range(order):
            gains = signs * fields
            chosen = gains.argmax(axis=1)
            changes = -2 * signs[samples, chosen] * (gains[samples, chosen] > 0)
            if not changes.any():
                break
            signs[samples, chosen] += changes
            fields += changes[:, None] * couplings[chosen]
        values = self._constant + (signs * fields).sum(axis=1) / 2
        if values[best := values.argmin()] < self.value:
            # Flipping the sign of the constant is flipping all the others.
            self.u, self.value = signs[best, 0] * signs[best, 1:], float(values[best])
