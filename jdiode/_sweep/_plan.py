"""What a sweep computes: its junction and axes, their checks, and the solver for a part of them."""

from __future__ import annotations

import abc
import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, cast

import numpy as np

from .._arguments import Floats, Reals, Shape, extremes, magnitude, orders, positive, real, within
from .._cpr import CPR, _build, relation
from .._drive import Drive
from .._quantities import split
from .._solvers import _limits, _step_edges, _voltage
from .._solvers._loop import Circuit, Loop, circuit, junctions
from .._solvers._runner import Array, Settings
from .._squid import LOOP_PARAMETERS, Squid
from .._waveform import Waveform, checked_waveform
from ._chunks import Region, Tiling, fit, tile

# A store has the lowest format that can hold it, so that earlier releases open all that they can,
# and refuse a waveform that they would take for a cosine, or an inductance that they would miss.
COSINE_FORMAT, WAVEFORM_FORMAT, LOOP_FORMAT = FORMATS = (1, 2, 3)
Coordinates = dict[str, tuple[tuple[str, ...], Array]]  # dimensions and values, by name

# What each variable holds where nothing has been computed, which also gives its type.
_NAN, _FALSE = np.float64(np.nan), np.bool_(False)
_NO_P, _NO_Q = np.int64(-(2**63)), np.int64(-1)
# The harmonics of all the relations that are built at one time.
_MOST_HARMONICS = 1 << 17
# A batch with more harmonics than this is recorded by its digest, to keep the metadata small.
_MOST_RECORDED = 1 << 16


@dataclasses.dataclass(frozen=True, eq=False)
class Plan(abc.ABC):
    """A junction, or a batch of them, at every combination of the values on some axes."""

    junction: CPR | Squid
    labels: dict[str, Array]  # the names and coordinates of the batch's dimensions
    axes: dict[str, Floats]  # numbers or 1-D, the slowest first; a SQUID's begin with the flux
    tol: float
    whole: int = 0  # for a part, the size of its sweep
    waveform: Waveform | None = None
    waveform_axes: tuple[str, ...] = ()  # those of `axes` that are the dimensions of its batch

    kind: ClassVar[str]
    fills: ClassVar[dict[str, np.generic]]  # in the solver's order, `converged` last
    remedy: ClassVar[str]

    @classmethod
    def of(
        cls,
        junction: object,
        flux: object,
        arguments: Mapping[str, object],
        tol: float,
        labels: dict[str, Array] | None = None,
    ) -> Self:
        """The plan for a caller's arguments. Their limits are checked later, by `tiling`."""
        if isinstance(junction, Squid):
            if flux is None:
                raise ValueError("flux must be given for a Squid, as a number or a 1-D array")
            arguments = {"flux": flux, **arguments}
            batch = junction.shape
        elif not isinstance(split(junction)[0], CPR):
            raise TypeError(f"cpr_or_squid must be a CPR or a Squid, got {type(junction).__name__}")
        elif flux is not None:
            raise ValueError("flux must be None for a CPR; pass a Squid to sweep the flux")
        else:
            junction = relation(junction, "cpr_or_squid")
            batch = junction.shape
        labels = _numbered("cpr", batch) if labels is None else labels
        axes = {name: _axis(name, value) for name, value in arguments.items()}
        return cls(_in_one_unit(junction), labels, axes, tol)

    def under(self, waveform: object, labels: dict[str, Array] | None = None) -> Self:
        """The same with a caller's waveform, whose dimensions follow those of the relations."""
        if (shape := checked_waveform(waveform)) is None:
            return self
        labels = _numbered("waveform", shape.shape) if labels is None else labels
        flux = {"flux": self.axes["flux"]} if "flux" in self.axes else {}
        axes = flux | labels | self.axes
        return dataclasses.replace(self, axes=axes, waveform=shape, waveform_axes=tuple(labels))

    @property
    def inductive(self) -> bool:
        return isinstance(self.junction, Squid) and bool(np.any(self.junction.inductance))

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions, in order."""
        return {name: len(axis) for name, axis in (self.labels | self.axes).items() if axis.ndim}

    @property
    def shape(self) -> Shape:
        return tuple(self.sizes.values())

    def coordinates(self) -> Coordinates:
        named = self.labels | self.axes
        return {name: ((name,) * values.ndim, values) for name, values in named.items()}

    def attributes(self) -> dict[str, Any]:
        """With the coordinates, all that it takes to repeat the sweep.

        A store is resumed only if both agree. Of the drive, j_ac and omega are coordinates.
        """
        from .. import __version__

        if isinstance(self.junction, Squid):
            record = {"a": _record(self.junction.a), "b": _record(self.junction.b)}
        else:
            record = _record(self.junction)
        shape = {"waveform": json.dumps(_record(self.waveform))} if self.waveform else {}
        version = WAVEFORM_FORMAT if self.waveform else COSINE_FORMAT
        if self.inductive:
            record |= {name: _values(getattr(self.junction, name)) for name in LOOP_PARAMETERS}
            shape, version = shape or {"waveform": "null"}, LOOP_FORMAT
        return {
            "jdiode_format": version,
            "jdiode_version": __version__,
            "kind": self.kind,
            "cpr": json.dumps(record),
            "tol": self.tol,
            **shape,
        }

    def tiling(self) -> Tiling:
        """The chunks, once the solver's checks have passed for every point."""
        rank = len(self.labels) + np.ndim(self.axes.get("flux", 0))
        relations, others = self.shape[:rank], self.shape[rank:]
        # The limits are tightest for the relation with the largest amplitude.
        strongest: Circuit = CPR([0.0])
        most = 1
        if all(relations) and self.inductive and isinstance(self.junction, Squid):
            a, b = _strongest(self.junction.a), _strongest(self.junction.b)
            strongest = Loop(Squid(a, b), np.array(0.0))
            most = max(1, _MOST_HARMONICS // (a.amplitudes.size + b.amplitudes.size))
        elif all(relations):
            (first,) = junctions(self.part((slice(1),) * rank).relation())
            most = max(1, _MOST_HARMONICS // first.amplitudes.shape[-1])
            groups = Tiling(relations, fit(relations, most))
            batches = (
                junctions(self.part(groups.region(i)).relation())[0] for i in groups.indices()
            )
            strongest = max(map(_strongest, batches), key=lambda cpr: float(cpr._scale))
        # Each axis alone first, so that a message gives the caller's own index.
        for name in "j_dc", "j_ac", "noise", "omega":
            if name in self.axes and (name != "omega" or self.axes["j_ac"].any()):
                _limits.current(strongest, name, self.axes[name])
        bias = np.size(self.axes.get("j_dc", 0))
        return tile(relations, others, self.check(strongest), most, bias)

    def part(self, region: Region) -> Self:
        """The plan for a region; any dimensions beyond those that it names stay whole."""
        spans = dict(zip(self.sizes, region, strict=False))

        def cut(axes: dict[str, Array]) -> dict[str, Array]:
            return {name: axis[spans.get(name, ...)] for name, axis in axes.items()}

        def members(cpr: Any) -> Any:
            # One part of a SQUID may lack an axis of another's, or have it with length one.
            own = zip(region[len(self.labels) - len(cpr.shape) :], cpr.shape, strict=False)
            return cpr[tuple(span if n > 1 else slice(None) for span, n in own)]

        junction, whole = _each(self.junction, members), math.prod(self.shape)
        own = tuple(spans.get(name, slice(None)) for name in self.waveform_axes)
        return dataclasses.replace(
            self,
            junction=junction,
            labels=cut(self.labels),
            axes=cut(self.axes),
            whole=whole,
            waveform=self.waveform[own] if self.waveform else None,
        )

    def spread(self, name: str) -> Floats:
        """An axis, shaped to broadcast along its own dimension."""
        return self.axes[name].reshape([n if dim == name else 1 for dim, n in self.sizes.items()])

    def relation(self) -> Circuit:
        """The relations, shaped to broadcast along their dimensions."""
        room = (..., *[None] * (len(self.shape) - len(self.labels)))
        junction = _each(self.junction, lambda cpr: cpr[room])
        return circuit("sweep", junction, self.spread("flux") if "flux" in self.axes else None)

    def drive(self) -> Drive:
        """The drives, shaped to broadcast along their dimensions."""
        room = tuple(slice(None) if name in self.waveform_axes else None for name in self.sizes)
        waveform = self.waveform[room] if self.waveform else None
        return Drive(self.spread("j_ac"), self.spread("omega"), waveform)

    def strongest_waveform(self) -> Waveform | None:
        """The member that meets any limit first; None for the cosine, or if there is no member."""
        if not self.waveform or 0 in self.waveform.shape:
            return None
        gain = self.drive().gain()
        return self.waveform[np.unravel_index(np.argmax(gain), self.waveform.shape)]

    def corners(self, *names: str) -> tuple[Floats, ...]:
        """A grid of the extremes of these axes, where any limit on their ratios is met first."""
        axes = [self.axes[name] for name in names]
        return np.ix_(*(np.array(extremes(axis)[: axis.size]) for axis in axes))

    @abc.abstractmethod
    def check(self, cpr: Circuit) -> int:
        """Refuse what the solver would refuse for this relation; return the size of its blocks."""

    @abc.abstractmethod
    def solve(self, how: Settings) -> dict[str, Array]:
        """The variables at every point."""


class Voltages(Plan):
    """A sweep of `iv_curve`."""

    kind = "voltage"
    fills: ClassVar = {"voltage": _NAN, "error": _NAN, "p": _NO_P, "q": _NO_Q, "converged": _FALSE}
    remedy = _voltage.REMEDY

    def check(self, cpr: Circuit) -> int:
        within("noise", self.axes["noise"], 0)
        j_dc, j_ac, omega, noise = self.corners("j_dc", "j_ac", "omega", "noise")
        waveform = self.strongest_waveform()
        _, turns = _voltage.check_arguments(cpr, j_dc, j_ac, omega, noise, waveform)
        noisy = bool(self.axes["noise"].any())
        block = _voltage.chunk_size(cpr, math.prod(self.shape), turns, noisy)
        # The blocks of a cold, driven junction are long, so that their points share tables. One of
        # them is already worth a task.
        return max(block // 4, 1) if turns and not noisy and isinstance(cpr, CPR) else block

    def solve(self, how: Settings) -> dict[str, Array]:
        cpr = self.relation()
        drive = self.drive()
        arguments = {"j_dc": self.spread("j_dc"), **drive.columns(), "noise": self.spread("noise")}
        turns = _limits.turns_per_period(cpr, drive, arguments["j_dc"])
        fields = _voltage.CURVE_FIELDS
        results, _ = _voltage.solve_voltages(cpr, arguments, turns, how, fields, self.whole)
        return dict(zip(self.fills, results, strict=True))


class Edges(Plan):
    """A sweep of `step_edges`."""

    kind = "steps"
    fills: ClassVar = {"lower": _NAN, "upper": _NAN, "width": _NAN, "converged": _FALSE}
    remedy = _step_edges.REMEDY

    def coordinates(self) -> Coordinates:
        known = super().coordinates()
        dims, order = known["order"]
        p, q = orders(order)
        return known | {"p": (dims, p), "q": (dims, q)}

    def check(self, cpr: Circuit) -> int:
        positive("omega", self.axes["omega"])
        order, j_ac, omega = self.corners("order", "j_ac", "omega")
        drive = _limits.drive(cpr, j_ac, omega, waveform=self.strongest_waveform())
        return _step_edges.chunk_size(cpr, _limits.turns_per_period(cpr, drive, order=order))

    def solve(self, how: Settings) -> dict[str, Array]:
        p, q = orders(self.spread("order"))
        drive = self.drive()
        lower, upper, converged = _step_edges.solve_edges(self.relation(), p, q, drive, how)
        return {"lower": lower, "upper": upper, "width": upper - lower, "converged": converged}


def _numbered(name: str, batch: Shape) -> dict[str, Array]:
    """The names and coordinates of a batch's dimensions."""
    names = [name] if len(batch) == 1 else [f"{name}_{i}" for i in range(len(batch))]
    return {each: np.arange(n, dtype=np.int64) for each, n in zip(names, batch, strict=True)}


def _axis(name: str, value: object) -> Floats:
    values: Reals = real(name, value)
    if values.ndim > 1:
        raise ValueError(
            f"{name} must be a number or a 1-D array, got shape {values.shape}; "
            "a sweep forms the grid itself"
        )
    return values.astype(np.float64)


def _each(junction: CPR | Squid, index: Callable[[Any], Any]) -> CPR | Squid:
    """The junction with each of its batches and arrays indexed alike."""
    if isinstance(junction, Squid):
        parts = junction._parts().items()
        return Squid(**{name: index(x) if x.shape else x for name, x in parts})
    return cast("CPR", index(junction))


def _in_one_unit(junction: CPR | Squid) -> CPR | Squid:
    """The same batch, of which every part now has the limits of the whole."""

    def alike(cpr: CPR) -> CPR:
        return _build(cpr.amplitudes, cpr.phases, cpr._turns, magnitude(cpr._unit))

    if isinstance(junction, Squid):
        return dataclasses.replace(junction, a=alike(junction.a), b=alike(junction.b))
    return alike(junction)


def _strongest(cpr: CPR) -> CPR:
    return cpr[np.unravel_index(np.argmax(cpr._scale), cpr.shape)]


def _values(parameter: Floats | float) -> Any:
    """The record of a loop's parameter."""
    values = np.asarray(parameter, "<f8")
    if values.size > _MOST_RECORDED:
        return {"shape": values.shape, "sha256": hashlib.sha256(values.tobytes()).hexdigest()}
    return values.tolist()


def _record(batch: CPR | Waveform) -> dict[str, Any]:
    # Adding 0 turns -0.0 into 0.0, so that equal series have equal records.
    if isinstance(batch, CPR):
        terms, period = (batch.amplitudes, batch.phases), {"period": batch.period}
    else:
        terms, period = batch._essence(), {}
    series = (np.stack(terms) + 0).astype("<f8")
    if batch.shape and series[0].size > _MOST_RECORDED:
        digest = hashlib.sha256(series.tobytes()).hexdigest()
        return {"shape": series[0].shape, "sha256": digest, **period}
    return {"amplitudes": series[0].tolist(), "phases": series[1].tolist(), **period}
