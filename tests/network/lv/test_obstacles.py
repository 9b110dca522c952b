import pickle

import numpy as np
import pytest
import shapely
from shapely import affinity

from benchmarks.poles import OFFGRIDPLANNER, layout_cost, read_village
from regionplan.config.settings import Settings
from regionplan.network.lv import Obstacles
from tests.network.lv.checks import ORIGIN, check_network, designer_for, village


def box(west, south, east, north):
    return affinity.translate(shapely.box(west, south, east, north), *ORIGIN)


def lines_of(network):
    return shapely.linestrings(np.stack([network.node_xy[network.parent[1:]], network.node_xy[1:]], axis=1))


def poles_on(network, footprints):
    poles = shapely.points(network.node_xy[network.consumer < 0])
    return shapely.STRtree(footprints).query(poles, "intersects").shape[1]


def two_hamlets():
    xy = ORIGIN + np.array([(x + dx, y) for x in (0, 300) for dx in (0, 25) for y in (-20, 0, 20)], float)
    return xy, np.full(12, 0.13), np.full(12, 0.37)


@pytest.mark.parametrize("seed", range(6))
def test_poles_keep_off_footprints(seed):
    rng = np.random.default_rng(seed)
    consumers, designer = village(seed, 150, 600), designer_for()
    footprints = np.array(
        [
            affinity.rotate(shapely.box(x - a, y - b, x + a, y + b), angle)
            for (x, y), (a, b, angle) in zip(
                consumers[0], rng.uniform([3, 2, 0], [11, 5, 180], (150, 3)), strict=True
            )
        ]
    )
    assert poles_on(designer.design(*consumers), footprints) > 0, "the test should have something to avoid"
    network = designer.design(*consumers, obstacles=Obstacles.build(footprints))
    check_network(designer, network, *consumers)
    assert network.served.all()
    assert poles_on(network, shapely.buffer(footprints, 0.99)) == 0


def test_a_building_wider_than_two_drops_is_still_served():
    consumers = (ORIGIN[None], np.ones(1), np.ones(1))
    assert designer_for().design(*consumers, obstacles=Obstacles.build([box(-50, -50, 50, 50)])).served.all()


@pytest.mark.parametrize("max_drop_m", [0, 30])
def test_lines_go_round_an_excluded_area_by_nearly_the_shortest_way(max_drop_m):
    lake, consumers, designer = box(100, -100, 220, 160), two_hamlets(), designer_for(max_drop_m=max_drop_m)
    network = designer.design(*consumers, obstacles=Obstacles.build(None, lake))
    check_network(designer, network, *consumers)
    assert network.served.all()
    assert not shapely.intersects(lines_of(network), lake).any()
    detour_m = np.hypot(75, 80) + 120 + np.hypot(80, 80) - 275
    assert network.length_m.sum() == pytest.approx(
        designer.design(*consumers).length_m.sum() + detour_m, abs=45
    )


def test_consumers_beyond_a_barrier_are_out_of_reach_and_those_inside_it_excluded():
    designer, consumers = designer_for(), two_hamlets()
    river = Obstacles.build(None, box(20, -9000, 220, 9000))
    network = designer.design(*consumers, obstacles=river, root_xy=ORIGIN + np.array([330, 0]))
    assert network.served.tolist() == [False] * 6 + [True] * 6
    assert (network.n_out_of_reach, network.n_excluded) == (3, 3)


def test_a_zone_or_a_root_inside_an_excluded_area_has_no_network():
    designer, consumers = designer_for(), two_hamlets()
    inside = designer.design(*consumers, obstacles=Obstacles.build(None, box(-99, -99, 999, 99)))
    assert (inside.served.any(), inside.n_out_of_reach, inside.n_excluded) == (False, 0, 12)
    cut_off = designer.design(
        *consumers, obstacles=Obstacles.build(None, box(-99, -99, -50, 99)), root_xy=ORIGIN - 70
    )
    assert (cut_off.served.any(), cut_off.n_out_of_reach) == (False, 12)


@pytest.mark.parametrize("seed", range(24))
def test_no_line_ever_touches_an_excluded_area(seed):
    rng = np.random.default_rng(seed)
    consumers = village(seed, 9 if seed % 6 == 0 else 70, 800)
    designer = designer_for(max_drop_m=30 * (seed % 4 > 0), milp_max_junctions=9)
    ponds = shapely.buffer(shapely.points(ORIGIN + rng.uniform(0, 800, (8, 2))), rng.uniform(5, 110, 8))
    stream = shapely.buffer(shapely.linestrings(ORIGIN + rng.uniform(0, 800, (3, 2))), 2)
    excluded = shapely.union_all([*ponds, stream])
    obstacles = pickle.loads(pickle.dumps(Obstacles.build(None, excluded).near(consumers[0])))
    network = designer.design(*consumers, obstacles=obstacles)
    check_network(designer, network, *consumers)
    assert not shapely.intersects(lines_of(network), excluded).any()
    assert network.n_excluded == shapely.intersects_xy(excluded, *consumers[0].T).sum()
    assert network.served.sum() + network.n_excluded + network.n_out_of_reach == len(consumers[0])
    assert network.served.any()


@pytest.mark.parametrize("name", OFFGRIDPLANNER)
def test_real_villages_cost_15_percent_less_than_offgridplanner_with_no_pole_on_a_roof(shared_data, name):
    xy, footprints = read_village(name)
    cost, network = layout_cost(xy, footprints)
    assert network.served.all()
    assert cost <= 0.85 * OFFGRIDPLANNER[name]
    assert poles_on(network, footprints) == 0


def test_a_source_needs_room_a_way_out_and_a_road():
    yard = [box(-30, -30, 30, -10), box(-30, 10, 30, 30), box(-30, -9, -10, 9), box(10, -9, 30, 9)]
    road = [affinity.translate(shapely.LineString([(-500, 50), (500, 50)]), *ORIGIN)]
    obstacles = Obstacles.build(yard, box(90, 40, 110, 70), roads=road, settings=Settings())
    # By the road, far from it, shut in a yard, against a wall, and on excluded land.
    xy = ORIGIN + np.array([(0, 40), (0, -60), (0, 0), (0, 34), (100, 60)])
    assert obstacles.site_faults(xy).argsort().tolist() == [0, 1, 2, 3, 4]
    assert obstacles.may_hold_source(xy).tolist() == [True, False, False, False, False]
    assert obstacles.near(xy).may_hold_source(xy, xy[1]).tolist() == [True, True, False, False, False]
    plain = Settings(network={"avoid_roofs": False}, mv={"clearance_m": 0})
    assert Obstacles.build(yard, roads=road, settings=plain).may_hold_source(xy).all()


def test_distances_to_roads_are_shapelys():
    rng = np.random.default_rng(0)
    roads, xy = shapely.linestrings(rng.uniform(-900, 900, (5, 4, 2))), rng.uniform(-999, 999, (300, 2))
    expected = np.minimum(shapely.distance(shapely.points(xy), shapely.multilinestrings(roads)), 150)
    assert Obstacles.build(roads=roads, settings=Settings()).road_distance_m(xy, 150) == pytest.approx(
        expected
    )
