"""Times the detectors beside those of an earlier commit, in turns, on maps of 2,000 curves.

    python benchmarks/detection.py --base 30be669 [--thin 5] [ROW ...]

Each curve has 500 samples, and is read through leads with an offset and white noise.
"""

import time
import warnings
from functools import cache

import numpy as np
from against_release import compare, parse

ROWS = ["critical", "critical-driven", "steps"]
BIAS, OMEGA = np.linspace(-3, 3, 500), 0.5


@cache
def reading(driven: bool, thin: int) -> np.ndarray:
    """A diode against the drive, or a SQUID against the flux."""
    import jdiode as jd

    swept = np.linspace(0, 3, 2000)[::thin, None]
    if driven:
        voltage = jd.mean_voltage(jd.CPR.minimal(0.5, np.pi / 2), BIAS, swept, OMEGA, tol=1e-4)
    else:
        voltage = jd.mean_voltage(jd.Squid(jd.CPR([1]), jd.CPR([0.8, 0.4])).cpr(swept), BIAS)
    return np.random.default_rng(0).normal(voltage + 0.05 * BIAS + 0.1, 0.002)


def seconds(row: str, thin: int) -> float:
    """The time of the whole map."""
    import jdiode as jd

    voltage = reading(row != "critical", thin)
    warnings.simplefilter("ignore", jd.CalibrationWarning)
    start = time.perf_counter()
    if row == "steps":
        jd.detect_steps(BIAS, voltage, OMEGA)
    else:
        jd.detect_critical_currents(BIAS, voltage)
    return (time.perf_counter() - start) * thin


def main() -> None:
    compare(parse(__doc__.splitlines()[0], "curves", rounds=3), "seconds", ROWS.copy, seconds)


if __name__ == "__main__":
    main()
