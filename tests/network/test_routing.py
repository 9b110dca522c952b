import numpy as np
import pytest
import shapely

from regionplan.config.network.mv import Routing
from regionplan.inputs.raster.raster import Raster
from regionplan.network.routing import make_router

EXTENT = np.array([[0.0, 0.0], [6000.0, 6000.0]])


def router(roads=(), elevation=None, exclusions=None, **settings):
    settings = Routing(**{"max_cells": 200_000, **settings})
    return make_router(EXTENT, np.array(roads, dtype=object), elevation, exclusions, settings)


def route(router, start, end):
    routes = router.between(np.array([start], float), np.array([end], float))
    return routes.geometry[0], routes.length_m[0], routes.weighted_m[0]


def heights(function):
    x, y = np.meshgrid(np.arange(-1000, 7000, 50) + 25.0, np.arange(7000, -1000, -50) - 25.0)
    return Raster(function(x, y), -1000.0, 7000.0, 50.0)


@pytest.mark.parametrize("degrees", [0, 11, 22.5, 37, 45, 77])
def test_no_heading_is_longer_for_the_raster(degrees):
    start = np.array([310.0, 420.0])
    end = start + 5000 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    on_slope = router(elevation=heights(lambda x, y: 0.3 * x))
    assert route(on_slope, start, end)[1:] == pytest.approx((5000, 7500))
    on_road = router(roads=[shapely.LineString([start, end])])
    assert route(on_road, start, end)[1:] == pytest.approx((5000, 4000))


def test_a_bent_road_is_followed_only_if_it_pays():
    road = shapely.LineString([(0, 1000), (2500, 2200), (5000, 1000)])
    line, length_m, weighted_m = route(router([road]), (0, 1000), (5000, 1000))
    assert road.buffer(100).contains(line)
    assert length_m == pytest.approx(road.length, rel=0.02)
    assert weighted_m == pytest.approx(0.8 * road.length, rel=0.015)
    assert route(router([road], road_factor=0.95), (0, 1000), (5000, 1000))[1] == pytest.approx(5000)


def test_a_limit_on_cost_gives_up_dear_routes_and_changes_no_other():
    lake = shapely.box(2900, 1500, 3100, 4500)
    starts, ends = np.array([[[x, 3000.0], [x, 4300.0], [x, 4900.0]] for x in (2500.0, 3500.0)])
    free, limited = router(exclusions=lake).between(starts, ends), router(exclusions=lake)
    assert limited.measure(starts, ends, np.full(3, 1500.0))[1].tolist() == [np.inf, *free.weighted_m[1:]]
    assert limited.between(starts, ends).weighted_m.tolist() == free.weighted_m.tolist()


def test_a_steep_hill_is_skirted():
    hill = heights(lambda x, y: np.maximum(0, 600 - np.hypot(x - 3000, y - 3000)))
    line, _, weighted_m = route(router(elevation=hill), (500, 3000), (5500, 3000))
    tangents_and_arc = 2 * np.sqrt(2500**2 - 600**2) + 2 * 600 * np.arcsin(600 / 2500)
    assert line.distance(shapely.Point(3000, 3000)) > 550
    assert weighted_m == pytest.approx(tangents_and_arc, rel=0.02)


def test_the_way_round_an_excluded_area_is_nearly_the_shortest():
    lake = shapely.box(2000, 1000, 3000, 4000)
    line, length_m, _ = route(router(exclusions=lake), (500, 3000), (5500, 3000))
    shortest_m = np.hypot(1500, 1000) + 1000 + np.hypot(2500, 1000)
    assert not line.intersects(lake)
    assert shortest_m <= length_m <= 1.03 * shortest_m


@pytest.mark.parametrize("cell_m", [50, 400])
def test_routes_never_touch_excluded_areas_however_thin_or_close(cell_m):
    rng = np.random.default_rng(0)
    walls = shapely.buffer(
        shapely.linestrings(rng.uniform(0, 6000, (8, 1, 2)) + rng.normal(0, 500, (8, 2, 2))), 1
    )
    areas = shapely.union_all([*walls, shapely.Point(3000, 3000).buffer(700)])
    starts, ends = rng.uniform(0, 6000, (2, 60, 2))
    starts[0] = (3000, 3705)
    routes = router([shapely.LineString(EXTENT)], exclusions=areas, cell_m=cell_m).between(starts, ends)
    inside = shapely.intersects_xy(areas, *starts.T) | shapely.intersects_xy(areas, *ends.T)
    assert np.isfinite(routes.length_m).tolist() == (~inside).tolist()
    assert not shapely.intersects(areas, routes.geometry).any()


def test_an_island_has_no_route_and_a_long_barrier_is_rounded():
    moat = shapely.Point(3000, 3000).buffer(900).difference(shapely.Point(3000, 3000).buffer(800))
    assert route(router(exclusions=moat), (3000, 3000), (0, 0)) == (None, np.inf, np.inf)
    river = shapely.box(2900, -9000, 3000, 30_000)
    line, length_m, _ = route(router(exclusions=river), (0, 0), (6000, 0))
    assert not line.intersects(river)
    assert length_m == pytest.approx(2 * np.hypot(3000, 9000), rel=0.03)


def test_a_line_is_tapped_anywhere_along_it():
    lines = np.array(
        [shapely.LineString([(0, -500), (6000, -500)]), shapely.LineString([(9000, 0), (9000, 10)])]
    )
    ends = np.array([[1234.0, 700.0], [2000.0, -500.0]])
    for routes in (
        r.from_lines(lines, ends) for r in (router(), router(elevation=heights(lambda x, y: 0 * x)))
    ):
        assert routes.length_m == pytest.approx([1200, 0])
        assert shapely.get_coordinates(routes.geometry[0]).tolist() == [[1234, -500], [1234, 700]]


def test_a_grid_far_outside_the_rasters_is_reached_round_a_park():
    grid = np.array([shapely.LineString([(-40_000, -50_000), (-40_000, 50_000)])])
    park = shapely.box(-25_000, -2000, -15_000, 6000)
    routes = router(elevation=heights(lambda x, y: 0 * x), exclusions=park).from_lines(
        grid, np.array([[0.0, 3000.0]])
    )
    assert not routes.geometry[0].intersects(park)
    assert shapely.get_coordinates(routes.geometry[0])[0, 0] == pytest.approx(-40_000)
    assert routes.length_m[0] == pytest.approx(25_000 + np.hypot(15_000, 3000), rel=0.01)
