"""Planning a country's parts within its totals.

Each part claims what money would buy there. The totals are shared out on those claims, and each part is
planned with its share as its own settings, which it never passes. What the plans leave over or fall short by
is then offered again to the parts at the margin.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from regionplan.arrays import Bools, Floats
from regionplan.config.settings import Settings
from regionplan.country.sharing.asking import Shortfall
from regionplan.country.sharing.claim import Claim
from regionplan.country.sharing.shares import Allotment, Outcome, Sharing, is_shared, shares_stages
from regionplan.errors import InputError
from regionplan.inputs.findings import counted
from regionplan.planning.budget.promises import ShortOfMoney

_MORE_ROUNDS, _MOST_RAISES = 2, 8
# A limit with less than this share left is not worth planning any part again.
_WORTH = 1e-3
# A part that cannot keep what it owes gets this much more for it.
_RAISE = 0.15


Summary = Mapping[str, Any]
Ask = Callable[[dict[int, Settings], bool], Mapping[int, Claim | Shortfall]]
"""For some parts with their settings, `ask_part` of each, with this `staged`."""
PlanParts = Callable[[dict[int, Settings]], Mapping[int, Summary | Shortfall]]
"""Plans and saves some parts with their settings, in place of any earlier plans of them."""


def plan_shared(settings: Settings, n_parts: int, ask: Ask, plan: PlanParts) -> list[Summary]:
    """The parts' last summaries. Raises InputError if the totals cannot keep the decisions and floors."""
    own: dict[int, Settings] = dict.fromkeys(range(n_parts), settings)
    if not is_shared(settings):
        return _in_order(plan(own))
    if settings.budget.total is not None:
        sharing = Sharing(settings, _in_order(ask(own, False)), staged=False)
        if not shares_stages(settings):
            return _in_rounds(sharing, plan)
        allotment, claims = _kept(sharing, lambda some: ask(some, True))
        own = dict(enumerate(sharing.all_settings(allotment)))
        claims = {sharing.order[part]: claim for part, claim in claims.items()}
    else:
        claims = dict(ask(own, True))
    return _in_rounds(Sharing(settings, _in_order(claims), _in_order(own), staged=True), plan)


def _in_order(found: Mapping[int, Any]) -> list[Any]:
    return [found[part] for part in sorted(found)]


Run = Callable[[dict[int, Settings]], Mapping[int, Any]]


def _run(sharing: Sharing, run: Run, wanted: dict[int, Settings]) -> dict[int, Any]:
    """With parts numbered as `sharing` has them."""
    found = run(dict(sorted((sharing.order[part], own) for part, own in wanted.items()))) if wanted else {}
    return {part: found[sharing.order[part]] for part in wanted}


def _changed(sharing: Sharing, before: Allotment | None, after: Allotment) -> dict[int, Settings]:
    each = {part: sharing.settings_of(part, after) for part in range(len(sharing.claims))}
    return {k: own for k, own in each.items() if not before or own != sharing.settings_of(k, before)}


def _kept(sharing: Sharing, run: Run) -> tuple[Allotment, dict[int, Any]]:
    """The first allotment with which every part keeps what it owes, and what `run` gave for it."""
    before, found, failures = None, dict[int, Any](), Counter[int]()
    for _ in range(_MOST_RAISES + 1):
        after = sharing.allot() or _with_least(sharing, run)
        short = {k: sharing.settings_of(k, after) for k, one in found.items() if isinstance(one, Shortfall)}
        found |= _run(sharing, run, _changed(sharing, before, after) | short)
        lacking = {part: one for part, one in found.items() if isinstance(one, Shortfall)}
        if not lacking:
            return after, found
        before, owed = after, sharing.owed(after.taken)
        for part, lack in lacking.items():
            given, failures[part] = after.given[part, 0], failures[part] + 1
            if lack.enough is None:
                sharing.extra[part] += _RAISE * 2 ** (failures[part] - 1) * owed[part]
            elif failures[part] == 1 and given:  # the sum that is sure to do may be far more than it takes
                sharing.extra[part] += min(given * (1 + _RAISE), _sure(lack.enough)) - given
            else:
                sharing.extra[part] = _sure(lack.enough) - owed[part]
    raise _refusal(sharing) if sharing.staged else InputError(next(iter(lacking.values())).text)


def _sure(enough: float) -> float:
    return float(np.ceil(enough * (1 + 1e-8)))


def _with_least(sharing: Sharing, run: Run) -> Allotment:
    """Where the total seems too small: each part with a floor is given nothing, and so tells what is
    enough."""
    if sharing.staged:
        raise _refusal(sharing)
    owed, n = sharing.owed()[:, 0], len(sharing.claims)
    nothing = Allotment(np.zeros(len(sharing.market.ways)), np.zeros((n, 1)), np.zeros((n, 1)))
    asked = {k: sharing.settings_of(k, nothing) for k in range(n) if owed[k] and sharing.floors[k]}
    for part, one in _run(sharing, run, asked).items():
        sharing.extra[part] = _sure(getattr(one, "enough", None) or 0.0) - owed[part]
    if allotment := sharing.allot():
        return allotment
    raise _refusal(sharing)


def _refusal(sharing: Sharing) -> InputError:
    settings, budget = sharing.settings, sharing.settings.budget
    lower = "lower budget.district_floor and budget.district_floors"
    if sharing.staged:
        has_floors = budget.total is not None and (budget.district_floor or budget.district_floors)
        return InputError(
            f"The stages cannot keep the decisions{' and the floors' if has_floors else ''}, which need "
            f"{counted(sharing.promised, 'consumer')} served by {settings.stages.years[-1]}. Raise "
            "stages.budget, stages.max_connections or stages.max_grid_kw, add a later stage, or take out "
            f"decisions{f', or {lower}' if has_floors else ''}."
        )
    owed = {}
    if count := sharing.promised:
        owed[f"the decisions, which put {counted(count, 'consumer')} on a network"] = "take out decisions"
    if count := sharing.for_floors:
        owed[f"the districts' floors, which need {counted(count, 'more consumer')} served"] = lower
    enough, currency = float((sharing.owed() + sharing.extra).sum()), settings.economics.currency
    return ShortOfMoney(
        budget.total or 0.0, enough, currency, "; and ".join(owed), ", or ".join(owed.values())
    )


def _in_rounds(sharing: Sharing, plan: PlanParts) -> list[Summary]:
    before, found = _kept(sharing, plan)
    for _ in range(_MORE_ROUNDS):
        summaries = _in_order(found)
        outcome = _outcome(sharing, before, summaries)
        is_behind = _behind(sharing, before, summaries)
        is_short = (outcome.served.sum(axis=0) < sharing.wanted) & np.isfinite(sharing.wanted)
        is_left = outcome.used.sum(axis=0) < sharing.limits * (1 - _WORTH)
        is_tight = sharing.market.uses(before.taken).sum(axis=0) > sharing.limits * (1 - _WORTH)
        is_tight |= sharing.extra.any(axis=0)
        is_promising = (before.served.sum(axis=0) > outcome.served.sum(axis=0))[is_short].any()
        if not (is_behind.any() or is_promising or (is_left & is_tight).any()):
            break
        is_open = is_behind | sharing.at_the_margin(before, outcome)
        if not is_open.any() or (after := sharing.allot(before, outcome, is_open)) is None:
            break
        again = _run(sharing, plan, changed := _changed(sharing, before, after))
        is_refused = any(isinstance(one, Shortfall) for one in again.values())
        if is_refused or _merit(sharing, _in_order(found | again)) < _merit(sharing, summaries):
            found |= _run(sharing, plan, {part: sharing.settings_of(part, before) for part in changed})
            break
        before, found = after, found | again
    return _in_order({sharing.order[part]: summary for part, summary in found.items()})


def _outcome(sharing: Sharing, allotment: Allotment, summaries: list[Summary]) -> Outcome:
    if not sharing.staged:
        return Outcome(np.array([[one["budget"]["spent"]] for one in summaries], float), allotment.served)

    def by_stage(name: str) -> Floats:
        return np.array([[row[name] for row in one["stages"]] for one in summaries], float)

    used = np.hstack([by_stage(name) for name in ("capex", "connections", "grid_kw")])
    return Outcome(used, by_stage("newly_served").cumsum(axis=1))


def _merit(sharing: Sharing, summaries: list[Summary]) -> tuple[float, ...]:
    """Of two rounds, the greater is better."""
    if sharing.staged:
        served = np.cumsum(np.sum([[row["newly_served"] for row in one["stages"]] for one in summaries], 0))
        _, ranks, weights = zip(*sharing.ranks, strict=True)
        reached = np.bincount(ranks, np.minimum(served, sharing.wanted) * weights)
        return *reached.tolist(), -sum(one["present_cost"] for one in summaries)
    by_level = Counter[int]()
    for one in summaries:
        by_level.update({row["priority"]: row["served"] for row in one["budget"]["priorities"]})
    return (
        *(by_level[level] for level in sorted(by_level, reverse=True)[:-1]),
        round(sum(one["budget"]["achieved"] for one in summaries), 3),
        -sum(one["annual_cost"] for one in summaries),
    )


def _behind(sharing: Sharing, allotment: Allotment, summaries: list[Summary]) -> Bools:
    """The parts that left out some of a priority which the budget is to serve everywhere. They get more."""
    market, of_way, more = sharing.market, sharing.market.of_way, np.zeros(len(summaries))
    for level in [] if sharing.staged else np.unique(of_way.priority)[::-1].tolist():
        is_own = (of_way.priority == level) & (of_way.count > 0)
        if (allotment.taken[is_own] < 1).any():
            break
        served = [
            sum(row["served"] for row in one["budget"]["priorities"] if row["priority"] == level)
            for one in summaries
        ]
        price = np.zeros(len(summaries))
        np.maximum.at(price, market.part[is_own], market.ways.uses[is_own, 0] / of_way.count[is_own])
        more += np.maximum(market.by_part(of_way.count * is_own).round() - served, 0) * price
    room = np.array([claim.full_capex for claim in sharing.claims]) - allotment.given[:, 0]
    more = np.clip(more * (1 + _RAISE), 0.0, np.maximum(room, 0.0))
    sharing.extra[:, 0] += more
    return more > 0
