"""The first pass of zoning, in the few figures a zone from which the grid's reach is first worked out."""

from dataclasses import dataclass

import geopandas as gpd

from regionplan.arrays import Floats
from regionplan.clustering.zones import Zone
from regionplan.evaluate import Basis
from regionplan.model.columns import Columns
from regionplan.network.mv.regional import (
    MvSupply,
    RegionalProblem,
    RegionalRules,
    RegionalSolution,
    solve_regional,
)
from regionplan.tasks import Mapper


@dataclass(frozen=True, eq=False)
class Bids(Columns):
    """Zones, by their estimated annual cost on the grid, without MV, and off it."""

    root_xy: Floats
    grid_cost: Floats
    local_cost: Floats
    steady_kw: Floats
    spread_kw2: Floats


@dataclass(frozen=True, eq=False)
class FirstPass:
    """The zones that the first pass kept, where it was made with more in view than this region."""

    zones: list[Zone]
    is_for_grid: bool


def offer_to_grid(
    bids: Bids, grid: gpd.GeoDataFrame, basis: Basis, rules: RegionalRules, mapper: Mapper
) -> RegionalSolution:
    """A quick run of the regional model, with the grid as its one supply."""
    supply = MvSupply(
        "grid",
        bids.grid_cost,
        bids.steady_kw,
        connection_cost=basis.grid.connection_cost,
        spread_kw2=bids.spread_kw2,
    )
    problem = RegionalProblem(bids.root_xy, bids.local_cost, grid, basis.network.power_factor, [supply])
    return solve_regional(problem, rules, mapper=mapper, quick=True)
