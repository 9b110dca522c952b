"""What can belong to one part only, and dealing it out.

Two parts must never both count on one feeder's room, one transformer or one hydro site, nor both pay for one
connection point. So each such thing, with all that is joined to it, is a holding, and goes to one part whole.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csgraph

from regionplan.arrays import Bools, Floats, Ints
from regionplan.inputs.findings import Findings
from regionplan.inputs.geography import Shapes
from regionplan.inputs.region import Region
from regionplan.model.built.grid import TERMS, complete_grid
from regionplan.network.mv.feeder.building import by_substation
from regionplan.outputs.folder.plan import read_plan

NONE = -1
# A part is offered the open grid this far round its consumers and their lines.
_GRID_MARGIN_M = 3000.0
_LV_LAYERS = ("transformers", "lv_lines", "minigrids")


def components(count: int, pairs: list[tuple[Ints, Ints]]) -> Ints:
    """A label shared by all the items that a chain of pairs joins."""
    a, b = (np.concatenate([np.empty(0, np.int64), *(pair[k] for pair in pairs)]) for k in (0, 1))
    joined = coo_array((np.ones(len(a), bool), (a, b)), shape=(count, count))
    return csgraph.connected_components(joined, directed=False)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Holdings:
    """`holding` has, for each layer of the region, the holding of each row, or `NONE` if any part may use it.

    The layer `kept` is one shape, for all that is kept of an earlier plan.
    """

    region: Region
    """With its committed lines in `grid`, and that cut where it changes substation."""
    shapes: dict[str, Shapes]
    holding: dict[str, Ints]
    substation: Ints
    """For each row of the grid."""

    @classmethod
    def of(cls, region: Region, findings: Findings) -> Self:
        substations, grid, top = by_substation(region, findings)
        region = replace(region, substations=substations, grid=grid, committed_lines=grid.iloc[:0])
        shapes = {
            name: getattr(region, name).geometry.to_numpy() for name in ("grid", "substations", *_LV_LAYERS)
        }
        shapes |= {"poles": shapely.points(region.poles_xy), **_decided_shapes(region)}
        is_held = {name: np.ones(len(part), bool) for name, part in shapes.items()}
        is_point = shapely.get_dimensions(shapes["grid"]) == 0
        is_held["grid"] = (top >= 0) | is_point | np.isfinite(grid["capacity_kw"].to_numpy(float))
        is_held["decisions"] = _is_local(region.decisions)
        starts = dict(zip(shapes, np.cumsum([0, *map(len, shapes.values())]).tolist(), strict=False))
        every, held = np.concatenate([*shapes.values()]), np.concatenate([*is_held.values()])
        pairs = [(np.flatnonzero(top >= 0), starts["substations"] + top[top >= 0])]
        pairs += _ties(region, every, held, starts)
        label = np.where(held, components(len(every), pairs), NONE)
        label[held] = np.unique(label[held], return_inverse=True)[1]
        return cls(region, shapes, {n: label[k : k + len(shapes[n])] for n, k in starts.items()}, top)

    def __len__(self) -> int:
        return 1 + max(int(rows.max(initial=NONE)) for rows in self.holding.values())

    @cached_property
    def outlets(self) -> tuple[gpd.GeoDataFrame, Ints]:
        """All that new MV may start from, as a grid with no feeders, and the holding of each feature."""
        grid, substations, decisions = self.region.grid, self.region.substations, self.region.decisions
        of_top = {
            name: np.append(substations[name].to_numpy(float), np.nan)[self.substation] for name in TERMS
        }
        grid = grid.assign(**{name: np.where(grid[name].isna(), of_top[name], grid[name]) for name in TERMS})
        is_route = (decisions["mode"] == "route").to_numpy() & bool(len(grid) + len(substations))
        routes = complete_grid(decisions.loc[is_route, ["geometry"]])
        table = pd.concat(
            [part for part in (grid, substations, routes) if len(part)] or [grid], ignore_index=True
        )
        holding = self.holding
        held = np.r_[holding["grid"], holding["substations"], holding["decisions"][is_route]]
        return table.assign(load_kw=np.nan, r_ohm_per_km=np.nan), held

    def nearby(self, area: shapely.Geometry) -> tuple[Shapes, Ints, Ints]:
        """The shapes that may draw the consumers of an area, with their kinds, as in `draws`, and
        holdings."""
        shapes, kind, holding, tree = self._drawing
        settings = self.region.settings
        reach_m = max(
            settings.existing.lv_reach_m, settings.existing.max_extension_m, settings.feeder.reach_m
        )
        rows = np.sort(tree.query(area, "dwithin", reach_m + _GRID_MARGIN_M))
        return shapes[rows], kind[rows], holding[rows]

    @cached_property
    def places(self) -> Floats:
        """A point of each holding."""
        shapes, _, holding, _ = self._drawing
        return shapely.get_coordinates(shapely.centroid(shapes[np.unique(holding, return_index=True)[1]]))

    @cached_property
    def has_limit(self) -> Bools:
        """Whether each holding has MV in it."""
        return np.isin(np.arange(len(self)), np.r_[self.holding["grid"], self.holding["substations"]])

    def for_tile(self, cropped: Region, area: shapely.Geometry) -> Region:
        """A tile's zones are drawn as if it could use every outlet, and nothing else were built."""
        outlets, whole = self.outlets[0], self.region
        near = replace(cropped, grid=outlets.iloc[_round(area, self._outlet_tree)].reset_index(drop=True))
        reach = area.buffer(whole.settings.hydro.reach_m)
        region = self._with_rows(near, np.zeros(len(self), bool), area)
        return replace(
            with_sites(region, whole, *(shapely.intersects_xy(reach, *xy.T) for xy in site_places(whole))),
            decisions=_rows(whole.decisions, shapely.intersects(self.shapes["decisions"], area)),
        )

    def for_part(self, cropped: Region, area: shapely.Geometry, owns: Bools) -> Region:
        """With the holdings that it `owns`, and what is open to all round its area."""
        is_open, grid = self.holding["grid"] == NONE, self.region.grid
        has = np.append(owns, False)[self.holding["grid"]]
        has[np.flatnonzero(is_open)[_round(area, self._open_tree)]] = True
        return self._with_rows(replace(cropped, grid=_rows(grid, has)), owns, area)

    def _with_rows(self, region: Region, owns: Bools, area: shapely.Geometry) -> Region:
        whole, settings = self.region, region.settings
        has = {name: np.append(owns, False)[holding] for name, holding in self.holding.items()}
        keeps, is_keep = bool(has["kept"].any()), (whole.decisions["mode"] == "keep").to_numpy()
        is_open = (self.holding["decisions"] == NONE) & shapely.intersects(self.shapes["decisions"], area)
        if not keeps:
            settings = settings.model_copy(
                update={"decisions": settings.decisions.model_copy(update={"keep_systems": ()})}
            )
        return replace(
            region,
            **{name: _rows(getattr(whole, name), has[name]) for name in ("substations", *_LV_LAYERS)},
            settings=settings,
            committed_lines=whole.committed_lines,
            poles_xy=whole.poles_xy[has["poles"]],
            decisions=_rows(whole.decisions, np.where(is_keep, keeps, has["decisions"] | is_open)),
        )

    @cached_property
    def _outlet_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.outlets[0].geometry.to_numpy())

    @cached_property
    def _open_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes["grid"][self.holding["grid"] == NONE])

    @cached_property
    def _drawing(self) -> tuple[Shapes, Ints, Ints, shapely.STRtree]:
        kind = np.concatenate([np.full(len(part), DRAWS.get(name, LV)) for name, part in self.shapes.items()])
        shapes, holding = (np.concatenate([*table.values()]) for table in (self.shapes, self.holding))
        held = holding != NONE
        return shapes[held], kind[held], holding[held], shapely.STRtree(shapes[held])


# How a shape draws consumers into its holding, the weakest first.
MV, LV, DECIDED = range(3)
DRAWS = {"grid": MV, "substations": MV, "decisions": DECIDED, "kept": DECIDED}


def site_places(region: Region) -> tuple[Floats, Floats, Floats]:
    """Of the plant sites, the hydro sites and the rivers' reaches. Each goes to the part nearest to it."""
    middles = shapely.line_interpolate_point(region.water.rivers.lines, 0.5, normalized=True)
    streams_xy = np.reshape([stream.xy for stream in region.water.streams], (-1, 2))
    return region.sites_xy, streams_xy, shapely.get_coordinates(middles)


def with_sites(region: Region, whole: Region, sites: Bools, streams: Bools, rivers: Bools) -> Region:
    """With these of the whole region's `site_places`."""
    water = whole.water
    own = tuple(stream for stream, has in zip(water.streams, streams, strict=True) if has)
    return replace(
        region, sites_xy=whole.sites_xy[sites], water=replace(water, streams=own, rivers=water.rivers[rivers])
    )


def _rows(table: gpd.GeoDataFrame, keep: Bools) -> gpd.GeoDataFrame:
    return table[keep].reset_index(drop=True)


def _round(area: shapely.Geometry, tree: shapely.STRtree) -> Ints:
    """The features near an area, and at least those about as near as the nearest."""
    if not len(tree):
        return np.empty(0, np.int64)
    away_m = tree.query_nearest(area, return_distance=True)[1].min()
    return np.sort(tree.query(area, "dwithin", 1.2 * away_m + _GRID_MARGIN_M))


def _is_local(decisions: gpd.GeoDataFrame) -> Bools:
    """An area binds whoever is in it, in any part. A point or a route must have all its consumers in one."""
    is_area = shapely.get_dimensions(decisions.geometry.to_numpy()) == 2
    return ~is_area & (decisions["mode"] != "keep").to_numpy()


def _decided_shapes(region: Region) -> dict[str, Shapes]:
    """A point stands for all whom it could bind, and what is kept for all the earlier plan's lines."""
    settings, decisions = region.settings, region.decisions
    shapes = decisions.geometry.to_numpy().copy()
    is_point, radius_m = shapely.get_dimensions(shapes) == 0, decisions["radius_m"].to_numpy(float)
    reach_m = np.where(radius_m > 0, radius_m, settings.decisions.settlement_reach_m)
    shapes[is_point] = shapely.buffer(shapes[is_point], 1.01 * reach_m[is_point])
    kept = []
    if settings.decisions.keep_systems or (decisions["mode"] == "keep").any():
        # With no earlier plan, any part may be the one to refuse the decision.
        kept = [shapely.Point(region.centre_xy)]
        if folder := settings.inputs.earlier_plan:
            lines = read_plan(folder)[0].lines.to_crs(region.crs).geometry.to_numpy()
            kept = [shapely.multilinestrings(lines)] if len(lines) else kept
    return {"decisions": shapes, "kept": np.array(kept, object)}


def _ties(region: Region, shapes: Shapes, is_held: Bools, starts: dict[str, int]) -> list[tuple[Ints, Ints]]:
    """LV is tied to the LV and the decisions that it touches, and both to the feeder that passes them."""
    existing, first_lv = region.settings.existing, starts[_LV_LAYERS[0]]
    local = first_lv + np.flatnonzero(is_held[first_lv:])
    touching = shapely.STRtree(shapes[local]).query(
        shapes[local], "dwithin", max(existing.snap_m, existing.source_snap_m)
    )
    pairs = [(local[touching[0]], local[touching[1]])]
    if is_held[:first_lv].any():
        # An LV line near another feeder is still on its own transformer's.
        fed = local[(local < starts["lv_lines"]) | (local >= starts["decisions"])]
        reach_m = max(region.settings.feeder.reach_m, 1.0)
        row, feature = shapely.STRtree(shapes[:first_lv]).query_nearest(
            shapes[fed], reach_m, all_matches=False
        )
        pairs.append((fed[row[is_held[feature]]], feature[is_held[feature]]))
        # A connection point, or a substation that the grid file has too, is one with what stands at it.
        points = np.flatnonzero(shapely.get_dimensions(shapes[:first_lv]) == 0)
        twins = shapely.STRtree(shapes[points]).query(
            shapes[points], "dwithin", region.settings.feeder.snap_m
        )
        pairs.append((points[twins[0]], points[twins[1]]))
        # A kept system or a route may tap several.
        decided = local[(local >= starts["decisions"]) & (shapely.get_dimensions(shapes[local]) == 1)]
        row, feature = shapely.STRtree(shapes[:first_lv]).query(shapes[decided], "dwithin", 1.0)
        pairs.append((decided[row[is_held[feature]]], feature[is_held[feature]]))
    return pairs
