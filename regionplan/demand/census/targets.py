"""How many households each district should have where the buildings are mapped."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.evidence.census import Census
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, some
from regionplan.inputs.region import Region
from regionplan.inputs.surroundings.districts import Districts

_USUAL_HOUSEHOLD = 5.0
_MOST_PER_KM2 = 100_000
_SMALLEST_KM2 = 0.01
_WHOLE = 0.95  # outlines from two sources never quite agree
_EMPTY_LAND_M = 5000.0
_MARGIN_M = 100.0
_STRIP_M = 60.0
_STRETCH_M = 500.0
_LEAST_STRETCHES = 4


@dataclass(frozen=True, eq=False)
class Targets:
    """A figure for each district."""

    counted: Floats
    mapped: Floats
    coverage: Floats
    is_estimate: Bools
    """Whether the coverage is a share of the area."""
    households: Floats
    """NaN where the census has no figure."""

    def rows(self, rows: Ints) -> "Targets":
        return Targets(*(values[rows] for values in vars(self).values()))


def census_targets(region: Region, xy: Floats, findings: Findings) -> Targets | None:
    """None if there is no census to match. Of the roofs, `xy` needs only those near their convex hull."""
    census, districts = region.settings.census, region.district_data
    if not (census.is_given and len(districts.areas)):
        if census.is_given:
            findings.warnings.append("The census has no effect: no district is near the buildings.")
        return None
    counts, mapped = (
        counted_households(districts, census, findings),
        mapped_share(districts, xy, region.boundary),
    )
    given = given_coverage(districts, census)
    coverage = np.where(np.isnan(given), mapped, given)
    households = np.floor(counts * census.growth * coverage + 0.5)
    return Targets(counts, mapped, coverage, np.isnan(given) & (mapped < 1), households)


def counted_households(districts: Districts, census: Census, findings: Findings) -> Floats:
    """In the census year and the whole district; NaN where the file has no figure."""
    blank = np.full(len(districts.areas), np.nan)
    households = districts.figures.get("census.households_column", blank)
    people = districts.figures.get("census.population_column", blank)
    has_both = (households > 0) & (people > 0)
    if (odd := has_both & ((people < households) | (people > 30 * households))).any():
        row = int(odd.argmax())
        raise InputError(
            f"{districts.where(row)}: {people[row]:,.0f} people cannot be {households[row]:,.0f} "
            "households. Correct the row, or check census.households_column and census.population_column."
        )
    by_people = np.isnan(households) & ~np.isnan(people)
    mean = people[has_both].sum() / households[has_both].sum() if has_both.any() else None
    size = census.household_size or mean or _USUAL_HOUSEHOLD
    if by_people.any():
        is_guess = not (census.household_size or mean)
        text = f"The census's people are taken as {size:.3g} to a household."
        (findings.warnings if is_guess else findings.notes).append(
            text + " Set census.household_size." * is_guess
        )
    counts = np.where(by_people, people / size, households)
    area_km2 = districts.whole_m2 / 1e6
    if (absurd := counts > _MOST_PER_KM2 * np.maximum(area_km2, _SMALLEST_KM2)).any():
        row = int(absurd.argmax())
        raise InputError(
            f"{districts.where(row)}: {counts[row]:,.0f} households cannot live on {area_km2[row]:,.2f} "
            "km2. Correct the row, or name the right column under [census]."
        )
    column = census.households_column or census.population_column or ""
    if census.year is None and (year := re.search(r"(?<!\d)(19[5-9]|20[0-4])\d(?!\d)", column)):
        findings.warnings.append(
            f"{column!r} is taken as today's count, though it is named for {year[0]}. To allow for growth, "
            f"set census.year = {year[0]}, census.plan_year and census.growth_rate."
        )
    twice = districts.areas.assign(count=counts)[counts > 0].duplicated(["name", "count"])
    if twice.any():
        findings.warnings.append(
            f"{districts.path and districts.path.name}: these repeat the name and figure of an earlier row, "
            f"and each counts in full: {some(map(districts.label, twice.index[twice]), 5)}. If they are "
            "parts of one district, dissolve them into one feature."
        )
    return counts


def given_coverage(districts: Districts, census: Census) -> Floats:
    """NaN where the user gave none."""
    shares = districts.figures.get("census.coverage_column", np.full(len(districts.areas), np.nan))
    if (shares > 100).any():
        raise InputError(
            f"{districts.where(int(np.nanargmax(shares)))}, column {census.coverage_column!r}: "
            f"{np.nanmax(shares):g} is no share. Give a fraction or a percentage."
        )
    return np.where(np.isnan(shares), census.coverage or np.nan, shares / (100 if (shares > 1).any() else 1))


def mapped_share(districts: Districts, xy: Floats, boundary: shapely.Geometry | None) -> Floats:
    """The share of each district's area in which buildings were mapped.

    Land beyond the outermost buildings is taken to be empty, unless the mapping plainly stopped there: at the
    boundary, along a straight edge, or far short of the district's end.
    """
    areas = districts.areas.geometry.to_numpy()
    hull = shapely.LineString(np.r_[xy, xy[:1]]).convex_hull
    inside = areas if boundary is None else shapely.intersection(areas, boundary)
    beyond_m2 = shapely.area(shapely.difference(inside, hull.buffer(_EMPTY_LAND_M)))
    stops_short = (beyond_m2 > 0.1 * shapely.area(inside)) | shapely.intersects(inside, _cut_edges(hull, xy))
    inside = np.where(stops_short, shapely.intersection(inside, hull.buffer(_MARGIN_M)), inside)
    share = shapely.area(inside) / districts.whole_m2
    return np.where(share >= _WHOLE, 1.0, share)


def _cut_edges(hull: shapely.Geometry, xy: Floats) -> shapely.Geometry:
    """The sides of the hull that buildings line at several places, as they do the edge of a tile."""
    corners, edges = shapely.get_coordinates(hull.simplify(_STRIP_M)), []
    for start, end in pairwise(corners):
        if (length_m := np.hypot(*(end - start))) < (_LEAST_STRETCHES + 2) * _STRETCH_M:
            continue
        east, north = (end - start) / length_m
        along_m, off_m = ((xy - start) @ np.array([[east, -north], [north, east]])).T
        lining = (np.abs(off_m) <= _STRIP_M) & (along_m > _STRETCH_M) & (along_m < length_m - _STRETCH_M)
        stretches: Ints = np.unique(along_m[lining] // _STRETCH_M)
        if len(stretches) >= _LEAST_STRETCHES:
            edges.append([start, end])
    return shapely.MultiLineString(edges)
