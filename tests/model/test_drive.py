"""What the solvers are told about the drive, against samples of the current itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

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
