"""The price of supplying a cluster, as a curve over its load and as the planes above that curve."""

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regionplan.arrays import Floats, Ints


@dataclass(frozen=True)
class Planes:
    """Plane k costs `fixed[k] + slope[k] * load`, and needs a site of at least `level[k]`."""

    fixed: Floats
    slope: Floats
    level: Ints


@dataclass(frozen=True)
class CostCurves:
    """Annual cost at rising loads, one row for each level of resource, the poorest first.

    Cost is linear between the knots, flat below the first, and keeps the last unit cost beyond the last.
    """

    load: Floats
    cost: Floats

    @cached_property
    def _rows(self) -> list[list[float]]:
        return [self.load.tolist(), *self.cost.tolist()]

    def at(self, load: float, level: int) -> float:
        """In plain floats: for one load, numpy takes several times as long."""
        knots, costs, load = self._rows[0], self._rows[1:][level], float(load)
        k = bisect(knots, load)
        if k in (0, len(knots)):
            return costs[-1] * load / knots[-1] if k else costs[0]
        return costs[k - 1] + (costs[k] - costs[k - 1]) * (load - knots[k - 1]) / (knots[k] - knots[k - 1])

    def marginal(self, load: float, level: int) -> float:
        """Cost of one more unit of load, taken over a span wide enough to step over a catalogue's jumps."""
        load = max(float(load), 2 * self._rows[0][0])
        return max(0.0, (self.at(1.25 * load, level) - self.at(0.5 * load, level)) / (0.75 * load))

    def planes(self, tolerance: float = 0.0) -> Planes:
        """Planes whose lower envelope is each row's least concave majorant, to within `tolerance`."""
        rows = [concave_planes(self.load, row, tolerance) for row in self.cost]
        fixed, slope = np.concatenate(rows).T
        return Planes(fixed.copy(), slope.copy(), np.repeat(np.arange(len(rows)), [len(r) for r in rows]))


def concave_planes(load: Floats, cost: Floats, tolerance: float = 0.0) -> Floats:
    """Rows of (fixed, slope): the sides of the upper hull of the points, small loads first.

    A side is left out if the envelope of the rest stays within `tolerance` of the hull at every point.
    """
    if len(load) == 1:
        return np.array([[0.0, cost[0] / load[0]]])
    sides, start = [], 0
    while start < len(load) - 1:
        slopes = (cost[start + 1 :] - cost[start]) / (load[start + 1 :] - load[start])
        sides.append((cost[start] - slopes.max() * load[start], slopes.max()))
        start = len(load) - 1 - int(slopes[::-1].argmax())
    planes = np.array(sides)
    values = planes[:, :1] + planes[:, 1:] * load
    hull, kept = values.min(axis=0), list(range(len(planes)))
    while len(kept) > 1:
        excess = [(values[kept[:i] + kept[i + 1 :]].min(axis=0) / hull).max() - 1 for i in range(len(kept))]
        if min(excess) > tolerance:
            break
        kept.pop(int(np.argmin(excess)))
    return planes[kept]
