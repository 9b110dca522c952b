"""One building file: a row for each building, before any is judged."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, tallied
from regionplan.inputs.geography import Window
from regionplan.inputs.vector.attributes import AS_GIVEN, NUMBER, TEXT, as_text, match_column
from regionplan.inputs.vector.features import Features, Reading, as_areas, single_parts
from regionplan.inputs.vector.request import Request

_WIDEST_BUILDING_DEGREES = 0.001  # about 110 m: parts spread wider than this are separate buildings
_PART = "part's number"  # from 1; 0 in a feature that is not split


@dataclass(frozen=True, eq=False)
class BuildingFile:
    """The buildings of one file that are inside the boundary and pass the filter."""

    request: Request
    label: str
    """Its name, told apart from the other files'."""
    headers: tuple[str, ...]
    """All its columns, as it names them."""
    places: pd.DataFrame
    """`wkb`, `lon`, `lat`, `is_usable`, `is_outline` and `default_id`."""
    columns: pd.DataFrame
    """The wanted columns that it has, under the names that they were asked for by."""

    @property
    def path(self) -> Path:
        return self.request.path

    @property
    def has_points(self) -> bool:
        return bool((self.places["is_usable"] & ~self.places["is_outline"]).any())

    def header(self, name: str) -> str | None:
        """What the file calls a wanted column. None for one that it lacks, or holds as a tag."""
        bare = {header.split("(")[0].split("[")[0]: header for header in self.headers}
        return match_column(name, self.headers) or bare.get(match_column(name, bare) or "")


def file_labels(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""

    def label(path: Path) -> str:
        depth = 1
        while any(other != path and other.parts[-depth:] == path.parts[-depth:] for other in paths):
            depth += 1
        return "/".join(path.parts[-depth:])

    return [label(path) for path in paths]


def read_pieces(reading: Reading, label: str, size: int) -> Generator[BuildingFile, None, None]:
    """The file in pieces of just over `size` buildings, and then the rest, which may be none."""
    places, batches = list[pd.DataFrame](), list[pd.DataFrame]()
    lines, usable, count, request = 0, 0, 0, reading.request

    def piece() -> BuildingFile:
        joined = [pd.concat(frames or [pd.DataFrame()], ignore_index=True) for frames in (places, batches)]
        places.clear()
        batches.clear()
        return BuildingFile(request, label, reading.all_columns, *joined)

    for features in reading:
        features = _inside(_one_per_building(features), request.window)
        if not len(shapes := features.shapes):
            continue
        dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
        lon, lat = shapely.bounds(shapes).reshape(-1, 2, 2).mean(axis=1).T
        kinds = {"is_usable": np.isin(dimensions, (0, 2)), "is_outline": dimensions == 2}
        lines, usable = lines + int((dimensions == 1).sum()), usable + int(kinds["is_usable"].sum())
        placed = pd.DataFrame({"wkb": shapely.to_wkb(shapes), "lon": lon, "lat": lat, **kinds})
        batch = _without_blank_tags(features.columns, reading.all_columns)
        name = f"{label}/{reading.layer_labels[-1]}" if reading.n_layers > 1 else label
        placed["default_id"] = _default_ids(name, batch.pop(NUMBER), batch.pop(_PART))
        places.append(placed)
        batches.append(batch)
        count += len(placed)
        if sum(map(len, places)) > size:
            yield piece()
    figures = {"count": count, "lines": lines, "usable": usable, "filtered_out": reading.filtered_out}
    _describe(reading.findings, str(request.path), label, **figures)
    yield piece()


@tallied
def _describe(
    findings: Findings, path: str, label: str, *, count: int, lines: int, usable: int, filtered_out: int
) -> None:
    if lines > usable:
        raise InputError(f"{path}: holds lines, not buildings. Check which file goes with which input.")
    filtered = f" inputs.buildings_filter leaves out {filtered_out:,} more." * bool(filtered_out)
    findings.notes.append(f"{label}: {counted(count, 'building')}.{filtered}")


def _without_blank_tags(columns: pd.DataFrame, headers: tuple[str, ...]) -> pd.DataFrame:
    """A file with a column of tags seems to have every column that it is asked for."""
    tags = [name for name in columns if not match_column(name.removeprefix(AS_GIVEN), headers)]
    is_blank = {name: (as_text(columns[name]) == "").all() for name in tags if name not in (NUMBER, _PART)}
    return columns.drop(columns=[name for name, blank in is_blank.items() if blank])


def _default_ids(label: str, number: pd.Series, part: pd.Series) -> pd.Series:
    """`huts.shp:7` for a file's seventh feature, and `huts.shp:7#2` for its second part if it is split."""
    ids = f"{label}:" + number.astype(str).astype(TEXT)
    return ids.mask(part > 0, ids + "#" + part.astype(str).astype(TEXT)) if part.any() else ids


def _one_per_building(features: Features) -> Features:
    """Repair the outlines. A feature whose parts lie far apart, or are points, is several buildings."""
    shapes = as_areas(features.shapes)
    west, south, east, north = shapely.bounds(shapes).T
    kind = shapely.get_type_id(shapes)
    is_wide = np.hypot(east - west, north - south) > _WIDEST_BUILDING_DEGREES
    split = (kind == shapely.GeometryType.MULTIPOINT) | (
        is_wide & (kind >= shapely.GeometryType.MULTIPOLYGON)
    )
    if not split.any():
        return Features(shapes, features.columns.assign(**{_PART: 0}))
    parts, owner = single_parts(shapes[split])
    rows = np.r_[np.flatnonzero(~split), np.flatnonzero(split)[owner]]
    order = np.argsort(rows, kind="stable")
    is_one_of_several = np.bincount(owner)[owner] > 1
    part = (np.arange(len(owner)) - np.searchsorted(owner, owner) + 1) * is_one_of_several
    columns = features.columns.iloc[rows[order]].reset_index(drop=True)
    columns[_PART] = np.r_[np.zeros((~split).sum(), dtype=int), part][order]
    return Features(np.r_[shapes[~split], parts][order], columns)


def _inside(features: Features, boundary: Window | None) -> Features:
    """A building belongs where its middle is, so that neighbouring regions never share one."""
    if boundary is None:
        return features
    shapely.prepare(boundary.shape)
    middles = shapely.centroid(features.shapes)
    keep = shapely.intersects(boundary.shape, middles) | shapely.is_missing(middles)
    return Features(features.shapes[keep], features.columns[keep].reset_index(drop=True))
