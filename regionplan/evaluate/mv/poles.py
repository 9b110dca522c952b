"""The poles of new MV lines, which follow from their routes, and the lines that they cross."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.network.mv import Mv
from regionplan.evaluate.flows import line_lengths_m
from regionplan.evaluate.land import line_shapes, points_along
from regionplan.model.columns import Columns
from regionplan.model.design import Design, Nodes, Objects
from regionplan.model.schema import CROSSINGS

SHARED_M = 0.5
"""An LV pole this near an MV pole is the same pole."""
_SAME_M = 0.01
# Only LV near points this far apart along the MV is tested for crossings.
_STEP_M = 40.0
# Lines that meet this near a node or a shared pole are joined there, and do not cross.
_JOINED_M = 0.6
_PARALLEL_SINE = 0.02


@dataclass(frozen=True, eq=False)
class MvPoles(Columns):
    xy: Floats
    line: Ints
    """The node whose line it carries. Where lines meet, that is the one that feeds the others."""
    pole_type: Objects
    has_stay: Bools
    shares: Ints
    """The node whose LV pole it also is, or -1."""

    @classmethod
    def none(cls) -> "MvPoles":
        rows = np.empty(0, np.int64)
        return cls(np.empty((0, 2)), rows, np.empty(0, object), np.empty(0, bool), rows)


def place_poles(nodes: Nodes, rows: Ints, has_lv_pole: Bools, mv: Mv) -> MvPoles:
    """For the lines to `rows`: a pole at each end and each point of a route, and evenly between those.

    Spans are taken to pull alike. A pole has a stay if their net pull is more than that of a turn by
    `mv.stay_angle_deg`. A tap has a pole of its own in the existing line.
    """
    start, end, line = _pieces(line_shapes(nodes, rows))
    if not len(line):
        return MvPoles.none()
    length_m = np.hypot(*(end - start).T)
    count = np.maximum(np.ceil(length_m / mv.max_span_m - 1e-6), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(count)), count)
    number = np.arange(len(piece)) - (count.cumsum() - count)[piece]
    step, row = ((end - start) / count[:, None])[piece], rows[line[piece]]
    tail = start[piece] + number[:, None] * step
    head = np.where((number + 1 == count[piece])[:, None], end[piece], tail + step)
    xy, row = np.vstack([head, tail]), np.r_[row, row]

    places = np.c_[xy, nodes.system[row]]
    pole = np.arange(len(xy))
    np.minimum.at(pole, *KDTree(places).query_pairs(_SAME_M, output_type="ndarray").T[::-1])
    first, pole = np.unique(pole, return_inverse=True)
    way = np.vstack([-step, step]) / np.tile(np.hypot(*step.T), 2)[:, None]
    pull = np.hypot(*(np.bincount(pole, way[:, k], len(first)) for k in (0, 1)))
    is_pulled = pull > 2 * math.sin(math.radians(mv.stay_angle_deg) / 2)
    is_tap = nodes.kind == "grid_tap"
    n_spans = np.bincount(pole, minlength=len(first)) + 2 * (_at(nodes, is_tap, places[first], _SAME_M) >= 0)
    kind = np.select([n_spans > 2, n_spans < 2, is_pulled], ["junction", "terminal", "angle"], "intermediate")
    shares = _at(nodes, has_lv_pole & mv.shares_poles, places[first], SHARED_M)
    shares[np.setdiff1d(np.arange(len(first)), np.unique(shares, return_index=True)[1])] = -1
    return MvPoles(xy[first], row[first], kind.astype(object), is_pulled, shares)


def count_crossings(design: Design, rows: Ints, poles: MvPoles) -> dict[str, Floats]:
    """For each of `CROSSINGS`, how often the line to each node crosses one. Only those to `rows` count."""
    nodes, found = design.nodes, {name: np.zeros(len(design.nodes)) for name in CROSSINGS}
    start, end, line = _pieces(line_shapes(nodes, rows))
    if not len(line):
        return found
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    joints = KDTree(np.vstack([nodes.xy[rows], nodes.xy[nodes.parent[rows]], poles.xy[poles.shares >= 0]]))
    spans = np.flatnonzero(nodes.level == "lv")
    reach_m = line_lengths_m(nodes)[spans].max(initial=0.0) + _STEP_M
    along = KDTree(points_along(tree.geometries, _STEP_M)[0], balanced_tree=False)
    spans = spans[along.query(nodes.xy[spans], distance_upper_bound=reach_m)[0] < np.inf]
    for name, (a, b, _) in (
        ("mv", (start, end, line)),
        ("existing_grid", _pieces(design.grid.geometry.to_numpy())),
        ("lv", _pieces(line_shapes(nodes, spans))),
    ):
        other, own = tree.query(shapely.linestrings(np.stack([a, b], axis=1)), "intersects")
        way, across = (end - start)[own], (b - a)[other]
        area = _cross(way, across)
        keep = np.abs(area) > _PARALLEL_SINE * np.hypot(*way.T) * np.hypot(*across.T)
        if name == "mv":
            keep &= line[own] < line[other]
        own, other = own[keep], other[keep]
        xy = start[own] + way[keep] * (_cross(a[other] - start[own], across[keep]) / area[keep])[:, None]
        # One that falls on a bend is found for the pieces on both sides.
        once = np.unique(np.c_[line[own], xy.round(2)], axis=0)
        once = once[joints.query(once[:, 1:])[0] > _JOINED_M]
        found[name] += np.bincount(rows[once[:, 0].astype(np.int64)], minlength=len(nodes))
    return found


def _pieces(shapes: Objects) -> tuple[Floats, Floats, Ints]:
    """The start and end of each straight piece of the shapes, and which it belongs to."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    keep = (part[1:] == part[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > _SAME_M)
    return xy[:-1][keep], xy[1:][keep], owner[part[1:][keep]]


def _at(nodes: Nodes, among: Bools, places: Floats, within_m: float) -> Ints:
    """The node at each place, which is x, y and a system; -1 for none."""
    rows = np.flatnonzero(among)
    tree = KDTree(np.c_[nodes.xy[rows], nodes.system[rows]], balanced_tree=False)
    return np.append(rows, -1)[tree.query(places, distance_upper_bound=within_m)[1]]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
