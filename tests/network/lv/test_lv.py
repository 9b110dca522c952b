import itertools
import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from regionplan.config.network.lv import Network
from tests.network.lv.checks import (
    ORIGIN,
    ac_flow,
    check_network,
    designer_for,
    estimated,
    line_columns,
    village,
)

ONE_MAIN = [
    {
        "name": "Only",
        "phases": 1,
        "r_ohm_per_km": 1.0,
        "x_ohm_per_km": 0.0,
        "ampacity_a": 100,
        "cost_per_m": 5,
    }
]
HOUSE_TO_HOUSE = {"max_drop_m": 0, "max_span_m": 5000}


def homes(xy, kw=0.13):
    xy = ORIGIN + np.array(xy, float).reshape(-1, 2)
    return xy, np.full(len(xy), kw), np.full(len(xy), kw / 0.35)


def designed(designer, consumers, **options):
    network = designer.design(*consumers, **options)
    check_network(designer, network, *consumers)
    return network


@pytest.mark.parametrize("seed", range(60))
def test_any_design_holds_every_limit_in_an_ac_flow(seed):
    rng = np.random.default_rng(seed)
    designer = designer_for(
        max_drop_m=rng.choice([0, 12, 30, 30, 80]),
        max_span_m=rng.choice([25, 50, 120]),
        max_drops_per_pole=int(rng.choice([1, 3, 6, 20])),
        lv_drop_pct=rng.choice([3, 7, 15]),
        power_factor=rng.choice([0.7, 0.9, 1]),
        voltage_v=rng.choice([120, 230]),
        pole_cost=rng.choice([0, 150]),
    )
    xy, peak_kw, solo_kw = village(seed, int(rng.choice([2, 7, 40, 120])), rng.choice([60, 500, 2000]))
    scale = rng.choice([1, 1, 10])
    consumers = (xy, scale * peak_kw, scale * (solo_kw if seed % 3 else peak_kw))
    prize = rng.choice([30.0, 150.0, np.inf], len(xy), p=[0.3, 0.65, 0.05]) if seed % 2 else None
    root_xy = xy.mean(axis=0) + rng.normal(0, 200, 2) if seed % 4 < 2 else None
    network = designed(designer, consumers, prize=prize, root_xy=root_xy, loss_cost_per_kw=170 * (seed % 5))
    if prize is None:
        assert network.served.sum() + network.n_out_of_reach == len(xy)
    if root_xy is not None:
        assert (network.root_xy == root_xy).all()


@pytest.mark.parametrize("max_drop_m", [0, 30])
@pytest.mark.parametrize(
    "xy",
    [
        [(0, 0)],
        [(0, 0)] * 2,
        [(5, 5)] * 40,
        [(0, 20 * i) for i in range(30)],
        [(0, 0), (0, 0), (700, 0), (700, 0)],
    ],
    ids=["one", "two in a spot", "forty in a spot", "in a line", "two far pairs"],
)
def test_degenerate_places_are_all_served(xy, max_drop_m):
    designer = designer_for(max_drop_m=max_drop_m)
    assert designed(designer, homes(xy)).served.all()
    assert designed(designer, homes(xy), root_xy=homes(xy)[0][0]).served.all()
    assert len(estimated(designer, homes(xy)).served) == len(xy)


def test_no_consumers_and_no_load():
    designer = designer_for()
    assert designer.design(*homes([])).capex == 0


def test_one_far_home_costs_what_a_hand_count_gives():
    # A 30 m drop and 195 m of main in four spans: 5 x 150 + 195 x 5 + 30 x 2 + 140.
    network = designed(designer_for(), homes([(225, 0)]), root_xy=ORIGIN)
    assert network.capex == pytest.approx(1925, abs=0.1)


def test_reach_ends_where_an_ac_flow_meets_the_limit():
    # At 93% of 230 V, 5 kW draws 23.375 A, so a drop of 16.1 V allows 0.6888 ohm: 344.4 m of the loop.
    designer = designer_for(mains=ONE_MAIN, power_factor=1, **HOUSE_TO_HOUSE)
    load_kw = np.array([5.0])
    near = designed(designer, (ORIGIN + np.array([[344.3, 0]]), load_kw, load_kw), root_xy=ORIGIN)
    assert ac_flow(designer, near, np.array([0, 5.0]))[0].min() == pytest.approx(0.93, abs=1e-4)
    far = designer.design(ORIGIN + np.array([[344.5, 0]]), load_kw, load_kw, root_xy=ORIGIN)
    assert (far.served.any(), far.n_out_of_reach, far.capex) == (False, 1, 0)


def test_diversity_is_ruscks():
    network = designed(designer_for(), homes([(10 * i, 0) for i in range(16)], kw=0.35))
    assert network.design_kw == pytest.approx(16 * (0.35 + 0.65 / 16**0.5))
    assert network.line_kw[network.consumer >= 0] == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("solo_kw", "conductor"),
    [(1, "Service 2x10"), (8, "Service 4x16"), (120, "Service 4x95"), (400, "Service 4x95, 3 runs")],
)
def test_a_big_consumer_gets_a_bigger_drop(solo_kw, conductor):
    designer, (xy, peak_kw, solo_peak_kw) = designer_for(), homes([(0, 0), (60, 0), (120, 0)])
    peak_kw[0], solo_peak_kw[0] = 0.8 * solo_kw, solo_kw
    network = designed(designer, (xy, peak_kw, solo_peak_kw), loss_cost_per_kw=20)
    assert network.served.all()
    assert line_columns(designer, network)["conductor"][-3:].tolist() == [conductor, *["Service 2x10"] * 2]


def test_a_consumer_too_big_for_any_cable_is_left_out_alone():
    xy, peak_kw, solo_peak_kw = homes([(0, 0), (60, 0), (120, 0)])
    peak_kw[1] = solo_peak_kw[1] = 5000
    network = designed(designer_for(), (xy, peak_kw, solo_peak_kw))
    assert (network.served.tolist(), network.n_out_of_reach) == ([True, False, True], 1)


def test_a_load_that_mains_cannot_carry_does_not_push_others_out():
    xy, peak_kw, solo_peak_kw = homes([(100, 0), (200, 0), (300, 0)])
    peak_kw[0] = solo_peak_kw[0] = 300
    network = designed(designer_for(), (xy, peak_kw, solo_peak_kw), root_xy=ORIGIN)
    assert network.served.tolist() == [False, True, True]


def test_house_to_house_is_the_spanning_tree_rooted_for_the_least_sum_of_drops():
    consumers = homes(np.random.default_rng(3).uniform(0, 300, (25, 2)), kw=0.01)
    network = designed(designer_for(**HOUSE_TO_HOUSE), consumers)
    tree = minimum_spanning_tree(cdist(consumers[0], consumers[0]))
    assert network.length_m.sum() == pytest.approx(tree.sum())

    def load_distance(network):
        path_m = np.r_[0, network.length_m]
        up = network.parent.copy()
        while (up > 0).any():
            path_m[up > 0] += np.r_[0, network.length_m][up[up > 0]]
            up[up > 0] = network.parent[up[up > 0]]
        return path_m.sum()

    others = [designer_for(**HOUSE_TO_HOUSE).design(*consumers, root_xy=xy) for xy in consumers[0]]
    assert load_distance(network) == pytest.approx(min(map(load_distance, others)))


@pytest.mark.parametrize("seed", range(8))
def test_pruning_equals_brute_force_along_a_road(seed):
    rng = np.random.default_rng(seed)
    along_m, prize = np.sort(rng.uniform(0, 1500, 12)), rng.uniform(25, 190, 12)
    designer = designer_for(**HOUSE_TO_HOUSE)
    network = designed(designer, homes(np.c_[along_m, np.zeros(12)], kw=0.001), prize=prize)
    root_cost = designer.network.pole_cost * designer.cables.line_share
    per_m = 5 * designer.cables.line_share
    best = max(
        (prize[a : b + 1] - designer.cost_per_consumer).sum() - per_m * (along_m[b] - along_m[a])
        for a, b in itertools.combinations_with_replacement(range(12), 2)
    )
    assert prize[network.served].sum() - network.annual_cost == pytest.approx(best - root_cost)
    assert network.n_out_of_reach == 0


def test_nobody_is_served_if_nobody_pays_and_an_infinite_prize_always_is():
    designer, consumers = designer_for(), homes([(0, 0), (20, 0), (600, 0)])
    nobody = designed(designer, consumers, prize=np.array([5.0, -3.0, 0.0]))
    assert (nobody.served.any(), nobody.annual_cost, nobody.n_out_of_reach) == (False, 0, 0)
    assert designed(designer, consumers, prize=np.array([100, 100, 90.0])).served.tolist() == [
        True,
        True,
        False,
    ]
    assert designed(designer, consumers, prize=np.array([np.inf, 100, np.inf])).served.all()


@pytest.mark.parametrize("seed", range(8))
def test_cables_are_within_a_thousandth_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    mains = [cable for cable in Network().mains if cable.phases == 3]
    designer = designer_for(mains=mains, **HOUSE_TO_HOUSE)
    length_m, load_kw = rng.uniform(60, 140, 6), rng.uniform(4, 9, 6)
    xy = ORIGIN + np.c_[length_m.cumsum(), np.zeros(6)]
    network = designed(designer, (xy, load_kw, load_kw), root_xy=ORIGIN)
    table = designer.cables.table[np.array(list(itertools.product(range(4), repeat=6)))]
    holds = table["drop_pct_per_kw_m"] @ (length_m * load_kw[::-1].cumsum()[::-1]) <= 7
    best = (table["cost_per_m"] @ length_m)[holds].min()
    assert best > 7 * length_m.sum(), "the limit should bind"
    assert best - 1e-6 <= network.capex - 6 * 140 - designer.network.pole_cost <= 1.001 * best


def test_three_phases_do_not_help_a_load_that_hangs_on_one():
    xy, load_kw = ORIGIN + np.array([[900.0, 0]]), np.array([2.5])
    single_phase_drops = designer_for(drops=Network().drops[:1])
    assert not single_phase_drops.design(xy, load_kw, load_kw, root_xy=ORIGIN).served.any()
    assert designer_for().design(xy, load_kw, load_kw, root_xy=ORIGIN).served.all()


def test_dear_losses_buy_thicker_cables():
    designer, consumers = designer_for(), village(1)
    free, dear = (designed(designer, consumers, loss_cost_per_kw=1700 * price) for price in (0.0, 5.0))
    assert dear.peak_loss_kw < 0.8 * free.peak_loss_kw
    assert dear.capex > free.capex


def test_a_far_root_gets_a_second_feeder_when_one_cannot_carry_the_load():
    xy, load_kw = homes(np.random.default_rng(0).uniform(0, 60, (20, 2)))[0], np.full(20, 1.5)
    designer = designer_for(mains=[ONE_MAIN[0] | {"r_ohm_per_km": 0.1}], **HOUSE_TO_HOUSE)
    network = designed(designer, (xy, load_kw, load_kw), root_xy=ORIGIN - 200)
    assert network.served.all()
    assert (network.parent == 0).sum() == 2


@pytest.mark.parametrize("max_drop_m", [0, 30])
@pytest.mark.parametrize("seed", range(4))
def test_a_network_within_another_keeps_its_poles_and_costs_little_more_than_a_fresh_one(seed, max_drop_m):
    designer, consumers = designer_for(max_drop_m=max_drop_m, stay_cost=60), village(seed)
    prize = np.random.default_rng(seed).uniform(20, 110, 80)
    wide = designed(designer, consumers, prize=3 * prize)
    fresh, part = (
        designed(designer, consumers, prize=prize, root_xy=wide.root_xy, within=w) for w in (None, wide)
    )
    assert 0 < part.served.sum() < wide.served.sum()
    assert (prize[part.served] > designer.cost_per_consumer).all()
    assert set(map(tuple, part.node_xy)) <= set(map(tuple, wide.node_xy))
    with_kits = [network.annual_cost + prize[~network.served].sum() for network in (fresh, part)]
    assert with_kits[1] < 1.04 * with_kits[0]


def test_a_pickled_designer_gives_the_same_design():
    designer = designer_for()
    first, second = (each.design(*village(2)) for each in (designer, pickle.loads(pickle.dumps(designer))))
    assert (first.node_xy == second.node_xy).all()
    assert first.capex == second.capex


def test_an_unusable_catalogue_is_refused():
    with pytest.raises(ValidationError, match="same name"):
        Network(mains=ONE_MAIN * 2)
    with pytest.raises(ValidationError, match="single-phase drop"):
        Network(mains=ONE_MAIN, drops=[ONE_MAIN[0] | {"phases": 3}])
