"""The grid that is there already: its features as they were given, and the feeders that they form."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.network.mv import Grid
from regionplan.model.columns import Columns
from regionplan.model.saved.checksums import numbers, texts
from regionplan.model.schema import TABLES

Objects = NDArray[np.object_]

TERMS = ("energy_price_per_kwh", "outage_hours", "capacity_cost_per_kw")
"""The settings under `[grid]` that a feature may give for itself, in columns of the same names."""
BOUGHT = ("new_conductor", "regulator", "new_transformer")

_DEFAULTS = {"capacity_kw": np.inf, "status": "existing", "n_taps": 0, "new_kw": 0.0, "line_new_kw": 0.0}
_TIE_M = 0.01


def complete_grid(grid: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With every column of `existing_grid`, in its type. Others are kept."""
    schema = TABLES["existing_grid"]
    columns = dict(grid.items())
    typed = {
        name: (
            columns[name] if name in columns else pd.Series(_DEFAULTS.get(name, np.nan), grid.index)
        ).astype(dtype)
        for name, (dtype, _) in schema.items()
    }
    others = {name: values for name, values in columns.items() if name not in schema}
    return gpd.GeoDataFrame(typed | others, geometry=grid.active_geometry_name)


def terms_of(grid: pd.DataFrame, usual: Grid) -> tuple[list[Grid], Ints]:
    """The different terms on which the grid supplies, and which each feature has.

    A last entry, for a feature of -1, has the usual terms.
    """
    given = np.full((len(grid) + 1, len(TERMS)), np.nan)
    for position, name in enumerate(TERMS):
        if name in grid:
            given[:-1, position] = numbers(grid[name])
    filled = np.where(np.isnan(given), [getattr(usual, name) for name in TERMS], given)
    distinct, which = np.unique(filled, axis=0, return_inverse=True)
    terms = [usual.model_copy(update=dict(zip(TERMS, row, strict=True))) for row in distinct.tolist()]
    return terms, which.ravel()


def only_where(keep: Bools, shapes: Objects) -> Objects:
    """None in place of the other shapes."""
    return np.where(keep, shapes, np.array(None))


def nearest_row(
    shapes: Objects, xy: Floats, within_m: float = np.inf, alike: tuple[Ints, Ints] | None = None
) -> Ints:
    """The shape nearest to each place, or -1.

    Of several as near it is the first, or the first with the place's label, if `alike` labels both.
    """
    found = np.full(len(xy), -1)
    if len(shapes) and len(xy):
        tree, points = shapely.STRtree(shapes), shapely.points(xy)
        most_m = within_m + _TIE_M if np.isfinite(within_m) else None
        (near, _), away_m = tree.query_nearest(points, most_m, return_distance=True, all_matches=False)
        place, row = tree.query(points[near], "dwithin", away_m + _TIE_M)
        differs = alike[0][row] != alike[1][near[place]] if alike else np.zeros(len(row), bool)
        order = np.lexsort((row, differs, place))
        first = order[np.unique(place[order], return_index=True)[1]]
        found[near[place[first]]] = row[first]
    return found


@dataclass(frozen=True, eq=False)
class Feeders(Columns):
    """Substations, then the sections of line that they feed, parents first. A row's id is its position plus
    1.

    The columns are those of a plan's `substations` and `feeder_lines`. `BOUGHT` hold a design's choices.
    """

    parent: Ints
    """-1 at a substation."""
    geometry: Objects
    name: Objects
    status: Objects
    year: Floats
    voltage_kv: Floats
    kva: Floats
    conductor: Objects
    r_ohm_per_km: Floats
    x_ohm_per_km: Floats
    ampacity_a: Floats
    load_kw: Floats
    load_spread_kw2: Floats
    new_conductor: Objects
    regulator: Objects
    new_transformer: Objects

    @classmethod
    def of(cls, parent: Ints, **given: Any) -> Self:
        """Columns that are not given are left blank."""
        columns: dict[str, Any] = {"parent": np.asarray(parent, np.int64)}
        for name in _COLUMNS:
            is_number = name in _NUMBERS
            columns[name] = np.empty(len(parent), float if is_number else object)
            columns[name][:] = given.get(name, np.nan if is_number else "")
        return cls(**columns)

    @classmethod
    def none(cls) -> Self:
        return cls.of(np.empty(0, np.int64))

    @classmethod
    def of_tables(cls, substations: pd.DataFrame, feeder_lines: pd.DataFrame) -> Self:
        """From a plan's layers, in any order of rows. A ValueError says that their ids no longer fit."""
        table = pd.concat(
            [
                pd.DataFrame(substations).assign(section_id=substations["substation_id"], from_id=0),
                pd.DataFrame(feeder_lines),
            ]
        ).sort_values("section_id")
        parent, rows = numbers(table["from_id"]) - 1, np.arange(len(table))
        is_top = rows < len(substations)
        if not (
            (numbers(table["section_id"]) == rows + 1) & (parent < rows) & (is_top | (parent >= 0))
        ).all():
            raise ValueError(
                "rows were added to or taken from substations or feeder_lines, or their ids changed"
            )
        read = {name: (numbers if name in _NUMBERS else texts)(table[name]) for name in _COLUMNS}
        return cls.of(parent.astype(np.int64), **read)

    @property
    def length_m(self) -> Floats:
        return shapely.length(self.geometry)

    @property
    def tops(self) -> Ints:
        """The row of each one's substation."""
        top = np.where(self.parent < 0, np.arange(len(self)), self.parent)
        while (top[top] != top).any():  # not by `Forest`, whose compiler is too slow an import for saving
            top = top[top]
        return top

    def unreinforced(self) -> Self:
        return replace(self, **{name: np.full(len(self), "", object) for name in BOUGHT})


_COLUMNS = [column.name for column in fields(Feeders)[1:]]
_NUMBERS = {column.name for column in fields(Feeders) if column.type is Floats}
