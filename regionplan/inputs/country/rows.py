"""Buildings as the rows of a table on disk, and as `Footprints` again.

Every building read has a row, with why it is `dropped` if it is. `ORDER` sorts rows as the files have them.
"""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.inputs.buildings.estimates import ESTIMATES
from regionplan.inputs.buildings.footprints import Footprints
from regionplan.inputs.buildings.identity import as_id_text
from regionplan.inputs.buildings.uses import Clue, Use
from regionplan.inputs.country.shelf import wkb_of
from regionplan.inputs.vector.attributes import TEXT

ORDER = ["file", "span", "number"]
"""The file; its range of rows, cell or settlement; and the place in that."""
EDGES = ["west", "south", "east", "north"]
KEPT = "kept: "
"""Before the name of a column that the user keeps."""
AS_WRITTEN = "as written: "
"""Before the name of a kept column of a table, for its cells before they were taken for numbers."""


def use_texts(uses: Iterable[Use]) -> pd.api.extensions.ExtensionArray:
    return pd.array([json.dumps(use) for use in uses], dtype=TEXT)


def uses_of(texts: Iterable[str]) -> tuple[Use, ...]:
    return tuple(tuple(Clue(*clue) for clue in json.loads(text)) for text in texts)


def in_order(frames: list[pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat(frames, ignore_index=True)
    return frame.take(np.lexsort([frame[name] for name in reversed(ORDER)])).reset_index(drop=True)


def read_of(frame: pd.DataFrame) -> pd.DataFrame:
    """`Footprints.read`."""
    kept = {name.removeprefix(KEPT): frame[name] for name in frame if name.startswith(KEPT)}
    return pd.DataFrame({name: frame[name].astype(TEXT) for name in ("source_id", "dropped")} | kept)


def read_columns(read: pd.DataFrame) -> dict[str, pd.Series]:
    """The reverse of `read_of`."""
    return {name if name in ("source_id", "dropped") else KEPT + name: read[name] for name in read}


def as_rows(buildings: Footprints, order: pd.DataFrame, xy: Floats) -> pd.DataFrame:
    """`order` has `ORDER` and `home` for every building read, and `xy` the places of the dropped ones."""

    def spread(values: np.ndarray, blank: object) -> np.ndarray:
        column = np.full(buildings.n_read, blank, dtype=values.dtype)
        column[buildings.position] = values
        return column

    xy, estimates = xy.copy(), buildings.estimates.reindex(buildings.read.index)
    xy[buildings.position] = buildings.xy
    return pd.DataFrame(
        {
            **{name: order[name].to_numpy(dtype=np.int64) for name in (*ORDER, "home")},
            "x": xy[:, 0],
            "y": xy[:, 1],
            "geometry": pd.Series(spread(buildings.wkb, None), dtype=object),
            **{name: spread(buildings.bounds[:, side], np.nan) for side, name in enumerate(EDGES)},
            "area_m2": spread(buildings.area_m2, np.nan),
            "use": use_texts([*buildings.uses, ()]).take(spread(buildings.use_index, len(buildings.uses))),
            "existing": spread(buildings.existing, False),
            **{name: estimates[name].to_numpy(dtype=float) for name in ESTIMATES},
            **read_columns(buildings.read),
        }
    )


def as_footprints(frame: pd.DataFrame, files: tuple[str, ...], *, with_outlines: bool = False) -> Footprints:
    """Rows that are `in_order`. A placed building's `home` is its consumer's number in its cell, from 1."""
    position = np.flatnonzero(frame["dropped"].isna())
    rows = frame if len(position) == len(frame) else frame.take(position)
    use_index, uses = pd.factorize(rows["use"])
    home = rows[["file", "span", "home"]].to_numpy()
    is_first = (np.diff(home, axis=0, prepend=-1) != 0).any(axis=1)
    return Footprints(
        xy=np.ascontiguousarray(rows[["x", "y"]].to_numpy()),
        area_m2=rows["area_m2"].to_numpy(),
        use_index=use_index.astype(np.int64),
        uses=uses_of(uses),
        file_index=rows["file"].to_numpy(),
        files=files,
        existing=rows["existing"].to_numpy(),
        bounds=rows[EDGES].to_numpy(),
        wkb=wkb_of(rows["geometry"]) if with_outlines else np.full(len(rows), None),
        position=position,
        read=read_of(frame),
        estimates=rows[ESTIMATES].dropna(how="all"),
        placed_home=np.cumsum(is_first) * (home[:, 2] > 0) if home[:, 2].any() else None,
    )


def no_buildings(files: tuple[str, ...], kept: Mapping[str, str]) -> Footprints:
    ints, floats = np.empty(0, dtype=np.int64), np.empty(0)
    types = {"source_id": "text", "dropped": "text", **kept}
    read = pd.DataFrame({name: pd.Series(dtype=_dtype(kind)) for name, kind in types.items()})
    shapes = np.empty(0, dtype=object)
    return Footprints(
        np.empty((0, 2)), floats, ints, (), ints, files, ints > 0, np.empty((0, 4)), shapes, ints, read
    )


def kept_types(read: pd.DataFrame) -> dict[str, str]:
    """The type of each kept column; "" for one that is all blank."""
    return {
        name: ("text" if pd.api.types.is_string_dtype(column) else str(column.dtype))
        * bool(column.notna().any())
        for name, column in read.drop(columns=["source_id", "dropped"]).items()
        if isinstance(name, str)
    }


def common_types(pieces: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """For each kept column one type that holds all its pieces': text, if no other does."""
    found: dict[str, set[str]] = {}
    for types in pieces:
        for name, kind in types.items():
            found.setdefault(name, set()).update([kind] if kind else [])
    return {
        name: min(kinds) if len(kinds) == 1 else "float64" if kinds == {"Int64", "float64"} else "text"
        for name, kinds in found.items()
    }


def with_types(frame: pd.DataFrame, kept: Mapping[str, str]) -> pd.DataFrame:
    """The rows with just these kept columns, of these types."""
    columns = {}
    for name, kind in kept.items():
        column = frame.get(KEPT + name)
        if column is None or column.isna().all():
            column = pd.Series([], dtype=_dtype(kind)).reindex(frame.index)
        elif kind == "text":
            column = as_id_text(frame.get(AS_WRITTEN + name, column))
        columns[KEPT + name] = column.astype(_dtype(kind))
    return frame[[name for name in frame if not name.startswith((KEPT, AS_WRITTEN))]].assign(**columns)


def _dtype(kind: str) -> pd.api.extensions.ExtensionDtype | np.dtype:
    return TEXT if kind == "text" else pd.api.types.pandas_dtype(kind)
