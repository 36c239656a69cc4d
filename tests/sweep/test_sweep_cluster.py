"""Sweeps on a real cluster of worker processes, and runs that are killed."""

import _thread
import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import jdiode as jd
from jdiode._cli import main
from jdiode._sweep import _tasks
from jdiode._sweep._plan import Voltages
from jdiode._sweep._store import Store

DIODE = jd.CPR.minimal(1, np.pi / 2)
GRID = {"j_dc": np.linspace(-1.3, 2, 101), "j_ac": np.linspace(0, 1, 60), "omega": 2, "tol": 1e-5}
CHUNKS = 12
CLUSTER = {
    "n_workers": 2,
    "threads_per_worker": 1,
    "processes": True,
    "host": "127.0.0.1",
    "dashboard_address": None,
    # The scheduler has an HTTP port even without a dashboard, and the usual one may be taken.
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
PATIENCE = 300  # seconds; only a failure waits this long


def sweep(**options):
    return jd.sweep(DIODE, progress=False, **GRID | options).load()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def chunk_files(store):
    """The files of the finished chunks, with what would show that they were written again."""
    keys = [file.name for file in store.glob("converged/c.*.0")]
    files = [file for key in keys for file in store.glob(f"*/{key}")]
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def busy(client):
    return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())


@pytest.fixture(scope="module")
def client():
    with LocalCluster(**CLUSTER) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return sweep()


def test_local_cluster_and_resumed_runs_are_identical(client, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they are
    xr.testing.assert_identical(sweep(client=client), expected)
    xr.testing.assert_identical(sweep(client=client, store="data"), expected)
    assert len(chunk_files(Path("data"))) == 5 * CHUNKS
    for options in {"client": client}, {"threads": 2}:
        Path("data/voltage/c.3.0").unlink()
        xr.testing.assert_identical(sweep(store="data", **options), expected)
    curve = jd.iv_curve(DIODE, GRID["j_dc"], GRID["j_ac"][:, None], 2, tol=1e-5)
    np.testing.assert_allclose(expected.voltage, curve.voltage, rtol=0, atol=2e-5)


def test_steps_and_noise_on_the_cluster(client):
    squid = jd.Squid(jd.CPR([1.0]), DIODE)
    for function, axes in (
        (jd.sweep_steps, {"order": [0, 0.5]}),
        (jd.sweep, {"j_dc": 1, "noise": 1}),
    ):
        arguments = {"flux": [0.1, 0.3], "j_ac": [0, 1], "progress": False} | axes
        there = function(squid, client=client, **arguments)
        xr.testing.assert_identical(there, function(squid, **arguments))


def test_the_command_line_uses_the_cluster(client, expected, tmp_path, monkeypatch):
    monkeypatch.delattr(_tasks, "pooled")  # so that nothing can run here
    line = "map --j-dc -1.3:2:101 --j-ac 0:1:60 --omega 2 --tol 1e-5 --scheduler"
    assert main([*line.split(), client.scheduler.address, "--store", str(tmp_path)]) == 0
    xr.testing.assert_identical(xr.open_zarr(tmp_path).load(), expected)


def test_tasks_use_one_thread_and_one_warning_counts_them_all(client, monkeypatch):
    class Doubtful(Voltages):
        def solve(self, how):
            assert how.threads == 1
            results = Voltages.solve(self, how)
            results["converged"][:, 0] = False
            return results

    monkeypatch.setattr(jd._sweep, "Voltages", Doubtful)
    with pytest.warns(jd.ConvergenceWarning, match="60 of 6060 points") as caught:
        sweep(client=client, threads=8)
    assert len(caught) == 1


def test_a_failed_write_is_explained_and_resumes(client, expected, tmp_path):
    sweep(store=tmp_path)
    for file in tmp_path.glob("q/c.*"):
        file.unlink()
    (tmp_path / "q" / "c.5.0").mkdir()
    with pytest.raises(OSError, match=r"could not write to store .*same call resumes"):
        sweep(client=client, store=tmp_path)
    (tmp_path / "q" / "c.5.0").rmdir()
    xr.testing.assert_identical(sweep(client=client, store=tmp_path), expected)


def test_workers_of_another_release_are_refused(client, monkeypatch):
    monkeypatch.setattr(jd, "__version__", "99.0")
    with pytest.raises(ValueError, match="install the same release"):
        sweep(client=client)


def test_a_client_that_closes_is_explained_and_then_refused(client, tmp_path, monkeypatch):
    with Client(client.scheduler.address, set_as_default=False) as other:
        monkeypatch.setattr(Store, "put", lambda *_: other.close())
        monkeypatch.setattr(_tasks, "_LEAST_TASKS", 1)
        with pytest.raises(ConnectionError, match="lost its cluster, or was closed"):
            sweep(client=other, store=tmp_path / "first")
    with pytest.raises(ValueError, match="client must be running"):
        sweep(client=other, store=tmp_path / "second")
    assert not (tmp_path / "second").exists()


def test_a_billion_points_keep_few_tasks_in_flight_and_ctrl_c_ends_them(
    client, tmp_path, monkeypatch
):
    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def interrupt(*_):
        wait_until(lambda: busy(client) == 2 and tasks() >= _tasks._LEAST_TASKS)
        assert tasks() == _tasks._LEAST_TASKS
        _thread.interrupt_main()
        time.sleep(0.01)

    wait_until(lambda: not busy(client) and not tasks())
    monkeypatch.setattr("distributed.as_completed.next_batch", interrupt)
    axis = np.linspace(1, 2, 1000)
    with pytest.raises(KeyboardInterrupt):  # each chunk would take hours
        sweep(client=client, store=tmp_path, j_dc=axis, j_ac=100 * axis, omega=axis / 1000)
    wait_until(lambda: not busy(client) and not tasks())


def test_killing_a_worker_loses_nothing(client, expected, tmp_path, monkeypatch):
    put, saved, victim = Store.put, {}, min(client.run(os.getpid).values())

    def put_and_kill(store, index, encoded):
        put(store, index, encoded)
        if not saved:
            saved.update(chunk_files(tmp_path))
            psutil.Process(victim).kill()

    # Half of the chunks are then still to be submitted when the worker dies.
    monkeypatch.setattr(_tasks, "_LEAST_TASKS", 1)
    monkeypatch.setattr(Store, "put", put_and_kill)
    xr.testing.assert_identical(sweep(client=client, store=tmp_path), expected)
    assert len(saved) == 5
    assert saved.items() <= chunk_files(tmp_path).items()
    wait_until(lambda: not psutil.pid_exists(victim) and len(client.nthreads()) == 2)


def test_killing_the_whole_run_loses_no_finished_chunk(client, expected, tmp_path):
    store = tmp_path / "data"
    run = psutil.Popen([sys.executable, __file__, store], stdin=subprocess.PIPE)
    try:
        wait_until(lambda: run.poll() is not None or len(chunk_files(store)) >= 5 * 3)
        assert run.poll() is None
    finally:
        for process in [run, *run.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        run.communicate()

    saved, partial = chunk_files(store), xr.open_zarr(store).load()
    assert 0 < partial.converged.sum() < partial.converged.size
    known = partial.voltage.notnull()
    for name in "voltage", "error", "p", "q":
        xr.testing.assert_equal(partial[name].where(known), expected[name].where(known))
    xr.testing.assert_identical(sweep(client=client, store=store), expected)
    assert saved.items() <= chunk_files(store).items()


def run_until_killed(store):
    put = Store.put

    def put_but_never_finish(*arguments):
        if len(chunk_files(store)) == 5 * (CHUNKS - 1):
            sys.stdin.read()
        put(*arguments)

    Store.put = put_but_never_finish
    with LocalCluster(**CLUSTER | {"n_workers": 1}) as cluster, Client(cluster) as client:
        sweep(client=client, store=store)


if __name__ == "__main__":
    run_until_killed(Path(sys.argv[1]))
