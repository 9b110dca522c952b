"""The financial model of a plan, as tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.config.settings import Settings
from regionplan.inputs.settings.file import override
from regionplan.inputs.settings.finance import doubt_means, doubt_terms
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import refuse_if_edited
from regionplan.programme.finance.accounts import Accounts, open_accounts
from regionplan.programme.finance.affordability import affordability_table, monthly_bills, priced_out
from regionplan.programme.finance.assets import Assets, list_assets
from regionplan.programme.finance.columns import FLOWS, SUMMARY, TABLES
from regionplan.programme.finance.flows import Columns, Funding, calendar, design_year_sales, operate
from regionplan.programme.finance.returns import irr, least_that_pays, payback_years, present_value
from regionplan.programme.tender.bill import bill_by_system
from regionplan.programme.tender.lots import assign_lots
from regionplan.programme.tender.names import name_systems


@dataclass(frozen=True, eq=False)
class Workings:
    """What the tables were made from, for the workbook. All but `years` and `assets` are by account."""

    assets: Assets
    accounts: Accounts
    years: Columns
    sales: Columns
    flows: Columns
    figures: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class FinancialModel:
    """Money is real, in the plan's currency. `docs/outputs.md` defines the columns."""

    minigrids: pd.DataFrame
    """A row for each mini-grid: finance.csv."""
    lots: pd.DataFrame
    """The same for each lot of mini-grids, and as lot `All` for the programme."""
    cash_flows: pd.DataFrame
    lot_cash_flows: pd.DataFrame
    gap: pd.DataFrame
    """Cost less revenue, by mode and year."""
    affordability: pd.DataFrame
    bills: pd.DataFrame
    """Each consumer's monthly bill and whether it can afford it, in the order of `plan.consumers`."""
    summary: dict[str, Any]
    workings: Workings = field(kw_only=True)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By the names of their files."""
        own = self.minigrids, self.lots, self.cash_flows, self.lot_cash_flows, self.gap, self.affordability
        return dict(zip(TABLES, own, strict=True))

    def __repr__(self) -> str:
        return "\n".join(f"{key:<26}{value}" for key, value in self.summary.items())


def financial_model(plan: Plan, **changes: Any) -> FinancialModel:
    """Yearly cash flows and returns of each mini-grid, each lot and the programme, and who can afford what.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`.
        **changes: In place of the plan's `[finance]` settings, such as `tariff_per_kwh`, `grant_share` or
            `debt_share`. Rates and shares are fractions.

    Returns:
        The tables `minigrids`, `lots`, `cash_flows`, `lot_cash_flows`, `gap`, `affordability` and `bills`,
        and a `summary`. Money is real, in the plan's currency. Where a cash flow has no IRR or several, the
        IRR is NaN and its note says which.

    Example:
        >>> needed = regionplan.financial_model(plan, target_return=0.15).summary["required_tariff_per_kwh"]
        >>> round(regionplan.financial_model(plan, tariff_per_kwh=needed).summary["project_irr"], 4)
        0.15
    """
    refuse_if_edited(plan)
    if changes:
        terms = override(plan.settings, {f"finance.{key}": value for key, value in changes.items()}).finance
        plan = replace(plan, settings=plan.settings.model_copy(update={"finance": terms}))
    return _model(plan)


def minigrid_finance(plan: Plan, **changes: Any) -> pd.DataFrame:
    """A row for each mini-grid, in real money at the plan's discount rate and horizon.

    With C the annual cost, E the energy delivered a year, N the connections, F the connection fee, c the
    collection rate, t the tariff and A the annuity factor:

        levelised cost         = C / E
        cost-covering tariff   = (C - N F / A) / (c E)
        subsidy per connection = A (C - t c E) / N - F

    The last two are never below 0, and come before grants, debt and tax. C leaves out the penalty on unserved
    energy, which nobody pays. Where sales grow, E and the fuel in C are levelised over the horizon.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`.
        **changes: In place of the plan's `[finance]` settings, such as `tariff_per_kwh`, `connection_fee`
            (for each connection) and `collection_rate` (a fraction).

    Returns:
        By `system_id`: `levelised_cost_per_kwh`, `covering_tariff_per_kwh`, yearly `revenue`, the `subsidy`
        paid once at the start, and the returns of `financial_model`. Money is in the plan's currency.

    Example:
        >>> covering = regionplan.minigrid_finance(plan)["covering_tariff_per_kwh"].max()
        >>> regionplan.minigrid_finance(plan, tariff_per_kwh=covering)["subsidy"].round().tolist()
        [0.0]
    """
    return financial_model(plan, **changes).minigrids


def _model(plan: Plan) -> FinancialModel:
    settings, lots = plan.settings, assign_lots(plan)
    assets = list_assets(plan, bill_by_system(plan, lots))
    lots = lots[plan.systems.loc[plan.systems["mode"] == "minigrid", "system_id"]]
    accounts, bills = open_accounts(plan, assets, lots), monthly_bills(plan)
    (years, sales, flows, figures), owners = appraise(accounts, settings), accounts.owners
    figures["name"] = owners["system_id"].map(name_systems(plan)).astype(object)
    figures["n_cannot_afford"] = _priced_out(plan, bills, owners, lots)
    is_site = owners["kind"] == "site"
    is_lot = ~is_site & (owners["mode"] == "minigrid")
    sites = figures[is_site].astype({"system_id": "int64"})
    affordability = affordability_table(plan, bills)
    return FinancialModel(
        sites[list(TABLES["finance"])].reset_index(drop=True),
        figures.loc[is_lot, list(TABLES["lot_finance"])].reset_index(drop=True),
        _by_year(sites[["system_id"]], flows, FLOWS),
        _by_year(owners.loc[is_lot, ["lot"]], flows, FLOWS),
        gap_table(owners, flows),
        affordability,
        bills,
        finance_summary(figures, affordability, settings) | {"warnings": list(_warnings(plan))},
        workings=Workings(assets, accounts, years, sales, flows, figures),
    )


def appraise(accounts: Accounts, settings: Settings) -> tuple[Columns, Columns, Columns, pd.DataFrame]:
    """The calendar; and each account's sales, yearly flows and figures."""
    terms, years = settings.finance, calendar(settings)
    sales, fund = design_year_sales(accounts, terms), Funding(years, terms)
    flows = fund(operate(accounts, sales, years, terms))
    figures = pd.DataFrame(
        {
            **accounts.owners,
            **_levelised(accounts, flows, sales, years, settings),
            **_returns(flows, settings),
            **_required(flows, sales, fund, settings),
        }
    )
    figures["required_grant_per_connection"] = figures["required_grant"] / figures["n_connections"]
    return years, sales, flows, figures


def gap_table(owners: pd.DataFrame, flows: Columns) -> pd.DataFrame:
    modes = owners.loc[owners["kind"] == "mode", ["mode"]]
    gap = _by_year(modes, flows, ("revenue", "running_cost", "investment", "salvage"))
    return gap.assign(gap=gap["running_cost"] + gap["investment"] - gap["salvage"] - gap["revenue"])


def target_return(settings: Settings) -> float:
    given = settings.finance.target_return
    return settings.economics.discount_rate if given is None else given


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)


def _levelised(
    accounts: Accounts, flows: Columns, sales: Columns, years: Columns, settings: Settings
) -> Columns:
    """Before grants, debt and tax."""
    discounting = settings.economics.discounting

    def yearly(values: Floats) -> Floats:
        return present_value(values, discounting.rate) / discounting.annuity

    cost = yearly(flows["running_cost"] + flows["investment"] - flows["salvage"])
    kwh, connections = yearly(flows["delivered_kwh"]), accounts.connections.sum(axis=1)
    paid_kwh = sales["collection_rate"] * yearly(flows["delivered_kwh"] * years["tariff_index"])
    gap = cost - yearly(flows["revenue"])
    subsidy = np.maximum(discounting.annuity * gap, 0.0)
    return {
        "n_connections": connections,
        "capex": accounts.capex,
        "delivered_kwh": kwh,
        "financial_cost": cost,
        "levelised_cost_per_kwh": _ratio(cost, kwh),
        "covering_tariff_per_kwh": np.maximum(_ratio(gap + yearly(flows["energy_revenue"]), paid_kwh), 0.0),
        "revenue": yearly(flows["energy_revenue"] + flows["fixed_revenue"]),
        "subsidy": subsidy,
        "subsidy_per_connection": _ratio(subsidy, connections),
        "gap_per_year": gap,
    }


def _returns(flows: Columns, settings: Settings) -> dict[str, Any]:
    project, equity = flows["project_cash_flow"], flows["equity_cash_flow"]
    of_project = irr(project)
    of_equity = irr(equity) if settings.finance.debt_share else of_project
    return {
        "grant": flows["grant"].sum(axis=1),
        "debt": flows["loan"][:, 0],
        "equity": np.maximum(flows["investment"] - flows["grant"] - flows["loan"], 0.0)[:, 0],
        "npv": present_value(project, settings.economics.discount_rate),
        "project_irr": of_project[0],
        "irr_note": pd.Series(of_project[1], dtype=object),
        "equity_irr": of_equity[0],
        "equity_irr_note": pd.Series(of_equity[1], dtype=object),
        "min_dscr": np.fmin.reduce(flows["dscr"], axis=1),
        "payback_years": payback_years(project),
    }


def _required(flows: Columns, sales: Columns, fund: Funding, settings: Settings) -> Columns:
    """The energy charge, and the grant at the start, that each alone bring the return to its target."""
    rate, whose = target_return(settings), f"{settings.finance.target_on}_cash_flow"
    is_first = fund.years["year"] == 0
    # The classes' charges keep their proportions. Where all are 0, they all pay alike.
    kwh, billed = (sales[f"homes_{name}"] + sales[f"others_{name}"] for name in ("kwh", "energy_bill"))
    flat = flows["delivered_kwh"] * np.outer(sales["collection_rate"], fund.years["tariff_index"])
    mean_tariff = _ratio(billed, kwh)
    per_unit = np.where(billed[:, None] > 0, _ratio(flows["energy_revenue"], mean_tariff[:, None]), flat)

    def value_with(name: str, values: Floats) -> Floats:
        return present_value(fund(flows | {name: values})[whose], rate)

    capex = flows["investment"][:, 0] + flows["running_cost"][:, -1]
    tariff = least_that_pays(
        lambda tariff: value_with("energy_revenue", tariff[:, None] * per_unit), capex / np.maximum(kwh, 1.0)
    )
    return {
        "required_tariff_per_kwh": tariff,
        "required_tariff_factor": _ratio(tariff, mean_tariff),
        "required_grant": least_that_pays(
            lambda grant: value_with("grant", np.outer(grant, is_first)), capex
        ),
    }


def _priced_out(plan: Plan, bills: pd.DataFrame, owners: pd.DataFrame, lots: pd.Series) -> pd.Series:
    counts, consumers = priced_out(plan, bills), plan.consumers
    keys = {
        "system_id": consumers["system_id"],
        "lot": consumers["system_id"].map(lots),
        "mode": consumers["mode"],
    }
    found = pd.Series(np.nan, owners.index)
    for kind, (column, key) in zip(("site", "lot", "mode"), keys.items(), strict=True):
        rows = owners["kind"] == kind
        found[rows] = counts.groupby(key).sum(min_count=1).reindex(owners.loc[rows, column]).to_numpy(float)
    return found


def _by_year(keys: pd.DataFrame, flows: Columns, names: Iterable[str]) -> pd.DataFrame:
    n_years = flows["revenue"].shape[1]
    rows = keys.index.to_numpy()
    owners = {name: column.repeat(n_years).reset_index(drop=True) for name, column in keys.items()}
    columns = {name: flows[name][rows].ravel() + 0.0 for name in names}
    return pd.DataFrame({**owners, "year": np.tile(np.arange(n_years), len(keys)), **columns})


def finance_summary(figures: pd.DataFrame, affordability: pd.DataFrame, settings: Settings) -> dict[str, Any]:
    modes = figures[figures["kind"] == "mode"].set_index("mode").to_dict("index")
    summary = {
        **{key: modes.get("minigrid", {}).get(key) for key in SUMMARY},
        "tariff_per_kwh": settings.finance.tariff_per_kwh,
        # Each site's own, with no help from those that make a profit.
        "subsidy": float(figures.loc[figures["kind"] == "site", "subsidy"].sum()),
        "target_return": target_return(settings),
        **{
            f"{mode}_gap_per_year": modes.get(mode, {}).get("gap_per_year") for mode in ("grid", "standalone")
        },
        "n_cannot_afford": float(affordability["n_cannot_afford"].sum(min_count=1)),
    }
    return {key: None if pd.isna(value) else value for key, value in summary.items()}


def _warnings(plan: Plan) -> Iterator[str]:
    yield from doubt_terms(plan.settings)
    yield from doubt_means(plan.settings, plan.districts.get("name", ()), plan.consumers)
    if plan.programme:
        yield (
            "The financial model takes the last stage's design as built at once, and leaves out kits and "
            "mini-grids that serve only for a while. spending.csv has the costs as they fall."
        )
