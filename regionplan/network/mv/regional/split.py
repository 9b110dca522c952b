"""Large regions: parts that no line could pay to join, and cuts through connected country."""

from collections import Counter
from dataclasses import replace

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.clustering.graph import groups
from regionplan.network.mv.regional.first_plan import first_plans
from regionplan.network.mv.regional.graph import OFF, ROOT, Graph
from regionplan.network.mv.regional.limits import MvTree, keep_limits, make_tree
from regionplan.network.mv.regional.losses import cut_losses
from regionplan.network.mv.regional.piece import Outcome, Piece, solve_pieces
from regionplan.network.mv.regional.search import Search
from regionplan.tasks import Mapper, run_here

_NODES_PER_TASK = 1500
# Each cut takes a pass over the whole graph, so a country is cut in stages.
_MOST_AREAS = 16
# Each pass cuts along other directions, so that the last one's borders lie inside its pieces.
_PASS_ANGLES = np.radians([0.0, 45.0, 22.5])


def solve_parts(whole: Piece, mapper: Mapper) -> tuple[Outcome, int]:
    """Solve a graph's independent parts, cutting the large ones. Also returns the count of pieces."""
    graph, most_zones = whole.graph, whole.settings.max_piece_zones
    parts = independent_parts(graph) if len(graph.nodes) else []
    pieces = [
        replace(whole, graph=part, start=whole.start[rows])
        for rows, part in zip(parts, graph.split(parts), strict=True)
    ]
    large = [piece for piece in pieces if piece.graph.zone_count > most_zones]
    small = [piece for piece in pieces if piece.graph.zone_count <= most_zones]
    cut = [solve_by_cutting(piece, mapper) for piece in large]
    outcomes = solve_in_tasks(small, mapper) + [outcome for outcome, _ in cut]

    feed, conductor = np.full(len(graph.nodes), OFF), np.full(len(graph.nodes), whole.rules.cheapest)
    for piece, outcome in zip(small + large, outcomes, strict=True):
        rows, edges = graph.locate(piece.graph, outcome.layout.feed)
        feed[rows], conductor[rows] = edges, outcome.layout.conductor
    together = Outcome(
        MvTree(feed, conductor, sum(outcome.layout.cost for outcome in outcomes)),
        sum(outcome.bound for outcome in outcomes),
        {stop for outcome in outcomes for stop in outcome.stops},
        sum((outcome.runs for outcome in outcomes), Counter()),
    )
    return together, len(small) + sum(count for _, count in cut)


def independent_parts(graph: Graph) -> list[Ints]:
    """The nodes of each part that shares no edge, zone, site or capacity with another."""
    nodes = np.arange(len(graph.nodes))
    limited = nodes[np.isfinite(graph.nodes.capacity_kw)]
    first_in_group = np.unique(graph.group, return_index=True)[1][graph.group]
    first_in_layer = np.unique(graph.layer, return_index=True)[1][graph.layer[limited]]
    return groups(graph.clusters(np.r_[nodes, limited], np.r_[first_in_group, first_in_layer]))


def solve_in_tasks(pieces: list[Piece], mapper: Mapper) -> list[Outcome]:
    """Solve pieces through the mapper, small ones several to a task."""
    sizes = np.array([len(piece.graph.nodes) for piece in pieces], dtype=np.int64)
    tasks = [[pieces[k] for k in task] for task in groups((np.cumsum(sizes) - sizes) // _NODES_PER_TASK)]
    done = mapper(solve_pieces, tasks) if len(tasks) > 1 else map(solve_pieces, tasks)
    return [outcome for outcomes in done for outcome in outcomes]


def solve_by_cutting(whole: Piece, mapper: Mapper) -> tuple[Outcome, int]:
    """Improve a plan of the whole piece by piece, holding the rest fixed. Also returns the count of pieces.

    The first plan and the bound come from dual ascent on the uncut graph, so trunk lines are chosen with
    the whole country in view and no cut can make the bound wrong.
    """
    graph = whole.graph
    ascent, trees = first_plans(graph, whole.start, whole.settings.gap)
    search = Search(graph)
    search.resume(trees[0])
    count, stops, runs = 1, {"split"}, Counter[str]()
    for angle in _PASS_ANGLES[: 1 if whole.quick else None]:
        areas = _areas(graph, max(whole.settings.max_piece_zones, -(-graph.zone_count // _MOST_AREAS)), angle)
        pieces = [piece for area in areas if (piece := _cut_out(whole, search.feed, area))]
        changed, solved = False, mapper(_solve_area, pieces)
        count = max(count, len(areas) + sum(more - 1 for _, more in solved))
        for piece, (outcome, _) in zip(pieces, solved, strict=True):
            rows, on = np.searchsorted(graph.nodes.id, piece.graph.nodes.id), outcome.layout.feed != OFF
            stops |= outcome.stops & {"clock"}
            runs += outcome.runs
            changed |= search.attempt(rows[on & ~piece.start], rows[~on & piece.start])
        if angle and not changed:
            break
    if whole.electrics:
        layout = keep_limits(graph, search.feed, whole.rules)
    else:
        layout = make_tree(graph, search.feed, np.full(len(graph.nodes), whole.rules.cheapest), whole.rules)
    if layout.cost > graph.cost(search.feed) + 1e-6:
        stops.add("limits")
    if layout.cost - ascent.bound <= whole.settings.gap * layout.cost:
        stops &= {"clock"}
    bound = min(ascent.bound, layout.cost)
    if whole.losses:
        layout = cut_losses(graph, layout, whole.rules, whole.losses.cost_per_kw)
    return Outcome(layout, bound, stops, runs), count


def _solve_area(piece: Piece) -> tuple[Outcome, int]:
    if piece.graph.zone_count > piece.settings.max_piece_zones:
        return solve_by_cutting(piece, run_here)
    return solve_pieces([piece])[0], 1


def _areas(graph: Graph, most_zones: int, angle: float) -> list[Bools]:
    """Halve the zones across their longer side until each area is small enough. Masks over the nodes."""
    zones, first = np.unique(graph.nodes.zone, return_index=True)
    zones, first = zones[zones >= 0], first[zones >= 0]
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    xy: Floats = graph.nodes.xy[first] @ turn
    waiting, areas = [np.arange(len(zones))], []
    while waiting:
        area = waiting.pop()
        parts = -(-len(area) // most_zones)
        if parts == 1:
            areas.append(np.isin(graph.nodes.zone, zones[area]))
            continue
        area = area[np.argsort(xy[area, np.ptp(xy[area], axis=0).argmax()], kind="stable")]
        waiting += np.split(area, [len(area) * (parts // 2) // parts])
    return areas


def _cut_out(whole: Piece, feed: Ints, area: Bools) -> Piece | None:
    """The problem of one area, given the plan outside it.

    Nodes outside that are fed without its help become sources. Those that it feeds add their gain and
    their load to the node inside that they hang from.
    """
    graph, edges = whole.graph, whole.graph.edges
    on, forest = graph.forest(feed)
    # A hub is the area's to open or close if a line could join them and it feeds nothing outside.
    inside = area.copy()
    near = edges.tail[area[edges.head] & (edges.tail != ROOT)]
    busy = np.intersect1d(graph.parent(feed)[~area], np.flatnonzero(graph.is_hub))
    inside[near[graph.is_hub[near] & ~np.isin(graph.group[near], graph.group[busy])]] = True
    dependent = forest.sum_on_path(inside[on].astype(np.float64)) > 0
    source = np.zeros(len(feed) + 1, dtype=bool)
    source[on[~dependent]] = True

    prize, linear_kw = graph.nodes.prize.copy(), graph.nodes.linear_kw.copy()
    anchor = on.copy()
    for k in forest.order[(dependent & ~inside[on])[forest.order]]:
        anchor[k] = anchor[forest.parent[k]]
        prize[anchor[k]] += prize[on[k]] - edges.cost[feed[on[k]]]
        linear_kw[anchor[k]] += linear_kw[on[k]]
    drawn_kw = np.bincount(graph.layer, graph.nodes.linear_kw * source[:-1])[graph.layer]
    nodes = replace(
        graph.nodes,
        prize=prize,
        linear_kw=linear_kw,
        capacity_kw=np.maximum(graph.nodes.capacity_kw - drawn_kw, 0),
    )

    backward = source[edges.head] & ~graph.from_source
    tail, head = np.where(backward, edges.head, edges.tail), np.where(backward, edges.tail, edges.head)
    tail = np.where(source[tail], ROOT, tail)
    part = Graph(nodes, replace(edges, tail=tail, head=head)).take(inside)
    if not len(part.edges):
        return None
    return replace(whole, graph=part, start=feed[inside] != OFF, losses=None, electrics=False)
