"""Telling whether a plan's tables were edited since it was priced."""

import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from regionplan.errors import InputError
from regionplan.model.programme import PROGRAMME
from regionplan.model.schema import TABLES

if TYPE_CHECKING:
    from regionplan.model.plan import Plan

Checksums = dict[str, int]
"""By `table.column`."""

# The tables that are watched, each with the column that orders it: sorting a table is no edit.
_ORDER = {
    "consumers": "node_id",
    "nodes": "node_id",
    "lines": "to_node",
    "systems": "system_id",
    "zones": "zone_id",
    "existing_grid": None,
    "existing_sources": "node_id",
    "existing_lv": "to_node",
    "substations": "substation_id",
    "feeder_lines": "section_id",
    "mv_poles": "to_node",
    "plots": "system_id",
    "roofs": None,
    "decisions": "decision_id",
    "hydro_sites": "hydro_id",
    "materials": "capex",
    "costs": "annual_cost",
}
_DRAWN = (
    "consumers",
    "nodes",
    "lines",
    "existing_grid",
    "substations",
    "feeder_lines",
    "plots",
    "roofs",
    "decisions",
    "hydro_sites",
)
# A name says whose a figure is, and changes none.
_UNWATCHED = ("source_id", "n_changed")


def checksums_of(tables: dict[str, Any]) -> Checksums:
    """Of every column of the schema, whatever type it has now, and of the places to a millimetre."""
    found = {}
    for name, key in _ORDER.items():
        table = tables[name]
        order = np.argsort(numbers(table[key]), kind="stable") if key in table else np.arange(len(table))
        for column, (dtype, _) in TABLES[name].items():
            if column in table and column not in _UNWATCHED:
                convert = texts if dtype == "str" else numbers
                found[f"{name}.{column}"] = _crc(convert(table[column])[order]) if len(order) else 0
        if name in _DRAWN:
            xy = shapely.get_coordinates(table.geometry.to_numpy()[order])
            found[f"{name}.geometry"] = _crc(np.rint(1000 * xy))
    for name, table in tables["programme"].tables.items() if tables.get("programme") else ():
        # By a hash of each row, so that their order does not count.
        columns = {
            c: (texts if dtype == "str" else numbers)(table[c]) for c, (dtype, _) in PROGRAMME[name].items()
        }
        rows = pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy()
        found[name] = zlib.crc32(np.sort(rows).astype("<u8").tobytes())
    return found


def edited_columns(plan: "Plan") -> list[str]:
    if plan.checksums is None:
        return []
    now = checksums_of(vars(plan))
    return [column for column, checksum in plan.checksums.items() if now.get(column) != checksum]


def refuse_if_edited(plan: "Plan") -> None:
    """Its costs, flows and report would be those of a design that it no longer has."""
    if columns := edited_columns(plan):
        raise InputError(
            f"The plan was edited since it was priced ({describe_edits(columns)}), so its figures are out of "
            "date. Reprice it first: plan = regionplan.reprice_plan(plan)."
        )


def describe_edits(columns: list[str]) -> str:
    """A table that gained or lost rows has changed in every column, and is named alone."""
    by_table: dict[str, list[str]] = {}
    for column in columns:
        by_table.setdefault(column.partition(".")[0], []).append(column)
    return ", ".join(name if len(own) > 3 else ", ".join(own) for name, own in by_table.items())


def numbers(column: pd.Series) -> np.ndarray:
    """NaN for a blank, and for what is no number."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return np.array(column.to_numpy(), float)
    values = column if column.dtype.kind in "iuf" else pd.to_numeric(column, errors="coerce")
    return values.to_numpy(float, copy=True, na_value=np.nan)


def texts(column: pd.Series) -> np.ndarray:
    """Empty for a blank."""
    return column.to_numpy(object, copy=True, na_value="")


def _crc(values: np.ndarray) -> int:
    if values.dtype == object:
        try:
            text = "\n".join(values.tolist())
        except TypeError:  # an edit put something else among the texts
            text = "\n".join(map(str, values))
        return zlib.crc32(text.encode(errors="replace"))
    # One bit pattern for every NaN, and for both zeros.
    return zlib.crc32(np.where(np.isnan(values), -1.5, values + 0.0).astype("<f8").tobytes())
