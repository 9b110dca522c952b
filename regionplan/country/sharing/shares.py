"""Each part's share of the limits and targets, as its own settings."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regionplan.arrays import Bools, Floats
from regionplan.config.settings import Settings
from regionplan.config.stages import BY_STAGE
from regionplan.country.sharing.claim import STAGE_LIMITS, Claim
from regionplan.country.sharing.floors import share_floors
from regionplan.country.sharing.market import Goal, Market
from regionplan.evaluate.years.calendar import Calendar
from regionplan.planning.years.aims import RANKS, stage_ranks

# What a limit has to spare goes by what each part uses of it, and this share of the most that it could.
_SPARE_WEIGHT = 0.05


def shares_stages(settings: Settings) -> bool:
    return any(value is not None for name in BY_STAGE for value in settings.stages.each(name))


def is_shared(settings: Settings) -> bool:
    """Whether a setting is a total for the whole country, which its parts must share."""
    return settings.budget.total is not None or shares_stages(settings)


@dataclass(frozen=True, eq=False)
class Allotment:
    """Arrays have a row for each part, but for `taken`, which is the market's."""

    taken: Floats
    given: Floats
    """[part, limit]: infinite where there is none."""
    served: Floats
    """[part, stage]: the consumers that it is expected to serve."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the parts' plans came to, in the shapes of an allotment's `given` and `served`."""

    used: Floats
    served: Floats


def _whole(served: Floats) -> Floats:
    """[part, stage]: the largest remainders are rounded up, until each stage has its sum."""
    whole = np.floor(served + 1e-4)
    lacking = np.ceil((served - whole).sum(axis=0) - 1e-3)
    place = np.argsort(np.argsort(whole - served, axis=0, kind="stable"), axis=0)
    return np.maximum.accumulate(whole + (place < lacking), axis=1)


class Sharing:
    """Of `budget.total` or, with `staged`, of the stages' limits. Money is in the plan's currency.

    Parts are held in an order of their own, so that ties fall alike however they are listed: part `k` here is
    the caller's `order[k]`.
    """

    def __init__(
        self, settings: Settings, claims: list[Claim], own: list[Settings] | None = None, *, staged: bool
    ) -> None:
        """`own` are the settings that the parts have so far."""
        self.order = sorted(range(len(claims)), key=lambda k: json.dumps(claims[k].to_json()))
        claims = [claims[k].in_currency(settings.exchange_rate) for k in self.order]
        self.settings, self.staged = settings, staged
        self.own = [own[k] if own else settings for k in self.order]
        self.promised = round(sum(claim.blocks.count[claim.blocks.is_owed].sum() for claim in claims))
        self.claims, self.floors, self.for_floors = share_floors(settings.budget, claims)
        self.market, stages = Market(self.claims), settings.stages
        given = [one for name in STAGE_LIMITS for one in stages.each(name)]
        given = given if staged else [settings.budget.total]
        self.limits = np.array([np.inf if one is None else one for one in given], float)
        self.ranks = stage_ranks(Calendar.of(settings)) if staged else [(None, 0, 1.0)]
        count, existing = (sum(getattr(one, name) for one in claims) for name in ("consumers", "existing"))
        self.wanted = np.array(
            [np.inf if one is None else math.ceil(one * count - 1e-9) - existing for one, *_ in self.ranks]
        )
        self.extra = np.zeros((len(claims), len(self.limits)))
        """What each part has turned out to need over its claim."""

    def allot(
        self, before: Allotment | None = None, outcome: Outcome | None = None, is_open: Bools | None = None
    ) -> Allotment | None:
        """None if what is owed breaks the limits.

        The parts that are not open keep what they were given before, and count for their outcome."""
        market, n = self.market, len(self.claims)
        is_open = np.ones(n, bool) if is_open is None else is_open
        limits, wanted, kept = self.limits, self.wanted, np.zeros(len(market.ways))
        if before and outcome:
            kept, missed = before.taken * ~is_open[market.part], outcome.served - before.served
            limits = limits - outcome.used[~is_open].sum(axis=0)
            wanted = wanted - np.where(is_open[:, None], np.minimum(missed, 0), missed).sum(axis=0)
        taken = self._solve(limits - self.extra[is_open].sum(axis=0), wanted, kept, is_open)
        if taken is None:
            return None
        served = np.column_stack(
            [
                market.by_part(taken * market.of_way.count * (market.ways.first <= k))
                for k in range(len(wanted))
            ]
        )
        given, served = self._given(taken, limits, is_open), _whole(served)
        if before:
            given[~is_open], served[~is_open] = before.given[~is_open], before.served[~is_open]
        return Allotment(taken + kept, given, served)

    def at_the_margin(self, before: Allotment, outcome: Outcome) -> Bools:
        """The parts that would take more or less, were what all the plans left over offered again."""
        market, everyone = self.market, np.ones(len(self.claims), bool)
        unspent = np.where(np.isfinite(self.limits), market.uses(before.taken) - outcome.used, 0.0)
        added = np.maximum(market.uses(before.taken) + self.extra - before.given - 1.0, 0.0)
        limits = self.limits + (unspent - added).sum(axis=0)
        wanted = self.wanted - (outcome.served - before.served).sum(axis=0)
        if (taken := self._solve(limits, wanted, 0 * before.taken, everyone)) is None:
            return ~everyone
        size = np.maximum(market.of_way.count, market.of_way.count == 0)
        return market.by_part(np.abs(taken - before.taken) * size) > 1e-3

    def _solve(self, limits: Floats, wanted: Floats, kept: Floats, is_open: Bools) -> Floats | None:
        market, blocks, goals = self.market, self.market.blocks, []
        for k, level in enumerate(np.unique(blocks.priority)[::-1].tolist()):
            for stage, (_, rank, weight) in enumerate(self.ranks):
                gain = min(float(wanted[stage]), float(blocks.gain[blocks.priority >= level].sum()))
                goal = Goal(level, stage, gain, RANKS * k + rank, weight)
                goals.append(replace(goal, gain=gain - float(market.towards(goal) @ kept)))
        own_limits = None
        if self.staged and self.settings.budget.total is not None:
            capex = market.ways.uses[:, : len(self.ranks)].sum(axis=1)
            totals = np.array([one.budget.total for one in self.own], float)
            own_limits = capex, np.maximum(totals, self._least(capex) * (1 + 1e-6))
        return market.solve(limits, goals, is_open=is_open, own_limits=own_limits)

    def _least(self, use: Floats) -> Floats:
        """For each part, with each block that is owed served in the way that uses least."""
        market = self.market
        least, part = np.full(len(market.blocks), np.inf), np.zeros(len(market.blocks), np.int64)
        np.minimum.at(least, market.ways.block, use)
        part[market.ways.block] = market.part
        return np.bincount(part, np.where(market.blocks.is_owed, least, 0.0), market.n_parts).astype(float)

    def owed(self, taken: Floats | None = None) -> Floats:
        """[part, limit]: what promises and floors take. Without `taken`, each block has one way."""
        return self.market.uses(np.where(self.market.of_way.is_owed, 1.0 if taken is None else taken, 0.0))

    def _given(self, taken: Floats, limits: Floats, is_open: Bools) -> Floats:
        """Rounded down to hundredths, and never over the limits in all."""
        market, is_set = self.market, np.isfinite(limits)
        given, limits = (market.uses(taken) + self.extra) * is_open[:, None], np.where(is_set, limits, 0.0)
        spare = np.maximum(limits - given.sum(axis=0), 0.0)
        if self.staged:  # the claims are estimates, and a limit that does not bind the country binds no part
            most = np.zeros((len(market.blocks), len(limits)))
            np.maximum.at(most, market.ways.block, market.ways.uses)
            most = market.by_part((most / np.bincount(market.ways.block)[:, None])[market.ways.block])
            weight = (given + _SPARE_WEIGHT * most) * is_open[:, None]
            given += spare * weight / np.maximum(weight.sum(axis=0), 1e-30)
        given, free = np.floor(given * 100 + 1e-3) / 100, given - self.owed(taken) - self.extra
        for k in np.flatnonzero((over := given.sum(axis=0) - limits) > 0).tolist():
            part = np.where(is_open, free[:, k], -np.inf).argmax()
            given[part, k] = max(math.floor((given[part, k] - over[k]) * 100 - 1e-3) / 100, 0.0)
        return np.where(is_set, given, np.inf)

    def settings_of(self, part: int, allotment: Allotment) -> Settings:
        own, claim, given = self.own[part], self.claims[part], allotment.given[part]
        changes: dict[str, dict[str, Any]] = {}
        if self.staged:
            reach = np.minimum((claim.existing + allotment.served[part]) / max(claim.consumers, 1), 1.0)
            rows = dict(zip(STAGE_LIMITS, given.reshape(len(STAGE_LIMITS), -1), strict=True))
            rows["access_target"] = np.where(np.isfinite(self.wanted), reach, np.inf)
            changes["stages"] = {
                name: {
                    str(year): one
                    for year, one in zip(own.stages.years, row.tolist(), strict=True)
                    if math.isfinite(one)
                }
                for name, row in rows.items()
                if np.isfinite(row).any()
            }
        else:
            changes["budget"] = {"total": float(given[0])}
            if own.budget.district_floor or own.budget.district_floors:
                changes["budget"] |= {"district_floor": 0.0, "district_floors": self.floors[part]}
        sections = {name: getattr(own, name).model_copy(update=values) for name, values in changes.items()}
        return own.model_copy(update=sections)

    def all_settings(self, allotment: Allotment) -> list[Settings]:
        """In the caller's order."""
        return [self.settings_of(part, allotment) for part in np.argsort(self.order).tolist()]
