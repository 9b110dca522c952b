"""From footprints to connections, each with a class, a demand and a peak."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.demand import Demand
from regionplan.demand.access import who_has_power
from regionplan.demand.calibration import Calibrated, calibrate
from regionplan.demand.census.match import report_census
from regionplan.demand.census.targets import Targets, census_targets
from regionplan.demand.classes import classes_by_use
from regionplan.demand.connections import (
    Connections,
    class_buildings,
    connect_buildings,
    doubt_classes,
    doubt_drops,
)
from regionplan.demand.evidence import given_figures
from regionplan.demand.figures import design_figures, expected_connections
from regionplan.demand.idle_settings import idle_settings
from regionplan.demand.profiles import class_profiles
from regionplan.inputs.buildings.footprints import Footprints, count_reasons
from regionplan.inputs.findings import Findings, counted, tallied
from regionplan.inputs.region import Region
from regionplan.inputs.settings.finance import doubt_means
from regionplan.inputs.surroundings.villages import with_villages
from regionplan.model.consumers import Consumers


def make_consumers(region: Region) -> Consumers:
    """Class the buildings, join each home's into one connection, and give each connection its demand."""
    buildings, settings, findings = region.buildings, region.settings, Findings()
    by_use, findings.warnings = classes_by_use(buildings, settings.demand, settings.buildings)
    targets = census_targets(region, buildings.xy[~buildings.is_listed], findings)
    consumers, outcome = connect_consumers(region, by_use, targets, findings)
    census = report_census(region, targets, outcome, findings) if targets and outcome is not None else ()
    findings.warnings += doubt_means(settings, region.districts["name"], buildings.read)
    findings.warnings += idle_settings(
        settings.buildings,
        settings.demand,
        buildings.area_m2,
        consumers.class_index,
        has_stages=bool(settings.stages.years),
    )
    warnings = own_warnings(consumers, settings.demand, buildings.demand_advice, findings.warnings)
    return replace(consumers, warnings=warnings, notes=tuple(findings.notes), census=census)


def connect_consumers(
    region: Region, by_use: Ints, targets: Targets | None, findings: Findings
) -> tuple[Consumers, pd.DataFrame | None]:
    """The steps that need no building outside the region: its consumers, and how its districts matched."""
    buildings, settings = region.buildings, region.settings
    classed = class_buildings(buildings, by_use, settings.buildings, settings.demand, findings)
    connections = connect_buildings(buildings, classed, settings.buildings)
    calibrated = calibrate(region, classed, connections, targets, findings)
    doubt_classes(calibrated.classed, calibrated.connections, findings)
    return _with_demand(region, calibrated, findings), calibrated.census


def own_warnings(consumers: Consumers, demand: Demand, advice: str, others: list[str]) -> tuple[str, ...]:
    """Those of default demand, then the `others`, then those of dropped buildings."""
    planned, read = ~consumers.existing, consumers.buildings
    by_class = consumers.class_index[planned & (consumers.demand_source == "class")]
    drops = doubt_drops(len(read), count_reasons(read))
    return (*default_demand(demand, by_class, int(planned.sum()), advice), *others, *drops)


def _with_demand(region: Region, calibrated: Calibrated, findings: Findings) -> Consumers:
    connections = calibrated.connections
    class_index = calibrated.classed.class_index[connections.main]
    buildings, demand, main = region.buildings, region.settings.demand, connections.main
    profiles = class_profiles(demand, region.class_loads)
    existing = who_has_power(region, connections, findings)
    given = given_figures(region, connections, class_index, existing, findings)
    calibrated.correct(given, demand)
    n_connections = expected_connections(class_index, existing, demand)
    kwh, peak_kw, solo_peak_kw = design_figures(
        class_index, given.kwh, given.peak_kw, profiles, demand, n_connections
    )
    is_raised = peak_kw / n_connections / demand.design_factor > given.peak_kw * 1.001
    _say_raised(findings, count=int(is_raised.sum()))
    node_id, read = buildings.position[main], _with_owners(buildings, connections)
    n_buildings = connections.summed(np.ones(len(buildings))).astype(np.int64)
    kept = read.drop(columns=["source_id", "node_id", "dropped"]).iloc[node_id].reset_index(drop=True)
    kept = with_villages(
        kept, buildings.xy[main], region.villages, region.settings.inputs.villages_reach_m, findings
    )
    return Consumers(
        node_id=node_id,
        source_id=read["source_id"].iloc[node_id].to_numpy(dtype=object),
        kept=kept,
        xy=buildings.xy[main],
        class_index=class_index,
        n_buildings=n_buildings,
        demand_kwh=kwh,
        peak_kw=peak_kw,
        solo_peak_kw=solo_peak_kw,
        given_kwh=given.kwh,
        given_peak_kw=given.peak_kw,
        demand_source=given.source,
        n_connections=n_connections,
        existing=existing,
        placed=buildings.placed[main],
        class_names=tuple(demand.classes),
        profiles=profiles,
        building_consumer=connections.building_consumer,
        buildings=read,
        buildings_dropped=buildings.n_read - int(n_buildings.sum()),
        warnings=(),
    )


def _with_owners(buildings: Footprints, connections: Connections) -> pd.DataFrame:
    """Every building read, with the `node_id` of its consumer."""
    consumer, read = connections.building_consumer, connections.read.copy(deep=False)
    node_id = buildings.position[connections.main[consumer[consumer >= 0]]]
    owner = pd.Series(node_id, index=buildings.position[consumer >= 0], dtype="Int64")
    read.insert(1, "node_id", owner.reindex(read.index))
    return read


def default_demand(demand: Demand, class_index: Ints, n_planned: int, advice: str) -> list[str]:
    """`class_index` is of the consumers to plan for who have their class's demand."""
    counts = np.bincount(class_index, minlength=len(demand.classes)).tolist()
    used = {
        name: (kind.kwh_per_year, count)
        for (name, kind), count in zip(demand.classes.items(), counts, strict=True)
        if count and demand.is_default(name)
    }
    if not used:
        return []
    figures = ", ".join(f"{name} {kwh:,g}" for name, (kwh, _) in used.items())
    count = sum(count for _, count in used.values())
    whose = (
        "Every cost rests on it"
        if count == n_planned
        else f"It stands for {count:,} of {n_planned:,} consumers"
    )
    keys = "demand.<class>.kwh_per_year" + ", or demand.tier for households" * ("household" in used)
    return [
        f"Default demand is used, not a survey of this region (kWh a year: {figures}). {whose}: set {keys}. "
        f"{advice}".rstrip()
    ]


@tallied
def _say_raised(findings: Findings, *, count: int) -> None:
    findings.warnings += [
        f"The own peak of {counted(count, 'consumer')} is below the highest hour that its energy has on its "
        'class\'s profile, and is raised to that. Give a steady load a class with profile = "flat".'
    ] * bool(count)
