"""Cutting a region into tiles where nobody lives.

A cut depends only on who lives near it, so a change in one place leaves the tiles elsewhere as they were.
"""

import numpy as np
from numpy.typing import NDArray

from regionplan.arrays import Ints
from regionplan.jit import kernel

# In country that is settled throughout, this keeps a change from shifting the cuts far away.
_WIDEST_SETTLEMENT_CELLS = 40
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))
_INDEX_BITS = 32


def cut_tiles(column: Ints, row: Ints, count: Ints, most: int) -> Ints:
    """Each cell's tile, from 0. `count` is its buildings.

    Touching cells join into settlements, the fullest first, and no settlement is cut.
    """
    head = _settlements(column, row, count, most // 2)
    heads, settlement = np.unique(head, return_inverse=True)
    return halve_lattice(column[heads], row[heads], np.bincount(settlement, count).astype(np.int64), most)[
        settlement
    ]


def halve_lattice(column: Ints, row: Ints, count: Ints, most: int) -> Ints:
    """A label from 0 for each item, by halving fixed squares until each holds `most`, or is one cell."""
    label, waiting = np.zeros(len(count), np.int64), [(np.arange(len(count)), 2 * _INDEX_BITS - 1)]
    # The shift makes every index positive, and keeps the first cuts off the equator and central meridians.
    axes, n_labels = (column + 0x55555555, row + 0x55555555), 0
    while waiting:
        items, depth = waiting.pop()
        if count[items].sum() <= most or depth < 0:
            label[items], n_labels = n_labels, n_labels + 1
            continue
        is_high = (axes[depth % 2][items] >> (depth // 2)) & 1 == 1
        waiting += [(half, depth - 1) for half in (items[is_high], items[~is_high]) if len(half)]
    return label


def _settlements(column: Ints, row: Ints, count: Ints, most: int) -> Ints:
    """For each cell, the position of the fullest cell of its settlement."""
    n_rows = int(np.ptp(row)) + 3
    key = (column - column.min()) * n_rows + (row - row.min() + 1)
    order = np.argsort(key, kind="stable")
    firsts, seconds = [], []
    for right, up in _NEIGHBOURS:
        wanted = key[order] + right * n_rows + up
        found = np.minimum(key[order].searchsorted(wanted), len(key) - 1)
        touches = key[order[found]] == wanted
        firsts.append(order[touches].astype(np.int32))
        seconds.append(order[found[touches]].astype(np.int32))
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    fullest = np.argsort(-np.minimum(count[first], count[second]).astype(np.int32), kind="stable")
    box = np.column_stack([column, row, column, row]).astype(np.int32)
    return _join(first[fullest], second[fullest], count.astype(np.int64), box, most)


@kernel()
def _join(first: Ints, second: Ints, count: Ints, box: NDArray[np.int32], most: int) -> Ints:
    head, total = np.arange(len(count)), count.copy()
    for link in range(len(first)):
        a, b = np.int64(first[link]), np.int64(second[link])
        while head[a] != a:
            head[a] = a = head[head[a]]
        while head[b] != b:
            head[b] = b = head[head[b]]
        if a == b or total[a] + total[b] > most:
            continue
        west, south = min(box[a, 0], box[b, 0]), min(box[a, 1], box[b, 1])
        east, north = max(box[a, 2], box[b, 2]), max(box[a, 3], box[b, 3])
        if max(east - west, north - south) >= _WIDEST_SETTLEMENT_CELLS:
            continue
        if count[b] > count[a]:
            a, b = b, a
        head[b], total[a] = a, total[a] + total[b]
        box[a, 0], box[a, 1], box[a, 2], box[a, 3] = west, south, east, north
    for cell in range(len(head)):
        while head[head[cell]] != head[cell]:
            head[cell] = head[head[cell]]
    return head
