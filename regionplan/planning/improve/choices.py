"""The zones of an improved plan: which consumers are in each, and what its other options would cost."""

from collections.abc import Mapping

import numpy as np
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.clustering.blocks import spatial_blocks
from regionplan.clustering.graph import groups
from regionplan.evaluate.sources import grid_account
from regionplan.evaluate.zones import CHOICES
from regionplan.model.design import NO_ZONE
from regionplan.planning.improve import mv
from regionplan.planning.improve.parts import System, Zone, roots_of, served_by
from regionplan.planning.improve.patch import Patch, Taps, with_root
from regionplan.planning.improve.search import Search

_KITS, _OWN_PLANT, _SHARED, _GRID = (
    CHOICES.index(n) for n in ("standalone", "own_plant", "shared_plant", "grid")
)
_ZONES_A_TASK = 24
# A plant that the look-up curve puts this many times above a zone's cost on MV is not sized in full.
_CLEARLY_DEARER = 1.25


def name_zones(search: Search, old_id: Ints, new_id: Ints, last_id: int) -> tuple[list[int], int]:
    """An id for each of the search's zones, and the last id used. Its consumers' are written into `new_id`.

    A network takes the id that most of its consumers had, unless another has more of those. Whoever has a kit
    stays in a zone that lives on, or in one that now has kits for the most part.
    """
    zones, rows = search.zones, search.whole.kits
    served, owner = served_by(zones)
    pairs, count = np.unique(np.c_[owner, old_id[served]], axis=0, return_counts=True)
    ids, taken = [NO_ZONE] * len(zones), {NO_ZONE}
    for zone, zone_id in pairs[np.argsort(-count, kind="stable")].tolist():
        if ids[zone] == NO_ZONE and zone_id not in taken:
            ids[zone] = zone_id
            taken.add(zone_id)
    for zone in [k for k, zone_id in enumerate(ids) if zone_id == NO_ZONE]:
        ids[zone] = last_id = last_id + 1
    kits = np.setdiff1d(rows, served, assume_unique=True)
    former, which, size = np.unique(old_id[rows], return_inverse=True, return_counts=True)
    n_kits = np.bincount(which[rows.searchsorted(kits)], minlength=len(former))
    lives_on = np.isin(former, ids) | (2 * n_kits > size)
    new_id[rows] = np.where(lives_on[which], old_id[rows], NO_ZONE)
    new_id[served] = np.array(ids, np.int64)[owner]
    return ids, last_id


def price_choices(
    search: Search,
    before: list[System],
    ids: list[int],
    old_id: Ints,
    new_id: Ints,
    known: Mapping[int, Floats],
) -> dict[int, Floats]:
    """Each of `CHOICES` for the search's zones, given the systems `before` it and what was `known` then.

    Options that were designed for a zone still stand if it has the same consumers. Otherwise kits, a plant of
    its own and the search's MV are priced again, and any other option is left unpriced.
    """
    whole, rows, on_mv = search.whole, search.whole.kits, _SHARED if search.hub else _GRID
    xy, built = whole.judge.consumers.xy, dict(zip(ids, search.zones, strict=True))
    old_zones = {zone for system in before for zone in system.zones}
    members, former = (
        {int(of[part[0]]): rows[part] for part in groups(np.where(of == NO_ZONE, -1, of))}
        for of in (new_id[rows], old_id[rows])
    )
    was_built = set(old_id[served_by(list(old_zones))[0]].tolist())
    is_same = {k: k in former and np.array_equal(part, former[k]) for k, part in members.items()}
    changed = [
        k for k in members if not is_same[k] or (built[k] not in old_zones if k in built else k in was_built)
    ]
    centre_xy = {k: built[k].root_xy if k in built else xy[part].mean(axis=0) for k, part in members.items()}

    fed = [k for k in ids if built[k].plant is None]
    mv_cost = dict(
        zip(fed, mv.cost_of_each(roots_of([built[k] for k in fed]), whole.taps).tolist(), strict=True)
    )
    priced = {}
    for k in (k for k in changed if k in mv_cost):
        cost = _with_kits(built[k], members[k], whole)
        with_plant = cost + _added_by_plant(built[k], whole)
        if with_plant > _CLEARLY_DEARER * (cost + mv_cost[k]):
            priced[k] = cost, with_plant

    tasks, order, changed = [], [], [k for k in changed if k not in priced]
    for block in spatial_blocks(_rows_of(centre_xy, changed), np.ones(len(changed), int), _ZONES_A_TASK):
        own = [changed[k] for k in block]
        every = np.sort(np.concatenate([members[k] for k in own]))
        patch = search.patch(every, [built[k] for k in own if k in built], every[:0], whole.outside)
        tasks.append((patch, [(every.searchsorted(members[k]), k in built) for k in own]))
        order += own
    priced |= zip(order, (row for part in search.mapper(_price_alone, tasks) for row in part), strict=True)

    places = _rows_of(centre_xy, list(members))
    reach, old_reach = (_reach(places, systems, whole.taps).tolist() for systems in (search.systems, before))
    old_fed = [zone for system in before for zone in system.zones if zone.plant is None]
    found = {}
    for k, now, then in zip(members, reach, old_reach, strict=True):
        costs = known[k].copy() if is_same[k] else np.full(len(CHOICES), np.nan)
        costs[_KITS] = whole.judge.kits.annual_cost[members[k]].sum()
        if k in priced:
            costs[on_mv] = priced[k][0] + mv_cost.get(k, now)
            has_plant = k in built and built[k].plant is not None
            costs[_OWN_PLANT] = priced[k][1] if has_plant else np.fmin(costs[_OWN_PLANT], priced[k][1])
        elif k in mv_cost:
            costs[on_mv] = _with_kits(built[k], members[k], whole) + mv_cost[k]
        elif np.isfinite(now + then) and old_fed:
            costs[on_mv] += now - then
        found[k] = costs
    return found


def _added_by_plant(zone: Zone, patch: Patch) -> float:
    """A plant from the look-up curve, less the zone's transformer and energy. NaN if the curve cannot say."""
    plants, basis, load = patch.plants, patch.judge.basis, zone.load
    if plants is None or load is None or not (unit := basis.transformers.named(zone.nodes.transformer[0])):
        return np.nan
    own = plants.of_rows(zone.served)
    kwh = float(own.kwh.sum() + load.loss_kwh - load.idle_loss_kwh)
    # Its levels of wind are too coarse for this.
    if own.level.any() or kwh > min(plants.curve.most_load[0], plants.curve.costs.load[-1]):
        return np.nan
    return plants.curve.cost(kwh, 0) - grid_account(load, basis).annual_cost - unit.annual_cost


def _rows_of(places: Mapping[int, Floats], keys: list[int]) -> Floats:
    return np.array([places[k] for k in keys]).reshape(-1, 2)


def _reach(xy: Floats, systems: list[System], taps: Taps) -> Floats:
    """The annual cost of a straight line to each point from the nearest tap or MV."""
    cost = taps.nearest(xy)[1] if len(taps.shapes) else np.full(len(xy), np.inf)
    routes = [route for system in systems for route in system.nodes.route[system.nodes.level == "mv"]]
    if not routes or not len(xy):
        return cost
    away_m = shapely.STRtree(routes).query_nearest(
        shapely.points(xy), return_distance=True, all_matches=False
    )[1]
    return np.minimum(cost, taps.cost_per_m * away_m)


def _with_kits(zone: Zone | None, members: Ints, patch: Patch) -> float:
    """A network's annual cost, with kits for the members whom it leaves out."""
    if zone is None:
        return np.inf
    kit_cost = patch.judge.kits.annual_cost
    saved = np.nan_to_num(kit_cost[zone.served], posinf=0.0).sum()
    return float(zone.net_cost + saved + kit_cost[np.setdiff1d(members, zone.served)].sum())


def _price_alone(task: tuple[Patch, list[tuple[Ints, bool]]]) -> list[tuple[float, float]]:
    """For each zone, its cost on MV without the MV, and with a plant of its own."""
    patch, zones = task
    built, has_mv, options = iter(patch.zones), len(patch.taps.shapes) > 0, []
    for members, is_built in zones:
        if not is_built:
            options.append(patch.lay_out(members, None, on_mv=True) if has_mv else None)
            options.append(patch.lay_out(members, None, on_mv=False) if patch.plants else None)
        elif (zone := next(built)).plant:
            options += [Zone(with_root(zone.nodes, "transformer")) if has_mv else None, zone]
        else:
            options += [zone, patch.with_plant(zone.nodes) if patch.plants else None]
    unpriced = [zone for zone in options if zone and np.isnan(zone.net_cost)]
    priced: dict[Zone | None, Zone] = dict(zip(unpriced, patch.judge.zones(unpriced), strict=True))
    costs = [_with_kits(priced.get(zone, zone), zones[k // 2][0], patch) for k, zone in enumerate(options)]
    return list(zip(costs[::2], costs[1::2], strict=True))
