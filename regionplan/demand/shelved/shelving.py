"""Have workers make and write a country's consumers, and put together what they say of them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.settings import Settings
from regionplan.demand.census.match import report_census
from regionplan.demand.census.targets import census_targets
from regionplan.demand.connections import NoCustomersError, doubt_drops
from regionplan.demand.consumers import default_demand
from regionplan.demand.evidence import district_kwh
from regionplan.demand.idle_settings import idle_settings
from regionplan.demand.shelved.batches import make_batch
from regionplan.demand.shelved.dealing import Dealer, national_classes, near_the_hull
from regionplan.demand.shelved.tiles import Gathering, TileFile, gather_tile
from regionplan.inputs.country.country import Country
from regionplan.inputs.country.lattice import cell_xy, grouped
from regionplan.inputs.country.messages import put_together
from regionplan.inputs.country.shelf import Record, SheetIndex, Shelf, run_kept
from regionplan.inputs.country.streaming import total_reasons
from regionplan.inputs.findings import Findings
from regionplan.inputs.frames import by_name
from regionplan.inputs.settings.finance import doubt_pay_districts
from regionplan.inputs.surroundings.districts import no_district_holds
from regionplan.tasks import Mapper


@dataclass(frozen=True, eq=False)
class Shelved:
    """A country's consumers on disk. Its messages and figures are of the whole country."""

    tiles: list[TileFile]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    census: tuple[dict[str, Any], ...]
    dropped: dict[str, int]
    """The buildings read that no tile's file holds, by reason: those with no place, or none near a
    consumer."""
    all_dropped: dict[str, int]
    """Those, and the dropped ones in the files."""


def shelve_consumers(country: Country, tile_of_cell: Ints, folder: Path, mapper: Mapper) -> Shelved:
    """Write each tile's consumers into `folder/consumers`, reusing what an earlier run left there.

    `tile_of_cell` numbers a tile from 0 for each of `country.cells`. A consumer is in the tile of its main
    building. Raises InputError as `make_consumers` does.
    """
    if len(tile_of_cell) != len(country.cells) or tile_of_cell.min() < 0:
        raise ValueError("each cell needs a tile")
    region, findings, shelf = country.region, Findings(), Shelf(Path(folder).absolute() / "consumers")
    settings = region.settings.for_last_stage
    classes, listed_class = national_classes(country, settings, findings)
    targets = census_targets(region, near_the_hull(country), findings) if settings.census.is_given else None
    district_kwh(region, findings)
    dealer = Dealer(country, settings, tile_of_cell, classes, listed_class, targets)
    cells = [country.cells[rows] for rows in grouped(tile_of_cell, int(tile_of_cell.max()) + 1)]
    filled = [tile for tile, own in enumerate(cells) if len(own)]
    records = run_kept(mapper, make_batch, [dealer.batch(tile, cells[tile]) for tile in filled], shelf.folder)
    made = {tile: record for tile, record in zip(filled, records, strict=True) if "sheet" in record}
    put_together((record["findings"] for record in made.values()), findings)

    index = SheetIndex([record["sheet"] for record in made.values()])
    tasks = [Gathering(own, index.holding(own), region.crs) for own in cells]
    gathered = run_kept(mapper, gather_tile, tasks, shelf.folder)
    shelf.keep_only([*records, *gathered])
    written = [record for record in gathered if "name" in record]
    all_dropped = dict((Counter(country.dropped) + total_reasons([*made.values()])).most_common())
    if not written:
        raise NoCustomersError.of(country.n_read, all_dropped)
    dropped = dict((Counter(all_dropped) - total_reasons(written)).most_common())
    if country.n_read != (count := sum(dropped.values()) + sum(record["n_buildings"] for record in written)):
        raise RuntimeError(f"{country.n_read} buildings were read, but {count} are accounted for")

    census: tuple[dict[str, Any], ...] = ()
    if targets:
        outcomes = [
            pd.DataFrame(record["census"], index=np.flatnonzero(dealer.district_tile == tile))
            for tile, record in made.items()
            if record["census"]
        ]
        census = report_census(region, targets, pd.concat(outcomes or [pd.DataFrame()]), findings)
    warnings = _national_warnings(country, settings, [*made.values()], written, all_dropped)
    return Shelved(
        tiles=[_tile_file(record, own, shelf) for record, own in zip(gathered, cells, strict=True)],
        warnings=tuple(dict.fromkeys(map(by_name, [*warnings, *findings.warnings]))),
        notes=tuple(map(by_name, findings.notes)),
        census=census,
        dropped=dropped,
        all_dropped=all_dropped,
    )


def _tile_file(record: Record, cells: Ints, shelf: Shelf) -> TileFile:
    if "name" not in record:
        x, y = cell_xy(cells)[0].tolist() if len(cells) else (0.0, 0.0)
        return TileFile(shelf.folder / "none.parquet", "", (x, y, x, y), 0, 0)
    path = shelf.folder / record["name"]
    return TileFile(path, path.stem, tuple(record["bounds"]), record["n_buildings"], record["n_consumers"])


def _national_warnings(
    country: Country, settings: Settings, batches: list[Record], tiles: list[Record], dropped: dict[str, int]
) -> list[str]:
    region, demand = country.region, settings.demand
    by_class = sum((Counter(tile["by_class"]) for tile in tiles), Counter[str]())
    class_index = np.repeat(np.array([*map(int, by_class)], dtype=np.int64), list(by_class.values()))
    n_planned = sum(tile["n_planned"] for tile in tiles)
    areas_m2 = np.array([area if area > 0 else np.nan for batch in batches for area in batch["areas_m2"]])
    present = np.array([index for tile in tiles for index in tile["classes"]])
    warnings = [
        *default_demand(demand, class_index, n_planned, region.buildings.demand_advice),
        *doubt_drops(country.n_read, dropped),
        *doubt_pay_districts(settings, region.districts["name"]),
        *idle_settings(settings.buildings, demand, areas_m2, present, has_stages=bool(settings.stages.years)),
    ]
    path = region.district_data.path
    if path and len(region.districts) and not any(batch["n_in_districts"] for batch in batches):
        warnings.append(no_district_holds(path))
    ranked = ["demand.tier"] * isinstance(demand.tier, tuple)
    ranked += ["buildings.access_column"] * bool(settings.buildings.access_column)
    if ranked and len(batches) > 1:
        warnings.append(
            f"{' and '.join(ranked)}: homes are ranked within each tile, and not over the whole region, so "
            "each tile has the shares that are given for it. For shares by district, use "
            "demand.district_column or demand.district_access_column."
        )
    return warnings
