import pytest
from stored_sweep import sweep

from jdiode._sweep import _tasks


@pytest.fixture(scope="module")
def expected():
    return sweep(None)


@pytest.fixture
def store(tmp_path):
    sweep(tmp_path / "data.zarr")
    return tmp_path / "data.zarr"


@pytest.fixture
def solved(monkeypatch):
    """The first drive of each chunk that is solved from now on."""
    solve, drives = _tasks._solve, []

    def spy(part, *rest):
        drives.append(part.axes["j_ac"].flat[0])
        return solve(part, *rest)

    monkeypatch.setattr(_tasks, "_solve", spy)
    return drives
