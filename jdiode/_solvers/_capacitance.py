"""The junction with capacitance: sweeps that carry their state, and retrapping currents."""

from __future__ import annotations

import math
import secrets
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arguments import (
    Booleans,
    Floats,
    Reals,
    Shape,
    broadcast_shape,
    integer,
    magnitude,
    positive,
    real,
    result_shape,
)
from .._core import LANES
from .._cpr import CPR
from .._drive import Columns
from .._keywords import IN_THE_MODEL, refuse
from .._results import CriticalCurrents, IVSweep, current_limits, warn, warn_unconverged
from .._squid import Squid
from .._waveform import Waveform
from . import _limits, _slips
from ._loop import Circuit, Loop, circuit, without_inductance
from ._runner import Array, Chunk, Settings, map_points, member_rows, settings
from ._small_capacitance import overdamped_equivalent
from ._voltage import CURVE_FIELDS, REMEDY, check_arguments, solve_voltages

_REMEDY = (
    "see `error`, and try a longer duration: the orbit there is chaotic or still settling, "
    "or with noise it switches too seldom for a standard error"
)


def retrapping_currents(
    cpr: CPR | Squid,
    beta_c: ArrayLike,
    *,
    flux: ArrayLike | None = None,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> CriticalCurrents:
    """The currents at which an undriven junction with capacitance returns to zero voltage.

    Once such a junction has switched, it keeps a voltage until the bias falls to `plus`, or rises
    to -`minus`. Where damping is strong there is no hysteresis, and these are the critical
    currents.

    Parameters
    ----------
    cpr, flux
        The current-phase relation; or a `Squid` without inductance, and its flux in flux quanta.
    beta_c
        The capacitance, as the Stewart-McCumber parameter 2e·I0·R²·C/ħ, from 0 to 1e4.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    CriticalCurrents
        In the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{jd.retrapping_currents(jd.CPR.sinusoidal(), beta_c=25).plus:.6f}")
    0.252128
    """
    if unknown:
        refuse("retrapping_currents", unknown, IN_THE_MODEL)
    cpr = without_inductance(circuit("retrapping_currents", cpr, flux), "capacitance")
    how = settings(tol, threads, progress)
    arguments = {"beta_c": _capacitance(cpr, beta_c)}
    result_shape({"cpr": cpr, **arguments}, 42)

    def solve(chunk: Chunk, beta: Floats, plus: Floats, minus: Floats, converged: Booleans) -> int:
        _core.retrapping_currents(chunk.control, chunk.rows(), beta, plus, minus, converged)
        return len(beta) - int(np.count_nonzero(converged))

    fields = [np.float64, np.float64, np.bool_]
    (plus, minus, converged), missed = map_points(solve, cpr, arguments, fields, how, size=64)
    warn_unconverged(missed, plus.size, "try a larger tol or fewer harmonics")
    return current_limits(plus[()], minus[()], converged[()])


def iv_sweep(
    cpr: CPR | Squid,
    j_dc: ArrayLike,
    j_ac: ArrayLike = 0,
    omega: ArrayLike = 1,
    *,
    beta_c: ArrayLike,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    noise: ArrayLike = 0,
    seed: int | None = None,
    duration: ArrayLike | None = None,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> IVSweep:
    """The mean voltage along a path of biases, for a junction with capacitance.

    It solves, in the units of `iv_curve`, ::

        beta_c φ'' + φ' + J(φ) = j_dc + j_ac w(omega t) + thermal noise.

    The junction starts at rest in its ground state. The bias then takes the values along its last
    axis in turn. The phase, the voltage and the phase of the drive carry over from each to the
    next, so the curve shows hysteresis. Every other axis holds independent sweeps: give their
    parameters a shape such as ``(n, 1)``.

    Only the bias makes the last axis a path. To sweep the flux or the drive at a fixed bias, repeat
    that bias, as in ``np.full(n, bias)``. Beside a single bias, n values of another argument are n
    independent sweeps of one point each, and a RuntimeWarning says so.

    Parameters
    ----------
    cpr, flux
        The current-phase relation J; or a `Squid` without inductance, and its flux in flux quanta.
    j_dc
        The path of biases. Each change is sudden, the first from zero included, and a large one
        can switch the junction early. Start at 0 and take small steps to imitate a slow ramp.
    j_ac, omega, waveform
        The drive's amplitude, angular frequency and shape w.
    beta_c
        The capacitance, as the Stewart-McCumber parameter 2e·I0·R²·C/ħ, from 0 to 1e4. At 0 the
        result is that of `iv_curve`.
    noise
        The strength of thermal noise, 2e·kB·T/(ħ·I0). With capacitance it is simulated with random
        numbers. Then `tol` plays no part, the result's `error` is a standard error, and its
        `converged` says whether the run was long enough to estimate that.
    seed
        A non-negative integer that makes a noisy run repeatable; by default a fresh one. The
        result records it. Each sweep of a batch has its own random numbers, and the number of
        threads changes nothing.
    duration
        With noise, the time spent at each bias, of which the first tenth or more is left out
        as a transient. One that would take more than about a minute a point is refused.
        Without noise, the most time to spend at a bias; a periodic motion is averaged over its own
        period as soon as it is found.
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    IVSweep

    Examples
    --------
    At a bias of 0.5 this junction is at rest on the way up, and still running on the way down:

    >>> jd.iv_sweep(jd.CPR.sinusoidal(), [0.0, 0.5, 1.5, 0.5, 0.0], beta_c=25).voltage.round(3)
    array([0.   , 0.   , 1.5  , 0.493, 0.   ])
    """
    if unknown:
        refuse("iv_sweep", unknown, IN_THE_MODEL)
    return solve_paths(
        cpr,
        j_dc,
        j_ac,
        omega,
        beta_c=beta_c,
        flux=flux,
        waveform=waveform,
        noise=noise,
        seed=seed,
        duration=duration,
        unit=np.array(1.0),
        how=settings(tol, threads, progress),
    )


def solve_paths(
    junction: CPR | Squid,
    j_dc: ArrayLike,
    j_ac: ArrayLike,
    omega: ArrayLike,
    *,
    beta_c: ArrayLike,
    flux: ArrayLike | None,
    waveform: Waveform | None,
    noise: ArrayLike,
    seed: int | None,
    duration: ArrayLike | None,
    unit: Floats,
    how: Settings,
) -> IVSweep:
    """`iv_sweep`, for points that may each be in units of their own, as those of a `Device` are.

    `unit` is each point's unit of voltage, which converts the voltage that it takes over from the
    point before. It broadcasts to the shape of the other arguments.
    """
    cpr = circuit("iv_sweep", junction, flux)
    inertia = _capacitance(cpr, beta_c)
    if inertia.any():
        without_inductance(cpr, "capacitance")
    times = np.array(0.0) if duration is None else positive("duration", real("duration", duration))
    arguments, turns = check_arguments(
        cpr, j_dc, j_ac, omega, noise, waveform, point_bytes=44, beta_c=inertia, duration=times
    )
    _limits.dwell_time(cpr, times, arguments)
    seed = secrets.randbits(63) if seed is None else integer("seed", seed, 0, 2**128 - 1)
    columns = {**arguments, "beta_c": inertia, "duration": times, "its unit": unit}
    shape = broadcast_shape({"cpr": cpr, **columns})

    if isinstance(cpr, Loop):  # without capacitance, the order of the biases does not matter
        whole = {**arguments, "j_dc": np.broadcast_to(arguments["j_dc"], shape)}
        return _result(whole, solve_voltages(cpr, whole, turns, how, CURVE_FIELDS)[0], REMEDY, None)
    equivalent, damped = overdamped_equivalent(cpr, arguments, inertia, how.tol)
    damped = np.broadcast_to(damped, shape)
    if damped.all():
        whole = {**arguments, "j_dc": np.broadcast_to(arguments["j_dc"], shape)}
        results, _ = solve_voltages(equivalent, whole, turns, how, CURVE_FIELDS)
    else:
        numbers = [x.shape for name, x in columns.items() if name != "waveform"]
        numbers += [] if flux is None else [real("flux", flux).shape]
        _warn_of_separate_points(arguments["j_dc"].shape, numbers)
        results = _follow(cpr, columns, damped, shape, seed, how)
        if damped.any():
            some = {name: _members(x, damped) for name, x in arguments.items()}
            parts, _ = solve_voltages(_members(equivalent, damped), some, turns, how, CURVE_FIELDS)
            for result, part in zip(results, parts, strict=True):
                result[damped] = part

    random = np.any((arguments["noise"] > 0) & ~damped)
    return _result(arguments, results, _REMEDY, seed if random else None)


def _capacitance(cpr: Circuit, beta_c: ArrayLike) -> Reals:
    values = _limits.capacitance(cpr, beta_c)
    _slips.capacitance(magnitude(values), magnitude(cpr._unit))
    return values


def _warn_of_separate_points(j_dc: Shape, others: list[Shape]) -> None:
    """Numbers that vary along the last axis look like a path, but are one only if the bias is.

    A batch of CPRs or waveforms is not among the `others`, since it stands for separate devices.
    """
    count = max((shape[-1] for shape in others if shape), default=1)
    if count > 1 and j_dc[-1:] != (count,):
        warn(
            f"the bias has no path along the last axis, so the {count} points on it are separate "
            f"sweeps, each from rest; to visit them in turn, repeat the bias, as in np.full({count}"
            f", bias), and to keep them apart, give the other arguments the shape ({count}, 1)",
            RuntimeWarning,
        )


def _result(arguments: Columns, results: list[Array], remedy: str, seed: int | None) -> IVSweep:
    converged = results[-1]
    warn_unconverged(converged.size - int(np.count_nonzero(converged)), converged.size, remedy)
    biases = np.full(converged.shape, arguments["j_dc"], np.float64)
    j, voltage, error, p, q, converged = (field[()] for field in (biases, *results))
    return IVSweep(j, voltage, error, p, q, converged, seed)


def _members(batch: Any, where: Booleans) -> Any:
    """The value, CPR or waveform of each chosen point."""
    if not isinstance(batch, CPR | Waveform):
        return np.broadcast_to(batch, where.shape)[where]
    if not batch.shape:
        return batch
    return batch[tuple(np.broadcast_to(i, where.shape)[where] for i in np.indices(batch.shape))]


def _follow(
    cpr: CPR, columns: Columns, damped: Booleans, shape: Shape, seed: int, how: Settings
) -> list[Array]:
    """CURVE_FIELDS along every path, but for those that are `damped` throughout."""
    length = columns["j_dc"].shape[-1] if columns["j_dc"].ndim else 1
    paths = damped.size // length
    streams: NDArray[np.uint64] = np.random.PCG64(seed).random_raw((paths, 4))
    waveform = columns.get("waveform")
    columns = {name: x for name, x in columns.items() if name != "waveform"}

    def solve(
        chunk: Chunk, path: Floats, member: Floats, wave: Floats, skip: Floats, *arrays: Array
    ) -> int:
        wanted = ~skip.reshape(-1, length).all(axis=1)
        if not wanted.any():
            return 0
        path, member, wave, *parts = (
            x.reshape(-1, length)[wanted] for x in (path, member, wave, *arrays)
        )
        amplitudes, phases, row = member_rows(cpr, member)
        waveforms = member_rows(waveform, wave) if waveform else None
        rows = _core.Rows(amplitudes, phases, cpr.period, row, waveforms)
        own = streams[path[:, 0].astype(np.intp)]
        _limits.simulation(_core.follow_paths(chunk.control, rows, own, *parts))
        for result, part in zip(arrays[len(columns) :], parts[len(columns) :], strict=True):
            result.reshape(-1, length)[wanted] = part
        return 0

    # A chunk must hold whole paths, but map_points shortens chunks for a batch of long CPRs. So it
    # gets a placeholder for the CPR, and each point carries the numbers of its CPR and waveform.
    labels = {
        "path": np.arange(paths).reshape((*shape[:-1], 1) if length > 1 else shape),
        "cpr": _numbered(cpr.shape),
        "its waveform": _numbered(waveform.shape if waveform else ()),
        "damped": damped,
    }
    size = LANES * length
    return map_points(solve, CPR.sinusoidal(), labels | columns, CURVE_FIELDS, how, size=size)[0]


def _numbered(shape: Shape) -> Array:
    return np.arange(math.prod(shape)).reshape(shape)
