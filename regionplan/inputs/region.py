"""A region: its settings and all that its files hold, clean and in one metric CRS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.inputs.archives import file_problem
from regionplan.inputs.buildings.estimates import ENERGY
from regionplan.inputs.buildings.footprints import SETTINGS_READ, Footprints, read_buildings
from regionplan.inputs.clock import civil_utc_offset_h
from regionplan.inputs.facilities.lists import add_facilities, pump_class
from regionplan.inputs.findings import Findings, TooManyError
from regionplan.inputs.frames import by_name
from regionplan.inputs.geography import WGS84, Bounds, Shapes, centre_of, crs_text, project_xy
from regionplan.inputs.hourly import class_loads, region_weather, wind_height
from regionplan.inputs.parts import Part, Reader, raise_any
from regionplan.inputs.plausibility import doubt_clock, doubt_place, doubt_settings
from regionplan.inputs.population.grid import with_connection_points
from regionplan.inputs.population.placing import Settled, add_population, place_population
from regionplan.inputs.raster.file import read_raster
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.raster.values import Quantity
from regionplan.inputs.settings.arguments import File, Source, Sources, settings_from_arguments
from regionplan.inputs.settings.file import Overrides, override
from regionplan.inputs.settings.finance import describe_money
from regionplan.inputs.settings.unused import Facts, unused_settings
from regionplan.inputs.surroundings.boundary import read_boundary, read_outline
from regionplan.inputs.surroundings.built.lv import read_lv_lines, read_poles
from regionplan.inputs.surroundings.built.minigrids import read_minigrids
from regionplan.inputs.surroundings.built.transformers import as_connection_points, read_transformers
from regionplan.inputs.surroundings.decisions import all_decisions, read_decisions
from regionplan.inputs.surroundings.districts import Districts, read_districts
from regionplan.inputs.surroundings.electrified import Powered, read_electrified
from regionplan.inputs.surroundings.grid import read_committed_lines, read_grid, read_substations
from regionplan.inputs.surroundings.land import read_exclusions, read_roads, read_roofs, read_sites
from regionplan.inputs.surroundings.nearby import Surroundings
from regionplan.inputs.surroundings.villages import read_villages
from regionplan.inputs.surroundings.water import Water, read_water
from regionplan.inputs.vector.features import MAX_FEATURES
from regionplan.inputs.weather.year import WeatherYear

_MV = ("grid", "substations", "committed_lines")
_BUILDING_INPUTS = (
    "buildings",
    "population",
    "boundary",
    "x_column",
    "y_column",
    "crs",
    "swap_xy",
    "stray_km",
)
# Each field of `Region` that comes from a vector file: its key under [inputs], and what reads it.
_NEARBY: dict[str, tuple[str, Callable[[Surroundings, Findings], Any]]] = {
    "boundary": ("boundary", read_outline),
    "grid": ("grid", read_grid),
    "substations": ("substations", read_substations),
    "committed_lines": ("committed_lines", read_committed_lines),
    "roads": ("roads", read_roads),
    "roofs": ("roofs", read_roofs),
    "exclusions": ("exclude", read_exclusions),
    "sites_xy": ("sites", read_sites),
    "villages": ("villages", read_villages),
    "lv_lines": ("lv_lines", read_lv_lines),
    "poles_xy": ("poles", read_poles),
    "minigrids": ("minigrids", read_minigrids),
    "decisions": ("decisions", read_decisions),
}
# The settings that name a column of numbers in `inputs.districts`. They end up in `Districts.figures`.
_DISTRICT_COLUMNS: tuple[str, ...] = (
    "demand.district_column",
    "demand.district_access_column",
    "census.households_column",
    "census.population_column",
    "census.coverage_column",
)


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """What a plan is made from. Get one from `load_region`."""

    settings: Settings
    """With `site.crs`, `site.utc_offset_h` and, given a wind raster, `wind.height_m` filled in."""
    crs: pyproj.CRS
    lon: float
    lat: float
    """The median place of the buildings."""
    buildings: Footprints
    weather: WeatherYear | None
    class_loads: dict[str, Floats]
    """The hourly load of each class that has a `load_file`."""
    wind: Raster | None
    """Mean speed at `wind.height_m`, m/s."""
    solar: Raster | None
    elevation: Raster | None
    demand_raster: Raster | None
    """The kWh a year of one household."""
    grid: gpd.GeoDataFrame
    """Lines and points, with `capacity_kw` (inf if not given) and `connection_cost` (NaN if not given)."""
    substations: gpd.GeoDataFrame
    committed_lines: gpd.GeoDataFrame
    roads: Shapes
    boundary: shapely.Geometry | None
    roofs: Shapes
    """Those of `inputs.roofs`, which are no consumers. `footprints` has them too."""
    exclusions: shapely.Geometry | None
    sites_xy: Floats
    water: Water
    villages: gpd.GeoDataFrame
    """Points and polygons, each with a `name`."""
    transformers: gpd.GeoDataFrame
    """Existing ones: points with a `name`, and `kva`, `load_kw` (today's peak) and `customers`, or NaN."""
    lv_lines: gpd.GeoDataFrame
    poles_xy: Floats
    minigrids: gpd.GeoDataFrame
    """These three are as `regionplan.inputs.surroundings.built` reads them."""
    decisions: gpd.GeoDataFrame
    """Those drawn and the named districts, with the columns of a plan's `decisions`."""
    district_data: Districts
    warnings: tuple[str, ...]
    """From reading the files, the weather's and the load files' included."""
    notes: tuple[str, ...]
    """What was read and assumed."""
    given_settings: Settings
    """The settings as they were given, with nothing filled in."""
    _parts: dict[str, Part]

    def __repr__(self) -> str:
        return f"<Region {self.settings.name!r}: {self.buildings_read:,} buildings in {crs_text(self.crs)}>"

    @property
    def buildings_read(self) -> int:
        return self.buildings.n_read

    @property
    def districts(self) -> gpd.GeoDataFrame:
        """Areas, with `district_id` (the position in their file), `source_id` (the user's own) and `name`."""
        return self.district_data.areas

    @property
    def has_decisions(self) -> bool:
        return bool(len(self.decisions) or self.settings.decisions.keep_systems)

    @property
    def centre_xy(self) -> Floats:
        """`lon` and `lat` in the plan's CRS."""
        return project_xy(shapely.get_coordinates(shapely.Point(self.lon, self.lat)), WGS84, self.crs)[0]

    @property
    def footprints(self) -> Shapes:
        """The outline of every building that has one, slivers and `roofs` too. Built anew each time."""
        shapes = shapely.from_wkb(self.buildings.wkb)
        return np.concatenate([shapes[~shapely.is_missing(shapes)], self.roofs])

    def with_settings(self, overrides: Overrides) -> "Region":
        """The region with some settings changed. Only the files that they bear on are read again.

        Args:
            overrides: `KEY=VALUE` strings, or a mapping of dotted keys.

        Returns:
            A new region. This one is left as it is.

        Example:
            >>> region.with_settings({"fuel.price_per_l": 2.0}).settings.fuel.price_per_l
            2.0
        """
        return read_region(override(self.given_settings, overrides), self._parts)


def load_region(  # noqa: PLR0913 (a keyword for each common input)
    *inputs: Sources,
    population: Source | None = None,
    weather: Sources | None = None,
    wind: File | None = None,
    hydro: Source | None = None,
    rivers: Source | None = None,
    grid: Source | None = None,
    roads: Source | None = None,
    elevation: File | None = None,
    exclude: Sources | None = None,
    boundary: Source | None = None,
    facilities: Sources | None = None,
    substations: Source | None = None,
    committed_lines: Source | None = None,
    transformers: Source | None = None,
    lv_lines: Source | None = None,
    minigrids: Source | None = None,
    decisions: Sources | None = None,
    villages: Source | None = None,
    overrides: Overrides = (),
) -> Region:
    """Read a region from one `region.toml` or its folder, or from one or more sets of buildings.

    In place of any file but a raster, here or under `overrides`, give a GeoDataFrame, a DataFrame, a
    series or shapely geometry. It is read as the same data in a file would be, and is not changed.

    Args:
        *inputs: A region file or its folder; or building footprints or points, alone or in lists.
        population: Raster of counts, or settlements, to plan from where there are no footprints.
        weather: Hourly weather or PV output, or a list of its parts. A frame's times may be its index.
        wind: Raster of mean wind speed, m/s.
        hydro: Hydro sites, with `flow_m3s` and `head_m`.
        rivers: Rivers with their mean flow, on which hydro sites are found by `elevation`.
        grid: Existing MV lines or connection points.
        roads: Lines along which MV is cheaper, and which LV prefers.
        elevation: Raster of terrain height, m.
        exclude: Areas that lines and plants avoid, or a list of several sets.
        boundary: Outline of the region. Buildings outside it are not read.
        facilities: Schools, clinics, pumps and mills, or a list of several lists.
        substations: The substations that feed the grid, with their `kva` and present `load_kw`.
        committed_lines: MV lines that are funded but not yet built, with their `year`.
        transformers: Existing distribution transformers, with a column `kva`.
        lv_lines: Existing LV lines.
        minigrids: Existing mini-grids, as sites or service areas.
        decisions: Shapes whose column `mode` binds the plan, or a list of several sets.
        villages: Named points or polygons, after which sites are named.
        overrides: `KEY=VALUE` strings, or a mapping of dotted keys. They replace the arguments above,
            which replace what the region file says.

    Returns:
        The region in a metric CRS, with the `warnings` and `notes` from reading it.

    Raises:
        InputError: An input is wrong. The message names it, the cause and the remedy.

    Example:
        >>> homes = pd.DataFrame({"lon": [32.9, 32.901, 32.902], "lat": 3.5})
        >>> regionplan.load_region(homes, overrides={"name": "Three homes", "fuel.price_per_l": 1.8})
        <Region 'Three homes': 3 buildings in EPSG:32636>
    """
    files = {"weather": weather, "exclude": exclude, "facilities": facilities, "decisions": decisions}
    named = {"wind": wind, "grid": grid, "roads": roads, "elevation": elevation, "boundary": boundary}
    named |= {"substations": substations, "committed_lines": committed_lines}
    named |= {"transformers": transformers, "lv_lines": lv_lines, "minigrids": minigrids}
    named |= {"hydro": hydro, "rivers": rivers, "villages": villages, "population": population}
    return read_region(region_settings(*inputs, overrides=overrides, **files, **named), {})


def region_settings(*inputs: Sources, overrides: Overrides = (), **files: Any) -> Settings:
    """The arguments of `load_region` as settings. No file is read but the region file."""
    several = {name: files.pop(name, None) for name in ("weather", "exclude", "facilities", "decisions")}
    return settings_from_arguments(inputs, several, files, overrides)


def _key_of(given: Settings, *prefixes: str) -> tuple[Any, ...]:
    return tuple(value for name, value in given.inputs if name.startswith(prefixes))


def read_region(given: Settings, before: dict[str, Part], most: int = MAX_FEATURES) -> Region:
    """Raises TooManyError as soon as there are over `most` buildings."""
    reader, inputs, key_of = Reader(before), given.inputs, partial(_key_of, given)
    raise_any(list(missing_files(given)))
    place = (
        *key_of(*_BUILDING_INPUTS),
        given.site.crs,
        inputs.population and (given.population, bool(inputs.grid), tuple(given.demand.classes)),
        *(getattr(given.buildings, name) for name in SETTINGS_READ),
    )
    settled, lon, lat = reader.part("buildings", place, lambda found: _read_buildings(given, found, most))
    buildings, crs = settled.buildings, settled.crs
    place += (*key_of("facilities"), given.facilities)
    buildings = reader.part("facilities", place, partial(add_facilities, buildings, crs, given))
    region, powered = read_around(given, reader, place, replace(settled, buildings=buildings), (lon, lat))
    found = Findings()
    existing = buildings.existing | powered.reaches(buildings.xy, given, found)
    warnings = (*region.warnings, *map(by_name, found.warnings))
    return replace(region, buildings=replace(buildings, existing=existing), warnings=warnings)


@dataclass(frozen=True, eq=False)
class Sample:
    """What stands for a country's buildings while the other inputs are read."""

    xy: Floats
    box: Bounds
    """Round them all."""
    lonlat: tuple[float, float]
    """Their median place, rounded coarsely."""


def read_around(
    given: Settings,
    reader: Reader,
    place: tuple[Any, ...],
    settled: Settled,
    median: tuple[float, float],
    sample: Sample | None = None,
) -> tuple[Region, Powered]:
    """The region of these buildings, and where they have power. `place` is the key of their reading."""
    inputs, key_of, buildings, crs = given.inputs, partial(_key_of, given), settled.buildings, settled.crs
    offset_h = civil_utc_offset_h(*median) if given.site.utc_offset_h is None else given.site.utc_offset_h
    lon, lat = sample.lonlat if sample else median
    around = Surroundings(inputs, crs, *((sample.xy, sample.box) if sample else (buildings.xy, None)))

    def near(name: str, read: Callable[[Findings], Any], *more: Any) -> Any:
        return reader.attempt(name, (place, key_of(name, "reach_km", "margin_km"), more), read)

    def raster(name: Quantity) -> Raster | None:
        path, margin_m = getattr(inputs, name), 1000 * inputs.margin_km
        return path and near(
            name,
            lambda found: read_raster(path, name, crs, around.xy, margin_m, found, inputs.crs, around.box),
        )

    radius_m, power_factor = given.buildings.electrified_radius_m, given.network.power_factor
    electrified = near("electrified", lambda found: read_electrified(around, radius_m, found), radius_m)
    named = {key: column for key in _DISTRICT_COLUMNS if (column := attrgetter(key)(given))}
    shared = inputs.grid_keep_all, inputs.substations is None  # these bear on several files
    layers = {
        **{name: near(key, partial(read, around), *shared) for name, (key, read) in _NEARBY.items()},
        "district_data": near("districts", partial(read_districts, around, named), named),
        "transformers": near("transformers", partial(read_transformers, around, power_factor), power_factor),
        "water": near(
            "hydro",
            partial(read_water, around, given.hydro),
            key_of("rivers", "flows"),
            inputs.elevation,
            _water_key(given),
        ),
        "wind": raster("wind"),
        "solar": raster("solar"),
        "elevation": raster("elevation"),
        "demand_raster": _in_kwh_a_year(raster("demand"), given, reader.findings),
        "weather": region_weather(given, lon, lat, offset_h, reader),
        "class_loads": class_loads(given, offset_h, reader),
    }
    raise_any(reader.problems)
    layers["decisions"] = all_decisions(layers["decisions"], layers["district_data"].areas, given.decisions)
    layers["grid"] = with_connection_points(layers["grid"], settled.grid_lonlat, around)

    powered = Powered(electrified, electrified[:0], len(electrified) > 0)
    if given.buildings.electrified_within_m > 0:
        powered = replace(powered, grid=layers["grid"].query("status == 'existing'").geometry.to_numpy())
        if layers["grid"].empty:
            reader.findings.warnings.append("buildings.electrified_within_m has no effect: there is no grid.")
    if radius_m != Settings().buildings.electrified_radius_m and not inputs.electrified:
        reader.findings.warnings.append(
            "buildings.electrified_radius_m has no effect without inputs.electrified."
        )
    if len(layers["transformers"]) and all(layers[name].empty for name in _MV):
        layers["grid"] = as_connection_points(layers["transformers"], reader.findings)
    resolved = {"site.crs": crs_text(crs), "site.utc_offset_h": offset_h} | wind_height(
        given, reader.findings
    )
    resolved |= pump_class(buildings, given)
    if given.site.utc_offset_h is None:
        reader.findings.notes.append(f"Local time is taken as UTC{offset_h:+g}, the civil zone of the place.")
    reader.findings.warnings += doubt_clock(given.site.utc_offset_h, *median)
    if (layers["decisions"]["mode"] == "keep").any():
        reader.findings.used.add("inputs.earlier_plan")
    if len(layers["decisions"]):
        reader.findings.used.add("decisions")
    has_grid = any(len(layers[name]) for name in _MV)
    facts = Facts(has_grid, layers["weather"], reader.findings.used)
    reader.findings.notes += describe_money(given)
    reader.findings.warnings += [*doubt_settings(given), *unused_settings(given, facts)]
    region = Region(
        settings=override(given, resolved),
        crs=crs,
        lon=lon,
        lat=lat,
        buildings=buildings,
        **layers,
        warnings=tuple(dict.fromkeys(map(by_name, reader.findings.warnings))),
        notes=tuple(map(by_name, reader.findings.notes)),
        given_settings=given,
        _parts=reader.parts,
    )
    return region, powered


def _water_key(settings: Settings) -> tuple[Any, ...]:
    return settings.hydro.reach_m, settings.hydro.max_penstock_m, settings.hydro.date_order


def _in_kwh_a_year(raster: Raster | None, settings: Settings, findings: Findings) -> Raster | None:
    if raster is None or (path := settings.inputs.demand) is None:
        return None
    unit = ENERGY.unit(path.stem, settings.demand.raster_unit, "demand.raster_unit", path.name, findings)
    findings.notes.append(f"{path.name}: read as the energy of one household, in {unit}.")
    return replace(raster, values=raster.values * ENERGY.units[unit])


def missing_files(settings: Settings) -> Iterator[str]:
    if not (settings.inputs.buildings or settings.inputs.population):
        yield (
            "No buildings are given. Name a building file, or set inputs.buildings in the region file. "
            "Where there are no footprints, give counts with --population."
        )
    named = {f"inputs.{name}": value for name, value in settings.inputs}
    named |= {f"load_file of {name}": kind.load_file for name, kind in settings.demand.classes.items()}
    for key, value in named.items():
        for path in value if isinstance(value, tuple) else (value,):
            if isinstance(path, Path) and (problem := file_problem(path)):
                yield f"{problem} ({key})"


def _read_buildings(settings: Settings, findings: Findings, most: int) -> tuple[Settled, float, float]:
    inputs = settings.inputs
    boundary = read_boundary(inputs.boundary, inputs, findings) if inputs.boundary else None
    # Counts reach past the boundary, and beside footprints only some are kept.
    most_placed = min(4 * most, MAX_FEATURES) if boundary or inputs.buildings else most
    if inputs.buildings and not settings.population.fill_beyond_m:
        most_placed = MAX_FEATURES
    if inputs.population and not inputs.buildings:
        settled = place_population(inputs.population, settings, boundary, findings, most_placed)
    else:
        settled = Settled(
            *read_buildings(inputs, settings.buildings, settings.site.crs, boundary, findings, most)
        )
        if inputs.population:
            settled = add_population(settled, inputs.population, settings, boundary, findings, most_placed)
    buildings, crs = settled.buildings, settled.crs
    if buildings.n_read > most:
        raise TooManyError.of(f"The region has over {most:,} buildings")
    # Rounded to a metre, so that the same buildings get the same sun from whichever format they come.
    lon, lat = (
        round(angle, 5)
        for angle in centre_of(project_xy(buildings.xy[:: 1 + len(buildings) // 100_000], crs, WGS84))
    )
    findings.warnings += doubt_place(lon, lat)
    return settled, lon, lat
