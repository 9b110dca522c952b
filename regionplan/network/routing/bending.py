"""Bending a route round roofs, and over the LV poles that it can share."""

from dataclasses import dataclass

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.network.lv.boxes import along_lines, sorted_by_x
from regionplan.network.routing import gaps
from regionplan.network.routing.router import Router

# A route is sought this far to each side, and then further if it still comes too near a roof.
_CORRIDORS_M = (60.0, 200.0)
_STEP_M, _STATION_M = 110.0, 50.0
# Where it does, places with less than the full clearance are tried too, within this distance.
_TIGHT_M, _TIGHT_SHARES = 60.0, (1.0, 0.8, 0.6, 0.4, 0.2)
_SPARE_M = 0.05
_SQUARE = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
_OCTAGON = np.vstack([_SQUARE * [1, np.tan(np.pi / 8)], _SQUARE * [np.tan(np.pi / 8), 1]])


class Bender:
    """`roofs` are boxes, as in `network.lv.boxes`. Roads, slopes and excluded land are the router's."""

    def __init__(self, router: Router, roofs: Floats, clearance_m: float, span_m: float) -> None:
        self._router, self._clearance_m, self._span_m = router, clearance_m, span_m
        boxes = np.column_stack([roofs[:, :6], np.full(len(roofs), clearance_m)])[
            : len(roofs) * (clearance_m > 0)
        ]
        if router.exclusions is not None:
            borders = along_lines(shapely.get_rings(shapely.get_parts(shapely.get_parts(router.exclusions))))
            boxes = np.vstack([boxes, np.column_stack([borders[:, :6], np.full(len(borders), gaps.BARRIER)])])
        self._boxes = sorted_by_x(boxes)
        self._x, self._y = np.ascontiguousarray(self._boxes[:, :2].T)
        self._reach_m = np.hypot(*self._boxes[:, 2:4].T) + clearance_m
        self._most_reach_m = float(self._reach_m.max(initial=0.0))

    def is_clear(self, xy: Floats) -> Bools:
        """Whether each of a few neighbouring points keeps the clearance, and is not on excluded land."""
        frame = self._frame(xy, 1.0)
        return (frame.room(frame.turned(xy)) >= 1) & self._router.allows(shapely.points(xy))

    def bend(self, route: shapely.LineString, poles_xy: Floats, saving_m: float) -> shapely.LineString:
        """The cheapest way near a route, between its ends, of those that come least near roofs.

        Passing over one of `poles_xy` saves as much as `saving_m` of line.
        """
        stations = shapely.get_coordinates(shapely.segmentize(route, _STATION_M))
        best, best_paid, tight = route, np.inf, np.empty((0, 2))
        for corridor_m in _CORRIDORS_M if route.length > _SPARE_M else ():
            frame = self._frame(stations, corridor_m + _TIGHT_M)
            corners = frame.corners(frame.boxes[:, 6] > 0, _SQUARE, 1.0)
            turns = np.vstack([frame.turned(poles_xy), corners])
            saves_m = saving_m * (np.arange(len(turns)) < len(poles_xy))
            keep = np.flatnonzero(_within(turns, frame.turned(stations), corridor_m))
            keep = keep[frame.room(turns[keep]) >= 1]
            if not (len(keep) or len(corners)):
                break
            near = (frame.boxes[:, 6] > 0) & _within(frame.boxes[:, :2], frame.turned(tight), _TIGHT_M)
            squeezed = [frame.corners(near, _OCTAGON, share) for share in _TIGHT_SHARES if near.any()]
            squeezed = [
                xy[frame.room(xy) >= share] for xy, share in zip(squeezed, _TIGHT_SHARES, strict=False)
            ]
            free = np.vstack([frame.turned(stations), *squeezed])
            places = np.vstack([np.c_[free, np.zeros(len(free))], np.c_[turns[keep], saves_m[keep]]])
            way, paid = self._thread(frame, places, len(stations) - 1, _STEP_M)
            if not len(way):
                continue
            # Steps are short, to keep the search small. Long ones now replace them where they can.
            places = places[way]
            way, paid = self._thread(frame, places, len(way) - 1, np.inf)
            xy = _without_straight_points(frame.back(places[way, :2]), places[way, 2] > 0)
            xy[[0, -1]] = stations[[0, -1]]
            line = shapely.linestrings(xy)
            if paid.sum() < best_paid and self._router.allows(np.array([line]))[0]:
                best, best_paid = line, paid.sum()
            if best_paid == 0:
                break
            tight = frame.too_near(frame.turned(xy))
        return best

    def _thread(self, frame: "_Frame", places: Floats, goal: int, step_m: float) -> tuple[Ints, Floats]:
        """From the first place to `goal`."""
        order = places[:, 0].argsort(kind="stable")
        places, position = places[order], order.argsort()
        factor, cell_m, cell_xy = self._router.prices(frame.back(places[:, :2]))
        ends, metres = (int(position[0]), int(position[goal])), (frame.reach_m, step_m, self._span_m, cell_m)
        way, paid = gaps.thread(frame.boxes, frame.first(places), places, ends, metres, factor, cell_xy)
        return order[way], paid

    def _frame(self, xy: Floats, margin_m: float) -> "_Frame":
        """With the boxes that reach to within the margin of the rectangle round these points."""
        angle = np.arctan2(*(xy[-1] - xy[0])[::-1])
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        room_m = 1.5 * (margin_m + self._most_reach_m)
        (west, south), (east, north) = xy.min(axis=0) - room_m, xy.max(axis=0) + room_m
        first, stop = self._x.searchsorted([west, east])
        rows = first + np.flatnonzero((south <= self._y[first:stop]) & (self._y[first:stop] <= north))
        own, centres = (xy - xy[0]) @ turn, (self._boxes[rows, :2] - xy[0]) @ turn
        outside_m = np.maximum(own.min(axis=0) - centres, centres - own.max(axis=0)).max(axis=1)
        is_near = outside_m <= margin_m + self._reach_m[rows]
        boxes = self._boxes[rows[is_near]]
        boxes[:, :2], boxes[:, 4:6] = centres[is_near], boxes[:, 4:6] @ turn
        reach_m = self._reach_m[rows[is_near]].max(initial=self._clearance_m)
        return _Frame(xy[0], turn, sorted_by_x(boxes), float(reach_m))


@dataclass(frozen=True, eq=False)
class _Frame:
    """The boxes round one route, turned so that it runs along x. Few then share any short stretch of x."""

    origin: Floats
    turn: Floats
    boxes: Floats
    reach_m: float

    def turned(self, xy: Floats) -> Floats:
        return (xy - self.origin) @ self.turn

    def back(self, xy: Floats) -> Floats:
        return xy @ self.turn.T + self.origin

    def first(self, xy: Floats) -> Ints:
        return self.boxes[:, 0].searchsorted(xy[:, 0] - self.reach_m)

    def room(self, xy: Floats) -> Floats:
        return gaps.measure_room(self.boxes, self.first(xy), self.reach_m, np.ascontiguousarray(xy))

    def corners(self, rows: Bools, shape: Floats, share: float) -> Floats:
        """Of an outline round each of these boxes, at a share of the clearance."""
        boxes = self.boxes[rows, None]
        offset = np.sign(shape) * boxes[..., 2:4] + shape * (share * boxes[..., 6:] + _SPARE_M)
        along, across = boxes[..., 4:6], boxes[..., 5:3:-1] * [-1.0, 1.0]
        return (boxes[..., :2] + offset[..., :1] * along + offset[..., 1:] * across).reshape(-1, 2)

    def too_near(self, xy: Floats) -> Floats:
        """The points along a line that lack the clearance, in the plan's coordinates."""
        points = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(xy), 1.0))
        return self.back(points[self.room(points) < 1.0])


def _within(xy: Floats, others: Floats, distance_m: float) -> Bools:
    from scipy.spatial import KDTree

    if not len(xy) or not len(others):
        return np.zeros(len(xy), bool)
    return KDTree(others).query(xy, distance_upper_bound=distance_m)[0] < np.inf


def _without_straight_points(xy: Floats, keep: Bools) -> Floats:
    step = np.diff(xy, axis=0)
    turn = np.angle((step[1:] @ [1, 1j]) * (step[:-1] @ [1, -1j]))
    return xy[np.r_[True, keep[1:-1] | (np.abs(turn) > 1e-6), True]]
