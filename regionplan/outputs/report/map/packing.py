"""Shapes and columns as compact text, which `assets/unpack.js` reads."""

import base64
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.inputs.geography import Shapes

FIELD = re.compile(r"\{(\w+)(?::(\w+))?\}")
"""In a line of details: `{column}`, with `:2` for decimals, or `:id`, `:year` or `:system`."""
_PLACE_DECIMALS = 1
_LARGEST = 2.0**50  # JavaScript's integers are exact to 2**53


def pack_shapes(shapes: Shapes, origin: Floats) -> dict[str, Any]:
    """All the vertices in metres from the origin, and for lines how many each has."""
    x, y = (shapely.get_coordinates(shapes) - origin).T
    packed = {"x": pack_numbers(x, _PLACE_DECIMALS), "y": pack_numbers(y, _PLACE_DECIMALS)}
    if len(x) == len(shapes):
        return packed
    return packed | {"vertices": pack_numbers(shapely.get_num_coordinates(shapes).astype(float), 0)}


def pack_columns(
    table: pd.DataFrame, rows: Ints, details: Iterable[str], also: Iterable[str] = ()
) -> dict[str, Any]:
    """The columns that the details name, to the decimals that they show. Blank columns are left out."""
    decimals = dict.fromkeys(also, 0)
    for name, form in FIELD.findall("".join(details)):
        decimals[name] = max(decimals.get(name, 0), int(form) if form.isdecimal() else 0)
    columns = {name: _column(table[name], rows, places) for name, places in decimals.items() if name in table}
    return {name: column for name, column in columns.items() if column}


def _column(values: pd.Series, rows: Ints, decimals: int) -> dict[str, Any] | None:
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(float, na_value=np.nan)[rows]
        return pack_numbers(numbers, decimals) if np.isfinite(numbers).any() else None
    codes, found = pd.factorize(values.array.take(rows))
    names = found.tolist()
    if "" in names:
        blank = names.index("")
        codes = np.where(codes == blank, -1, codes - (codes > blank))
        del names[blank]
    return (
        pack_numbers(codes.astype(float), 0) | {"names": [str(name) for name in names]}
        if len(names)
        else None
    )


def pack_numbers(values: Floats, decimals: int) -> dict[str, Any]:
    """Whole numbers, each as its step from the one before. One below the least stands for a blank."""
    scaled = np.rint(values * 10.0**decimals)
    is_known = np.abs(scaled) < _LARGEST
    blank = int(scaled[is_known].min()) - 1 if is_known.any() else 0
    steps = np.diff(np.where(is_known, scaled, blank).astype(np.int64), prepend=blank)
    text = base64.b64encode(_varints(2 * np.abs(steps) - (steps < 0))).decode("ascii")
    return {"length": len(values), "blank": blank, "decimals": decimals, "steps": text}


def _varints(values: Ints) -> bytes:
    """Seven bits to a byte, the lowest first. A byte's top bit says that another follows."""
    width = max(1, -(-int(values.max(initial=0)).bit_length() // 7))
    groups, is_needed = np.empty((len(values), width), np.uint8), np.ones((len(values), width), bool)
    for place in range(width):
        left = values >> 7 * place
        groups[:, place] = (left & 127).astype(np.uint8) | (left > 127).view(np.uint8) << 7
        if place:
            is_needed[:, place] = left > 0
    return groups[is_needed].tobytes()
