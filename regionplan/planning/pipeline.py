"""The stages of a plan, in order."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from regionplan.evaluate import evaluate
from regionplan.evaluate.plan import Background
from regionplan.execution.store import StageStore
from regionplan.execution.workers import Workers, open_workers
from regionplan.fingerprint import fingerprint
from regionplan.inputs.region import Region
from regionplan.model.design import NO_ZONE
from regionplan.model.plan import Plan
from regionplan.network.mv.regional.places import gap_of
from regionplan.planning.decided.stage import plan_decided, search_decided
from regionplan.planning.dollars import plan_in_dollars
from regionplan.planning.drawing import draw_zoned
from regionplan.planning.existing import Standing, design_existing, ways_to_start, with_existing
from regionplan.planning.finishing.finish import Finished, finish
from regionplan.planning.found import Found, Searched
from regionplan.planning.improve.stage import Zoned, improve
from regionplan.planning.offers import Offers, estimate_offers
from regionplan.planning.remarks import design_warnings, site_warnings
from regionplan.planning.scene import Scene
from regionplan.planning.supply.problems import problem_of
from regionplan.planning.supply.selection import Selection, select_cheapest
from regionplan.planning.supply_curves import Estimator
from regionplan.planning.warm_up import warm_up
from regionplan.planning.zones.options import Work, ZoneOptions, design_options
from regionplan.planning.zones.zoning import make_zonings

Progress = Callable[[str, int, int], None]

# Fewer buildings are planned before a worker has loaded its libraries.
_WORTH_WORKERS = 1000


def plan_region(
    region: Region,
    *,
    workers: int | Workers | None = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | StageStore | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find the cheapest supply for every consumer of a region: the grid, a mini-grid or a kit.

    Args:
        region: From `load_region`.
        workers: How many processes to use. Unset, one for each core, or just this one for a village. It never
            changes the result.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        cache: A folder in which finished stages are kept, so that a later run repeats only what changed.
        progress: Called as `progress(stage, done, total)` while work proceeds.

    Returns:
        The design with its costs, in `economics.currency`. Read `summary["warnings"]` before using them.

    References:
        Sizing and clustering: Ciller, de Cuadra and Lumbreras (2019), https://doi.org/10.3390/en12244634
        Local and regional networks: Domenech et al. (2018), Renewable Energy 119, 795-808

    Example:
        >>> plan = regionplan.plan_region(region, workers=1)
        >>> plan.consumers["mode"].value_counts().to_dict()
        {'minigrid': 60}
    """
    may_repeat = region.has_decisions or region.settings.budget.total is not None
    if cache is None and not may_repeat:
        cache = StageStore(limit_gb=0)
    if workers is None and len(region.buildings) < _WORTH_WORKERS:
        workers = 1
    store = cache if isinstance(cache, StageStore) else StageStore(cache)
    with open_workers(workers, scheduler, warm_up) as running:
        return plan_scene(region, Scene.of, store, running, progress)


def plan_scene(
    region: Region,
    scene_of: Callable[[Region], Scene],
    store: StageStore,
    workers: Workers,
    progress: Progress | None = None,
) -> Plan:
    """`scene_of` is given the region in dollars and in the year of its last stage."""
    clock = _Clock(workers, progress)
    make = partial(_plan, scene_of=scene_of, store=store, clock=clock)
    plan = plan_in_dollars(replace(region, settings=region.settings.for_last_stage), make)
    plan.summary["timings_s"] = clock.timings_s
    return plan


def least_cost_design(scene: Scene, store: StageStore, workers: Workers) -> Found:
    """Within the decisions, and before any budget or stages."""
    search = partial(_search, store=store, clock=_Clock(workers, None))
    return search_decided(scene, search)[0] if scene.region.has_decisions else search(scene)


@dataclass(frozen=True, eq=False)
class _Choice:
    """The zones and their supplies, with the look-up table and the offers that guided the choice."""

    zones: list[ZoneOptions]
    selection: Selection
    lookup: pd.DataFrame
    offers: Offers
    estimator: Estimator | None = None


def _plan(region: Region, scene_of: Callable[[Region], Scene], store: StageStore, clock: "_Clock") -> Plan:
    with clock.stage("consumers"):
        scene = scene_of(region)
    search = partial(_search, store=store, clock=clock)

    def fund(found: Found) -> Found:
        return _in_stages(_fund(found, store, clock), scene, clock)

    if region.has_decisions:
        return plan_decided(scene, search, fund)
    found = fund(search(scene))
    with clock.stage("assembly"):
        return found.to_plan()


def _search(scene: Scene, store: StageStore, clock: "_Clock") -> Found:
    region = scene.region
    choice = _choose(scene, store, clock)
    with clock.stage("improvement"):
        drawn = draw_zoned(scene, choice.selection, choice.zones)
        ground = scene.ground(choice.offers, drawn.design)
        improved, saved = improve(drawn, ground, region.settings.planning.effort, store, clock.workers)
    with clock.stage("assembly"):
        done = finish(improved.design, scene, clock.workers)
        found = _assemble(scene, choice, drawn, improved, done, saved)
    options = choice.zones, choice.selection, choice.offers, choice.estimator
    return replace(found, searched=Searched(scene, *options, drawn.design, done.result))


def _fund(found: Found, store: StageStore, clock: "_Clock") -> Found:
    if found.background.settings.budget.total is None:
        return found
    from regionplan.planning.budget.stage import fund

    with clock.stage("budget"):
        return fund(found, store, clock.workers)


def _in_stages(found: Found, scene: Scene, clock: "_Clock") -> Found:
    if not scene.region.settings.stages.years:
        return found
    from regionplan.planning.years.stage import in_stages

    with clock.stage("stages"):
        return in_stages(found, scene, clock.workers)


def _choose(scene: Scene, store: StageStore, clock: "_Clock") -> _Choice:
    settings, mapper, basis = scene.region.settings, clock.workers, scene.search_basis
    prospects, obstacles, siting, offer = scene.prospects, scene.obstacles, scene.siting, scene.offer
    grid, table = offer.for_search, scene.lookup_table()
    if not len(prospects):
        return _Choice([], Selection.of_nothing(), table.to_frame(), Offers(None, None, None, 0.0, 0.0))
    with clock.stage("lookup"):
        table_key = fingerprint(table.key)
        table.cells.update(store.load("lookup", table_key) or {})
        estimator = Estimator(prospects, basis, table, settings.clustering.zone_kw, mapper)
        offers = estimate_offers(
            prospects, siting, estimator, basis.cables.cost_per_m, has_grid=scene.has_grid
        )
        store.save("lookup", table_key, table.cells)
    work, standing = Work(settings.clustering.block_consumers, settings.planning.effort), list[ZoneOptions]()
    if (survey := scene.survey).existing:
        with clock.stage("existing"):
            built = Standing(
                survey.existing.nodes, survey.is_pole, survey.existing.plants, settings.existing, work
            )
            given = built, prospects, offers, basis, obstacles, siting, grid
            standing = store.run("existing", design_existing, *given, mapper=mapper)
    with clock.stage("clustering"):
        rules = scene.regional_rules
        zonings = []
        for kept, rest in ways_to_start(standing, len(prospects)):
            known = prospects[rest] if kept else prospects, offers, basis, obstacles
            how = rules, settings.clustering, None if kept else scene.begun
            found = store.run("clustering", make_zonings, *known, grid, *how, mapper=mapper)
            zonings += [(zones, known, rest, kept) for zones in found]
    with clock.stage("local"):
        designs = []
        for zones, known, rest, kept in zonings:
            options = store.run("local", design_options, zones, *known, siting, work, mapper=mapper)
            designs.append(with_existing(options, rest, kept))
    with clock.stage("regional"):
        designs = [offer.on_own_terms(zones, basis) for zones in designs]
        problems = [problem_of(zones, offers, estimator, scene, store, mapper) for zones in designs]
        store.save("lookup", table_key, table.cells)
        best, selection = store.run(
            "regional", select_cheapest, problems, prospects, basis, rules, offer, mapper=mapper
        )
    return _Choice(designs[best], selection, table.to_frame(), offers, estimator)


def _assemble(
    scene: Scene, choice: _Choice, drawn: Zoned, improved: Zoned, done: Finished, saved: dict[str, float]
) -> Found:
    """The finished design, with what the searches know of it."""
    region, consumers, obstacles, selection = scene.region, scene.consumers, scene.obstacles, choice.selection
    settings, design, result, basis = region.settings, done.design, done.result, done.basis
    searched_cost = evaluate(improved.design, consumers, scene.basis, scene.kits).annual_cost
    warnings = [
        *scene.warnings,
        *design_warnings(region, design, selection.systems),
        *site_warnings(design, obstacles),
        *done.warnings,
        *selection.warnings,
    ]
    in_no_zone = drawn.zone_id[~consumers.existing] == NO_ZONE
    background = Background(
        settings,
        scene.resources,
        region.districts,
        choice.lookup,
        improved.zone_id,
        improved.option_costs,
        selection.lower_bound,
        warnings,
        saved=saved,
        # What the regional model's zones cost, worked back from the design that the searches left.
        objective=searched_cost + sum(saved.values()) - scene.kit_cost[in_no_zone].sum(),
        is_proved=selection.is_proved,
        solver_runs=sum((layout.runs for layout in improved.layouts), selection.runs),
        layout_gap=gap_of(improved.layouts),
        roads=region.roads,
        futures=done.futures,
        excluded=consumers.node_id[obstacles.excludes(consumers.xy)],
    )
    return Found(design, consumers, result, basis, background, selection.objective)


class _Clock:
    """Times the stages and reports their progress."""

    def __init__(self, workers: Workers, progress: Progress | None) -> None:
        self.workers, self._progress = workers, progress or (lambda stage, done, total: None)
        self.timings_s: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        self._progress(name, 0, 1)
        self.workers.on_progress = lambda done, total: self._progress(name, done, total)
        try:
            yield
        finally:
            self.workers.on_progress = None
        self._progress(name, 1, 1)
        self.timings_s[name] = round(self.timings_s.get(name, 0.0) + time.perf_counter() - started, 3)
