"""A worker makes the consumers of one batch of buildings, by the same steps as for a whole region."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from regionplan.arrays import Floats, Ints
from regionplan.demand.census.targets import Targets
from regionplan.demand.classes import UNKNOWN
from regionplan.demand.connections import NoCustomersError
from regionplan.demand.consumers import connect_consumers
from regionplan.demand.shelved.owning import Land, sight_m, with_whole_homes
from regionplan.inputs.buildings.footprints import Footprints, collector_paused, count_reasons
from regionplan.inputs.country.lattice import cell_keys
from regionplan.inputs.country.messages import as_record, piece_findings
from regionplan.inputs.country.rows import EDGES, KEPT, ORDER, as_footprints, in_order, read_columns
from regionplan.inputs.country.shelf import Record, Shelf
from regionplan.inputs.facilities.lists import Lists, with_lists
from regionplan.inputs.findings import Findings
from regionplan.inputs.raster.file import doubt_gaps
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.raster.values import Quantity
from regionplan.inputs.region import Region
from regionplan.inputs.settings.finance import doubt_pay_column
from regionplan.inputs.surroundings.electrified import Powered
from regionplan.inputs.surroundings.land import doubt_exclusions, doubt_roofs
from regionplan.inputs.vector.attributes import TEXT
from regionplan.inputs.vector.features import single_parts
from regionplan.model.consumers import Consumers

OWN = "consumer: "
"""Before the name of a column that a consumer has and its main building lacks, or has otherwise."""
FIGURES = {
    "class_index": 0,
    "n_buildings": 0,
    "given_kwh": np.nan,
    "given_peak_kw": np.nan,
    "existing": False,
    "placed": False,
}
"""The fields of `Consumers` that stand in the row of the main building, with what the other rows hold."""


@dataclass(frozen=True, eq=False)
class Batch:
    """A tile; or, where a district must be taken whole, the districts that are centred in the tile."""

    region: Region
    """Cut to the batch, with no buildings."""
    source: Shelf
    sheets: list[str]
    land: Land
    classes: dict[str, int]
    """The class of each use that has one, by `use_key`."""
    lists: Lists | None
    listed_class: Ints
    powered: Powered
    targets: Targets | None
    gappy: dict[Quantity, Raster]
    """The rasters that have no value in some places."""


def use_key(file: int, use: str) -> str:
    return f"{file} {use}"


@collector_paused()
def make_batch(batch: Batch, shelf: Shelf) -> Record:
    """A `sheet` with a row for each building, in which `main` is the number of its consumer's main
    building."""
    findings, region, frame = piece_findings(), batch.region, _own_rows(batch)
    buildings, has_facilities = region.buildings, len(batch.listed_class) > 0  # which alone need outlines
    if frame is not None:
        buildings = as_footprints(frame, buildings.files, with_outlines=has_facilities)
    by_use = np.empty(0, dtype=np.int64) if frame is None else frame["by_use"].to_numpy()[buildings.position]
    if batch.lists:
        buildings, by_use = with_lists(buildings, batch.lists, Findings()), np.r_[by_use, batch.listed_class]
    if not buildings.n_read:
        return {}
    existing = buildings.existing | batch.powered.reaches(buildings.xy, region.settings, findings)
    region = replace(region, buildings=replace(buildings, existing=existing))
    n_in_districts = _doubt_places(batch, buildings.xy, findings)
    findings.warnings += doubt_pay_column(region.settings, buildings.read)
    try:
        consumers, outcome = connect_consumers(region, by_use, batch.targets, findings)
        read = consumers.buildings
    except NoCustomersError as error:
        consumers, outcome, read = None, None, error.read
    rows = _as_rows(frame, buildings, read, consumers)
    xy = rows[["x", "y"]].to_numpy()
    keys = cell_keys(xy[np.where(rows["main"] < 0, rows.index, rows["main"])])
    return {
        "sheet": shelf.write_sheet(rows, keys, region.crs),
        "findings": as_record(findings, "in one tile"),
        "dropped": count_reasons(read[buildings.read["dropped"].isna()]),
        "census": None if outcome is None else outcome.to_dict("list"),
        "n_in_districts": n_in_districts,
        "areas_m2": np.unique(np.where(np.isnan(buildings.area_m2), -1, 1)),
    }


def _own_rows(batch: Batch) -> pd.DataFrame | None:
    """With `by_use`."""
    if not batch.sheets:
        return None
    settings, by_place = (
        batch.region.settings,
        batch.targets is not None,
    )  # a census goes by each roof's place
    cells = batch.land.cells_in_sight(0 if by_place else sight_m(settings))
    frame = in_order([batch.source.read(name, cells) for name in batch.sheets])
    if not len(frame):
        return None
    use, texts = pd.factorize(frame["use"])
    pair, pairs = pd.factorize(frame["file"].to_numpy() * len(texts) + use)
    keys = (use_key(one // len(texts), texts[one % len(texts)]) for one in pairs.tolist())
    frame["by_use"] = np.array([batch.classes.get(key, UNKNOWN) for key in keys])[pair]
    is_own = batch.land.holds(frame[["x", "y"]].to_numpy())
    return frame[is_own if by_place else with_whole_homes(frame, is_own, settings)].reset_index(drop=True)


def _doubt_places(batch: Batch, xy: Floats, findings: Findings) -> int:
    """What reading one piece says of where its buildings stand. Returns 0 if no district holds any."""
    region, inputs = batch.region, batch.region.settings.inputs
    if inputs.exclude:
        doubt_exclusions(single_parts(np.array([region.exclusions], dtype=object))[0], xy, findings)
    if inputs.roofs:
        doubt_roofs(region.roofs, xy, findings)
    for quantity, raster in batch.gappy.items():
        missing = int(np.isnan(raster.sample(xy)).sum())
        doubt_gaps(findings, getattr(inputs, quantity).name, quantity, missing=missing, count=len(xy))
    return next((1 for some in (xy[:100], xy) if (region.district_data.locate(some) >= 0).any()), 0)


def _as_rows(
    frame: pd.DataFrame | None, buildings: Footprints, read: pd.DataFrame, consumers: Consumers | None
) -> pd.DataFrame:
    count, listed = buildings.n_read, buildings.is_listed
    columns = [*ORDER, "x", "y", "geometry", *EDGES]
    entries = pd.DataFrame(
        {
            "file": buildings.file_index[listed],
            "span": 0,
            "number": 0,
            "x": buildings.xy[listed, 0],
            "y": buildings.xy[listed, 1],
            "geometry": pd.array([None] * listed.sum(), dtype=pd.ArrowDtype(pa.binary())),
        }
        | dict.fromkeys(EDGES, np.nan)
    )
    parts = [entries] if frame is None else [frame[columns], entries][: 1 + bool(len(entries))]
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.assign(**read_columns(read.drop(columns="node_id", errors="ignore")), row=np.arange(count))
    main = np.empty(0, dtype=np.int64) if consumers is None else consumers.node_id
    rows["main"] = -1 if consumers is None else read["node_id"].to_numpy(dtype=np.int64, na_value=-1)
    for name, blank in FIGURES.items():
        column = np.full(count, blank)
        column[main] = getattr(consumers, name, blank)
        rows[name] = column
    sources = pd.Series([] if consumers is None else consumers.demand_source, index=main, dtype=TEXT)
    rows["demand_source"] = sources.reindex(rows.index)
    for name, cells in () if consumers is None else consumers.kept.items():
        if str(name).lower() == "village" or KEPT + str(name) not in rows:
            rows[OWN + str(name)] = cells.set_axis(main).reindex(rows.index)
    return rows
