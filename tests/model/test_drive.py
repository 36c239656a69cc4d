"""What the solvers are told about the drive, against samples of the current itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from jdiode._drive import Drive

pytestmark = pytest.mark.quick

DRIVE = Drive(np.array([1.5, -0.7, 0.0]), np.array([0.4, 3.0, 1.0]))


def current(drive, t):
    return drive.amplitude * np.cos(drive.omega * t)


def test_range_and_bounds_are_attained():
    t, step = np.linspace(0, 16, 160_001, retstep=True)
    samples = current(DRIVE, t[:, None])
    assert_allclose(DRIVE.range(), [samples.min(axis=0), samples.max(axis=0)], rtol=1e-6)
    assert DRIVE.peak() == np.abs(samples).max()
    for n in range(3):
        derivative = np.diff(samples, n, axis=0) / step**n
        assert_allclose(DRIVE.bound(n), np.abs(derivative).max(axis=0), rtol=1e-6)


@pytest.mark.parametrize("steps", [1, 5])
def test_step_integrals(steps):
    first, between = DRIVE.step_integrals(steps)
    for i in range(3):
        drive = DRIVE.take(i)
        ends = np.r_[0, 0.5 + np.arange(steps + 1)] * 2 * np.pi / drive.omega / steps
        exact = [quad(lambda t, d=drive: current(d, t), *x)[0] for x in np.c_[ends[:-1], ends[1:]]]
        assert_allclose([first[i], *between[:, i]], exact, atol=1e-12)


def test_canonical_and_reversed_drives_are_shifts_in_time():
    t, half_period = np.linspace(0, 9, 50)[:, None], np.pi / DRIVE.omega
    shifted = t + np.where(DRIVE.amplitude < 0, half_period, 0)
    assert_allclose(current(DRIVE.canonical(), t), current(DRIVE, shifted), atol=1e-13)
    assert_allclose(current(DRIVE.reversed(), t + half_period), -current(DRIVE, -t), atol=1e-13)
