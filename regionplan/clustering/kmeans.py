"""Demand-weighted k-means in the plane.

Zoning makes many calls on a few hundred points each. scikit-learn is tens of times slower on those, and
importing it would delay every process: `python -m benchmarks.kmeans` measures both.
"""

from functools import cache

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.jit import kernel

_MAX_ITERATIONS = 40


def weighted_kmeans(xy: Floats, weight: Floats, k: int) -> tuple[Ints, Floats]:
    """Labels and centres, from a seeded k-means++ start. Repeated points may leave a centre unused."""
    return _lloyd(xy, np.maximum(weight, 1e-9), _draws(k)[: len(xy)])


@cache
def _draws(k: int) -> Floats:
    return np.random.default_rng(k).random(k)


@kernel()
def _lloyd(xy: Floats, weight: Floats, draws: Floats) -> tuple[Ints, Floats]:
    n, k = len(xy), len(draws)
    centres = np.empty((k, 2))
    odds = weight.copy()
    for c in range(k):
        total = 0.0
        for i in range(n):
            total += odds[i]
        pick, left = 0, draws[c] * total - odds[0]
        while left > 0 and pick < n - 1:
            pick += 1
            left -= odds[pick]
        centres[c, 0], centres[c, 1] = xy[pick, 0], xy[pick, 1]
        for i in range(n):
            spread = weight[i] * ((xy[i, 0] - xy[pick, 0]) ** 2 + (xy[i, 1] - xy[pick, 1]) ** 2)
            odds[i] = spread if c == 0 else min(odds[i], spread)
    label = np.full(n, -1)
    for _ in range(_MAX_ITERATIONS):
        sums = np.zeros((k, 3))
        moved = False
        for i in range(n):
            nearest, least = 0, np.inf
            for c in range(k):
                square = (xy[i, 0] - centres[c, 0]) ** 2 + (xy[i, 1] - centres[c, 1]) ** 2
                if square < least:
                    nearest, least = c, square
            moved |= nearest != label[i]
            label[i] = nearest
            sums[nearest, 0] += weight[i] * xy[i, 0]
            sums[nearest, 1] += weight[i] * xy[i, 1]
            sums[nearest, 2] += weight[i]
        if not moved:
            break
        for c in range(k):
            if sums[c, 2] > 0:
                centres[c, 0], centres[c, 1] = sums[c, 0] / sums[c, 2], sums[c, 1] / sums[c, 2]
    return label, centres
