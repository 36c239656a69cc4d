"""The mean voltage of the overdamped junction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from threading import current_thread, main_thread
from typing import Any, Never, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._arguments import PLAIN_NUMBERS, Floats, Reals, broadcast_shape, magnitude, real, within
from .._config import simd_code
from .._cpr import CPR
from .._drive import Columns, Drive
from .._keywords import IN_THE_MODEL, refuse
from .._results import IVCurve, warn_unconverged
from .._squid import Squid
from .._waveform import Waveform
from . import _limits
from ._blas import one_blas_thread
from ._loop import Circuit, Loop, circuit, without_inductance
from ._runner import Array, Chunk, Settings, map_points, settings

# voltage, error, p, q, converged
CURVE_FIELDS = (np.float64, np.float64, np.int64, np.int64, np.bool_)
REMEDY = (
    "see `error` in iv_curve, and try a larger tol or omega, fewer harmonics, "
    "or more noise if there is any"
)


def mean_voltage(
    cpr: CPR | Squid,
    j_dc: ArrayLike,
    j_ac: ArrayLike = 0,
    omega: ArrayLike = 1,
    *,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    noise: ArrayLike = 0,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> Floats:
    """The mean voltage of a junction without capacitance.

    The same as ``iv_curve(...).voltage``, without the memory for the other fields. `iv_curve` gives
    the equation and the units.

    Parameters
    ----------
    cpr, flux
        The current-phase relation; or a `Squid`, and the flux through it in flux quanta.
    j_dc, j_ac, omega, waveform
        The bias current is ``j_dc + j_ac * waveform(omega * t)``, by default with the cosine.
    noise
        The strength of thermal noise, 2e·kB·T/(ħ·I0).
    tol, threads, progress
        As in `iv_curve`.

    Returns
    -------
    numpy.ndarray
        The voltage in units of I0·R, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{jd.mean_voltage(jd.CPR.sinusoidal(), 1.25):.8f}")  # sqrt(j² - 1)
    0.75000000
    """
    if unknown:
        refuse("mean_voltage", unknown, IN_THE_MODEL)
    model, how = circuit("mean_voltage", cpr, flux), settings(tol, threads, progress)
    if waveform is None and (point := _plain_point(model, j_dc, j_ac, omega, noise, how)):
        return cast("Floats", np.float64(point[1]))
    arguments, turns = check_arguments(
        model, j_dc, j_ac, omega, noise, waveform, point_bytes=8, remedy=_limits.STORE_IT
    )
    (voltage,), missed = solve_voltages(model, arguments, turns, how, CURVE_FIELDS[:1])
    warn_unconverged(missed, voltage.size, REMEDY)
    return voltage[()] if voltage.ndim == 0 else voltage


def iv_curve(
    cpr: CPR | Squid,
    j_dc: ArrayLike,
    j_ac: ArrayLike = 0,
    omega: ArrayLike = 1,
    *,
    flux: ArrayLike | None = None,
    waveform: Waveform | None = None,
    noise: ArrayLike = 0,
    tol: float = 1e-8,
    threads: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> IVCurve:
    """The mean voltage at each bias, with its error and the Shapiro step that it is on.

    It solves the resistively shunted junction without capacitance, ::

        φ' + J(φ) = j_dc + j_ac w(omega t) + thermal noise,

    and returns the time average of the voltage v = φ'. Currents are in the unit I0 of the CPR's
    amplitudes, and voltages in I0·R, where R is the shunt resistance. `Device` takes SI units.
    The arguments broadcast together, and with a batch of CPRs or waveforms.

    Parameters
    ----------
    cpr
        The current-phase relation J, or a `Squid`.
    j_dc
        The constant bias current.
    j_ac
        The amplitude of the alternating current, which is called the drive.
    omega
        The drive's angular frequency, in units of 2e·I0·R/ħ. The first Shapiro step lies at the
        voltage `omega`.
    flux
        The flux through a `Squid`, in flux quanta.
    waveform
        The shape w of the drive, as a `Waveform`; by default the cosine.
    noise
        The strength of the shunt's thermal noise, 2e·kB·T/(ħ·I0). Noise rounds every step, so
        that no point is on one and ``q`` is 0.
    tol
        The accuracy, from 1e-3 to 1e-11 of the CPR's largest amplitude. Each voltage is within
        `tol` of the true voltage at some bias within `tol` of `j_dc`.
    threads
        How many threads work. By default it is the environment variable ``JDIODE_THREADS``, or
        else the number of CPUs that this process may use.
    progress
        Whether to show a progress bar.

    Returns
    -------
    IVCurve
        The voltages, their errors, and the order p/q of each point's step.

    Warns
    -----
    ConvergenceWarning
        If some points may miss `tol`.

    Examples
    --------
    At opposite biases, this driven diode is on the steps -3/2 and 1:

    >>> curve = jd.iv_curve(jd.CPR.minimal(1, np.pi / 2), [-2, 2], j_ac=1)
    >>> print(curve.voltage.round(3), curve.p, curve.q)
    [-1.5  1. ] [-3  1] [2 1]
    """
    if unknown:
        refuse("iv_curve", unknown, IN_THE_MODEL)
    model, how = circuit("iv_curve", cpr, flux), settings(tol, threads, progress)
    if waveform is None and (point := _plain_point(model, j_dc, j_ac, omega, noise, how)):
        kinds: tuple[Any, ...] = (np.float64, *CURVE_FIELDS)
        return IVCurve(*(kind(value) for kind, value in zip(kinds, point, strict=True)))
    arguments, turns = check_arguments(
        model, j_dc, j_ac, omega, noise, waveform, point_bytes=41, remedy=_limits.STORE_IT
    )
    results, missed = solve_voltages(model, arguments, turns, how, CURVE_FIELDS)
    warn_unconverged(missed, results[0].size, REMEDY)
    biases = np.full(results[0].shape, arguments["j_dc"], np.float64)
    return IVCurve(*(field[()] if field.ndim == 0 else field for field in (biases, *results)))


def _plain_point(
    cpr: Circuit, j_dc: Any, j_ac: Any, omega: Any, noise: Any, how: Settings
) -> tuple[float, float, float, int, int, bool] | None:
    """The fields of one cold point, as scripts ask for in loops, without making chunks.

    None leaves any other call to the general path.
    """
    plain = PLAIN_NUMBERS.issuperset(map(type, (j_dc, j_ac, omega, noise)))
    if type(cpr) is not CPR or not plain or noise or cpr.shape or how.progress:
        return None
    if j_ac:
        check_arguments(cpr, j_dc, j_ac, omega, noise, None)
    else:
        _limits.current(cpr, "j_dc", j_dc)
        real("omega", omega)
    rows = _core.Rows(cpr._amplitudes[None], cpr._phases[None], cpr.period, None)
    control = _core.Control(how.tol, simd_code(), current_thread() is main_thread())
    point = _core.single_point(control, rows, j_dc, j_ac, omega)
    warn_unconverged(not point[-1], 1, REMEDY)
    return j_dc, *point


def check_arguments(
    cpr: Circuit,
    j_dc: ArrayLike,
    j_ac: ArrayLike,
    omega: ArrayLike,
    noise: ArrayLike,
    waveform: object,
    *,
    point_bytes: int = 0,
    remedy: str = "",
    **others: Reals,
) -> tuple[Columns, float]:
    """The checked arguments by name, and the most turns of the phase in a drive period.

    See `_limits.drive` for the last three parameters.
    """
    bias = _limits.current(cpr, "j_dc", j_dc)
    strength = within("noise", _limits.current(cpr, "noise", noise), 0)
    if magnitude(strength):
        without_inductance(cpr, "noise")
    drive = _limits.drive(
        cpr,
        j_ac,
        omega,
        point_bytes,
        remedy,
        waveform=waveform,
        j_dc=bias,
        noise=strength,
        **others,
    )
    arguments = {"j_dc": bias, **drive.columns(), "noise": strength}
    return arguments, _limits.turns_per_period(cpr, drive, bias)


def solve_voltages(
    cpr: Circuit,
    arguments: Columns,
    turns: float,
    how: Settings,
    fields: Sequence[DTypeLike],
    whole: int | None = None,
) -> tuple[list[Array], int]:
    """The first or all of CURVE_FIELDS for checked arguments, and how many did not converge.

    If these points are part of a larger problem, `whole` is its size.
    """
    noisy = magnitude(arguments["noise"]) > 0
    if turns and isinstance(cpr, Loop):
        _limits.loop_effort(cpr, Drive.of(arguments), how.tol, arguments["j_dc"])

    def solve(chunk: Chunk, j: Floats, a: Floats, w: Floats, d: Floats, *out: Array) -> int:
        converged = out[4] if len(out) > 4 else np.empty(len(j), np.bool_)
        if noisy:
            _solve_noisy(chunk, j, Drive(a, w), d, how.tol, [converged, *out[:4]])
        else:
            _core.mean_voltage(chunk.control, chunk.rows(), j, a, w, converged, *out[:4])
        return len(j) - int(np.count_nonzero(converged))

    total = whole or math.prod(broadcast_shape({"cpr": cpr, **arguments}))
    size = chunk_size(cpr, total, turns, noisy)
    with one_blas_thread() if noisy and turns else nullcontext():
        return map_points(solve, cpr, arguments, fields, how, size=size, sweep="j_dc")


def chunk_size(cpr: Circuit, total: int, turns: float, noisy: bool) -> int:
    """Enough points to hide the cost of a chunk, and few enough to keep many threads busy.

    The numbers are judgements. They decide which points share work, and so the last digits.
    """
    if noisy:
        return min(max(total // 24, 2), 32) if turns else 1024
    if isinstance(cpr, Loop):  # whose points share little but the lanes
        return min(max(total // 16, 32), 256) if turns else 1024
    if not turns:
        return 1 << 14
    return max(1, min(int(16384 / _limits.period_cost(cpr, turns)), max(512, total // 64)))


def _solve_noisy(
    chunk: Chunk, j_dc: Floats, drive: Drive, noise: Floats, tol: float, out: Sequence[Array]
) -> None:
    """Fill a chunk in which some points have noise, and others may have none.

    `out` is `converged`, followed by the first or all of the other CURVE_FIELDS.
    """
    from ._fokker_planck import noisy_voltage

    if (cold := np.flatnonzero(noise == 0)).size:
        parts = [field[cold] for field in out]
        rows = chunk.take(cold).rows()
        _core.mean_voltage(chunk.control, rows, j_dc[cold], *drive.take(cold), *parts)
        for field, part in zip(out, parts, strict=True):
            field[cold] = part
    if (warm := np.flatnonzero(noise)).size:
        points = j_dc[warm], drive.take(warm), noise[warm]
        voltage, error, converged = noisy_voltage(chunk.take(warm), *points, tol)
        for field, values in zip(out, (converged, voltage, error, 0, 0), strict=False):
            field[warm] = values
