"""Matplotlib pictures of the results.

Each function draws on `ax`, or on a new figure, returns the Axes and never calls ``show()``.
Only `fit` runs a solver. The results of a `Device` are drawn in SI units with a prefix, which
the axis names; label an axis first, as in ``ax.set_xlabel("I (nA)")``, to choose it yourself.
"""

from .._public import publish as _publish
from ._curves import cpr, interference, iv_curve, waveform
from ._fit import fit
from ._shapiro import shapiro_map, spikes, tongues

__all__ = ["cpr", "fit", "interference", "iv_curve", "shapiro_map", "spikes", "tongues", "waveform"]

_publish(__name__, map(globals().get, __all__))
