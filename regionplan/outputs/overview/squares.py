"""Consumers counted by supply in squares, which a map of a whole country can draw quickly."""

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Ints
from regionplan.inputs.geography import Shapes
from regionplan.outputs.style import MODE_LABELS

SIDES_M = tuple(250 * 2**k for k in range(10))
"""A square of each side holds whole squares of the one before."""
COUNTS = [f"n_{mode}" for mode in MODE_LABELS]
_OUTLINE_M = 2000
_ROWS = 2**31


def count_squares(consumers: pd.DataFrame) -> pd.DataFrame:
    """The smallest squares that hold anyone: `column` and `row` from the CRS's origin, and `COUNTS`."""
    column, row = (shapely.get_coordinates(consumers.geometry.to_numpy()) // SIDES_M[0]).astype(np.int64).T
    counts = [(consumers["mode"] == mode).to_numpy(bool) for mode in MODE_LABELS]
    return pd.DataFrame(_summed(column, row, counts))


def merge_squares(squares: "pd.DataFrame | dict[str, Ints]", times: int) -> dict[str, Ints]:
    """Into squares whose side is so many times as long. Those that repeat are summed."""
    column, row = (np.asarray(squares[name], np.int64) // times for name in ("column", "row"))
    return _summed(column, row, [np.asarray(squares[name]) for name in COUNTS])


def numbers_by_side(squares: pd.DataFrame) -> list[int]:
    """How many squares of each of `SIDES_M` they fill."""
    return [len(merge_squares(squares, side_m // SIDES_M[0])["row"]) for side_m in SIDES_M]


def boxes(squares: "pd.DataFrame | dict[str, Ints]", side_m: float) -> Shapes:
    west, south = (side_m * np.asarray(squares[name], float) for name in ("column", "row"))
    return np.asarray(shapely.box(west, south, west + side_m, south + side_m))


def outline(squares: pd.DataFrame) -> shapely.Geometry:
    """The land round the consumers."""
    wide = boxes(merge_squares(squares, _OUTLINE_M // SIDES_M[0]), _OUTLINE_M)
    return shapely.union_all(wide).simplify(0)


def _summed(column: Ints, row: Ints, counts: list[np.ndarray]) -> dict[str, Ints]:
    _, first, square = np.unique(row * _ROWS + column, return_index=True, return_inverse=True)
    sums = {name: np.bincount(square, n, len(first)) for name, n in zip(COUNTS, counts, strict=True)}
    return {
        name: values.astype(np.int32)
        for name, values in ({"column": column[first], "row": row[first]} | sums).items()
    }
