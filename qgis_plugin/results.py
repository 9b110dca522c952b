"""A folder's layers and print layouts, brought into the user's project from the folder's own .qgz."""

from __future__ import annotations

import uuid
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPathResolver,
    QgsPrintLayout,
    QgsProcessingException,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .layers import file_of

PLAN_LAYERS = "plan.gpkg"
_FOLDER = "regionplan/folder"  # the property that marks our groups and layouts


def layers_from(project: QgsProject, geopackage: Path) -> list[QgsMapLayer]:
    """The project's layers that read this file."""
    files = ((layer, file_of(layer)) for layer in project.mapLayers().values())
    return [layer for layer, file in files if file and file.path.resolve() == geopackage.resolve()]


def plan_folder_of(layer: QgsMapLayer | None) -> Path | None:
    file = file_of(layer) if layer is not None else None
    return file.path.parent if file and file.path.name == PLAN_LAYERS else None


def is_overview(folder: Path) -> bool:
    """Whether it is the root of a plan in parts."""
    return (folder / "parts.csv").is_file()


def open_plans(project: QgsProject) -> list[Path]:
    """The folders of the plans in the project, from the top of the legend down."""
    folders = (plan_folder_of(node.layer()) for node in project.layerTreeRoot().findLayers())
    return list(dict.fromkeys(folder for folder in folders if folder))


def load_results(project: QgsProject, path: Path) -> QgsLayerTreeGroup:
    """Put the layers of the project file `path` into one group, above earlier results, which are hidden."""
    folder = path.parent.resolve()
    saved = _read_project(path)
    _remove(project, folder, path.with_suffix(".gpkg"))
    root = project.layerTreeRoot()
    earlier = [n for n, node in enumerate(root.children()) if node.customProperty(_FOLDER)]
    for position in earlier:
        root.children()[position].setItemVisibilityChecked(False)
    title = saved.findtext("title") or "Plan"
    # A folder that Processing makes up is named after the parameter, which says nothing.
    name = _unused(title if folder.name == "OUTPUT" else f"{title} ({folder.name})", root)
    group = root.insertGroup(earlier[0] if earlier else 0, name)
    group.setCustomProperty(_FOLDER, str(folder))

    context = QgsReadWriteContext()
    context.setPathResolver(QgsPathResolver(str(folder / path.name)))
    context.setTransformContext(project.transformContext())
    layers = {}
    for element in saved.iterfind("projectlayers/maplayer[@type='vector']"):
        layer = QgsVectorLayer()
        if layer.readLayerXml(_as_dom(element).documentElement(), context):
            layers[layer.id()] = layer
    project.addMapLayers(list(layers.values()), False)
    _add_nodes(group, saved.find("layer-tree-group"), layers)
    if layers and not project.crs().isValid():
        project.setCrs(next(iter(layers.values())).crs())
    for element in saved.iterfind("ProjectTimeSettings[TemporalRange]"):  # the years of a plan's stages
        project.timeSettings().readXml(_as_dom(element).documentElement(), context)

    for element in saved.iterfind("Layouts/Layout"):
        layout, document = QgsPrintLayout(project), _as_dom(element)
        layout.readLayoutXml(document.documentElement(), document, context)
        layout.setName(f"{name}: {element.get('name')}")
        layout.setCustomProperty(_FOLDER, str(folder))
        project.layoutManager().addLayout(layout)
    return group


def _read_project(path: Path) -> ElementTree.Element:
    """With new ids, since the layers of every plan have the same."""
    try:
        with zipfile.ZipFile(path) as archive:
            (name,) = (name for name in archive.namelist() if name.endswith(".qgs"))
            saved = ElementTree.fromstring(archive.read(name))
    except (OSError, ValueError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise QgsProcessingException(
            f"{path} is missing or damaged. Choose a folder that regionplan wrote."
        ) from error
    suffix = uuid.uuid4().hex[:12]
    changes = {each.text: f"{each.text}_{suffix}" for each in saved.iterfind("projectlayers/maplayer/id")}
    for element in saved.iter():
        element.text = changes.get(element.text, element.text)
        element.attrib = {key: changes.get(value, value) for key, value in element.attrib.items()}
    return saved


def _remove(project: QgsProject, folder: Path, geopackage: Path) -> None:
    """Take out what was loaded from this folder before. QGIS would go on reading the file that it opened."""
    project.removeMapLayers([layer.id() for layer in layers_from(project, geopackage)])
    root = project.layerTreeRoot()
    for node in list(root.children()):
        if node.customProperty(_FOLDER) == str(folder):
            node.removeCustomProperty(_FOLDER)
            if not node.findLayers():  # otherwise the user keeps layers of their own in it
                root.removeChildNode(node)
    for layout in project.layoutManager().printLayouts():
        if layout.customProperty(_FOLDER) == str(folder):
            project.layoutManager().removeLayout(layout)


def _add_nodes(group: QgsLayerTreeGroup, saved: ElementTree.Element, layers: dict[str, QgsMapLayer]) -> None:
    for element in saved:
        if element.tag == "layer-tree-group":
            node = group.addGroup(element.get("name"))
            _add_nodes(node, element, layers)
        elif element.get("id") in layers:
            node = group.addLayer(layers[element.get("id")])
        else:
            continue
        node.setItemVisibilityChecked(element.get("checked") != "Qt::Unchecked")
        node.setExpanded(element.get("expanded") != "0")


def _unused(name: str, root: QgsLayerTreeGroup) -> str:
    taken = {node.name() for node in root.children()}
    return next(n for n in (name, *(f"{name} {k}" for k in range(2, len(taken) + 3))) if n not in taken)


def _as_dom(element: ElementTree.Element) -> QDomDocument:
    document = QDomDocument()
    document.setContent(ElementTree.tostring(element, encoding="unicode"))
    return document
