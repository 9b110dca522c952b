"""What the root keeps so that its parts can be joined, and the overview written again, without the inputs."""

import json
import zlib
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyproj

from regionplan.errors import InputError
from regionplan.inputs.settings.file import read_settings, settings_to_toml
from regionplan.model.built.grid import complete_grid
from regionplan.model.schema import TABLES
from regionplan.outputs.folder.saving import SETTINGS
from regionplan.outputs.overview.parts import National

_GRID, _DISTRICTS, _WHOLE = "model/grid.parquet", "model/districts.parquet", "model/whole.json"


def plain_grid(grid: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With the columns that a plan's `existing_grid` has."""
    return complete_grid(grid)[[*TABLES["existing_grid"], "geometry"]].reset_index(drop=True)


def write_national(out: Path, national: National) -> None:
    (out / _WHOLE).parent.mkdir(exist_ok=True)
    plain_grid(national.grid).to_parquet(out / _GRID)
    national.districts[["district_id", "source_id", "name", "geometry"]].to_parquet(
        out / _DISTRICTS, index=False
    )
    whole = {
        "warnings": list(national.warnings),
        "dropped": {why: int(count) for why, count in national.dropped.items()},
        "extra": list(national.extra),
    }
    (out / _WHOLE).write_text(json.dumps(whole, indent=2), encoding="utf-8")
    (out / SETTINGS).write_text(settings_to_toml(national.settings), encoding="utf-8")


def read_national(root: Path, summary: dict[str, Any]) -> National:
    try:
        whole, crs = json.loads((root / _WHOLE).read_bytes()), pyproj.CRS(summary["crs"])
        districts, grid = (
            gpd.read_parquet(root / name).set_crs(crs, allow_override=True) for name in (_DISTRICTS, _GRID)
        )
        return National(
            read_settings(root / SETTINGS),
            crs,
            districts,
            grid,
            whole["warnings"],
            summary["census"],
            whole["dropped"],
            summary["timings_s"],
            {key: summary[key] for key in whole["extra"]},
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{root}: a file is missing or damaged ({error}). Copy the whole plan folder, or plan again."
        ) from error


def stamp_of(folder: Path) -> int:
    """Changes when a part is priced again to other figures, or under other settings."""
    texts = ((folder / name).read_text(encoding="utf-8-sig") for name in ("model/checksums.json", SETTINGS))
    return zlib.crc32("".join(texts).encode())
