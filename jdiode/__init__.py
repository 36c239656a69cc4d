"""Critical currents, I-V curves and Shapiro steps of Josephson diodes in the RSJ model."""

import importlib as _importlib
import typing as _typing

try:
    from ._core import C_API as _C_API  # noqa: F401  (jdiode_capsule.h looks for it here)
except ModuleNotFoundError:
    raise ImportError(
        f"jdiode's core has not been built for this Python in {__path__[0]}. If that is in a "
        "checkout, run `pip install .` there, or start Python in another folder."
    ) from None

from ._capacitance import iv_sweep, retrapping_currents
from ._config import show_config
from ._cpr import CPR
from ._detect import detect_steps
from ._device import Device
from ._device._power import dbm_to_current
from ._embedding import get_include
from ._find_steps import find_steps
from ._results import ConvergenceWarning, CriticalCurrents, IVCurve, IVSweep, Steps, Trajectory
from ._spikes import shapiro_spikes
from ._squid import Squid
from ._steps import critical_currents, step_edges
from ._sweep import sweep, sweep_steps
from ._trajectory import trajectory
from ._voltage import iv_curve, mean_voltage

__version__ = "0.1.0"

__all__ = [
    "CPR",
    "ConvergenceWarning",
    "CriticalCurrents",
    "Device",
    "IVCurve",
    "IVSweep",
    "Squid",
    "Steps",
    "Trajectory",
    "critical_currents",
    "dbm_to_current",
    "detect_steps",
    "find_steps",
    "get_include",
    "iv_curve",
    "iv_sweep",
    "mean_voltage",
    "retrapping_currents",
    "shapiro_spikes",
    "show_config",
    "step_edges",
    "sweep",
    "sweep_steps",
    "trajectory",
]

# Imported on first use, since they bring in Matplotlib and SciPy.
_LAZY = ("plot", "theory")

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import theory as theory
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
