"""What was there before the plan. Neighbouring parts each hold a copy of what lies near their border."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Ints
from regionplan.inputs.geography import Shapes
from regionplan.model.built.grid import complete_grid
from regionplan.model.schema import TABLES
from regionplan.model.stream import flow_column

Tables = dict[str, pd.DataFrame]
"""One part's, by name. The functions below renumber in place what refers to the rows that they join."""

_SAME_M = 0.01


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def rows_in(whole: Shapes, shapes: Shapes) -> Ints:
    """For each shape, the row of `whole` that it is, or is a piece of; else -1."""
    known = {wkb: row for row, wkb in reversed(list(enumerate(shapely.to_wkb(whole))))}
    rows = np.array([known.get(wkb, -1) for wkb in shapely.to_wkb(shapes)], np.int64)
    if len(others := np.flatnonzero(rows < 0)):
        points = shapely.point_on_surface(shapes[others])
        near, row = shapely.STRtree(whole).query(points, "dwithin", _SAME_M)
        xy, pair = shapely.get_coordinates(shapes[others[near]], return_index=True)
        is_off = ~shapely.dwithin(whole[row[pair]], shapely.points(xy), _SAME_M)
        fits = np.bincount(pair, is_off, len(near)) == 0
        fits &= shapely.get_dimensions(whole[row]) == shapely.get_dimensions(shapes[others[near]])
        rows[others[near[fits]][::-1]] = row[fits][::-1]
    return rows


def with_use(grid: gpd.GeoDataFrame, rows: Ints, used: pd.DataFrame) -> gpd.GeoDataFrame:
    """With the parts' taps and loads at these rows. Loads are added with no diversity between parts."""
    taps, new_kw = (np.bincount(rows, used[name].to_numpy(float), len(grid)) for name in ("n_taps", "new_kw"))
    of_line = pd.Series(new_kw, dtype=float).groupby(grid["line_id"].array).transform("sum").to_numpy()
    line_kw = np.where(np.isnan(of_line), new_kw, of_line)
    return grid.assign(n_taps=taps.astype(np.int64), new_kw=new_kw.astype(float), line_new_kw=line_kw)


def join_grid(parts: Sequence[Tables], whole: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The rows of the region's `whole` grid, with the terms that the parts have for them, then any others."""
    whole = complete_grid(whole).assign(substation_id=pd.array([None] * len(whole), "Int64"))
    held = stacked([part["existing_grid"] for part in parts])
    rows = rows_in(whole.geometry.to_numpy(), held.geometry.to_numpy())
    rows[rows < 0] = len(whole) + _places(held[rows < 0])
    for part, own in zip(parts, _by_part(rows, parts, "existing_grid"), strict=True):
        _renumber(part, "systems", "grid_id", 1 + np.arange(len(own)), 1 + own)
    every = stacked([held.assign(line_id=pd.array([None] * len(held), "Int64")), whole])
    grid = _one_of_each(every, np.r_[rows, np.arange(len(whole))], "n_taps")
    shapes = np.concatenate([whole.geometry.to_numpy(), grid.geometry.to_numpy()[len(whole) :]])
    grid = grid.assign(geometry=gpd.array.from_shapely(shapes, crs=whole.crs))
    return with_use(grid.assign(line_id=whole["line_id"].reset_index(drop=True)), rows, held)


def join_feeders(parts: Sequence[Tables]) -> Tables:
    """A section that several parts hold is as the part that does most to it has it."""
    tops, lines = (stacked([part[name] for part in parts]) for name in ("substations", "feeder_lines"))
    top_id = 1 + _places(tops, _repeats(parts, "substations"))
    for part, ids in zip(parts, _by_part(top_id, parts, "substations"), strict=True):
        part["ids"] = pd.DataFrame({"old": part["substations"]["substation_id"].to_numpy(), "new": ids})
        for name in ("systems", "existing_grid", "feeder_lines"):
            _renumber(part, name, "substation_id", part["ids"]["old"], ids)
    lines = stacked([part["feeder_lines"] for part in parts])
    section_id = (
        top_id.max(initial=0) + 1 + _places(lines, lines["substation_id"], _repeats(parts, "feeder_lines"))
    )
    for part, ids in zip(parts, _by_part(section_id, parts, "feeder_lines"), strict=True):
        above = part.pop("ids")
        old = np.r_[above["old"], part["feeder_lines"]["section_id"]]
        _renumber(part, "feeder_lines", "from_id", old, np.r_[above["new"], ids])
    lines = stacked([part["feeder_lines"] for part in parts]).assign(section_id=section_id)
    # The first copy's parent has a lower number, as a parent must.
    lines["from_id"] = lines.groupby("section_id")["from_id"].transform("first")
    return {
        name: _one_of_each(table, ids, "capex", "new_kw").assign(
            new_kw=table["new_kw"].groupby(ids).sum().to_numpy()
        )
        for name, table, ids in (
            ("substations", tops.assign(substation_id=top_id), top_id),
            ("feeder_lines", lines, section_id),
        )
    }


def join_existing(parts: Sequence[Tables]) -> Tables:
    """A transformer or plant comes, with its LV, from the part that builds on it, or counts most on it."""
    sources, lv = (stacked([part[name] for part in parts]) for name in ("existing_sources", "existing_lv"))
    place, is_used = (
        _places(sources, sources["kind"], _repeats(parts, "existing_sources")),
        sources["system_id"].notna(),
    )
    best = _one_of_each(sources.assign(is_used=is_used), place, "is_used", "n_existing")["node_id"]
    sources = sources[is_used | sources["node_id"].isin(best)]
    is_fed, shape = lv["source_node"].isin(sources["node_id"]), pd.Series(_places(lv), lv.index)
    is_stray = lv["source_node"].isna() & ~shape.duplicated() & ~shape.isin(shape[is_fed])
    return {
        "existing_sources": sources.reset_index(drop=True),
        "existing_lv": lv[is_fed | is_stray].reset_index(drop=True),
    }


def join_hydro_sites(parts: Sequence[Tables]) -> pd.DataFrame:
    """Each part's `hourly` follows, since a site's record of flows is named by its number."""
    sites = stacked([part["hydro_sites"] for part in parts])
    ids = 1 + _places(sites, _repeats(parts, "hydro_sites"))
    for part, own in zip(parts, _by_part(ids, parts, "hydro_sites"), strict=True):
        old, season = part["hydro_sites"]["hydro_id"], part["hydro_sites"]["season"]
        _renumber(part, "systems", "hydro_id", old, own)
        names = {flow_column(s, a): flow_column(s, b) for s, a, b in zip(season, old, own, strict=True)}
        part["hourly"] = part["hourly"].rename(columns=names)
    return _one_of_each(sites.assign(hydro_id=ids), ids, "hydro_kw")


def join_decisions(parts: Sequence[Tables]) -> pd.DataFrame:
    """One that binds consumers in several parts is met only if it is met in all."""
    rows = stacked([part["decisions"] for part in parts])
    ids = 1 + _places(rows, rows["source"], rows["mode"])
    for part, own in zip(parts, _by_part(ids, parts, "decisions"), strict=True):
        broken = part["violations"]
        new = broken["limit"].map(dict(zip(part["decisions"]["decision_id"], own, strict=True)))
        part["violations"] = broken.assign(
            limit=broken["limit"].mask(broken["rule"].str.startswith("decision"), new)
        )
    groups, joined = rows.groupby(ids), _one_of_each(rows.assign(decision_id=ids), ids)
    sums = {name: groups[name].sum().array for name in ("n_consumers", "n_outlying", "n_changed")}
    joined = joined.assign(**sums, met=groups["met"].all().array)
    joined["n_changed"] = joined["n_changed"].mask(rows["n_changed"].isna().groupby(ids).any().to_numpy())
    return joined.astype({name: TABLES["decisions"][name][0] for name in (*sums, "met")})


def distinct(table: pd.DataFrame) -> pd.DataFrame:
    """The first row of each shape."""
    return _one_of_each(table, _places(table))


def _places(table: pd.DataFrame, *also: pd.Series | Ints) -> Ints:
    """From 0, in the order in which they come: the same for rows of one shape, and the same in `also`."""
    keys = pd.DataFrame(dict(enumerate([shapely.to_wkb(table.geometry.to_numpy()), *map(np.asarray, also)])))
    return keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy(np.int64)


def _repeats(parts: Sequence[Tables], name: str) -> Ints:
    """How many rows of the same part have had each row's shape. Within a part, none is a copy."""
    places = [pd.Series(_places(part[name])) for part in parts]
    return np.concatenate([own.groupby(own).cumcount().to_numpy(np.int64) for own in places])


def _one_of_each(table: pd.DataFrame, ids: Ints, *greatest: str) -> pd.DataFrame:
    """In the order of `ids`: the row that is greatest in these columns, or else the first."""
    order = np.lexsort([*(-np.nan_to_num(table[name].to_numpy(float)) for name in reversed(greatest)), ids])
    return table.iloc[order[np.unique(ids[order], return_index=True)[1]]].reset_index(drop=True)


def _by_part(values: Ints, parts: Sequence[Tables], name: str) -> list[Ints]:
    return np.split(values, np.cumsum([len(part[name]) for part in parts])[:-1])


def _renumber(part: Tables, name: str, column: str, old: pd.Series | Ints, new: Ints) -> None:
    table = part[name]
    found = pd.Series(new, np.asarray(old, float)).reindex(table[column].to_numpy(float, na_value=np.nan))
    part[name] = table.assign(**{column: found.astype(TABLES[name][column][0]).array})
