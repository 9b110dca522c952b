"""Notes on the terms of finance, and warnings for those that can have no effect."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.config.money import prices_in
from regionplan.config.settings import Settings
from regionplan.inputs.findings import some

_LOAN = ("interest_rate", "tenor_years", "grace_years", "repayment", "target_on")


def describe_money(settings: Settings) -> Iterator[str]:
    """Notes on the currency and the terms, where they are not the defaults."""
    currency, terms, usual = settings.economics.currency, settings.finance, settings.defaults()
    if settings.exchange_rate != 1:
        defaults = dict(prices_in(usual))
        own = [key for key, price in prices_in(settings) if price and price != defaults.get(key)]
        yield (
            f"Default prices are converted at {settings.exchange_rate:,g} {currency} to the US dollar."
            + f" These are taken as {currency} already: {some(own)}." * bool(own)
        )
    if terms.model_dump() != usual.finance.model_dump():
        parts = (
            (True, f"{terms.tariff_per_kwh:,g} {currency} a kWh"),
            (terms.fixed_charge_per_month, f"{terms.fixed_charge_per_month:,g} a month"),
            (terms.classes, f"other charges for {', '.join(terms.classes)}"),
            (terms.grant_per_connection, f"a grant of {terms.grant_per_connection:,.0f} a connection"),
            (terms.grant_share, f"a grant of {terms.grant_share:.0%} of the investment"),
            (
                terms.debt_share,
                f"{terms.debt_share:.0%} debt at {terms.interest_rate:.1%} over {terms.tenor_years} years",
            ),
            (terms.tax_rate, f"{terms.tax_rate:.0%} tax"),
            (terms.inflation_rate, f"{terms.inflation_rate:.1%} inflation"),
        )
        yield f"Mini-grids are financed with {', '.join(text for is_set, text in parts if is_set)}."


def doubt_terms(settings: Settings) -> Iterator[str]:
    terms, usual = settings.finance, type(settings.finance)()
    for keys, needed in (
        (_LOAN, "debt_share"),
        (("depreciation_years",), "tax_rate"),
        (("tariff_indexation",), "inflation_rate"),
    ):
        idle = [f"finance.{key}" for key in keys if getattr(terms, key) != getattr(usual, key)]
        if idle and not getattr(terms, needed):
            yield f"{some(idle)} {'has' if len(idle) == 1 else 'have'} no effect: finance.{needed} is 0."
    known = list(dict.fromkeys([*settings.demand.classes, *["pump"] * bool(settings.inputs.facilities)]))
    for at, tariff in (
        ("finance", terms),
        ("finance.grid", terms.grid),
        ("finance.standalone", terms.standalone),
    ):
        if unknown := [name for name in tariff.classes if name not in known]:
            yield f"{at}.classes has no effect for {some(unknown)}: the demand classes are {some(known, 20)}."


def doubt_means(settings: Settings, districts: Iterable[str], consumers: pd.DataFrame) -> Iterator[str]:
    """About what customers can pay, given the districts' names and the consumers' kept columns."""
    yield from doubt_pay_districts(settings, districts)
    yield from doubt_pay_column(settings, consumers)


def doubt_pay_districts(settings: Settings, districts: Iterable[str]) -> Iterator[str]:
    terms, names = settings.finance, list(districts)
    known = set(map(plain_name, names))
    if unknown := [name for name in terms.can_pay_by_district if plain_name(name) not in known]:
        there = f"the districts are {some(names)}" if names else "inputs.districts is not given"
        yield f"finance.can_pay_by_district has no effect for {some(unknown)}: {there}."


def doubt_pay_column(settings: Settings, consumers: pd.DataFrame) -> Iterator[str]:
    if (terms := settings.finance).can_pay_column is None:
        return
    if (cells := _column(consumers, terms.can_pay_column)) is None:
        yield (
            f"finance.can_pay_column has no effect: the consumers have no column {terms.can_pay_column}. "
            "Name it in buildings.keep_columns too, and plan again."
        )
        return
    is_blank = (cells.isna() | cells.astype(str).str.strip().eq("")).to_numpy(bool)
    if (wrong := ~is_blank & np.isnan(read_can_pay(consumers, terms.can_pay_column))).any():
        yield (
            f"finance.can_pay_column: {wrong.sum():,} cells of {cells.name} are taken as blank, such as "
            f"{some(cells[wrong].astype(str).unique(), 3)}. Give each as a plain number, from 0 up."
        )


def read_can_pay(consumers: pd.DataFrame, column: str | None) -> Floats:
    """NaN where there is no sum of money."""
    if column is None or (cells := _column(consumers, column)) is None:
        return np.full(len(consumers), np.nan)
    sums = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where((sums >= 0) & np.isfinite(sums), sums, np.nan)


def plain_name(name: str) -> str:
    return " ".join(str(name).casefold().split())


def _column(table: pd.DataFrame, name: str) -> pd.Series | None:
    """Keeping a column that is named like one of the plan's puts `source_` before its name."""
    by_name = {plain_name(str(column)): column for column in table}
    found = by_name.get(f"source_{plain_name(name)}", by_name.get(plain_name(name)))
    return None if found is None else table[found]
