"""A synthetic land of two districts, in metres. A line passes its west end, and villages run east from it."""

import numpy as np
import shapely

from regionplan.country.run import Run
from regionplan.country.steps import Steps
from regionplan.execution.workers import open_workers
from regionplan.inputs.country import read_country, region_settings
from regionplan.inputs.findings import Findings
from tests.inputs.geodata import ORIGIN, UTM, frame, line, point, save
from tests.planning.small_regions import village

HOMES = 40
# The first three share one new line across the border at 3,000. The others are too far for it.
PLACES = {"a": (1200, 0), "b": (2400, 0), "c": (3600, 0), "north": (1000, 30_000), "east": (40_000, 0)}
GRID = [line((0, -2000), (0, 2000))]
SETTINGS = {
    "site.crs": UTM,
    "site.utc_offset_h": 3,
    "buildings.merge_within_m": 0,
    "buildings.id_column": "home",
    "demand.household.kwh_per_year": 1500,
    "planning.effort": "quick",
    "pipeline.max_sheets": 0,
    "tiles.buildings": 50,
}


def box(west, south, east, north):
    return shapely.box(*np.add(ORIGIN, (west, south)), *np.add(ORIGIN, (east, north)))


def write_land(folder, places=PLACES, homes=None, grid=GRID, settings=None, **layers):
    """The buildings' file, and the overrides that go with it."""
    folder.mkdir(exist_ok=True)
    counts = {name: (homes or {}).get(name, HOMES) for name in places}
    xy = np.vstack(
        [village(counts[name], *places[name], radius_m=90, seed=k) for k, name in enumerate(places)]
    )
    ids = [f"{name}-{k}" for name, count in counts.items() for k in range(count)]
    districts = frame(
        [box(-5000, -9000, 3000, 50_000), box(3000, -9000, 50_000, 50_000)], name=["West", "East"]
    )
    layers |= {"districts": districts} | (
        {"grid": frame(grid) if isinstance(grid, list) else grid} if len(grid) else {}
    )
    files = {f"inputs.{name}": save(layer, folder / f"{name}.gpkg") for name, layer in layers.items()}
    buildings = save(frame([point(*place) for place in xy], home=ids), folder / "homes.gpkg")
    return buildings, SETTINGS | files | (settings or {})


def divided(folder, **arguments):
    """The task of each part, before any is planned."""
    buildings, overrides = write_land(folder, **arguments)
    settings = region_settings(buildings, overrides=overrides)
    with open_workers(1) as here:
        country = read_country(settings, folder / "read", here)
        division, _ = Run(settings, folder / "out", Steps(here, None), None).divide(
            country, folder, Findings()
        )
    return [division.task(k, folder / "parts", folder / "out", None) for k in range(len(division.parts))]
