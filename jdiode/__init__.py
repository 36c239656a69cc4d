"""Critical currents, I-V curves and Shapiro steps of Josephson diodes in the RSJ model."""

import importlib as _importlib
import typing as _typing

from ._cpr import CPR
from ._results import ConvergenceWarning, CriticalCurrents, IVCurve, Steps, Trajectory
from ._squid import Squid

__all__ = [
    "CPR",
    "ConvergenceWarning",
    "CriticalCurrents",
    "IVCurve",
    "Squid",
    "Steps",
    "Trajectory",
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
