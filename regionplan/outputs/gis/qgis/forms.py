"""A layer's field names and its form, from the schema: what repricing reads can be changed, and no more."""

from collections.abc import Collection, Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import geopandas as gpd

from regionplan.config.settings import Settings
from regionplan.inputs.facilities.lists import IN_PLAN
from regionplan.model.decisions import MODES
from regionplan.model.schema import EDITABLE
from regionplan.outputs import style
from regionplan.outputs.folder.schema import STAGED_COLUMNS, columns_of, table_of
from regionplan.outputs.gis.qgis.names import readable
from regionplan.outputs.text import printable
from regionplan.programme.tender.names import GIVEN

Choices = Mapping[str, str]
"""A drop-down: the label of each value."""

NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # QGIS's value for a blank in a drop-down
_SUGGESTED = ("kit", "transformer", "turbine", "new_transformer")  # free text, since a bank is "2 x 50 kVA"
# What names a feature in the attribute table and in Identify.
_SHOWN_AS = ("text", "facility_name", "name", "node_id", "to_node", "system_id", "zone_id")


def plan_form(name: str, layer: gpd.GeoDataFrame, settings: Settings) -> list[Element]:
    """The elements of a style that give this layer of plan.gpkg its names and form."""
    columns = [column for column in layer.columns.tolist() if column != layer.active_geometry_name]
    defined = columns_of(name) | STAGED_COLUMNS.get(name, {})
    by_class = [f"n_{each}" for each in settings.demand.classes] * ("n_<class>" in defined)
    meanings = dict.fromkeys([*IN_PLAN, *by_class], "") | {
        column: text for column, (_, text) in defined.items()
    }
    ours = [column for column in columns if column in meanings]
    read = (*EDITABLE.get(table_of(name), ()), *(GIVEN if name == "systems" else ()))
    tabs = {
        "You can change": [column for column in ours if column in read],
        "Worked out": [column for column in ours if column not in read],
        "Your columns": [column for column in columns if column not in meanings],
    }
    # A value that a drop-down lacked would be lost when the form is saved.
    choices = {
        column: {NULL: "", **known}
        | {value: value or "none" for value in layer[column].dropna().unique() if value not in known}
        for column, known in _choices(table_of(name), settings).items()
        if column in tabs["You can change"]
    }
    names = {column: readable(column, meanings[column], settings.economics.currency) for column in ours}
    shown_as = Element("previewExpression")
    shown_as.text = f"coalesce({', '.join([*(c for c in _SHOWN_AS if c in ours), 'fid'])})"
    return [*form(names, tabs, choices, locked=tabs["Worked out"]), shown_as]


def _choices(layer: str, settings: Settings) -> dict[str, Choices]:
    network, spurs = settings.network, settings.spurs
    conductors: tuple[Any, ...] = (
        *network.mains,
        *network.drops,
        *settings.mv.conductors,
        *spurs.conductors,
        *spurs.mains,
    )
    named = {
        "demand_class": list(settings.demand.classes),
        "conductor": [entry.name for entry in conductors],
        "phase": ["A", "B", "C", "ABC"],
        "new_conductor": [entry.name for entry in settings.feeder.conductors],
        "regulator": [entry.name for entry in settings.feeder.regulators],
    }
    labelled = {
        ("consumers", "mode"): style.MODE_LABELS,
        ("nodes", "kind"): style.NODE_LABELS,
        ("lines", "level"): style.LEVEL_LABELS,
        ("decisions", "mode"): {value: mode.label for value, mode in MODES.items()},
        ("existing_grid", "status"): style.GRID_LABELS,
    }
    choices: dict[str, Choices] = {column: {n: n for n in names} for column, names in named.items()}
    return choices | {column: labels for (name, column), labels in labelled.items() if name == layer}


def form(
    names: Mapping[str, str],
    tabs: Mapping[str, list[str]],
    choices: Mapping[str, Choices],
    *,
    locked: Collection[str] = (),
    required: Collection[str] = (),
) -> list[Element]:
    """Field names, widgets and a form with these columns under each tab."""
    fields, aliases, editable = Element("fieldConfiguration"), Element("aliases"), Element("editable")
    constraints, page, layout = (
        Element("constraints"),
        Element("attributeEditorForm"),
        Element("editorlayout"),
    )
    layout.text = "tablayout"
    tabs = {title: columns for title, columns in tabs.items() if columns}
    for title, columns in tabs.items():
        tab = page
        if len(tabs) > 1:
            tab = SubElement(page, "attributeEditorContainer", name=title, groupBox="0", columnCount="1")
        for column in map(printable, columns):
            SubElement(tab, "attributeEditorField", name=column, index="-1", showLabel="1")
            SubElement(editable, "field", name=column, editable=str(int(column not in locked)))
            if column in names:
                SubElement(aliases, "alias", field=column, name=printable(names[column]), index="-1")
                SubElement(fields, "field", name=column).append(_widget(column, choices.get(column)))
            if column in required:
                SubElement(constraints, "constraint", field=column, constraints="1", notnull_strength="1")
    return [fields, aliases, constraints, editable, layout, page]


def _widget(column: str, choices: Choices | None) -> Element:
    # Numbers get a text box too: QGIS's own choice, a spin box, rounds them and so makes an edit.
    kind = "ValueMap" if choices else "UniqueValues" if column in _SUGGESTED else "TextEdit"
    widget = Element("editWidget", type=kind)
    options = SubElement(SubElement(widget, "config"), "Option", type="Map")
    if choices:
        entries = SubElement(options, "Option", name="map", type="List")
        for value, label in choices.items():
            entry = {"name": printable(label) or " ", "value": printable(value), "type": "QString"}
            SubElement(SubElement(entries, "Option", type="Map"), "Option", entry)
    elif kind == "UniqueValues":
        SubElement(options, "Option", name="Editable", type="bool", value="true")
    return widget
