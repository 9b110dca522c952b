"""The three methods and the local search, judged by a pricer simple enough to enumerate."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from regionplan.clustering.curves import CostCurves
from regionplan.clustering.graph import neighbour_links
from regionplan.clustering.methods import FirstPrices, find_zones
from regionplan.clustering.refine import refine_zones
from regionplan.clustering.zones import Zone, split_to_reach
from regionplan.config.planning import Clustering
from tests.planning.small_regions import village

PLANT, KIT, REACH_M = 1000.0, 200.0, 600.0
PRICES = FirstPrices(CostCurves(np.array([1.0, 1e4]), np.full((1, 2), PLANT)), 1.0, 0.0, 0.0, 300.0)
METHODS = ("refined", "agglomerative", "kmeans")


@dataclass
class TreePricer:
    """A plant and the shortest tree, at 1 a metre, for those within reach of the centre."""

    xy: np.ndarray

    n_connections = 1.0

    def __post_init__(self):
        n = len(self.xy)
        self.load, self.level, self.alone_cost = np.ones(n), np.zeros(n, np.int64), np.full(n, KIT)

    def take(self, index):
        return TreePricer(self.xy[index])

    def price(self, members):
        root = np.median(self.xy[members], axis=0)
        served = members[np.hypot(*(self.xy[members] - root).T) <= REACH_M]
        tree_m = minimum_spanning_tree(cdist(self.xy[served], self.xy[served])).sum() if len(served) else 0
        cost = PLANT + tree_m
        return Zone(members, served, root, cost, KIT * len(served) - cost, len(served) == len(members))

    def feeder_cost(self, roots_xy):
        return 0.0


def zones_of(xy, **settings):
    return find_zones(
        TreePricer(xy),
        neighbour_links(xy),
        PRICES,
        Clustering(**settings),
        lambda f, tasks: list(map(f, tasks)),
    )


def served(zones):
    return sorted(zone.served.tolist() for zone in zones)


@pytest.mark.parametrize("method", METHODS)
def test_far_villages_each_get_a_zone_and_a_hamlet_gets_none(method):
    xy = np.vstack([village(30), village(20, 5000), village(3, 0, 5000)])
    assert served(zones_of(xy, method=method)) == [list(range(30)), list(range(30, 50))]


@pytest.mark.parametrize("seed", range(4))
def test_refined_zones_are_disjoint_and_save_most(seed):
    places = np.random.default_rng(seed).uniform(0, 4000, (9, 2))
    xy = np.vstack([village(25, *place, radius_m=250, seed=i) for i, place in enumerate(places)])
    found = {method: zones_of(xy, method=method) for method in METHODS}
    for zones in found.values():
        members = np.concatenate([zone.members for zone in zones])
        assert len(set(members)) == len(members) and all(zone.saving > 0 for zone in zones)
    saving = {method: sum(zone.saving for zone in zones) for method, zones in found.items()}
    assert saving["refined"] >= max(saving.values()) - 1e-6
    assert saving["refined"] >= sum(zone.saving for zone in zones_of(xy, rounds=0)) - 1e-6


def test_a_long_street_is_split_until_all_are_in_reach():
    pricer = TreePricer(np.c_[np.arange(0.0, 5000, 25), np.zeros(200)])
    zones = split_to_reach(np.arange(200), pricer)
    assert sorted(np.concatenate([zone.served for zone in zones])) == list(range(200))
    assert 5 <= len(zones) <= 7  # each reaches 1,200 m of the 5 km


def test_the_search_joins_a_village_cut_in_two_and_moves_a_border_into_the_gap():
    pricer = TreePricer(np.vstack([village(40), village(40, 1500), village(40, 0, 9000)]))
    west = np.flatnonzero((pricer.xy[:, 0] < 1400) & (pricer.xy[:, 1] < 5000))
    parts = [west, np.setdiff1d(np.arange(80), west), np.arange(80, 100), np.arange(100, 120)]
    links = neighbour_links(pricer.xy)
    zones, _ = refine_zones(list(map(pricer.price, parts)), pricer, links, np.empty((0, 2)), set())
    assert served(zones) == [list(range(start, start + 40)) for start in (0, 40, 80)]


def test_small_tasks_cost_little_since_their_borders_are_refined():
    xy = np.vstack([village(30, 900 * (i % 4), 900 * (i // 4), 300, i) for i in range(16)])
    whole, cut = (sum(zone.saving for zone in zones_of(xy, block_consumers=n)) for n in (3000, 150))
    assert cut > 0.98 * whole
