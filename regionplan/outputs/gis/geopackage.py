"""Writing and reading plan.gpkg."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from regionplan.inputs.geography import Shapes
from regionplan.model.programme import PROGRAMME_LAYERS
from regionplan.model.schema import LAYERS
from regionplan.model.tables import with_types

GEOMETRY_COLUMN = "geom"
GEOMETRY_TYPES = LAYERS | {
    **PROGRAMME_LAYERS,
    **dict.fromkeys(("districts", "parts"), "MultiPolygon"),
    **dict.fromkeys(("squares", "wide_squares"), "Polygon"),
    "mv_lines": "MultiLineString",
    "existing_grid": "LineString",
    **{"decision_points": "Point", "decision_routes": "MultiLineString", "decision_areas": "MultiPolygon"},
    **dict.fromkeys(("pipeline", "grid_projects", "grid_points", "changes", "unchanged"), "Point"),
}
_BATCH_ROWS = 50_000  # bounds the memory that encoded geometry takes
_READ_ROWS = 8192  # GDAL clears room for a whole batch, however few rows there are
_ARROW_TYPES = {"i": pa.int64(), "u": pa.int64(), "f": pa.float64(), "b": pa.bool_()}
_UNSYNCED = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}
_OPTIONS_LOCK = threading.Lock()  # GDAL's options are the whole process's

# QGIS reads a layer's default style from this table.
_CREATE_STYLES = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_ADD_STYLE = """
INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName,
    styleQML, styleSLD, useAsDefault, description, owner)
VALUES ('', '', ?, ?, ?, ?, '', 1, '', '')
"""


def write_geopackage(path: Path, tables: Mapping[str, pd.DataFrame], styles: Mapping[str, str]) -> None:
    """Write layers and plain tables, and each layer's style as QML."""
    with _unsynced():
        for name, table in tables.items():
            _write_table(path, name, table)
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("PRAGMA synchronous = OFF;" + _CREATE_STYLES)
        database.executemany(_ADD_STYLE, [(name, GEOMETRY_COLUMN, name, qml) for name, qml in styles.items()])


def read_table(path: Path, name: str) -> pd.DataFrame:
    """One layer or table. Whole numbers and booleans with gaps get pandas' nullable types."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    options = {"types_mapper": nullable.get}
    table = pyogrio.read_dataframe(
        path, layer=name, use_arrow=True, batch_size=_READ_ROWS, arrow_to_pandas_kwargs=options
    )
    whole = {
        column: dtype.numpy_dtype
        for column, dtype in table.dtypes.items()
        if isinstance(dtype, pd.Int64Dtype | pd.BooleanDtype) and not table[column].hasnans
    }
    return with_types(table, whole)


@contextmanager
def _unsynced() -> Iterator[None]:
    """Spare SQLite its waits for the disk, many to a layer. The file is flushed once, when it is whole."""
    with _OPTIONS_LOCK:
        before = {name: pyogrio.get_gdal_config_option(name) for name in _UNSYNCED}
        pyogrio.set_gdal_config_options(_UNSYNCED)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)


def _write_table(path: Path, name: str, table: pd.DataFrame) -> None:
    # Types come from the dtypes, since an empty table has no values to tell them by.
    dtypes, options = dict(zip(table.columns.tolist(), table.dtypes, strict=True)), {}
    shapes = table.geometry if isinstance(table, gpd.GeoDataFrame) else None
    if shapes is not None:
        del dtypes[shapes.name]
        options = {
            "geometry_name": GEOMETRY_COLUMN,
            "geometry_type": GEOMETRY_TYPES[name],
            "crs": _wkt(shapes.crs.srs),
        }
    fields = [(column, _arrow_type(dtype)) for column, dtype in dtypes.items()]
    schema = pa.schema(fields + [(GEOMETRY_COLUMN, pa.binary())] * (shapes is not None))

    def batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, len(table), _BATCH_ROWS):
            rows = slice(start, start + _BATCH_ROWS)
            part = table.iloc[rows] if len(table) > _BATCH_ROWS else table
            arrays = [_to_arrow(part[column], kind) for column, kind in fields]
            if shapes is not None:
                arrays.append(pa.array(_to_wkb(shapes.to_numpy()[rows], GEOMETRY_TYPES[name]), pa.binary()))
            yield pa.record_batch(arrays, schema=schema)

    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches()),
        path,
        layer=name,
        driver="GPKG",
        dataset_options={"VERSION": "1.3"},  # older QGIS warns about 1.4
        **options,
    )


@lru_cache(maxsize=4)
def _wkt(crs: str) -> str:
    return pyproj.CRS(crs).to_wkt()


def _arrow_type(dtype: Any) -> pa.DataType:
    if dtype.kind == "M":
        return pa.timestamp("ms", getattr(dtype, "tz", None) and "UTC")
    return _ARROW_TYPES.get(dtype.kind, pa.string())


def storable(column: pd.Series) -> pd.Series:
    """A column that the user added may hold anything. What has no type of its own is written as text."""
    if _arrow_type(column.dtype) == pa.string() and pd.api.types.infer_dtype(column) != "string":
        return column.astype(object).map(str, na_action="ignore").astype("string")
    return column


def _to_arrow(column: pd.Series, kind: pa.DataType) -> pa.Array:
    array = pa.array(storable(column), kind, from_pandas=True, safe=not pa.types.is_timestamp(kind))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _to_wkb(shapes: Shapes, geometry_type: str) -> object:
    shapes = shapes.copy()
    if geometry_type == "MultiPolygon":
        single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
        shapes[single] = shapely.multipolygons(shapes[single, None])
    if geometry_type == "MultiLineString":
        single = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
        shapes[single] = shapely.multilinestrings(shapes[single, None])
    return shapely.to_wkb(shapes)
