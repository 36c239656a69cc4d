"""Draws time against worst error on the diode's map, for jdiode and for heyoka at its best.

    python benchmarks/time_against_error.py docs/images/time-against-error.png

The points, the sample and the independent reference are those of test_solvers.py.
"""

import sys
import time
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from test_solvers import DIODE, J_AC, J_DC, MAIN, heyoka, sample

import jdiode as jd

PERIODS = (25, 100, 400, 1600, 6400)


def measure(solve, pick, truth) -> tuple[float, float]:
    """Microseconds a point, and the worst error on the sample."""
    times: list[float] = []
    while sum(times) < 1.5:  # a quick run is repeated, and its best time counts
        start = time.perf_counter()
        voltage = solve().ravel()
        times.append(time.perf_counter() - start)
    return 1e6 * min(times) / voltage.size, np.nanmax(abs(voltage[pick] - truth))


def main(path: str) -> None:
    index, points, truth = sample(MAIN)
    lines = {
        "jdiode": {
            f"tol {tol}": (
                partial(jd.mean_voltage, DIODE, J_DC, J_AC, tol=float(tol), threads=1),
                index,
            )
            for tol in ("1e-3", "1e-5", "1e-8", "1e-10")
        }
    }
    for tol in "1e-4", "1e-6", "1e-9":
        voltage = heyoka(MAIN, float(tol)).voltage
        runs = {f"{n} periods": (partial(voltage, points, n), slice(None)) for n in PERIODS}
        lines[f"heyoka, tolerance {tol}"] = runs

    figure, axes = plt.subplots(figsize=(6.4, 4.8), layout="constrained")
    for name, runs in lines.items():
        results = {label: measure(*run, truth) for label, run in runs.items()}
        axes.loglog(*zip(*results.values(), strict=True), "o-", label=name)
        for label, (cost, error) in results.items():
            print(f"{name}, {label}: {cost:.4g} µs, error {error:.1e}")
            if name == "jdiode" or name.endswith("1e-9"):
                axes.annotate(label, (cost, error), (7, 5), textcoords="offset points", size=8)
    axes.set(xlabel="time for one point (µs)", ylabel="worst error in the voltage")
    axes.margins(0.2, 0.1)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main(sys.argv[1])
