"""On a given tree: who is worth connecting, who is in reach, and the cheapest cable for each line.

Parents come before children, so a backward loop sums loads and a forward loop adds up drops.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from regionplan.arrays import Floats
from regionplan.model.load import design_kw
from regionplan.network.lv.nodes import DROP, Nodes, inner, outer
from regionplan.network.lv.protection import clear_faults, shed_distant

# A consumer's figures. `worth` is what its lines may cost a year.
LOAD = np.dtype([("peak_kw", "f8"), ("spread_kw2", "f8"), ("worth", "f8"), ("drop_cable", "i8")])

# A node and the line that feeds it. The pairs are for a feed of one phase and of three.
LINE = np.dtype(
    [
        ("parent", "i8"),
        ("consumer", "i8"),  # -1 for a pole, and for a consumer who is left out
        ("is_drop", "i8"),
        ("kept", "i8"),
        ("cable", "i8"),
        ("first_cable", "i8"),  # it may have any cable from the first up to the last, which is left out
        ("last_cable", "i8"),
        ("least_phases", "i8"),
        ("assumed_pct_per_kw_m", "f8"),  # its drop if it has three phases, for the unbalance behind it
        ("most_ohm_per_m", "f8"),  # the most impedance that its cable may have, for the fault current
        ("feeder", "i8"),  # the first line on its path; the next two are of that line's whole feeder
        ("most_ohm", "f8"),
        ("is_weak", "i8"),
        ("on_path", "f8"),  # room for a sum along the path
        ("length_m", "f8"),
        ("surplus", "f8"),
        ("peak_kw", "f8"),
        ("spread_kw2", "f8"),
        ("design_kw", "f8"),
        ("unbalance_pct", "f8"),
        ("drop_pct", "f8"),
        ("least_pct", "f8", (2,)),
        ("most_pct", "f8", (2,)),
    ]
)
Table: TypeAlias = NDArray[Any]

_NEVER = 1e30
_SMALL_SPUR_KW = 1.0
_design_kw = inner(design_kw)


class Terms(NamedTuple):
    """The voltage limit, and the prices that make investment and losses comparable."""

    limit_pct: float
    n_mains: int
    pole_cost: float
    line_share: float
    loss_cost_per_kw: float
    three_phase_pct_per_kw_m: float
    """The drop in the cheapest main of three phases."""
    max_path_m: float
    fault_ratio: float
    voltage_v: float
    amps_per_kw: float
    spur_share: float


class Totals(NamedTuple):
    """A wired tree. `objective` is its annual cost with losses, less the worth of whom it serves."""

    objective: float
    capex: float
    peak_loss_kw: float
    upgrade_share: float
    """The share of the mains' cost that the limits add to the cheapest cables."""
    n_served: int
    n_out_of_reach: int


@outer
def read_lines(nodes: Nodes, loads: Table, terms: Terms, lines: Table) -> None:
    """Start from the cheapest cables, with everyone connected."""
    for v in range(len(nodes)):
        node, line = nodes[v], lines[v]
        above = nodes[max(0, node["parent"])]
        line["parent"], line["consumer"], line["kept"] = node["parent"], node["consumer"], 1
        line["is_drop"] = node["kind"] == DROP
        line["cable"] = loads[node["consumer"]]["drop_cable"] if line["is_drop"] else 0
        line["first_cable"] = line["cable"]
        line["last_cable"] = line["cable"] + 1 if line["is_drop"] else terms.n_mains
        line["least_phases"], line["assumed_pct_per_kw_m"] = 1, terms.three_phase_pct_per_kw_m
        line["most_ohm_per_m"] = math.inf
        line["length_m"] = math.sqrt((node["x"] - above["x"]) ** 2 + (node["y"] - above["y"]) ** 2)


@inner
def _capex(line: Any, cables: Table, terms: Terms) -> float:
    pole_cost = terms.pole_cost if line["consumer"] < 0 else 0.0
    return cables[line["cable"]]["cost_per_m"] * line["length_m"] + pole_cost


@outer
def prune(lines: Table, loads: Table, cables: Table, terms: Terms, rooted: bool) -> int:
    """Keep the subtree whose consumers are worth most above their lines, and sum the loads behind each line.

    Return its top: the root, or if not `rooted` whichever node is best (Johnson et al. 2000, strong pruning).
    """
    for v in range(len(lines)):
        line = lines[v]
        line["surplus"], line["peak_kw"], line["spread_kw2"] = 0.0, 0.0, 0.0
        if line["consumer"] >= 0:
            load = loads[line["consumer"]]
            line["surplus"], line["peak_kw"], line["spread_kw2"] = (
                load["worth"],
                load["peak_kw"],
                load["spread_kw2"],
            )
    top, most = 0, -1.0
    for v in range(len(lines) - 1, -1, -1):
        line = lines[v]
        line["design_kw"] = _design_kw(line["peak_kw"], line["spread_kw2"])
        if not rooted and not line["is_drop"] and line["surplus"] > most:
            top, most = v, line["surplus"]
        gain = line["surplus"] - terms.line_share * _capex(line, cables, terms)
        line["kept"] = line["kept"] and line["surplus"] > 0 and gain >= 0
        if line["kept"] and v > 0:
            above = lines[line["parent"]]
            above["surplus"] += gain
            above["peak_kw"] += line["peak_kw"]
            above["spread_kw2"] += line["spread_kw2"]
    for v in range(len(lines)):
        line = lines[v]
        line["kept"] = v == top or (v > top and line["kept"] and lines[line["parent"]]["kept"])
        if not line["kept"]:
            line["consumer"] = -1
    return top


@outer
def find_median(lines: Table, top: int) -> int:
    """The node with at most half the load in each direction. A root there gives the least sum of drops."""
    median = top
    for v in range(top + 1, len(lines)):
        line = lines[v]
        if line["kept"] and not line["is_drop"] and line["peak_kw"] > 0.5000001 * lines[top]["peak_kw"]:
            median = v
    return median


@inner
def _limit_spurs(lines: Table, terms: Terms) -> None:
    """A main that carries much of the load needs three phases, or no choice of phases could balance it."""
    most_kw = max(terms.spur_share * lines[0]["peak_kw"] * (1 + 1e-9), _SMALL_SPUR_KW)
    for v in range(1, len(lines)):
        if not lines[v]["is_drop"] and lines[v]["peak_kw"] > most_kw and terms.three_phase_pct_per_kw_m > 0:
            lines[v]["least_phases"] = 3


@inner
def _add_unbalance(lines: Table) -> None:
    """The further drop on a line's phase if it is single-phase and hangs on three.

    A three-phase line of load P that feeds a single-phase spur of load B > P / 3 has B on one phase and
    B - (P - B) / 2 on the neutral: 7.5 (B - P / 3) more load, as a balanced line sees it. The cables are not
    known yet, so their drops are assumed.
    """
    for v in range(1, len(lines)):
        line = lines[v]
        line["unbalance_pct"], up = 0.0, line["parent"]
        while line["kept"] and up > 0 and lines[up]["design_kw"] < 3 * line["design_kw"]:
            extra_kw = 7.5 * (line["design_kw"] - lines[up]["design_kw"] / 3)
            line["unbalance_pct"] += extra_kw * lines[up]["length_m"] * lines[up]["assumed_pct_per_kw_m"]
            up = lines[up]["parent"]


@inner
def _assumptions_hold(lines: Table, cables: Table) -> bool:
    """Whether no three-phase main is thinner than was assumed. Any that is, is assumed so from now on."""
    holds = True
    for v in range(1, len(lines)):
        line, cable = lines[v], cables[lines[v]["cable"]]
        is_main = line["kept"] and not line["is_drop"]
        if is_main and cable["phases"] == 3 and cable["drop_pct_per_kw_m"] > line["assumed_pct_per_kw_m"]:
            line["assumed_pct_per_kw_m"], holds = cable["drop_pct_per_kw_m"], False
    return holds


@inner
def _own_drop_pct(line: Any, cable: Any, three_phase_feed: int) -> float:
    """The drop that this cable adds, or `_NEVER` if it cannot be used."""
    if line["design_kw"] > cable["max_kw"] or (cable["phases"] == 3 and not three_phase_feed):
        return _NEVER
    if cable["phases"] < line["least_phases"] or cable["loop_ohm_per_m"] > line["most_ohm_per_m"]:
        return _NEVER
    unbalance_pct = line["unbalance_pct"] if three_phase_feed and cable["phases"] == 1 else 0.0
    return cable["drop_pct_per_kw_m"] * line["design_kw"] * line["length_m"] + unbalance_pct


@inner
def _running_cost(line: Any, cable: Any, terms: Terms) -> float:
    loss_cost = terms.loss_cost_per_kw * cable["loss_kw_per_kw2_m"] * line["peak_kw"] * line["peak_kw"]
    return (terms.line_share * cable["cost_per_m"] + loss_cost) * line["length_m"]


@inner
def _bound_budgets(lines: Table, cables: Table, terms: Terms) -> bool:
    """The least drop that each subtree needs, and the most it can use. Return whether the root's will do."""
    for v in range(len(lines)):
        for feed in range(2):
            lines[v]["least_pct"][feed], lines[v]["most_pct"][feed] = 0.0, 0.0
    for v in range(len(lines) - 1, 0, -1):
        line, above = lines[v], lines[lines[v]["parent"]]
        first, last = line["first_cable"], line["last_cable"]
        for feed in range(2 * line["kept"]):
            least, most = _NEVER, 0.0
            for j in range(first, last):
                own_pct, below = _own_drop_pct(line, cables[j], feed), cables[j]["phases"] // 3
                least = min(least, own_pct + line["least_pct"][below])
                if own_pct < _NEVER:
                    most = max(most, own_pct + line["most_pct"][below])
            above["least_pct"][feed] = max(above["least_pct"][feed], least)
            above["most_pct"][feed] = max(above["most_pct"][feed], min(most, terms.limit_pct))
    return lines[0]["least_pct"][1] <= terms.limit_pct


@inner
def _best_cable(
    lines: Table, v: int, feed: int, budget_pct: float, cables: Table, terms: Terms, costs: Floats
) -> tuple[int, float]:
    """The cable that makes a line and all behind it cheapest within a budget, and that cost."""
    line, top = lines[v], costs.shape[2] - 1
    best, least = 0, math.inf
    first, last = line["first_cable"], line["last_cable"]
    for j in range(first, last):
        below = cables[j]["phases"] // 3
        low, high = line["least_pct"][below], line["most_pct"][below]
        slack_pct = budget_pct - _own_drop_pct(line, cables[j], feed) - low
        if slack_pct < -1e-9:
            continue
        behind = costs[v, below, top]
        if slack_pct < high - low:
            level = max(0.0, slack_pct) / max(high - low, 1e-12) * top
            k = min(int(level), top - 1)
            behind = costs[v, below, k] + (level - k) * (costs[v, below, k + 1] - costs[v, below, k])
        cost = behind + _running_cost(line, cables[j], terms)
        if cost < least:
            best, least = j, cost
    return best, least


@inner
def _add_to_parent(lines: Table, v: int, feed: int, cables: Table, terms: Terms, costs: Floats) -> None:
    """The cost of `_best_cable` at each of the parent's budgets. The root's own costs are the working
    space."""
    line, up, top = lines[v], lines[v]["parent"], costs.shape[2] - 1
    start_pct = lines[up]["least_pct"][feed]
    step_pct = max(0.0, lines[up]["most_pct"][feed] - start_pct) / top
    for k in range(top + 1):
        costs[0, 0, k] = math.inf
    for j in range(line["first_cable"], line["last_cable"]):
        below = cables[j]["phases"] // 3
        low, high = line["least_pct"][below], line["most_pct"][below]
        first_pct = start_pct - _own_drop_pct(line, cables[j], feed) - low
        own, levels_per_pct = _running_cost(line, cables[j], terms), top / max(high - low, 1e-12)
        for k in range(top, -1, -1):
            slack_pct = first_pct + k * step_pct
            if slack_pct < -1e-9:
                break
            behind = costs[v, below, top]
            if slack_pct < high - low:
                level = max(0.0, slack_pct) * levels_per_pct
                at = min(int(level), top - 1)
                behind = costs[v, below, at] + (level - at) * (costs[v, below, at + 1] - costs[v, below, at])
            costs[0, 0, k] = min(costs[0, 0, k], behind + own)
    for k in range(top + 1):
        costs[up, feed, k] += costs[0, 0, k]


@inner
def _choose_cables(lines: Table, cables: Table, terms: Terms, costs: Floats) -> None:
    """Dynamic programming on the voltage left. Costs are interpolated, but the limit is held exactly.

    `costs` holds each subtree's, for a feed of one phase and of three, at evenly spaced voltage budgets.
    """
    for v in range(len(lines) - 1, 0, -1):
        line = lines[v]
        # A drop with no choice of cable costs the same at any budget.
        if line["parent"] > 0 and (not line["is_drop"] or line["last_cable"] > line["first_cable"] + 1):
            for feed in range(2 * line["kept"]):
                if lines[line["parent"]]["least_pct"][feed] <= terms.limit_pct:
                    _add_to_parent(lines, v, feed, cables, terms, costs)
    lines[0]["drop_pct"] = 0.0
    for v in range(1, len(lines)):
        line, above = lines[v], lines[lines[v]["parent"]]
        if line["kept"]:
            feed = cables[above["cable"]]["phases"] // 3 if line["parent"] > 0 else 1
            budget_pct = terms.limit_pct - above["drop_pct"]
            line["cable"] = _best_cable(lines, v, feed, budget_pct, cables, terms, costs)[0]
            line["drop_pct"] = above["drop_pct"] + _own_drop_pct(line, cables[line["cable"]], feed)


@inner
def _shed(lines: Table, loads: Table, cables: Table, terms: Terms, reach: Floats) -> int:
    """Leave out a few of the consumers who are furthest past the limits even in the best cables.

    The columns of `reach` are the least drop with one phase and with three, the drop per kW of the path in
    the best cables, the most kW that the path can carry, and whether it is overloaded.
    """
    reach[0, 0], reach[0, 1], reach[0, 2], reach[0, 3], reach[0, 4] = 0.0, 0.0, 0.0, _NEVER, 0.0
    n_shed, n_failing, worst_pct, furthest, furthest_pct = 0, 0, 0.0, 0, -1.0
    for v in range(1, len(lines)):
        line, up = lines[v], lines[v]["parent"]
        if not line["kept"]:
            continue
        single_pct, three_pct, pct_per_kw, max_kw = _NEVER, _NEVER, _NEVER, 0.0
        first, last = line["first_cable"], line["last_cable"]
        for j in range(first, last):
            own_per_kw = cables[j]["drop_pct_per_kw_m"] * line["length_m"]
            pct_per_kw, max_kw = min(pct_per_kw, own_per_kw), max(max_kw, cables[j]["max_kw"])
            if cables[j]["phases"] == 3:
                three_pct = min(three_pct, reach[up, 1] + own_per_kw * line["design_kw"])
            else:
                start_pct = min(reach[up, 0], reach[up, 1] + line["unbalance_pct"])
                single_pct = min(single_pct, start_pct + own_per_kw * line["design_kw"])
        reach[v, 0], reach[v, 1] = single_pct, three_pct
        reach[v, 2], reach[v, 3] = reach[up, 2] + pct_per_kw, min(reach[up, 3], max_kw)
        reach[v, 4] = 1.0 if line["design_kw"] > max_kw else reach[up, 4]
        line["drop_pct"] = min(single_pct, three_pct)
        if line["consumer"] >= 0:
            own_kw = _design_kw(loads[line["consumer"]]["peak_kw"], loads[line["consumer"]]["spread_kw2"])
            if own_kw > reach[v, 3] or own_kw * reach[v, 2] > terms.limit_pct:
                line["consumer"] = -1  # out of reach even alone, so nobody else should go in its place
                n_shed += 1
            elif line["drop_pct"] > terms.limit_pct or reach[v, 4]:
                n_failing += 1
                worst_pct = max(worst_pct, line["drop_pct"])
            if line["drop_pct"] >= furthest_pct:
                furthest, furthest_pct = v, line["drop_pct"]
    if n_shed > 0:
        return n_shed
    if n_failing == 0:  # each is in reach, but with cables that do not go together
        lines[furthest]["consumer"] = -1
        return 1
    for v in range(len(lines) - 1, 0, -1):
        line = lines[v]
        if line["consumer"] >= 0 and line["drop_pct"] >= 0.95 * worst_pct and 8 * n_shed < n_failing:  # noqa: SIM102
            if line["drop_pct"] > terms.limit_pct or reach[v, 4]:
                line["consumer"] = -1
                n_shed += 1
    return n_shed


@outer
def wire(lines: Table, loads: Table, cables: Table, terms: Terms, costs: Floats, reach: Floats) -> Totals:
    """Prune, shed and choose cables; then again, while some branch does not pay for its cables."""
    n_out_of_reach, n_before, rooted = 0, -1, len(lines) > 0
    while True:
        prune(lines, loads, cables, terms, rooted)
        n_served = 0
        for v in range(len(lines)):
            n_served += lines[v]["consumer"] >= 0
        if n_served == n_before:
            break
        n_shed = shed_distant(lines, terms.max_path_m)
        if n_shed:
            n_out_of_reach += n_shed
            continue
        _limit_spurs(lines, terms)
        _add_unbalance(lines)
        if not _bound_budgets(lines, cables, terms):
            n_out_of_reach += _shed(lines, loads, cables, terms, reach)
            continue
        for v in range(len(lines)):
            for k in range(costs.shape[2]):
                costs[v, 0, k], costs[v, 1, k] = 0.0, 0.0
        _choose_cables(lines, cables, terms, costs)
        is_settled = _assumptions_hold(lines, cables)
        if is_settled and terms.fault_ratio > 0:
            is_settled, n_shed = clear_faults(lines, cables, terms)
            n_out_of_reach += n_shed
        n_before = n_served if is_settled else -1

    capex, loss_kw, worth, mains_cost, cheapest_cost = 0.0, 0.0, 0.0, 1e-12, 1e-12
    for v in range(1, len(lines)):
        line = lines[v]
        if not line["kept"]:
            continue
        cable = cables[line["cable"]]
        capex += _capex(line, cables, terms)
        loss_kw += cable["loss_kw_per_kw2_m"] * line["peak_kw"] * line["peak_kw"] * line["length_m"]
        if line["consumer"] >= 0:
            worth += loads[line["consumer"]]["worth"]
        if not line["is_drop"]:
            least = math.inf
            for j in range(terms.n_mains):
                if cables[j]["phases"] >= line["least_phases"]:
                    least = min(least, _running_cost(line, cables[j], terms))
            pole_cost = terms.line_share * terms.pole_cost * (line["consumer"] < 0)
            mains_cost += _running_cost(line, cable, terms) + pole_cost
            cheapest_cost += least + pole_cost
    objective = terms.line_share * capex + terms.loss_cost_per_kw * loss_kw - worth
    return Totals(objective, capex, loss_kw, 1 - cheapest_cost / mains_cost, n_served, n_out_of_reach)
