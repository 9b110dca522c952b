import numpy as np
import pytest
import shapely

from tests.inputs.geodata import ORIGIN, frame, line, point
from tests.planning.small_regions import plan_of, village

AWKWARD = "=1+1 <b>&Ñ"


@pytest.fixture(scope="session")
def plan(tmp_path_factory):
    """A grid system of two villages, mini-grids 30 and 31 km east and 40 km north of it, and one kit."""
    places = [(60, 0, 0), (50, 1200, 500), (60, 30_000, 0), (45, 31_500, 0), (50, 0, 40_000)]
    xy = np.vstack([*(village(n, x, y, seed=k) for k, (n, x, y) in enumerate(places)), [[9000, 9000]]])
    west = shapely.box(*ORIGIN + np.array([-300, -300]), *ORIGIN + np.array([300, 300]))
    shapes = [west, point(1300, 500), point(30_700, 0), point(0, 41_000)]
    use = ["clinic" if row == 110 else "mill" if row in (111, 112) else "house" for row in range(len(xy))]
    settings = {
        "planning.effort": "quick",
        "supply.shared_plants": False,
        "pipeline.max_sheets": 1,
        "buildings.class_column": "use",
        "inputs.villages": frame(
            shapes, district=["Lamwo"] * 4, village=["Agoro", "Palabek", "Lokung", AWKWARD]
        ),
        "inputs.roads": frame([line((29_000, -5000), (33_000, -5000))]),
    }
    grid = [line((-2000, -400), (0, -400))]
    return plan_of(tmp_path_factory.mktemp("tender"), xy, grid=grid, settings=settings, use=use)
