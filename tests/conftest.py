import signal

import numpy as np
import pytest

import jdiode as jd
from jdiode._config import available_simd

# A shell makes a background job ignore Ctrl-C, which some tests send to themselves or to a child.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=available_simd())
def simd(request, monkeypatch):
    """Runs a test on each instruction set that this machine has."""
    monkeypatch.setenv("JDIODE_SIMD", request.param)
    return request.param


@pytest.fixture(scope="session")
def diode():
    """The paper's diode."""
    return jd.CPR.minimal(1, np.pi / 2)


@pytest.fixture
def rng():
    return np.random.default_rng(20221208)


@pytest.fixture
def random_cprs(rng):
    """Makes a batch of CPRs of one to four harmonics, the first being the largest."""

    def make(count, odd=False):
        amplitudes = rng.uniform(-1, 1, (count, 4))
        amplitudes[:, 0] = 1
        amplitudes[np.arange(4) >= rng.integers(1, 5, (count, 1))] = 0
        return jd.CPR(amplitudes, 0 if odd else rng.uniform(-np.pi, np.pi, (count, 4)))

    return make
