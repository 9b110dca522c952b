from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import regionplan
from regionplan.programme.tender.distances import _nearest_of_others_km
from regionplan.programme.tender.names import _numbered
from regionplan.programme.tender.pipeline import class_columns, ranked
from tests.inputs.geodata import ORIGIN, frame, point
from tests.planning.small_regions import region_of, village
from tests.programme.tender.conftest import AWKWARD


@pytest.fixture(scope="module")
def sites(plan):
    return regionplan.site_pipeline(plan)


def test_sites_are_named_after_their_villages(sites):
    assert set(sites.minigrids["name"]) == {"Lokung 1", "Lokung 2", AWKWARD}
    assert sites.grid_projects[["name", "villages"]].to_numpy().tolist() == [["Agoro", "Agoro; Palabek"]]


def test_names_stay_unique_whatever_the_villages_are_called():
    assert _numbered(["A", "A 1", "A", "B"]) == ["A 2", "A 1", "A 3", "B"]


def test_a_site_is_described(plan, sites):
    site = sites.minigrids.set_index("name").loc["Lokung 1"]
    plant = plan.system(site["system_id"]).nodes.query("kind == 'plant'").geometry.item()
    to_degrees = pyproj.Transformer.from_crs(plan.nodes.crs, 4326, always_xy=True)
    assert (site["lon"], site["lat"]) == pytest.approx(to_degrees.transform(plant.x, plant.y), abs=1e-6)
    x, y = shapely.get_coordinates(plant)[0] - ORIGIN
    assert site["road_km"] == pytest.approx((y + 5000) / 1000, abs=0.002)
    assert site["existing_grid_km"] == pytest.approx(np.hypot(x, y + 400) / 1000, abs=0.002)
    assert site["planned_grid_km"] == pytest.approx(
        plan.lines.query("level == 'mv'").distance(plant).min() / 1000
    )
    assert site[["n_household", "n_clinic", "n_productive", "n_consumers"]].tolist() == [57, 1, 2, 60]
    assert site[["n_anchors", "anchor_kwh", "anchors"]].tolist() == [3, 9650, "clinic; 2 x productive"]
    finance = regionplan.minigrid_finance(plan).set_index("system_id").loc[site["system_id"]]
    assert site["subsidy"] == finance["subsidy"] > 0
    assert sites.grid_projects[["planned_grid_km", "robustness"]].isna().all(axis=None)


@pytest.mark.parametrize("n", [1, 2, 8, 13])
def test_the_distance_to_others_lines_is_that_of_brute_force(n):
    random = np.random.default_rng(n)
    places, lines = shapely.points(random.random((n, 2))), shapely.linestrings(random.random((20, 2, 2)))
    owner = random.integers(0, n, 20)
    away = np.where(owner == np.arange(n)[:, None], np.nan, shapely.distance(places[:, None], lines))
    np.testing.assert_allclose(
        1000 * _nearest_of_others_km(places, lines, owner), np.fmin.reduce(away, axis=1)
    )


def test_the_ranking_is_a_setting(plan, sites):
    assert sites.minigrids["rank"].tolist() == [1, 2, 3]
    assert sites.minigrids["subsidy_per_connection"].is_monotonic_increasing
    assert regionplan.site_pipeline(plan, rank_by="grid_km").minigrids["name"].tolist() == [
        AWKWARD,
        "Lokung 2",
        "Lokung 1",
    ]
    (warning,) = regionplan.site_pipeline(plan, rank_by="robustness").warnings
    assert "robustness has no effect on the ranking" in warning


def test_weights_trade_places_and_a_gap_comes_last():
    table = pd.DataFrame(
        {
            "system_id": [1, 2, 3],
            "cost_per_kwh": [0.3, 0.2, 0.1],
            "capex": [1, 2, 3],
            "project_irr": [np.nan, 0.2, 0.1],
        }
    )
    # Places by capex are 1, 2, 3 and by IRR 3, 1, 2.
    orders = [
        ranked(table, {"capex": weight, "project_irr": 1})["system_id"].tolist() for weight in (0.1, 1, 2, 3)
    ]
    assert orders == [[2, 3, 1], [2, 1, 3], [2, 1, 3], [1, 2, 3]]


def test_lots_hold_neighbours_and_sum_to_the_plan(plan):
    lots = regionplan.site_pipeline(plan, lot_size=120, lot_unit="connections").lots.set_index("lot")
    assert lots["n_sites"].to_dict() == {"M1": 1, "M2": 2, "G1": 1, "K": 0}
    assert (lots.loc["M1", "sites"], lots.loc["M2", "span_km"]) == (AWKWARD, pytest.approx(1.5, abs=0.3))
    assert lots[["capex", "n_consumers"]].sum().tolist() == pytest.approx([plan.summary["capex"], 266])


def test_repricing_keeps_the_pipeline(plan, sites):
    again = regionplan.site_pipeline(regionplan.reprice_plan(plan, {"pipeline.max_sheets": 2}))
    pd.testing.assert_frame_equal(again.minigrids, sites.minigrids)


def test_without_villages_sites_take_their_district_or_their_number(plan):
    areas = [
        shapely.box(*ORIGIN + np.array([x, -500]), *ORIGIN + np.array([x + 1000, 500]))
        for x in (29_500, 31_000)
    ]
    districts = frame(areas, name=["Madi Opei", "District 2"], district_id=[1, 2]).to_crs(plan.consumers.crs)
    bare = replace(plan, consumers=plan.consumers.drop(columns="village"), districts=districts)
    names = regionplan.site_pipeline(bare).minigrids.set_index("system_id")["name"]
    assert [name for k, name in names.items() if name != f"Mini-grid {k}"] == ["Madi Opei"]


def test_a_class_cannot_take_another_columns_name(plan):
    renamed = plan.consumers.assign(demand_class=np.resize(["consumers", "Shop"], len(plan.consumers)))
    columns = class_columns(replace(plan, consumers=renamed))
    assert (columns["consumers"], columns["Shop"]) == ("n_consumers_class", "n_Shop_class")


def test_villages_with_no_plain_name_are_refused_until_the_column_is_named(tmp_path):
    settings = {"inputs.villages": frame([point(0, 0), point(50, 0)], kijiji=["Nakiu", None])}
    with pytest.raises(regionplan.InputError, match=r"Set inputs\.villages_name_column"):
        region_of(tmp_path, village(3), settings=settings)
    region = region_of(tmp_path, village(3), settings=settings | {"inputs.villages_name_column": "kijiji"})
    check = repr(regionplan.check_region(region))
    assert "3 of 3 consumers are in or near a village" in check
    assert "1 feature with no name" in check
    assert "no site is named" in repr(
        regionplan.check_region(region.with_settings({"inputs.villages_reach_m": 1}))
    )
