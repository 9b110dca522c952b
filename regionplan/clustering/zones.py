"""Zones, and the ways of cutting a cluster into them. A zone is one LV network with one root."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from regionplan.arrays import Floats, Ints
from regionplan.clustering.graph import groups, grow_forest
from regionplan.clustering.kmeans import weighted_kmeans

# How strongly a growing tree prefers short paths to short links. A little keeps zones compact while their
# borders still fall in the gaps between hamlets.
PULL = 0.2
_LADDER_STEP = 1.35
# The search for a cluster's number of zones starts from zones of this size, and goes both ways.
_FIRST_ZONE_CONSUMERS = 100


@dataclass(frozen=True)
class Zone:
    """Consumers considered together, and what a network for the best of them would save over kits."""

    members: Ints
    served: Ints
    root_xy: Floats
    cost: float
    """Of the network and its supply."""
    saving: float
    in_reach: bool
    """Whether LV reaches everyone who is worth connecting."""
    peak_loss_kw: float = 0.0

    def renumbered(self, index: Ints) -> "Zone":
        return replace(self, members=index[self.members], served=index[self.served])

    def positions_in(self, index: Ints) -> "Zone":
        """The inverse of `renumbered`, for a sorted index."""
        return replace(self, members=index.searchsorted(self.members), served=index.searchsorted(self.served))


class Pricer(Protocol):
    """The costs of networks and supplies, which the stages after clustering know."""

    @property
    def xy(self) -> Floats: ...

    @property
    def load(self) -> Floats: ...

    def price(self, members: Ints) -> Zone:
        """Estimate a network for these consumers and price it with its supply."""
        ...

    def feeder_cost(self, roots_xy: Floats) -> float:
        """The MV that zones with these roots need between them."""
        ...


def paying(zones: Iterable[Zone]) -> list[Zone]:
    return [zone for zone in zones if zone.saving > 0]


def roots_of(zones: Iterable[Zone]) -> Floats:
    return np.array([zone.root_xy for zone in zones]).reshape(-1, 2)


def net_saving(zones: Sequence[Zone], pricer: Pricer, others_xy: Floats | None = None) -> float:
    """What the paying zones save, less the MV that joins them and any other roots."""
    built = paying(zones)
    roots_xy = roots_of(built) if others_xy is None else np.concatenate([roots_of(built), others_xy])
    return sum(zone.saving for zone in built) - pricer.feeder_cost(roots_xy)


def grow_parts(members: Ints, xy: Floats, seeds_xy: Floats, pull: float = PULL) -> list[Ints]:
    """Share the members among trees grown from the seeds."""
    points = xy[members]
    start_m = np.full(len(members), np.inf)
    start_m[cdist(seeds_xy, points, "sqeuclidean").argmin(axis=1)] = 0.0
    return [members[part] for part in groups(grow_forest(points, start_m, pull)[0])]


def kmeans_parts(members: Ints, xy: Floats, load: Floats, k: int, *, regrow: bool = False) -> list[Ints]:
    """Cut by k-means; with `regrow`, keep only its centres and let trees grown from them draw the borders."""
    if k == 1:
        return [members]
    labels, centres = weighted_kmeans(xy[members], load[members], k)
    parts = grow_parts(members, xy, centres) if regrow else [members[part] for part in groups(labels)]
    return parts if len(parts) > 1 else np.array_split(members, min(k, len(members)))


def _ladder(n: int) -> Iterable[int]:
    k = 1
    while k <= n:
        yield k
        k = max(k + 1, round(k * _LADDER_STEP))


def split_to_reach(members: Ints, pricer: Pricer) -> list[Zone]:
    """Few k-means zones, each within the reach of LV."""
    for k in _ladder(len(members)):
        zones = [pricer.price(part) for part in kmeans_parts(members, pricer.xy, pricer.load, k)]
        far = [zone for zone in zones if not zone.in_reach and len(zone.members) > 1]
        # Once most zones are in reach, cutting the others alone leaves fewer zones than raising k.
        if 2 * len(far) < len(zones):
            break
    near = [zone for zone in zones if zone.in_reach or len(zone.members) == 1]
    return near + [zone for parent in far for zone in split_to_reach(parent.members, pricer)]


def split_by_cost(members: Ints, pricer: Pricer, *, regrow: bool, patience: int) -> list[Zone]:
    """The k-means zones that save most.

    From a first guess k rises, then falls, each until the saving has failed to rise `patience` times.
    """
    ladder = list(_ladder(len(members)))
    first = max(0, bisect(ladder, len(members) / _FIRST_ZONE_CONSUMERS) - 1)
    best: list[Zone] = []
    most = -np.inf
    for rising in (True, False):
        failures = 0 if rising or len(best) <= ladder[first] else patience - 1
        for k in ladder[first:] if rising else ladder[:first][::-1]:
            zones = [
                pricer.price(part) for part in kmeans_parts(members, pricer.xy, pricer.load, k, regrow=regrow)
            ]
            saving = net_saving(zones, pricer)
            # While nothing pays and LV does not reach, smaller zones may still pay.
            is_open = rising and most <= 0 and not all(zone.in_reach for zone in zones)
            if saving > most:
                best, most, failures = zones, saving, 0
            elif not is_open:
                failures += 1
            # If the best part of a network in reach does not pay, no smaller network will.
            if failures == patience or (k == 1 and zones[0].in_reach and saving <= 0):
                break
    return best
