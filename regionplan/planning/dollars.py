"""Searching in dollars, whatever the currency.

Searches have tolerances in money, and rounding breaks their ties. At prices a thousand times as large they
would take other paths, to another plan that is about as good.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import pandas as pd

from regionplan.config.money import to_dollars
from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.inputs.region import Region
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import checksums_of
from regionplan.model.schema import TABLES
from regionplan.planning.budget.promises import ShortOfMoney

# tests/planning/test_dollars.py fails for a figure that is neither named here nor known to be something else.
_MONEY = re.compile(
    r"(\w+_)?(capex|cost|price)(_\w+)?|margin|regret|budget|investment|replacement|running|unserved|salvage"
    r"|value_at_risk|written_off|regret"
)
_MONEY_KEYS = re.compile(r"regional\.(objective|lower_bound)|improvement\.[\w<>]+|budget\.(total|spent)")
_USERS_KEYS = ("census", "demand_sources")


def in_dollars(region: Region) -> Region:
    rate = region.settings.exchange_rate
    if rate == 1:
        return region
    with_prices = {
        name: _exchanged(
            getattr(region, name),
            TABLES["existing_grid"],
            lambda money: money.map(lambda one: to_dollars(one, rate)),
        )
        for name in ("grid", "substations", "committed_lines")
    }
    settings = {name: getattr(region, name).in_dollars() for name in ("settings", "given_settings")}
    return replace(region, **with_prices, **settings)


def plan_in_dollars(region: Region, make: Callable[[Region], Plan]) -> Plan:
    """The plan that `make` gives for the region's prices in dollars, in the region's currency."""
    rate = region.settings.exchange_rate
    if rate == 1:
        return make(region)
    try:
        plan = make(in_dollars(region))
    except ShortOfMoney as error:
        raise error.in_currency(region.settings.economics.currency, rate) from None
    except InputError as error:
        if " USD" in str(error):
            currency = region.settings.economics.currency
            error.args = (f"{error} Those sums are at {rate:,g} {currency} to the dollar.",)
        raise
    return _in_currency(plan, region.settings)


def is_money(name: str) -> bool:
    """Of a column, or of a dotted key of the summary."""
    return bool(_MONEY.fullmatch(name.rpartition(".")[2]) or _MONEY_KEYS.fullmatch(name))


def _exchanged(table: pd.DataFrame, columns: Iterable[str], exchange: Callable[[Any], Any]) -> pd.DataFrame:
    """With those of these columns that are money put through `exchange`."""
    own = [name for name in columns if name in table and is_money(name) and table[name].dtype.kind == "f"]
    return table.assign(**{name: exchange(table[name]) for name in own}) if own else table


def _in_currency(plan: Plan, settings: Settings) -> Plan:
    """A plan that was made in dollars, with these settings and at their exchange rate."""
    rate = settings.exchange_rate
    summary = _in_summary(plan.summary, "", rate) | {"currency": settings.economics.currency}
    if summary["budget"]:
        summary["budget"]["total"] = settings.budget.total  # as it was given, to the last digit
    plan = replace(_in_tables(plan, rate), settings=settings, summary=summary)
    return replace(plan, checksums=checksums_of(vars(plan)))


def _in_tables(holder: Any, rate: float) -> Any:
    changed = {}
    for field in fields(holder):
        value = getattr(holder, field.name)
        if isinstance(value, pd.DataFrame):
            # The columns that a user keeps may have any name.
            columns = TABLES.get(field.name, value.columns) if isinstance(holder, Plan) else value.columns
            changed[field.name] = _exchanged(value, columns, lambda money: money * rate)
        elif is_dataclass(value):
            changed[field.name] = _in_tables(value, rate)
    return replace(holder, **changed)


def _in_summary(value: Any, key: str, rate: float) -> Any:
    if key in _USERS_KEYS:
        return value
    if isinstance(value, Mapping):
        return {name: _in_summary(item, f"{key}.{name}".lstrip("."), rate) for name, item in value.items()}
    if isinstance(value, list):
        return [_in_summary(item, key, rate) for item in value]
    return value * rate if isinstance(value, int | float) and is_money(key) else value
