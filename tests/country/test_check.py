"""`regionplan check` by tile, against the same files in one piece."""

import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from regionplan.cli import check
from tests.demand.shelved.countries import districts, huts
from tests.inputs.geodata import ORIGIN, UTM, frame, line, save, save_raster


def test_the_facts_are_those_of_one_piece(tmp_path):
    heights = np.arange(900.0, 1300).reshape(20, 20)
    terrain = save_raster(tmp_path / "dem.tif", heights, ORIGIN[0] - 5000, ORIGIN[1] + 15_000, 1000, UTM)
    arguments = [
        save(huts(use=["", "", "shop"], electrified=["no"] * 6 + ["yes"]), tmp_path / "huts.gpkg"),
        *("--grid", save(frame([line((3000, 0), (3000, 9000))]), tmp_path / "grid.gpkg")),
        *("--elevation", terrain, "--budget", 9000, "--workers", 1, "--json"),
        *("--set", f"inputs.districts={save(districts(), tmp_path / 'districts.gpkg')}"),
        *("--set", "budget.district_floor=0.5"),
    ]
    app = typer.Typer()
    app.command()(check.command)
    whole, tiled = (
        json.loads(CliRunner().invoke(app, [*map(str, arguments), *more], catch_exceptions=False).stdout)
        for more in ([], ["--set", "tiles.above_buildings=100", "--set", "tiles.buildings=100"])
    )
    assert "a tile at a time" in tiled["notes"].pop()
    assert "240 buildings by tile" in tiled["notes"].pop()
    assert whole["budget"]["consumers_for_floors"] > 0
    assert whole.keys() == tiled.keys()
    assert tiled["solar"] == pytest.approx(whole["solar"], rel=0.005)
    for key in whole.keys() - {"lon", "lat", "solar"}:
        if key in ("notes", "warnings"):
            # The sun is that of a rounded place.
            assert {text[:70] for text in tiled[key]} == {text[:70] for text in whole[key]}
        else:
            assert tiled[key] == (
                pytest.approx(whole[key]) if isinstance(whole[key], float) else whole[key]
            ), key
