"""A small synthetic country, and how to hold its tiles against the same files read in one piece."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regionplan.demand.consumers import make_consumers
from regionplan.demand.shelved import Shelved, read_consumers, shelve_consumers
from regionplan.inputs.buildings.footprints import count_reasons
from regionplan.inputs.country import Country, cell_index, read_country, region_settings
from regionplan.inputs.region import read_region
from regionplan.tasks import run_here
from tests.inputs.geodata import ORIGIN, frame

# On the corners and edges of cells, of tiles and of the squares in which buildings are first kept.
VILLAGES = np.array([[0, 0], [2000, 30], [4100, 1990], [1000, 4000], [6000, 6000], [9000, 500]])


def huts(count=40, seed=0, **columns):
    """So many in each village, many close enough to share a home."""
    random = np.random.default_rng(seed)
    xy = ORIGIN + np.repeat(VILLAGES, count, axis=0) + random.uniform(-55, 55, (len(VILLAGES) * count, 2))
    half_m = random.choice([0.8, 2, 2.5, 3, 4, 8], (len(xy), 1)) * random.uniform(0.9, 1.1, (len(xy), 1))
    cells = {name: np.resize(np.array(values), len(xy)) for name, values in columns.items()}
    return frame(shapely.box(*(xy - half_m).T, *(xy + half_m).T), **cells)


def districts(**columns):
    """West, middle and east. The first border runs through a village."""
    edges = ORIGIN[0] + np.array([-500, 2000, 7000, 10_000])
    areas = shapely.box(edges[:-1], ORIGIN[1] - 500, edges[1:], ORIGIN[1] + 7000)
    return frame(areas, name=["West", "Middle", "East"], **columns)


@dataclass
class Tiled:
    country: Country
    shelved: Shelved

    @property
    def consumers(self):
        return read_consumers(self.country.region, [(tile, None) for tile in self.shelved.tiles])

    @property
    def warnings(self):
        return {*self.country.region.warnings, *self.country.warnings, *self.shelved.warnings}

    @property
    def notes(self):
        return {*self.country.region.notes, *self.country.notes, *self.shelved.notes}


def in_tiles(settings, folder, mapper=run_here, side=20):
    """Tiles are squares of so many cells."""
    country = read_country(settings, folder, mapper)
    column, row = cell_index(country.cells)
    tiles = np.unique((column - 10) // side * 10**6 + row // side, return_inverse=True)[1]
    return Tiled(country, shelve_consumers(country, tiles, folder, mapper))


def table_of(consumers):
    names = ("source_id", "class_index", "n_buildings", "demand_kwh", "peak_kw", "solo_peak_kw", "existing")
    figures = {
        name: getattr(consumers, name) for name in (*names, "placed", "demand_source", "n_connections")
    }
    table = consumers.kept.assign(**figures, x=consumers.xy[:, 0], y=consumers.xy[:, 1])
    return table.sort_values(["source_id", "x"], ignore_index=True)


def homes_of(consumers):
    """Each building's id, with that of its consumer's main building."""
    read = consumers.buildings.dropna(subset="node_id")
    main = consumers.buildings["source_id"].to_numpy()[read["node_id"].to_numpy(int)]
    return Counter(zip(read["source_id"], main, strict=True))


def both_ways(folder, *inputs, side=20, **arguments):
    """Asserts that they give the same consumers and drops. Returns the tiles, the region and its
    consumers."""
    settings = region_settings(*inputs, **arguments)
    region, tiled = read_region(settings, {}), in_tiles(settings, folder / "work", side=side)
    whole, pieced = make_consumers(region), tiled.consumers
    assert tiled.country.region.crs == region.crs
    pd.testing.assert_frame_equal(table_of(pieced), table_of(whole), rtol=1e-9, check_like=True)
    assert homes_of(pieced) == homes_of(whole)
    assert tiled.country.n_read == region.buildings_read
    dropped = Counter(count_reasons(pieced.buildings)) + Counter(tiled.shelved.dropped)
    assert dropped == Counter(count_reasons(whole.buildings)) == Counter(tiled.shelved.all_dropped)
    assert tiled.shelved.census == whole.census
    return tiled, region, whole


def assert_same(folder, *inputs, **arguments):
    """The same messages too."""
    tiled, region, whole = both_ways(folder, *inputs, **arguments)
    assert tiled.warnings == {*region.warnings, *whole.warnings}
    assert tiled.notes == {*region.notes, *whole.notes}
    return tiled
