"""The three ways from consumers to zones, cut into tasks."""

from dataclasses import dataclass
from functools import reduce
from typing import Protocol, Self

import numpy as np
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.clustering.agglomerative import agglomerate
from regionplan.clustering.blocks import spatial_blocks
from regionplan.clustering.crossover import best_of, with_halos
from regionplan.clustering.curves import CostCurves
from regionplan.clustering.graph import Links, groups, nearest_label, spanning_tree
from regionplan.clustering.partition import partition_tree
from regionplan.clustering.refine import NEAR_ROOTS, patch_key, refine_zones
from regionplan.clustering.zones import (
    Pricer,
    Zone,
    kmeans_parts,
    paying,
    roots_of,
    split_by_cost,
    split_to_reach,
)
from regionplan.config.planning import Clustering
from regionplan.tasks import Mapper

# A curve's planes may overprice it by this fraction. Fewer planes make the partition smaller and faster.
_PLANE_TOLERANCE = 0.01
_MOST_PARTS_AT_ONCE = 8
_BATCHES_A_BLOCK = 3


class DivisiblePricer(Pricer, Protocol):
    """A pricer for a whole region."""

    @property
    def level(self) -> Ints: ...

    @property
    def alone_cost(self) -> Floats: ...

    @property
    def n_connections(self) -> Floats: ...

    def take(self, index: Ints) -> Self: ...


@dataclass(frozen=True)
class FirstPrices:
    """What proposes clusters before any network is laid out."""

    curves: CostCurves
    """The supply of a cluster, with the transformers and MV that its size brings."""
    cost_per_m: float
    cost_per_consumer: float
    free_m: float
    """The part of each link that service drops cover."""
    halo_m: float
    """How far from a cluster a consumer might still prove worth connecting."""

    def link_cost(self, links: Links) -> Floats:
        return self.cost_per_m * np.maximum(links.length_m - self.free_m, 0.0)


@dataclass(frozen=True)
class _Split:
    pricer: Pricer
    clusters: list[Ints]
    method: str
    quick: bool


@dataclass(frozen=True)
class _Refine:
    pricer: Pricer
    zones: list[Zone]
    links: Links
    outside_xy: Floats
    tried: set[int]
    quick: bool


def find_zones(
    pricer: DivisiblePricer,
    links: Links,
    prices: FirstPrices,
    settings: Clustering,
    mapper: Mapper,
    *,
    quick: bool = False,
) -> list[Zone]:
    """Zones that save money over kits. `links` is the Delaunay graph of the pricer's consumers.

    If `quick`, `refined` starts from its own zones alone, and fewer splits and moves are tried.
    """
    is_refined = settings.method == "refined" and settings.rounds > 0
    methods = ["refined", "agglomerative"] if is_refined and not quick else [str(settings.method)]
    work = [
        (index, _Split(pricer.take(index), parts, method, quick))
        for method in methods
        for index, parts in _batches(
            _propose(pricer, links, prices, method), pricer, settings.block_consumers
        )
    ]
    work.sort(key=lambda pair: -len(pair[0]))
    found: dict[str, list[Zone]] = {method: [] for method in methods}
    for (index, task), local in zip(work, mapper(_split, [task for _, task in work]), strict=True):
        found[task.method] += [zone.renumbered(index) for zone in local]
    zones = reduce(lambda first, second: best_of(first, second, pricer), found.values())
    return _refine_all(zones, pricer, links, prices.halo_m, settings, mapper, quick) if is_refined else zones


def _batches(proposed: list[Ints], pricer: Pricer, most: int) -> list[tuple[Ints, list[Ints]]]:
    """Clusters are split each on its own, so batches can be small enough to share out in a small region."""
    clusters = [part for members in proposed for part in _cut(members, pricer, most)]
    centres_xy = np.array([pricer.xy[members].mean(axis=0) for members in clusters]).reshape(-1, 2)
    blocks = _blocks(centres_xy, clusters, most // _BATCHES_A_BLOCK, 0)
    return [_pack([clusters[i] for i in block]) for block in blocks]


def _propose(pricer: DivisiblePricer, links: Links, prices: FirstPrices, method: str) -> list[Ints]:
    if method == "kmeans":
        return [np.arange(links.n)]
    alone_cost = pricer.alone_cost - prices.cost_per_consumer * pricer.n_connections
    if method == "agglomerative":
        labels = agglomerate(
            links, prices.link_cost(links), pricer.load, pricer.level, alone_cost, prices.curves
        )
        # A cluster whose kits cost less than the smallest supply needs no layout to be refused.
        return [part for part in groups(labels) if alone_cost[part].sum() > prices.curves.cost.min()]
    tree = spanning_tree(links)
    planes = prices.curves.planes(_PLANE_TOLERANCE)
    labels, _ = partition_tree(tree, prices.link_cost(tree), pricer.load, pricer.level, alone_cost, planes)
    return groups(nearest_label(links, labels, prices.halo_m))


def _cut(members: Ints, pricer: Pricer, most: int) -> list[Ints]:
    """Cut a cluster that is too large for one task."""
    if len(members) <= most:
        return [members]
    k = min(_MOST_PARTS_AT_ONCE, -(-len(members) // most))
    parts = kmeans_parts(members, pricer.xy, pricer.load, k)
    return [piece for part in parts for piece in _cut(part, pricer, most)]


def _blocks(xy: Floats, parts: list[Ints], most: int, turn: int) -> list[Ints]:
    """Blocks of neighbouring parts, the largest first so that workers finish together."""
    sizes = np.array([len(part) for part in parts], dtype=np.int64)
    return sorted(spatial_blocks(xy, sizes, most, turn), key=lambda block: -sizes[block].sum())


def _pack(parts: list[Ints]) -> tuple[Ints, list[Ints]]:
    """The consumers of several parts, and each part as positions among them."""
    index = np.sort(np.concatenate(parts))
    return index, [np.searchsorted(index, part) for part in parts]


def _split(task: _Split) -> list[Zone]:
    zones: list[Zone] = []
    for members in task.clusters:
        if task.method == "agglomerative":
            zones += split_to_reach(members, task.pricer)
        else:
            zones += split_by_cost(
                members, task.pricer, regrow=task.method == "refined", patience=1 if task.quick else 2
            )
    return paying(zones)


def _refine_all(
    zones: list[Zone],
    pricer: DivisiblePricer,
    links: Links,
    halo_m: float,
    settings: Clustering,
    mapper: Mapper,
    quick: bool,
) -> list[Zone]:
    """Refine block by block, with the borders drawn elsewhere each round."""
    tried_near: dict[int, set[int]] = {}
    short = links.where(links.length_m < 2 * halo_m)
    for turn in range(settings.rounds if zones else 0):
        zones = with_halos(zones, links, halo_m)
        roots_xy, indices, tasks = roots_of(zones), [], []
        roots = KDTree(roots_xy)
        for block in _blocks(roots_xy, [zone.members for zone in zones], settings.block_consumers, turn):
            index = np.sort(np.concatenate([zones[i].members for i in block]))
            near = roots.query(roots_xy[block], min(len(zones), NEAR_ROOTS))[1]
            tried = set().union(*(tried_near.get(patch_key((zones[i],)), ()) for i in block))
            local = [zones[i].positions_in(index) for i in block]
            tasks.append(
                _Refine(
                    pricer.take(index),
                    local,
                    short.among(index),
                    roots_xy[np.setdiff1d(near, block)],
                    tried,
                    quick,
                )
            )
            indices.append(index)
        zones, tried_near = [], {}
        for index, (local, tried) in zip(indices, mapper(_refine, tasks), strict=True):
            zones += [zone.renumbered(index) for zone in local]
            tried_near |= {patch_key((zone,)): tried for zone in local}
    return zones


def _refine(task: _Refine) -> tuple[list[Zone], set[int]]:
    return refine_zones(task.zones, task.pricer, task.links, task.outside_xy, task.tried, quick=task.quick)
