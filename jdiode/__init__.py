"""Critical currents, I-V curves and Shapiro steps of Josephson diodes in the RSJ model."""

import importlib as _importlib
import sys as _sys
import typing as _typing

try:
    from ._core import C_API as _C_API  # noqa: F401  (jdiode_capsule.h looks for it here)
except ModuleNotFoundError:
    raise ImportError(
        f"jdiode's core has not been built for this Python in {__path__[0]}. If that is in a "
        "checkout, run `pip install .` there, or start Python in another folder."
    ) from None

from . import _squid
from ._config import get_include, show_config
from ._cpr import CPR
from ._detecting._critical import detect_critical_currents
from ._detecting._results import MeasuredCurrents, MeasuredSteps
from ._detecting._steps import detect_steps
from ._device import Device
from ._device import _results as _si
from ._device._power import dbm_to_current
from ._fit import fit_squid
from ._fit._result import SquidFit
from ._public import publish as _publish
from ._reading._curves import Curves, read_curves
from ._reading._table import Table, read_table
from ._results import (
    CalibrationWarning,
    ConvergenceWarning,
    CriticalCurrents,
    IVCurve,
    IVSweep,
    Steps,
    Trajectory,
)
from ._solvers._capacitance import iv_sweep, retrapping_currents
from ._solvers._find_steps import find_steps
from ._solvers._spikes import shapiro_spikes
from ._solvers._step_edges import critical_currents, step_edges
from ._solvers._trajectory import trajectory
from ._solvers._voltage import iv_curve, mean_voltage
from ._squid import Squid
from ._sweep import sweep, sweep_steps
from ._waveform import Waveform

__version__ = "0.1.0"

__all__ = [
    "CPR",
    "CalibrationWarning",
    "ConvergenceWarning",
    "CriticalCurrents",
    "Curves",
    "Device",
    "IVCurve",
    "IVSweep",
    "MeasuredCurrents",
    "MeasuredSteps",
    "Squid",
    "SquidFit",
    "Steps",
    "Table",
    "Trajectory",
    "Waveform",
    "critical_currents",
    "dbm_to_current",
    "detect_critical_currents",
    "detect_steps",
    "find_steps",
    "fit_squid",
    "get_include",
    "iv_curve",
    "iv_sweep",
    "mean_voltage",
    "read_curves",
    "read_table",
    "retrapping_currents",
    "shapiro_spikes",
    "show_config",
    "step_edges",
    "sweep",
    "sweep_steps",
    "trajectory",
]

# Results that only methods return are not exported, but their pickles look for them here too.
_RETURNED = {cls.__name__: cls for cls in (_squid.ReducedSquid, *_si.RESULTS)}
_publish(__name__, [*map(globals().get, __all__), *_RETURNED.values()])

# Release 0.1.0 pickled functions under the names of these modules, which have since moved.
_MOVED = "_capacitance _detect _embedding _find_steps _spikes _steps _trajectory _voltage"
_sys.modules.update({f"{__name__}.{name}": _sys.modules[__name__] for name in _MOVED.split()})

# Imported on first use, since they bring in Matplotlib and SciPy.
_LAZY = ("plot", "theory")

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import theory as theory
else:

    def __getattr__(name: str) -> object:
        if name in _RETURNED:
            return _RETURNED[name]
        if name in _LAZY:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
