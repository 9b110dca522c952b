"""Hydro sites on rivers: where the terrain falls far enough within the length of a penstock."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.config.hydro import REFERENCE_KW
from regionplan.generation.technologies.hydro import HydroPower
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.region import Region
from regionplan.inputs.surroundings.water.rivers import Rivers
from regionplan.model.columns import Columns
from regionplan.model.stream import Stream
from regionplan.resources import water

_STEP_M = 50.0
# A mapped river can miss its valley by this much: HydroRIVERS is drawn on cells of about 460 m.
_ASIDE_M = 250.0
_JOINS_M = 1.0
# Sites are compared at the rating that this share of the mean flow gives, or the reference rating if less.
_COMPARED_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class _Falls(Columns):
    """Stretches of river, each the best that ends at its power house."""

    xy: Floats
    intake_xy: Floats
    reach: Ints
    """The row of the rivers that gives its flow."""
    head_m: Floats
    penstock_m: Floats
    price_per_kw: Floats
    course: Ints
    along_m: Floats
    """How far down its course the power house is."""


def hydro_streams(
    region: Region, consumers_xy: Floats, hydro: HydroPower, findings: Findings
) -> tuple[Stream, ...]:
    """The user's sites that may be built on, then those found on rivers."""
    settings, given, rivers = hydro.settings, region.water.streams, region.water.rivers
    if not (settings.enabled and (given or len(rivers.lines))):
        return ()
    buildings, kept, faults = KDTree(consumers_xy), [], defaultdict(list)
    for stream in given:
        if fault := _fault(stream, hydro, buildings, region.exclusions):
            faults[fault].append(stream.name)
        else:
            kept.append(stream)
    findings.warnings += [f"Hydro: {some(names)} cannot be used, {fault}." for fault, names in faults.items()]
    if len(rivers.lines) and region.elevation is not None:
        falls = _falls(rivers, region.elevation, hydro, findings)
        falls = falls[buildings.query(falls.xy)[0] <= settings.reach_m]
        if region.exclusions is not None:
            penstocks = shapely.linestrings(np.stack([falls.intake_xy, falls.xy], axis=1))
            falls = falls[~shapely.intersects(region.exclusions, penstocks)]
        falls = falls[_apart(falls, given, hydro)]
        found = [_stream(falls, row, rivers, len(given) + row + 1) for row in range(len(falls))]
        kept += map(region.water.gauge.lend_to, found) if region.water.gauge else found
        findings.notes.append(f"{counted(len(found), 'hydro site')} found on the rivers.")
        if not found:
            findings.warnings.append(
                f"Hydro: no site was found on the rivers. None in reach falls hydro.min_head_m = "
                f"{settings.min_head_m:g} m within hydro.max_penstock_m = {settings.max_penstock_m:g} m with "
                f"water for hydro.min_kw = {settings.min_kw:g} kW."
            )
    return tuple(kept)


def _fault(stream: Stream, hydro: HydroPower, buildings: KDTree, exclusions: shapely.Geometry | None) -> str:
    settings = hydro.settings
    if buildings.query(stream.xy)[0] > settings.reach_m:
        return f"with no building within hydro.reach_m = {settings.reach_m:g} m"
    if exclusions is not None and shapely.intersects_xy(exclusions, *stream.xy):
        return "in an area of inputs.exclude"
    if not hydro.turbines(stream.head_m):
        return "with a head that suits none of hydro.turbines"
    if hydro.most_kw(stream) < settings.min_kw:
        return f"with too little water for hydro.min_kw = {settings.min_kw:g} kW"
    return ""


def _stream(falls: _Falls, row: int, rivers: Rivers, hydro_id: int) -> Stream:
    reach = falls.reach[row]
    dry_m3s, (x, y) = float(rivers.dry_flow_m3s[reach]), falls.xy[row].tolist()
    return Stream(
        float(rivers.flow_m3s[reach]),
        round(float(falls.head_m[row]), 1),
        float(falls.penstock_m[row].round()),
        None if np.isnan(dry_m3s) else dry_m3s,
        hydro_id=hydro_id,
        name=f"{rivers.name[reach] or 'River site'} {hydro_id}",
        origin="found",
        xy=(x, y),
    )


def _falls(rivers: Rivers, elevation: Raster, hydro: HydroPower, findings: Findings) -> _Falls:
    none, no_xy, no_rows = np.empty(0), np.empty((0, 2)), np.empty(0, np.int64)
    parts, unknown_m = [_Falls(no_xy, no_xy, no_rows, none, none, none, no_rows, none)], 0.0
    for xy, reach in _courses(rivers):
        floor_m = _valley_floor_m(xy, elevation)
        unknown_m += _STEP_M * np.isnan(floor_m).sum()
        for run in np.split(np.arange(len(xy)), 1 + np.flatnonzero(np.diff(np.isnan(floor_m)))):
            if len(run) > 2 and not np.isnan(floor_m[run[0]]):
                down = run if np.cov(run, floor_m[run])[0, 1] <= 0 else run[::-1]
                bed_m = _river_bed_m(floor_m[down], elevation.cell_m)
                parts.append(_best_intakes(xy[down], bed_m, reach[down], rivers, hydro, len(parts)))
    if unknown_m > 0.2 * shapely.length(rivers.lines).sum():
        findings.warnings.append(
            f"Hydro: {unknown_m / 1000:,.0f} km of the rivers lie outside the elevation raster, or over "
            "inputs.margin_km from the buildings, and were not searched for sites."
        )
    return _Falls.join(parts)


def _courses(rivers: Rivers) -> Iterator[tuple[Floats, Ints]]:
    """Reaches joined end to end, as evenly spaced points and the reach of each.

    Where several meet, the two with most water are one course, and the others end there.
    """
    lines = rivers.lines
    ends = np.stack([shapely.get_coordinates(shapely.get_point(lines, k)) for k in (0, -1)], axis=1)
    meeting: dict[tuple[float, ...], list[tuple[int, int]]] = defaultdict(list)
    for reach in np.argsort(-rivers.flow_m3s, kind="stable").tolist():
        for end in (0, 1):
            meeting[tuple(np.round(ends[reach, end] / _JOINS_M).tolist())].append((reach, end))
    joined = {a: b for pair in meeting.values() if len(pair) > 1 for a, b in (pair[:2], pair[1::-1])}
    is_done = np.zeros(len(lines), bool)
    starts = [(reach, end) for reach in range(len(lines)) for end in (0, 1)]
    for start in sorted(starts, key=joined.__contains__):  # free ends first, which leaves only rings
        reaches, parts = [], []
        here: tuple[int, int] | None = start
        while here and not is_done[here[0]]:
            reach, end = here
            is_done[reach] = True
            reaches.append(reach)
            parts.append(shapely.get_coordinates(lines[reach])[:: -1 if end else 1])
            here = joined.get((reach, 1 - end))
        if reaches:
            corners = np.vstack(parts)
            corner_m = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
            along_m = np.arange(0, corner_m[-1], _STEP_M)
            xy = np.column_stack([np.interp(along_m, corner_m, axis) for axis in corners.T])
            of_corner = np.repeat(reaches, [len(part) for part in parts])
            if len(xy) > 2:
                yield xy, of_corner[corner_m.searchsorted(along_m, "right") - 1]


def _valley_floor_m(xy: Floats, elevation: Raster) -> Floats:
    """The lowest land across the river at each point; NaN where the point itself has no height."""
    along = np.gradient(xy, axis=0)
    across = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    offsets_m = np.linspace(
        -_ASIDE_M, _ASIDE_M, 1 + 2 * int(np.ceil(_ASIDE_M / max(elevation.cell_m / 2, 25)))
    )
    heights_m = np.array([elevation.sample(xy + offset_m * across) for offset_m in offsets_m])
    return np.where(np.isnan(heights_m[len(offsets_m) // 2]), np.nan, np.fmin.reduce(heights_m))


def _river_bed_m(floor_m: Floats, cell_m: float) -> Floats:
    """The nearest profile that never rises, once single pits and bumps are taken out."""
    from scipy.ndimage import median_filter
    from scipy.optimize import isotonic_regression

    size = 1 + 2 * max(2, int(np.ceil(1.5 * cell_m / _STEP_M)))
    return isotonic_regression(median_filter(floor_m, size, mode="mirror"), increasing=False).x


def _best_intakes(
    xy: Floats, bed_m: Floats, reach: Ints, rivers: Rivers, hydro: HydroPower, course: int
) -> _Falls:
    """For a power house at each point, the intake upstream that makes a kW cheapest."""
    settings = hydro.settings
    house = np.arange(len(xy))[:, None]
    intake = np.maximum(house - np.arange(1, int(settings.max_penstock_m / _STEP_M) + 1), 0)
    head_m = np.maximum(bed_m[intake] - bed_m[house], 1e-6)
    length_m = np.hypot(_STEP_M * (house - intake), head_m)
    # Reaches give the flow at their lower end, so the lesser of the two ends' is taken.
    source = np.where(
        rivers.flow_m3s[reach[intake]] <= rivers.flow_m3s[reach[house]], reach[intake], reach[house]
    )
    flow_m3s, kw_per_m3s = rivers.flow_m3s[source], np.zeros(head_m.shape)
    for kind in settings.turbines:
        suits = (kind.min_head_m <= head_m.round(1)) & (head_m.round(1) <= kind.max_head_m)
        kw_per_m3s = np.maximum(kw_per_m3s, suits * head_m * water.kw_per_m3s(kind, 1.0, settings))
    is_enough = kw_per_m3s * flow_m3s * (1 - settings.residual_share) >= settings.min_kw
    kw = np.clip(kw_per_m3s * _COMPARED_SHARE * flow_m3s, 1e-9, REFERENCE_KW)
    diameter_m = water.penstock_diameter_m(kw / np.maximum(kw_per_m3s, 1e-9), head_m, length_m, settings)
    price = (settings.turbine_price_per_kw + settings.works_price_per_kw) * hydro.scaled_kw(kw, head_m)
    price += settings.penstock_price_per_m * diameter_m * length_m
    price_per_kw = np.where(is_enough & (head_m >= settings.min_head_m), price / kw, np.inf)
    rows = np.flatnonzero(np.isfinite(price_per_kw).any(axis=1))
    best = rows, price_per_kw[rows].argmin(axis=1)
    columns = (values[best] for values in (source, head_m, length_m, price_per_kw))
    return _Falls(xy[rows], xy[intake[best]], *columns, np.full(len(rows), course), _STEP_M * rows)  # type: ignore[call-arg]


def _apart(falls: _Falls, given: tuple[Stream, ...], hydro: HydroPower) -> Ints:
    """The cheapest first, passing over any that is near one taken or would use the same fall."""
    if not len(falls):
        return np.empty(0, np.int64)
    settings, tree = hydro.settings, KDTree(falls.xy)
    is_free, taken = np.ones(len(falls), bool), []
    for stream in given:
        within_m = max(settings.spacing_m, settings.max_penstock_m, hydro.penstock_m(stream))
        is_free[tree.query_ball_point(stream.xy, within_m)] = False
    for row in np.argsort(falls.price_per_kw.round(6), kind="stable").tolist():
        if is_free[row]:
            taken.append(row)
            is_free[tree.query_ball_point(falls.xy[row], settings.spacing_m)] = False
            near = np.array(tree.query_ball_point(falls.xy[row], settings.max_penstock_m))
            below_m = falls.along_m[near] - falls.along_m[row]
            overlaps = (below_m > -falls.penstock_m[row]) & (below_m < falls.penstock_m[near])
            is_free[near[overlaps & (falls.course[near] == falls.course[row])]] = False
    return np.array(taken, np.int64)
