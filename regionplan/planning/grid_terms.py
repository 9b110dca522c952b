"""What each part of the existing grid charges, as the searches need it."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np

from regionplan.arrays import HOURS_PER_YEAR, Floats, Ints
from regionplan.config.network.feeder import Feeder
from regionplan.config.network.mv import Grid
from regionplan.evaluate import Basis
from regionplan.evaluate.existing.feeder import feeder_rules
from regionplan.evaluate.sources import grid_account
from regionplan.model.built.grid import Feeders, nearest_row, terms_of
from regionplan.model.load import Load
from regionplan.network.mv.feeder.building import ExistingMv
from regionplan.network.mv.feeder.hookup import hook_up
from regionplan.network.mv.feeder.reinforcing import FeederRules
from regionplan.planning.zones.options import ZoneOptions

_MOST_PROBES = 2000


@dataclass(frozen=True, eq=False)
class GridOffer:
    """The features that may be tapped, the terms of each, and the feeders behind them."""

    grid: gpd.GeoDataFrame
    terms: list[Grid | None]
    """None for terms that are barred for their outages."""
    which: Ints
    """Each feature's position in `terms`, and last that of a place with no feature."""
    feeders: Feeders
    rules: FeederRules

    @classmethod
    def of(cls, existing: ExistingMv, basis: Basis) -> "GridOffer":
        grid = basis.all_in(existing.tappable)
        terms, which = terms_of(grid, basis.grid)
        allowed = [None if replace(basis, grid=one).bars_grid else one for one in terms]
        return cls(grid, allowed, which, existing.feeders, feeder_rules(basis))

    @property
    def open_grid(self) -> gpd.GeoDataFrame:
        return self.grid[np.array([terms is not None for terms in self.terms])[self.which[:-1]]]

    @property
    def for_search(self) -> gpd.GeoDataFrame:
        """Only what bears on zoning, so that nothing else is in its cache key."""
        return self.open_grid[["capacity_kw", "connection_cost", "geometry"]]

    def search_basis(self, basis: Basis, xy: Floats) -> Basis:
        """With the cheapest terms that any consumer has nearest, so that no zone which could pay is missed.

        Zones do not depend on the feeders' settings, which are left out of their cache keys.
        """
        grid = self.open_grid
        near = nearest_row(
            grid.geometry.to_numpy(), xy[:: 1 + len(xy) // _MOST_PROBES] if len(self.terms) > 1 else xy[:0]
        )
        offered = [self.terms[k] for k in np.unique(self.which[grid.index.to_numpy()[near[near >= 0]]])]
        typical = Load(np.array([HOURS_PER_YEAR / 3]), 1.0, 0.0)
        terms = min(
            filter(None, offered),
            key=lambda one: grid_account(typical, basis, one).annual_cost,
            default=basis.grid,
        )
        return replace(basis, grid=terms, feeder=Feeder())

    def warnings(self) -> list[str]:
        barred = len(self.grid) - len(self.open_grid)
        return [
            f"By grid.hold_to_unserved_limit, {barred:,} of {len(self.grid):,} grid features are not "
            "tapped, since their outages leave more unserved than generation.max_unserved_pct."
        ] * (0 < barred < len(self.grid))

    def extensions(self, zones: list[ZoneOptions]) -> tuple[Ints, Ints, Ints]:
        """The zones that could hang on an existing transformer, with its feature and its section."""
        places = {
            k: xy
            for k, zone in enumerate(zones)
            if zone.extension and (xy := zone.extension.grid_xy) is not None
        }
        xy, rows = np.array([*places.values()]).reshape(-1, 2), np.array([*places], np.int64)
        return rows, *hook_up(self.grid, self.feeders, xy, np.full(len(xy), -1), self.rules.feeder.reach_m)

    def on_own_terms(self, zones: list[ZoneOptions], basis: Basis) -> list[ZoneOptions]:
        """With each existing transformer's energy at its own feeder's terms, not at those of `basis`."""
        zones, (rows, feature, _) = list(zones), self.extensions(zones)
        for row, k in zip(rows.tolist(), self.which[feature].tolist(), strict=True):
            terms, extension = self.terms[k], zones[row].extension
            if terms is None:
                zones[row] = replace(zones[row], extension=None)
            elif extension and terms != basis.grid:
                own, usual = (
                    grid_account(extension.load, basis, one).annual_cost for one in (terms, basis.grid)
                )
                zones[row] = surcharged(zones[row], own - usual)
        return zones


def surcharged(zone: ZoneOptions, annual_cost: float) -> ZoneOptions:
    """With so much more on its extension."""
    assert zone.extension
    return replace(
        zone, extension=replace(zone.extension, annual_cost=zone.extension.annual_cost + annual_cost)
    )
