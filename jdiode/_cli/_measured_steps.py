"""``jdiode steps --data``."""

from __future__ import annotations

import argparse
import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import positive, scalar
from .._detecting._steps import detect_steps, drive_frequencies
from .._device._results import DeviceSteps
from .._device._units import step_voltage
from .._reading._curves import frequencies
from .._results import Steps
from . import _data, _si
from ._output import Drawing, Table, fields

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEYWORDS = "offset", "gain", "series_resistance", "voltage_noise"
ALLOWED = "omega", "frequency", "max_denominator"


@_data.naming_options()
def compute(args: argparse.Namespace) -> tuple[Table, Drawing]:
    """The steps in each curve of a file."""
    option = _si.typed(args, "omega")
    # With neither --omega nor --frequency, a file in volts may name the frequency of each curve.
    data, in_volts = _data.read(args, None if args.omega is None else args.si, quiet=True)
    curves, si = data.curves, data.si
    recorded = frequencies(curves) if si else None
    if args.omega is None and in_volts and recorded is None:
        raise ValueError(f"--data {args.data} is in volts, so it needs --frequency, such as 5GHz")
    if args.units and not si:
        raise ValueError("--omega is in the file's own unit; with --units give --frequency instead")
    spacing = 1.0 if args.omega is None else scalar(option, args.omega)
    positive(option, np.array(spacing))
    if curves.differential is not None:
        _data.say("dV/dI was integrated, which misses any jump and narrows each step")
    keywords = {"omega": spacing, "max_denominator": args.max_denominator} | data.keywords
    if si:
        hertz = drive_frequencies(
            curves, None if args.omega is None else spacing, len(curves.current)
        )
        keywords["omega"] = step_voltage(1, 1, hertz)
    found = detect_steps(curves, **keywords)
    _data.say_corrections(found, si, offset=0, gain=1, series_resistance=0)
    if not found.p.size:
        _data.say(
            f"no steps in {np.count_nonzero(~np.isnan(curves.current))} samples; check the order "
            f"of the columns (--columns 2,1 swaps them), their units and {option}"
        )
    steps = Steps(*(getattr(found, field.name) for field in dataclasses.fields(Steps)))
    if si:
        voltage = step_voltage(steps.p, steps.q, hertz[found.curve])
        steps = DeviceSteps(**vars(steps), voltage=voltage)

    def draw(ax: Axes) -> None:
        from .. import plot
        from ..plot._si import BIAS, unit_of

        up = bool(args.current_up)
        bias_axis, other_axis = (ax.yaxis, ax.xaxis) if up else (ax.xaxis, ax.yaxis)
        if not si:
            bias_axis.set_label_text("bias")
        if len(curves.current) == 1:
            other_axis.set_label_text("" if si else "voltage")
            curve = curves.current[0], curves.voltage[0]
            plot.iv_curve(curve, steps=steps, current_up=up, ax=ax, **_data.SAMPLES)
            return
        unit = unit_of(bias_axis, BIAS, "A", curves.current) if si else 1.0
        _data.shade(ax, data, unit, bias_on_x=not up)
        plot.tongues(_data.swept(curves), found, si=si, current_up=up, ax=ax)

    return _data.with_parameters(curves, found.curve, fields(steps)), draw
