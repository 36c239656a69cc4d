"""Linear algebra that SciPy offers only as one long call, or for one system at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._arguments import Floats, Indices

TAYLOR_BLOCK = 4  # Paterson and Stockmeyer: a polynomial in A⁴ with cubics as coefficients
TAYLOR_TERMS = 20  # 1/20! is below the rounding error, for a norm of at most 1
ROWS = 256  # of a matrix product, between two checks for cancellation
NEGLIGIBLE = 1e-60  # smaller entries become 0, or their products would be subnormal and slow


def exponential(matrix: Floats, check: Callable[[], object]) -> Floats:
    """exp(matrix), by scaling and squaring."""

    def product(left: Floats, right: Floats) -> Floats:
        result = np.empty_like(left)
        for first in range(0, len(left), ROWS):
            check()
            np.matmul(left[first : first + ROWS], right, result[first : first + ROWS])
        result[np.abs(result) < NEGLIGIBLE] = 0
        return result

    squarings = max(0, int(np.frexp(np.abs(matrix).sum(axis=0).max())[1]))
    powers = [matrix / 2.0**squarings]
    for _ in range(TAYLOR_BLOCK - 1):
        powers.append(product(powers[-1], powers[0]))
    coefficients = 1 / np.cumprod(np.maximum(np.arange(float(TAYLOR_TERMS)), 1))
    # The identity is left out until the end, so that slow modes keep their digits.
    coefficients[0] = 0
    excess = np.zeros_like(matrix)
    for i, block in enumerate(coefficients.reshape(-1, TAYLOR_BLOCK)[::-1]):
        if i:
            excess = product(excess, powers[-1])
        excess.flat[:: len(matrix) + 1] += block[0]
        for coefficient, power in zip(block[1:], powers, strict=False):
            excess += coefficient * power
    for _ in range(squarings):
        excess = product(excess, excess) + 2 * excess
    excess.flat[:: len(matrix) + 1] += 1
    return excess


def gmres(
    apply: Callable[[Floats, Indices], Floats], right: Floats, target: float, most: int
) -> tuple[Floats, Indices]:
    """Solve a system for each row of `right`, all in step; return the iterations taken too.

    `apply(vectors, rows)` multiplies by the matrices of those rows. A row stops when the norm
    of its residual reaches `target`, or after `most` iterations.
    """
    count, size = right.shape
    solution, taken = np.zeros_like(right), np.zeros(count, np.intp)
    norm = np.linalg.norm(right, axis=1)
    rows = np.flatnonzero(norm > target)
    basis = np.empty((count, most + 1, size))
    basis[rows, 0] = right[rows] / norm[rows, None]
    hessenberg = np.zeros((count, most + 1, most))
    # With null·hessenberg = 0 and null[0] = 1, the least residual is norm/|null|.
    null = np.ones((count, most + 1))
    for k in range(1, most + 1):
        if not rows.size:
            break
        known = basis[rows, :k]
        vector = apply(known[:, -1], rows)
        column = np.zeros((rows.size, k))
        for _ in range(2):  # Gram-Schmidt, repeated since once loses orthogonality to rounding
            overlap = (known @ vector[:, :, None])[:, :, 0]
            vector -= (overlap[:, None] @ known)[:, 0]
            column += overlap
        length = np.maximum(np.linalg.norm(vector, axis=1), NEGLIGIBLE)
        basis[rows, k] = vector / length[:, None]
        hessenberg[rows, :k, k - 1], hessenberg[rows, k, k - 1] = column, length
        null[rows, k] = -(null[rows, :k] * column).sum(axis=1) / length
        done = (norm[rows] <= target * np.linalg.norm(null[rows, : k + 1], axis=1)) | (k == most)
        if done.any():
            last, rows = rows[done], rows[~done]
            q, r = np.linalg.qr(hessenberg[last, : k + 1, :k])
            weights = np.linalg.solve(r, q[:, 0, :, None])
            solution[last] = norm[last, None] * (weights * known[done]).sum(axis=1)
            taken[last] = k
    return solution, taken
