"""What a site's figures assume, for a survey to confirm."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from regionplan.config.tender.added_costs import CHARGES
from regionplan.inputs.findings import counted
from regionplan.model.saved.checksums import numbers, texts
from regionplan.model.system import SystemView
from regionplan.outputs.sheets.facts import amount, percent, price
from regionplan.outputs.sheets.site_map import is_flagged

_NEAR_GRID_KM, _FAR_ROAD_KM, _FIRM_SHARE = 10.0, 0.1, 0.8

_Checks = Iterator[tuple[str, str]]  # a heading, and what to check


def field_checks(system: SystemView, site: pd.Series) -> list[tuple[str, str]]:
    is_minigrid = system.row["mode"] == "minigrid"
    supply = _plant(system, site) if is_minigrid else _grid(system)
    return [*_demand(system, site), *supply, *_lines(system, site), *_money(system, site)]


def _demand(system: SystemView, site: pd.Series) -> _Checks:
    people, row = system.consumers, system.row
    expected = f"{percent(row['n_connections'] / row['n_consumers'])} as many connections are expected"
    if (placed := int(people["placed"].sum())) > 0:
        found = f"{placed:,} of {len(people):,} were placed from counts, so the layout is only an estimate"
        yield "Customers", f"{found}. Map the buildings."
    else:
        found = f"{len(people):,} were made from {counted(int(people['n_buildings'].sum()), 'building')}"
        connect = "all are taken to connect" if abs(row["n_connections"] - len(people)) < 0.5 else expected
        yield "Customers", f"{found}, and {connect}. Count those in use, without power and willing."
    classes = texts(people["demand_class"])
    main = max(sorted(Counter(classes).items()), key=lambda pair: pair[1])[0]
    kwh = numbers(people["demand_kwh"])[classes == main].sum()
    kwh = kwh / numbers(people["n_connections"])[classes == main].sum() / 12
    typical = ", which is its class's figure and was not measured here" * bool(
        (texts(people["demand_source"])[classes == main] == "class").all()
    )
    text = f"Each {main} takes {amount(kwh)} kWh a month{typical}."
    if row["mode"] == "minigrid":
        tariff, fixed = (
            system.settings.finance.charge(key, main) for key in ("tariff_per_kwh", "fixed_charge_per_month")
        )
        text += f" That is {price(kwh * tariff + fixed)} {system.plan.summary['currency']} at its tariff."
    yield "Demand", f"{text} Ask what they use and can pay."
    if site["n_anchors"]:
        share = percent(site["anchor_kwh"] / site["demand_kwh"])
        yield (
            "Anchors",
            f"{share} of demand rests on {counted(site['n_anchors'], 'anchor')}. Confirm each, with its "
            "motors and hours.",
        )
    else:
        yield "Anchors", "None is known. List any school, clinic, mill, pump or mast."


def _plant(system: SystemView, site: pd.Series) -> _Checks:
    plan, row, settings = system.plan, system.row, system.settings
    area_m2 = plan.plots["area_m2"][plan.plots["system_id"] == system.system_id].sum()
    if row["work"] == "densification":
        yield (
            "Plant",
            "One stands already, and the sizes include it. Check its ratings, state, load and room.",
        )
    else:
        land = f"{area_m2:,.0f} m² at the plant" if area_m2 else "No plot is drawn"
        yield "Land", f"{land}. Check who holds the land, and for shade, slope and flooding."
    resources = []
    if row["pv_kwp"]:
        made_up = " from synthetic weather" * (not settings.inputs.weather)
        resources.append(
            f"PV yields {plan.summary['solar']['kwh_per_kwp'] * row['solar_scale']:,.0f} kWh per "
            f"kWp{made_up}."
        )
    if row["wind_kw"]:
        resources.append(f"The mean wind is {row['wind_speed_ms']:.1f} m/s: measure it for a year.")
    if row.get("hydro_kw", 0):
        resources.append("Level the head, gauge the dry season's flow, and ask about water rights.")
    if row["fuel_l"] >= 0.5:
        resources.append(f"Diesel costs {price(settings.fuel.price_per_l)} a litre delivered: get a quote.")
    if resources:
        yield "Resources", " ".join(resources)
    if pd.isna(site["grid_km"]):
        yield "Grid", "None was given in reach. Ask the utility where it is, and where it will go."
    else:
        near = ", near enough to arrive within the plant's life" * bool(site["grid_km"] < _NEAR_GRID_KM)
        yield (
            "Grid",
            f"Existing or planned grid is {amount(site['grid_km'])} km off{near}. Ask the utility for its "
            "plans.",
        )


def _grid(system: SystemView) -> _Checks:
    row = system.row
    hours = 8760 * row["unserved_kwh"] / row["demand_kwh"]
    if row["work"] == "densification":
        yield (
            "Source",
            "It builds on what stands. Check the transformer's rating and load, and the LV's conductor.",
        )
    else:
        unchecked = " The feeder's limits were not checked." * pd.isna(row["substation_id"])
        committed = " The line is committed, and not yet built." * (row["grid_status"] == "committed")
        yield (
            "Tap",
            f"Confirm its voltage, {system.settings.mv.voltage_kv:g} kV, and its spare "
            f"capacity.{unchecked}{committed}",
        )
    yield (
        "Outages",
        f"The grid is taken to be off for {hours:,.0f} hours a year. Ask the utility and its customers.",
    )


def _lines(system: SystemView, site: pd.Series) -> _Checks:
    plan, lines = system.plan, system.lines
    flagged = int(is_flagged(lines).sum())
    roofs = f" Over or near a roof: {counted(flagged, 'line')}." * bool(flagged)
    roofs = roofs if len(plan.roofs) else " The lines were drawn without regard to roofs."
    yield "Routes", f"Walk the pole schedule for trees, water, rock and wayleaves.{roofs}"
    if broken := int(plan.violations["system_id"].eq(system.system_id).sum()):
        yield (
            "Limits",
            f"The design breaks {counted(broken, 'limit')}, crossed on the map. Mend it before tendering.",
        )
    if pd.isna(site["road_km"]):
        yield "Access", "No roads were given. Check that a truck can get there in the rains."
    else:
        carry = f"The nearest mapped road is {amount(site['road_km'])} km off. " * bool(
            site["road_km"] > _FAR_ROAD_KM
        )
        yield "Access", f"{carry}Check that a truck can get there in the rains."


def _money(system: SystemView, site: pd.Series) -> _Checks:
    costs = system.settings.costs
    lacking = [
        label if key == "vat" else label.lower()
        for key, (label, _) in CHARGES.items()
        if not getattr(costs, key)
    ]
    nothing = f" Nothing is added for {', '.join(lacking)}." * bool(lacking)
    yield "Prices", f"Rates are the plan's catalogue, so get quotes.{nothing}"
    if system.plan.programme:
        risk = f" The grid comes near in {site.get('risk_year')}." * pd.notna(site.get("risk_year"))
        yield (
            "Stages",
            "This is the last stage's design, priced as if built at once. See spending.csv for its "
            f"steps.{risk}",
        )
    if site["robustness"] < _FIRM_SHARE:
        yield (
            "Choice",
            f"It holds in only {percent(site['robustness'])} of the scenarios. Settle what they vary first.",
        )
