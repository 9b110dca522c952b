"""Whole plans within a budget, of three synthetic villages."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import regionplan
from regionplan.cli.main import app
from regionplan.cli.totals import print_summary
from regionplan.errors import InputError
from regionplan.planning.budget.stage import rollout_within
from tests.inputs.geodata import frame, line, point, save
from tests.planning.decided.villages import GRID, PLACES, ROWS, SETTINGS, XY, around, decisions
from tests.planning.existing.towns import points, town
from tests.planning.small_regions import assert_valid, village

CLINIC = len(XY) - 1
DISTRICTS = frame([around(name, 300) for name in PLACES], name=list(PLACES))
ONLY_KITS = {"supply.modes": ["standalone"], "site.utc_offset_h": 3, "buildings.merge_within_m": 0}


def funded(region, total, cache=None, **settings):
    """Every plan is checked, and repriced with no input at hand."""
    region = region.with_settings({"budget.total": total} | settings)
    plan = regionplan.plan_region(region, workers=1, cache=cache)
    assert_valid(plan)
    assert plan.summary["capex"] <= total
    again = regionplan.reprice_plan(plan)
    assert again.summary["violations"] == again.summary["edits"] == []
    assert again.summary["capex"] == pytest.approx(plan.summary["capex"])
    assert again.summary["consumers"] == plan.summary["consumers"]
    assert again.summary["budget"]["curve"] == plan.summary["budget"]["curve"]
    return plan


def is_served(plan):
    return (plan.consumers["mode"] != "unfunded").to_numpy()


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def region():
    buildings = points(XY, use=["clinic" if k == CLINIC else "house" for k in range(len(XY))])
    return regionplan.load_region(buildings, grid=GRID, overrides=SETTINGS | {"inputs.districts": DISTRICTS})


@pytest.fixture(scope="module")
def full(region, cache):
    return regionplan.plan_region(region, workers=1, cache=cache)


@pytest.fixture(scope="module")
def plan(region, full, cache):
    return funded(region, 0.45 * full.summary["capex"], cache)


def test_it_spends_the_money_on_no_fewer_than_the_roll_out_would_reach(plan, full):
    budget = plan.summary["budget"]
    assert budget["spent"] >= 0.97 * budget["total"]
    assert budget["consumers_served"] == is_served(plan).sum() > budget["rollout_consumers"]
    first_year = regionplan.schedule_rollout(full, budget_per_year=budget["total"]).consumers == 1
    assert (rollout_within(full, budget["total"]) == first_year).all()
    assert budget["gap"] == pytest.approx(1 - budget["achieved"] / budget["upper_bound"])
    assert budget["full_capex"] == pytest.approx(full.summary["capex"])


def test_the_unfunded_cost_nothing_and_are_counted_apart(plan):
    dark, districts = plan.consumers[~is_served(plan)], regionplan.district_totals(plan)
    assert len(dark) == plan.summary["consumers"]["unfunded"] == districts["n_unfunded"].sum() > 0
    assert not dark[["capex", "annual_cost", "unserved_kwh"]].to_numpy().any()
    assert districts["unfunded_kwh"].sum() == pytest.approx(dark["demand_kwh"].sum())
    assert districts["demand_kwh"].sum() == pytest.approx(plan.summary["demand_kwh"])
    assert districts["access"].iloc[0] == 1
    schedule = regionplan.schedule_rollout(plan)
    assert (schedule.consumers.notna() == is_served(plan)).all()
    assert (schedule.summary["target_year"], schedule.summary["target_met"]) == (None, False)
    assert schedule.summary["budget_for_target"] is None
    assert "within the budget" in plan.system(plan.systems["system_id"].iloc[0]).explain()


def test_decisions_that_leave_more_unfunded_are_not_called_a_saving(plan, tmp_path, capsys):
    free = plan.summary["consumers"] | {"unfunded": plan.summary["consumers"]["unfunded"] - 7}
    cost = {"count": 1, "broken": 0, "added_annual_cost": -900.0, "free_consumers": free}
    print_summary(replace(plan, summary=plan.summary | {"decisions": cost}), tmp_path)
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("Decisions"))
    assert "without them serves 7 more" in line
    assert "900" not in line


def test_the_command_divides_by_the_connections_expected(plan, tmp_path, capsys):
    print_summary(replace(plan, summary=plan.summary | {"connections": 2.0}), tmp_path)
    total = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("Total"))
    assert total.split()[4] == f"{plan.summary['capex'] / 2:,.0f}"


def test_the_curve_rises_through_the_plan_to_everyone(plan):
    budget = plan.summary["budget"]
    curve = pd.DataFrame(budget["curve"])
    assert curve["consumers"].is_monotonic_increasing and curve["access"].iloc[-1] == 1
    assert curve["consumers"][3] <= budget["consumers_served"] <= curve["consumers"][4]


def test_it_is_saved_exported_compared_and_drawn(plan, full, tmp_path):
    folder = regionplan.save_plan(plan, tmp_path / "plan")
    assert regionplan.load_plan(folder).summary["budget"] == plan.summary["budget"]
    assert len(pd.read_csv(folder / "budget_curve.csv")) == 10
    regionplan.export_plan(plan, tmp_path / "out", ["kml"])
    kml, count = next((tmp_path / "out").glob("*.kml")).read_text("utf-8"), (~is_served(plan)).sum()
    assert kml.count("<styleUrl>#unfunded<") == count
    comparison = regionplan.compare_plans(full, plan)
    assert (comparison.consumers["mode_b"] == "unfunded").sum() == count
    assert comparison.by_district["consumers_change"].sum() == -count
    assert regionplan.plots.plot_budget(plan).axes[0].lines[0].get_xdata()[0] == plan.summary["capex"]
    with pytest.raises(InputError, match=r"budget\.total"):
        regionplan.plots.plot_budget(full)


def test_funding_more_by_hand_is_priced_and_said_to_be_over(plan):
    consumers = plan.consumers.assign(mode=plan.consumers["mode"].replace("unfunded", "standalone"))
    summary = regionplan.reprice_plan(replace(plan, consumers=consumers)).summary
    assert summary["budget"]["spent"] > summary["budget"]["total"]
    assert (summary["budget"]["gap"], summary["budget"]["curve"]) == (None, [])
    assert any("over budget.total" in text for text in summary["warnings"])


def test_enough_money_changes_nothing(region, full, cache):
    plan = funded(region, full.summary["capex"] + 1, cache)
    pd.testing.assert_frame_equal(plan.consumers, full.consumers)
    assert full.summary["budget"] is None and plan.summary["budget"]["gap"] == 0


def test_priorities_and_floors_come_before_numbers(region, plan, cache):
    settings = {"demand.clinic.priority": 1, "budget.district_floors": {"FAR": 0.4}}
    fair = funded(region, plan.summary["budget"]["total"], cache, **settings)
    assert is_served(fair)[CLINIC] and not is_served(plan)[CLINIC]
    assert is_served(fair)[ROWS["far"]].sum() >= 10
    assert fair.summary["budget"]["floors"][0]["access"] >= 0.4
    assert fair.summary["budget"]["priorities"][0] == {
        "priority": 1,
        "classes": ["clinic"],
        "consumers": 1,
        "served": 1,
    }


def test_the_roll_out_puts_a_priority_first(full):
    first = regionplan.reprice_plan(full, {"demand.clinic.priority": 1})
    money = full.consumers["capex"].iloc[CLINIC]
    years = [regionplan.schedule_rollout(one, budget_per_year=money).consumers for one in (full, first)]
    assert years[0].iloc[CLINIC] == years[0].max() > years[1].iloc[CLINIC] == years[1].min()


def test_what_is_owed_and_too_dear_is_refused_with_a_sum_that_is_enough(region, cache):
    settings = {
        "inputs.decisions": decisions((line((0, 0), (4900, 300)), "route"), (around("far", 300), "grid")),
        "budget.district_floor": 0.5,
        "economics.currency": "UGX",
        "economics.exchange_rate": 3700,
    }
    with pytest.raises(InputError, match=r"\(route\).*floors, which need 39 more") as refusal:
        funded(region, 1e7, cache, **settings)
    assert "10,000,000 UGX" in str(refusal.value)
    enough = float(re.search(r"([\d,]+) is enough", str(refusal.value))[1].replace(",", ""))
    plan = funded(region, enough, cache, **settings)
    assert is_served(plan)[ROWS["far"]].all() and plan.decisions["met"].all()
    assert regionplan.district_totals(plan)["access"].iloc[:3].min() >= 0.5


def test_an_existing_transformer_is_filled_before_anything_is_built():
    region = town(np.vstack([village(30, radius_m=90), village(12, 3000)]), village(8, radius_m=60, seed=3))
    plan = funded(region, 3000, **{"planning.effort": "quick"})
    assert plan.systems["work"].tolist() == ["densification"]
    assert plan.summary["consumers"]["standalone"] == 0 and plan.summary["capex"] > 0.9 * 3000


@pytest.mark.parametrize("objective", ["consumers", "energy", "benefit"])
def test_with_kits_alone_no_set_of_consumers_does_better(objective):
    uses = ["house", "house", "house", "shop", "shop", "productive", "school", "clinic"]
    region = regionplan.load_region(points(village(8, radius_m=900), use=uses), overrides=ONLY_KITS)
    plan = funded(region, 11_000, **{"budget.objective": objective, "demand.school.benefit": 9})
    everyone = regionplan.plan_region(region, workers=1).consumers
    gain = {
        "consumers": np.ones(8),
        "energy": everyone["demand_kwh"].to_numpy(),
        "benefit": np.where(everyone["demand_class"] == "school", 9.0, 1.0),
    }[objective]
    sets = np.array(list(itertools.product([0, 1], repeat=8)))
    sets = sets[sets @ everyone["capex"].to_numpy() <= 11_000]
    most, saving = max(zip(sets @ gain, -sets @ everyone["annual_cost"].to_numpy(), strict=True))
    assert (plan.summary["budget"]["achieved"], plan.summary["annual_cost"]) == pytest.approx((most, -saving))


def test_tiny_kits_do_not_count_below_the_level_asked_for():
    homes = points(village(10))
    region = regionplan.load_region(homes, overrides=ONLY_KITS | {"demand.tier": 1})
    small, large = (funded(region, 1000, **{"budget.min_kwh_per_year": kwh}) for kwh in (0, 73))
    tier_2 = regionplan.plan_region(region.with_settings({"demand.tier": 2}), workers=1).consumers
    assert is_served(small).sum() == 1000 // 150 and is_served(large).sum() == 1000 // tier_2["capex"][0]
    assert set(large.consumers["kit"]) == {"", tier_2["kit"][0]}


def test_check_tells_the_budget_and_refuses_a_floor_for_no_district(region):
    settings = {"budget.total": 38_000, "budget.district_floor": 0.2, "demand.clinic.priority": 2}
    text = str(regionplan.check_region(region.with_settings(settings)))
    assert all(words in text for words in ("500 a consumer", "15 consumers needed in 3", "2 for 1 clinic"))
    with pytest.raises(InputError, match=r"'Midle'\. The nearest names are 'middle'"):
        regionplan.check_region(region.with_settings(settings | {"budget.district_floors": {"Midle": 1}}))
    idle = region.with_settings({"budget.objective": "energy", "demand.shop.benefit": 2}).warnings
    assert any("budget.objective has no effect" in text for text in idle)
    assert any("demand.shop.benefit has no effect" in text for text in idle)


def test_the_command_says_when_the_money_pays_for_nobody(tmp_path):
    homes = save(frame([point(0, 0), point(900, 0)]), tmp_path / "homes.gpkg")
    flags = ["--budget", "0.4", "--set", 'supply.modes=["standalone"]', "--workers", "1", "--no-cache"]
    result = CliRunner().invoke(app, ["plan", str(homes), "-o", str(tmp_path / "out"), *flags])
    assert result.exit_code == 0, result.output
    assert "serves 0 of 2" in result.output and "pays for nobody" in result.output


def test_scenarios_sweep_the_budget():
    region = regionplan.load_region(points(village(6)), overrides=ONLY_KITS | {"budget.total": 4000})
    study = regionplan.run_scenarios(region, sweeps=["budget.total=-50%"], workers=1)
    assert study.table["consumers_unfunded"].tolist() == [3, 5]
    assert study.overview["Unfunded"].tolist() == ["3", "5"]


def test_the_line_to_a_clinic_does_not_wait_for_the_villages_that_it_passes():
    xy = np.vstack([village(40, x, radius_m=90, seed=x) for x in (900, 1800, 2700)])
    settings = SETTINGS | {"supply.modes": ["grid"], "demand.clinic.priority": 1, "network.max_path_m": 300}
    buildings = points(xy, use=["house"] * 119 + ["clinic"])
    plan = regionplan.plan_region(regionplan.load_region(buildings, grid=GRID, overrides=settings), workers=1)
    schedule = regionplan.schedule_rollout(plan, years=20)
    years, lines = schedule.consumers, plan.lines.assign(year=schedule.lines)
    assert years.iloc[-1] == years.min() < years.iloc[:80].min()
    assert lines["year"][lines["level"] == "mv"].max() <= years.iloc[-1]
    assert not (lines["from_node"].map(lines.set_index("to_node")["year"]) > lines["year"]).any()
    assert schedule.curve["cumulative_capex"].iloc[-1] == pytest.approx(plan.summary["capex"])


@pytest.mark.parametrize("key", ["budget.total", "stages.budget"])
def test_check_doubts_a_budget_that_looks_like_dollars(region, key):
    def doubts(total):
        changes = {"economics.currency": "UGX", "economics.exchange_rate": 3700, "stages.years": [2030]}
        found = regionplan.check_region(region.with_settings(changes | {key: total}))
        return [text for text in found.summary["warnings"] if text.startswith(key)]

    assert (
        "worth 10 US dollars, for 76 consumers. If it is in dollars, multiply it by 3700" in doubts(37e3)[0]
    )
    assert doubts(37e3 * 3700) == []
