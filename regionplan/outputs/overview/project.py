"""The root's QGIS project. Its districts, parts and sites have actions that open their own folders."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import geopandas as gpd

from regionplan.config.settings import Settings
from regionplan.outputs import style
from regionplan.outputs.folder.schema import columns_of
from regionplan.outputs.gis.map_frame import map_bounds
from regionplan.outputs.gis.qgis.forms import form
from regionplan.outputs.gis.qgis.names import readable
from regionplan.outputs.gis.qgis.project import Entry, write_entries
from regionplan.outputs.gis.qgis.styles import layer_style
from regionplan.outputs.gis.qgis.symbols import (
    WHITE,
    Style,
    Symbol,
    by_value,
    fill,
    labelled,
    line,
    rgba,
    single,
)
from regionplan.outputs.overview.schema import LAYERS

# A square is drawn once it is this wide on the screen, and wide squares until then.
_SQUARE_MM = 1.0
_NAMED_SCALE = 250_000
_OPEN_URL = "5"  # the kind of action that the desktop opens; it runs no code
# By layer, from the top of the legend down: its title, and whether it is shown.
_LEGEND = {
    "pipeline": ("Mini-grids", True),
    "grid_projects": ("Grid projects", False),
    "mv_lines": ("New MV lines", True),
    "grid_points": ("Existing connection points", True),
    "existing_grid": ("Existing grid", True),
    "parts": ("Parts, each with a folder", False),
    "districts": ("Districts", True),
    "squares": ("Supply of most consumers", True),
    "wide_squares": ("Supply of most consumers, from afar", True),
}


def national_styles(layers: Mapping[str, gpd.GeoDataFrame], settings: Settings) -> dict[str, Style]:
    """Every layer is read-only, since nothing reads an edit of it."""
    clear, near_centre = rgba(WHITE, 0), {"placement": "0", "centroidWhole": "1", "centroidInside": "1"}
    name = f'if(coalesce(@map_scale, 0) < {_NAMED_SCALE}, "rank" || \'. \' || "name", NULL)'
    solid = {mode: fill(rgba(colour, 120), clear, 0, "no") for mode, colour in style.MODE_COLOURS.items()}
    drawn = {
        layer: [
            single(_site(shape, style.MODE_COLOURS[mode])),
            labelled(name, style.INK, {"placement": "0", "dist": "2"}),
        ]
        for layer, mode, shape in (("pipeline", "minigrid", "circle"), ("grid_projects", "grid", "diamond"))
    } | {
        "mv_lines": [single(line(style.LEVEL_COLOURS["mv"], 0.25))],
        "existing_grid": [
            by_value(
                "status", {key: line(c, 0.25) for key, c in style.GRID_COLOURS.items()}, style.GRID_LABELS
            )
        ],
        "grid_points": layer_style("grid_points")[1],
        "parts": [single(fill(clear, rgba(style.GREEN), 0.3)), labelled('"name"', style.GREEN, near_centre)],
        "districts": [
            single(fill(clear, rgba("#7A7566"), 0.2)),
            labelled('"name"', "#4A463C", near_centre, italic=True),
        ],
        **{layer: [by_value("main_mode", solid, style.MODE_LABELS)] for layer in ("squares", "wide_squares")},
    }
    scale = str(int(layers["squares"]["side_m"].iloc[0] * 1000 / _SQUARE_MM))
    ranges = {
        "squares": {"minScale": scale, "maxScale": "0"},
        "wide_squares": {"minScale": "0", "maxScale": scale},
    }
    styles = {}
    for layer, elements in drawn.items():
        defined, columns = (
            LAYERS.get(layer) or columns_of(layer),
            [column for column in layers[layer] if column != "geometry"],
        )
        names = {c: readable(c, defined.get(c, ("", ""))[1], settings.economics.currency) for c in columns}
        attributes = {"labelsEnabled": str(int(len(elements) > 1)), "readOnly": "1", **ranges.get(layer, {})}
        attributes["hasScaleBasedVisibilityFlag"] = str(int(layer in ranges))
        actions = [_actions(column) for column in ("folder", "part") if column in columns]
        styles[layer] = attributes, [*elements, *form(names, {"": columns}, {}, locked=columns), *actions]
    return styles


def write_national_project(
    path: Path, title: str, layers: Mapping[str, gpd.GeoDataFrame], styles: Mapping[str, Style]
) -> None:
    has_districts = bool(len(layers["districts"]))
    entries = {
        name: Entry(label, styles[name], is_shown or (name == "parts" and not has_districts))
        for name, (label, is_shown) in _LEGEND.items()
        if len(layers[name])
    }
    lived_in = layers["districts"].query("n_consumers > 0").dropna(subset="geometry")
    write_entries(path, title, entries, layers["parts"].crs, map_bounds(layers["parts"], lived_in))


def _site(shape: str, colour: str) -> Symbol:
    """It shrinks from afar, or thousands would bury the map."""
    size = {"size": 700, "size_unit": "MapUnit", "size_map_unit_scale": "3x:0,0,1,0.7,1,2.4"}
    return Symbol(
        "marker", "SimpleMarker", {"name": shape, "color": rgba(colour), "outline_style": "no", **size}
    )


def _actions(column: str) -> Element:
    """The folder is found from the layer's file, so it works in any project that the layer is put in."""
    folder = f"[% file_path(layer_property(@layer, 'path')) %]/[% \"{column}\" %]"
    actions = Element("attributeactions")
    for number, (title, file) in enumerate((("Open its report", "report.html"), ("Open its folder", ""))):
        attributes = {"name": title, "shortTitle": title, "type": _OPEN_URL, "action": f"{folder}/{file}"}
        action = SubElement(
            actions, "actionsetting", attributes, id=f"{{00000000-0000-4000-8000-00000000000{number}}}"
        )
        for scope in ("Canvas", "Feature"):
            SubElement(action, "actionScope", id=scope)
    return actions
