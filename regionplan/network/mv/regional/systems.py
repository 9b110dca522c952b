"""From a layout of the graph to MV systems on the ground."""

from dataclasses import dataclass

import numpy as np
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.network.mv import Mv
from regionplan.model.forest import Forest
from regionplan.network.mv.lines import LineRules, power_flow
from regionplan.network.mv.regional.candidates import Candidates
from regionplan.network.mv.regional.graph import ROOT, Edges
from regionplan.network.mv.regional.limits import MvTree
from regionplan.network.mv.regional.outlets import Outlet
from regionplan.network.mv.regional.problem import MvSystem, RegionalProblem
from regionplan.network.routing import Router


@dataclass(frozen=True)
class SystemBuilder:
    problem: RegionalProblem
    candidates: Candidates
    router: Router
    rules: LineRules
    mv: Mv
    annual_share: float

    def build(self, layout: MvTree) -> list[MvSystem]:
        """A system for each tap, connection point, site and host that feeds a line."""
        graph = self.candidates.graph
        on, forest = graph.forest(layout.feed)
        outlets = self.candidates.outlet_of_edge
        # A substation's rating is a hub in the model, but on the ground each tap on it is a system.
        branches: dict[tuple[int, int], list[Ints]] = {}
        for top in np.flatnonzero(forest.parent == ROOT).tolist():
            supply = self.problem.supplies[self.candidates.layers[graph.nodes.layer[on[top]]].supply]
            if supply.kind != "grid" or supply.site_id < 0:
                branches[top, -1] = [on[forest.behind(top)]]
                continue
            for first in np.flatnonzero(forest.parent == top).tolist():
                outlet = outlets[int(graph.edges.id[layout.feed[on[first]]])]
                key = (-1, int(outlet.features[0])) if outlet.is_point else (first, -1)
                branches.setdefault(key, [on[[top]]]).append(on[forest.behind(first)])
        trees = [np.concatenate(branch) for branch in branches.values()]
        trees = [tree for tree in trees if graph.edges.is_line[layout.feed[tree]].any()]
        return self._systems(trees, layout) if trees else []

    def _systems(self, trees: list[Ints], layout: MvTree) -> list[MvSystem]:
        """All lines are drawn and solved together, since a country has thousands of trees."""
        graph = self.candidates.graph
        lines = [tree[graph.edges.is_line[layout.feed[tree]]] for tree in trees]
        fed, first = np.concatenate(lines), np.cumsum([0, *map(len, lines)])
        position = np.full(len(graph.nodes) + 1, ROOT)
        position[fed] = np.arange(len(fed))
        parent, edges = position[graph.parent(layout.feed)[fed]], graph.edges[layout.feed[fed]]
        conductor, zones = layout.conductor[fed], graph.nodes.zone[fed]
        loss_kw = power_flow(
            Forest(parent), graph.nodes.steady_kw[fed], edges.length_m, conductor, self.rules
        )[1]
        geometry, feature, capex = self._draw(fed, edges)
        source_xy = shapely.get_coordinates(shapely.get_point(geometry[first[:-1]], 0))
        linear_kw, loss_kw, lines_cost = (
            np.add.reduceat(values, first[:-1]).tolist()
            for values in (
                graph.nodes.linear_kw[fed],
                loss_kw,
                self.rules.cost_per_m[conductor] * edges.weighted_m,
            )
        )
        return [
            MvSystem(
                supply=self.candidates.layers[graph.nodes.layer[tree[0]]].supply,
                source_xy=source_xy[k],
                host=int(graph.nodes.zone[tree[0]]) if tree[0] != fed[rows.start] else -1,
                grid_feature=int(feature[rows.start]),
                zones=zones[rows],
                parent=np.maximum(parent[rows] - rows.start, ROOT),
                geometry=geometry[rows],
                length_m=edges.length_m[rows],
                weighted_m=edges.weighted_m[rows],
                conductor=tuple(self.mv.conductors[each] for each in conductor[rows]),
                linear_kw=linear_kw[k],
                peak_loss_kw=loss_kw[k],
                lines_cost=lines_cost[k],
                connection_cost=float(capex[rows.start]) * self.annual_share,
            )
            for k, (tree, rows) in enumerate(zip(trees, map(slice, first[:-1], first[1:]), strict=True))
        ]

    def _draw(self, fed: Ints, edges: Edges) -> tuple[np.ndarray, Ints, Floats]:
        """Each line as it was routed and priced, turned to point away from the source; the feature of the
        grid that it leaves, or -1; and the price of that connection."""
        nodes, outlet_of_edge = self.candidates.graph.nodes, self.candidates.outlet_of_edge
        geometry, feature, capex = np.empty(len(fed), object), np.full(len(fed), -1), np.zeros(len(fed))
        leaving: dict[Outlet | None, list[int]] = {}
        for k, edge in enumerate(edges.id.tolist()):
            leaving.setdefault(outlet_of_edge.get(edge), []).append(k)
        for outlet, rows in leaving.items():
            if outlet is None:
                geometry[rows] = self.router.between(
                    nodes.xy[edges.tail[rows]], nodes.xy[edges.head[rows]]
                ).geometry
                continue
            geometry[rows] = outlet.routes.geometry[outlet.zones.searchsorted(nodes.zone[fed[rows]])]
            feature[rows] = outlet.features_at(shapely.get_coordinates(shapely.get_point(geometry[rows], 0)))
            capex[rows] = outlet.capex
        backward = edges.head != fed
        geometry[backward] = shapely.reverse(geometry[backward])
        return geometry, feature, capex
