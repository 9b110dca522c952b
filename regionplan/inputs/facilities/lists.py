"""Facility lists, cut to the region and added to the buildings as points."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Floats
from regionplan.config.evidence.facilities import PUMP, Facilities
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.buildings.files import file_labels
from regionplan.inputs.buildings.footprints import NO_PLACE, Footprints
from regionplan.inputs.facilities.columns import NAMED_BY, describe, list_request
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import (
    WGS84,
    Shapes,
    Window,
    centre_of,
    distance_km,
    place,
    project,
    project_xy,
)
from regionplan.inputs.surroundings.boundary import read_boundary
from regionplan.inputs.vector.attributes import AS_GIVEN, NUMBER, TEXT
from regionplan.inputs.vector.features import Reading, as_areas

IN_PLAN = ("facility_name", "facility_id", "facility_grade")
"""The columns that facilities add to the tables `buildings` and `consumers`."""
_MOST_ROWS = 500_000
_LARGEST_CAMPUS_M2 = 3e6
_FAR_KM = 2000  # past this, a place cannot be put in the plan's CRS


@dataclass(frozen=True, eq=False)
class Lists:
    """The facilities of a region."""

    table: pd.DataFrame
    """A row for each, with `x` and `y` (NaN if it has no place) and its `file`, a position in `labels`."""
    labels: list[str]


def add_facilities(buildings: Footprints, crs: pyproj.CRS, given: Settings, findings: Findings) -> Footprints:
    """The buildings, and after them every listed facility of the region, so that no building's id moves."""
    from scipy.spatial import KDTree

    def away_m(xy: Floats) -> Floats:
        return KDTree(buildings.xy, balanced_tree=False).query(xy)[0]

    lists = read_lists(buildings.xy, away_m, crs, given, findings)
    return with_lists(buildings, lists, findings) if lists else buildings


def read_lists(
    buildings_xy: Floats,
    away_m: Callable[[Floats], Floats],
    crs: pyproj.CRS,
    given: Settings,
    findings: Findings,
) -> Lists | None:
    """`away_m` gives the distance from places to the nearest building. `buildings_xy` may be a sample."""
    inputs, settings = given.inputs, given.facilities
    if not inputs.facilities:
        return None
    here = centre_of(project_xy(buildings_xy[:: 1 + len(buildings_xy) // 1000], crs, WGS84))
    boundary = read_boundary(inputs.boundary, inputs, Findings()) if inputs.boundary else None
    labels = file_labels([*inputs.facilities, *inputs.buildings])[: len(inputs.facilities)]
    readings = [Reading(list_request(path, inputs, settings), findings) for path in inputs.facilities]
    files = [_read(reading) for reading in readings]
    _check_named_columns(readings, [columns for _, columns in files], settings)
    tables = []
    for number, (reading, label, (shapes, columns)) in enumerate(zip(readings, labels, files, strict=True)):
        is_lost = shapely.is_missing(shapes)
        xy, is_inside = _place(shapes, here, away_m, crs, boundary, settings.reach_m, reading, findings)
        if is_lost.any():
            findings.warnings.append(
                f"{label}: {counted(int(is_lost.sum()), 'row')} with no usable place cannot be planned for: "
                f"row {some(columns[NUMBER][is_lost].astype(int), 5)}."
            )
        if not (rows := is_inside | is_lost).any():
            continue
        table = describe(columns[rows].reset_index(drop=True), reading.all_columns, label, settings, findings)
        outline = _outlines(shapes[rows], crs, reading)
        tables.append(table.assign(x=xy[rows, 0], y=xy[rows, 1], outline=outline, file=number))
    return Lists(pd.concat(tables, ignore_index=True), labels) if tables else None


def _read(reading: Reading) -> tuple[Shapes, pd.DataFrame]:
    parts = []
    for features in reading:
        parts.append(features)
        if reading.kept > _MOST_ROWS:
            raise InputError(
                f"{reading.request.path}: has over {_MOST_ROWS:,} rows, the limit for a list of facilities. "
                "If they are buildings, give them as inputs.buildings."
            )
    if not reading.kept:
        cause = reading.filter_report if reading.filtered_out else "it is empty"
        reading.findings.warnings.append(f"{reading.request.path.name} is not used: {cause}.")
        return np.empty(0, dtype=object), pd.DataFrame()
    shapes = as_areas(np.concatenate([part.shapes for part in parts]))
    shapes[shapely.is_empty(shapes)] = None
    if 2 * (shapely.get_dimensions(shapes) == 1).sum() > len(shapes):
        raise InputError(
            f"{reading.request.path}: holds lines, not facilities. Check which file goes with which input."
        )
    reading.findings.warnings += reading.blanks_report
    return shapes, pd.concat([part.columns for part in parts], ignore_index=True)


def _check_named_columns(readings: list[Reading], files: list[pd.DataFrame], settings: Facilities) -> None:
    for key in NAMED_BY:
        name = getattr(settings, key)
        if name and not any(name in columns or AS_GIVEN + name in columns for columns in files):
            there = dict.fromkeys(header for reading in readings for header in reading.all_columns)
            raise InputError(
                f"{', '.join(str(reading.request.path) for reading in readings)}: has no column {name!r}, "
                f"which facilities.{key} names. Its columns are: {some(there, 40)}."
            )


def _place(
    shapes: Shapes,
    here: tuple[float, float],
    from_buildings_m: Callable[[Floats], Floats],
    crs: pyproj.CRS,
    boundary: Window | None,
    reach_m: float,
    reading: Reading,
    findings: Findings,
) -> tuple[Floats, Bools]:
    """Each facility in the plan's CRS, and whether it is in the region."""
    path, xy, is_inside = reading.request.path, np.full((len(shapes), 2), np.nan), np.zeros(len(shapes), bool)
    placed = np.flatnonzero(~shapely.is_missing(shapes))
    if not len(placed):
        return xy, is_inside
    lonlat = shapely.get_coordinates(shapely.point_on_surface(shapes[placed]))
    away_km = distance_km(lonlat, here)
    near = placed[away_km < _FAR_KM]
    xy[near] = project_xy(lonlat[away_km < _FAR_KM], WGS84, crs)
    away_m = np.full(len(shapes), np.inf)
    away_m[near] = from_buildings_m(xy[near])
    if boundary:
        lon = (lonlat[:, 0] - boundary.centre[0] + 180) % 360 - 180 + boundary.centre[0]
        is_inside[placed], rule = shapely.intersects_xy(boundary.shape, lon, lonlat[:, 1]), "inputs.boundary"
    else:
        is_inside, rule = away_m <= reach_m, f"over facilities.reach_m = {reach_m:g} from every building"
    outside = placed[~is_inside[placed]]
    findings.notes.append(
        f"{path.name}: {is_inside.sum():,} of its {len(shapes):,} facilities are in the region."
    )
    if not is_inside.any() and distance_km(lonlat[:, ::-1], here).min() < min(100, away_km.min() / 5):
        raise InputError(
            f"{path}: it lies near {place(*centre_of(lonlat))} and the buildings near {place(*here)}. "
            f"{reading.swap_advice}"
        )
    if len(outside):
        nearest_km = min(away_m[outside].min() / 1000, away_km[~is_inside[placed]].min())
        findings.warnings.append(
            f"{path.name}: {len(outside):,} of its {len(shapes):,} facilities are outside the region "
            f"({rule}) and are left out. The nearest is {nearest_km:,.1f} km from a building."
        )
    return xy, is_inside


def _outlines(shapes: Shapes, crs: pyproj.CRS, reading: Reading) -> Shapes:
    outlines, is_area = np.full(len(shapes), None, dtype=object), shapely.get_dimensions(shapes) == 2
    outlines[is_area] = project(shapes[is_area], WGS84, crs)
    if (largest_m2 := shapely.area(outlines[is_area]).max(initial=0)) > _LARGEST_CAMPUS_M2:
        raise InputError(
            f"{reading.request.path}: has a polygon of {largest_m2 / 1e6:,.1f} km2, too large for one "
            "facility's grounds. Give that facility as a point; villages and districts go in "
            "inputs.districts."
        )
    return outlines


def with_lists(buildings: Footprints, lists: Lists, findings: Findings) -> Footprints:
    table = lists.table
    taken = {name: f"source_{name}" for name in buildings.read if name.casefold() in IN_PLAN}
    findings.warnings += [
        f"The kept column {name!r} is named {new!r} in the plan, where its own name is taken."
        for name, new in taken.items()
    ]
    read = buildings.read.rename(columns=taken).reindex(pd.RangeIndex(buildings.n_read + len(table)))
    position, is_placed = buildings.n_read + np.arange(len(table)), table["x"].notna().to_numpy()
    read.loc[position, "source_id"] = table["source_id"].to_numpy(dtype=object)
    read.loc[position[~is_placed], "dropped"] = NO_PLACE
    for name, cells in zip(IN_PLAN, (table["name"], table["id"], ""), strict=True):
        read[name] = table.assign(cells=cells)["cells"].set_axis(position).astype(TEXT).replace("", pd.NA)
    table = table[is_placed].reset_index(drop=True)
    known = {
        "xy": table[["x", "y"]].to_numpy(),
        "use_index": len(buildings.uses) + np.arange(len(table)),
        "file_index": len(buildings.files) + table["file"].to_numpy(),
        "existing": table["existing"].to_numpy(),
        "position": position[is_placed],
    }
    longer: dict[str, Any] = {
        name: np.concatenate([rows, known[name] if name in known else _blank(rows, len(table))])
        for name, rows in vars(buildings).items()
        if isinstance(rows, np.ndarray)
    }
    return replace(
        buildings,
        **longer,
        uses=(*buildings.uses, *table["use"]),
        files=(*buildings.files, *lists.labels),
        read=read,
        facilities=table[["id", "name", "outline", "kwh", "peak_kw"]],
    )


def _blank(like: np.ndarray, count: int) -> np.ndarray:
    return np.full((count, *like.shape[1:]), {"f": np.nan, "O": None}.get(like.dtype.kind, 0), like.dtype)


def pump_class(buildings: Footprints, given: Settings) -> dict[str, Any]:
    """The settings that make a class for pumps, if the lists hold any. What the user has set stands."""
    classes = given.demand.classes
    others = {
        tag for name, kind in classes.items() if name != "pump" for tag in (name, *kind.tags, *kind.more_tags)
    }
    tags = tuple(tag for tag in PUMP["tags"] if tag not in others)
    words = "|".join(tag.replace("_", ".") for tag in ("pump", *tags) if tag not in others)
    listed = buildings.is_listed
    said = [" ".join(clue.value for clue in buildings.uses[use]) for use in buildings.use_index[listed]]
    said += [buildings.files[file] for file in np.unique(buildings.file_index[listed])]
    pump = re.compile(rf"(?i)(?<![a-z])({words})s?(?![a-z])")
    if not words or not any(
        pump.search(text) and not re.search(r"(?i)school|health|clinic", text) for text in said
    ):
        return {}
    own = classes["pump"].model_fields_set if "pump" in classes else set()
    own = own | ({"profile"} if "load_file" in own else set())
    return {
        f"demand.custom.pump.{key}": value for key, value in (PUMP | {"tags": tags}).items() if key not in own
    }
