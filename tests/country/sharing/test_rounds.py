"""Real plans of two synthetic villages, each a part of its own."""

import re

import numpy as np
import pandas as pd
import pytest

import regionplan
from regionplan.errors import InputError
from regionplan.outputs.joining.summary import with_limit_warnings
from tests.country.sharing.separate import plan_apart
from tests.inputs.geodata import frame, point
from tests.planning.decided.villages import ROWS, XY, around, decisions, region_with
from tests.planning.small_regions import assert_valid

NAMES = ("near", "far")
NO_PLANTS = {"supply.modes": ["grid", "standalone"]}
ONE_DISTRICT = frame([point(3000, 0).buffer(6000)], name=["Both"])
STAGES = {"stages.years": [2030, 2035]}


def villages(*names, **inputs):
    return region_with(xy=np.vstack([XY[ROWS[name]] for name in names]), settings=NO_PLANTS, **inputs)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def parts():
    return [villages(name, districts=ONE_DISTRICT) for name in NAMES]


def in_one_piece(changes, cache):
    region = villages(*NAMES, districts=ONE_DISTRICT).with_settings(changes)
    return regionplan.plan_region(region, workers=1, cache=cache).summary


@pytest.mark.slow
def test_a_budget_buys_as_much_as_in_one_piece(parts, cache):
    changes = {"budget.total": 30_000, "budget.district_floor": 0.2}
    (keys, plans), whole = plan_apart(parts, changes, cache), in_one_piece(changes, cache)["budget"]
    budget = keys["budget"]
    assert budget.keys() == whole.keys() and budget["gap"] is None
    assert budget["spent"] == sum(plan.summary["capex"] for plan in plans) <= 30_000
    assert 10 < whole["consumers_served"] <= budget["consumers_served"] + 1 < 50
    assert budget["floors"] == [whole["floors"][0] | {"access": budget["consumers_served"] / 50}]
    curve = pd.DataFrame(budget["curve"])
    assert list(curve) == list(whole["curve"][0]) and curve["consumers"].is_monotonic_increasing
    assert curve.iloc[-1][["budget", "access"]].tolist() == pytest.approx([budget["full_capex"], 1])


@pytest.mark.slow
def test_a_part_with_no_share_is_a_valid_plan(parts, cache):
    keys, plans = plan_apart(parts, {"budget.total": 15_000}, cache)
    assert plans[1].settings.budget.total == 0 and set(plans[1].consumers["mode"]) == {"unfunded"}
    assert_valid(plans[1])
    assert with_limit_warnings(keys | {"warnings": []})["warnings"] == []


@pytest.mark.slow
def test_an_ample_budget_gives_the_least_cost_plans(parts, cache):
    budget = plan_apart(parts, {"budget.total": 1e7}, cache)[0]["budget"]
    assert budget["spent"] == budget["full_capex"] and budget["gap"] == 0 and budget["access"] == 1


@pytest.mark.slow
def test_the_sum_that_is_named_keeps_the_decisions(parts, cache):
    parts = [villages("near", decisions=decisions((around("near"), "grid"))), parts[1]]
    with pytest.raises(InputError, match="25 consumers on a network") as refusal:
        plan_apart(parts, {"budget.total": 1000}, cache)
    enough = int(re.search(r"([\d,]+) is enough", str(refusal.value))[1].replace(",", ""))
    keys, plans = plan_apart(parts, {"budget.total": enough}, cache)
    assert set(plans[0].consumers["mode"]) == {"grid"} and enough - 3 < keys["budget"]["spent"] <= enough
    with pytest.raises(InputError, match="The stages cannot keep the decisions, which need 25 consumers"):
        plan_apart(parts, STAGES | {"stages.max_connections": 5}, cache)


def test_stages_keep_the_national_figures(parts, cache):
    changes = STAGES | {"stages.access_target": [0.6, 1.0], "stages.max_grid_kw": {2030: 3}}
    keys, whole = plan_apart(parts, changes, cache)[0], in_one_piece(changes, cache)
    assert [row.keys() for row in keys["stages"]] == [row.keys() for row in whole["stages"]]
    assert [row["target_met"] for row in keys["stages"]] == [True, True]
    assert keys["stages"][0]["grid_kw"] <= keys["stages"][0]["max_grid_kw"] == 3
    assert keys["present_cost"] == pytest.approx(whole["present_cost"], rel=0.02)


@pytest.mark.slow
def test_a_total_and_stages_hold_together_in_another_currency(parts, cache):
    changes = STAGES | {"economics.currency": "UGX", "economics.exchange_rate": 3700}
    changes |= {"budget.total": 1.5e8, "stages.budget": {2030: 6e7}, "stages.access_target": 0.9}
    keys = plan_apart(parts, changes, cache)[0]
    first, last = (row["capex"] for row in keys["stages"])
    assert 0.9 * 6e7 < first <= 6e7 and 0.9 * 1.5e8 < first + last <= 1.5e8
    assert "2030 reaches an access of" in with_limit_warnings(keys | {"warnings": []})["warnings"][0]


@pytest.mark.parametrize("changes", [{"budget.total": 15_000}, STAGES | {"stages.access_target": [0.6, 1]}])
@pytest.mark.slow
def test_a_part_where_all_have_power_counts_towards_access(parts, cache, changes):
    lit = villages("far", electrified=frame([around("far")]))
    keys, plans = plan_apart([parts[0], lit], changes, cache)
    assert set(plans[1].consumers["mode"]) == {"existing"}
    assert 0.6 <= (keys["budget"] or keys["stages"][0])["access"] < 1
