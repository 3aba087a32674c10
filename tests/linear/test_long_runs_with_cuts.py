import math

import numpy as np
import pytest

import bnb
from bnb.feasible.heuristics.portfolio import Portfolio
from bnb.presolve.linear import for_sparse_lp
from bnb.presolve.rules.parts import presolve_in_parts
from bnb.search.checkpoints.checkpointer import Checkpointer
from bnb.search.clock import Clock
from bnb.search.parallel import coordinator
from bnb.search.parallel.units import Unit, work
from bnb.search.parallel.worker_state import WorkerState, job_for
from bnb.search.processor import NodeProcessor
from bnb.search.reporting import Reporter
from bnb.search.tree import Tree
from bnb.settings import Settings
from bnb.standard.walk import standard_form
from relaxations.core.polling import unlimited
from tests.linear.problems import certified, knapsacks

PROBLEM = knapsacks(30)


@pytest.fixture
def assert_solved(tmp_path, monkeypatch):
    monkeypatch.setattr(coordinator, "WARM_UP_SECONDS", 0)
    alone = bnb.solve(PROBLEM)

    def check(**options):
        result, verdict = certified(PROBLEM, tmp_path, statistics=True, **options)
        assert result.status == "optimal" and verdict.steps["lemma"] and verdict.steps["split"] > 10
        assert max(result.lower, alone.lower) <= min(result.upper, alone.upper)
        return result

    return check


@pytest.fixture
def outcomes(monkeypatch):
    """Those that the coordinator has taken in."""
    taken, count = [], coordinator.Coordinator._count
    monkeypatch.setattr(coordinator.Coordinator, "_count", lambda self, one: (taken.append(one), count(self, one)))
    return taken


def assert_workers_are_counted(result, outcomes):
    def calls(entries):
        return sum(entry.calls for entry in entries if (entry.kind, entry.name) == ("relaxation", "sparse LP"))

    assert result.nodes >= calls(result.statistics) > sum(calls(outcome.statistics) for outcome in outcomes) > 0
    assert any(entry.name == "cuts" and entry.gain for entry in result.statistics)


def test_runs_repeat():
    first, second = bnb.solve(PROBLEM), bnb.solve(PROBLEM)
    assert (first.nodes, first.lower, first.upper) == (second.nodes, second.lower, second.upper)


def test_workers(assert_solved, outcomes):
    assert_workers_are_counted(assert_solved(workers=2), outcomes)


def test_a_worker_visits_the_boxes_that_a_tree_would():
    def tree_at_its_root():
        parts, _ = for_sparse_lp(presolve_in_parts(standard_form(PROBLEM), unlimited)[0], unlimited, True)
        clock = Clock(None)
        tree = Tree(parts[0], Settings(), clock, Reporter(False, None, clock), None)
        tree.start([None] * 30, resumed=False)
        tree.processor.heuristics.near = lambda *_: None  # A better point would end the unit.
        return tree

    tree, other, steps, plunges = tree_at_its_root(), tree_at_its_root(), [], 0
    tree.record_to(steps.append)
    for _ in range(20):
        tree.visit_next()
        plunges += tree.open.is_plunging
    unit = Unit([other.open.pop()], other.primal.incumbent, 20, math.inf, False, True, 0, None, False, math.inf)
    outcome = work(other.processor, unit, unlimited)
    assert plunges > 5 and [step.box for step in outcome.steps] == [step.box for step in steps]
    assert sorted(box[:3] for box in outcome.boxes) == sorted(box[:3] for box in tree.open)


def test_a_checkpoint_from_the_middle_of_a_plunge_resumes_on_workers(assert_solved, outcomes, tmp_path, monkeypatch):
    class Crash(Exception):
        pass

    def save_then_crash(self, tree):
        if tree.open.is_plunging and tree.nodes >= 4:
            self.save(tree)
            raise Crash

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(Checkpointer, "save_if_due", save_then_crash)
        certified(PROBLEM, tmp_path, checkpoint=tmp_path / "saved")
    assert_solved(checkpoint=tmp_path / "saved", workers=2)
    assert outcomes


def test_resume(assert_solved, tmp_path):
    assert certified(PROBLEM, tmp_path, checkpoint=tmp_path / "saved", node_limit=5)[0].status == "node_limit"
    assert_solved(checkpoint=tmp_path / "saved")


def test_a_dask_worker_does_not_repeat_the_long_first_search(monkeypatch):
    def rounds(processor):
        calls.clear()
        lower, upper = (np.array(corner, float) for corner in presolved.program.root_box())
        processor.heuristics.finder.search(lower, lower, upper, -1e9)
        return len(calls)

    calls, presolved = [], presolve_in_parts(standard_form(PROBLEM), unlimited)[0][0].presolved
    monkeypatch.setattr(Portfolio, "run", lambda *_, **__: calls.append(1))
    on_worker = WorkerState(job_for([presolved], Settings()))._new_processor(0)
    assert rounds(on_worker) == 1 < rounds(NodeProcessor(presolved, Settings(), unlimited))


def test_dask(assert_solved, outcomes, monkeypatch):
    from bnb.search.parallel.cluster import ClusterPool
    from tests.long_runs.problems import eventually
    from tests.long_runs.test_cluster import distributed, local_cluster

    workers = ClusterPool.workers  # The coordinator waits for them, or it might finish alone.
    monkeypatch.setattr(ClusterPool, "workers", lambda *both: eventually(lambda: workers(*both)))
    cluster = local_cluster(n_workers=1, threads_per_worker=2, processes=False)
    with cluster, distributed.Client(cluster) as client:
        assert_workers_are_counted(assert_solved(client=client), outcomes)
