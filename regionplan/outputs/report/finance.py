"""The tables and chart of who pays: the mini-grids' returns, each mode's gap, and what customers can
afford."""

from typing import Any

import pandas as pd

from regionplan.config.tender.finance import Finance
from regionplan.outputs import style
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.report import charts
from regionplan.outputs.report.names import system_columns
from regionplan.outputs.report.text_table import TEXT, Column, TextTable, if_any, make_table


def finance_parts(results: Deliverables) -> dict[str, Any]:
    model, money, settings = results.financial, results.summary["currency"], results.plan.settings
    usual = settings.defaults().finance
    flows = model.lot_cash_flows[model.lot_cash_flows["lot"] == "All"].set_index("year")[
        ["project_cash_flow"]
    ]
    title, key = (
        "Cash flow of all the mini-grids, before loans",
        [("In the year", style.MODE_COLOURS["minigrid"])],
    )
    return {
        "minigrids": _minigrids_table(results),
        "chart": charts.yearly_bars(title, money, flows, key, running_sum="Running sum")
        if len(flows)
        else None,
        "gaps": _gaps_table(model.summary, settings.finance, usual, money),
        "affordability": _affordability_table(model.affordability, money),
        "is_default_tariff": settings.finance.tariff_per_kwh == usual.tariff_per_kwh,
    }


def irr_column(title: str, rates: pd.Series, notes: pd.Series) -> Column:
    """Where a cash flow has no IRR, or several, the cell says which."""
    cells = [
        note.split(":")[0].split()[0] if note else 100 * rate for rate, note in zip(rates, notes, strict=True)
    ]
    return title, "%", cells, 1


def _minigrids_table(results: Deliverables) -> TextTable:
    """Every mini-grid, largest first."""
    money = results.summary["currency"]
    rows = results.finance.sort_values("n_consumers", ascending=False, kind="stable")
    systems = results.layers["systems"].set_index("system_id", drop=False).loc[rows["system_id"]]
    on_equity = [irr_column("Equity IRR", rows["equity_irr"], rows["equity_irr_note"])] * bool(
        rows["debt"].any()
    )
    return make_table(
        *system_columns(systems),
        ("Connections", "", rows["n_connections"], 0),
        ("Investment", money, rows["capex"], 0),
        ("Levelised cost", f"{money} per kWh", rows["levelised_cost_per_kwh"], 3),
        ("Cost-covering tariff", f"{money} per kWh", rows["covering_tariff_per_kwh"], 3),
        ("Subsidy", money, rows["subsidy"], 0),
        ("Subsidy per connection", money, rows["subsidy_per_connection"], 0),
        ("NPV", money, rows["npv"], 0),
        irr_column("IRR", rows["project_irr"], rows["irr_note"]),
        *on_equity,
        *if_any(("Least debt cover", "", rows["min_dscr"], 2)),
        ("Payback", "years", rows["payback_years"].astype(object).fillna("never"), 1),
        brief=("Investment", "Subsidy", "IRR"),
        system_ids=rows["system_id"],
    )


def _gaps_table(summary: dict[str, Any], terms: Finance, usual: Finance, money: str) -> TextTable:
    gaps = {mode: summary[f"{mode}_gap_per_year"] for mode in ("grid", "standalone")}
    gaps = {mode: gap for mode, gap in gaps.items() if gap is not None}
    tariffs = [getattr(terms, mode) for mode in gaps]
    is_guess = [
        "a default" * (getattr(terms, m).tariff_per_kwh == getattr(usual, m).tariff_per_kwh) for m in gaps
    ]
    return make_table(
        ("Mode", "", [style.MODE_LABELS[mode] for mode in gaps], TEXT),
        ("Cost less revenue", f"{money} a year", gaps.values(), 0),
        ("Tariff", f"{money} per kWh", [own.tariff_per_kwh for own in tariffs], 3),
        *if_any(("The tariff is", "", is_guess, TEXT)),
        *if_any(("Fixed charge", f"{money} a month", [own.fixed_charge_per_month for own in tariffs], 2)),
    )


def _affordability_table(rows: pd.DataFrame, money: str) -> TextTable:
    rows = rows.dropna(subset="n_cannot_afford")
    return make_table(
        ("Mode", "", rows["mode"].map(style.MODE_LABELS), TEXT),
        ("Class", "", rows["demand_class"], TEXT),
        ("Assessed", "connections", rows["n_assessed"], 0),
        ("Mean bill", f"{money} a month", rows["bill_per_month"], 2),
        ("Can pay", f"{money} a month", rows["can_pay_per_month"], 2),
        ("Cannot afford it", "connections", rows["n_cannot_afford"], 0),
        ("Shortfall", f"{money} a year", rows["shortfall_per_year"], 0),
        brief=("Class", "Cannot afford it", "Shortfall"),
    )
