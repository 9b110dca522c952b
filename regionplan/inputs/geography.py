"""Longitudes that wrap, the part of the world to read, and the plan's projection."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from regionplan.arrays import Floats
from regionplan.errors import InputError

Shapes = NDArray[np.object_]
Bounds = tuple[float, float, float, float]

WGS84 = pyproj.CRS.from_epsg(4326)
KM_PER_DEGREE = 111.195
MAX_SCALE_ERROR = 0.0045  # leaves room for lines that run past the outermost buildings
_GOOD_SCALE_ERROR = 0.002


def unwrap(lon: Floats, centre: float) -> Floats:
    """Longitudes within 180 degrees of a centre, so that a region on the antimeridian is in one piece."""
    return lon - 360 * np.round((lon - centre) / 360)


def centre_of(lonlat: Floats) -> tuple[float, float]:
    """The median place, which a few stray points do not move."""
    angle = np.radians(lonlat[:, 0])
    rough = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    return float((np.median(unwrap(lonlat[:, 0], rough)) + 180) % 360 - 180), float(np.median(lonlat[:, 1]))


def distance_km(lonlat: Floats, to: tuple[float, float]) -> Floats:
    """Great-circle distance on a sphere, by the haversine formula."""
    (lon, lat), (lon0, lat0) = np.radians(lonlat).T, np.radians(to)
    half = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.clip(half, 0, 1)))) * KM_PER_DEGREE


def place(lon: float, lat: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.2f} {'NS'[int(lat < 0)]} {abs(lon):.2f} {'EW'[int(lon < 0)]}"


def parse_crs(text: str, key: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(int(text) if text.isdecimal() else text)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{key}: {text[:80]!r} is not a known CRS. Give a code, such as "EPSG:32636".'
        ) from None


@lru_cache(maxsize=32)
def transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def project_xy(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Points in another CRS; infinite where they have no place in it."""
    if source.equals(target, ignore_axis_order=True):
        return xy
    # A list keeps pyproj from reading an array of one as a scalar, which numpy deprecates.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer(source, target).transform(x, y))


def project(shapes: Shapes, source: pyproj.CRS, target: pyproj.CRS) -> Shapes:
    return shapely.transform(shapes, lambda xy: project_xy(xy, source, target))


def unwrap_shapes(shapes: Shapes, centre: float) -> Shapes:
    """Shapes in degrees with their longitudes unwrapped. Those torn by it, half a world away, become None."""
    west, _, east, _ = shapely.bounds(shapes).T
    moved = (west < centre - 180) | (east > centre + 180)
    shapes = shapes.copy()
    shapes[moved] = shapely.transform(shapes[moved], lambda xy: np.c_[unwrap(xy[:, 0], centre), xy[:, 1]])
    west, _, east, _ = shapely.bounds(shapes).T
    shapes[moved & (east - west > 180)] = None
    return shapes


@dataclass(frozen=True)
class Window:
    """An area in degrees. Across the antimeridian its longitudes run past 180."""

    shape: shapely.Geometry

    @classmethod
    def round_points(cls, lonlat: Floats, margin_km: float) -> "Window":
        """The box that holds the points and everything within a margin of them."""
        lon, lat = unwrap(lonlat[:, 0], centre_of(lonlat)[0]), lonlat[:, 1]
        margin = 1.01 * margin_km / KM_PER_DEGREE
        south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
        wider = min(margin / np.cos(np.radians(max(-south, north))), 80)
        return cls(shapely.box(lon.min() - wider, south, lon.max() + wider, north))

    @property
    def centre(self) -> tuple[float, float]:
        west, south, east, north = self.shape.bounds
        return (west + east) / 2, (south + north) / 2

    def bounds_in(self, crs: pyproj.CRS) -> Bounds | None:
        """A box round the window in a file's CRS, for its spatial index. None where no one box will do."""
        west, south, east, north = self.shape.buffer(0.002, join_style="mitre").bounds
        if west < -180 or east > 180:
            return None
        try:
            box = transformer(WGS84, crs).transform_bounds(west, south, east, north, densify_pts=51)
        except pyproj.exceptions.ProjError:
            return None
        return box if np.isfinite(box).all() and box[0] < box[2] else None


def choose_crs(lonlat: Floats, wanted: str | None) -> pyproj.CRS:
    """A CRS in metres in which every length in the region is within 0.5% of the ground.

    The UTM zone of the centre if it is within 0.2%. Else the best of a transverse Mercator (for a region
    that runs north to south) and a Lambert conic (east to west), each fitted to the region. Where neither
    will do, an oblique stereographic, which suits a region as wide as it is tall.
    """
    lon, lat = unwrap(lonlat[:, 0], centre_of(lonlat)[0]), lonlat[:, 1]
    outline = shapely.convex_hull(shapely.linestrings(np.c_[np.r_[lon, lon[0]], np.r_[lat, lat[0]]]))
    probes = shapely.get_coordinates(shapely.segmentize(outline, 0.25))
    if wanted is not None:
        return _check_wanted(parse_crs(wanted, "site.crs"), probes)
    middle = float(unwrap((lon.min() + lon.max()) / 2, 0))
    south, north = float(lat.min()), float(lat.max())
    utm = pyproj.CRS.from_epsg((32600 if south + north >= 0 else 32700) + int((middle + 180) // 6) % 60 + 1)
    if _scale_error(utm, probes) <= _GOOD_SCALE_ERROR:
        return utm
    parallel = round((south + north) / 2, 2)
    along_parallel = f"lcc +lat_1={parallel} +lat_0={parallel}" if abs(parallel) >= 1 else "merc"
    fitted = [_balanced(f"+proj={name} +lon_0={middle:.2f}", probes) for name in ("tmerc", along_parallel)]
    best = min(fitted, key=lambda crs: _scale_error(crs, probes))
    if _scale_error(best, probes) > MAX_SCALE_ERROR:
        best = _stereographic(probes, middle, parallel)
    if _scale_error(best, probes) > MAX_SCALE_ERROR:
        raise InputError(
            f"The buildings run from {place(lon.min(), south)} to {place(lon.max(), north)}: too far for one "
            "flat map to keep lengths within 0.5%. Plan the region in parts with --boundary, and check that "
            "every file has latitude and longitude the same way round."
        )
    return best


def _stereographic(probes: Floats, lon: float, lat: float) -> pyproj.CRS:
    """Its scale grows with the distance from its centre, so that is the middle of the least circle."""
    rough = pyproj.CRS(f"+proj=aeqd +lon_0={lon:.2f} +lat_0={lat} +datum=WGS84")
    circle = shapely.minimum_bounding_circle(shapely.multipoints(project_xy(probes, WGS84, rough)))
    lon, lat = project_xy(shapely.get_coordinates(circle.centroid), rough, WGS84)[0]
    return _balanced(f"+proj=sterea +lon_0={lon:.2f} +lat_0={lat:.2f}", probes)


def crs_text(crs: pyproj.CRS) -> str:
    """A short form that `site.crs` reads back."""
    return crs.srs.removesuffix(" +type=crs")


def _scales(crs: pyproj.CRS, lonlat: Floats) -> Floats:
    """Map length over ground length, for a step east and a step north from each point."""
    steps, count, earth = [], len(lonlat), pyproj.Geod(ellps="WGS84")
    for azimuth in (90.0, 0.0):
        lon, lat, _ = earth.fwd(list(lonlat[:, 0]), list(lonlat[:, 1]), [azimuth] * count, [10.0] * count)
        with np.errstate(invalid="ignore"):
            step = project_xy(np.c_[lon, lat], WGS84, crs) - project_xy(lonlat, WGS84, crs)
        steps.append(np.hypot(*step.T) / 10)
    return np.nan_to_num(np.concatenate(steps), nan=1e3, posinf=1e3)


def _scale_error(crs: pyproj.CRS, lonlat: Floats) -> float:
    return float(np.abs(_scales(crs, lonlat) - 1).max())


def _balanced(projection: str, lonlat: Floats) -> pyproj.CRS:
    """The projection, shrunk so that it is as much too short in the middle as too long at the edges."""
    text = projection + " +k_0={:.5f} +x_0=2000000 +y_0=0 +datum=WGS84 +units=m +no_defs"
    largest = _scales(pyproj.CRS(text.format(1)), lonlat).max()
    return pyproj.CRS(text.format(2 / (1 + largest)))


def _check_wanted(crs: pyproj.CRS, probes: Floats) -> pyproj.CRS:
    remedy = "Leave site.crs unset to have one chosen. The input files may be in any CRS."
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"site.crs: {crs.name} is not a projection in metres. {remedy}")
    if (error := _scale_error(crs, probes)) > MAX_SCALE_ERROR:
        raise InputError(f"site.crs: in {crs.name}, lengths here are off by up to {error:.1%}. {remedy}")
    return crs
