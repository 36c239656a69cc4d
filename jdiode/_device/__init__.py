"""The solvers in amperes, volts, hertz and seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, Orders, floats, interval, orders, positive, scalar
from .._keywords import ON_A_DEVICE, refuse
from .._results import warn
from .._solvers import _capacitance, _find_steps, _spikes, _step_edges, _trajectory, _voltage
from .._solvers._runner import settings
from .._waveform import Waveform
from ._circuit import Circuit
from ._results import (
    DeviceCurrents,
    DeviceCurve,
    DeviceSpikes,
    DeviceSteps,
    DeviceSweep,
    DeviceTrajectory,
)


class Options(TypedDict, total=False):
    tol: float
    threads: int | None
    progress: bool


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Device(Circuit):
    """A junction or a SQUID in SI units, whose methods are the solvers of the same names.

    With the supercurrent I(φ) and the voltage V = (ħ/2e) dφ/dt, it obeys ::

        C dV/dt + V/R + I(φ) = i_dc + i_ac w(2π·frequency·t) + thermal noise.

    A method whose answer would ignore the capacitance or the temperature raises ValueError. A
    device is immutable; `dataclasses.replace` makes a variant. Quantities of pint or astropy are
    converted, here and in the methods. Results are plain arrays.

    Parameters
    ----------
    cpr
        The current-phase relation, with amplitudes in amperes; or a `Squid` of two such. The
        methods then take `flux`, and R is both shunts in parallel.
    resistance, capacitance, temperature
        In ohms, farads and kelvin. They broadcast with `cpr` and with the methods' arguments.
        The temperature is that of the resistor's noise, and does not change `cpr`.
    inductance
        Of a SQUID's loop, in henries. Its asymmetries are those of the `Squid`.

    Examples
    --------
    >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), 20, capacitance=1e-12, temperature=0.05)
    >>> print(f"{device.characteristic_frequency:.4g} Hz, {device.beta_c:.3f}, {device.noise:.4f}")
    9.672e+09 Hz, 1.215, 0.0021
    >>> squid = jd.Squid(1e-6 * jd.CPR([1]), 1e-6 * jd.CPR([1]))
    >>> loops = jd.Device(squid, resistance=10, inductance=[1e-10, 1e-9])
    >>> print(loops.shape, loops.beta_l.round(3))
    (2,) [0.097 0.967]
    """

    def mean_voltage(
        self,
        i_dc: ArrayLike,
        i_ac: ArrayLike = 0,
        frequency: ArrayLike | None = None,
        *,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> Floats:
        """The mean voltage in volts, with thermal noise. With capacitance, use `Device.iv_sweep`.

        Parameters
        ----------
        i_dc, i_ac, frequency
            The bias and the drive's amplitude in amperes, and its frequency in hertz.
        flux, waveform, **options
            As in `Device.iv_curve`.

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=20)
        >>> print(f"{device.mean_voltage(1.25e-6):.4g} V")  # R sqrt(I² - Ic²)
        1.5e-05 V
        """
        _known("mean_voltage", options)
        return self.iv_curve(i_dc, i_ac, frequency, flux=flux, waveform=waveform, **options).voltage

    def iv_curve(
        self,
        i_dc: ArrayLike,
        i_ac: ArrayLike = 0,
        frequency: ArrayLike | None = None,
        *,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceCurve:
        """The mean voltage, with its error and the Shapiro step that it is on.

        On step p/q the voltage is exactly (p/q)·h·frequency/2e. The device may have a temperature.
        With capacitance, use `Device.iv_sweep`.

        Parameters
        ----------
        i_dc, i_ac
            The bias and the drive's amplitude, in amperes.
        frequency
            The drive's frequency in hertz. It is needed if there is a drive.
        flux
            The flux through a SQUID, in flux quanta.
        waveform
            The shape w of the drive, as a `Waveform`; by default the cosine.
        **options
            ``tol``, ``threads`` and ``progress``, as in `jdiode.iv_curve`.

        Returns
        -------
        DeviceCurve

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=10)
        >>> curve = device.iv_curve(1.3e-6, i_ac=1e-6, frequency=5e9)
        >>> print(f"{curve.voltage:.5g} V on step {curve.p}/{curve.q}")
        1.0339e-05 V on step 1/1
        """
        _known("iv_curve", options)
        self._without("capacitance", "the bias alone fixes the mean voltage", "iv_sweep")
        units = self._units("iv_curve", flux)
        bias, amplitude, rate = units.read(
            73, waveform=waveform, i_dc=i_dc, i_ac=i_ac, frequency=frequency
        )
        j_dc, drive = units.bias("i_dc", bias), units.drive(amplitude, rate, waveform)
        with units.solving():
            curve = _voltage.iv_curve(
                units.cpr,
                j_dc,
                *drive,
                flux=flux,
                waveform=waveform,
                noise=units.noise(),
                **options,
            )
        return DeviceCurve(*units.curve(curve, bias, rate))

    def iv_sweep(
        self,
        i_dc: ArrayLike,
        i_ac: ArrayLike = 0,
        frequency: ArrayLike | None = None,
        *,
        seed: int | None = None,
        duration: ArrayLike | None = None,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceSweep:
        """The mean voltage along a path of biases, with capacitance and thermal noise.

        Parameters
        ----------
        i_dc
            The biases in amperes, which are visited in turn along the last axis. The device, the
            flux and the drive may vary along it too, and the voltage carries over in volts.
            Repeat a fixed bias for that. A single one gets a RuntimeWarning, and makes a path only
            if the CPR or the flux varies.
        seed, duration
            The seed of the noise, and the seconds spent at each bias, as in `jdiode.iv_sweep`.
        i_ac, frequency, flux, waveform, **options
            As in `Device.iv_curve`.

        Returns
        -------
        DeviceSweep

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=100, capacitance=1e-12)
        >>> loop = device.iv_sweep([0, 0.5e-6, 1.5e-6, 0.5e-6, 0])
        >>> print((1e6 * loop.voltage).round())  # µV
        [  0.   0. 150.  50.   0.]
        """
        _known("iv_sweep", options)
        units = self._units("iv_sweep", flux)
        bias, amplitude, rate, span = units.read(
            73, waveform=waveform, i_dc=i_dc, i_ac=i_ac, frequency=frequency, duration=duration
        )
        j_dc, drive = units.bias("i_dc", bias), units.drive(amplitude, rate, waveform)
        _warn_of_implied_path(bias, j_dc, self.capacitance)
        if duration is not None:
            positive("duration", span)
            # Without noise it is only an upper limit.
            units.time("duration", span * (self.temperature > 0), j_dc, drive)
            duration = span * math.tau * units.frequency
        with units.solving():
            sweep = _capacitance.solve_paths(
                units.cpr,
                j_dc,
                *drive,
                flux=flux,
                waveform=waveform,
                beta_c=units.beta_c(),
                noise=units.noise(),
                seed=seed,
                duration=duration,
                unit=units.voltage,
                how=settings(**options),
            )
        return DeviceSweep(*units.curve(sweep, bias, rate), seed=sweep.seed)  # type: ignore[misc]

    def critical_currents(
        self,
        i_ac: ArrayLike = 0,
        frequency: ArrayLike | None = None,
        *,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceCurrents:
        """The critical currents in both directions, and the diode efficiency.

        Without drive they are the extremes of the supercurrent, whatever the capacitance and the
        temperature, although noise makes a real device switch earlier. Under drive they are the
        edges of the step at zero voltage, which needs a device with neither.

        Parameters
        ----------
        i_ac, frequency, flux, waveform, **options
            The drive in amperes and hertz, and the rest, as in `Device.iv_curve`.

        Returns
        -------
        DeviceCurrents

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.minimal(0.5, np.pi / 2), resistance=10)
        >>> print(f"{device.critical_currents(i_ac=0.5e-6, frequency=1e9).efficiency:.3f}")
        0.340
        """
        _known("critical_currents", options)
        units = self._units("critical_currents", flux)
        amplitude, rate = units.read(50, waveform=waveform, i_ac=i_ac, frequency=frequency)
        drive = units.drive(amplitude, rate, waveform)
        self._sharp_steps("driven critical currents", drive.on())
        with units.solving():
            return units.limits(
                _step_edges.critical_currents(
                    units.cpr, *drive, flux=flux, waveform=waveform, **options
                )
            )

    def retrapping_currents(
        self, *, flux: ArrayLike | None = None, **options: Unpack[Options]
    ) -> DeviceCurrents:
        """The currents at which a junction that has switched returns to zero voltage.

        The device's temperature must be 0.

        Parameters
        ----------
        flux, **options
            As in `Device.iv_curve`.

        Returns
        -------
        DeviceCurrents

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=100, capacitance=1e-12)
        >>> print(f"{device.retrapping_currents().plus:.3g} A")
        2.29e-07 A
        """
        _known("retrapping_currents", options)
        self._without("temperature", "retrapping currents are sharp", "iv_sweep")
        units = self._units("retrapping_currents", flux)
        with units.solving():
            return units.limits(
                _capacitance.retrapping_currents(units.cpr, units.beta_c(), flux=flux, **options)
            )

    def step_edges(
        self,
        order: Orders,
        i_ac: ArrayLike,
        frequency: ArrayLike | None = None,
        *,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceSteps:
        """The edges of Shapiro steps, for a device without capacitance and temperature.

        Parameters
        ----------
        order
            The step's voltage over h·frequency/2e, as in `jdiode.step_edges`.
        i_ac, frequency, flux, waveform, **options
            The drive in amperes and hertz, and the rest, as in `Device.iv_curve`.

        Returns
        -------
        DeviceSteps

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.minimal(0.5, np.pi / 2), resistance=10)
        >>> print((1e9 * device.step_edges([-1, 1], i_ac=1e-6, frequency=5e9).width).round())  # nA
        [425. 836.]
        """
        _known("step_edges", options)
        self._sharp_steps("step edges")
        _require_frequency(frequency)
        units = self._units("step_edges", flux)
        _, amplitude, rate = units.read(
            74, waveform=waveform, order=orders(order)[0], i_ac=i_ac, frequency=frequency
        )
        drive = units.drive(amplitude, rate, waveform)
        with units.solving():
            steps = _step_edges.step_edges(
                units.cpr, order, *drive, flux=flux, waveform=waveform, **options
            )
        return DeviceSteps(*units.steps(steps, rate))

    def find_steps(
        self,
        i_ac: float,
        frequency: float | None = None,
        *,
        i_range: ArrayLike,
        max_denominator: int = 4,
        min_width: float | None = None,
        flux: float | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceSteps:
        """Every step in a range of bias, for one device without capacitance and temperature.

        Parameters
        ----------
        i_range
            The two ends of the range, in amperes. A step that crosses one is returned whole.
        max_denominator
            The largest q of a step p/q, up to 128.
        min_width
            Narrower steps are left out. It is in amperes, and by default a millionth of the CPR's
            largest amplitude.
        i_ac, frequency, flux, waveform, **options
            As in `Device.iv_curve`, but one value of each: this method does not broadcast.

        Returns
        -------
        DeviceSteps

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=10)
        >>> print(device.find_steps(1e-6, 5e9, i_range=(0, 2.5e-6)).p)
        [0 1 2]
        """
        _known("find_steps", options)
        if self.shape:
            raise ValueError(
                f"find_steps needs one device, got a batch of shape {self.shape}; "
                "step_edges takes a batch"
            )
        self._sharp_steps("step edges")
        _require_frequency(frequency)
        units = self._units("find_steps", flux)
        if units.shape:
            raise ValueError(f"find_steps needs one flux, got the shape {units.shape}")
        amplitude, rate = units.read(
            0,
            i_ac=scalar("i_ac", i_ac, unit="A"),
            frequency=scalar("frequency", frequency, unit="Hz"),
        )
        ends = interval("i_range", *units.read(0, i_range=i_range))
        narrowest = _find_steps.DEFAULT_WIDTH
        if min_width is not None:
            (width,) = units.read(0, min_width=scalar("min_width", min_width, 0, unit="A"))
            narrowest = float(width / units.current)
        j_ac, omega = map(float, units.drive(amplitude, rate, waveform))
        with units.solving():
            steps = _find_steps.find_steps(
                units.cpr,
                j_ac,
                omega,
                flux=flux,
                waveform=waveform,
                j_range=units.bias("i_range", ends),
                max_denominator=max_denominator,
                min_width=narrowest,
                **options,
            )
        return DeviceSteps(*units.steps(steps, rate))

    def shapiro_spikes(
        self,
        order: Orders,
        v_ac: ArrayLike,
        frequency: ArrayLike | None = None,
        *,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceSpikes:
        """The range of mean current when a voltage is imposed, rather than a current.

        It holds for any capacitance and temperature, since neither then adds a mean current.

        Parameters
        ----------
        order
            The mean voltage over h·frequency/2e, as in `jdiode.shapiro_spikes`.
        v_ac
            The amplitude of the alternating voltage, in volts.
        frequency, flux, waveform, **options
            As in `Device.iv_curve`.

        Returns
        -------
        DeviceSpikes

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=10)
        >>> print(f"{device.shapiro_spikes(1, v_ac=10e-6, frequency=5e9).width:.3g} A")
        8.58e-07 A
        """
        _known("shapiro_spikes", options)
        _require_frequency(frequency)
        units = self._units("shapiro_spikes", flux)
        _, amplitude, rate = units.read(
            74, waveform=waveform, order=orders(order)[0], v_ac=v_ac, frequency=frequency
        )
        drive = amplitude / units.voltage, units.omega(rate)
        with units.solving():
            fields = units.steps(
                _spikes.shapiro_spikes(
                    units.cpr, order, *drive, flux=flux, waveform=waveform, **options
                ),
                rate,
            )
        fields.append(fields[-1] / self.resistance)
        return DeviceSpikes(*fields)

    def trajectory(
        self,
        t: ArrayLike,
        i_dc: ArrayLike,
        i_ac: ArrayLike = 0,
        frequency: ArrayLike | None = None,
        *,
        phase0: ArrayLike = 0,
        drive_phase: ArrayLike = 0,
        voltage0: ArrayLike = 0,
        circulating0: ArrayLike | None = None,
        flux: ArrayLike | None = None,
        waveform: Waveform | None = None,
        **options: Unpack[Options],
    ) -> DeviceTrajectory:
        """The phase and voltage against time. The device's temperature must be 0.

        Parameters
        ----------
        t
            Times in seconds, which must not decrease.
        phase0, voltage0, circulating0
            The phase, the voltage and a SQUID's circulating current at ``t[0]``, in radians, volts
            and amperes. `jdiode.trajectory` says when the last two matter.
        drive_phase
            The drive's phase at t = 0, in radians.
        i_dc, i_ac, frequency, flux, waveform, **options
            As in `Device.iv_curve`.

        Returns
        -------
        DeviceTrajectory

        Examples
        --------
        >>> device = jd.Device(1e-6 * jd.CPR.sinusoidal(), resistance=10)
        >>> orbit = device.trajectory(np.linspace(0, 1e-9, 1001), i_dc=2e-6)
        >>> print(f"{orbit.voltage.min():.2g} to {orbit.voltage.max():.2g} V")  # R (I ∓ Ic)
        1e-05 to 3e-05 V
        """
        _known("trajectory", options)
        self._without("temperature", "a trajectory is computed", "iv_sweep for mean voltages")
        times = _trajectory._time_grid(t, "s")
        # Each member answers to the limit in its own units.
        self._units("trajectory", flux).beta_c()
        units = self._units("trajectory", flux, one_clock=True)
        bias, amplitude, rate, start, shift, first = units.read(
            (24 if flux is None else 56) * times.size,
            _trajectory.FEWER_TIMES,
            waveform=waveform,
            i_dc=i_dc,
            i_ac=i_ac,
            frequency=frequency,
            phase0=phase0,
            drive_phase=drive_phase,
            voltage0=voltage0,
        )
        j_dc, drive = units.bias("i_dc", bias), units.drive(amplitude, rate, waveform)
        units.bias("voltage0 / resistance", first / self.resistance)
        if circulating0 is not None:
            circulating0 = units.bias("circulating0", *units.read(0, circulating0=circulating0))
        span = np.array(np.ptp(times) if times.size else 0.0)
        units.time("the span of t", span, j_dc, drive)
        with units.solving():
            orbit = _trajectory.trajectory(
                units.cpr,
                times * math.tau * units.frequency.max(initial=0),
                j_dc,
                *drive,
                flux=flux,
                waveform=waveform,
                phase0=start,
                drive_phase=shift,
                beta_c=units.beta_c(),
                voltage0=first / units.voltage,
                circulating0=circulating0,
                **options,
            )
        voltage, current = orbit.voltage * units.voltage[..., None], units.current[..., None]
        circulating = None if orbit.circulating is None else orbit.circulating * current
        return DeviceTrajectory(times, orbit.phase, voltage, circulating=circulating)

    def _sharp_steps(self, what: str, where: ArrayLike = True) -> None:
        self._without("capacitance", f"{what} are computed", "iv_sweep", where)
        self._without("temperature", f"{what} are sharp", "iv_curve", where)


def _known(method: str, options: Options) -> None:
    """Refuse a keyword that is not one of the `Options`."""
    if unknown := [name for name in options if name not in Options.__optional_keys__]:
        refuse(f"Device.{method}", unknown, ON_A_DEVICE)


def _warn_of_implied_path(i_dc: Floats, j_dc: Floats, capacitance: Floats) -> None:
    """One bias becomes a path in the model's units if the unit of current varies along the axis."""
    count = j_dc.shape[-1] if j_dc.ndim else 1
    if count > 1 and i_dc.shape[-1:] != (count,) and capacitance.any():
        warn(
            "there is one bias, but the CPR or the flux varies along the last axis, so the "
            f"{count} points on it are visited in turn; if that is meant, repeat the bias, as in "
            f"np.full({count}, bias), and for separate sweeps give the shape ({count}, 1)",
            RuntimeWarning,
        )


def _require_frequency(frequency: ArrayLike | None) -> None:
    """Refuse the lack of a frequency where it sets the voltage of the steps."""
    if frequency is None:
        raise ValueError("steps and spikes need a frequency, in hertz; got None")
    positive("frequency", floats("frequency", frequency, "Hz"))
