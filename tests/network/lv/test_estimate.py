"""The estimate against the full design, which is what it stands for."""

import numpy as np
import pytest
import shapely

from regionplan.network.lv import LvEstimator, Obstacles
from tests.network.lv.checks import ORIGIN, designer_for, estimated, village


def homes(xy, kw=0.13):
    return ORIGIN + np.array(xy, float), np.full(len(xy), kw), np.full(len(xy), 3 * kw)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"stay_cost": 60, "headroom": 0.1, "min_fault_ratio": 3},
        {"max_drop_m": 0},
        {"max_drop_m": 15, "max_drops_per_pole": 2},
        {"max_span_m": 90, "pole_cost": 400},
    ],
    ids=str,
)
def test_it_tracks_the_full_design(settings):
    designer = designer_for(**settings)
    ratios = [
        estimated(designer, consumers).annual_cost / designer.design(*consumers).annual_cost
        for consumers in (village(seed, 20 + 8 * seed, 700) for seed in range(15))
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)
    assert np.std(ratios) < 0.03


def test_one_home_costs_a_pole_and_a_connection():
    designer, home = designer_for(), homes([(0, 0)])
    assert estimated(designer, home).annual_cost == pytest.approx(designer.design(*home).annual_cost)


def test_a_far_home_is_left_out_if_it_does_not_pay_and_out_of_reach_if_it_does():
    designer = designer_for(max_path_m=500)
    consumers = homes([(0, 0), (20, 0), (0, 20), (20, 20), (1500, 0)])
    poor, rich = estimated(designer, consumers, 100.0), estimated(designer, consumers, 1e4)
    assert poor.served.tolist() == rich.served.tolist() == [0, 1, 2, 3]
    assert (poor.in_reach, rich.in_reach) == (True, False)
    assert poor.root_xy == pytest.approx(ORIGIN + 10, abs=15)


def test_it_goes_round_a_lake_but_not_over_a_river():
    designer, consumers = designer_for(), homes([(0, 0), (10, 0), (0, 10), (150, 0), (300, 0)])
    x, y = ORIGIN
    lake, river = (Obstacles.build(None, shapely.box(x + 100, y - m, x + 200, y + m)) for m in (100, 9e3))
    around, cut_off = (estimated(designer, consumers, obstacles=each) for each in (lake, river))
    assert (around.served.tolist(), around.in_reach) == ([0, 1, 2, 4], True)
    straight = designer.design(*(of[around.served] for of in consumers))
    full = designer.design(*consumers, obstacles=lake)
    assert straight.annual_cost < around.annual_cost < 1.03 * full.annual_cost
    assert (cut_off.served.tolist(), cut_off.in_reach) == ([0, 1, 2], False)


def test_a_load_too_large_for_a_pole_is_served_only_alone():
    designer, (xy, peak_kw, _) = designer_for(), homes([(0, 0), (10, 0)])
    peak_kw[1] = 1.5 * designer.cables.most_kw()
    estimator = LvEstimator(designer, xy, peak_kw, peak_kw, np.ones(2), Obstacles())
    both = estimator.estimate(np.arange(2), np.full(2, 1e6), 0.0)
    assert (both.served.tolist(), both.in_reach) == ([0], False)
    assert estimator.estimate(np.array([1]), np.array([1e6]), 0.0).served.tolist() == [1]
