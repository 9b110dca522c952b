"""Giving each plant its plot. One that has no room where it stands is moved, and its LV is laid again.

This follows the choice of supplies, since only then is the size of each array known.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.settings import Settings
from regionplan.evaluate import Basis, Evaluation, evaluate
from regionplan.evaluate.flows import line_lengths_m
from regionplan.evaluate.land import line_shapes, plot_m2
from regionplan.generation.sizing import UnreachableLimit
from regionplan.inputs.findings import counted, some
from regionplan.inputs.region import Region
from regionplan.model.consumers import Consumers
from regionplan.model.design import Design, Nodes
from regionplan.network.lv import LvDesigner, Obstacles
from regionplan.network.lv.obstacles import BARRED, NEAR_ROOF, OFF_ROAD
from regionplan.network.plots import REACH_M, PlotFinder, inside_fence
from regionplan.planning.zones.feeds import lv_nodes

NO_ROOM = "No room was found for the plot of"
# A plant that is moved is sized again, so it is given this much more room than it needs now.
_SPARE = 1.15
_MOST_TRIES = 3
# No plot, with its setback, reaches further from its plant than this many times the root of its area.
_PLOT_SIDES = 4.0
# A move may put this share more of its spans over roofs.
_MORE_OVER_ROOFS = 0.01
# A site by a road is worth going this much further for.
_ROAD_WORTH_M = 80.0


def give_plots(  # noqa: PLR0913 (three are keywords that may be left out)
    design: Design,
    result: Evaluation,
    consumers: Consumers,
    basis: Basis,
    obstacles: Obstacles,
    region: Region,
    *,
    may_move: bool = True,
    kit_cost: Floats | None = None,
    resize: Callable[[Design, Evaluation, Iterable[int]], tuple[Design, Evaluation]] | None = None,
) -> tuple[Design, Evaluation, list[str]]:
    """The design with its `plots`, its evaluation, and warnings. `design.roofs` must be all of the
    region's. A plant that moves is sized again, and then given to `resize`. If that makes its
    system dearer than kits, at the `kit_cost` of those who have no power yet, they get kits instead."""
    m2_per_kwp = region.settings.supply.plot_m2_per_kwp
    if not (m2_per_kwp and basis.network.avoid_roofs and (design.nodes.kind == "plant").any()):
        return design, result, []
    low, high = np.split(shapely.bounds(design.roofs), 2, axis=1)
    roofs = design.roofs[_near_plants(design, (low + high) / 2, np.hypot(*(high - low).T), m2_per_kwp)]
    near_xy = consumers.xy[_near_plants(design, consumers.xy, 0.0, m2_per_kwp)]
    finder = PlotFinder(roofs, near_xy, region.roads, region.exclusions)
    plots = _fit(design, finder, m2_per_kwp)
    mover = _Mover(design, result, consumers, basis, obstacles, finder, region.settings)
    moves = {k: move for k, plot in plots.items() if may_move and plot is None and (move := mover.move(k))}
    while moves:
        trial = _with_moves(design, moves)
        try:
            priced = evaluate(trial, consumers, basis)
        except UnreachableLimit:  # a plant at the very end of its catalogue cannot cover the longer line
            break
        if not (broken := moves.keys() & set(priced.violations.system.tolist())):
            sized = [
                replace(source, equipment=priced.sources[k].equipment) if k in moves else source
                for k, source in enumerate(trial.sources)
            ]
            design = replace(trial, sources=tuple(sized))
            design, priced = resize(design, priced, moves) if resize else (design, priced)
            if (
                kit_cost is not None
                and (lost := _overtaken(design, consumers, kit_cost, result, priced)).any()
            ):
                design = _without(design, lost)
                priced = evaluate(design, consumers, basis, priced.kits)
            result = priced
            plots = _fit(design, finder, m2_per_kwp)
            break
        moves = {k: move for k, move in moves.items() if k not in broken}
    found = np.array([plot for plot in plots.values() if plot is not None], object)
    lacking = [design.sources[k].system_id for k, plot in plots.items() if plot is None]
    return replace(design, plots=found), result, [_no_room(lacking, may_move)] * bool(lacking)


def _overtaken(
    design: Design, consumers: Consumers, kit_cost: Floats, before: Evaluation, after: Evaluation
) -> Bools:
    """For each system, whether it was cheaper than kits and is so no longer."""
    system = np.append(design.nodes.system, -1)[design.node_of_consumers()[~consumers.existing]]
    kits = np.bincount(system[system >= 0], kit_cost[system >= 0], len(design.sources))
    return (before.costs.total("annual_cost") < kits) & (kits <= after.costs.total("annual_cost"))


def _without(design: Design, lost: Bools) -> Design:
    """The other systems move up to the ids that are freed."""
    nodes = design.nodes.only(~lost[design.nodes.system])
    kept = (source for source, is_lost in zip(design.sources, lost, strict=True) if not is_lost)
    sources = (
        replace(source, system_id=old.system_id) for source, old in zip(kept, design.sources, strict=False)
    )
    return replace(
        design, nodes=replace(nodes, system=(np.cumsum(~lost) - 1)[nodes.system]), sources=tuple(sources)
    )


def _no_room(system_ids: list[int], may_move: bool) -> str:
    nearby = f" or, for one among the consumers, within {REACH_M:g} m" * may_move
    return (
        f"{NO_ROOM} {counted(len(system_ids), 'plant')} (systems "
        f"{some(system_ids)}), at its site{nearby}. The plan "
        "has no land for those arrays: choose it on site, move the plant there and reprice."
    )


def _area_m2(design: Design, system: int, m2_per_kwp: float) -> float:
    equipment = design.sources[system].equipment
    return plot_m2(equipment, m2_per_kwp) if equipment else 0.0


def _near_plants(design: Design, xy: Floats, size_m: Floats | float, m2_per_kwp: float) -> Bools:
    """Which things of this size at these points could touch a plot, even one that has moved and grown."""
    plants = np.flatnonzero(design.nodes.kind == "plant")
    area_m2 = max(_area_m2(design, k, m2_per_kwp) for k in design.nodes.system[plants].tolist())
    return KDTree(design.nodes.xy[plants]).query(xy)[0] <= REACH_M + _PLOT_SIDES * np.sqrt(area_m2) + size_m


def _lines_near_plants(design: Design, m2_per_kwp: float) -> Ints:
    nodes = design.nodes
    return np.flatnonzero(
        _near_plants(design, nodes.xy, line_lengths_m(nodes), m2_per_kwp) & (nodes.parent >= 0)
    )


def _fit(design: Design, finder: PlotFinder, m2_per_kwp: float) -> dict[int, shapely.Geometry | None]:
    """By system, the plot at each plant as it stands."""
    nodes, plots = design.nodes, dict[int, shapely.Geometry | None]()
    if not (nodes.kind == "plant").any():
        return plots
    lines = shapely.STRtree(line_shapes(nodes, _lines_near_plants(design, m2_per_kwp)))
    finder.taken.clear()
    for row in np.flatnonzero(nodes.kind == "plant").tolist():
        k = int(nodes.system[row])
        plots[k] = plot = finder.at(nodes.xy[row], _area_m2(design, k, m2_per_kwp), lines)
        finder.taken += [plot] * (plot is not None)
    return plots


@dataclass(frozen=True)
class _Move:
    old: Ints
    """The rows of the plant and its own LV, the plant first."""
    new: Nodes
    routes: dict[int, shapely.Geometry]
    """By row, the MV lines that leave the plant."""


@dataclass
class _Mover:
    design: Design
    result: Evaluation
    consumers: Consumers
    basis: Basis
    obstacles: Obstacles
    finder: PlotFinder
    settings: Settings

    @cached_property
    def fed(self) -> Ints:
        return _lines_near_plants(self.design, self.settings.supply.plot_m2_per_kwp)

    @cached_property
    def lines(self) -> shapely.STRtree:
        return shapely.STRtree(line_shapes(self.design.nodes, self.fed))

    @cached_property
    def roofs(self) -> shapely.STRtree:
        return shapely.STRtree(self.design.roofs)

    @cached_property
    def designer(self) -> LvDesigner:
        return LvDesigner(
            self.basis.network, self.basis.economics, most_milps=0, effort=self.settings.planning.effort
        )

    def move(self, system: int) -> _Move | None:
        """To the nearest site with room from which the same consumers can be served."""
        nodes = self.design.nodes
        if self.design.sources[system].site.kind != "demand":  # it stands where its wind or its owner wants
            return None
        own = np.flatnonzero(nodes.system == system)
        plant = own[nodes.parent[own] < 0][0]
        is_lv = (nodes.zone_id[own] == nodes.zone_id[plant]) & np.isin(nodes.level[own], ("lv", "drop"))
        old, mv = np.append(plant, own[is_lv]), own[(nodes.parent[own] == plant) & ~is_lv]
        members = np.sort(nodes.consumer[old][nodes.consumer[old] >= 0])
        if not len(members):
            return None
        movable = np.flatnonzero(np.isin(self.fed, old))
        area_m2 = _SPARE * _area_m2(self.design, system, self.settings.supply.plot_m2_per_kwp)
        reachable = (
            (xy, plot, routes)
            for xy, plot in self._sites(nodes.xy[plant], area_m2, movable)
            if (routes := self._routes(xy, plot, mv)) is not None
        )
        # From a site at the edge, the voltage may hold only on lines that go straight over the roofs.
        most_over = self._over_roofs(nodes, old) + _MORE_OVER_ROOFS * (nodes.level[old] == "lv").sum()
        for xy, plot, routes in islice(reachable, _MOST_TRIES):
            new = self._laid_out(xy, plot, members, plant)
            if new is not None and self._over_roofs(new, np.arange(len(new))) <= max(most_over, 1):
                self.finder.taken.append(plot)
                return _Move(old, new, routes)
        return None

    def _over_roofs(self, nodes: Nodes, rows: Ints) -> int:
        """How many of these rows are spans that pass over a roof."""
        spans = line_shapes(nodes, rows[nodes.level[rows] == "lv"])
        return len(np.unique(self.roofs.query(spans, predicate="crosses")[0]))

    def _sites(
        self, now_xy: Floats, area_m2: float, movable: Ints
    ) -> Iterator[tuple[Floats, shapely.Geometry]]:
        """The nearest first, but those that lose the plant its road wait for a while."""
        now = int(self.obstacles.site_faults(now_xy[None])[0])
        waiting: list[tuple[float, Floats, shapely.Geometry]] = []
        for sites, plots in self.finder.around(now_xy, area_m2, self.lines, movable):
            radius_m, faults = float(np.hypot(*(sites[0] - now_xy))), self.obstacles.site_faults(sites)
            waiting += [
                (radius_m + _ROAD_WORTH_M * (fault & OFF_ROAD > now & OFF_ROAD), xy, plot)
                for xy, plot, fault in zip(sites, plots, faults.tolist(), strict=True)
                if not fault & (BARRED | NEAR_ROOF)
            ]
            yield from ((xy, plot) for due_m, xy, plot in waiting if due_m <= radius_m)
            waiting = [entry for entry in waiting if entry[0] > radius_m]
        yield from ((xy, plot) for _, xy, plot in waiting)

    def _routes(self, xy: Floats, plot: shapely.Geometry, mv: Ints) -> dict[int, shapely.Geometry] | None:
        """The plant's MV lines, led on to this site. None if one cannot be."""
        routes, inner = {}, inside_fence(plot)
        for row, line in zip(mv.tolist(), line_shapes(self.design.nodes, mv), strict=True):
            points = shapely.get_coordinates(line)
            for join in (1, 0):
                link = shapely.LineString([xy, points[join]])
                is_barred = link.intersects(inner) or shapely.intersects(self.obstacles.excluded, link)
                if not (is_barred or len(self.roofs.query(link, "dwithin", self.obstacles.clearance_m))):
                    routes[row] = shapely.LineString([xy, *points[join:]])
                    break
            else:
                return None
        return routes

    def _laid_out(self, xy: Floats, plot: shapely.Geometry, members: Ints, plant: int) -> Nodes | None:
        nodes, consumers, inner = self.design.nodes, self.consumers, inside_fence(plot)
        system = int(nodes.system[plant])
        load = self.result.flows.loads[system]
        price_per_kwh = self.result.sources[system].annual_cost / load.demand_kwh
        network = self.designer.design(
            consumers.xy[members],
            consumers.peak_kw[members],
            consumers.solo_peak_kw[members],
            n_connections=consumers.n_connections[members],
            root_xy=xy,
            obstacles=self.obstacles.near(np.vstack([consumers.xy[members], xy])).excluding(inner),
            loss_cost_per_kw=self.designer.loss_cost_per_kw(
                price_per_kwh, float(self.basis.loss_hours(load))
            ),
        )
        if not network.served.all():
            return None
        new = lv_nodes(network, members, self.basis.cables)
        new.zone_id[:] = nodes.zone_id[plant]
        is_consumer = new.consumer >= 0
        new.node_id[is_consumer], new.system[:] = consumers.node_id[new.consumer[is_consumer]], system
        new.node_id[0], new.kind[0], new.transformer[0] = (
            nodes.node_id[plant],
            "plant",
            nodes.transformer[plant],
        )
        return new


def _with_moves(design: Design, moves: dict[int, _Move]) -> Design:
    """The moved plants are left to be sized again. New poles are numbered after all the others."""
    parts, count = [design.nodes[np.arange(len(design.nodes))]], len(design.nodes)
    for move in moves.values():
        for row, route in move.routes.items():
            parts[0].parent[row], parts[0].route[row] = count, route
        parts.append(replace(move.new, parent=np.where(move.new.parent < 0, -1, move.new.parent + count)))
        count += len(move.new)
    nodes, keep = Nodes.join(parts), np.ones(count, bool)
    keep[np.concatenate([move.old for move in moves.values()])] = False
    is_new = nodes.node_id < 0
    nodes.node_id[is_new] = nodes.node_id.max() + 1 + np.arange(is_new.sum())
    sources = [replace(s, equipment=None) if k in moves else s for k, s in enumerate(design.sources)]
    return replace(design, nodes=nodes.only(keep), sources=tuple(sources))
