"""The root's files, against sums over the parts, and against the one-folder code run on the joined plan."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from typer.testing import CliRunner

import regionplan
from regionplan.cli.main import app
from regionplan.errors import InputError
from regionplan.outputs import style
from regionplan.outputs.deliverables import make_deliverables
from regionplan.outputs.folder.saving import replace_folder
from regionplan.outputs.overview import reading, schema, totals, write_overview
from regionplan.outputs.overview.refreshing import refresh_overview
from tests.outputs.desktop import count_pixels, open_in_qgis
from tests.outputs.overview.country import (
    EAST,
    EMPTY,
    PARTS,
    PLACES,
    WEST,
    plan_country,
    save_country,
    summary_of,
)
from tests.planning.small_regions import assert_valid

DROPPED = {"outside the boundary": 5}


@pytest.fixture(scope="module")
def country():
    plans, national = plan_country()
    return plans, replace(
        national, dropped=DROPPED, warnings=["Of the whole."], extra={"tiles": {"count": 7}}
    )


@pytest.fixture(scope="module")
def root(country, tmp_path_factory):
    return save_country(tmp_path_factory.mktemp("country") / "plan é #1", *country, PARTS)


@pytest.fixture(scope="module")
def whole(root):
    return regionplan.load_plan(root)


@pytest.fixture(scope="module")
def results(whole):
    return make_deliverables(whole)


@pytest.fixture
def copy(root, tmp_path):
    return shutil.copytree(root, tmp_path / "copy")


def layer(root, name):
    return gpd.read_file(root / "plan.gpkg", layer=name)


def assert_alike(found, wanted, columns=None):
    columns = list(wanted.select_dtypes("number") if columns is None else columns)
    found, wanted = (table[columns].to_numpy(float, na_value=np.nan) for table in (found, wanted))
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-6)


def test_amounts_are_summed_and_ratios_are_those_of_the_sums(root, country):
    summary, people = summary_of(root), pd.concat([plan.consumers for plan in country[0]])
    assert set(people["mode"]) == {"grid", "minigrid", "standalone"}
    for mode, own in people.groupby("mode"):
        found = summary["by_mode"][mode]
        assert found["consumers"] == summary["consumers"][mode] == len(own)
        assert found["capex_per_connection"] == pytest.approx(own["capex"].sum() / len(own))
        assert found["cost_per_kwh"] == pytest.approx(own["annual_cost"].sum() / own["demand_kwh"].sum())
    assert summary["capex"] == pytest.approx(pd.read_csv(root / "bill_of_materials.csv")["capex"].sum())
    for name in ("bill_total", "bill_by_lot"):
        assert summary["capex"] == pytest.approx(pd.read_csv(root / f"{name}.csv")["amount"].sum())
    assert (summary["buildings_read"], summary["buildings_dropped"]) == (len(people) + 5, 5)
    assert set(summary) == {*summary_of(root / PARTS[0].path), "parts", "tiles"}
    assert {f"parts[].{key}" for key in summary["parts"][0]} == {
        key for key in schema.SUMMARY_KEYS if key.startswith("parts")
    }
    assert summary["regional"]["proved"] is False
    first, *others, last = summary["warnings"]
    assert first == "Of the whole." and "do not bound the whole plan" in last
    assert others and all(text.startswith("In ") for text in others)


def test_consumers_count_in_the_district_where_they_stand(root, whole):
    table = pd.read_csv(root / "districts.csv", keep_default_na=False, na_values=[""])
    x, across = np.vstack(PLACES)[:, 0], int((PLACES[0][:, 0] > 40).sum())
    assert table["n_consumers"].tolist() == [(x < 40).sum(), (x > 40).sum() - 1, 0, 1]
    assert table["n_elsewhere"].tolist() == [0, across, 0, 1] and across
    assert table["other_folders"].fillna("").tolist() == ["", PARTS[0].path, "", PARTS[2].path]
    assert table["folder"].fillna("").tolist() == [PARTS[0].path, "districts/Ñ_East", "", PARTS[2].path]
    assert table["name"][0] == f"'{WEST}"
    assert_alike(table, regionplan.district_totals(whole))


def test_the_yearly_budget_is_spent_once_and_not_in_each_part(root, results):
    curve = pd.read_csv(root / "rollout.csv")
    assert len(curve) > 3 and curve["capex"][:-1].tolist() == pytest.approx([12_000] * (len(curve) - 1))
    assert_alike(curve, results.rollout)
    assert summary_of(root)["rollout"] == pytest.approx(results.summary["rollout"])
    part = regionplan.load_plan(root, district=WEST)
    assert (
        part.settings.rollout.budget_per_year is None
        and "one part of a larger plan" in part.summary["warnings"][-1]
    )


def test_finance_and_ranks_are_those_of_one_programme(root, results):
    found, wanted = (own["finance"] | {"warnings": None} for own in (summary_of(root), results.summary))
    assert found == pytest.approx(wanted)
    for name in ("finance", "gap", "affordability"):
        assert_alike(pd.read_csv(root / f"{name}.csv"), results.financial.tables[name])
    assert_alike(pd.read_csv(root / "lot_finance.csv")[-1:], results.financial.lots[-1:])
    for name in ("pipeline", "grid_projects"):
        found, wanted = pd.read_csv(root / f"{name}.csv"), results.layers[name]
        assert found["part"].nunique() == 2 and found["lot"].is_unique
        assert_alike(found, wanted, ["rank", "system_id", "year", "capex", "existing_grid_km"])
        for site in found.itertuples():
            own = pd.read_csv(root / site.part / f"{name}.csv").set_index("system_id")
            assert own["capex"][site.part_system_id] == site.capex
    sites = pd.read_csv(root / "pipeline.csv")
    assert sites["planned_grid_km"].tolist() == pytest.approx(
        results.layers["pipeline"]["planned_grid_km"].tolist(), abs=0.01
    )
    assert all((root / sheet).is_file() for sheet in sites["sheet"])


def test_the_copied_layers_are_the_joined_plan_s_with_its_years(root, results):
    for name in ("consumers", "nodes", "lines", "systems", "zones"):
        found, wanted = layer(root, name), results.layers[name]
        assert_alike(
            found,
            wanted,
            [c for c in wanted.select_dtypes("number") if c not in ("hydro_id", "substation_id")],
        )
        assert shapely.equals(found.geometry.to_numpy(), wanted.geometry.to_numpy()).all()
        assert pyogrio.read_info(root / "plan.gpkg", layer=name)["total_bounds"] == pytest.approx(
            wanted.total_bounds
        )
        assert found.crs == wanted.crs and set(found["part"]) <= {part.path for part in PARTS}
    assert (
        layer(root, "existing_grid")["n_taps"].tolist()
        == results.plan.existing_grid["n_taps"].tolist()
        == [0, 2]
    )


def test_each_square_counts_those_who_stand_in_it(root, whole):
    for name, columns in schema.LAYERS.items():
        assert set(layer(root, name)) == {*columns, "geometry"}
    squares, xy = layer(root, "squares"), whole.consumers.get_coordinates().to_numpy()
    for square in squares.itertuples():
        low, high = np.reshape(square.geometry.bounds, (2, 2))
        modes = whole.consumers["mode"][((xy >= low) & (xy < high)).all(axis=1)]
        assert (square.n_consumers, square.n_grid) == (len(modes), (modes == "grid").sum())
    assert squares["n_consumers"].sum() == len(xy)
    assert layer(root, "mv_lines").length.sum() == pytest.approx(
        1000 * whole.systems["mv_km"].sum(), rel=0.01
    )


def test_a_large_plan_has_no_copies_and_much_the_same_rollout(root, country, tmp_path, monkeypatch):
    monkeypatch.setattr(totals, "MOST_COPIED", 10)
    monkeypatch.setattr(totals, "_MOST_KIT_JOBS", 1)
    shutil.copytree(root / "districts", tmp_path / "districts")
    write_overview(tmp_path, PARTS, country[1])
    assert "consumers" not in pyogrio.list_layers(tmp_path / "plan.gpkg")[:, 0]
    found, wanted = (pd.read_csv(folder / "rollout.csv") for folder in (tmp_path, root))
    assert_alike(found, wanted, ["year", "capex", "connections_grid", "connections_minigrid"])
    assert found["connections"].sum() == wanted["connections"].sum()
    assert layer(tmp_path, "pipeline")["year"].equals(layer(root, "pipeline")["year"])


def test_the_joined_plan_is_sound_and_survives_repricing_and_saving(root, whole, tmp_path):
    assert_valid(whole)
    assert pd.concat([whole.consumers["node_id"], whole.nodes["node_id"]]).is_unique
    assert whole.zones["zone_id"].is_unique and whole.summary["tiles"] == {"count": 7}
    again, saved = regionplan.reprice_plan(whole), regionplan.load_plan(regionplan.save_plan(whole, tmp_path))
    for key in ("capex", "annual_cost", "buildings_read", "consumers", "fuel_l", "co2_t"):
        assert again.summary[key] == pytest.approx(summary_of(root)[key]) == saved.summary[key]
    assert again.summary["edits"] == again.summary["violations"] == []
    assert again.systems["grid_id"].equals(whole.systems["grid_id"])
    assert set(whole.summary["warnings"]) <= set(again.summary["warnings"])
    compared = regionplan.compare_plans(whole, saved).summary
    assert compared["warnings"] == [] and compared["change"]["capex"] == 0


@pytest.mark.slow
def test_a_district_is_found_by_its_name_its_id_or_its_folder(root, country):
    sizes = [len(plan.consumers) for plan in country[0]]
    assert len(regionplan.load_plan(root, district="W1").consumers) == sizes[0]
    for plan in (
        regionplan.load_plan(root, district=EAST.upper()),
        regionplan.load_plan(root / "districts/Ñ_East"),
    ):
        assert len(plan.consumers) == plan.summary["buildings_read"] == sum(sizes[1:])
        assert plan.settings.rollout.budget_per_year is None


def test_a_district_that_has_no_folder_is_refused(root):
    for folder, name, message in (
        (root, "Nowhere", "has no district 'Nowhere'. Its districts are"),
        (root, EMPTY, "no folder of its own"),
        (root / PARTS[0].path, WEST, "was not planned in parts"),
    ):
        with pytest.raises(InputError, match=message):
            regionplan.load_plan(folder, district=name)


def test_too_many_buildings_are_refused_with_advice_that_works(root, monkeypatch):
    monkeypatch.setattr(reading, "MOST_JOINED", 50)
    with pytest.raises(InputError, match=r"too many .* Name a district") as refusal:
        regionplan.export_plan(root, root.parent / "unused")
    assert len(regionplan.load_plan(str(refusal.value).rpartition("such as ")[2][:-1]).consumers) == len(
        PLACES[0]
    )


def test_an_edit_to_the_root_s_layers_is_refused_or_noticed(copy):
    with closing(sqlite3.connect(copy / "plan.gpkg")) as database:
        for statement in ("UPDATE consumers SET mode = 'grid'", "DELETE FROM lines"):
            with pytest.raises(sqlite3.IntegrityError, match="read-only copy"):
                database.execute(statement)
    layer(copy, "consumers")[1:].to_file(copy / "plan.gpkg", layer="consumers")
    with pytest.raises(InputError, match=r"written consumers .* regionplan overview"):
        regionplan.reprice_plan(copy)
    shutil.rmtree(copy / PARTS[1].path)
    with pytest.raises(InputError, match="districts/Ñ_East/1 is missing"):
        refresh_overview(copy)


@pytest.mark.slow
def test_an_edited_part_is_refused_then_counted_and_the_overview_follows(root, copy):
    folder, run = copy / PARTS[0].path, CliRunner().invoke
    layer(folder, "consumers").query("mode == 'grid'").to_file(folder / "plan.gpkg", layer="consumers")
    with pytest.raises(InputError, match="Reprice that part first"):
        regionplan.load_plan(copy)
    assert f'regionplan overview "{copy}"' in run(app, ["reprice", str(folder), "-o", str(folder)]).output
    kits = summary_of(root / PARTS[0].path)["by_mode"]["standalone"]["capex"]
    plan, capex = regionplan.load_plan(copy), summary_of(root)["capex"] - kits
    assert plan.summary["capex"] == pytest.approx(capex) and "is out of date" in plan.summary["warnings"][0]
    assert "Changed: districts/West_b." in run(app, ["overview", str(copy)]).output
    assert summary_of(copy)["capex"] == pytest.approx(capex) == layer(copy, "consumers")["capex"].sum()
    assert summary_of(copy)["tiles"] == {"count": 7}
    assert summary_of(copy)["parts"][0]["stamp"] == reading.stamp_of(folder)


@pytest.mark.slow
def test_parts_at_different_prices_are_not_joined_until_all_have_the_same(copy):
    def reprice(part):
        regionplan.save_plan(
            regionplan.reprice_plan(copy / part.path, {"network.pole_cost": 400}), copy / part.path
        )

    reprice(PARTS[0])
    for read in (regionplan.load_plan, refresh_overview):
        with pytest.raises(InputError, match=r"different settings of \[network\]"):
            read(copy)
    for part in PARTS[1:]:
        reprice(part)
    summary, changed = refresh_overview(copy)
    plan = regionplan.reprice_plan(copy)
    assert len(changed) == 3 and plan.settings.network.pole_cost == 400
    assert plan.summary["capex"] == pytest.approx(summary["capex"])
    assert not any("out of date" in text for text in plan.summary["warnings"])


def test_a_new_plan_replaces_the_files_that_a_repriced_part_gained(copy):
    for out, names in ((copy / PARTS[0].path, ["summary.json", "new.csv"]), (copy, ["summary.json"])):
        with replace_folder(out) as folder:
            for name in (*names, "plan.gpkg"):
                (folder / name).write_text("{}")
    assert not (copy / "districts").exists()


def test_every_link_of_the_pages_leads_to_a_file_and_names_stay_text(root):
    for page, least in ((root / "report.html", 5), (root / "districts/Ñ_East/report.html", 3)):
        text = page.read_text(encoding="utf-8")
        links = re.findall(r'<a href="([^#"]+)"', text)
        assert len(links) >= least and all((page.parent / unquote(link)).is_file() for link in links)
        assert WEST not in text and EAST not in text
    assert "5 of 95 buildings are not counted" in (root / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_map_is_drawn_shaded_and_leads_to_a_district(root, chromium):
    chromium.open(root / "report.html")
    box = chromium.box("#map-canvas")
    assert count_pixels(chromium.screenshot(), "#045a8d") < 1000
    choose = (
        "const e = document.querySelector('#map-figure'); e.value = 1; e.dispatchEvent(new Event('change'))"
    )
    chromium.run(choose)
    assert count_pixels(chromium.screenshot(), "#045a8d") > 10_000
    assert chromium.texts("#districts-table td:first-child")[:2] == [EAST, WEST] and chromium.errors() == []
    chromium.click_at(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    chromium.wait("document.querySelector('#parts-table')")
    assert chromium.texts("h1") == [EAST] and chromium.texts("td:first-child") == ["East 1", "East 2"]


@pytest.mark.slow
def test_qgis_draws_the_overview_and_none_of_the_detail(root, tmp_path):
    found = open_in_qgis(root, tmp_path / "map.png")
    assert found["errors"] == [] and "consumers" not in found["project"]
    for opened in (found["project"], found["alone"]):
        assert all(each["valid"] and each["has_crs"] for each in opened.values())
        assert opened["squares"]["colours"] == {
            style.MODE_LABELS[m]: c for m, c in style.MODE_COLOURS.items()
        }
        assert [opened[name]["features"] for name in ("parts", "districts", "pipeline")] == [3, 4, 2]
    assert WEST in found["labels"]
    assert count_pixels((tmp_path / "map.png").read_bytes(), style.MODE_COLOURS["minigrid"]) > 10
