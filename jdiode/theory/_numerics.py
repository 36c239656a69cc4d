"""Small numerical tools that the topics share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Numbers in one temporary of a block: it bounds the memory, and the wait after Ctrl-C.
BLOCK = 2**16


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """Turn what would become inf or NaN into an error. Also a decorator."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            yield
    except FloatingPointError as error:
        raise ValueError(
            f"the arguments are too large or too small for double precision ({error})"
        ) from None


def blocks(count: int, cost: int) -> Iterator[slice]:
    """Slices that cover `count` items, each of which needs `cost` numbers of working space."""
    step = max(1, BLOCK // cost)
    return (slice(start, start + step) for start in range(0, count, step))


def log_remainder(z: NDArray[Any]) -> NDArray[Any]:
    """(log(1 + z) - z) / z², real or complex, with all its digits down to z = 0."""
    small = np.abs(z) < 0.25
    n = np.arange(28)
    series = np.polynomial.polynomial.polyval(np.where(small, z, 0), -((-1.0) ** n) / (n + 2))
    large = np.where(small, 1, z)
    return np.where(small, series, (np.log(1 + large) - large) / large**2)
