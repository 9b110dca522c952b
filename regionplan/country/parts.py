"""A part's task: gather its consumers from the tiles, plan them as an ordinary region, and save the
folder."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import groups
from regionplan.clustering.zones import Zone
from regionplan.country.sharing.asking import SHORT
from regionplan.country.work import link_files
from regionplan.demand.shelved import TileFile, read_consumers, read_roofs
from regionplan.errors import InputError
from regionplan.execution.store import StageStore
from regionplan.execution.workers import open_workers
from regionplan.fingerprint import fingerprint
from regionplan.inputs.region import Region
from regionplan.model.consumers import Consumers
from regionplan.outputs.folder.saving import GEOPACKAGE
from regionplan.outputs.overview import save_part
from regionplan.planning.pipeline import plan_scene
from regionplan.planning.scene import Scene
from regionplan.planning.zones.first_pass import FirstPass
from regionplan.swap import SUMMARY, files_in

# Lines are kept clear of the neighbours' roofs too, this far outside the part.
_ROOF_MARGIN_M = 300.0
_MADE_FROM = "model/made_from.json"


@dataclass(frozen=True, eq=False)
class Pick:
    """Some units of a tile, and those of them that are zones to keep, with their roots."""

    tile: TileFile
    members: Path
    units: Ints
    zones: Ints
    roots_xy: Floats


@dataclass(frozen=True, eq=False)
class PartTask:
    region: Region
    """With no buildings."""
    picks: list[Pick]
    is_for_grid: bool
    """Whether the zones were drawn at the grid's price."""
    line_xy: Floats
    """Points along the MV that the national choice gave it."""
    near: list[TileFile]
    folder: Path
    """Where parts wait until all are done."""
    earlier: Path
    """Its folder in the last plan, which may still hold."""
    cache: Path | None

    @property
    def store(self) -> StageStore:
        return StageStore(self.cache) if self.cache else StageStore(limit_gb=0)


@dataclass(frozen=True)
class PlannedPart:
    folder: Path
    summary: dict[str, Any]
    is_reused: bool


def gather(task: PartTask) -> tuple[Region, Consumers, FirstPass | None]:
    """The part's region with the roofs in and round it, its consumers, and their zones."""
    rows, labels, count = [], [], 0
    for pick in task.picks:
        members = pd.read_parquet(pick.members)
        unit = members["unit"].to_numpy()
        rows.append(np.isin(unit, pick.units))
        is_served = members["is_served"].to_numpy() & np.isin(unit, pick.zones)
        labels.append(np.where(is_served, count + pick.zones.searchsorted(unit), -1)[rows[-1]])
        count += len(pick.zones)
    consumers = read_consumers(
        task.region, [(pick.tile, own) for pick, own in zip(task.picks, rows, strict=True)]
    )
    area = shapely.convex_hull(shapely.linestrings(np.vstack([consumers.xy, consumers.xy[:1], task.line_xy])))
    roofs = read_roofs(task.near, area.buffer(_ROOF_MARGIN_M))
    region = replace(task.region, roofs=np.concatenate([roofs, task.region.roofs]))
    if region.has_decisions:  # it is searched with and without them
        return region, consumers, None
    label, roots_xy = np.concatenate(labels)[~consumers.existing], np.vstack([p.roots_xy for p in task.picks])
    zones = [Zone(served, served, roots_xy[label[served[0]]], 0.0, 0.0, True) for served in groups(label)]
    return region, consumers, FirstPass(zones, task.is_for_grid)


def scene_maker(consumers: Consumers, begun: FirstPass | None) -> Callable[[Region], Scene]:
    return lambda region: replace(Scene.of(region, consumers), begun=begun)


def key_of(region: Region, *more: Any) -> str:
    """The earlier plan is the one input that a part reads for itself."""
    earlier = region.settings.inputs.earlier_plan if region.has_decisions else None
    return fingerprint(
        region, *more, _stamps(earlier, [GEOPACKAGE]) if earlier and (earlier / GEOPACKAGE).exists() else None
    )


def plan_part(task: PartTask) -> PlannedPart:
    region, consumers, begun = gather(task)
    key = key_of(region, consumers, begun)
    folder = task.folder / key
    if not _holds(folder, key) and _holds(task.earlier, key):
        link_files(task.earlier, [*_made_from(task.earlier)["files"], _MADE_FROM], folder)
    if not (is_reused := _holds(folder, key)):
        try:
            with open_workers(1) as here:
                plan = plan_scene(region, scene_maker(consumers, begun), task.store, here)
        except SHORT:  # the totals are shared out again
            raise
        except InputError as error:
            error.args = (f"{region.settings.name}: {error}",)
            raise
        except Exception as error:
            error.add_note(f"It came of planning {region.settings.name}.")
            raise
        (folder / _MADE_FROM).unlink(missing_ok=True)
        save_part(plan, folder)
        (folder / _MADE_FROM).write_text(json.dumps({"key": key, "files": _stamps(folder)}), encoding="utf-8")
    return PlannedPart(folder, json.loads((folder / SUMMARY).read_text(encoding="utf-8")), is_reused)


def _made_from(folder: Path) -> dict[str, Any]:
    return json.loads((folder / _MADE_FROM).read_text(encoding="utf-8"))


def _stamps(folder: Path, names: list[str] | None = None) -> dict[str, list[int]]:
    found = {name: (folder / name).stat() for name in names or files_in(folder)}
    return {name: [status.st_size, status.st_mtime_ns] for name, status in found.items()}


def _holds(folder: Path, key: str) -> bool:
    """Whether it is the whole plan of this key, and nobody has touched it since."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        made = _made_from(folder)
        return bool(made["key"] == key and made["files"] == _stamps(folder, list(made["files"])))
    return False
