"""`inputs.population` as the buildings of a region, alone or beside footprints."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Floats
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.buildings.footprints import Footprints
from regionplan.inputs.buildings.uses import Clue
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import WGS84, Window, choose_crs, project_xy, unwrap
from regionplan.inputs.population.cells import Square, place_in_cells
from regionplan.inputs.population.counting import MAX_PLACED, Placed
from regionplan.inputs.population.rounding import members
from regionplan.inputs.population.settlements import place_in_settlements
from regionplan.inputs.raster.dataset import is_raster
from regionplan.inputs.vector.attributes import TEXT, as_labels
from regionplan.model.consumers import PLACED_WARNING

_WIDEST_MEASURED_M = 1500
_FAR_FROM_FOOTPRINTS_M = 500
_MOST_PROBES = 200_000


@dataclass(frozen=True, eq=False)
class Settled:
    """A region's buildings, however they came."""

    buildings: Footprints
    crs: pyproj.CRS
    grid_lonlat: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Where a file of settlements says that MV passes."""


@dataclass(frozen=True)
class Counts:
    """What messages say of a file of counts."""

    path: str
    counts: str
    household_size: float
    per_building: float
    class_shares: dict[str, float]
    width_m: float

    @classmethod
    def of(cls, placed: Placed) -> "Counts":
        counting = placed.counting
        sizes = counting.household_size, counting.rounding.per_building
        return cls(str(counting.path), counting.counts, *sizes, counting.class_shares, placed.width_m)

    def nobody(self) -> InputError:
        return InputError(
            f"{self.path}: its {self.counts} make no consumer in the region. Check population.counts, and "
            "the boundary."
        )


def place_population(
    path: Path, settings: Settings, boundary: Window | None, findings: Findings, most: int = MAX_PLACED
) -> Settled:
    """Buildings for a region that has no footprints."""
    [placed] = place_runs(path, settings, boundary, findings, most, most + 1)
    if not (keep := inside_of(placed, boundary)).any():
        raise Counts.of(placed).nobody()
    lonlat = placed.lonlat[keep]
    extremes = [*lonlat.argmin(axis=0), *lonlat.argmax(axis=0)]
    crs = choose_crs(np.r_[lonlat[:: 1 + len(lonlat) // _MOST_PROBES], lonlat[extremes]], settings.site.crs)
    describe_placed(
        Counts.of(placed), int(keep.sum()), int(placed.n_buildings[keep].sum()), settings, findings
    )
    return Settled(as_buildings(placed, keep, crs, settings), crs, placed.grid_lonlat)


def add_population(
    mapped: Settled,
    path: Path,
    settings: Settings,
    boundary: Window | None,
    findings: Findings,
    most: int = MAX_PLACED,
) -> Settled:
    """Footprints come first. The counts are held against them and, only if asked, fill their gaps."""
    from scipy.spatial import KDTree

    real, crs = mapped.buildings, mapped.crs
    window = boundary or Window.round_points(project_xy(real.xy, crs, WGS84), 0.1)
    of_file = Findings(used=findings.used)
    [placed] = place_runs(path, settings, window, of_file, most, most + 1)
    inside, reach_m = inside_of(placed, window), gap_m(settings)
    far = inside.copy()
    far[inside] = np.isinf(
        KDTree(real.xy).query(project_xy(placed.lonlat[inside], WGS84, crs), distance_upper_bound=reach_m)[0]
    )
    if not fills_gaps(path, settings, (int(inside.sum()), int(far.sum()), len(real)), of_file, findings):
        return mapped
    describe_placed(Counts.of(placed), int(far.sum()), int(placed.n_buildings[far].sum()), settings, findings)
    return Settled(_joined(real, as_buildings(placed, far, crs, settings)), crs, placed.grid_lonlat)


def gap_m(settings: Settings) -> float:
    """A placed consumer further than this from every footprint is in a gap of the mapping."""
    return settings.population.fill_beyond_m or _FAR_FROM_FOOTPRINTS_M


def fills_gaps(
    path: Path, settings: Settings, counts: tuple[int, int, int], of_file: Findings, findings: Findings
) -> bool:
    """Whether consumers are added, given how many are placed and are in gaps, and how many footprints."""
    n_placed, n_far, n_real = counts
    found = (
        f"{path.name} makes {counted(n_placed, 'consumer')} "
        f"{'in the boundary' if settings.inputs.boundary else 'in the box round the footprints'}, {n_far:,} "
        f"of them over {gap_m(settings):,g} m from all {n_real:,} footprints."
    )
    if not settings.population.fill_beyond_m or not n_far:
        advice = " To add those, set population.fill_beyond_m." * bool(n_far)
        findings.warnings.append(f"Only the footprints are planned, not inputs.population. {found}{advice}")
        return False
    findings.add(of_file)
    findings.warnings.append(f"{found} Only those are added to the footprints.")
    return True


def place_runs(
    path: Path,
    settings: Settings,
    boundary: Window | None,
    findings: Findings,
    most: int,
    size: int,
    square: Square | None = None,
) -> Iterator[Placed]:
    """Consumers in runs of about `size` buildings. Over `most` in all are refused."""
    classes = settings.demand.classes
    if unknown := [name for name in settings.population.class_shares or () if name not in classes]:
        raise InputError(f"population.class_shares: {some(unknown)} is no demand class. Use {some(classes)}.")
    if is_raster(path):
        return place_in_cells(path, settings, boundary, findings, most, size, square)
    return place_in_settlements(path, settings, boundary, findings, most, size)


def inside_of(placed: Placed, boundary: Window | None) -> Bools:
    """A consumer belongs where it stands, so neighbouring regions add up to the whole."""
    lon, lat = placed.lonlat.T
    if boundary is None:
        return np.isfinite(lon)
    shapely.prepare(boundary.shape)
    return shapely.intersects_xy(boundary.shape, unwrap(np.nan_to_num(lon), boundary.centre[0]), lat)


def as_buildings(placed: Placed, keep: Bools, crs: pyproj.CRS, settings: Settings) -> Footprints:
    """A row for each building. Those of one consumer stand on the same spot."""
    label, shares = placed.counting.path.name, placed.counting.class_shares
    use_index = np.searchsorted(np.cumsum([*shares.values()]), placed.turn[keep], side="right")
    uses = (*((Clue(label, "population.class_shares", "chosen", name),) for name in shares), ())
    n_buildings = placed.n_buildings[keep]
    home, _ = members(n_buildings)
    read = placed.sources.take(placed.source[keep][home]).reset_index(drop=True)
    if not settings.buildings.id_column or is_raster(placed.counting.path):
        read["source_id"] += "#" + as_labels(placed.number[keep][home] + 1)
    read.insert(1, "dropped", pd.Series(None, index=read.index, dtype=TEXT))
    return Footprints(
        xy=project_xy(placed.lonlat[keep], WGS84, crs)[home],
        area_m2=np.full(len(home), np.nan),
        use_index=use_index[home],
        uses=uses,
        file_index=np.zeros(len(home), dtype=np.int64),
        files=(label,),
        existing=placed.existing[keep][home],
        bounds=np.broadcast_to(np.nan, (len(home), 4)),
        wkb=np.full(len(home), None),
        position=np.arange(len(home)),
        read=read,
        placed_home=home + 1,
    )


def _joined(real: Footprints, placed: Footprints) -> Footprints:
    shifts = {"use_index": len(real.uses), "file_index": len(real.files), "position": real.n_read}
    later = vars(placed) | {name: getattr(placed, name) + shift for name, shift in shifts.items()}
    rows: dict[str, Any] = {
        name: np.concatenate([value, later[name]])
        for name, value in (vars(real) | {"placed_home": np.zeros(len(real), int)}).items()
        if isinstance(value, np.ndarray)
    }
    read = pd.concat([real.read, placed.read.filter(real.read.columns)], ignore_index=True)
    return replace(real, **rows, uses=real.uses + placed.uses, files=real.files + placed.files, read=read)


def describe_placed(
    counting: Counts, count: int, n_buildings: int, settings: Settings, findings: Findings
) -> None:
    name, shares = Path(counting.path).name, counting.class_shares
    made_from = {
        "people": f"about {count * counting.per_building:,.0f} people, at "
        f"{counting.household_size:g} to a household",
        "households": "its households",
        "buildings": f"{counted(n_buildings, 'building')}, {n_buildings / count:.2f} to a consumer",
    }
    others = ", ".join(f"{share:.1%} {kind}" for kind, share in shares.items())
    classes = f"They are {others}, and the rest households" if shares else "All are households"
    findings.notes.append(
        f"{name}: {counted(count, 'consumer')} placed, for {made_from[counting.counts]}. {classes} "
        "(population.class_shares)."
    )
    findings.warnings.append(PLACED_WARNING)
    if counting.counts == "people" and settings.population.household_size is None:
        findings.warnings.append(
            f"{name}: a household is assumed to be {counting.household_size:g} people. The number of "
            "consumers and every cost rest on it: set population.household_size from a census."
        )
    if counting.counts == "buildings" and settings.population.buildings_per_consumer is None:
        findings.warnings.append(
            f"{name} counts buildings, not households. Its {n_buildings:,} are taken for "
            f"{counted(count, 'consumer')}, as huts share a home in northern Uganda. Every cost rests on "
            "that: set population.buildings_per_consumer, to 1 if each is a customer."
        )
    if counting.width_m > _WIDEST_MEASURED_M:
        findings.warnings.append(
            f"{name}: its counts are for areas about {counting.width_m / 1000:,.1f} km wide, so the villages "
            "within them are made up, and so is the choice between networks and kits. Give finer counts."
        )
