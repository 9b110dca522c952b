"""Keys for the squares of a lattice. They follow a Z-order curve, so close keys are close squares."""

import numpy as np

from regionplan.arrays import Bools, Floats, Ints

CELL_M = 200.0
_ORIGIN = 2**23  # added to columns and rows, which may be negative
_SPREAD = (
    (16, 0x0000FFFF0000FFFF),
    (8, 0x00FF00FF00FF00FF),
    (4, 0x0F0F0F0F0F0F0F0F),
    (2, 0x3333333333333333),
    (1, 0x5555555555555555),
)


def keys_at(column: Ints, row: Ints) -> Ints:
    """The key of each column and row."""
    bits = np.array(np.broadcast_arrays(column, row), dtype=np.int64) + _ORIGIN
    for shift, mask in _SPREAD:
        bits = (bits | bits << shift) & mask
    return bits[0] | bits[1] << 1


def cell_index(keys: Ints) -> tuple[Ints, Ints]:
    """The column and row of each key, counted east and north from the origin."""
    bits = np.array([keys, np.right_shift(keys, 1)], dtype=np.int64)
    for shift, mask in reversed(_SPREAD):
        bits &= mask
        bits |= bits >> shift
    column, row = (bits & 0xFFFFFFFF) - _ORIGIN
    return column, row


def cell_keys(xy: Floats) -> Ints:
    """The cell that holds each place."""
    return keys_at(*np.floor(np.reshape(xy, (-1, 2)) / CELL_M).astype(np.int64).T)


def cell_xy(keys: Ints) -> Floats:
    """The centre of each cell."""
    return (np.column_stack(cell_index(keys)) + 0.5) * CELL_M


def cells_round(keys: Ints, reach_m: float) -> Ints:
    """These cells and all that come within reach of them, sorted."""
    steps = np.arange(-np.ceil(reach_m / CELL_M), np.ceil(reach_m / CELL_M) + 1, dtype=np.int64)[:, None]
    column, row = cell_index(keys)
    column, row = cell_index(distinct(keys_at(column + steps, row)))
    return distinct(keys_at(column, row + steps))


def cells_over(bounds: Floats, step: int = 1) -> Ints:
    """The cells that a box touches. With a `step`, the first of each square of so many that it touches."""
    west, south, east, north = np.floor(np.asarray(bounds) / CELL_M / step).astype(np.int64)
    return keys_at(step * np.arange(west, east + 1)[:, None], step * np.arange(south, north + 1)).ravel()


def distinct(keys: Ints) -> Ints:
    """`np.unique`, which since NumPy 2.3 hashes whole numbers and is several times slower."""
    keys = np.sort(keys, axis=None)
    return keys[np.r_[True, keys[1:] != keys[:-1]][: len(keys)]]


def among(keys: Ints, wanted: Ints) -> Bools:
    """Which keys are in `wanted`, which is sorted."""
    if not len(wanted):
        return np.zeros(len(keys), dtype=bool)
    return wanted[np.minimum(np.searchsorted(wanted, keys), len(wanted) - 1)] == keys


def in_blocks(keys: Ints, counts: Ints, most: int) -> Ints:
    """A block's number for each sorted key. The map is halved until a block counts `most` or is one key."""
    so_far, is_first = np.r_[0, np.cumsum(counts)], np.zeros(len(keys), dtype=bool)
    spans = [(0, len(keys))]
    while spans:
        start, stop = spans.pop()
        if so_far[stop] - so_far[start] > most and stop - start > 1:
            bit = int(keys[start] ^ keys[stop - 1]).bit_length() - 1
            middle = int(np.searchsorted(keys, keys[stop - 1] >> bit << bit))
            is_first[middle] = True
            spans += [(start, middle), (middle, stop)]
    return np.cumsum(is_first)


def grouped(labels: Ints, count: int) -> list[Ints]:
    """The positions that have each label from 0 up to `count`, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]
