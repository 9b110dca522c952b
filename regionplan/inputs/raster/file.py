"""Read the part of a raster file that covers the region, into the plan's CRS."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from regionplan.arrays import Floats
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, tallied
from regionplan.inputs.geography import WGS84, Bounds, choose_crs, place, project_xy
from regionplan.inputs.raster.dataset import (
    apply,
    corners_of,
    elsewhere,
    open_raster,
    source_crs,
    value_bands,
)
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.raster.values import Quantity, clean_values

MAX_CELLS = 4_000_000
THINNED = "are thinned to"
_COARSEST_CELL_M = 1000.0


def wind_height_from_name(path: Path) -> float | None:
    """The height in a Global Wind Atlas file name, such as `UGA_wind-speed_50m.tif`.

    Other names are not trusted: the 10m in WorldClim's is arc-minutes.
    """
    found = re.search(r"(?i)wind[-_ ]?speed[-_ ]?(?:cog_)?(\d{2,3})m(?![a-z])", path.name)
    return float(found[1]) if found else None


def read_raster(
    path: Path,
    quantity: Quantity,
    crs: pyproj.CRS,
    xy: Floats,
    margin_m: float,
    findings: Findings,
    fallback_crs: str | None = None,
    box: Bounds | None = None,
) -> Raster:
    """The raster round the points `xy`, in m/s, metres or kWh a day, with NaN for any kind of nodata.

    With a `box`, it is read round that, and `xy` are only a sample of the buildings.
    """
    corners = xy if box is None else np.reshape(box, (2, 2))
    (west, south), (east, north) = corners.min(axis=0) - margin_m, corners.max(axis=0) + margin_m
    bounds = (float(west), float(south), float(east), float(north))
    with open_raster(path) as (dataset, name):
        source = source_crs(dataset, path, fallback_crs, findings)
        target = _target_grid(dataset, source, crs, bounds, path, findings)
        raster = _filled(target, dataset, name, source, crs, path, quantity, findings)
        if raster is None:
            raise elsewhere(dataset, source, project_xy(xy.mean(axis=0)[None], crs, WGS84)[0], path)
    if np.isnan(raster.values).all():
        raise InputError(f"{path}: has no data over the region. Give a raster that covers it.")
    if box is None:
        doubt_gaps(
            findings, path.name, quantity, missing=int(np.isnan(raster.sample(xy)).sum()), count=len(xy)
        )
    return raster


def read_on_lattice(
    path: Path,
    quantity: Quantity,
    crs: pyproj.CRS,
    bounds: Bounds,
    centre_xy: Floats,
    fallback_crs: str | None,
) -> Raster:
    """A part of a raster that was checked whole, on cells that all parts share unless they are thinned."""
    west, south, east, north = bounds
    with open_raster(path) as (dataset, name):
        source = source_crs(dataset, path, fallback_crs, Findings())
        cell_m = _own_cell_m(dataset, source, crs, np.reshape(centre_xy, (1, 2)))
        cell_m *= max(1, np.ceil(np.sqrt((east - west) * (north - south) / MAX_CELLS) / cell_m))
        target = _empty(bounds, cell_m, corners_of(dataset)[0] if source.equals(crs) else np.zeros(2))
        return _filled(target, dataset, name, source, crs, path, quantity, Findings()) or target


def _filled(
    target: Raster,
    dataset: Any,
    name: str,
    source: pyproj.CRS,
    crs: pyproj.CRS,
    path: Path,
    quantity: Quantity,
    findings: Findings,
) -> Raster | None:
    """None if the file lies elsewhere."""
    pieces = list(_read_windows(dataset, source, _probes(target.bounds, crs), target.values.size, path))
    if not pieces:
        return None
    about = f"{name} {dataset.tags().get('TIFFTAG_DOCUMENTNAME', '')} {dataset.descriptions[0] or ''}"
    cleaned, kind = clean_values([values for values, _ in pieces], quantity, path, about, findings)
    for values, (_, transform) in zip(cleaned, pieces, strict=True):
        _paste(values, transform, source, target, crs, smooth=quantity == "elevation")
    return replace(target, kind=kind)


@tallied
def doubt_gaps(findings: Findings, name: str, quantity: Quantity, *, missing: int, count: int) -> None:
    stands_in = {
        "wind": "no turbine is placed",
        "solar": "the region's own yield is used",
        "demand": "a household has its district's, its tier's or its class's demand",
        "elevation": "the land is taken as flat",
    }
    if missing:
        findings.warnings.append(
            f"{name} has no value at {missing:,} of {count:,} buildings. "
            f"Where it has none, {stands_in[quantity]}."
        )


def read_raster_at(
    path: Path, lon: float, lat: float, quantity: Quantity, findings: Findings | None = None
) -> tuple[float, str]:
    """The value at one place, and for a solar raster its kind."""
    lonlat = np.array([[lon, lat]])
    crs = choose_crs(lonlat, None)
    xy = project_xy(lonlat, WGS84, crs)
    raster = read_raster(path, quantity, crs, xy, 2000, findings or Findings())
    if np.isnan(value := raster.sample(xy)[0]):
        raise InputError(f"{path}: has no data at {place(lon, lat)}. Give a raster that covers the site.")
    return float(value), raster.kind


def _probes(bounds: Bounds, crs: pyproj.CRS) -> Floats:
    """Longitude and latitude of a mesh over a box."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 21), np.linspace(bounds[1], bounds[3], 21))
    return project_xy(np.column_stack([x.ravel(), y.ravel()]), crs, WGS84)


def _target_grid(
    dataset: Any, source: pyproj.CRS, crs: pyproj.CRS, bounds: Bounds, path: Path, findings: Findings
) -> Raster:
    """An empty raster with cells as fine as the file's, as far as the limit on their number allows."""
    west, south, east, north = bounds
    middle = np.array([[(west + east) / 2, (south + north) / 2]])
    cell_m = _own_cell_m(dataset, source, crs, middle)
    if cell_m < (finest_m := np.sqrt((east - west) * (north - south) / MAX_CELLS)):
        own_m, cell_m = cell_m, float(np.ceil(finest_m))
        findings.notes.append(
            f"{path.name}: cells of {own_m:.3g} m {THINNED} {cell_m:g} m for a region this large."
        )
    # Line the cells up with the file's, which keeps every value as it is where the two share a CRS.
    return _empty(bounds, cell_m, corners_of(dataset)[0] if source.equals(crs) else middle[0] + cell_m / 2)


def _own_cell_m(dataset: Any, source: pyproj.CRS, crs: pyproj.CRS, middle: Floats) -> float:
    here = project_xy(middle, crs, source)
    steps = (
        project_xy(here + np.diag(dataset.res), source, crs) - middle if np.isfinite(here).all() else np.inf
    )
    own_m = float(np.min(np.hypot(*np.broadcast_to(steps, (2, 2)).T)))
    return min(round(own_m, 6), _COARSEST_CELL_M) if own_m > 0 else _COARSEST_CELL_M


def _empty(bounds: Bounds, cell_m: float, anchor: Floats) -> Raster:
    west, south, east, north = bounds
    x0, y0 = west - (west - anchor[0]) % cell_m, north + (anchor[1] - north) % cell_m
    shape = int(np.ceil((y0 - south) / cell_m)), int(np.ceil((east - x0) / cell_m))
    return Raster(np.full(shape, np.nan), float(x0), float(y0), float(cell_m))


def _read_windows(
    dataset: Any, source: pyproj.CRS, lonlat: Floats, cells: int, path: Path
) -> Iterator[tuple[Floats, Any]]:
    """The values under the probes, and their transform: two pieces if the region crosses the file's seam."""
    from rasterio.enums import Resampling
    from rasterio.transform import Affine
    from rasterio.windows import Window

    bands = value_bands(dataset)
    if len(bands) not in (1, 12):
        raise InputError(
            f"{path}: has {len(bands)} bands, so it is a picture or several quantities. Give a raster of the "
            "values themselves, in one band or in twelve for the months."
        )
    points = project_xy(lonlat, WGS84, source)
    points = points[np.isfinite(points).all(axis=1)]
    if source.is_geographic:
        points[:, 0] -= 360 * np.round((points[:, 0] - points[0, 0]) / 360)
    for turn in (0, -360, 360) if source.is_geographic else (0,) if len(points) else ():
        cell = apply(~dataset.transform, points + np.array([turn, 0]))
        if (cell.max(axis=0) <= 0).any() or (cell.min(axis=0) >= dataset.shape[::-1]).any():
            continue
        first = np.maximum(np.floor(cell.min(axis=0)) - 1, 0).astype(int)
        size = np.minimum(np.ceil(cell.max(axis=0)) + 1, dataset.shape[::-1]).astype(int) - first
        window = Window(*first, *size)
        width, height = np.ceil(size / max(1, np.sqrt(size.prod() / (2 * cells + 10_000)))).astype(int)
        # Thinning takes every nth cell, since a mean would blend in nodata that the file does not declare.
        total = np.zeros((height, width))
        for band in bands:
            stored = dataset.read(
                band, window=window, out_shape=total.shape, masked=True, resampling=Resampling.nearest
            )
            with np.errstate(invalid="ignore", over="ignore"):
                total += (
                    stored.astype(float).filled(np.nan) * dataset.scales[band - 1] + dataset.offsets[band - 1]
                )
        placed = np.reshape(tuple(dataset.transform), (3, 3)) @ [
            [size[0] / width, 0, first[0]],
            [0, size[1] / height, first[1]],
            [0, 0, 1],
        ]
        yield total / len(bands), Affine(*placed[:2].ravel())


def _paste(
    values: Floats, transform: Any, source: pyproj.CRS, target: Raster, crs: pyproj.CRS, *, smooth: bool
) -> None:
    """Only terrain is interpolated, since steps between its cells would be false slopes."""
    from rasterio.transform import Affine
    from rasterio.warp import Resampling, reproject

    reproject(
        values,
        target.values,
        src_transform=transform,
        src_crs=source.to_wkt(),
        dst_transform=Affine(target.cell_m, 0, target.x0, 0, -target.cell_m, target.y0),
        dst_crs=crs.to_wkt(),
        src_nodata=np.nan,
        dst_nodata=np.nan,
        init_dest_nodata=False,
        resampling=Resampling.bilinear if smooth else Resampling.nearest,
    )
