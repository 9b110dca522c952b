"""Pole layouts against Offgridplanner's on three Tanzanian villages, and the designer's speed on Lamwo.

Offgridplanner's costs are recorded figures, at 150 a pole, 5 a metre of main and 2 a metre of drop, with 30 m
drops, 50 m spans, 6 drops a pole and every building on one tree.
"""

import time
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.common import DATA, lamwo_region, print_table
from regionplan.arrays import Floats, Ints
from regionplan.clustering.zones import kmeans_parts
from regionplan.config.economics import Economics
from regionplan.config.network.lv import Cable, Network
from regionplan.demand.consumers import make_consumers
from regionplan.network.lv import LvDesigner, LvEstimator, LvNetwork, Obstacles

OFFGRIDPLANNER = {"Butiama": 122_601, "Bupandagila": 122_163, "Nakiu": 183_454}
LAMWO_ZONES = 300
PRIZE_PER_KWH = 0.5


def read_village(name: str) -> tuple[Floats, Any]:
    """The centres and the outlines of a village's buildings, in metres."""
    buildings = gpd.read_file(DATA / "tanzania" / f"{name}.geojson", columns=[])
    footprints = np.array(buildings.to_crs(buildings.estimate_utm_crs()).geometry.values)
    return shapely.get_coordinates(shapely.centroid(footprints)), footprints


def layout_cost(xy: Floats, footprints: Any, *, avoid_roofs: bool = False) -> tuple[float, LvNetwork]:
    """The cost on the peer's terms: no load, meters or stays, and the root counted as a pole."""
    main, drop = (
        Cable(name="Cable", phases=1, r_ohm_per_km=1, ampacity_a=100, cost_per_m=price) for price in (5, 2)
    )
    settings = Network(
        pole_cost=150,
        max_drop_m=30,
        max_span_m=50,
        max_drops_per_pole=6,
        connection_cost=0,
        mains=(main,),
        drops=(drop,),
        avoid_roofs=avoid_roofs,
        stay_cost=0,
        max_path_m=0,
        min_fault_ratio=0,
    )
    no_load = np.zeros(len(xy))
    network = LvDesigner(settings, Economics()).design(
        xy, no_load, no_load, obstacles=Obstacles.build(footprints)
    )
    return network.capex, network


def spans_over(network: LvNetwork, footprints: Any) -> int:
    poles = np.flatnonzero(network.consumer < 0)[1:]
    spans = shapely.linestrings(
        np.stack([network.node_xy[network.parent[poles]], network.node_xy[poles]], axis=1)
    )
    return len(np.unique(shapely.STRtree(footprints).query(spans, "intersects")[0]))


def compare_villages() -> None:
    rows = []
    for name, peer_cost in OFFGRIDPLANNER.items():
        xy, footprints = read_village(name)
        layout_cost(xy[:20], footprints[:20])  # compiles
        began = time.process_time()
        cost, network = layout_cost(xy, footprints)
        seconds = time.process_time() - began
        poles = shapely.points(network.node_xy[network.consumer < 0])
        on_roofs = shapely.STRtree(footprints).query(poles, "intersects").shape[1]
        costs = (f"{peer_cost:,}", f"{cost:,.0f}", f"{1 - cost / peer_cost:.1%}")
        clear_cost, clear = layout_cost(xy, footprints, avoid_roofs=True)
        over = f"{spans_over(network, footprints)} to {spans_over(clear, footprints)}"
        added = f"{clear_cost / cost - 1:.1%}"
        rows.append([name, len(xy), *costs, len(poles), on_roofs, f"{seconds:.2f}", added, over])
    print_table(
        [
            "Village",
            "Buildings",
            "Offgridplanner",
            "regionplan",
            "Less",
            "Poles",
            "On a footprint",
            "CPU s",
            "Avoiding roofs adds",
            "Spans over roofs",
        ],
        rows,
    )


def time_lamwo() -> None:
    region = lamwo_region()
    settings = region.settings
    users = make_consumers(region)
    zones = kmeans_parts(np.arange(len(users.xy)), users.xy, users.demand_kwh, LAMWO_ZONES)
    designer = LvDesigner(settings.network, settings.economics)
    obstacles = Obstacles.build(region.footprints, consumers_xy=users.xy, settings=settings)
    prize, costs, rows = PRIZE_PER_KWH * users.demand_kwh, [], []
    loads = users.xy, users.peak_kw, users.solo_peak_kw
    estimator = LvEstimator(designer, *loads, np.ones(len(prize)), obstacles)

    def full(zone: Ints) -> float:
        network = designer.design(*(of[zone] for of in loads), prize=prize[zone], obstacles=obstacles)
        return network.annual_cost - prize[zone][network.served].sum()

    def estimate(zone: Ints) -> float:
        network = estimator.estimate(zone, prize[zone], 0.0)
        return network.annual_cost - prize[network.served].sum()

    estimate(zones[0])  # loads its kernels
    for method in (full, estimate):
        began, runs = time.process_time(), designer.milp_runs
        costs.append(np.array([method(zone) + prize[zone].sum() for zone in zones]))
        seconds = time.process_time() - began
        low, high = np.percentile(costs[-1] / costs[0], [5, 95])
        times = (f"{seconds:.2f}", f"{1e6 * seconds / len(users.xy):.0f}")
        ratios = (f"{costs[-1].sum() / costs[0].sum():.3f}", f"{low:.3f} to {high:.3f}")
        rows.append([method.__name__, *times, designer.milp_runs - runs, *ratios])
    header = ["CPU s", "us a consumer", "MILP calls", "Cost over the full design's", "In 90% of zones"]
    print_table([f"Lamwo in {len(zones)} zones", *header], rows)


def main() -> None:
    compare_villages()
    time_lamwo()


if __name__ == "__main__":
    main()
