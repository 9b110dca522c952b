"""Plan folders of every released format keep opening. If this fails, mend the code, not the frozen folder."""

import json
import shutil
import tomllib

import pandas as pd
import pyogrio
import pytest

from regionplan.model.schema import FORMAT_VERSION, TABLES
from regionplan.outputs.export import export_plan
from regionplan.outputs.folder.plan import load_plan, save_plan
from regionplan.outputs.overview.refreshing import refresh_overview
from tests.outputs.freeze_plan import FROZEN


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frozen")
    shutil.unpack_archive(FROZEN / f"format_{request.param}.zip", folder)
    return folder


def leaves(table, prefix=""):
    for key, value in table.items():
        yield from leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def test_it_loads_with_its_figures_and_every_column_of_today(folder):
    plan, saved = load_plan(folder), json.loads((folder / "summary.json").read_text("utf-8"))
    assert plan.consumers["mode"].value_counts().to_dict() == {
        "grid": 36,
        "minigrid": 36,
        "standalone": 1,
        "existing": 1,
    }
    assert plan.consumers.annual_cost.sum() == pytest.approx(saved["annual_cost"])
    assert plan.materials.capex.sum() == pytest.approx(saved["capex"])
    assert plan.districts["name"].tolist() == ["West"]
    assert plan.settings.buildings.electrified_within_m == 10
    assert all(set(columns) <= set(getattr(plan, name)) for name, columns in TABLES.items())


@pytest.mark.parametrize("version", range(2, FORMAT_VERSION + 1))
def test_a_plan_in_parts_loads_whole_and_by_district_and_its_overview_is_written_again(version, tmp_path):
    shutil.unpack_archive(FROZEN / f"format_{version}_in_parts.zip", tmp_path)
    plan, saved = load_plan(tmp_path), json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert plan.consumers["mode"].value_counts()[["grid", "minigrid"]].tolist() == [36, 36]
    assert plan.consumers.annual_cost.sum() == pytest.approx(saved["annual_cost"])
    assert not [text for text in plan.summary["warnings"] if "out of date" in text]
    assert load_plan(tmp_path, district="West").systems["mode"].tolist() == ["grid"]
    assert refresh_overview(tmp_path)[0]["capex"] == pytest.approx(saved["capex"])


def test_its_minigrid_runs_and_it_exports(folder, tmp_path):
    plan = load_plan(folder)
    system = plan.system(plan.systems.system_id[plan.systems["mode"] == "minigrid"].item())
    assert system.dispatch().load_kw.sum() == pytest.approx(36 * 365 + system.row["loss_kwh"])
    assert {path.suffix for path in export_plan(folder, tmp_path)} == {".geojson", ".kml", ".xlsx"}


def test_saving_it_again_drops_no_file_column_or_key(folder, tmp_path):
    again = save_plan(load_plan(folder), tmp_path / "again")
    assert [path.name for path in folder.rglob("*") if not (again / path.relative_to(folder)).exists()] == []
    for layer in pyogrio.list_layers(folder / "plan.gpkg")[:, 0]:
        old, new = (set(pyogrio.read_info(f / "plan.gpkg", layer=layer)["fields"]) for f in (folder, again))
        assert old <= new, layer
    for table in folder.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(again / table.name)), table.name
    for name, parse in (("summary.json", json.loads), ("region.toml", tomllib.loads)):
        old, new = (dict(leaves(parse((f / name).read_text("utf-8")))) for f in (folder, again))
        assert old.keys() <= new.keys(), name
