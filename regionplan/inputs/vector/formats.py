"""Read one layer in batches, through GDAL or, for GeoParquet, through Arrow."""

import json
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from regionplan.errors import InputError
from regionplan.inputs.geography import WGS84, Bounds, Shapes
from regionplan.inputs.offline import read_head
from regionplan.inputs.vector.attributes import (
    AS_GIVEN,
    NUMBER,
    as_text,
    columns_to_read,
    match_column,
    pick_columns,
    stored,
)
from regionplan.inputs.vector.damage import count_json_features
from regionplan.inputs.vector.layers import Layer, gdal_path, unreadable
from regionplan.inputs.vector.request import BATCH_FEATURES, BUILDINGS, Batch, Request
from regionplan.inputs.vector.tables import table_batches

# What GeoPackages and CAD exports declare when they have no CRS.
_NO_CRS = re.compile(r"(?i)undefined|^unknown$")


def read_batches(layer: Layer, request: Request, *, use_index: bool = True) -> Iterator[Batch]:
    """The layer's features. With `use_index`, a format that can skips those far from the window."""
    use_index = use_index and request.window is not None and not (request.swap_xy or request.span)
    try:
        if request.span and request.span_bytes:
            yield from _span_of_table(layer.file, request, request.span, request.span_bytes)
        elif layer.format == "table":
            yield from table_batches(layer.file, request)
        elif layer.format == "parquet":
            yield from _parquet_batches(layer.file, request, use_index)
        elif layer.format == "osm":
            yield from _osm_batches(layer, request, use_index)
        elif layer.format == "gdal":
            try:
                yield from _gdal_batches(gdal_path(layer.file), layer.name, request, use_index)
            except UnicodeDecodeError:  # on opening: accents in the column names of an old shapefile
                yield from _gdal_batches(
                    gdal_path(layer.file), layer.name, request, use_index, encoding="cp1252"
                )
        else:
            yield from _json_batches(layer, request)
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        pa.ArrowException,
        UnicodeDecodeError,
        NotImplementedError,
        OSError,
    ) as error:
        raise unreadable(request, layer.file, error) from None


def _span_of_table(
    file: Path, request: Request, span: tuple[int, int], span_bytes: tuple[int, int, int]
) -> Iterator[Batch]:
    """Raises InputError unless each line is a row, since rows are numbered by counting the lines."""
    header_end, start, end = span_bytes
    with tempfile.TemporaryDirectory(prefix="regionplan-") as scratch, file.open("rb") as whole:
        with (part := Path(scratch, file.name)).open("wb") as copy:
            copy.write(whole.read(header_end))
            whole.seek(start)
            copy.write(whole.read(end - start))
        count = 0
        for batch in table_batches(part, request):
            if batch.warnings:
                break
            count += batch.n_rows
            yield replace(batch, columns=batch.columns.assign(**{NUMBER: batch.columns[NUMBER] + span[0]}))
    if count != span[1] - span[0]:
        raise InputError(f"{request.path}: not every line is a row, so it cannot be read by ranges.")


def _declared(text: Any) -> pyproj.CRS | None:
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        return None
    is_placeholder = crs.is_geographic and _NO_CRS.search(crs.name)
    return crs.to_2d() if (crs.is_geographic or crs.is_projected) and not is_placeholder else None


def _shapes(wkb: np.ndarray) -> Shapes:
    with np.errstate(invalid="ignore"):
        return shapely.from_wkb(wkb, on_invalid="fix")


def _gdal_batches(
    source: str,
    name: str | None,
    request: Request,
    use_index: bool,
    fid_as: str | None = None,
    **options: Any,
) -> Iterator[Batch]:
    box, (start, stop) = None, request.span or (0, sys.maxsize)
    if use_index and request.window:
        crs = _declared(pyogrio.read_info(source, layer=name, **options)["crs"])
        box = request.window.bounds_in(crs) if crs else None
    # An index skips features, so their numbers come from the file. JSON, which has no layer name, has none.
    numbered = NUMBER in request.columns and name is not None
    options |= {"layer": name, "bbox": box, "return_fids": numbered or bool(fid_as)}
    opening = {"batch_size": BATCH_FEATURES, "use_pyarrow": True, "skip_features": start}
    with pyogrio.open_arrow(source, **opening, **options) as (meta, reader):
        crs, fields = _declared(meta["crs"]), tuple(meta["fields"])
        for whole in reader:
            batch = whole.slice(0, min(stop - start, whole.num_rows))
            wkb = stored(batch.column(meta["geometry_name"] or "wkb_geometry"))
            try:
                shapes = _shapes(wkb.to_numpy(zero_copy_only=False))
            except NotImplementedError:  # arcs, as ArcGIS draws: pyogrio's slower reader straightens them
                rows = {"skip_features": start, "max_features": len(wkb)}
                shapes = _shapes(pyogrio.raw.read(source, columns=[], **rows, **options)[2])
            start += len(wkb)
            columns = pick_columns(batch, request.wanted)
            if fid_as and fid_as not in columns:
                columns[fid_as] = batch.column(0).to_numpy()
            if numbered:
                from_zero = source.lower().endswith((".shp", ".dbf", ".shx", ".fgb"))
                columns[NUMBER] = batch.column(0).to_numpy() + from_zero
            yield Batch(shapes, columns, crs, fields)
            if start >= stop:
                return


def _json_batches(layer: Layer, request: Request) -> Iterator[Batch]:
    source = gdal_path(layer.file)
    if layer.format == "json_lines" or layer.file.suffix.lower() in (".csv", ".tsv"):  # else read as a table
        is_collection = b"FeatureCollection" in read_head(layer.file)
        source = f"{'GeoJSON' if is_collection else 'GeoJSONSeq'}:{layer.file}"
    count = 0
    columns: tuple[str, ...] = ()
    # GDAL makes no column of a feature's own id if that is an integer.
    has_ids = AS_GIVEN + "id" in request.wanted and re.search(rb'"id"\s*:\s*\d', read_head(layer.file))
    fid_as = AS_GIVEN + "id" if has_ids else None
    # JSON has no index, and asking for its CRS first would parse it twice.
    for batch in _gdal_batches(source, None, request, use_index=False, fid_as=fid_as):
        # GDAL reports WGS 84 for a file that says nothing, whatever its coordinates are.
        is_default = batch.crs is not None and batch.crs.equals(WGS84, ignore_axis_order=True)
        count, columns = count + len(batch.shapes), batch.all_columns
        yield replace(batch, crs=None) if is_default else batch
    by_line = layer.format == "json_lines"
    lost = count_json_features(layer.file, by_line=by_line) - count
    if lost > 0 and (by_line or "geometry" not in columns):  # a property of that name spoils the count
        raise InputError(
            f"{request.path}: {lost:,} of its entries are not whole GeoJSON features, each with "
            '"type": "Feature". It is damaged or cut short: download or export it again.'
        )


def _osm_batches(layer: Layer, request: Request, use_index: bool) -> Iterator[Batch]:
    role = request.role
    if role.osm_tag is None and not request.filter:
        raise InputError(
            f"{request.path}: an OSM extract holds the whole map. Export the {role.name} to a file of "
            f"their own, or pick them by tag with inputs.{role.name}_filter."
        )
    # GDAL's own index stops, silently, at the first node out of order, as in a file saved by an editor.
    source, count = gdal_path(layer.file), 0
    for batch in _gdal_batches(source, role.osm_layer, request, use_index, USE_CUSTOM_INDEXING="NO"):
        count += len(batch.shapes)
        if role.osm_tag is None:
            yield batch
            continue
        key, values = role.osm_tag
        keep = as_text(batch.columns[key]).str.fullmatch(values).to_numpy(dtype=bool)
        yield replace(batch, shapes=batch.shapes[keep], columns=batch.columns[keep])
    if role is BUILDINGS:  # a building may be mapped as a node, whose id may also be a way's
        for batch in _gdal_batches(source, "points", request, use_index, USE_CUSTOM_INDEXING="NO"):
            keep = ~as_text(batch.columns["building"]).isin(("", "no", "entrance")).to_numpy()
            nodes = batch.columns[keep].assign(**{NUMBER: "node " + batch.columns[NUMBER][keep].astype(str)})
            # Nodes alone do not show that the file is in order, if it has ways too.
            count += len(nodes) > 0 and not _starts_with_ways(layer.file)
            yield replace(batch, shapes=batch.shapes[keep], columns=nodes)
    if not count and not use_index and role is BUILDINGS:
        raise InputError(
            f"{request.path}: holds no outlines. If it lists its ways before their nodes, as Overpass may, "
            "put it in order with `osmium sort`, or export it as GeoJSON."
        )


def _starts_with_ways(file: Path) -> bool:
    first = re.search(rb"<(node|way)\b", read_head(file))
    return first is not None and first[1] == b"way"


def _parquet_batches(file: Path, request: Request, use_index: bool) -> Iterator[Batch]:
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(file) as parquet:
        names = parquet.schema_arrow.names
        geometry, about = _geometry_column(parquet.metadata.metadata or {}, names, request)
        crs = _declared(about.get("crs", "OGC:CRS84")) if about else None
        box = request.window.bounds_in(crs) if use_index and request.window and crs else None
        groups = [
            i for i in range(parquet.num_row_groups) if _may_touch(parquet.metadata.row_group(i), about, box)
        ]
        columns = [geometry, *columns_to_read(request.wanted, names)]
        ends = np.cumsum(
            [0, *(parquet.metadata.row_group(i).num_rows for i in range(parquet.num_row_groups))]
        )
        if request.span:  # a row group goes whole to the span in which it starts
            groups = [i for i in groups if request.span[0] <= ends[i] < request.span[1]]
        numbers = np.concatenate([ends[:0], *(np.arange(ends[i], ends[i + 1]) + 1 for i in groups)])
        for batch in parquet.iter_batches(BATCH_FEATURES, groups, columns, use_threads=False):
            shapes = _parquet_shapes(batch.column(geometry), about.get("encoding", "WKB"))
            picked = pick_columns(batch, request.wanted)
            if NUMBER in request.columns:
                picked[NUMBER], numbers = np.split(numbers, [len(shapes)])
            yield Batch(shapes, picked, crs, tuple(names))


def _geometry_column(metadata: dict[bytes, bytes], names: list[str], request: Request) -> tuple[str, dict]:
    try:
        geo = json.loads(metadata[b"geo"])
        return geo["primary_column"], geo["columns"][geo["primary_column"]]
    except (KeyError, ValueError, TypeError):  # early Overture releases, and exports from databases
        if column := match_column("geometry", names) or match_column("geom", names):
            return column, {}
    raise InputError(
        f"{request.path}: this Parquet file has no geometry column. Save it as GeoParquet or CSV."
    )


def _parquet_shapes(column: pa.Array, encoding: str) -> Shapes:
    """Well-known binary, or GeoArrow's nested lists of coordinates."""
    if encoding.upper() == "WKB":
        return _shapes(stored(column).to_numpy(zero_copy_only=False))
    values, offsets = stored(column), []
    while pa.types.is_list(values.type) or pa.types.is_large_list(values.type):
        offsets.append(values.offsets.to_numpy())
        values = values.values
    xy = np.column_stack([values.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
    return shapely.from_ragged_array(shapely.GeometryType[encoding.upper()], xy, offsets[::-1] or None)


def _may_touch(group: Any, about: dict, box: Bounds | None) -> bool:
    """Whether a row group can hold anything in the box, going by the statistics of its `bbox` column."""
    if box is None:
        return True
    covering = about.get("covering", {}).get("bbox", {})
    statistics = {
        group.column(i).path_in_schema: group.column(i).statistics for i in range(group.num_columns)
    }
    edges: list[Any] = [
        statistics.get(".".join(covering.get(edge, ["bbox", edge])))
        for edge in ("xmin", "ymin", "xmax", "ymax")
    ]
    if not all(edge is not None and edge.has_min_max for edge in edges):
        return True
    west, south, east, north = box
    return edges[0].min <= east and edges[1].min <= north and edges[2].max >= west and edges[3].max >= south
