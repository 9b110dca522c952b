"""The first pass: each file, or range of one, goes to disk in degrees, since the CRS is not yet known."""

from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Floats, Ints
from regionplan.config.evidence.buildings import Buildings
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.buildings.estimates import ESTIMATES
from regionplan.inputs.buildings.files import BuildingFile, read_pieces
from regionplan.inputs.buildings.footprints import collector_paused, count_reasons, tabulate, usable_rows
from regionplan.inputs.country.lattice import keys_at
from regionplan.inputs.country.messages import as_record, piece_findings
from regionplan.inputs.country.rows import AS_WRITTEN, as_rows, kept_types, read_columns, use_texts
from regionplan.inputs.country.shelf import Record, Shelf
from regionplan.inputs.geography import WGS84, Window, unwrap
from regionplan.inputs.population.cells import Square
from regionplan.inputs.population.placing import Counts, as_buildings, inside_of, place_runs
from regionplan.inputs.population.rounding import members
from regionplan.inputs.vector.attributes import AS_GIVEN, TEXT
from regionplan.inputs.vector.features import Reading
from regionplan.inputs.vector.request import Request

MAX_BUILDINGS = 200_000_000
SQUARE_DEGREES = 0.02
SQUARE_FIGURES = {"count": "sum", "west": "min", "south": "min", "east": "max", "north": "max"}
"""The columns of a table of squares, each with how it is put together."""


def square_keys(lon: Floats, lat: Floats) -> Ints:
    column, row = (np.floor(angle / SQUARE_DEGREES).astype(np.int64) for angle in (lon, lat))
    return keys_at(column % round(360 / SQUARE_DEGREES), row)


@dataclass(frozen=True, eq=False)
class FileTask:
    request: Request
    settings: Buildings
    file: int
    label: str
    stamp: Any
    piece_buildings: int


@collector_paused()
def stream_file(task: FileTask, shelf: Shelf) -> Record:
    """The `pieces` of one span of a file, and what its columns are."""
    try:
        return _stream_file(task, shelf)
    except InputError:
        if task.request.span_bytes is None:
            raise
        return {"needs_whole": True}  # which either reads it, or names the right line


def _stream_file(task: FileTask, shelf: Shelf) -> Record:
    reading = Reading(task.request, piece_findings(), is_streamed=True)
    pieces, done, columns, has_outlines = [], 0, dict[str, None](), False
    for file in read_pieces(reading, task.label, task.piece_buildings):
        if len(file.places):
            pieces.append(_shelve_piece(task, file, done, shelf))
            columns |= dict.fromkeys(file.columns)
            has_outlines |= bool(file.places["is_outline"].any())
            done += len(file.places)
    if len(pieces) == 1 and task.request.span is None:
        pieces[0]["findings"]["where"] = ""
    return {
        "pieces": pieces,
        "findings": as_record(reading.findings, ""),
        "file": task.file,
        "headers": reading.all_columns,
        "columns": list(columns),
        "has_outlines": has_outlines,
    }


def _shelve_piece(task: FileTask, file: BuildingFile, done: int, shelf: Shelf) -> Record:
    findings, settings = piece_findings(), task.settings
    table, read = tabulate({task.file: file}, settings, findings)
    _, read = usable_rows(table, read, settings, findings)
    use_index, uses = pd.factorize(table["use"])
    types = kept_types(read)
    written = {
        AS_WRITTEN + name: cells.astype(TEXT).replace("", pd.NA)
        for name, asked in zip(types, dict.fromkeys(settings.keep_columns), strict=True)
        if (cells := file.columns.get(AS_GIVEN + asked)) is not None and cells.dtype == object
    }
    frame = table[["file", "area_m2", "existing", "has_id", *ESTIMATES]].assign(
        span=(task.request.span or (0,))[0],
        number=done + np.arange(len(table)),
        home=0,
        x=table["lon"],
        y=table["lat"],
        geometry=table["wkb"].where(read["dropped"].isna(), None),
        use=use_texts(uses).take(use_index),
        **read_columns(read),
        **written,
    )
    first, last = (str(name).rpartition(":")[2] for name in file.places["default_id"].iloc[[0, -1]])
    return _shelve(frame[table["is_usable"]], shelf) | {
        "n_read": len(read),
        "dropped": count_reasons(read),
        "types": types,
        "findings": as_record(findings, f"in its rows {first} to {last}", task.label),
        "access_is_percent": any(note.endswith("having power, in percent.") for note in findings.notes),
    }


def _shelve(frame: pd.DataFrame, shelf: Shelf) -> Record:
    """The `sheet` of these rows, and the name of a table of the `squares` that hold those not dropped."""
    lon, lat = frame["x"].to_numpy(), frame["y"].to_numpy()
    keys, is_kept = square_keys(lon, lat), frame["dropped"].isna().to_numpy()
    lon = unwrap(lon, 0)
    places = pd.DataFrame({"key": keys, "count": 1, "west": lon, "south": lat, "east": lon, "north": lat})
    squares = places[is_kept].groupby("key", as_index=False).agg(SQUARE_FIGURES)
    sheet = shelf.write_sheet(frame, keys, WGS84)
    return {"sheet": sheet, "squares": shelf.write(squares), "n_usable": int(is_kept.sum())}


@dataclass(frozen=True, eq=False)
class CountsTask:
    path: Path
    settings: Settings
    window: Window | None
    square: Square | None
    file: int
    stamp: Any
    piece_buildings: int


def stream_counts(task: CountsTask, shelf: Shelf) -> Record:
    """The `pieces` of the buildings placed in one square of a raster, or in all the settlements."""
    findings, pieces, record = piece_findings(), [], dict[str, Any]()
    runs = place_runs(
        task.path, task.settings, task.window, findings, MAX_BUILDINGS, task.piece_buildings, task.square
    )
    for placed in runs:
        record = {"counts": asdict(Counts.of(placed)), "grid_lonlat": placed.grid_lonlat}
        if not (keep := inside_of(placed, task.window)).any():
            continue
        buildings = as_buildings(placed, keep, WGS84, task.settings)
        home, within = members(placed.n_buildings[keep])
        number = placed.number[keep][home]
        span = placed.order[placed.source[keep]][home]
        order = pd.DataFrame(
            {"file": task.file, "span": span, "number": number << 24 | within, "home": number + 1}
        )
        about = {"n_consumers": int(keep.sum()), "types": kept_types(buildings.read)}
        pieces.append(_shelve(as_rows(buildings, order, buildings.xy), shelf) | about)
    return record | {"pieces": pieces, "findings": as_record(findings, "")}


def total_reasons(records: list[Record]) -> Counter[str]:
    return sum((Counter(record["dropped"]) for record in records), Counter())


def only(settings: Settings, *sections: str) -> Settings:
    """The defaults but for these sections, so that a change to any other repeats no task."""
    return Settings().model_copy(update={name: getattr(settings, name) for name in sections})
