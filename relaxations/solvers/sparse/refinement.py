"""Makes a Newton step meet the dual equations where the factor alone has too few digits."""

from collections.abc import Callable

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats

Step = tuple[Floats, Floats, Floats]
"""A change of x, with what it does to Y and to the residual."""


@np.errstate(all="ignore")
def lower_residual(residual: Floats, step_for: Callable[[Floats], Step], dx: Floats, dY: Floats, enough: float) -> None:
    """Generalised conjugate residuals, with the factor as a preconditioner. Changes `dx` and `dY` in place."""
    earlier: list[Step] = []
    while len(earlier) < tuning.REFINEMENT_STEPS and np.abs(residual).sum() > enough:
        step = step_for(residual)
        for other in earlier:
            overlap = other[2] @ step[2]
            for part, other_part in zip(step, other):
                part -= overlap * other_part
        if not 0 < (length := np.linalg.norm(step[2])) < np.inf:
            return
        amount = -(step[2] @ residual) / length
        for part, total in zip(step, (dx, dY, residual)):
            part /= length
            total += amount * part
        earlier.append(step)
