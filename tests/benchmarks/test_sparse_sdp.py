from benchmarks import growth, sparse_solvers
from bnb.settings import Settings


def test_the_growth_benchmark_closes_checks_and_plots(tmp_path):
    runs = growth.run_all([2, 40], [], Settings(time_limit=600, rel_gap=1e-3), tmp_path)
    assert [len(own) for own in runs.values()] == [3, 3] and all(run.closed for own in runs.values() for run in own)
    growth.plot(runs, tmp_path / "growth.png")
    assert (tmp_path / "growth.png").read_bytes().startswith(b"\x89PNG")


def test_the_three_solvers_give_one_bound(tmp_path, capsys):
    (tmp_path / "chain.mod").write_text(growth.chain(6))
    sparse_solvers.compare(tmp_path / "chain.mod")
    name, _, *cells = capsys.readouterr().out.splitlines()[0].strip("| ").split(" | ")
    assert name == "chain, order 1" and all(float(cell.split(", ")[1]) < 1e-4 for cell in cells[:3])
