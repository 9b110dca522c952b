"""The changes that a worker tries on a patch. Each returns the patch's zones, priced by the evaluator."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from regionplan.arrays import Bools, Ints
from regionplan.clustering.graph import groups
from regionplan.evaluate.flows import line_lengths_m
from regionplan.evaluate.sources import grid_account
from regionplan.model.forest import Forest
from regionplan.model.load import Load
from regionplan.network.lv.staking import Staker
from regionplan.planning.improve.annealing import anneal
from regionplan.planning.improve.estimates import mv_cost, walk, zone_cost
from regionplan.planning.improve.parts import Zone, overlaps, roots_of, served_by, subtree
from regionplan.planning.improve.patch import Patch, with_root
from regionplan.planning.improve.sketch import Drawn, draw_sketch

# The side of a sketch's squares, in spans.
_CELL_SPANS = 3.0
# The first heat of annealing, as the cost of so many spans of LV.
_RECUT_HEAT_SPANS, _SITING_HEAT_SPANS = 1.0, 0.3
# Factors on the price of energy, by turn.
_MARKUPS = (1.0, 1.3, 0.85, 1.6)
# A kit is offered to a network if so many like it would pay for the line together.
_SHARING = 3


@dataclass(frozen=True)
class Work:
    """How long to search."""

    sweeps: float
    """Moves tried for each spot."""
    turn: int = 0
    """Each turn draws other random numbers, and cuts other patches."""
    patch_consumers: int = 14_000
    """In a large patch a change can spread far. In a small one, it is judged apart from those round it."""


def recut(patch: Patch, work: Work) -> list[Zone]:
    """Share the consumers out afresh among transformers, plants and kits, and lay out the zones that
    change."""
    basis = patch.judge.basis
    span_m = basis.network.max_span_m
    drawn = draw_sketch(patch, _CELL_SPANS * span_m, 0.382 * work.turn)
    if not (before := _proposals(drawn)):
        return []
    heat = _RECUT_HEAT_SPANS * span_m * basis.cables.cost_per_m
    anneal(drawn.sketch, drawn.trees, patch.outside, work.sweeps, heat, work.turn)
    after, spots, same, fresh = _proposals(drawn), drawn.sketch.spots, [], []
    claimed = np.concatenate([members for members, _, _ in after])
    is_claimed = np.bincount(claimed, minlength=len(drawn.spot)) > 0
    # Staking reshapes a network anyway, so a second drawing then gains little.
    tries_feeders = patch.effort == "thorough" or not Staker.has_work(basis.network, patch.obstacles)
    # A zone that annealing left as it found it is not drawn again, unless another has taken from it.
    known = {_key(*found): zone for found, zone in zip(before, patch.zones, strict=False)}
    for members, root, on_mv in (found for found in after if len(found[0])):
        zone = known.get(_key(members, root, on_mv))
        if zone and not is_claimed[np.setdiff1d(zone.served, members)].any():
            same.append(zone)
        else:
            has_site = on_mv and drawn.row[root] >= 0
            root_xy = np.array(spots[["x", "y"]][root].tolist()) if has_site else None
            fresh.append([patch.lay_out(members, root_xy, on_mv=on_mv)])
            if root_xy is not None and tries_feeders:
                fresh[-1].append(patch.lay_out_feeders(_feeders(drawn, members, root, patch), root_xy))
    return _best_mix(patch, same + _cheapest_of_each(patch, fresh))


def move_transformers(patch: Patch, work: Work) -> list[Zone]:
    """Move each transformer to the pole of its own network where it costs least with the MV."""
    basis, staying = patch.judge.basis, [zone for zone in patch.zones if zone.plant]
    patch = replace(patch, zones=[zone for zone in patch.zones if not zone.plant], plants=None)
    if not patch.zones:
        return staying
    drawn = draw_sketch(patch, 0.0)
    heat = _SITING_HEAT_SPANS * basis.network.max_span_m * basis.cables.cost_per_m
    anneal(drawn.sketch, drawn.trees, patch.outside, work.sweeps, heat, work.turn)
    rows = drawn.row[drawn.trees["root"]].tolist()
    pairs = list(zip(patch.zones, rows, strict=True))
    moved = patch.judge.zones([fed_from(zone, row, patch) for zone, row in pairs if row])
    return staying + _best_mix(patch, [zone for zone, row in pairs if not row] + moved)


def redraw(patch: Patch, work: Work) -> list[Zone]:
    """Lay out networks again from the same roots, with the kits near them.

    With no `sweeps`, only those are drawn that some kit would pay to join. Otherwise all are, and later turns
    ask another price for energy, so that other consumers at the margin come and go.
    """
    if not patch.zones:
        return []
    basis, consumers, kits = patch.judge.basis, patch.judge.consumers, patch.kits
    poles = [zone.nodes.xy[zone.nodes.level != "drop"] for zone in patch.zones]
    gap_m, pole = KDTree(np.vstack(poles)).query(consumers.xy[kits])
    nearest = np.repeat(np.arange(len(poles)), [len(xy) for xy in poles])[pole]
    price = grid_account(Load(np.ones(1), 0.0, 0.0), basis).annual_cost
    gain = patch.judge.kits.annual_cost[kits] - price * consumers.demand_kwh[kits]
    gain -= patch.designer.cost_per_consumer * consumers.n_connections[kits]
    line_cost = basis.cables.cost_per_m * np.maximum(gap_m - basis.network.max_drop_m / 2, 0.0)
    markup = _MARKUPS[work.turn % len(_MARKUPS)] if work.sweeps else 1.0
    rivals: list[list[Zone | None]] = [[zone] for zone in patch.zones]
    for k, zone in enumerate(patch.zones):
        is_near = nearest == k
        if work.sweeps or (is_near & (gain > line_cost)).any():
            members = np.sort(np.r_[zone.served, kits[is_near & (_SHARING * gain > line_cost)]])
            rivals[k].append(patch.lay_out(members, zone.root_xy, on_mv=not zone.plant, markup=markup))
            if work.sweeps and not zone.plant:
                feeders = _by_feeder(
                    zone.nodes.parent,
                    0,
                    np.flatnonzero(zone.nodes.consumer >= 0),
                    zone.served,
                    members,
                    patch,
                )
                rivals[k].append(patch.lay_out_feeders(feeders, zone.root_xy))
    return _cheapest_of_each(patch, rivals)


def _cheapest_of_each(patch: Patch, rivals: list[list[Zone | None]]) -> list[Zone]:
    """Of each list, the cheapest network of those that leave out fewest who may not have a kit."""
    lists = [found for zones in rivals if (found := [zone for zone in zones if zone])]
    unpriced = [zone for zones in lists for zone in zones if np.isnan(zone.net_cost)]
    priced = dict(zip(unpriced, patch.judge.zones(unpriced), strict=True))
    needs_network = np.isinf(patch.judge.kits.annual_cost)

    def rank(zone: Zone) -> tuple[bool, int, float]:
        return zone.net_cost == np.inf, -needs_network[zone.served].sum(), zone.net_cost

    return [min((priced.get(zone, zone) for zone in zones), key=rank) for zones in lists]


def fed_from(zone: Zone, row: int, patch: Patch) -> Zone:
    """The same poles and spans with the transformer at another pole, and their cables chosen again."""
    consumers, cables = patch.judge.consumers, patch.judge.basis.cables
    nodes = with_root(zone.nodes, "pole")
    below, v = -1, row
    while v >= 0:
        nodes.parent[v], below, v = below, v, int(nodes.parent[v])
    nodes.level[0], nodes.level[row], nodes.kind[row] = "lv", "", "transformer"
    forest = Forest(nodes.parent)
    nodes = subtree(
        nodes, forest.order[forest.sum_behind((nodes.consumer >= 0).astype(float))[forest.order] > 0]
    )
    is_drop = nodes.level == "drop"
    peak_kw, solo_kw = (
        np.append(kw, 0.0)[nodes.consumer] for kw in (consumers.peak_kw, consumers.solo_peak_kw)
    )
    # Start from the cable that is cheapest with its losses, and thicken it where the limits ask.
    mains, line_kw = cables.table[: cables.n_mains], Forest(nodes.parent).sum_behind(peak_kw)
    loss_cost = patch.designer.loss_cost_per_kw(patch.judge.price_per_kwh, patch.loss_hours)
    per_m = cables.line_share * mains["cost_per_m"] + np.outer(
        loss_cost * line_kw**2, mains["loss_kw_per_kw2_m"]
    )
    cable = np.where(is_drop, cables.positions(nodes.conductor, is_drop), per_m.argmin(axis=1))
    cable = patch.designer.thicken(nodes.parent, line_lengths_m(nodes), cable, is_drop, peak_kw, solo_kw)
    nodes.conductor[:] = cables.column("name")[cable]
    nodes.conductor[0] = ""
    return Zone(nodes)


def _key(members: Ints, root: int, on_mv: bool) -> tuple[bytes, int]:
    """Where a plant stands is left to the designer."""
    return members.tobytes(), root if on_mv else -1


def _proposals(drawn: Drawn) -> list[tuple[Ints, int, bool]]:
    """For each tree, the consumers whom it connects, its root, and whether it is on MV."""
    sketch, trees = drawn.sketch, drawn.trees[drawn.trees["root"] >= 0]
    spots, order, tree = (
        sketch.spots,
        np.empty(len(sketch.spots), np.int64),
        np.full(len(sketch.spots) + 1, -1),
    )
    for k, (root, on_mv) in enumerate(trees[["root", "on_mv"]].tolist()):
        spots["kept"] = 0
        if zone_cost(sketch, root, bool(on_mv), order) < 0 or on_mv:
            tree[np.flatnonzero(spots["kept"])] = k
    owner = tree[drawn.spot]
    members = {int(owner[rows[0]]): rows for rows in groups(owner)}
    return [
        (members.get(k, order[:0]), root, bool(on_mv))
        for k, (root, on_mv) in enumerate(trees[["root", "on_mv"]].tolist())
    ]


def _feeders(drawn: Drawn, members: Ints, root: int, patch: Patch) -> list[Ints]:
    walk(drawn.sketch, root, np.empty(len(drawn.sketch.spots), np.int64))
    return _by_feeder(drawn.sketch.spots["up"], root, drawn.spot[members], members, members, patch)


def _by_feeder(parent: Ints, root: int, node: Ints, served: Ints, members: Ints, patch: Patch) -> list[Ints]:
    """`members` by the line from a tree's root to the nearest of those `served`, who are at these nodes."""
    xy, top = patch.judge.consumers.xy, node.copy()
    while (goes_on := (top != root) & (parent[top] != root)).any():
        top[goes_on] = parent[top[goes_on]]
    # Those at the root itself join the nearest feeder.
    is_out = (top != root) & (np.bincount(top)[top] > 1)
    if not is_out.any():
        return [members]
    label = top[is_out][KDTree(xy[served[is_out]]).query(xy[members])[1]]
    return [members[rows] for rows in groups(label)]


def _best_mix(patch: Patch, new: list[Zone]) -> list[Zone]:
    """Of each set of old zones and the new ones that replace them, whichever cost less with the MV."""
    needs_network = np.isinf(patch.judge.kits.annual_cost)
    # A network that costs more than the kits it saves, even without MV, is better not built.
    new = [zone for zone in new if not 0 <= zone.net_cost < np.inf or needs_network[zone.served].any()]
    zones, is_new = patch.zones + new, np.arange(len(patch.zones) + len(new)) >= len(patch.zones)
    if not zones:
        return []
    label = overlaps(served_by(patch.zones), served_by(new), len(patch.zones), len(new))
    net_cost = np.array([zone.net_cost for zone in zones])
    n_needy = np.array([needs_network[zone.served].sum() for zone in zones])
    is_open = np.bincount(label, np.where(is_new, n_needy, -n_needy)) >= 0
    is_open &= np.bincount(label, is_new & np.isinf(net_cost)) == 0
    is_open[[label[k] for k, zone in enumerate(zones) if is_new[k] and zone in patch.zones]] = False

    # No new root may take the place of an old one that could stay.
    holder = {zone.root_xy.tobytes(): label[k] for k, zone in enumerate(patch.zones)}
    is_open[
        [k for k, zone in zip(label, zones, strict=True) if holder.get(zone.root_xy.tobytes(), k) != k]
    ] = False

    stops, on_mv = patch.taps.stops(roots_of(zones)), np.array([zone.plant is None for zone in zones])

    def total(takes_new: Bools) -> float:
        built = takes_new[label] == is_new
        wanted = np.concatenate([patch.outside, stops[built & on_mv]])
        return net_cost[built].sum() + mv_cost(wanted, len(wanted), patch.taps.cost_per_m)

    takes_new = is_open.copy()
    least = total(takes_new)
    for k in np.flatnonzero(is_open).tolist():
        takes_new[k] = False
        if (cost := total(takes_new)) < least:
            least = cost
        else:
            takes_new[k] = True
    if least >= total(np.zeros_like(takes_new)):
        return patch.zones
    return [zone for zone, built in zip(zones, takes_new[label] == is_new, strict=True) if built]
