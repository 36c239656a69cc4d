"""What any fit may show, in sentences for the report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._descent import M
from ._report import rounded
from ._residuals import Residuals
from ._solution import Solution

# So many other minima are described.
_MOST_RIVALS = 3


def unfinished(solution: Solution[M]) -> Iterator[str]:
    if solution.unsettled:
        yield (
            "The search ran out of restarts while it still found better fits, the last with a "
            f"chi-squared lower by {solution.unsettled:.2g}. These values are not the best ones, "
            "and their errors are rough. Fit again with them as start, or hold some in fixed."
        )


def wrong_model(residuals: Residuals, signs: list[str], remedies: list[str]) -> Iterator[str]:
    """What is amiss with the residuals, given the `signs` that the model has found in them."""
    correlated = f"are correlated ({residuals.excess:.2g} times the scatter between neighbours)"
    large = f"are {residuals.over_sigma:.2g} times sigma"
    signs = [correlated] * bool(residuals.excess) + signs + [large] * bool(residuals.over_sigma)
    if signs:
        widened = f"The errors are widened {residuals.inflation:.2g} times for the correlation, but"
        yield (
            f"The model does not describe the data: the residuals {listed(signs)}. "
            f"{widened if residuals.excess else 'The errors'} do not cover a wrong model."
            + f" Try {' or '.join(remedies)}."
            * bool(remedies)
        )


def doubts(solution: Solution[M]) -> Iterator[str]:
    """The outliers, the undetermined parameters and the other minima."""
    found, model, best = solution.uncertainty, solution.problem.model, solution.best.values
    names, records = model.names, model.parameters
    if count := solution.residuals.outliers:
        remedy = "; try the loss 'soft_l1' or 'cauchy'" * (solution.problem.loss.name == "linear")
        points = "1 point is an outlier" if count == 1 else f"{count} points are outliers"
        yield f"{points}, more than five standard deviations off{remedy}."
    for i in np.flatnonzero(found.undetermined).tolist():
        reasons = []
        if found.partners[i]:
            reasons.append(f"trades against {listed([names[k] for k in found.partners[i]])}")
        if found.split[i]:
            reasons.append("differs in another minimum")
        if found.loose[i] and not reasons:
            reasons.append(f"changes the {model.subject} too little")
        if abs(best[i] - found.bound[i]) <= 0.01 * found.errors[i]:
            reasons.append("is at a bound")
        elif not found.loose[i] and not np.isnan(found.bound[i]):
            reasons.append(f"cannot be told from its bound, {found.bound[i]:.4g}")
        yield f"{names[i]} is undetermined: it {', and '.join(reasons)}."
    for rise, values in found.rivals[:_MOST_RIVALS]:
        gaps = np.abs(values - best)
        differing = [i for i in range(gaps.size) if gaps[i] > 0.5 * found.errors[i] > 0]
        # A phase comes last, since it says least of what was measured.
        shown = sorted(differing, key=lambda i: (not found.undetermined[i], bool(records[i].cycle)))
        text = listed([f"{names[i]} = {rounded(values[i], gaps[i])}" for i in shown[:5]])
        yield (
            f"Another minimum fits about as well, with a chi-squared higher by {max(rise, 0):.1f}"
            + (f": {text}." if text else ".")
        )
    if (more := len(found.rivals) - _MOST_RIVALS) > 0:
        yield f"Further minima that fit about as well: {more}."


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
