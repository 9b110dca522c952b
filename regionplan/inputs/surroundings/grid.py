"""The existing MV lines, connection points and substations, and the lines that are committed."""

import re
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import Shapes
from regionplan.inputs.surroundings.grid_columns import find_columns, named_columns, read_columns, read_years
from regionplan.inputs.surroundings.live_mv import (
    ATTRIBUTES,
    as_if_built,
    doubts,
    further_attributes,
    passes_grid_filter,
    reasons_not_live_mv,
    stages,
)
from regionplan.inputs.surroundings.nearby import Found, Surroundings
from regionplan.inputs.surroundings.voltage import voltage_columns
from regionplan.inputs.tables.cells import is_missing
from regionplan.inputs.vector.attributes import as_numbers, as_text, match_column
from regionplan.inputs.vector.request import COMMITTED_LINES, GRID, SUBSTATIONS, Request, Role, names_unbuilt
from regionplan.model.built.grid import complete_grid

_FEWEST_METERS = 20  # a handful of buildings may each have a connection point of their own
_ON_THE_ROOF_M = 3
_LARGEST_SUBSTATION_M2 = 250_000
_THOUSANDS = re.compile(r"(?i:(?<![a-z])(mw|mva|k[ _]?(eur|usd|[$€])|thousands?)(?![a-z]))|M(W|VA)$")
# For each setting `inputs.<file>_...` that names a column: the column read without it, what it gives, and
# names that suggest it.
_FIGURES = {
    "capacity_column": (
        "capacity_kw",
        "spare capacity in kW",
        r"(?i)capac|headroom|spare|power.?av|avail.*pow|kva(?!r)|mva|(?<![a-z])[km]w(?![a-z])|^power$",
    ),
    "cost_column": ("connection_cost", "cost to connect", r"(?i)cost|co[uû]t(?![a-z])|capex"),
}


def read_grid(around: Surroundings, findings: Findings) -> gpd.GeoDataFrame:
    """MV lines and connection points that are live or committed, with the columns of `model.grid`."""
    return _read(around, GRID, findings)


def read_committed_lines(around: Surroundings, findings: Findings) -> gpd.GeoDataFrame:
    """As `read_grid`. Being in this file says that a line is funded, whatever its status."""
    return _read(around, COMMITTED_LINES, findings)


def read_substations(around: Surroundings, findings: Findings) -> gpd.GeoDataFrame:
    """As `read_grid`, and with `name`, `kva` and the lowest voltage that each feeds, `least_kv`."""
    return _read(around, SUBSTATIONS, findings)


def _read(around: Surroundings, role: Role, findings: Findings) -> gpd.GeoDataFrame:
    inputs, path = around.inputs, getattr(around.inputs, role.name)
    if path is None:
        return complete_grid(gpd.GeoDataFrame(geometry=gpd.GeoSeries([], crs=around.crs)))
    given = {key: getattr(inputs, f"{role.name}_{key}", None) for key in _FIGURES}
    figures = tuple(given[key] or usual for key, (usual, _, _) in _FIGURES.items())
    request = Request(path, role, inputs, None, (*figures, *ATTRIBUTES), figures, passes=passes_grid_filter)
    named = {column: f"inputs.{role.name}_{key}" for key, column in given.items() if column}
    found = _read_with_attributes(around, replace(request, named=named | named_columns(request)), findings)
    year, (coming, funded) = read_years(found), stages(found.columns)
    funded = funded | (coming & ~np.isnan(year)) | (role is COMMITTED_LINES)
    kept = _live_mv(found, funded, findings)
    shapes, columns = _substations_as_points(found.shapes[kept], path), found.columns[kept]
    _refuse_buildings(around, shapes, path)
    _doubt(found, columns, findings)
    capacity_kw, cost = (
        _amounts(columns, name, path) * _scale(_header(name, found) or name, unit, path, findings)
        for name, unit in zip(figures, ("kW", "economics.currency"), strict=True)
    )
    is_committed, year = (coming | funded)[kept], year[kept]
    _describe_committed(request, columns["feature"][is_committed], year[is_committed], findings)
    table = read_columns(found, columns, findings) | {
        "capacity_kw": np.where(np.isnan(capacity_kw), np.inf, capacity_kw),
        "connection_cost": cost,
        "status": np.where(is_committed, "committed", "existing"),
        "year": np.where(is_committed, year, np.nan),
    }
    # The parts of one feature share its load.
    size = pd.Series(np.maximum(shapely.length(shapes), 1e-9))
    table["load_kw"] = (
        table["load_kw"] * (size / size.groupby(columns["feature"].to_numpy()).transform("sum")).to_numpy()
    )
    return complete_grid(gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, crs=around.crs)))


def _describe_committed(request: Request, feature: pd.Series, year: Floats, findings: Findings) -> None:
    name = request.path.name
    if len(feature) and request.role is not COMMITTED_LINES:
        findings.warnings.append(
            f"{name}: {counted(feature.nunique(), 'feature')} yet to be built will count as committed, and "
            f"cost the plan nothing. Leave out any that is not funded with inputs.{request.role.name}_filter."
        )
    if (undated := np.isnan(year)).any():
        findings.warnings.append(
            f"{name}: with no year given, {counted(feature[undated].nunique(), 'committed feature')} will be "
            "taken as ready in the roll-out's first year. Add a column `year`."
        )


def _read_with_attributes(around: Surroundings, request: Request, findings: Findings) -> Found:
    """Read once more if the file turns out to have telling columns that were not asked for."""
    first = Findings()
    found = around.read(request, around.inputs.reach_km, first)
    headers = found.reading.all_columns
    telling = dict.fromkeys([*further_attributes(headers), *find_columns(request, headers).values()])
    if further := [name for name in telling if name not in found.columns]:
        wider = replace(request, columns=(*request.columns, *further))
        return around.read(wider, around.inputs.reach_km, findings)
    findings.add(first)
    return found


def _header(name: str, found: Found) -> str | None:
    """The file's own name for a column: a table's `Capacity (MW)` also answers to `capacity`."""
    bare = {re.sub(r"\s*[(\[].*", "", header): header for header in found.reading.all_columns}
    header = match_column(name, found.reading.all_columns) or bare.get(match_column(name, bare) or "")
    return header if name in found.columns else None


def _live_mv(found: Found, funded: Bools, findings: Findings) -> Bools:
    request, feature = found.reading.request, found.columns["feature"]
    columns = as_if_built(found.columns, funded)
    if request.role is SUBSTATIONS:  # one is often listed under its higher voltage alone
        columns = columns.drop(columns=voltage_columns(columns.columns))
    reasons = reasons_not_live_mv(columns, shapely.get_dimensions(found.shapes) == 1, request.filter)
    is_wrong = (reasons != "").to_numpy()
    if not is_wrong.any():
        return ~is_wrong
    counts = feature[is_wrong].groupby(reasons[is_wrong], sort=False).nunique()
    why = some((f"{count:,} whose {reason}" for reason, count in counts.items()), 8, letters=90)
    share = f"{request.path.name}: of {counted(feature.nunique(), 'feature')} in reach"
    if request.inputs.grid_keep_all:
        findings.notes.append(f"{share}, inputs.grid_keep_all keeps these as live MV: {why}.")
        return np.ones(len(is_wrong), dtype=bool)
    rest = " That leaves no grid." if is_wrong.all() and request.role is GRID else ""
    findings.warnings.append(
        f"{share}, these are left out as not live MV: {why}.{rest} To tap them all the same, set "
        "inputs.grid_keep_all = true."
    )
    return ~is_wrong


def _doubt(found: Found, kept: pd.DataFrame, findings: Findings) -> None:
    """Warn of what is tapped but may not be live MV, and of columns that look meant to be used."""
    reading, request = found.reading, found.reading.request
    name = request.path.name
    if kept.empty:
        return
    is_grid = request.role is GRID
    if is_grid and not request.filter and any(map(names_unbuilt, [name, *reading.layer_labels])):
        findings.warnings.append(
            f"{name}: going by its name or its layer's it holds planned lines, which are used as if built. "
            "If they are funded, give them as inputs.committed_lines."
        )
    for rows, doubt in doubts(kept) if is_grid else ():
        if rows.any():
            findings.warnings.append(f"{name}: {counted(kept['feature'][rows].nunique(), 'feature')} {doubt}")
    used = {_header(column, found) for column in (*request.figures, *request.filter)}
    used |= set(find_columns(request, reading.all_columns).values())
    if "power" in kept and np.isnan(as_numbers(kept["power"])).all():  # OSM's kind of line
        used.add(match_column("power", reading.all_columns))
    for (key, (_, meaning, pattern)), figure in zip(_FIGURES.items(), request.figures, strict=True):
        unused = [
            column for column in reading.all_columns if re.search(pattern, column) and column not in used
        ]
        setting = f"{request.role.name}_{key}"
        if request.role is SUBSTATIONS:  # these are ratings, not what is spare
            unused = [column for column in unused if not re.search("(?i)[km]va|^capacity$|^power$", column)]
        if unused and not _header(figure, found) and hasattr(request.inputs, setting):
            findings.warnings.append(
                f"{name}: {some(unused)} {'is' if len(unused) == 1 else 'are'} not used. If that is the "
                f'{meaning}, set inputs.{setting} = "{unused[0]}".'
            )


def _scale(column: str, unit: str, path: Path, findings: Findings) -> float:
    """What brings a column to its unit: 1,000 for `spare_MW` or `Cost [keur]`."""
    if _THOUSANDS.search(column):
        findings.notes.append(f"{path.name}: {column} is read as thousands of {unit}, going by its name.")
        return 1000
    if column not in (usual for usual, _, _ in _FIGURES.values()) and "kw" not in column.lower():
        findings.notes.append(f"{path.name}: {column} is taken to be in {unit}.")
    return 1


def _refuse_buildings(around: Surroundings, shapes: Shapes, path: Path) -> None:
    points = shapes[shapely.get_dimensions(shapes) == 0]
    if len(points) >= _FEWEST_METERS and (share := around.within(points, _ON_THE_ROOF_M).mean()) > 0.5:
        raise InputError(
            f"{path}: has a point on {around.share_text(share)} of the buildings, so it holds buildings or "
            "meters, not places where MV can be tapped. Give the MV lines as the grid, and meters as "
            "inputs.electrified."
        )


def _substations_as_points(shapes: Shapes, path: Path) -> Shapes:
    if (shapely.area(shapes) > _LARGEST_SUBSTATION_M2).any():
        raise InputError(
            f"{path}: holds areas too large to be substations, over {_LARGEST_SUBSTATION_M2 / 1e4:g} "
            "hectares. The grid is lines or connection points; give areas that already have power as "
            "inputs.electrified."
        )
    return np.where(shapely.get_dimensions(shapes) == 2, shapely.centroid(shapes), shapes)


def _amounts(columns: pd.DataFrame, name: str, path: Path) -> Floats:
    """A column of amounts, NaN where blank or absent."""
    if name not in columns:
        return np.full(len(columns), np.nan)
    cells, text = columns[name], as_text(columns[name])
    if not pd.api.types.is_numeric_dtype(cells):
        cells = text.str.replace(r"^(US)?[$€£]\s*|\s*([$€£]|kW)$", "", regex=True)
    values = as_numbers(cells)
    if (wrong := (np.isnan(values) & ~text.map(is_missing).to_numpy(dtype=bool)) | (values < 0)).any():
        raise InputError(
            f"{path}: the column {name!r} holds {some(text[wrong].unique(), 5)}. "
            "Give plain numbers of 0 or more, or leave the cells blank."
        )
    return values
