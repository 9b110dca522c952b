"""Read a country: its buildings onto disk, and every other input once."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.buildings.estimates import ENERGY
from regionplan.inputs.buildings.footprints import count_reasons
from regionplan.inputs.country.buildings import Passes, median_place
from regionplan.inputs.country.country import Country, grown
from regionplan.inputs.country.lattice import CELL_M, cell_keys
from regionplan.inputs.country.rasters import RasterFile, RasterPart
from regionplan.inputs.country.rows import no_buildings
from regionplan.inputs.country.settling import nearest_m
from regionplan.inputs.country.shelf import SheetIndex, Shelf, stamp_of
from regionplan.inputs.facilities.lists import read_lists, with_lists
from regionplan.inputs.findings import Findings
from regionplan.inputs.frames import by_name
from regionplan.inputs.geography import WGS84, project_xy
from regionplan.inputs.parts import Reader, raise_any
from regionplan.inputs.plausibility import doubt_place
from regionplan.inputs.population.placing import Settled
from regionplan.inputs.raster.file import THINNED
from regionplan.inputs.raster.values import Quantity
from regionplan.inputs.region import Region, Sample, missing_files, read_around
from regionplan.inputs.surroundings.boundary import read_boundary
from regionplan.tasks import Mapper

_MOST_PROBES = 50_000
_BOX_STEP_M = 5000.0
_RASTERS: dict[str, Quantity] = {
    "wind": "wind",
    "solar": "solar",
    "elevation": "elevation",
    "demand_raster": "demand",
}


def read_country(settings: Settings, folder: Path, mapper: Mapper) -> Country:
    """Stream the buildings into `folder/buildings`, reusing what an earlier run left there.

    Every worker must see that folder and the input files. Raises InputError as `load_region` does.
    """
    try:
        return _read(settings, Shelf(Path(folder).absolute() / "buildings"), mapper)
    except InputError as error:
        error.args = (by_name(str(error)),)
        raise


def _read(given: Settings, shelf: Shelf, mapper: Mapper) -> Country:
    raise_any(list(missing_files(given)))
    inputs, findings = given.inputs, Findings()
    boundary = read_boundary(inputs.boundary, inputs, findings) if inputs.boundary else None
    passes = Passes(given, boundary, shelf, mapper, findings)
    passes.read()
    shelf.keep_only(passes.records)

    # One building stands for each cell.
    table, crs = pd.concat([shelf.read(record["cells"]) for record in passes.settled]), passes.crs
    keys, counts, xy = table["key"].to_numpy(), table["count"].to_numpy(), table[["x", "y"]].to_numpy()
    del table
    so_far = np.cumsum(counts)
    probes = xy[np.searchsorted(so_far, np.linspace(1, so_far[-1], min(so_far[-1], _MOST_PROBES)))]
    median = median_place(project_xy(probes, crs, WGS84), np.ones(len(probes), dtype=np.int64))
    findings.warnings += doubt_place(*median)

    none = replace(no_buildings(tuple(passes.files), passes.kept), demand_advice=passes.demand_advice)
    lists = read_lists(probes, partial(_away_m, passes, xy), crs, given, findings)
    listed = with_lists(none, lists, findings) if lists else none
    corners = np.r_[
        np.reshape([one["bounds"] for one in passes.settled if one["n_usable"]], (-1, 2)), listed.xy
    ]
    low, high = corners.min(axis=0), corners.max(axis=0)
    box = (np.r_[np.floor(low / _BOX_STEP_M), np.floor(high / _BOX_STEP_M) + 1] * _BOX_STEP_M).tolist()
    step = 0.5 if (high - low).max() > 300_000 else 0.1
    lon, lat = (round(round(angle / step) * step, 1) for angle in median)
    reader = Reader({}, findings=Findings(used=findings.used))
    settled, sample = Settled(listed, crs, passes.grid_lonlat), Sample(probes, tuple(box), (lon, lat))
    region, powered = read_around(given, reader, (), settled, median, sample)
    notes = tuple(note for note in region.notes if THINNED not in note)
    region = replace(region, buildings=none, notes=notes, _parts={})
    rasters = {name: _round_centre(region, name) for name in _RASTERS if getattr(region, name)}
    for name, part in rasters.items():
        region = replace(region, **{name: replace(getattr(region, name), at_centre=part.at_centre)})

    cells, cell = np.unique(np.r_[keys, cell_keys(listed.xy)], return_inverse=True)
    return Country(
        region=region,
        cells=cells,
        counts=np.bincount(cell, np.r_[counts, np.ones(len(listed))]).astype(np.int64),
        n_read=passes.n_read + listed.n_read,
        dropped=dict((passes.dropped + Counter(count_reasons(listed.read))).most_common()),
        bounds=(float(low[0]), float(low[1]), float(high[0]), float(high[1])),
        warnings=tuple(dict.fromkeys(map(by_name, findings.warnings))),
        notes=tuple(dict.fromkeys(map(by_name, findings.notes))),
        shelf=shelf,
        sheets=passes.settled,
        lists=lists,
        powered=powered,
        rasters=rasters,
    )


def _away_m(passes: Passes, one_a_cell: Floats, xy: Floats) -> Floats:
    """From facilities to the nearest building: exact near `facilities.reach_m`, and for the first past it."""
    from scipy.spatial import KDTree

    away_m = KDTree(one_a_cell, balanced_tree=False, compact_nodes=False).query(xy)[0]
    reach_m, slack_m = passes.settings.facilities.reach_m, CELL_M * np.sqrt(2)
    index = SheetIndex([record["sheet"] for record in passes.settled])
    most_m = min(away_m[away_m > reach_m + slack_m].min(initial=np.inf), reach_m + 10_000) + slack_m
    if (rows := (away_m > reach_m) & (away_m <= most_m)).any():
        away_m[rows] = np.minimum(away_m[rows], nearest_m(xy[rows], away_m[rows].max(), passes.shelf, index))
    return away_m


def _round_centre(region: Region, name: str) -> RasterPart:
    settings, quantity, centre_xy = region.settings, _RASTERS[name], region.centre_xy
    path, factor = getattr(settings.inputs, quantity), 1.0
    if quantity == "demand":
        factor = ENERGY.units[ENERGY.unit(path.stem, settings.demand.raster_unit, "", "", Findings())]
    bounds = grown((*centre_xy, *centre_xy), 2000)
    file = RasterFile(
        path, stamp_of(path), quantity, region.crs, centre_xy, settings.inputs.crs, factor, bounds
    )
    at_centre, whole = float(file.read().sample(centre_xy)[0]), getattr(region, name)
    if quantity == "solar" and not at_centre > 0:  # the centre may be in a lake
        at_centre = whole.nearest_positive(centre_xy)
    return RasterPart.of(file, whole.kind, at_centre)
