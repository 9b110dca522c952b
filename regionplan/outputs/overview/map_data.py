"""What `assets/national.js` draws. Places are in steps of `step_m` from the south-west corner."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats
from regionplan.inputs.geography import Shapes
from regionplan.outputs import style
from regionplan.outputs.gis.map_frame import map_bounds
from regionplan.outputs.overview.layers import gather_squares, side_for
from regionplan.outputs.overview.squares import COUNTS, SIDES_M
from regionplan.outputs.overview.totals import Totals
from regionplan.outputs.report.map.packing import pack_numbers

_MOST_SQUARES, _MOST_ACROSS = 120_000, 2000
_MOST_VERTICES = {"areas": 60_000, "lines": 200_000}
_STEPS_ACROSS = 20_000


def national_map(totals: Totals, areas: gpd.GeoDataFrame) -> dict[str, Any]:
    """`areas` are the districts or the parts, each with a `link`."""
    west, south, east, north = map_bounds(totals.tables["parts"], areas[areas.geometry.notna()])
    span_m, origin = max(east - west, north - south), np.array([west, south])
    step_m = span_m / _STEPS_ACROSS
    side_m = max(
        side_for(totals.digests, _MOST_SQUARES), min(s for s in SIDES_M if s * _MOST_ACROSS >= span_m)
    )
    squares = gather_squares(totals.digests, side_m)
    grid, sites, areas = totals.national.grid, totals.tables["pipeline"], areas[areas.geometry.notna()]

    def packed(shapes: Any, most: int = _MOST_VERTICES["lines"]) -> dict[str, Any]:
        return _packed(np.asarray(shapes, object), origin, step_m, most)

    is_point = shapely.get_dimensions(grid.geometry.to_numpy()) == 0
    lines = [
        (style.GRID_LABELS[key], colour, grid[~is_point & (grid["status"] == key)])
        for key, colour in style.GRID_COLOURS.items()
    ]
    lines.append((style.LEVEL_LABELS["mv"], style.LEVEL_COLOURS["mv"], totals.mv))
    points = [
        ("Connection point", style.INK, grid[is_point]),
        ("Mini-grid site", style.MODE_COLOURS["minigrid"], sites),
    ]
    return {
        "size": [(east - west) / step_m, (north - south) / step_m],
        "step_m": step_m,
        "areas": packed(areas.geometry, _MOST_VERTICES["areas"])
        | {key: areas[key].tolist() for key in ("name", "link")},
        "figures": _figures(areas, totals.summary["currency"]),
        "squares": {
            "side": side_m / step_m,
            "corner": (
                (np.array([squares["column"].min(), squares["row"].min()]) * float(side_m) - origin) / step_m
            ).tolist(),
            **{key: pack_numbers(squares[key] - squares[key].min(), 0) for key in ("column", "row")},
            "modes": [
                {
                    "label": style.MODE_LABELS[mode],
                    "colour": colour,
                    "counts": pack_numbers(squares[count].astype(float), 0),
                }
                for count, (mode, colour) in zip(COUNTS, style.MODE_COLOURS.items(), strict=True)
                if squares[count].any()
            ],
        },
        **{
            kind: [
                {"label": label, "colour": colour, **packed(rows.geometry)}
                for label, colour, rows in layers
                if len(rows)
            ]
            for kind, layers in (("lines", lines), ("points", points))
        },
    }


def _figures(areas: pd.DataFrame, money: str) -> list[dict[str, Any]]:
    """Those by which the areas can be shaded."""
    planned = areas[COUNTS[:3]].sum(axis=1)
    figures = {
        ("Consumers to supply", "", 0): planned,
        ("Investment", money, 0): areas["capex"],
        ("Investment per connection", money, 0): areas["capex_per_connection"],
        ("Cost per kWh", money, 2): areas["cost_per_kwh"],
        **{
            (f"{style.MODE_LABELS[count[2:]]}, of those to supply", "%", 0): 100
            * areas[count]
            / planned.where(planned > 0)
            for count in COUNTS[:3]
        },
        ("Access today", "%", 0): 100 * areas["n_existing"] / areas["n_consumers"],
        ("Left unfunded", "%", 0): 100 * areas["n_unfunded"] / areas["n_consumers"],
    }
    return [
        {
            "label": label,
            "unit": unit,
            "decimals": decimals,
            "values": pack_numbers(values.to_numpy(float), decimals + 1),
        }
        for (label, unit, decimals), values in figures.items()
        if (values > 0).any()
    ]


def _packed(shapes: Shapes, origin: Floats, step_m: float, most: int) -> dict[str, Any]:
    """Points, lines or rings, each with the row that it is from. Simplified until they have few vertices."""
    pieces, row = shapely.get_parts(shapes, return_index=True)
    if (shapely.get_dimensions(pieces) == 2).any():
        pieces, piece = shapely.get_rings(pieces, return_index=True)
        row = row[piece]
    for tolerance_m in step_m * 2.0 ** np.arange(7):
        pieces = shapely.simplify(pieces, tolerance_m, preserve_topology=False)
        # What is shorter than a step would not be seen.
        is_seen = (shapely.length(pieces) > tolerance_m) | (shapely.get_dimensions(pieces) == 0)
        pieces, row = pieces[is_seen], row[is_seen]
        if shapely.get_num_coordinates(pieces).sum() <= most:
            break
    x, y = ((shapely.get_coordinates(pieces) - origin) / step_m).T
    columns = {"x": x, "y": y, "vertices": shapely.get_num_coordinates(pieces), "row": row}
    return {name: pack_numbers(values.astype(float), 0) for name, values in columns.items()}
