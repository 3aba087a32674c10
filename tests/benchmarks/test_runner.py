import csv
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

import bnb
from benchmarks.instances import instances_in
from benchmarks.isolation import ChildFailed, in_child
from benchmarks.measure import Measurement
from benchmarks.peers import PACKAGES, PEERS
from benchmarks.report import Report
from bnb.settings import Settings

CUBIC = "var x >= -2, <= 1.5; maximize f: 3*x - x^3 + 5; c: x^2 <= 2;"


@pytest.mark.parametrize(
    ("function", "status"),
    [(lambda: os._exit(9), "crashed"), (lambda: time.sleep(60), "hung"), (lambda: 1 / 0, "error")],
)
def test_a_failing_child_is_only_reported(function, status):
    with pytest.raises(ChildFailed) as failure:
        in_child(function, patience=0.2 if status == "hung" else 60)
    assert failure.value.status == status


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        ({"objective": "3*x - x^3 + 5", "constraints": ["x^2 <= 2"], "maximize": True}, 7),
        ({"objective": "x + y", "constraints": ["x^2 + y^2 + 1 == 26", "x*y^2 >= -40"], "integers": ["x"]}, -7),
        ({"objective": "x - y + 1", "constraints": ["x - y + 3 >= 1"]}, -1),
    ],
)
def test_peers_get_the_same_problem(peer, problem, optimum):
    if not find_spec(PACKAGES[peer]):
        pytest.skip(f"{peer} is not installed")
    model = bnb.Problem(**problem, bounds={"x": (-10, 10), "y": (-10, 10)})
    answer = PEERS[peer](model, Settings(time_limit=30))()
    assert answer.status == "optimal"
    assert (answer.lower, answer.upper) == pytest.approx((optimum, optimum), abs=1e-4)


def test_open_instances_count_at_the_limit(tmp_path):
    report = Report(tmp_path / "out", ["bnb"], limit=9.9)
    report.add(Measurement("a", "bnb", "optimal", seconds=0.0, peak_megabytes=1))
    report.add(Measurement("b", "bnb", "stalled", seconds=0.5, peak_megabytes=1))
    assert report.summary(["a", "b"]).splitlines()[1].split()[:4] == ["bnb", "1/2", "9.900", "0.9000"]


def test_names_are_filtered(tmp_path):
    for name in ("a-1.lp", "a-2.lp", "b-1.MOD.gz", "notes-1.txt"):
        (tmp_path / name).touch()
    assert [instance.name for instance in instances_in(tmp_path, ["*-1"])] == ["a-1", "b-1"]


def test_a_folder_end_to_end(tmp_path):
    for name, text in {"right": CUBIC, "=wrong": CUBIC, "broken": "var;"}.items():
        (tmp_path / f"{name}.mod").write_text(text)
    (tmp_path / "reference.csv").write_text("name,reference_optimum\nright,7\n=wrong,7.001\n")
    command = [
        sys.executable,
        "-m",
        "benchmarks.bench",
        tmp_path,
        "--peers",
        "none",
        "--certificates",
        "--output",
        tmp_path,
    ]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=120)
    assert run.returncode == 1, run.stderr
    assert run.stdout.count("bnb DISAGREES") == 1
    assert "2 of 2 certificates" in run.stdout
    with (tmp_path / f"{tmp_path.name}.csv").open() as file:
        lines = {
            line["name"]: (line["status"], line["disagrees"])
            for line in csv.DictReader(file)
            if line["solver"] == "bnb"
        }
    assert lines == {"right": ("optimal", "False"), "'=wrong": ("optimal", "True"), "broken": ("refused", "False")}
    assert (tmp_path / f"{tmp_path.name}.png").stat().st_size > 1000
