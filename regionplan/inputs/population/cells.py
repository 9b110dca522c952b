"""Consumers from a raster of counts. Its cells are never resampled, so its total stands."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, tallied
from regionplan.inputs.geography import WGS84, Window, place, project_xy
from regionplan.inputs.population.clumping import scatter
from regionplan.inputs.population.counting import MOST_PER_M2, Counting, Placed, in_runs
from regionplan.inputs.population.draws import keys_of
from regionplan.inputs.population.rounding import members, shared_evenly, turns, z_order
from regionplan.inputs.raster.dataset import apply, elsewhere, open_raster, source_crs, value_bands
from regionplan.inputs.vector.attributes import as_labels

Square = tuple[int, int, int]
"""Cells of a raster: the first column and row, which may be outside the file, and how many each way."""

_BLOCK_CELLS = 512
_SQUARE_M = 100_000
_COLUMNS = ["column", "row", "consumers", "buildings", "before", "wide_m", "tall_m"]
_WIDEST_CELL_M = 12_000
_FILL_VALUES = (-1, -9, -99, -200, -999, -9999, -32767, -32768, -99999, -999999)  # -200 is GHSL's
_FILL_IF_COMMON = (9999, 32767, 65535, 99999)
_CITY = (100, 3000)  # km2, and people on each: no countryside is both so large and so full


@dataclass(frozen=True)
class _Grid:
    """The cells of an open raster."""

    dataset: Any
    crs: pyproj.CRS

    @property
    def first(self) -> Ints:
        """Its first cell, counted from the origin of its CRS, which is the same for any clip of a file."""
        return np.floor(0.01 - apply(~self.dataset.transform, np.zeros((1, 2)))[0]).astype(np.int64)

    def lonlat(self, cells: Floats) -> Floats:
        return project_xy(apply(self.dataset.transform, cells), self.crs, WGS84)

    def size_m(self, cell: Ints) -> Floats:
        """On the ground. Cells in degrees narrow towards the poles, and Mollweide's lean."""
        corner, *ends = self.lonlat(cell + np.array([[0.0, 0], [1, 0], [0, 1]]))
        size_m = np.array([pyproj.Geod(ellps="WGS84").inv(*corner, *end)[2] for end in ends])
        return np.maximum(size_m.round(2), 0.01)

    def outline(self, window: Window) -> shapely.Geometry:
        """In columns and rows, grown to hold the middle of every cell that it touches."""
        shape = shapely.segmentize(window.shape, 0.05)
        turns = (0, -360, 360) if self.crs.is_geographic else (0,)
        parts = []
        for turn in turns:
            part = shapely.transform(
                shape,
                lambda xy, turn=turn: apply(
                    ~self.dataset.transform, project_xy(xy, WGS84, self.crs) + np.array([turn, 0])
                ),
            )
            if np.isfinite(shapely.get_coordinates(part)).all():
                parts.append(shapely.make_valid(part).buffer(1, quad_segs=2))
        return shapely.union_all(parts)

    def corners(self, outline: shapely.Geometry | None, side: int, within: Square | None = None) -> Ints:
        """The column and row at which each square of so many cells starts, on a lattice fixed on the map."""
        low, high = np.zeros(2, dtype=np.int64), np.array(self.dataset.shape[::-1])
        if within:
            low, high = np.maximum(low, within[:2]), np.minimum(high, np.add(within[:2], within[2]))
        starts = map(range, (low - (low + self.first) % side)[::-1], high[::-1], (side, side))
        corners = np.array(list(product(*starts))).reshape(-1, 2)[:, ::-1]
        if outline is not None:
            shapely.prepare(outline)
            corners = corners[shapely.intersects(outline, shapely.box(*corners.T, *(corners + side).T))]
        return corners


@contextmanager
def _open_counts(
    path: Path, settings: Settings, boundary: Window | None, findings: Findings
) -> Iterator[tuple[_Grid, int, shapely.Geometry | None, Counting]]:
    """The cells, the band, the boundary in columns and rows, and what is counted."""
    with open_raster(path) as (dataset, name):
        grid = _Grid(dataset, source_crs(dataset, path, settings.inputs.crs, findings))
        band = _band_of_counts(dataset, path, name, findings)
        counting = Counting.of(path, " ".join(dict.fromkeys(name.split(" "))), settings.population, findings)
        outline = grid.outline(boundary) if boundary else None
        if boundary and not shapely.intersects(outline, shapely.box(0, 0, dataset.width, dataset.height)):
            raise elsewhere(dataset, grid.crs, np.array(boundary.centre), path, may_be_swapped=False)
        findings.used.add("a raster of counts")
        yield grid, band, outline, counting


def raster_squares(path: Path, settings: Settings, boundary: Window | None) -> list[Square]:
    """Squares that cover the raster within the boundary, of about 100 km, for workers to share."""
    with _open_counts(path, settings, boundary, Findings()) as (grid, _, outline, _):
        cell_m = np.nan_to_num(grid.size_m(np.array(grid.dataset.shape[::-1]) // 2).max(), nan=1000)
        side = 2 ** int(np.clip(np.round(np.log2(_SQUARE_M / cell_m)), 3, 12))
        return [(column, row, side) for column, row in grid.corners(outline, side).tolist()]


def count_in_cells(path: Path, settings: Settings, boundary: Window | None) -> int:
    """The buildings of every cell that touches the boundary, without placing them."""
    with _open_counts(path, settings, boundary, Findings()) as (grid, band, outline, counting):
        blocks = _read_blocks(grid, band, outline, counting, None, set())
        return sum(int(block["buildings"].sum()) for block in blocks)


def place_in_cells(
    path: Path,
    settings: Settings,
    boundary: Window | None,
    findings: Findings,
    most: int,
    size: int,
    square: Square | None = None,
) -> Iterator[Placed]:
    """The consumers of every cell that touches the boundary, or of those in one square.

    They come in runs of about `size` buildings. Over `most` in all are refused.
    """
    with _open_counts(path, settings, boundary, findings) as (grid, band, outline, counting):
        parts, n_buildings, fills = [], 0, set[float]()
        for block in _read_blocks(grid, band, outline, counting, square, fills):
            counting.refuse_too_many(n_buildings := n_buildings + block["buildings"].sum(), most)
            parts.append(block)
        table = pd.concat(parts or [pd.DataFrame(columns=_COLUMNS, dtype=int)]).sort_values(["row", "column"])
        _describe(table, len(parts), fills, counting, findings)
        width_m = float(table[["wide_m", "tall_m"]].max(axis=1).median()) if len(table) else 0.0
        for run in in_runs(table["buildings"].to_numpy(), size):
            cells = table.iloc[run]
            where, count = cells[["column", "row"]].to_numpy(), cells["consumers"].to_numpy()
            size_m, keys = cells[["wide_m", "tall_m"]].to_numpy(), keys_of(*(where + grid.first).T)
            source, number = members(count)
            ids = f"{path.name}:" + as_labels(where[:, 1] + 1) + "," + as_labels(where[:, 0] + 1)
            yield Placed(
                lonlat=grid.lonlat(where[source] + scatter(count, size_m, keys)),
                n_buildings=shared_evenly(cells["buildings"].to_numpy(), count),
                existing=np.zeros(len(source), dtype=bool),
                turn=turns(cells["before"].to_numpy()[source] + number),
                number=number,
                source=source,
                sources=pd.DataFrame({"source_id": ids}),
                counting=counting,
                width_m=width_m,
                grid_lonlat=np.empty((0, 2)),
                order=where[:, 1] * grid.dataset.width + where[:, 0],
            )


def _band_of_counts(dataset: Any, path: Path, name: str, findings: Findings) -> int:
    bands = value_bands(dataset)
    if len(bands) == 3 and "hrsl" in name.lower():
        findings.notes.append(f"{path.name}: band 1 is read. HRSL's other two mark settlement and cloud.")
    elif len(bands) != 1:
        raise InputError(
            f"{path}: has {len(bands)} bands. Save the one that holds the counts (gdal_translate -b)."
        )
    return bands[0]


def _read_blocks(
    grid: _Grid,
    band: int,
    outline: shapely.Geometry | None,
    counting: Counting,
    square: Square | None,
    fills: set[float],
) -> Iterator[pd.DataFrame]:
    """For each block that counts anything in the outline and the square, its cells there with consumers."""
    path = counting.path
    for corner in grid.corners(outline, _BLOCK_CELLS, square):
        cells, values = _read_block(grid, band, corner, fills)
        wanted = (
            np.ones(len(cells), dtype=bool)
            if outline is None
            else shapely.intersects_xy(outline, *(cells + 0.5).T)
        )
        if square:
            wanted &= ((cells >= square[:2]) & (cells < np.add(square[:2], square[2]))).all(axis=1)
        if not wanted.any():
            continue
        size_m = grid.size_m(corner + _BLOCK_CELLS // 2)
        if not np.isfinite(size_m).all():  # the block runs off the globe
            size_m = np.nan_to_num(grid.size_m(cells[len(cells) // 2]), nan=max(grid.dataset.res))
        if size_m.max() > _WIDEST_CELL_M:
            raise InputError(
                f"{path}: its cells are {size_m.max() / 1000:,.0f} km wide, which is too coarse to say where "
                "anyone lives. Give cells of 1 km or less."
            )
        is_wrong = (values < 0) | (values > MOST_PER_M2[counting.counts] * size_m.prod())
        if (wrong := np.flatnonzero(is_wrong & wanted)).size:
            raise _wrong_cell(grid, cells[wrong[0]], values[wrong[0]], size_m, counting)
        values[is_wrong] = 0
        block = np.repeat(keys_of(*(corner + grid.first)), len(values))
        consumers, buildings = counting.rounding(values, size_m.prod(), block)
        kept = wanted & (consumers > 0)
        columns = {"consumers": consumers[kept], "buildings": buildings[kept]}
        columns["before"] = (np.cumsum(consumers) - consumers)[kept] + int(block[0] % 1000)
        sizes = {"wide_m": size_m[0], "tall_m": size_m[1]}
        yield pd.DataFrame({"column": cells[kept, 0], "row": cells[kept, 1], **columns, **sizes})


@cache
def _curve() -> Ints:
    """The cells of a block, as positions in its flat array, in Z-order."""
    row, column = np.divmod(np.arange(_BLOCK_CELLS**2), _BLOCK_CELLS)
    return np.argsort(z_order(column, row))


def _read_block(grid: _Grid, band: int, corner: Ints, fills: set[float]) -> tuple[Ints, Floats]:
    """The column and row of each cell that holds a figure but 0, and that figure. Adds to `fills`."""
    from rasterio.windows import Window as Part

    dataset = grid.dataset
    low, high = np.maximum(corner, 0), np.minimum(corner + _BLOCK_CELLS, dataset.shape[::-1])
    stored = dataset.read(band, window=Part(*low, *(high - low)), masked=True)
    block = np.zeros((_BLOCK_CELLS, _BLOCK_CELLS), dtype=stored.dtype)
    (left, top), (right, bottom) = low - corner, high - corner
    block[top:bottom, left:right] = stored.filled(0)
    along = block.ravel()[_curve()]
    with np.errstate(invalid="ignore"):
        filled = np.flatnonzero(np.abs(along.astype(float)) > 1e-9)  # nor NaN, nor what resampling left of 0
    values = along[filled].astype(float)
    is_fill = np.isin(values, _FILL_VALUES) | (np.abs(values) >= 2**31 - 1)
    for value in (*_FILL_IF_COMMON, *[255] * (stored.dtype == np.uint8)):
        if (same := values == value).sum() >= min(10, stored.size / 10):
            is_fill |= same
    fills.update(np.unique(values[is_fill]).tolist())
    row, column = np.divmod(_curve()[filled[~is_fill]], _BLOCK_CELLS)
    return np.c_[column, row] + corner, values[~is_fill] * dataset.scales[band - 1] + dataset.offsets[
        band - 1
    ]


def _wrong_cell(grid: _Grid, cell: Ints, value: float, size_m: Floats, counting: Counting) -> InputError:
    lon, lat = grid.lonlat(np.array([cell + 0.5]))[0]
    return InputError(
        f"{counting.path}: row {cell[1] + 1:,}, column {cell[0] + 1:,} "
        f"({place(lon, lat)}): {value:,.6g} {counting.counts} cannot be on "
        f"{size_m.prod():,.0f} m2. Give the count in each cell, not a density. If that value marks a gap, "
        f"declare it (gdal_translate -a_nodata {value:.9g})."
    )


def _describe(
    cells: pd.DataFrame, n_blocks: int, fills: set[float], counting: Counting, findings: Findings
) -> None:
    ends = {
        axis: {str(cells[axis].agg(end)): 1 for end in ("min", "max") if len(cells)}
        for axis in ("column", "row")
    }
    sizes = {side: cells[side].value_counts().rename(str).to_dict() for side in ("wide_m", "tall_m")}
    _say_cells(
        findings,
        str(counting.path),
        counting.counts,
        counting.household_size if counting.counts == "people" else 5,
        n_blocks=n_blocks,
        n_consumers=int(cells["consumers"].sum()),
        fills=sorted(fills),
        seen=ends | sizes,
    )


def _median(counts: dict[str, int]) -> float:
    values, so_far = sorted(counts, key=float), np.cumsum([counts[key] for key in sorted(counts, key=float)])
    return float(values[np.searchsorted(so_far, so_far[-1] / 2)])


@tallied
def _say_cells(
    findings: Findings,
    path: str,
    counts: str,
    per_consumer: float,
    *,
    n_blocks: int,
    n_consumers: int,
    fills: list[float],
    seen: dict[str, dict[str, int]],
) -> None:
    """`seen` has the first and last column and row, and how many cells have each width and height."""
    name = Path(path).name
    if not n_blocks:
        raise InputError(f"{path}: counts no {counts} in the region. Give a raster that covers it.")
    if fills:
        findings.notes.append(
            f"{name}: cells of {', '.join(f'{v:g}' for v in sorted(fills))} are taken as no data."
        )
    if not n_consumers:
        return
    wide_m, tall_m = _median(seen["wide_m"]), _median(seen["tall_m"])
    findings.notes.append(
        f"{name}: {counts} in cells of {wide_m:,.0f} by {tall_m:,.0f} m, "
        f"with consumers in {counted(sum(seen['wide_m'].values()), 'cell')}."
    )
    km2 = np.prod([np.ptp([*map(int, seen[axis])]) + 1 for axis in ("column", "row")]) * wide_m * tall_m / 1e6
    people = n_consumers * per_consumer
    if km2 > _CITY[0] and people / km2 > _CITY[1]:
        findings.warnings.append(
            f"{name} fills {km2:,.0f} km2 as a city would, with {n_consumers / km2:,.0f} "
            "consumers on each. If it holds a density for each km2, give the count in each cell instead."
        )
    if re.search(r"(?i)resampl|reproj|warp", name):
        findings.warnings.append(
            f"{name} was resampled, going by its name. That changes the total unless cells were summed "
            "(gdalwarp -r sum): check it against a census, or give the original file."
        )
