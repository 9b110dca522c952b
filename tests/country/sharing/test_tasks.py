"""Budgets and stages in whole plans by tile."""

import pandas as pd
import pytest

import regionplan
from regionplan.country.sharing import tasks
from regionplan.errors import InputError
from tests.country.lands import PLACES, write_land

TWO = {name: PLACES[name] for name in ("a", "east")}


def plan_land(folder, settings):
    buildings, overrides = write_land(folder / "in", places=TWO, settings=settings)
    return regionplan.plan_country(buildings, out=folder / "out", overrides=overrides, workers=1)


@pytest.mark.slow
def test_a_budget_and_a_floor_hold_for_the_whole(tmp_path, monkeypatch):
    settings = {"budget.total": 90_000, "budget.district_floors": {"east": 0.25}}
    summary = plan_land(tmp_path, settings)
    budget = summary["budget"]
    assert 0.96 * 90_000 < summary["capex"] == pytest.approx(budget["spent"])
    assert budget["spent"] <= budget["total"] == 90_000
    assert [(row["name"], row["floor"], row["access"] >= 0.25) for row in budget["floors"]] == [
        ("East", 0.25, True)
    ]
    assert not [text for text in summary["warnings"] if "Budget: " in text]
    assert pd.read_csv(tmp_path / "out" / "budget_curve.csv")["access"].iloc[-1] == 1

    monkeypatch.setattr(tasks, "ask_part", None)  # the claims serve again for another total
    with pytest.raises(InputError, match=r"^budget\.total is 500 USD.* 10 more consumers served"):
        plan_land(tmp_path, settings | {"budget.total": 500})
    with pytest.raises(InputError, match="no district of this region is named 'Est'"):
        plan_land(tmp_path, settings | {"budget.district_floors": {"Est": 0.25}})
    assert regionplan.load_plan(tmp_path / "out").summary["capex"] == pytest.approx(summary["capex"])


@pytest.mark.slow
def test_the_cheaper_district_fills_the_first_target(tmp_path):
    summary = plan_land(tmp_path, {"stages.years": [2030, 2035], "stages.access_target": [0.5, 1.0]})
    stages = pd.read_csv(tmp_path / "out" / "stages.csv")
    assert stages["access"].tolist() == stages["access_target"].tolist() == [0.5, 1.0]
    assert stages["present_cost"].sum() == pytest.approx(summary["present_cost"])
    west = regionplan.load_plan(tmp_path / "out", district="West")
    assert west.settings.stages.each("access_target") == [1, 1]
    assert regionplan.reprice_plan(west).summary["present_cost"] == pytest.approx(
        west.summary["present_cost"]
    )
