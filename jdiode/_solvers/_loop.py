"""What a solver is given: one junction, or a SQUID with inductance and its flux."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats, Reals, broadcast_shape, magnitude, real
from .._cpr import CPR, relation
from .._keywords import IN_THE_MODEL, refuse
from .._squid import LOOP_PARAMETERS, Squid
from . import _slips


class Loop:
    """A SQUID with inductance at some fluxes. To the limits of a solver it looks like a CPR."""

    def __init__(self, squid: Squid, flux: Reals) -> None:
        self.a, self.b = squid.a, squid.b
        self.shape = broadcast_shape({**squid._parts(), "flux": flux})
        # In the order in which the core takes them.
        self.columns = [flux, *(np.asarray(getattr(squid, name)) for name in LOOP_PARAMETERS)]
        self._scale: Floats = np.maximum(self.a._scale, self.b._scale)
        self._unit: Floats = np.maximum(self.a._unit, self.b._unit)


Circuit = CPR | Loop


def circuit(call: str, junction: object, flux: object) -> Circuit:
    """A solver's arguments `cpr` and `flux`. A SQUID without inductance becomes its CPR."""
    if not isinstance(junction, Squid):
        if flux is not None:
            refuse(call, ["flux"], IN_THE_MODEL)
        return relation(junction)
    if flux is None:
        raise TypeError(
            f"{call}() needs flux= for a Squid, in flux quanta; "
            "without inductance, squid.cpr(flux) serves too"
        )
    quanta = real("flux", flux)
    _slips.flux(magnitude(quanta))
    return Loop(junction, quanta) if np.any(junction.inductance) else junction.cpr(quanta)


def junctions(of: Circuit) -> list[CPR]:
    """The one junction, or the two of a loop."""
    return [of.a, of.b] if isinstance(of, Loop) else [of]


def not_modelled(what: str) -> ValueError:
    """The error for something that the equations of a loop leave out."""
    return ValueError(
        f"{what} together with loop inductance is not modelled; leave out one of the two"
    )


def without_inductance(of: Circuit, what: str) -> CPR:
    """The CPR for a call with `what`."""
    if isinstance(of, Loop):
        raise not_modelled(what)
    return of
