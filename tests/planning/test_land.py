"""Roofs and plots, from the input files to the saved and repriced plan."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import regionplan
from regionplan.planning.check import check_region
from regionplan.planning.finishing.plots import give_plots
from tests.editing.plans import added, moved, of_kind, repriced
from tests.inputs.geodata import ORIGIN, frame, line, point, save
from tests.planning.small_regions import SETTINGS, assert_valid

ONLY_PLANTS = {"supply.modes": ["minigrid"], "supply.shared_plants": False}


def packed(x=0.0, rows=8):
    """Homes 22 m apart: room for lines, but not for an array."""
    return 22.0 * np.column_stack(np.divmod(np.arange(rows * rows), rows)) + (x, 0)


def roofs_at(xy):
    return shapely.box(*(ORIGIN + xy - 4).T, *(ORIGIN + xy + 4).T)


def surveyed(folder, xy, settings=ONLY_PLANTS, **files):
    """Survey points, with the footprints as a file of their own."""
    points = save(frame([point(*place) for place in xy]), folder / "survey.gpkg")
    roofs = save(frame(list(roofs_at(xy))), folder / "roofs.geojson")
    files = {name: save(frame(shapes), folder / f"{name}.gpkg") for name, shapes in files.items()}
    return regionplan.load_region(
        points, **files, overrides=SETTINGS | {"inputs.roofs": str(roofs)} | settings
    )


def planned(*arguments, **files):
    plan = regionplan.plan_region(surveyed(*arguments, **files), workers=1)
    assert_valid(plan)
    return plan


def warned(plan, words):
    return [text for text in plan.summary["warnings"] if words in text]


def assert_plots_fit(plan):
    plants = plan.nodes[plan.nodes["kind"] == "plant"].merge(plan.plots, on="system_id")
    kwp = plan.systems.set_index("system_id")["pv_kwp"][plants["system_id"]].to_numpy()
    assert len(plants) == len(plan.systems)
    assert plants["geometry_y"].area.to_numpy() == pytest.approx(50 + 11.5 * kwp, rel=0.01)
    assert plants["geometry_y"].intersects(plants["geometry_x"]).all()
    assert not plan.lines.intersects(plan.plots.buffer(-1.6).union_all()).any()


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("land"), packed())


def test_roofs_given_beside_points_are_avoided_and_add_no_consumers(plan):
    assert len(plan.consumers) == len(plan.roofs) == 64
    assert not plan.lines[plan.lines["level"] == "lv"].intersects(shapely.union_all(roofs_at(packed()))).any()
    assert (plan.lines["roofs_crossed"] == 0).all()
    assert not warned(plan, "roofs")


def test_a_plant_with_no_room_moves_to_a_plot_and_pays_for_it(plan, tmp_path):
    assert_plots_fit(plan)
    assert plan.plots.distance(plan.roofs.union_all()).min() >= 1.9
    unmoved = planned(tmp_path, packed(), ONLY_PLANTS | {"supply.plot_m2_per_kwp": 0})
    assert unmoved.plots.empty
    assert of_kind(plan, "plant").geometry.distance(of_kind(unmoved, "plant").geometry) > 30
    assert plan.summary["regional"]["lower_bound"] <= plan.summary["annual_cost"]


@pytest.mark.parametrize(("share", "mode"), [(0.5, "standalone"), (1.5, "minigrid")])
def test_a_move_that_makes_the_only_minigrid_dearer_than_kits_gives_kits(tmp_path, monkeypatch, share, mode):
    """Kits are taken to cost this share of the move more than the mini-grid as it stood."""

    def at_that_price(design, result, *more, kit_cost, **others):
        moved = give_plots(design, result, *more)[1]
        total = result.annual_cost + share * (moved.annual_cost - result.annual_cost)
        return give_plots(
            design, result, *more, kit_cost=np.full(len(kit_cost), total / len(kit_cost)), **others
        )

    monkeypatch.setattr("regionplan.planning.finishing.finish.give_plots", at_that_price)
    found = planned(tmp_path, packed(), {"supply.modes": ["minigrid", "standalone"]})
    assert set(found.consumers["mode"]) == {mode}
    assert len(found.plots) == len(found.systems)


def test_a_shared_plant_takes_its_mv_along(tmp_path):
    dear_sites = {"supply.modes": ["minigrid"], "plant.operation_per_year": 20_000}
    plan = planned(tmp_path, np.vstack([packed(), packed(2500)]), dear_sites)
    assert (plan.lines["level"] == "mv").any()
    assert_plots_fit(plan)


def test_no_room_is_a_warning(tmp_path):
    village = shapely.box(*(ORIGIN - 10), *(ORIGIN + 165))
    plan = planned(tmp_path, packed(), exclude=[village.buffer(2000).difference(village)])
    assert plan.plots.empty
    assert warned(plan, "No room was found for the plot of 1 plant")


def test_a_saved_plan_reprices_the_same_with_its_roofs_and_plots(plan, tmp_path):
    again = regionplan.reprice_plan(regionplan.save_plan(plan, tmp_path / "plan"))
    assert again.summary["annual_cost"] == pytest.approx(plan.summary["annual_cost"])
    assert again.summary["warnings"] == plan.summary["warnings"]
    assert again.plots.geom_equals_exact(plan.plots, 0).all()
    assert len(gpd.read_file(tmp_path / "plan" / "plan.gpkg", layer="roofs")) == len(again.roofs) == 64


def test_a_span_over_a_roof_is_flagged_until_it_is_cleared(plan):
    span = plan.lines[plan.lines["level"] == "lv"].iloc[3]
    built_over = repriced(plan, roofs=added(plan.roofs, span.geometry.centroid.buffer(0.2)))
    flagged = built_over.lines[built_over.lines["roofs_crossed"] > 0]
    assert flagged["to_node"].tolist() == [span["to_node"]]
    assert warned(built_over, "Lines pass over roofs: 1 of")
    assert not built_over.summary["violations"]
    assert not warned(repriced(built_over, roofs=plan.roofs), "over roofs")


def test_a_plot_that_is_left_behind_or_outgrown_is_reported(plan):
    away = repriced(plan, nodes=moved(plan.nodes, of_kind(plan, "plant")["node_id"], 300, 300))
    assert away.plots.empty
    assert warned(away, "its plot is left out")
    larger = repriced(plan, systems=plan.systems.assign(pv_kwp=2 * plan.systems["pv_kwp"]))
    assert warned(larger, "outgrown")
    assert not warned(repriced(larger, plots=larger.plots.set_geometry(larger.plots.buffer(10))), "outgrown")


def test_a_plan_of_kits_keeps_its_consumers_roofs(tmp_path):
    plan = planned(tmp_path, packed(rows=3), {"supply.modes": ["standalone"]})
    assert len(plan.roofs) == len(regionplan.reprice_plan(plan).roofs) == 9


def test_plain_rules_keep_no_roofs_and_give_no_plots(tmp_path):
    plan = planned(
        tmp_path, packed(rows=4), ONLY_PLANTS | {"network.avoid_roofs": False, "mv.clearance_m": 0}
    )
    assert plan.roofs.empty
    assert plan.plots.empty
    assert plan.lines["roofs_crossed"].isna().all()


def test_a_source_far_from_the_roads_is_reported(tmp_path):
    plan = planned(tmp_path, packed(rows=4), roads=[line((-900, -3000), (900, -3000))])
    assert warned(plan, "1 of the 1 transformers and plants stand over 30 m from any road")
    assert not warned(plan, "no effect: the plan has no")


def test_the_strict_rule_refuses_those_who_can_have_no_kit_and_have_no_road(tmp_path):
    strict = ONLY_PLANTS | {"network.follow_roads": "strict"}
    region = surveyed(tmp_path, packed(rows=3), strict, roads=[line((-900, -9000), (900, -9000))])
    with pytest.raises(regionplan.InputError, match=r'set network\.follow_roads = "prefer"'):
        regionplan.plan_region(region, workers=1)
    assert len(
        regionplan.plan_region(region.with_settings({"network.follow_roads": "prefer"}), workers=1).systems
    )


def test_check_counts_the_roofs_and_doubts_those_of_another_place(tmp_path):
    region = surveyed(tmp_path, packed(rows=3))
    assert check_region(region).summary["roofs"] == 9
    elsewhere = save(frame(list(roofs_at(packed(3000, 3)))), tmp_path / "elsewhere.gpkg")
    assert any(
        "no roof within" in text for text in region.with_settings({"inputs.roofs": str(elsewhere)}).warnings
    )
    with pytest.raises(regionplan.InputError, match="holds no polygons"):
        region.with_settings({"inputs.roofs": str(tmp_path / "survey.gpkg")})


def test_a_moved_plant_does_not_bring_lines_over_the_roofs(shared_data):
    """At these prices, the nearest site with room holds the voltage only on lines that go straight."""
    changes = {"planning.effort": "quick", "costs.vat": 0.18}
    region = regionplan.load_region(shared_data / "tanzania" / "Nakiu.geojson", overrides=changes)
    spans = regionplan.plan_region(region, workers=1).lines.query("level == 'lv'")
    assert (spans["roofs_crossed"] > 0).mean() < 0.01


def test_a_plan_keeps_the_roads_near_it_for_its_maps():
    roads = frame([line((-500, -30), (500, -30)), line((-500, 9000), (500, 9000))])
    homes = frame([point(*place) for place in packed(rows=5)])
    region = regionplan.load_region(homes, roads=roads, overrides=SETTINGS | {"planning.effort": "quick"})
    plan = regionplan.plan_region(region, workers=1)
    assert (len(region.roads), len(plan.roads)) == (2, 1)
    assert regionplan.reprice_plan(plan).roads.geom_equals_exact(plan.roads, 0).all()
