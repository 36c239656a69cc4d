"""Sweeps with capacitance and noise, against the Kramers and Fokker–Planck equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import cpr_of, rows
from scipy import stats
from scipy.integrate import solve_ivp

import jdiode as jd

pytestmark = pytest.mark.quick

SINE = jd.CPR.sinusoidal()
DIODE = jd.CPR.minimal(0.5, 1.0)


def replicas(cpr, j, *drive, count=64, **options):
    return jd.iv_sweep(cpr, np.full((count, 1), j), *drive, seed=1, **options)


def check(sweep, expected):
    """The replicas scatter as their errors say, and their mean has no bias to be seen."""
    error, count = np.sqrt(np.mean(sweep.error**2)), sweep.error.size
    assert abs(sweep.voltage.mean() - expected) < 4 * error / np.sqrt(count)
    assert sweep.voltage.std(ddof=1) / error == pytest.approx(1, abs=3.5 / np.sqrt(2 * count))
    assert not sweep.q.any()


@pytest.mark.parametrize("row", [row for row in rows("capacitive") if "noise" in row])
def test_reference_rows(row):
    options = {"beta_c": row["beta_c"], "noise": row["noise"]}
    sweep = replicas(cpr_of(row), row["noisy_j_dc"], count=128, **options)
    assert abs(sweep.voltage[0, 0] - row["noisy_voltage"]) < 4 * sweep.error[0, 0]
    check(sweep, row["noisy_voltage"])


@pytest.mark.parametrize("j_ac", [0, 1])
@pytest.mark.parametrize("beta_c", [1e-6, 1e-3])
def test_a_small_capacitance_tends_to_fokker_planck(beta_c, j_ac):
    sweep = replicas(DIODE, 1.3, j_ac, beta_c=beta_c, noise=0.2, duration=5e3)
    check(sweep, jd.mean_voltage(DIODE, 1.3, j_ac, noise=0.2))


def test_no_capacitance_is_fokker_planck_and_needs_no_seed():
    j = [-1, 0.4, 1.5]
    sweep = jd.iv_sweep(DIODE, j, beta_c=[[0], [1e-12]], noise=0.1, seed=5)
    assert_allclose(sweep.voltage, [jd.mean_voltage(DIODE, j, noise=0.1)] * 2, 1e-10)
    assert sweep.seed is None


def test_a_slow_drive_is_averaged_over_whole_periods():
    sweep = replicas(SINE, 0.4, 1.5, 0.05, beta_c=1e-5, noise=0.2, duration=7e3, count=32)
    check(sweep, jd.mean_voltage(SINE, 0.4, 1.5, 0.05, noise=0.2))


@pytest.mark.parametrize("beta_c", [0.05, 3, 300])
def test_no_voltage_at_zero_bias(beta_c):
    check(replicas(DIODE, 0, beta_c=beta_c, noise=1.5), 0)


@pytest.mark.parametrize("beta_c", [1e-4, 1, 1e4])
def test_a_weak_junction_diffuses_freely(beta_c):
    # The voltage is then Gaussian about the bias, with the variance 2 noise / time.
    duration = max(100, 200 * beta_c)
    sweep = replicas(1e-4 * SINE, 0.01, count=512, beta_c=beta_c, noise=1e-3, duration=duration)
    scores = (sweep.voltage.ravel() - 0.01) / np.sqrt(2e-3 / (0.9 * duration))
    assert stats.kstest(scores, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(scores[1:], scores[:-1])[0, 1]) < 0.15
    check(sweep, 0.01)


def test_weak_noise_tends_to_the_noiseless_sweep():
    j = [0, 0.5, 2, 1.3, 0.9, 0.1, -2]
    for j_ac in (0, 0.3):
        quiet = jd.iv_sweep(DIODE, j, j_ac, 3, beta_c=9)
        noisy = jd.iv_sweep(DIODE, j, j_ac, 3, beta_c=9, noise=1e-6, seed=2, duration=3e3)
        assert (abs(noisy.voltage - quiet.voltage) < 4 * noisy.error).all()
        assert noisy.error.max() < 1e-4


def running_sine(j, beta_c, noise):
    """The voltage of a running sine to first order in the noise, from noiseless orbits.

    A kick to the voltage delays all later turns. Noise kicks either way alike, so by Itô's rule the
    mean delay grows with the second derivative of that delay, averaged over a turn's time.
    """

    def turns(count, phase, voltage):
        def slope(x, y):
            v = y[: phase.size]
            return np.concatenate([(j - v - np.sin(phase + x)) / (beta_c * v), 1 / v])

        start, span = np.concatenate([voltage, 0 * phase]), (0, 2 * np.pi * count)
        end = solve_ivp(slope, span, start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
        return np.split(end, 2)  # the voltages, and the times taken

    phase, kick = np.arange(32) * 2 * np.pi / 32, 0.003
    cycle, _ = turns(8, phase, np.full(32, float(j)))
    mean = 2 * np.pi / turns(1, phase, cycle)[1][0]
    _, times = turns(8, np.tile(phase, 3), np.concatenate([cycle - kick, cycle, cycle + kick]))
    curvature = [1, -2, 1] @ times.reshape(3, -1) / kick**2
    return mean * (1 - noise / beta_c**2 * np.average(curvature, weights=1 / cycle))


def check_step(sweep, expected):
    """The time step shifts the voltage by a fifth of the error at most, as far as replicas show."""
    error, count = np.sqrt(np.mean(sweep.error**2)), sweep.error.size
    assert abs(sweep.voltage.mean() - expected) < (0.2 + 2 / np.sqrt(count)) * error


@pytest.mark.parametrize(
    ("j", "beta_c", "noise", "duration", "count"),
    [(1.1, 1, 1e-4, None, 256), (3, 0.1, 3e-3, 500, 2048), (1.7, 0.4, 3e-3, 500, 2048)],
)
def test_the_step_hardly_shifts_a_running_junction(j, beta_c, noise, duration, count):
    # In the first case the noise itself lowers the voltage by most of an error.
    sweep = replicas(SINE, j, beta_c=beta_c, noise=noise, duration=duration, count=count)
    check_step(sweep, running_sine(j, beta_c, noise))


def test_nor_does_heuns_step():
    sweep = replicas(SINE, 3, beta_c=1e-5, noise=0.01, duration=500, count=2048)
    check_step(sweep, jd.mean_voltage(SINE, 3, noise=0.01))


def test_the_least_error_covers_the_shift_of_the_shortest_step():
    sweep = jd.iv_sweep(SINE, 3, beta_c=0.1, noise=1e-12, seed=1)
    assert abs(sweep.voltage - running_sine(3, 0.1, 0)) < 0.25 * sweep.error < 1e-6


def test_the_error_allows_for_slips_that_were_not_seen():
    sweep = replicas(SINE, 0.5, beta_c=1e-4, noise=0.075)
    expected = jd.mean_voltage(SINE, 0.5, noise=0.075)
    assert (abs(sweep.voltage) < 0.1 * expected).any()
    assert (abs(sweep.voltage - expected) < 3 * sweep.error).all()


def test_a_switch_in_mid_run_is_not_called_converged():
    with pytest.warns(jd.ConvergenceWarning, match="switches too seldom"):
        sweep = replicas(SINE, 0.5, beta_c=50, noise=0.1)
    midway = (sweep.voltage > 0.05) & (sweep.voltage < 0.45)
    assert midway.sum() > 3
    assert not sweep.converged[midway].any()
    assert (sweep.error[midway] > 0.03).all()


def test_a_run_shorter_than_the_relaxation_is_not_called_converged():
    with pytest.warns(jd.ConvergenceWarning, match="duration"):
        assert not jd.iv_sweep(SINE, 2, beta_c=1e3, noise=0.1, duration=2e3).converged


def test_the_state_carries_between_noisy_and_quiet_points():
    sweep = jd.iv_sweep(SINE, [0.5, 2, 0.5, 0.5], beta_c=25, noise=[0, 1e-3, 0, 1e-3], seed=0)
    assert_allclose(sweep.voltage, [0, 2, 0.493, 0.493], atol=2e-3)


def test_seeds():
    def sweep(rows=40, **options):
        beta_c = np.geomspace(1e-4, 10, 40)[:rows, None]
        return jd.iv_sweep(DIODE, [2, 3], beta_c=beta_c, noise=0.3, duration=1e3, **options)

    first = sweep(seed=7, threads=1)
    assert first.seed == 7
    assert_array_equal(sweep(seed=7, threads=3).voltage, first.voltage)
    assert_array_equal(sweep(2, seed=7).voltage, first.voltage[:2])
    assert (sweep(seed=8).voltage != first.voltage).all()
    fresh = sweep(1)
    assert_array_equal(sweep(1, seed=fresh.seed).voltage, fresh.voltage)
    assert sweep(1).seed != fresh.seed


def test_the_portable_kernel_agrees(monkeypatch):
    def results():
        noisy = jd.iv_sweep(
            DIODE, [2.5] * 2, beta_c=[[1e-4], [2]], noise=0.01, seed=3, duration=300
        )
        return noisy.voltage, jd.iv_sweep(DIODE, [2.5, 2], 1, 3, beta_c=[[1e-4], [2]]).voltage

    fastest = results()
    monkeypatch.setenv("JDIODE_SIMD", "portable")
    assert_allclose(results(), fastest, 0, 1e-8)


@pytest.mark.parametrize(
    "call",
    [
        lambda: jd.iv_sweep(SINE, [0, 1.5], beta_c=1, noise=1e-6, duration=3e7),
        lambda: jd.iv_sweep(jd.CPR.point_contact(0.999), 2, beta_c=1, noise=1e-3, duration=1e7),
        lambda: jd.Device(1e-6 * SINE, 20, 1e-12, 1e-5).iv_sweep(1.5e-6, duration=5e-4),
    ],
)
def test_a_duration_beyond_the_limit_on_work_is_refused(call):
    with pytest.raises(ValueError, match=r"duration is too long to simulate.* divide it by \d+,"):
        call()
