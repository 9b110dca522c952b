"""From the least-cost design to the last stage's, with the account of every stage."""

from dataclasses import replace

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats
from regionplan.errors import InputError
from regionplan.evaluate import Evaluation
from regionplan.evaluate.land import line_shapes, roofs_near
from regionplan.evaluate.tables import system_ids
from regionplan.evaluate.years.account import StagedAccount, account_for
from regionplan.evaluate.years.calendar import Calendar, periods_of
from regionplan.inputs.findings import counted, some
from regionplan.model.decisions import AT_M, Bound
from regionplan.model.design import Design
from regionplan.model.forest import Forest
from regionplan.model.programme import PlantSteps, Timing
from regionplan.planning.budget.aims import Aims
from regionplan.planning.finishing.plots import NO_ROOM, give_plots
from regionplan.planning.found import Found
from regionplan.planning.remarks import warnings_anew
from regionplan.planning.scene import Scene
from regionplan.planning.years.aims import list_aims
from regionplan.planning.years.master import Leeway, Master
from regionplan.planning.years.parts import Parts
from regionplan.planning.years.search import Search, limits_of, uses_of
from regionplan.tasks import Mapper

# Zones are cut into parts until there are about this many, so that a small region's stages can be fine.
_PARTS = 300
_LEAST_PART = 5


class ShortOfRoom(InputError):
    """The stages' limits leave a decision or a floor unmet."""


def in_stages(found: Found, scene: Scene, mapper: Mapper) -> Found:
    """Raises InputError if the stages' limits leave a decision unmet."""
    master = master_of(found, scene)
    search = Search(master, scene.region.settings.planning.effort, mapper)
    best = search.run()
    _refuse_broken_promises(master, best.account)
    last, timing, no_room = _with_plots(best.account, search, found, scene)
    last = replace(last, roofs=roofs_near(last.nodes, found.design.roofs, found.consumers.xy))
    account = account_for(last, timing, master.calendar, master.periods, is_final=True)

    # What a zone's other options would cost is known only beside the supply that the design gave it.
    more, before, after = found.background, _system_ids(found.design), _system_ids(last)
    changed = set(more.zone_id[before > 0].tolist()) - set(
        more.zone_id[(before > 0) & (before == after)].tolist()
    )
    warnings = [*(text for text in more.warnings if not text.startswith(NO_ROOM)), *no_room]
    more = replace(
        more,
        warnings=warnings_anew(warnings, scene.region, scene.obstacles, found.design, last),
        option_costs={zone: costs for zone, costs in more.option_costs.items() if zone not in changed},
    )
    if more.budget and len(last.unfunded) > len(found.design.unfunded):
        more = replace(more, budget={**more.budget, "gap": None})  # its bound knows nothing of the stages
    staging = account, {"gap": best.gap, "rounds": best.rounds}
    return replace(found, design=last, result=account.results[-1], background=more, staging=staging)


def _with_plots(
    account: StagedAccount, search: Search, found: Found, scene: Scene
) -> tuple[Design, Timing, list[str]]:
    """The last stage's design and its timing. Its plants have other sizes than the master's, and some stand
    where that had a transformer. Those with no room are moved, if the stages' limits allow."""
    roofs, count = scene.footprints[shapely.area(scene.footprints) > 0], len(account.calendar)
    joined = {node: stage for node, stage in account.timing.joined.items() if stage < count}

    def fit(account: StagedAccount, *, may_move: bool) -> tuple[Design, Evaluation, list[str]]:
        last = replace(account.designs[-1], roofs=roofs, plots=roofs[:0])
        given = found.consumers, found.basis, scene.obstacles, scene.region
        return give_plots(last, account.results[-1], *given, may_move=may_move)

    last, _, no_room = fit(account, may_move=False)
    if no_room:
        interim = {node: PlantSteps(account.timing.plants[node].site, (None,) * count) for node in joined}
        moved = search.price(
            replace(account.timing, joined=joined, plants=interim), fit(account, may_move=True)[0]
        )
        if (
            moved
            and (uses_of(moved) <= limits_of(search.master)).all()
            and not any(len(each.violations) for each in moved.results)
        ):
            account, (last, _, no_room) = moved, fit(moved, may_move=False)
    return last, replace(account.timing, joined=joined), no_room


def _system_ids(design: Design) -> Floats:
    return system_ids(design, np.append(design.nodes.system, -1)[design.node_of_consumers()])


def master_of(found: Found, scene: Scene, part_size: int = 0) -> Master:
    settings, design, consumers = scene.region.settings, found.design, found.consumers
    calendar, is_open = Calendar.of(settings), ~consumers.existing
    is_open[design.unfunded] = False
    priority = np.array([kind.priority for kind in settings.demand.classes.values()])[consumers.class_index]
    size = part_size or max(int((design.nodes.consumer >= 0).sum()) // _PARTS, _LEAST_PART)
    parts = Parts.of(design.nodes, found.result.flows, priority, size)
    xy, bound = design.nodes.xy[parts.link_row], consumers.bound or Bound.free(len(consumers))

    # A decision that requires a network says where the plan ends, and other supplies may serve until then.
    # One that rules out a single supply does so in every stage.
    has_kits, has_plants = "standalone" in settings.supply.modes, "demand" in scene.siting.kinds
    is_free, is_required = (
        is_open & ~_on_decided_lines(found),
        ~bound.may_kit & (bound.may_grid != bound.may_plant),
    )
    leeway = Leeway(
        is_open & has_kits & (bound.may_kit | is_required),
        is_free & has_kits & bound.may_kit,
        is_open & has_plants & (bound.may_plant | is_required),
        is_free & has_plants & bound.may_plant,
    )
    promised = is_open & ~(is_free & bound.may_kit)
    floors, district = Aims.of(scene.region, consumers, promised), np.full(len(consumers), -1)
    district[~consumers.existing] = floors.district
    owed = [
        (promised, int(promised.sum())),
        *(
            (is_open & (district == k), count)
            for k, count in enumerate(floors.needed.tolist())
            if settings.budget.total is not None
        ),
    ]
    return Master(
        design,
        found.result,
        calendar,
        periods_of(calendar, consumers, found.basis),
        parts,
        leeway,
        list_aims(calendar, consumers.existing, priority, is_open, owed),
        scene.siting.wind_at(xy),
        scene.siting.solar_scale_at(xy),
        settings.budget,
    )


def _on_decided_lines(found: Found) -> Bools:
    """Consumers whose connection brings the required routes and the kept systems with it."""
    design, nodes, needed = found.design, found.design.nodes, np.zeros(len(found.consumers), bool)
    if design.decided is None:
        return needed
    table, rows = design.decided.table, np.flatnonzero((nodes.level == "mv") | (nodes.consumer >= 0))
    middles = shapely.line_interpolate_point(line_shapes(nodes, rows), 0.5, normalized=True)
    forest = Forest(nodes.parent)
    away_m = np.where(nodes.consumer >= 0, forest.sum_on_path(found.result.flows.length_m), np.inf)
    for mode, applies in (("route", nodes.level[rows] == "mv"), ("keep", np.ones(len(rows), bool))):
        tree = shapely.STRtree(table.geometry.to_numpy()[(table["mode"] == mode).to_numpy()])
        along = rows[applies][tree.query(middles[applies], "dwithin", AT_M)[0]]
        needed[nodes.consumer[along][nodes.consumer[along] >= 0]] = True
        for row in along[nodes.consumer[along] < 0].tolist():
            behind = forest.behind(row)
            needed[nodes.consumer[behind[away_m[behind].argmin()]]] |= np.isfinite(away_m[behind].min())
    return needed


def _refuse_broken_promises(master: Master, account: StagedAccount) -> None:
    served, decided = account.is_served[-1], master.design.decided
    for aim in master.aims:
        if aim.rank or (short := aim.count - int(served[aim.who].sum())) <= 0:
            continue
        what, remedy = "the districts' floors", "lower budget.district_floor and budget.district_floors"
        if decided and not master.leeway.kit_for_good[aim.who].any():
            names = [
                decided.label(k) for k, own in enumerate(decided.members) if (aim.who & ~served)[own].any()
            ]
            what, remedy = f"the decision {some(names, letters=200) or 'on a route'}", "take the decision out"
        raise ShortOfRoom(
            f"The stages cannot keep {what}: in {master.calendar.stages.years[-1]}, "
            f"{counted(short, 'consumer')} would still be waiting. Raise stages.budget, "
            f"stages.max_connections or stages.max_grid_kw, add a later stage, or {remedy}."
        )
