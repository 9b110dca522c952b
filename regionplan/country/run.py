"""The steps of a plan that is made a tile at a time, in order."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from regionplan.config.settings import Settings
from regionplan.country.cutting import cut_tiles
from regionplan.country.division import Division, tile_area
from regionplan.country.estimate import Needs
from regionplan.country.holdings import Holdings
from regionplan.country.parts import PlannedPart
from regionplan.country.sharing.tasks import Rounds
from regionplan.country.sharing.totals import national_keys
from regionplan.country.steps import Steps
from regionplan.country.units import TileTask, ZonedTile, zone_tile
from regionplan.country.work import (
    delete_all_but,
    link_files,
    open_work_folder,
    refuse_unshared_disk,
    work_folder,
)
from regionplan.demand.shelved import Shelved, TileFile, shelve_consumers
from regionplan.execution.workers import Workers, open_workers
from regionplan.inputs.country import Country, cell_index, count_roughly, read_country, region_settings
from regionplan.inputs.findings import Findings
from regionplan.inputs.settings.arguments import Sources
from regionplan.inputs.settings.file import Overrides
from regionplan.model.merit.floors import district_floors
from regionplan.outputs.folder.plan import check_plan_folder
from regionplan.outputs.folder.saving import replace_folder
from regionplan.outputs.overview import National, write_overview
from regionplan.planning.pipeline import Progress
from regionplan.planning.warm_up import warm_up
from regionplan.swap import files_in


def plan_country(
    *inputs: Sources,
    out: str | os.PathLike[str],
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Plan a region of any size a tile at a time, and write an overview and a folder for each district.

    The tiles are kept in a folder beside `out`, so that the same call resumes a run that was stopped, and
    after a change plans again only what that touches.

    Args:
        *inputs: A region file or its folder, or files of buildings.
        out: The folder, which is made if need be. An earlier plan in it is replaced.
        overrides: `KEY=VALUE` strings, or a mapping of dotted keys, such as `inputs.grid`.
        workers: How many processes to use. Unset, one for each core. It never changes the result.
        scheduler: The address of a Dask scheduler, whose workers must see the inputs and `out`.
        cache: A folder in which the districts' finished stages are kept, as in `plan_region`.
        progress: Called as `progress(step, done, total)`, where `done / total` is of the whole run.

    Returns:
        The summary of the whole, as in `summary.json`. `load_plan(out, district=...)` reads a district.

    Example:
        >>> pd.DataFrame(homes, columns=["lon", "lat"]).to_csv("homes.csv")
        >>> regionplan.plan_country("homes.csv", out="country", workers=1)["consumers"]["minigrid"]
        60
    """
    settings = region_settings(*inputs, overrides=overrides)
    with open_workers(workers, scheduler, warm_up) as running:
        run = Run(settings, Path(out), Steps(running, progress), None if cache is None else Path(cache))
        return run.plan()


@dataclass(frozen=True, eq=False)
class Run:
    """`tell` is given what the user should know before the run ends."""

    settings: Settings
    out: Path
    steps: Steps
    cache: Path | None
    keeps_tiles: bool = True
    tell: Callable[[str], None] = lambda text: None

    @property
    def workers(self) -> Workers:
        return self.steps.workers

    def plan(self) -> dict[str, Any]:
        check_plan_folder(self.out)
        inputs = self.settings.inputs
        refuse_unshared_disk(self.out, inputs, self.workers)
        # With a boundary or a filter, the files may hold far more than is planned.
        if is_counted := not (inputs.boundary or inputs.buildings_filter):
            self._foresee(count_roughly(self.settings))
        with open_work_folder(self.out, keep=self.keeps_tiles) as work:
            with self.steps.step("reading"):
                country = read_country(self.settings, work, self.workers)
            if not is_counted:
                self._foresee(country.n_read)
            if self.settings.budget.total is not None:  # a name that is wrong is refused now
                district_floors(self.settings.budget, country.region.districts)
            findings = Findings()
            division, shelved = self.divide(country, work, findings)
            with self.steps.step("planning"):
                cache = self.cache and self.cache.resolve()
                planned = Rounds(division, self.steps, work, self.out.resolve(), cache).run()
            with self.steps.step("overview"):
                summary = self._publish(division, planned, shelved, findings)
            delete_all_but(
                work / "zones", [path for one in division.zoned for path in (one.units, one.members)]
            )
            delete_all_but(work / "parts", [])
        return summary

    def _foresee(self, buildings: int) -> None:
        needs = Needs.of(buildings, self.settings, self.workers.processes)
        needs.refuse_small_disk(self.out, work_folder(self.out))
        self.tell(str(needs))

    def divide(self, country: Country, work: Path, findings: Findings) -> tuple[Division, Shelved]:
        """The steps that settle the parts."""
        steps, settings = self.steps, country.region.settings.for_last_stage
        country = replace(country, region=replace(country.region, settings=settings))
        with steps.step("consumers"):
            tile_of_cell = cut_tiles(*cell_index(country.cells), country.counts, settings.tiles.buildings)
            shelved = shelve_consumers(country, tile_of_cell, work, self.workers)
        tiles = [tile for tile in shelved.tiles if tile.n_consumers]
        with steps.step("clustering"):
            holdings = Holdings.of(country.region, findings)
            zoned = self._zone(country, holdings, tiles, work / "zones")
        with steps.step("regional"):
            return Division.of(country, holdings, tiles, zoned, self.workers), shelved

    def _zone(
        self, country: Country, holdings: Holdings, tiles: list[TileFile], folder: Path
    ) -> list[ZonedTile]:
        def task(number: int) -> TileTask:
            area = tile_area(tiles[number])
            region = holdings.for_tile(country.cropped(area), area)
            return TileTask(tiles[number], region, *holdings.nearby(area)[:2], folder)

        return self.steps.run(zone_tile, task, [tile.n_consumers for tile in tiles])

    def _publish(
        self, division: Division, planned: list[PlannedPart], shelved: Shelved, findings: Findings
    ) -> dict[str, Any]:
        country, region = division.country, division.country.region
        reused = [sum(one.is_reused for one in done) for done in (division.zoned, planned)]
        if any(reused):
            self.tell(
                f"Reused the zones of {reused[0]:,} of {len(division.tiles):,} tiles, and {reused[1]:,} of "
                f"{len(planned):,} folders."
            )
        totals = national_keys(region.settings, [one.summary for one in planned])
        warnings = *country.warnings, *shelved.warnings, *findings.warnings, *division.warnings
        tiles = {"count": len(division.tiles), "reused": reused[0], "parts_reused": reused[1]}
        national = National(
            region.settings,
            region.crs,
            region.districts,
            region.grid,
            warnings=warnings,
            census=shelved.census,
            dropped=shelved.dropped,
            timings_s=self.steps.timings_s,
            extra={"tiles": tiles} | totals,
        )
        with replace_folder(self.out) as root:
            for part, one in zip(division.parts, planned, strict=True):
                link_files(one.folder, files_in(one.folder), root / part.path)
            return write_overview(root, division.parts, national, self.workers)
