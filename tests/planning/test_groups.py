"""Shared plants at their true price, against every plan priced in full."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import regionplan
from regionplan.config.settings import PLAIN_RULES
from regionplan.model.design import Site
from regionplan.model.forest import Forest
from regionplan.model.load import Load
from regionplan.network.mv.lines import power_flow
from regionplan.network.mv.regional import MvSystem
from regionplan.planning.supply import selection
from regionplan.planning.supply.groups import with_priced_groups
from regionplan.planning.supply.supplies import least_loss_hours
from regionplan.planning.supply.systems import Draft
from regionplan.tasks import run_here
from tests.planning.regional_regions import make_region, village

LUMPY = PLAIN_RULES | {
    "demand.scale": 2,
    "fuel.price_per_l": 0.5,
    "genset.units": [
        {"kw": kw, "price": price} for kw, price in ((10, 6200), (100, 38000), (200, 70000), (600, 186000))
    ],
}


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """What the regional stage gets for four villages."""
    villages = [village(6000 * k, 0, homes) for k, homes in enumerate((100, 36, 64, 49))]
    settings = LUMPY | {
        "supply.modes": ["minigrid"],
        "plant.operation_per_year": 4000,
        "planning.effort": "quick",
    }
    calls = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "with_priced_groups", lambda *a: calls.append(a) or with_priced_groups(*a))
        regionplan.plan_region(make_region(tmp_path_factory.mktemp("four"), villages, settings), workers=1)
    zones, problem, sites, basis, rules, _ = next(call for call in calls if len(call[0]) == 4)
    return zones, problem, sites, basis, replace(rules, effort="standard")


def scattered(given, seed):
    """The same zones in other places, from close together to far apart."""
    zones, problem, *rest = given
    xy = np.random.default_rng(seed).uniform(0, 1500 * 1.6**seed, (len(zones), 2))
    return zones, replace(problem, xy=xy), *rest


def select(zones, problem, sites, basis, rules, **settings):
    rules = replace(rules, regional=rules.regional.model_copy(update=settings))
    priced = with_priced_groups(zones, problem, sites, basis, rules, run_here)
    return selection._select_systems(zones, *priced, basis, rules, run_here)


def system_cost(zones, xy, basis, host, fed, parent):
    rules, fed, parent = basis.mv_rules, np.array(fed), np.array(parent)
    length_m = np.hypot(*(xy[fed] - xy[np.r_[fed, host][parent]]).T)
    steady_kw = np.array([zones[zone].offgrid.on_mv(basis).load.steady_kw for zone in fed])
    loss_kw = power_flow(Forest(parent), steady_kw, length_m, np.full(len(fed), rules.cheapest), rules)[
        1
    ].sum()
    lines_cost = rules.cost_per_m.min() * length_m.sum()
    tree = MvSystem(
        0, xy[host], host, -1, fed, parent, None, length_m, length_m, (), 0, loss_kw, lines_cost, 0
    )
    return Draft.of(tree, Site("demand"), zones, basis, None).finish(basis).annual_cost


def brute_force(zones, problem, basis):
    """Every partition, host and order of feeding, at the prices that the evaluator gives."""
    best = {(): 0.0}
    for size in range(1, len(zones) + 1):
        for members in itertools.combinations(range(len(zones)), size):
            costs = [problem.local_cost[members[0]]] if size == 1 else []
            for count in range(1, size):
                for part in itertools.combinations(members, count):
                    costs.append(best[part] + best[tuple(z for z in members if z not in part)])
            trees = {}
            for host, *fed in itertools.permutations(members) if size > 1 else ():
                for parent in itertools.product(*(range(-1, k) for k in range(len(fed)))):
                    links = frozenset(zip(fed, np.r_[fed, host][list(parent)].tolist(), strict=True))
                    trees[links] = host, fed, parent
            best[members] = min(
                costs + [system_cost(zones, problem.xy, basis, *tree) for tree in trees.values()]
            )
    return best[members]


def test_the_plan_is_the_cheapest_and_its_bound_holds_at_full_prices(given):
    counts = set()
    for seed in (0, 2):
        zones, problem, sites, basis, rules = scattered(given, seed)
        found, best = select(zones, problem, sites, basis, rules), brute_force(zones, problem, basis)
        assert found.is_proved
        assert found.objective == pytest.approx(best, rel=1e-4)
        assert 0.999 * best <= found.lower_bound <= best * (1 + 1e-9)
        assert (found.option_costs[:, 2] < np.inf).all()
        counts.add(len(found.systems))
    assert len(counts) == 2 and max(counts) < 4


def test_with_too_many_groups_neighbours_are_merged_and_nothing_is_proved(given):
    zones, problem, sites, basis, rules = scattered(given, 0)
    cheapest = select(zones, problem, sites, basis, rules).objective
    merged = select(zones, problem, sites, basis, rules, max_priced_groups=12)
    assert not merged.is_proved
    assert merged.objective <= 1.01 * cheapest
    rules = replace(rules, regional=rules.regional.model_copy(update={"max_priced_groups": 12}))
    offered = with_priced_groups(zones, problem, sites, basis, rules, run_here)[0].supplies
    sizes = [len(supply.reach) for supply in offered if supply.is_exact]
    assert len(sizes) <= 12 and max(sizes) == 4


def test_zones_too_far_apart_to_share_are_proved_with_no_plant_priced(given):
    found = select(*scattered(given, 16), max_priced_groups=0)
    assert found.is_proved and len(found.systems) == 4


def test_no_set_of_loads_has_fewer_loss_hours_than_the_bound_takes(given):
    random, basis = np.random.default_rng(0), given[3]
    basis = replace(basis, profiles=random.random((3, 8760)) ** 4 / 1752)
    loads = [
        Load(random.random(3) * 4000 * kw, kw, 0.0, random.random()) for kw in random.lognormal(1, 1.5, 9)
    ]
    hours, lossless_kw = least_loss_hours(loads, basis)
    assert hours > 0 and lossless_kw > 0
    for size in range(1, 10):
        for first, *others in itertools.combinations(loads, size):
            load = sum(others, first)
            assert basis.loss_hours(load) >= hours * max(1 - lossless_kw / load.steady_kw, 0) ** 2


def test_nakiu_shares_a_genset_that_the_cost_planes_miss(shared_data):
    def planned(**more):
        # With the usual drop, one LV network reaches the whole village.
        settings = LUMPY | {"network.lv_drop_pct": 5} | more
        region = regionplan.load_region(shared_data / "tanzania" / "Nakiu.geojson", overrides=settings)
        return regionplan.plan_region(region, workers=1).summary["regional"]

    exact, estimated = planned(), planned(**{"regional.max_priced_groups": 0})
    assert (exact["proved"], estimated["proved"]) == (True, False)
    assert exact["objective"] < 0.97 * estimated["objective"]
