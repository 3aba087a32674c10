import pytest

from bnb.search.parallel import coordinator
from tests.long_runs.problems import python


@pytest.fixture(autouse=True)
def no_warm_up(monkeypatch):
    """Workers get boxes however fast the search is."""
    monkeypatch.setattr(coordinator, "WARM_UP_SECONDS", 0)


@pytest.fixture
def tallies(caplog):
    """What the coordinators have counted so far."""
    caplog.set_level("DEBUG", coordinator.logger.name)
    return lambda: [record.args[0] for record in caplog.records if record.name == coordinator.logger.name]


@pytest.fixture
def launch(tmp_path):
    """Starts a Python of its own in the test's folder."""
    started = []

    def start(*words):
        started.append(python(*words, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
