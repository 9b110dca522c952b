"""One layer of the map: its rows, how they are drawn, and what each says of itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.inputs.geography import Shapes
from regionplan.outputs.report.map.packing import pack_columns, pack_shapes

# Scales in pixels per metre, from which more is drawn.
DISTRICT, VILLAGE, STREET, YARD = 0.015, 0.06, 0.25, 0.5

_READ_BY_SCRIPTS = ("system_id", "year", "until_year", "first_year")


@dataclass(frozen=True, eq=False)
class Layer:
    """Rows are drawn from their `year` and before their `until_year`, where they have those."""

    label: str
    """In the key. Layers that share one are hidden together."""
    rows: gpd.GeoDataFrame
    colour: str
    shape: str = "line"
    """`line`, `area`, `dot` for a consumer, `name` for no mark, or a symbol of `assets/draw.js`."""
    size: float = 1.0
    """A line's width or a symbol's radius, in pixels."""
    details: Sequence[str] = ()
    """Lines with fields (`packing.FIELD`), the first a title. A line with a blank field is not shown."""
    from_scale: float = 0.0
    edge: str | None = None
    dashes: Sequence[float] = ()
    named_from: float | None = None
    """The scale from which each row's `name` is written beside it."""
    found_by: Sequence[str] = ()
    """The columns that the search looks in."""
    stays_large: bool = False
    """Other symbols shrink in a crowd."""

    def packed(self, origin: Floats) -> dict[str, Any]:
        shapes, row = _paths(self.rows.geometry.to_numpy())
        also = [*_READ_BY_SCRIPTS, *self.found_by, *["name"] * (self.named_from is not None)]
        return {key: value for key, value in vars(self).items() if key != "rows"} | {
            "shapes": pack_shapes(shapes, origin),
            "columns": pack_columns(pd.DataFrame(self.rows), row, self.details, also),
        }


def _paths(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Shapes that are each one run of vertices, with the row that each comes from."""
    row = np.arange(len(shapes))
    if (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, row = shapely.get_parts(shapes, return_index=True)
    if shapely.get_num_interior_rings(shapes).any():
        shapes, part = shapely.get_rings(shapes, return_index=True)
        row = row[part]
    is_drawn = shapely.get_num_coordinates(shapes) > 0
    return shapes[is_drawn], row[is_drawn]
