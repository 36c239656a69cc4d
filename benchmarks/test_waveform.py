"""Two tones beside a cosine of the same range at the faster tone's frequency, and narrow pulses.

Two tones should cost at most twice what the cosine does for the same time span. The solvers that
follow whole periods span twice the time under the tones, so there each point counts as two.
"""

import numpy as np
import pytest

import jdiode as jd

DIODE = jd.CPR.minimal(1, np.pi / 2)
J_DC, J_AC = np.linspace(-4, 4, 401), np.linspace(0.2, 4, 20)[:, None]
TONES = jd.Waveform.two_tone(1, np.pi / 2)
PEAK = TONES(np.linspace(0, 2 * np.pi, 10001)).max()
# The factor on j_ac, omega, and the waveform.
DRIVES = {
    "cosine": (1, 1, None),
    "two tones": (1 / PEAK, 0.5, TONES),
    "pulses of 1%": (10, 0.5, jd.Waveform.pulses(0.01)),
}


def diode_map(gain, omega, w):
    return jd.mean_voltage(DIODE, J_DC, gain * J_AC, omega, waveform=w).size / omega


def sine_map(gain, omega, w):
    return jd.mean_voltage(jd.CPR.sinusoidal(), J_DC, gain * J_AC, omega, waveform=w).size / omega


def tongue(gain, omega, w):
    return jd.step_edges(DIODE, 1 / omega, gain * J_AC, omega, waveform=w).lower.size / omega


def orbits(gain, omega, w):
    return len(jd.trajectory(DIODE, [0, 1000], J_DC[::26], 1.5 * gain, omega, waveform=w).phase)


def noisy_sweeps(gain, omega, w):
    options = {"beta_c": 0.5, "noise": 0.05, "duration": 2000, "seed": 0, "waveform": w}
    return jd.iv_sweep(DIODE, J_DC[::100], gain * J_AC[:16], omega, **options).voltage.size


@pytest.mark.filterwarnings("ignore::jdiode.ConvergenceWarning")
@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("solve", [diode_map, sine_map, tongue, orbits, noisy_sweeps])
def test_waveform(benchmark, solve, drive):
    benchmark.group = f"{solve.__name__.replace('_', ' ')}, for the same time span"
    benchmark.extra_info.update(points=benchmark(solve, *DRIVES[drive]), method=drive)
