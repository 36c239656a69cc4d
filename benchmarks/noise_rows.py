"""The rows of against_release.py for noise under drive, without capacitance."""

from collections.abc import Callable
from functools import partial

import numpy as np


def rows(thin: int) -> dict[str, Callable[[], object]]:
    """The work of each row. A curve has every `thin`-th of its biases."""
    import jdiode as jd

    diode = jd.CPR.minimal(1, np.pi / 2)
    curve = partial(jd.iv_curve, diode, np.linspace(-4, 4, 201)[::thin], 1.5)
    work = {
        "noise-0.1": partial(curve, 1, noise=0.1),
        "noise-0.02": partial(curve, 1, noise=0.02),
        "noise-omega-0.2": partial(curve, 0.2, noise=0.02),
        "noise-0.002": partial(curve, 1, noise=0.002),
        "noise-point": partial(jd.iv_curve, diode, 1.08, 1.5, 1, noise=0.0008),
    }
    return work | {f"{name}-1e-4": partial(row, tol=1e-4) for name, row in work.items()}
