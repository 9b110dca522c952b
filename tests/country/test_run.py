"""Whole plans by tile: against one piece, resumed, changed, and refused."""

import json
import shutil
import subprocess
import sys
import time
from collections import namedtuple

import pytest
from typer.testing import CliRunner

import regionplan
from regionplan.cli.main import app
from regionplan.country import parts, work
from regionplan.errors import InputError
from tests.country.lands import PLACES, write_land
from tests.planning.same_plan import assert_same_plan
from tests.planning.small_regions import assert_valid

FEW = {name: PLACES[name] for name in ("a", "b", "c", "east")}


def plan_land(folder, workers=1, **arguments):
    buildings, overrides = write_land(folder / "in", places=FEW, **arguments)
    return regionplan.plan_country(buildings, out=folder / "out", overrides=overrides, workers=workers)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("country")
    return folder, plan_land(folder)


def test_one_line_crosses_tiles_and_a_border_as_it_does_in_one_piece(planned):
    folder, summary = planned
    buildings, overrides = write_land(folder / "again", places=FEW)
    whole = regionplan.plan_region(regionplan.load_region(buildings, overrides=overrides), workers=1)
    joined = regionplan.load_plan(folder / "out")
    assert_valid(joined)
    assert summary["tiles"]["count"] >= 4
    assert sorted(joined.systems["n_consumers"]) == sorted(whole.systems["n_consumers"]) == [40, 120]
    assert summary["annual_cost"] == pytest.approx(whole.summary["annual_cost"], rel=0.003)
    assert sorted(joined.consumers["source_id"]) == sorted(whole.consumers["source_id"])
    assert len(regionplan.load_plan(folder / "out", district="East").consumers) == 40


def test_a_changed_district_is_planned_again_alone_and_so_is_an_edited_folder(planned, monkeypatch):
    folder, before = planned
    names, plan_scene = [], parts.plan_scene
    monkeypatch.setattr(
        parts, "plan_scene", lambda r, *more: names.append(r.settings.name) or plan_scene(r, *more)
    )
    after = plan_land(folder, homes={"east": 45})
    assert names == ["East"]
    assert after["buildings_read"] == before["buildings_read"] + 5
    assert after["by_mode"]["grid"] == before["by_mode"]["grid"]
    assert after["tiles"]["reused"] >= 3

    (folder / "out" / "districts" / "West" / "bill_of_materials.csv").write_text("edited")
    assert plan_land(folder)["annual_cost"] == before["annual_cost"]
    assert sorted(names) == ["East", "East", "West"]


def test_a_disk_that_is_too_small_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    with pytest.raises(InputError, match=r"out: a plan of about 160 buildings needs .* another disk"):
        plan_land(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_folder_of_the_users_is_never_taken_for_the_tiles(tmp_path):
    (mine := tmp_path / "out.tiles" / "parts").mkdir(parents=True)
    with pytest.raises(InputError, match=r"out\.tiles: regionplan did not make this"):
        plan_land(tmp_path)
    assert mine.is_dir()


def test_where_workers_see_another_disk_the_command_plans_in_one_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(work, "_unseen", lambda paths: paths)
    settings = {"tiles.above_buildings": 10}
    buildings, overrides = write_land(tmp_path / "in", places={"a": PLACES["a"]}, settings=settings)
    with pytest.raises(InputError, match="a worker of the cluster cannot see it"):
        regionplan.plan_country(buildings, out=tmp_path / "out", overrides=overrides, workers=1)
    flags = [f"--set={key}={value}" for key, value in overrides.items()]
    said = CliRunner().invoke(app, ["plan", str(buildings), "-o", str(tmp_path / "out"), *flags])
    assert said.exit_code == 0
    assert "planned in one piece instead" in said.stderr
    assert "parts" not in json.loads((tmp_path / "out" / "summary.json").read_text())


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_plan_with_other_workers(tmp_path):
    buildings, overrides = write_land(tmp_path / "in", settings={"tiles.above_buildings": 100})
    command = [sys.executable, "-m", "regionplan", "plan", buildings, "-o", tmp_path / "out"]
    command += [f"--set={key}={value}" for key, value in overrides.items()]
    with subprocess.Popen([*command, "--workers=1"], stderr=subprocess.DEVNULL) as first:
        while first.poll() is None and not any((tmp_path / "out.tiles").glob("parts/*/model/made_from.json")):
            time.sleep(0.02)
        first.kill()
    assert not (tmp_path / "out").exists()
    said = subprocess.run([*command, "--workers=2"], check=True, capture_output=True, text=True).stderr
    tiles = json.loads((tmp_path / "out" / "summary.json").read_text())["tiles"]
    assert tiles["reused"] == tiles["count"]
    assert tiles["parts_reused"] >= 1
    assert "GB of disk" in said
    regionplan.plan_country(buildings, out=tmp_path / "other", overrides=overrides, workers=1)
    resumed, unbroken = (regionplan.load_plan(tmp_path / name) for name in ("out", "other"))
    for plan in (resumed, unbroken):
        plan.summary.pop("tiles", None)
    assert_same_plan(resumed, unbroken)
