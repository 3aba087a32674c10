"""`python -m benchmarks.large_sparse`: reads, presolves and bounds a seeded sparse model of 10,000 variables.

It is written as .nl, .lp and .mps. A run passes if it has solved the root's relaxation within the time limit,
reading included, ends within a second of that limit, and stays under 1 GB.
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.isolation import in_child, peak_megabytes
from bnb.formats.read import read_model
from bnb.search.run import solve_model
from bnb.settings import Settings
from relaxations.core.statistics import Kind

UPPER, SIDE, REACH = 3, 20, 40
MOST_MEGABYTES = 1000


class Body(NamedTuple):
    linear: dict[int, int]
    products: dict[tuple[int, int], int]


class Sparse(NamedTuple):
    """Minimise the objective, with each row at most SIDE and each variable between 0 and UPPER."""

    size: int
    first_integer: int
    objective: Body
    rows: list[Body]
    """Those with a product come first, as .nl asks."""


def generated(size: int, seed: int = 0) -> Sparse:
    """A nonconvex quadratic program, a quarter of it integer. As in a plant or a network, rows join neighbours."""
    draw, reals = random.Random(seed), size - size // 4

    def near(place: float, count: int) -> list[int]:
        return sorted((int(place * reals) + k) % reals for k in draw.sample(range(min(REACH, reals)), count))

    def product(place: float) -> dict[tuple[int, int], int]:
        first, second = near(place, 2)
        return {(first, second): draw.choice((-3, -2, -1, 1, 2, 3))}

    objective, rows, count = Body({j: -draw.randint(1, 9) for j in range(size)}, {}), [], size // 2
    for i in range(count):
        objective.products.update(product(i / count))
        own = i * reals // count  # With these the rows hold every variable, and each shares one with the next.
        held = [own, (own + 1) % reals, (own + 2) % reals, *near(i / count, 2), reals + i * (size - reals) // count]
        linear = {j: draw.randint(1, 9) for j in held}
        rows.append(Body(linear, {} if i % 5 else product(i / count)))
    return Sparse(size, reals, objective, sorted(rows, key=lambda row: not row.products))


def _nl(model: Sparse) -> Iterator[str]:
    size, reals, objective, rows = model
    curved = sum(bool(row.products) for row in rows)
    columns = [dict.fromkeys([j for pair in row.products for j in pair], 0) | row.linear for row in rows]
    yield from ("g3 1 1 0", f"{size} {len(rows)} 1 0 0", f"{curved} 1", "0 0", f"{reals} {reals} {reals}", "0 0 0 1")
    yield from (f"0 {size - reals} 0 0 0", f"{sum(map(len, columns))} {size}", "0 0", "0 0 0 0 0")
    for title, body in (*((f"C{i}", row) for i, row in enumerate(rows)), ("O0 0", objective)):
        yield from (title, *["o0"] * (len(body.products) - 1))
        yield from [f"o2\nn{c}\no2\nv{i}\nv{j}" for (i, j), c in body.products.items()] or ["n0"]
    yield from ("r", *[f"1 {SIDE}"] * len(rows), "b", *[f"0 0 {UPPER}"] * size)
    for title, linear in (*((f"J{i}", linear) for i, linear in enumerate(columns)), ("G0", objective.linear)):
        yield from (f"{title} {len(linear)}", *(f"{j} {c}" for j, c in sorted(linear.items())))


def _lp(model: Sparse) -> Iterator[str]:
    def terms(body: Body, factor: int) -> Iterator[str]:
        yield from (f" {c:+} x{j}" for j, c in body.linear.items())
        if body.products:
            yield from (" + [", *(f" {factor * c:+} x{i} * x{j}" for (i, j), c in body.products.items()), " ]")

    yield from ("Minimize", *terms(model.objective, 2), " / 2", "Subject To")
    yield from (f" r{i}:{''.join(terms(row, 1))} <= {SIDE}" for i, row in enumerate(model.rows))
    yield from ("Bounds", *(f" x{j} <= {UPPER}" for j in range(model.size)))
    yield from ("Generals", *(f" x{j}" for j in range(model.first_integer, model.size)), "End")


def _mps(model: Sparse) -> Iterator[str]:
    columns = defaultdict(list)
    for name, body in (("cost", model.objective), *((f"r{i}", row) for i, row in enumerate(model.rows))):
        for j, c in body.linear.items():
            columns[j].append(f" x{j} {name} {c}")
    yield from ("NAME sparse", "ROWS", " N cost", *(f" L r{i}" for i in range(len(model.rows))), "COLUMNS")
    for j in range(model.size):
        yield from [" m 'MARKER' 'INTORG'"] * (j == model.first_integer) + columns[j]
    yield from (" m 'MARKER' 'INTEND'", "RHS", *(f" side r{i} {SIDE}" for i in range(len(model.rows))))
    yield from ("BOUNDS", *(f" UP bound x{j} {UPPER}" for j in range(model.size)))
    yield from ("QUADOBJ", *(f" x{i} x{j} {c}" for (i, j), c in model.objective.products.items()))
    for number, row in enumerate(model.rows):
        for (i, j), c in row.products.items():
            yield from (f"QCMATRIX r{number}", f" x{i} x{j} {c / 2}", f" x{j} x{i} {c / 2}")
    yield "ENDATA"


def written(model: Sparse, folder: Path) -> list[Path]:
    paths = {folder / f"sparse.{suffix}": lines for suffix, lines in (("nl", _nl), ("lp", _lp), ("mps", _mps))}
    for path, lines in paths.items():
        path.write_text("\n".join(lines(model)) + "\n")
    return list(paths)


def measure(path: Path, seconds: float) -> tuple[bool, str]:
    """Whether the run passes, and its line of the table."""
    start = time.perf_counter()
    model = read_model(path)
    reading = time.perf_counter() - start
    result = solve_model(model, Settings(time_limit=max(0.0, seconds - reading), node_limit=1, statistics=True))
    total, peak, set_up = time.perf_counter() - start, peak_megabytes(), result.history[0].seconds
    # What follows the relaxation at the root is a search for better points, which may use the rest of the time.
    bounded = reading + set_up + sum(e.seconds for e in result.statistics or () if e.kind == Kind.RELAXATION)
    is_in_time = result.nodes > 0 and math.isfinite(result.lower) and bounded < seconds and total < seconds + 1
    cells = f"{reading:.1f} | {set_up:.1f} | {bounded:.1f} | {total:.1f} | {peak:.0f} | {result.lower:.7g}"
    return is_in_time and peak < MOST_MEGABYTES, f"| {path.suffix} | {cells} | {result.upper:.7g} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large_sparse", description=__doc__)
    parser.add_argument("--variables", type=int, default=10_000, help="at least 8 (default 10,000)")
    parser.add_argument("--seconds", type=float, default=10.0, help="the time limit (default 10)")
    arguments = parser.parse_args()
    if arguments.variables < 8 or not 0 < arguments.seconds < math.inf:
        parser.error("--variables must be at least 8, and --seconds positive")
    print("| file | read, s | presolve, s | bounded at, s | ended at, s | peak MB | lower | upper |")
    print("|---" * 8 + "|")
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for path in written(generated(arguments.variables), Path(folder)):
            passes, line = in_child(partial(measure, path, arguments.seconds), 60 + arguments.seconds)
            print(line if passes else f"{line} FAILED", flush=True)
            failures += not passes
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
