"""What every kind of input shares: reading the part of a file that lies near the buildings.

To add a kind, give it a `Role` in `vector/request.py` and its keys in `config/sources.py`. Then write a
function here in this folder that takes `Surroundings` and `Findings`, and list it in `region.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.sources import Inputs
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted
from regionplan.inputs.geography import (
    WGS84,
    Bounds,
    Shapes,
    Window,
    centre_of,
    distance_km,
    place,
    project,
    project_xy,
)
from regionplan.inputs.vector.features import Reading, as_areas, single_parts
from regionplan.inputs.vector.request import Request

_DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
_LOOK_FURTHER_KM = 100  # past the margin, to say how far off an unused file is
_MOST_PROBES = 5000


@dataclass(frozen=True)
class Found:
    """The points, lines and polygons of a file that are in reach, each on its own, in the plan's CRS."""

    shapes: Shapes
    columns: pd.DataFrame
    """A row for each shape. Those with the same `feature` are parts of one."""
    reading: Reading
    share_in_reach: Floats
    """For each `feature`, the share of its area that cutting left. 1 for points and lines."""


@dataclass(frozen=True)
class Surroundings:
    """Reads what lies round a set of buildings into their CRS."""

    inputs: Inputs
    crs: pyproj.CRS
    xy: Floats
    box: Bounds | None = None
    """Round all the buildings, where `xy` are only a sample of them. No message then counts those."""

    def window(self, margin_km: float) -> Window:
        box = shapely.box(*self.box or (*self.xy.min(axis=0) - 1, *self.xy.max(axis=0) + 1))
        outline = shapely.get_coordinates(shapely.segmentize(box, 20_000))
        return Window.round_points(project_xy(outline, self.crs, WGS84), margin_km)

    def within(self, shapes: Shapes, distance_m: float) -> Bools:
        """The buildings no further than this from any of the shapes."""
        return within(self.xy, shapes, distance_m)

    def share_text(self, share: float) -> str:
        """A share of the buildings that is over a half."""
        return "most" if self.box else f"{share:.0%}"

    def read(self, request: Request, margin_km: float, findings: Findings) -> Found:
        """Single parts that the role can use, cut to the margin."""
        window, role = self.window(margin_km), request.role
        reading = Reading(replace(request, window=window), findings)
        features = reading.whole()
        parts, owner = single_parts(features.shapes)
        if "line" not in role.kinds:
            parts, index = single_parts(as_areas(parts))
            owner = owner[index]
        usable = np.isin(shapely.get_dimensions(parts), [_DIMENSIONS[kind] for kind in role.kinds])
        if not usable.all():
            wanted = " or ".join(f"{kind}s" for kind in role.kinds)
            if not usable.any():
                raise InputError(
                    f"{request.path}: holds no {wanted}, so it cannot be inputs.{role.name}. Check the file."
                )
            findings.warnings.append(
                f"{request.path.name}: {(~usable).sum():,} shapes are not {wanted} and are ignored."
            )
        parts, owner = parts[usable], owner[usable]
        share = _share_within(parts, owner, len(features.shapes), window)
        parts, owner = self._cut(parts, owner, window)
        if len(parts):
            findings.notes.append(
                f"{request.path.name}: {counted(len(np.unique(owner)), 'feature')} in reach, as {role.name}."
            )
        else:
            self._explain_nothing(reading, margin_km)
        findings.warnings += reading.blanks_report
        columns = features.columns.iloc[owner].reset_index(drop=True).assign(feature=owner)
        return Found(parts, columns, reading, share)

    def _cut(self, parts: Shapes, owner: np.ndarray, window: Window) -> tuple[Shapes, np.ndarray]:
        """Clip in degrees, since far parts of a national file have no place in the plan's CRS."""
        dimensions = shapely.get_dimensions(parts)
        parts[dimensions == 2] = as_areas(parts[dimensions == 2])
        crosses = ~shapely.covers(window.shape, shapely.envelope(parts))
        parts[crosses] = shapely.intersection(parts[crosses], window.shape)
        parts, index = single_parts(parts)
        # Cutting leaves a point where a line only touches the window, and some files hold lines of no length.
        keep = (shapely.get_dimensions(parts) == dimensions[index]) & (
            (dimensions[index] == 0) | (shapely.length(parts) > 0)
        )
        parts = project(shapely.segmentize(parts[keep], 0.5), WGS84, self.crs)
        is_area = shapely.get_dimensions(parts) == 2
        parts[is_area] = as_areas(parts[is_area])
        return parts, owner[index][keep]

    def _explain_nothing(self, reading: Reading, margin_km: float) -> None:
        path, seen, warnings = reading.request.path, reading.seen_lonlat, reading.findings.warnings
        if reading.filtered_out:
            warnings.append(f"{path.name} is not used: in reach, {reading.filter_report}.")
            return
        if not len(seen) and reading.kept:
            raise InputError(
                f"{path}: none of its {counted(reading.kept, 'feature')} has a usable geometry. Check that "
                "the coordinates are filled in, and in GeoJSON that they are numbers without quotes."
            )
        if not len(seen):
            warnings.append(f"{path.name} is empty, so it is not used.")
            return
        here, nearest_km = self.window(0).centre, self._nearest_km(reading.request, margin_km)
        away_km, swapped_km = (distance_km(points, here).min() for points in (seen, seen[:, ::-1]))
        where = f"The buildings are near {place(*here)} and this file near {place(*centre_of(seen))}"
        if swapped_km < min(100, min(away_km, nearest_km) / 5):
            raise InputError(
                f"{path}: {where}, so one of them has latitude and longitude swapped. If it is the "
                f"buildings, set inputs.swap_xy = {str(not self.inputs.swap_xy).lower()}; else correct "
                "this file."
            )
        if np.isfinite(nearest_km):
            where = f"Its nearest feature is {nearest_km:,.0f} km from the buildings"
        warnings.append(f"{path.name} is not used: nothing in it is within {margin_km:g} km. {where}.")

    def _nearest_km(self, request: Request, margin_km: float) -> float:
        """From the buildings to the file's nearest feature; infinite if that is well past the margin."""
        further_km = margin_km + _LOOK_FURTHER_KM
        window = self.window(further_km)
        try:
            features = Reading(replace(request, window=window), Findings()).whole()
        except InputError:  # a fault in a part of the file that the plan does not need
            return np.inf
        parts, _ = self._cut(*single_parts(features.shapes), window)
        probes = shapely.points(self.xy[:: 1 + len(self.xy) // _MOST_PROBES])
        _, away_m = shapely.STRtree(parts).query_nearest(probes, 1000 * further_km, return_distance=True)
        return float(away_m.min(initial=np.inf)) / 1000


def within(xy: Floats, shapes: Shapes, distance_m: float) -> Bools:
    """The places no further than this from any of the shapes."""
    near = np.zeros(len(xy), dtype=bool)
    if not len(shapes):
        return near
    if distance_m == 0 and (shapely.get_dimensions(shapes) == 2).all():  # needs no point to be built
        for _, rows in inside_each(xy, shapes):
            near[rows] = True
    else:
        near[shapely.STRtree(shapely.points(xy)).query(shapes, "dwithin", distance_m)[1]] = True
    return near


def inside_each(xy: Floats, areas: Shapes) -> Iterator[tuple[int, Ints]]:
    """The position of each area in turn, with the places in it. Some that hold none are passed over."""
    by_x = np.argsort(xy[:, 0], kind="stable")
    x, y = xy[by_x].T
    west, south, east, north = shapely.bounds(areas).reshape(-1, 4).T
    starts, stops = np.searchsorted(x, west), np.searchsorted(x, east, "right")
    for row in np.flatnonzero(
        (starts < stops) & (south <= y.max(initial=-np.inf)) & (north >= y.min(initial=np.inf))
    ):
        strip = y[starts[row] : stops[row]]
        span = starts[row] + np.flatnonzero((strip >= south[row]) & (strip <= north[row]))
        shapely.prepare(areas[row])
        yield int(row), by_x[span[shapely.intersects_xy(areas[row], x[span], y[span])]]


def _share_within(parts: Shapes, owner: np.ndarray, count: int, window: Window) -> Floats:
    is_area = shapely.get_dimensions(parts) == 2
    areas, owner = parts[is_area], owner[is_area]
    crosses = ~shapely.covers(window.shape, shapely.envelope(areas))
    whole = np.bincount(owner, shapely.area(areas), count)
    outside = shapely.area(shapely.difference(as_areas(areas[crosses]), window.shape))
    return 1 - np.bincount(owner[crosses], outside, count) / np.where(whole > 0, whole, 1)
