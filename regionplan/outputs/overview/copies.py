"""The parts' own layers, copied whole into the root's plan.gpkg for programs that read it.

Nothing reads the copies back, so they refuse to be edited. They have no spatial index, which would take
several times as long to make as they do.
"""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from regionplan.arrays import Ints
from regionplan.outputs.folder.saving import GEOPACKAGE
from regionplan.outputs.joining.ids import ID_OF, Shift
from regionplan.outputs.overview.parts import Part

COPIED = ("consumers", "nodes", "lines", "systems", "zones", "materials", "costs", "buildings", "violations")
DATED = COPIED[:5]
_LEFT_OUT = {"systems": ("hydro_id", "substation_id")}  # they name rows of tables that only the part has
_CHANGES = ("insert", "update", "delete")
_REFUSAL = "This layer is a read-only copy. Edit the plan.gpkg of a part, in the folder that parts.csv names."


@dataclass(frozen=True, eq=False)
class Source:
    """One part, and what differs in the whole plan."""

    part: Part
    shift: Shift
    grid_ids: dict[int, int]
    years: dict[tuple[str, str], Ints]
    """By layer and column, for each row; 0 for none."""


def copy_layers(task: tuple[Path, Path, Sequence[Source]]) -> None:
    """Into a GeoPackage, from the parts below a root."""
    target, root, sources = task
    with closing(sqlite3.connect(target, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        for source in sources:
            database.execute("ATTACH ? AS part", [str(root / source.part.path / GEOPACKAGE)])
            database.execute("BEGIN")
            for name in COPIED:
                _copy(database, name, source)
            database.execute("COMMIT")
            database.execute("DETACH part")


def refuse_edits(geopackage: Path) -> None:
    """From now on, in whichever program: to any layer or table but that of styles."""
    with closing(sqlite3.connect(geopackage)) as database, database:
        database.execute("BEGIN")
        for (name,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
            for change in _CHANGES * (name != "layer_styles"):
                database.execute(
                    f"CREATE TRIGGER copy_{name}_{change} BEFORE {change} ON {name} "
                    f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
                )


def replaced_layers(geopackage: Path) -> list[str]:
    """Those of a plan that no longer refuse edits, as when a program has written one anew."""
    with closing(sqlite3.connect(f"file:{quote(geopackage.as_posix())}?mode=ro", uri=True)) as database:
        found = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    ours = [name for name in (*COPIED, "districts", "existing_grid", "grid_points") if name in found]
    return [name for name in ours if any(f"copy_{name}_{change}" not in found for change in _CHANGES)]


def _copy(database: sqlite3.Connection, name: str, source: Source) -> None:
    types = {
        column: kind
        for _, column, kind, *_, is_key in database.execute(f"PRAGMA part.table_info({name})")
        if not is_key and column not in _LEFT_OUT.get(name, ())
    }
    has = {row[1].lower() for row in database.execute(f"PRAGMA main.table_info({name})")}
    # A column of the user's may be called that too.
    label = "part" if "part" not in map(str.lower, types) else "plan_part"
    wanted = types | {label: "TEXT"} | ({"part_system_id": "INTEGER"} if name == "systems" else {})
    if not has:
        _create(database, name, wanted)
    for column in [column for column in wanted if has and column.lower() not in has]:
        database.execute(f"ALTER TABLE main.{name} ADD COLUMN {_quoted(column)} {wanted[column]}")
    values = {column: _quoted(column) for column in wanted} | {label: ":path"}
    values |= {column: f"{column} + {source.shift[ID_OF[column]]}" for column in ID_OF.keys() & types}
    for (layer, column), years in source.years.items():
        if layer == name:
            database.create_function(f"whole_{column}", 1, np.r_[0, years].tolist().__getitem__)
            values[column] = f"nullif(whole_{column}(fid), 0)"
    if name == "systems":
        database.create_function("whole_grid_id", 1, source.grid_ids.get)
        values |= {
            "part_system_id": "system_id",
            "grid_id": "whole_grid_id(grid_id)",
            "lot": ":label || '/' || lot",
        }
    database.execute(
        f"INSERT INTO main.{name} ({', '.join(map(_quoted, values))}) "
        f"SELECT {', '.join(values.values())} FROM part.{name} ORDER BY fid",
        {"path": source.part.path, "label": source.part.label},
    )
    for end, choose in (("min_x", "min"), ("min_y", "min"), ("max_x", "max"), ("max_y", "max")):
        ends = " UNION ALL ".join(
            f"SELECT {end} FROM {of}.gpkg_contents WHERE table_name = :name" for of in ("main", "part")
        )
        database.execute(
            f"UPDATE main.gpkg_contents SET {end} = (SELECT {choose}({end}) FROM ({ends})) WHERE table_name "
            "= :name",
            {"name": name},
        )


def _create(database: sqlite3.Connection, name: str, types: dict[str, str]) -> None:
    columns = ", ".join(f"{_quoted(column)} {kind}" for column, kind in types.items())
    database.execute(f"CREATE TABLE main.{name} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})")
    for listing in ("gpkg_contents", "gpkg_geometry_columns"):
        database.execute(
            f"INSERT INTO main.{listing} SELECT * FROM part.{listing} WHERE table_name = ?", [name]
        )
    styled = (
        "f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault"
    )
    database.execute(
        f"INSERT INTO main.layer_styles ({styled}) SELECT {styled} FROM part.layer_styles WHERE "
        "f_table_name = ?",
        [name],
    )


def _quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'
