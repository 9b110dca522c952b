from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import regionplan
from regionplan import InputError
from regionplan.planning.years import search
from regionplan.planning.years.search import Search
from tests.inputs.geodata import frame, line, point
from tests.planning.years.yardsticks import WHOLE_ZONES, all_at_once, blind, brute_force, master_for, merit

TARGETS = {"stages.access_target": [0.3, 0.6, 1.0]}


def stages(plan):
    return pd.DataFrame(plan.summary["stages"]).set_index("year")


def test_one_stage_with_no_growth_costs_what_the_evaluator_says(staged_plan):
    plan = staged_plan({"stages.years": [2030], "demand.growth_rate": 0, "demand.scale": 1.04**10})
    annuity = (1 - 1.12**-20) / 0.12
    assert plan.summary["present_cost"] == pytest.approx(plan.summary["annual_cost"] * annuity)
    assert stages(plan)["capex"].item() == pytest.approx(plan.summary["capex"])


def test_targets_are_met_with_priorities_first_and_nothing_is_bought_twice(staged_plan):
    plan = staged_plan(TARGETS | {"demand.clinic.priority": 1})
    found, years = stages(plan), regionplan.schedule_rollout(plan)
    assert found["target_met"].all()
    assert found["access"].iloc[0] < 0.5
    clinic = plan.consumers.query("demand_class == 'clinic'")["node_id"].item()
    assert plan.programme.supply.query(f"node_id == {clinic}")["year"].min() == 2030
    feeder = plan.lines["from_node"].map(years.lines.set_axis(plan.lines["to_node"]))
    assert not (years.lines < feeder).any()
    networks = "component in ['lv', 'connections', 'mv', 'transformers', 'grid_connection']"
    spent, priced = (
        plan.programme.spending.query(networks),
        plan.costs.query(networks),
    )
    assert spent["investment"].sum() == pytest.approx(priced["capex"].sum(), rel=0.01)
    assert plan.programme.spending["present_cost"].sum() == pytest.approx(plan.summary["present_cost"])
    assert plan.programme.spending.groupby("year")["investment"].sum()[found.index].tolist() == pytest.approx(
        found["capex"].tolist()
    )


def test_budgets_are_kept_and_used_and_the_advice_works(staged_plan):
    plan = staged_plan({"stages.budget": 20_000, "stages.access_target": {2040: 1}})
    found = stages(plan)
    assert found["capex"].between(20_000 - 2880, 20_000).all()  # what is left buys nobody a kit of 1 kWp
    assert found["consumers_waiting"].iloc[-1] == plan.summary["consumers"]["unfunded"] > 0
    assert any("2040 reaches" in text and "Raise stages.budget" in text for text in plan.summary["warnings"])
    assert stages(staged_plan({"stages.budget": 500_000, "stages.access_target": {2040: 1}}))[
        "target_met"
    ].iloc[-1]


def test_kits_serve_until_connections_can_be_made(staged_plan):
    plan = staged_plan({"stages.max_connections": [0, 45, 200]})
    found, supply = stages(plan), plan.programme.supply
    assert (found["access"] == 1).all()
    assert (found["connections"] <= found["max_connections"]).all()
    assert found["kits_retired"].sum() >= found["connections"].sum() > 0
    later = supply.groupby("node_id")["year"].shift(-1)
    assert later.astype("Int64").equals(supply["until_year"])
    assert plan.summary["staging"]["written_off"] > 0


def test_minigrids_are_joined_when_the_grid_has_room_and_plants_grow(waiting):
    found, minigrids, plants = stages(waiting), waiting.programme.minigrids, waiting.programme.plants
    assert found["grid_kw"].tolist()[:2] == [0, 0]
    joined = minigrids[minigrids["joined_year"].notna()]
    assert len(joined) == found.loc[2040, "minigrids_joined"] > 0
    assert (joined["risk_year"] == 2040).all()
    assert (joined["value_at_risk"] > 0).all()
    assert not joined["system_id"].isin(waiting.systems["system_id"]).any()
    assert (waiting.nodes.set_index("node_id")["kind"][joined["node_id"]] == "transformer").all()
    far = minigrids.query("grid_km > 20").iloc[0]
    assert far["grid_km"] == pytest.approx(30, abs=0.3)
    assert far["risk_year"] == 2030
    steps = plants[plants["node_id"] == far["node_id"]]
    assert steps["pv_kwp"].is_monotonic_increasing
    assert steps["pv_kwp"].iloc[0] < steps["pv_kwp"].iloc[-1]
    assert steps["pv_kwp"].iloc[-1] == waiting.system(far["system_id"]).row["pv_kwp"]


def test_nothing_hangs_on_a_committed_line_before_its_year(staged_plan):
    committed = frame([line((0, -2000), (0, 2000))], year=[2033])
    plan = staged_plan({"stages.access_target": [0.2, 1, 1]}, grid=None, committed_lines=committed)
    assert stages(plan)["consumers_grid"].tolist()[0] == 0 < stages(plan)["consumers_grid"].tolist()[1]
    assert stages(plan)["target_met"].all()


def test_a_promised_village_gets_its_grid_or_the_stages_are_refused(staged_plan):
    promise = {"decisions": frame([point(1500, 900).buffer(300)], mode=["grid"], name=["Hill"])}
    plan = staged_plan({"stages.access_target": [0, 0, 0.1]}, **promise)
    assert (plan.consumers["mode"][40:80] == "grid").all()
    with pytest.raises(InputError, match=r"cannot keep the decision 'Hill'.*stages\.max_grid_kw"):
        staged_plan({"stages.max_grid_kw": 1}, **promise)


def test_the_search_matches_brute_force_and_beats_the_yardsticks(staged_region):
    region = staged_region(
        {"supply.modes": ["grid", "minigrid"]},
        boundary=frame([point(0, 0).buffer(3000)]),
    )
    under = master_for(region, part_size=WHOLE_ZONES)
    master = under(access_target=(0.4, 0.6, 1.0), max_grid_kw={"2030": 5, "2035": 15})
    found, (best, priced) = Search(master, "standard").run().account, brute_force(master)
    assert priced > 3
    assert merit(master, found) == pytest.approx(merit(master, best), rel=0.002)
    assert found.present_cost <= blind(master, "quick").present_cost * (1 + 1e-9)
    assert Search(under(), "quick").run().account.present_cost <= all_at_once(under()).present_cost * (
        1 + 1e-9
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stages.years": [2035, 2030]}, "earliest first"),
        ({"stages.budget": [1, 2]}, "a list of 2, and years of 3"),
        ({"stages.budget": {2031: 5}}, "2031, which is no stage"),
        ({"stages.access_target": [0.7, 0.3, 1]}, "access_target falls"),
        ({"stages.years": [2030, 2050]}, "Raise economics.horizon_years to more than 20"),
        ({"demand.growth_rate": -0.01}, "demand that does not fall"),
        ({"stages.base_year": 2031}, "2030 or earlier"),
    ],
)
def test_wrong_stages_are_refused(staged_region, settings, words):
    with pytest.raises(InputError, match=words):
        staged_region(settings)


def test_check_lists_the_stages_and_idle_settings_are_named(staged_region):
    check = regionplan.check_region(staged_region(TARGETS | {"rollout.years": 4}))
    first, _, last = check.summary["stages"]
    assert (first["demand_year"], first["consumers_wanted"]) == (2034, 34)
    assert last["demand_kwh"] / first["demand_kwh"] == pytest.approx(1.04**6)
    assert last["demand_kwh"] == pytest.approx(check.summary["demand_kwh"])
    assert "30% access, for which 34 must be served" in str(check)
    assert any(text.startswith("rollout.years has no effect") for text in check.summary["warnings"])
    idle = staged_region({"stages.years": [], "stages.budget": 5}).warnings
    assert "stages.budget has no effect: stages.years is not given." in idle


def test_scenarios_compare_present_costs(staged_region, store):
    region = staged_region({"stages.years": [2030, 2040], "stages.budget": [15e3, 15e3]})
    table = regionplan.run_scenarios(
        region, sweeps={"stages.budget": ["+100%"]}, workers=1, cache=store
    ).table
    assert (np.diff(table[["present_cost", "access_2030", "capex_2040"]], axis=0) > 0).all()


def test_no_gap_or_site_warning_is_claimed_for_what_the_stages_leave_out(staged_plan):
    settings = {"stages.years": [2030], "stages.budget": 10e3, "budget.total": 1e7}
    plan = staged_plan(settings, roads=frame([line((0, -300), (2000, -300))]))
    (text,) = [text for text in plan.summary["warnings"] if "inputs.roads" in text]
    assert plan.nodes.empty and "the plan has no lines" in text  # and not that its plants are far from a road
    assert plan.summary["budget"]["consumers_unfunded"] > 0
    assert plan.summary["budget"]["gap"] is None


def test_stages_with_no_growth_do_not_blame_a_design_year_that_nobody_set(staged_region):
    check = regionplan.check_region(staged_region({"demand.growth_rate": 0}))
    assert not [text for text in check.summary["warnings"] if "design_year has no effect" in text]


def test_ageing_is_not_called_idle_where_kits_age(staged_region):
    settings = {"supply.modes": ["standalone"], "pv.ageing_rate": 0.01, "pv.max_kwp": 5}
    idle = " ".join(staged_region(settings).warnings)
    assert "pv.max_kwp" in idle and "pv.ageing_rate" not in idle


def test_a_zone_that_breaks_a_limit_while_partly_connected_is_not_left_so(staged_plan, monkeypatch):
    """Every zone is made to break one unless it has at least 25 consumers."""
    account_for, broken = search.account_for, []

    def with_faults(*given):
        account = account_for(*given)
        for k, (design, result) in enumerate(zip(account.designs, account.results, strict=True)):
            count = np.bincount(result.flows.lv_root, design.nodes.consumer >= 0, len(design.nodes))
            node_id = design.nodes.node_id[(count > 0) & (count < 25)]
            columns = dict.fromkeys(vars(result.violations), node_id)
            account.results[k] = replace(result, violations=type(result.violations)(**columns))
            broken.extend(node_id)
        return account

    monkeypatch.setattr(search, "account_for", with_faults)
    plan = staged_plan(
        {"stages.access_target": [0.1, 0.1, 1.0], "stages.max_connections": {2030: 30, 2035: 0}}
    )
    assert broken and stages(plan)["target_met"].all()
    assert stages(plan)["connections"].iloc[0] in (0, 25, 30)
