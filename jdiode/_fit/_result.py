"""What `fit_squid` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, floats
from .._constants import flux_quantum
from .._fitter._report import Estimates, report, rounded
from .._reading._units import electrical
from .._results import CriticalCurrents, current_limits
from .._solvers._step_edges import critical_currents
from .._squid import Squid
from ._parameters import units


@dataclass(frozen=True, repr=False, eq=False)
class SquidFit(Estimates):
    """A SQUID fitted by `fit_squid`, in the data's own units. ``print(fit)`` gives a report.

    Attributes
    ----------
    values, errors
        By the parameters' names. An error is one standard deviation, from the profile likelihood
        on its wider side, and covers any other minimum that fits about as well. It is 0 for a
        parameter that was held.
    undetermined
        The names that these data cannot pin down. Their values are one choice of many. If the
        model does not describe the data, the period is among them.
    ranges
        For each parameter, the least and greatest value in the fits that were found within three
        standard deviations of the best.
    fixed
        The names that were held.
    alternatives
        The `values` of other minima that fit about as well.
    higher_harmonics
        Whether the data show that a junction is not sinusoidal: an F test at the 1% level against
        two sines with inductance. None if the junctions were taken for sines.
    rms, sine_rms
        The root mean square of the residuals, and the same for plain sines or None.
    notes
        The report's findings, a sentence or two each.
    squid
        The fitted `Squid`, without the current offset; with an envelope, in the range's middle.
    field, current, polarity
        The points that were fitted: the size of each current, and 1 for plus or -1 for minus.
    residuals
        Their currents less the model's.
    result
        The ``lmfit.minimizer.MinimizerResult``. Its ``stderr`` come from the covariance matrix,
        and mislead where parameters trade against each other or lie at a bound.

    Examples
    --------
    >>> squid = jd.Squid(jd.CPR([2.0]), jd.CPR([1.0]), inductance=0.1)
    >>> field = np.linspace(-3, 3, 61)
    >>> fit = jd.fit_squid(field, jd.critical_currents(squid, flux=field / 2), junctions="sine")
    >>> print(f"{fit.values['period']:.3f} {fit.squid.beta_l:.3f}")
    2.000 0.300
    """

    higher_harmonics: bool | None
    rms: float
    sine_rms: float | None
    notes: tuple[str, ...]
    squid: Squid
    field: Floats
    current: Floats
    polarity: Floats
    residuals: Floats
    result: Any
    _junctions: str
    _units: tuple[str, str]  # of the field and the currents; empty where not known

    def flux(self, field: ArrayLike) -> Floats:
        """The flux through the loop in flux quanta, (field - field_offset) / period.

        Parameters
        ----------
        field
            In the unit of the fields that were fitted.

        Examples
        --------
        >>> field = np.linspace(-3, 3, 61)
        >>> pattern = jd.critical_currents(jd.Squid(jd.CPR([2]), jd.CPR([1])), flux=field / 2)
        >>> fit = jd.fit_squid(field, pattern, junctions="sine", fixed={"inductance": 0})
        >>> print(fit.flux([0.5, 1]).round(3))
        [0.25 0.5 ]
        """
        fields = floats("field", field, self._units[0], allow_nan=True)
        return (fields - self.values["field_offset"]) / self.values["period"]

    def __call__(self, field: ArrayLike) -> CriticalCurrents:
        """The `CriticalCurrents` that would be measured, with the envelope and the current offset.

        Parameters
        ----------
        field
            The fields at which to evaluate the model, in the unit of those that were fitted.

        Examples
        --------
        >>> field = np.linspace(-3, 3, 61)
        >>> plus = np.sqrt(5 + 4 * np.cos(np.pi * field))  # sines of 2 and 1, without inductance
        >>> fit = jd.fit_squid(field, plus, junctions="sine", fixed={"inductance": 0})
        >>> print(fit([0, 1]).plus.round(3))
        [3. 1.]
        """
        fields = floats("field", field, self._units[0], allow_nan=True)
        solved = critical_currents(self.squid, flux=np.nan_to_num(self.flux(fields)))
        low, high = self.field.min(), self.field.max()
        terms = [x for name, x in self.values.items() if name.startswith("envelope_")]
        # A NaN among the fields comes through this polynomial.
        envelope = np.polyval([*terms[::-1], 1], (2 * fields - low - high) / (high - low))
        offset = self.values["current_offset"]
        plus, minus = envelope * solved.plus + offset, envelope * solved.minus - offset
        return current_limits(plus, minus, solved.converged & ~np.isnan(fields))

    def __str__(self) -> str:
        unit = parameter_units(self)
        periods = (self.field.max() - self.field.min()) / self.values["period"]
        extent = f"{self.field.size} points over {periods:.1f} periods"
        head = [
            f"SQUID of {self._junctions}, fitted to {extent}",
            f"RMS residual {self.rms:.4g} {unit['ic_a']}, beta_l {self.squid.beta_l:.3g}",
        ]
        if henries := inductance_unit(self._units[1]):
            value, error = (1e12 * henries * x["inductance"] for x in (self.values, self.errors))
            doubt = " (undetermined)" * ("inductance" in self.undetermined)
            text = f"{rounded(value, error)} +- {rounded(error, error)}"
            text = text if error > 0 and not doubt else f"{value:.3g}"
            head[1] += f", inductance {text} pH{doubt}"
        return report(head, self, unit, self.notes)

    def __repr__(self) -> str:
        return (
            f"<SquidFit of {self.field.size} points, rms={self.rms:.3g}, "
            f"undetermined={self.undetermined}; print it for the report>"
        )


def parameter_units(fit: SquidFit) -> dict[str, str]:
    """Each parameter's unit. Where the data's is not known, it is named in brackets."""
    field, current = fit._units[0] or "[field]", fit._units[1] or "[current]"
    return dict.fromkeys(fit.values, "") | units(field, current, f"Phi0/{current}")


def inductance_unit(current_unit: str) -> float | None:
    """One flux quantum per unit of current, in henries, if that unit is known."""
    current = electrical(current_unit)
    return flux_quantum() / 10.0 ** current[1] if current and current[0] == "A" else None
