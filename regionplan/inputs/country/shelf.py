"""Tables on disk, named by their content, and tasks whose results are kept under a hash of their input."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj

from regionplan.arrays import Ints
from regionplan.errors import InputError
from regionplan.fingerprint import fingerprint
from regionplan.inputs.archives import members
from regionplan.inputs.country.lattice import among, distinct
from regionplan.tasks import Mapper

Record: TypeAlias = dict[str, Any]
"""What a task leaves besides its tables, as JSON holds it. Never a pickle, since loading one runs code."""
Sheet: TypeAlias = dict[str, Any]
"""A table in order of its column `key`: its file's `name`, and the `patches` of the lattice that it
touches."""

PATCH_KEYS = 16
"""The side of a patch."""
_GROUP_ROWS = 4096
_UNPACKABLE = ("x", "y", "west", "south", "east", "north", "area_m2")
_REPEATING = ["use", "dropped", "demand_source"]


@dataclass
class Shelf:
    """A folder of tables. It notes those that it writes."""

    folder: Path
    written: list[str] = field(default_factory=list)

    def write(self, frame: pd.DataFrame, crs: pyproj.CRS | None = None, *, is_keyed: bool = False) -> str:
        """Returns the file's name. With a `crs` it is GeoParquet, whose column `geometry` is of WKB."""
        import pyarrow.parquet

        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).combine_chunks()
        about = dict(table.schema.metadata)
        if crs is not None:
            place = table.schema.get_field_index("geometry")
            table = table.set_column(place, "geometry", table["geometry"].cast(pa.binary()))
            column = {"encoding": "WKB", "geometry_types": [], "crs": crs.to_json_dict()}
            about["geo"] = json.dumps(
                {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
            )
        if is_keyed:
            keys = frame["key"].to_numpy()
            about["keys"] = json.dumps([*keys[::_GROUP_ROWS].tolist(), *keys[-1:].tolist()])
        content = pa.BufferOutputStream()
        pyarrow.parquet.write_table(
            table.replace_schema_metadata(about),
            content,
            row_group_size=_GROUP_ROWS if is_keyed else None,
            use_dictionary=_REPEATING,
            compression={name: "none" if name in _UNPACKABLE else "snappy" for name in table.column_names},
            write_statistics=False,
        )
        data = content.getvalue()
        self.written.append(name := f"{hashlib.sha256(data).hexdigest()[:32]}.parquet")
        _write_whole(self.folder / name, data)
        return name

    def write_sheet(self, frame: pd.DataFrame, keys: Ints, crs: pyproj.CRS) -> Sheet:
        """A table from which the rows with some keys can be read alone."""
        name = self.write(frame.assign(key=keys).take(np.argsort(keys, kind="stable")), crs, is_keyed=True)
        return {"name": name, "patches": patches_of(keys).tolist()}

    def read(self, name: str, keys: Ints | None = None, columns: list[str] | None = None) -> pd.DataFrame:
        """A table, or the rows of a sheet with these sorted keys."""
        import pyarrow.parquet

        with pyarrow.parquet.ParquetFile(self.folder / name) as file:
            if keys is None:
                return _as_frame(file.read(columns, use_threads=False))
            firsts = np.array(json.loads(file.metadata.metadata[b"keys"]), dtype=np.int64)
            groups = np.flatnonzero(
                np.searchsorted(keys, firsts[:-1]) < np.searchsorted(keys, firsts[1:], "right")
            )
            table = file.read_row_groups(groups.tolist(), columns and [*columns, "key"], use_threads=False)
        return _as_frame(
            table if (is_wanted := among(table["key"].to_numpy(), keys)).all() else table.filter(is_wanted)
        )

    def keep_only(self, records: Iterable[Record]) -> None:
        """Delete what earlier runs left and these results do not need."""
        wanted = {name for record in records for name in record["files"]}
        for path in self.folder.iterdir():
            if path.name not in wanted and path.suffix in (".parquet", ".json", ".partial"):
                path.unlink(missing_ok=True)


def _as_frame(table: pa.Table) -> pd.DataFrame:
    """Outlines stay in Arrow, since most steps only pass them on."""
    return table.to_pandas(use_threads=False, types_mapper={pa.binary(): pd.ArrowDtype(pa.binary())}.get)


def wkb_of(column: pd.Series) -> np.ndarray:
    return column.to_numpy(dtype=object, na_value=None)


def patches_of(keys: Ints) -> Ints:
    return distinct(keys // PATCH_KEYS**2)


class SheetIndex:
    """Finds the sheets that may hold some keys."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._names = [sheet["name"] for sheet in sheets]
        self._patches = np.array([patch for sheet in sheets for patch in sheet["patches"]], dtype=np.int64)
        self._sheet = np.repeat(np.arange(len(sheets)), [len(sheet["patches"]) for sheet in sheets])

    def holding(self, keys: Ints) -> list[str]:
        return [self._names[row] for row in distinct(self._sheet[among(self._patches, patches_of(keys))])]


def run_kept(
    mapper: Mapper, work: Callable[[Any, Shelf], Record], tasks: Sequence[Any], folder: Path
) -> list[Record]:
    """`work(task, shelf)` for each task, or the record that it left before if its `files` are all there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return mapper(_run, [(work, task, folder.absolute()) for task in tasks]) if tasks else []


def _run(job: tuple[Callable[[Any, Shelf], Record], Any, Path]) -> Record:
    work, task, folder = job
    path = folder / f"{fingerprint(work, task)}.json"
    try:
        record = json.loads(path.read_bytes())
        if all((folder / name).stat().st_size == size for name, size in record["sizes"].items()):
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    shelf = Shelf(folder)
    record = work(task, shelf)
    record["files"] = [*shelf.written, path.name]
    record["sizes"] = {name: (folder / name).stat().st_size for name in shelf.written}
    text = json.dumps(record, default=lambda value: value.tolist())
    _write_whole(path, text.encode())
    return json.loads(text)


def _write_whole(path: Path, content: Any) -> None:
    partial = path.with_suffix(f".{os.urandom(4).hex()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise _unwritable(path.parent, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot be written to ({error.strerror}). Make room or choose another folder, and run "
        "again: what is done is kept."
    )


def stamp_of(path: Path) -> list[tuple[str, int, int]]:
    """The size and time of a file and its side files, or of all in a folder. It changes when they do."""
    stem = path.name.partition(".")[0] + "."
    files = (
        members(path)
        if path.is_dir()
        else [path, *(f for f in path.parent.iterdir() if f.name.startswith(stem))]
    )
    files = [inner for file in files for inner in (members(file) if file.suffix == ".gdb" else [file])]
    found = (
        (file.name, file.stat())
        for file in sorted(set(files))
        if file.is_file() and not file.name.endswith("-shm")
    )
    return [(name, about.st_size, about.st_mtime_ns) for name, about in found]
