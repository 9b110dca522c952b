"""What was read and assumed of a region too large to hold, from its consumers a tile at a time."""

import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.country.estimate import Needs
from regionplan.demand.profiles import class_profiles
from regionplan.demand.shelved import TileFile, read_consumers, shelve_consumers
from regionplan.execution.workers import Workers
from regionplan.inputs.country import Country, read_country
from regionplan.inputs.country.lattice import in_blocks
from regionplan.inputs.country.messages import added
from regionplan.inputs.findings import Findings
from regionplan.inputs.region import Region
from regionplan.model.merit.floors import district_floors, district_rows
from regionplan.network.mv.feeder.building import by_substation, existing_mv
from regionplan.planning.budget.describing import count_under_level, counted_budget_facts, doubt_budgets
from regionplan.planning.check import (
    MOST_PROBES,
    RegionCheck,
    demand_facts,
    demand_figures,
    grid_facts,
    land_facts,
    place_facts,
    weather_facts,
)
from regionplan.planning.years.aims import wanted
from regionplan.planning.years.describing import stage_facts
from regionplan.resources.region import region_year

_DECIMALS = {"wind": 2, "elevation": 0}


@dataclass(frozen=True, eq=False)
class _Task:
    tile: TileFile
    region: Region
    probe_step: int


def check_country(settings: Settings, mapper: Workers) -> RegionCheck:
    """`check_region` by tile, in a temporary folder. Its last note says what only a plan will check."""
    with tempfile.TemporaryDirectory(prefix="regionplan-") as folder:
        country = read_country(settings, Path(folder), mapper)
        region = replace(country.region, settings=(settings := country.region.settings.for_last_stage))
        country = replace(country, region=region)
        blocks = in_blocks(country.cells, country.counts, settings.tiles.buildings)
        shelved = shelve_consumers(country, blocks, Path(folder), mapper)
        n_consumers = sum(tile.n_consumers for tile in shelved.tiles)
        step = 1 + n_consumers // MOST_PROBES
        tasks = [_Task(tile, _round(country, tile), step) for tile in shelved.tiles if tile.n_consumers]
        sums, tops, probes = zip(*mapper(_count_tile, tasks), strict=True)
        some = read_consumers(region, [(tasks[0].tile, None)])
    total, top = reduce(added, sums), pd.DataFrame(tops).max()
    demand = total["demand"] | {"largest_peak_kw": float(top["peak_kw"])}
    demand["demand_sources"] = dict(Counter(demand["demand_sources"]).most_common())
    n_dropped, resources = sum(shelved.all_dropped.values()), region_year(region)
    spans = {name: _spread(total[name]) for name in _DECIMALS}
    profiles = class_profiles(settings.demand, region.class_loads)
    if region.substations.empty:  # then no load is put on the lines, so any consumers will do
        existing = existing_mv(region, some)
        lines, of_mv = existing.tappable, existing.findings
    else:
        lines = by_substation(region, of_mv := Findings())[1]
    warnings = *region.warnings, *of_mv.warnings, *country.warnings, *shelved.warnings, *resources.warnings
    needs = str(Needs.of(country.n_read, settings, mapper.processes))
    return RegionCheck(
        {
            **place_facts(region, np.subtract(country.bounds[2:], country.bounds[:2])),
            "buildings_read": country.n_read,
            "buildings_dropped": n_dropped,
            "dropped": shelved.all_dropped,
            "buildings_joined": country.n_read - n_dropped - n_consumers,
            **demand_facts(demand, settings.demand.classes, profiles),
            "census": list(shelved.census),
            **weather_facts(region, resources, spans, float(top["wind_ms"])),
            "hydro": [],
            "grid": grid_facts(lines, np.concatenate(probes)),
            "feeders": None,
            "built": None,
            **counted_budget_facts(
                settings, demand["counts"].tolist(), _needed(region, total), total["n_low"]
            ),
            "stages": _stages(
                stage_facts(settings, some), total["stage_kwh"], n_consumers, demand["existing"]
            ),
            "decisions": [],
            **land_facts(region),
            "notes": [
                *country.notes,
                *region.notes,
                *of_mv.notes,
                *shelved.notes,
                needs,
                _what_is_left(region),
            ],
            "warnings": list(
                dict.fromkeys([*warnings, *doubt_budgets(settings, int(demand["counts"].sum()))])
            ),
        }
    )


def _round(country: Country, tile: TileFile) -> Region:
    """Without the layers that `cropped` leaves whole, which counting does not need."""
    region = country.cropped(shapely.box(*tile.bounds))
    return replace(
        region, **{name: getattr(region, name)[:0] for name in ("grid", "lv_lines", "poles_xy", "roads")}
    )


def _count_tile(task: _Task) -> tuple[dict[str, Any], dict[str, float], np.ndarray]:
    """Figures that add up over tiles, figures of which the greatest stands, and some consumers' places."""
    region, settings = task.region, task.region.settings
    consumers = read_consumers(region, [(task.tile, None)])
    stages = stage_facts(settings, consumers)
    sums: dict[str, Any] = {
        "demand": demand_figures(consumers),
        "n_low": count_under_level(settings, consumers),
        "stage_kwh": np.array([stage["demand_kwh"] for stage in stages]),
    }
    for name, decimals in _DECIMALS.items():
        values = (
            [] if (raster := getattr(region, name)) is None else raster.sample(consumers.xy).round(decimals)
        )
        sums[name] = pd.Series(values, dtype=float).value_counts().to_dict()
    district = np.full(len(consumers), -1)
    if settings.budget.total is not None and len(region.districts):
        district = district_rows(region.districts, shapely.points(consumers.xy))
    ids = pd.Series(np.append(region.districts["district_id"], -1)[district])
    sums |= {
        "in_district": ids.value_counts().to_dict(),
        "lit": ids[consumers.existing].value_counts().to_dict(),
    }
    wind_ms = np.nan if region.wind is None else float(np.fmax.reduce(region.wind.values, axis=None))
    tops = {"peak_kw": sums["demand"]["largest_peak_kw"], "wind_ms": wind_ms}
    return sums, tops, consumers.xy[:: task.probe_step]


def _spread(counts: dict[float, int]) -> dict[str, float] | None:
    if not (values := sorted(counts)):
        return None
    so_far = np.cumsum([counts[value] for value in values])
    return {"min": values[0], "median": values[np.searchsorted(so_far, so_far[-1] / 2)], "max": values[-1]}


def _needed(region: Region, total: dict[str, Any]) -> np.ndarray:
    """How many more each district that is under its floor must have served."""
    if region.settings.budget.total is None:
        return np.empty(0, dtype=np.int64)
    ids = region.districts["district_id"].tolist()
    count, lit = (np.array([total[key].get(one, 0) for one in ids]) for key in ("in_district", "lit"))
    needed = np.ceil(district_floors(region.settings.budget, region.districts) * count - 1e-9) - lit
    return needed[needed > 0].astype(np.int64)


def _stages(
    of_a_tile: list[dict[str, Any]], kwh: Floats, n_consumers: int, n_existing: int
) -> list[dict[str, Any]]:
    existing = np.repeat([True, False], [n_existing, n_consumers - n_existing])
    return [
        stage
        | {
            "demand_kwh": float(kwh[number]),
            "consumers_wanted": wanted(
                1.0 if stage["access_target"] is None else stage["access_target"], existing
            ),
        }
        for number, stage in enumerate(of_a_tile)
    ]


def _what_is_left(region: Region) -> str:
    given = {
        "the load on the feeders": len(region.substations),
        "the existing networks": len(region.transformers) + len(region.lv_lines) + len(region.minigrids),
        "the hydro sites": len(region.water.streams) + len(region.water.rivers.lines),
        "the decisions": region.has_decisions,
    }
    left = ", ".join(name for name, count in given.items() if count)
    return "It is above tiles.above_buildings, so it is checked and planned a tile at a time." + (
        " These were read, but only a plan, or a check of a part with --boundary, works through them: "
        f"{left}."
    ) * bool(left)
