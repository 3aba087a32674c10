"""`python -m benchmarks.growth`: how the time for a nonconvex control problem grows with its horizon N.

With x_0 = 1, x_i in [-2, 2] and u_i in [-5, 5], it minimises the sum of (x_i - (i mod 7)/7)^2 + u_i^2/10, subject to
x_{i+1} + x_{i+1} x_i / 10 = x_i + (u_i + u_i^3/50)/4.
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.isolation import Plan, carry_out
from benchmarks.runner.instances import Instance
from benchmarks.runner.measure import measure, measure_certificate
from benchmarks.runner.measurement import CHECKING, WRITING, Measurement
from benchmarks.runner.peers import installed_peers
from bnb.settings import Settings

OURS = "safe-bnb"
Runs = dict[int, list[Measurement]]


def chain(horizon: int) -> str:
    """As a .mod file."""
    steps = range(horizon + 1)
    lines = [f"var x{i} >= -2, <= 2; var u{i} >= -5, <= 5;" for i in steps]
    lines += ["minimize cost:", "\n + ".join(f"(x{i} - {i % 7}/7)^2 + u{i}^2/10" for i in steps), ";"]
    lines += ["subject to start: x0 = 1;"]
    lines += [f"subject to step{i}: x{i + 1} + x{i + 1}*x{i}/10 = x{i} + (u{i} + u{i}^3/50)/4;" for i in steps[:-1]]
    return "\n".join(lines) + "\n"


def run_all(horizons: Sequence[int], peers: Sequence[str], settings: Settings, folder: Path) -> Runs:
    """A peer that has left one horizon open is not given a longer one."""
    runs: Runs = {}

    def plan() -> Plan[None]:
        solvers = [OURS, *peers]
        for horizon in sorted(horizons):
            instance = Instance(f"chain{horizon}", folder / f"chain{horizon}.mod")
            instance.path.write_text(chain(horizon))
            runs[horizon] = own = []
            for solver in solvers:
                own.append((yield from measure(instance, solver, settings, repeats=3)))
            solvers = [run.solver for run in own if run.closed or run.solver == OURS]
            own += yield from measure_certificate(instance, settings, check_limit=600)
            print(*(_line(horizon, run) for run in own), sep="\n", flush=True)

    carry_out([plan()])
    return runs


def _line(horizon: int, run: Measurement) -> str:
    enclosure = f"[{run.lower:.7g}, {run.upper:.7g}]"
    return f"| {horizon} | {run.solver} | {run.status} | {run.seconds:.3g} | {run.peak_megabytes:.0f} | {enclosure} |"


def plot(runs: Runs, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for solver in dict.fromkeys(run.solver for own in runs.values() for run in own if run.solver != WRITING):
        own = {horizon: run for horizon, both in runs.items() for run in both if run.solver == solver}
        closed = {horizon: run.seconds for horizon, run in own.items() if run.closed}
        left = {horizon: run.seconds for horizon, run in own.items() if run.status == "time_limit"}
        (line,) = axes.plot(list(closed), list(closed.values()), "o--" if solver == CHECKING else "o-", label=solver)
        axes.plot(list(left), list(left.values()), "x", color=line.get_color())
    axes.set(xscale="log", yscale="log", xlabel="horizon N", ylabel="seconds; a cross is open at the limit")
    axes.grid(alpha=0.3)
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.growth", description=__doc__)
    parser.add_argument("horizons", type=int, nargs="*", default=[5, 15, 50, 150, 500, 1500, 5000], metavar="N")
    parser.add_argument("--peers", nargs="*", default=[], choices=installed_peers())
    parser.add_argument("--seconds", type=float, default=120.0, help="the time limit (default 120)")
    parser.add_argument("--gap", type=float, default=1e-3, help="the relative gap (default 1e-3)")
    parser.add_argument("--plot", type=Path, default=Path("results/growth.png"))
    arguments = parser.parse_args()
    if min(arguments.horizons) < 1 or not arguments.seconds > 0 or not arguments.gap >= 0:
        parser.error("a horizon must be at least 1, --seconds positive, and --gap at least 0")
    print("| N | solver | status | seconds | peak MB | enclosure |", "|---" * 6 + "|", sep="\n")
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(time_limit=arguments.seconds, rel_gap=arguments.gap)
        runs = run_all(arguments.horizons, arguments.peers, settings, Path(folder))
    plot(runs, arguments.plot)
    return int(any(not run.closed for own in runs.values() for run in own if run.solver not in arguments.peers))


if __name__ == "__main__":
    sys.exit(main())
