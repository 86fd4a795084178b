"""Groups of layers in the project, and the user's layers as files that the engine can read."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeatureRequest,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

_MARK = "roadwright"
_READABLE = {".gpkg", ".shp", ".geojson", ".fgb", ".gdb", ".sqlite", ".csv", ".xlsx", ".parquet"}


def find_group(mark: str) -> Any:
    """Return one of our groups, or None. It is looked up each time, as the user may remove it."""
    groups = QgsProject.instance().layerTreeRoot().findGroups(True)
    return next((group for group in groups if group.customProperty(_MARK) == mark), None)


def show_group(mark: str, visible: bool) -> None:
    """Tick and unfold one of our groups, or the opposite."""
    if (group := find_group(mark)) is not None:
        group.setItemVisibilityChecked(visible)
        group.setExpanded(not visible)  # The tree's view heeds only a change.
        group.setExpanded(visible)


def remove_group(mark: str) -> None:
    """Take our layers of a group off the map. Any that the user dragged into it stay."""
    if (group := find_group(mark)) is None:
        return
    ours = [node.layerId() for node in group.findLayers() if is_ours(node.layer())]
    QgsProject.instance().removeMapLayers(ours)
    for layer in ours:
        if (node := group.findLayer(layer)) is not None:
            node.parent().removeChildNode(node)
    if group.findLayers():
        group.removeCustomProperty(_MARK)
    else:
        group.parent().removeChildNode(group)


def new_group(mark: str, title: str) -> Any:
    """Put an empty group at the top, in place of any with the same mark."""
    remove_group(mark)
    group = QgsProject.instance().layerTreeRoot().insertGroup(0, title)
    group.setCustomProperty(_MARK, mark)
    return group


def add_layer(group: Any, package: Path, table: str, title: str, role: str) -> Any:
    """Add a table of a GeoPackage to a group, unstyled, and return its node."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{package}|layername={table}", title, "ogr", options)
    drop_undefined_crs(layer)
    layer.setCustomProperty(_MARK, role)
    layer.setReadOnly(True)
    project = QgsProject.instance()
    if layer.crs().isValid() and not project.crs().isValid():
        project.setCrs(layer.crs())
    project.addMapLayer(layer, False)
    return group.addLayer(layer)


def drop_undefined_crs(layer: Any) -> None:
    """Let a layer with no CRS be drawn as it is. QGIS would try to transform GDAL's stand-in."""
    if layer.crs().description().startswith("Undefined"):
        layer.setCrs(QgsCoordinateReferenceSystem())


def find_layer(mark: str, role: str) -> Any:
    """Return the layer that has a role in one of our groups, or None."""
    group = find_group(mark)
    layers = [node.layer() for node in group.findLayers()] if group is not None else []
    return next((each for each in layers if each and each.customProperty(_MARK) == role), None)


def is_ours(layer: Any) -> bool:
    """Return whether the plugin added a layer."""
    return layer is not None and bool(layer.customProperty(_MARK))


def users_layers(*shapes: Any) -> list[Any]:
    """Return the user's vector layers, or only those of some geometry types."""
    return [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if isinstance(layer, QgsVectorLayer) and not is_ours(layer)
        if not shapes or layer.geometryType() in shapes
    ]


def features_with(layer: Any, field: str, ids: Iterable[str]) -> list[Any]:
    """Return the features whose field holds one of some ids."""
    listed = ", ".join(map(QgsExpression.quotedString, ids))
    where = f"{QgsExpression.quotedColumnRef(field)} IN ({listed})"
    return list(layer.getFeatures(QgsFeatureRequest().setFilterExpression(where))) if listed else []


def file_of(layer: Any) -> str | None:
    """Return a layer as a study names it, or None unless its file holds just what the map shows."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    if layer.providerType() != "ogr" or path.suffix.lower() not in _READABLE or not path.exists():
        return None
    altered = (
        layer.subsetString() or layer.isModified() or layer.crs() != layer.dataProvider().crs()
    )
    if altered or layer.fields().count() != layer.dataProvider().fields().count():
        return None
    has_parts = path.suffix.lower() in {".gpkg", ".gdb", ".sqlite", ".xlsx"}
    name = parts.get("layerName") if has_parts else None
    return f"{path.as_posix()}|{name}" if name else path.as_posix()


def save_copy(layer: Any, path: Path) -> str:
    """Write a layer as it is on the map to a GeoPackage. Return what went wrong, if anything."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    context = QgsProject.instance().transformContext()
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), context, options
    )
    return "" if error == QgsVectorFileWriter.WriterError.NoError else message or "unknown error"
