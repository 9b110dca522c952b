"""Making a tree keep the voltage and current limits: by thicker conductors, more feeders, or fewer zones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.clustering.graph import groups
from regionplan.model.forest import Forest
from regionplan.network.mv.lines import LineRules, choose_conductors
from regionplan.network.mv.regional.exchange import spread_load
from regionplan.network.mv.regional.graph import OFF, ROOT, Graph, least_by
from regionplan.network.mv.regional.search import Search

_FIRST_CHARGE = 0.05
_CHARGE_GROWTH = 1.25
_MOST_STEPS = 200
# Even a very short line is charged, since it has a current limit too.
_LEAST_SPAN_M = 100.0


@dataclass(frozen=True)
class MvTree:
    """A tree that keeps every limit: the edge into each node, its conductor, and the whole cost."""

    feed: Ints
    conductor: Ints
    cost: float


def make_tree(graph: Graph, feed: Ints, conductor: Ints, rules: LineRules) -> MvTree:
    on = feed != OFF
    upgrades = rules.upgrade_per_m[conductor[on]] @ graph.edges.weighted_m[feed[on]]
    return MvTree(feed.copy(), conductor, graph.cost(feed) + float(upgrades))


def _size_lines(graph: Graph, feed: Ints, rules: LineRules) -> MvTree | None:
    """The tree with conductors that keep the limits, if there are any."""
    on, forest = feeders(graph, feed)
    edges = graph.edges[feed[on]]
    price = np.outer(edges.weighted_m + 1e-9, rules.upgrade_per_m)
    chosen = choose_conductors(forest, graph.design_steps_kw(on, forest), edges.length_m, price, rules)
    if chosen is None:
        return None
    conductor = np.full(len(feed), rules.cheapest)
    conductor[on] = chosen
    return make_tree(graph, feed, conductor, rules)


def keep_limits(graph: Graph, feed: Ints, rules: LineRules) -> MvTree:
    """A sound layout made from a tree. Zones that one layer cannot carry are offered to the others."""
    layout = mend(graph, feed, rules)
    full = np.isin(graph.layer, graph.layer[(feed != OFF) & (layout.feed == OFF)])
    rest = ~full & ~np.isin(graph.group, graph.group[full & (layout.feed != OFF)])
    if not full.any() or not len((part := graph.take(rest)).edges):
        return layout
    search = Search(part)
    search.resume(layout.feed[rest])
    search.improve(single_nodes=False)
    others = keep_limits(part, search.feed, rules)
    feed, conductor = layout.feed.copy(), layout.conductor.copy()
    feed[rest], conductor[rest] = graph.locate(part, others.feed)[1], others.conductor
    return min(layout, make_tree(graph, feed, conductor, rules), key=lambda found: found.cost)


def mend(graph: Graph, feed: Ints, rules: LineRules) -> MvTree:
    """Rework each cluster of lines that the cheapest conductor cannot serve."""
    thin = make_tree(graph, feed, np.full(len(feed), rules.cheapest), rules)
    strained = _strain(graph, feed, rules, rules.cheapest) > 1
    return rework(graph, thin, strained, rules, lambda part, present: _relieve(part, present.feed, rules))


def rework(
    graph: Graph, layout: MvTree, marked: Bools, rules: LineRules, change: Callable[[Graph, MvTree], MvTree]
) -> MvTree:
    """Apply `change` to each cluster with a marked node.

    A cluster is nodes in use and hubs of one layer that candidate lines join, so no change can take a zone
    from another supply or add load to a capacity.
    """
    if not marked.any():
        return layout
    feed, conductor, on = layout.feed.copy(), layout.conductor.copy(), layout.feed != OFF
    rows = np.flatnonzero(on | (graph.is_hub & np.isin(graph.layer, graph.layer[on])))
    used = graph.take(rows)
    cluster = used.clusters()
    clusters = groups(np.where(np.isin(cluster, cluster[marked[rows]]), cluster, -1))
    for members, part in zip((rows[each] for each in clusters), used.split(clusters), strict=True):
        present = np.where(on[members], np.searchsorted(part.edges.id, graph.edges.id[feed[members]]), OFF)
        best = change(part, make_tree(part, present, conductor[members], rules))
        feed[members], conductor[members] = graph.locate(part, best.feed)[1], best.conductor
    return make_tree(graph, feed, conductor, rules)


def _relieve(graph: Graph, feed: Ints, rules: LineRules) -> MvTree:
    """Charge the strained feeders ever more for load, and return the cheapest sound layout on the way.

    The charge is on length times load squared. As it rises, branches move to other feeders, new feeders
    open and poor zones drop off: first until the strongest conductor will do, then until the cheapest will.
    """
    edges, count = graph.edges, len(graph.nodes)
    best = MvTree(np.full(count, OFF), np.full(count, rules.cheapest), graph.local_cost)
    strongest = int(rules.drop_per_kw_m.argmin())
    # At first a line of the cheapest conductor that is at a limit is charged a small part of its cost.
    on, forest = graph.forest(feed)
    flow_kw = np.zeros(count)
    flow_kw[on] = forest.sum_behind(graph.nodes.linear_kw[on])
    first_charge = _FIRST_CHARGE * rules.cost_per_m.min() / flow_kw.max() ** 2
    charge = np.zeros(count + 1)
    for _ in range(_MOST_STEPS):
        layout = _size_lines(graph, prune(graph, feed), rules)
        if layout is not None and layout.cost < best.cost:
            best = layout
        strained = _strain(graph, feed, rules, rules.cheapest if layout else strongest) > 1
        if not strained.any() and layout is None:
            strained = _strain(graph, feed, rules, rules.cheapest) > 1
        if not strained.any():
            break
        charge[:-1][strained] = np.maximum(charge[:-1][strained] * _CHARGE_GROWTH, first_charge)
        span_m = np.where(edges.is_line, edges.length_m + _LEAST_SPAN_M, 0)
        feed = spread_load(graph, feed, np.maximum(charge[edges.tail], charge[edges.head]) * span_m, strained)
    return best


def _strain(graph: Graph, feed: Ints, rules: LineRules, conductor: int) -> Floats:
    """For each node, the largest share of a limit used on its feeder, were it all of one conductor."""
    on, forest = feeders(graph, feed)
    flow_kw = forest.sum_behind(graph.design_steps_kw(on, forest))
    used = forest.sum_on_path(flow_kw * graph.edges.length_m[feed[on]] * rules.drop_per_kw_m[conductor])
    feeder = np.cumsum(forest.parent[forest.order] == ROOT)[forest.start]
    strain = np.zeros(len(feed))
    strain[on] = -least_by(feeder, -np.maximum(used, flow_kw / rules.max_kw[conductor]), len(on) + 1)[feeder]
    return strain


def feeders(graph: Graph, feed: Ints) -> tuple[Ints, Forest]:
    """The nodes that lines feed, as a forest with a tree for each line out of a tap, hub or host."""
    return graph.forest(np.where(graph.edges.is_line[feed], feed, OFF))


def prune(graph: Graph, feed: Ints) -> Ints:
    """Cut off the branches that do not pay."""
    on, pruned = feed != OFF, np.full(len(feed), OFF)
    if on.any():
        tree = graph.take(on, np.isin(np.arange(len(graph.edges)), feed[on]))
        pruned[on] = graph.locate(tree, Search(tree).resume(feed[on]))[1]
    return pruned
