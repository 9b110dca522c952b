"""How many buildings there are, found without reading them, and how a large file is shared out."""

import gzip
import re
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyogrio
import shapely

from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.archives import members
from regionplan.inputs.buildings.columns import building_request
from regionplan.inputs.findings import Findings, TooManyError
from regionplan.inputs.geography import Window, parse_crs
from regionplan.inputs.offline import offline, read_head
from regionplan.inputs.parts import raise_any
from regionplan.inputs.population.cells import count_in_cells
from regionplan.inputs.population.settlements import count_in_settlements
from regionplan.inputs.raster.dataset import is_raster
from regionplan.inputs.region import Region, missing_files, read_region
from regionplan.inputs.surroundings.boundary import read_boundary
from regionplan.inputs.vector.features import MAX_FEATURES
from regionplan.inputs.vector.layers import choose_layers, gdal_path
from regionplan.inputs.vector.request import Request

_ENTERED_MIDWAY = (".gpkg", ".shp", ".fgb")
_PLAIN_LINE = re.compile(rb"[^{#;\t\0,]*,[^{;\t\0]*")
_HEAD_BYTES = 1 << 18
_LEAST_BYTES = {".pbf": 30, ".xlsx": 15, ".parquet": 20}  # of a building, in a format that packs them
_USUAL_LEAST_BYTES = 80
_SIDE_FILES = (".shp", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


@dataclass(frozen=True)
class _Layer:
    """The only layer of a file, where it states its size and can be entered midway."""

    count: int
    is_mostly_outside: bool
    """Whether its index finds what is in the boundary sooner than several workers read it all."""


def load_up_to(settings: Settings, most: int) -> Region | None:
    """The region as `load_region` reads it, or None if it has more than `most` buildings to read."""
    inputs = settings.inputs
    raise_any(list(missing_files(settings)))
    if not (inputs.boundary or inputs.buildings_filter):
        layers = (
            _only_layer(building_request(path, inputs, settings.buildings, None)) for path in inputs.buildings
        )
        if sum(layer.count for layer in layers if layer) > most:
            return None
    try:
        return read_region(settings, {}, min(most, MAX_FEATURES))
    except TooManyError:
        return None


def count_roughly(settings: Settings) -> int:
    """About as many buildings as there are, or more. A boundary or filter on footprints is not allowed
    for."""
    inputs, count = settings.inputs, 0
    raise_any(list(missing_files(settings)))
    for path in inputs.buildings:
        layer = _only_layer(building_request(path, inputs, settings.buildings, None))
        count += layer.count if layer else _by_size(path)
    if inputs.population and (settings.population.fill_beyond_m or not inputs.buildings):
        boundary = read_boundary(inputs.boundary, inputs, Findings()) if inputs.boundary else None
        counter = count_in_cells if is_raster(inputs.population) else count_in_settlements
        count += counter(inputs.population, settings, boundary)
    return count


def in_spans(request: Request, size: int) -> list[Request]:
    """Requests for ranges of about `size` features, or just that for the whole file."""
    if request.path.suffix.lower() == ".csv" and request.path.is_file():
        return _csv_spans(request, size)
    layer = _only_layer(request)
    if layer is None or layer.count <= size or layer.is_mostly_outside:
        return [request]
    return [replace(request, span=(start, start + size)) for start in range(0, layer.count, size)]


def _csv_spans(request: Request, size: int) -> list[Request]:
    """Only with commas between the cells, so that no range can take a decimal mark otherwise than the
    rest."""
    spans, row = [], 0
    with request.path.open("rb") as file:
        lines = file.read(_HEAD_BYTES).split(b"\n")[:-1]
        if (
            len(lines) < 2
            or not _PLAIN_LINE.fullmatch(lines[0])
            or re.search(rb'"-?\d+,\d+"', b"".join(lines))
        ):
            return [request]
        header_end = 0 if re.match(rb"-?\d", lines[0]) else len(lines[0]) + 1
        step = size * sum(map(len, lines)) // len(lines)
        file.seek(start := header_end)
        while text := file.read(step) + file.readline():
            if start + len(text) == request.path.stat().st_size:
                count = text.rstrip().count(b"\n") + bool(text.strip())
            else:
                count = text.count(b"\n")
            spans.append(
                replace(request, span=(row, row + count), span_bytes=(header_end, start, start + len(text)))
            )
            row, start = row + count, start + len(text)
    return spans if len(spans) > 1 else [request]


def _only_layer(request: Request) -> _Layer | None:
    """None too for a file that is wrong: reading it will say why."""
    import pyarrow.parquet

    path, errors = request.path, (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    with suppress(InputError, OSError, ValueError, *errors):
        if path.is_file() and read_head(path).startswith(b"PAR1"):
            return _Layer(pyarrow.parquet.read_metadata(path).num_rows, False)
        if path.suffix.lower() in _ENTERED_MIDWAY:
            with tempfile.TemporaryDirectory(prefix="regionplan-") as scratch, offline():
                layer, *others = choose_layers(path, Path(scratch), request, Findings())
                if layer.format == "gdal" and not others:
                    about = pyogrio.read_info(gdal_path(layer.file), layer=layer.name)
                    if about["features"] >= 0:
                        return _Layer(about["features"], _is_mostly_outside(about, request.window))
    return None


def _is_mostly_outside(about: dict, window: Window | None) -> bool:
    if window is None or not about["crs"] or about["total_bounds"] is None:
        return False
    box, whole = window.bounds_in(parse_crs(about["crs"], "its CRS")), shapely.box(*about["total_bounds"])
    return box is not None and (whole & shapely.box(*box)).area < whole.area / 10


def _by_size(path: Path) -> int:
    """From the size of what a file, a folder or an archive holds, and from how it starts."""
    if path.is_dir():
        return sum(map(_by_size, members(path) if path.suffix.lower() != ".gdb" else path.iterdir()))
    with suppress(OSError, EOFError, RuntimeError, zipfile.BadZipFile), path.open("rb") as file:
        magic, size = file.read(2), path.stat().st_size
        file.seek(0)
        if magic == b"\x1f\x8b":
            head = gzip.GzipFile(fileobj=file).read(16 * _HEAD_BYTES)
            return _of_content(Path(path.stem), head, size * len(head) / file.tell())
        if magic != b"PK" or path.suffix.lower() in _LEAST_BYTES:
            return _of_content(path, file.read(_HEAD_BYTES), size)
        with zipfile.ZipFile(file) as archive:
            return sum(
                _of_content(Path(entry.filename), archive.open(entry).read(_HEAD_BYTES), entry.file_size)
                for entry in archive.infolist()
            )
    return 0


def _of_content(name: Path, head: bytes, size: float) -> int:
    suffix = name.suffix.lower()
    if suffix in _SIDE_FILES or not head:
        return 0
    if suffix == ".shx":  # a header of 100 bytes, and 8 for each shape
        return int(size - 100) // 8
    if b"\0" in head[:4096] or head.startswith(b"PAR1"):
        return int(size / _LEAST_BYTES.get(suffix, _USUAL_LEAST_BYTES))
    in_head = head.count(b'"Feature"') or head.count(b"<Placemark") or head.count(b"\n") + 1
    return int(in_head * (1 if size <= len(head) else 1.1 * size / len(head)))
