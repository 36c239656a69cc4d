"""The one place where arguments are validated and their shapes broadcast."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import MAX_DENOMINATOR, MAX_NUMERATOR, TOL_RANGE

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.intp]
Complexes = NDArray[np.complex128]
Booleans = NDArray[np.bool_]
# Real numbers in the caller's own dtype, so that a large input is never copied whole.
Reals = NDArray[Any]
Shape = tuple[int, ...]
Orders = ArrayLike | Fraction | Sequence[Fraction | float]
PLAIN_NUMBERS = frozenset([int, float, np.float64])  # which are checked by the shortest way

MAX_THREADS = 4096  # more is taken for a slip


def first(values: Reals, where: Booleans) -> str:
    """The first of `values` at which `where` holds, with its index if there are several."""
    index = np.unravel_index(np.argmax(where), np.shape(where))
    value = np.broadcast_to(values, np.shape(where))[index].item()
    if not index:
        return repr(value)
    return f"{value!r} at index [{', '.join(str(i) for i in index)}]"


def extremes(values: Reals) -> tuple[float, float]:
    """The least and greatest element, without a temporary; (inf, -inf) of an empty array."""
    if values.ndim == 0:
        value = float(values)
        return value, value
    if values.size == 0:
        return math.inf, -math.inf
    return float(values.min()), float(values.max())


def magnitude(values: Reals) -> float:
    """The greatest absolute value; 0 of an empty array."""
    if values.ndim == 0:
        return abs(float(values))
    low, high = extremes(values)
    return max(-low, high, 0.0)


def real(name: str, value: Any, *, allow_nan: bool = False) -> Reals:
    """`value` as an array of finite real numbers, in its own dtype where it has one."""
    if type(value) in PLAIN_NUMBERS and abs(value) < 1e18:  # fits int64, and is not NaN
        return np.array(value)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        if not allow_nan:
            raise ValueError(f"{name} has masked elements; fill or drop them first")
        value = np.ma.filled(value.astype(np.float64), np.nan)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a number or a rectangular array: {error}") from None
    if array.dtype == object and all(isinstance(x, numbers.Real) for x in array.flat):
        try:
            array = array.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name} must be finite, got a number beyond 1e308") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex values: {_brief(value)}")
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a real number or an array of them, got {_brief(value)}")
    low, high = extremes(array)
    if array.size and not (math.isfinite(low) and math.isfinite(high)):
        bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
        if bad.any():
            raise ValueError(f"{name} must be finite, got {first(array, bad)}")
    return array


def floats(name: str, value: object, *, allow_nan: bool = False) -> Floats:
    """`value` as an array of finite doubles."""
    return real(name, value, allow_nan=allow_nan).astype(np.float64, copy=False)


def broadcastable(**named: object) -> list[Floats]:
    """The named arguments as arrays of finite doubles, whose shapes broadcast."""
    arrays = {name: floats(name, value) for name, value in named.items()}
    broadcast_shape(arrays)
    return list(arrays.values())


def scalar(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as one finite real number in [low, high]."""
    array = real(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got an array of shape {array.shape}")
    return float(within(name, array.astype(np.float64), low, high))


def interval(name: str, ends: Reals) -> Reals:
    """`ends`, if they are the two ends of a range in rising order."""
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise ValueError(f"{name} must be a pair (low, high) with low <= high, got {ends}")
    return ends


def within(name: str, values: Reals, low: float, high: float = math.inf) -> Reals:
    """`values`, if all are in [low, high]."""
    least, greatest = extremes(values)
    if least < low or greatest > high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        got = first(values, (values < low) | (values > high))
        raise ValueError(f"{name} must be {allowed}, got {got}")
    return values


def positive(name: str, values: Reals) -> Reals:
    """`values`, if all are above zero."""
    if extremes(values)[0] <= 0:
        raise ValueError(f"{name} must be positive, got {first(values, values <= 0)}")
    return values


def integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as a whole number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer from {low} to {high}, got {_brief(value)}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, got {value}")
    return int(value)


def tolerance(tol: object) -> float:
    """The `tol` argument of a solver."""
    value = tol if type(tol) is float else scalar("tol", tol)
    if not TOL_RANGE[0] <= value <= TOL_RANGE[1]:
        raise ValueError(f"tol must be between {TOL_RANGE[0]:g} and {TOL_RANGE[1]:g}, got {tol}")
    return value


def thread_count(threads: object) -> int:
    """The `threads` argument, by default JDIODE_THREADS; 0 if neither is set, for `usable_cpus`."""
    if threads is not None:
        return integer("threads", threads, 1, MAX_THREADS)
    setting = os.environ.get("JDIODE_THREADS", "").strip()
    if setting and not setting.isdecimal():
        raise ValueError(f"JDIODE_THREADS must be a positive integer, got {setting!r}")
    return integer("JDIODE_THREADS", int(setting), 1, MAX_THREADS) if setting else 0


def usable_cpus() -> int:
    """How many CPUs this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def broadcast_shape(named: Mapping[str, Any]) -> Shape:
    """The shape to which the named arrays, CPRs or other things with a `shape` broadcast."""
    distinct = {x.shape for x in named.values()} - {()}
    if len(distinct) <= 1:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {x.shape}" for name, x in named.items() if x.shape)
        raise ValueError(
            f"shapes do not broadcast together: {listed}; "
            "for a grid give each its own axis, as in x[:, None] and y[None, :]"
        ) from None


def ratio(value: float, max_denominator: int, precision: float) -> Fraction | None:
    """The fraction within relative `precision` of `value`, if its denominator is small enough."""
    nearest = Fraction(value).limit_denominator(max_denominator)
    return nearest if abs(nearest - value) <= precision * abs(value) else None


def orders(order: object) -> tuple[Integers, Integers]:
    """Numerators and denominators, in lowest terms, of the `order` argument."""
    most = MAX_NUMERATOR / MAX_DENOMINATOR
    values = within("order", real("order", order), -most, most)
    # A few roundings are forgiven, so that 1/3 in float32 and 0.1 + 0.2 both count.
    precision = 4 * float(np.finfo(values.dtype if values.dtype.kind == "f" else float).eps)
    distinct, inverse = np.unique(values, return_inverse=True)
    table = np.empty((2, distinct.size), np.int64)
    for i, value in enumerate(distinct.tolist()):
        nearest = Fraction(value).limit_denominator(MAX_DENOMINATOR)
        if abs(nearest - value) > max(precision * abs(value), 1e-12):
            exact = ratio(value, 10**6, 1e-15)
            raise ValueError(
                f"order must be a ratio p/q of whole numbers with a denominator of at most "
                f"{MAX_DENOMINATOR}, such as 2, 0.5 or Fraction(1, 3); got {value!r}"
                + (f" = {exact}" if exact else "")
            )
        table[:, i] = nearest.numerator, nearest.denominator
    p, q = table[:, inverse.reshape(-1)]
    return p.reshape(values.shape), q.reshape(values.shape)


def _brief(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
