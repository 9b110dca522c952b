"""What a zone would save over kits: the judge of every clustering method."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import grow_forest, nearest_m
from regionplan.clustering.zones import Zone
from regionplan.network.lv import LvDesigner, LvEstimator, Obstacles
from regionplan.planning.prospects import Prospects
from regionplan.planning.supply_curves import SupplyCurve


@dataclass(frozen=True)
class ZonePricer:
    """Estimates an LV network and adds the curve for those whom it connects."""

    prospects: Prospects
    alone_cost: Floats
    """What each costs if left out. Always finite."""
    curve: SupplyCurve
    designer: LvDesigner
    obstacles: Obstacles
    loss_hours: float
    mv_cost_per_m: float
    tap_xy: Floats | None
    """The point of the existing grid nearest to each, if there is a grid."""

    @property
    def xy(self) -> Floats:
        return self.prospects.xy

    @property
    def n_connections(self) -> Floats:
        return self.prospects.n_connections

    @cached_property
    def load(self) -> Floats:
        return self.curve.load(self.prospects)

    @cached_property
    def level(self) -> Ints:
        return self.curve.level(self.prospects)

    @cached_property
    def _taps_xy(self) -> Floats:
        if self.tap_xy is None:
            return np.empty((0, 2))
        return np.unique(self.tap_xy @ [1, 1j]).view(float).reshape(-1, 2)

    @cached_property
    def _lv(self) -> LvEstimator:
        own = self.prospects
        return LvEstimator(
            self.designer, own.xy, own.peak_kw, own.solo_peak_kw, own.n_connections, self.obstacles
        )

    def take(self, index: Ints) -> "ZonePricer":
        """A pricer that knows only these consumers, small enough to send to a worker."""
        return replace(
            self,
            prospects=self.prospects[index],
            alone_cost=self.alone_cost[index],
            obstacles=self.obstacles.near(self.xy[index]),
            tap_xy=None if self.tap_xy is None else self.tap_xy[index],
        )

    def price(self, members: Ints) -> Zone:
        load, level = self.load[members], self.level[members]
        price_per_kwh, loss_price = self.curve.prices_per_kwh(load.sum(), level.max())
        network = self._lv.estimate(
            members,
            self.alone_cost[members] - price_per_kwh * load,
            self.designer.loss_cost_per_kw(loss_price, self.loss_hours),
        )
        served = network.served
        if not len(served):
            return Zone(members, served, self.xy[members[0]], 0.0, 0.0, network.in_reach)
        supplied = self.load[served].sum() + network.peak_loss_kw * self.loss_hours
        best_level = self.level[served].max()
        cost = network.annual_cost + self.curve.cost(supplied, best_level)
        in_reach = network.in_reach and supplied <= self.curve.most_load[best_level]
        return Zone(
            members,
            served,
            network.root_xy,
            cost,
            self.alone_cost[served].sum() - cost,
            in_reach,
            network.peak_loss_kw,
        )

    def grid_distance_m(self, xy: Floats) -> Floats:
        return nearest_m(np.ascontiguousarray(xy), self._taps_xy)

    def feeder_cost(self, roots_xy: Floats) -> float:
        """The shortest MV that joins the roots to each other or to the grid. The first is joined for free:
        whether a group of zones is worth reaching at all is the regional model's question."""
        if not self.curve.needs_mv or len(roots_xy) < 2:
            return 0.0
        start_m = self.grid_distance_m(roots_xy)
        start_m[start_m.argmin()] = 0.0
        return self.mv_cost_per_m * grow_forest(np.ascontiguousarray(roots_xy), start_m, 0.0)[1]
