"""The budget and the priorities, as `check` tells them."""

from typing import Any

import numpy as np

from regionplan.arrays import Ints
from regionplan.config.settings import Settings
from regionplan.inputs.findings import counted
from regionplan.inputs.region import Region
from regionplan.model.consumers import Consumers
from regionplan.planning.budget.aims import Aims

_OBJECTIVES = {"consumers": "the most consumers", "energy": "the most energy", "benefit": "the most benefit"}

# A budget looks meant in dollars if, for each consumer, it is worth under the first and reads under the
# second.
_LEAST_USD, _MOST_USD, _LEAST_TELLING_RATE = 10, 5000, 20


def budget_facts(region: Region, consumers: Consumers) -> dict[str, Any]:
    """`budget` is None without one. Raises InputError for a floor that names no district."""
    settings, planned = region.settings, ~consumers.existing
    counts = np.bincount(consumers.class_index[planned], minlength=len(consumers.class_names)).tolist()
    needed = np.empty(0, dtype=np.int64)
    if settings.budget.total is not None:
        needed = Aims.of(region, consumers, np.zeros(len(consumers), bool)).needed
    return counted_budget_facts(settings, counts, needed, count_under_level(settings, consumers))


def count_under_level(settings: Settings, consumers: Consumers) -> int:
    is_low = consumers.demand_kwh < settings.budget.min_kwh_per_year * consumers.n_connections
    return int(is_low[~consumers.existing].sum())


def counted_budget_facts(settings: Settings, counts: list[int], needed: Ints, n_low: int) -> dict[str, Any]:
    """`counts` are of those to plan for, by class, and `needed` is as in `Aims`."""
    classes = sorted(
        zip(settings.demand.classes.items(), counts, strict=True), key=lambda one: -one[0][1].priority
    )
    facts: dict[str, Any] = {
        "budget": None,
        "priorities": [
            {"class": name, "priority": kind.priority, "consumers": count}
            for (name, kind), count in classes
            if kind.priority
        ],
    }
    if (budget := settings.budget).total is not None:
        facts["budget"] = {
            "total": budget.total,
            "currency": settings.economics.currency,
            "per_consumer": budget.total / sum(counts) if any(counts) else None,
            "objective": budget.objective,
            "districts_under_floor": len(needed),
            "consumers_for_floors": int(needed.sum()),
            "consumers_under_level": n_low,
        }
    return facts


def doubt_budgets(settings: Settings, waiting: int) -> list[str]:
    """`waiting` counts the consumers who have no power."""
    rate, currency, stages = settings.exchange_rate, settings.economics.currency, settings.stages
    given = {
        "budget.total": settings.budget.total or 0,
        "stages.budget": sum(filter(None, stages.each("budget"))),
    }
    return [
        f"{key} is used as {currency}: {total:,.0f} is worth {total / rate:,.0f} US dollars, for "
        f"{counted(waiting, 'consumer')}. If it is in dollars, multiply it by {rate:g}."
        for key, total in given.items()
        if rate >= _LEAST_TELLING_RATE and 0 < total < waiting * min(_LEAST_USD * rate, _MOST_USD)
    ]


def budget_rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {
        "Priority": ", ".join(
            f"{one['priority']} for {one['consumers']:,} {one['class']}" for one in facts["priorities"]
        )
    }
    if budget := facts["budget"]:
        each = f", or {budget['per_consumer']:,.0f} a consumer" if budget["per_consumer"] else ""
        rows["Budget"] = (
            f"{budget['total']:,.0f} {budget['currency']}{each}, for {_OBJECTIVES[budget['objective']]}"
        )
        if count := budget["consumers_for_floors"]:
            rows["Floors"] = (
                f"{counted(count, 'consumer')} needed in "
                f"{counted(budget['districts_under_floor'], 'district')}"
            )
        if count := budget["consumers_under_level"]:
            rows["Level"] = (
                f"{count:,} use less than budget.min_kwh_per_year: a kit must supply that all the same"
            )
    return rows
