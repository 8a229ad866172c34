import pytest
from rig import Demo, table


@pytest.fixture(scope="session")
def signals():
    return table()


@pytest.fixture(scope="session")
def controls():
    return table("--controls")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """One unnamed person, shared so that the detectors have to find the breath only once."""
    daemon = Demo(tmp_path_factory.mktemp("demo")).start()
    yield daemon
    daemon.stop()


@pytest.fixture
def duet(tmp_path):
    """Ana and Ben, in a daemon that the test may stop and start."""
    daemon = Demo(tmp_path, "ana", "ben").start()
    yield daemon
    daemon.stop()
