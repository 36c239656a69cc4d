"""The results of a Device. They extend the solvers' own, and their type tells plots the units."""

from __future__ import annotations

from dataclasses import dataclass

from .._arguments import Floats
from .._results import CriticalCurrents, IVCurve, IVSweep, Steps, Trajectory


class InSI:
    """Marks a result in amperes, volts and seconds."""


@dataclass(frozen=True, repr=False, eq=False)
class DeviceCurrents(CriticalCurrents, InSI):
    """`CriticalCurrents` in amperes."""


@dataclass(frozen=True, repr=False, eq=False)
class DeviceCurve(IVCurve, InSI):
    """An `IVCurve` in amperes and volts."""

    @property
    def i_dc(self) -> Floats:
        """The bias in amperes; the same array as `j_dc`."""
        return self.j_dc


@dataclass(frozen=True, repr=False, eq=False)
class DeviceSweep(IVSweep, DeviceCurve):
    """An `IVSweep` in amperes and volts."""


@dataclass(frozen=True, repr=False, eq=False)
class DeviceTrajectory(Trajectory, InSI):
    """A `Trajectory` in seconds, radians, volts and amperes."""


@dataclass(frozen=True, repr=False, eq=False)
class DeviceSteps(Steps, InSI):
    """`Steps` in amperes.

    Attributes
    ----------
    voltage
        The voltage of each step, p·h·f/(2e·q).
    """

    voltage: Floats


@dataclass(frozen=True, repr=False, eq=False)
class DeviceSpikes(DeviceSteps):
    """Shapiro spikes in amperes and volts.

    Attributes
    ----------
    ohmic
        The resistor's share of the current, which `lower` and `upper` include.
    """

    ohmic: Floats


RESULTS = DeviceCurrents, DeviceCurve, DeviceSweep, DeviceTrajectory, DeviceSteps, DeviceSpikes
