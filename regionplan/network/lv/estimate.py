"""What a zone's LV would cost, in a small part of the time that designing it takes.

Neighbours are gathered at stands, each for one pole. Only the stands are joined and given cables: the poles
between them, the stays and the drops are allowed for, and not placed.
"""

import math
from typing import NamedTuple

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.model.load import spread_kw2
from regionplan.network.lv import wiring
from regionplan.network.lv.designer import LvDesigner
from regionplan.network.lv.nodes import Rules, count_spans, crosses, distance, inner, outer
from regionplan.network.lv.obstacles import Obstacles
from regionplan.network.lv.search import LAST_PULL, NEAR_ENOUGH, choose_cables
from regionplan.network.lv.wiring import Table, Totals

# A consumer. Its drop's figures are for one metre, and `stand` is -1 if it has none.
_HOME = np.dtype(
    [(name, "f8") for name in ("x", "y", "peak_kw", "spread_kw2", "worth", "meters")]
    + [("drop_capex", "f8"), ("drop_pct", "f8"), ("drop_loss_kw", "f8"), ("stand", "i8")]
)
# Its pole may be up to `slack_m` from the middle of its consumers. `capex` is of all but its main's metres.
_STAND = np.dtype(
    [(name, "f8") for name in ("x", "y", "slack_m", "pole_x", "pole_y", "east", "north", "weight", "capex")]
    + [("drop_capex", "f8"), ("peak_kw", "f8"), ("is_open", "i8"), ("line", "i8"), ("n_mains", "i8")]
)

_PULL = 0.4
_LEVELS = 8
# A way along real poles winds more than one between stands, so part of the longest path is kept in hand.
_PATH_SHARE = 0.92
# Averages of full designs, which benchmarks/poles.py holds the estimates against: a main's length over that
# between its stands, the part of a span that it leaves unused, the share of stays away from the ends, and
# what going round roofs adds.
_LENGTH_SHARE, _SPARE_SPAN, _STAYED_SHARE, _ROOFS_COST = 0.95, 0.25, 0.5, 0.025


class LvEstimate(NamedTuple):
    """The figures to expect of `LvDesigner.design`."""

    served: Ints
    """Sorted."""
    root_xy: Floats
    annual_cost: float
    peak_loss_kw: float
    in_reach: bool
    """Whether the limits leave out nobody who is worth connecting."""


class _Allowances(NamedTuple):
    line_share: float
    length_share: float
    spare_span: float
    end_cost: float
    bend_cost: float
    fuse_cost: float


class _Tree(NamedTuple):
    stands: Table
    lines: Table
    totals: Totals


class LvEstimator:
    """Estimates networks for any part of one set of consumers."""

    def __init__(
        self,
        designer: LvDesigner,
        xy: Floats,
        peak_kw: Floats,
        solo_peak_kw: Floats,
        n_connections: Floats,
        obstacles: Obstacles,
    ) -> None:
        network, cables = designer.network, designer.cables
        self._obstacles, self._rules, self._xy = obstacles, designer.rules, xy
        self._is_open, has_drops = ~obstacles.excludes(xy), network.max_drop_m > 0
        drop = cables.choose_drops(peak_kw, np.maximum(peak_kw, solo_peak_kw), 0.0, bulk=True)
        self._fits = (drop >= 0) | (not has_drops)
        self._is_bulk = (drop >= cables.first_bulk) & has_drops
        self._homes = homes = np.zeros(len(xy), _HOME)
        homes["x"], homes["y"], homes["peak_kw"] = *xy.T, peak_kw
        homes["spread_kw2"] = spread_kw2(peak_kw, solo_peak_kw)
        homes["meters"] = self._meters = n_connections * designer.cost_per_consumer
        homes["drop_capex"] = cables.table["cost_per_m"][drop] * n_connections
        homes["drop_pct"] = cables.table["drop_pct_per_kw_m"][drop] * np.maximum(peak_kw, solo_peak_kw)
        homes["drop_loss_kw"] = cables.table["loss_kw_per_kw2_m"][drop] * peak_kw**2
        share = cables.line_share * (
            1 + _ROOFS_COST * (has_drops and network.avoid_roofs and obstacles.has_roofs)
        )
        self._allowances = _Allowances(
            share,
            _LENGTH_SHARE if has_drops else 1.0,
            _SPARE_SPAN,
            has_drops * float(network.stay_cost + network.earthing_cost),
            has_drops * _STAYED_SHARE * network.stay_cost,
            float(network.fuse_cost),
        )
        # The mains' prices take in their poles. The last row feeds the stand at the root, whatever its load.
        self._cables = cables.design_table[[*range(cables.n_mains), 0]]
        self._cables["cost_per_m"] += network.pole_cost / network.max_span_m
        self._cables["max_kw"][-1] = np.inf if has_drops else cables.most_kw()
        self._terms = designer.terms._replace(
            pole_cost=_SPARE_SPAN * network.pole_cost,
            line_share=share,
            max_path_m=designer.terms.max_path_m * _PATH_SHARE - network.max_drop_m / 2,
        )

    def estimate(self, members: Ints, prize: Floats, loss_cost_per_kw: float) -> LvEstimate:
        """For the consumers at these positions. The other arguments are as in `LvDesigner.design`."""
        worth = prize - self._meters[members]
        rows = ((worth > 0) & self._is_open[members]).nonzero()[0]
        n_wanted, index = len(rows), members[rows]
        rows = rows[self._fits[index] & (~self._is_bulk[index] | (len(members) == 1))]
        if not len(rows):
            return LvEstimate(members[:0], self._xy[members[0]], 0.0, 0.0, n_wanted == 0)
        rows = rows[self._xy[members[rows], 0].argsort(kind="stable")]
        index, obstacles = members[rows], self._obstacles
        homes = self._homes.take(index)
        homes["worth"] = worth[rows]
        borders, corners = obstacles.barriers(self._xy[index])
        stands = np.zeros(len(homes) + len(corners), _STAND)
        n, first, drop_pct = _gather(homes, corners, self._rules, borders, stands)
        loads = np.zeros(n, wiring.LOAD)
        terms = self._terms
        limit_pct = max(terms.limit_pct - drop_pct, terms.limit_pct / 2)
        terms = terms._replace(loss_cost_per_kw=float(loss_cost_per_kw), limit_pct=limit_pct)
        real, whole = np.empty((4, n)), np.empty((2, n), np.int64)

        def joined(stands: Table, root: int, pull: float) -> Table:
            lines = np.zeros(n + 1, wiring.LINE)
            lines = lines[: _join(stands, root, pull, borders, lines, real, whole)]
            _allow_for(homes, stands, lines, loads, self._rules, self._allowances, terms)
            return lines

        def wired(root: int, pull: float) -> _Tree:
            own = stands.view(np.uint8).copy().view(_STAND)  # many times faster than field by field
            lines = joined(own, root, pull)
            return _Tree(own, lines, choose_cables(lines, loads, self._cables, terms, _LEVELS))

        stands = stands[:n]
        lines = joined(stands, first, 0.0)
        is_whole = len(rows) == n_wanted and (not len(borders) or stands["line"][homes["stand"]].all())
        median = wiring.find_median(lines, wiring.prune(lines, loads, self._cables, terms, False))
        root, centre = _close_pruned(stands, lines, median)
        best = wired(root, 0.0)
        for pull in (_PULL, LAST_PULL):
            if best.totals.n_out_of_reach or (pull == _PULL and best.totals.upgrade_share > NEAR_ENOUGH):
                best = min(best, wired(centre, pull), key=lambda tree: tree.totals.objective)
        is_served = np.empty(len(homes), bool)
        cost, loss_kw, x, y = _add_up(homes, best.stands, best.lines, self._allowances.line_share, is_served)
        served = index[is_served]
        served.sort()
        cost += best.totals.capex * self._allowances.line_share
        in_reach = is_whole and not best.totals.n_out_of_reach
        return LvEstimate(served, np.array([x, y]), cost, loss_kw + best.totals.peak_loss_kw, bool(in_reach))


@outer
def _gather(
    homes: Table, corners: Floats, rules: Rules, borders: Floats, stands: Table
) -> tuple[int, int, float]:
    """From west to east, a stand for each consumer without one, and for its nearest while one pole reaches
    all.

    The corners follow as empty stands. Return the number of stands, that nearest the middle, and the usual
    fall in voltage along a drop.
    """
    mean_x, mean_y, drop_pct = 0.0, 0.0, 0.0
    for i in range(len(homes)):
        homes[i]["stand"] = -1
        mean_x, mean_y = mean_x + homes[i]["x"] / len(homes), mean_y + homes[i]["y"] / len(homes)
        drop_pct += homes[i]["drop_pct"] * rules.max_drop_m / len(homes)
    n, first, first_m, reach_m = 0, 0, math.inf, rules.max_drop_m
    for seed in range(len(homes)):
        if homes[seed]["stand"] >= 0:
            continue
        stand, x, y, radius_m, nearest = stands[n], homes[seed]["x"], homes[seed]["y"], 0.0, seed
        for taken in range(1, int(rules.max_drops) + 1):
            home = homes[nearest]
            home["stand"] = n
            stand["drop_capex"] += home["drop_capex"]
            stand["peak_kw"] += home["peak_kw"] + 1e-9
            nearest, least = -1, (2 * reach_m - radius_m) ** 2
            for i in range(seed + 1, len(homes) if taken < rules.max_drops else 0):
                east, north = homes[i]["x"] - x, homes[i]["y"] - y
                if east >= 2 * reach_m - radius_m:
                    break
                if east * east + north * north < least and homes[i]["stand"] < 0:
                    nearest, least = i, east * east + north * north
            if nearest < 0 or crosses(borders, x, y, homes[nearest]["x"], homes[nearest]["y"]):
                break
            gap_m = math.sqrt(least)
            if gap_m > radius_m:  # the circle round them grows just enough
                share = (gap_m - radius_m) / (2 * gap_m)
                x, y = x + share * (homes[nearest]["x"] - x), y + share * (homes[nearest]["y"] - y)
                radius_m = (gap_m + radius_m) / 2
        stand["x"], stand["y"], stand["is_open"] = x, y, 1
        stand["slack_m"] = (reach_m - radius_m + math.sqrt(max(reach_m**2 - radius_m**2, 0.0))) / 2
        if distance(x, y, mean_x, mean_y) < first_m:
            first, first_m = n, distance(x, y, mean_x, mean_y)
        n += 1
    for k in range(len(corners)):
        stands[n + k]["x"], stands[n + k]["y"], stands[n + k]["is_open"] = corners[k, 0], corners[k, 1], 1
    return n + len(corners), first, drop_pct


@outer
def _join(
    stands: Table, root: int, pull: float, borders: Floats, lines: Table, real: Floats, whole: Ints
) -> int:
    """A tree over the open stands, as in `span`. Return its number of lines.

    Line 0 is the root, and line 1 the stand there. A line's `consumer` is its stand, and a stand's `line` is
    0 if the tree misses it.
    """
    x, y, key, path_m, index, via = real[0], real[1], real[2], real[3], whole[0], whole[1]
    n_waiting = 0
    for s in range(len(stands)):
        stands[s]["line"] = 0
        if stands[s]["is_open"] and s != root:
            x[n_waiting], y[n_waiting] = stands[s]["x"], stands[s]["y"]
            key[n_waiting], index[n_waiting] = math.inf, s
            n_waiting += 1
    lines[0]["parent"], lines[0]["consumer"], lines[1]["consumer"], stands[root]["line"] = -1, -1, root, 1
    n, last, last_line, last_path_m = 2, root, 0, 0.0
    while n_waiting > 0:
        last_x, last_y, start = stands[last]["x"], stands[last]["y"], pull * last_path_m
        nearest, least = 0, math.inf
        for i in range(n_waiting):
            square, room = (x[i] - last_x) ** 2 + (y[i] - last_y) ** 2, key[i] - start
            if square < room * abs(room) and not crosses(borders, last_x, last_y, x[i], y[i]):
                length_m = math.sqrt(square)
                key[i], via[i], path_m[i] = start + length_m, last_line, last_path_m + length_m
            if key[i] < least:
                nearest, least = i, key[i]
        if least == math.inf:
            break
        last, last_line, last_path_m = index[nearest], n, path_m[nearest]
        lines[n]["parent"], lines[n]["consumer"], stands[last]["line"] = via[nearest], last, n
        n, n_waiting = n + 1, n_waiting - 1
        for row in range(4):
            real[row, nearest] = real[row, n_waiting]
        index[nearest], via[nearest] = index[n_waiting], via[n_waiting]
    return n


@inner
def _slide(stands: Table, lines: Table, rules: Rules) -> None:
    """One step of Weiszfeld's iteration for each pole, within its slack."""
    per_m = rules.main_cost_per_m + rules.pole_cost / rules.max_span_m
    for s in range(len(stands)):
        stand = stands[s]
        stand["east"], stand["north"], stand["n_mains"] = 0.0, 0.0, 0
        stand["weight"] = stand["drop_capex"] / (0.7 * rules.max_drop_m + 1e-9) + 1e-9
    for v in range(2, len(lines)):
        a, b = stands[lines[v]["consumer"]], stands[lines[max(lines[v]["parent"], 1)]["consumer"]]
        east, north = b["x"] - a["x"], b["y"] - a["y"]
        weight = per_m / max(math.sqrt(east * east + north * north), 2.0)
        a["east"], a["north"] = a["east"] + weight * east, a["north"] + weight * north
        b["east"], b["north"] = b["east"] - weight * east, b["north"] - weight * north
        a["weight"], b["weight"] = a["weight"] + weight, b["weight"] + weight
        a["n_mains"], b["n_mains"] = a["n_mains"] + 1, b["n_mains"] + 1
    for s in range(len(stands)):
        stand = stands[s]
        pull = math.sqrt(stand["east"] ** 2 + stand["north"] ** 2)
        share = min(1 / stand["weight"], stand["slack_m"] / (pull + 1e-12))
        stand["pole_x"], stand["pole_y"] = (
            stand["x"] + share * stand["east"],
            stand["y"] + share * stand["north"],
        )


@outer
def _allow_for(
    homes: Table,
    stands: Table,
    lines: Table,
    loads: Table,
    rules: Rules,
    more: _Allowances,
    terms: wiring.Terms,
) -> None:
    """Make a tree of stands ready for `wiring`: each stand is one load, worth less by its pole and drops."""
    _slide(stands, lines, rules)
    for v in range(len(lines)):
        line = lines[v]
        line["kept"], line["least_phases"], line["last_cable"] = 1, 1, terms.n_mains
        line["assumed_pct_per_kw_m"], line["most_ohm_per_m"] = terms.three_phase_pct_per_kw_m, math.inf
        if v == 0:
            continue
        stand, above = stands[line["consumer"]], stands[lines[max(line["parent"], 1)]["consumer"]]
        length_m = (
            distance(stand["pole_x"], stand["pole_y"], above["pole_x"], above["pole_y"]) * more.length_share
        )
        spans = length_m / rules.max_span_m
        poles = count_spans(length_m, rules.max_span_m) - (v > 1)
        if rules.max_drop_m > 0:
            poles = max(1.0, spans + more.spare_span)
        line["length_m"], stand["capex"] = length_m, rules.pole_cost * (poles - spans)
        if stand["n_mains"] > 0:
            stand["capex"] += more.end_cost if stand["n_mains"] == 1 else more.bend_cost
        stand["capex"] += more.fuse_cost * (line["parent"] == 0 and v > 1)
        load = loads[line["consumer"]]
        load["peak_kw"], load["spread_kw2"], load["worth"] = 0.0, 0.0, -more.line_share * stand["capex"]
    own = lines[1]
    own["is_drop"], own["cable"], own["first_cable"] = 1, terms.n_mains, terms.n_mains
    own["last_cable"] = terms.n_mains + 1
    for i in range(len(homes)):
        home = homes[i]
        stand, load = stands[home["stand"]], loads[home["stand"]]
        capex = home["drop_capex"] * distance(home["x"], home["y"], stand["pole_x"], stand["pole_y"])
        stand["capex"] += capex
        load["worth"] += home["worth"] - more.line_share * capex
        load["peak_kw"] += home["peak_kw"]
        load["spread_kw2"] += home["spread_kw2"]


@outer
def _close_pruned(stands: Table, lines: Table, median: int) -> tuple[int, int]:
    """Close the stands that a pruned tree leaves out. Return the median's, and that nearest the centre of
    load."""
    x, y, total_kw, root = 0.0, 0.0, 1e-18, 0
    for s in range(len(stands)):
        stand = stands[s]
        if stand["line"] == max(median, 1):
            root = s
        stand["is_open"] = stand["line"] > 0 and (
            stand["line"] == max(median, 1) or lines[stand["line"]]["kept"] > 0
        )
        kw = stand["is_open"] * stand["peak_kw"]
        x, y, total_kw = x + kw * stand["x"], y + kw * stand["y"], total_kw + kw
    centre, least_m = root, math.inf
    for s in range(len(stands)):
        gap_m = distance(stands[s]["x"], stands[s]["y"], x / total_kw, y / total_kw)
        if stands[s]["is_open"] and gap_m < least_m:
            centre, least_m = s, gap_m
    return root, centre


@outer
def _add_up(
    homes: Table, stands: Table, lines: Table, line_share: float, is_served: np.ndarray
) -> tuple[float, float, float, float]:
    """The annual cost and the loss that `wiring` does not count, and where the root is."""
    cost, loss_kw, x, y = 0.0, 0.0, 0.0, 0.0
    for s in range(len(stands)):
        stand = stands[s]
        if lines[stand["line"]]["consumer"] >= 0:
            cost += line_share * stand["capex"]
        if stand["line"] == 1:
            x, y = stand["pole_x"], stand["pole_y"]
    for i in range(len(homes)):
        home, stand = homes[i], stands[homes[i]["stand"]]
        is_served[i] = lines[stand["line"]]["consumer"] >= 0
        if is_served[i]:
            cost += home["meters"]
            loss_kw += home["drop_loss_kw"] * distance(home["x"], home["y"], stand["pole_x"], stand["pole_y"])
    return cost, loss_kw, x, y
