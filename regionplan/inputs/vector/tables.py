"""Features from a table: Google's Open Buildings, surveys, Offgridplanner's consumers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.errors import InputError
from regionplan.inputs.archives import allowed_bytes
from regionplan.inputs.geography import Shapes, unwrap
from regionplan.inputs.tables.cells import plain_name
from regionplan.inputs.tables.table import find_column, list_columns, numbers, read_table_chunks, source_of
from regionplan.inputs.vector.attributes import AS_GIVEN, NUMBER
from regionplan.inputs.vector.request import BUILDINGS, Batch, Request

_LON = ("longitude", "lon", "long", "lng", "longitud", "lon_dd", "long_dd")
_LAT = ("latitude", "lat", "latitud", "lat_dd")
_X = ("x", "easting", "eastings", "utm_x", "utm_e", "x_coord", "coord_x", "point_x", "x_deg", "x_coordinate")
_Y = (
    "y",
    "northing",
    "northings",
    "utm_y",
    "utm_n",
    "y_coord",
    "coord_y",
    "point_y",
    "y_deg",
    "y_coordinate",
)
_GEOMETRY = ("geometry", "wkt", "geom", "the_geom", "wkt_geom", "geometry_wkt", ".geo")
_GEOPOINT = (
    "gps",
    "geopoint",
    "gps_coordinates",
    "coordinates",
    "lat_lon",
    "lat_long",
    "gps_location",
    "location",
)
_GOOGLE = ("latitude", "longitude", "area_in_meters", "confidence", "geometry", "full_plus_code")
_PLUS_CODE = r"[2-9CFGHJMPQRVWX]{8}\+[2-9CFGHJMPQRVWX]*"
_FIGURE = re.compile(r"[-+.]?\d")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?)\s*{_NUMBER}\s*[°º]?\s*"
    rf"(?:{_NUMBER}\s*['\u2032\u2019]\s*(?:{_NUMBER}\s*[\"'\u2033\u201d]*)?)?\s*([NSEW]?)"
)


def table_batches(file: Path, request: Request) -> Iterator[Batch]:
    """The rows of a CSV file or a sheet, each with its outline if it has one and else its point."""
    # Without a bare x, which in a survey is more often a tick than a header.
    expect = (*_LON, *_LAT, *_X[1:], *_Y[1:], *_GEOMETRY, *_GEOPOINT, *_named_axes(request))
    sheet = request.layer if file.suffix.lower().startswith(".xls") else None
    count = 0
    try:
        for frame in read_table_chunks(file, sheet=sheet, expect=expect, max_bytes=allowed_bytes(file)):
            named = frame if source_of(frame).has_header else _with_google_header(frame)
            yield replace(_to_batch(named, request, count + 1 + np.arange(len(frame))), n_rows=len(frame))
            count += len(frame)
    except InputError as error:  # a file from an archive is known to the user by the archive's name
        raise InputError(str(error).replace(str(file), str(request.path))) from None


def _named_axes(request: Request) -> list[str]:
    names = (request.inputs.x_column, request.inputs.y_column) if request.holds_consumers else ()
    return [name for name in names if name]


def _with_google_header(frame: pd.DataFrame) -> pd.DataFrame:
    """Google's smaller tiles have no header row. Their last column, a plus code, gives them away."""
    if frame.shape[1] in (5, 6) and frame.iloc[:20, -1].str.fullmatch(_PLUS_CODE).all():
        frame.columns = pd.Index([name for name in _GOOGLE if frame.shape[1] == 6 or name != "geometry"])
    return frame


def _to_batch(frame: pd.DataFrame, request: Request, number: Ints) -> Batch:
    outline = None if _named_axes(request) else find_column(frame, _GEOMETRY)
    xy = _coordinates(frame, request)
    if xy is None and outline is None:
        raise InputError(
            f"{source_of(frame).path}: has no coordinates. Head its columns latitude and longitude, or name "
            f"them with inputs.x_column and inputs.y_column. Its columns are: {list_columns(frame)}."
        )
    if xy is not None and outline is not None:
        keep = _worth_parsing(frame, xy, request)
        frame, xy, number = frame[keep], xy[keep], number[keep]
    shapes = _outlines(frame[outline].to_numpy()) if outline else np.full(len(frame), None, dtype=object)
    if xy is not None:
        as_point = shapely.is_missing(shapes) & np.isfinite(xy).all(axis=1)
        shapes[as_point] = shapely.points(xy[as_point])
    found = {name: _column_for(frame, name, request) for name in request.wanted}
    columns = {
        name: _cells(frame, column, name in request.figures, request)
        for name, column in found.items()
        if column
    }
    if NUMBER in request.columns:
        columns[NUMBER] = pd.Series(number)
    picked = pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))
    return Batch(shapes, picked, None, tuple(frame.columns), source_of(frame).warnings)


def _column_for(frame: pd.DataFrame, name: str, request: Request) -> str | None:
    if name in request.hints:
        return next((column for column in frame.columns if plain_name(column) == plain_name(name)), None)
    return find_column(frame, name.removeprefix(AS_GIVEN))


def _worth_parsing(frame: pd.DataFrame, xy: Floats, request: Request) -> Bools:
    """Parsing outlines is the slow part of a national file from Google: spare those of far buildings."""
    if request.window is None or request.swap_xy or tuple(frame.columns[:6]) != _GOOGLE:
        return np.ones(len(frame), dtype=bool)
    west, south, east, north = request.window.shape.buffer(0.01).bounds
    lon, lat = unwrap(xy[:, 0], request.window.centre[0]), xy[:, 1]
    keep = ~((lon < west) | (lon > east) | (lat < south) | (lat > north))
    keep[::500] = True  # enough to say where the file lies if none of it is in the window
    return keep


def _cells(frame: pd.DataFrame, column: str, is_figure: bool, request: Request) -> pd.Series:
    unit = "m2" if "area" in column.lower() else "kW"
    if is_figure and request.role is BUILDINGS:
        return _numbers_and_text(frame, column, unit)
    if is_figure and any(map(_FIGURE.match, frame[column].to_numpy())):
        return pd.Series(numbers(frame, column, unit=unit))
    return pd.Series(frame[column].to_numpy(), dtype=object)


def _numbers_and_text(frame: pd.DataFrame, column: str, unit: str) -> pd.Series:
    """A building's column may only share a figure's name, so its text is left for the caller to judge."""
    with suppress(InputError):
        return pd.Series(numbers(frame, column, unit=unit))
    is_number = frame[column].str.fullmatch(r"[-+]?[.,]?\d[\d.,\s]*(%|m2|m²)?").to_numpy(dtype=bool)
    cells = frame[column].to_numpy(dtype=object, copy=True)
    cells[is_number] = numbers(frame[is_number], column, unit=unit)
    return pd.Series(cells, dtype=object)


def _outlines(text: np.ndarray) -> Shapes:
    """Well-known text, with or without PostGIS's prefix, or the GeoJSON that Earth Engine exports."""
    first = next((cell for cell in text if cell), "")
    if first.startswith("{"):
        return shapely.from_geojson(text, on_invalid="ignore")
    if first.upper().startswith("SRID="):
        text = pd.Series(text).str.split(";").str[-1].to_numpy()
    with np.errstate(invalid="ignore"):
        return shapely.from_wkt(text, on_invalid="fix")


def _coordinates(frame: pd.DataFrame, request: Request) -> Floats | None:
    """x and y of each row, NaN where blank; None if the table has no such columns."""
    if named := _named_axes(request):
        columns = [find_column(frame, name) for name in named]
        if None in columns:
            raise InputError(
                f"{source_of(frame).path}: has no column {named[columns.index(None)]!r}, which "
                f"inputs.x_column or inputs.y_column names. Its columns are: {list_columns(frame)}."
            )
        return np.column_stack([_degrees(frame, str(column)) for column in columns])
    for find, x_names, y_names in (
        (find_column, _LON, _LAT),
        (_ending_in, _LON, _LAT),
        (find_column, _X, _Y),
    ):
        if (x := find(frame, x_names)) and (y := find(frame, y_names)):
            return np.column_stack([_degrees(frame, x), _degrees(frame, y)])
    if column := find_column(frame, _GEOPOINT):  # ODK and Google Maps: latitude, then longitude, in one cell
        pairs = frame[column].str.extract(r"^\(?(-?\d+\.\d+)[,;\s]+(-?\d+\.\d+)").to_numpy(dtype=float)
        return pairs[:, ::-1] if np.isfinite(pairs).any() else None
    return None


def _ending_in(frame: pd.DataFrame, names: tuple[str, ...]) -> str | None:
    """The one column named like KoboToolbox's `_gps_latitude`."""
    found = [name for name in frame.columns if re.search(rf"(?i)(gps|[\W_])({'|'.join(names)})$", name)]
    if len(found) > 1:
        raise InputError(
            f"{source_of(frame).path}: {' and '.join(found)} could each be the {names[0]}. "
            "Name the right ones with inputs.x_column and inputs.y_column."
        )
    return found[0] if found else None


def _degrees(frame: pd.DataFrame, column: str) -> Floats:
    """Decimal numbers, or angles as a GPS shows them: 3°15'04.2"S, 3.2512 S."""
    try:
        return numbers(frame, column)
    except InputError:
        is_angle = frame[column].str.contains(r"^[NSEW]\s*\d|[NSEW]$|[°º]\s*\d").to_numpy(dtype=bool)
        if not is_angle.any():
            raise
    angles = [_ANGLE.fullmatch(cell) for cell in frame[column][is_angle]]
    for (line, cell), found in zip(frame[column][is_angle].items(), angles, strict=True):
        if not found or any(float(part.replace(",", ".")) > 60 for part in found.groups("0")[2:4]):
            raise InputError(
                f"{source_of(frame).path}: line {line}, column {column!r}: {cell[:40]!r} is not an angle. "
                "Write it like 32°54'04\"E, or in decimal degrees."
            )
    values = np.empty(len(frame))
    values[~is_angle] = numbers(frame[~is_angle], column)
    values[is_angle] = [_angle(*found.groups("0")) for found in angles if found]
    return values


def _angle(before: str, degrees: str, minutes: str, seconds: str, after: str) -> float:
    size = sum(float(part.replace(",", ".")) / 60**i for i, part in enumerate((degrees, minutes, seconds)))
    return -size if {before, after} & {"-", "S", "W"} else size
