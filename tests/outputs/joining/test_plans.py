"""Joined plans of every kind. The evaluator prices each afresh, and must find what the parts had."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import regionplan
from regionplan.outputs.joining.ids import shifts_of
from regionplan.outputs.joining.surroundings import rows_in
from tests.inputs.geodata import frame, line, point
from tests.outputs.overview.country import plan_parts, save_country, summary_of
from tests.planning.hydro.test_plans import SITES
from tests.planning.small_regions import assert_valid, village

TWO = [
    np.vstack([village(20, radius_m=70), [[0, 3000]]]),
    np.vstack([village(24, 1500, 0, 70, 1), [[1500, 3000]]]),
]


def joined(out, plans, national):
    """Checked against the root's summary, its own repricing and a saved copy."""
    plan = regionplan.load_plan(save_country(out / "root", plans, national))
    assert_valid(plan)
    again = regionplan.reprice_plan(regionplan.save_plan(plan, out / "one"))
    for key in ("capex", "annual_cost", *["present_cost"] * bool(plan.programme)):
        total = sum(part.summary[key] for part in plans)
        assert [
            summary[key] for summary in (plan.summary, again.summary, summary_of(out / "root"))
        ] == pytest.approx([total] * 3)
    assert again.summary["edits"] == again.summary["violations"] == []
    return plan, again


def test_ids_follow_on_wherever_each_part_starts():
    ranges = [
        {"node_id": [1, 9], "zone_id": [0, 2]},
        {"node_id": [0, 4]},
        {"node_id": [50, 60], "zone_id": [0, 0]},
    ]
    assert [(shift["node_id"], shift["zone_id"]) for shift in shifts_of(ranges)] == [(0, 0), (10, 0), (0, 3)]


def test_a_piece_of_a_line_is_that_line_and_one_that_crosses_it_is_not():
    whole = np.array([point(50, 0), line((0, 0), (100, 0)), line((100, 0), (100, 100))])
    own = [whole[2], line((20, 0), (50, 0), (70, 0)), line((50, -9), (50, 0), (50, 9)), point(50, 0)]
    assert rows_in(whole, np.array(own)).tolist() == [2, 1, -1, 0]


@pytest.mark.slow
def test_feeders_that_both_parts_hold_are_there_once_with_each_part_s_load(tmp_path):
    grid = frame(
        [line((-3000, -200), (300, -200)), line((4500, -200), (1200, -200))], conductor=["ACSR 25"] * 2
    )
    substations = frame([point(-3000, -200), point(4500, -200)], kva=[500, 500], load_kw=[50, 80])
    plans, national = plan_parts(TWO, grid=grid, substations=substations)
    plan, again = joined(tmp_path, plans, national)
    assert [len(each.substations) for each in (*plans, plan)] == [2, 2, 2]
    assert plan.feeder_lines.length.sum() == pytest.approx(6600, abs=1)
    assert (plan.substations["new_kw"] > 0).all() and sorted(plan.systems["substation_id"]) == [1, 2]
    for name in ("existing_grid", "substations", "feeder_lines"):
        pd.testing.assert_frame_equal(getattr(plan, name), getattr(again, name))


@pytest.mark.slow
def test_a_transformer_comes_from_the_part_that_builds_on_it(tmp_path):
    transformers = frame([point(0, 0), point(1500, 0)], kva=[50, 100])
    grid = frame([line((-500, 0), (2000, 0))])
    plans, national = plan_parts(
        TWO, {"buildings.electrified_within_m": 25}, grid=grid, transformers=transformers
    )
    plan, _ = joined(tmp_path, plans, national)
    assert sum(len(part.existing_sources) for part in plans) > len(plan.existing_sources) == 2
    assert plan.existing_sources["system_id"].notna().all()


@pytest.mark.slow
def test_hydro_sites_keep_their_own_flows(tmp_path):
    places = [village(30, 40_000, 0, 90, 2), np.vstack([village(30, 0, 0, 90), village(30, 2000, 0, 90, 1)])]
    plans, national = plan_parts(places, {"demand.household.kwh_per_year": 3000}, hydro=SITES)
    plan, _ = joined(tmp_path, plans, national)
    built = plan.systems.merge(plan.hydro_sites, on="hydro_id")
    assert built["name"].tolist() == ["Mill", "Falls & <ford>"] and plan.hydro_sites["name"].is_unique
    assert built["system_id_x"].tolist() == built["system_id_y"].tolist()


@pytest.mark.slow
def test_a_decision_over_two_parts_is_one_decision(tmp_path):
    decisions = frame([shapely.buffer(line((0, 0), (1500, 0)), 300)], mode=["standalone"])
    plan, again = joined(tmp_path, *plan_parts(TWO, decisions=decisions))
    assert plan.decisions["n_consumers"].tolist() == again.decisions["n_consumers"].tolist() == [44]
    found = summary_of(tmp_path / "root")["decisions"]
    assert found == plan.summary["decisions"] and found["count"] == 1
    assert found["free_annual_cost"] + found["added_annual_cost"] == pytest.approx(
        plan.summary["annual_cost"]
    )


@pytest.mark.slow
def test_stages_are_summed_as_the_evaluator_finds_them(tmp_path):
    settings = {"stages.years": [2030, 2035], "stages.access_target": [0.5, 1.0], "demand.growth_rate": 0.02}
    plan, again = joined(tmp_path, *plan_parts(TWO, settings, grid=frame([line((-500, -300), (0, -300))])))
    root = tmp_path / "root"
    for found, wanted in zip(summary_of(root)["stages"], again.summary["stages"], strict=True):
        assert found == pytest.approx(wanted | {"grid_kw": found["grid_kw"]})
    for name in ("rollout.csv", "stages.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(root / name), pd.read_csv(tmp_path / "one" / name))
    assert pd.read_csv(root / "spending.csv")["present_cost"].sum() == pytest.approx(
        plan.summary["present_cost"]
    )


@pytest.mark.slow
def test_the_budget_is_the_whole_plan_s(tmp_path):
    plans, national = plan_parts(TWO, {"budget.total": 20_000})
    budget = national.settings.budget.model_copy(update={"total": 40_000.0})
    national = replace(national, settings=national.settings.model_copy(update={"budget": budget}))
    _, again = joined(tmp_path, plans, national)
    found, wanted = summary_of(tmp_path / "root")["budget"], again.summary["budget"]
    assert found["total"] == 40_000 and found["consumers_unfunded"] and found["gap"] is None
    assert found["priorities"] == wanted["priorities"]
    assert all(
        found[key] == pytest.approx(wanted[key]) for key in ("spent", "achieved", "access", "unfunded_kwh")
    )


@pytest.mark.slow
def test_a_part_where_all_have_power_adds_only_its_consumers(tmp_path):
    plans, national = plan_parts(TWO, {"inputs.electrified": frame([line((0, 0), (0, 3000)).buffer(500)])})
    assert plans[0].summary["capex"] == 0
    joined(tmp_path, plans, national)
    assert summary_of(tmp_path / "root")["rollout"]["access_before"] == pytest.approx(21 / 46)
    alone = summary_of(save_country(tmp_path / "alone", plans[:1], national))
    assert alone["capex"] == 0 and alone["finance"]["npv"] is None
