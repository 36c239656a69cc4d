"""How a grid of points is cut into chunks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import Shape

Region = tuple[slice, ...]

# These sizes are judgements. A block is as many points as the solver takes in one call to the core.
# The fewest blocks in a chunk hide the cost of a task and its files, and the most bound what an
# interruption loses to some seconds.
_LEAST_BLOCKS, _MOST_BLOCKS = 4, 32
# Enough chunks to balance many workers, and few enough to be kind to a shared file system.
_FEW_CHUNKS, _MANY_CHUNKS = 1 << 8, 1 << 14
_SHORT_AXIS = 1024  # a curve of up to this many biases is never split, since they share work
MOST_POINTS = 1 << 20  # in a chunk: bounds the memory of a task


class Tiling(NamedTuple):
    """A shape cut into equal chunks, which are numbered in C order. The last ones may be short."""

    shape: Shape
    chunk: Shape

    @property
    def counts(self) -> Shape:
        """The number of chunks along each axis."""
        return tuple(-(-n // size) for n, size in zip(self.shape, self.chunk, strict=True))

    def indices(self) -> range:
        return range(math.prod(self.counts))

    def position(self, index: int) -> Shape:
        return tuple(map(int, np.unravel_index(index, self.counts)))

    def region(self, index: int) -> Region:
        axes = zip(self.position(index), self.chunk, self.shape, strict=True)
        return tuple(slice(i * size, min((i + 1) * size, n)) for i, size, n in axes)

    def points(self, index: int) -> int:
        return math.prod(span.stop - span.start for span in self.region(index))


def fit(shape: Shape, points: int) -> Shape:
    """A chunk of at most so many points that divides `shape` evenly, the last axes whole first."""
    chunk: Shape = ()
    for n in reversed(shape):
        pieces = -(-n // max(points, 1))
        chunk = (-(-n // pieces) if n else 1, *chunk)
        points //= chunk[0]
    return chunk


def tile(relations: Shape, others: Shape, block: int, most_relations: int, bias: int) -> Tiling:
    """Chunks for the shape ``relations + others``, whose last axis has `bias` biases (or 1).

    Nothing about the machine enters, so that every run solves the same points together.
    """
    total = math.prod(relations + others)
    most = min(_MOST_BLOCKS * block, MOST_POINTS // 4)
    points = min(max(total // _FEW_CHUNKS, _LEAST_BLOCKS * block), most)
    points = min(max(points, total // _MANY_CHUNKS), MOST_POINTS)
    if bias <= max(most, _SHORT_AXIS):
        points = max(points, bias)
    inner = fit(others, points)
    outer = fit(relations, min(points // math.prod(inner), most_relations))
    return Tiling(relations + others, outer + inner)
