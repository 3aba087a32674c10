"""Proves that x^4 y^2 + x^2 y^4 + 1.001 > 3 x^2 y^2 on the box [-2, 2]^2, and has the proof checked.

The difference is Motzkin's polynomial plus 0.001, which is not a sum of squares. Its minimum is 0.001.
"""

import tempfile
from pathlib import Path

import bnb

problem = bnb.Problem("x^4*y^2 + x^2*y^4 + 1.001 - 3*x^2*y^2", bounds={"x": (-2, 2), "y": (-2, 2)})

with tempfile.TemporaryDirectory() as folder:
    certificate = Path(folder, "motzkin.cert")
    # Any positive lower bound settles the question, so the callback stops the search there.
    result = bnb.solve(problem, certificate=certificate, callback=lambda progress: progress.lower > 0)
    # The checker trusts neither the search nor floating point.
    verdict = bnb.check(problem, certificate)

if verdict.lower > 0:
    print(f"Proved: the difference is at least {verdict.lower} everywhere on the box.")
else:
    print(f"Not proved: {result.message}")
