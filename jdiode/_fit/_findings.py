"""What the fit of a SQUID has shown, in sentences for the report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._fitter._findings import doubts, listed, unfinished, wrong_model
from .._fitter._profile import RIVAL
from ._data import left_out
from ._parameters import CURRENT_OFFSET
from ._solve import Outcome

# The data show higher harmonics if noise on plain sines would do as much this seldom.
SIGNIFICANCE = 0.01
# The least current may be a floor if this share of the points read it; a judgement.
_FLOOR = 0.03


def findings(outcome: Outcome, assumed_offset: bool) -> Iterator[str]:
    """The answer on higher harmonics, and every reason for doubt."""
    solution, data = outcome.solution, outcome.solution.problem.model.data
    yield from unfinished(solution)
    if outcome.exchanged > RIVAL:
        yield (
            "The junctions fit better in the other order, with a chi-squared lower by "
            f"{outcome.exchanged:.0f}. Exchange them and fit again before you use this report."
        )
    yield from (*_harmonics(outcome), *_misfit(outcome), *doubts(solution))
    if solution.interchangeable:
        yield (
            "The pattern is the same if the junctions change places, so it is only a convention "
            "which of them is called a. The errors do not count that exchange."
        )
    if data.unconverged.size:
        yield f"{left_out(data.unconverged)}."
    if count := data.distant:
        yield (
            f"{'1 point was' if count == 1 else f'{count} points were'} left out as too far from "
            f"the fields between {data.field.min():.6g} and {data.field.max():.6g} to count the "
            "periods on the way. Measure at fields in between, or give the period in fixed."
        )
    if assumed_offset:
        yield (
            "One polarity cannot tell current_offset from the larger critical current, so it was "
            "taken for 0. Measure both polarities, or give its value in fixed."
        )


def _harmonics(outcome: Outcome) -> Iterator[str]:
    if (sines := outcome.sines) is None:
        return
    model, wished = outcome.solution.problem.model, outcome.solution.problem.wished
    # Plain sines have all of the model's parameters but those of a junction's shape.
    shared = model.names[: CURRENT_OFFSET + 1] + model.names[model.envelope]
    constrained = [x for x in shared if x in wished.fixed | wished.bounds]
    held = f", and with {listed(constrained)} restricted as here," * bool(constrained)
    comparison = f"plain sines with inductance{held} leave an RMS of {sines.rms:.4g}"
    wrong = bool(outcome.solution.residuals.excess or outcome.structure.periodic)
    if sines.chance >= SIGNIFICANCE:
        verdict = "which is better" if sines.rise < -1 else "and fit about as well"
        caveat = " But neither describes the data, so this settles nothing." * wrong
        yield f"These data do not show higher harmonics: {comparison}, {verdict}.{caveat}"
        return
    chance = f"p = {sines.chance:.1g}" if sines.chance > 1e-9 else "p < 1e-9"
    caveat = " But the model misses something too, which harmonics may only be standing in for."
    yield (
        f"These data show higher harmonics: {comparison}, and a chi-squared higher by "
        f"{sines.rise:.0f} ({chance}).{caveat * wrong}"
    )


def _misfit(outcome: Outcome) -> Iterator[str]:
    problem, signs, remedies = outcome.solution.problem, [], []
    if outcome.structure.periodic:
        signs.append("repeat with the flux")
        remedies.append("other junctions")
        if not np.delete(problem.space.free, CURRENT_OFFSET).all():
            remedies.append("freeing what is held")
    if outcome.structure.drifting:
        signs.append("drift with the field")
        remedies.append("an envelope of a higher degree" if problem.model.degree else "an envelope")
    if wrong := [*wrong_model(outcome.solution.residuals, signs, remedies)]:
        yield from wrong
        if outcome.structure.doubts_period:
            yield (
                "period is undetermined: a wrong model can miss it by far more than its error, or "
                "settle on an alias. Check it against a plot of the fit."
            )
        current = problem.model.data.current
        on_floor = np.count_nonzero(current == current.min())
        if on_floor > _FLOOR * current.size > 1:
            yield (
                f"{on_floor} points read exactly {current.min():.4g} and none reads less. If that "
                "is the instrument's floor, leave them out, by deleting them or making them NaN."
            )
