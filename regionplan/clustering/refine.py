"""Local search over zones, at the pricer's costs.

A move takes one zone or two neighbours, shares their consumers out afresh, and is kept if it saves money.
Each layout leaves out whoever does not pay, so every move also takes consumers to and from kits.
"""

from collections.abc import Iterator

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import Links
from regionplan.clustering.zones import (
    PULL,
    Pricer,
    Zone,
    grow_parts,
    kmeans_parts,
    net_saving,
    paying,
    roots_of,
)

# Roots around a move that its MV cost is measured against.
NEAR_ROOTS = 10
# A smaller share of the cost is noise in the layouts, and chasing it would never end.
_LEAST_GAIN = 1e-3
# A border is redrawn by trees that prefer short links, and by trees that prefer short paths.
_BORDER_PULLS = (PULL / 2, 3 * PULL)

Patch = tuple[Zone, ...]


def patch_key(patch: Patch) -> int:
    """Names a patch by where its zones lie and what they save, so that no process tries it twice."""
    return hash(tuple(sorted((*zone.root_xy.tolist(), zone.saving) for zone in patch)))


def refine_zones(
    zones: list[Zone],
    pricer: Pricer,
    links: Links,
    outside_xy: Floats,
    tried: set[int],
    *,
    quick: bool = False,
) -> tuple[list[Zone], set[int]]:
    """One pass over the zones and their neighbouring pairs. Return the zones and the patches now tried.

    Zones are a pair if one of the `links` joins them. `outside_xy` are the roots of zones that may not
    change.
    """
    search = _Search(zones, pricer, outside_xy, set(tried), quick)
    for zone in zones:
        search.improve((zone,))
    for a, b in _facing_consumers(search.zones(), links):
        first, second = search.zone_of(a), search.zone_of(b)
        if first is not None and second is not None and first is not second:
            search.improve((first, second))
    return search.zones(), search.tried


def _facing_consumers(zones: list[Zone], links: Links) -> Ints:
    """The closest two consumers of each pair of neighbouring zones, nearest pairs first."""
    label = np.full(links.n, -1)
    for k, zone in enumerate(zones):
        label[zone.members] = k
    low, high = np.minimum(label[links.a], label[links.b]), np.maximum(label[links.a], label[links.b])
    rows = np.flatnonzero((low >= 0) & (low < high))
    rows = np.sort(rows[np.unique((low * len(zones) + high)[rows], return_index=True)[1]])
    return np.c_[links.a[rows], links.b[rows]]


class _Search:
    def __init__(
        self, zones: list[Zone], pricer: Pricer, outside_xy: Floats, tried: set[int], quick: bool
    ) -> None:
        self.pricer, self.outside_xy, self.tried, self.quick = pricer, outside_xy, tried, quick
        self._live: dict[int, Zone] = {}
        self._owner = np.full(len(pricer.xy), -1)
        # A zone is named by its first member.
        self._is_named, self._root_xy = np.zeros(len(pricer.xy), bool), np.empty_like(pricer.xy)
        self._replace((), zones)

    def zones(self) -> list[Zone]:
        return list(self._live.values())

    def zone_of(self, consumer: int) -> Zone | None:
        return self._live.get(self._owner[consumer])

    def improve(self, patch: Patch) -> None:
        # A lone zone is tried again when its halo changes.
        key = patch_key(patch) + (len(patch[0].members) if len(patch) == 1 else 0)
        if key in self.tried:
            return
        self.tried.add(key)
        others_xy = self._roots_near(patch)
        most = net_saving(patch, self.pricer, others_xy) + _LEAST_GAIN * sum(zone.cost for zone in patch)
        known = {zone.members.tobytes(): zone for zone in patch} if len(patch) > 1 else {}
        best = None
        for parts in self._moves(patch):
            for part in parts:
                if part.tobytes() not in known:
                    known[part.tobytes()] = self.pricer.price(part)
            zones = [known[part.tobytes()] for part in parts]
            saving = net_saving(zones, self.pricer, others_xy)
            if saving > most:
                best, most = zones, saving
        if best is not None:
            self._replace(patch, best)

    def _moves(self, patch: Patch) -> Iterator[list[Ints]]:
        xy, load = self.pricer.xy, self.pricer.load
        members = np.sort(np.concatenate([zone.members for zone in patch]))
        yield [members]
        if len(members) > 1 and not (self.quick and len(patch) == 2):
            yield kmeans_parts(members, xy, load, 2, regrow=True)
        if len(patch) == 2:
            for pull in _BORDER_PULLS[: 1 if self.quick else None]:
                yield grow_parts(members, xy, roots_of(patch), pull)

    def _roots_near(self, patch: Patch) -> Floats:
        is_other = self._is_named.copy()
        is_other[[zone.members[0] for zone in patch]] = False
        roots_xy = np.concatenate([self._root_xy[is_other], self.outside_xy])
        offset = roots_xy - (patch[0].root_xy + patch[-1].root_xy) / 2
        return roots_xy[np.hypot(offset[:, 0], offset[:, 1]).argsort(kind="stable")[:NEAR_ROOTS]]

    def _replace(self, old: Patch, new: list[Zone]) -> None:
        for zone in old:
            del self._live[zone.members[0]]
            self._owner[zone.members], self._is_named[zone.members[0]] = -1, False
        for zone in paying(new):
            self._live[zone.members[0]] = zone
            self._owner[zone.members] = zone.members[0]
            self._is_named[zone.members[0]], self._root_xy[zone.members[0]] = True, zone.root_xy
