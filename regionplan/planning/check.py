"""What was read and what was assumed, without planning."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, get_args

import geopandas as gpd
import numpy as np
import shapely

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.config.tender.added_costs import Goods
from regionplan.demand.census.table import census_lines
from regionplan.demand.consumers import make_consumers
from regionplan.evaluate import Basis
from regionplan.evaluate.existing.feeder_tables import already_strained
from regionplan.inputs.buildings.footprints import count_reasons, list_reasons
from regionplan.inputs.clock import zone_name
from regionplan.inputs.findings import counted
from regionplan.inputs.geography import place
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.region import Region
from regionplan.model.built.grid import Feeders
from regionplan.model.consumers import Consumers
from regionplan.model.decisions import Decided
from regionplan.network.existing import survey_existing
from regionplan.network.mv.feeder.building import existing_mv
from regionplan.network.mv.feeder.flow import Circuit, Flow, solve_flow
from regionplan.planning.budget.describing import budget_facts, budget_rows, doubt_budgets
from regionplan.planning.decided.refusals import idle_warnings
from regionplan.planning.decided.stage import Fixed
from regionplan.planning.existing.describing import existing_facts, existing_rows
from regionplan.planning.hydro.describing import hydro_facts, hydro_text
from regionplan.planning.scene import Scene
from regionplan.planning.years.describing import stage_facts, stage_lines
from regionplan.resources.region import region_year
from regionplan.resources.year import Resources

MOST_PROBES = 20_000
_MOST_LISTED = 30


@dataclass(frozen=True, repr=False)
class RegionCheck:
    """The facts of a region. Print it to read them."""

    summary: dict[str, Any]
    """The same facts as plain numbers and text, with `notes` and `warnings`."""

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"Warning: {text}" for text in self.summary["warnings"])])

    def __str__(self) -> str:
        rows = _rows(self.summary)
        lines = [self.summary["name"], *(f"  {label:<12}{text}" for label, text in rows)]
        lines += census_lines(self.summary["census"]) + _decision_lines(self.summary["decisions"])
        lines += stage_lines(self.summary["stages"])
        return "\n".join([*lines, "", "Read and assumed", *(f"  {note}" for note in self.summary["notes"])])


def check_region(region: Region) -> RegionCheck:
    """Make the region's consumers and its year of sun and wind, as a plan would, and describe them.

    Args:
        region: From `load_region`.

    Returns:
        What was read and assumed. Print it, or read its `summary`.

    Example:
        >>> regionplan.check_region(region).summary["buildings_read"]
        60
    """
    settings = region.settings.for_last_stage
    region = replace(region, settings=settings)
    consumers = make_consumers(region)
    decided = Fixed.of(Scene.of(region)).decided if region.has_decisions else None
    existing = existing_mv(region, consumers)
    before = solve_flow(Circuit.of(existing.feeders, settings.feeder), settings.network.power_factor)
    strained = already_strained(existing.feeders, before, settings)
    resources = region_year(region)
    survey, built, overloads = survey_existing(region, consumers), None, list[str]()
    if survey.existing:
        built, overloads = existing_facts(survey.existing, Basis.of(settings, resources, consumers.profiles))
    hydro, of_hydro = hydro_facts(region, resources)
    spans = {name: _span(getattr(region, name), consumers.xy) for name in ("wind", "elevation")}
    best_ms = np.nan if region.wind is None else float(np.nanmax(region.wind.values))
    return RegionCheck(
        {
            **place_facts(region, np.ptp(region.buildings.xy, axis=0)),
            "buildings_read": region.buildings_read,
            "buildings_dropped": consumers.buildings_dropped,
            "dropped": count_reasons(consumers.buildings),
            "buildings_joined": int(consumers.n_buildings.sum()) - len(consumers),
            **demand_facts(demand_figures(consumers), consumers.class_names, consumers.profiles),
            "census": list(consumers.census),
            **weather_facts(region, resources, spans, best_ms),
            "hydro": hydro,
            "grid": grid_facts(existing.tappable, consumers.xy[:: 1 + len(consumers) // MOST_PROBES]),
            "feeders": _feeders(existing.feeders, before),
            "built": built,
            **budget_facts(region, consumers),
            "stages": stage_facts(settings, consumers),
            "decisions": _decisions(decided) if decided else [],
            **land_facts(region),
            "notes": [
                *region.notes,
                *existing.findings.notes,
                *consumers.notes,
                *survey.notes,
                *of_hydro.notes,
            ],
            "warnings": list(
                dict.fromkeys(
                    [
                        *region.warnings,
                        *existing.findings.warnings,
                        *strained,
                        *consumers.warnings,
                        *survey.warnings,
                        *overloads,
                        *doubt_budgets(settings, int((~consumers.existing).sum())),
                        *(idle_warnings(decided) if decided else ()),
                        *resources.warnings,
                        *of_hydro.warnings,
                    ]
                )
            ),
        }
    )


def place_facts(region: Region, extent_m: Floats) -> dict[str, Any]:
    settings = region.settings
    return {
        "name": settings.name,
        "lon": region.lon,
        "lat": region.lat,
        "time_zone": zone_name(region.lon, region.lat),
        "extent_km": (extent_m / 1000).tolist(),
        "crs": settings.site.crs,
        "utc_offset_h": settings.site.utc_offset_h,
    }


def weather_facts(
    region: Region, resources: Resources, spans: dict[str, Any], best_ms: float
) -> dict[str, Any]:
    """`spans` has the spread of `wind` and `elevation` at the consumers."""
    wind = None
    if region.wind is not None:
        wind = {
            "height_m": region.settings.wind.height_m,
            "at_consumers_ms": spans["wind"],
            "best_ms": best_ms,
        }
    elif resources.wind_mean_ms is not None:
        wind = {"height_m": resources.wind_height_m, "weather_mean_ms": resources.wind_mean_ms}
    solar = {"kwh_per_kwp": resources.kwh_per_kwp, "peak_hour": resources.peak_hour}
    return {"solar": solar, "wind": wind, "elevation_m": spans["elevation"]}


def land_facts(region: Region) -> dict[str, Any]:
    return {
        "roads_km": float(shapely.length(region.roads).sum() / 1000),
        "roofs": len(region.roofs),
        "added_costs": _added_costs(region.settings),
        "excluded_km2": region.exclusions.area / 1e6 if region.exclusions else 0.0,
    }


def _decisions(decided: Decided) -> list[dict[str, Any]]:
    rows = zip(decided.table.itertuples(), decided.members, decided.outlying, strict=True)
    return [
        {"name": row.name, "mode": row.mode, "n_consumers": len(members), "n_outlying": len(outlying)}
        for row, members, outlying in rows
    ]


def _decision_lines(decisions: list[dict[str, Any]]) -> list[str]:
    lines = [
        f"  {each['mode']:<15}{each['name']}"
        + f": {counted(each['n_consumers'], 'consumer')}" * (each["mode"] != "route")
        + f", and {each['n_outlying']:,} outlying who may get kits" * bool(each["n_outlying"])
        for each in decisions[:_MOST_LISTED]
    ]
    more = [f"  and {len(decisions) - _MOST_LISTED:,} more"] * (len(decisions) > _MOST_LISTED)
    return ["", "Decisions", *lines, *more] * bool(decisions)


def _added_costs(settings: Settings) -> dict[str, Any]:
    """`factors` has the goods whose price is raised, and the rest is for one connection."""
    factors = {goods: settings.costs.factor(goods) for goods in get_args(Goods)}
    given = {"network": settings.network, "kit": settings.standalone}
    return {"factors": {goods: factor for goods, factor in factors.items() if factor != 1}} | {
        key: {
            name: getattr(settings.costs if getattr(own, key) is None else own, key)
            for name, own in given.items()
        }
        for key in ("house_wiring", "customer_per_year")
    }


def _added_costs_text(added: dict[str, Any]) -> str:
    by_factor: dict[float, list[str]] = {}
    for goods, factor in added["factors"].items():
        by_factor.setdefault(factor, []).append(goods)
    parts = [f"{factor - 1:.1%} on {', '.join(goods)}" for factor, goods in by_factor.items()]
    for key, label in (("house_wiring", "house wiring"), ("customer_per_year", "yearly service")):
        if any(added[key].values()):
            parts.append(
                f"{label} {added[key]['network']:,.10g} on a network and {added[key]['kit']:,.10g} with a kit"
            )
    return "; ".join(parts)


def _spread(values: Floats) -> dict[str, float] | None:
    known = values[~np.isnan(values)]
    return (
        dict(zip(("min", "median", "max"), np.quantile(known, [0, 0.5, 1]).tolist(), strict=True))
        if len(known)
        else None
    )


def _span(raster: Raster | None, xy: Floats) -> dict[str, float] | None:
    return None if raster is None else _spread(raster.sample(xy))


def demand_figures(consumers: Consumers) -> dict[str, Any]:
    """Figures that add up over tiles, but for `largest_peak_kw`."""
    planned, count = ~consumers.existing, len(consumers.class_names)
    return {
        "counts": np.bincount(consumers.class_index[planned], minlength=count),
        "kwh": np.bincount(consumers.class_index[planned], consumers.demand_kwh[planned], count),
        "placed": int(consumers.placed.sum()),
        "existing": int(consumers.existing.sum()),
        "connections": float(consumers.n_connections[planned].sum()),
        "demand_sources": consumers.count_sources(),
        "largest_peak_kw": float(consumers.solo_peak_kw[planned].max(initial=0)),
    }


def demand_facts(figures: dict[str, Any], class_names: Iterable[str], profiles: Floats) -> dict[str, Any]:
    load_kw, counts = figures["kwh"] @ profiles, zip(class_names, figures["counts"].tolist(), strict=True)
    return {
        "consumers": {name: count for name, count in counts if count},
        **{key: value for key, value in figures.items() if key not in ("counts", "kwh")},
        "demand_kwh": float(figures["kwh"].sum()),
        "peak_kw": float(load_kw.max()),
        "peak_hour": int(load_kw.argmax() % 24),
    }


def grid_facts(grid: gpd.GeoDataFrame, probes_xy: Floats) -> dict[str, Any] | None:
    shapes = grid.geometry.to_numpy()
    if not len(shapes):
        return None
    probes = shapely.points(probes_xy)
    _, away_m = shapely.STRtree(shapes).query_nearest(probes, return_distance=True, all_matches=False)
    return {
        "lines_km": float(shapely.length(shapes).sum() / 1000),
        "committed_km": float(shapely.length(shapes[grid["status"] == "committed"]).sum() / 1000),
        "points": int((shapely.get_dimensions(shapes) == 0).sum()),
        "distance_km": _spread(away_m / 1000),
    }


def _feeders(feeders: Feeders, before: Flow) -> dict[str, Any] | None:
    if not len(feeders):
        return None
    is_top = feeders.parent < 0
    return {
        "substations": int(is_top.sum()),
        "lines_km": float(feeders.length_m.sum() / 1000),
        "load_kva": float(abs(before.current_kva[is_top]).sum()),
        "substation_loading_pct": float(100 * before.loading[is_top].max()),
        "line_loading_pct": float(100 * before.loading[~is_top].max(initial=0)),
        "drop_pct": float(100 * min(before.drop.max(), 1)),
    }


def _feeders_text(feeders: dict[str, Any]) -> str:
    return (
        f"{feeders['load_kva']:,.0f} kVA on {counted(feeders['substations'], 'substation')}; at worst a "
        f"substation is {feeders['substation_loading_pct']:.0f}% loaded, a line "
        f"{feeders['line_loading_pct']:.0f}%, and the voltage {feeders['drop_pct']:.1f}% low"
    )


def _range(spread: dict[str, float], unit: str, digits: int = 1) -> str:
    least, median, most = (f"{spread[key]:,.{digits}f}" for key in ("min", "median", "max"))
    return f"{least} to {most} {unit}, median {median}"


def _wind_text(wind: dict[str, Any] | None) -> str:
    if wind is None:
        return "none given, so no turbines"
    if "weather_mean_ms" in wind:
        return (
            f"{wind['weather_mean_ms']:.1f} m/s at {wind['height_m']:g} m everywhere, from the weather file"
        )
    at_consumers = _range(wind["at_consumers_ms"], "m/s") if wind["at_consumers_ms"] else "no data"
    return f"at {wind['height_m']:g} m: {at_consumers} at the consumers; best nearby {wind['best_ms']:.1f}"


def _grid_text(grid: dict[str, Any] | None) -> str:
    if grid is None:
        return "none in reach"
    lines = grid["lines_km"] and f"{grid['lines_km']:,.1f} km of line"
    if grid["committed_km"]:
        lines += f" ({grid['committed_km']:,.1f} km of it committed)"
    return " and ".join(filter(None, [lines, grid["points"] and counted(grid["points"], "connection point")]))


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    (wide, tall), solar, grid = facts["extent_km"], facts["solar"], facts["grid"]
    classes = ", ".join(f"{count:,} {name}" for name, count in facts["consumers"].items())
    rows = {
        "Place": f"{place(facts['lon'], facts['lat'])}, UTC{facts['utc_offset_h']:+g} "
        f"({facts['time_zone'] or 'at sea'})",
        "Extent": f"{wide:,.1f} km east to west, {tall:,.1f} km north to south",
        "CRS": facts["crs"],
        "Buildings": f"{facts['buildings_read']:,} read, {facts['buildings_dropped']:,} dropped, "
        f"{facts['buildings_joined']:,} joined to another of the same home",
        "Dropped": list_reasons(facts["dropped"]),
        "Consumers": f"{sum(facts['consumers'].values()):,} to plan for" + (classes and f": {classes}"),
        "Placed": facts["placed"]
        and f"{facts['placed']:,} consumers, from counts: their LV will be an estimate, not a layout",
        "Electrified": facts["existing"] and f"{facts['existing']:,} more already have power",
        "Connections": facts["connections"] != sum(facts["consumers"].values())
        and f"{facts['connections']:,.0f} expected, after take-up and household growth",
        "Demand": f"{facts['demand_kwh'] / 1000:,.1f} MWh a year, "
        f"peak {facts['peak_kw']:,.1f} kW at {facts['peak_hour']:02}:00",
        "Taken from": ", ".join(f"{name} for {count:,}" for name, count in facts["demand_sources"].items()),
        "Own peak": facts["largest_peak_kw"] and f"at most {facts['largest_peak_kw']:,.2f} kW",
        "Sun": f"{solar['kwh_per_kwp']:,.0f} kWh per kWp a year, highest at {solar['peak_hour']:02}:00",
        "Wind": _wind_text(facts["wind"]),
        "Hydro": facts["hydro"] and hydro_text(facts["hydro"]),
        "Grid": _grid_text(grid),
        "Feeders": facts["feeders"] and _feeders_text(facts["feeders"]),
        "To the grid": grid and _range(grid["distance_km"], "km"),
        **existing_rows(facts["built"]),
        **budget_rows(facts),
        "Terrain": facts["elevation_m"] and _range(facts["elevation_m"], "m", 0),
        "Roads": facts["roads_km"] and f"{facts['roads_km']:,.1f} km",
        "Added costs": _added_costs_text(facts["added_costs"]),
        "Roofs": facts["roofs"] and f"{facts['roofs']:,} to keep clear of, which are not consumers",
        "Excluded": facts["excluded_km2"] and f"{facts['excluded_km2']:,.1f} km2",
    }
    return [(label, text) for label, text in rows.items() if text]
