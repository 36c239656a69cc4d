"""A call that is too large is refused before it starts, and a long one can be stopped."""

import _thread
import subprocess
import sys
import threading
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from large_calls import DIODE, GRIDS, SINE

import jdiode as jd
from jdiode import _arguments, _memory
from jdiode._solvers import _find_steps, _limits


def grid(length):
    x = np.linspace(1, 2, length)
    return x, x[:, None]


@pytest.fixture
def traced():
    """Gives the peak of memory since it was last asked."""

    def peak():
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        return most

    tracemalloc.start()
    yield peak
    tracemalloc.stop()


@pytest.mark.parametrize("name", GRIDS)
def test_a_call_is_refused_only_near_its_true_need_and_before_it_starts(name, monkeypatch, traced):
    monkeypatch.setenv("JDIODE_THREADS", "1")
    monkeypatch.setattr("jdiode._cpr._series.BLOCK", 1 << 10)
    call, arguments = GRIDS[name], grid(100 if "retrapping" in name else 300)
    call(*grid(2))
    traced()
    call(*arguments)
    needed = traced()
    monkeypatch.setattr(_memory, "_SMALL_BYTES", 0)
    monkeypatch.setattr(_memory, "available_memory", lambda: 1.3 * needed)
    call(*arguments)
    monkeypatch.setattr(_memory, "available_memory", lambda: 0.55 * needed)
    traced()
    with pytest.raises(ValueError, match=r"too large for memory.* need .* GB.*; .*fewer"):
        call(*arguments)
    assert traced() < needed / 4


@pytest.mark.parametrize(
    "call",
    [
        lambda a, b, c, d: jd.iv_curve(SINE, a, b, c, noise=d),
        lambda a, b, c, d: jd.step_edges(a * SINE, b, c, d),
        lambda a, b, c, d: jd.Device(SINE, a).iv_curve(b, c, d),
        lambda a, b, c, d: jd.Device(a * SINE, b, c, d),
        lambda a, b, c, d: jd.theory.direct_time(a, b, c, d),
    ],
)
def test_a_grid_beyond_numpys_indices_is_called_too_large(call):
    with pytest.raises(MemoryError, match=r"too large.* 1e\+20 points"):
        call(*np.ix_(*[np.ones(10**5)] * 4))


def test_a_broadcast_view_is_not_read_through():
    with pytest.raises(ValueError, match=r"1e\+16 points"):
        jd.mean_voltage(SINE, np.broadcast_to(2.0, (10**8, 10**8)))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_an_address_space_cap_is_respected(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    script = """if True:
        import resource, numpy as np, jdiode as jd
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
        x = np.linspace(1, 2, 10_000)
        jd.critical_currents(jd.CPR.minimal(1, np.pi / 2), x, x[:, None])
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert b"1e+08 points, of shape (10000, 10000), need 5.0 GB" in done.stderr
    assert b"store=" in done.stderr


@pytest.mark.parametrize("seed", range(8))
def test_limits_are_checked_on_a_grids_axes_with_the_same_outcome(seed):
    rng = np.random.default_rng(seed)
    order, j_ac, omega = (
        rng.uniform(low, 9, np.where(rng.random(3) < 0.5, 50, 1)) for low in (-12, -12, 0.1)
    )
    j_ac = j_ac * (rng.random((50, 1, 1)) < 0.7)
    order, omega = order + np.zeros((50, 1)), omega + np.zeros(50)
    expected = np.where(j_ac != 0, abs(order) + abs(j_ac) / omega, 0).max()
    drive = _limits.drive(SINE, j_ac, omega)
    assert _limits.turns_per_period(SINE, drive, order=order) == expected
    assert _limits._blocks(j_dc=np.ones((10**5, 1)), j_ac=np.ones(10**5)).itersize == 1


def test_every_order_is_read_as_the_nearest_fraction(rng):
    q = rng.integers(1, 129, 70_000)
    p = rng.integers(-(10**6), 10**6, q.size)
    common = np.gcd(p, q)
    assert np.array_equal(_arguments.orders(p / q), (p // common, q // common))
    rough = (p / q)[:500].astype(np.float32)
    expected = [Fraction(x).limit_denominator(128).as_integer_ratio() for x in rough.tolist()]
    assert np.array_equal(np.transpose(_arguments.orders(rough)), expected)


def test_too_wide_a_search_is_refused_unsolved(monkeypatch):
    monkeypatch.delattr(_find_steps, "solve_voltages")
    with pytest.raises(ValueError, match="j_range spans"):
        jd.find_steps(DIODE, 1e3, 1e-3, j_range=(0, 900))


def test_samples_with_a_gap_are_refused_unfitted(monkeypatch):
    monkeypatch.delattr("jdiode._cpr._fit.least_squares")
    with pytest.raises(ValueError, match="underdetermined"):
        jd.CPR.from_samples(np.linspace(0, 6, 10_000), np.ones(10_000), 1000)


def test_ctrl_c_stops_a_fit_before_it_has_read_half_its_samples(rng, monkeypatch):
    from scipy.linalg import lapack

    rows, absorb, timer = [], lapack.dtpqrt, threading.Timer(0, _thread.interrupt_main)

    def counted(*arguments, **options):
        rows.append(len(arguments[3]))
        if len(rows) == 1:
            timer.start()
        return absorb(*arguments, **options)

    monkeypatch.setattr(lapack, "dtpqrt", counted)
    with pytest.raises(KeyboardInterrupt):
        jd.CPR.from_samples(rng.uniform(0, 7, 10_000), np.ones(10_000), 1000)
    timer.join()
    assert sum(rows) < 5000
