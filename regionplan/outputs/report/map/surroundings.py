"""The layers of what is there already: the land, and the existing networks."""

import geopandas as gpd
import shapely

from regionplan.model.schema import VILLAGE
from regionplan.outputs import style
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.report.map.layer import DISTRICT, STREET, Layer

DISTRICT_LABEL = "District"
_OUTLINE_TOLERANCE = 1 / 20_000  # of the map's width
_ROAD_TOLERANCE_M, _ROOF_TOLERANCE_M = 1.0, 0.3
_MOST_ROAD_VERTICES = 400_000
_LV_LOADING = (
    "Loading {loading_before_pct}% without the plan, {loading_pct}% with it",
    "Voltage drop {voltage_drop_before_pct:1}% without the plan, {voltage_drop_pct:1}% with it",
)
_MV_LOADING = (
    "{new_kw} kW of new load",
    "Loaded {loading_before_pct:1}% without the plan, {loading_after_pct:1}% with it",
    "Without the plan: {fault_before}",
)


def land_layers(results: Deliverables, width_m: float, *, is_thinned: bool) -> list[Layer]:
    layers = results.layers
    districts = results.districts
    roads = _simplified(layers["roads"], _ROAD_TOLERANCE_M)
    if shapely.get_num_coordinates(roads.geometry.to_numpy()).sum() > _MOST_ROAD_VERTICES:
        roads = _simplified(roads, width_m * _OUTLINE_TOLERANCE)
        longest = roads.iloc[roads.length.to_numpy().argsort()[::-1]]
        roads = longest[longest.count_coordinates().cumsum() <= _MOST_ROAD_VERTICES]
    roofs = layers["roofs"].iloc[: 0 if is_thinned else None]
    return [
        Layer(
            DISTRICT_LABEL, _simplified(districts, width_m * _OUTLINE_TOLERANCE), "#CFCABB", found_by=["name"]
        ),
        Layer("Road", roads, style.ROAD_COLOUR, "road"),
        Layer(
            "Roof",
            _simplified(roofs, _ROOF_TOLERANCE_M),
            f"{style.ROOF_COLOUR}B0",
            "area",
            0.6,
            edge="#9C9484",
            from_scale=STREET,
        ),
    ]


def village_layers(results: Deliverables) -> list[Layer]:
    """Each name of `inputs.villages`, at the consumer nearest the middle of those that have it."""
    consumers = results.layers["consumers"]
    if VILLAGE not in consumers:
        return []
    names = consumers[VILLAGE]
    rows = consumers[["geometry"]].assign(name=names.mask(names == "")).dropna().reset_index(drop=True)
    xy = rows.get_coordinates()
    away_m2 = ((xy - xy.groupby(rows["name"]).transform("median")) ** 2).sum(axis=1)
    rows = rows.loc[away_m2.groupby(rows["name"]).idxmin()]
    return [Layer("Village's name", rows, "#645F50", "name", named_from=2 * DISTRICT, found_by=["name"])]


def existing_lv_layer(results: Deliverables) -> Layer:
    rows = results.layers["existing_lv"]
    conductor = rows["conductor"].where(rows["to_node"].notna(), "It reaches no source, and is not used")
    details = ("Existing LV", "{conductor}", "Its {assumed} is assumed", *_LV_LOADING)
    rows = _of_no_system(rows).assign(conductor=conductor)
    return Layer(
        "Existing LV", rows, style.EXISTING_LV_COLOUR, size=1.2, details=details, from_scale=DISTRICT
    )


def existing_mv_layers(results: Deliverables) -> list[Layer]:
    if not len(results.layers["feeder_lines"]) and not len(results.layers["existing_grid"]):
        return []
    feeders, grid = _undated(results.layers["feeder_lines"]), _undated(results.layers["existing_grid"])
    section = (
        "Existing feeder",
        *_MV_LOADING,
        "Voltage drop {drop_before_pct:1}% without the plan, {drop_after_pct:1}% with it",
        "Restrung with {new_conductor}",
        "Power from {ready_year:year}",
    )
    sections = (
        ("Checked feeder", feeders, style.PALE, 4),
        ("Past a limit already", feeders[feeders["fault_before"] != ""], style.STRAINED_COLOUR, 7),
        ("Restrung line", feeders[feeders["new_conductor"] != ""], style.REINFORCED_COLOUR, 4),
    )
    return [
        *(Layer(label, rows, colour, size=width, details=section) for label, rows, colour, width in sections),
        *(
            Layer(
                label,
                grid[grid["status"] == status],
                style.GRID_COLOURS[status],
                size=2,
                dashes=(7, 4),
                details=_grid_details(label),
            )
            for status, label in style.GRID_LABELS.items()
        ),
    ]


def existing_symbols(results: Deliverables) -> list[Layer]:
    layers, black = results.layers, style.EXISTING_GRID_COLOUR
    if not any(
        len(layers[name]) for name in ("existing_sources", "grid_points", "substations", "feeder_lines")
    ):
        return []
    sources, feeders = layers["existing_sources"], layers["feeder_lines"]
    regulated = feeders[feeders["regulator"] != ""]
    # Where no MV is mapped, each transformer is a connection point too, whose symbol would hide it.
    points = layers["grid_points"]
    at_sources = shapely.STRtree(points.geometry.to_numpy()).query(
        sources.geometry.to_numpy(), "dwithin", 1.0
    )[1]
    points = points.drop(points.index[at_sources])
    sources = sources.assign(**{size: sources[size].where(sources[size] > 0) for size in ("kva", "pv_kwp")})
    sources = _of_no_system(sources).assign(feeds=sources["system_id"])
    of_source: tuple[str, ...] = (
        "{name}",
        "In the plan: {outcome}",
        "{kva:1} kVA today",
        "{pv_kwp:1} kWp of PV today",
    )
    of_source += (*_LV_LOADING, "It supplies {feeds:system}", "Assumed: {assumed}")
    return [
        Layer(
            "Connection point",
            _undated(points).drop(columns="line_new_kw"),
            black,
            "square",
            5,
            _grid_details("Connection point of the existing grid"),
        ),
        *(
            Layer(
                style.NODE_LABELS[kind],
                sources[sources["kind"] == kind],
                style.EXISTING_LV_COLOUR,
                shape,
                size,
                (style.NODE_LABELS[kind], *of_source),
                from_scale,
                style.INK,
                named_from=STREET,
                found_by=["name", "node_id"],
            )
            for kind, shape, size, from_scale in (
                ("existing_transformer", "square", 3.5, DISTRICT),
                ("existing_plant", "triangle", 6, 0),
            )
        ),
        Layer(
            "Substation",
            _undated(layers["substations"]),
            black,
            "square",
            7,
            ("Substation {name}", "{kva} kVA today", *_MV_LOADING, "New transformer of {new_transformer}"),
            edge="#FFFFFF",
            named_from=0,
            found_by=["name"],
        ),
        Layer(
            "Voltage regulator",
            _undated(regulated).set_geometry(shapely.get_point(regulated.geometry.array, 0)),
            style.REINFORCED_COLOUR,
            "diamond",
            7,
            ["Voltage regulator, {regulator}"],
            edge=style.INK,
        ),
    ]


def _grid_details(title: str) -> tuple[str, ...]:
    return (
        title,
        "Line {line_id:id}",
        "Power from {ready_year:year}",
        "Systems that tap it here: {n_taps}, with {new_kw} kW",
        "New load on the whole line: {line_new_kw} kW",
        "Spare capacity {capacity_kw} kW",
        "Current limit {rating_kw} kW",
    )


def _undated(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A committed line's year is a date, which the roll-out's years need not be. It is always drawn."""
    return rows.rename(columns={"year": "ready_year"})


def _of_no_system(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """What exists stands whether or not the system that builds on it does."""
    return rows.drop(columns="system_id")


def _simplified(rows: gpd.GeoDataFrame, tolerance_m: float) -> gpd.GeoDataFrame:
    shapes = rows.geometry.to_numpy().copy()
    is_fine = shapely.get_num_coordinates(shapes) > 5
    shapes[is_fine] = shapely.simplify(shapes[is_fine], tolerance_m)
    return rows.set_geometry(shapes, crs=rows.crs)
