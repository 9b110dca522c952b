"""A design on the ground: the roofs that its lines pass over, and its plants' plots.

Neither is a limit. A search may leave a line over a roof where there is no way round, so both are flagged.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.config.settings import Settings
from regionplan.inputs.findings import counted, some
from regionplan.inputs.geography import Shapes
from regionplan.model.design import Design, Equipment, Nodes
from regionplan.network.lv.boxes import nearest_consumers_xy

ROOFS_KEPT_M = 40.0
"""A plan holds the roofs whose boxes come about this near its lines or consumers, for its maps and to
check edits."""

# The power house with its yard, beside the array. A starting guess.
_HOUSE_M2 = 50.0
_AT_PLOT_M = 2.0
_ROADS_KEPT_M = 5000.0
_OVER_ROOFS, _LOST_PLOT = "Lines pass over roofs: ", "The plot no longer fits the plant in "


def plot_m2(equipment: Equipment, m2_per_kwp: float) -> float:
    return _HOUSE_M2 + m2_per_kwp * equipment.pv_kwp


def line_shapes(nodes: Nodes, rows: Ints) -> Shapes:
    """The lines that feed these nodes."""
    straight = shapely.linestrings(np.stack([nodes.xy[nodes.parent[rows]], nodes.xy[rows]], axis=1))
    return np.where(shapely.is_missing(nodes.route[rows]), straight, nodes.route[rows])


def roofs_near(nodes: Nodes, roofs: Shapes, consumers_xy: Floats) -> Shapes:
    """Those of the roofs that a plan keeps."""
    if not len(roofs):
        return roofs[:0]
    rows = np.flatnonzero(nodes.parent >= 0)
    length_m = np.hypot(*(nodes.xy[rows] - nodes.xy[nodes.parent[rows]]).T)
    long = rows[(length_m > ROOFS_KEPT_M) | ~shapely.is_missing(nodes.route[rows])]
    between = shapely.get_coordinates(shapely.segmentize(line_shapes(nodes, long), ROOFS_KEPT_M))
    low, high = np.split(shapely.bounds(roofs), 2, axis=1)
    away_m = KDTree(np.vstack([nodes.xy, between, consumers_xy]), balanced_tree=False).query(
        (low + high) / 2
    )[0]
    return roofs[away_m <= ROOFS_KEPT_M + np.hypot(*(high - low).T) / 2]


def roads_near(consumers_xy: Floats, nodes: Nodes, roads: Shapes) -> Shapes:
    """Those of the roads that a plan keeps: for its maps, and the nearest to each plant and transformer."""
    frame = shapely.box(*consumers_xy.min(axis=0) - _ROADS_KEPT_M, *consumers_xy.max(axis=0) + _ROADS_KEPT_M)
    is_kept, sites = shapely.intersects(roads, frame), (nodes.parent < 0) | (nodes.transformer != "")
    if not is_kept.all():
        is_kept[shapely.STRtree(roads).query_nearest(shapely.points(nodes.xy[sites]))[1]] = True
    return roads[is_kept]


def count_roofs_crossed(design: Design, consumers_xy: Floats) -> Floats:
    """For each node's line; NaN for an existing one, or if the design has no roofs.

    Those of a consumer at either end do not count. A roof is that of the nearest consumer, and of any that
    stands under it.
    """
    nodes, roofs = design.nodes, design.roofs
    if not len(roofs):
        return np.full(len(nodes), np.nan)
    rows = np.flatnonzero((nodes.parent >= 0) & ~nodes.stands)
    shapes = line_shapes(nodes, rows)
    line, roof = shapely.STRtree(roofs).query(shapes)
    row, owner_xy = rows[line], nearest_consumers_xy(roofs, consumers_xy)
    for end in (np.arange(len(nodes)), nodes.parent):
        keep = (nodes.consumer[end[row]] < 0) | (nodes.xy[end[row]] != owner_xy[roof]).any(axis=1)
        line, row, roof = line[keep], row[keep], roof[keep]
    meets = shapely.intersects(shapes[line], roofs[roof])
    row, roof = row[meets], roof[meets]
    is_own = np.zeros(len(row), bool)
    for end in (row, nodes.parent[row]):
        is_own |= (nodes.consumer[end] >= 0) & shapely.intersects_xy(roofs[roof], *nodes.xy[end].T)
    return np.where(nodes.stands, np.nan, np.bincount(row[~is_own], minlength=len(nodes)))


def points_along(shapes: Shapes, step_m: float) -> tuple[Floats, Ints]:
    """Points on each shape, no further apart than this, and the shape that each is on."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    is_long = shapely.length(parts) > 0  # GEOS cannot cut up a line of no length
    parts[is_long] = shapely.segmentize(parts[is_long], step_m)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    return xy, owner[part]


def plots_in_use(design: Design) -> tuple[Ints, Shapes]:
    """The systems whose plant stands at one of the design's plots, and those plots."""
    nodes = design.nodes
    plants = np.flatnonzero(nodes.kind == "plant")
    plant, plot = shapely.STRtree(design.plots).query_nearest(
        shapely.points(nodes.xy[plants]), _AT_PLOT_M, all_matches=False
    )
    order = nodes.system[plants[plant]].argsort()
    return nodes.system[plants[plant]][order], design.plots[plot][order]


def land_warnings(
    design: Design, roofs_crossed: Floats, plants: list[Equipment | None], settings: Settings
) -> Iterator[str]:
    """`plants` has an entry for each system."""
    nodes = design.nodes
    over = (roofs_crossed > 0) & (nodes.level != "mv")
    if settings.network.avoid_roofs and over.any():
        parts = [
            f"{count:,} of {counted(int((nodes.level == level).sum()), name)}"
            for level, name in (("lv", "LV span"), ("drop", "drop"))
            if (count := int((over & (nodes.level == level)).sum()))
        ]
        yield (
            f"{_OVER_ROOFS}{' and '.join(parts)}, to nodes {some(nodes.node_id[over], 5)}. The column "
            "roofs_crossed of `lines` marks them. Check each on site: it needs taller poles or another route."
        )
    systems, plots = plots_in_use(design)
    small = [
        design.sources[k].system_id
        for k, area_m2 in zip(systems.tolist(), shapely.area(plots), strict=True)
        if (plant := plants[k]) and area_m2 < 0.99 * plot_m2(plant, settings.supply.plot_m2_per_kwp)
    ]
    if small:
        yield (
            f"{_LOST_PLOT}systems {some(small)}: the array has outgrown it. Enlarge it in the layer `plots`."
        )
    if left := len(design.plots) - len(plots):
        yield (
            f"{_LOST_PLOT}{counted(left, 'place')}: the plant was moved or removed, so its plot is left out."
        )


def is_land_warning(text: str) -> bool:
    """These are worked out afresh whenever a plan is priced."""
    return text.startswith((_OVER_ROOFS, _LOST_PLOT))
