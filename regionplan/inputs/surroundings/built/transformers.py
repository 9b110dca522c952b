"""Existing distribution transformers, with their ratings and what is known of their load."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.surroundings.built.records import Records, read_records, same_place
from regionplan.inputs.surroundings.nearby import Surroundings
from regionplan.inputs.vector.request import TRANSFORMERS
from regionplan.model.built.grid import complete_grid

CUSTOMERS = r"(n|no|nb|num|number|total)?(of)?(customers|consumers|connections|clients|clientes|meters)"
_USUAL = {
    "kva": r"kva (rated|rating|capacity|size|power|nominal|sn|transformer|tx)kva|kva(rating|rated|size) "
    r"(sn|rated|rating|capacity)?mva rating|ratedpower|capacity|puissance(kva)?|poten[ct]ia(kva|n|nominal)?",
    "load": r"(present|existing|peak|max|maximum)?(load|demand|peak)(kw|kva|mw) "
    r"(loading|load|utili[sz]ation)(pct|percent) "
    r"(present|existing|peak|max|maximum)(load|demand)|loading|load",
    "customers": CUSTOMERS,
    "name": r"(transformer|tx|asset)?(id|code|no|number) serial(no|number)?|matriculas? "
    "(transformer|tx)?name",
}
# A larger unit is a substation's, and feeds MV.
_LARGEST_KVA = 3150
_FEWEST_METERS, _ON_THE_ROOF_M = 20, 3


def read_transformers(around: Surroundings, power_factor: float, findings: Findings) -> gpd.GeoDataFrame:
    """A point for each, with its `name`, and `kva`, `load_kw` (today's peak) and `customers`, or NaN."""
    table: dict[str, Any] = {"name": pd.Series(dtype=object), "kva": [], "load_kw": [], "customers": []}
    places = np.empty(0, object)
    if around.inputs.transformers:
        records = read_records(around, TRANSFORMERS, _USUAL, around.inputs.reach_km, findings)
        if len(records.shapes):
            _refuse_other_things(around, records)
            rows = _merged(_figures(records, power_factor), records)
            table, places = {name: rows[name].to_numpy() for name in table}, rows["place"].to_numpy()
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(places, crs=around.crs))


def as_connection_points(transformers: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    """A grid, for a region with no map of its MV. Every transformer stands on some."""
    findings.notes.append("With no MV in reach on the map, new MV may start at any existing transformer.")
    return complete_grid(transformers[["geometry"]])


def _refuse_other_things(around: Surroundings, records: Records) -> None:
    points = shapely.centroid(records.shapes)
    if len(points) >= _FEWEST_METERS and (share := around.within(points, _ON_THE_ROOF_M).mean()) > 0.5:
        raise InputError(
            f"{around.inputs.transformers}: has a point on {around.share_text(share)} of the buildings, so "
            "it holds buildings or meters, not transformers. Give meters as inputs.electrified."
        )


def _figures(records: Records, power_factor: float) -> pd.DataFrame:
    kva = records.amounts("kva", {"kva": 1, "mva": 1000, "va": 0.001}, "kva", is_whole=True)
    kva[kva == 0] = np.nan
    units = {"kw": 1, "mw": 1000, "w": 0.001, "kva": power_factor, "mva": 1000 * power_factor}
    header = records.headers.get("load", "")
    is_share = not records.unit_of("load") and any(word in header.lower() for word in ("loading", "utili"))
    load_kw = records.amounts("load", units | {"%": kva * power_factor / 100}, "%" if is_share else "kw")
    if is_share and 0 < np.nanmax(load_kw / kva / power_factor, initial=0) <= 0.02:
        load_kw *= 100
        records.note(f"{header} is read as a fraction of the rating, since it is never over 2.")
    elif header and not records.unit_of("load"):
        records.note(f"{header} is read as today's peak in {'percent of the rating' if is_share else 'kW'}.")
    if "kva" in records.headers:
        records.note(f"{records.headers['kva']} is read as the rating.")
        if not records.unit_of("kva") and np.nanmax(kva, initial=0) <= 2 and not np.isnan(kva).all():
            raise InputError(
                f"{records.name}: no rating in {records.headers['kva']} is over 2, so they are not in kVA. "
                "If they are in MVA, name the column mva."
            )
    else:
        records.name_unused(r"kva(?!r)|mva|rat(ed|ing)|capac|power|size", "the rating", _setting("kva"))
    if not header:
        pattern = r"load|demand|peak|utili[sz]|(?<![a-z])kw(?![a-z])"
        records.name_unused(pattern, "today's peak load", _setting("load"))
    if "customers" not in records.headers:
        records.name_unused(r"cust|consumer|client|abonn", "the number of customers", _setting("customers"))
    return pd.DataFrame(
        {
            "name": records.text("name"),
            "kva": kva,
            "load_kw": load_kw,
            "customers": records.amounts("customers", {"": 1}, is_whole=True),
            "place": shapely.centroid(records.shapes),
        }
    )


def _setting(key: str) -> str:
    return f"inputs.transformers_{key}_column"


def _merged(rows: pd.DataFrame, records: Records) -> pd.DataFrame:
    """One row for each place. Units with different names there are a bank; other rows are repeats."""
    if (is_large := rows["kva"] > _LARGEST_KVA).any():
        records.warn(
            f"{counted(int(is_large.sum()), 'transformer')} left out as too large to feed LV, at over "
            f"{_LARGEST_KVA:,} kVA: {some(rows['kva'][is_large].map('{:,.0f}'.format).unique(), 5)}."
        )
    rows = rows.assign(spot=same_place(rows["place"].to_numpy()))[~is_large]
    units = rows.groupby(["spot", "name"], sort=False).agg(
        {"kva": "max", "load_kw": "max", "customers": "max", "place": "first"}
    )
    if repeats := len(rows) - len(units):
        records.warn(
            f"{counted(repeats, 'row')} left out as repeating a transformer in the same place. Where their "
            "figures differ, the highest count. The units of a bank need different ids."
        )
    banks = units.reset_index().groupby("spot", sort=False)
    if joined := len(units) - banks.ngroups:
        records.note(f"{counted(joined, 'unit')} joined to another in the same place, as a bank.")
    summed = banks[["kva", "load_kw", "customers"]].sum(min_count=1)
    return summed.assign(name=banks["name"].first(), place=banks["place"].first())
