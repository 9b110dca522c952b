"""The regional problem as one graph.

Each supply is a *layer* with its own copy of the zones that it could feed. A *node* is such a copy, or a
*hub*: a windy site, a connection point or a substation's rating. Nodes of one *group* (a zone's copies, a
site's planes) exclude each other. An edge with no tail leaves the common root: it taps a line, opens a hub,
or puts a shared plant in a zone. A plan is a tree from that root, and costs the zones' local options, plus
its edges, less the
*prizes* of its nodes: what each saves on its zone's local option.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csgraph

from regionplan.arrays import Bools, Floats, Ints
from regionplan.model.columns import Columns
from regionplan.model.forest import Forest

ROOT = -1
OFF = -1


@dataclass(frozen=True)
class Nodes(Columns):
    """Sorted by layer. `id` is a node's position in the whole region's graph, and `zone` is -1 at a hub."""

    id: Ints
    layer: Ints
    group: Ints
    zone: Ints
    xy: Floats
    local_cost: Floats
    prize: Floats
    linear_kw: Floats
    """Its load for the linear limits. A sum of these is never above the design load, so bounds hold."""
    steady_kw: Floats
    spread_kw2: Floats
    capacity_kw: Floats
    """What its whole layer may draw."""


@dataclass(frozen=True)
class Edges(Columns):
    """`cost` is annual, in the cheapest conductor. Edges between zones may be used either way."""

    id: Ints
    tail: Ints
    head: Ints
    cost: Floats
    length_m: Floats
    weighted_m: Floats
    is_line: Bools
    """False where it only opens a hub, or places a shared plant or a transformer. Those run one way."""


@dataclass(frozen=True)
class Arcs(Columns):
    """The edges in each direction that they may be used, sorted by head."""

    edge: Ints
    tail: Ints
    head: Ints


@dataclass(frozen=True)
class Graph:
    """A tree in it is given as `feed`: the edge into each node, or OFF."""

    nodes: Nodes
    edges: Edges

    @cached_property
    def is_hub(self) -> Bools:
        return self.nodes.zone < 0

    @cached_property
    def group(self) -> Ints:
        """Each node's group, numbered from 0 within this graph."""
        return np.unique(self.nodes.group, return_inverse=True)[1]

    @cached_property
    def layer(self) -> Ints:
        """Each node's layer, numbered from 0 within this graph."""
        return np.unique(self.nodes.layer, return_inverse=True)[1]

    @cached_property
    def from_source(self) -> Bools:
        """Whether each edge leaves the root or a hub."""
        return np.r_[self.is_hub, True][self.edges.tail]

    @cached_property
    def arcs(self) -> Arcs:
        edges, back = self.edges, np.flatnonzero(~self.from_source & self.edges.is_line)
        arcs = Arcs(
            np.r_[np.arange(len(edges)), back],
            np.r_[edges.tail, edges.head[back]],
            np.r_[edges.head, edges.tail[back]],
        )
        return arcs[np.argsort(arcs.head, kind="stable")]

    @cached_property
    def zone_count(self) -> int:
        return int(np.count_nonzero(np.diff(np.sort(self.nodes.zone), prepend=-1)))

    @cached_property
    def local_cost(self) -> float:
        """The cost of building no MV."""
        return float(self.nodes.local_cost[np.unique(self.group, return_index=True)[1]].sum())

    def cost(self, feed: Ints) -> float:
        """The cost of a tree in the cheapest conductor."""
        on = feed != OFF
        return self.local_cost + float(self.edges.cost[feed[on]].sum() - self.nodes.prize[on].sum())

    def parent(self, feed: Ints) -> Ints:
        """The node that feeds each; ROOT at a source and where the node is off."""
        on = np.flatnonzero(feed != OFF)
        parent = np.full(len(feed), ROOT)
        parent[on] = self.edges.tail[feed[on]] + self.edges.head[feed[on]] - on
        return parent

    def forest(self, feed: Ints) -> tuple[Ints, Forest]:
        """The nodes of a tree, and the forest over their positions in that list."""
        on = np.flatnonzero(feed != OFF)
        position = np.full(len(feed) + 1, ROOT)
        position[on] = np.arange(len(on))
        return on, Forest(position[self.parent(feed)[on]])

    def design_steps_kw(self, on: Ints, forest: Forest) -> Floats:
        """Loads at the nodes of a tree that add up to each line's true design load."""
        return forest.design_steps_kw(self.nodes.steady_kw[on], self.nodes.spread_kw2[on])

    def take(self, nodes: Ints | Bools, edges: Bools | None = None) -> "Graph":
        """The graph on some of the nodes, given in order, and optionally on some of the edges."""
        kept = self.nodes[nodes]
        position = np.full(len(self.nodes) + 1, -2)
        position[:-1][nodes], position[ROOT] = np.arange(len(kept)), ROOT
        tail, head = position[self.edges.tail], position[self.edges.head]
        inside = (tail >= ROOT) & (head >= 0) & (True if edges is None else edges)
        return Graph(kept, replace(self.edges[inside], tail=tail[inside], head=head[inside]))

    def split(self, parts: list[Ints]) -> list["Graph"]:
        """`take` for each of some sets of nodes that no edge joins, in one pass over the graph."""
        part, position = np.full((2, len(self.nodes) + 1), ROOT)
        for k, nodes in enumerate(parts):
            part[nodes], position[nodes] = k, np.arange(len(nodes))
        edges = replace(self.edges, tail=position[self.edges.tail], head=position[self.edges.head])
        order = np.argsort(owner := part[self.edges.head], kind="stable")
        first = owner[order].searchsorted(np.arange(len(parts) + 1))
        return [
            Graph(self.nodes[nodes], edges[order[first[k] : first[k + 1]]]) for k, nodes in enumerate(parts)
        ]

    def locate(self, part: "Graph", feed: Ints) -> tuple[Ints, Ints]:
        """The positions here of the nodes of a part of this graph, and of the edges of a tree in it."""
        edge = np.r_[np.searchsorted(self.edges.id, part.edges.id), OFF]
        return np.searchsorted(self.nodes.id, part.nodes.id), edge[feed]

    def clusters(self, tails: Ints | None = None, heads: Ints | None = None) -> Ints:
        """A label for each node, shared by those that edges (not through the root) or extra pairs join."""
        inner = self.edges.tail != ROOT
        a, b = self.edges.tail[inner], self.edges.head[inner]
        if tails is not None and heads is not None:
            a, b = np.r_[a, tails], np.r_[b, heads]
        links = coo_array((np.ones(len(a)), (a, b)), shape=(len(self.nodes),) * 2)
        return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def least_by(labels: Ints, values: Floats, count: int) -> Floats:
    """The least of the values with each label; inf where there is none."""
    least = np.full(count, np.inf)
    np.minimum.at(least, labels, values)
    return least


def best_by(labels: Ints, values: Floats) -> Ints:
    """The position of the least value for each label that occurs."""
    order = np.lexsort((values, labels))
    return order[np.unique(labels[order], return_index=True)[1]]


def drop_lines_that_cannot_pay(graph: Graph) -> Graph:
    """Remove edges dearer than all that could be gained behind them, and nodes left with no source.

    A node gains at most its prize less its cheapest edge, and only nodes of the same cluster can lie
    behind an edge. The test holds for edge costs that are only lower bounds, and whatever the limits.
    """
    while len(graph.nodes):
        edges, prize, cluster = graph.edges, graph.nodes.prize, graph.clusters()
        back = np.flatnonzero(~graph.from_source & edges.is_line)
        least = least_by(edges.head, edges.cost, len(prize))
        np.minimum.at(least, edges.tail[back], edges.cost[back])
        gain = np.maximum(prize - least, 0)
        most = np.bincount(cluster, gain)[cluster] - gain + prize
        pays = edges.cost < most[edges.head]
        pays[back] |= edges.cost[back] < most[edges.tail[back]]
        fed = np.isin(cluster, cluster[graph.edges.head[pays & (graph.edges.tail == ROOT)]])
        if pays.all() and fed.all():
            break
        graph = graph.take(fed, pays)
    return graph


def source_lines(graph: Graph) -> tuple[Floats, Floats]:
    """The cost and the length of each node's cheapest edge from the root. Both are inf without one, and
    in an extra row for the root."""
    edges = graph.edges
    direct = np.flatnonzero(edges.tail == ROOT)
    direct = direct[best_by(edges.head[direct], edges.cost[direct])]
    cost, length_m = np.full((2, len(graph.nodes) + 1), np.inf)
    cost[edges.head[direct]], length_m[edges.head[direct]] = edges.cost[direct], edges.length_m[direct]
    return cost, length_m


def drop_lines_dearer_than_a_source(graph: Graph) -> Graph:
    """Remove edges between zones that could both be fed straight from the root, for less and no farther."""
    edges, (cost, length_m) = graph.edges, source_lines(graph)
    forth, back = (
        (edges.cost < cost[to]) | (edges.length_m < length_m[to]) for to in (edges.head, edges.tail)
    )
    keep = graph.from_source | forth | (back & edges.is_line)
    return Graph(graph.nodes, edges[keep])
