"""The features of a file: in degrees, flat, filtered, and cut to the window as they are read."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.sources import Range
from regionplan.errors import InputError
from regionplan.inputs.archives import is_gzipped_table, unpacked
from regionplan.inputs.findings import Findings, TooManyError, counted, some
from regionplan.inputs.frames import is_copy
from regionplan.inputs.geography import WGS84, Shapes, centre_of, parse_crs, project, unwrap_shapes
from regionplan.inputs.offline import offline
from regionplan.inputs.vector.attributes import NUMBER, as_text
from regionplan.inputs.vector.formats import read_batches
from regionplan.inputs.vector.layers import Layer, choose_layers
from regionplan.inputs.vector.request import BUILDINGS, POSITION, Batch, Request

MAX_FEATURES = 10_000_000
_SAMPLE_PER_BATCH = 500


@dataclass(frozen=True)
class Features:
    shapes: Shapes
    """In degrees; None for a feature with no usable place."""
    columns: pd.DataFrame


@dataclass
class Reading:
    """One pass over a file. Iterate it for the features; it keeps count of what went by."""

    request: Request
    findings: Findings
    kept: int = 0
    filtered_out: int = 0
    all_columns: tuple[str, ...] = ()
    layer_labels: list[str] = field(default_factory=list)
    n_layers: int = 1
    is_streamed: bool = False
    """Whether its features are let go as they are read, so that there is no limit on their number."""
    _seen: list[Floats] = field(default_factory=list)
    _refused: dict[str, dict[str, None]] = field(default_factory=dict)
    _blank: Counter[str] = field(default_factory=Counter)
    _count: int = 0

    def __iter__(self) -> Iterator[Features]:
        if is_gzipped_table(self.request.path):
            yield from self._read(Layer(self.request.path, "table", self.request.path.name))
            return
        with (
            unpacked(self.request.path) as root,
            tempfile.TemporaryDirectory(prefix="regionplan-") as scratch,
            offline(),
            warnings.catch_warnings(),
        ):
            # GDAL remarks on open rings and repeated ids, which are dealt with here.
            warnings.filterwarnings("ignore", module="pyogrio|contextlib|regionplan.inputs.vector")
            layers = choose_layers(root, Path(scratch), self.request, self.findings)
            self.n_layers = len(layers)
            for layer in layers:
                self.layer_labels.append(layer.label)
                yield from self._read(layer)

    def whole(self) -> Features:
        """Every feature that has a place."""
        parts = [Features(np.empty(0, dtype=object), pd.DataFrame()), *self]
        shapes = np.concatenate([part.shapes for part in parts])
        columns = pd.concat([part.columns for part in parts[1:] or parts], ignore_index=True)
        placed = ~shapely.is_missing(shapes)
        if lost := int((~placed).sum()):
            self.findings.warnings.append(
                f"{self.request.path.name}: {lost:,} features have no usable geometry."
            )
        return Features(shapes[placed], columns[placed].reset_index(drop=True))

    @property
    def seen_lonlat(self) -> Floats:
        """A sample of where the file's features lie, in the window or not."""
        return np.concatenate([np.empty((0, 2)), *self._seen])

    @property
    def count_beyond(self) -> int:
        """The features of a `numbered` request that lie outside its window."""
        return self._count - self.kept - self.filtered_out

    @property
    def filter_report(self) -> str:
        """What the filter turned away, to show beside an empty result."""
        values = "; ".join(f"{name} is {some(seen)}" for name, seen in self._refused.items())
        key = f"inputs.{self.request.role.name}_filter"
        return f"{key} keeps none of {self.filtered_out:,} features, in which {values}"

    @property
    def blanks_report(self) -> list[str]:
        """Warnings for features that a range turned away only because they have no value."""
        return [
            f"{self.request.path.name}: inputs.{self.request.role.name}_filter leaves out "
            f"{counted(count, 'feature')} whose {name} is blank."
            for name, count in self._blank.items()
            if count
        ]

    def _read(self, layer: Layer) -> Iterator[Features]:
        crs, count = None, 0
        if layer.format == "table" and self.request.holds_consumers:
            self.findings.used |= {"inputs.x_column", "inputs.y_column"}
        for batch in read_batches(layer, self.request, use_index=not self.request.numbered):
            if self.request.numbered:
                batch.columns[POSITION] = self._count + 1 + np.arange(len(batch.shapes))
                self._count += len(batch.shapes)
            if NUMBER in self.request.columns and NUMBER not in batch.columns:  # its reader skips none
                batch.columns[NUMBER] = count + 1 + np.arange(len(batch.shapes))
            count += len(batch.shapes)
            self._check_columns(batch)
            self.findings.warnings += [text for text in batch.warnings if text not in self.findings.warnings]
            shapes = self._flat(batch.shapes)
            if shapely.is_missing(shapes).all():
                yield self._select(shapes, batch.columns)
                continue
            crs = crs or self._crs_of(shapes, batch.crs, layer)
            yield self._select(self._in_degrees(shapes, crs), batch.columns)
        if crs is None and self.request.window is not None:  # the index found nothing: see where the file is
            for batch in read_batches(layer, self.request, use_index=False):
                shapes = self._flat(batch.shapes)
                if not shapely.is_missing(shapes).all():
                    crs = self._crs_of(shapes, batch.crs, layer)
                    self._in_degrees(shapes, crs)
                    break

    def _check_columns(self, batch: Batch) -> None:
        self.all_columns = batch.all_columns
        for name, key in self.request.required.items():
            if name not in batch.columns:
                raise InputError(
                    f"{self.request.path}: has no column {name!r}, which {key} names. "
                    f"Its columns are: {some(batch.all_columns, 40)}."
                )

    def _flat(self, shapes: Shapes) -> Shapes:
        """Without heights. Empty shapes become None, as does 0, 0: what a GPS with no fix records."""
        deep = shapely.has_z(shapes) | shapely.has_m(shapes)
        shapes[deep] = shapely.force_2d(shapes[deep])
        if self.request.swap_xy:
            shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
        self._mend_lines(shapes)
        bounds = shapely.bounds(shapes)
        shapes[~np.isfinite(bounds).all(axis=1) | (np.abs(bounds) < 1e-9).all(axis=1)] = None
        return shapes

    def _mend_lines(self, shapes: Shapes) -> None:
        """A vertex at 0, 0 would run a false line right across the region."""
        lines = np.flatnonzero(shapely.get_dimensions(shapes) == 1)
        xy, owner = shapely.get_coordinates(shapes[lines], return_index=True)
        broken = lines[np.unique(owner[~xy.any(axis=1)])]
        for row in broken:
            kept = [
                part[part.any(axis=1)]
                for part in map(shapely.get_coordinates, shapely.get_parts(shapes[row]))
            ]
            shapes[row] = shapely.MultiLineString([part for part in kept if len(part) > 1])
        if len(broken):
            self.findings.warnings.append(
                f"{self.request.path.name}: some lines have a vertex at 0, 0, which is left out."
            )

    def _crs_of(self, shapes: Shapes, declared: pyproj.CRS | None, layer: Layer) -> pyproj.CRS:
        """The declared CRS where the coordinates bear it out, else the one in the settings, else WGS 84."""
        path, given = self.request.path, self.request.inputs.crs
        corners = shapely.bounds(shapes[~shapely.is_missing(shapes)])[:, :2]
        x, y = np.quantile(corners, 0.5, axis=0, method="lower")
        in_degrees, example = -180 <= x <= 360 and abs(y) <= 90, f"x = {x:.8g}, y = {y:.8g}"
        if declared is not None and declared.is_geographic == in_degrees:
            return declared
        if declared is not None and declared.is_projected:
            if np.abs(corners).max() > 360:  # metres that happen to lie round the origin
                return declared
            remedy = "in QGIS (Assign projection), or remove its .prj file"
            raise InputError(
                f"{path}: declares {declared.name}, but its coordinates ({example}) are degrees. Assign it "
                f"the right CRS {'with set_crs(4326, allow_override=True)' if is_copy(path) else remedy}."
            )
        fallback = parse_crs(given, "inputs.crs") if given else WGS84
        if in_degrees:
            crs = fallback if fallback.is_geographic else WGS84
            if fallback.is_geographic:
                self.findings.used.add("inputs.crs")
            if (layer.format == "gdal" or (layer.format == "parquet" and is_copy(path))) and not given:
                self.findings.warnings.append(
                    f"{path.name} declares no CRS; its degrees are taken as WGS 84."
                )
            return crs
        if fallback.is_projected:
            self.findings.used.add("inputs.crs")
            self.findings.notes.append(f"{path.name} is taken to be in {fallback.name}, from inputs.crs.")
            return fallback
        if abs(x) <= 90 and abs(y) <= 180:
            raise InputError(f"{path}: a latitude of {y:.6g} cannot be. {self.swap_advice}")
        raise InputError(
            f"{path}: its coordinates ({example}) are not degrees, and it declares no CRS that fits them. "
            'Name the CRS with inputs.crs, as in --set inputs.crs="EPSG:32636".'
        )

    @property
    def swap_advice(self) -> str:
        if not self.request.holds_consumers:
            return "Latitude and longitude look swapped: swap them in the file."
        other = "false" if self.request.swap_xy else "true"
        return f"Latitude and longitude look swapped: set inputs.swap_xy = {other}."

    def _in_degrees(self, shapes: Shapes, crs: pyproj.CRS) -> Shapes:
        if not crs.equals(WGS84, ignore_axis_order=True):
            shapes = project(shapes, crs, WGS84)
        bounds = shapely.bounds(shapes)
        placed = (np.abs(bounds) <= [360, 90, 360, 90]).all(axis=1)
        shapes[~placed] = None
        sample = bounds[placed][:: 1 + len(shapes) // _SAMPLE_PER_BATCH]
        is_torn = sample[:, 2:3] - sample[:, :1] > 180  # by the antimeridian
        self._seen.append(np.where(is_torn, sample[:, :2], (sample[:, :2] + sample[:, 2:]) / 2))
        return shapes

    def _select(self, shapes: Shapes, columns: pd.DataFrame) -> Features:
        request, placed = self.request, ~shapely.is_missing(shapes)
        if request.window is not None:
            shapes = unwrap_shapes(shapes, request.window.centre[0])
            bounds, box = shapely.bounds(shapes), request.window.shape.bounds
            near = ((bounds[:, :2] <= box[2:]) & (bounds[:, 2:] >= box[:2])).all(axis=1) | ~placed
            shapes, columns = shapes[near], columns[near]
        elif request.role is BUILDINGS and placed.any():  # a roof may straddle the antimeridian
            shapes = unwrap_shapes(shapes, centre_of(self._seen[-1])[0])
        keep = request.passes(columns, request.filter)
        self.filtered_out += int((~keep).sum())
        for name, wanted in request.filter.items():
            if isinstance(wanted, Range):
                others = {other: rule for other, rule in request.filter.items() if other != name}
                is_blank = (as_text(columns[name]) == "").to_numpy()
                self._blank[name] += int((is_blank & ~keep & request.passes(columns, others)).sum())
            seen = self._refused.setdefault(name, {})
            seen |= dict.fromkeys(value or "blank" for value in as_text(columns[name][~keep]).unique()[:20])
        self.kept += int(keep.sum())
        if self.kept > MAX_FEATURES and not self.is_streamed:
            cause = f"{request.path}: has over {MAX_FEATURES:,} features in the region"
            if request.role is BUILDINGS:
                raise TooManyError.of(cause)
            raise InputError(f"{cause}, which is the limit. Plan a smaller part with --boundary.")
        return Features(shapes[keep], columns[keep].reset_index(drop=True))


def single_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Every point, line and polygon on its own, with the position of the shape it came from."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    keep = ~shapely.is_empty(shapes) & ~shapely.is_missing(shapes)
    return shapes[keep], owner[keep]


def as_areas(shapes: Shapes) -> Shapes:
    """Closed lines, as KML and CAD files draw outlines, become polygons; invalid polygons are repaired."""
    shapes = shapes.copy()
    rings = shapely.is_closed(shapes) & (shapely.get_num_points(shapes) >= 4)
    if rings.any():
        xy, owner = shapely.get_coordinates(shapes[rings], return_index=True)
        shapes[rings] = shapely.polygons(shapely.linearrings(xy, indices=owner))
    invalid = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes
