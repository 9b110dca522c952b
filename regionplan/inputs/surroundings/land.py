"""Where lines and plants may go: roads, roofs, excluded areas and the user's own sites."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats
from regionplan.inputs.findings import Findings, tallied
from regionplan.inputs.geography import Shapes
from regionplan.inputs.surroundings.nearby import Surroundings, within
from regionplan.inputs.vector.request import EXCLUDE, ROADS, ROOFS, SITES, Request

# Roofs are kept this far round the buildings, for the MV that leads to them.
_ROOFS_KM = 10.0
# Buildings further than this from every roof suggest that the roofs are of another place.
_COVERED_M = 100.0


def read_roads(around: Surroundings, findings: Findings) -> Shapes:
    inputs = around.inputs
    if inputs.roads is None:
        return np.empty(0, dtype=object)
    return around.read(Request(inputs.roads, ROADS, inputs), inputs.reach_km, findings).shapes


def read_roofs(around: Surroundings, findings: Findings) -> Shapes:
    inputs = around.inputs
    parts = [around.read(Request(path, ROOFS, inputs), _ROOFS_KM, findings).shapes for path in inputs.roofs]
    roofs = np.concatenate([np.empty(0, object), *parts])
    if len(roofs) and around.box is None:
        doubt_roofs(roofs, around.xy, findings)
    return roofs


def doubt_roofs(roofs: Shapes, xy: Floats, findings: Findings) -> None:
    away_m = KDTree(shapely.get_coordinates(shapely.centroid(roofs))).query(xy)[0]
    _say_bare(findings, bare=int((away_m > _COVERED_M).sum()), count=len(xy))


@tallied
def _say_bare(findings: Findings, *, bare: int, count: int) -> None:
    if 2 * bare > count:
        findings.warnings.append(
            f"inputs.roofs has no roof within {_COVERED_M:g} m of {bare:,} of the {count:,} buildings, so "
            "lines there avoid none. Check that it covers the region."
        )


def read_exclusions(around: Surroundings, findings: Findings) -> shapely.Geometry | None:
    inputs = around.inputs
    areas = [
        area
        for path in inputs.exclude
        for area in around.read(Request(path, EXCLUDE, inputs), inputs.reach_km, findings).shapes
    ]
    if around.box is None:
        doubt_exclusions(np.array(areas, dtype=object), around.xy, findings)
    return shapely.union_all(areas) if areas else None


def doubt_exclusions(areas: Shapes, xy: Floats, findings: Findings) -> None:
    _say_excluded(findings, inside=int(within(xy, areas, 0).sum()), count=len(xy))


@tallied
def _say_excluded(findings: Findings, *, inside: int, count: int) -> None:
    if inside:
        findings.warnings.append(
            f"The areas of inputs.exclude hold {inside:,} of the {count:,} buildings. No line may reach "
            "those, so they can only get kits. To leave them out of the plan, use inputs.boundary."
        )


def read_sites(around: Surroundings, findings: Findings) -> Floats:
    inputs = around.inputs
    if inputs.sites is None:
        return np.empty((0, 2))
    found = around.read(Request(inputs.sites, SITES, inputs), inputs.reach_km, findings)
    return shapely.get_coordinates(shapely.point_on_surface(found.shapes))
