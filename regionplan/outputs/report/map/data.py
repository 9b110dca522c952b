"""All that the map's scripts are given."""

import math
from typing import Any

import numpy as np
import shapely

from regionplan.config.delivery import LAST_COUNTED_YEAR
from regionplan.config.report import TILE_SERVER, Report
from regionplan.outputs import style
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.gis.map_frame import map_bounds
from regionplan.outputs.report.map import choices, surroundings, works
from regionplan.outputs.report.map.degrees import fit_degrees
from regionplan.outputs.report.map.layer import Layer
from regionplan.outputs.report.map.systems import describe_systems, describe_years

MAX_CONSUMERS = 120_000
"""Past this the map shows a sample of the consumers, and no LV, poles or roofs."""


def thinning_step(n_consumers: int) -> int:
    """The map shows one consumer in this many."""
    return max(1, math.ceil(n_consumers / MAX_CONSUMERS))


def map_data(results: Deliverables) -> dict[str, Any]:
    """Places are in metres from the map's south-west corner."""
    consumers, systems = results.layers["consumers"], results.layers["systems"]
    origin, far = np.reshape(map_bounds(consumers, results.layers["nodes"]), (2, 2))
    size_m = far - origin
    outlines = systems[["system_id", "geometry"]].set_geometry(systems.simplify(2.0))
    districts = results.districts
    shapes = districts.geometry.to_numpy()
    centres = shapely.get_coordinates(shapely.point_on_surface(shapes)) - origin
    return {
        "size": size_m.tolist(),
        "degrees": fit_degrees(consumers.crs, origin, size_m),
        "currency": results.summary["currency"],
        "lastCountedYear": LAST_COUNTED_YEAR,
        "nConsumers": len(consumers),
        "layers": [layer.packed(origin) for layer in _layers(results, size_m[0]) if len(layer.rows)],
        "districtLabel": surroundings.DISTRICT_LABEL,
        "districtNames": [
            {"name": str(name), "x": round(x), "y": round(y), "width": round(math.sqrt(area_m2))}
            for name, (x, y), area_m2 in zip(districts["name"], centres, shapely.area(shapes), strict=False)
        ],
        "waitingColour": style.WAITING_COLOUR,
        "outlines": Layer("", outlines, style.CHOSEN_COLOUR).packed(origin),
        "systems": describe_systems(results, origin),
        "timeline": describe_years(results),
    }


def base_map(report: Report) -> dict[str, str] | None:
    """Its `url` and `credit`, and the one `server` that the page may ask for anything."""
    if not (server := TILE_SERVER.match(report.base_map_url)):
        return None
    usual = Report()
    is_miscredited = (
        report.base_map_credit == usual.base_map_credit and report.base_map_url != usual.base_map_url
    )
    host = server[0].partition("//")[2]
    credit = f"Base map: {host}" if is_miscredited else report.base_map_credit
    return {"url": report.base_map_url, "credit": credit, "server": server[0], "host": host}


def _layers(results: Deliverables, width_m: float) -> list[Layer]:
    """From the bottom up."""
    consumers = results.layers["consumers"]
    step = thinning_step(len(consumers))
    if step > 1:
        # At random, since a regular step could fall in with the order of a file.
        kept = np.random.default_rng(0).choice(len(consumers), len(consumers) // step, replace=False)
        consumers, lv, poles = consumers.iloc[np.sort(kept)], [], []
    else:
        lv = [
            surroundings.existing_lv_layer(results),
            *(works.line_layer(results, v) for v in ("drop", "lv")),
        ]
        poles = works.pole_layers(results)
    return [
        *surroundings.land_layers(results, width_m, is_thinned=step > 1),
        *choices.decision_layers(results),
        *lv,
        *works.consumer_layers(results, consumers),
        *surroundings.existing_mv_layers(results),
        works.line_layer(results, "mv"),
        *works.land_use_layers(results),
        *poles,
        *surroundings.existing_symbols(results),
        *choices.hydro_layers(results),
        *works.node_layers(results),
        *surroundings.village_layers(results),
        works.violation_layer(results),
    ]
