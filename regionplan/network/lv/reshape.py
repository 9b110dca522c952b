"""Handing a zone's poles to the local MILP, a window at a time, and taking its trees back."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.network.lv.local_model import LocalProblem, solve_local
from regionplan.network.lv.nodes import DROP, GONE, POLE, Nodes
from regionplan.network.lv.placing.spanning import clear_pairs, strip
from regionplan.network.lv.search import TreeSearch, Wired
from regionplan.network.lv.wiring import Table
from regionplan.network.solver import SolveResult

# Each junction may be joined to this many of its nearest: in a hamlet, to all.
_NEIGHBOURS = 12
# The share of the zone's load on the line for which diversity is made linear.
_TYPICAL_SHARE = 1 / 3
# The paper's alpha: too small to buy any line, so it only chooses between trees of equal cost.
_COST_PER_VOLT = 0.001


def reshape(best: Wired, search: TreeSearch, *, window_runs: int) -> tuple[Wired, SolveResult | None]:
    """The better of this tree and the MILP's over the same junctions, and how the solver ended, if it ran.

    A tree with too many junctions is solved a part at a time, until HiGHS has run `window_runs` times. The
    model is linear, so it leaves out losses and unbalance and takes diversity on a tangent. Its tree is a
    proposal, to be wired and priced like any other.
    """
    settings, layout, lines, nodes = search.cables.network, search.layout, best.lines, best.nodes.copy()
    strip(nodes, layout.borders)
    junctions = np.flatnonzero(nodes["kind"] >= POLE)
    # A root beside a building is no junction of its own.
    beside = not search.rooted and settings.max_drop_m == 0
    is_whole = len(junctions) - beside <= settings.milp_max_junctions
    if min(len(junctions) - beside, settings.milp_max_junctions) <= 2 or not (is_whole or window_runs > 0):
        return best, None
    parent, root, results = nodes["parent"].copy(), 0, list[SolveResult]()
    for window in [junctions] if is_whole else _windows(nodes, lines, settings.milp_max_junctions):
        if results and sum(result.runs for result in results) >= window_runs:
            break
        position = np.full(len(nodes) + 1, -1)
        position[window] = np.arange(len(window))
        now = position[nodes["parent"][window]]
        xy = np.column_stack([nodes["x"][window], nodes["y"][window]])
        pairs = _candidate_pairs(xy, now, layout.borders)
        problem = _problem(nodes, lines, position, xy, pairs, search)
        solution = solve_local(
            problem,
            gap=settings.milp_gap,
            node_limit=settings.milp_node_limit,
            time_limit_s=settings.milp_time_limit_s,
            start=problem.pairs_in(now),
        )
        results.append(solution.result)
        if solution.result.found:
            trial = parent.copy()
            trial[window] = np.where(solution.parent < 0, -1, window[solution.parent])
            trial_root = int(window[solution.site])
            if window[0] != 0:
                trial[window[0]], trial_root = parent[window[0]], root
            wired = search.wire(layout.with_parents(nodes.copy(), trial, trial_root))
            if best.or_better(wired) is wired:
                best, parent, root = wired, trial, trial_root
    if not results:
        return best, None
    worst = max(results, key=lambda result: (result.status == "time_limit", result.gap))
    return best, replace(worst, runs=sum(result.runs for result in results))


def _windows(nodes: Nodes, lines: Table, size: int) -> Iterator[Ints]:
    """Subtrees that share no main, each with its top first. One all in the cheapest cable is passed over."""
    below: dict[int, list[int]] = {}
    for v in np.flatnonzero((nodes["kind"] >= POLE) & (lines["kept"] > 0)).tolist():
        below.setdefault(int(nodes["parent"][v]), []).append(v)
    tops, place = [0], nodes["x"] + 1j * nodes["y"]
    for top in tops:
        window, edge = list[int](), [(0.0, top)]
        while edge and len(window) < size:
            window.append(heapq.heappop(edge)[1])
            for v in below.pop(window[-1], ()):
                heapq.heappush(edge, (abs(place[v] - place[top]), v))
        for _, v in sorted(edge):
            above = int(nodes["parent"][v])
            if above not in below:
                tops.append(above)
            below.setdefault(above, []).append(v)
        if len(window) > 2 and lines["cable"][window[1:]].any():
            yield np.array(window)


def _candidate_pairs(xy: Floats, parent: Ints, borders: Floats) -> Ints:
    """Near neighbours, lines from the root and the present tree, where no excluded area is in the way."""
    n = len(xy)
    apart_m = np.hypot(*(xy[:, None] - xy[None]).T)
    allowed = np.zeros((n, n), bool)
    allowed[np.arange(n)[:, None], apart_m.argsort(axis=1, kind="stable")[:, : _NEIGHBOURS + 1]] = True
    allowed[0] = allowed[np.arange(1, n), parent[1:]] = True
    pairs = np.argwhere(np.triu(allowed | allowed.T, 1))
    return pairs[clear_pairs(xy, pairs, borders)]


def _problem(
    nodes: Nodes, lines: Table, position: Ints, xy: Floats, pairs: Ints, search: TreeSearch
) -> LocalProblem:
    """What hangs on the window stays as it is: a load, and a fall in voltage to leave room for."""
    catalogue, settings, n = search.cables, search.cables.network, len(xy)
    window = np.argsort(position)[-n:]
    held_by = np.where(position >= 0, np.arange(len(position)), -1)
    for v in np.flatnonzero((nodes["kind"] != GONE) & (position[:-1] < 0)):
        held_by[v] = held_by[nodes["parent"][v]]
    index = np.flatnonzero((nodes["consumer"] >= 0) & (held_by[:-1] >= 0))
    consumers, load = nodes[index], search.loads[nodes["consumer"][index]]
    has_drop = consumers["kind"] == DROP
    at, fed_at = position[held_by[index]], np.where(has_drop, consumers["parent"], index)

    # sqrt(s) <= (s / t + t) / 2 for any t, which makes the design load a sum and a margin.
    tangent_kw = math.sqrt(_TYPICAL_SHARE * load["spread_kw2"].sum())
    load_kw = np.bincount(at, load["peak_kw"] + load["spread_kw2"] / max(2 * tangent_kw, 1e-12), n).astype(
        float
    )
    site_cost = np.zeros(n)
    if search.rooted or window[0] != 0:
        site_cost[1:] = np.inf
    elif settings.max_drop_m == 0:
        site_cost[load_kw == 0] = np.inf
    # A bare junction gets a token load so that it stays on the tree. The old root, if bare, is free to go.
    load_kw[1:] = np.maximum(load_kw[1:], max(1e-3 * load_kw.mean(), 1e-6))

    cable, above = catalogue.table[load["drop_cable"]], nodes[fed_at]
    drop_m = np.hypot(above["x"] - consumers["x"], above["y"] - consumers["y"])
    # A line that is not kept has no voltage worked out.
    drop_pct = np.where(lines["kept"], lines["drop_pct"], 0.0)
    beyond_pct = (drop_pct[fed_at] - drop_pct[window[at]]) * lines["kept"][fed_at]
    reserve_pct = np.zeros(n)
    own_kw = load["peak_kw"] + np.sqrt(load["spread_kw2"])
    np.maximum.at(reserve_pct, at, beyond_pct + cable["drop_pct_per_kw_m"] * drop_m * own_kw)
    reserve_pct += lines["drop_pct"][window[0]]
    is_beyond = (position[fed_at] < 0) & (catalogue.table["phases"][lines["cable"][fed_at]] == 3)
    length_m = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
    return LocalProblem(
        load_kw=load_kw,
        site_cost=site_cost,
        pairs=pairs,
        length_m=length_m,
        pole_cost=settings.pole_cost * np.maximum(np.ceil(length_m / settings.max_span_m - 1e-9) - 1, 0),
        cables=catalogue.design_table[: catalogue.n_mains],
        limit_pct=np.maximum(catalogue.design_drop_pct - reserve_pct, 0.0),
        needs_three_phases=np.bincount(at, is_beyond | has_drop & (cable["phases"] == 3), n) > 0,
        margin_kw=tangent_kw / 2,
        cost_per_drop_pct=_COST_PER_VOLT * settings.voltage_v / 100,
    )
