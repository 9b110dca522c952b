"""Simulated annealing of the zones of a sketch, with the MV that they need.

A move shifts a root, hands a branch to a neighbour, merges two zones, splits one, puts one on or off MV,
or leaves a branch to kits. Work goes a window of a few zones at a time, so that a move's MV is found among a
score of stops.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from regionplan.arrays import Ints
from regionplan.network.lv.nodes import inner, outer
from regionplan.network.lv.wiring import Table
from regionplan.planning.improve.estimates import STOP, Sketch, mv_cost, walk, zone_cost

# `root` is -1 in a free row. `slot` is its place in the window, or -1.
TREE = np.dtype([("root", "i8"), ("on_mv", "i8"), ("slot", "i8"), ("cost", "f8")])

_WINDOW_ZONES, _WINDOW_SLOTS = 6, 10
_NEAR_STOPS = 5
# Moving a transformer by a metre saves at most this many of MV: one in the line to it, one in that from it.
_MOST_SAVED = 2.0
# Opening a window looks at every tree, and so many take as long as a move.
_TREES_A_MOVE = 20
# The share of moves that shut or open a link.
_SHUTTINGS = 0.08
# Of the others, the running shares that shift a root, hand over a branch, merge, and split.
_SHIFTS, _HANDOVERS, _MERGES, _SPLITS = 0.2, 0.84, 0.88, 0.97


class _Room(NamedTuple):
    """What the kernels work in, as they allocate nothing."""

    seed: Ints
    reshapes: bool
    foci: Ints
    order: Ints
    members: Ints
    window: Ints
    stops: Table
    near: Table


def anneal(sketch: Sketch, trees: Table, outside: Table, sweeps: float, heat: float, seed: int) -> None:
    """Alter `trees` and the sketch's links. `outside` are the stops that stay.

    There are `sweeps` moves for each spot in a tree. At first one that costs `heat` more is taken once in e
    times. Only with an odd `seed` may a branch move within its zone, as the designer may not find the same
    shape.
    """
    n, n_stops = len(sketch.spots), len(outside) + len(trees)
    foci, stops = np.flatnonzero(sketch.spots["zone"] >= 0), np.zeros(n_stops, STOP)
    stops[: len(outside)] = outside
    stops["zone"] = -1
    room = _Room(
        np.array([seed + 1]),
        bool(seed % 2),
        foci,
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(_WINDOW_SLOTS, np.int64),
        stops,
        np.zeros(n_stops, STOP),
    )
    _anneal(sketch, trees, len(outside), room, int(sweeps * len(foci)), float(heat))


@inner
def _random(room: _Room) -> float:
    """Lehmer's generator, which is the same on every machine."""
    room.seed[0] = room.seed[0] * 48271 % 2147483647
    return room.seed[0] / 2147483647


@inner
def _settle(sketch: Sketch, trees: Table, zone: int, room: _Room) -> None:
    """Note each spot's zone and the link that feeds it."""
    if trees[zone]["root"] >= 0:
        for k in range(walk(sketch, trees[zone]["root"], room.order)):
            spot = sketch.spots[room.order[k]]
            spot["zone"], spot["feed"] = zone, spot["via"]


@inner
def _across(sketch: Sketch, link: int, v: int) -> int:
    return sketch.links[link]["a"] + sketch.links[link]["b"] - v


@inner
def _some_link(sketch: Sketch, v: int, room: _Room) -> int:
    spot = sketch.spots[v]
    if spot["stop"] == spot["first"]:
        return -1
    return sketch.around[spot["first"] + int(_random(room) * (spot["stop"] - spot["first"]))]


@inner
def _wander(sketch: Sketch, start: int, room: _Room) -> int:
    """A site for a root some way along the tree from `start`, or else `start`."""
    v, came = start, -1
    while True:
        way, seen = -1, 0
        for k in range(sketch.spots[v]["first"], sketch.spots[v]["stop"]):
            link = sketch.around[k]
            if sketch.links[link]["on"] and link != came:
                seen += 1
                if _random(room) * seen < 1:
                    way = link
        if way < 0:
            return v if sketch.spots[v]["may_root"] else start
        v, came = _across(sketch, way, v), way
        if sketch.spots[v]["may_root"] and _random(room) < 0.45:
            return v


@inner
def _some_feed(sketch: Sketch, v: int, room: _Room) -> int:
    """A spot on the way from `v` to its root, the likelier the dearer the link that feeds it; -1 at a
    root."""
    chosen, total = -1, 0.0
    while sketch.spots[v]["feed"] >= 0:
        link = sketch.spots[v]["feed"]
        weight = sketch.links[link]["cost"] ** 2 + 1e-12
        total += weight
        if _random(room) * total <= weight:
            chosen = v
        v = _across(sketch, link, v)
    return chosen


@inner
def _is_behind(sketch: Sketch, v: int, top: int) -> bool:
    while v != top and sketch.spots[v]["feed"] >= 0:
        v = _across(sketch, sketch.spots[v]["feed"], v)
    return v == top


@inner
def _add_stop(sketch: Sketch, trees: Table, zone: int, stops: Table, count: int) -> int:
    if trees[zone]["root"] < 0 or not trees[zone]["on_mv"]:
        return count
    spot, stop = sketch.spots[trees[zone]["root"]], stops[count]
    stop["x"], stop["y"], stop["group"], stop["zone"] = spot["x"], spot["y"], -1, zone
    stop["tap_x"], stop["tap_y"], stop["tap_cost"] = spot["tap_x"], spot["tap_y"], spot["tap_cost"]
    return count + 1


@inner
def _open_window(sketch: Sketch, trees: Table, focus: int, room: _Room) -> int:
    """Fill the window with the zones round a spot and with free rows. Return how many spots they have."""
    spots, window = sketch.spots, room.window
    for zone in range(len(trees)):
        trees[zone]["slot"] = -1
    window[0], n_zones, done, count = spots[focus]["zone"], 1, 0, 0
    trees[window[0]]["slot"] = 0
    while done < n_zones:
        size = walk(sketch, trees[window[done]]["root"], room.order)
        done += 1
        shift = int(_random(room) * size)
        for k in range(size):
            v = room.order[(k + shift) % size]
            room.members[count] = v
            count += 1
            for j in range(spots[v]["first"], spots[v]["stop"]):
                zone = spots[_across(sketch, sketch.around[j], v)]["zone"]
                if trees[zone]["slot"] < 0 and n_zones < _WINDOW_ZONES:
                    window[n_zones], trees[zone]["slot"] = zone, n_zones
                    n_zones += 1
    for zone in range(len(trees)):
        if trees[zone]["root"] < 0 and n_zones < len(window):
            window[n_zones], trees[zone]["slot"] = zone, n_zones
            n_zones += 1
    for slot in range(n_zones, len(window)):
        window[slot] = -1
    return count


@inner
def _find_anchors(sketch: Sketch, trees: Table, n_outside: int, focus: int, room: _Room) -> int:
    """Put in `room.near` the stops outside the window that its MV may join, and return how many.

    MV between those is taken to stay, so they are grouped by what it joins. Group 0 is joined to a tap.
    """
    stops, near, count = room.stops, room.near, n_outside
    for zone in range(len(trees)):
        count = _add_stop(sketch, trees, zone, stops, count)
    mv_cost(stops, count, sketch.terms.mv_cost_per_m)
    # For now `near` holds, by turn, which stop it was, and by stop, its group and whether it is wanted.
    for k in range(count):
        near[stops[k]["done"] - 1]["zone"], near[k]["paired"] = k, 0
    for turn in range(count):
        k = near[turn]["zone"]
        zone, up = stops[k]["zone"], stops[k]["up"]
        up_group = 0 if up < 0 else near[up]["group"]
        if zone >= 0 and trees[zone]["slot"] >= 0:
            near[k]["group"] = -1
            if up >= 0:
                near[up]["paired"] = 1
        elif up_group < 0:
            near[k]["group"], near[k]["paired"] = turn + 1, 1
        else:
            near[k]["group"] = up_group
    spot = sketch.spots[focus]
    for _ in range(_NEAR_STOPS):
        best, least = -1, np.inf
        for k in range(count):
            gap = (stops[k]["x"] - spot["x"]) ** 2 + (stops[k]["y"] - spot["y"]) ** 2
            if near[k]["group"] >= 0 and not near[k]["paired"] and gap < least:
                best, least = k, gap
        if best >= 0:
            near[best]["paired"] = 1
    n_anchors = 0
    for k in range(count):
        group = near[k]["group"]
        if group >= 0 and near[k]["paired"]:
            anchor, stop = near[n_anchors], stops[k]
            anchor["x"], anchor["y"], anchor["group"] = stop["x"], stop["y"], group
            anchor["tap_x"], anchor["tap_y"] = stop["tap_x"], stop["tap_y"]
            anchor["tap_cost"] = stop["tap_cost"] if group else 0.0
            n_anchors += 1
    return n_anchors


@inner
def _window_mv_cost(sketch: Sketch, trees: Table, n_anchors: int, room: _Room) -> float:
    count = n_anchors
    for zone in room.window:
        if zone >= 0:
            count = _add_stop(sketch, trees, zone, room.near, count)
    return mv_cost(room.near, count, sketch.terms.mv_cost_per_m)


@inner
def _shift_m(sketch: Sketch, tree: Any, root: int, on_mv: int) -> float:
    """How far a tree's transformer is from where it was. Infinite if it has come or gone."""
    if tree["on_mv"] != on_mv or (tree["root"] < 0) != (root < 0):
        return math.inf
    now, then = sketch.spots[tree["root"]], sketch.spots[root]
    return on_mv * math.sqrt((now["x"] - then["x"]) ** 2 + (now["y"] - then["y"]) ** 2)


@inner
def _try_move(
    sketch: Sketch, trees: Table, v: int, n_anchors: int, mv_now: float, allowance: float, room: _Room
) -> float:
    """Make a random move at a spot if it costs less than `allowance`. Return the window's MV cost."""
    spots, links = sketch.spots, sketch.links
    first = second = spots[v]["zone"]
    added, cut, draw = -1, -1, _random(room)
    if _SHIFTS <= draw < _MERGES:
        added = _some_link(sketch, v, room)
        if added < 0 or links[added]["on"]:
            return mv_now
        u = _across(sketch, added, v)
        second = spots[u]["zone"]
        top = _some_feed(sketch, v, room) if draw < _HANDOVERS else -1
        if trees[second]["slot"] < 0 or (
            first == second and (top < 0 or not room.reshapes or _is_behind(sketch, u, top))
        ):
            return mv_now
        cut = spots[top]["feed"] if top >= 0 else -1
    elif _MERGES <= draw < _SPLITS:
        for zone in room.window:
            if zone >= 0 and trees[zone]["root"] < 0:
                second = zone
        top = _some_feed(sketch, v, room)
        if top < 0 or first == second or not spots[v]["may_root"]:
            return mv_now
        cut = spots[top]["feed"]

    a, b = trees[first], trees[second]
    a_root, a_on_mv, b_root, b_on_mv = a["root"], a["on_mv"], b["root"], b["on_mv"]
    if added >= 0:
        links[added]["on"], links[added]["shut"] = 1, 0
    if cut >= 0:
        links[cut]["on"] = 0
    if draw < _SHIFTS:
        a["root"] = v if _random(room) < 0.15 and spots[v]["may_root"] else _wander(sketch, a_root, room)
    elif draw >= _SPLITS:
        a["on_mv"] = 1 - a_on_mv
        a["root"] = v if spots[v]["may_root"] else a_root
    elif cut < 0:
        a["root"] = -1
        b["root"] = _wander(sketch, v if _random(room) < 0.5 and spots[v]["may_root"] else b_root, room)
        b["root"] = b["root"] if spots[b["root"]]["may_root"] else b_root
    else:
        if added < 0:
            b["root"], b["on_mv"] = v, a_on_mv if _random(room) < 0.85 else 1 - a_on_mv
        elif _random(room) < 0.25:
            b["root"] = _wander(sketch, b_root, room)
        if _random(room) < 0.4:
            a["root"] = _wander(sketch, a["root"], room)

    a_cost = zone_cost(sketch, a["root"], a["on_mv"] > 0, room.order) if a["root"] >= 0 else 0.0
    b_cost, change, mv_then = a_cost, a_cost - a["cost"], mv_now
    if second != first:
        b_cost = zone_cost(sketch, b["root"], b["on_mv"] > 0, room.order)
        change += b_cost - b["cost"]
    # Most moves are refused without laying MV for them.
    most_m = _shift_m(sketch, a, a_root, a_on_mv) + _shift_m(sketch, b, b_root, b_on_mv)
    if most_m > 0 and change - _MOST_SAVED * most_m * sketch.terms.mv_cost_per_m < allowance:
        mv_then = _window_mv_cost(sketch, trees, n_anchors, room)
    if change + mv_then - mv_now < allowance:
        a["cost"], b["cost"] = a_cost, b_cost
        _settle(sketch, trees, first, room)
        if second != first:
            _settle(sketch, trees, second, room)
        return mv_then
    a["root"], a["on_mv"], b["root"], b["on_mv"] = a_root, a_on_mv, b_root, b_on_mv
    if added >= 0:
        links[added]["on"] = 0
    if cut >= 0:
        links[cut]["on"] = 1
    return mv_now


@inner
def _try_shutting(sketch: Sketch, trees: Table, v: int, allowance: float, room: _Room) -> None:
    """Leave the branch at a spot to kits, or connect it again, if that costs less than `allowance`."""
    if sketch.spots[v]["feed"] >= 0:
        link, tree = sketch.links[sketch.spots[v]["feed"]], trees[sketch.spots[v]["zone"]]
        link["shut"] = 1 - link["shut"]
        cost = zone_cost(sketch, tree["root"], tree["on_mv"] > 0, room.order)
        # A link that changes nothing is left open, so that it is no bar to later moves.
        if cost - tree["cost"] < allowance and not (link["shut"] and cost == tree["cost"]):
            tree["cost"] = cost
        else:
            link["shut"] = 1 - link["shut"]


@outer
def _anneal(sketch: Sketch, trees: Table, n_outside: int, room: _Room, n_moves: int, heat: float) -> None:
    for zone in range(len(trees)):
        _settle(sketch, trees, zone, room)
        tree = trees[zone]
        tree["cost"] = (
            zone_cost(sketch, tree["root"], tree["on_mv"] > 0, room.order) if tree["root"] >= 0 else 0.0
        )
    done = 0
    while done < n_moves:
        focus = room.foci[int(_random(room) * len(room.foci))]
        n_members = _open_window(sketch, trees, focus, room)
        n_anchors = _find_anchors(sketch, trees, n_outside, focus, room)
        mv_now = _window_mv_cost(sketch, trees, n_anchors, room)
        # The last tenth is cold, and only goes downhill.
        now = heat * max(0.0, 1 - done / (0.9 * n_moves))
        for _ in range(n_members):
            v = room.members[int(_random(room) * n_members)]
            allowance = -now * math.log(_random(room)) - 1e-9
            if _random(room) < _SHUTTINGS:
                _try_shutting(sketch, trees, v, allowance, room)
            else:
                mv_now = _try_move(sketch, trees, v, n_anchors, mv_now, allowance, room)
        done += max(n_members, len(trees) // _TREES_A_MOVE)
