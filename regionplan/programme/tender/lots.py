"""Neighbouring sites, grouped into lots of at most a given size."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import numbers
from regionplan.programme.tender.names import given

KITS = "K"
"""The one lot of the kits."""

_LETTERS = {"minigrid": "M", "grid": "G"}
_ANGLES = np.arange(12) * np.pi / 12
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_NEIGHBOURS, _MOST_PASSES, _SLACK = 4, 8, 1e-9


def assign_lots(plan: Plan) -> pd.Series:
    """Each system's lot, by `system_id`: M1, M2... for mini-grids and G1... for the grid, north to south."""
    settings, systems = plan.settings.pipeline, pd.DataFrame(plan.systems).set_index("system_id").sort_index()
    xy = shapely.get_coordinates(site_points(plan).loc[systems.index].to_numpy())
    column = {"connections": "n_connections", "capex": "capex"}.get(settings.lot_unit)
    size = (systems[column].to_numpy(float) if column else np.ones(len(systems))) / settings.lot_size
    lots = np.empty(len(systems), object)
    for mode, letter in _LETTERS.items():
        rows = np.flatnonzero(systems["mode"] == mode)
        for number, members in enumerate(group_sites(xy[rows], size[rows]), 1):
            lots[rows[members]] = f"{letter}{number}"
    own = given(plan, "lot")
    lots[systems.index.get_indexer(own.index)] = own
    return pd.Series(lots, systems.index, object, "lot")


def site_points(plan: Plan) -> pd.Series:
    """Where each system is, by `system_id`: at its plant, or at the transformer most amid its consumers."""
    nodes, system_id = plan.nodes, numbers(plan.consumers["system_id"])
    is_wired = ~np.isnan(system_id)
    xy = pd.DataFrame(shapely.get_coordinates(plan.consumers.geometry.to_numpy()[is_wired]))
    centres = xy.groupby(system_id[is_wired].astype(np.int64)).mean().reindex(nodes["system_id"])
    is_minigrid = (
        nodes["system_id"].map(plan.systems["mode"].set_axis(plan.systems["system_id"])) == "minigrid"
    )
    is_plant = nodes["kind"].isin(["plant", "existing_plant"]) & is_minigrid
    preference = np.select([is_plant, nodes["transformer_kva"] > 0], [0, 1], 2)
    points = nodes.geometry.to_numpy()
    away_m = np.hypot(*(shapely.get_coordinates(points) - centres.to_numpy()).T)
    order = np.lexsort((nodes["node_id"], away_m, preference))
    ids, first = np.unique(nodes["system_id"].to_numpy(np.int64)[order], return_index=True)
    return pd.Series(points[order[first]], pd.Index(ids, name="system_id"), object)


def group_sites(xy: Floats, size: Floats) -> list[Ints]:
    """Compact groups, north to south, whose sizes sum to at most 1. A larger site is alone in its group.

    The sites are cut in two by a straight line until every part fits. Then neighbouring groups are joined or
    cut afresh in pairs, while that makes them fewer or more compact.
    """
    size = np.minimum(size, 1.0)
    groups, waiting = [], [np.arange(len(xy))] * bool(len(xy))
    while waiting:
        members = waiting.pop()
        if size[members].sum() <= 1 + _SLACK:
            groups.append(members)
        else:
            waiting += [members[part] for part in _cut(xy[members], size[members])]
    for _ in range(_MOST_PASSES):
        if not _improve(groups, xy, size):
            break
        groups = [members for members in groups if len(members)]
    return sorted(map(np.sort, groups), key=lambda members: (-xy[members, 1].mean(), members[0]))


def _spread(xy: Floats) -> float:
    return float(np.square(xy - xy.mean(axis=0)).sum())


def _cut(xy: Floats, size: Floats) -> tuple[Ints, Ints]:
    """Of the straight cuts that need the fewest groups, that with the least sum of squared distances."""
    xy = xy - xy.mean(axis=0)
    order = np.argsort(xy @ _DIRECTIONS, axis=0, kind="stable")
    before, count = size[order].cumsum(axis=0)[:-1], np.arange(1, len(xy))[:, None]
    needed = sum(np.maximum(np.ceil(part - _SLACK), 1) for part in (before, size.sum() - before))
    # The sum of squares within the two parts is least where that between them is most.
    between = np.square(xy[order].cumsum(axis=0)[:-1]).sum(axis=2) / (count * (len(xy) - count))
    # Of cuts that are as good, as among sites at one place, the middle one keeps the work short.
    off_centre = np.broadcast_to(np.abs(2 * count - len(xy)), between.shape)
    best = np.lexsort((off_centre.ravel(), -between.ravel(), np.ravel(needed)))[0]
    last, direction = divmod(int(best), order.shape[1])
    return order[: last + 1, direction], order[last + 1 :, direction]


def _improve(groups: list[Ints], xy: Floats, size: Floats) -> bool:
    """One pass over the pairs of neighbours, in place. A group that is joined to another is left empty."""
    if len(groups) < 2:
        return False
    centres = np.array([xy[members].mean(axis=0) for members in groups])
    nearest = KDTree(centres).query(centres, min(len(groups), _NEIGHBOURS + 1))[1]
    pairs = {(min(a, b), max(a, b)) for a, others in enumerate(nearest.tolist()) for b in others if a != b}
    changed = False
    for a, b in sorted(pairs, key=lambda pair: (np.hypot(*(centres[pair[0]] - centres[pair[1]])), pair)):
        if not (len(groups[a]) and len(groups[b])):
            continue
        both = np.r_[groups[a], groups[b]]
        if size[both].sum() <= 1 + _SLACK:
            groups[a], groups[b], changed = both, both[:0], True
            continue
        parts = [both[part] for part in _cut(xy[both], size[both])]
        fits = all(size[part].sum() <= 1 + _SLACK for part in parts)
        now = _spread(xy[groups[a]]) + _spread(xy[groups[b]])
        if fits and sum(_spread(xy[part]) for part in parts) < now * (1 - 1e-6):
            groups[a], groups[b], changed = *parts, True
    return changed
