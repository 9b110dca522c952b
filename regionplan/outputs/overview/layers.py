"""The root's plan.gpkg: few enough features that a whole country draws at once."""

import geopandas as gpd
import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.outputs.joining.surroundings import rows_in, with_use
from regionplan.outputs.overview.copies import DATED, Source
from regionplan.outputs.overview.digest import Digests
from regionplan.outputs.overview.kept import plain_grid
from regionplan.outputs.overview.squares import COUNTS, SIDES_M, boxes, merge_squares
from regionplan.outputs.overview.totals import Totals

_MOST_SQUARES = {"squares": 150_000, "wide_squares": 20_000}


def side_for(digests: Digests, most: int) -> int:
    """The shortest side, in metres, at which there are no more squares than this."""
    counts = np.sum([facts["n_squares"] for facts in digests.facts], axis=0)
    return next((side_m for side_m, count in zip(SIDES_M, counts, strict=True) if count <= most), SIDES_M[-1])


def gather_squares(digests: Digests, side_m: int) -> dict[str, Ints]:
    own = [merge_squares(table, side_m // SIDES_M[0]) for table in digests.each("squares")]
    return merge_squares({name: np.concatenate([each[name] for each in own]) for name in own[0]}, 1)


def national_layers(totals: Totals) -> tuple[dict[str, gpd.GeoDataFrame], pd.DataFrame]:
    """The layers by name; and the features of the grid that each part taps, with their `whole_id`."""
    digests, national = totals.digests, totals.national
    layers = {name: totals.tables[name] for name in ("districts", "parts", "pipeline", "grid_projects")}
    for name, most in _MOST_SQUARES.items():
        side_m = side_for(digests, most)
        squares = gather_squares(digests, side_m)
        counts = pd.DataFrame({count: squares[count] for count in COUNTS})
        main = np.array([count.removeprefix("n_") for count in COUNTS], object)[
            counts.to_numpy().argmax(axis=1)
        ]
        columns = {"main_mode": main, "n_consumers": counts.sum(axis=1), **counts, "side_m": side_m}
        layers[name] = gpd.GeoDataFrame(columns, geometry=boxes(squares, side_m), crs=national.crs)
    grid, used = plain_grid(national.grid), digests.table("grid")
    used["whole_id"] = 1 + rows_in(grid.geometry.to_numpy(), used["geometry"].to_numpy(object))
    used = used[used["whole_id"] > 0]
    grid = with_use(grid, used["whole_id"].to_numpy() - 1, used).assign(grid_id=1 + np.arange(len(grid)))
    is_point = grid.geom_type.isin(["Point", "MultiPoint"])
    return layers | {
        "mv_lines": totals.mv,
        "existing_grid": grid[~is_point],
        "grid_points": grid[is_point],
    }, used


def copy_sources(totals: Totals, used: pd.DataFrame) -> list[Source]:
    """`used` is from `national_layers`."""
    digests, sources = totals.digests, []
    for row, (part, shift) in enumerate(zip(digests.parts, digests.shifts, strict=True)):
        taps, years = used[used["row"] == row], {}
        for name in DATED if totals.years else ():
            turns = digests.of_part(row, f"turns_{name}")
            for column in {"year", "last_year"} & set(turns.column_names):
                years[name, column] = (totals.years or [])[row][turns[column].to_numpy()].astype(np.int32)
        grid_ids = dict(zip(taps["grid_id"].tolist(), taps["whole_id"].tolist(), strict=True))
        sources.append(Source(part, shift, grid_ids, years))
    return sources
