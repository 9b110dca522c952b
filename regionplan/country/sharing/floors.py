"""A district's floor, shared among the parts in which the district lies."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from regionplan.arrays import Floats
from regionplan.config.budget import Budget
from regionplan.country.sharing.claim import Claim
from regionplan.model.merit.floors import floor_of, name_key

# A floor is funded for this many more. Claims are estimates, and a floor may end just after a dear line.
_SPARE, _SPARE_CONSUMERS, _MOST_SPARE = 0.03, 10, 0.1


def share_floors(budget: Budget, claims: list[Claim]) -> tuple[list[Claim], list[dict[str, float]], int]:
    """The claims with the cheapest consumers of each district owed, until it has its floor; each part's
    `district_floors`; and how many consumers that is."""
    pieces = defaultdict[int, list[tuple[int, str, int, int]]](list)
    for part, claim in enumerate(claims):
        for district_id, name, count, with_power in claim.districts:
            pieces[district_id].append((part, name, count, with_power))
    shares, in_all = [np.zeros(len(claim.blocks)) for claim in claims], 0
    floors: list[dict[str, float]] = [{} for _ in claims]
    names: dict[str, str] = {}
    for district_id, own in sorted(pieces.items()):
        name = names.setdefault(name_key(own[0][1]), own[0][1])
        if not (floor := floor_of(budget, name)):
            continue
        needed = math.ceil(floor * sum(row[2] for row in own) - 1e-9) - sum(row[3] for row in own)
        in_all += max(needed, 0)
        rows = {part: _by_price(claims[part], district_id) for part, *_ in own}
        wanted = _cheapest(claims, rows, [count - with_power for *_, count, with_power in own], needed)
        for (part, _, count, with_power), more in zip(own, wanted, strict=True):
            sizes = claims[part].blocks.count[rows[part]]
            shares[part][rows[part]] = (
                _first(sizes, more + min(_SPARE * more + _SPARE_CONSUMERS, _MOST_SPARE * more)) / sizes
            )
            # Districts of one name have one floor in a part's settings.
            own_floor = floor if len(own) == 1 else (with_power + more) / count
            floors[part][name] = max(floors[part].get(name, 0.0), own_floor)
    return [_with_owed(*pair) for pair in zip(claims, shares, strict=True)], floors, in_all


def _by_price(claim: Claim, district_id: int) -> np.ndarray:
    rows = np.flatnonzero(claim.blocks.district == district_id)
    return rows[np.argsort(claim.ways.uses[rows, 0] / claim.blocks.count[rows], kind="stable")]


def _first(sizes: Floats, wanted: float) -> Floats:
    """How much of each makes up the first so many."""
    return np.clip(wanted - (np.cumsum(sizes) - sizes), 0.0, sizes)


def _cheapest(claims: list[Claim], rows: dict[int, np.ndarray], waiting: list[int], needed: int) -> list[int]:
    """For each of these parts, how many of the cheapest so many consumers it has."""
    sizes = np.concatenate([claims[part].blocks.count[own] for part, own in rows.items()])
    capex = np.concatenate([claims[part].ways.uses[own, 0] for part, own in rows.items()])
    piece, order = np.repeat(np.arange(len(rows)), list(map(len, rows.values()))), np.argsort(capex / sizes)
    exact = np.bincount(piece[order], _first(sizes[order], needed), len(rows))
    whole = np.minimum(np.floor(exact + 1e-6).astype(np.int64), waiting)
    for _ in range(needed - whole.sum()):
        whole[np.where(whole < waiting, exact - whole, -np.inf).argmax()] += 1
    return whole.tolist()


def _with_owed(claim: Claim, share: Floats) -> Claim:
    """This share of each block is made a block of its own, which is owed."""
    if not share.any():
        return claim
    weight = np.r_[share, 1 - share]
    kept = np.flatnonzero(weight > 1e-12)
    rows, weight = kept % len(share), weight[kept]
    blocks, ways = claim.blocks[rows], claim.ways[rows]
    is_owed = blocks.is_owed | (kept < len(share))
    return replace(
        claim,
        blocks=replace(blocks, count=blocks.count * weight, gain=blocks.gain * weight, is_owed=is_owed),
        ways=replace(
            ways, block=np.arange(len(rows)), cost=ways.cost * weight, uses=ways.uses * weight[:, None]
        ),
    )
