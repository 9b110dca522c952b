"""Freeze a tiny synthetic plan, whole and in parts, in the current format: `python -m
tests.outputs.freeze_plan`.

Run it once for each new `FORMAT_VERSION`. Never run it to mend a failing test of a released format: users
hold folders like the frozen one, so teach `load_plan` to read it.
"""

import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import regionplan
from regionplan.model.schema import FORMAT_VERSION
from regionplan.outputs.overview.refreshing import refresh_overview

FROZEN = Path(__file__).with_name("frozen")
CRS, ORIGIN = "EPSG:32636", np.array([480_000.0, 390_000.0])
SETTINGS = {
    "name": "Synthetic frozen plan",
    "site.utc_offset_h": 2,
    "weather.utc_offset_h": 2,
    "demand.daily_variation": 0,  # with one day of sun repeated, the hourly table packs to nearly nothing
    "buildings.electrified_within_m": 10,
}


def write_inputs(folder):
    """A village by the grid, a remote one, a lone home and a home that has power."""
    village = 25.0 * np.mgrid[:6, :6].reshape(2, -1).T
    homes = np.vstack([village + np.array([200, 0]), village + np.array([20_000, 0]), [9000, 3000], [5, 0]])
    layers = {
        "buildings": {"geometry": shapely.points(ORIGIN + homes)},
        "grid": {"geometry": [shapely.LineString(ORIGIN + np.array([[0, -500], [0, 500]]))]},
        "districts": {"name": ["West"], "geometry": [shapely.Point(ORIGIN).buffer(1000, quad_segs=2)]},
    }
    for name, columns in layers.items():
        gpd.GeoDataFrame(columns, crs=CRS).to_file(folder / f"{name}.gpkg")
    day = np.clip(0.6 * np.sin((np.arange(24) - 5.5) * np.pi / 12), 0, None).round(3)
    pd.DataFrame({"pv_kw_per_kwp": np.tile(day, 365)}).to_csv(folder / "sun.csv", index=False)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        write_inputs(folder)
        files = {"grid": "grid.gpkg", "weather": "sun.csv", "districts": "districts.gpkg"}
        overrides = SETTINGS | {f"inputs.{key}": folder / name for key, name in files.items()}
        region = regionplan.load_region(folder / "buildings.gpkg", overrides=overrides)
        out = regionplan.save_plan(regionplan.plan_region(region, workers=1), folder / "plan")
        hide_paths(out)
        freeze(out, f"format_{FORMAT_VERSION}")
        root = folder / "in_parts"
        regionplan.plan_country(folder / "buildings.gpkg", out=root, overrides=overrides, workers=1)
        hide_paths(root)
        refresh_overview(root)
        freeze(root, f"format_{FORMAT_VERSION}_in_parts")


def hide_paths(out):
    for settings in out.rglob("region.toml"):
        settings.write_text(settings.read_text("utf-8").replace(out.parent.as_posix(), "/inputs"), "utf-8")


def freeze(out, name):
    with zipfile.ZipFile(FROZEN / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(out.rglob("*")):
            archive.write(path, path.relative_to(out))


if __name__ == "__main__":
    main()
