"""Run by QGIS's own Python: draw each stored style to a picture, and print the defaults."""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtXml import QDomDocument


def draw(layer, path):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(400, 400))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle(0, 0, 400, 400))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)


def main(package, folder):
    names = {}
    for name in ("links", "junctions", "changes", "problems"):
        layer = QgsVectorLayer(f"{package}|layername={name}", name)
        draw(layer, f"{folder}/{name}.png")
        count, ids, styles, *_ = layer.listStylesInDatabase()
        names[name] = styles[:count]
        for number, style in zip(ids[:count], styles[:count], strict=True):
            document = QDomDocument()
            document.setContent(layer.getStyleFromDatabase(number)[0])
            layer.importNamedStyle(document)
            draw(layer, f"{folder}/{style}.png")
    sys.stdout.write(json.dumps(names))


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
