"""How cost grows with threads, points and harmonics; the slowest points; whole maps' errors."""

import subprocess
import sys
import time

import numpy as np
import pytest

import jdiode as jd

DIODE = jd.CPR.minimal(1, np.pi / 2)
J_DC, J_AC = np.linspace(-4, 4, 401), np.linspace(0, 4, 101)[:, None]


def time_voltages(benchmark, method, *arguments, rounds=3, **options):
    voltage = benchmark.pedantic(jd.mean_voltage, arguments, options, rounds=rounds)
    benchmark.extra_info.update(method=method, points=voltage.size)
    assert np.isfinite(voltage).all()


@pytest.mark.benchmark(group="threads")
@pytest.mark.parametrize("threads", [2, 1])
def test_threads(benchmark, threads):
    time_voltages(benchmark, f"{threads}", DIODE, J_DC, J_AC, threads=threads)


@pytest.mark.benchmark(group="one undriven call")
def test_scalar_call(benchmark):
    assert benchmark(jd.mean_voltage, DIODE, 2.5) > 0
    benchmark.extra_info.update(method="mean_voltage", points=1)


@pytest.mark.benchmark(group="number of points")
@pytest.mark.parametrize("curves", [20, 200])
def test_points(benchmark, curves):
    j_ac = (np.arange(curves)[:, None] + 0.5) * 4 / curves
    time_voltages(benchmark, f"{curves} curves", DIODE, J_DC, j_ac, rounds=2)


@pytest.mark.benchmark(group="number of harmonics")
@pytest.mark.parametrize("harmonics", [2, 8, 32, 128, 1024])
def test_harmonics(benchmark, harmonics):
    cpr = jd.CPR(np.arange(1, harmonics + 1) ** -4.0, np.arange(harmonics))
    time_voltages(benchmark, f"{harmonics}, falling as 1/k⁴", cpr, J_DC[::4], 1.5, rounds=2)


MEMORY = """
import pathlib, numpy as np, jdiode as jd
def peak():  # getrusage would start from the parent's peak
    return 1024 * int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
cprs = jd.CPR.minimal(np.linspace(0, 1, 1000)[:, None, None], 1)
before = peak()
curve = jd.iv_curve(cprs, np.linspace(-4, 4, 2500, dtype=np.float32)[:, None], 0, [1, 2, 3, 4])
jd.mean_voltage(cprs[::100], np.linspace(-4, 4, 100), 1.5, 0.1)
print(peak() - before - sum(field.nbytes for field in vars(curve).values()))
"""


@pytest.mark.benchmark(group="memory")
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory(benchmark):
    command = [sys.executable, "-c", MEMORY]
    extra = int(benchmark.pedantic(subprocess.check_output, (command,), rounds=1))
    note = f"{extra / 1e6:.0f} MB beyond the outputs"
    benchmark.extra_info.update(method="1e7 broadcast points", points=10**7, note=note)
    assert 0 < extra < 50e6


@pytest.mark.benchmark(group="single points beside edges")
@pytest.mark.parametrize("omega", [5, 1, 0.1])
def test_slowest_points(benchmark, omega):
    steps = jd.step_edges(DIODE, [-1, -0.5, 0, 1], np.array([[0.5], [1.5], [3]]), omega)
    outside = np.geomspace(1e-9, 1e-3, 7)[:, None, None]
    j_dc = np.concatenate([steps.lower - outside, steps.upper + outside])
    points = list(np.broadcast(j_dc, np.array([[0.5], [1.5], [3]])))

    def slowest():
        times = [time.perf_counter()]
        for point in points:
            assert jd.iv_curve(DIODE, *point, omega).converged
            times.append(time.perf_counter())
        return np.diff(times).max()

    note = f"slowest {benchmark.pedantic(slowest, rounds=1) * 1e3:.0f} ms"
    benchmark.extra_info.update(method=f"omega {omega}", points=len(points), note=note)


@pytest.mark.benchmark(group="whole map at tol 1e-11, shuffled")
@pytest.mark.parametrize("omega", [5, 1, 0.1])
def test_every_point_keeps_the_promise(benchmark, omega):
    j_dc, j_ac = (grid.ravel() for grid in np.broadcast_arrays(J_DC, J_AC))
    order = np.random.default_rng(0).permutation(j_dc.size)
    voltage = jd.mean_voltage(DIODE, J_DC, J_AC, omega).ravel()[order]
    j_dc, j_ac = j_dc[order], j_ac[order]
    tight = benchmark.pedantic(
        jd.mean_voltage, (DIODE, j_dc, j_ac, omega), {"tol": 1e-11, "threads": 2}, rounds=1
    )
    error = abs(voltage - tight)
    note = f"{np.sum(error > 1e-8)} points need the allowance on the bias"
    benchmark.extra_info.update(
        method=f"omega {omega}", points=j_dc.size, worst_error=error.max(), note=note
    )
    steep = error > 1e-8
    for side in (-1, 1):
        bound = jd.mean_voltage(DIODE, j_dc[steep] + side * 1e-8, j_ac[steep], omega, tol=1e-11)
        assert np.all(side * (voltage[steep] - bound) <= 1e-8)
