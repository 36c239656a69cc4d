"""The periods that are worth a search, however the fields are spaced.

Where the fields are dense, they show the period plainly but roughly. Distant fields sharpen it, if
the number of periods on the way to them is known. So a period is found in the dense part and then
followed outward, as in the timing of a pulsar, keeping every count of periods that still fits.
Fields that are too far out to be counted are left out of the fit.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._fitter._parameters import Wishes
from . import _period
from ._data import Data
from ._period import Series

# Below so many periods the data hardly repeat, so other periods are tried and a warning is given.
FEW_PERIODS = 1.5
# These are judgements. A dense part has so many times the density of the part around it, and at
# least so many fields or else most of them. Half as many outside it cannot show a period.
_DENSER, _LEAST_FIELDS = 3, 16
UNCLEAR = (
    "many periods fit these fields equally well; measure finely over two periods or more, or give "
    "a period that you know as fixed={'period': ...}"
)
# At most so many periods get a search of their own, and so many more a descent from the best fit.
_MOST_GUIDES, _MOST_ALIASES = 8, 128
# A period is dropped once it raises chi-squared by the first of these, and the misfit by the
# second as a share. That share allows for what a short Fourier series misses of a pattern.
_RISE, _SHARE = 25.0, 0.1


class Survey(NamedTuple):
    data: Data  # without the fields that are too far out
    guides: list[Series]  # a Fourier series for each period that is worth a search
    aliases: list[float]  # periods that differ only in how they meet the distant fields
    pivot: float  # the field at which all aliases have the same flux

    @property
    def periods(self) -> list[float]:
        return [self.data.span / guide.cycles for guide in self.guides]


def survey(data: Data, wished: Wishes, degree: int) -> Survey:
    """Find the periods, or say why there is none."""

    def within(part: Data) -> Data:
        return data.only(inside := part.covers(data.field))._replace(distant=int(np.sum(~inside)))

    parts = [data] if "period" in wished.fixed else _dense_parts(data)
    tame = _period.without_spikes(data, [~part.covers(data.field) for part in parts[1:]])
    found: list[tuple[Data, Series]] = []
    ambiguous = False
    for part, inner in itertools.zip_longest(parts, parts[1:]):
        if inner and np.unique(part.field[~inner.covers(part.field)]).size < _LEAST_FIELDS / 2:
            continue
        smooth = tame.only(part.covers(data.field))
        guides = _guides(smooth, part, wished, degree)
        if len(guides) > _MOST_GUIDES or (guides and inner and _is_vague(smooth, guides[0])):
            ambiguous = True
        elif guides and not (found and guides[0].cycles < FEW_PERIODS):
            # A period that a denser part shows too is followed from there.
            found = [
                (outer, x)
                for outer, x in found
                if all(abs(x.cycles * part.span / outer.span - y.cycles) > 0.25 for y in guides)
            ] + [(part, guide) for guide in guides]
    if not found:
        raise ValueError(
            UNCLEAR
            if ambiguous
            else "the pattern is flat: no periodic modulation stands out from the scatter"
            + " at the period that was given" * wished.names("period")
            + "; measure a wider range of field, or with finer steps or less noise"
        )
    # A series can fit anything that does not repeat, so such a period cannot be followed outward.
    part, first = found[0]
    if all(x is part for x, _ in found) and (part is data or first.cycles < FEW_PERIODS):
        clustered = part is data and len(parts) > 1
        near = _period.fringes(tame, first, _MOST_ALIASES) if clustered else []
        aliases = [data.span / x.cycles for x in near] if len(near) > 1 else []
        return Survey(within(part), [guide for _, guide in found], aliases, parts[-1].middle)

    limits = wished.bounds.get("period", (0, math.inf))
    followed = [_followed(tame, part, guide, limits) for part, guide in found]
    # The period that explains the most decides which fields are kept.
    best = max(
        followed, key=lambda x: _period.series(x.data, 0, 0).criterion - x.guides[0].criterion
    )
    kept, harmonics = best.data, _period.most_harmonics(best.data)
    guides = [_period.series(kept, kept.span / x.periods[0], harmonics) for x in followed]
    guides = _distinct(sorted(guides, key=lambda x: x.criterion))[:_MOST_GUIDES]
    return Survey(within(kept), guides, best.aliases, best.pivot)


def _dense_parts(data: Data) -> list[Data]:
    """The data, and ever narrower parts of them in which the fields are much denser."""
    parts, width = [data], data.span / _DENSER
    least = min(max(0.75 * np.unique(data.field).size, _LEAST_FIELDS / 2), _LEAST_FIELDS)
    while True:
        outer = parts[-1]
        fields = np.unique(outer.field)
        counts = np.searchsorted(fields, fields + width, "right") - np.arange(fields.size)
        if (most := int(counts.max())) < least:
            return parts
        if most >= _DENSER * fields.size * width / outer.span:
            low, high = fields[counts.argmax() + np.array([0, most - 1])]
            parts.append(outer.only((low <= outer.field) & (outer.field <= high)))
        width = min(width / 2, parts[-1].span / (2 * _DENSER))


def _guides(tame: Data, data: Data, wished: Wishes, degree: int) -> list[Series]:
    """The likely series of the data, which `tame` has without their spikes."""

    def at(cycles: float) -> Series:
        return _period.series(tame, cycles, _period.most_harmonics(data) if cycles > 1 else 1)

    shortest, longest = wished.bounds.get("period", (0, math.inf))
    if known := wished.fixed.get("period"):
        shortest = longest = known
    low, high = data.span / longest, data.span / shortest if shortest else math.inf
    guides = _period.likely_series(tame, low, high)
    if guides and guides[0].cycles < FEW_PERIODS and not known:
        guides += [at(x) for x in (0.6, 0.85, 1.1, 1.35) if low <= x <= high]
    if degree > 1:  # an envelope may be stronger than the modulation
        guides += _period.likely_series(_period.without_trend(data, degree), low, high)[:1]
    if "period" in wished.start and not known:
        # The caller may know of a period below the spacing of the fields, or of a weaker one.
        cycles = data.span / wished.start["period"]
        near = _period.likely_series(tame, max(0.8 * cycles, low), min(1.25 * cycles, high))
        guides = near[:1] + guides
    return _distinct(guides)


def _distinct(guides: list[Series]) -> list[Series]:
    return [
        guide
        for i, guide in enumerate(guides)
        if all(abs(guide.cycles - x.cycles) > 0.1 for x in guides[:i])
    ]


def _is_vague(data: Data, guide: Series) -> bool:
    """Whether half a cycle more fits as well, as when the background takes up a distant cluster."""
    faster = _period.series(data, guide.cycles + 0.5, _period.most_harmonics(data))
    return faster.misfit < guide.misfit * (1 + _SHARE)


def _followed(data: Data, part: Data, guide: Series, limits: tuple[float, float]) -> Survey:
    """Follow the period of a part outward, by halving the ranges of frequency that still fit.

    The reach in field doubles each time, so that the frequencies of one range never differ by more
    than an eighth of a cycle at the furthest field.
    """
    width, distance = 0.25 / part.span, np.abs(data.field - part.middle)
    least, most = 1 / limits[1], 1 / limits[0] if limits[0] else math.inf
    least = min(max(least, 0.1 / part.span), most)
    starts: Floats = guide.cycles / part.span + width * np.arange(-2, 2)
    found = Survey(data.only(part.covers(data.field)), [guide], [], part.middle)
    while found.data.field.size < data.field.size:
        near = data.only(part.covers(data.field) | (distance <= 1 / (8 * width)))
        ranges = near.span * np.clip([starts, starts + width], least, most).T
        harmonics = _period.most_harmonics(near)
        fits = [_period.best_between(near, low, high, harmonics) for low, high in ranges]
        misfits = np.array([x.misfit for x in fits])
        freedom = max(near.field.size - fits[0].terms, 1)
        kept = np.flatnonzero(misfits <= misfits.min() * (1 + max(_RISE / freedom, _SHARE)))
        if kept.size > _MOST_ALIASES:
            break
        if near.field.size > found.data.field.size:
            aliases = [near.span / fits[i].cycles for i in kept]
            found = Survey(near, [fits[misfits.argmin()]], aliases, part.middle)
        width /= 2
        starts = np.concatenate([starts[kept], starts[kept] + width])
    return found
