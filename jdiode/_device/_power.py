"""From a microwave source's power to the amplitude of a current."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Booleans, Floats, bare, broadcastable, extremes, positive, within
from .._solvers import _slips
from ._units import moderate

# 1e27 W: far more than any source, and far from overflow.
_MOST_DBM = 300


def dbm_to_current(power: ArrayLike, impedance: ArrayLike, attenuation: ArrayLike = 0) -> Floats:
    """The amplitude sqrt(2P/Z), in amperes, of a sine that delivers this power to a matched load.

    Reflection is not modelled. A junction far below the line's impedance takes twice this
    current; fold that, and any other coupling, into `attenuation`.

    Parameters
    ----------
    power
        At the source, in dBm. A quantity of pint or astropy may also be in watts.
    impedance
        Z in ohms, usually 50.
    attenuation
        The loss between source and load, in dB, as a positive number.

    Returns
    -------
    numpy.ndarray
        The amplitude, to give to a `Device` as ``i_ac``.

    Examples
    --------
    >>> print(f"{jd.dbm_to_current(-30, impedance=50, attenuation=40):.3g}")
    2e-06
    """
    level = bare("power", power, "dBm")
    plain = level is power
    # A quantity of no watts is minus infinity in dBm.
    on: Booleans | float = 1.0
    if not plain and isinstance(level, np.ndarray):
        on = level != -np.inf
        level = level if np.all(on) else np.where(on, level, 0)
    level, load, loss = broadcastable(
        16,
        power=level,
        impedance=bare("impedance", impedance, "ohm"),
        attenuation=bare("attenuation", attenuation, "dB"),
    )
    within("power, in dBm,", level, -_MOST_DBM, _MOST_DBM)
    if plain:
        _slips.power(*extremes(level))
    moderate("impedance", positive("impedance", load), divides=True)
    within("attenuation, a loss in dB,", loss, 0)
    amplitude: Floats = np.sqrt(2e-3 / load) * 10 ** ((level - loss) / 20) * on
    return amplitude
