"""Building files to one clean set of footprints in the plan's CRS."""

import gc
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.evidence.buildings import Buildings
from regionplan.config.sources import Inputs
from regionplan.errors import InputError
from regionplan.inputs.buildings.columns import (
    building_request,
    check_named_columns,
    demand_advice,
    describe_buildings,
    doubt_columns,
)
from regionplan.inputs.buildings.estimates import ESTIMATES
from regionplan.inputs.buildings.figures import LARGEST_ROOF_M2
from regionplan.inputs.buildings.files import BuildingFile, file_labels, read_pieces
from regionplan.inputs.buildings.identity import identify
from regionplan.inputs.buildings.repeats import find_repeats
from regionplan.inputs.buildings.uses import Use
from regionplan.inputs.findings import Findings, TooManyError, tallied
from regionplan.inputs.geography import (
    WGS84,
    Shapes,
    Window,
    centre_of,
    choose_crs,
    distance_km,
    place,
    project,
    unwrap,
)
from regionplan.inputs.vector.attributes import TEXT
from regionplan.inputs.vector.features import MAX_FEATURES, Reading
from regionplan.inputs.vector.request import BATCH_FEATURES

# The settings of `Buildings` that bear on reading. A change to any other needs no second read.
SETTINGS_READ = (
    "min_confidence",
    "class_column",
    "electrified_column",
    "keep_repeats",
    "id_column",
    "keep_columns",
    *("demand_column", "demand_unit", "peak_column", "peak_unit", "access_column"),
)
NO_PLACE = "with no usable place or outline"
STRAY = "far from the rest"
_LARGEST_MEDIAN_M2 = 5000


@dataclass(frozen=True, eq=False)
class Footprints:
    """The usable buildings of a region, a row for each."""

    xy: Floats
    area_m2: Floats
    """NaN for a point whose file gives no area."""
    use_index: Ints
    """Position in `uses`."""
    uses: tuple[Use, ...]
    """The distinct descriptions of use."""
    file_index: Ints
    """Position in `files`."""
    files: tuple[str, ...]
    existing: Bools
    """Already has power."""
    bounds: Floats
    """West, south, east and north edge of the outline; NaN for a point."""
    wkb: Shapes
    """The outline as well-known binary, a quarter of the size of a shapely object; None for a point."""
    position: Ints
    """Its row in `read`."""
    read: pd.DataFrame
    """Every building read, in file order: `source_id`, why it is `dropped` if it is, and the kept columns."""
    facilities: pd.DataFrame | None = None
    """`id`, `name`, `outline`, `kwh` and `peak_kw` of the last rows, which are from `inputs.facilities`."""
    estimates: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ESTIMATES, dtype=float))
    """By `position`, for the buildings that have any: `kwh` a year, own `peak_kw` and chance of `access`."""
    demand_advice: str = ""
    """How to use a column of energy that a file has and no setting names."""
    placed_home: Ints | None = None
    """For a building placed from a count, a number that those of its consumer share; 0 for any other."""

    @property
    def placed(self) -> Bools:
        return np.zeros(len(self), dtype=bool) if self.placed_home is None else self.placed_home > 0

    def estimate(self, name: str) -> Floats:
        """One of `estimates` for each building; NaN where it has none."""
        return self.estimates[name].reindex(self.position).to_numpy(dtype=float)

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def is_listed(self) -> Bools:
        """Which rows are entries in a list of facilities, and not roofs."""
        return np.arange(len(self)) >= len(self) - (0 if self.facilities is None else len(self.facilities))

    @property
    def n_read(self) -> int:
        return len(self.read)

    @property
    def dropped(self) -> dict[str, int]:
        """How many more were read and are not here, by reason."""
        return count_reasons(self.read)

    def without(self, drop: Bools, reason: str) -> "Footprints":
        if not drop.any():
            return self
        rows: dict[str, Any] = {
            name: value[~drop] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **rows, read=with_reason(self.read, self.position[drop], reason))


def with_reason(read: pd.DataFrame, positions: Ints, reason: str) -> pd.DataFrame:
    """The buildings read, with these dropped too. One that is dropped already keeps its reason."""
    drop = np.zeros(len(read), dtype=bool)
    drop[positions] = True
    return read.assign(dropped=read["dropped"].mask(drop & read["dropped"].isna(), reason))


def count_reasons(read: pd.DataFrame) -> dict[str, int]:
    """How many buildings are dropped for each reason, the commonest first."""
    counts = read["dropped"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    return {str(reason): int(count) for reason, count in counts.items()}


def list_reasons(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items())


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and few cycles: searching for those takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def read_buildings(
    inputs: Inputs,
    settings: Buildings,
    crs_wanted: str | None,
    boundary: Window | None,
    findings: Findings,
    most: int = MAX_FEATURES,
) -> tuple[Footprints, pyproj.CRS]:
    """Every building file, cleaned and joined, and the CRS chosen for them."""
    readings = [
        Reading(building_request(path, inputs, settings, boundary), findings) for path in inputs.buildings
    ]
    labels = file_labels(inputs.buildings)
    table, read, advice = _read_files(readings, labels, settings, findings, most)
    table, read = usable_rows(table, read, settings, findings)
    if not len(table):
        raise nothing_to_plan(readings, count_reasons(read))
    findings.warnings += idle_files(labels, np.bincount(table["file"], minlength=len(readings)))
    if boundary is None:
        stray = _strays(table[["lon", "lat"]].to_numpy(), inputs.stray_km, findings)
        table, read = table[~stray], with_reason(read, table.index.to_numpy()[stray], STRAY)
    crs = choose_crs(table[["lon", "lat"]].to_numpy(), crs_wanted)
    footprints = replace(measure(table, crs, tuple(labels), read), demand_advice=advice)
    check_sizes(footprints, inputs.buildings, findings)
    if not settings.keep_repeats:
        footprints = without_repeats(footprints, table["has_id"].to_numpy(), findings)
    return footprints, crs


def _read_files(
    readings: list[Reading], labels: list[str], settings: Buildings, findings: Findings, most: int
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """`tabulate` of all files, and `demand_advice`."""
    files, room = [], most
    for reading, label in zip(readings, labels, strict=True):
        with closing(read_pieces(reading, label, room)) as pieces:
            files.append(next(pieces))
        if (room := room - len(files[-1].places)) < 0:
            raise TooManyError.of(f"The files hold over {most:,} buildings")
    filled = {number: file for number, file in enumerate(files) if len(file.places)}
    if not filled:
        raise nothing_to_plan(readings, {})
    check_named_columns(files, settings, findings)
    findings.warnings += doubt_columns([*filled.values()], settings)
    return *tabulate(filled, settings, findings), demand_advice([*filled.values()], settings)


def tabulate(
    files: dict[int, BuildingFile], settings: Buildings, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each building's place and what its columns say; and its id and kept columns. `files` are by number."""
    table = pd.concat(
        [
            file.places.join(describe_buildings(file, settings, findings)).assign(file=number)
            for number, file in files.items()
        ],
        ignore_index=True,
    )
    read = identify([*files.values()], settings, findings)
    read.insert(1, "dropped", pd.Series(None, index=read.index, dtype=TEXT))
    table["has_id"] = (read["source_id"] != table.pop("default_id")).to_numpy(dtype=bool)
    return table, read


def usable_rows(
    table: pd.DataFrame, read: pd.DataFrame, settings: Buildings, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of `table` that may be buildings, and `read` with the reason for each of the others."""
    if settings.min_confidence not in (0, Buildings().min_confidence):
        _doubt_confidence(findings, given=int(table["confidence"].notna().sum()))
    for reason, drop in (
        (NO_PLACE, ~table["is_usable"]),
        (
            f"below buildings.min_confidence = {settings.min_confidence:g}",
            table["confidence"] < settings.min_confidence,
        ),
        ("marked as poles or power houses", table["is_equipment"]),
    ):
        read = with_reason(read, np.flatnonzero(drop), reason)
    return table[read["dropped"].isna()], read


@tallied
def _doubt_confidence(findings: Findings, *, given: int) -> None:
    if not given:
        findings.warnings.append("buildings.min_confidence has no effect: no building has a confidence.")


def idle_files(labels: list[str], counts: Ints) -> list[str]:
    named = zip(labels, counts, strict=True)
    return [f"{label} adds no buildings to the region." for label, count in named if not count]


def without_repeats(
    footprints: Footprints, has_id: Bools, findings: Findings, counts: Bools | None = None
) -> Footprints:
    """Messages are of the buildings that `counts` marks, or else of all."""
    is_repeat = _repeats(footprints, has_id, findings, counts)
    return _hand_on_estimates(footprints, is_repeat).without(is_repeat, "repeated")


def _hand_on_estimates(footprints: Footprints, is_repeat: Bools) -> Footprints:
    """A repeat's figures fill the blanks of the building that it repeats, as a survey's do a roof's."""
    from scipy.spatial import KDTree

    position, estimates = footprints.position, footprints.estimates
    rows = np.flatnonzero(is_repeat & np.isin(position, estimates.index))
    if not len(rows):
        return footprints
    nearest = KDTree(footprints.xy[~is_repeat], balanced_tree=False).query(footprints.xy[rows])[1]
    handed = estimates.loc[position[rows]].groupby(position[~is_repeat][nearest]).first()
    return replace(footprints, estimates=estimates.combine_first(handed))


def _repeats(footprints: Footprints, has_id: Bools, findings: Findings, counts: Bools | None) -> Bools:
    said = np.empty(len(footprints.uses), dtype=object)
    said[:] = ["|".join(clue.value for clue in use).casefold() for use in footprints.uses]
    kind = pd.factorize(said)[0][footprints.use_index]
    own_id = np.full(len(footprints), -1)
    own_id[has_id] = pd.factorize(footprints.read["source_id"].iloc[footprints.position[has_id]])[0]
    is_described = (said != "")[footprints.use_index] | footprints.existing | has_id
    return find_repeats(
        footprints.xy, footprints.wkb, kind, own_id, is_described, footprints.file_index, findings, counts
    )


def nothing_to_plan(readings: list[Reading], dropped: dict[str, int]) -> InputError:
    names = ", ".join(str(reading.request.path) for reading in readings)
    first, window = readings[0], readings[0].request.window
    seen = np.concatenate([reading.seen_lonlat for reading in readings])
    if filtered := next((reading for reading in readings if reading.filtered_out), None):
        return InputError(f"{names}: {filtered.filter_report}. Change the filter.")
    if window is not None and len(seen) and not any("confidence" in reason for reason in dropped):
        swapped = shapely.intersects_xy(
            window.shape.buffer(0.1), unwrap(seen[:, 1], window.centre[0]), seen[:, 0]
        )
        advice = (
            first.swap_advice if swapped.any() else "Check that both are of the same region, and their CRS."
        )
        return InputError(
            f"{names}: no building is inside the boundary {first.request.inputs.boundary}. The buildings are "
            f"near {place(*centre_of(seen))} and the boundary near {place(*window.centre)}. {advice}"
        )
    reasons = "".join(f"; {count:,} {reason}" for reason, count in dropped.items())
    return InputError(f"{names}: holds no usable buildings{reasons}. Check that it is the file you meant.")


def _strays(lonlat: Floats, stray_km: float, findings: Findings) -> Bools:
    """A few buildings far from all the rest: a lost minus sign, a swapped row, a test point."""
    away_km = distance_km(lonlat, centre_of(lonlat))
    stray = away_km > max(stray_km, 5 * np.quantile(away_km, 0.75, method="lower"))
    if not 0 < stray.sum() <= max(3, len(lonlat) / 100):
        return np.zeros(len(lonlat), dtype=bool)
    findings.warnings.append(stray_warning(int(stray.sum()), away_km[stray].min(), lonlat[stray][0]))
    return stray


def stray_warning(count: int, away_km: float, first_lonlat: Floats) -> str:
    return (
        f"{count:,} buildings lie over {away_km:,.0f} km from the rest, the first at {place(*first_lonlat)}, "
        "and are taken for errors. If they are real, raise inputs.stray_km."
    )


def measure(table: pd.DataFrame, crs: pyproj.CRS, files: tuple[str, ...], read: pd.DataFrame) -> Footprints:
    """The rows of `table`, in the plan's CRS."""
    wkb, area_m2 = table.pop("wkb").to_numpy(copy=True), table["area_m2"].to_numpy(copy=True)
    xy, bounds = np.empty((len(table), 2)), np.empty((len(table), 4))
    for start in range(0, len(table), BATCH_FEATURES):
        rows = slice(start, start + BATCH_FEATURES)
        shapes = project(shapely.from_wkb(wkb[rows]), WGS84, crs)
        is_area = shapely.get_dimensions(shapes) == 2
        xy[rows] = shapely.get_coordinates(shapely.centroid(shapes))
        area_m2[rows] = np.where(is_area, shapely.area(shapes), area_m2[rows])
        shapes[~is_area] = None
        bounds[rows], wkb[rows] = shapely.bounds(shapes), shapely.to_wkb(shapes)
    use_index, uses = pd.factorize(table["use"])
    existing, position = table["existing"].to_numpy(), table.index.to_numpy(dtype=np.int64)
    return Footprints(
        xy,
        area_m2,
        use_index.astype(np.int64),
        tuple(uses),
        table["file"].to_numpy(dtype=np.int64),
        files,
        existing,
        bounds,
        wkb,
        position,
        read,
        estimates=table[ESTIMATES].dropna(how="all"),
    )


def check_sizes(footprints: Footprints, paths: tuple[Path, ...], findings: Findings) -> None:
    for number in np.unique(footprints.file_index):
        area_m2 = footprints.area_m2[(footprints.file_index == number) & np.isfinite(footprints.bounds[:, 0])]
        n_large, n_huge = (
            int((area_m2 > most_m2).sum()) for most_m2 in (_LARGEST_MEDIAN_M2, LARGEST_ROOF_M2)
        )
        typical = f"{np.median(area_m2) / 1e4:,.1f}" if 2 * n_large > len(area_m2) else ""
        _judge_sizes(
            findings, str(paths[number]), count=len(area_m2), n_large=n_large, n_huge=n_huge, typical=typical
        )


@tallied
def _judge_sizes(
    findings: Findings, path: str, *, count: int, n_large: int, n_huge: int, typical: str
) -> None:
    if 2 * n_large > count:
        raise InputError(
            f"{path}: its polygons are typically {typical} hectares, so they are villages or "
            "districts, not buildings. Give them as --boundary or inputs.districts, and footprints here; "
            "or, with a column of people, as --population."
        )
    if n_huge:
        findings.warnings.append(
            f"{Path(path).name}: {n_huge:,} polygons are over {LARGEST_ROOF_M2 / 1e4:g} hectares, yet each "
            "counts as one building. Remove them if they are land and not roofs."
        )
