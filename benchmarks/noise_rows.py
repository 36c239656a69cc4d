"""Times noise under drive, and sweeps with capacitance, and prints each gain beside its target.

    python benchmarks/noise_rows.py [--base REV_OR_FOLDER] [--thin 2] [--rounds 2] [ROW ...]

The method is that of against_release.py. The noisy sweeps stand beside the tuned Numba loop of
test_capacitance.py instead, and a row at tol = 1e-4 beside the same row at the default tol.
"""

import time
import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from against_release import old_and_new, parse

WARM = {"noise-0.1": 8, "noise-0.02": 8, "omega-0.2": 5, "noise-0.002": 25, "one-point": 30}
TARGETS = WARM | {f"{name}-tol-1e-4": 3 for name in WARM}
TARGETS |= {"driven-sweeps": 3, "lone-sweep": 1, "noisy-sweeps": 1.5, "two-threads": 1.8}


@cache
def rows(thin: int) -> dict[str, Callable[[], object]]:
    """The work of each row. A curve has every `thin`-th of 201 biases, or fewer if it is slow."""
    import test_capacitance as noisy

    import jdiode as jd

    warnings.simplefilter("ignore", jd.ConvergenceWarning)  # some driven sweeps meet chaos
    diode, j_dc = jd.CPR.minimal(1, np.pi / 2), np.linspace(-4, 4, 201)[::thin]
    curve = partial(jd.iv_curve, diode, j_dc, 1.5)
    sweep = partial(jd.iv_sweep, diode, j_dc[::2], omega=0.5, beta_c=0.5)
    work = {
        "noise-0.1": partial(curve, 1, noise=0.1),
        "noise-0.02": partial(curve, 1, noise=0.02),
        "omega-0.2": partial(curve, 0.2, noise=0.02),
        "noise-0.002": partial(jd.iv_curve, diode, j_dc[::5], 1.5, 1, noise=0.002),
        "one-point": partial(jd.iv_curve, diode, 1.08, 1.5, 1, noise=0.0008),
    }
    work |= {f"{name}-tol-1e-4": partial(row, tol=1e-4) for name, row in work.items()}
    return work | {
        "driven-sweeps": partial(sweep, np.linspace(1, 2, 16)[:, None]),
        "lone-sweep": partial(sweep, 1.5),
        "noisy-sweeps": partial(noisy.sweep, noisy.BIAS),
        "numba": partial(noisy.tuned_loop, noisy.BIAS, noisy.STEP, np.random.default_rng(0)),
        "two-threads": partial(work["noise-0.02"], threads=2),
    }


def milliseconds(row: str, thin: int) -> float:
    """The time of one point."""
    work = rows(thin)[row]
    start = time.perf_counter()
    result = work()
    return 1e3 * (time.perf_counter() - start) / np.size(getattr(result, "voltage", result))


def main() -> None:
    options = parse(__doc__.splitlines()[0], "biases", rounds=2)
    with old_and_new(options.base) as (old, new):
        peers = {f"{name}-tol-1e-4": (new, name) for name in WARM}
        peers |= {"noisy-sweeps": (new, "numba"), "two-threads": (new, "noise-0.02")}
        print(f"{'ms a point':22}{'beside':>10}{'now':>10}{'gain':>8}{'target':>8}")
        for row in options.rows or TARGETS:
            pair = peers.get(row, (old, row)), (new, row)
            times = [
                [side.submit(milliseconds, name, options.thin).result() for side, name in pair]
                for _ in range(options.rounds * (3 if row in peers else 1))
            ]
            peer, now = np.min(times, axis=0)
            print(f"{row:22}{peer:10.4g}{now:10.4g}{peer / now:8.2f}{TARGETS[row]:8}", flush=True)


if __name__ == "__main__":
    main()
