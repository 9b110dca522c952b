"""A tile's file: a row for each building, in which a consumer's figures stand beside its main building.

`consumer` is the number of a building's consumer in the tile or, for one that is dropped, of the nearest.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Ints
from regionplan.demand.consumers import own_warnings
from regionplan.demand.figures import design_figures, expected_connections
from regionplan.demand.profiles import class_profiles
from regionplan.demand.shelved.batches import FIGURES, OWN
from regionplan.inputs.buildings.footprints import count_reasons
from regionplan.inputs.country.country import grown
from regionplan.inputs.country.rows import EDGES, KEPT, ORDER, in_order, read_of
from regionplan.inputs.country.shelf import Record, Shelf, wkb_of
from regionplan.inputs.geography import Bounds, Shapes
from regionplan.inputs.region import Region
from regionplan.model.consumers import PLACED_WARNING, Consumers


@dataclass(frozen=True)
class TileFile:
    """A tile with no consumer has no buildings either, and no file."""

    path: Path
    digest: str
    """Of its content, in which nothing depends on far buildings."""
    bounds: Bounds
    """Of its buildings' places and outlines."""
    n_buildings: int
    """Those that are dropped too."""
    n_consumers: int
    _unkeyed = ("path",)

    def read(self, columns: list[str] | None = None) -> pd.DataFrame:
        return Shelf(self.path.parent).read(self.path.name, columns=columns)


@dataclass(frozen=True, eq=False)
class Gathering:
    cells: Ints
    sheets: list[str]
    """Of the batches that may have consumers in those cells."""
    crs: pyproj.CRS


def gather_tile(task: Gathering, shelf: Shelf) -> Record:
    """Write a tile's file, and count what is in it."""
    from scipy.spatial import KDTree

    frames = [shelf.read(name, task.cells).assign(batch=number) for number, name in enumerate(task.sheets)]
    frames = [frame.sort_values("row") for frame in frames if len(frame)]
    if not any((frame["main"] >= 0).any() for frame in frames):
        return {}
    frame = in_order(frames)
    batch, row, main = (frame.pop(name).to_numpy() for name in ("batch", "row", "main"))
    is_main, xy = row == main, frame[["x", "y"]].to_numpy()
    consumer = pd.Index((batch << 32 | row)[is_main]).get_indexer(batch << 32 | main)
    if (is_dropped := main < 0).any():
        consumer[is_dropped] = KDTree(xy[is_main], balanced_tree=False).query(xy[is_dropped])[1]
    frame = frame.drop(columns=[*ORDER, "key"]).assign(consumer=consumer, is_main=is_main)
    edges, planned = frame[EDGES].to_numpy(), frame[is_main & ~frame["existing"]]
    return {
        "name": shelf.write(frame, task.crs),
        "bounds": [*np.fmin(xy, edges[:, :2]).min(axis=0), *np.fmax(xy, edges[:, 2:]).max(axis=0)],
        "n_buildings": len(frame),
        "n_consumers": int(is_main.sum()),
        "n_planned": len(planned),
        "dropped": count_reasons(frame),
        "classes": np.unique(frame["class_index"][is_main]),
        "by_class": Counter(map(str, planned["class_index"][planned["demand_source"] == "class"].tolist())),
    }


def read_consumers(region: Region, picks: Sequence[tuple[TileFile, Bools | None]]) -> Consumers:
    """These consumers of these tiles (None for all), numbered afresh, with the demand of `region.settings`.

    Their `buildings` are their own, and each dropped building whose nearest consumer in its tile is here.
    """
    frames, count = [], 0
    for tile, chosen in picks:
        is_chosen = (
            np.ones(tile.n_consumers, dtype=bool) if chosen is None else np.asarray(chosen, dtype=bool)
        )
        if len(is_chosen) != tile.n_consumers:
            raise ValueError(f"{len(is_chosen)} marks for the {tile.n_consumers} consumers of a tile")
        if is_chosen.any():
            frame = tile.read([name for name in _columns(tile) if name not in ("geometry", *EDGES)])
            consumer = frame["consumer"].to_numpy()
            frame["consumer"] = count + np.cumsum(is_chosen)[consumer] - 1
            frames.append(frame[is_chosen[consumer]])
            count += int(is_chosen.sum())
    if not frames:
        raise ValueError("no consumer is picked")
    frame, demand = pd.concat(frames, ignore_index=True), region.settings.demand
    node_id, read = np.flatnonzero(frame["is_main"]), read_of(frame)
    is_dropped, mains = read["dropped"].notna().to_numpy(), frame.take(node_id).reset_index(drop=True)
    read.insert(1, "node_id", pd.arrays.IntegerArray(node_id[frame["consumer"]], is_dropped.copy()))
    kept = {
        name.removeprefix(prefix): mains[name]
        for prefix in (KEPT, OWN)
        for name in mains
        if name.startswith(prefix)
    }
    given = {name: mains[name].to_numpy(copy=True) for name in FIGURES}
    profiles = class_profiles(demand, region.class_loads)
    n_connections = expected_connections(given["class_index"], given["existing"], demand)
    kwh, peak_kw, solo_peak_kw = design_figures(
        given["class_index"], given["given_kwh"], given["given_peak_kw"], profiles, demand, n_connections
    )
    consumers = Consumers(
        node_id=node_id,
        source_id=mains["source_id"].to_numpy(dtype=object),
        kept=pd.DataFrame(kept, index=mains.index),
        xy=np.ascontiguousarray(mains[["x", "y"]].to_numpy()),
        demand_kwh=kwh,
        peak_kw=peak_kw,
        solo_peak_kw=solo_peak_kw,
        demand_source=mains["demand_source"].to_numpy(dtype=object),
        n_connections=n_connections,
        class_names=tuple(demand.classes),
        profiles=profiles,
        building_consumer=np.empty(0, dtype=np.int64),
        buildings=read,
        buildings_dropped=int(is_dropped.sum()),
        warnings=(),
        **given,
    )
    placed = [PLACED_WARNING] * bool(consumers.placed.any())
    return replace(
        consumers, warnings=own_warnings(consumers, demand, region.buildings.demand_advice, placed)
    )


def _columns(tile: TileFile) -> list[str]:
    import pyarrow.parquet

    return pyarrow.parquet.read_schema(tile.path).names


def read_roofs(tiles: Sequence[TileFile], area: shapely.Geometry) -> Shapes:
    """The outline of every building of these tiles that touches an area, slivers too."""
    found, (west, south, east, north) = [np.empty(0, dtype=object)], area.bounds
    shapely.prepare(area)
    for tile in tiles:
        if tile.n_buildings and shapely.intersects(area, shapely.box(*grown(tile.bounds, 1))):
            frame = tile.read(["geometry", *EDGES])
            edges = frame[EDGES].to_numpy()
            is_near = ((edges[:, :2] <= (east, north)) & (edges[:, 2:] >= (west, south))).all(axis=1)
            shapes = shapely.from_wkb(wkb_of(frame["geometry"][is_near]))
            found.append(shapes[shapely.intersects(area, shapes)])
    return np.concatenate(found)
