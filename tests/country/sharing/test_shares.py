"""Sharing out made-up claims, against brute force and hand calculations."""

import itertools
import json
import re

import numpy as np
import pytest

from regionplan.config.settings import Settings
from regionplan.country.sharing.asking import Shortfall
from regionplan.country.sharing.claim import Blocks, Claim, Ways, with_one_way
from regionplan.country.sharing.rounds import plan_shared
from regionplan.country.sharing.shares import Sharing
from regionplan.errors import InputError

YEARS = {"years": [2030, 2035]}


def block(count, price, priority=0, district=-1, is_owed=False):
    return count, count, priority, district, is_owed, count * price, 0.0


def claim(*rows, existing=0, districts=()):
    count, capex = sum(row[0] for row in rows), sum(row[5] for row in rows)
    return Claim(count + existing, existing, capex, *with_one_way(list(rows)), list(districts))


def shared(claims, **sections):
    sharing = Sharing(Settings(**sections), claims, staged="stages" in sections)
    return sharing.all_settings(sharing.allot())


def totals(claims, total, **sections):
    return [own.budget.total for own in shared(claims, budget={"total": total}, **sections)]


def bought(one, money):
    """Consumers of priority 1 and of 0, one at a time."""
    served, price = np.zeros(2), one.ways.uses[:, 0] / one.blocks.count
    for row in np.lexsort((price, -one.blocks.priority)):
        count = min(one.blocks.count[row], money / price[row])
        served[1 - one.blocks.priority[row]] += count
        money -= count * price[row]
    return served


def random_claims(seed):
    rng = np.random.default_rng(seed)
    rows = [rng.integers([1, 1, 0], [3, 4, 2], (rng.integers(1, 4), 3)).tolist() for _ in range(3)]
    return [claim(*(block(*row) for row in own)) for own in rows]


@pytest.mark.parametrize("seed", range(8))
def test_no_split_of_the_money_buys_more(seed):
    claims, before = random_claims(seed), (0.0, 0.0)
    tables = [[bought(one, money) for money in range(25)] for one in claims]
    for total in (0, 3, 7, 12, 24):
        splits = [(a, b, total - a - b) for a in range(total + 1) for b in range(total + 1 - a)]
        best = max(tuple(sum(t[k] for t, k in zip(tables, one, strict=True)).round(6)) for one in splits)
        given = totals(claims, total)
        found = tuple(sum(map(bought, claims, given)).round(6))
        assert sum(given) <= total
        assert found == pytest.approx(best, abs=0.011) and found >= before
        before = found


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_the_parts_does_not_matter(seed):
    claims = random_claims(seed)
    given = totals(claims, 7.77)
    for order in itertools.permutations(range(3)):
        assert totals([claims[k] for k in order], 7.77) == [given[k] for k in order]


def test_a_part_that_is_not_at_the_margin_keeps_its_share_when_another_changes():
    steady = claim(block(10, 100), block(10, 900))
    assert totals([steady, claim(block(50, 300))], 5000) == [1000, 4000]
    assert totals([steady, claim(block(70, 320))], 5000) == [1000, 4000]


def test_money_lowers_annual_costs_only_once_everyone_is_served():
    claims = [claim(block(10, 100), (0, 0, 0, -1, False, 500, saved)) for saved in (-10, -90)]
    assert sorted(totals(claims, 1500)) == [500, 1000]
    assert totals(claims, 2600) == [1100, 1500]
    assert totals(claims, 9000) == [1500, 1500]


def test_claims_in_dollars_are_paid_in_the_currency():
    claims, economics = (
        [claim(block(10, 100)), claim(block(10, 200))],
        {"currency": "UGX", "exchange_rate": 3700},
    )
    assert totals(claims, 3700 * 1500, economics=economics) == [3700 * 1000, 3700 * 500]


def test_a_floor_counts_a_district_in_all_its_parts():
    town = claim(block(40, 500, district=7), existing=60, districts=[(7, "Agoro", 100, 60)])
    hills = claim(block(100, 900, district=7), districts=[(7, "Agoro", 100, 0)])
    cheap = claim(block(1000, 100, district=8), districts=[(8, "Lokung", 1000, 0)])
    own = shared([town, hills, cheap], budget={"total": 60_000, "district_floors": {"agoro ": 0.55}})
    # 110 of 200: the 60 who have power, the town's other 40, and 10 in the hills, with one to spare.
    assert [one.budget.district_floors for one in own] == [{"Agoro": 1.0}, {"Agoro": 0.1}, {}]
    assert [one.budget.total for one in own] == [20_000, 9_900, 30_100]
    own = shared([town, hills, cheap], budget={"total": 60_000, "district_floors": {"Agoro": 0.3}})
    assert [one.budget.total for one in own] == [0, 0, 60_000]


def test_a_claim_survives_json():
    for one in (claim(), claim(block(3, 10, 1, 7, True), districts=[(7, "Agoro", 3, 3)])):
        assert Claim.from_json(json.loads(json.dumps(one.to_json()))).to_json() == one.to_json()


def staged_claim(count, price, kit_price=None):
    """A grid connection of 1 kW in either stage, or a kit. The later costs half as much today."""
    rows = [(0, price, [price, 0, 1, 0, 1, 1]), (1, price / 2, [0, price, 0, 1, 0, 1])]
    if kit_price:
        rows += [(0, kit_price, [kit_price, 0, 0, 0, 0, 0]), (1, kit_price / 2, [0, kit_price, 0, 0, 0, 0])]
    first, cost, uses = map(np.array, zip(*rows, strict=True))
    blocks = Blocks(*(np.array([one]) for one in (1.0 * count, 1.0 * count, 0, -1, False)))
    return Claim(
        count, 0, count * price, blocks, Ways(0 * first, first, 1.0 * count * cost, 1.0 * count * uses)
    )


def test_a_target_is_filled_with_the_cheapest_of_the_country():
    claims = [staged_claim(100, price) for price in (300, 100, 200)]
    own = shared(claims, stages=YEARS | {"access_target": [0.5, 0.9]})
    assert [one.stages.each("access_target") for one in own] == [[0, 0.7], [1, 1], [0.5, 1]]


def test_the_grid_goes_where_kits_are_dearest():
    claims = [staged_claim(100, 100, 150), staged_claim(100, 100, 900)]
    own = shared(claims, stages=YEARS | {"max_grid_kw": 120})
    assert [one.stages.each("max_grid_kw") for one in own] == [[20, 20], [100, 100]]


@pytest.mark.parametrize("seed", range(6))
def test_no_limit_of_a_stage_is_passed(seed):
    rng = np.random.default_rng(seed)
    claims = [staged_claim(*rng.integers(1, 200, 3).tolist()) for _ in range(5)]
    limits = {
        name: rng.uniform(0, most, 2).tolist()
        for name, most in (("budget", 40_000), ("max_connections", 300), ("max_grid_kw", 300))
    }
    own = shared(claims, stages=YEARS | limits)
    for name, limit in limits.items():
        given = np.array([one.stages.each(name) for one in own])
        assert (given >= 0).all() and (given.sum(axis=0) <= limit).all()
        assert given.sum(axis=0) == pytest.approx(limit, abs=0.1)


class Parts:
    """Each spends at most a share of what it is given, at so many times the prices that it claimed."""

    def __init__(self, claims, spends=None, dearer=None, needs=None):
        self.claims, self.planned = claims, []
        self.spends, self.dearer, self.needs = spends or {}, dearer or {}, needs or {}

    def summary(self, part, total):
        if total < self.needs.get(part, 0):
            return Shortfall("too little", self.needs[part])
        spent = total * self.spends.get(part, 1.0)
        served = bought(self.claims[part], spent / self.dearer.get(part, 1.0) + 1e-9).astype(int)
        priorities = [{"priority": 1 - k, "served": count} for k, count in enumerate(served)]
        return {
            "budget": {"spent": spent, "priorities": priorities, "achieved": served.sum()},
            "annual_cost": 0,
        }

    def plan(self, some):
        self.planned.append(sorted(some))
        return {part: self.summary(part, own.budget.total) for part, own in some.items()}

    def run(self, **budget):
        claims = dict(enumerate(self.claims))
        found = plan_shared(Settings(budget=budget), len(claims), lambda *_: claims, self.plan)
        return [one["budget"] for one in found]


def test_what_is_left_over_goes_to_the_part_at_the_margin():
    parts = Parts([claim(block(20, 100)), claim(block(99, 200)), claim(block(9, 900))], {0: 0.9})
    assert [one["spent"] for one in parts.run(total=5000)] == [1800, 3200, 0]
    assert parts.planned == [[0, 1, 2], [1]]


def test_a_priority_that_cost_more_than_claimed_is_made_good():
    parts = Parts(
        [claim(block(10, 500, priority=1), block(10, 900)), claim(block(100, 100))], dearer={0: 1.1}
    )
    found = parts.run(total=8000)
    assert found[0]["priorities"][0]["served"] == 10 and sum(one["spent"] for one in found) == 8000


def test_a_budget_under_the_promises_is_refused_once_with_the_sum_of_all():
    parts = Parts([claim(block(10, 500, is_owed=True), block(10, 50)) for _ in range(3)])
    with pytest.raises(InputError, match=r"30 consumers on a network\. 15,001 is enough"):
        parts.run(total=9000)
    assert not parts.planned


@pytest.mark.parametrize("needs", [4000, 5000, 9000])
def test_the_sum_that_a_refusal_names_is_enough_for_the_floors(needs):
    claims = [claim(block(100, 100, district=k), districts=[(k, f"D{k}", 100, 0)]) for k in range(2)]
    parts = Parts(claims, needs={0: needs, 1: 5000})
    with pytest.raises(InputError, match="100 more consumers served") as refusal:
        parts.run(total=100, district_floor=0.5)
    enough = int(re.search(r"([\d,]+) is enough", str(refusal.value))[1].replace(",", ""))
    assert enough == pytest.approx(needs + 5000, abs=5)
    found = parts.run(total=enough, district_floor=0.5)
    assert found[0]["spent"] >= needs and sum(one["spent"] for one in found) <= enough
