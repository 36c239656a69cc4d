"""Sweeps in memory: their labels, values, checks and chunks."""

import _thread
import json
import math
import subprocess
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr

import jdiode as jd
from jdiode._sweep import _run, _tasks
from jdiode._sweep._plan import Voltages

pytestmark = pytest.mark.quick

DIODE = jd.CPR.minimal(1, np.pi / 2)
SQUID = jd.Squid(jd.CPR([1.0]), jd.CPR([0.8, 0.5]))


def sweep(junction=DIODE, **arguments):
    return jd.sweep(junction, progress=False, **arguments)


def tiling(junction=DIODE, flux=None, **axes):
    return Voltages.of(junction, flux, {"omega": 1, "noise": 0, "j_ac": 0} | axes, 1e-8).tiling()


def test_each_axis_is_a_dimension_and_agrees_with_iv_curve():
    flux, omega, noise, j_ac = [0.1, 0.4], [2.0, 3.0, 4.0], [0.0, 0.5], [0.0, 1.0]
    j_dc = np.linspace(-3, 3, 5)
    data = sweep(SQUID, flux=flux, omega=omega, noise=noise, j_ac=j_ac, j_dc=j_dc)
    f, w, d, a, j = np.ix_(flux, omega, noise, j_ac, j_dc)
    curve = jd.iv_curve(SQUID.cpr(f), j, a, w, noise=d)
    assert list(data) == ["voltage", "error", "p", "q", "converged"]
    for name, variable in data.items():
        assert variable.dims == ("flux", "omega", "noise", "j_ac", "j_dc")
        assert variable.dtype == getattr(curve, name).dtype
        np.testing.assert_allclose(variable, getattr(curve, name), rtol=0, atol=2e-8)
    assert data.omega.values.tolist() == omega


def test_many_chunks_match_the_closed_form_on_any_number_of_threads():
    critical, j_dc = np.linspace(0.5, 1.5, 301), np.linspace(-3, 3, 500)
    batch = critical * jd.CPR.sinusoidal()
    assert len(tiling(batch, j_dc=j_dc).indices()) > 2
    data = sweep(batch, j_dc=j_dc, threads=1)
    exact = np.sign(j_dc) * np.sqrt(np.maximum(j_dc**2 - critical[:, None] ** 2, 0))
    np.testing.assert_allclose(data.voltage, exact, rtol=0, atol=1e-7)
    assert data.voltage.dims == ("cpr", "j_dc")
    for threads in 2, 7:
        xr.testing.assert_identical(data, sweep(batch, j_dc=j_dc, threads=threads))


def test_arms_of_a_squid_broadcast_across_chunks():
    a, b = np.array([1.0, 0.7, 0.2])[:, None], np.array([0.5, 0.9])
    squid = jd.Squid(a * jd.CPR([1.0]), b * jd.CPR([1.0]))
    flux, j_dc = np.array([0, 0.3]), np.linspace(2, 3, 40_000)
    assert tiling(squid, flux, j_dc=j_dc).chunk == (1, 1, 1, 40_000)
    data = sweep(squid, flux=flux, j_dc=j_dc)
    critical = abs(a[..., None] + b[:, None] * np.exp(2j * np.pi * flux))
    assert data.voltage.dims == ("cpr_0", "cpr_1", "flux", "j_dc")
    np.testing.assert_allclose(data.voltage, np.sqrt(j_dc**2 - critical[..., None] ** 2), atol=1e-8)


def test_steps_agree_with_step_edges():
    order, j_ac = [Fraction(-1, 2), 0, 1], np.linspace(0, 2, 15)
    data = jd.sweep_steps(SQUID, order=order, j_ac=j_ac, omega=2, flux=0.3, progress=False)
    steps = jd.step_edges(SQUID.cpr(0.3), order, j_ac[:, None], 2)
    for name in "lower", "upper", "width", "converged":
        assert data[name].dims == ("j_ac", "order")
        np.testing.assert_allclose(data[name], getattr(steps, name), rtol=0, atol=2e-8)
    assert (data.p.values.tolist(), data.q.values.tolist()) == ([-1, 0, 1], [2, 1, 1])


def test_a_weak_member_has_the_limits_of_its_batch():
    batch = np.repeat([1e-7, 1], 64) * jd.CPR.sinusoidal()
    data = jd.sweep_steps(batch, order=1, j_ac=1, progress=False)
    np.testing.assert_allclose(data.width, jd.step_edges(batch, 1, 1).width, rtol=0, atol=2e-8)


def test_the_dataset_says_how_to_repeat_it():
    squid = jd.Squid(jd.CPR([0.3, 1], [0.1, 0.2], period=4 * np.pi), jd.CPR.point_contact(0.3))
    data = sweep(squid, flux=0.2, j_dc=[1, 2, 3], j_ac=0.5, omega=2, tol=1e-6)
    arms = {name: jd.CPR(**arm) for name, arm in json.loads(data.attrs["cpr"]).items()}
    axes = {name: axis.values for name, axis in data.coords.items()}
    xr.testing.assert_identical(data, sweep(jd.Squid(**arms), tol=data.attrs["tol"], **axes))
    assert jd.Squid(**arms) == squid
    assert data.attrs["jdiode_version"] == jd.__version__


def test_a_huge_batch_is_recorded_by_its_digest():
    sizes = np.linspace(1, 2, 70_000)
    first = sweep(sizes * jd.CPR([1.0]), j_dc=[]).attrs["cpr"]
    sizes[123] = 3
    assert len(first) < 200
    assert first != sweep(sizes * jd.CPR([1.0]), j_dc=[]).attrs["cpr"]


def test_the_axes_are_copied():
    j_dc = np.array([2.0, 3.0])
    data = sweep(j_dc=j_dc)
    j_dc[0] = 7
    assert data.j_dc.values.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"junction": [1, 2]}, TypeError, "cpr_or_squid must be a CPR or a Squid"),
        ({"junction": SQUID}, ValueError, "flux must be given"),
        ({"flux": 0.5}, ValueError, "flux must be None"),
        ({"j_dc": [[1, 2]]}, ValueError, r"j_dc must be a number or a 1-D array.*\(1, 2\)"),
        ({"j_dc": [0, 1, np.nan]}, ValueError, r"j_dc must be finite, got nan at index \[2\]"),
        ({"j_dc": [0, 0, 0, 1e9]}, ValueError, r"j_dc must be at most.*index \[3\]"),
        ({"noise": [1, 2, -1]}, ValueError, r"noise must be at least 0.*index \[2\]"),
        ({"j_ac": [0, 1], "omega": [1, 0]}, ValueError, "omega must be positive"),
        ({"j_ac": [1, -1e4], "omega": [1e-3, 1]}, ValueError, "/ omega must be at most"),
        ({"junction": [1, 1e5, 1] * DIODE, "j_ac": 1}, ValueError, "omega must be at least"),
        ({"junction": SQUID, "flux": [0.5, 0], "j_ac": 1, "omega": 1e-4}, ValueError, "at least"),
        ({"beta_c": 1}, TypeError, r"^sweep\(\) .*beta_c.*iv_sweep"),
        ({"tol": 1}, ValueError, "tol must be between"),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"client": "cluster"}, TypeError, "client must be a dask.distributed.Client"),
        ({"store": 3}, TypeError, "store must be the path"),
        ({"store": ""}, ValueError, "store must be the path"),
        ({"store": "a\0b"}, ValueError, "store must be the path"),
        ({"store": "memory://data"}, ValueError, "store must be the path"),
        (dict.fromkeys(["j_dc", "j_ac", "omega"], np.ones(10**5)), ValueError, r"1e\+15 points"),
    ],
)
def test_bad_input_is_refused_before_a_store_is_made(
    arguments, error, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        sweep(**{"j_dc": 1, "store": "data"} | arguments)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": math.pi}, "order must be a ratio"),
        ({"omega": [1, 0], "j_ac": 0}, "omega must be positive"),
        ({"order": [0, -5e6], "omega": [1e-3, 1e-2]}, r"\|order\| \+"),
    ],
)
def test_bad_steps_are_refused_before_a_store_is_made(arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        jd.sweep_steps(DIODE, **{"order": 1, "j_ac": 1} | arguments, store=tmp_path / "data")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "remedy"), [("beta_c", "iv_sweep"), ("noise", "sweep")])
def test_steps_with_capacitance_or_noise_name_the_remedy(name, remedy):
    with pytest.raises(TypeError, match=rf"^sweep_steps\(\) .*'{name}'.* {remedy}"):
        jd.sweep_steps(DIODE, order=1, j_ac=1, **{name: 0.1})


def test_a_sweep_too_large_for_memory_is_refused(monkeypatch):
    axis = np.linspace(1, 2, 10_000)
    with pytest.raises(ValueError, match=r"1e\+12 points and need 33,000.0 GB.*pass store="):
        sweep(j_dc=axis, j_ac=axis, omega=axis)
    monkeypatch.setattr(_run, "available_memory", lambda: 10**8)
    with pytest.raises(ValueError, match=r"1000 omega × 10000 j_dc .* 0.3 GB"):
        sweep(j_dc=axis, omega=axis[:1000])


@pytest.mark.parametrize("noise", [0, 0.1])
def test_chunks_of_a_billion_points_are_few_and_small_and_keep_the_bias_whole(noise):
    axis = np.linspace(0.5, 4, 1000)
    chunks = tiling(SQUID, axis[:100], omega=axis[:10], noise=noise, j_ac=axis, j_dc=axis)
    assert chunks.chunk[-1] == 1000
    assert math.prod(chunks.chunk) <= 2**18
    assert len(chunks.indices()) < 20_000


def test_long_axes_and_long_series_are_split():
    assert len(tiling(j_ac=1, j_dc=np.linspace(0, 1, 10**6)).indices()) > 16
    squid = jd.Squid(jd.CPR(np.ones(4096)), jd.CPR([1.0]))
    assert tiling(squid, np.linspace(0, 1, 128), j_dc=1).chunk == (32,)


def test_there_is_a_progress_bar_by_default(capsys):
    jd.sweep(DIODE, j_dc=[1, 2, 3])
    assert "3/3" in capsys.readouterr().err
    sweep(j_dc=[1, 2, 3])
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_cancels_the_running_chunks(threads, monkeypatch):
    watch, controls, once = _tasks._Stop.watch, [], threading.Lock()

    def interrupt(stop, control):
        watch(stop, control)
        controls.append(control)
        if once.acquire(blocking=False):
            _thread.interrupt_main()

    monkeypatch.setattr(_tasks._Stop, "watch", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sweep(j_dc=np.linspace(0, 9, 1000), j_ac=[90, 91], omega=1e-3, threads=threads)
    for control in controls:
        with pytest.raises(jd._core.Cancelled):
            control.check()


def test_the_extra_is_imported_only_when_needed_and_named_when_missing():
    script = """if True:
        import sys, jdiode as jd
        assert not {"xarray", "dask", "zarr", "numcodecs"} & set(sys.modules)
        sys.modules["zarr"] = None
        jd.sweep(jd.CPR([1]), j_dc=1)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.endswith('sweeps need zarr; install with: pip install "jdiode[sweep]"\n')
