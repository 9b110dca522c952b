"""The main process's side of the two passes: it hands out the tasks and judges what they find together."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.buildings.columns import (
    building_request,
    check_named_columns,
    demand_advice,
    doubt_columns,
)
from regionplan.inputs.buildings.files import BuildingFile, file_labels
from regionplan.inputs.buildings.footprints import (
    STRAY,
    idle_files,
    nothing_to_plan,
    read_buildings,
    stray_warning,
)
from regionplan.inputs.buildings.identity import doubt_shared_ids
from regionplan.inputs.country.lattice import grouped, in_blocks
from regionplan.inputs.country.messages import put_together
from regionplan.inputs.country.rows import common_types
from regionplan.inputs.country.settling import (
    BlockTask,
    PlacedTask,
    find_shared_ids,
    settle_block,
    settle_placed,
    squares_round,
)
from regionplan.inputs.country.shelf import Record, SheetIndex, Shelf, run_kept, stamp_of
from regionplan.inputs.country.size import in_spans
from regionplan.inputs.country.streaming import (
    MAX_BUILDINGS,
    SQUARE_FIGURES,
    CountsTask,
    FileTask,
    only,
    stream_counts,
    stream_file,
    total_reasons,
)
from regionplan.inputs.findings import Findings
from regionplan.inputs.geography import Window, centre_of, choose_crs, distance_km
from regionplan.inputs.population.cells import Square, raster_squares
from regionplan.inputs.population.placing import Counts, describe_placed, fills_gaps, gap_m
from regionplan.inputs.raster.dataset import is_raster
from regionplan.inputs.vector.features import Reading
from regionplan.inputs.vector.request import Request
from regionplan.tasks import Mapper

PIECE_BUILDINGS = 150_000
"""About as many as a worker holds at once."""
_PIECES_A_SPAN = 2
_MOST_SQUARES_HELD = 1_000_000
_CRS_STEP_DEGREES = 0.25


@dataclass
class Passes:
    """Reads a country's buildings onto a shelf, and gathers what is learnt of them."""

    settings: Settings
    boundary: Window | None
    shelf: Shelf
    mapper: Mapper
    findings: Findings
    crs: pyproj.CRS = field(init=False)
    files: list[str] = field(default_factory=list)
    kept: dict[str, str] = field(default_factory=dict)
    """The type of each kept column."""
    settled: list[Record] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    """Of every task."""
    n_read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    demand_advice: str = ""
    grid_lonlat: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def read(self) -> None:
        inputs, window = self.settings.inputs, self.boundary
        if inputs.buildings:
            lonlat = self._read_footprints()
            window = window or Window.round_points(lonlat, 0.1)
        if inputs.population:
            self._read_counts(inputs.population, window)

    def _run(self, work: Callable[[Any, Shelf], Record], tasks: list[Any]) -> list[Record]:
        records = run_kept(self.mapper, work, tasks, self.shelf.folder)
        self.records += records
        return records

    def _read_footprints(self) -> Floats:
        """Returns the corners of the squares that hold them."""
        inputs, settings = self.settings.inputs, self.settings.buildings
        self.files = file_labels(inputs.buildings)
        requests = [building_request(path, inputs, settings, self.boundary) for path in inputs.buildings]
        wholes = [
            FileTask(request, settings, file, label, stamp_of(request.path), PIECE_BUILDINGS - 1)
            for file, (request, label) in enumerate(zip(requests, self.files, strict=True))
        ]
        size = _PIECES_A_SPAN * PIECE_BUILDINGS
        tasks = [replace(whole, request=span) for whole in wholes for span in in_spans(whole.request, size)]
        done = list(zip(tasks, self._run(stream_file, tasks), strict=True))
        irregular = {task.file for task, span in done if "needs_whole" in span}
        spans = [span for task, span in done if task.file not in irregular]
        spans += self._run(stream_file, [wholes[file] for file in sorted(irregular)])
        spans.sort(key=lambda span: span["file"])
        pieces = [piece | {"file": span["file"]} for span in spans for piece in span["pieces"]]
        self._judge_files(requests, spans, pieces)
        squares = self._squares(pieces)
        if self.boundary is None:
            squares = self._without_strays(squares)
        self.crs = _steady_crs(corners := _corners(squares), self.settings.site.crs)

        # A piece whose chances are all under 1 takes them for fractions, though the file's are percentages.
        in_percent = {piece["file"] for piece in pieces if piece["access_is_percent"]}
        factors = {
            piece["sheet"]["name"]: 0.01
            if piece["file"] in in_percent and not piece["access_is_percent"]
            else 1.0
            for piece in pieces
        }
        keys, index = squares["key"].to_numpy(), SheetIndex([piece["sheet"] for piece in pieces])
        block = in_blocks(keys, squares["count"].to_numpy(), PIECE_BUILDINGS)
        blocks = [
            BlockTask(
                keys[rows],
                {name: factors[name] for name in index.holding(squares_round(keys[rows]))},
                self.crs,
                inputs.buildings,
                self.kept,
                settings.keep_repeats,
            )
            for rows in grouped(block, block[-1] + 1)
        ]
        self.settled = self._run(settle_block, blocks)
        put_together((record["findings"] for record in self.settled), self.findings)
        self.dropped += total_reasons(self.settled)
        if settings.id_column:
            [shared] = self._run(find_shared_ids, [list(factors)])
            self.findings.warnings += doubt_shared_ids(settings.id_column, shared["count"], shared["first"])
        return corners

    def _judge_files(self, requests: list[Request], spans: list[Record], pieces: list[Record]) -> None:
        settings, findings = self.settings.buildings, self.findings
        put_together((span["findings"] for span in spans), findings)
        self.n_read, self.dropped = sum(piece["n_read"] for piece in pieces), total_reasons(pieces)
        _refuse_too_many(self.n_read)
        if not self.n_read:  # the reader of one piece says why
            read_buildings(self.settings.inputs, settings, None, self.boundary, Findings())
        files, counts = [], np.zeros(len(requests), dtype=np.int64)
        for rows, request, label in zip(
            grouped(np.array([span["file"] for span in spans]), len(requests)),
            requests,
            self.files,
            strict=True,
        ):
            own = [spans[row] for row in rows]
            places = pd.DataFrame({"is_outline": [span["has_outlines"] for span in own if span["pieces"]]})
            columns = pd.DataFrame(columns=list({name: 0 for span in own for name in span["columns"]}))
            headers = max((tuple(span["headers"]) for span in own), key=len)
            files.append(BuildingFile(request, label, headers, places, columns))
        filled = [file for file in files if len(file.places)]
        check_named_columns(files, settings, findings)
        findings.warnings += doubt_columns(filled, settings)
        put_together((piece["findings"] for piece in pieces), findings)
        np.add.at(counts, [piece["file"] for piece in pieces], [piece["n_usable"] for piece in pieces])
        if not counts.any():
            readings = [Reading(request, findings) for request in requests]
            raise nothing_to_plan(readings, dict(self.dropped.most_common()))
        findings.warnings += idle_files(self.files, counts)
        self.demand_advice = demand_advice(filled, settings)
        self.kept = common_types(piece["types"] for piece in pieces)

    def _squares(self, pieces: list[Record]) -> pd.DataFrame:
        tables: list[pd.DataFrame] = []
        for piece in pieces:
            tables.append(self.shelf.read(piece["squares"]))
            if piece is pieces[-1] or sum(map(len, tables[1:])) > _MOST_SQUARES_HELD:
                tables = [pd.concat(tables).groupby("key", as_index=False).agg(SQUARE_FIGURES)]
        return tables[0]

    def _without_strays(self, squares: pd.DataFrame) -> pd.DataFrame:
        """By the rule for one piece, with the buildings of a square taken to be in one place."""
        lonlat, counts = _corners(squares).reshape(2, -1, 2).mean(axis=0), squares["count"].to_numpy()
        away_km = distance_km(lonlat, median_place(lonlat, counts))
        usual_km = np.quantile(away_km, 0.75, weights=counts, method="inverted_cdf")
        stray = away_km > max(self.settings.inputs.stray_km, 5 * usual_km)
        if not 0 < (count := int(counts[stray].sum())) <= max(3, counts.sum() / 100):
            return squares
        self.findings.warnings.append(stray_warning(count, away_km[stray].min(), lonlat[stray][0]))
        self.dropped[STRAY] += count
        return squares[~stray]

    def _read_counts(self, path: Path, window: Window | None) -> None:
        settings, footprints = self.settings, [record["sheet"] for record in self.settled]
        needed, stamp = only(settings, "inputs", "buildings", "population", "demand"), stamp_of(path)
        squares: list[Square | None] = [*raster_squares(path, settings, window)] if is_raster(path) else []
        tasks = [
            CountsTask(path, needed, window, square, len(self.files), stamp, PIECE_BUILDINGS)
            for square in squares or [None]
        ]
        runs = self._run(stream_counts, tasks)
        of_file = Findings(used=self.findings.used) if footprints else self.findings
        put_together((run["findings"] for run in runs), of_file)
        pieces = [piece for run in runs for piece in run["pieces"]]
        counts = Counts(**max(runs, key=lambda run: sum(one["n_usable"] for one in run["pieces"]))["counts"])
        _refuse_too_many(sum(piece["n_usable"] for piece in pieces))
        if not footprints:
            if not pieces:
                raise counts.nobody()
            self.crs = _steady_crs(_corners(self._squares(pieces)), settings.site.crs)
            self.kept = common_types(piece["types"] for piece in pieces)
        placing = [
            PlacedTask(piece["sheet"]["name"], self.crs, self.kept, footprints, gap_m(settings))
            for piece in pieces
        ]
        placed = self._run(settle_placed, placing)
        n_placed, n_kept = (sum(one["n_consumers"] for one in records) for records in (pieces, placed))
        n_real, n_buildings = (sum(one["n_usable"] for one in records) for records in (self.settled, placed))
        if footprints and not fills_gaps(path, settings, (n_placed, n_kept, n_real), of_file, self.findings):
            return
        describe_placed(counts, n_kept, n_buildings, settings, self.findings)
        self.settled = self.settled + placed
        self.files.append(path.name)
        self.n_read += n_buildings
        self.grid_lonlat = np.reshape(runs[0]["grid_lonlat"], (-1, 2))


def median_place(lonlat: Floats, counts: np.ndarray) -> tuple[float, float]:
    """Of buildings that stand so many to a place."""
    so_far = np.cumsum(counts)
    return centre_of(lonlat[np.searchsorted(so_far, np.linspace(1, so_far[-1], min(so_far[-1], 100_000)))])


def _corners(squares: pd.DataFrame) -> Floats:
    return np.r_[squares[["west", "south"]].to_numpy(), squares[["east", "north"]].to_numpy()]


def _steady_crs(lonlat: Floats, wanted: str | None) -> pyproj.CRS:
    """A CRS that is fitted is fitted to a coarse outline, so that a changed district does not change it."""
    crs = choose_crs(lonlat, wanted)
    if wanted or crs.utm_zone:
        return crs
    low = np.unique(np.floor(lonlat / _CRS_STEP_DEGREES), axis=0)
    corners = np.concatenate([low + step for step in ((0, 0), (0, 1), (1, 0), (1, 1))])
    try:
        return choose_crs(corners * _CRS_STEP_DEGREES, None)
    except InputError:  # only the exact outline fits
        return crs


def _refuse_too_many(count: int) -> None:
    if count > MAX_BUILDINGS:
        raise InputError(
            f"The inputs hold {count:,} buildings, and the limit is {MAX_BUILDINGS:,}. Plan a part with "
            "--boundary."
        )
