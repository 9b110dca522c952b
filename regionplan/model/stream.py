"""The water at a hydro site, and how a plan holds it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from regionplan.arrays import Floats

DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
AT_SITE_M = 100.0
"""A plant this near to a hydro site's point stands at it."""

HYDRO_SITES = {
    "hydro_id": ("int64", "Identifier"),
    "name": ("str", "Its name in the user's file, or one made from its number"),
    "origin": ("str", "`given` in `inputs.hydro`, or `found` on `inputs.rivers`"),
    "flow_m3s": ("float64", "The river's mean flow"),
    "dry_flow_m3s": ("float64", "Its dry-season flow, if that was given"),
    "lowest_flow_m3s": ("float64", "The lowest flow of the year that plants are sized on"),
    "season": (
        "str",
        "Where that year is from: `daily` or `monthly` flows, a `gauge` elsewhere, or `assumed`",
    ),
    "head_m": ("float64", "Gross head"),
    "penstock_m": ("float64", "Length of the penstock"),
    "firm_kw": ("float64", "The turbine that the lowest flow fills, after what is left in the river"),
    "potential_kw": ("float64", "The turbine that the mean flow fills, likewise"),
    "system_id": ("Int64", "The mini-grid that it powers; null, like what follows, if none"),
    "hydro_kw": ("float64", "Rating of the turbine that is built"),
    "turbine": ("str", "Its kind, of `hydro.turbines`"),
    "design_flow_m3s": ("float64", "The flow that it takes at that rating"),
    "penstock_mm": ("float64", "Inner diameter of its penstock"),
    "available_kwh": ("float64", "What it could make in a year, used or not"),
    "dry_kw": ("float64", "What it can make on its worst day"),
}
"""The columns of a plan's `hydro_sites`."""


@dataclass(frozen=True)
class Stream:
    """A river's flow, and its fall from an intake to a power house."""

    flow_m3s: float
    """The mean over the years, before any is left in the river."""
    head_m: float
    """Gross."""
    penstock_m: float | None = None
    dry_flow_m3s: float | None = None
    """The year's lowest flow, where that is all that is known of the seasons."""
    shares: tuple[float, ...] = field(default=(), repr=False)
    """Each day's flow over the mean, in the year that plants are sized on. Empty if there is no record."""
    season: str = "assumed"
    """Where `shares` come from: `monthly` or `daily` flows of its own, or a `gauge` elsewhere."""
    hydro_id: int = 0
    name: str = ""
    origin: str = "given"
    """`given` by the user, or `found` on a river."""
    xy: tuple[float, float] = (0.0, 0.0)
    """Of the power house."""


def flow_columns(streams: Iterable[Stream]) -> dict[str, Floats]:
    """The streams' records, as columns of a plan's `hourly`."""
    records = {
        flow_column(stream.season, stream.hydro_id): stream.shares for stream in streams if stream.shares
    }
    return {name: np.repeat(shares, 24) for name, shares in records.items()}


def read_streams(sites: gpd.GeoDataFrame, hourly: pd.DataFrame) -> list[Stream]:
    """From rows of a plan's `hydro_sites`, and its `hourly`."""
    streams = []
    for row in sites.to_dict("records"):
        column = flow_column(row["season"], row["hydro_id"])
        penstock_m, dry_m3s = (
            None if pd.isna(row[key]) else row[key] for key in ("penstock_m", "dry_flow_m3s")
        )
        has_record = row["season"] != "assumed" and column in hourly
        streams.append(
            Stream(
                row["flow_m3s"],
                row["head_m"],
                penstock_m,
                None if has_record else dry_m3s,
                tuple(hourly[column].to_numpy()[::24].tolist()) if has_record else (),
                row["season"] if has_record else "assumed",
                int(row["hydro_id"]),
                row["name"],
                row["origin"],
                (row["geometry"].x, row["geometry"].y),
            )
        )
    return streams


def flow_column(season: str, hydro_id: int) -> str:
    return f"flow_{'gauge' if season == 'gauge' else int(hydro_id)}"
