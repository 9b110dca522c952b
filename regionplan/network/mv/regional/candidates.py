"""Building the graph: the lines that the model may choose from, and so what its bound covers."""

from dataclasses import dataclass, replace

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import neighbour_links
from regionplan.network.mv.lines import LineRules
from regionplan.network.mv.regional.graph import (
    ROOT,
    Edges,
    Graph,
    Nodes,
    drop_lines_dearer_than_a_source,
    drop_lines_that_cannot_pay,
    least_by,
    source_lines,
)
from regionplan.network.mv.regional.outlets import Outlet, find_outlets
from regionplan.network.mv.regional.problem import RegionalProblem
from regionplan.network.routing import Router
from regionplan.tasks import Mapper, run_here

SMALL_ZONES = 12
"""Up to this many zones, every pair is a candidate and the search goes on to the optimum."""
_ZONES_PER_SITE = 12
_MOST_MESHED_HERE = 10_000


@dataclass(frozen=True)
class Layer:
    """A supply's position in the problem and, for the grid, the outlets that share this layer."""

    supply: int
    outlets: tuple[Outlet, ...] = ()


@dataclass(frozen=True)
class Candidates:
    """The graph, and what its layers, hubs and taps stand for."""

    graph: Graph
    layers: list[Layer]
    outlet_of_edge: dict[int, Outlet]
    """By the id of each edge that leaves a grid line or a connection point."""


def build_candidates(
    problem: RegionalProblem, router: Router, rules: LineRules, annual_share: float, mapper: Mapper = run_here
) -> Candidates:
    """A layer for each plane, for each grid feature with a capacity, and for the rest of the grid together.

    A layer depends on its own supply alone, so offering another supply takes no candidate away.
    """
    builder = _Builder(problem, router, rules, annual_share, mapper)
    for index, supply in enumerate(problem.supplies):
        if supply.kind == "grid":
            outlets = find_outlets(problem, supply, router, builder.cost_per_m / annual_share)
            unlimited = tuple(outlet for outlet in outlets if np.isinf(outlet.capacity_kw))
            limited = [(outlet,) for outlet in outlets if np.isfinite(outlet.capacity_kw)]
            for together in filter(None, [unlimited, *limited]):
                builder.add_grid(Layer(index, together))
        elif supply.kind == "site":
            builder.add_site(Layer(index))
        elif supply.least_cost is None:
            builder.add_shared(Layer(index))
    return Candidates(builder.finish(), builder.layers, builder.outlet_of_edge)


def _pairs(xy: Floats, prize: Floats, line_cost_per_m: float, mapper: Mapper) -> tuple[Ints, Ints]:
    """Delaunay neighbours among all zones, and among the better ones, so that lines can skip poor ones."""
    count = len(xy)
    if count <= SMALL_ZONES:
        return np.triu_indices(count, 1)
    mapper = mapper if count > _MOST_MESHED_HERE else run_here
    (links,) = mapper(neighbour_links, [xy])
    nearest_m = least_by(np.r_[links.a, links.b], np.tile(links.length_m, 2), count)
    a, b = [links.a], [links.b]
    sets = [np.flatnonzero(is_better) for is_better in (prize > 0, prize > line_cost_per_m * nearest_m)]
    sets = [better for better in sets if 1 < len(better) < count]
    for better, links in zip(sets, mapper(neighbour_links, [xy[better] for better in sets]), strict=True):
        a.append(better[links.a])
        b.append(better[links.b])
    ends = np.sort([np.concatenate(a), np.concatenate(b)], axis=0)
    pair = np.sort(ends[0] * count + ends[1])
    return np.divmod(pair[np.diff(pair, prepend=-1) > 0], count)


class _Builder:
    """Collects nodes and edges. Lines of NaN length are routed last, once the hopeless ones are gone."""

    def __init__(
        self, problem: RegionalProblem, router: Router, rules: LineRules, annual_share: float, mapper: Mapper
    ) -> None:
        self.mapper = mapper
        self.problem, self.router, self.rules, self.annual_share = problem, router, rules, annual_share
        self.cost_per_m = float(rules.cost_per_m.min())
        self.layers: list[Layer] = []
        self.outlet_of_edge: dict[int, Outlet] = {}
        self._nodes: list[Nodes] = []
        self._edges: list[Edges] = []
        self._node_count = self._edge_count = 0
        self._hub_groups: dict[object, int] = {}
        none = np.empty(0, dtype=np.int64)
        self._add_nodes(none, none, np.empty((0, 2)), np.zeros((5, 0)), np.inf)
        self._add_edges(none, none, 0.0)

    def add_grid(self, layer: Layer) -> None:
        offered = np.unique(np.concatenate([outlet.zones for outlet in layer.outlets]))
        supply = self.problem.supplies[layer.supply]
        capacity_kw = min(layer.outlets[0].capacity_kw, supply.capacity_kw)
        node, source = self._add_zones(layer, offered, capacity_kw), ROOT
        if supply.site_id >= 0:
            xy = self.problem.xy[offered[0]]
            source = self._add_hub(xy, supply.fixed_cost, ("substation", supply.site_id), capacity_kw)
        for outlet in layer.outlets:
            tail, fee = source, outlet.capex * self.annual_share
            if outlet.is_point and source != ROOT:
                fee = 0.0  # paid once for any number of lines, so charging none keeps the bound
            elif outlet.is_point:
                point = outlet.geometry[0]
                tail, fee = (
                    self._add_hub(np.array([point.x, point.y]), fee, self._node_count, capacity_kw),
                    0.0,
                )
            routes = outlet.routes
            usable = (node[outlet.zones] >= 0) & np.isfinite(routes.weighted_m)
            cost = fee + self.cost_per_m * routes.weighted_m[usable]
            ids = self._add_edges(
                tail, node[outlet.zones[usable]], cost, routes.length_m[usable], routes.weighted_m[usable]
            )
            self.outlet_of_edge.update(dict.fromkeys(ids.tolist(), outlet))

    def add_shared(self, layer: Layer) -> None:
        supply = self.problem.supplies[layer.supply]
        assert supply.host_cost is not None
        node = self._add_zones(layer, supply.offered, np.inf)
        hosts = np.flatnonzero((node >= 0) & np.isfinite(supply.host_cost))
        host_cost = np.maximum(supply.host_cost, self.problem.local_cost)[hosts]
        self._add_edges(ROOT, node[hosts], host_cost - supply.cost_at(hosts))

    def add_site(self, layer: Layer) -> None:
        supply = self.problem.supplies[layer.supply]
        assert supply.site_xy is not None
        zones = supply.offered
        prize = self.problem.local_cost[zones] - supply.cost_at(zones)
        if prize[prize > 0].sum() <= supply.fixed_cost:
            return
        node = self._add_zones(layer, zones, np.inf)
        site = ("site", supply.site_id) if supply.site_id >= 0 else self._node_count
        hub = self._add_hub(np.asarray(supply.site_xy, float), supply.fixed_cost, site, np.inf)
        distance_m = np.hypot(*(self.problem.xy[zones] - supply.site_xy).T)
        by_distance = np.argsort(distance_m, kind="stable")
        paying = by_distance[prize[by_distance] > 0]
        near = np.union1d(by_distance[:_ZONES_PER_SITE], paying[:_ZONES_PER_SITE])
        near = near[node[zones[near]] >= 0]
        self._add_unrouted(hub, node[zones[near]], distance_m[near])

    def finish(self) -> Graph:
        """Each step lets go of the last one's graph, which for a country is large."""
        graph = Graph(Nodes.join(self._nodes), Edges.join(self._edges))
        self._nodes, self._edges = [], []
        for step in (
            drop_lines_that_cannot_pay,
            self._routed,
            drop_lines_dearer_than_a_source,
            drop_lines_that_cannot_pay,
        ):
            graph = step(graph)
        return graph

    def _routed(self, graph: Graph) -> Graph:
        """With every line's length and cost, and without those that have no way or could carry nothing."""
        nodes, edges = graph.nodes, graph.edges
        self._route(graph)
        least_kw = nodes.linear_kw[edges.head]
        least_kw = np.where(graph.from_source, least_kw, np.minimum(least_kw, nodes.linear_kw[edges.tail]))
        is_overloaded = edges.is_line & (least_kw > self.rules.most_kw(edges.length_m))
        return replace(graph, edges=edges[np.isfinite(edges.cost) & ~is_overloaded])

    def _route(self, graph: Graph) -> None:
        """Layers share the work. A search is given up where both ends are better fed from the root."""
        nodes, edges, (cost, length_m) = graph.nodes, graph.edges, source_lines(graph)
        most_m = np.maximum(cost / self.cost_per_m, np.maximum(length_m, 1e-9) * self.router.most_factor)
        most_m[:-1][graph.is_hub] = np.inf
        waiting = np.flatnonzero(np.isnan(edges.length_m))
        tail, head = edges.tail[waiting], edges.head[waiting]
        stride = len(self.problem.xy) + len(self._hub_groups)
        _, first, same = np.unique(
            nodes.group[tail] * stride + nodes.group[head], return_index=True, return_inverse=True
        )
        most_m = -least_by(same, -np.maximum(most_m[tail], most_m[head]), len(first))
        tail, head = tail[first], head[first]
        length_m, weighted_m = self.router.measure(nodes.xy[tail], nodes.xy[head], most_m)
        edges.length_m[waiting], edges.weighted_m[waiting] = length_m[same], weighted_m[same]
        edges.cost[waiting] = self.cost_per_m * weighted_m[same]

    def _add_zones(self, layer: Layer, zones: Ints, capacity_kw: float) -> Ints:
        """Start a layer with its zones and the lines between them. Returns each zone's node, or -1."""
        self.layers.append(layer)
        problem, supply = self.problem, self.problem.supplies[layer.supply]
        zones = zones[supply.own_design_kw(zones) <= capacity_kw]
        xy, prize = problem.xy[zones], problem.local_cost[zones] - supply.cost_at(zones)
        loads = supply.linear_kw(zones, capacity_kw), supply.steady_kw[zones], supply.spread_at(zones)
        values = np.array([problem.local_cost[zones], prize, *loads], dtype=float)
        ids = self._add_nodes(zones, zones, xy, values, capacity_kw)
        a, b = _pairs(xy, prize, self.cost_per_m, self.mapper)
        self._add_unrouted(ids[a], ids[b], np.hypot(*(xy[a] - xy[b]).T))
        node = np.full(len(problem.xy), -1)
        node[zones] = ids
        return node

    def _add_hub(self, xy: Floats, cost: float, key: object, capacity_kw: float) -> int:
        """Hubs with the same key exclude each other."""
        group = len(self.problem.xy) + self._hub_groups.setdefault(key, len(self._hub_groups))
        ids = self._add_nodes(np.array([group]), np.array([-1]), xy[None], np.zeros((5, 1)), capacity_kw)
        self._add_edges(ROOT, ids, cost)
        return int(ids[0])

    def _add_nodes(self, group: Ints, zone: Ints, xy: Floats, values: Floats, capacity_kw: float) -> Ints:
        ids = self._node_count + np.arange(len(zone))
        layer, capacity = np.full(len(ids), len(self.layers) - 1), np.full(len(ids), float(capacity_kw))
        local_cost, prize, linear_kw, steady_kw, spread_kw2 = values
        self._nodes.append(
            Nodes(ids, layer, group, zone, xy, local_cost, prize, linear_kw, steady_kw, spread_kw2, capacity)
        )
        self._node_count += len(ids)
        return ids

    def _add_unrouted(self, tail: Ints | int, head: Ints, straight_m: Floats) -> None:
        self._add_edges(tail, head, self.cost_per_m * self.router.least_factor * straight_m, np.nan, np.nan)

    def _add_edges(
        self,
        tail: Ints | int,
        head: Ints,
        cost: Floats | float,
        length_m: Floats | float | None = None,
        weighted_m: Floats | float = 0.0,
    ) -> Ints:
        """Edges with no length are not lines."""
        ids, zeros = self._edge_count + np.arange(len(head)), np.zeros(len(head))
        lengths = zeros + (0.0 if length_m is None else length_m), zeros + weighted_m
        is_line = np.full(len(ids), length_m is not None)
        self._edges.append(Edges(ids, np.zeros_like(ids) + tail, head, zeros + cost, *lengths, is_line))
        self._edge_count += len(ids)
        return ids
