"""Kernels that find and straighten least-cost paths.

Positions are in cells: x eastward and y southward from the surface's corner. `factor` holds each cell's
price over that of flat open land, negated where the cell touches an excluded area.
"""

import heapq
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regionplan.arrays import Floats, Ints
from regionplan.jit import kernel

# Sixteen headings: the step in x and y, then the two cells whose price counts beside those of the ends.
_STEPS = np.array(
    [(x, y, 0, 0, x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
    + [(2 * x, y, x, 0, x, y) for x in (-1, 1) for y in (-1, 1)]
    + [(x, 2 * y, 0, y, x, y) for x in (-1, 1) for y in (-1, 1)],
    dtype=np.int64,
)
_STEP_CELLS = np.hypot(_STEPS[:, 0], _STEPS[:, 1])
# A bend needs a stayed pole, so a straight line is taken even if the surface prices it this much higher.
STRAIGHT_ALLOWANCE = 1.01


@kernel()
def search(
    factor: NDArray[Any], least: float, most: float, seeds: Ints, targets: Ints, work: Floats, run: float
) -> None:
    """A* from all `seeds` to every cell in `targets` that costs up to `most`, guided by the box round them.

    `work` has a row for each cell: its cost, the cell before it (-1 at a seed), the last `run` that
    reached it, and the last that sought it in vain. The rim of the surface, two cells wide, is not entered.
    """
    rows, columns = factor.shape
    west, east, north, south, waiting = columns, 0, rows, 0, 0
    for cell in targets:
        west, east = min(west, cell % columns), max(east, cell % columns)
        north, south = min(north, cell // columns), max(south, cell // columns)
        if work[cell, 3] != run:
            work[cell, 3] = run
            waiting += 1
    heap = [(0.0, 0.0, seeds[0])]
    for cell in seeds:
        work[cell, 0], work[cell, 1], work[cell, 2] = 0.0, -1.0, run
        x, y = cell % columns, cell // columns
        ahead = math.hypot(max(west - x, x - east, 0), max(north - y, y - south, 0))
        heapq.heappush(heap, (least * ahead, 0.0, cell))
    while waiting and len(heap) and heap[0][0] <= most:
        _, cost, cell = heapq.heappop(heap)
        if cost > work[cell, 0]:
            continue
        if work[cell, 3] == run:
            work[cell, 3] = 0.0
            waiting -= 1
        x0, y0 = cell % columns, cell // columns
        if min(x0, y0, columns - 1 - x0, rows - 1 - y0) < 2:
            continue
        for k in range(len(_STEPS)):
            x, y = x0 + _STEPS[k, 0], y0 + _STEPS[k, 1]
            first = factor[y0 + _STEPS[k, 3], x0 + _STEPS[k, 2]]
            second = factor[y0 + _STEPS[k, 5], x0 + _STEPS[k, 4]]
            if first < 0 or second < 0 or factor[y, x] < 0:
                continue
            reached = cost + _STEP_CELLS[k] * (factor[y0, x0] + first + second + factor[y, x]) / 4
            step = y * columns + x
            if work[step, 2] != run or reached < work[step, 0] - 1e-9:
                work[step, 0], work[step, 1], work[step, 2] = reached, cell, run
                ahead = math.sqrt(max(west - x, x - east, 0) ** 2 + max(north - y, y - south, 0) ** 2)
                heapq.heappush(heap, (reached + least * ahead, reached, step))


@kernel()
def trace(work: Floats, cell: int) -> Ints:
    """The cells from a seed to `cell`."""
    count, at = 0, cell
    while at >= 0:
        count, at = count + 1, int(work[at, 1])
    cells = np.empty(count, np.int64)
    for k in range(count - 1, -1, -1):
        cells[k], cell = cell, int(work[cell, 1])
    return cells


@kernel()
def chord_cost(factor: NDArray[Any], path: Floats, start: int, end: int, blocked: float) -> float:
    """The exact integral of the price along a straight line, plus `blocked` for each excluded cell."""
    x0, y0 = path[start, 0], path[start, 1]
    dx, dy = path[end, 0] - x0, path[end, 1] - y0
    x, y = int(x0), int(y0)
    total, done = 0.0, 0.0
    while done < 1:
        to_x = (x + (dx > 0) - x0) / dx if dx else 2.0
        to_y = (y + (dy > 0) - y0) / dy if dy else 2.0
        until = min(to_x, to_y, 1.0)
        if until > done + 1e-12:
            total += (until - done) * abs(factor[y, x]) + (blocked if factor[y, x] < 0 else 0.0)
        if to_x < to_y:
            x += 1 if dx > 0 else -1
        else:
            y += 1 if dy > 0 else -1
        done = until
    return total * math.hypot(dx, dy)


@kernel()
def running_cost(factor: NDArray[Any], path: Floats) -> Floats:
    """The cost of a path up to each of its points, in cells of flat open land."""
    cost = np.empty(len(path))
    cost[0] = 0.0
    for k in range(1, len(path)):
        cost[k] = cost[k - 1] + chord_cost(factor, path, k - 1, k, 0.0)
    return cost


@kernel()
def straighten(factor: NDArray[Any], path: Floats, cost: Floats) -> Ints:
    """The points to keep, so that straight lines replace the raster's steps wherever they are no dearer."""
    kept = np.empty(len(path), np.int64)
    kept[0], count = 0, 1
    while kept[count - 1] < len(path) - 1:
        start, end = kept[count - 1], len(path) - 1
        while end > start + 1 and not (
            chord_cost(factor, path, start, end, math.inf) <= STRAIGHT_ALLOWANCE * (cost[end] - cost[start])
        ):
            end = start + (end - start) * 7 // 8
        kept[count] = end
        count += 1
    return kept[:count]
