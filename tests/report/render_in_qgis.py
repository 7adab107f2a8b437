"""Run by QGIS's own Python: opens a project and its GeoPackage, renders the map, and prints what it found as JSON."""

import json
import os
import sys
from collections import Counter

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize


def render(project, layers, path, period=None):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1500, 820))
    settings.setExtent(layers[-1].extent().buffered(0.03 * layers[-1].extent().width()))
    if period is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(period)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
    return [error.message for error in job.errors()]


def classes(layer):
    """How many features QGIS puts into each class of the legend."""
    context = core.QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    renderer = layer.renderer().clone()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    counts = Counter()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        counts.update(labels[key] for key in renderer.legendKeysForFeature(feature, context))
    renderer.stopRender(context)
    return counts


def main(folder, pictures):
    project = core.QgsProject.instance()
    assert project.read(f"{folder}/hyflow.qgs")
    tree = project.layerTreeRoot()
    found = {
        "crs": project.crs().authid(),
        "groups": [group.name() for group in tree.findGroups()],
        "invalid": [layer.name() for layer in project.mapLayers().values() if not layer.isValid()],
        "errors": render(project, tree.checkedLayers(), f"{pictures}/map.png"),
        "shown": [layer.name() for layer in tree.checkedLayers()],
        "classes": {
            f"{entry.parent().name()}/{entry.name()}": classes(entry.layer())
            for entry in tree.findLayers()
            if entry.layer().isSpatial() and entry.layer().renderer().type() == "categorizedSymbol"
        },
        "stored": {},
    }
    stored = {}
    for name in {layer.source().rpartition("=")[2] for layer in project.mapLayers().values() if layer.isSpatial()}:
        layer = stored[name] = core.QgsVectorLayer(f"{folder}/hyflow.gpkg|layername={name}", name, "ogr")
        aliases = {field.name(): field.alias() for field in layer.fields()}
        found["stored"][name] = {"renderer": layer.renderer().type(), "aliases": aliases}
    others = [stored[name] for name in ("plants", "gas_nodes", "reinforcements", "municipalities") if name in stored]
    if others:
        found["errors"] += render(project, others, f"{pictures}/plants.png")
    if group := tree.findGroup("In time"):
        lines, cells = (entry.layer() for entry in group.findLayers())
        times = project.timeSettings()
        controller = core.QgsTemporalNavigationObject()
        controller.setTemporalExtents(times.temporalRange())
        controller.setFrameDuration(core.QgsInterval(times.timeStep(), times.timeStepUnit()))
        found["frames"] = controller.totalFrameCount()
        found["frame_seconds"] = controller.frameDuration().seconds()
        begin = times.temporalRange().begin()
        hour = core.QgsDateTimeRange(begin, begin.addSecs(3600), True, False)
        context = core.QgsVectorLayerTemporalContext()
        context.setLayer(cells)
        condition = cells.temporalProperties().createFilterString(context, hour)
        found["cells_in_first_hour"] = len(list(cells.getFeatures(condition)))
        found["errors"] += render(project, [lines, cells], f"{pictures}/hour.png", hour)
    print(json.dumps(found), flush=True)


application = core.QgsApplication([], False)
application.initQgis()
main(*sys.argv[1:])
os._exit(0)  # QGIS can crash while Python takes its objects apart
