"""The existing MV of a region as a plan uses it: what may be tapped, and the feeders behind that."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.delivery import LAST_COUNTED_YEAR
from regionplan.config.settings import Settings
from regionplan.inputs.findings import Findings, counted, some
from regionplan.inputs.geography import WGS84, project_xy
from regionplan.inputs.region import Region
from regionplan.model.built.grid import TERMS, Feeders, complete_grid, nearest_row
from regionplan.model.consumers import Consumers
from regionplan.model.forest import Forest
from regionplan.model.schema import TABLES
from regionplan.network.mv.feeder.flow import Circuit, solve_flow
from regionplan.network.mv.feeder.joining import MvMap, join_lines
from regionplan.network.mv.feeder.present_load import with_present_load
from regionplan.network.mv.feeder.radial import Radial, make_radial

_FIGURES = ("r_ohm_per_km", "x_ohm_per_km", "ampacity_a")
_LEAST_KVA = 1e-3  # a rating of 0 would read as none
_SAME_VOLTAGE = 0.1
_READ = ("voltage_kv", "least_kv", "kva", "load_kw", *_FIGURES)


@dataclass(frozen=True, eq=False)
class ExistingMv:
    """With no substation there are no feeders, and `grid` has the features as they were read."""

    grid: gpd.GeoDataFrame
    """The plan's `existing_grid`. The features that may not be tapped come last."""
    feeders: Feeders
    findings: Findings

    @property
    def tappable(self) -> gpd.GeoDataFrame:
        return self.grid[self.grid["status"] != "unfed"]


def existing_mv(region: Region, consumers: Consumers) -> ExistingMv:
    """Join the region's lines, feed them from its substations, and put on them the load that they have."""
    settings, findings, substations = region.settings, Findings(), _with_all_columns(region.substations)
    features = _features(region)
    _doubt_years(features, substations, settings, findings)
    is_line = shapely.get_dimensions(features.geometry.to_numpy()) == 1
    lines = features[is_line].reset_index(drop=True)
    mv = _joined(lines, substations, settings)
    piece = np.unique(mv.pieces()[mv.spans.a], return_inverse=True)[1] + 1
    if substations.empty:
        line_id = np.full(len(lines), np.nan)
        line_id[mv.spans.line] = piece
        repeats, shapes = np.isnan(line_id), lines.geometry.to_numpy()
        if repeats.any():
            line_id[repeats] = line_id[~repeats][shapely.STRtree(shapes[~repeats]).nearest(shapes[repeats])]
        features.loc[is_line, "line_id"] = line_id
        _describe_unchecked(len(np.unique(piece)), features, findings)
        return ExistingMv(_as_plan_table(features, settings), Feeders.none(), findings)

    radial = _radial(mv, lines, substations, settings)
    feeders = _feeders(radial, lines, substations, settings, findings)
    _doubt_voltage(feeders, settings, findings)
    line_kw = np.append(lines["load_kw"].to_numpy(), np.nan)[radial.line] * _shares(
        radial.line, feeders.length_m
    )
    feeders = with_present_load(
        feeders, line_kw, substations["load_kw"].to_numpy(), region, consumers, findings
    )
    feeders = _held_to_spare(feeders, substations["capacity_kw"].to_numpy(), settings, findings)
    parts = [
        _cut_by_source(lines, mv, radial, piece),
        *_points(features[~is_line], substations, feeders, settings),
    ]
    grid = _inheriting(
        pd.concat([part for part in parts if len(part)], ignore_index=True), substations, feeders
    )
    _describe_joints(mv, radial, feeders, grid, findings)
    is_unfed = grid["substation_id"].isna() & grid["line_id"].notna()
    _describe_unfed(grid[is_unfed], feeders, settings, findings)
    if not settings.feeder.tap_unfed:
        grid = pd.concat([grid[~is_unfed], grid[is_unfed].assign(status="unfed")], ignore_index=True)
    return ExistingMv(_as_plan_table(grid, settings), feeders, findings)


def by_substation(region: Region, findings: Findings) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, Ints]:
    """The substations; the features that may be tapped, cut where they change substation; and the row of
    each one's substation, or -1. A substation with its features can be planned on without the others."""
    settings, substations, features = (
        region.settings,
        _with_all_columns(region.substations),
        _features(region),
    )
    if substations.empty:
        return substations, features, np.full(len(features), -1)
    substations["name"] = [name or f"Substation {k}" for k, name in enumerate(substations["name"], 1)]
    is_line = shapely.get_dimensions(features.geometry.to_numpy()) == 1
    lines = features[is_line].reset_index(drop=True)
    mv = _joined(lines, substations, settings)
    radial = _radial(mv, lines, substations, settings)
    feeders = Feeders.of(radial.parent, geometry=radial.geometry)
    cut = _cut_by_source(lines.assign(line=lines.index), mv, radial, mv.pieces()[mv.spans.a])
    cut["load_kw"] *= _shares(cut.pop("line").to_numpy(), cut.length.to_numpy())
    points = _points(features[~is_line], substations, feeders, settings)[0]
    features = pd.concat([part for part in (cut, points) if len(part)] or [points], ignore_index=True)
    top = np.append(feeders.tops, -1)[features.pop("section").to_numpy(np.int64)]
    is_unfed = (top < 0) & features["line_id"].notna().to_numpy()
    _describe_unfed(features[is_unfed], feeders, settings, findings)
    keep = ~is_unfed | settings.feeder.tap_unfed
    return substations, features[keep].assign(line_id=np.nan).reset_index(drop=True), top[keep]


def _features(region: Region) -> gpd.GeoDataFrame:
    given = [part for part in (region.grid, region.committed_lines) if len(part)] or [region.grid]
    return _with_all_columns(pd.concat(given, ignore_index=True))


def _joined(lines: gpd.GeoDataFrame, substations: gpd.GeoDataFrame, settings: Settings) -> MvMap:
    return join_lines(
        lines.geometry.to_numpy(),
        lines["voltage_kv"].to_numpy(),
        (lines["status"] == "committed").to_numpy(),
        shapely.get_coordinates(substations.geometry.to_numpy()),
        substations[["least_kv", "voltage_kv"]].to_numpy(),
        settings.feeder,
    )


def _radial(mv: MvMap, lines: pd.DataFrame, substations: pd.DataFrame, settings: Settings) -> Radial:
    is_committed, is_top_committed = (
        (part["status"] == "committed").to_numpy() for part in (lines, substations)
    )
    return make_radial(mv, is_committed, is_top_committed, settings.feeder.section_m)


def _with_all_columns(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    words = {name: table[name].fillna("") if name in table else "" for name in ("name", "conductor")}
    return complete_grid(table).assign(**{name: np.nan for name in _READ if name not in table}, **words)


def _as_plan_table(grid: gpd.GeoDataFrame, settings: Settings) -> gpd.GeoDataFrame:
    amps, kv = (
        grid["ampacity_a"].fillna(settings.feeder.ampacity_a),
        grid["voltage_kv"].fillna(settings.mv.voltage_kv),
    )
    rating_kw = (np.sqrt(3) * amps * kv * settings.network.power_factor).where(grid["line_id"].notna())
    return complete_grid(grid.assign(rating_kw=rating_kw))[[*TABLES["existing_grid"], "geometry"]]


def _shares(group: Ints, size: Floats) -> Floats:
    return size / np.maximum(np.bincount(group + 1, size)[group + 1], 1e-9)


def _feeders(
    radial: Radial, lines: pd.DataFrame, substations: pd.DataFrame, settings: Settings, findings: Findings
) -> Feeders:
    is_section, n_tops = radial.line >= 0, len(substations)

    def column(name: str) -> Any:
        of_lines = lines[name].iloc[radial.line[is_section]]
        pair = pd.concat([part for part in (substations[name], of_lines) if len(part)])
        return (
            pair.to_numpy(object, copy=True)
            if name in ("status", "conductor", "name")
            else pair.to_numpy(float, copy=True, na_value=np.nan)
        )

    names = ("status", "conductor", "name", "year", "voltage_kv", "kva", *_FIGURES)
    feeders = Feeders.of(radial.parent, geometry=radial.geometry, **{name: column(name) for name in names})
    name, voltage_kv, year = feeders.name, feeders.voltage_kv, feeders.year
    name[:n_tops] = [given or f"Substation {k}" for k, given in enumerate(name[:n_tops], 1)]
    forest, length_km = Forest(radial.parent), feeders.length_m / 1000
    # A line of no stated voltage is like the one that feeds it. Failing that, like its substation's others.
    stated = pd.Series(voltage_kv).groupby(forest.root).transform("first").to_numpy()
    voltage_kv[:n_tops] = stated[:n_tops]
    if (assumed := np.isnan(stated)).any():
        voltage_kv[assumed] = settings.mv.voltage_kv
        findings.notes.append(
            f"With no voltage given, {counted(int(assumed[:n_tops].sum()), 'substation')} and "
            f"{length_km[assumed].sum():,.1f} km of line are taken to be at mv.voltage_kv = "
            f"{settings.mv.voltage_kv:g}."
        )
    for row in np.flatnonzero(is_section).tolist():
        up = radial.parent[row]
        if np.isnan(voltage_kv[row]):
            voltage_kv[row] = voltage_kv[up]
        if year[up] > year[row] or np.isnan(year[row]):  # nothing has power before all that feeds it
            year[row] = year[up]
    if (assumed := is_section & np.isnan(feeders.r_ohm_per_km)).any():
        findings.warnings.append(
            f"With no conductor given, {length_km[assumed].sum():,.1f} km of existing MV is taken to have "
            f"feeder.r_ohm_per_km = {settings.feeder.r_ohm_per_km:g} and feeder.ampacity_a = "
            f"{settings.feeder.ampacity_a:g}."
        )
    if (unrated := np.isnan(feeders.kva[:n_tops]) & np.isinf(substations["capacity_kw"].to_numpy())).any():
        findings.warnings.append(
            f"With no rating given, any load is taken to fit {counted(int(unrated.sum()), 'substation')}: "
            f"{some(name[:n_tops][unrated], 5)}. Give it in a column `kva`."
        )
    filled = {
        key: np.where(
            is_section & np.isnan(getattr(feeders, key)), getattr(settings.feeder, key), getattr(feeders, key)
        )
        for key in _FIGURES
    }
    return replace(feeders, **filled)


def _held_to_spare(feeders: Feeders, spare_kw: Floats, settings: Settings, findings: Findings) -> Feeders:
    """A substation whose spare capacity is given is rated no higher than its present load and that."""
    if not len(rows := np.flatnonzero(np.isfinite(spare_kw))):
        return feeders
    power_factor, kva = settings.network.power_factor, feeders.kva.copy()
    present_kva = abs(solve_flow(Circuit.of(feeders, settings.feeder), power_factor).current_kva[rows])
    kva[rows] = np.fmin(kva[rows], np.maximum(present_kva + spare_kw[rows] / power_factor, _LEAST_KVA))
    findings.notes.append(
        f"The rating of {counted(len(rows), 'substation')} is taken as at most its present load and its "
        "spare capacity."
    )
    return replace(feeders, kva=kva)


def _cut_by_source(lines: gpd.GeoDataFrame, mv: MvMap, radial: Radial, piece: Ints) -> gpd.GeoDataFrame:
    """The lines without their repeats, cut where they change substation. `section` is each one's last."""
    drawn = np.flatnonzero(~mv.spans.is_gap)
    spans, section = mv.spans[drawn], radial.section_of_span[drawn]
    top = np.append(Forest(radial.parent).root, -1)[section]
    goes_on = (spans.line[1:] == spans.line[:-1]) & (top[1:] == top[:-1]) & (spans.a[1:] == spans.b[:-1])
    starts = np.r_[True, ~goes_on][: len(spans)]
    first, part = np.flatnonzero(starts), np.cumsum(starts) - 1
    if not len(first):
        return lines
    is_drawn = np.column_stack([starts, np.ones(len(spans), bool)])
    corners = mv.xy[np.column_stack([spans.a, spans.b])[is_drawn]]
    shapes = shapely.linestrings(corners, indices=np.repeat(part, is_drawn.sum(axis=1)))
    line = spans.line[first]
    is_whole = (np.bincount(line)[line] == 1) & (mv.repeated_m[line] == 0)
    shapes[is_whole] = lines.geometry.to_numpy()[line[is_whole]]
    cut = lines.iloc[line].reset_index(drop=True).set_geometry(gpd.GeoSeries(shapes, crs=lines.crs))
    return cut.assign(section=np.maximum.reduceat(section, first), line_id=piece[drawn[first]])


def _points(
    points: gpd.GeoDataFrame, substations: gpd.GeoDataFrame, feeders: Feeders, settings: Settings
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The connection points, and the substations as further ones unless the grid file has them already."""
    xy = shapely.get_coordinates(points.geometry.to_numpy())
    tops_xy = shapely.get_coordinates(substations.geometry.to_numpy())
    is_new = nearest_row(points.geometry.to_numpy(), tops_xy, settings.feeder.snap_m) < 0
    return (
        points.assign(section=nearest_row(feeders.geometry, xy, settings.feeder.reach_m)),
        substations.assign(section=np.arange(len(substations)))[is_new],
    )


def _inheriting(grid: gpd.GeoDataFrame, substations: pd.DataFrame, feeders: Feeders) -> gpd.GeoDataFrame:
    """Each feature with its substation, whose terms it has where it gives none, and the year that it has
    power."""
    section = grid["section"].to_numpy(np.int64)
    top = np.append(feeders.tops, -1)[section]
    inherited = {name: np.append(substations[name].to_numpy(float), np.nan)[top] for name in TERMS}
    return grid.assign(
        **{name: np.where(grid[name].isna(), values, grid[name]) for name, values in inherited.items()},
        substation_id=np.where(top >= 0, top + 1, np.nan),
        year=np.fmax(grid["year"].to_numpy(float, na_value=np.nan), np.append(feeders.year, np.nan)[section]),
    )


def _places(xy: Floats, crs: Any) -> str:
    return "; ".join(f"{lat:.5f}, {lon:.5f}" for lon, lat in project_xy(xy[:3], crs, WGS84)) + "; ..." * (
        len(xy) > 3
    )


def _doubt_years(
    features: pd.DataFrame, substations: pd.DataFrame, settings: Settings, findings: Findings
) -> None:
    dates = [
        year
        for table in (features, substations)
        for year in table["year"].dropna().unique()
        if year > LAST_COUNTED_YEAR
    ]
    if dates and settings.rollout.first_year <= LAST_COUNTED_YEAR:
        findings.warnings.append(
            "The roll-out has no dates, so it is taken to start with the first committed line, in "
            f"{min(dates)}. Set rollout.first_year."
        )


def _doubt_voltage(feeders: Feeders, settings: Settings, findings: Findings) -> None:
    km = pd.Series(feeders.length_m / 1000).groupby(feeders.voltage_kv).sum().sort_values(ascending=False)
    if len(other := km[abs(km.index / settings.mv.voltage_kv - 1) > _SAME_VOLTAGE]):
        findings.warnings.append(
            f"New MV is designed at mv.voltage_kv = {settings.mv.voltage_kv:g}, but the existing has "
            f"{some((f'{length:,.1f} km at {kv:g} kV' for kv, length in other.items()), 5)}. No transformer "
            f"between them is priced. For new lines at that voltage, set mv.voltage_kv = {other.index[0]:g}."
        )


def _describe_unchecked(n_pieces: int, features: pd.DataFrame, findings: Findings) -> None:
    if n_pieces:
        findings.notes.append(
            f"The MV forms {counted(n_pieces, 'connected line')}. With no substation, each is taken to carry "
            "any load at its nominal voltage. To check that, give inputs.substations."
        )
    if features[["load_kw", "r_ohm_per_km"]].notna().any(axis=None):
        findings.warnings.append(
            "The grid's conductors and present loads are not checked without inputs.substations."
        )


def _describe_joints(
    mv: MvMap, radial: Radial, feeders: Feeders, grid: gpd.GeoDataFrame, findings: Findings
) -> None:
    n_tops, notes = int((feeders.parent < 0).sum()), findings.notes
    notes.append(
        f"{feeders.length_m.sum() / 1000:,.1f} km of MV is fed from {counted(n_tops, 'substation')}."
    )
    if len(mv.gaps_m):
        notes.append(
            f"Closed {counted(len(mv.gaps_m), 'gap')} between lines, the widest {mv.gaps_m.max():,.1f} m."
        )
    if mv.repeated_m.any():
        notes.append(
            f"Left out {mv.repeated_m.sum() / 1000:,.2f} km in "
            f"{counted(int((mv.repeated_m > 0).sum()), 'line')}, where another is drawn in the same place."
        )
    if len(radial.open_xy):
        notes.append(
            f"Opened {counted(len(radial.open_xy), 'loop')}, so that each place is fed by its shortest way "
            f"from a substation, at latitude and longitude {_places(radial.open_xy, grid.crs)}."
        )
    alone = feeders.name[:n_tops][~np.isin(np.arange(n_tops), feeders.parent)]
    if len(alone) and len(mv.spans):
        findings.warnings.append(
            f"No line is within feeder.reach_m of {counted(len(alone), 'substation')}, which can feed only "
            f"new lines: {some(alone, 5)}."
        )


def _describe_unfed(
    unfed: gpd.GeoDataFrame, feeders: Feeders, settings: Settings, findings: Findings
) -> None:
    if unfed.empty:
        return
    shapes = unfed.geometry.to_numpy()
    _, away_m = shapely.STRtree(feeders.geometry).query_nearest(
        shapes, return_distance=True, all_matches=False
    )
    longest = shapes[unfed.assign(m=unfed.length).groupby("line_id")["m"].transform("sum").argmax()]
    facts = (
        f"{unfed.length.sum() / 1000:,.2f} km of MV, in {counted(unfed['line_id'].nunique(), 'piece')}, "
        "reaches no substation. The longest is at "
        f"{_places(shapely.get_coordinates(longest)[:1], unfed.crs)}, and the nearest {away_m.min():,.0f} m "
        "from a line that does."
    )
    outcome = "It is not tapped. Add its substation, raise feeder.snap_m, or set feeder.tap_unfed = true."
    if settings.feeder.tap_unfed:
        outcome = "It may be tapped with its limits unchecked, by feeder.tap_unfed."
    findings.warnings.append(f"{facts} {outcome}")
