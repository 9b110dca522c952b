"""The layers of what the plan builds, and of those it serves."""

import geopandas as gpd
import numpy as np
import pandas as pd

from regionplan.model.reasons import REASONS
from regionplan.outputs import style
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.report.map.layer import DISTRICT, STREET, VILLAGE, YARD, Layer

_WHITE = "#FFFFFF"
_BUILT = "Built in {year:year}"
_LATER = {"grid": "the grid", "minigrid": "a mini-grid", "standalone": "a larger kit"}
_OTHER_COSTS = {"cost_grid": "Grid", "cost_minigrid": "Mini-grid", "standalone_cost": "Kit"}
_OF_CONSUMER = (
    "Consumer {node_id:id}: {demand_class}",
    "{name}",
    "Id {source_id}",
    "{supply}",
    "{system_id:system}",
    "{kit}",
    "In {district}",
    "{demand_kwh} kWh a year",
    "{annual_cost} {currency} a year",
    "{shared_cost} {currency} a year, as its share of the system",
    "Voltage drop {voltage_drop_pct:1}%",
    "Power in {year:year}",
    "Until {until_year:year}, then {later}",
    "It has another supply from {interim_year:year}",
    "Why: {reason}",
    "{compared}",
    *(f"{label}: {{{column}}} {{currency}}" for column, label in _OTHER_COSTS.items()),
    "Not on offer: {not_offered}",
)


def consumer_layers(results: Deliverables, consumers: gpd.GeoDataFrame) -> list[Layer]:
    """A layer for each mode, and the listed facilities, which a thinned map keeps."""
    consumers = _described(results, _with_interim(results, consumers))
    bottom_up = list(style.MODE_LABELS)[::-1]
    present = set(consumers["mode"].unique())
    return [
        *(
            Layer(
                style.MODE_LABELS[mode],
                consumers[consumers["mode"] == mode],
                style.MODE_COLOURS[mode],
                "dot",
                details=_OF_CONSUMER,
                found_by=["node_id", "source_id"],
            )
            for mode in bottom_up
            if mode in present
        ),
        *_facility_layers(results),
    ]


def _facility_layers(results: Deliverables) -> list[Layer]:
    consumers = results.layers["consumers"]
    if "facility_id" not in consumers or not (is_listed := consumers["facility_id"].notna()).any():
        return []
    listed = _described(results, consumers[is_listed])
    return [
        Layer(
            "Listed facility",
            listed.rename(columns={"year": "power_year"}).drop(columns="first_year", errors="ignore"),
            "#00000000",
            "circle",
            6,
            [line.replace("{year:", "{power_year:") for line in _OF_CONSUMER],
            edge=style.INK,
            named_from=VILLAGE,
            found_by=["name"],
        ),
    ]


def _with_interim(results: Deliverables, consumers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With `first_year`, before which each waits. In stages, a supply that serves only for a while is a row
    more."""
    if not (programme := results.plan.programme):
        return consumers.assign(first_year=consumers["year"])
    spells = pd.DataFrame(programme.supply.dropna(subset="until_year").drop(columns="geometry"))
    lasting = ["node_id", "source_id", "demand_class", "district_id", "facility_name", "geometry"]
    known = consumers.filter(lasting).assign(later=consumers["mode"].map(_LATER))
    first_year = consumers["first_year"]
    consumers = consumers.assign(interim_year=first_year.where(first_year < consumers["year"]))
    return pd.concat([consumers, known.merge(spells, on="node_id")], ignore_index=True)


def _as_built(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """In stages, a network may stand as a mini-grid before it is fed as the plan shows."""
    return rows.assign(year=rows["first_year"]).drop(columns="first_year") if "first_year" in rows else rows


def _described(results: Deliverables, consumers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    districts = results.districts.set_index("district_id")["name"]
    is_networked = consumers["system_id"].notna()
    is_compared = consumers[["cost_grid", "cost_minigrid"]].notna().any(axis=1) | (
        consumers["standalone_cost"].notna() & (consumers["reason"] != REASONS["unknown"])
    )
    is_compared &= consumers["mode"] != "existing"
    costs = consumers[list(_OTHER_COSTS)].where(is_compared, axis=0)
    # Each of the eight ways in which some of the three costs can be missing, by the bits of a number.
    labels = [label.lower() for label in _OTHER_COSTS.values()]
    missing = [", ".join(label for bit, label in enumerate(labels) if k >> bit & 1) for k in range(8)]
    return consumers.assign(
        **costs,
        compared=np.where(is_compared, "What supplying it adds a year:", ""),
        not_offered=np.where(is_compared, np.array(missing)[costs.isna().to_numpy() @ [1, 2, 4]], ""),
        name=consumers.get("facility_name", ""),
        source_id=consumers["source_id"] if results.plan.settings.buildings.id_column else "",
        supply=consumers["mode"].map(style.MODE_LABELS).mask(is_networked),
        district=consumers["district_id"].map(districts),
        annual_cost=consumers["annual_cost"].where(consumers["mode"] == "standalone"),
        shared_cost=consumers["annual_cost"].where(is_networked),
        voltage_drop_pct=consumers["voltage_drop_pct"].where(is_networked),
    )


def line_layer(results: Deliverables, level: str) -> Layer:
    lines, label = results.layers["lines"], style.LEVEL_LABELS[level]
    width, from_scale = {"mv": (1.8, 0), "lv": (1.2, DISTRICT), "drop": (0.8, YARD)}[level]
    details = (label, "{system_id:system}", "{length_m} m of {conductor}", "In place of {existing_conductor}")
    rows = _as_built(lines[(lines["level"] == level) & (lines["status"] != "existing")])
    return Layer(label, rows, style.LEVEL_COLOURS[level], "line", width, (*details, _BUILT), from_scale)


def pole_layers(results: Deliverables) -> list[Layer]:
    nodes, mv_poles = _as_built(results.layers["nodes"]), results.layers["mv_poles"]
    lv_poles = nodes[(nodes["kind"] == "pole") & (nodes["status"] != "existing")]
    mv_poles = mv_poles.assign(
        year=mv_poles["to_node"].map(_as_built(results.layers["lines"]).set_index("to_node")["year"])
    )
    details = (
        "Pole {pole} of the schedule",
        "{system_id:system}",
        "Type: {pole_type}",
        "Stays: {stays}",
        _BUILT,
    )
    return [
        Layer(
            "LV pole",
            lv_poles,
            _WHITE,
            "circle",
            2.4,
            ("LV pole {node_id:id}", *details),
            YARD,
            style.INK,
            found_by=["node_id"],
            stays_large=True,
        ),
        Layer(
            "MV pole",
            mv_poles,
            _WHITE,
            "circle",
            3.2,
            ("MV pole", "It also carries the LV of node {shared_node:id}", *details),
            STREET,
            style.LEVEL_COLOURS["mv"],
            stays_large=True,
        ),
    ]


def land_use_layers(results: Deliverables) -> list[Layer]:
    """The plants' plots, and the lines that pass over roofs."""
    lines, plots = _as_built(results.layers["lines"]), results.layers["plots"]
    over = lines[(lines["roofs_crossed"].fillna(0) > 0) | lines["roof_gap_m"].notna()]
    colour = style.MODE_COLOURS["minigrid"]
    years = results.layers["systems"].set_index("system_id")["year"]
    return [
        Layer(
            "Plant's plot",
            plots.assign(year=plots["system_id"].map(years)),
            f"{colour}40",
            "area",
            1.5,
            ("Plant's plot", "{system_id:system}", "{area_m2} m\N{SUPERSCRIPT TWO}"),
            VILLAGE,
            colour,
        ),
        Layer(
            style.OVER_ROOF_LABEL,
            over.assign(what=over["level"].map(style.LEVEL_LABELS)),
            style.OVER_ROOF_COLOUR,
            size=4,
            details=(
                "{what} to node {to_node:id}",
                "Roofs under it: {roofs_crossed}",
                "{roof_gap_m:1} m from the nearest roof",
            ),
            from_scale=VILLAGE,
        ),
    ]


def node_layers(results: Deliverables) -> list[Layer]:
    """A source goes on to the details of its whole system."""
    nodes, purple = results.layers["nodes"], style.LEVEL_COLOURS["mv"]
    nodes = nodes.assign(transformer_kva=nodes["transformer_kva"].where(nodes["transformer_kva"] > 0))
    nodes = nodes[
        (nodes["kind"] != "pole") & ((nodes["status"] != "existing") | (nodes["kind"] == "grid_tap"))
    ]
    nodes = nodes.drop(columns="first_year", errors="ignore")
    if programme := results.plan.programme:  # the plants that serve until MV arrives
        joined = programme.minigrids.dropna(subset="joined_year").rename(
            columns={"joined_year": "until_year"}
        )
        nodes = pd.concat([nodes, joined.assign(kind="plant")], ignore_index=True)
    present = set(nodes["kind"].unique())
    labels = style.NODE_LABELS | {"existing_transformer": "Replaced transformer"}
    looks = (
        ("junction", "diamond", 3.5, purple, _WHITE, VILLAGE, _BUILT),
        ("transformer", "square", 4, purple, _WHITE, VILLAGE, _BUILT),
        ("existing_transformer", "square", 4.5, style.ORANGE, style.INK, DISTRICT, _BUILT),
        ("grid_tap", "diamond", 5.5, style.INK, _WHITE, 0, "{system_id:details}"),
        ("plant", "triangle", 6, style.MODE_COLOURS["minigrid"], style.INK, 0, "{system_id:details}"),
    )
    return [
        Layer(
            labels[kind],
            nodes[nodes["kind"] == kind],
            colour,
            shape,
            size,
            (labels[kind] + ": {system_id:system}", "{transformer_kva:1} kVA transformer", last),
            from_scale,
            edge,
            found_by=["node_id"],
        )
        for kind, shape, size, colour, edge, from_scale, last in looks
        if kind in present
    ]


def violation_layer(results: Deliverables) -> Layer:
    """One mark for all the faults at a point, since only one can be pointed at."""
    violations = results.layers["violations"]
    place = violations.geometry.to_wkb()
    texts: pd.Series = violations["text"].groupby(place, sort=False).agg("\n".join)
    return Layer(
        "Broken limit",
        violations[~place.duplicated()].assign(text=texts.to_numpy(object)),
        style.VIOLATION_COLOUR,
        "cross",
        6,
        ("Broken limit at node {node_id:id}", "{text}"),
        edge=_WHITE,
        stays_large=True,
    )
