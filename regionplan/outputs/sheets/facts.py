"""The tables of a sheet, as rows of text."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from regionplan.model.saved.checksums import numbers, texts
from regionplan.model.system import SystemView
from regionplan.outputs.text import number
from regionplan.programme.tender.bill import ADDED

Rows = list[tuple[str, str]]

# What fits on the pages. Those of the grid have no dispatch and no finance.
_MOST_CLASSES, _MOST_ITEMS = 6, {"minigrid": 19, "grid": 32}
_SIZES = {
    "pv_kwp": ("PV", "kWp"),
    "wind_kw": ("Wind", "kW"),
    "hydro_kw": ("Hydro", "kW"),
    "battery_kwh": ("Battery", "kWh"),
    "inverter_kw": ("Inverter", "kW"),
    "genset_kw": ("Genset", "kW"),
}


def amount(value: Any) -> str:
    """With as many decimals as a reader needs, whatever the size."""
    if pd.isna(value):
        return number(None)
    text = number(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2)
    return text.rstrip("0").rstrip(".") if "." in text else text


def price(value: Any) -> str:
    return number(None if pd.isna(value) else value, 2 if pd.notna(value) and abs(value) < 100 else 0)


def percent(share: Any, decimals: int = 0) -> str:
    return number(None) if pd.isna(share) else f"{share:z.{decimals}%}"


def equipment(system: SystemView, poles: pd.DataFrame) -> Rows:
    row, nodes, lines = system.row, system.nodes, system.lines
    kva = numbers(nodes["transformer_kva"])
    kva = kva[(kva > 0) & (texts(nodes["status"]) == "new")]
    drops_m = np.nansum(numbers(lines["length_m"])[texts(lines["level"]) == "drop"])
    rows = {
        label: row.get(name, 0) and f"{amount(row[name])} {unit}" for name, (label, unit) in _SIZES.items()
    }
    rows |= {
        "Transformers": len(kva) and f"{len(kva):,}, {kva.sum():,.0f} kVA in all",
        "MV lines": row["mv_km"] and f"{amount(row['mv_km'])} km",
        "LV mains": row["lv_km"] and f"{amount(row['lv_km'])} km",
        "Poles": len(poles) and f"{len(poles):,}",
        "Service drops": f"{amount(drops_m / 1000)} km",
        "Worst voltage drop": f"{system.consumers['voltage_drop_pct'].max():.1f}%",
        "Renewable share": row["mode"] == "minigrid" and percent(row["renewable_share"]),
        "Fuel a year": row["fuel_l"] >= 0.5 and f"{row['fuel_l']:,.0f} L",
    }
    return [(label, text) for label, text in rows.items() if text]


def customers(system: SystemView) -> list[tuple[str, str, str]]:
    """Each class with its consumers and their kWh a year, then all of them."""
    by_class = system.consumers["demand_kwh"].groupby(system.consumers["demand_class"])
    kwh, counts = by_class.sum().sort_values(ascending=False), by_class.size().to_dict()
    rows = [(str(name), counts[name], total) for name, total in kwh.items()]
    if len(rows) > _MOST_CLASSES:
        rest = rows[_MOST_CLASSES - 1 :]
        rows[_MOST_CLASSES - 1 :] = [("all others", sum(row[1] for row in rest), sum(row[2] for row in rest))]
    rows.append(("All", sum(counts.values()), kwh.sum()))
    return [(name, number(count), number(kwh)) for name, count, kwh in rows]


def situation(system: SystemView, site: pd.Series) -> Rows:
    row, kit_cost = system.row, system.consumers["standalone_cost"].sum(skipna=False)
    rows = {
        "Design load": pd.notna(site["design_kw"]) and f"{amount(site['design_kw'])} kW",
        "Demand not met": percent(row["unserved_kwh"] / row["demand_kwh"], 1),
        "Cost a year": number(site["annual_cost"]),
        "With kits instead": pd.notna(kit_cost) and number(kit_cost),
        **{
            label: pd.notna(site[name]) and f"{amount(site[name])} km"
            for label, name in (
                ("To a road", "road_km"),
                ("To the existing grid", "existing_grid_km"),
                ("To planned grid", "planned_grid_km"),
            )
        },
        "Holds across scenarios": pd.notna(site["robustness"]) and percent(site["robustness"]),
        "Roll-out year": pd.notna(site["year"]) and str(site["year"]),
    }
    return [(label, text) for label, text in rows.items() if text]


def finance(system: SystemView, row: pd.Series) -> Rows:
    """`row` is the mini-grid's of `minigrid_finance`."""
    plan, settings = system.plan, system.settings.finance

    def charged(key: str) -> str:
        """The range over its classes; empty if none pays it."""
        charges = [settings.charge(key, name) for name in system.consumers["demand_class"].unique()]
        return " to ".join(map(price, sorted({min(charges), max(charges)}))) * any(charges)

    has_debt, target = (
        row["debt"] > 0,
        percent(
            plan.settings.economics.discount_rate
            if settings.target_return is None
            else settings.target_return,
            1,
        ),
    )
    rows = {
        "Tariff a kWh": charged("tariff_per_kwh") or price(0),
        "Fixed charge a month": charged("fixed_charge_per_month"),
        "Connection fee": charged("connection_fee"),
        "Revenue a year": number(row["revenue"]),
        "Grant": row["grant"] > 0 and number(row["grant"]),
        "Debt": has_debt and number(row["debt"]),
        "NPV": number(row["npv"]),
        "Project IRR, real": _return(row, "project_irr", "irr_note"),
        "Equity IRR, real": has_debt and _return(row, "equity_irr", "equity_irr_note"),
        "Least debt cover": has_debt and price(row["min_dscr"]),
        "Payback": "never" if pd.isna(row["payback_years"]) else f"{amount(row['payback_years'])} years",
        "Subsidy to cover costs": number(row["subsidy"]),
        f"Tariff for a {target} return": price(row["required_tariff_per_kwh"]),
        f"Or grant for {target}": number(row["required_grant"]),
        "Cannot afford it": pd.notna(row["n_cannot_afford"]) and number(row["n_cannot_afford"]),
    }
    return [(label, text) for label, text in rows.items() if text]


def _return(row: pd.Series, name: str, note: str) -> str:
    return percent(row[name], 1) if pd.notna(row[name]) else str(row[note])


def bill_rows(bill: list[dict[Any, Any]]) -> Iterator[tuple[str, ...]]:
    """Item, specification, quantity, unit, rate and amount. The smallest of a long bill share a row."""
    added = [row for row in bill if row["section"] == ADDED]
    items = [row for row in bill if row["section"] != ADDED and row["amount"]]
    n_over = len(items) + len(added) - _MOST_ITEMS.get(bill[0]["mode"], 0) if bill else 0
    small = sorted(items, key=lambda row: row["amount"])[: n_over + 1] if n_over > 0 else []
    for row in items:
        if row not in small:
            figures = amount(row["quantity"]), row["unit"], price(row["rate"]), number(row["amount"])
            yield row["item"], row["specification"], *figures
    if small:
        together = number(sum(row["amount"] for row in small))
        yield f"{len(small)} smaller items", "See bill_of_quantities.csv", "", "", "", together
    for row in added:
        figures = number(row["quantity"]), row["unit"], f"{100 * row['rate']:g}%", number(row["amount"])
        yield row["item"], row["specification"], *figures


def unpriced(bill: list[dict[Any, Any]]) -> str:
    """What is ordered, and has its price in another item's."""
    return "; ".join(f"{row['item']}: {amount(row['quantity'])}" for row in bill if not row["amount"])
