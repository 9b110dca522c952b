"""The areas by which results are totalled, and the figures that their file gives for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.errors import InputError
from regionplan.inputs.buildings.estimates import as_shares
from regionplan.inputs.findings import Findings
from regionplan.inputs.surroundings.nearby import Surroundings, inside_each
from regionplan.inputs.vector.attributes import as_text
from regionplan.inputs.vector.numbers import cell_numbers
from regionplan.inputs.vector.request import DISTRICTS, POSITION, Request


def _finest_first(*forms: str) -> tuple[str, ...]:
    return tuple(form.format(level) for level in (4, 3, 2, 1) for form in forms)


_NAMES = (
    *("name", "village", "village_name", "ward", "ward_name", "district", "district_name"),
    *("shapeName", "nom", "nombre", "nome"),
    *_finest_first("NAME_{}", "ADM{}_EN", "ADM{}_FR"),
)
_IDS = (
    *("id", "village_id", "ward_id", "district_id", "code", "pcode", "shapeID"),
    *_finest_first("GID_{}", "ADM{}_PCODE"),
    *("osm_id", "objectid"),
)


@dataclass(frozen=True, eq=False)
class Districts:
    """The features of `inputs.districts` that are in reach."""

    areas: gpd.GeoDataFrame
    """`district_id`, the position in the file, `source_id` and `name`. Cut to `inputs.margin_km`."""
    figures: dict[str, Floats]
    """For each setting that names a column, its number for each area: 0 or more, and NaN for a blank.
    An access rate is a fraction."""
    whole_m2: Floats
    """The size of each before it was cut."""
    path: Path | None = None

    def where(self, row: int) -> str:
        """The file and row of an area, for a message."""
        return f"{self.path}: {self.label(row)}"

    def label(self, row: int) -> str:
        return f"row {self.areas['district_id'].iloc[row]:,} ({self.areas['name'].iloc[row][:40]})"

    def rows(self, rows: Ints) -> "Districts":
        figures = {key: values[rows] for key, values in self.figures.items()}
        return Districts(
            self.areas.iloc[rows].reset_index(drop=True), figures, self.whole_m2[rows], self.path
        )

    def locate(self, xy: Floats) -> Ints:
        """The row of the area that holds each place, or -1. Of several, the smallest."""
        areas, found = self.areas.geometry.to_numpy(), np.full(len(xy), -1)
        largest_first = np.argsort(shapely.area(areas), kind="stable")[::-1]
        for turn, inside in inside_each(xy, areas[largest_first]):
            found[inside] = largest_first[turn]
        return found


def read_districts(around: Surroundings, columns: Mapping[str, str], findings: Findings) -> Districts:
    """`columns` maps a setting, such as `census.households_column`, to the column of numbers that it
    names."""
    inputs, path = around.inputs, around.inputs.districts
    nothing = pd.Series(dtype=object)
    no_areas = _table(nothing, nothing, nothing, gpd.GeoSeries([], crs=around.crs))
    none = Districts(no_areas, {key: np.empty(0) for key in columns}, np.empty(0), path)
    if path is None:
        if columns:
            raise InputError(
                f"{' and '.join(columns)}: inputs.districts is not given. Set it to the polygons that have "
                f"the column {next(iter(columns.values()))!r}."
            )
        return none
    keys = ("districts_name_column", "districts_id_column")
    named = {column: f"inputs.{key}" for key in keys if (column := getattr(inputs, key))}
    named |= {column: key for key, column in columns.items()}
    request = Request(path, DISTRICTS, inputs, columns=(*_NAMES, *_IDS), named=named, numbered=True)
    found = around.read(request, inputs.margin_km, findings)
    if not len(found.shapes):
        return none

    parts = gpd.GeoDataFrame(found.columns[[POSITION]], geometry=gpd.GeoSeries(found.shapes, crs=around.crs))
    areas = parts.dissolve(POSITION, sort=False).geometry.reset_index(drop=True)
    rows = found.columns.drop_duplicates(POSITION, ignore_index=True)
    cells = {name: as_text(rows[name]) for name in request.wanted if name in rows}
    filled = [name for name, text in cells.items() if (text != "").any()]
    id_column = inputs.districts_id_column or next(
        (name for name in _IDS if name in filled and cells[name].is_unique), None
    )
    # A file of villages may also name the district that they all lie in.
    usual = [name for name in _NAMES if name in filled]
    name_column = inputs.districts_name_column or max(usual, key=lambda n: cells[n].nunique(), default=None)
    if name_column is None:
        findings.warnings.append(
            f"{path.name}: no column is plainly the name, so the districts are numbered. "
            "Name one with inputs.districts_name_column."
        )
    if id_column:
        findings.notes.append(f"{path.name}: the column {id_column!r} is kept as each district's source_id.")
    blank = pd.Series("", index=rows.index, dtype=object)
    names = cells[name_column] if name_column else blank
    names = names.where(names != "", "District " + as_text(rows[POSITION]))
    table = _table(rows[POSITION], cells[id_column] if id_column else blank, names, areas)
    whole_m2 = areas.area.to_numpy() / found.share_in_reach[rows["feature"]]
    districts = Districts(table, {}, whole_m2, path)
    if around.box is None and (districts.locate(around.xy) < 0).all():
        findings.warnings.append(no_district_holds(path))
    for key, column in columns.items():
        is_count = key.endswith(("households_column", "population_column"))
        districts.figures[key] = cell_numbers(rows[column], column, districts.where, is_large=is_count)
        if key.endswith("access_column"):
            districts.figures[key] = as_shares(districts.figures[key], column, districts.where)[0]
    return districts


def no_district_holds(path: Path) -> str:
    return f"{path.name}: none of its areas holds a building, so their totals are 0."


def _table(
    positions: pd.Series, source_ids: pd.Series, names: pd.Series, areas: gpd.GeoSeries
) -> gpd.GeoDataFrame:
    columns = {
        "district_id": positions.astype(np.int64),
        "source_id": source_ids.astype(str),
        "name": names.astype(str),
    }
    return gpd.GeoDataFrame(columns, geometry=areas)
