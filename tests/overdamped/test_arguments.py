"""Broadcasting, input types, errors and interruption of the overdamped solvers."""

import _thread
import dataclasses
import pickle
import threading
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import jdiode as jd

pytestmark = pytest.mark.quick

SINE = jd.CPR.sinusoidal()


@pytest.mark.parametrize(
    ("cpr_shape", "j_shape", "omega_shape"),
    [
        ((), (3,), (2, 1)),
        ((), (3, 1), (2,)),
        ((4, 1, 1), (3, 1), (2,)),
        ((2,), (5, 1, 1), (3, 1)),
        ((2, 3), (2, 3), ()),
        ((1, 3), (200, 1, 1), (40, 1)),
        ((3, 1, 1), (20000,), (2, 1)),
    ],
)
def test_every_axis_goes_to_its_place(rng, cpr_shape, j_shape, omega_shape):
    amplitude, j_dc = rng.uniform(0.5, 1, cpr_shape), rng.uniform(1.1, 3, j_shape)
    omega = rng.uniform(1, 2, omega_shape)
    cprs = jd.CPR(np.asarray(amplitude)[..., None])
    expected = np.sqrt(j_dc**2 - amplitude**2) + 0 * omega
    curve = jd.iv_curve(cprs, j_dc, 0, omega)
    assert curve.voltage.shape == expected.shape
    assert abs(curve.voltage - expected).max() < 1e-13
    assert np.array_equal(curve.j_dc, j_dc + 0 * expected)


def test_a_grid_of_steps():
    orders, omega = np.array([1, 2, -3]), np.array([[0.5], [2.0]])
    steps = jd.step_edges(SINE, orders, 0, omega)
    assert steps.upper == pytest.approx(np.sign(orders) * np.hypot(1, orders * omega))
    assert steps.p.tolist() == [[1, 2, -3]] * 2


def unaligned(values):
    array = np.zeros(8 * len(values) + 1, np.uint8)[1:].view(np.float64)
    array[:] = values
    return array


@pytest.mark.parametrize(
    "j_dc",
    [
        [2, 3],
        (Fraction(2), 3.0),
        np.array([2, 3], np.float32),
        np.array([2, 3], np.uint8),
        np.array([2, 3], ">f8"),
        np.array([3.0, 0, 2])[::-2],
        np.broadcast_to([2.0, 3.0], 2),
        unaligned([2, 3]),
        np.ma.masked_array([2.0, 3.0]),
    ],
)
def test_array_likes(j_dc):
    assert np.array_equal(jd.mean_voltage(SINE, j_dc, 1), jd.mean_voltage(SINE, [2.0, 3.0], 1))


def test_scalars_give_scalars_and_empty_arrays_give_empty_arrays():
    assert type(jd.mean_voltage(SINE, 2)) is np.float64
    for result in jd.iv_curve(SINE, 2, 1), jd.critical_currents(SINE), jd.step_edges(SINE, 1, 1):
        assert all(isinstance(field, np.generic) for field in dataclasses.astuple(result))
    assert jd.iv_curve(SINE, np.empty((0, 3)), 1).q.shape == (0, 3)
    assert jd.step_edges(SINE, [], 1).lower.shape == (0,)
    assert jd.critical_currents(SINE, []).efficiency.shape == (0,)


@pytest.mark.parametrize("j_dc", [0, -3, 0.3, np.float64(2.0001)])
def test_a_scalar_call_equals_an_array_call(diode, j_dc):
    alone, listed = (dataclasses.astuple(jd.iv_curve(diode, j)) for j in (j_dc, [j_dc]))
    assert [(x, type(x)) for x in alone] == [(x[0], type(x[0])) for x in listed]
    assert jd.mean_voltage(diode, j_dc) == alone[1]


def test_results_are_frozen_brief_and_their_own():
    j_dc = np.linspace(0, 3, 1000)
    curve = jd.iv_curve(SINE, j_dc)
    assert not np.shares_memory(curve.j_dc, j_dc)
    assert len(repr(curve)) < 120
    assert np.array_equal(pickle.loads(pickle.dumps(curve)).voltage, curve.voltage)
    with pytest.raises(dataclasses.FrozenInstanceError):
        curve.voltage = 0


def test_broadcast_inputs_are_not_copied():
    cprs = jd.CPR(np.ones((200, 1, 30)) / np.arange(1, 31) ** 4)
    tracemalloc.start()
    voltage = jd.mean_voltage(cprs, np.linspace(-0.5, 0.5, 10_000, dtype=np.float32), threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < voltage.nbytes + 3e6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"j_dc": np.nan}, ValueError, "j_dc must be finite, got nan"),
        ({"j_ac": [1, np.inf]}, ValueError, r"j_ac must be finite, got inf at index \[1\]"),
        ({"j_dc": 1j}, TypeError, "j_dc must be real, got complex"),
        ({"j_dc": "2"}, TypeError, "j_dc must be a real number"),
        ({"j_dc": None}, TypeError, "j_dc must be a real number"),
        ({"j_dc": 10**400}, ValueError, "j_dc must be finite"),
        ({"j_dc": [[1, 2], [3]]}, ValueError, "j_dc must be a number or a rectangular"),
        ({"j_dc": np.ma.masked_array([1, 2], [0, 1])}, ValueError, "j_dc has masked"),
        ({"omega": 0}, ValueError, "omega must be positive"),
        ({"omega": [1, -2]}, ValueError, "omega must be positive.*-2"),
        ({"omega": 1e-5}, ValueError, "omega must be at least 0.0001"),
        ({"omega": 1e7}, ValueError, "omega must be at most 1e"),
        ({"j_dc": -1e7}, ValueError, "j_dc must be at most 1e"),
        ({"j_dc": 1e5, "omega": 1e-3}, ValueError, "/ omega must be at most"),
        ({"j_dc": [1, 2, 3], "j_ac": [1, 2]}, ValueError, r"j_dc \(3,\), j_ac \(2,\)"),
        ({"noise": -1}, ValueError, "noise must be at least 0"),
        ({"tol": 1e-12}, ValueError, "tol must be between"),
        ({"tol": np.nan}, ValueError, "tol must be between"),
        ({"threads": 0}, ValueError, "threads must be from 1"),
        ({"threads": 1.5}, TypeError, "threads must be an integer"),
        ({"cpr": [1.0]}, TypeError, "cpr must be a CPR"),
        ({"cpr": jd.Squid(SINE, SINE)}, TypeError, r"squid.cpr\(flux\)"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        jd.iv_curve(**{"cpr": SINE, "j_dc": 1, "j_ac": 1, **arguments})


@pytest.mark.parametrize(
    "arguments", [(np.nan,), (1e7,), (10**400,), (2, 0, np.nan), (2, 0, np.inf)]
)
def test_bad_scalars_without_drive(arguments):
    with pytest.raises(ValueError, match=r"j_dc|omega"):
        jd.mean_voltage(SINE, *arguments)


def test_omega_is_free_where_there_is_no_drive():
    found = jd.mean_voltage(SINE, 1.25, [0, 0, 1], [0, -1, 1])
    assert found == pytest.approx([0.75, 0.75, jd.mean_voltage(SINE, 1.25, 1, 1)])


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (np.pi, "order must be a ratio"),
        (0.333, "333/1000"),
        (Fraction(1, 129), "at most 128.*1/129"),
        (np.nan, "order must be finite"),
        (5e6, "order"),
    ],
)
def test_bad_orders(order, message):
    with pytest.raises(ValueError, match=message):
        jd.step_edges(SINE, order, 1)


def test_orders_as_people_write_them():
    steps = jd.step_edges(SINE, [Fraction(2, 4), 0.1 + 0.2, -2, 1 / 3], 0)
    assert (steps.p.tolist(), steps.q.tolist()) == ([1, 3, -2, 1], [2, 10, 1, 3])
    assert jd.step_edges(SINE, np.float32(1 / 3), 0).q == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"j_range": (2, 1)}, "j_range must be a pair"),
        ({"j_range": 2}, "j_range must be a pair"),
        ({"j_ac": [1, 2]}, "j_ac must be a single number"),
        ({"max_denominator": 129}, "max_denominator must be from 1 to 128"),
        ({"min_width": -1}, "min_width must be at least 0"),
        ({"cpr": jd.CPR([[1], [2]])}, "one CPR"),
        ({"j_ac": 0, "omega": 1e-9}, "j_range spans"),
    ],
)
def test_bad_searches(arguments, message):
    with pytest.raises(ValueError, match=message):
        jd.find_steps(**{"cpr": SINE, "j_ac": 1, "j_range": (0, 2), **arguments})


@pytest.mark.parametrize(("name", "value"), [("JDIODE_SIMD", "mmx"), ("JDIODE_THREADS", "two")])
def test_bad_environment(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ValueError, match=f"{name}.*{value}"):
        jd.mean_voltage(SINE, 2)


def test_show_config_names_what_is_in_use(simd, monkeypatch, capsys):
    monkeypatch.setenv("JDIODE_THREADS", "7")
    jd.show_config()
    lines = dict(line.split(":", 1) for line in capsys.readouterr().out.splitlines())
    assert (lines["SIMD"].split()[0], int(lines["threads"])) == (simd, 7)


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_counts_every_point(capsys, threads):
    jd.mean_voltage(SINE, np.linspace(0, 3, 500), 1, progress=True, threads=threads)
    shown = capsys.readouterr()
    assert (shown.out, "500/500" in shown.err) == ("", True)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        lambda cpr, threads: jd.iv_curve(cpr, np.linspace(1, 900, 500), 1e3, 1e-3, threads=threads),
        lambda cpr, threads: jd.step_edges(cpr, np.arange(500), 1e3, 1e-3, threads=threads),
    ],
)
def test_ctrl_c_ends_a_call_that_would_take_hours(diode, call, threads):
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        call(diode, threads)
    timer.join()
    assert jd.mean_voltage(SINE, 1.25) == pytest.approx(0.75)
