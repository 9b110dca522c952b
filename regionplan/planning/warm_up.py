"""What a worker does before its first task: a toy problem for each stage, which loads that stage's kernels.

On the first run after installing, loading means compiling, and numba's cache shares the result between
processes. The caller compiles in the pipeline's order, starting with generation. So the workers start on
the later stages, each on a different one, and the caller finds those kernels ready when it gets there.
"""

import importlib

import numpy as np

from regionplan.arrays import HOURS_PER_YEAR, Floats


def warm_up(worker_number: int) -> None:
    """Run every toy problem, in an order that depends on the worker."""
    later = [_design_lv, _solve_regional]
    first = worker_number % len(later)
    for step in (*later[first:], *later[:first], _size_plant, _bend_mv):
        step()
    importlib.import_module("regionplan.planning.pipeline")


def _places(count: int, width_m: float) -> Floats:
    return np.random.default_rng(0).uniform(0, width_m, (count, 2))


def _design_lv() -> None:
    import shapely

    from regionplan.config.economics import Economics
    from regionplan.config.network.lv import Network
    from regionplan.config.settings import Settings
    from regionplan.network.lv import LvDesigner, LvEstimator, Obstacles

    xy, peak_kw = _places(40, 400), np.full(40, 0.5)
    designer = LvDesigner(Network(), Economics())
    roofs = shapely.box(*(xy - 3).T, *(xy + 3).T)
    obstacles, prize = Obstacles.build(roofs, settings=Settings()), np.linspace(25, 400, len(xy))
    LvEstimator(designer, xy, peak_kw, 2 * peak_kw, np.ones(len(xy)), obstacles).estimate(
        np.arange(len(xy)), prize, 0.0
    )
    designer.design(xy, peak_kw, 2 * peak_kw, prize=prize, obstacles=obstacles)


def _solve_regional() -> None:
    import geopandas as gpd
    import shapely

    from regionplan.config.economics import Economics
    from regionplan.config.network.mv import Mv, Regional, Routing
    from regionplan.network.mv.regional import MvSupply, RegionalProblem, RegionalRules, solve_regional
    from regionplan.network.routing import make_router

    xy, peak_kw = _places(20, 10_000), np.full(20, 20.0)
    grid = gpd.GeoDataFrame(
        {"capacity_kw": [np.inf], "connection_cost": [0.0]}, geometry=[shapely.Point(0, 0)]
    )
    supply = MvSupply("grid", zone_cost=np.full(len(xy), 1000.0), steady_kw=peak_kw)
    problem = RegionalProblem(xy, np.linspace(2000, 12_000, len(xy)), grid, 0.9, [supply])
    router = make_router(xy, np.empty(0, object), None, None, Routing())
    solve_regional(problem, RegionalRules(router, Mv(), Regional(max_nodes=0), Economics()))


def _bend_mv() -> None:
    import shapely

    from regionplan.config.network.mv import Routing
    from regionplan.network.routing import make_router
    from regionplan.network.routing.bending import Bender

    xy, roof = np.array([[0.0, 0.0], [200.0, 0.0]]), np.array([[100.0, 0.0, 4.0, 3.0, 1.0, 0.0]])
    bender = Bender(make_router(xy, None, None, None, Routing()), roof, 5.0, 100.0)
    bender.bend(shapely.linestrings(xy), xy[:0], 0.0)


def _size_plant() -> None:
    from regionplan.config.generation import PlantSettings
    from regionplan.generation.sizing import Sizer
    from regionplan.resources.year import Resources

    daylight = np.maximum(0, -np.cos(2 * np.pi * np.arange(HOURS_PER_YEAR) / 24))
    Sizer(PlantSettings(), Resources(0.6 * daylight)).size(np.ones(HOURS_PER_YEAR))
