"""Every call of the core stays within the 48 kB of stack that docs/embedding.md promises."""

import ctypes
import sys

import numpy as np
import pytest

import jdiode as jd

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it gives a thread its own stack"),
    pytest.mark.filterwarnings("ignore::jdiode.ConvergenceWarning"),
]

PROMISED = 48_000
SINE, DIODE, CONTACT = jd.CPR([1]), jd.CPR.minimal(1, np.pi / 2), jd.CPR.point_contact(0.9)
TONES = jd.Waveform.two_tone(0.5, 1)
BIAS = np.linspace(-3, 3, 41)
# Solved as one junction, with implicit time steps, and with explicit ones.
LOOPS = jd.Squid(SINE, CONTACT, inductance=[[0], [1e-4], [0.5]])
LARGE_LOOP = jd.Squid(CONTACT, DIODE, inductance=5e3)
ONE = {"threads": 1}

# Each method of the core, and the deepest recursions: at the edges of steps under a slow drive,
# just above a critical current, and at a large inductance.
CALLS = {
    "folded curve": lambda: jd.iv_curve(CONTACT, BIAS, 1, 0.5, **ONE),
    "one harmonic": lambda: jd.iv_curve(SINE, BIAS[::8], 1, 0.5, **ONE),
    "waveform": lambda: jd.iv_curve(DIODE, BIAS, 1, 0.1, waveform=TONES, **ONE),
    "one point": lambda: jd.iv_curve(DIODE, 2.7, 1, 0.7),
    "bottleneck": lambda: jd.iv_curve(DIODE, [2 + 1e-15], **ONE),
    "edges": lambda: jd.step_edges(CONTACT, [0, 1, 1 / 2, 1 / 37], 1, 0.5, **ONE),
    "slow edges": lambda: jd.step_edges(DIODE, [3, 7 / 2], 2, 0.02, tol=1e-11, **ONE),
    "tongue": lambda: jd.step_edges(DIODE, 1, np.linspace(0.1, 2, 40), **ONE),
    "trajectory": lambda: jd.trajectory(DIODE, [0, 5], 3, 1, beta_c=1, waveform=TONES, **ONE),
    "noise": lambda: jd.iv_curve(DIODE, [1], 1, noise=0.1, waveform=TONES, **ONE),
    "retrapping": lambda: jd.retrapping_currents(DIODE, 10, **ONE),
    "sweep": lambda: jd.iv_sweep(DIODE, BIAS, [[0], [1]], beta_c=0.5, waveform=TONES, **ONE),
    "noisy sweep": lambda: jd.iv_sweep(DIODE, [4], 1, beta_c=1, noise=0.1, seed=1, **ONE),
    "loop": lambda: jd.iv_curve(LOOPS, BIAS[::8], [[[0]], [[1]]], flux=0.2, **ONE),
    "loop's edges": lambda: jd.step_edges(LOOPS, 1, 1, flux=0.2, tol=1e-4, **ONE),
    "large loop": lambda: jd.critical_currents(LARGE_LOOP, flux=0.2, **ONE),
    "loop's trajectory": lambda: jd.trajectory(LOOPS, [0, 5], 3, 1, flux=0.2, **ONE),
    "pattern": lambda: pattern(),
}


def pattern():
    """The table of critical currents that a fit makes."""
    junctions = [(x.amplitudes[None], x.phases[None], x.period, None) for x in (CONTACT, DIODE)]
    rows = jd._core.Rows(*junctions[0], loop=(*junctions[1], *np.array([[0], [30.0], [0], [0]])))
    control = jd._core.Control(1e-8, jd._config.simd_code(), False)
    return jd._core.squid_pattern(control, rows, 1e-6, np.empty((500, 5)))


def stack_used(call):
    """The bytes that a thread overwrites, in a stack that was painted beforehand."""
    libc, stack, results = ctypes.CDLL(None), np.full(1 << 20, 0xA5, np.uint8), []
    attributes, thread = (ctypes.c_uint64 * 32)(), ctypes.c_void_p()
    start = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(lambda _: results.append(call()))
    place = ctypes.c_void_p(stack.ctypes.data), ctypes.c_size_t(stack.size)
    assert libc.pthread_attr_init(attributes) == 0
    assert libc.pthread_attr_setstack(attributes, *place) == 0
    assert libc.pthread_create(ctypes.byref(thread), attributes, start, None) == 0
    assert libc.pthread_join(thread, None) == 0
    assert libc.pthread_attr_destroy(attributes) == 0
    assert results, "the call raised an error"
    return stack.size - int(np.argmax(stack != 0xA5))


@pytest.mark.parametrize("name", CALLS)
def test_a_call_keeps_to_its_stack(name, simd):
    CALLS[name]()  # a first call may import modules, which takes the interpreter's stack
    assert 0 < stack_used(CALLS[name]) - stack_used(lambda: None) <= PROMISED
