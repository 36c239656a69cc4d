"""jdiode as a guest in a process: threads, fork and spawn, and what importing it does."""

import os
import pickle
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_all_start_methods
from pathlib import Path

import numpy as np
import pytest

import jdiode as jd

# In a file of its own, since spawned workers import it.
JOB = """
import multiprocessing, pickle, sys
import numpy as np
import jdiode as jd

def job(cpr, threads=2):
    return np.concatenate([
        jd.mean_voltage(cpr, np.linspace(-4, 4, 600), [[0.5], [1.5]], 2, threads=threads).ravel(),
        jd.step_edges(cpr, [0, 1], 1.5, 2, threads=threads).upper,
        jd.trajectory(cpr, [0, 5], np.linspace(-3, 3, 40), 1, threads=threads).phase[:, 1],
        jd.mean_voltage(cpr, [1, 2], 1, 2, noise=0.3, threads=threads),
    ])

CPRS = [jd.CPR.minimal(a, 1) for a in (0.3, 0.6, 1)]

if __name__ == "__main__":
    job(CPRS[0])
    with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
        results = pool.map_async(job, CPRS).get(timeout=120)
    sys.stdout.buffer.write(pickle.dumps(results))
"""


def python(*arguments, cwd):
    """The output of a new interpreter that imports the jdiode under test."""
    variables = os.environ | {"PYTHONPATH": str(Path(jd.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=variables, capture_output=True, timeout=180
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


@pytest.fixture(scope="module")
def alone():
    """The job, its CPRs, and its results on one thread."""
    script = {"__name__": "job"}
    exec(JOB, script)
    job, cprs = script["job"], script["CPRS"]
    return job, cprs, [job(cpr, threads=1) for cpr in cprs]


@pytest.mark.parametrize("threads", [1, 2])
def test_python_threads_get_the_same_answers(alone, threads):
    job, cprs, expected = alone
    together = threading.Barrier(2 * len(cprs), timeout=60)

    def work(cpr):
        together.wait()
        return job(cpr, threads)

    with ThreadPoolExecutor(together.parties) as pool:
        results = list(pool.map(work, 2 * cprs, timeout=120))
    np.testing.assert_array_equal(results, 2 * expected)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_get_the_same_answers_after_a_threaded_call(alone, tmp_path, method):
    if method not in get_all_start_methods() or (method, sys.platform) == ("fork", "darwin"):
        pytest.skip("this system cannot fork safely")
    (tmp_path / "job.py").write_text(JOB)
    np.testing.assert_array_equal(pickle.loads(python("job.py", method, cwd=tmp_path)), alone[2])


def test_a_call_leaves_no_thread_behind(alone):
    job, cprs, _ = alone
    before = set(threading.enumerate())
    job(cprs[0], threads=2)
    assert set(threading.enumerate()) <= before


def test_denormals_survive_the_import_and_a_call(tmp_path):
    # Bits are compared, since a CPU that flushes denormals also compares them as zero.
    code = """
import struct, sys
def bits():
    small = sys.float_info.min / 4
    return struct.unpack("2Q", struct.pack("2d", small, small * 2))
import jdiode as jd
imported = bits()
jd.mean_voltage(jd.CPR.sinusoidal(), 2, 1, threads=1)
print(*imported, *bits())
"""
    assert [int(word) for word in python("-c", code, cwd=tmp_path).split()] == [2**50, 2**51] * 2


def test_the_import_is_light(tmp_path):
    code = """
import sys, threading
before = set(sys.modules)
import jdiode
assert threading.active_count() == 1
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = python("-c", code, cwd=tmp_path).decode().split()
    # Cython's modules and Python's own build data have names of their own.
    packages = {name for name in loaded if not name.startswith(("_", "cython_"))}
    assert packages == {"jdiode", "numpy"}


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="Python has a GIL")
def test_the_import_leaves_the_gil_off(tmp_path):
    code = "import sys, jdiode; print(sys._is_gil_enabled())"
    assert python("-c", code, cwd=tmp_path).strip() == b"False"
