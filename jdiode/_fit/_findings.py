"""What a fit has shown, in sentences for the report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._data import left_out
from ._model import CURRENT_OFFSET, FIELD_OFFSET
from ._profile import RIVAL
from ._report import rounded
from ._solve import Solution

# The data show higher harmonics if noise on plain sines would do as much this seldom.
SIGNIFICANCE = 0.01
# So many other minima are described.
_MOST_RIVALS = 3
# The least current may be a floor if this share of the points read it; a judgement.
_FLOOR = 0.03


def findings(solution: Solution, assumed_offset: bool) -> tuple[str, ...]:
    """The answer on higher harmonics, and every reason for doubt."""
    notes = [*_harmonics(solution), *_misfit(solution), *_valleys(solution), *_rivals(solution)]
    if solution.exchanged > RIVAL:
        notes.insert(
            0,
            "The junctions fit better in the other order, with a chi-squared lower by "
            f"{solution.exchanged:.0f}. Exchange them and fit again before you use this report.",
        )
    if solution.unsettled:
        notes.insert(
            0,
            "The search ran out of restarts while it still found better fits, the last with a "
            f"chi-squared lower by {solution.unsettled:.2g}. These values are not the best ones, "
            "and their errors are rough. Fit again with them as start, or hold some in fixed.",
        )
    if solution.interchangeable:
        notes.append(
            "The pattern is the same if the junctions change places, so it is only a convention "
            "which of them is called a. The errors do not count that exchange."
        )
    if (unconverged := solution.problem.data.unconverged).size:
        notes.append(f"{left_out(unconverged)}.")
    if count := solution.problem.data.distant:
        field = solution.problem.data.field
        notes.append(
            f"{'1 point was' if count == 1 else f'{count} points were'} left out as too far from "
            f"the fields between {field.min():.6g} and {field.max():.6g} to count the periods on "
            "the way. Measure at fields in between, or give the period in fixed."
        )
    if assumed_offset:
        notes.append(
            "One polarity cannot tell current_offset from the larger critical current, so it was "
            "taken for 0. Measure both polarities, or give its value in fixed."
        )
    return tuple(notes)


def doubted(solution: Solution) -> list[str]:
    """The free parameters that are in doubt whatever their errors say."""
    problem = solution.problem
    free = [x for x, varies in zip(problem.model.names, problem.space.free, strict=True) if varies]
    if solution.unsettled > RIVAL:
        return free
    return [x for x in free if x == "period" and solution.residuals.doubts_period]


def _harmonics(solution: Solution) -> Iterator[str]:
    if (sines := solution.sines) is None:
        return
    held = f", and with {_listed(sines.constrained)} restricted as here," * bool(sines.constrained)
    comparison = f"plain sines with inductance{held} leave an RMS of {sines.rms:.4g}"
    wrong = bool(solution.residuals.excess or solution.residuals.periodic)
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


def _misfit(solution: Solution) -> Iterator[str]:
    residuals, problem = solution.residuals, solution.problem
    signs, remedies = [], []
    if residuals.excess:
        signs.append(
            f"are correlated ({residuals.excess:.2g} times the scatter between neighbours)"
        )
    if residuals.periodic:
        signs.append("repeat with the flux")
        remedies.append("other junctions")
        if not np.delete(problem.space.free, CURRENT_OFFSET).all():
            remedies.append("freeing what is held")
    if residuals.drifting:
        signs.append("drift with the field")
        remedies.append("an envelope of a higher degree" if problem.model.degree else "an envelope")
    if residuals.over_sigma:
        signs.append(f"are {residuals.over_sigma:.2g} times sigma")
    if signs:
        widened = f"The errors are widened {residuals.inflation:.2g} times for the correlation, but"
        yield (
            f"The model does not describe the data: the residuals {_listed(signs)}. "
            f"{widened if residuals.excess else 'The errors'} do not cover a wrong model."
            + f" Try {' or '.join(remedies)}."
            * bool(remedies)
        )
        if "period" in doubted(solution):
            yield (
                "period is undetermined: a wrong model can miss it by far more than its error, or "
                "settle on an alias. Check it against a plot of the fit."
            )
        current = problem.data.current
        on_floor = np.count_nonzero(current == current.min())
        if on_floor > _FLOOR * current.size > 1:
            yield (
                f"{on_floor} points read exactly {current.min():.4g} and none reads less. If that "
                "is the instrument's floor, leave them out, by deleting them or making them NaN."
            )
    if count := residuals.outliers:
        remedy = "; try the loss 'soft_l1' or 'cauchy'" * (problem.loss.name == "linear")
        points = "1 point is an outlier" if count == 1 else f"{count} points are outliers"
        yield f"{points}, more than five standard deviations off{remedy}."


def _valleys(solution: Solution) -> Iterator[str]:
    found, names = solution.uncertainty, solution.problem.model.names
    for i in np.flatnonzero(found.undetermined).tolist():
        reasons = []
        if found.partners[i]:
            reasons.append(f"trades against {_listed([names[k] for k in found.partners[i]])}")
        if found.split[i]:
            reasons.append("differs in another minimum")
        if found.loose[i] and not reasons:
            reasons.append("changes the pattern too little")
        if abs(solution.values[i] - found.bound[i]) <= 0.01 * found.errors[i]:
            reasons.append("is at a bound")
        elif not found.loose[i] and not np.isnan(found.bound[i]):
            reasons.append(f"cannot be told from its bound, {found.bound[i]:.4g}")
        yield f"{names[i]} is undetermined: it {', and '.join(reasons)}."


def _rivals(solution: Solution) -> Iterator[str]:
    found, names = solution.uncertainty, solution.problem.model.names
    for rise, values in found.rivals[:_MOST_RIVALS]:
        gaps = np.abs(values - solution.values)
        differing = [i for i in range(gaps.size) if gaps[i] > 0.5 * found.errors[i] > 0]
        # The offset comes last, since it says least of the device.
        shown = sorted(differing, key=lambda i: (not found.undetermined[i], i == FIELD_OFFSET))
        listed = _listed([f"{names[i]} = {rounded(values[i], gaps[i])}" for i in shown[:5]])
        yield (
            f"Another minimum fits about as well, with a chi-squared higher by {max(rise, 0):.1f}"
            + (f": {listed}." if listed else ".")
        )
    if (more := len(found.rivals) - _MOST_RIVALS) > 0:
        yield f"Further minima that fit about as well: {more}."


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
