"""Where zones may join the existing grid."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from regionplan.arrays import Bools, Floats, Ints
from regionplan.network.mv.regional.graph import best_by
from regionplan.network.mv.regional.problem import MvSupply, RegionalProblem
from regionplan.network.routing import Router, Routes

OUTLETS_PER_ZONE = 6


@dataclass(frozen=True, eq=False)
class Outlet:
    """A connection point, a line with a capacity, or all unlimited lines that cost the same to tap."""

    features: Ints
    geometry: NDArray[np.object_]
    capacity_kw: float
    capex: float
    """Paid once at a point, and for each tap on a line."""
    zones: Ints
    routes: Routes
    """From the outlet to each of `zones`."""

    @property
    def is_point(self) -> bool:
        return isinstance(self.geometry[0], shapely.Point)

    def features_at(self, xy: Floats) -> Ints:
        """The nearest to each point; the first of equals."""
        point, feature = shapely.STRtree(self.geometry).query_nearest(shapely.points(xy))
        return self.features[feature[best_by(point, feature)]]


def find_outlets(
    problem: RegionalProblem, supply: MvSupply, router: Router, capex_per_m: float
) -> list[Outlet]:
    """Offer each zone its cheapest few outlets, and always the cheapest that has no capacity limit."""
    zones = supply.offered
    if not len(problem.grid) or not len(zones):
        return []
    geometry = np.asarray(problem.grid.geometry.array) if supply.taps is None else supply.taps
    capex = problem.grid["connection_cost"].fillna(supply.connection_cost).to_numpy(float)
    capacity_kw = problem.grid["capacity_kw"].to_numpy(float)
    capacity_kw = np.where(capacity_kw < supply.design_kw(zones), capacity_kw, np.inf)
    is_line = shapely.get_dimensions(geometry) > 0
    usable = (capacity_kw >= supply.own_design_kw(zones).min()) & ~shapely.is_empty(geometry)
    usable &= ~shapely.is_missing(geometry)
    pooled = usable & is_line & np.isinf(capacity_kw)
    members = [np.flatnonzero(pooled & (capex == price)) for price in np.unique(capex[pooled])]
    members += list(np.flatnonzero(usable & ~pooled)[:, None])

    offered = _cheapest(problem.xy[zones], members, geometry, capex, np.isinf(capacity_kw), capex_per_m)
    outlets = []
    for k in np.unique(offered[offered >= 0]):
        features, reached = members[k], zones[(offered == k).any(axis=1)]
        routes = router.from_lines(geometry[features], problem.xy[reached])
        outlets.append(
            Outlet(
                features, geometry[features], capacity_kw[features[0]], capex[features[0]], reached, routes
            )
        )
    return outlets


def _cheapest(
    xy: Floats,
    members: list[Ints],
    geometry: NDArray[np.object_],
    capex: Floats,
    is_unlimited: Bools,
    capex_per_m: float,
) -> Ints:
    """For each place, the outlets on offer, as positions in `members`; -1 fills the row."""
    if len(members) <= OUTLETS_PER_ZONE:
        return np.tile(np.arange(len(members)), (len(xy), 1))
    points = shapely.points(xy)
    # Columns hold each zone's cheapest outlets so far; the last is kept for an unlimited one.
    price = np.full((len(xy), OUTLETS_PER_ZONE + 1), np.inf)
    offered = np.full(price.shape, -1)
    for k, features in enumerate(members):
        first = features[0]
        box = shapely.total_bounds(geometry[features])
        at_least = capex[first] + capex_per_m * np.hypot(
            *np.maximum(np.maximum(box[:2] - xy, xy - box[2:]), 0).T
        )
        slots = [price[:, :-1].argmax(axis=1)]
        if is_unlimited[first]:
            slots.append(np.full(len(xy), OUTLETS_PER_ZONE))
        for slot in slots:
            rows = np.flatnonzero(at_least < price[np.arange(len(xy)), slot])
            nearest = geometry[features[shapely.STRtree(geometry[features]).nearest(points[rows])]]
            found = capex[first] + capex_per_m * shapely.distance(nearest, points[rows])
            better = found < price[rows, slot[rows]]
            rows = rows[better]
            price[rows, slot[rows]], offered[rows, slot[rows]] = found[better], k
    return offered
