"""`python -m benchmarks.sparse_solvers MODEL ...`: times three solvers on the same SDPs on cliques.

Each model gives the root's SDP of the first order, and that after one round of the second. A cell has the processor
time, and how far that solver's safe bound is below the best of them. The last column is the time that QDLDL needs
just to factor a matrix with the pattern of the Schur complement, as often as our sparse method does.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import qdldl
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks.isolation import ChildFailed, in_child
from bnb.formats.read import read_model
from bnb.presolve.stage import presolve
from bnb.standard.walk import standard_form
from relaxations.cliques.facts import Facts
from relaxations.cliques.first_order import first_order
from relaxations.cliques.hierarchy import Hierarchy
from relaxations.cliques.moments import Moments
from relaxations.cliques.parts import Parts
from relaxations.cliques.relaxation import CliqueRelaxation
from relaxations.cliques.structure import Structure
from relaxations.core.bounder import Request
from relaxations.core.polling import unlimited
from relaxations.core.sdp import Sdp
from relaxations.corrector.fast import correct
from relaxations.solvers import clarabel, interior_point
from relaxations.solvers.interface import Goal, Solution
from relaxations.solvers.sparse import method

GOAL = Goal(accuracy=1e-9)
PATIENCE = 30.0
MOST_DENSE_COLUMNS = 5000


def timed(solve: Callable[[Sdp, Goal], Solution], relaxation: CliqueRelaxation) -> tuple[float, float]:
    """Seconds, and the safe bound."""
    start = time.process_time()
    solution = solve(relaxation.reduction.sdp, GOAL)
    seconds = time.process_time() - start
    return seconds, correct(relaxation.sdp, relaxation.dual_of(solution.Y, True), True).bound


def qdldl_seconds(sdp: Sdp) -> float:
    elements = method.elements_of(sdp, np.zeros(0, np.int32))
    pattern = sparse.csc_matrix(sparse.triu(elements.T @ elements + sparse.eye_array(sdp.variables)))
    solver, start = qdldl.Solver(pattern, upper=True), time.process_time()
    solver.update(pattern, upper=True)
    return time.process_time() - start


def line(name: str, relaxation: CliqueRelaxation, iterations: int) -> str:
    sdp, results = relaxation.reduction.sdp, []
    for solve in (method.solve, interior_point.solve, clarabel.solve_here):
        try:
            fits = solve is not interior_point.solve or sdp.variables <= MOST_DENSE_COLUMNS
            results.append(in_child(partial(timed, solve, relaxation), PATIENCE) if fits else (math.inf, -math.inf))
        except ChildFailed:
            results.append((math.inf, -math.inf))
    best = max(bound for _, bound in results)
    cells = [f"{t:.2g} s, {(best - bound) / max(1, abs(best)):.0e}" if t < math.inf else "" for t, bound in results]
    return f"| {name} | {sdp.variables} | {' | '.join(cells)} | {iterations * qdldl_seconds(sdp):.2g} s |"


def compare(path: Path) -> None:
    program = presolve(standard_form(read_model(path)))[0].program
    lower, upper = map(np.array, program.root_box())
    structure = Structure(program, set(np.flatnonzero(np.isfinite(upper - lower)).tolist()), unlimited)
    facts, box = Facts(program), Request(lower, upper, math.inf, math.inf, unlimited)
    second: Parts | None = Parts()
    for order in (1, 2):
        if second is not None:
            relaxation = CliqueRelaxation(facts, structure.dependents, first_order(structure) | second, box)
            solution = method.solve(relaxation.reduction.sdp, GOAL)
            print(line(f"{path.stem}, order {order}", relaxation, solution.iterations), flush=True)
            prices = relaxation.prices(relaxation.dual_of(solution.Y, True))
            moments = Moments(structure, facts.monomials, relaxation.moments(solution.x), prices)
            second = Hierarchy(structure).next_round(moments)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sparse_solvers", description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", metavar="MODEL")
    models = parser.parse_args().models
    print("| SDP | columns | ours, sparse | ours, dense | Clarabel | QDLDL's factors |", "|---" * 6 + "|", sep="\n")
    with threadpool_limits(1):
        for path in models:
            compare(path)


if __name__ == "__main__":
    main()
