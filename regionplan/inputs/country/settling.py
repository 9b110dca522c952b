"""The second pass: buildings go into the plan's CRS a block of land at a time, and repeats are found."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from regionplan.arrays import Bools, Floats, Ints
from regionplan.inputs.buildings.footprints import (
    check_sizes,
    collector_paused,
    measure,
    without_repeats,
)
from regionplan.inputs.country.lattice import among, cell_index, cell_keys, cells_round, distinct, keys_at
from regionplan.inputs.country.messages import as_record, piece_findings
from regionplan.inputs.country.rows import as_rows, in_order, read_of, uses_of, with_types
from regionplan.inputs.country.shelf import Record, Sheet, SheetIndex, Shelf, wkb_of
from regionplan.inputs.country.streaming import SQUARE_DEGREES, square_keys
from regionplan.inputs.geography import WGS84, project_xy

_BESIDE_DEGREES = 0.002  # far more than the 30 m over which one building can repeat another


@dataclass(frozen=True, eq=False)
class BlockTask:
    squares: Ints
    sheets: dict[str, float]
    """Those of the first pass that hold them or their neighbours, each with a factor for its `access`."""
    crs: pyproj.CRS
    paths: tuple[Path, ...]
    kept: dict[str, str]
    keep_repeats: bool


def squares_round(squares: Ints) -> Ints:
    column, row = cell_index(squares)
    steps, turn = (-1, 0, 1), round(360 / SQUARE_DEGREES)
    return distinct(np.array([keys_at((column + i) % turn, row + j) for i in steps for j in steps]))


@collector_paused()
def settle_block(task: BlockTask, shelf: Shelf) -> Record:
    findings, wanted, frames = piece_findings(), squares_round(task.squares), []
    for name, factor in task.sheets.items():
        frame = shelf.read(name, wanted)
        frame = with_types(frame[_is_beside(frame, task.squares)], task.kept)
        frames.append(frame.assign(access=frame["access"] * factor))
    frame = in_order(frames)
    is_own, read = among(frame["key"].to_numpy(), task.squares), read_of(frame)
    table = frame[read["dropped"].isna()]
    table = table.assign(wkb=wkb_of(table["geometry"]))
    buildings = measure(table, task.crs, (), read)
    buildings = replace(buildings, uses=uses_of(buildings.uses))  # type: ignore[arg-type]
    counts = is_own[buildings.position]
    check_sizes(buildings.without(~counts, "beside"), task.paths, findings)
    if not task.keep_repeats:
        buildings = without_repeats(buildings, table["has_id"].to_numpy(), findings, counts)
    xy, is_dropped = frame[["x", "y"]].to_numpy(copy=True), buildings.read["dropped"].notna().to_numpy()
    if is_dropped.any():
        xy[is_dropped] = project_xy(xy[is_dropped], WGS84, task.crs)
    repeats = buildings.read["dropped"][is_own & is_dropped & read["dropped"].isna()].value_counts().to_dict()
    rows = as_rows(buildings, frame, xy)[is_own]
    return _shelve(rows, task.crs, shelf) | {"dropped": repeats, "findings": as_record(findings, "")}


def _is_beside(frame: pd.DataFrame, squares: Ints) -> Bools:
    near = among(frame["key"].to_numpy(), squares)
    rest = np.flatnonzero(~near)
    lon, lat = frame["x"].to_numpy()[rest], frame["y"].to_numpy()[rest]
    for east in (-_BESIDE_DEGREES, _BESIDE_DEGREES):
        for north in (-_BESIDE_DEGREES, _BESIDE_DEGREES):
            near[rest] |= among(square_keys(lon + east, lat + north), squares)
    return near


@dataclass(frozen=True, eq=False)
class PlacedTask:
    sheet: str
    crs: pyproj.CRS
    kept: dict[str, str]
    footprints: list[Sheet]
    """Where there are any, only the buildings further than `gap_m` from all of them are kept."""
    gap_m: float


def settle_placed(task: PlacedTask, shelf: Shelf) -> Record:
    frame = with_types(shelf.read(task.sheet), task.kept)
    xy = project_xy(frame[["x", "y"]].to_numpy(), WGS84, task.crs)
    frame = frame.assign(x=xy[:, 0], y=xy[:, 1])
    if task.footprints:
        frame = frame[np.isinf(nearest_m(xy, task.gap_m, shelf, SheetIndex(task.footprints)))]
    n_consumers = len(frame.drop_duplicates(["span", "home"]))
    return _shelve(frame, task.crs, shelf) | {"n_consumers": n_consumers}


def nearest_m(xy: Floats, reach_m: float, shelf: Shelf, index: SheetIndex) -> Floats:
    """The distance from each place to the nearest settled building; infinite past `reach_m`."""
    from scipy.spatial import KDTree

    away_m, wanted = np.full(len(xy), np.inf), cells_round(distinct(cell_keys(xy)), reach_m)
    for name in index.holding(wanted):
        found = places_in(shelf, name, wanted)
        if len(found):
            rows = ((xy >= found.min(axis=0) - reach_m) & (xy <= found.max(axis=0) + reach_m)).all(axis=1)
            tree = KDTree(found, balanced_tree=False, compact_nodes=False)
            away_m[rows] = np.minimum(away_m[rows], tree.query(xy[rows], distance_upper_bound=reach_m)[0])
    return away_m


def places_in(shelf: Shelf, name: str, cells: Ints) -> Floats:
    """Of the buildings that a settled sheet has in these cells and that are not dropped."""
    frame = shelf.read(name, cells, ["x", "y", "dropped"])
    return frame.loc[frame["dropped"].isna(), ["x", "y"]].to_numpy()


def _shelve(frame: pd.DataFrame, crs: pyproj.CRS, shelf: Shelf) -> Record:
    """The `sheet` of these rows; and of those not dropped their `uses`, `bounds` and a table of `cells`."""
    xy, is_kept = frame[["x", "y"]].to_numpy(), frame["dropped"].isna().to_numpy()
    keys = cell_keys(xy)
    cells, first, counts = np.unique(keys[is_kept], return_index=True, return_counts=True)
    one = xy[is_kept][first]
    uses = frame.loc[is_kept, ["file", "use"]].value_counts().sort_index()
    return {
        "sheet": shelf.write_sheet(frame, keys, crs),
        "cells": shelf.write(pd.DataFrame({"key": cells, "count": counts, "x": one[:, 0], "y": one[:, 1]})),
        "uses": [[*key, count] for key, count in uses.items()],
        "bounds": [*xy[is_kept].min(axis=0, initial=np.inf), *xy[is_kept].max(axis=0, initial=-np.inf)],
        "n_usable": int(is_kept.sum()),
    }


def find_shared_ids(sheets: list[str], shelf: Shelf) -> Record:
    """The `count` of buildings whose own id another has too, and the `first` such ids. Takes 9 bytes each."""

    def ids_in(name: str) -> tuple[np.ndarray, np.ndarray]:
        frame = shelf.read(name, columns=["source_id", "has_id", "number"]).sort_values("number")
        ids = frame.loc[frame["has_id"], "source_id"].to_numpy(dtype=object)
        return ids, pd.util.hash_array(ids, categorize=False).view(np.int64)

    hashes = np.concatenate([ids_in(name)[1] for name in sheets])
    hashes.sort()
    shared = distinct(hashes[1:][hashes[1:] == hashes[:-1]])
    count = int((np.searchsorted(hashes, shared, "right") - np.searchsorted(hashes, shared)).sum())
    first: dict[str, None] = {}
    for name in sheets:
        if len(first) < min(6, len(shared)):
            ids, hashed = ids_in(name)
            first |= dict.fromkeys(pd.unique(ids[among(hashed, shared)])[:6])
    return {"count": count, "first": list(first)}
