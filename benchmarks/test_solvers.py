"""The noiseless overdamped solvers beside their peers, on one thread, through the public API.

A peer runs on a sample of the points, in runs of neighbours that suit its batches. Errors are
measured on that sample against heyoka at a tolerance of 1e-14, run until its average has converged.
"""

import functools
import hashlib
import importlib.util
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
import pytest

import jdiode as jd

DIODE = jd.CPR.minimal(1, np.pi / 2)
J_DC, J_AC = np.linspace(-4, 4, 401), np.linspace(0, 4, 101)[:, None]
FLUX = np.linspace(-0.5, 0.5, 101)[:, None]
ARM_A, ARM_B = (1, -0.25, 0.1, -0.05), (0.8, 0.4, 0.15, 0.05)
SCATTERED = np.random.default_rng(0).uniform((-4, 0), (4, 4), (4096, 2)).T
RUN = 32
PEER_TOL = 1e-6  # over this duration a smaller one leaves the worst error, the average's, alone


def diode_expression(x, _):
    from heyoka import sin

    return sin(x) + 2 * sin(x) ** 2 - 1  # a quarter faster than two sines


def squid_expression(x, flux):
    from heyoka import sin

    arms = (ARM_A, np.pi), (ARM_B, -np.pi)
    return sum(a * sin(k * (x + turn * flux)) for arm, turn in arms for k, a in enumerate(arm, 1))


def contact_expression(transparency, x, _):
    from heyoka import cos, sin, sqrt

    peak = 2 * (1 - np.sqrt(1 - transparency)) / transparency
    return sin(x) / sqrt(1 - transparency / 2 * (1 - cos(x))) / peak


class Case(NamedTuple):
    cpr: object  # of the flux
    expression: object
    j_dc: object = J_DC
    j_ac: object = J_AC
    omega: float = 1.0
    flux: object = 0.0


CASES = {
    "map, omega 1": Case(lambda _: DIODE, diode_expression),
    "map, omega 0.1": Case(lambda _: DIODE, diode_expression, omega=0.1),
    "map, omega 0.01": Case(lambda _: DIODE, diode_expression, j_ac=J_AC[::4], omega=0.01),
    "map, omega 5": Case(lambda _: DIODE, diode_expression, omega=5.0),
    "scattered": Case(lambda _: DIODE, diode_expression, *SCATTERED),
    "SQUID over flux": Case(
        jd.Squid(jd.CPR(ARM_A), jd.CPR(ARM_B)).cpr, squid_expression, j_ac=1.5, flux=FLUX
    ),
    **{
        f"point contact, {transparency}": Case(
            lambda _, transparency=transparency: jd.CPR.point_contact(transparency),
            functools.partial(contact_expression, transparency),
            j_ac=J_AC[::4],
        )
        for transparency in (0.9, 0.99)
    },
}
MAIN = "map, omega 1"


@functools.cache
def sample(name):
    """The flat indices of 16 runs of points, their arguments as rows, and their true voltages."""
    pytest.importorskip("heyoka")
    case = CASES[name]
    points = np.stack([column.ravel() for column in np.broadcast_arrays(*case[2:])])
    starts = (np.arange(16) * 0.6180339887 % 1 * (points.shape[1] - RUN)).astype(int)
    index = (starts[:, None] + np.arange(RUN)).ravel()
    points = points[:, index]
    digest = hashlib.sha256(name.encode() + points.tobytes()).hexdigest()[:16]
    kept = Path(__file__).parents[1] / ".benchmarks" / f"reference-{digest}.npy"
    if not kept.exists():  # it takes a minute or so
        exact = peers.Heyoka(case.expression, points[:, :RUN], 1e-14, sizes=[8])
        kept.parent.mkdir(exist_ok=True)
        np.save(kept, exact.converged_voltage(points, max(16_384 * min(case.omega, 1), 256)))
    return index, points, np.load(kept)


@functools.cache
def heyoka(name, tol=PEER_TOL):
    return peers.Heyoka(CASES[name].expression, sample(name)[1][:, : 4 * RUN], tol)


def time_jdiode(benchmark, name, method):
    case = CASES[name]
    curve = benchmark.pedantic(jd.iv_curve, (case.cpr(case.flux), *case[2:5]), rounds=3)
    benchmark.group = name
    benchmark.extra_info.update(method=method, points=curve.q.size)
    if importlib.util.find_spec("heyoka"):
        index, _, truth = sample(name)
        error = np.nanmax(abs(curve.voltage.ravel()[index] - truth))
        note = f"{np.isnan(truth).sum()} of {truth.size} points have no reference"
        benchmark.extra_info.update(worst_error=error, note=note)
        assert error < 1e-7  # beside an edge, tol in the bias is more than that in the voltage
    assert curve.converged.all()


def time_peer(benchmark, name, method, solve, pick=slice(None), rounds=3):
    _, points, truth = sample(name)
    voltage = benchmark.pedantic(solve, (np.ascontiguousarray(points[:, pick]),), rounds=rounds)
    error = np.nanmax(abs(voltage - truth[pick]))
    benchmark.group = name
    benchmark.extra_info.update(method=method, points=voltage.size, worst_error=error)
    assert error < 0.05  # or it solves another problem


@pytest.mark.parametrize("name", CASES)
def test_jdiode(benchmark, name):
    time_jdiode(benchmark, name, "jdiode")


@pytest.mark.parametrize("name", CASES)
def test_heyoka(benchmark, name):
    peer = heyoka(name)
    periods = peers.periods_in(peers.DURATION, CASES[name].omega)
    solve = functools.partial(peer.voltage, periods=periods)
    time_peer(benchmark, name, f"heyoka, batch of {peer.integrator.batch_size}", solve)


def test_numba_rk4(benchmark):
    pytest.importorskip("numba")
    time_peer(benchmark, MAIN, "Numba RK4", peers.numba_rk4(), slice(None, None, 4))


def test_solve_ivp(benchmark):
    time_peer(benchmark, MAIN, "solve_ivp, DOP853", peers.scipy_ivp, slice(None, None, 171), 1)


@pytest.mark.parametrize("simd", jd._config.available_simd()[:-1])
def test_slower_instruction_set(benchmark, monkeypatch, simd):
    monkeypatch.setenv("JDIODE_SIMD", simd)
    time_jdiode(benchmark, MAIN, f"jdiode, {simd}")


@pytest.mark.parametrize("order", [0, 1, -2, 1 / 2, -1 / 2, -3 / 2])
def test_edges(benchmark, order):
    j_ac = np.linspace(0.02, 4, 200)
    steps = benchmark.pedantic(jd.step_edges, (DIODE, order, j_ac), rounds=2)
    truth = jd.step_edges(DIODE, order, j_ac[::10], tol=1e-11)
    error = max(
        abs(steps.lower[::10] - truth.lower).max(), abs(steps.upper[::10] - truth.upper).max()
    )
    benchmark.group = MAIN  # to be read beside heyoka's time for one point
    benchmark.extra_info.update(
        method=f"both edges of step {order:g}", points=200, worst_error=error
    )
    assert error < 1e-8


@pytest.mark.benchmark(group="undriven curve")
@pytest.mark.parametrize("method", ["jdiode", "quad"])
def test_undriven(benchmark, method):
    j_dc = np.linspace(-4, 4, 100_000)
    if method == "jdiode":
        voltage = benchmark(jd.mean_voltage, DIODE, j_dc)
        error = abs(voltage[::97] - peers.scipy_quad(j_dc[::97])).max()
        benchmark.extra_info["note"] = f"within {error:.1e} of quad"
    else:
        voltage = benchmark.pedantic(peers.scipy_quad, (j_dc[::97],), rounds=3)
    benchmark.extra_info.update(method=method, points=voltage.size)
    assert np.all(np.diff(voltage) >= 0)
