"""From a search's design to one that can be built."""

from dataclasses import dataclass, replace
from typing import Any

import shapely

from regionplan.evaluate import Basis, Evaluation
from regionplan.evaluate.land import roofs_near
from regionplan.model.design import Design
from regionplan.planning.finishing.futures import Hedger
from regionplan.planning.finishing.plots import give_plots
from regionplan.planning.finishing.spurs import choose_spurs
from regionplan.planning.finishing.staking import stake_mv
from regionplan.planning.scene import Scene
from regionplan.tasks import Mapper, run_here


@dataclass(frozen=True, eq=False)
class Finished:
    design: Design
    result: Evaluation
    basis: Basis
    """With the spurs' catalogues."""
    warnings: list[str]
    futures: dict[str, Any] | None = None


def finish(design: Design, scene: Scene, mapper: Mapper = run_here) -> Finished:
    """Stake the MV, size plants for the futures, give them their plots and choose the spurs."""
    region, consumers, basis, obstacles = scene.region, scene.consumers, scene.basis, scene.obstacles
    settings, design = region.settings, scene.renumber(design) if scene.renumber else design
    if settings.network.avoid_roofs or settings.mv.clearance_m:
        design = replace(design, roofs=scene.footprints[shapely.area(scene.footprints) > 0])
    design, result = stake_mv(design, consumers, basis, obstacles.boxes, scene.router)
    hedger = Hedger(scene, mapper)
    design, result = hedger.resize(design, result, range(len(design.sources)))
    # A hedged plant buys cover for more demand, which kits at today's do not match.
    kit_cost = None if settings.hedges_plants else scene.kit_cost
    design, result, no_room = give_plots(
        design, result, consumers, basis, obstacles, region, kit_cost=kit_cost, resize=hedger.resize
    )
    basis = basis.with_spurs(settings.spurs)
    design, result = choose_spurs(design, result, consumers, basis)
    return Finished(
        replace(design, roofs=roofs_near(design.nodes, design.roofs, consumers.xy)),
        result,
        basis,
        no_room,
        hedger.summary,
    )
