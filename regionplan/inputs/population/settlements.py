"""Consumers from settlements: points or polygons with a count each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import WGS84, Shapes, Window, centre_of, place, transformer, unwrap_shapes
from regionplan.inputs.population.columns import Settlements, read_settlements
from regionplan.inputs.population.counting import MOST_PER_M2, Counting, Placed, in_runs
from regionplan.inputs.population.draws import Keys, keys_of, uniform
from regionplan.inputs.population.outlines import in_discs, in_polygons, metres_per_degree
from regionplan.inputs.population.rounding import members, shared_evenly, turns, z_order

_ASSUMED_PLOT_M2 = 2000.0  # for each household or building of a settlement that has no area
_LARGEST_CITY = 50_000_000
_LARGEST_SETTLEMENT_KM2 = 5000
_ON_THE_GRID_KM = 0.1


def place_in_settlements(
    path: Path, settings: Settings, boundary: Window | None, findings: Findings, most: int, size: int
) -> Iterator[Placed]:
    """The consumers of every settlement that passes the filter and may reach into the boundary.

    They come in runs of about `size` buildings. Over `most` in all are refused.
    """
    table = read_settlements(path, settings, findings)
    counting = Counting.of(path, table.names["column"], settings.population, findings)
    shapes, centre = _places(table, boundary)
    is_polygon, has_place = shapely.get_dimensions(shapes) == 2, ~np.isnan(centre[:, 0])
    needed = table.passes_filter & (_near(shapes, 0.0, boundary) | ~has_place)
    amount = _amounts(table, needed, has_place, counting, findings)
    area_m2 = _areas_m2(table, shapes, centre, amount, needed, counting, findings)
    consumers, buildings = _rounded(amount, area_m2, centre, counting)
    radius = np.where(is_polygon, 0, np.sqrt(area_m2 / np.pi) / metres_per_degree(centre[:, 1])[:, 0])
    wanted = table.passes_filter & _near(shapes, radius, boundary)
    if not wanted.any() and boundary:
        raise InputError(
            f"{path}: no settlement is inside the boundary {settings.inputs.boundary}. They are near "
            f"{place(*centre_of(centre[has_place]))} and the boundary near {place(*boundary.centre)}. Check "
            "that both are of the same region, and their CRS."
        )
    counting.refuse_too_many(buildings[wanted].sum(), most)
    findings.notes.append(
        f"{path.name}: {amount[wanted].sum():,.0f} {counting.counts} in "
        f"{counted(int(wanted.sum()), 'settlement')}, from the column {table.names['column']!r}."
    )
    filled, all_keys = np.flatnonzero(wanted & (consumers > 0)), _keys(centre)
    share, sources = (
        _electrified_share(table, amount, needed, findings),
        table.sources(filled, settings, findings),
    )
    width_m = float(np.median(np.sqrt(area_m2[filled]))) if len(filled) else 0.0
    grid_lonlat = _on_the_grid(table, centre, needed, settings, findings)
    for run in in_runs(buildings[filled], size):
        rows = filled[run]
        count, keys = consumers[rows], all_keys[rows]
        source, number = members(count)
        lonlat, polygon = np.empty((len(source), 2)), is_polygon[rows]
        lonlat[polygon[source]] = in_polygons(shapes[rows[polygon]], count[polygon], keys[polygon])
        points = rows[~polygon]
        lonlat[~polygon[source]] = in_discs(centre[points], area_m2[points], count[~polygon], keys[~polygon])
        # The first consumers of a settlement stand together, as those on one network do.
        with_power = np.floor(count * share[rows] + uniform(keys))
        yield Placed(
            lonlat=lonlat,
            n_buildings=shared_evenly(buildings[rows], count),
            existing=number < with_power[source],
            turn=(uniform(keys, 1)[source] + turns(number)) % 1,
            number=number,
            source=source,
            sources=sources.iloc[run],
            counting=counting,
            width_m=width_m,
            grid_lonlat=grid_lonlat,
            order=rows,
        )


def count_in_settlements(path: Path, settings: Settings, boundary: Window | None) -> int:
    """About how many buildings the settlements in the boundary make, without placing them."""
    table = read_settlements(path, settings, Findings())
    counting = Counting.of(path, table.names["column"], settings.population, Findings())
    needed = table.passes_filter & _near(_places(table, boundary)[0], 0.0, boundary)
    return int(np.ceil(np.nansum(table.figures("column", needed)[needed]) / counting.rounding.per_building))


def _places(table: Settlements, boundary: Window | None) -> tuple[Shapes, Floats]:
    """Shapes in one piece across the antimeridian, and their middles: NaN where there is none."""
    shapes = table.shapes
    if (lines := np.flatnonzero((shapely.get_dimensions(shapes) == 1) & table.passes_filter)).size:
        raise InputError(f"{table.where(lines[0])}: is a line. Give settlements as points or polygons.")
    if not len(corners := shapely.bounds(shapes[~shapely.is_missing(shapes)])[:, :2]):
        raise InputError(
            f"{table.file.path}: no row has a usable place. Check that the coordinates are filled in."
        )
    shapes = unwrap_shapes(shapes, (boundary.centre if boundary else centre_of(corners))[0])
    return shapes, shapely.bounds(shapely.centroid(shapes))[:, :2]


def _near(shapes: Shapes, degrees: Floats | float, boundary: Window | None) -> Bools:
    if boundary is None:
        return ~shapely.is_missing(shapes)
    shapely.prepare(boundary.shape)
    return shapely.dwithin(boundary.shape, shapes, np.nan_to_num(degrees))


def _amounts(
    table: Settlements, needed: Bools, has_place: Bools, counting: Counting, findings: Findings
) -> Floats:
    amount, name, label = table.figures("column", needed), table.names["column"], counting.path.name
    if (huge := np.flatnonzero(needed & (amount > _LARGEST_CITY))).size:
        raise InputError(
            f"{table.where(huge[0])}, column {name!r}: {amount[huge[0]]:,.0f} {counting.counts} are more "
            "than any city has. Correct it, or leave the cell empty."
        )
    if (blank := np.flatnonzero(needed & has_place & np.isnan(amount))).size:
        findings.warnings.append(
            f"{label}: {name!r} is blank in {counted(len(blank), 'row')}, where nobody is placed: "
            f"{some(blank + 1, 5)}."
        )
    if (lost := np.flatnonzero(needed & ~has_place & (amount > 0))).size:
        findings.warnings.append(
            f"{label}: {amount[lost].sum():,.0f} {counting.counts} are left out, in "
            f"{counted(len(lost), 'row')} with no usable place: {some(lost + 1, 5)}."
        )
    return np.where(has_place & (amount <= _LARGEST_CITY), amount, 0.0)


def _areas_m2(
    table: Settlements,
    shapes: Shapes,
    centre: Floats,
    amount: Floats,
    needed: Bools,
    counting: Counting,
    findings: Findings,
) -> Floats:
    """A polygon's own; for a point that of its column, or else a plot for each household or building."""
    is_polygon, name = shapely.get_dimensions(shapes) == 2, table.names.get("area_column")
    km2 = np.where(is_polygon, np.nan, table.figures("area_column", needed & ~is_polygon))
    if (huge := np.flatnonzero(needed & (km2 > _LARGEST_SETTLEMENT_KM2))).size:
        raise InputError(
            f"{table.where(huge[0])}, column {name!r}: {km2[huge[0]]:,.0f} km2 is no settlement. Give areas "
            "in km2."
        )
    km2[km2 > _LARGEST_SETTLEMENT_KM2] = np.nan
    area_m2 = np.where(
        is_polygon, shapely.area(shapes) * metres_per_degree(centre[:, 1]).prod(axis=1), 1e6 * km2
    )
    if (
        full := np.flatnonzero(needed & (area_m2 > 0) & (amount > MOST_PER_M2[counting.counts] * area_m2))
    ).size:
        raise InputError(
            f"{table.where(full[0])}, column {table.names['column']!r}: {amount[full[0]]:,.0f} "
            f"{counting.counts} cannot be on {area_m2[full[0]]:,.0f} m2. Give each settlement's own count "
            "and area. Footprints go in inputs.buildings."
        )
    if (~is_polygon & needed).any():
        findings.used.add("population.area_column")
    if unknown := int((needed & (amount > 0) & ~(area_m2 > 0)).sum()):
        findings.warnings.append(
            f"{counting.path.name}: no area is given for {counted(unknown, 'settlement')}, so each home is "
            f"taken to have {_ASSUMED_PLOT_M2:,.0f} m2. That decides the length of LV: give polygons, or "
            "km2 in population.area_column."
        )
    return np.where(area_m2 > 0, area_m2, _ASSUMED_PLOT_M2 * np.maximum(amount / counting.household_size, 1))


def _rounded(amount: Floats, area_m2: Floats, centre: Floats, counting: Counting) -> tuple[Ints, Ints]:
    """The consumers and buildings of each. A block is a square of one degree."""
    degree, within = np.divmod(np.nan_to_num(centre) % 360, 1)
    block = keys_of(*degree.astype(np.int64).T)
    order = np.lexsort((amount, z_order(*(within * 4096).astype(np.int64).T), block))
    consumers, buildings = np.empty((2, len(amount)), dtype=np.int64)
    consumers[order], buildings[order] = counting.rounding(amount[order], area_m2[order], block[order])
    return consumers, buildings


def _keys(centre: Floats) -> Keys:
    """By place, to about 10 m, so that the order and format of the rows do not matter."""
    keys = keys_of(*(np.round(np.nan_to_num(centre) * 1e4).astype(np.int64) % 3_600_000).T)
    return keys_of(keys, pd.Series(keys).groupby(keys).cumcount().to_numpy())


def _electrified_share(table: Settlements, amount: Floats, needed: Bools, findings: Findings) -> Floats:
    if not (name := table.names.get("electrified_column")):
        return np.zeros(len(amount))
    served = np.nan_to_num(table.figures("electrified_column", needed))
    if (over := np.flatnonzero(needed & (amount > 0) & (served > 1.01 * amount + 0.5))).size:
        raise InputError(
            f"{table.where(over[0])}, column {name!r}: {served[over[0]]:,.6g} have power, of only "
            f"{amount[over[0]]:,.6g}. Give how many have power, in the unit of {table.names['column']!r}."
        )
    if 0 < served.max() <= 1 < np.median(amount):
        raise InputError(
            f"{table.where(int(served.argmax()))}, column {name!r}: {served.max():g} is its largest figure, "
            f"so it holds shares. Give how many have power: multiply it by {table.names['column']!r}."
        )
    findings.notes.append(
        f"{table.file.label}: {served[needed].sum():,.0f} of them already have power, from the column "
        f"{name!r}."
    )
    return np.minimum(served / np.where(amount > 0, amount, 1), 1)


def _on_the_grid(
    table: Settlements, centre: Floats, needed: Bools, settings: Settings, findings: Findings
) -> Floats:
    """A distance says where MV runs only when it is next to nothing. The others show how much is missed."""
    from scipy.spatial import KDTree

    if settings.inputs.grid or not (name := table.names.get("grid_distance_column")):
        return np.empty((0, 2))
    stated_km, has_place = table.figures("grid_distance_column", needed), ~np.isnan(centre[:, 0])
    is_on = has_place & (stated_km <= _ON_THE_GRID_KM)
    if not is_on.any():
        findings.warnings.append(
            f"{table.file.label}: {name!r} puts no settlement on the grid, and distances alone do not say "
            "where it runs. The plan has no grid: give the lines as inputs.grid."
        )
        return np.empty((0, 2))
    further = ""
    if (off := needed & has_place & (stated_km > _ON_THE_GRID_KM)).any():
        to_space = transformer(WGS84.to_3d(), pyproj.CRS.from_epsg(4978))
        lon, lat = np.nan_to_num(centre).T
        xyz = np.column_stack(to_space.transform(lon, lat, np.zeros(len(lon))))
        away_km = KDTree(xyz[is_on]).query(xyz[off])[0] / 1000
        further = (
            f" The rest are a median {np.median(away_km):,.1f} km from one, where the column says "
            f"{np.median(stated_km[off]):,.1f} km."
        )
    findings.warnings.append(
        f"{table.file.label}: the grid is known only by {name!r}, so it is taken as a connection point in "
        f"each of the {counted(int(is_on.sum()), 'settlement')} within {_ON_THE_GRID_KM:g} km of "
        f"it.{further} Give the lines as inputs.grid if you have them."
    )
    return centre[is_on]
